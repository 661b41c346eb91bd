"""The answers under other priors, against quadrature on a model with a ridge of local and outside cases."""

import json
from dataclasses import replace
from typing import ClassVar

import numpy as np
import pytest
from scipy import stats

import vivax_bayes as vb
from tests.economics.chain import Chain, chain_fit
from vivax_bayes.assessment.priors import posteriors
from vivax_bayes.assessment.priors.variants import stated_variants
from vivax_bayes.inference.result import sample_of
from vivax_bayes.reporting.answers.priors import describe_averted_range
from vivax_bayes.reporting.language import Words
from vivax_bayes.reporting.sections.blocks import Section
from vivax_bayes.reporting.sections.priors import add_priors
from vivax_bayes.transmission.simulator import Chains


class Ridge(Chain):
    """`Chain` under the delay model's names: beta_hv × (p + 1/2) is its R."""

    parameters: ClassVar = Chain.parameters | {
        "beta_hv": vb.Parameter("local transmission", 1),
        "p": vb.Parameter("a share", 0.5, upper=1),
    }
    competing: ClassVar = ((("outside",), ("beta_hv",)),)

    def expected(self, values, change=None):
        local = self.get(values, "beta_hv") * (self.get(values, "p") + 0.5)
        return super().expected({**values, "R": local}, change)


def lognormal(name, median, sigma):
    return f'priors.{name} = {{ distribution = "lognormal", median = {median}, sigma = {sigma} }}\n'


def ridge_fit(priors, particles=1500):
    vb.register_simulator("ridge", Ridge)
    return chain_fit("", priors, "ridge", particles)


PRIORS = lognormal("outside", 30, 0.8) + lognormal("beta_hv", 0.7, 0.25)
LOG_OUTSIDE, LOG_R = np.meshgrid(np.linspace(-4, 5.5, 300), np.linspace(-7, 0.3, 1200))


def years_from(start, local):
    """Ten years of cases at each point of the grid. Shape (10, points)."""
    cases = [start]
    for _ in range(10):
        cases.append(local * cases[-1] + np.exp(LOG_OUTSIDE).ravel())
    return np.array(cases[1:])


@pytest.fixture(scope="module")
def grid():
    """The log-likelihood of ten counts of 100, the percentage averted, and the outside share."""
    local = np.exp(LOG_R).ravel()
    fitted = years_from(100, local)
    log_likelihood = stats.nbinom.logpmf(100, 10, 10 / (10 + fitted)).sum(axis=0)
    with_tests = years_from(fitted[-1], local * 3.5 / 4).sum(axis=0)
    averted = 100 * (1 - with_tests / years_from(fitted[-1], local).sum(axis=0))
    return log_likelihood, averted, np.exp(LOG_OUTSIDE).ravel() / fitted.mean(axis=0)


def log_prior(median=30, sigma=0.25):
    return (
        stats.norm.logpdf(LOG_OUTSIDE, np.log(median), 0.8) + stats.norm.logpdf(LOG_R, np.log(0.7), sigma)
    ).ravel()


def exact_quantiles(grid, log_density):
    log_posterior = grid[0] + log_density
    weights = np.exp(log_posterior - log_posterior.max())
    return np.quantile(grid[1], [0.025, 0.5, 0.975], weights=weights, method="inverted_cdf")


@pytest.fixture(scope="module")
def check():
    return vb.check_priors(ridge_fit(PRIORS))


def test_every_variant_agrees_with_quadrature(check, grid):
    share = grid[2]
    exact = {
        "as fitted": log_prior(),
        "outside with median 3": log_prior(3),
        "outside with median 10": log_prior(10),
        "outside with median 300": log_prior(300),
        "transmission twice as wide": log_prior(sigma=0.5),
        # Flat in both logarithms, times the Jacobian that makes the share uniform.
        "outside share uniform on 0-1": np.log(np.maximum(share * (1 - share), 1e-300)),
    }
    assert list(check.answers["variant"]) == list(exact)
    assert {"fit", "reweighted", "refitted"} == set(check.answers["method"])
    for row in check.answers.itertuples():
        lower, median, upper = exact_quantiles(grid, exact[row.variant])
        assert abs(row.averted_percent - median) < 4 * row.averted_percent_mcse < 0.2 * (upper - lower), row
        ends = [row.averted_percent_lower, row.averted_percent_upper]
        assert ends == pytest.approx([lower, upper], abs=0.1 * (upper - lower)), row
    assert check.range("averted_percent")[1] == check.answers["averted_percent"][1]


def test_the_first_variant_is_the_projection_of_the_fit(check):
    projected = vb.project(ridge_fit(PRIORS)).summary.iloc[0]
    for name in ("averted", "averted_percent_upper", "break_even_tests", "break_even_tests_lower"):
        assert check.answers[name][0] == projected[name]


def test_the_split_of_local_and_outside_infection_rests_on_the_priors(check):
    assert {"outside", "share_outside"} <= set(check.rest_on_prior)
    assert "outside" in check.findings[0]


def test_a_variant_that_cannot_be_reweighted_is_listed_with_its_reason():
    with pytest.warns(vb.VivaxWarning, match="'outside with median 3' has no answer"):
        check = vb.check_priors(ridge_fit(PRIORS), refit=False)
    assert len(check.answers) == 6
    assert "outside with median 3" in check.failed
    failed = check.answers.query("method == 'failed'")
    assert failed[["averted_percent", "break_even_tests"]].isna().all(axis=None)
    assert "No answer for 'outside with median 3'" in repr(check)
    assert "The range lacks what could not be worked out: About 3 " in describe_averted_range(
        check, Words("en")
    )
    for lang in ("en", "ko"):
        section = Section("priors", Words(lang), synthetic=True)
        add_priors(section, check)
        table = next(block for block in section.blocks if block["kind"] == "table")
        assert len(table["rows"]) == 6
        assert table["rows"][1][1].text == "–"
        note = next(block["text"] for block in section.blocks if block["kind"] == "note")
        assert ("was not fitted again" in note) == (lang == "en")


def test_a_refit_that_cannot_be_made_is_a_failure_and_not_an_error(monkeypatch):
    fit = ridge_fit(PRIORS)

    def refuse(*_):
        raise vb.InputError("No starting particle can produce these counts.")

    monkeypatch.setattr(posteriors.fitting, "sample", refuse)
    check = vb.check_priors(fit)
    assert "No starting particle" in check.answers["reason"][1]
    assert check.answers["method"][1] == "failed"


def test_a_bounded_prior_is_fitted_again_and_so_are_the_travellers():
    priors = 'priors.outside = { distribution = "uniform", lower = 20, upper = 40 }\n'
    priors += 'priors.p = { distribution = "beta", alpha = 2, beta = 2 }\n'
    vb.register_simulator("ridge", Ridge)
    fit = chain_fit("beta_hv = 0.7", priors, "ridge", 500)
    found = posteriors.posteriors_under(fit, stated_variants(fit), 1000, seed=1)
    by_label = {each.variant.label: each for each in found.posteriors}
    lowest = by_label["outside with median 3"]
    travellers = by_label["p = 0.63, as in travellers"]
    assert lowest.method == travellers.method == "refitted"
    assert by_label["outside share uniform on 0-1"].method == "failed"
    outside = np.concatenate([found.fitted["outside"], found.added["outside"]])
    assert 2 < outside[lowest.weights > 0].min() < outside[lowest.weights > 0].max() < 4

    values = np.linspace(20, 40, 400)
    local = 0.7 * (0.63 + 0.5)
    level = values / (1 - local)
    cases = level + (100 - level) * local ** np.arange(1, 11)[:, None]
    likelihood = stats.nbinom.pmf(100, 10, 10 / (10 + cases)).prod(axis=0)
    assert travellers.weights @ outside == pytest.approx(np.average(values, weights=likelihood), abs=0.4)

    check = vb.check_priors(fit, draws=1000)
    assert check.fitted_p == np.median(sample_of(fit).values["p"])
    answers = check.answers.assign(averted_percent=[1, 2, 3, 5, np.nan, 99])
    assert replace(check, answers=answers).range("averted_percent") == (1, 5)


def test_the_command_gives_the_contracts_keys(command, tmp_path):
    ridge_fit(PRIORS).save(tmp_path / "fit.nc")
    status, out, _ = command("priors", tmp_path / "fit.nc", "--no-refit", "--json")
    printed = json.loads(out)
    assert status == 0
    assert {"parameter", "prior", "likelihood", "diagnosis"} <= printed["parameters"][0].keys()
    assert {"variant", "averted_percent", "break_even_tests"} <= printed["answers"][0].keys()
    assert printed["answers"][0]["variant"] == "as fitted"
    status, out, _ = command("priors", tmp_path / "fit.nc", "--no-refit")
    assert all(row["variant"] in out for row in printed["answers"])


def test_the_check_shows_itself_in_a_notebook(check):
    assert "outside with median 300" in check._repr_html_()
    assert "SYNTHETIC" in check._repr_html_()


def test_an_abc_fit_has_no_likelihood_to_scale_and_is_fitted_again_by_abc(monkeypatch):
    smc = ridge_fit(PRIORS)
    fit = vb.fit(smc.cases, model=smc.model, method="abc", particles=300, runs=2, budget=20_000)
    methods = []
    sample = posteriors.fitting.sample

    def record(problem, driver, method, *budget):
        methods.append(method)
        return sample(problem, driver, method, *budget)

    monkeypatch.setattr(posteriors.fitting, "sample", record)
    check = vb.check_priors(fit, draws=600)
    assert check.parameters["likelihood"].isna().all()
    assert "outside" in check.rest_on_prior
    assert set(methods) == {"abc"}
    assert check.answers["averted_percent"][1] > check.answers["averted_percent"][0] + 10


def test_a_study_is_kept_in_every_variant(grid, tmp_path):
    smc = ridge_fit(PRIORS)
    study = '[[study]]\nname = "Made up"\nquantity = "outside"\nestimate = 40\nlower = 8\nupper = 200\n'
    (tmp_path / "studies.toml").write_text(study)
    fit = vb.fit(smc.cases, model=smc.model, studies=tmp_path / "studies.toml", particles=1000, runs=2)
    row = vb.check_priors(fit).answers.iloc[1]
    log_study = stats.norm.logpdf(LOG_OUTSIDE, np.log(40), np.log(5) / 1.96).ravel()
    assert row["method"] == "refitted"
    median = exact_quantiles(grid, log_prior(3) + log_study)[1]
    assert row["averted_percent"] == pytest.approx(median, abs=4 * row["averted_percent_mcse"])


class Dying(Ridge):
    """`Ridge`, with futures whose last year is clear just if fewer than 20 a year came from outside."""

    follows_chains: ClassVar = True

    def chains(self, values, change, goal, rng):
        assert (np.max(change.outside[-1]), np.max(change.days_saved)) == (0, 0.5)
        cases = np.ones((len(values["outside"]), self.periods.years[-1] - goal.first_year + 1))
        cases[:, goal.year - goal.first_year] = values["outside"] >= 20
        return Chains(cases, cases, cases[:, 0], cases[:, 0])


def test_the_chance_of_elimination_is_weighted_as_the_draws_are(grid):
    vb.register_simulator("dying", Dying)
    check = vb.check_priors(chain_fit("", PRIORS, "dying", 1500))
    assert check.by == 2030
    for index, median in enumerate((30, 3, 10, 300)):
        weights = np.exp(grid[0] + log_prior(median))
        chance = np.average(np.exp(LOG_OUTSIDE).ravel() < 20, weights=weights)
        row = check.answers.iloc[index]
        assert row["elimination"] == pytest.approx(chance, abs=3 * row["elimination_mcse"] + 0.01)
        assert row["elimination_mcse"] < 0.05
