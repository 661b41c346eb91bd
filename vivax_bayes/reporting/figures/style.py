"""The one look of every figure: Okabe and Ito's colour-blind-safe palette, and quiet axes.

Styles are set on the axes and never in ``rcParams``, so drawing leaves a user's own settings alone.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from vivax_bayes._errors import InputError, warn
from vivax_bayes.reporting.language import Words

BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
PINK = "#cc79a7"
SKY = "#56b4e9"
RED = "#d55e00"
INK = "#1c2733"
GREY = "#5d6b78"
FAINT = "#c3cbd3"
# A colour and a marker for each of several series, so that they differ in grey print too.
SERIES = tuple(zip((BLUE, ORANGE, GREEN, PINK, RED, SKY), "osD^vP", strict=True))
DASHES = (0, (4, 3))

# Figure sizes, as width and height in inches, at which text matches the page's own.
WIDE = (9.4, 3.3)  # the page's whole width
PANEL = (4.6, 3.1)  # half of it
LOW_PANEL = (PANEL[0], 2.15)
SMALL = (2.3, 1.95)  # one of many small multiples
HEADLINE = (6.2, 3.3)  # the figure on the report's first screen
DECISION = (6.0, 2.55)  # the figure beside the answer on rapid tests
SEASON = (2.6, 1.45)  # one year's panel, four to a row

_DAYS_PER_MONTH = 30.44  # on average
_MAX_PANELS_IN_ROW = 3
_MIN_WIDTH_FOR_LONG_LEGEND = 4.5  # inches; narrower axes have room for only two entries in a row
_KOREAN_FONTS = (
    "Noto Sans CJK KR",
    "Noto Sans KR",
    "Malgun Gothic",
    "Apple SD Gothic Neo",
    "AppleGothic",
    "NanumGothic",
    "Noto Sans CJK JP",
)


@cache
def find_korean_font() -> list[str]:
    """Return a list of the name of the first font with Hangul that matplotlib knows, or ``[]`` if it has
    none.
    """
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return [name for name in _KOREAN_FONTS if name in installed][:1]


def resolve_axes(axes: Any, number: int, words: Words, size: tuple[float, float] = PANEL) -> list[Axes]:
    """Return the axes to draw on: those that the user gave, or else new ones in a pyplot figure.

    It warns if the language is Korean and matplotlib has no font for it.

    Parameters
    ----------
    axes
        One axes or an array of them, or None for new ones. Too few raise `InputError`.
    number
        How many panels the figure has.
    words
        The text and number formats of the page's language.
    size
        The width and height of each new panel, in inches.

    Returns
    -------
    list of matplotlib.axes.Axes
        The panels.
    """
    if words.lang == "ko" and not find_korean_font():
        warn("matplotlib knows no Korean font, so Hangul will show only in SVG. Install Noto Sans CJK KR.")
    if axes is not None:
        given = list(np.ravel(axes))
        if len(given) < number:
            raise InputError(f"This figure has {number} panels, and {len(given)} axes were given. Give more.")
        return given[:number]
    from matplotlib import pyplot

    columns = min(number, _MAX_PANELS_IN_ROW)
    n_rows = math.ceil(number / columns)
    figure = pyplot.figure(figsize=(size[0] * columns, size[1] * n_rows), layout="constrained")
    return [figure.add_subplot(n_rows, columns, index + 1) for index in range(number)]


def resolve_one_axes(ax: Axes | None, words: Words, size: tuple[float, float] = PANEL) -> Axes:
    """Return the axes `ax`, or if it is None, those of a new pyplot figure of `size` (inches)."""
    return resolve_axes(ax, 1, words, size)[0]


def finish_axes(
    ax: Axes,
    words: Words,
    x_label: str = "",
    y_label: str = "",
    *,
    title: str = "",
    grid: Any = "y",
    synthetic: bool = False,
) -> Axes:
    """Label axes that have been drawn on, and give them the package's look.

    All text is set as it is, never as mathematics, since a model's name may hold a dollar sign.

    Parameters
    ----------
    ax
        The axes.
    words
        The text and number formats of the page's language.
    x_label, y_label, title
        The labels of the two axes, and the title. Any may be empty.
    grid
        Which axis has grid lines: ``"x"``, ``"y"``, ``"both"`` or None.
    synthetic
        Whether to stamp the figure as showing made-up data.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax.set_xlabel(x_label, color=GREY, size=9.5)
    ax.set_ylabel(y_label, color=GREY, size=9.5)
    ax.set_title(title, loc="left", y=1, color=INK, size=10, weight="bold")
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color(FAINT)
    ax.tick_params(color=FAINT, labelcolor=GREY, labelsize=9, labelfontfamily=_font_families(words))
    ax.tick_params(axis="y", length=0)
    ax.set_axisbelow(True)
    if grid:
        ax.grid(axis=grid, color="#e8ecf0", linewidth=0.8)
    if synthetic:
        stamp_synthetic(ax, words)
    fonts = _font_families(words)
    for text in ax.findobj(Text):
        text.set_fontfamily(fonts)
        text.set_parse_math(False)
    return ax


def set_title(ax: Axes, text: str, words: Words) -> None:
    """Set the title of axes that are already finished to `text`, above their legend if they have one."""
    text_style = {
        "color": INK,
        "size": 10,
        "weight": "bold",
        "fontfamily": _font_families(words),
        "parse_math": False,
    }
    ax.set_title(text, loc="left", y=1, pad=22 if ax.get_legend() else 6, **text_style)  # type: ignore[arg-type]


def stamp_synthetic(ax: Axes, words: Words) -> None:
    """Write SYNTHETIC, in the page's language, in the top right corner of the axes, unless it is there
    already.
    """
    if not any(text.get_gid() == "synthetic" for text in ax.texts):
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
        mark = ax.text(1, 1, words("figure.synthetic"), transform=ax.transAxes, ha="right", va="top")
        mark.set(gid="synthetic", zorder=9, bbox=box)
        mark.set(fontsize=7.5, fontweight="bold", fontfamily=_font_families(words), color=RED)


def width_in_inches(ax: Axes) -> float:
    """Return the present width of the axes in inches, which the final layout may change a little."""
    return float(ax.bbox.width / ax.figure.dpi)


def add_legend(ax: Axes, columns: int = 4) -> None:
    """Add a legend above the axes, where it can hide nothing, in so many `columns` (two on narrow axes)."""
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns if width_in_inches(ax) > _MIN_WIDTH_FOR_LONG_LEGEND else min(columns, 2),
        frameon=False,
        fontsize=9,
        labelcolor=INK,
        handlelength=1.3,
        handletextpad=0.5,
        columnspacing=1.2,
        borderaxespad=0.1,
        labelspacing=0.25,
    )


def draw_fan(
    ax: Axes, x: Any, bands: pd.DataFrame, words: Words, median_label: str, colour: str = BLUE
) -> None:
    """Draw a fan chart: a median line inside its 50% and 90% bands.

    Parameters
    ----------
    ax
        The axes to draw on.
    x
        The horizontal positions. Shape (points,).
    bands
        A row for each point, with ``median``, ``lower_50`` and ``upper_50``, and the 90% ``lower`` and
        ``upper``.
    words
        The text and number formats of the page's language.
    median_label
        The line's label in the legend.
    colour
        The colour of the line and the bands.
    """
    ax.plot(x, bands["median"], color=colour, linewidth=1.4, label=median_label)
    for suffix, level, alpha in (("_50", 50, 0.32), ("", 90, 0.16)):
        ends = (bands[f"lower{suffix}"], bands[f"upper{suffix}"])
        ax.fill_between(
            x, *ends, color=colour, alpha=alpha, linewidth=0, label=words("figure.band", level=level)
        )


def draw_reference_line(ax: Axes, *, x: float | None = None, y: float | None = None, label: str = "") -> None:
    """Draw a dashed grey line to read the figure against: vertical at `x`, horizontal at `y`, or both."""
    for draw_line, position in ((ax.axvline, x), (ax.axhline, y)):
        if position is not None:
            draw_line(position, color=GREY, linewidth=1, linestyle=DASHES, label=label)


def set_number_ticks(axis: Axis, words: Words, max_ticks: int = 5) -> None:
    """Give an axis about `max_ticks` round ticks, with large numbers abbreviated in the page's language.

    The axis may be linear, logarithmic or symmetric logarithmic. Call this once its limits are set.
    """
    low, high = axis.get_view_interval()
    if axis.get_scale() == "symlog":
        linear_limit = axis.get_transform().linthresh  # type: ignore[attr-defined]
        axis.set_ticks(_symlog_ticks(low, high, linear_limit))
    elif axis.get_scale() == "log" and high > 4 * low:
        decades = np.log10(high / low)
        if decades < max_ticks / 3:
            multiples = [1, 2, 5]
        elif decades < max_ticks / 2:
            multiples = [1, 3]
        else:
            multiples = [1]
        axis.set_major_locator(LogLocator(subs=multiples, numticks=max_ticks + 1))
    else:
        axis.set_major_locator(MaxNLocator(max_ticks, steps=[1, 2, 5, 10]))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: words.compact(value)))


def _symlog_ticks(low: float, high: float, linear_limit: float) -> list[float]:
    """Choose the ticks of a symmetric logarithmic axis: zero, and powers of ten of either sign.

    Parameters
    ----------
    low, high
        The limits of the axis.
    linear_limit
        The power of ten within which the axis is linear.

    Returns
    -------
    list of float
        The ticks within the limits. Decades are skipped where there would be about eight or more.
    """
    first_decade = np.log10(linear_limit)
    last_decade = np.log10(max(-low, high, 10**first_decade))
    signs_shown = 2 if low < -(10**first_decade) else 1
    stride = 1 + (last_decade - first_decade + 1) * signs_shown // 8
    powers = 10 ** np.arange(first_decade, last_decade + 1e-9, stride)
    return [tick for tick in (*-powers, 0, *powers) if low <= tick <= high]


def set_month_ticks(ax: Axes, months: Sequence[int], words: Words) -> None:
    """Name the starts of the `months` (1 to 12) on a horizontal axis that counts days from 1 January."""
    ax.set_xticks(
        [_DAYS_PER_MONTH * (month - 1) for month in months], [words.month(month) for month in months]
    )


def set_year_ticks(ax: Axes, years: Sequence[int]) -> None:
    """Make the horizontal axis span the given `years`, with ticks on whole years only."""
    ax.set_xlim(min(years) - 0.5, max(years) + 0.5)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter("{x:.0f}")


def label_rows(ax: Axes, names: Sequence[str]) -> None:
    """Label the vertical positions 0, 1, ... with `names`, and put the first at the top."""
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(names) - 0.4, -0.6)


def _font_families(words: Words) -> list[str]:
    """Return the font families for a figure's text: DejaVu Sans, then in Korean any font that has Hangul."""
    return ["DejaVu Sans", *(find_korean_font() if words.lang == "ko" else [])]
