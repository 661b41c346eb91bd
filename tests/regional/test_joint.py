"""The regions' joint model, against SciPy's densities and the moments of its prior."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import vivax_bayes as vb
from tests.regional import made_up
from vivax_bayes.regional.joint_analysis import build_joint_problem, joint_paths, season_table
from vivax_bayes.regional.reader import read_places

LOCAL = ("beta_hv", "initial_infections", "background", "outside")
CLOSED_DAYS = {"2015-02-15": 3, "2015-09-27": 2, "2016-02-07": 3, "2016-05-01": 2, "2016-09-11": 3}


@pytest.fixture(scope="module")
def cases():
    cases = made_up.regions(np.random.default_rng(0), "dde-open", 2, 2)[0]
    cases["West"].counts[30:33] = np.nan
    return cases


def joint_problem(cases, model="dde-open", **weathers):
    return build_joint_problem(read_places(cases, None, {}), weathers, vb.load_model(model))


def test_the_likelihood_is_the_sum_of_each_regions_with_its_own_level_year_and_weather(cases, example):
    warm = replace(example[1], first=np.datetime64("2015-01-01"), temperature=example[1].temperature + 2)
    joint = joint_problem(cases, West=warm)
    values = joint.space.draw(3, np.random.default_rng(1))
    model = joint.model
    total = 0
    for index, (local, weather) in enumerate(
        zip(cases.values(), (None, joint.regions[1].weather), strict=True)
    ):
        region_values = {
            name: values[f"{name}_of_{index}" if name in LOCAL else name] for name in model.priors
        }
        region_values["multiplier"] = (
            region_values["multiplier"] * values["regional_multiplier"][:, [index, 2 + index]]
        )
        region_values["shift"] = region_values["shift"] + values["regional_shift"][:, [index, 2 + index]]
        mean = model.simulator(vb.Timeline(local.periods, local.counts, weather), model.fixed).expected(
            region_values
        )
        for sunday, closed_days in CLOSED_DAYS.items():
            week = np.searchsorted(local.periods.starts, np.datetime64(sunday))
            put_off = mean[:, week] * values["holiday_delay"] * (closed_days - 1) / 5
            mean[:, week] -= put_off
            mean[:, week + 1] += put_off
        size = values["dispersion"][:, None]
        total += np.nansum(stats.nbinom.logpmf(local.counts, size, size / (size + mean)), axis=1)
    assert joint.log_likelihood(values) == pytest.approx(total)
    assert joint_problem(cases).log_likelihood(values) != pytest.approx(total)


def test_a_new_year_is_partly_common_to_the_regions(cases):
    joint = joint_problem(cases)
    rng = np.random.default_rng(0)
    values = joint.space.draw(20_000, rng)
    values["multiplier_sd"][:] = 0.4
    values["regional_multiplier_sd"][:] = 0.3
    future = joint.continued(156)
    north, west = (
        future.of_region(later, index) for later in [future.space.adapt(values, rng)] for index in (0, 1)
    )
    logs = np.log([north["multiplier"][:, 2], west["multiplier"][:, 2]])
    assert np.cov(logs) == pytest.approx(np.array([[0.25, 0.16], [0.16, 0.25]]), abs=0.01)
    assert west["multiplier_sd"] == pytest.approx(0.5)
    assert np.array_equal(west["multiplier"][:, :2], joint.of_region(values, 1)["multiplier"])


def test_regions_share_september_and_the_holidays_delay_which_months_go_without(cases):
    assert {"september", "holiday_delay"} <= joint_problem(cases).space.columns.keys()
    monthly = joint_problem(made_up.regions(np.random.default_rng(0), "dde-open", 2, 2, "month")[0])
    values = monthly.space.draw(2, np.random.default_rng(0))
    assert "holiday_delay" not in values
    assert np.isfinite(monthly.log_likelihood(values)).all()


def test_a_models_own_shift_is_kept(cases):
    assert "shift" not in joint_problem(cases, vb.load_model("dde-open").fixing({"shift": 5})).model.priors
    timed = joint_problem(cases).model
    assert joint_problem(cases, timed).model.text == timed.text


def test_the_regions_futures_rise_and_fall_together():
    cases, truth = made_up.regions(rng := np.random.default_rng(0), "dde-open", 2, 2)
    known = {
        f"{name}_of_{index}": local[name] for index, local in enumerate(truth.values()) for name in LOCAL
    }
    known |= {name: x for name, x in truth["North"].items() if name not in LOCAL}
    departures = [local["multiplier"] / known["multiplier"] for local in truth.values()]
    known |= {
        "regional_multiplier": np.stack(departures, axis=2).reshape(1, -1),
        "wander_sd": np.full(1, 0.01),
        "september": np.ones(1),
    }

    late = np.stack([local["shift"] - known["shift"] for local in truth.values()], axis=2).reshape(1, -1)
    known |= {"regional_shift": late, "shift_sd": np.ones(1), "regional_shift_sd": np.ones(1)}

    def correlation(common, regional):
        spreads = {"multiplier_sd": np.full(1, common), "regional_multiplier_sd": np.full(1, regional)}
        return stats.spearmanr(
            joint_paths(joint_problem(cases), known | spreads, 52, rng).sum(axis=2)
        ).statistic

    assert correlation(0.8, 0.001) > 0.5
    assert correlation(0.001, 0.8) == pytest.approx(0, abs=0.06)


def test_the_years_outlook_adds_what_is_in_to_what_will_come():
    periods = vb.Periods.of_years(2020, 2021, "month").resized(18)
    none = np.nan
    rows = {"old": [2.0] * 18, "new": [none] * 12 + [1] * 6}
    places = read_places({name: vb.Cases(periods, np.array(row)) for name, row in rows.items()}, None, {})
    counts = np.zeros((100, 2, 24))
    counts[..., :18] = np.nan_to_num(places.counts)
    counts[:, 0, -1] = np.arange(100)
    table = season_table(places, counts, 50).set_index("location")
    columns = ["year", "last_year", "so_far", "lower", "upper", "chance_above", "chance_above_last"]
    assert table.loc["old", columns].tolist() == [2021, 24, 12, 16, 106, 0.61, 0.87]
    assert table.loc["total", ["so_far", "median"]].tolist() == [18, 67]
    assert table["last_year"].isna().tolist() == [False, True, True]


@pytest.mark.parametrize("model", ["renewal", "harmonic"])
def test_a_model_without_a_level_of_its_own_is_refused(cases, model):
    with pytest.raises(vb.InputError, match="cannot be fitted jointly"):
        joint_problem(cases, model)


def test_too_many_regions_are_refused(cases):
    with pytest.raises(vb.InputError, match=r"40 regions over 2 years .* yearly counts"):
        joint_problem({f"r{index}": cases["North"] for index in range(40)})


def test_regions_with_different_spans_are_laid_on_one_and_absence_is_not_zero(cases):
    places = read_places({"North": cases["North"], "West": cases["West"].select("2016")}, None, {})
    late = places.periods.year == 2016
    assert np.isnan(places.counts[1, ~late]).all()
    assert np.array_equal(places.counts[1, late], cases["West"].counts[late])


def test_weeks_and_months_are_not_mixed(cases):
    monthly = made_up.regions(np.random.default_rng(0), "dde-open", 2, 1, "month")[0]["North"]
    with pytest.raises(vb.InputError, match="one calendar"):
        read_places({"North": cases["North"], "West": monthly}, None, {})
