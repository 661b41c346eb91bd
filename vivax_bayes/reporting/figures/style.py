"""The one look of every figure: Okabe and Ito's colour-blind-safe palette, and quiet axes.

Styles are set on the axes and never in ``rcParams``, so drawing leaves a user's own settings alone.
"""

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

BLUE, ORANGE, GREEN, PINK, SKY, RED = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"
INK, GREY, FAINT = "#1c2733", "#5d6b78", "#c3cbd3"
SERIES = tuple(zip((BLUE, ORANGE, GREEN, PINK, RED, SKY), "osD^vP", strict=True))
DASHES = (0, (4, 3))
WIDE, PANEL, SMALL = (9.4, 3.3), (4.6, 3.1), (2.3, 1.95)  # inches
LOW_PANEL = (PANEL[0], 2.15)
HEADLINE, SEASON = (6.2, 3.3), (2.6, 1.45)
_KOREAN_FONTS = (
    *("Noto Sans CJK KR", "Noto Sans KR", "Malgun Gothic", "Apple SD Gothic Neo", "AppleGothic"),
    *("NanumGothic", "Noto Sans CJK JP"),
)


@cache
def korean_font() -> list[str]:
    """The first font with Hangul that matplotlib knows, if any."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return [name for name in _KOREAN_FONTS if name in installed][:1]


def panels(axes: Any, number: int, words: Words, size: tuple[float, float] = PANEL) -> list[Axes]:
    """The axes that were given, or new ones of `size` in a pyplot figure, up to three in a row."""
    if words.lang == "ko" and not korean_font():
        warn("matplotlib knows no Korean font, so Hangul will show only in SVG. Install Noto Sans CJK KR.")
    if axes is not None:
        given = list(np.ravel(axes))
        if len(given) < number:
            raise InputError(f"This figure has {number} panels, and {len(given)} axes were given. Give more.")
        return given[:number]
    from matplotlib import pyplot

    across = min(number, 3)
    down = -(-number // across)
    figure = pyplot.figure(figsize=(size[0] * across, size[1] * down), layout="constrained")
    return [figure.add_subplot(down, across, at + 1) for at in range(number)]


def finish(
    ax: Axes,
    words: Words,
    x: str = "",
    y: str = "",
    *,
    title: str = "",
    grid: Any = "y",
    synthetic: bool = False,
) -> Axes:
    """Label the axes and apply the look. All text is set as it is, never as mathematics."""
    ax.set_xlabel(x, color=GREY, size=9.5)
    ax.set_ylabel(y, color=GREY, size=9.5)
    ax.set_title(title, loc="left", y=1, color=INK, size=10, weight="bold")
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color(FAINT)
    ax.tick_params(color=FAINT, labelcolor=GREY, labelsize=9, labelfontfamily=_fonts(words))
    ax.tick_params(axis="y", length=0)
    ax.set_axisbelow(True)
    if grid:
        ax.grid(axis=grid, color="#e8ecf0", linewidth=0.8)
    if synthetic:
        stamp(ax, words)
    fonts = _fonts(words)
    for text in ax.findobj(Text):
        text.set_fontfamily(fonts)
        text.set_parse_math(False)
    return ax


def title(ax: Axes, text: str, words: Words) -> None:
    """Name finished axes, above their key."""
    look = {"color": INK, "size": 10, "weight": "bold", "fontfamily": _fonts(words), "parse_math": False}
    ax.set_title(text, loc="left", y=1, pad=22 if ax.get_legend() else 6, **look)  # type: ignore[arg-type]


def stamp(ax: Axes, words: Words) -> None:
    """Say in the picture, once, that it shows made-up data."""
    if not any(text.get_gid() == "synthetic" for text in ax.texts):
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
        mark = ax.text(1, 1, words("figure.synthetic"), transform=ax.transAxes, ha="right", va="top")
        mark.set(gid="synthetic", zorder=9, bbox=box)
        mark.set(fontsize=7.5, fontweight="bold", fontfamily=_fonts(words), color=RED)


def inches(ax: Axes) -> float:
    """About how wide the axes will be."""
    return float(ax.bbox.width / ax.figure.dpi)


def legend(ax: Axes, across: int = 4) -> None:
    """A key above the axes, where it can hide nothing; narrow axes take two entries in a row."""
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=across if inches(ax) > 4.5 else min(across, 2),
        frameon=False,
        fontsize=9,
        labelcolor=INK,
        handlelength=1.3,
        handletextpad=0.5,
        columnspacing=1.2,
        borderaxespad=0.1,
        labelspacing=0.25,
    )


def fan(ax: Axes, x: Any, bands: pd.DataFrame, words: Words, median: str, colour: str = BLUE) -> None:
    """A ``median`` under that label, in its 50% and 90% bands."""
    ax.plot(x, bands["median"], color=colour, linewidth=1.4, label=median)
    for suffix, level, alpha in (("_50", 50, 0.32), ("", 90, 0.16)):
        ends = bands[f"lower{suffix}"], bands[f"upper{suffix}"]
        ax.fill_between(
            x, *ends, color=colour, alpha=alpha, linewidth=0, label=words("figure.band", level=level)
        )


def reference(ax: Axes, *, x: float | None = None, y: float | None = None, label: str = "") -> None:
    """A dashed line to read the figure against."""
    for line, at in ((ax.axvline, x), (ax.axhline, y)):
        if at is not None:
            line(at, color=GREY, linewidth=1, linestyle=DASHES, label=label)


def numbers(axis: Axis, words: Words, most: int = 5) -> None:
    """Few ticks, in short words, on a linear, logarithmic or symmetric logarithmic axis."""
    low, high = axis.get_view_interval()
    if axis.get_scale() == "symlog":
        least = np.log10(axis.get_transform().linthresh)  # type: ignore[attr-defined]
        top = np.log10(max(-low, high, 10**least))
        powers = 10 ** np.arange(least, top + 1e-9, 1 + (top - least + 1) * (1 + (low < -(10**least))) // 8)
        axis.set_ticks([tick for tick in (*-powers, 0, *powers) if low <= tick <= high])
    elif axis.get_scale() == "log" and high > 4 * low:
        decades = np.log10(high / low)
        steps = (1, 2, 5) if decades < most / 3 else (1, 3) if decades < most / 2 else (1,)
        axis.set_major_locator(LogLocator(subs=steps, numticks=most + 1))
    else:
        axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: words.compact(value)))


def whole_years(ax: Axes, years: Sequence[int]) -> None:
    """Ticks on whole years only."""
    ax.set_xlim(min(years) - 0.5, max(years) + 0.5)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter("{x:.0f}")


def rows(ax: Axes, names: Sequence[str]) -> None:
    """Name the rows 0, 1, ... from the top down."""
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(names) - 0.4, -0.6)


def _fonts(words: Words) -> list[str]:
    return ["DejaVu Sans", *(korean_font() if words.lang == "ko" else [])]
