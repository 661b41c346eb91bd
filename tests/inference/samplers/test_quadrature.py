"""Preconditioned fits of posteriors that are far from normal, against sums over a grid."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp, softmax

import vivax_bayes as vb
from vivax_bayes.inference import fitting
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.inference.samplers.initialisation import TemperingPath, needs_preconditioning, search_modes
from vivax_bayes.series.periods import Periods
from vivax_bayes.specification.observation import FAMILIES
from vivax_bayes.specification.priors import Prior
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.simulator import Parameter, Simulator

MONTHS = Periods.of_years(2001, 2012, "month")
YEAR = MONTHS.year - 2001
SUMMER = MONTHS.month > 6
SPREAD = stats.norm(np.log(0.2), 0.7)


class Twofold(Simulator):
    """Two causes add to each year's level, and two values of `swing` give any one contrast of seasons."""

    parameters: ClassVar = {
        "here": Parameter("", 5),
        "there": Parameter("", 0),
        "multiplier": Parameter("", 1, along="year"),
        "swing": Parameter("", 0, -np.inf),
    }
    competing: ClassVar = ((("there",), ("here",)),)

    def expected(self, values, change=None):
        level = (self.get(values, "here") + self.get(values, "there"))[:, None]
        return level * self.get(values, "multiplier")[:, YEAR] * seasons(self.get(values, "swing"))


def seasons(swing):
    """Factors that average 1 over a year, so the counts speak of the swing and the levels apart."""
    contrast = np.tanh(np.where(swing > 0, swing, -3 * swing) / 2)[:, None]
    return 1 + np.where(SUMMER, contrast, -contrast)


def lognormal(median, sigma):
    return Prior(distribution="lognormal", median=median, sigma=sigma)


def twofold(counts, **priors):
    priors = {"spread": lognormal(0.2, 0.7), "multiplier": lognormal(1.0, "spread"), **priors}
    model = vb.Model("twofold", "", "", Twofold, FAMILIES["poisson"], {}, priors)
    return Problem(model, vb.Cases(MONTHS, counts.astype(float)), None)


def years_summed_out(counts, log_levels, log_spreads):
    """The log-probability of counts with no seasons, for each level and spread. Shape (levels, spreads)."""
    log_rates = np.linspace(-1, 4, 1000)
    each = stats.poisson.logpmf(counts.reshape(-1, 12, 1), np.exp(log_rates)).sum(axis=1).T
    chances = [
        softmax(-(((log_rates - log_levels[:, None]) / np.exp(s)) ** 2) / 2, axis=1) for s in log_spreads
    ]
    return np.log(np.array(chances) @ np.exp(each) + 1e-300).sum(axis=2).T


def log_masses(distribution, grid):
    return distribution.logpdf(grid) + np.log(grid[1] - grid[0])


def preconditioned(problem, seed=1):
    assert needs_preconditioning(problem)
    return fitting.sample(problem, Driver(seed), "smc")


def distance(draws, grid, log_mass):
    """The Kolmogorov distance of some draws from the masses on a grid."""
    mass = softmax(log_mass)
    return stats.kstest(draws, lambda x: np.interp(x, grid, mass.cumsum() - mass / 2)).statistic


@pytest.mark.parametrize("spread", [0.02, 0.5], ids=["a funnel", "years that differ"])
def test_a_curved_ridge_beside_pooled_years(spread):
    rng = np.random.default_rng(0)
    counts = rng.poisson(5 * rng.lognormal(0, spread, 12)[YEAR])
    sample = preconditioned(twofold(counts, here=lognormal(2.0, 1.0), there=lognormal(0.7, 1.5)))

    level = np.linspace(0.6, 2.6, 100)
    odds = np.linspace(-10, 8, 180)
    log_spread = np.linspace(-5, 0.6, 57)
    here = level[:, None] - np.logaddexp(0, odds)  # with here + odds, a change of variables of Jacobian 1
    prior = stats.norm(np.log(2), 1).logpdf(here) + stats.norm(np.log(0.7), 1.5).logpdf(here + odds)
    prior += np.log(np.diff(level)[0] * np.diff(odds)[0])
    rest = years_summed_out(counts, level, log_spread) + log_masses(SPREAD, log_spread)
    joint = prior[:, :, None] + rest[:, None, :]

    assert sample.evidence[0] == pytest.approx(logsumexp(joint), abs=0.1)
    logs = {name: np.log(draws) for name, draws in sample.values.items()}
    assert distance(logs["there"] - logs["here"], odds, logsumexp(joint, axis=(0, 2))) < 0.04
    assert distance(logs["spread"], log_spread, logsumexp(joint, axis=(0, 1))) < 0.04


def two_modes(mean):
    """A problem, the posterior probability that its swing is negative, and its log evidence."""
    rng = np.random.default_rng(0)
    counts = rng.poisson(5 * rng.lognormal(0, 0.3, 12)[YEAR] * seasons(np.array([0.9]))[0])
    swing = np.linspace(-2, 2, 4000)
    log_spread = np.linspace(-5, 0.6, 57)
    along = np.log(seasons(swing)) @ counts + log_masses(stats.norm(mean, 1), swing)
    rest = logsumexp(years_summed_out(counts, np.log([5]), log_spread) + log_masses(SPREAD, log_spread))
    problem = twofold(counts, swing=Prior(distribution="normal", mean=mean, sd=1.0))
    return problem, softmax(along)[swing < 0].sum(), logsumexp(along) + rest


@pytest.mark.parametrize("mean", [-1.0, 1.0], ids=["much alike", "one slight"])
def test_a_second_mode_is_found_and_given_its_weight(mean):
    problem, negative, evidence = two_modes(mean)
    assert 0.05 < negative < 0.7
    sample = preconditioned(problem)
    assert (sample.values["swing"] < 0).mean() == pytest.approx(negative, abs=0.03)
    assert sample.evidence[0] == pytest.approx(evidence, abs=0.1)


@pytest.fixture(scope="module")
def local_or_outside():
    """`dde-open` with only those two unknown, its positions on a grid, and the log area of a cell."""
    truth = {"beta_hv": 0.1, "beta_vh": 0.035, "p": 0.25, "outside": 15, "initial_infections": 100}
    made = vb.simulate("dde-open", years="2011-2018", parameters=truth, period="year")
    model = vb.load_model("dde-open")
    model = replace(
        model, fixed=model.fixed | truth, priors={n: model.priors[n] for n in ("beta_hv", "outside")}
    )
    del model.fixed["beta_hv"], model.fixed["outside"]
    cases = vb.Cases(Periods.of_years(2011, 2018, "year"), made["cases"].to_numpy(float))
    axes = np.linspace(-6, -1.8, 300), np.linspace(-4, 6.5, 100)
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    return Problem(model, cases, None), axes, grid, np.log(np.diff(axes[0])[0] * np.diff(axes[1])[0])


def test_the_open_models_trade_of_local_against_outside_infection(local_or_outside):
    problem, (local, outside), grid, cell = local_or_outside
    values = {"beta_hv": np.exp(grid[..., 0].ravel()), "outside": np.exp(grid[..., 1].ravel())}
    joint = problem.log_likelihood(values).reshape(grid.shape[:2]) + cell
    joint += stats.norm(np.log(0.1), 0.7).logpdf(local)[:, None] + stats.norm(np.log(30), 1.5).logpdf(outside)
    sample = preconditioned(problem)
    assert sample.evidence[0] == pytest.approx(logsumexp(joint), abs=0.1)
    assert distance(np.log(sample.values["beta_hv"]), local, logsumexp(joint, axis=1)) < 0.04
    assert distance(np.log(sample.values["outside"]), outside, logsumexp(joint, axis=0)) < 0.04


def test_the_initial_density_sums_to_one_and_is_that_of_its_draws(local_or_outside):
    problem, axes, grid, cell = local_or_outside
    rng = np.random.default_rng(0)
    path = TemperingPath(problem, problem.model.family.total, 4000, search_modes(problem, rng))
    log_mass = path.target.log_initial(grid.reshape(-1, 2)).reshape(grid.shape[:2]) + cell
    drawn = path.begin(0, rng).position
    drawn_inside = ((drawn > grid[0, 0]) & (drawn < grid[-1, -1])).all(axis=1)
    assert drawn_inside.mean() > 0.9
    assert np.exp(log_mass).sum() == pytest.approx(drawn_inside.mean(), abs=0.02)
    for column, axis in enumerate(axes):
        assert distance(drawn[drawn_inside, column], axis, logsumexp(log_mass, axis=1 - column)) < 0.04


class Saturating(Simulator):
    """The contrast of seasons stops growing with `swing` on one side, so its posterior has a shelf there.

    `offset` must follow the square of the swing, which bends the shelf out of the mode's line of sight.
    """

    parameters: ClassVar = {"swing": Parameter("", 0, -np.inf), "offset": Parameter("", 0, -np.inf)}

    def expected(self, values, change=None):
        swing = self.get(values, "swing")[:, None]
        level = 5 * np.exp(self.get(values, "offset")[:, None] - swing**2)
        contrast = np.maximum(swing, -0.125)
        return level * np.exp(np.where(SUMMER, contrast, -contrast))


def test_a_shoulder_that_the_mode_does_not_see_keeps_its_mass():
    priors = {name: Prior(distribution="normal", mean=0.0, sd=1.0) for name in Saturating.parameters}
    model = vb.Model("saturating", "", "", Saturating, FAMILIES["poisson"], {}, priors)
    problem = Problem(model, vb.Cases(MONTHS, np.full(len(MONTHS), 5.0)), None)
    swings = np.linspace(-2.5, 0.3, 561)
    gaps = np.linspace(-0.2, 0.2, 41)
    swing, gap = (each.ravel() for each in np.meshgrid(swings, gaps, indexing="ij"))
    values = {"swing": swing, "offset": swing**2 + gap}  # a change of variables of Jacobian 1
    joint = problem.log_likelihood(values) + problem.space.log_prior(problem.space.position(values))
    shoulder = softmax(joint)[swing < -0.3].sum()
    assert 0.02 < shoulder < 0.1

    sample = preconditioned(problem)
    assert (sample.values["swing"] < -0.3).mean() == pytest.approx(shoulder, rel=0.3)
    cell = np.diff(swings)[0] * np.diff(gaps)[0]
    assert sample.evidence[0] == pytest.approx(logsumexp(joint) + np.log(cell), abs=0.03)
