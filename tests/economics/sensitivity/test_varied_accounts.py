"""The varied accounts against closed forms, on simulators that are not ours."""

import numpy as np
import pytest

import vivax_bayes as vb
from tests.economics.chain import DISCOUNT, chain_fit, path
from vivax_bayes.economics.sensitivity.varied_accounts import VariedAccounts
from vivax_bayes.economics.settings import load_costs


def varied(fixed, settings, baseline="recalibrated", **options):
    study = VariedAccounts(chain_fit(fixed), load_costs("nhiih"), 10, 2, 1, baseline, **options)
    return study.accounts(settings)


@pytest.mark.parametrize("fixed", ["R = 1", "R = 0.6, outside = 40", "R = 0.875, outside = 12.5"])
@pytest.mark.parametrize("share", [0, 0.4, 0.8])
def test_another_outside_share_is_the_open_model_with_that_share(fixed, share):
    found = varied(fixed, {"share_outside": share})
    ratio = (1 - share) * 3.5 / 4
    assert found.cases_microscopy[0] == pytest.approx(100)
    assert found.cases_scenario[0] == pytest.approx(path(100 * share / (1 - ratio), ratio), rel=1e-5)


@pytest.mark.parametrize(("baseline", "growth"), [("recalibrated", 1), ("unrecalibrated", 5 / 4)])
def test_another_infectious_period_needs_no_tuners(baseline, growth):
    found = varied("R = 1", {"infectious_period": 5}, baseline)
    assert found.cases_microscopy[0] == pytest.approx(path(0, growth))
    assert found.cases_scenario[0] == pytest.approx(path(0, growth * 4.5 / 5))


def test_coverage_tests_a_case_and_the_comparator():
    found = varied("R = 1", {"coverage": 0.6, "tests_per_case": 3, "days_saved": 1}, already_tested=0.2)
    tested = path(0, 3.4 / 3.8)
    saving = 799.02 * (100 - tested) + (26.38 - 3 * 23.91) * (0.6 * tested - 20)
    assert found.net_saving[0, -1] == pytest.approx(saving @ DISCOUNT)


def test_more_days_than_the_period_are_refused_even_if_only_the_comparator_saves_them():
    with pytest.raises(vb.InputError, match="Keep days_saved below"):
        varied("R = 1", {"coverage": 0.1, "days_saved": 5}, already_tested=1)


def test_the_barest_simulator_varies_what_it_can_and_is_held_steady():
    with pytest.warns(vb.VivaxWarning, match="infectious_period and .* cannot vary"):
        found = vb.sensitivity(chain_fit("R = 1.1", simulator="bare"), future="steady", draws=8)
    level = 100 * 1.1**10
    ranking = found.ranking.set_index("parameter")
    tested = path(0, 3.5 / 4, level)
    at_most = (799.02 * (level - tested) + (26.38 - 245 * 23.91) * tested) @ DISCOUNT
    assert ranking.loc["tests_per_case", "net_saving_at_high"] == pytest.approx(at_most)
    assert ranking["rank_by_saving"].nsmallest(2).index.tolist() == ["tests_per_case", "days_saved"]


def test_the_value_of_knowing_the_tests_a_case_is_a_triangle(tmp_path):
    (tmp_path / "ranges.toml").write_text(
        "[ranges]\ntests_per_case = { between = [1, 21] }\nmicroscopy = { times = [0.9, 1.1] }"
    )
    found = vb.sensitivity(chain_fit("R = 0.6, outside = 40"), ranges=tmp_path / "ranges.toml", draws=200)
    tested = path(40 / 0.475, 0.525)
    price = 23.91 * tested @ DISCOUNT
    even = (799.02 * (100 - tested) + 26.38 * tested) @ DISCOUNT / price
    table = found.information.set_index("parameter")
    assert table.loc[["all", "tests_per_case"], "net_saving"].tolist() == pytest.approx(
        [price * (even - 1) ** 2 / 40] * 2, rel=0.02
    )
    assert table.index[table["informs"]].tolist() == ["all", "tests_per_case"]
    assert found.summary["p_net_saving"].tolist() == pytest.approx([1, (even - 1) / 20], abs=0.01)
    assert found.variance.set_index("parameter")["saving_total"].idxmax() == "tests_per_case"
    assert np.array_equal(found.paper["recalibrated"].iloc[-1:], [100])


def open_delay_fit(folder, beta_hv):
    (folder / "open.toml").write_text(
        f'simulator = "delay-extended"\nlikelihood = "negbin"\n'
        f"fixed = {{ beta_hv = {beta_hv}, outside = 100, initial_infections = 100, weather_weight = 0.3 }}\n"
        'priors.dispersion = { distribution = "lognormal", median = 1, sigma = 0.1 }'
    )
    cases = vb.Cases(vb.Periods.of_years(2001, 2018, "year"), np.full(18, 100.0), synthetic=True)
    return vb.fit(cases, model=folder / "open.toml", particles=50, runs=2)


def test_the_outside_share_agrees_with_solving_an_open_delay_model(tmp_path):
    """Two fits with different shares, each set to the other's. Their long-run level is O ÷ (1 - R)."""
    fits = [open_delay_fit(tmp_path, beta) for beta in (0.03, 0.06)]
    studies = [VariedAccounts(fit, load_costs("nhiih"), 10, 1, 1, "recalibrated") for fit in fits]
    for fit, one, other in zip(fits, studies, studies[::-1], strict=True):
        solved = one.accounts({})
        share = 1 - fit.posterior["reproduction"].values[0, 0, -1]
        assert solved.cases_microscopy[0, -1] == pytest.approx(100 / 0.96 / share, rel=0.03)
        moved = other.accounts({"share_outside": one.usual["share_outside"]})
        assert moved.averted_percent[0, -1] == pytest.approx(solved.averted_percent[0, -1], rel=0.06)


def test_a_fit_with_hardly_any_local_transmission_is_recalibrated_too(tmp_path, planned):
    fit = open_delay_fit(tmp_path, 0.0001)
    study = VariedAccounts(fit, load_costs("nhiih"), 10, 1, 1, "recalibrated")
    usual, moved = (study.accounts(settings) for settings in ({}, {"relapse_chance": 0.1}))
    assert moved.cases_microscopy == pytest.approx(usual.cases_microscopy)
    assert "30% of it (the model's weather_weight)" in " ".join(
        planned(fit, "[scenarios.a]\nwarming = 1").notes
    )
