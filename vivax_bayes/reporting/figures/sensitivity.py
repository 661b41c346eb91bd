"""Figures of how far the value of rapid tests rests on each assumption."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from vivax_bayes._errors import InputError
from vivax_bayes.economics.sensitivity.analysis import Sensitivity
from vivax_bayes.reporting.figures import canvas, style
from vivax_bayes.reporting.figures.docstrings import documented
from vivax_bayes.reporting.figures.economics import decade_below
from vivax_bayes.reporting.language import Language, Words, fixed, plain

_LOSS_TO_GAIN = LinearSegmentedColormap.from_list("ibcr", [style.ORANGE, "#f7f7f7", style.BLUE])
_FULL_COLOUR = 8  # the IBCR, and one over it, at the ends of the colour scale
_DOTS = 1000


def save_all(found: Sensitivity, folder: Path) -> None:
    """Write each figure as a PNG."""
    canvas.save(lambda ax: plot_tornado(found, ax=ax), folder / "tornado.png")
    canvas.save(lambda ax: plot_plane(found, ax=ax), folder / "plane.png")
    canvas.save(lambda ax: plot_acceptability(found, ax=ax), folder / "acceptability.png")
    if grids := found.heat_maps["against"].nunique():
        canvas.save(lambda axes: plot_heat_maps(found, axes=axes), folder / "heat_maps.png", grids)
    else:
        (folder / "heat_maps.png").unlink(missing_ok=True)


@documented("dde-poisson", "vb.sensitivity(fit, draws=8, brief=True)")
def plot_tornado(sensitivity: Sensitivity, *, ax: Axes | None = None, lang: Language = "en") -> Axes:
    """The median net benefit with each parameter in turn at the low and the high end of its range."""
    words = Words(lang)
    (ax,) = style.panels(ax, 1, words, (6.5, 1.2 + 0.32 * len(sensitivity.ranking)))
    return draw_tornado(sensitivity, sensitivity.ranking, "net_benefit", ax, words)


def draw_tornado(sensitivity: Sensitivity, table: pd.DataFrame, measure: str, ax: Axes, words: Words) -> Axes:
    """`plot_tornado`, of any `measure`, for the rows of its ranking in the order of `table`."""
    usual = sensitivity.summary[measure].iloc[0]
    for end, colour, shift in (("low", style.ORANGE, -0.17), ("high", style.BLUE, 0.17)):
        change = table[f"{measure}_at_{end}"] - usual
        ax.barh(
            np.arange(len(table)) + shift,
            change,
            0.34,
            left=usual,
            color=colour,
            label=words(f"figure.{end}_end"),
        )
    ax.axvline(usual, color=style.INK, linewidth=0.8)
    style.reference(ax, x=0)
    ax.use_sticky_edges = False
    style.rows(ax, [words(f"factor.{name}") for name in table["parameter"]])
    style.numbers(ax.xaxis, words, 4)
    style.legend(ax)
    x = words(f"axis.{measure}_plain", currency=sensitivity.currency)
    return style.finish(ax, words, x, grid="x", synthetic=sensitivity.synthetic)


@documented("renewal", "vb.sensitivity(fit, draws=8)")
def plot_heat_maps(sensitivity: Sensitivity, *, axes: Any = None, lang: Language = "en") -> list[Axes]:
    """The median IBCR by time saved and infectious period, and by time saved and benefit. ∞ saves cost."""
    words, grids = Words(lang), list(sensitivity.heat_maps.groupby("against", sort=False))
    if not grids:
        raise InputError(
            "There is no heat map. Give ranges for days_saved, and infectious_period or benefit."
        )
    axes = style.panels(axes, len(grids), words)
    for ax, (against, grid) in zip(axes, grids, strict=True):
        cells = grid.pivot(index="value", columns="days_saved", values="ibcr")
        ratios = cells.to_numpy(float)
        shade = np.log(np.clip(ratios, 1 / _FULL_COLOUR, _FULL_COLOUR)) / np.log(_FULL_COLOUR)
        ax.pcolormesh(shade, cmap=_LOSS_TO_GAIN, vmin=-1, vmax=1, edgecolors="white", linewidth=0.5)
        for (row, column), ratio in np.ndenumerate(ratios):
            text = "∞" if ratio == np.inf else fixed(ratio, 2 if abs(ratio) < 2 else int(ratio < 10))
            look: dict[str, Any] = {"size": 8, "color": "white" if shade[row, column] > 0.8 else style.INK}
            ax.text(column + 0.5, row + 0.5, text, ha="center", va="center_baseline", in_layout=False, **look)
        for axis, values in ((ax.xaxis, cells.columns), (ax.yaxis, cells.index)):
            axis.set_ticks(np.arange(len(values))[::2] + 0.5, [plain(round(x, 2)) for x in values[::2]])
        ax.set_ylim(0, len(cells) + 0.6 * sensitivity.synthetic)
        y = words(f"factor.{against}") + f" ({sensitivity.currency})" * (against == "benefit")
        style.finish(ax, words, words("factor.days_saved"), y, grid=None, synthetic=sensitivity.synthetic)
    return axes


@documented("dde-poisson", "vb.sensitivity(fit, draws=8, brief=True)")
def plot_plane(sensitivity: Sensitivity, *, ax: Axes | None = None, lang: Language = "en") -> Axes:
    """The joint draws on the plane of incremental cost and benefit. Those above the line pay."""
    words, draws = Words(lang), sensitivity.plane.head(_DOTS)
    (ax,) = style.panels(ax, 1, words)
    cost, benefit, pays = draws["incremental_cost"], draws["incremental_benefit"], draws["net_benefit"] > 0
    turn = decade_below(benefit.abs().quantile(0.1))
    ax.set_xscale("symlog", linthresh=turn)
    ax.set_yscale("symlog", linthresh=turn)
    for own, name, colour, marker in ((pays, "pays", style.BLUE, "o"), (~pays, "loses", style.ORANGE, "^")):
        look: dict[str, Any] = {"color": colour, "markersize": 3, "mew": 0, "alpha": 0.6}
        ax.plot(cost[own], benefit[own], marker, label=words(f"figure.{name}"), **look)
    ax.plot(0, 0, alpha=0)
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    ax.plot(ax.get_ylim(), ax.get_ylim(), color=style.GREY, linewidth=1, linestyle=style.DASHES)
    ax.axvline(0, color=style.FAINT, linewidth=1)
    style.numbers(ax.xaxis, words)
    style.numbers(ax.yaxis, words)
    style.legend(ax)
    x, y = (words(f"axis.incremental_{name}", currency=sensitivity.currency) for name in ("cost", "benefit"))
    return style.finish(ax, words, x, y, grid="both", synthetic=sensitivity.synthetic)


@documented("dde-poisson", "vb.sensitivity(fit, draws=8, brief=True)")
def plot_acceptability(sensitivity: Sensitivity, *, ax: Axes | None = None, lang: Language = "en") -> Axes:
    """The chance that rapid tests pay, against the value put on an averted case."""
    words, curve = Words(lang), sensitivity.acceptability
    (ax,) = style.panels(ax, 1, words)
    ax.set_xscale("symlog", linthresh=decade_below(curve["case_value"].iloc[1]), linscale=0.4)
    for name, colour, dashes in (("joint", style.BLUE, "-"), ("usual", style.ORANGE, "--")):
        ax.plot(
            curve["case_value"],
            100 * curve[f"p_{name}"],
            dashes,
            color=colour,
            lw=2,
            label=words(f"figure.{name}"),
        )
    ax.set(xlim=(0, None), ylim=(0, 110), yticks=range(0, 101, 25))
    style.numbers(ax.xaxis, words)
    style.legend(ax)
    x = words("axis.case_value", currency=sensitivity.currency)
    return style.finish(ax, words, x, words("axis.chance"), synthetic=sensitivity.synthetic)
