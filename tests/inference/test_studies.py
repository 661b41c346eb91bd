"""Studies fitted together with the counts, against closed forms and reweighting by hand."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import vivax_bayes as vb
from tests.conjugate import CONSTANT_RATE, exact
from vivax_bayes.assessment import criteria
from vivax_bayes.economics.appraisal.outside_infection import _model_support
from vivax_bayes.inference import fitting
from vivax_bayes.inference.conflict import find_conflicts
from vivax_bayes.inference.result import problem_of
from vivax_bayes.inference.samplers.checkpoints import Checkpoint
from vivax_bayes.inference.samplers.preconditioning.gauss_newton import ModeFinder
from vivax_bayes.inference.samplers.tempering import Run

pytestmark = pytest.mark.filterwarnings("ignore::vivax_bayes.VivaxWarning")

# With no infections, the counts say nothing of p or the betas. So their posteriors are the studies' alone.
SHARE = CONSTANT_RATE + 'priors.p = { distribution = "beta", alpha = 2, beta = 3 }\n'
PRODUCT = CONSTANT_RATE + 'priors.beta_hv = { distribution = "lognormal", median = 0.02, sigma = 0.5 }\n'
SURVEY = {"name": "Survey", "quantity": "p", "events": 30, "trials": 50}
RATE = {"name": "Rate", "quantity": "background", "estimate": 6.0, "lower": 5.0, "upper": 7.2}
SIZE = {"particles": 600, "runs": 2}


@pytest.fixture
def counts(conjugate):
    return conjugate[0]


@pytest.fixture
def model(tmp_path):
    def write(text=SHARE):
        (tmp_path / "model.toml").write_text(text)
        return tmp_path / "model.toml"

    return write


def draws_of(fit, name):
    return fit.posterior[name].values.ravel()


def assert_follows(draws, distribution):
    assert draws.mean() == pytest.approx(distribution.mean(), abs=0.15 * distribution.std())
    assert draws.std() == pytest.approx(distribution.std(), rel=0.12)


def test_a_conjugate_study_gives_the_closed_form_with_its_evidence_and_conflict(counts, model, tmp_path):
    vb.fit(counts, model=model(), studies=[SURVEY], out=tmp_path / "fit.nc", **SIZE)
    fit = vb.load_fit(tmp_path / "fit.nc")
    predictive = stats.betabinom(50, 2, 3)
    assert_follows(draws_of(fit, "p"), stats.beta(32, 23))
    evidence = exact(counts.counts)[1] + predictive.logpmf(30)
    assert fit.diagnostics.log_evidence == pytest.approx(evidence, abs=0.2)
    row = fit.conflicts.iloc[0]
    assert row["found_by"] == "refitting"
    assert row["conflict_p"] == pytest.approx(2 * predictive.sf(30) + predictive.pmf(30), abs=0.07)
    assert row["without"] == pytest.approx(stats.beta(2, 3).median(), abs=0.03)


def test_a_study_has_the_effect_of_reweighting_by_hand(conjugate):
    counts, model = conjugate
    posterior, evidence = exact(counts.counts)
    rate = posterior.ppf((np.arange(20_000) + 0.5) / 20_000)
    error = stats.lognorm(np.log(7.2 / 5) / 3.92, scale=rate)
    weights = error.pdf(6.0)
    fit = vb.fit(counts, model=model, studies=[RATE], **SIZE)
    mean = np.average(rate, weights=weights)
    sd = np.sqrt(np.average((rate - mean) ** 2, weights=weights))
    assert abs(mean - posterior.mean()) > 0.5 * sd
    assert_follows(draws_of(fit, "background"), stats.norm(mean, sd))
    assert fit.diagnostics.log_evidence == pytest.approx(evidence + np.log(weights.mean()), abs=0.15)
    assert fit.conflicts["conflict_p"][0] == pytest.approx(2 * error.cdf(6.0).mean(), rel=0.25)


@pytest.mark.parametrize("method", ["smc", "abc"])
def test_a_study_of_a_derived_quantity_gives_the_closed_form(counts, model, method):
    # beta_product is 0.0355 × beta_hv. The study's log has the prior's SD, and says that beta_hv is 0.04.
    ends = 0.0355 * 0.04 * np.exp([0, -0.98, 0.98])
    study = dict(zip(("estimate", "lower", "upper"), ends, strict=True), name="S", quantity="beta_product")
    fit = vb.fit(counts, model=model(PRODUCT), method=method, budget=40_000, studies=[study], **SIZE)
    assert_follows(np.log(draws_of(fit, "beta_hv")), stats.norm(np.log(0.02 * 0.04) / 2, 0.5 / 2**0.5))
    assert fit.conflicts["conflict_p"][0] == pytest.approx(2 * stats.norm.sf(np.log(2) / 0.5**0.5), abs=0.08)


def test_maximum_likelihood_includes_studies_and_least_squares_refuses_them(counts, model):
    fit = vb.fit(counts, model=model(), method="mle", studies=[SURVEY], particles=200, runs=1)
    assert draws_of(fit, "p") == pytest.approx([0.6], abs=1e-3)
    assert np.isnan(fit.conflicts["conflict_p"][0])
    seen = counts.counts[np.isfinite(counts.counts)]
    best = stats.poisson.logpmf(seen, seen.mean()).sum() + stats.binom.logpmf(30, 50, 0.6)
    assert criteria.maximise_likelihood(fit, problem_of(fit).scored)[0] == pytest.approx(best, abs=1e-3)
    with pytest.raises(vb.InputError, match="Least squares cannot weigh"):
        vb.fit(counts, model=model(), method="least-squares", studies=[SURVEY])


def test_the_search_for_modes_sees_a_strong_study(counts, model):
    study = SURVEY | {"events": 5750, "trials": 8970}
    finder = ModeFinder(
        fitting.build_problem(counts, None, model(), studies=[study]), np.random.default_rng(0)
    )
    mode = finder.find_modes()[0]
    column = finder.space.columns["p"].start
    share = 5752 / 8975
    assert mode.position[column] == pytest.approx(special.logit(share), abs=0.005)
    assert mode.precision[column, column] == pytest.approx(8975 * share * (1 - share), rel=0.02)


def test_conflict_p_is_uniform_for_studies_that_agree_with_the_truth(counts, model):
    """Each pair of studies is drawn from a truth that is drawn from the prior. Posteriors are exact."""
    rng = np.random.default_rng(0)
    problem = fitting.build_problem(counts, None, model())

    def posterior(problem):
        events = sum(study.events for study in problem.studies)
        trials = sum(study.trials for study in problem.studies)
        return {"p": rng.beta(2 + events, 3 + trials - events, 1000)}

    found = []
    for truth in rng.beta(2, 3, 300):
        tables = [
            SURVEY | {"name": str(n), "trials": n, "events": int(rng.binomial(n, truth))} for n in (40, 300)
        ]
        joined = problem.with_studies(fitting.read_studies(tables))
        found.append(find_conflicts(joined, posterior(joined), posterior))
    small, large = zip(*found, strict=True)
    assert np.mean([conflict.found_by == "reweighting" for conflict in small]) > 0.8
    assert {conflict.found_by for conflict in large} == {"refitting"}
    for conflicts in (small, large):
        assert stats.kstest([conflict.conflict_p for conflict in conflicts], "uniform").pvalue > 0.01


def test_a_precise_study_in_conflict_is_flagged_though_the_fit_agrees_with_it(conjugate):
    counts, model = conjugate
    study = RATE | {"estimate": 5.0, "lower": 4.95, "upper": 5.05}
    with pytest.warns(vb.VivaxWarning, match="'Rate' .* CONFLICTS"):
        fit = vb.fit(counts, model=model, studies=[study], particles=200, runs=2)
    assert draws_of(fit, "background").mean() == pytest.approx(5, abs=0.05)
    assert fit.conflicts["conflict_p"][0] < 0.001
    assert fit.conflicts["without"][0] == pytest.approx(exact(counts.counts)[0].median(), abs=0.1)


@pytest.mark.parametrize("source", ["synthetic", "real"])
def test_the_travellers_share_of_short_latencies_is_flagged(source, request):
    if source == "real":
        counts = request.getfixturevalue("real_data") / "korea" / "malaria_kdca.csv"
    else:
        counts = vb.simulate("dde-negbin", years="2021-2022", parameters={"p": 0.15})[["date", "cases"]]
    travellers = SURVEY | {"events": 575, "trials": 897}
    fit = vb.fit(counts, model="dde-negbin", studies=[travellers], particles=150, runs=1)
    assert fit.conflicts["conflict_p"][0] < 0.001


@pytest.mark.parametrize("weeks", [59, 10])  # reweighting is enough for the one, and not for the other
def test_an_update_keeps_the_studies(counts, model, weeks):
    first = vb.fit(counts.resized(weeks), model=model(), studies=[SURVEY], **SIZE)
    update = vb.update(first, counts)
    assert not update.refitted
    assert update.fit.studies == first.studies
    assert_follows(draws_of(update.fit, "p"), stats.beta(32, 23))
    evidence = exact(counts.counts)[1] + stats.betabinom.logpmf(30, 50, 2, 3)
    assert update.fit.diagnostics.log_evidence == pytest.approx(evidence, abs=0.25)


def test_an_update_replaces_or_removes_studies_and_compare_refuses_the_difference(counts, model):
    first = vb.fit(counts, model=model(), studies=[SURVEY], **SIZE)
    other = vb.update(first, counts, studies=[SURVEY | {"events": 10}])
    assert other.refitted == "the studies changed"
    assert_follows(draws_of(other.fit, "p"), stats.beta(12, 43))
    none = vb.update(first, counts, studies=[]).fit
    assert_follows(draws_of(none, "p"), stats.beta(2, 3))
    for fit in (other.fit, none):
        with pytest.raises(vb.InputError, match="different studies"):
            vb.compare([first, fit])
        assert _model_support(first, fit) is None
    renamed = vb.update(first, counts, studies=[SURVEY | {"name": "Renamed"}]).fit
    assert vb.compare([first, renamed]).verdict.startswith("The counts and studies cannot choose")
    assert _model_support(first, renamed).log_bayes_factor == 0


def test_evidence_given_the_first_periods_still_scores_the_studies(counts, model):
    fit = vb.fit(counts, model=model(), studies=[SURVEY], **SIZE)
    later = problem_of(fit).scored & (np.arange(60) >= 15)
    expected = exact(counts.counts)[1] - exact(counts.counts[:15])[1] + stats.betabinom.logpmf(30, 50, 2, 3)
    assert criteria.evidence(fit, later).value == pytest.approx(expected, abs=0.3)


def test_a_checkpoint_notices_studies_that_were_added_changed_or_removed(counts, model, tmp_path):
    choices = [[], [SURVEY], [SURVEY | {"bias_sd": 0.1}]]
    digests = [fitting.build_problem(counts, None, model(), studies=each).digests for each in choices]
    for saved, resumed in [(0, 1), (1, 2), (1, 0)]:
        checkpoint = Checkpoint(tmp_path / "checkpoint", digests[saved])
        checkpoint.save([Run(np.zeros((2, 2)), np.zeros(2), np.zeros(2), 0, 0)])
        with pytest.raises(vb.InputError, match="differs from this fit in its studies"):
            replace(checkpoint, digests=digests[resumed]).load(Run)


def test_the_pymc_model_has_the_studies(counts, model):
    graph = vb.pymc_model(counts, model=model(), studies=[SURVEY])
    value = graph["studies"].eval({graph["p"]: 0.4, graph["background"]: 7.0}, mode="FAST_COMPILE")
    assert value == pytest.approx(stats.binom.logpmf(30, 50, 0.4))
