"""The numbers of one week's or one month's bulletin, from fits and the forecasts that a folder has kept."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats
from vivax_bayes.forecasting.timescales import TIMESCALES
from vivax_bayes.inference.future import evenly_spaced_draws
from vivax_bayes.inference.result import Fit, problem_of, sample_of
from vivax_bayes.reporting.bulletin.facts import (
    Estimate,
    ForecastCheck,
    HolidayWeek,
    InfectionTiming,
    SeasonTotal,
    YearSoFar,
)
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import DAY, Periods
from vivax_bayes.specification.holiday_weeks import HolidayWeeks
from vivax_bayes.specification.incomplete import Incomplete

_PERIODS_SHOWN = {"week": 20, "month": 12}  # past ones in the chart; more would crowd a phone's screen
_MIN_HOLIDAY_SHARE = 0.05  # of a week's cases; a smaller shift is lost in the counts' own scatter
_LEVELS = (0.5, 0.05, 0.95)  # the median, then the ends of a 90% interval

# Numbers of draws, each of which trades Monte Carlo error against time.
_NOWCAST_DRAWS = 1000  # from each fit; each needs a solve
_LATENCY_DRAWS = 400  # each needs a solve, and only shares are wanted
_THINNING_DRAWS = 20_000  # these need no solve, so they are cheap

# Numbers of cases below which a percentage would say more about chance than about the season.
_MIN_CASES_TO_SPLIT = 10
_MIN_CASES_TO_COMPARE = 20


def eventual_counts(cases: Cases, fits: Sequence[Fit], rng: np.random.Generator) -> Floats:
    """Draw what each period's count will come to once late reports are in, from some fits in equal shares.

    Parameters
    ----------
    cases
        The counts reported so far.
    fits
        Fits to those counts.
    rng
        The source of the draws.

    Returns
    -------
    ndarray
        Cases, of shape (draws, periods). A period whose count is missing is NaN.
    """
    draws_by_fit = []
    for fit in fits:
        values = evenly_spaced_draws(sample_of(fit).values, _NOWCAST_DRAWS)
        draws_by_fit.append(problem_of(fit).eventual(values, rng))
    return np.where(np.isnan(cases.counts), np.nan, np.vstack(draws_by_fit))


def recent_and_coming_periods(cases: Cases, eventual: Floats, forecasts: pd.DataFrame) -> pd.DataFrame:
    """Tabulate the last 20 weeks' counts and nowcasts, and the next four weeks' forecasts.

    For monthly counts, they are the last 12 months and the next two.

    Parameters
    ----------
    cases
        The counts reported so far.
    eventual
        Draws of what each period's count will come to, of shape (draws, periods).
    forecasts
        Quantiles in a forecast hub's columns, among them those of a forecast from the last period.

    Returns
    -------
    pandas.DataFrame
        Each period's ``date``, cases ``reported``, the ``share`` expected to be in, the eventual ``median``
        with a 90% interval (``lower``, ``upper``), the count a year before (``last_year``), and whether
        the period is still ``ahead``.
    """
    unit = cases.periods.unit
    timescale = TIMESCALES[unit]
    known = len(cases.periods)
    extended = cases.resized(known + timescale.short_term)
    table = pd.DataFrame({"date": extended.periods.starts, "reported": extended.counts})
    table["share"] = Incomplete.of(extended).share
    newest = forecasts[forecasts["reference_date"] == cases.periods.ends[-1]]
    horizons = range(1, timescale.short_term + 1)
    ahead = [_interpolate_quantiles(newest[newest["horizon"] == horizon], _LEVELS) for horizon in horizons]
    past = np.quantile(eventual, _LEVELS, axis=0, method="inverted_cdf").T
    table[["median", "lower", "upper"]] = np.vstack([past, ahead])
    table["last_year"] = table["reported"].shift(timescale.year)
    table["ahead"] = table.index >= known
    return table.tail(_PERIODS_SHOWN[unit] + timescale.short_term).reset_index(drop=True)


def compare_with_forecast(
    cases: Cases, forecasts: pd.DataFrame, rng: np.random.Generator
) -> ForecastCheck | None:
    """Say whether the last period's count is above, within or below the 90% range that was forecast for it.

    If reports are still coming in, the forecast is thinned to the part that would be in by now. The nowcast
    would not do in the count's place: it leans on the same models as the forecast.

    Parameters
    ----------
    cases
        The counts reported so far.
    forecasts
        Past forecasts' quantiles, in a forecast hub's columns. The newest that covers the period is used.
    rng
        The source of the draws for thinning.

    Returns
    -------
    ForecastCheck or None
        None if no forecast covers that period.
    """
    of_last_period = forecasts[forecasts["target_end_date"] == cases.periods.ends[-1]]
    if of_last_period.empty:
        return None
    reference_date = of_last_period["reference_date"].max()
    quantiles = of_last_period[of_last_period["reference_date"] == reference_date]
    forecast = Estimate(*_interpolate_quantiles(quantiles, _LEVELS))
    incomplete = Incomplete.of(cases)
    if incomplete.share[-1] < 1:
        complete_counts = _interpolate_quantiles(quantiles, rng.random(_THINNING_DRAWS)).round()
        by_now = _summarise_draws(incomplete.thinned(complete_counts[:, None], rng, len(cases.periods) - 1))
    else:
        by_now = forecast

    count = cases.counts[-1]
    verdict: Literal["above", "within", "below"]
    if by_now.lower <= count <= by_now.upper:
        verdict = "within"
    elif count > by_now.upper:
        verdict = "above"
    else:
        verdict = "below"
    return ForecastCheck(np.datetime64(reference_date, "D"), forecast, by_now, verdict)


def holiday_weeks(fits: Sequence[Fit]) -> list[HolidayWeek]:
    """List the weeks that public holidays shorten, from last week to the fourth ahead.

    The first of `fits` whose model has holidays gives the shares of cases that are put off. A week that
    passes on under 5% of its cases is left out, and so is every week if no model has holidays. Monthly
    counts have none.
    """
    fit = next((fit for fit in fits if fit.model.country), None)
    if fit is None or fit.cases.periods.unit != "week":
        return []
    delay = problem_of(fit).holiday_delay(sample_of(fit).values)
    periods = Periods(fit.cases.periods.starts[-1], 1 + TIMESCALES["week"].short_term)
    shortened = HolidayWeeks.of(fit.model.country, periods)
    found = []
    for horizon, closed_days, at_risk in zip(
        shortened.weeks.tolist(), shortened.closed_days.tolist(), shortened.share_at_risk, strict=True
    ):
        share = _summarise_draws(delay * at_risk)
        if share.median >= _MIN_HOLIDAY_SHARE:
            found.append(HolidayWeek(periods.first + 7 * DAY * horizon, horizon, closed_days, share))
    return found


def year_so_far(cases: Cases, eventual: Floats) -> YearSoFar:
    """Total the latest year's cases so far, and compare them with the same periods of the year before.

    Parameters
    ----------
    cases
        The counts reported so far. A period that is missing this year is left out of both years.
    eventual
        Draws of what each period's count will come to, of shape (draws, periods).

    Returns
    -------
    YearSoFar
        Last year's total is None if that year lacks one of the periods. The relative change is None then,
        and also if last year had too few cases.
    """
    periods = cases.periods
    year = int(periods.year[-1])
    has_count = np.isfinite(cases.counts)
    this_year = (periods.year == year) & has_count
    numbers = periods.number[this_year]
    last_year = (periods.year == year - 1) & np.isin(periods.number, numbers)
    eventual_total = _summarise_draws(eventual[:, this_year].sum(axis=1))

    last_year_total = None
    change = None
    needed = (numbers <= TIMESCALES[periods.unit].year).sum()  # last year need not have had a 53rd week
    if last_year.sum() >= needed and has_count[last_year].all():
        last_year_total = float(cases.counts[last_year].sum())
        if last_year_total >= _MIN_CASES_TO_COMPARE:
            change = eventual_total.median / last_year_total - 1
    reported = float(cases.counts[this_year].sum())
    missing_periods = int(periods.number[-1] - this_year.sum())
    return YearSoFar(year, reported, eventual_total, missing_periods, last_year_total, change)


def season_total(seasons: pd.DataFrame) -> SeasonTotal:
    """Give the newest forecast of the season's total cases, and how far its median has moved.

    Parameters
    ----------
    seasons
        The ensemble's rows of `Forecast.season`, oldest first, with ``reference_date`` and ``members``.
        The movement is since the last earlier row of the same year and members, and None without one.
    """
    newest = seasons.iloc[-1]
    is_comparable = (seasons["year"] == newest["year"]) & (seasons["members"] == newest["members"])
    earlier = seasons[is_comparable][:-1]
    since = None
    moved = None
    if len(earlier):
        since = np.datetime64(earlier["reference_date"].iloc[-1], "D")
        moved = float(newest["total"] - earlier["total"].iloc[-1])
    total = Estimate(float(newest["total"]), float(newest["total_lower"]), float(newest["total_upper"]))
    last_season = _float_or_none(newest["last_season"])
    chance_above_last = _float_or_none(newest["chance_above_last"])
    return SeasonTotal(int(newest["year"]), total, last_season, chance_above_last, since, moved)


def split_by_infection_year(
    fits: Sequence[Fit], cases: Cases, eventual: Floats
) -> InfectionTiming | Literal["no_model", "too_few"]:
    """Divide recent cases, or the year's if those are few, by the year of their infection.

    Recent cases are those of the last four weeks or two months. Long latencies and relapses count as last
    year's, and short latencies as this year's. It does not use `Simulator.origins`, whose ``last_year``
    leaves out those who were infected last year from outside.

    Parameters
    ----------
    fits
        Fits to the counts. The first whose simulator tells latencies apart is used.
    cases
        The counts reported so far.
    eventual
        Draws of what each period's count will come to, of shape (draws, periods).

    Returns
    -------
    InfectionTiming or str
        The two shares with 90% intervals; or ``"no_model"`` if no fit can tell, or ``"too_few"`` if even
        the year has too few cases.
    """
    for fit in fits:
        simulator = problem_of(fit).simulator
        values = evenly_spaced_draws(sample_of(fit).values, _LATENCY_DRAWS)
        components = simulator.components(values)
        if {"short", "long", "relapse"} <= components.keys():
            break
    else:
        return "no_model"
    periods = cases.periods
    this_year = periods.starts[(periods.year == periods.year[-1]) & np.isfinite(cases.counts)]
    recent = np.intersect1d(this_year, periods.starts[-TIMESCALES[periods.unit].short_term :])
    starts_by_span = {f"{periods.unit}s": recent, "year": this_year}
    from_last_year = components["long"] + components["relapse"]
    from_this_year = components["short"]
    expected = simulator.expected(values)
    for span, starts in starts_by_span.items():
        count = _summarise_draws(eventual[:, np.isin(periods.starts, starts)].sum(axis=1)).median
        if count >= _MIN_CASES_TO_SPLIT:
            in_span = np.isin(simulator.periods.starts, starts)
            total = expected[:, in_span].sum(axis=1)
            last_share = _summarise_draws(from_last_year[:, in_span].sum(axis=1) / total)
            this_share = _summarise_draws(from_this_year[:, in_span].sum(axis=1) / total)
            return InfectionTiming(
                fit.model.name, span, count, count * last_share.median, last_share, this_share
            )
    return "too_few"


def _summarise_draws(draws: Floats) -> Estimate:
    """Return the median and 90% interval of an array of draws, ignoring NaN. Each is one of the draws."""
    return Estimate(*map(float, np.nanquantile(draws, _LEVELS, method="inverted_cdf")))


def _float_or_none(value: float) -> float | None:
    """Return a table's cell as a float, or None if it is missing."""
    return None if pd.isna(value) else float(value)


def _interpolate_quantiles(rows: pd.DataFrame, levels: Sequence[float] | Floats) -> Floats:
    """Return one period's forecast count at some probability levels, by linear interpolation.

    Parameters
    ----------
    rows
        That period's quantiles, with the level in ``output_type_id`` and the count in ``value``.
    levels
        Probabilities from 0 to 1, of shape (n,). The result has the same shape.
    """
    rows = rows.sort_values("output_type_id")
    return np.interp(levels, rows["output_type_id"], rows["value"]).round(6)
