"""Figures of what rapid tests would do: cases, and net benefit and IBCR by model."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vivax_bayes._errors import InputError
from vivax_bayes.economics.projection import Projection
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import Language, Words


def plot_projection(
    projection: Projection,
    *,
    model: str | None = None,
    scenario: str | None = None,
    ax: Axes | None = None,
    lang: Language = "en",
) -> Axes:
    """Plot the median yearly cases with and without a scenario of rapid tests, in their 50% bands.

    Parameters
    ----------
    projection
        What `project` gave.
    model
        The model whose rows to draw. The default is the first.
    scenario
        The scenario whose rows to draw. The default is the first.
    ax
        The axes to draw on. The default is a new pyplot figure.
    lang
        The language of the labels, ``"en"`` or ``"ko"``.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> counts = vb.simulate("dde-poisson", years="2018-2019")[["date", "cases"]]
    >>> fit = vb.fit(counts, model="dde-poisson", particles=100, runs=1)
    >>> ax = vb.plot_projection(vb.project(fit, draws=50))
    """
    words = Words(lang)
    table = _select_rows(_select_rows(projection.yearly, "model", model), "scenario", scenario)
    ax = style.resolve_one_axes(ax, words)
    arms = (
        ("cases_microscopy", words("figure.microscopy"), style.ORANGE, "s--"),
        ("cases_scenario", words.translate(table["scenario"].iloc[0]), style.BLUE, "o-"),
    )
    for name, label, colour, line in arms:
        ax.plot(table["year"], table[name], line, color=colour, markersize=3.5, label=label)
        ax.fill_between(
            table["year"], table[f"{name}_q25"], table[f"{name}_q75"], color=colour, alpha=0.16, lw=0
        )
    ax.set_ylim(0, None)
    style.set_number_ticks(ax.yaxis, words)
    style.set_year_ticks(ax, table["year"].tolist())
    style.add_legend(ax)
    return style.finish_axes(ax, words, y_label=words("axis.cases_year"), synthetic=projection.synthetic)


def plot_benefits(projection: Projection, *, axes: Any = None, lang: Language = "en") -> list[Axes]:
    """Plot the net benefit and the incremental benefit-cost ratio (IBCR) of rapid tests, in two panels.

    Each has a median and a 95% interval for each model and scenario.

    Parameters
    ----------
    projection
        What `project` gave.
    axes
        Axes for each panel. The default is a new pyplot figure.
    lang
        The language of the labels, ``"en"`` or ``"ko"``.

    Returns
    -------
    list of matplotlib.axes.Axes
        The panels.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> counts = vb.simulate("dde-poisson", years="2018-2019")[["date", "cases"]]
    >>> fit = vb.fit(counts, model="dde-poisson", particles=100, runs=1)
    >>> axes = vb.plot_benefits(vb.project(fit, draws=50))
    """
    words = Words(lang)
    table = projection.summary
    axes = style.resolve_axes(axes, 2, words, (style.PANEL[0], 1.2 + 0.4 * len(table)))
    benefit_ax = axes[0]
    ratio_ax = axes[1]
    has_several_scenarios = table["scenario"].nunique() > 1
    names = [
        f"{row.model}: {words.translate(row.scenario)}" if has_several_scenarios else row.model
        for row in table.itertuples()
    ]
    suffixes = ["_lower", "", "_upper"]

    net_benefits = table[[f"net_benefit{end}" for end in suffixes]].to_numpy()
    benefit_ax.set_xscale("symlog", linthresh=decade_below(np.abs(net_benefits).min(axis=1).max()))
    _draw_forest_plot(benefit_ax, net_benefits, names, 0)
    style.set_number_ticks(benefit_ax.xaxis, words)

    ratios = table[[f"ibcr{end}" for end in suffixes]].to_numpy()
    finite = ratios[np.isfinite(ratios)]
    # A ratio is infinite where cost is saved, and is then drawn as an arrow at this edge.
    edge = 2.5 * finite.max(initial=2)
    ratio_ax.set_xscale("log" if (finite > 0).all() else "linear")
    _draw_forest_plot(ratio_ax, np.minimum(ratios, edge), names, 1)
    style.set_number_ticks(ratio_ax.xaxis, words)
    for row in np.flatnonzero(np.isinf(ratios[:, 2])):
        ratio_ax.plot(edge, row, ">", color=style.BLUE)
        placement: dict[str, Any] = {"xytext": (3, 6), "textcoords": "offset points", "ha": "right"}
        ratio_ax.annotate(words("word.cost_saving"), (edge, row), size=8.5, color=style.GREY, **placement)

    for ax, label in (
        (benefit_ax, words("axis.net_benefit", currency=projection.currency)),
        (ratio_ax, words("axis.ibcr")),
    ):
        style.finish_axes(ax, words, label, grid="x", synthetic=projection.synthetic)
    return axes


def decade_below(value: float) -> float:
    """Round a value down to a power of ten, at least 1, where a symmetric logarithmic axis can turn
    linear.
    """
    return float(10 ** np.floor(np.log10(max(value, 1))))


def _draw_forest_plot(ax: Axes, intervals: Any, names: list[str], break_even: float) -> None:
    """Draw a forest plot: a dot on a horizontal interval for each row, and a dashed line at break-even.

    Parameters
    ----------
    ax
        The axes to draw on.
    intervals
        Each row's lower end, median and upper end. Shape (rows, 3).
    names
        The rows' labels, from the top down.
    break_even
        The value at which benefits equal costs.
    """
    lower, median, upper = intervals.T
    ax.hlines(range(len(names)), lower, upper, color=style.BLUE, linewidth=2, alpha=0.6)
    ax.plot(median, range(len(names)), "o", color=style.BLUE)
    style.draw_reference_line(ax, x=break_even)
    ax.plot(break_even, 0, alpha=0)  # invisible; it keeps the reference line in view
    style.label_rows(ax, names)


def _select_rows(table: pd.DataFrame, column: str, name: str | None) -> pd.DataFrame:
    """Return the rows of a projection's table whose `column` equals `name`, or its first value if that is
    None.

    A name that the column does not hold raises `InputError`.
    """
    names = table[column].unique().tolist()
    if name is not None and name not in names:
        raise InputError(f"This projection has no {column} '{name}'. Choose from: {', '.join(names)}.")
    return table[table[column] == (name or names[0])]
