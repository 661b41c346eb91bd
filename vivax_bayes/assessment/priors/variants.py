"""The stated set of other priors, each of which a reasonable person could hold.

Counts fix the sum of local and outside infection, and hardly the split, so the variants move that split.
A model with no infection from outside has all its priors widened instead. A variant that applies but cannot
be made from the model's priors stays in the set, with the reason.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from scipy.special import log_expit, logit

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError
from vivax_bayes.inference.result import Fit, flatten_draws, is_point_estimate, problem_of, sample_of
from vivax_bayes.specification.priors import Prior, Variable
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.simulator import Values, batch_size

VariantKind = Literal["fitted", "outside", "transmission", "share", "wider", "travellers"]

OUTSIDE_FACTORS = (1 / 10, 1 / 3, 10.0)  # on the scale of the prior for infections from outside
TRAVELLERS_P = 0.63  # share of infections with the short latency, by travel histories (Kim et al. 2013)
_TRAVELLERS_MARGIN = 0.005  # either side of that share, which is as far as its two digits go
_SCALE_ARGUMENTS = ("median", "mean", "sd", "lower", "upper")  # those that have the parameter's own unit
_WIDENING = 2.0  # factor on a prior's spread
_COVERING_SIGMA = 2.0  # of the log of local transmission; it then reaches an outside share of 99%
_TOTAL_SIGMA = 2.0  # of the log of all infections, under a uniform share; counts fix that to some 10%
_SHARE_LIMIT = 1e-12  # keeps the logit of a share finite


@dataclass(frozen=True, eq=False)
class PriorVariant:
    """One other prior for a fitted model.

    Attributes
    ----------
    label, kind
        What it is called in tables, and which of the stated changes it is.
    value
        The new median of ``outside``, or the value of ``p``; otherwise NaN.
    priors
        The priors that replace the model's, by name. It is empty if no model file could state the variant.
    log_ratio
        From n parameter sets to the log of this prior's density over the model's, (n,), but for a constant.
        It is None if the variant allows other values than the model does, so that it must be fitted afresh.
    refusal
        Why it cannot be made for this model, if it cannot.
    """

    label: str
    kind: VariantKind
    value: float = np.nan
    priors: dict[str, Prior] = field(default_factory=dict)
    log_ratio: Callable[[Values], Floats] | None = None
    refusal: str = ""


def no_change(values: Values) -> Floats:
    """Return the log ratio of the model's own prior to itself, for n parameter sets: zeros of shape (n,)."""
    return np.zeros(batch_size(values))


AS_FITTED = PriorVariant("as fitted", "fitted", log_ratio=no_change)


def check_has_priors(fit: Fit) -> None:
    """Raise `InputError` unless a fit's draws are a posterior under the priors of its own model file."""
    name = fit.model.name
    if is_point_estimate(fit):
        raise InputError(
            f"{name} was fitted by {fit.method}, which uses no priors and gives one best fit. "
            "Fit it with --method smc."
        )
    if fit.method == "joint":
        raise InputError(
            f"This fit of {name} is one region of a joint fit, so its priors come from the other regions "
            "too. Fit the region alone, with `vivax-bayes fit --region`."
        )


def stated_variants(fit: Fit) -> list[PriorVariant]:
    """List the priors under which a fit's answers are shown. The first is the fit's own."""
    problem = problem_of(fit)
    variables = {variable.name: variable for variable in problem.space}
    variants = [AS_FITTED]
    if "outside" in variables:
        variants += [_scaled_outside(fit, variables["outside"], factor) for factor in OUTSIDE_FACTORS]
        transmission = _widened(_local_variables(problem))
        if transmission:
            variants.append(_replacing(problem, "transmission twice as wide", "transmission", transmission))
        if "share_outside" in fit.posterior:
            variants.append(_uniform_share(fit, variables["outside"]))
    else:
        widened = _widened(_lasting_variables(problem))
        if widened:
            variants.append(_replacing(problem, "all priors twice as wide", "wider", widened))
    if "p" in variables and not variables["p"].along:
        known = {"p": narrow_prior(TRAVELLERS_P, _TRAVELLERS_MARGIN)}
        variants.append(
            PriorVariant(f"p = {TRAVELLERS_P}, as in travellers", "travellers", TRAVELLERS_P, known)
        )
    return variants


def covering_variant(fit: Fit) -> PriorVariant | None:
    """Return priors whose posterior reaches both ends of the split between local and outside infection.

    One fit under them serves all the variants about that split. It leans to little infection from outside,
    where the fit's own draws are fewest. The result is None for a model without that split.
    """
    problem = problem_of(fit)
    outside = [variable for variable in problem.space if variable.name == "outside"]
    if not outside:
        return None
    local = _local_variables(problem)
    fewest = _scaled_outside(fit, outside[0], min(OUTSIDE_FACTORS)).priors.get("outside", outside[0].prior)
    priors = _widened([replace(outside[0], prior=fewest), *local])
    for variable in local:
        if variable.name in priors and variable.prior.distribution == "lognormal":
            sigma = max(priors[variable.name].arguments["sigma"], _COVERING_SIGMA / np.sqrt(len(local)))
            priors[variable.name] = variable.prior.model_copy(update={"sigma": float(sigma)})
    return _replacing(problem, "wide enough for the others", "wider", priors) if priors else None


def narrow_prior(value: float, margin: float) -> Prior:
    """Return a uniform prior within `margin` of `value`, which fixes a parameter but keeps its draws."""
    return Prior(distribution="uniform", lower=value - margin, upper=value + margin)


def with_priors(problem: Problem, priors: dict[str, Prior]) -> Problem:
    """Return the same problem, with its counts, weather and studies, but some `priors` replaced by name."""
    model = replace(problem.model, priors=problem.model.priors | priors)
    return Problem(model, problem.cases, problem.weather).with_studies(problem.studies)


def _replacing(
    problem: Problem, label: str, kind: VariantKind, priors: dict[str, Prior], value: float = np.nan
) -> PriorVariant:
    """Make the variant that replaces some of a problem's top-level priors by others of the same families."""
    pairs = []
    for old in problem.space:
        if old.name in priors:
            parameter = problem.model.parameters[old.name]
            lower, upper = priors[old.name].within(parameter.lower, parameter.upper)
            if (lower, upper) != (old.lower, old.upper):
                return PriorVariant(label, kind, value, priors)
            pairs.append((old, replace(old, prior=priors[old.name])))

    def log_ratio(values: Values) -> Floats:
        """Return the log of the new priors' density over the old ones', for n parameter sets. Shape (n,)."""
        total = np.zeros(batch_size(values))
        for old, new in pairs:
            draws = values[old.name].reshape(-1, old.size)
            total += (new.log_density(draws, {}) - old.log_density(draws, {})).sum(axis=1)
        return total

    return PriorVariant(label, kind, value, priors, log_ratio)


def _scaled_outside(fit: Fit, outside: Variable, factor: float) -> PriorVariant:
    """Make the variant that expects `factor` times as many infections from outside."""
    prior = outside.prior
    if isinstance(prior.median, float | int):
        median = factor * prior.median
    else:
        median = factor * float(np.median(fit.prior["outside"]))
    median = float(f"{median:.2g}")
    label = f"outside with median {median:,.10g}"
    if prior.parents or prior.distribution == "beta":
        refusal = "the prior of outside has no scale of its own to change"
        return PriorVariant(label, "outside", median, refusal=refusal)
    stated = prior.model_dump(include=set(_SCALE_ARGUMENTS), exclude_none=True)
    scaled = prior.model_copy(update={key: factor * number for key, number in stated.items()})
    return _replacing(problem_of(fit), label, "outside", {"outside": scaled}, median)


def _widened(variables: list[Variable]) -> dict[str, Prior]:
    """Return, by name, the priors of some variables with their spreads doubled.

    One that is flat already is left out, and so is one that is pooled: its hyperparameters carry its width.
    """
    widened = {}
    for variable in variables:
        prior = variable.prior
        arguments = prior.arguments
        if prior.parents:
            continue
        changes = {key: _WIDENING * value for key, value in arguments.items() if key in ("sigma", "sd")}
        if prior.distribution == "beta":
            # The power that doubles a normal density's SD. It brings a beta density nearer to flat.
            changes = {key: 1 + (shape - 1) / _WIDENING**2 for key, shape in arguments.items() if shape > 1}
        if changes:
            widened[variable.name] = prior.model_copy(update=changes)
    return widened


def _lasting_variables(problem: Problem) -> list[Variable]:
    """List the variables that gain no new values in later years.

    The others' priors are also what future years are drawn from, so to widen one would change the scenario.
    """
    periods = problem.cases.periods
    longer = problem.extended(len(periods.through(int(periods.years[-1]) + 1)), None)
    return [now for now, later in zip(problem.space, longer.space, strict=True) if now.size == later.size]


def _local_variables(problem: Problem) -> list[Variable]:
    """List the inferred parameters whose product is the local transmission that competes with ``outside``."""
    names = {name for one, other in problem.simulator.competing if one == ("outside",) for name in other}
    return [variable for variable in problem.space if variable.name in names]


def _uniform_share(fit: Fit, outside: Variable) -> PriorVariant:
    """Make the variant in which, at any level of infection, every share from outside is equally likely.

    At the level of the counts, the odds of the share are proportional to ``outside`` over the product of the
    parameters of local transmission, and the fit's draws give the constant. So the priors on those two are
    replaced by a logistic one on the log odds, which is uniform on the share, and a vague one on their sum.
    """
    label = "outside share uniform on 0-1"
    local = _local_variables(problem_of(fit))
    if not local or any(
        each.prior.distribution != "lognormal" or each.prior.parents for each in (outside, *local)
    ):
        refusal = (
            "it needs lognormal priors, with numbers for arguments, on outside and on local transmission"
        )
        return PriorVariant(label, "share", refusal=refusal)

    def logs_of(values: Values) -> tuple[Floats, Floats]:
        """Return the logs of ``outside`` and of the product of the local parameters, each of shape (n,)."""
        return np.log(values["outside"]), np.sum([np.log(values[each.name]) for each in local], axis=0)

    shares = np.clip(flatten_draws(fit.posterior["share_outside"]), _SHARE_LIMIT, 1 - _SHARE_LIMIT)
    fitted_outside, fitted_local = logs_of(sample_of(fit).values)
    offset = np.median(fitted_outside - fitted_local - logit(shares))
    fitted_total = np.median(np.logaddexp(fitted_outside, fitted_local + offset))

    def log_ratio(values: Values) -> Floats:
        """Return the log of the new prior's density over the model's, for n parameter sets. Shape (n,)."""
        log_outside, log_local = logs_of(values)
        log_odds = log_outside - log_local - offset
        log_total = np.logaddexp(log_outside, log_local + offset)
        new = log_expit(log_odds) + log_expit(-log_odds)
        new -= ((log_total - fitted_total) / _TOTAL_SIGMA) ** 2 / 2
        return new - _log_density_of_sum(log_outside, [outside]) - _log_density_of_sum(log_local, local)

    return PriorVariant(label, "share", log_ratio=log_ratio)


def _log_density_of_sum(log_product: Floats, variables: list[Variable]) -> Floats:
    """Return the log prior density, but for a constant, of the log of a product of lognormal variables."""
    mean = sum(np.log(variable.prior.arguments["median"]) for variable in variables)
    variance = sum(variable.prior.arguments["sigma"] ** 2 for variable in variables)
    return -((log_product - mean) ** 2) / (2 * variance)
