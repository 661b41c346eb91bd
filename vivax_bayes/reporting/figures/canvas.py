"""Figures made without pyplot, as inline SVG for the page or as a file."""

import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from vivax_bayes._errors import InputError, VivaxWarning
from vivax_bayes._files import PathLike, atomic
from vivax_bayes.reporting.figures.style import WIDE

FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_PAD = 0.05  # inches between the outermost label and the figure's edge
_FILE_DPI = 160  # dots an inch; sharp on a screen, while the file stays small
_SHAPE_TAG = re.compile(r"<(?:path|use|rect)\b[^<>]*>")
_SPARE_DIGITS = re.compile(r"(?<=\.\d\d)\d+")
_NOT_INLINE = re.compile(
    r'<metadata>.*?</metadata>|<style.*?</style>|<!--.*?-->|(?<=<g) id="[^"]*"', re.DOTALL
)


def new_axes(size: tuple[float, float]) -> Axes:
    """Return the axes of a new figure that pyplot does not track. `size` is its width and height in
    inches.
    """
    return Figure(figsize=size, layout="constrained").add_subplot()


def check_format(path: PathLike) -> str:
    """Return the picture format that a path's suffix asks for, such as ``"png"``, or raise `InputError`."""
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"{path} is not a name for a chart. End it in one of {', '.join(FORMATS)}.")
    return suffix[1:]


def save(draw: Callable[[Any], object], path: PathLike, panels: int = 1) -> None:
    """Draw a wide figure and write it to a file atomically.

    Parameters
    ----------
    draw
        Draws on the axes that it is given, or on an array of axes if there are several panels.
    path
        The file. Its suffix gives the format.
    panels
        The number of panels, side by side.
    """
    figure = Figure(figsize=WIDE, layout="constrained")
    draw(figure.subplots(1, panels))
    with atomic(path) as scratch:
        figure.savefig(scratch, format=check_format(path), dpi=_FILE_DPI)


@contextmanager
def page_style() -> Iterator[None]:
    """Within this context, draw figures for an HTML page, whatever the user's own matplotlib style.

    Text stays text in the SVG, so the browser's fonts show it, and warnings of missing fonts are silenced.
    """
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams["svg.fonttype"] = "none"
        warnings.filterwarnings("ignore", "Glyph .* missing")
        warnings.filterwarnings("ignore", "matplotlib knows no Korean font", VivaxWarning)
        yield


def lay_out(panels: Sequence[Axes], alike: bool = False) -> None:
    """Position each axes in its own figure, so that it fills the figure and its labels just fit.

    matplotlib's own layout measures twice and draws twice, which is slow for a page of many figures. It is
    kept for a figure that has several axes or a fixed aspect.

    Parameters
    ----------
    panels
        Axes from `new_axes`, already drawn on.
    alike
        Whether all have labels of one size, so that one measurement serves for them all.
    """
    position = None
    for ax in panels:
        figure: Any = ax.figure
        if len(figure.axes) > 1 or ax.get_aspect() != "auto":
            continue
        figure.set_layout_engine(None)
        if position is None or not alike:
            inner = ax.bbox.get_points()
            outer = (ax.get_tightbbox(for_layout_only=True) or ax.bbox).get_points()
            pad = _PAD * figure.dpi
            lower_left = inner[0] - outer[0] + pad
            upper_right = figure.bbox.max - (outer[1] - inner[1]) - pad
            position = Bbox([lower_left, np.maximum(upper_right, lower_left + pad)]).transformed(
                figure.transFigure.inverted()
            )
        ax.set_position(position)


def to_inline_svg(ax: Axes, name: str) -> str:
    """Return the figure of `ax` as a compact ``<svg>`` element for an HTML page, which scales with its
    box.

    `name` keeps the element's ids apart from those of the page's other figures.
    """
    buffer = io.StringIO()
    with matplotlib.rc_context({"svg.hashsalt": name}):
        ax.figure.savefig(buffer, format="svg", transparent=True)  # type: ignore[union-attr]
    view_box, body = re.split(r'<svg [^>]*viewBox="([^"]*)"[^>]*>', buffer.getvalue())[1:]
    body = _NOT_INLINE.sub("", body)
    # Coordinates are cut to two decimals, which no screen can tell from more, to keep the page small.
    body = _SHAPE_TAG.sub(lambda tag: " ".join(_SPARE_DIGITS.sub("", tag[0]).split()), body)
    return f'<svg viewBox="{view_box}" aria-hidden="true">' + re.sub(r">\s+<", "><", body).strip()
