"""Numbers that a user can quote, against answers worked by hand, with no sampling."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from vivax_bayes.economics.accounts import FAN, INTERVAL, Accounts, Terms, interval
from vivax_bayes.economics.ahead.futures import days_gained
from vivax_bayes.economics.elimination import chances
from vivax_bayes.economics.military import strategies
from vivax_bayes.economics.military.posterior import _log_sd
from vivax_bayes.economics.priors.answers import weighted_quantiles
from vivax_bayes.economics.sensitivity import deterministic, information
from vivax_bayes.economics.sensitivity.probabilistic import ProbabilisticAnalysis
from vivax_bayes.economics.sensitivity.ranges import Range
from vivax_bayes.economics.settings import Costs
from vivax_bayes.economics.verdict import judge
from vivax_bayes.transmission.simulator import Chains, Goal

COSTS = Costs(microscopy=10, rdt=20, benefit=30, cost_per_patient=510, discount_rate=0)


def accounts_of(scenario_cases, costs=COSTS, **use):
    cases = np.array(scenario_cases, float)
    return Accounts(np.full_like(cases, 100), cases, Terms.from_costs(costs, **use))


def test_the_quantiles_of_1_to_200():
    quantiles = interval("x", np.arange(200.0, 0, -1), FAN)
    assert quantiles == {"x": 100, "x_lower": 5, "x_upper": 195, "x_q25": 50, "x_q75": 150}


def test_weighted_quantiles_skip_the_weight_of_unknown_draws():
    quantiles = weighted_quantiles("x", np.array([1, 2, 3, np.nan]), np.array([1, 1, 8, 90.0]), INTERVAL)
    assert quantiles == {"x": 3, "x_lower": 1, "x_upper": 3}


def test_repricing_keeps_the_use_of_tests():
    use = {"coverage": 0.5, "already_tested": 0.1, "tests_per_case": 3, "yearly_cost": 7}
    dearer = accounts_of([[80]], **use).repriced(COSTS.model_copy(update={"rdt": 40}))
    # 40 - 10 more patients have 3 tests each, and 20 cases need no microscopy.
    assert dearer.incremental_cost.item() == pytest.approx(30 * 3 * 40 + 7 - 200)
    assert dearer.break_even_rdt.item() == pytest.approx((30 * 30 + 200 - 7) / 90)


def test_the_three_chances_are_told_apart():
    # With c cases, the cost is 70c - 1000, net benefit 1000 - 40c, the saving 51000 - 540c.
    shares = accounts_of([[10], [20], [90], [100]], tests_per_case=3).chances()
    assert shares == {"p_cost_saving": 0.25, "p_beneficial": 0.5, "p_net_saving": 0.75}


def test_a_currency_converts_every_price_and_no_rate():
    costs = COSTS.model_copy(update={"cost_per_patient_rdt": 400, "discount_rate": 0.03, "price_year": 2019})
    won = costs.converted("KRW", 1000)
    assert (won.rdt, won.cost_per_patient_rdt, won.discount_rate, won.price_year) == (2e4, 4e5, 0.03, 2019)


def test_days_gained_from_half_tested_to_all():
    # The mean period falls from 3.5 days to 3, and a seventh of 4 days is taken off.
    assert days_gained(1.0, 1.0, 0.5, np.array([4.0])) == pytest.approx([4 / 7])


def test_the_verdict_is_by_the_worst_prices():
    cheap = pd.DataFrame({"prices": "cheap", "net_saving": np.ones(100)})
    dear = pd.DataFrame({"prices": "dear", "net_saving": np.arange(100.0) - 9.5})
    judgement = judge(pd.concat([cheap, dear]).assign(model="m", net_benefit=-1.0))
    assert (judgement.least_chance, judgement.most_chance) == (0.9, 1)
    assert (judgement.verdict, judgement.paper_verdict) == ("likely", "unlikely")


def test_multiples_of_a_negative_value_are_put_in_order():
    assert Range(times=(0.5, 2)).ends(-10) == (-20, -5)


def test_the_tornado_ranks_each_measure_by_its_own_swing():
    curves = pd.DataFrame(
        {
            "parameter": ["rdt"] * 3 + ["benefit"] * 3,
            "value": [1, 2, 3, 10, 20, 30],
            "net_benefit": [5.0, 4, 3, 0, 9, 1],
            "ibcr": [np.inf, 2, 1, 1, 50, 2],
            "net_saving": [30.0, 20, 10, 100, 101, 102],
            "break_even_tests_per_year": [6.0, 5, 4, 7, 8, 9],
        }
    )
    table = deterministic.ranking(curves, {"rdt": 2, "benefit": 20})
    columns = ["parameter", "low", "high", "swing", "rank", "rank_by_ibcr", "rank_by_saving"]
    assert table[columns].to_numpy().tolist() == [["benefit", 10, 30, 9, 1, 2, 2], ["rdt", 1, 3, 2, 2, 1, 1]]
    assert table["net_saving_at_high"].tolist() == [102, 10]
    assert table["net_benefit_median"].tolist() == [1, 4]


def test_the_value_of_perfect_information_and_its_error():
    # Adopting is best on average, so the losses are 0, 0, 0 and 4.
    value = information.evpi(np.array([[3.0], [3], [3], [-4]]))
    assert value.value == pytest.approx([1])
    assert value.error == pytest.approx([np.sqrt(3) / 2])


def test_acceptability_values_discounted_averted_cases_up_to_their_treatment():
    costs = COSTS.model_copy(update={"benefit": 0, "microscopy": 0, "discount_rate": 0.5})
    accounts = accounts_of([[100, 50]], costs)
    study = SimpleNamespace(draws=1, accounts=lambda settings, index: accounts_of([[100, 100]], costs))
    curve = ProbabilisticAnalysis(study, {"rdt": (1, 2)}, seed=1).acceptability(accounts)
    # Tests cost 20 * (100 + 50 / 1.5) and avert 50 / 1.5 cases, so each must be worth 80.
    assert curve["p_usual"].tolist() == (curve["case_value"] > 80).tolist()
    assert curve["case_value"].iloc[[0, 1, -1]].tolist() == pytest.approx([0, 0.51, 510])
    assert not curve["p_joint"].any()


def test_elimination_in_four_futures():
    cases = np.array([[0, 0, 0, 0, 0], [1, 0, 0, 0, 2], [3, 0, 1, 0, 0], [4, 4, 4, 4, 4]], float)
    outside = np.zeros_like(cases)
    outside[2, 2] = 1
    chains = Chains(cases, outside, np.array([0, 0, 0.5, np.inf]), np.array([0, 0, 0.2, 0.6]))
    tables = chances._scenario_tables(chains, Goal(2023, 2021, 2021), np.array([False, False]), {}, {})
    summary = tables.summary.iloc[0]
    assert summary[["probability", "p_three_years", "p_only_outside"]].tolist() == [0.5, 0.25, 0.75]
    assert summary["likely_year"] == 2022  # exactly half have had three clear years by 2024
    assert np.isnan(summary["reduction_needed"])
    assert summary["reduction_needed_with_outside"] == 0.6
    assert tables.yearly["cases_mean"].tolist() == [2, 1, 1.25, 1, 1.5]
    assert tables.yearly["outside_mean"].tolist() == [0, 0, 0.25, 0, 0]
    assert tables.curve["probability"].iloc[[0, 49, 50, 100]].tolist() == [0.5, 0.5, 0.75, 0.75]


def test_a_military_strategy_in_four_draws():
    columns = strategies._outcome_columns(np.array([1.0, 2, 3, 4]), np.array([5.0, 10, 15, 40]), 10)
    assert (columns["averted"], columns["ratio"], columns["ratio_upper"]) == (2, 1, 4)
    assert columns["probability"] == 0.5


def test_a_band_of_transmission_holds_its_lower_edge_and_gives_a_median():
    bands = strategies._ratio_by_band(np.array([1.0, 2, 9, 7]), np.array([0.5, 0.6, 0.9, 2]))
    assert bands == [
        {"R_0_squared": "0.5 to 1", "share": 0.75, "ratio": 2},
        {"R_0_squared": "over 2", "share": 0.25, "ratio": 7},
    ]


def test_the_military_verdicts_give_the_least_and_the_greatest_probability():
    table = pd.DataFrame({"strategy": "u3", "demand": "fevers", "probability": [0.9, 0.6], "ratio": [3, 2]})
    row = strategies._verdicts(table.assign(ratio_lower=0.5, ratio_upper=9)).iloc[0]
    assert row[["least_probability", "most_probability", "ours"]].tolist() == [0.6, 0.9, "probably above 1"]


def test_the_spread_is_that_of_the_positive_draws_logarithms():
    assert _log_sd(np.array([0, 1, np.e**4])) == pytest.approx(2)
