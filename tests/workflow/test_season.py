import numpy as np
import pytest

import vivax_bayes as vb
from vivax_bayes.series.periods import Periods
from vivax_bayes.workflow.season import latest_season, split_by_origin


def months(first, counts):
    return vb.Cases(Periods(np.datetime64(first), len(counts), "month"), np.array(counts, float))


def test_a_whole_year_is_set_against_whole_years_of_52_or_53_weeks():
    periods = Periods.of_years(2013, 2015)
    result = latest_season(vb.Cases(periods, np.ones(len(periods))))
    assert (result.year, result.total, result.whole, result.missing) == (2015, 52, True, 0)
    assert result.earlier.to_dict() == {2013: 52, 2014: 53}


def test_part_of_a_year_is_set_against_the_same_part():
    result = latest_season(months("2020-01-01", [*range(1, 13), 10, 10, 10]))
    assert (result.total, result.whole, result.earlier.to_dict()) == (30, False, {2020: 1 + 2 + 3})


def test_a_missing_count_is_left_out_of_every_year():
    result = latest_season(months("2020-01-01", [*range(1, 13), 10, np.nan, 10]))
    assert (result.total, result.missing, result.earlier.to_dict()) == (20, 1, {2020: 1 + 3})


@pytest.mark.parametrize(
    ("first", "before"), [("2019-01-01", [1, np.nan, *[1] * 10]), ("2019-02-01", [1] * 11)]
)
def test_a_year_without_those_counts_is_not_compared(first, before):
    assert latest_season(months(first, [*before, *[2] * 15])).earlier.to_dict() == {2020: 6}


def test_origins_add_up_to_the_counts_and_spring_cases_were_infected_the_year_before(fitted):
    fit = vb.load_fit(fitted("dde-open"))
    result = split_by_origin("mine", fit)
    periods = fit.cases.periods
    assert list(result.cases) == ["last_year", "this_year", "outside", "other"]
    assert result.cases.to_numpy().sum() == pytest.approx(fit.cases.counts.sum(), rel=0.03)
    assert (
        result.cases["this_year"][periods.month < 5].sum()
        < 0.02 * result.cases["last_year"][periods.month < 5].sum()
    )
    latest = result.cases[periods.year == 2021].sum()
    for origin, cases in latest.items():
        assert result.shares[f"{origin}_lower"] < cases / latest.sum() < result.shares[f"{origin}_upper"]


def test_a_closed_fit_has_no_cases_from_outside(fitted):
    assert "outside" not in split_by_origin("", vb.load_fit(fitted("dde-negbin"))).cases
