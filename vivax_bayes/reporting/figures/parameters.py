"""Figures of what the counts taught: priors against posteriors, yearly growth, and the seasonal forcing."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError
from vivax_bayes._files import PathLike
from vivax_bayes.inference.result import Fit, flatten_draws, label_fits, load_fit, load_fits
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import Language, Words

TRAVEL_P = {"p": 0.631, "p_lower": 0.568, "p_upper": 0.694}  # Endo & Nishiura 2015, with its 95% CI
_QUANTILE_LEVELS = (0.025, 0.5, 0.975)
_SCATTER_DRAWS = 500  # about; enough to show the shape, while the SVG stays small
_LABEL_LINE_LENGTH = {"en": 32, "ko": 20}  # characters that fit in a line under a small panel
_MIN_RATIO_FOR_LOG_AXIS = 6  # of the prior's 99th percentile to its 1st


def scalar_parameters(fit: Fit) -> list[str]:
    """Name a fit's inferred parameters that have one value each, after ``beta_product`` if it has that."""
    names = [name for name in ("beta_product", *fit.model.priors) if name in fit.posterior]
    return [name for name in names if fit.posterior[name].ndim == 2 and np.ptp(fit.prior[name].values) > 0]


def plot_posterior(fit: Fit | PathLike, *, axes: Any = None, lang: Language = "en") -> list[Axes]:
    """Plot the prior against the posterior, in a panel for each parameter that has one value.

    Parameters
    ----------
    fit
        A fit, or its file.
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
    >>> axes = vb.plot_posterior(fit)
    """
    words = Words(lang)
    fit = load_fit(fit)
    names = scalar_parameters(fit)
    if not names:
        raise InputError(f"{fit.model.name} infers no parameter with one value. See its summary instead.")
    axes = style.resolve_axes(axes, len(names), words, style.SMALL)
    for ax, name in zip(axes, names, strict=True):
        prior = flatten_draws(fit.prior[name])
        posterior = flatten_draws(fit.posterior[name])
        low, high = np.quantile(prior, [0.01, 0.99])
        if prior.min() > 0 and posterior.min() > 0 and high > _MIN_RATIO_FOR_LOG_AXIS * low and name != "p":
            ax.set_xscale("log")
        _draw_densities(ax, prior, posterior, words)
        style.set_number_ticks(ax.xaxis, words, 3)
        if ax is axes[0]:
            ax.legend(
                loc="upper left", frameon=False, fontsize=8, handlelength=0.8, borderaxespad=0, borderpad=0
            )
        meaning = textwrap.wrap(
            words.translate(fit.posterior[name].attrs["long_name"]), _LABEL_LINE_LENGTH[lang]
        )
        # Padded to two lines, so that all the panels are of one height.
        label = "\n".join(meaning + [" "] * (2 - len(meaning)))
        style.finish_axes(ax, words, label, title=name, grid=None, synthetic=fit.cases.synthetic)
        ax.xaxis.label.set_fontsize(8.5)
    return axes


def plot_ridge(fit: Fit | PathLike, *, ax: Axes | None = None, lang: Language = "en") -> Axes:
    """Plot prior and posterior draws of the two transmission probabilities, β_hv against β_vh.

    The posterior lies along a ridge, since the counts inform only their product.

    Parameters
    ----------
    fit
        A fit of a model that estimates both, or its file.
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
    >>> ax = vb.plot_ridge(fit)
    """
    words = Words(lang)
    fit = _load_fit_with(fit, "beta_hv", "beta_vh")
    ax = style.resolve_one_axes(ax, words)
    for group, colour in (("prior", style.FAINT), ("posterior", style.BLUE)):
        beta_hv = flatten_draws(getattr(fit, group)["beta_hv"])
        beta_vh = flatten_draws(getattr(fit, group)["beta_vh"])
        thinned = slice(None, None, max(beta_hv.size // _SCATTER_DRAWS, 1))
        ax.plot(
            beta_hv[thinned],
            beta_vh[thinned],
            "o",
            color=colour,
            markersize=3,
            mew=0,
            alpha=0.75,
            label=words(f"figure.{group}"),
        )
    ax.set(xscale="log", yscale="log")
    style.set_number_ticks(ax.xaxis, words)
    style.set_number_ticks(ax.yaxis, words)
    style.add_legend(ax)
    return style.finish_axes(
        ax, words, words("axis.beta_hv"), words("axis.beta_vh"), grid="both", synthetic=fit.cases.synthetic
    )


def plot_latency(fit: Fit | PathLike, *, ax: Axes | None = None, lang: Language = "en") -> Axes:
    """Plot the prior and posterior of p, the share of short latencies, beside that from travel histories.

    Parameters
    ----------
    fit
        A fit of a model that estimates p, or its file.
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
    >>> ax = vb.plot_latency(fit)
    """
    words = Words(lang)
    fit = _load_fit_with(fit, "p")
    ax = style.resolve_one_axes(ax, words)
    _draw_densities(ax, flatten_draws(fit.prior["p"]), flatten_draws(fit.posterior["p"]), words)
    band_style: dict[str, Any] = {"color": style.ORANGE, "alpha": 0.3, "linewidth": 0}
    ax.axvspan(TRAVEL_P["p_lower"], TRAVEL_P["p_upper"], label=words("figure.travel"), **band_style)
    ax.axvline(TRAVEL_P["p"], color=style.ORANGE)
    ax.set_xlim(0, 1)
    style.add_legend(ax, 3)
    return style.finish_axes(ax, words, words("axis.p"), grid=None, synthetic=fit.cases.synthetic)


def plot_growth(
    fits: Fit | PathLike | Sequence[Fit | PathLike], *, ax: Axes | None = None, lang: Language = "en"
) -> Axes:
    """Plot each year's reproduction number, with its 95% interval, by each fit.

    Parameters
    ----------
    fits
        One fit or several, or their files.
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
    >>> counts = vb.simulate("harmonic", years="2018-2019")[["date", "cases"]]
    >>> fit = vb.fit(counts, model="harmonic", particles=100, runs=1)
    >>> ax = vb.plot_growth(fit)
    """
    loaded = [_load_fit_with(fit, "growth") for fit in load_fits(fits)]
    words = Words(lang)
    fits_by_name = dict(zip(label_fits(loaded), loaded, strict=True))
    return draw_growth(fits_by_name, style.resolve_one_axes(ax, words, style.WIDE), words)


def draw_growth(fits: dict[str, Fit], ax: Axes, words: Words) -> Axes:
    """Draw on `ax` each year's reproduction number and 95% interval by each of the named `fits`; return
    `ax`.
    """
    for index, (name, fit) in enumerate(fits.items()):
        growth = fit.posterior["growth"]
        shift = (index - (len(fits) - 1) / 2) * min(0.15, 0.6 / len(fits))
        _draw_intervals(ax, growth["year"].values + shift, flatten_draws(growth), index, name)
    style.draw_reference_line(ax, y=1)
    ax.set_yscale("log")
    style.set_number_ticks(ax.yaxis, words, 6)
    style.set_year_ticks(ax, [year for fit in fits.values() for year in fit.cases.periods.years])
    style.add_legend(ax)
    synthetic = any(fit.cases.synthetic for fit in fits.values())
    return style.finish_axes(ax, words, y_label=words("axis.growth"), synthetic=synthetic)


def plot_forcing(fit: Fit | PathLike, *, ax: Axes | None = None, lang: Language = "en") -> Axes:
    """Plot a renewal model's transmission in each month, relative to the year's mean, with 95% intervals.

    Parameters
    ----------
    fit
        A fit of a renewal model, or its file.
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
    >>> counts = vb.simulate("renewal", years="2018-2019")[["date", "cases"]]
    >>> fit = vb.fit(counts, model="renewal", particles=100, runs=1)
    >>> ax = vb.plot_forcing(fit)
    """
    words = Words(lang)
    fit = _load_fit_with(fit, "w")
    ax = style.resolve_one_axes(ax, words)
    months = fit.posterior["month"].values
    _draw_intervals(ax, months, flatten_draws(fit.posterior["w"]), 0, "")
    ax.set_xticks(months, [words.month(month) for month in months])
    ax.set(xlim=(months[0] - 0.5, months[-1] + 0.5), ylim=(0, None))
    return style.finish_axes(ax, words, y_label=words("axis.forcing"), synthetic=fit.cases.synthetic)


def _load_fit_with(fit: Fit | PathLike, *names: str) -> Fit:
    """Return a fit, loaded if it is a path, or raise `InputError` unless it estimates all the `names`."""
    fit = load_fit(fit)
    absent = [name for name in names if name not in fit.posterior]
    if absent:
        raise InputError(f"{fit.model.name} does not estimate {absent[0]}. Give a fit of a model that does.")
    return fit


def _draw_densities(ax: Axes, prior: Floats, posterior: Floats, words: Words) -> None:
    """Draw histograms of one parameter's prior and posterior draws, both scaled to a height of one.

    The bins are even on the horizontal axis's scale. Draws that are all equal are drawn as a vertical
    line.

    Parameters
    ----------
    ax
        The axes to draw on.
    prior, posterior
        The draws. Shape (draws,).
    words
        The text and number formats of the page's language.
    """
    is_log = ax.get_xscale() == "log"
    for draws, name, colour, bins in (
        (prior, "prior", style.FAINT, 16),
        (posterior, "posterior", style.BLUE, 22),
    ):
        label = words(f"figure.{name}")
        if np.ptp(draws) == 0:
            ax.axvline(draws[0], color=colour, linewidth=2, label=words("figure.estimate"))
            continue
        scaled = np.log(draws) if is_log else draws
        ends = np.quantile(scaled, [0.002, 0.998])
        heights, edges = np.histogram(scaled, bins, tuple(ends))
        ax.stairs(
            heights / heights.max(),
            np.exp(edges) if is_log else edges,
            fill=True,
            color=colour,
            alpha=0.85,
            linewidth=0,
            label=label,
        )
    ax.set(yticks=[], ylim=(0, 1.45))


def _draw_intervals(ax: Axes, x: Floats, draws: Floats, series_index: int, label: str) -> None:
    """Draw a marker at the median, on a vertical 95% interval, at each of several positions.

    Parameters
    ----------
    ax
        The axes to draw on.
    x
        The horizontal positions. Shape (positions,).
    draws
        The draws at each. Shape (draws, positions).
    series_index
        Chooses the colour and the marker.
    label
        The series' label in the legend.
    """
    colour, marker = style.SERIES[series_index % len(style.SERIES)]
    lower, median, upper = np.nanquantile(draws, _QUANTILE_LEVELS, axis=0)
    ax.vlines(x, lower, upper, color=colour, linewidth=1.6, alpha=0.7)
    ax.plot(x, median, marker, color=colour, markersize=5, label=label)
