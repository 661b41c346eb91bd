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
_PAD = 0.05  # inches
_PATH = re.compile(r"<(?:path|use|rect)\b[^<>]*>")
_SPARE_DIGITS = re.compile(r"(?<=\.\d\d)\d+")
_NOT_INLINE = re.compile(
    r'<metadata>.*?</metadata>|<style.*?</style>|<!--.*?-->|(?<=<g) id="[^"]*"', re.DOTALL
)


def blank(size: tuple[float, float]) -> Axes:
    """The axes of a new figure of that many inches."""
    return Figure(figsize=size, layout="constrained").add_subplot()


def check_format(path: PathLike) -> str:
    """The picture format that a file's suffix asks for."""
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"{path} is not a name for a chart. End it in one of {', '.join(FORMATS)}.")
    return suffix[1:]


def save(draw: Callable[[Any], object], path: PathLike, panels: int = 1) -> None:
    """Draw on the axes of a wide figure, or on an array of so many `panels`, and write it atomically."""
    figure = Figure(figsize=WIDE, layout="constrained")
    draw(figure.subplots(1, panels))
    with atomic(path) as scratch:
        figure.savefig(scratch, format=check_format(path), dpi=160)


@contextmanager
def for_the_page() -> Iterator[None]:
    """Keep text as text, so that the browser's fonts show it; and ignore the user's own style."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams["svg.fonttype"] = "none"
        warnings.filterwarnings("ignore", "Glyph .* missing")
        warnings.filterwarnings("ignore", "matplotlib knows no Korean font", VivaxWarning)
        yield


def lay_out(panels: Sequence[Axes], alike: bool = False) -> None:
    """Fit each of `blank`'s axes into its figure, in one measurement; if they are `alike`, one for them all.

    matplotlib's own layout measures twice and draws twice, which was most of the time that a page took.
    """
    place = None
    for ax in panels:
        figure: Any = ax.figure
        if len(figure.axes) > 1 or ax.get_aspect() != "auto":
            continue
        figure.set_layout_engine(None)
        if place is None or not alike:
            inner, outer = (
                ax.bbox.get_points(),
                (ax.get_tightbbox(for_layout_only=True) or ax.bbox).get_points(),
            )
            pad = _PAD * figure.dpi
            low, high = inner[0] - outer[0] + pad, figure.bbox.max - (outer[1] - inner[1]) - pad
            place = Bbox([low, np.maximum(high, low + pad)]).transformed(figure.transFigure.inverted())
        ax.set_position(place)


def inline(ax: Axes, name: str) -> str:
    """An ``<svg>`` element that scales with its box. `name` keeps its ids apart from those of others."""
    buffer = io.StringIO()
    with matplotlib.rc_context({"svg.hashsalt": name}):
        ax.figure.savefig(buffer, format="svg", transparent=True)  # type: ignore[union-attr]
    box, body = re.split(r'<svg [^>]*viewBox="([^"]*)"[^>]*>', buffer.getvalue())[1:]
    body = _PATH.sub(lambda tag: " ".join(_SPARE_DIGITS.sub("", tag[0]).split()), _NOT_INLINE.sub("", body))
    return f'<svg viewBox="{box}" aria-hidden="true">' + re.sub(r">\s+<", "><", body).strip()
