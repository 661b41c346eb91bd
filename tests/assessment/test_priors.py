"""Power-scaling, multiple importance sampling and the profile, against closed forms."""

import json
from typing import ClassVar

import numpy as np
import pytest
from scipy import stats

import vivax_bayes as vb
from tests.conftest import ROOT
from tests.conjugate import CONSTANT_RATE, exact
from vivax_bayes.assessment.priors import power_scaling
from vivax_bayes.assessment.priors.importance import PooledDraws, PosteriorDraws, effective_size, pareto_k
from vivax_bayes.assessment.priors.power_scaling import BOTH, COUNTS, PRIOR, power_scale, top_level_log_priors
from vivax_bayes.inference.result import problem_of, sample_of

COUNTS_BY_YEAR = np.array([150, 60, 210, 90, 130, 40, 180, 100, 70, 240, 110, 50.0])
MODEL = """
simulator = "levels"
likelihood = "poisson"
priors.level = { distribution = "lognormal", median = "typical", sigma = "spread" }
priors.typical = { distribution = "lognormal", median = 100, sigma = 2 }
priors.spread = { distribution = "lognormal", median = 0.15, sigma = 0.5 }
priors.unused = { distribution = "normal", mean = 0, sd = 1 }
priors.flat = { distribution = "uniform", lower = 0, upper = 1 }
"""


class Levels(vb.Simulator):
    """Each year has its own level, and two parameters do nothing."""

    parameters: ClassVar = {
        "level": vb.Parameter("cases in the year", 100, along="year"),
        "unused": vb.Parameter("nothing", 0, -np.inf),
        "flat": vb.Parameter("nothing", 0.5, upper=1),
    }
    quantities: ClassVar = {"first": vb.Quantity("the first year's level")}
    units: ClassVar = ("year",)

    def expected(self, values, change=None):
        return self.get(values, "level").copy()

    def derive(self, values):
        return {"first": self.get(values, "level")[:, 0]}


def fit_text(folder, text, cases, **options):
    (folder / "model.toml").write_text(text)
    return vb.fit(cases, model=folder / "model.toml", **{"particles": 1000, "runs": 2} | options)


@pytest.fixture(scope="module")
def pooled(tmp_path_factory):
    vb.register_simulator("levels", Levels)
    cases = vb.Cases(vb.Periods.of_years(2011, 2022, "year"), COUNTS_BY_YEAR)
    return fit_text(tmp_path_factory.mktemp("pooled"), MODEL, cases)


@pytest.fixture(scope="module")
def constant(tmp_path_factory):
    """Weekly counts at one rate, and a function that fits them."""
    cases = vb.Cases(vb.Periods(np.datetime64("2014-01-05"), 4), np.array([9, 12, 7, 11.0]))
    return cases, lambda **options: fit_text(tmp_path_factory.mktemp("rate"), CONSTANT_RATE, cases, **options)


def sensitivity_of(before, powered):
    """The paper's measure, from the exact distribution function of the posterior at each power."""
    x = np.linspace(*before.ppf([1e-5, 1 - 1e-5]), 20_000)

    def distance(p, q):
        middle = (p + q) / 2
        return np.sqrt((p * np.log2(p / middle) + q * np.log2(q / middle)).sum() / (p + q).sum())

    slopes = []
    for power in (0.99, 1.01):
        after = powered(power)
        farthest = max(distance(before.cdf(x), after.cdf(x)), distance(before.sf(x), after.sf(x)))
        slopes.append(farthest / abs(np.log2(power)))
    return np.mean(slopes)


def test_sensitivities_equal_those_of_the_conjugate_posteriors(constant):
    cases, fit = constant
    row = power_scale(fit(particles=2000)).set_index("parameter").loc["background"]
    before = exact(cases.counts)[0]
    to_prior = sensitivity_of(before, lambda power: stats.gamma(3 * power + 1 + 39, scale=1 / (power + 4)))
    to_counts = sensitivity_of(before, lambda power: stats.gamma(4 + 39 * power, scale=1 / (1 + 4 * power)))
    assert [row["prior"], row["likelihood"]] == pytest.approx([to_prior, to_counts], rel=0.15)
    assert row["diagnosis"] == BOTH


def test_each_quantity_is_put_down_to_what_decides_it(pooled):
    rows = power_scale(pooled).set_index("parameter")
    assert list(rows["diagnosis"][["unused", "flat", "typical", "level[2013]", "first"]]) == [
        *[PRIOR] * 2,
        *[COUNTS] * 3,
    ]
    assert rows["moved_by"]["unused"] == "unused"
    # The years are known well, so more weight on the counts hardly moves their spread. Yet they inform it.
    assert rows["prior"]["spread"] > 0.1 > rows["likelihood"]["spread"]
    assert rows["diagnosis"]["spread"] == BOTH


def test_only_top_level_priors_are_scaled_and_a_lognormal_on_the_log_scale(pooled):
    values = sample_of(pooled).values
    log_priors = top_level_log_priors(problem_of(pooled).space, values)
    assert log_priors.keys() == {"typical", "spread", "unused", "flat"}
    assert log_priors["spread"] == pytest.approx(
        stats.norm.logpdf(np.log(values["spread"]), np.log(0.15), 0.5)
    )


def test_noise_alone_seldom_passes_for_sensitivity():
    rng = np.random.default_rng(0)
    log_density = rng.normal(0, 6, 1000)
    found = [power_scaling.sensitivity_to(log_density, rng.normal(size=1000)) for _ in range(100)]
    assert np.mean(np.array(found) > power_scaling.THRESHOLD) > 0.3
    assert np.mean(np.array(found) > power_scaling._threshold(log_density, 1000)) < 0.15


def test_pooled_draws_reach_a_prior_that_the_first_sample_cannot():
    rng = np.random.default_rng(1)

    def ratio_to(mean, sd):
        return lambda values: stats.norm.logpdf(values["x"], mean, sd) - stats.norm.logpdf(values["x"]) + 7

    first = PosteriorDraws({"x": rng.normal(0, 1, 4000)}, 4000, ratio_to(0, 1))
    wide = PosteriorDraws({"x": rng.normal(0, 4, 4000)}, 2000, ratio_to(0, 4))
    assert pareto_k(PooledDraws([first]).weights(ratio_to(4, 2)), np.ones(4000)) > 0.7
    pool = PooledDraws([first, wide])
    for mean, sd in ((4, 2), (0, 1), (-2, 1.5)):
        weights = pool.weights(ratio_to(mean, sd))
        assert pareto_k(weights, pool.worth) < 0.7
        error = sd / np.sqrt(effective_size(weights, pool.worth))
        assert weights @ pool.values["x"] == pytest.approx(mean, abs=3 * error)
    assert effective_size(np.ones(8000), np.full(8000, 0.25)) == 2000


def test_the_profile_of_a_rate_is_its_poisson_likelihood(constant):
    cases, fit = constant
    profile = vb.profile_likelihood(fit(), "background")
    heights = stats.poisson.logpmf(cases.counts[:, None], profile.curve["value"]).sum(axis=0)
    assert profile.method == "laplace"
    assert profile.curve["log_likelihood"].to_numpy() == pytest.approx(heights - heights.max(), abs=0.05)
    rates = np.linspace(5, 15, 2001)
    dense = stats.poisson.logpmf(cases.counts[:, None], rates).sum(axis=0)
    assert profile.supported[0] == pytest.approx(rates[dense > dense.max() - 1.92][0], rel=0.02)


def test_the_profile_of_a_spread_integrates_the_years_out(pooled):
    profile = vb.profile_likelihood(pooled, "spread")
    logs = np.log(COUNTS_BY_YEAR)
    heights = [
        stats.multivariate_normal.logpdf(
            logs, np.full(12, np.log(100)), np.diag(spread**2 + 1 / COUNTS_BY_YEAR) + 4
        )
        for spread in profile.curve["value"]
    ]
    near = profile.curve["log_likelihood"] > -10
    assert profile.curve["log_likelihood"][near].to_numpy() == pytest.approx(
        (heights - np.max(heights))[near], abs=0.4
    )


def test_a_derived_quantity_is_profiled_by_its_draws(pooled):
    profile = vb.profile_likelihood(pooled, "first")
    heights = stats.poisson.logpmf(150, profile.curve["value"])
    assert profile.method == "density ratio"
    assert np.std(profile.curve["log_likelihood"] - heights) < 0.25
    assert profile.plot().get_xlabel() == "first"
    assert "The likelihood along first" in profile._repr_html_()


def test_a_flat_likelihood_sets_no_limit(pooled):
    profile = vb.profile_likelihood(pooled, "unused")
    assert profile.supported == (-np.inf, np.inf)
    assert "lower values may fit as well" in profile.finding


def test_the_command_prints_and_draws_a_profile(pooled, command, tmp_path):
    path = tmp_path / "fit.nc"
    pooled.save(path)
    status, out, _ = command("priors", path, "--profile", "first", "--chart", tmp_path / "first.svg")
    assert status == 0
    assert "#" * 30 in out
    assert "has no answers to vary" in " ".join(out.split())
    assert (tmp_path / "first.svg").stat().st_size
    printed = json.loads(command("priors", path, "--profile", "first", "--json")[1])
    assert printed["profile"]["curve"][0].keys() == {"value", "log_likelihood"}
    assert [(row["variant"], row["averted_percent"]) for row in printed["answers"]] == [("as fitted", None)]
    for flags, message in [
        (["--profile", "spraed"], "'spread'"),
        (["--profile", "level"], "'level[2011]' to 'level[2022]'"),
        (["--chart", tmp_path / "a.png"], "--profile"),
        (["--draws", 3], "Cannot use 3 draws"),
    ]:
        status, _, error = command("priors", path, *flags)
        assert (status, message in error) == (2, True), error


def test_a_fit_without_priors_of_its_own_is_refused(constant):
    with pytest.raises(vb.InputError, match="uses no priors"):
        vb.check_priors(constant[1](method="mle", particles=100))
    with pytest.raises(vb.InputError, match="one region of a joint fit"):
        vb.check_priors(ROOT / "tests/released/format_2/joint/north.nc")


@pytest.mark.parametrize("path", ["format_1/fits/renewal.nc", "format_2/run/dde-open.nc"])
def test_a_released_fit_is_checked(path):
    fit = vb.load_fit(ROOT / "tests/released" / path)
    check = vb.check_priors(fit, refit=False, draws=200)
    assert set(fit.model.priors) <= set(check.parameters["parameter"].str.partition("[")[0])
    assert check.parameters[["prior", "likelihood"]].notna().all(axis=None)
    assert ((check.answers["method"] == "failed") == (check.answers["reason"] != "")).all()
