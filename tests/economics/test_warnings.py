import warnings

import numpy as np
import pytest

import vivax_bayes as vb
from tests.economics.chain import chain_fit
from vivax_bayes.economics.ahead.futures import Futures
from vivax_bayes.economics.ahead.warnings import foregone_conclusion, past_cases
from vivax_bayes.economics.appraisal.overall import appraise
from vivax_bayes.economics.settings import Plan, Scenario, load_costs


def test_the_past_is_the_last_ten_years_with_gaps_filled_by_the_model():
    counts = (1000, 1000, *range(10, 90, 10), np.nan, 100)
    past = past_cases(Futures(chain_fit("R = 1, first = 77", counts=counts), 3, 2, 1))
    assert past.to_dict() == dict(zip(range(2013, 2023), [*range(10, 90, 10), 77, 100], strict=True))


@pytest.mark.parametrize(("outside", "explodes"), [(99, False), (200, True)])
def test_a_year_of_ten_times_the_worst_is_warned_of(outside, explodes):
    found = appraise({"a": chain_fit(f"R = 0.9, outside = {outside}")}, 1, draws=2)
    assert ("In 100% of the draws of a" in " ".join(found.nhiih.notes)) == explodes
    assert found.runaway == pytest.approx({"a": 2000 - 1900 * 0.9**20} if explodes else {})


def test_fits_that_end_in_different_years_are_warned_of_and_others_are_not():
    with warnings.catch_warnings():
        warnings.simplefilter("error", vb.VivaxWarning)
        warnings.filterwarnings("ignore", ".*not converged")
        vb.project([chain_fit("R = 1"), chain_fit("R = 1")], draws=1)
        with pytest.raises(vb.VivaxWarning, match="different years"):
            vb.project([chain_fit("R = 1"), chain_fit("R = 1", counts=(100,) * 9)], draws=1)


@pytest.mark.parametrize(
    ("scenario", "already", "benefit", "settled"),
    [
        ({}, 0, 26.38, True),
        ({}, 0.5, 26.38, True),
        ({}, 0.5, 60, False),  # each averted case forgoes more benefit than its microscopy cost
        ({}, 1, 26.38, False),
        ({}, 0, 20, False),
        ({"tests_per_case": 2}, 0, 26.38, False),
        ({"yearly_cost": 1}, 0, 26.38, False),
        ({"outside": 2}, 0, 26.38, False),
    ],
)
def test_where_the_prices_alone_ensure_a_net_benefit(scenario, already, benefit, settled):
    plan = Plan(already_tested=already, scenarios={"a": Scenario(**scenario)})
    assert (
        bool(foregone_conclusion(plan, load_costs("nhiih").model_copy(update={"benefit": benefit})))
        == settled
    )


def test_a_projection_from_an_unfinished_season_says_so(example):
    counts = example[0].select("2019-2021").resized(130)
    fit = vb.fit(counts, model="renewal", particles=60, runs=1)
    with pytest.warns(vb.VivaxWarning, match="renewal ends within 2021"):
        vb.project(fit, draws=4)
