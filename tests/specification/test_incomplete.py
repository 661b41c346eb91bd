from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

import vivax_bayes as vb
from vivax_bayes.series.periods import Periods
from vivax_bayes.specification.model import load_model
from vivax_bayes.specification.problem import Problem

SHARE = 0.55
CV = 0.25
CHANCE = stats.beta(SHARE * (c := (1 - SHARE) / (SHARE * CV**2) - 1), (1 - SHARE) * c)


def flat(tmp_path, family, last=14):
    """Three weeks of a model that expects 30 cases in each; the last is partly in."""
    (tmp_path / "flat.toml").write_text(
        f'simulator = "harmonic"\nlikelihood = "{family}"\n[fixed]\nlevel = {30 * 365.25 / 7}\n'
    )
    reported = np.array([(1, 0), (1, 0), (SHARE, CV)])
    cases = vb.Cases(Periods(np.datetime64("2020-06-07"), 3), np.array([28.0, 35, last]), reported=reported)
    return Problem(load_model(tmp_path / "flat.toml"), cases, None)


def count_of(family, mean):
    return stats.poisson(mean) if family == "poisson" else stats.nbinom(10, 10 / (10 + mean))


def batch(n):
    return {"background": np.zeros(n)}


@pytest.mark.parametrize(("family", "overdispersion"), [("poisson", 0), ("negbin", 0.1)])
def test_a_late_week_is_negative_binomial_with_the_variance_of_rate_and_share(
    tmp_path, family, overdispersion
):
    problem = flat(tmp_path, family)
    size = 1 / ((1 + overdispersion) * (1 + CV**2) - 1)
    late = stats.nbinom(size, size / (size + 16.5))
    whole = count_of(family, 30)
    expected = [*whole.logpmf([28, 35]), late.logpmf(14)]
    np.testing.assert_allclose(problem.pointwise(batch(2)), [expected] * 2)
    np.testing.assert_allclose(problem.log_likelihood(batch(2)), sum(expected))
    cdf = problem.measure(problem.model.family.cdf, batch(1))[0]
    np.testing.assert_allclose(cdf, [*whole.cdf([28, 35]), late.cdf(14)])
    mean, variance = problem.as_reported(np.full((1, 3), 30.0), problem.noise_values(batch(1)))
    np.testing.assert_allclose(mean[0], [30, 30, 16.5])
    np.testing.assert_allclose(variance[0], [whole.var(), whole.var(), late.var()])

    rng = np.random.default_rng(0)
    for drawn in (problem.replicate(batch(40_000), rng), problem.generate(batch(40_000), rng, 1)):
        assert drawn[:, -2:].mean(axis=0) == pytest.approx([30, 16.5], rel=0.01)
        assert drawn[:, -1].var() == pytest.approx(late.var(), rel=0.03)


@pytest.mark.parametrize("family", ["poisson", "negbin"])
@pytest.mark.parametrize("last", [0, 8, 25])
def test_eventual_counts_follow_bayes_rule(tmp_path, family, last):
    totals = np.arange(last, 200)
    thinning = integrate.quad_vec(lambda p: stats.binom.pmf(last, totals, p) * CHANCE.pdf(p), 0, 1)[0]
    posterior = count_of(family, 30).pmf(totals) * thinning
    drawn = flat(tmp_path, family, last).eventual(batch(10_000), np.random.default_rng(0))
    assert (drawn[:, :2] == [28, 35]).all()
    assert drawn[:, 2].min() >= last
    drawn_cdf = (drawn[:, 2, None] <= totals).mean(axis=0)
    assert np.abs(drawn_cdf - posterior.cumsum() / posterior.sum()).max() < 0.02


def test_complete_shares_change_nothing_and_others_change_the_digest(example):
    cases = example[0]
    model = load_model("harmonic")
    ones = np.tile([1.0, 0.0], (len(cases.periods), 1))
    plain, marked = (Problem(model, replace(cases, reported=each), None) for each in (None, ones))
    values = plain.space.draw(5, np.random.default_rng(0))
    assert plain.digests == marked.digests
    np.testing.assert_array_equal(plain.log_likelihood(values), marked.log_likelihood(values))
    np.testing.assert_array_equal(*(p.replicate(values, np.random.default_rng(1)) for p in (plain, marked)))
    late = np.vstack([ones[1:], [0.5, 0.1]])
    assert Problem(model, replace(cases, reported=late), None).digests != plain.digests


def test_a_model_that_feeds_on_counts_sees_no_fall_in_a_half_reported_week(example):
    whole = example[0].resized(int(np.searchsorted(example[0].periods.starts, np.datetime64("2021-07-04"))))
    reported = np.vstack([np.tile([1.0, 0.0], (len(whole.periods) - 1, 1)), [0.5, 0.2]])
    half = replace(whole, counts=whole.counts * reported[:, 0], reported=reported)
    model = load_model("renewal")
    size = len(whole.periods) + 12
    ahead = [Problem(model, c, None).extended(size, None).simulator.expected({}) for c in (whole, half)]
    assert whole.counts[-1] > 0
    np.testing.assert_allclose(*ahead)


@pytest.mark.parametrize("wrong", [(0, 0), (1.2, 0), (0.9, 0.5), (np.nan, 0)])
def test_an_impossible_share_is_refused(tmp_path, wrong):
    problem = flat(tmp_path, "poisson")
    with pytest.raises(vb.InputError, match="2020-06-21 is impossible"):
        Problem(problem.model, replace(problem.cases, reported=np.array([(1, 0), (1, 0), wrong])), None)
