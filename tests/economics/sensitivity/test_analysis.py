import numpy as np
import pytest

import vivax_bayes as vb
from vivax_bayes.economics.ahead.futures import Futures
from vivax_bayes.economics.sensitivity.ranges import load_ranges
from vivax_bayes.economics.sensitivity.recalibration import Recalibration
from vivax_bayes.economics.sensitivity.varied_accounts import VariedAccounts
from vivax_bayes.economics.settings import load_costs


@pytest.fixture(scope="module")
def fit(fitted):
    return vb.load_fit(fitted())


@pytest.fixture(scope="module")
def found(fit):
    return vb.sensitivity(fit, draws=32)


def study(fit, baseline):
    return VariedAccounts(fit, load_costs("nhiih"), 10, 16, 1, baseline)


def test_the_middle_of_every_range_is_the_projection(fit, found):
    projected = vb.project(fit, draws=32).summary.iloc[0]
    middles = (
        found.curves.query("parameter not in ['tests_per_case', 'share_outside']").groupby("parameter").nth(4)
    )
    assert middles["net_benefit"].to_numpy() == pytest.approx(np.full(8, projected["net_benefit"]))
    assert found.summary.loc[0, "break_even_rdt_upper"] == projected["break_even_rdt_upper"]


def test_a_few_draws_chosen_among_many_have_their_median(fit):
    few = VariedAccounts(fit, load_costs("nhiih"), 10, 5, 1, "recalibrated", among=105).accounts({})
    savings = vb.project(fit, draws=105).draws["net_saving"]
    assert few.net_saving[:, -1] == pytest.approx(np.sort(savings)[10::21])
    with pytest.raises(vb.InputError, match="among 4"):
        vb.sensitivity(fit, draws=5, among=4)


def test_heat_maps_without_time_saved_are_benefit_over_price(found):
    edge = found.heat_maps.query("days_saved == 0")
    benefit = edge["value"].where(edge["against"] == "benefit", 26.38)
    assert len(edge) == 18
    assert edge["ibcr"].to_numpy() == pytest.approx(benefit / 23.91)


def test_the_tables_agree_with_the_joint_draws(found):
    plane = found.plane
    share = (plane["net_benefit"] > 0).mean()
    assert list(found.acceptability["p_joint"].iloc[[0, -1]]) == [share, (plane["net_saving"] > 0).mean()]
    assert found.acceptability["p_joint"].is_monotonic_increasing
    evpi = plane["net_benefit"].clip(lower=0).mean() - max(plane["net_benefit"].mean(), 0)
    assert found.information["net_benefit"][0] == pytest.approx(evpi)
    values = found.information["net_saving"]
    errors = found.information["net_saving_se"]
    assert values.between(0, values[0] + 3 * np.hypot(errors, errors[0])).all()
    assert (plane.query("net_benefit < 0").eval("rdt * tests_per_case > benefit")).all()
    assert found.ranking["swing"].is_monotonic_decreasing


def test_the_value_of_knowing_the_benefit_matches_the_closed_form(fit, tmp_path):
    """With one draw, net benefit is linear in the benefit, and the expected loss is a triangle."""
    (tmp_path / "ranges.toml").write_text("[ranges]\nbenefit = { between = [0, 100] }")
    total = vb.project(fit, draws=1).summary.iloc[0]
    loss = total["incremental_cost"] * total["break_even_benefit"] / 200
    found = vb.sensitivity(fit, ranges=tmp_path / "ranges.toml", draws=1)
    assert found.information["net_benefit"][1] == pytest.approx(loss, rel=1e-3)


def test_recalibration_keeps_the_baseline_and_the_other_way_does_not(fit):
    usual = study(fit, "recalibrated").accounts({})
    kept, loose = (
        study(fit, way).accounts({"infectious_period": 5}) for way in ("recalibrated", "unrecalibrated")
    )
    assert kept.cases_microscopy == pytest.approx(usual.cases_microscopy, rel=0.02)
    assert (loose.cases_microscopy[:, 1:] > 1.2 * usual.cases_microscopy[:, 1:]).all()
    assert (kept.ibcr[:, -1] < usual.ibcr[:, -1]).all()
    assert (loose.ibcr[:, -1] > usual.ibcr[:, -1]).all()


def test_each_remedy_keeps_what_it_says(fit):
    futures = Futures(fit, 10, 16, 1)
    anchor = Recalibration(futures, "beta_hv")
    everyone = np.arange(16)
    longer = {"gamma": np.full(16, 1 / 5)}
    recalibrated = anchor.recalibrated(everyone, longer)
    assert recalibrated.values["beta_hv"] == pytest.approx(futures.values["beta_hv"] * 4 / 5, rel=0.03)
    assert recalibrated.baseline == pytest.approx(futures.baseline)
    later = anchor.recalibrated(everyone, {"tau_s": np.full(16, 40.0)})
    assert later.baseline_transmitted[:, -1] == pytest.approx(futures.baseline_transmitted[:, -1], rel=0.2)
    rescaled = anchor.rescaled(everyone, longer)
    assert rescaled.weights[:, 0] * rescaled.baseline_transmitted[:, 3] == pytest.approx(
        futures.baseline_transmitted[:, 3]
    )


def test_a_fit_of_one_year_is_recalibrated_too(example):
    short = vb.fit(*example, model="dde-seasons", years="2019", particles=100, runs=2)
    usual, moved = (study(short, "recalibrated").accounts(x) for x in ({}, {"infectious_period": 3}))
    assert moved.cases_microscopy[:, :3] == pytest.approx(usual.cases_microscopy[:, :3], rel=0.05)


def test_renewal_fits_vary_what_they_can(fitted):
    fit = vb.load_fit(fitted("renewal"))
    with pytest.warns(vb.VivaxWarning, match="short_latency and relapse_chance cannot vary"):
        assert len(vb.sensitivity(fit, draws=4, horizon=2).ranking) == 8
    usual = study(fit, "recalibrated").accounts({"days_saved": 0})
    kept, loose = (
        study(fit, way).accounts({"infectious_period": 5, "days_saved": 1})
        for way in ("recalibrated", "unrecalibrated")
    )
    assert kept.cases_microscopy == pytest.approx(usual.cases_microscopy)
    assert loose.cases_scenario == pytest.approx(usual.cases_scenario)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("benfit = { times = [1, 2] }", "Did you mean 'benefit'"),
        ("coverage = { between = [1, 0] }", "the lower first"),
        ("coverage = { times = [0.5, 2] }", "0.5 to 2 is out of range"),
        ("", "nothing here can vary"),
    ],
)
def test_bad_ranges_are_refused(tmp_path, line, message):
    (tmp_path / "ranges.toml").write_text(f"[ranges]\n{line}")
    with pytest.raises(vb.InputError, match=message):
        load_ranges(tmp_path / "ranges.toml", {"coverage": 1})


def test_saving_more_than_the_infectious_period_is_refused(fit):
    with pytest.raises(vb.InputError, match="Keep days_saved below"):
        study(fit, "recalibrated").accounts({"days_saved": 4.5})


def test_a_brief_analysis_agrees_with_the_whole_where_they_meet(fitted, tmp_path):
    (tmp_path / "r.toml").write_text(
        "[ranges]\ninfectious_period = { between = [3, 5] }\nshort_latency = { times = [0.7, 1.3] }"
    )
    whole, brief = (
        vb.sensitivity(fitted(), ranges=tmp_path / "r.toml", draws=4, brief=x) for x in (False, True)
    )
    assert list(brief.ranking["parameter"]) == ["infectious_period"]
    ends = whole.ranking.set_index("parameter").loc["infectious_period"]
    for end in ("net_saving_at_low", "net_saving_at_high"):
        assert brief.ranking[end][0] == pytest.approx(ends[end], rel=0.02)
    assert [len(x) for x in (brief.curves, brief.heat_maps, brief.variance, brief.paper)] == [3, 0, 0, 0]


def test_a_spread_latency_can_be_shortened_past_its_waits(tmp_path):
    """Of these 12 days, 10 are the waits that spread it, so 8.4 could not keep the same spread."""
    (tmp_path / "m.toml").write_text(
        'simulator = "delay-extended"\nlikelihood = "negbin"\nfixed = { tau_s = 12, tau_s_sd = 6 }\n'
        'priors.dispersion = { distribution = "lognormal", median = 1, sigma = 0.1 }'
    )
    (tmp_path / "r.toml").write_text("[ranges]\nshort_latency = { times = [0.7, 1.3] }")
    cases = vb.Cases(vb.Periods.of_years(2018, 2020, "year"), np.full(3, 200.0), synthetic=True)
    fit = vb.fit(cases, model=tmp_path / "m.toml", particles=50, runs=2)
    row = vb.sensitivity(fit, ranges=tmp_path / "r.toml", draws=2).ranking.iloc[0]
    assert row["net_saving_at_low"] == pytest.approx(row["net_saving_at_high"], rel=0.1)
