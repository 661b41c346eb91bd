import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vivax_bayes as vb
from tests.economics.chain import DISCOUNT, chain_fit, path
from vivax_bayes.economics.appraisal.outside_infection import cases_to_trace, interpret_bayes_factor
from vivax_bayes.economics.appraisal.overall import appraise
from vivax_bayes.economics.verdict import judge, verdict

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


def test_reweighting_agrees_with_quadrature(found):
    closed = stats.nbinom.logpmf(100, 10, 10 / 110) * 10
    assert found.outside_infection.support.log_bayes_factor == pytest.approx(exact(5)[0] - closed, abs=0.15)
    rows = found.outside_infection.by_prior.query("reliable")
    assert len(rows) >= 4
    assert rows["share"].is_monotonic_increasing
    for row in rows.itertuples():
        evidence, share = exact(5 * row.factor)
        assert row.prior_median == 5 * row.factor
        assert row.log_bayes_factor == pytest.approx(evidence - closed, abs=0.2)
        assert row.share == pytest.approx(share, rel=0.04)
    assert found.outside_infection.share["posterior"] == pytest.approx(exact(5)[1], rel=0.03)


def test_weights_that_degenerate_give_no_answer():
    fits = {"open": chain_fit("R = 0.9", prior(10, 0.2), particles=1000), "closed": chain_fit("R = 1")}
    rows = appraise(fits, 1, draws=2000).outside_infection.by_prior
    assert rows["reliable"].tolist() == [False, False, True, False, False]
    assert rows.query("not reliable")[["share", "averted", "log_bayes_factor"]].isna().all(axis=None)


def test_bands_of_the_share_hold_their_own_draws(found):
    bands = found.outside_infection.by_share
    assert bands["reliable"].tolist() == [True, True, False, False]
    assert bands["probability"].sum() == pytest.approx(1)
    assert bands["share_upper"][0] < 0.1 <= bands["share_lower"][1]
    assert bands["averted_percent"][0] > bands["averted_percent"][1]


def test_without_both_kinds_of_fit_there_is_no_analysis_of_outside_infection():
    alone = appraise({"a": chain_fit("R = 0.6, outside = 40")}, 1, draws=4)
    tested = path(40 / 0.475, 0.525)
    by_hira = (583.39 * (100 - tested) + 12.98 * tested) @ DISCOUNT / (23.91 * tested @ DISCOUNT)
    assert alone.outside_infection is None
    assert alone.judgement.safe_tests == pytest.approx(by_hira)
    assert (alone.judgement.verdict, alone.judgement.paper_verdict) == ("very_likely", "depends")
    assert alone.judgement.driver == "tests_per_case"


@pytest.mark.parametrize(
    ("factor", "error", "favours", "strength"),
    [(2.5, 0, None, "none"), (4, 0, "open", "weak"), (4, 0.8, None, "none"), (1 / 25, 1, "closed", "strong")],
)
def test_bayes_factors_in_words(factor, error, favours, strength):
    support = interpret_bayes_factor(np.log(factor), error)
    assert (support.favours, support.strength) == (favours, strength)
    assert support.probability == pytest.approx(factor / (1 + factor))


def test_the_sample_to_trace_is_the_textbooks():
    assert [cases_to_trace(share) for share in (0.45, 0.1, 0.9)] == [97, 62, 62]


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
        ((30, 40, 50, 60), ("very_likely", 1, 28, None)),
        ((9, 40, 50, 60), ("very_likely", 1, 7, "tests_per_case")),
        ((-9, -8, 50, 60), ("depends", 0, -11, "model")),
        ((-9, 40, -9, 60), ("depends", 0, -11, "prices")),
        ((1, 1, 1, 1), ("unclear", 0.5, -1, None)),
    ],
)
def test_the_judgement_names_its_driver(savings, expected):
    keys = [(model, prices) for model in "ab" for prices in "xy"]
    rows = [(*key, x + d, x + d, -1) for key, x in zip(keys, savings, strict=True) for d in (-2, -1, 1, 2)]
    found = judge(
        pd.DataFrame(rows, columns=["model", "prices", "net_saving", "break_even_tests", "net_benefit"])
    )
    assert (found.verdict, found.chance, found.safe_tests, found.driver) == expected
    assert found.paper_verdict == "unlikely"


def test_what_was_not_sampled_is_not_reweighted():
    closed = chain_fit("R = 1")
    fixed = chain_fit("R = 0.9, outside = 10")
    assert appraise({"open": fixed, "closed": closed}, 1, draws=20).outside_infection.by_prior.empty
    sampled = chain_fit("R = 0.9", prior(5, 1), particles=1000)
    best = vb.fit(sampled.cases, model=sampled.model, method="mle", runs=2)
    asked = appraise({"open": best, "closed": closed}, 1, draws=20).outside_infection
    assert (asked.by_prior.empty, asked.by_share.empty, asked.support) == (True, True, None)
