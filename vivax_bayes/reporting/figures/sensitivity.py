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
from vivax_bayes.reporting.figures.economics import decade_below
from vivax_bayes.reporting.language import Language, Words, format_fixed, format_plain

_LOSS_TO_GAIN = LinearSegmentedColormap.from_list("ibcr", [style.ORANGE, "#f7f7f7", style.BLUE])
_SATURATING_RATIO = 8  # the IBCR, and one over it, at the ends of the colour scale
_SCATTER_DRAWS = 1000  # at most; enough to show the shape, while the figure stays small


def save_all(sensitivity: Sensitivity, folder: Path) -> None:
    """Write a sensitivity analysis's tornado chart, plane, acceptability curve and heat maps as PNGs in
    `folder`.

    If it has no heat map, any left there by an earlier analysis is deleted.
    """
    canvas.save(lambda ax: plot_tornado(sensitivity, ax=ax), folder / "tornado.png")
    canvas.save(lambda ax: plot_plane(sensitivity, ax=ax), folder / "plane.png")
    canvas.save(lambda ax: plot_acceptability(sensitivity, ax=ax), folder / "acceptability.png")
    n_heat_maps = sensitivity.heat_maps["against"].nunique()
    if n_heat_maps:
        canvas.save(
            lambda axes: plot_heat_maps(sensitivity, axes=axes), folder / "heat_maps.png", n_heat_maps
        )
    else:
        (folder / "heat_maps.png").unlink(missing_ok=True)


def plot_tornado(sensitivity: Sensitivity, *, ax: Axes | None = None, lang: Language = "en") -> Axes:
    """Plot a tornado chart: the median net benefit with each input in turn at either end of its range.

    Parameters
    ----------
    sensitivity
        What `sensitivity` gave.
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
    >>> ax = vb.plot_tornado(vb.sensitivity(fit, draws=8, brief=True))
    """
    words = Words(lang)
    ax = style.resolve_one_axes(ax, words, (6.5, 1.2 + 0.32 * len(sensitivity.ranking)))
    return draw_tornado(sensitivity, sensitivity.ranking, "net_benefit", ax, words)


def draw_tornado(sensitivity: Sensitivity, table: pd.DataFrame, measure: str, ax: Axes, words: Words) -> Axes:
    """Draw a tornado chart: bars from the baseline to the result with each input at its low and high end.

    Parameters
    ----------
    sensitivity
        The analysis, for its baseline and currency.
    table
        Rows of its ranking, in the order to draw them from the top down.
    measure
        ``"net_benefit"`` or ``"break_even_tests_per_year"``.
    ax
        The axes to draw on.
    words
        The text and number formats of the page's language.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    baseline = sensitivity.summary[measure].iloc[0]
    for end, colour, shift in (("low", style.ORANGE, -0.17), ("high", style.BLUE, 0.17)):
        change = table[f"{measure}_at_{end}"] - baseline
        ax.barh(
            np.arange(len(table)) + shift,
            change,
            0.34,
            left=baseline,
            color=colour,
            label=words(f"figure.{end}_end"),
        )
    ax.axvline(baseline, color=style.INK, linewidth=0.8)
    style.draw_reference_line(ax, x=0)
    ax.use_sticky_edges = False
    style.label_rows(ax, [words(f"factor.{name}") for name in table["parameter"]])
    style.set_number_ticks(ax.xaxis, words, 4)
    style.add_legend(ax)
    label = words(f"axis.{measure}_plain", currency=sensitivity.currency)
    return style.finish_axes(ax, words, label, grid="x", synthetic=sensitivity.synthetic)


def plot_heat_maps(sensitivity: Sensitivity, *, axes: Any = None, lang: Language = "en") -> list[Axes]:
    """Plot heat maps of the median incremental benefit-cost ratio (IBCR) of rapid tests.

    One is by days saved and infectious period, and one by days saved and benefit. A cell with ∞ saves
    cost.

    Parameters
    ----------
    sensitivity
        What `sensitivity` gave.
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
    >>> counts = vb.simulate("renewal", years="2018-2019")[["date", "cases"]]
    >>> fit = vb.fit(counts, model="renewal", particles=100, runs=1)
    >>> axes = vb.plot_heat_maps(vb.sensitivity(fit, draws=8))
    """
    words = Words(lang)
    grids = list(sensitivity.heat_maps.groupby("against", sort=False))
    if not grids:
        raise InputError(
            "There is no heat map. Give ranges for days_saved, and infectious_period or benefit."
        )
    axes = style.resolve_axes(axes, len(grids), words)
    for ax, (against, grid) in zip(axes, grids, strict=True):
        cells = grid.pivot(index="value", columns="days_saved", values="ibcr")
        ratios = cells.to_numpy(float)
        shade = np.log(np.clip(ratios, 1 / _SATURATING_RATIO, _SATURATING_RATIO)) / np.log(_SATURATING_RATIO)
        ax.pcolormesh(shade, cmap=_LOSS_TO_GAIN, vmin=-1, vmax=1, edgecolors="white", linewidth=0.5)
        for (row, column), ratio in np.ndenumerate(ratios):
            text = _format_cell_ratio(ratio)
            appearance: dict[str, Any] = {
                "size": 8,
                "color": "white" if shade[row, column] > 0.8 else style.INK,
            }
            ax.text(
                column + 0.5,
                row + 0.5,
                text,
                ha="center",
                va="center_baseline",
                in_layout=False,
                **appearance,
            )
        for axis, values in ((ax.xaxis, cells.columns), (ax.yaxis, cells.index)):
            axis.set_ticks(
                np.arange(len(values))[::2] + 0.5, [format_plain(round(value, 2)) for value in values[::2]]
            )
        room_for_stamp = 0.6 if sensitivity.synthetic else 0.0  # in cells
        ax.set_ylim(0, len(cells) + room_for_stamp)
        y_label = words(f"factor.{against}")
        if against == "benefit":
            y_label += f" ({sensitivity.currency})"
        style.finish_axes(
            ax, words, words("factor.days_saved"), y_label, grid=None, synthetic=sensitivity.synthetic
        )
    return axes


def _format_cell_ratio(ratio: float) -> str:
    """Write a benefit-cost ratio for a heat map's cell, with fewer decimals as it grows, or as ∞."""
    if ratio == np.inf:
        return "∞"
    if abs(ratio) < 2:
        return format_fixed(ratio, 2)
    return format_fixed(ratio, 1 if ratio < 10 else 0)


def plot_plane(sensitivity: Sensitivity, *, ax: Axes | None = None, lang: Language = "en") -> Axes:
    """Plot the joint draws on the plane of incremental cost and benefit. Those above the dashed line pay.

    Parameters
    ----------
    sensitivity
        What `sensitivity` gave.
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
    >>> ax = vb.plot_plane(vb.sensitivity(fit, draws=8, brief=True))
    """
    words = Words(lang)
    draws = sensitivity.plane.head(_SCATTER_DRAWS)
    ax = style.resolve_one_axes(ax, words)
    cost = draws["incremental_cost"]
    benefit = draws["incremental_benefit"]
    pays = draws["net_benefit"] > 0
    linear_limit = decade_below(benefit.abs().quantile(0.1))
    ax.set_xscale("symlog", linthresh=linear_limit)
    ax.set_yscale("symlog", linthresh=linear_limit)
    for chosen, name, colour, marker in (
        (pays, "pays", style.BLUE, "o"),
        (~pays, "loses", style.ORANGE, "^"),
    ):
        appearance: dict[str, Any] = {"color": colour, "markersize": 3, "mew": 0, "alpha": 0.6}
        ax.plot(cost[chosen], benefit[chosen], marker, label=words(f"figure.{name}"), **appearance)
    ax.plot(0, 0, alpha=0)  # invisible; it keeps the origin in view
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    ax.plot(ax.get_ylim(), ax.get_ylim(), color=style.GREY, linewidth=1, linestyle=style.DASHES)
    ax.axvline(0, color=style.FAINT, linewidth=1)
    style.set_number_ticks(ax.xaxis, words)
    style.set_number_ticks(ax.yaxis, words)
    style.add_legend(ax)
    x_label = words("axis.incremental_cost", currency=sensitivity.currency)
    y_label = words("axis.incremental_benefit", currency=sensitivity.currency)
    return style.finish_axes(ax, words, x_label, y_label, grid="both", synthetic=sensitivity.synthetic)


def plot_acceptability(sensitivity: Sensitivity, *, ax: Axes | None = None, lang: Language = "en") -> Axes:
    """Plot the acceptability curve: the chance that rapid tests pay, by the value put on an averted case.

    Parameters
    ----------
    sensitivity
        What `sensitivity` gave.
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
    >>> ax = vb.plot_acceptability(vb.sensitivity(fit, draws=8, brief=True))
    """
    words = Words(lang)
    curve = sensitivity.acceptability
    ax = style.resolve_one_axes(ax, words)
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
    style.set_number_ticks(ax.xaxis, words)
    style.add_legend(ax)
    label = words("axis.case_value", currency=sensitivity.currency)
    return style.finish_axes(ax, words, label, words("axis.chance"), synthetic=sensitivity.synthetic)
