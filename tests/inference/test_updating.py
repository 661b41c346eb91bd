from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import vivax_bayes as vb
from tests.conjugate import exact
from vivax_bayes.series.periods import Periods

SIZE = {"particles": 400, "runs": 2}


def assert_alike(updated, refit):
    ours, theirs = (fit.summary().set_index("parameter") for fit in (updated, refit))
    error = np.sqrt(ours["sd"] ** 2 / ours["ess"] + theirs["sd"] ** 2 / theirs["ess"])
    assert ((ours["mean"] - theirs["mean"]).abs() < 4.5 * error).all()
    assert updated.diagnostics.log_evidence == pytest.approx(refit.diagnostics.log_evidence, abs=0.8)


def test_weekly_updates_across_the_turn_of_a_year_agree_with_a_refit(example):
    cases, weather = example
    fit = vb.fit(cases.resized(104), weather, **SIZE)
    for weeks in (108, *range(126, 134)):
        updated = vb.update(fit, cases.resized(weeks), weather)
        assert not updated.refitted
        fit = updated.fit
    assert fit.posterior["year"].values.tolist() == [2018, 2019, 2020]
    assert_alike(fit, vb.fit(cases.resized(133), weather, **SIZE))


def test_the_new_file_may_hold_only_the_new_weeks(fitted, example):
    whole = vb.update(fitted(), *example, years="2018-2022")
    only_new = vb.update(fitted(), example[0].select(2022), example[1])
    assert only_new.fit.posterior.equals(whole.fit.posterior)
    assert whole.moved["shift"].abs().max() == abs(whole.moved["shift"][0])


def test_surprising_weeks_are_said_and_force_a_refit(example):
    cases, weather = example
    fit = vb.fit(cases, weather, model="dde-poisson", years="2018-2020", **SIZE)
    surge = cases.select(2021)
    with pytest.warns(vb.VivaxWarning, match="outside the old fit's"):
        updated = vb.update(fit, replace(surge, counts=surge.counts * 30), weather, accept_changes=True)
    assert "too few of its particles" in updated.refitted
    assert "Refitted" in str(updated)
    assert updated.new_periods["outside"].sum() > 15


def test_a_fit_without_particles_is_made_afresh(fitted, example):
    updated = vb.update(fitted(method="mle"), *example, years="2018-2022")
    assert "cannot be updated step by step" in updated.refitted
    assert updated.fit.method == "mle"


def test_weeks_of_another_calendar_are_refused(fitted):
    with pytest.raises(vb.InputError, match="do not line up"):
        vb.update(fitted(), vb.Cases(Periods(np.datetime64("2022-01-03"), 4), np.ones(4)))


def test_ordinary_weeks_only_reweight_until_half_the_sample_is_spent_and_stay_exact(conjugate):
    cases, model = conjugate
    fit = vb.fit(cases.resized(6), model=model, particles=2000, runs=2)
    shares = []
    solves = []
    for weeks in range(7, 45, 2):
        fit = vb.update(fit, cases.resized(weeks)).fit
        posterior, evidence = exact(cases.counts[:weeks])
        rates = fit.posterior["background"].values
        assert stats.kstest(rates.ravel(), posterior.cdf).statistic < 0.05
        assert fit.diagnostics.log_evidence == pytest.approx(evidence, abs=0.1)
        shares.append(2000 / (np.unique(rates[0], return_counts=True)[1] ** 2).sum())
        assert fit.diagnostics.ess < 1.25 * 4000 * shares[-1]
        solves.append(fit.diagnostics.solves)
    assert min(shares) >= 0.5
    assert 10 < solves.count(4000) < len(solves)
