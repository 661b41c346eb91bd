import arviz as az
import numpy as np
import pytest
from scipy import stats

import vivax_bayes as vb
from tests.conjugate import exact
from vivax_bayes.assessment import criteria
from vivax_bayes.assessment.comparison import rank
from vivax_bayes.inference.result import flatten_draws


def test_loo_and_waic_agree_with_arviz(fitted):
    row = vb.compare([fitted("dde-seasons"), fitted()]).table.set_index("model").loc["dde-seasons"]
    opened = az.from_netcdf(fitted("dde-seasons"))
    loo = az.loo(opened, pointwise=True, reff=1)
    assert row["elpd_loo"] == pytest.approx(loo.elpd_loo if hasattr(az, "waic") else loo.elpd, abs=0.01)
    assert row["pareto_k_max"] == pytest.approx(float(loo.pareto_k.max()), abs=0.02)
    if hasattr(az, "waic"):
        assert row["elpd_waic"] == pytest.approx(az.waic(opened).elpd_waic, abs=1e-6)


def test_criteria_equal_a_conjugate_models_closed_forms(conjugate):
    cases, model = conjugate
    fit = vb.fit(cases, model=model)
    counts = cases.counts
    seen = np.flatnonzero(np.isfinite(counts))
    later = np.isfinite(counts) & (np.arange(60) >= 10)
    whole = exact(counts)[1]
    left_out = [whole - exact(np.delete(counts, week))[1] for week in seen]
    pointwise = flatten_draws(fit.datatree["log_likelihood"]["cases"])
    np.testing.assert_allclose(criteria.psis_loo(pointwise)[0], left_out, atol=0.02)
    assert criteria.waic(pointwise).sum() == pytest.approx(sum(left_out), abs=0.1)
    assert criteria.evidence(fit, later)[0] == pytest.approx(whole - exact(counts[:10])[1], abs=0.15)
    ahead = [exact(counts[: week + 1])[1] - exact(counts[:week])[1] for week in np.flatnonzero(later)]
    np.testing.assert_allclose(criteria.leave_future_out(fit, 10), ahead, atol=0.06)
    best = stats.poisson.logpmf(counts[later], counts[later].mean()).sum()
    assert criteria.maximise_likelihood(fit, later) == pytest.approx((best, 1))


def test_models_that_score_different_weeks_are_aligned_aloud(fitted, caplog):
    caplog.set_level("INFO", "vivax_bayes")
    found = vb.compare([fitted("renewal"), fitted(), fitted("dde-seasons")])
    table = found.table.set_index("model")
    assert "All are compared on the 157 from 2018-12-30" in caplog.text
    assert (table.index[0], found.strength, found.aligned) == ("dde-seasons", "strong", True)
    assert table["weight"].sum() == pytest.approx(1)
    assert "feeds-on-counts" in table["flags"]["renewal"]
    assert table["parameters"].to_dict() == {"dde-seasons": 10, "dde-negbin": 5, "renewal": 11}
    with pytest.warns(vb.VivaxWarning, match="LOO and WAIC are not valid"):
        vb.compare([fitted("renewal"), fitted("renewal")], by="loo")


def test_one_model_twice_is_a_tie_and_a_point_estimate_ranks_by_aic(fitted):
    assert vb.compare([fitted(), fitted()]).strength == "none"
    found = vb.compare([fitted(), fitted(method="mle")])
    assert found.criterion == "aic"
    assert found.table["aic_diff"].max() < 0.1


def test_leave_future_out_prefers_the_true_model(fitted):
    found = vb.compare([fitted(), fitted("dde-seasons")], by="lfo")
    assert found.table["model"][0] == "dde-seasons"
    assert found.table["elpd_lfo_diff"][1] < 0


def test_what_cannot_be_compared_is_refused(fitted, example):
    shorter = vb.fit(*example, model="dde-negbin", years="2018-2019", particles=100, runs=2)
    for fits, words in (
        ([fitted()], "two or more"),
        ([fitted(), shorter], "same --years"),
        ([fitted(), fitted(method="abc")], "no information criterion"),
    ):
        with pytest.raises(vb.InputError, match=words):
            vb.compare(fits)


def test_on_real_weeks_the_seasons_model_wins_and_is_calibrated(real_data):
    files = real_data / "korea" / "malaria_kdca.csv", real_data / "korea" / "temperature_daily.csv"
    fits = [
        vb.fit(*files, model=name, years="2014-2018", runs=2)
        for name in ("dde-poisson", "dde-negbin", "dde-seasons")
    ]
    table = vb.compare(fits).table
    assert table["model"].tolist() == ["dde-seasons", "dde-negbin", "dde-poisson"]
    assert table["elpd_loo_diff"][1] <= -60
    assert table["max_log_likelihood"].is_monotonic_decreasing
    assert 0.85 <= vb.check(fits[2]).coverage <= 0.96


def test_ranking_by_evidence_alone_gives_what_a_comparison_does(fitted):
    fits = [vb.load_fit(fitted(name)) for name in ("dde-negbin", "dde-seasons")]
    quick = rank(fits)
    whole = vb.compare(fits)
    assert quick.table.drop(columns="flags").equals(whole.table[quick.table.columns.drop("flags")])
    assert (quick.verdict, "aic" in quick.table) == (whole.verdict, False)
    assert rank([fits[0], vb.load_fit(fitted(method="mle"))]).criterion == "aic"
