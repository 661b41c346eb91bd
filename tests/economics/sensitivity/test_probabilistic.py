import re

import numpy as np
import pytest

import vivax_bayes as vb
from tests.economics.chain import DISCOUNT, chain_fit, path

UNSURE = 'priors.first = { distribution = "uniform", lower = 10, upper = 500 }'


@pytest.fixture
def analyse(tmp_path):
    def run(fit, ranges, **options):
        (tmp_path / "ranges.toml").write_text(f"[ranges]\n{ranges}")
        return vb.sensitivity(fit, ranges=tmp_path / "ranges.toml", **options)

    return run


def test_the_joint_draws_use_each_posterior_draw_twice_and_span_each_range(analyse):
    fit = chain_fit("R = 1", UNSURE)
    plane = analyse(fit, "rdt = { between = [10, 30] }", draws=20).plane
    averted = vb.project(fit, draws=20).draws["averted"]
    assert np.sort(plane["averted"]) == pytest.approx(np.sort(averted).repeat(2))
    assert np.floor(2 * (np.sort(plane["rdt"]) - 10)).tolist() == list(range(40))


def test_swings_and_tails_of_a_gain_that_is_linear_in_a_price(analyse):
    """Net benefit is uniform, so its extreme 1% hold 1 - 0.99³ of the variance."""
    found = analyse(
        chain_fit("R = 1"), "rdt = { between = [0, 100] }\ncoverage = { times = [0.9999, 1] }", draws=500
    )
    tested = path(0, 3.5 / 4) @ DISCOUNT
    top = found.ranking.iloc[0]
    assert top["swing"] == pytest.approx(100 * tested)
    assert top["net_saving_q75"] - top["net_saving_q25"] == pytest.approx(50 * tested)
    assert top[["rank", "rank_by_ibcr", "rank_by_saving"]].tolist() == [1, 1, 1]
    gaining = found.summary["break_even_rdt"][0] / 100
    assert found.tails["variance"] == pytest.approx(1 - 0.99**3, rel=0.02)
    assert found.tails["evpi"] == pytest.approx(1 - (1 - 0.01 / gaining) ** 2, rel=0.02)
    curve = found.acceptability.iloc[20]
    even = gaining + curve["case_value"] * (100 * DISCOUNT.sum() - tested) / tested / 100
    assert curve["p_joint"] == pytest.approx(even, abs=0.002)


def test_beside_the_paper_tests_a_case_stay_at_one(analyse):
    ranges = "rdt = { between = [0, 100] }\ntests_per_case = { between = [1, 20] }"
    found = analyse(chain_fit("R = 1"), ranges, draws=100)
    assert found.paper["recalibrated"].iloc[-1] == pytest.approx(found.summary["break_even_rdt"][0], abs=0.5)
    assert re.search("so in 7[34]% of those", " ".join(found.notes))


def test_the_tail_of_the_savings_regret_is_that_of_the_last_year(analyse):
    """The saving is uniform and mostly positive, so the regret rises evenly from the break-even tests."""
    found = analyse(chain_fit("R = 1"), "tests_per_case = { between = [1, 41] }", draws=500)
    losing = (41 - found.summary["break_even_tests"][0]) / 40
    assert found.tails["saving_evpi"] == pytest.approx(1 - (1 - 0.01 / losing) ** 2, rel=0.02)


def test_only_a_steady_future_is_said_to_be_held(analyse):
    for future in ("fitted", "steady"):
        found = analyse(chain_fit("R = 1"), "rdt = { between = [10, 30] }", draws=2, future=future)
        assert ("is held steady" in " ".join(found.notes)) == (future == "steady")
