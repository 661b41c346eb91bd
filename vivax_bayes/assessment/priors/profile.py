"""The likelihood along one quantity: what the counts say of it, with its own prior taken away.

The other unknowns are integrated out under their priors (Berger, Liseo & Wolpert 1999). To maximise over
them would fit each year's noise. There are two ways to the same curve:

- A single parameter is held at each of a row of values, and the rest are integrated by Laplace's method
  (Tierney & Kadane 1986). This reaches far beyond the posterior.
- For any other quantity, the posterior's density is divided by the prior's (Dickey 1971). This reaches only
  as far as the draws do.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, cast

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats
from vivax_bayes._display import draw, html_table
from vivax_bayes._errors import SYNTHETIC, InputError, suggest
from vivax_bayes._files import PathLike
from vivax_bayes.assessment.priors.power_scaling import MarginalDraws, marginal_draws
from vivax_bayes.assessment.priors.variants import check_has_priors, narrow_prior, with_priors
from vivax_bayes.inference.result import Fit, load_fit, problem_of, sample_of
from vivax_bayes.inference.samplers.driver import sampling
from vivax_bayes.inference.samplers.preconditioning.gauss_newton import ModeFinder
from vivax_bayes.inference.samplers.streams import Purpose, stream
from vivax_bayes.specification.priors import ANY_YEAR, Variable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SUPPORT_DROP = 1.92  # log-likelihood below the top at which a 95% interval ends: half of chi-squared's 3.84
_HELD_LEVELS = (0.001, 0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 0.999)  # posterior quantiles
_PRIOR_POINTS = 13  # values across the middle 98% of the prior, of which those beyond the posterior are used
_MAX_DROP = 300  # log-likelihood below the top, past which a side is followed no further
_HOLDING_MARGIN = 1e-3  # posterior SDs either side of a value, within which the parameter is held
_RATIO_LEVELS = np.linspace(0.02, 0.98, 13)  # the posterior's quantiles at which densities are compared
_WINDOW = 0.05  # share of the draws, either side, over which a density is measured; gives about 10% noise
_MIN_DRAWS_IN_WINDOW = 10  # either side; with fewer, the density is left unknown
_LEVEL_POINTS = 3  # at an end of the curve, by which it is judged to have levelled off
_LEVEL_RANGE = 0.5  # log-likelihood within which they must lie; about twice the error of either method
_BAR_WIDTH = 30  # characters for the greatest likelihood


@dataclass(frozen=True, eq=False, repr=False)
class LikelihoodProfile:
    """The likelihood along one quantity of a fit. Get one from `profile_likelihood`.

    Attributes
    ----------
    quantity, model
        The names of the quantity and of the model.
    curve
        The ``log_likelihood`` at each ``value``, less its greatest. It is NaN where it could not be found.
    method
        ``"laplace"`` or ``"density ratio"``.
    prior_interval, posterior_interval
        The quantity's 95% intervals before and after the counts.
    synthetic
        Whether the counts are made up.
    """

    quantity: str
    model: str
    curve: pd.DataFrame
    method: Literal["laplace", "density ratio"]
    prior_interval: tuple[float, float]
    posterior_interval: tuple[float, float]
    synthetic: bool

    @property
    def supported(self) -> tuple[float, float]:
        """The least and greatest values within 1.92 of the top. One beyond the curve's end is infinite."""
        values, heights = self.curve.dropna()[["value", "log_likelihood"]].to_numpy().T
        inside = np.flatnonzero(heights >= -SUPPORT_DROP)
        ends = []
        for last_inside, step in ((inside[0], -1), (inside[-1], 1)):
            pair = [last_inside + step, last_inside]
            if 0 <= pair[0] < values.size:
                ends.append(float(np.interp(-SUPPORT_DROP, heights[pair], values[pair])))
            else:
                ends.append(step * np.inf)
        return ends[0], ends[1]

    @property
    def finding(self) -> str:
        """Where the likelihood is high, and how it ends on each side, in sentences."""
        values, heights = self.curve.dropna()[["value", "log_likelihood"]].to_numpy().T
        low, high = np.clip(self.supported, values[0], values[-1])
        sentences = [
            f"With the other priors as they are, the log-likelihood of {self.quantity} is within "
            f"{SUPPORT_DROP} of its top from {_format_value(low)} to {_format_value(high)}."
        ]
        for end, inwards, side in ((0, 1, "lower"), (-1, -1, "higher")):
            last_heights = heights[::inwards][:_LEVEL_POINTS]
            if heights[end] >= -SUPPORT_DROP:
                sentences.append(f"It was traced no {side}, and {side} values may fit as well.")
            elif np.ptp(last_heights) < _LEVEL_RANGE:
                sentences.append(
                    f"At {side} values it levels off, {-heights[end]:.1f} below the top, so a prior that "
                    "favours them enough will lead there."
                )
        return " ".join(sentences)

    def plot(self, **options: Any) -> "Axes":
        """Draw the curve, with the prior's and the posterior's intervals, and return the axes.

        Parameters
        ----------
        **options
            Keywords of `plot_profile`: `ax` and `lang`.
        """
        return cast("Axes", draw("plot_profile", self, **options))

    def __repr__(self) -> str:
        """Return the finding, after a notice if the data are made up."""
        return "\n".join([SYNTHETIC] * self.synthetic + [self.finding])

    def _repr_html_(self) -> str:
        """Return the HTML that a notebook shows: the curve as a table, and the finding."""
        return html_table(
            f"The likelihood along {self.quantity}", profile_table(self), repr(self).splitlines()
        )


def profile_likelihood(fit: "PathLike | Fit", quantity: str) -> LikelihoodProfile:
    """Trace the likelihood along one quantity, with the other unknowns integrated out.

    Where the curve is flat, the counts cannot choose, and the prior does.

    Parameters
    ----------
    fit
        A fit by SMC or ABC, or its file. Its studies, if it has any, count with the counts.
    quantity
        A parameter or derived quantity, as the fit's summary names it: ``"outside"``, ``"multiplier[2019]"``.

    Returns
    -------
    LikelihoodProfile
        The ``curve``, the interval that it has ``supported``, and a ``plot()``.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> counts = vb.simulate("harmonic", years="2021-2022")[["date", "cases"]]
    >>> fit = vb.fit(counts, model="harmonic", particles=200, runs=2)
    >>> list(vb.profile_likelihood(fit, "background").curve)
    ['value', 'log_likelihood']
    """
    fit = load_fit(fit)
    check_has_priors(fit)
    marginal = _find_quantity(fit, quantity)
    variable = _variable_to_hold(fit, quantity)
    curve = None if variable is None else _laplace_curve(fit, variable, marginal)
    method: Literal["laplace", "density ratio"] = "laplace"
    if curve is None:
        method = "density ratio"
        curve = _density_ratio_curve(marginal)
    if curve["log_likelihood"].count() < 2:
        raise InputError(
            f"The likelihood along {quantity} cannot be traced: too few of the prior's draws come near its "
            "posterior. Choose one of the parameters that it comes from."
        )
    curve["log_likelihood"] -= curve["log_likelihood"].max()
    intervals = [
        tuple(np.quantile(draws, [0.025, 0.975]).tolist()) for draws in (marginal.prior, marginal.posterior)
    ]
    return LikelihoodProfile(
        quantity, fit.model.name, curve, method, intervals[0], intervals[1], fit.cases.synthetic
    )


def profile_table(profile: LikelihoodProfile) -> pd.DataFrame:
    """Lay out a profile for a terminal or a notebook, with a bar as long as each value's likelihood."""
    heights = profile.curve["log_likelihood"]
    lengths = np.rint(_BAR_WIDTH * np.exp(heights.fillna(-np.inf))).astype(int)
    return pd.DataFrame(
        {
            profile.quantity: profile.curve["value"],
            "log-likelihood": heights.round(1) + 0.0,  # adding zero turns -0.0 into 0.0
            "likelihood": ["#" * length for length in lengths],
        }
    )


def _format_value(value: float) -> str:
    """Write a number to three significant figures, with thousands separators."""
    return f"{float(f'{value:.3g}'):,.10g}"


def _find_quantity(fit: Fit, quantity: str) -> MarginalDraws:
    """Return the draws of the quantity with this label, or raise `InputError` with what there is instead."""
    marginals = {each.label: each for each in marginal_draws(fit) if np.ptp(each.posterior) > 0}
    if quantity in marginals:
        return marginals[quantity]
    name = fit.model.name
    elements = [label for label, each in marginals.items() if each.name == quantity.partition("[")[0]]
    if elements:
        raise InputError(
            f"Cannot profile '{quantity}': name one value, from '{elements[0]}' to '{elements[-1]}'."
        )
    if quantity in fit.model.parameters or quantity in fit.posterior:
        raise InputError(
            f"Cannot profile '{quantity}': {name} does not estimate it. Give it a prior, and fit again."
        )
    names = list(dict.fromkeys(each.name for each in marginals.values()))
    raise InputError(f"Cannot profile '{quantity}': {name} has no such quantity. {suggest(quantity, names)}")


def _variable_to_hold(fit: Fit, quantity: str) -> Variable | None:
    """Return the single top-level parameter of this name, or None if Laplace's method cannot profile it.

    It cannot profile any in a model with an unknown change year, which has no gradient.
    """
    if any(prior.distribution == ANY_YEAR for prior in fit.model.priors.values()):
        return None
    variable = next((each for each in problem_of(fit).space if each.name == quantity), None)
    return None if variable is None or variable.along or variable.prior.parents else variable


def _laplace_curve(fit: Fit, variable: Variable, marginal: MarginalDraws) -> pd.DataFrame | None:
    """Hold a parameter at each of a row of values, and approximate the log evidence of the rest at each.

    The search for each mode starts from its neighbour's, working outwards from the posterior's median. The
    result is None if it fails even there.
    """
    inner = variable.to_position(np.unique(np.quantile(marginal.posterior, _HELD_LEVELS)))
    lowest, highest = variable.to_position(np.quantile(marginal.prior, [0.01, 0.99]))
    outer = np.linspace(lowest, highest, _PRIOR_POINTS)
    gap = (outer[1] - outer[0]) / 4  # so that no two values are nearly the same
    positions = np.concatenate([outer[outer < inner[0] - gap], inner, outer[outer > inner[-1] + gap]])
    values = variable.from_position(positions)
    middle = int(np.abs(values - np.median(marginal.posterior)).argmin())

    problem = problem_of(fit)
    column = problem.space.columns[variable.name]
    centre = np.median(problem.space.position(sample_of(fit).values), axis=0)
    centre[column] = 0  # the middle of the narrow prior that holds it
    heights = np.full(values.size, np.nan)
    with sampling(None):
        for side in (range(middle, values.size), range(middle - 1, -1, -1)):
            start = centre
            for index in side:
                value = float(values[index])
                room = min(marginal.posterior.std(), value - variable.lower, variable.upper - value)
                held = with_priors(problem, {variable.name: narrow_prior(value, _HOLDING_MARGIN * room)})
                mode = ModeFinder(held, stream(fit.seed, Purpose.ASSESSMENT)).maximise(start)
                if mode is None and index == middle:
                    return None
                if mode is None:
                    continue
                start = mode.position
                heights[index] = mode.log_evidence
                if mode.log_evidence < np.nanmax(heights) - _MAX_DROP:
                    break
    found = np.flatnonzero(~np.isnan(heights))
    return pd.DataFrame({"value": values, "log_likelihood": heights})[found[0] : found[-1] + 1].reset_index(
        drop=True
    )


def _density_ratio_curve(marginal: MarginalDraws) -> pd.DataFrame:
    """Return the log of a quantity's posterior density over its prior's, at quantiles of the posterior."""
    values = np.unique(np.quantile(marginal.posterior, _RATIO_LEVELS))
    heights = _log_density(marginal.posterior, values) - _log_density(marginal.prior, values)
    return pd.DataFrame({"value": values, "log_likelihood": heights})


def _log_density(draws: Floats, values: Floats) -> Floats:
    """Estimate the log density of some draws at each of some values, or NaN where too few draws are near.

    It is the share of the draws between two quantiles about the value, over their distance (Siddiqui 1960).
    That needs no bandwidth in the quantity's own unit, so heavy tails do it no harm.
    """
    if not draws.size:
        return np.full(values.size, np.nan)
    levels = np.searchsorted(np.sort(draws), values) / draws.size
    window = np.minimum(_WINDOW, np.minimum(levels, 1 - levels) / 2)
    width = np.quantile(draws, levels + window) - np.quantile(draws, levels - window)
    is_known = (window * draws.size >= _MIN_DRAWS_IN_WINDOW) & (width > 0)
    with np.errstate(all="ignore"):
        return np.where(is_known, np.log(2 * window / width), np.nan)
