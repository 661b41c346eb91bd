"""The regions' joint model, against SciPy's densities and the moments of its prior."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import vivax_bayes as vb
from tests.regional import made_up
from vivax_bayes.regional.gathering import gather
from vivax_bayes.regional.seasons import joint_paths, pose_jointly

OWN = ("beta_hv", "initial_infections", "background", "outside")


@pytest.fixture(scope="module")
def cases():
    cases = made_up.regions(np.random.default_rng(0), "dde-open", 2, 2)[0]
    cases["West"].counts[30:33] = np.nan
    return cases


def posed(cases, model="dde-open", **weathers):
    return pose_jointly(gather(cases, None, {}), weathers, vb.load_model(model))


def test_the_likelihood_is_the_sum_of_each_regions_with_its_own_level_year_and_weather(cases, example):
    warm = replace(example[1], first=np.datetime64("2015-01-01"), temperature=example[1].temperature + 2)
    joint = posed(cases, West=warm)
    values, model, total = joint.space.draw(3, np.random.default_rng(1)), joint.model, 0
    for at, (own, weather) in enumerate(zip(cases.values(), (None, joint.regions[1].weather), strict=True)):
        mine = {name: values[f"{name}_of_{at}" if name in OWN else name] for name in model.priors}
        mine["multiplier"] = mine["multiplier"] * values["regional_multiplier"][:, [at, 2 + at]]
        mean = model.simulator(vb.Timeline(own.periods, own.counts, weather), model.fixed).expected(mine)
        size = values["dispersion"][:, None]
        total += np.nansum(stats.nbinom.logpmf(own.counts, size, size / (size + mean)), axis=1)
    assert joint.log_likelihood(values) == pytest.approx(total)
    assert posed(cases).log_likelihood(values) != pytest.approx(total)


def test_a_new_year_is_partly_common_to_the_regions(cases):
    joint, rng = posed(cases), np.random.default_rng(0)
    values = joint.space.draw(20_000, rng)
    values["multiplier_sd"][:], values["regional_multiplier_sd"][:] = 0.4, 0.3
    future = joint.continued(156)
    north, west = (future.of_region(later, at) for later in [future.space.adapt(values, rng)] for at in (0, 1))
    logs = np.log([north["multiplier"][:, 2], west["multiplier"][:, 2]])
    assert np.cov(logs) == pytest.approx(np.array([[0.25, 0.16], [0.16, 0.25]]), abs=0.01)
    assert west["multiplier_sd"] == pytest.approx(0.5)
    assert np.array_equal(west["multiplier"][:, :2], joint.of_region(values, 1)["multiplier"])


def test_a_pooled_shift_is_departed_from_by_adding(cases):
    joint = posed(cases, "dde-seasons")
    values = joint.space.draw(5, np.random.default_rng(0))
    assert joint.of_region(values, 1)["shift"] == pytest.approx(
        values["shift"] + values["regional_shift"][:, [1, 3]]
    )


def test_the_regions_futures_rise_and_fall_together(cases):
    joint, rng = posed(cases), np.random.default_rng(0)
    known = made_up.SHARED | {f"{name}_of_{at}": own[at] for name, own in made_up.OWN.items() for at in (0, 1)}
    known |= {"multiplier_sd": 0.6, "regional_multiplier_sd": 0.01, "wander_sd": 0.01}
    values = {name: np.full_like(x, known.get(name, 1)) for name, x in joint.space.draw(2, rng).items()}
    totals = joint_paths(joint, values, 52, rng).sum(axis=2)
    assert stats.spearmanr(totals).statistic > 0.5


@pytest.mark.parametrize("model", ["renewal", "harmonic"])
def test_a_model_without_a_level_of_its_own_is_refused(cases, model):
    with pytest.raises(vb.InputError, match="cannot be fitted jointly"):
        posed(cases, model)


def test_too_many_regions_are_refused(cases):
    with pytest.raises(vb.InputError, match=r"40 regions over 2 years .* yearly counts"):
        posed({f"r{at}": cases["North"] for at in range(40)})


def test_regions_with_different_spans_are_laid_on_one_and_absence_is_not_zero(cases):
    places = gather({"North": cases["North"], "West": cases["West"].select("2016")}, None, {})
    late = places.periods.year == 2016
    assert np.isnan(places.counts[1, ~late]).all()
    assert np.array_equal(places.counts[1, late], cases["West"].counts[late])


def test_weeks_and_months_are_not_mixed(cases):
    monthly = made_up.regions(np.random.default_rng(0), "dde-open", 2, 1, "month")[0]["North"]
    with pytest.raises(vb.InputError, match="one calendar"):
        gather({"North": cases["North"], "West": monthly}, None, {})
