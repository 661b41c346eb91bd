"""Figures of how well a model fits, and of which fits best."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from vivax_bayes.assessment.checks import Checks
from vivax_bayes.assessment.comparison import COLUMNS, Comparison
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.figures.docstrings import documented
from vivax_bayes.reporting.language import Language, Words, fixed

_BINS = 10


@documented("harmonic", "vb.check(fit)")
def plot_checks(checks: Checks, *, axes: Any = None, lang: Language = "en") -> list[Axes]:
    """Two panels: where the counts fall in their predictive distributions, and the residuals' memory."""
    words = Words(lang)
    spread, memory = axes = style.panels(axes, 2, words)
    pit = checks.bands["pit"].dropna()
    heights, edges = np.histogram(pit, _BINS, (0, 1))
    spread.bar(100 * edges[:-1] + 5, 100 * heights / len(pit), 9, color=style.BLUE, alpha=0.85)
    style.reference(spread, y=100 / _BINS, label=words("figure.right_model"))
    spread.margins(y=0.12)
    style.numbers(spread.yaxis, words)
    style.legend(spread)
    style.finish(spread, words, words("axis.pit"), words("axis.pit_share"), synthetic=checks.synthetic)

    table = checks.autocorrelation
    memory.bar(table["lag"], table["correlation"], 0.6, color=style.BLUE, alpha=0.85)
    memory.axhline(0, color=style.GREY, linewidth=0.8)
    style.reference(memory, y=table["limit"].iloc[0], label=words("figure.limit"))
    memory.set(xticks=table["lag"], ylim=(min(-0.2, table["correlation"].min() - 0.05), 1))
    style.legend(memory)
    style.finish(memory, words, words("axis.lag"), words("axis.correlation"), synthetic=checks.synthetic)
    return axes


@documented("dde-poisson", "vb.compare([fit, vb.fit(counts, model='harmonic', particles=100, runs=1)])")
def plot_comparison(comparison: Comparison, *, ax: Axes | None = None, lang: Language = "en") -> Axes:
    """How far each model is behind the best, by the criterion that ranks them."""
    words, table = Words(lang), comparison.table
    (ax,) = style.panels(ax, 1, words)
    behind = table[f"{COLUMNS[comparison.criterion]}_diff"].abs()
    bars = ax.barh(range(len(table)), behind, 0.5, color=style.BLUE, alpha=0.85)
    texts = [words("figure.best"), *(fixed(value, 1) for value in behind[1:])]
    ax.bar_label(bars, texts, padding=4, size=9, color=style.INK)
    ax.set_xlim(0, 1.18 * max(behind.max(), 3))
    style.rows(ax, table["model"].tolist())
    x = words("axis.behind", criterion=words(f"criterion.{comparison.criterion}"))
    return style.finish(ax, words, x, grid="x", synthetic=comparison.synthetic)
