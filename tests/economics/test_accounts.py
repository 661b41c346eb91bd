import numpy as np
import pandas as pd
import pytest

from vivax_bayes.economics.accounts import Accounts, Terms, label_cost_saving, quantile, ratio
from vivax_bayes.economics.dominance import dominance
from vivax_bayes.economics.settings import Costs

ROUND = {"microscopy": 10, "rdt": 20, "benefit": 30, "cost_per_patient": 510, "discount_rate": 0}


def accounts(microscopy, scenario, use=None, **prices):
    terms = Terms.from_costs(Costs(**ROUND | prices), **use or {})
    return Accounts(*(np.atleast_2d(np.array(x, float)) for x in (microscopy, scenario)), terms)


def test_a_case_worked_by_hand_with_discounting():
    found = accounts([100, 100], [80, 50], discount_rate=0.25)
    assert found.incremental_benefit[0] == pytest.approx([2400, 2400 + 1500 * 0.8])
    assert found.incremental_cost[0] == pytest.approx([1400, 1400 + 500 * 0.8])
    assert found.net_benefit[0, -1] == pytest.approx(1800)
    assert found.ibcr[0, -1] == pytest.approx(2)
    assert found.averted[0] == pytest.approx([20, 70])
    assert found.averted_percent[0] == pytest.approx([20, 35])
    assert found.medical_cost_microscopy[0, -1] == pytest.approx(510 * 180)
    assert found.medical_cost_scenario[0, -1] == pytest.approx(500 * 120)
    assert found.net_saving[0, -1] == pytest.approx(510 * 180 - 500 * 120)
    assert found.break_even_benefit[0, -1] == pytest.approx(15)
    assert found.break_even_rdt[0, -1] == pytest.approx(35)
    assert found.break_even_tests[0, -1] == pytest.approx((510 * 60 + 30 * 120) / (20 * 120))
    assert found.break_even_tests_paper[0, -1] == pytest.approx((10 * 60 + 30 * 120) / (20 * 120))


def test_a_comparator_with_tests_worked_by_hand():
    """Before, 40 of 100 patients are tested; after, all 90. Each takes 3 tests."""
    found = accounts([100], [90], {"already_tested": 0.4, "tests_per_case": 3})
    assert found.incremental_benefit.item() == 50 * 30
    assert found.incremental_cost.item() == 150 * 20 - 10 * 10
    assert found.net_saving.item() == (100 * 510 + 40 * 30) - (90 * 510 + 90 * 30)
    assert found.medical_cost_microscopy.item() == 60 * 510 + 40 * 500
    assert found.break_even_tests.item() == pytest.approx(6.6)


def test_no_number_of_tests_loses_if_fewer_are_used_than_before():
    assert accounts([100], [30], {"already_tested": 0.4}).break_even_tests.item() == np.inf
    assert np.isnan(accounts([100], [30], {"coverage": 0}).break_even_tests.item())


def test_coverage_extra_tests_and_other_spending():
    found = accounts([100], [80], {"coverage": 0.5, "tests_per_case": 3, "yearly_cost": 100})
    assert found.incremental_benefit.item() == 40 * 30
    assert found.incremental_cost.item() == 120 * 20 + 100 - 20 * 10
    assert found.medical_cost_scenario.item() == 40 * 510 + 40 * 500
    assert found.break_even_rdt.item() == pytest.approx((1200 + 200 - 100) / 120)


def test_saving_cost_is_best():
    found = accounts([100], [20])
    assert (found.incremental_cost.item(), found.net_benefit.item()) == (-400, 1000)
    assert found.ibcr.item() == np.inf
    assert found.chances() == {"p_beneficial": 1, "p_cost_saving": 1, "p_net_saving": 1}


def test_with_no_effect_the_ratio_is_benefit_over_price():
    found = accounts([70, 90], [70, 90], discount_rate=0.03)
    assert found.ibcr[0] == pytest.approx(1.5)
    assert (found.averted == 0).all()
    assert found.net_saving == pytest.approx(found.net_benefit)


def test_doing_nothing_has_no_ratio_and_is_not_beneficial():
    found = accounts([70], [70], {"coverage": 0})
    assert np.isnan([found.ibcr, found.break_even_benefit, found.break_even_rdt]).all()
    assert not any(found.chances().values())


@pytest.mark.parametrize(
    ("benefit", "cost", "expected"),
    [
        (6, 3, 2),
        (-6, 3, -2),
        (0, 3, 0),
        (6, 0, np.inf),
        (0, -3, np.inf),
        (-6, -3, 0.5),
        (-3, -6, 2),
        (-3, 0, 0),
    ],
)
def test_signs(benefit, cost, expected):
    assert ratio(np.array(benefit, float), np.array(cost, float)) == expected


def test_the_ratio_passes_one_just_where_net_benefit_passes_zero():
    benefit, cost = np.random.default_rng(0).integers(-5, 6, (2, 2000)).astype(float)
    assert ((ratio(benefit, cost) > 1) == (benefit > cost)).all()


def test_quantiles_put_cost_saving_on_top_and_agree_with_numpy():
    ratios = ratio(np.full(5, 6.0), np.array([-1, 6, 3, -2, 2.0]))
    assert [quantile(ratios, level) for level in (0, 0.5, 0.975)] == [1, 3, np.inf]
    draws = np.random.default_rng(1).normal(size=(101, 3))
    draws[:30, 0] = np.nan
    for level in (0.025, 0.5, 1):
        assert (quantile(draws, level) == np.nanquantile(draws, level, axis=0, method="inverted_cdf")).all()
    assert list(label_cost_saving(pd.DataFrame({"ibcr": [2, np.inf]}))["ibcr"]) == [2, "cost-saving"]


def test_dominance_by_hand():
    rivals = {
        "good": accounts([100], [50]),
        "twin": accounts([100], [50]),
        "weak": accounts([100], [90]),
        "dear": accounts([100], [10], {"yearly_cost": 40_000}),
        "elsewhere": accounts([100], [100], {"yearly_cost": 5_000}),
    }
    marks = dominance(rivals, dict.fromkeys(rivals, 0) | {"elsewhere": 1})
    assert [marks[name]["dominated_by"] for name in rivals] == ["", "", "good", "", "microscopy alone"]
    assert [marks[name]["p_best"] for name in rivals] == [0.5, 0.5, 0, 0, 0]
