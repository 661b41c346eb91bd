"""The allowance for chance in transmission, against closed forms and simulated offspring."""

import numpy as np
import pytest

import vivax_bayes as vb
from vivax_bayes.inference.future import extend_fit
from vivax_bayes.inference.result import problem_of, sample_of
from vivax_bayes.series.periods import Periods
from vivax_bayes.transmission.delay import few_cases
from vivax_bayes.transmission.delay.extended import ExtendedDelay
from vivax_bayes.transmission.simulator import Timeline

DRAWS = 2000
FEW = {"initial_infections": 30, "p": 0.2, "tau_l_sd": 30, "q": 0}


def simulator_on(periods, **fixed):
    return ExtendedDelay(Timeline(periods, np.full(len(periods), np.nan)), FEW | fixed)


def test_a_steady_population_with_no_seasons_has_a_variance_of_two_over_its_cases():
    cases = np.full((1, 50), 0.8)
    assert few_cases.infection_moments(cases, np.ones((1, 50)), np.zeros(1)).effective == pytest.approx(
        40 / 2
    )


def test_infections_from_outside_alone_are_a_poisson_count():
    assert few_cases.infection_moments(np.ones((1, 5)), np.zeros((1, 5)), np.array([12.0])) == (12, 12)


def test_the_variance_is_that_of_simulated_offspring():
    rng = np.random.default_rng(0)
    cases = np.array([5.0, 20, 15])
    offspring = np.array([0.1, 1.6, 0.5])
    by_date = rng.choice(offspring, (40_000, 40), p=cases / 40)
    infections = rng.poisson(rng.exponential(by_date).sum(axis=1) + 6)
    found = few_cases.infection_moments(cases[None], offspring[None], np.array([6.0]))
    assert np.ravel(found) == pytest.approx([infections.mean(), infections.var()], rel=0.03)


def test_a_year_with_no_cases_has_a_finite_error():
    none = few_cases.Infections(np.zeros((DRAWS, 1)), np.zeros((DRAWS, 1)))
    factors = few_cases.yearly_factors(none, np.ones((DRAWS, 1)), np.random.default_rng(0))
    assert np.log(factors).var() == pytest.approx(np.pi**2 / 6, rel=0.1)


def test_the_years_errors_are_pooled_as_their_estimates_are():
    """Two years have errors of variance 1/50. Their own weight is 1/2, so each is 3/4 its own, in all."""
    infections = few_cases.Infections(np.full((20_000, 2), 100.0), np.full((20_000, 2), 200.0))
    multiplier = np.exp(np.tile([0, 0.02**0.5], (20_000, 1)))
    errors = np.log(few_cases.yearly_factors(infections, multiplier, np.random.default_rng(0)))
    np.testing.assert_allclose(np.cov(errors.T), np.array([[10, 6], [6, 10]]) / 16 / 50, rtol=0.05)


def test_a_years_mean_infections_are_the_cases_that_the_solver_has_follow():
    model = simulator_on(Periods.of_years(2014, 2016), p=0, tau_l=365, september=2, gamma=1)
    first_year_only = {"multiplier": np.array([[1.5, 0, 0]])}
    following = model.expected(first_year_only) - model.expected({"multiplier": np.zeros((1, 3))})
    assert model.infections(first_year_only).mean[0, 0] == pytest.approx(following.sum(), rel=0.03)


def test_a_year_that_has_just_begun_is_taken_whole():
    whole = Periods.of_years(2014, 2015)
    begun = simulator_on(whole.resized(60)).infections({})
    np.testing.assert_allclose(begun, simulator_on(whole).infections({}))


def test_later_years_share_the_error_of_all_the_fitted_ones():
    model = simulator_on(Periods.of_years(2014, 2017))
    values = {"multiplier": np.ones((DRAWS, 4))}
    infections = model.infections({}).effective[0]
    rng = np.random.default_rng(0)
    later = np.log(model.project_with_chance(values, 2, rng)["multiplier"])
    assert not later[:, :2].any()
    assert (later[:, 2] == later[:, 3]).all()
    assert later[:, 2].var() == pytest.approx(1 / (infections[:2].sum() + 0.5), rel=0.1)


def test_years_with_no_multipliers_share_one_error():
    model = simulator_on(Periods.of_years(2014, 2015))
    found = model.derive_with_chance({"p": np.full(DRAWS, 0.2)}, np.random.default_rng(0))
    assert ((found["reproduction"] > 1) == (found["growth"] > 1)).mean() > 0.98
    errors = np.log(found["reproduction"] / model.derive({})["reproduction"])
    np.testing.assert_allclose(errors[:, 0], errors[:, 1], atol=1e-3)
    assert errors[:, 0].var() == pytest.approx(1 / (model.infections({}).effective.sum() + 1), rel=0.1)


@pytest.mark.parametrize("allowed", [True, False])
def test_a_fit_and_its_projection_allow_for_chance_if_the_model_file_says_so(allowed, tmp_path):
    (tmp_path / "few.toml").write_text(
        f'simulator = "delay"\nlikelihood = "poisson"\ntransmission_chance = {str(allowed).lower()}\n'
        "[fixed]\ninitial_infections = 30\ntau_l_sd = 30\n"
        '[priors.beta_hv]\ndistribution = "lognormal"\nmedian = 0.1\nsigma = 0.5\n'
    )
    counts = vb.simulate(tmp_path / "few.toml", years="2014-2017")[["date", "cases"]]
    fit = vb.fit(counts, model=tmp_path / "few.toml", particles=200, runs=1)
    deterministic = problem_of(fit).simulator.derive(sample_of(fit).values)["growth"]
    assert (fit.posterior["growth"].values.std() > 2 * deterministic.std()) == allowed
    assert ("multiplier" in extend_fit(fit, 2, 50, seed=1)[1]) == allowed
