"""Long or large problems, which start from a Gauss-Newton fit."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import vivax_bayes as vb
from tests.conjugate import exact
from vivax_bayes.inference.result import flatten_draws
from vivax_bayes.inference.samplers import checkpoints, initialisation
from vivax_bayes.inference.samplers.student import StudentT
from vivax_bayes.series.periods import Periods

WEEKS = Periods(np.datetime64("2008-01-06"), 520)
SMALL = {"model": "dde-seasons", "particles": 400, "runs": 2}


@pytest.fixture(scope="module")
def eight_years():
    parameters = {"initial_infections": 400, "multiplier": [1, 1.2, 0.8, 1, 1.1, 0.9, 1.2, 1]}
    return vb.simulate("dde-seasons", years="2011-2018", parameters=parameters)[["date", "cases"]]


@pytest.mark.parametrize("early", [7, 2, np.nan], ids=["alike", "misleading", "missing"])
def test_evidence_and_posterior_are_exact_whatever_the_early_years_say(conjugate, early):
    counts = np.random.default_rng(0).poisson(7, len(WEEKS)).astype(float)
    counts[:156] = early
    fit = vb.fit(vb.Cases(WEEKS, counts), model=conjugate[1])
    posterior, evidence = exact(counts)
    assert fit.diagnostics.log_evidence == pytest.approx(evidence, abs=0.05)
    assert stats.kstest(flatten_draws(fit.posterior["background"]), posterior.cdf).statistic < 0.035


def test_maximum_likelihood_gets_the_mean_of_all_the_years(conjugate):
    counts = np.repeat([2.0, 9.0], 260)
    best = vb.fit(vb.Cases(WEEKS, counts), model=conjugate[1], method="mle").posterior["background"]
    assert best.item() == pytest.approx(5.5, rel=1e-5)


def test_a_preconditioned_fit_agrees_with_tempering_from_the_prior(eight_years, monkeypatch):
    preconditioned = vb.fit(eight_years, **SMALL)
    monkeypatch.setattr(initialisation, "needs_preconditioning", lambda *_: False)
    plain = vb.fit(eight_years, **SMALL)
    assert preconditioned.diagnostics.solves < plain.diagnostics.solves
    assert preconditioned.diagnostics.log_evidence == pytest.approx(plain.diagnostics.log_evidence, abs=0.6)
    ours = preconditioned.summary()
    theirs = plain.summary()
    assert ((ours["median"] - theirs["median"]).abs() < 0.3 * theirs["sd"]).all()


def test_a_fit_interrupted_after_every_stage_equals_the_unbroken_one(eight_years, tmp_path, monkeypatch):
    settings = SMALL | {"model": "harmonic-seasons"}
    save = checkpoints.Checkpoint.save
    stops = []

    def interrupted(self, runs):
        save(self, runs)
        stops.append(min(run.beta for run in runs))
        raise KeyboardInterrupt

    monkeypatch.setattr(checkpoints.Checkpoint, "save", interrupted)
    while 1 not in stops:
        with pytest.raises(KeyboardInterrupt):
            vb.fit(eight_years, **settings, out=tmp_path / "fit.nc")
    assert stops[0] < 1
    monkeypatch.undo()  # runs that have not mixed may still have stages to come
    resumed = vb.fit(eight_years, **settings, out=tmp_path / "fit.nc")
    xr.testing.assert_equal(resumed.datatree, vb.fit(eight_years, **settings).datatree)


def test_the_student_t_is_scipys():
    rng = np.random.default_rng(0)
    ours = StudentT.fit(rng.standard_normal((50, 3)) @ rng.standard_normal((3, 3)) + 4)
    theirs = stats.multivariate_t(ours.centre, ours.root @ ours.root.T, df=ours.degrees_of_freedom, seed=rng)
    drawn = ours.draw(4000, rng)
    np.testing.assert_allclose(ours.log_density(drawn), theirs.logpdf(drawn))
    assert stats.ks_2samp(theirs.logpdf(drawn), theirs.logpdf(theirs.rvs(4000))).pvalue > 0.001


@pytest.mark.parametrize(("r_hat", "ess"), [(1.015, 2000), (1, 400)])
def test_runs_that_have_not_mixed_move_again_and_keep_their_evidence(conjugate, monkeypatch, r_hat, ess):
    monkeypatch.setattr(
        "vivax_bayes.inference.samplers.initialisation.needs_preconditioning", lambda *_: True
    )
    cases, model = conjugate

    def fitted(r_hat, ess):
        monkeypatch.setattr("vivax_bayes.inference.samplers.smc.worst_r_hat_and_ess", lambda *_: (r_hat, ess))
        return vb.fit(cases, model=model, runs=2)

    once = fitted(1, 2000)
    again = fitted(r_hat, ess)
    stats = [fit.datatree["sample_stats"] for fit in (once, again)]
    assert (stats[1]["stages"] - stats[0]["stages"]).values.tolist() == [4, 4]
    np.testing.assert_allclose(stats[1]["log_evidence"], stats[0]["log_evidence"], atol=1e-9)
    assert float(again.posterior["background"].std()) == pytest.approx(exact(cases.counts)[0].std(), rel=0.06)


def test_the_open_end_of_the_ridge_is_reached_from_a_nearly_closed_mode(real_data):
    """The chains of benchmarks/long_chains.py put 5.0 ± 0.6% of `outside` above 220. SMC's error is alike."""
    cases = vb.read_cases(real_data / "korea" / "malaria_kdca.csv").select("2014-2018").resized(252)
    fit = vb.fit(cases, real_data / "korea" / "temperature_daily.csv", model="dde-open", runs=2)
    assert float((fit.posterior["outside"] > 220).mean()) == pytest.approx(0.05, abs=0.025)
