"""Figures of how well a model fits, and of which fits best."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from vivax_bayes.assessment.checks import Checks
from vivax_bayes.assessment.comparison import COLUMNS, Comparison
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import Language, Words, format_fixed

_PIT_BINS = 10


def plot_checks(checks: Checks, *, axes: Any = None, lang: Language = "en") -> list[Axes]:
    """Plot two posterior predictive checks: the PIT histogram, and the residuals' autocorrelation.

    The probability integral transform (PIT) is where each count falls in its predictive distribution. Its
    histogram is flat if the model is right.

    Parameters
    ----------
    checks
        What `check` gave.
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
    >>> counts = vb.simulate("harmonic", years="2018-2019")[["date", "cases"]]
    >>> fit = vb.fit(counts, model="harmonic", particles=100, runs=1)
    >>> axes = vb.plot_checks(vb.check(fit))
    """
    words = Words(lang)
    axes = style.resolve_axes(axes, 2, words)

    pit_ax = axes[0]
    pit = checks.bands["pit"].dropna()
    heights, edges = np.histogram(pit, _PIT_BINS, (0, 1))
    pit_ax.bar(100 * edges[:-1] + 5, 100 * heights / len(pit), 9, color=style.BLUE, alpha=0.85)
    style.draw_reference_line(pit_ax, y=100 / _PIT_BINS, label=words("figure.right_model"))
    pit_ax.margins(y=0.12)
    style.set_number_ticks(pit_ax.yaxis, words)
    style.add_legend(pit_ax)
    style.finish_axes(pit_ax, words, words("axis.pit"), words("axis.pit_share"), synthetic=checks.synthetic)

    lag_ax = axes[1]
    table = checks.autocorrelation
    lag_ax.bar(table["lag"], table["correlation"], 0.6, color=style.BLUE, alpha=0.85)
    lag_ax.axhline(0, color=style.GREY, linewidth=0.8)
    style.draw_reference_line(lag_ax, y=table["limit"].iloc[0], label=words("figure.limit"))
    lag_ax.set(xticks=table["lag"], ylim=(min(-0.2, table["correlation"].min() - 0.05), 1))
    style.add_legend(lag_ax)
    style.finish_axes(lag_ax, words, words("axis.lag"), words("axis.correlation"), synthetic=checks.synthetic)
    return axes


def plot_comparison(comparison: Comparison, *, ax: Axes | None = None, lang: Language = "en") -> Axes:
    """Plot how far each model is behind the best, by the criterion that ranks them.

    Parameters
    ----------
    comparison
        What `compare` gave.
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
    >>> other = vb.fit(counts, model="harmonic", particles=100, runs=1)
    >>> ax = vb.plot_comparison(vb.compare([fit, other]))
    """
    words = Words(lang)
    table = comparison.table
    ax = style.resolve_one_axes(ax, words)
    behind = table[f"{COLUMNS[comparison.criterion]}_diff"].abs()
    bars = ax.barh(range(len(table)), behind, 0.5, color=style.BLUE, alpha=0.85)
    texts = [words("figure.best"), *(format_fixed(value, 1) for value in behind[1:])]
    ax.bar_label(bars, texts, padding=4, size=9, color=style.INK)
    ax.set_xlim(0, 1.18 * max(behind.max(), 3))
    style.label_rows(ax, table["model"].tolist())
    label = words("axis.behind", criterion=words(f"criterion.{comparison.criterion}"))
    return style.finish_axes(ax, words, label, grid="x", synthetic=comparison.synthetic)
