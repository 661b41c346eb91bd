"""The samplers against closed forms, SciPy and stock PyMC."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

import vivax_bayes as vb
from tests.conjugate import RATE, SHAPE, exact
from vivax_bayes.inference._pymc import pm
from vivax_bayes.inference.result import flatten_draws, problem_of, sample_of
from vivax_bayes.inference.samplers import abc, moves, smc, stage, tempering
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.specification.observation import Family
from vivax_bayes.specification.priors import Prior, Space, Variable


def assert_exact(fit):
    posterior, evidence = exact(fit.cases.counts)
    assert fit.diagnostics.log_evidence == pytest.approx(evidence, abs=0.12)
    assert stats.kstest(flatten_draws(fit.posterior["background"]), posterior.cdf).statistic < 0.035


def test_smc_gets_a_conjugate_models_evidence_and_posterior(conjugate):
    assert_exact(vb.fit(conjugate[0], model=conjugate[1]))


def test_update_gets_them_too_for_longer_and_revised_counts(conjugate):
    cases, model = conjugate
    early = replace(cases.resized(30), counts=np.concatenate([cases.counts[:25], np.zeros(5)]))
    updated = vb.update(vb.fit(early, model=model), cases)
    assert (updated.revised, len(updated.new_periods), updated.refitted) == (5, 30, "")
    assert_exact(updated.fit)


def test_maximum_likelihood_and_least_squares_get_the_mean(conjugate):
    for method in ("mle", "least-squares"):
        best = vb.fit(conjugate[0], model=conjugate[1], method=method).posterior["background"].item()
        assert best == pytest.approx(np.nanmean(conjugate[0].counts), rel=1e-5)


def test_evidence_is_exact_in_twenty_dimensions_with_failed_solves():
    """A failure on half of a symmetric space halves the evidence."""
    d = 20
    sd = 0.1

    def log_likelihood(x):
        return np.where(x[:, 0] > 0, np.nan, stats.norm.logpdf(x, 0, sd).sum(axis=1))

    target = tempering.Target(lambda x: -0.5 * (x**2).sum(axis=1), log_likelihood)
    runs = smc.temper(
        target,
        Driver(1),
        lambda _, rng: tempering.begin(target, rng.standard_normal((1000, d))),
        99,
    )
    truth = d * stats.norm.logpdf(0, 0, np.hypot(1, sd)) + np.log(0.5)
    assert np.mean([run.log_evidence for run in runs]) == pytest.approx(truth, abs=0.3)
    assert all(run.failed_solves > 400 and (run.position[:, 0] <= 0).all() for run in runs)
    assert np.vstack([run.position[:, 1:] for run in runs]).std() == pytest.approx(
        sd / np.hypot(1, sd), rel=0.02
    )


def test_abc_on_a_sufficient_summary_gets_the_conjugate_posterior():
    space = Space([Variable("rate", Prior(distribution="gamma", mean=4.0, sd=2.0), 0, np.inf)])

    def distance(values, rng):
        return np.abs(rng.poisson(5 * values["rate"]) - 35.0)

    sample = abc.sample(space, distance, Driver(1), abc.StoppingRule(2_000_000, acceptance=0))
    assert "the target" in sample.stopped
    assert (
        stats.kstest(sample.values["rate"], stats.gamma(SHAPE + 35, scale=1 / (RATE + 5)).cdf).statistic
        < 0.04
    )


def test_abc_keeps_to_its_budget_says_why_it_stopped_and_covers_the_posterior(fitted):
    fit = vb.load_fit(fitted(method="abc"))
    exact_fit = vb.load_fit(fitted())
    assert fit.diagnostics.solves <= 60_000
    assert "budget" in fit.diagnostics.stopped
    assert "log_likelihood" not in fit.datatree
    for name in ("beta_product", "p"):
        lower, upper = fit.posterior[name].quantile([0.025, 0.975])
        assert lower < exact_fit.posterior[name].median() < upper


@pytest.fixture(scope="module")
def open_series():
    """Synthetic counts from `dde-open`, with their expectation, and what made them."""
    truth = {"beta_hv": 0.08, "p": 0.25, "outside": 300, "initial_infections": 900, "dispersion": 50}
    return vb.simulate("dde-open", years="2015-2017", parameters=truth | {"background": 0.3}), truth


def test_abc_on_the_open_model_narrows_its_prior_about_the_truth(open_series, monkeypatch):
    made, truth = open_series
    for likelihood in ("total", "pointwise"):
        monkeypatch.setattr(Family, likelihood, lambda *_: pytest.fail("ABC evaluated the likelihood"))
    fit = vb.fit(
        made[["date", "cases"]], model="dde-open", method="abc", particles=300, runs=1, budget=80_000
    )
    for name in ("p", "initial_infections"):
        lower, upper = fit.posterior[name].quantile([0.025, 0.975])
        assert lower < truth[name] < upper
        assert upper - lower < 0.5 * np.ptp(fit.prior[name].quantile([0.025, 0.975]).values)


def test_maximum_likelihood_on_the_open_model_beats_the_truth_by_what_chance_allows(open_series):
    """Twice the gain is chi-squared, on at most as many degrees as there are unknowns (Wilks 1938)."""
    made, truth = open_series
    fit = vb.fit(made[["date", "cases"]], model="dde-open", method="mle", runs=1)
    size = truth["dispersion"]
    at_truth = stats.nbinom.logpmf(made["cases"], size, size / (size + made["expected"])).sum()
    gain = fit.datatree["log_likelihood"]["cases"].sum() - at_truth
    assert stats.chi2.ppf(0.001, 15) < 2 * gain < stats.chi2.ppf(0.999, problem_of(fit).space.size)


@pytest.mark.parametrize(
    ("model", "years", "warning"),
    [
        ("dde-open", "2018-2023", "dde-open has 37 unknowns for these 313 counts"),
        ("dde-open", "2018", "17 unknowns for these 52 counts.*Use --method smc"),
        ("dde-seasons", "2018-2023", None),
    ],
)
def test_maximum_likelihood_warns_of_too_many_unknowns_before_it_samples(
    example, monkeypatch, recwarn, model, years, warning
):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(smc, "run_to_posterior", interrupt)
    with pytest.raises(KeyboardInterrupt):
        vb.fit(*example, model=model, years=years, method="mle")
    said = [str(each.message) for each in recwarn if "too many" in str(each.message)]
    assert len(said) == (warning is not None)
    assert all(re.search(warning, text) for text in said)


def test_the_optimiser_is_not_beaten_by_scipys(fitted):
    fit = vb.load_fit(fitted(method="mle"))
    problem = problem_of(fit)
    start = np.median(problem.space.position(sample_of(vb.load_fit(fitted())).values), axis=0)
    theirs = optimize.minimize(
        lambda x: -problem.log_likelihood(problem.space.values(x[None]))[0], start, method="Powell"
    )
    assert fit.datatree["log_likelihood"]["cases"].sum() >= -theirs.fun - 0.02


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_posterior_and_evidence_agree_with_stock_sample_smc(example):
    settings = {"model": "dde-negbin", "years": "2018-2019"}
    ours = vb.fit(*example, **settings)
    with vb.pymc_model(*example, **settings):
        stock = pm.sample_smc(
            1000, chains=1, cores=1, random_seed=1, progressbar=False, compute_convergence_checks=False
        )
    for name in ours.model.priors:
        mine, theirs = (np.log(flatten_draws(draws[name])) for draws in (ours.posterior, stock.posterior))
        assert abs(mine.mean() - theirs.mean()) < 0.2 * mine.std(), name
        assert theirs.std() == pytest.approx(mine.std(), rel=0.15), name
    stages = np.hstack(stock.sample_stats["log_marginal_likelihood"].values.ravel()).astype(float)
    assert stages[np.isfinite(stages)][-1] == pytest.approx(ours.diagnostics.log_evidence, abs=0.6)


def test_moves_keep_a_funnel_of_pooled_parameters_as_it_is():
    spread = Variable("sd", Prior(distribution="lognormal", median=0.3, sigma=1.0), 0, np.inf)
    years = Variable("m", Prior(distribution="lognormal", median=2.0, sigma="sd"), 0, np.inf, "year", 6)
    space = Space([spread, years])
    rng = np.random.default_rng(0)
    target = tempering.Target(space.log_prior, lambda x: np.zeros(len(x)), space.pools)
    run = tempering.begin(target, space.position(space.draw(4000, rng)))
    for _ in range(5):
        run = stage.advance(replace(run, beta=0.0), target, rng)
    assert stats.kstest(run.position[:, 0], stats.norm(np.log(0.3), 1).cdf).pvalue > 0.001
    assert stats.kstest((run.position[:, 1] - np.log(2)) / np.exp(run.position[:, 0]), "norm").pvalue > 0.001


def test_rescaling_a_pool_moves_along_its_funnel_and_leaves_it_unchanged():
    """Neal's funnel: nine normal members, whose log SD is standard normal, and a column outside the pool."""
    rng = np.random.default_rng(0)

    def pools(position):
        spread = np.ones(position.shape)
        spread[:, 2:] = np.exp(position[:, 1:2])
        return np.zeros(position.shape), spread

    def log_density(position):
        return stats.norm.logpdf(position, *pools(position)).sum(axis=1)

    start = rng.standard_normal((4000, 11))
    start *= pools(start)[1]
    assert moves.spread_columns(start[0], pools).tolist() == [1]
    position = start.copy()
    for _ in range(20):
        proposed, log_correction = moves.rescale_pool(position, 1, 1.0, pools, rng)
        log_ratio = log_density(proposed) - log_density(position) + log_correction
        accepted = np.log(rng.random(4000)) < log_ratio
        position[accepted] = proposed[accepted]
    assert stats.kstest(position[:, 1], "norm").pvalue > 0.001
    assert abs(np.corrcoef(start[:, 1], position[:, 1])[0, 1]) < 0.1
