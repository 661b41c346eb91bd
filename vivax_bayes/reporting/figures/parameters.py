"""Figures of what the counts taught: priors against posteriors, yearly growth, and the seasonal forcing."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError
from vivax_bayes._files import PathLike
from vivax_bayes.inference.result import Fit, flat, labels, load_fit, load_fits
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.figures.docstrings import documented
from vivax_bayes.reporting.language import Language, Words

TRAVEL_P = {"p": 0.631, "p_lower": 0.568, "p_upper": 0.694}  # Endo & Nishiura 2015, with its 95% CI
_LEVELS = (0.025, 0.5, 0.975)
_DOTS = 500
_LETTERS = {"en": 32, "ko": 20}  # in a line under a small panel


def scalars(fit: Fit) -> list[str]:
    """The inferred parameters with one value each, after the β product where there is one."""
    names = [name for name in ("beta_product", *fit.model.priors) if name in fit.posterior]
    return [name for name in names if fit.posterior[name].ndim == 2 and np.ptp(fit.prior[name].values) > 0]


@documented("harmonic")
def plot_posterior(fit: Fit | PathLike, *, axes: Any = None, lang: Language = "en") -> list[Axes]:
    """Prior against posterior, in a panel for each parameter that has one value."""
    words, fit = Words(lang), load_fit(fit)
    if not (names := scalars(fit)):
        raise InputError(f"{fit.model.name} infers no parameter with one value. See its summary instead.")
    axes = style.panels(axes, len(names), words, style.SMALL)
    for ax, name in zip(axes, names, strict=True):
        prior, posterior = flat(fit.prior[name]), flat(fit.posterior[name])
        low, high = np.quantile(prior, [0.01, 0.99])
        if prior.min() > 0 and posterior.min() > 0 and high > 6 * low and name != "p":
            ax.set_xscale("log")
        _densities(ax, prior, posterior, words)
        style.numbers(ax.xaxis, words, 3)
        if ax is axes[0]:
            ax.legend(
                loc="upper left", frameon=False, fontsize=8, handlelength=0.8, borderaxespad=0, borderpad=0
            )
        meaning = textwrap.wrap(words.known(fit.posterior[name].attrs["long_name"]), _LETTERS[lang])
        x = "\n".join(meaning + [" "] * (2 - len(meaning)))
        style.finish(ax, words, x, title=name, grid=None, synthetic=fit.cases.synthetic)
        ax.xaxis.label.set_fontsize(8.5)
    return axes


@documented("dde-poisson")
def plot_ridge(fit: Fit | PathLike, *, ax: Axes | None = None, lang: Language = "en") -> Axes:
    """Draws of β_hv against β_vh. The posterior lies along a ridge, as counts inform only their product."""
    words, fit = Words(lang), _with(fit, "beta_hv", "beta_vh")
    (ax,) = style.panels(ax, 1, words)
    for group, colour in (("prior", style.FAINT), ("posterior", style.BLUE)):
        x, y = (flat(getattr(fit, group)[name]) for name in ("beta_hv", "beta_vh"))
        some = slice(None, None, max(x.size // _DOTS, 1))
        ax.plot(
            x[some],
            y[some],
            "o",
            color=colour,
            markersize=3,
            mew=0,
            alpha=0.75,
            label=words(f"figure.{group}"),
        )
    ax.set(xscale="log", yscale="log")
    style.numbers(ax.xaxis, words)
    style.numbers(ax.yaxis, words)
    style.legend(ax)
    return style.finish(
        ax, words, words("axis.beta_hv"), words("axis.beta_vh"), grid="both", synthetic=fit.cases.synthetic
    )


@documented("dde-poisson")
def plot_latency(fit: Fit | PathLike, *, ax: Axes | None = None, lang: Language = "en") -> Axes:
    """The share p of short latencies, from the counts and from travel histories."""
    words, fit = Words(lang), _with(fit, "p")
    (ax,) = style.panels(ax, 1, words)
    _densities(ax, flat(fit.prior["p"]), flat(fit.posterior["p"]), words)
    look: dict[str, Any] = {"color": style.ORANGE, "alpha": 0.3, "linewidth": 0}
    ax.axvspan(TRAVEL_P["p_lower"], TRAVEL_P["p_upper"], label=words("figure.travel"), **look)
    ax.axvline(TRAVEL_P["p"], color=style.ORANGE)
    ax.set_xlim(0, 1)
    style.legend(ax, 3)
    return style.finish(ax, words, words("axis.p"), grid=None, synthetic=fit.cases.synthetic)


@documented("harmonic")
def plot_growth(
    fits: Fit | PathLike | Sequence[Fit | PathLike], *, ax: Axes | None = None, lang: Language = "en"
) -> Axes:
    """Each year's reproduction number, with its 95% interval, by each fit."""
    loaded, words = [_with(fit, "growth") for fit in load_fits(fits)], Words(lang)
    return draw_growth(
        dict(zip(labels(loaded), loaded, strict=True)), style.panels(ax, 1, words, style.WIDE)[0], words
    )


def draw_growth(fits: dict[str, Fit], ax: Axes, words: Words) -> Axes:
    """`plot_growth`, with a name for each fit."""
    for at, (name, fit) in enumerate(fits.items()):
        growth = fit.posterior["growth"]
        shift = (at - (len(fits) - 1) / 2) * min(0.15, 0.6 / len(fits))
        _intervals(ax, growth["year"].values + shift, flat(growth), at, name)
    style.reference(ax, y=1)
    ax.set_yscale("log")
    style.numbers(ax.yaxis, words, 6)
    style.whole_years(ax, [year for fit in fits.values() for year in fit.cases.periods.years])
    style.legend(ax)
    synthetic = any(fit.cases.synthetic for fit in fits.values())
    return style.finish(ax, words, y=words("axis.growth"), synthetic=synthetic)


@documented("renewal")
def plot_forcing(fit: Fit | PathLike, *, ax: Axes | None = None, lang: Language = "en") -> Axes:
    """A renewal model's transmission in each month, against the year's mean, with 95% intervals."""
    words, fit = Words(lang), _with(fit, "w")
    (ax,) = style.panels(ax, 1, words)
    months = fit.posterior["month"].values
    _intervals(ax, months, flat(fit.posterior["w"]), 0, "")
    ax.set_xticks(months, [words.month(month) for month in months])
    ax.set(xlim=(months[0] - 0.5, months[-1] + 0.5), ylim=(0, None))
    return style.finish(ax, words, y=words("axis.forcing"), synthetic=fit.cases.synthetic)


def _with(fit: Fit | PathLike, *names: str) -> Fit:
    fit = load_fit(fit)
    if absent := [name for name in names if name not in fit.posterior]:
        raise InputError(f"{fit.model.name} does not estimate {absent[0]}. Give a fit of a model that does.")
    return fit


def _densities(ax: Axes, prior: Floats, posterior: Floats, words: Words) -> None:
    """Two histograms on the axis's scale, each as high as the other. One draw alone is a line."""
    forward, back = (np.log, np.exp) if ax.get_xscale() == "log" else (np.asarray, np.asarray)
    for draws, name, colour, bins in (
        (prior, "prior", style.FAINT, 16),
        (posterior, "posterior", style.BLUE, 22),
    ):
        label = words(f"figure.{name}")
        if np.ptp(draws) == 0:
            ax.axvline(draws[0], color=colour, linewidth=2, label=words("figure.estimate"))
            continue
        ends = np.quantile(forward(draws), [0.002, 0.998])
        heights, edges = np.histogram(forward(draws), bins, tuple(ends))
        ax.stairs(
            heights / heights.max(),
            back(edges),
            fill=True,
            color=colour,
            alpha=0.85,
            linewidth=0,
            label=label,
        )
    ax.set(yticks=[], ylim=(0, 1.45))


def _intervals(ax: Axes, x: Floats, draws: Floats, series: int, label: str) -> None:
    colour, marker = style.SERIES[series % len(style.SERIES)]
    lower, median, upper = np.nanquantile(draws, _LEVELS, axis=0)
    ax.vlines(x, lower, upper, color=colour, linewidth=1.6, alpha=0.7)
    ax.plot(x, median, marker, color=colour, markersize=5, label=label)
