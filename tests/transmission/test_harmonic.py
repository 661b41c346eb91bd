"""The benchmarks against their formula, written out one period at a time."""

from datetime import date, timedelta

import numpy as np
import pytest
from scipy import integrate

import vivax_bayes as vb
from vivax_bayes.inference.simulation import problem_without_counts
from vivax_bayes.transmission.simulator import rows


def formula(member_values, first, days, year):
    """Expected cases in the `days` from the date `first`, which belong to a year of 2015-2017."""

    def curve(angle):
        pairs = enumerate(zip(member_values["cosine"], member_values["sine"], strict=True), 1)
        return np.exp(sum(c * np.cos(k * angle) + s * np.sin(k * angle) for k, (c, s) in pairs))

    middle = first + timedelta(days // 2)
    year_index = year - 2015
    length = (date(middle.year + 1, 1, 1) - date(middle.year, 1, 1)).days
    angle = (
        2
        * np.pi
        * ((middle.timetuple().tm_yday - 0.5) / length - member_values["shift"][year_index] / 365.25)
    )
    share = curve(angle) / integrate.quad(curve, 0, 2 * np.pi)[0] * 2 * np.pi * days / 365.25
    months = (middle - date(year, 1, 1)).days / 365.25 * 12
    wander = np.exp(
        np.interp(
            months, [3.5, 6.5, 9.5], np.log(member_values["wander"][3 * year_index : 3 * year_index + 3])
        )
    )
    return (
        member_values["level"] * member_values["growth"][: year_index + 1].prod() * share * wander
        + member_values["background"] * days / 7
    )


@pytest.mark.parametrize("unit", ["week", "month"])
def test_harmonic_seasons_follows_its_formula(unit):
    problem = problem_without_counts(vb.load_model("harmonic-seasons"), "2015-2017", unit, None)
    values = problem.space.draw(2, np.random.default_rng(0))
    periods = problem.cases.periods
    values |= {"cosine": np.array([[-4, -1, -0.5], [1, 0.3, 0.2]]), "sine": np.array([[-1.5, -1, -0.3]] * 2)}
    spans = list(
        zip(periods.starts.tolist(), np.diff(periods.edges).astype(int).tolist(), periods.year, strict=True)
    )
    for member, ours in enumerate(problem.simulator.expected(values)):
        theirs = [formula(rows(values, member), *span) for span in spans]
        np.testing.assert_allclose(ours, theirs, rtol=1e-4)


def test_a_positive_shift_makes_the_peak_that_much_later():
    table = vb.simulate("harmonic-seasons", years="2017-2018", parameters={"shift": [0, 21], "background": 0})
    day = table["date"].dt.day_of_year * table["expected"]
    usual, late = day.groupby(table["year"]).sum() / table.groupby("year")["expected"].sum()
    assert late - usual == pytest.approx(21, abs=0.5)


def test_with_no_shift_or_wandering_it_is_the_plain_benchmark():
    plain, seasons = (
        problem_without_counts(vb.load_model(name), "2015-2017", "week", None)
        for name in ("harmonic", "harmonic-seasons")
    )
    values = plain.space.draw(50, np.random.default_rng(0))
    np.testing.assert_allclose(seasons.simulator.expected(values), plain.simulator.expected(values))
