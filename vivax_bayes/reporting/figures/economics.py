"""Figures of what rapid tests would do: cases, and net benefit and IBCR by model."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vivax_bayes._errors import InputError
from vivax_bayes.economics.projection import Projection
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.figures.docstrings import documented
from vivax_bayes.reporting.language import Language, Words


@documented("dde-poisson", "vb.project(fit, draws=50)")
def plot_projection(
    projection: Projection,
    *,
    model: str | None = None,
    scenario: str | None = None,
    ax: Axes | None = None,
    lang: Language = "en",
) -> Axes:
    """Median yearly cases with and without a `scenario`, in 50% bands. The default is the first of each."""
    words = Words(lang)
    table = _only(_only(projection.yearly, "model", model), "scenario", scenario)
    (ax,) = style.panels(ax, 1, words)
    arms = (
        ("cases_microscopy", words("figure.microscopy"), style.ORANGE, "s--"),
        ("cases_scenario", words.known(table["scenario"].iloc[0]), style.BLUE, "o-"),
    )
    for name, label, colour, line in arms:
        ax.plot(table["year"], table[name], line, color=colour, markersize=3.5, label=label)
        ax.fill_between(
            table["year"], table[f"{name}_q25"], table[f"{name}_q75"], color=colour, alpha=0.16, lw=0
        )
    ax.set_ylim(0, None)
    style.numbers(ax.yaxis, words)
    style.whole_years(ax, table["year"].tolist())
    style.legend(ax)
    return style.finish(ax, words, y=words("axis.cases_year"), synthetic=projection.synthetic)


@documented("dde-poisson", "vb.project(fit, draws=50)")
def plot_benefits(projection: Projection, *, axes: Any = None, lang: Language = "en") -> list[Axes]:
    """Two panels, net benefit and IBCR, with a median and 95% interval for each model and scenario."""
    words, table = Words(lang), projection.summary
    net, ratio = axes = style.panels(axes, 2, words, (style.PANEL[0], 1.2 + 0.4 * len(table)))
    several = table["scenario"].nunique() > 1
    names = [
        f"{row.model}: {words.known(row.scenario)}" if several else row.model for row in table.itertuples()
    ]
    ends = ["_lower", "", "_upper"]

    gains = table[[f"net_benefit{end}" for end in ends]].to_numpy()
    net.set_xscale("symlog", linthresh=decade_below(np.abs(gains).min(axis=1).max()))
    _forest(net, gains, names, 0)
    style.numbers(net.xaxis, words)

    ratios = table[[f"ibcr{end}" for end in ends]].to_numpy()
    finite = ratios[np.isfinite(ratios)]
    edge = 2.5 * finite.max(initial=2)
    ratio.set_xscale("log" if (finite > 0).all() else "linear")
    _forest(ratio, np.minimum(ratios, edge), names, 1)
    style.numbers(ratio.xaxis, words)
    for row in np.flatnonzero(np.isinf(ratios[:, 2])):
        ratio.plot(edge, row, ">", color=style.BLUE)
        place: dict[str, Any] = {"xytext": (3, 6), "textcoords": "offset points", "ha": "right"}
        ratio.annotate(words("word.cost_saving"), (edge, row), size=8.5, color=style.GREY, **place)

    for ax, label in (
        (net, words("axis.net_benefit", currency=projection.currency)),
        (ratio, words("axis.ibcr")),
    ):
        style.finish(ax, words, label, grid="x", synthetic=projection.synthetic)
    return axes


def decade_below(value: float) -> float:
    """A power of ten at which a symmetric logarithmic axis can turn linear."""
    return float(10 ** np.floor(np.log10(max(value, 1))))


def _forest(ax: Axes, intervals: Any, names: list[str], even: float) -> None:
    lower, median, upper = intervals.T
    ax.hlines(range(len(names)), lower, upper, color=style.BLUE, linewidth=2, alpha=0.6)
    ax.plot(median, range(len(names)), "o", color=style.BLUE)
    style.reference(ax, x=even)
    ax.plot(even, 0, alpha=0)
    style.rows(ax, names)


def _only(table: pd.DataFrame, column: str, name: str | None) -> pd.DataFrame:
    known = table[column].unique().tolist()
    if name is not None and name not in known:
        raise InputError(f"This projection has no {column} '{name}'. Choose from: {', '.join(known)}.")
    return table[table[column] == (name or known[0])]
