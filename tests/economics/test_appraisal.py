import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vivax_bayes as vb
from tests.economics.chain import DISCOUNT, chain_fit, path
from vivax_bayes.economics.appraisal.outside_infection import interpret_bayes_factor
from vivax_bayes.economics.appraisal.overall import appraise
from vivax_bayes.economics.settings import RapidTestUse
from vivax_bayes.economics.verdict import Judgement, judge, verdict

GRID = np.geomspace(0.01, 2000, 4000)


def prior(median, sigma):
    return f'priors.outside = {{ distribution = "lognormal", median = {median}, sigma = {sigma} }}'


def yearly(outside):
    """The fitted years' cases at R = 0.9, for each number of outside infections."""
    return path(outside[:, None] / 0.1, 0.9)


def exact(median):
    """The log evidence and the median share from outside, by quadrature. The dispersion is near 10."""
    likelihood = stats.nbinom.logpmf(100, 10, 10 / (10 + yearly(GRID))).sum(axis=1)
    mass = np.exp(likelihood) * stats.norm.pdf(np.log(GRID), np.log(median), 1) * np.log(GRID[1] / GRID[0])
    middle = GRID[[np.searchsorted(mass.cumsum(), mass.sum() / 2)]]
    return np.log(mass.sum()), (middle / yearly(middle).mean()).item()


@pytest.fixture(scope="module")
def found():
    opened = chain_fit("R = 0.9", prior(5, 1), particles=1000)
    other = chain_fit("R = 1.1", simulator="bare")
    return appraise({"other": other, "shut": chain_fit("R = 1"), "ajar": opened}, 1, draws=2000)


def test_the_open_fit_is_as_fitted_and_its_closed_twin_is_steady(found):
    sides = found.outside_infection.sides
    assert sides[["side", "model", "future", "prices"]].to_numpy().tolist() == [
        [*side, prices]
        for prices in ("nhiih", "hira")
        for side in (("open", "ajar", "fitted"), ("closed", "shut", "steady"))
    ]
    tested = path(0, 3.5 / 4)
    assert sides["averted"][1] == pytest.approx(1000 - tested.sum())
    assert sides["net_saving"][3] == pytest.approx((583.39 * 100 - 594.32 * tested) @ DISCOUNT)
    assert found.outside_infection.contested_tests == tuple(sides["break_even_tests"][:2])
    assert (found.foregone, found.runaway) == (True, {})


def test_the_odds_and_the_share_agree_with_quadrature(found):
    closed = stats.nbinom.logpmf(100, 10, 10 / 110) * 10
    assert found.outside_infection.support.log_bayes_factor == pytest.approx(exact(5)[0] - closed, abs=0.15)
    assert found.outside_infection.share["posterior"] == pytest.approx(exact(5)[1], rel=0.03)


def test_bands_of_the_share_hold_their_own_draws(found):
    bands = found.outside_infection.by_share
    assert bands["reliable"].tolist() == [True, True, False, False]
    assert bands["probability"].sum() == pytest.approx(1)
    assert bands["share_upper"][0] < 0.1 <= bands["share_lower"][1]
    assert bands["averted_percent"][0] > bands["averted_percent"][1]


def test_without_both_kinds_of_fit_there_is_no_analysis_of_outside_infection():
    alone = appraise({"a": chain_fit("R = 0.6, outside = 40")}, 1, draws=4)
    assert (alone.outside_infection, alone.judgement) == (None, None)


def test_the_verdict_turns_at_each_price_lists_break_even():
    fits = {"a": chain_fit("R = 0.6, outside = 40")}
    tested = path(40 / 0.475, 0.525)
    hira, nhiih = (
        (case * (100 - tested) + benefit * tested) @ DISCOUNT / (23.91 * tested @ DISCOUNT)
        for case, benefit in ((583.39, 12.98), (799.02, 26.38))
    )
    numbers = (0.99 * hira, 1.01 * hira, 0.99 * nhiih, 1.01 * nhiih)
    judgements = [appraise(fits, 1, draws=4, use=RapidTestUse(per_case=n)).judgement for n in numbers]
    assert [each.verdict for each in judgements] == ["very_likely", "depends", "depends", "unlikely"]
    assert judgements[1].driver == "prices"


def test_the_saving_curves_by_hand():
    curves = appraise(
        {"a": chain_fit("R = 0.6, outside = 40")}, 1, draws=4, use=RapidTestUse(per_year=1e5)
    ).curves
    tested = path(40 / 0.475, 0.525)
    gain = (799.02 * (100 - tested) + 26.38 * tested) @ DISCOUNT
    for unit, tests_in_one in (("tests_per_year", DISCOUNT.sum()), ("tests_per_case", tested @ DISCOUNT)):
        curve = curves[curves["unit"] == unit]
        np.testing.assert_allclose(
            curve["net_saving"], gain - 23.91 * tests_in_one * curve["tests"], atol=1e-3
        )
    assert curves["tests"].max() > 1e5


@pytest.mark.parametrize(
    ("given", "tests", "expected"),
    [
        ("likely", 2, "likely"),
        ("very_likely", 4, "depends"),
        ("unlikely", 19, "depends"),
        ("unlikely", 21, "unlikely"),
        ("unclear", 10, "unclear"),
    ],
)
def test_a_verdict_that_another_prior_would_turn_depends_on_it(given, tests, expected):
    judgement = Judgement(given, 0, 1, None, "unclear").allowing_for_priors(tests, (3, 20))
    assert (judgement.verdict, judgement.driver) == (expected, "priors" if expected == "depends" else None)


@pytest.mark.parametrize(
    ("factor", "error", "favours", "strength"),
    [(2.5, 0, None, "none"), (4, 0, "open", "weak"), (4, 0.8, None, "none"), (1 / 25, 1, "closed", "strong")],
)
def test_bayes_factors_in_words(factor, error, favours, strength):
    support = interpret_bayes_factor(np.log(factor), error)
    assert (support.favours, support.strength) == (favours, strength)
    assert support.probability == pytest.approx(factor / (1 + factor))


@pytest.mark.parametrize(
    ("chances", "expected"),
    [
        ((1, 0.95), "very_likely"),
        ((1, 0.75), "likely"),
        ((0.75, 0.7), "depends"),
        ((0.7, 0.2), "unclear"),
        ((0.25, 0), "unlikely"),
    ],
)
def test_a_gain_is_likely_only_under_every_assumption(chances, expected):
    assert verdict(chances) == expected


@pytest.mark.parametrize(
    ("savings", "expected"),
    [
        ((30, 40, 50, 60), ("very_likely", 1, 1, None)),
        ((-9, -8, 50, 60), ("depends", 0, 1, "model")),
        ((-9, -8, 50, -9), ("depends", 0, 1, "model")),
        ((40, -9, 60, -9), ("depends", 0, 1, "prices")),
        ((1, 1, 1, 1), ("unclear", 0.5, 0.5, None)),
    ],
)
def test_the_judgement_names_its_driver(savings, expected):
    keys = [(model, prices) for model in "ab" for prices in "xy"]
    rows = [(*key, x + d, -1) for key, x in zip(keys, savings, strict=True) for d in (-2, -1, 1, 2)]
    found = judge(pd.DataFrame(rows, columns=["model", "prices", "net_saving", "net_benefit"]))
    assert (found.verdict, found.least_chance, found.most_chance, found.driver) == expected
    assert found.paper_verdict == "unlikely"


def test_one_best_fit_has_no_odds_and_no_bands():
    closed = chain_fit("R = 1")
    sampled = chain_fit("R = 0.9", prior(5, 1), particles=1000)
    best = vb.fit(sampled.cases, model=sampled.model, method="mle", runs=2)
    asked = appraise({"open": best, "closed": closed}, 1, draws=20).outside_infection
    assert (asked.by_share.empty, asked.support) == (True, None)
