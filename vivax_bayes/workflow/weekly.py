"""The numbers of one week's bulletin, from fits and the forecasts that a folder has kept.

`eventual` is draws of what each period's count will come to, of shape (n, periods).
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats
from vivax_bayes.inference.future import spread_draws
from vivax_bayes.inference.result import Fit, problem_of, sample_of
from vivax_bayes.reporting.bulletin.facts import Estimate, Expectation, Infected, SeasonTotal, YearSoFar
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import DAY
from vivax_bayes.specification.incomplete import Incomplete

WEEKS_SHOWN, WEEKS_AHEAD, CURRENT_WEEKS = 20, 4, 4
_LEVELS = (0.5, 0.05, 0.95)
_DRAWS, _ORIGIN_DRAWS, _THINNED_DRAWS = 1000, 400, 20_000
_FEWEST_TO_DIVIDE, _FEWEST_TO_COMPARE = 10, 20


def eventual_counts(cases: Cases, fits: Sequence[Fit], rng: np.random.Generator) -> Floats:
    """`eventual` by some fits of the cases, in equal shares. A missing count stays NaN."""
    drawn = [problem_of(fit).eventual(spread_draws(sample_of(fit).values, _DRAWS), rng) for fit in fits]
    return np.where(np.isnan(cases.counts), np.nan, np.vstack(drawn))


def weeks_about(cases: Cases, eventual: Floats, forecasts: pd.DataFrame) -> pd.DataFrame:
    """`Facts.weeks`. Last year's week is that of 52 weeks before."""
    size = len(cases.periods)
    longer = cases.resized(size + WEEKS_AHEAD)
    table = pd.DataFrame({"date": longer.periods.starts, "reported": longer.counts})
    table["share"] = Incomplete.of(longer).share
    now = forecasts[forecasts["reference_date"] == cases.periods.ends[-1]]
    ahead = [_at_levels(now[now["horizon"] == step + 1], _LEVELS) for step in range(WEEKS_AHEAD)]
    past = np.quantile(eventual, _LEVELS, axis=0, method="inverted_cdf").T
    table[["median", "lower", "upper"]] = np.vstack([past, ahead])
    table["last_year"] = table["reported"].shift(52)
    table["ahead"] = table.index >= size
    return table.tail(WEEKS_SHOWN + WEEKS_AHEAD).reset_index(drop=True)


def expectation(cases: Cases, forecasts: pd.DataFrame, rng: np.random.Generator) -> Expectation | None:
    """The last count against the newest forecast of it, thinned as the count is by late reports.

    The nowcast would not do in the count's place: it leans on the same models as the forecast.
    """
    own = forecasts[forecasts["target_end_date"] == cases.periods.ends[-1]]
    if own.empty:
        return None
    made = own["reference_date"].max()
    own, count, incomplete = own[own["reference_date"] == made], cases.counts[-1], Incomplete.of(cases)
    forecast = by_now = Estimate(*_at_levels(own, _LEVELS))
    if incomplete.share[-1] < 1:
        whole = _at_levels(own, rng.random(_THINNED_DRAWS)).round()
        by_now = _estimate(incomplete.thinned(whole[:, None], rng, len(cases.periods) - 1))
    verdict: Literal["above", "within", "below"] = "within"
    if not by_now.lower <= count <= by_now.upper:
        verdict = "above" if count > by_now.upper else "below"
    return Expectation(np.datetime64(made, "D"), forecast, by_now, verdict)


def year_so_far(cases: Cases, eventual: Floats) -> YearSoFar:
    """The last week's year, beside the weeks of the same numbers in the year before."""
    periods = cases.periods
    year, counted = int(periods.year[-1]), np.isfinite(cases.counts)
    own = (periods.year == year) & counted
    alike = (periods.year == year - 1) & np.isin(periods.number, periods.number[own])
    total = _estimate(eventual[:, own].sum(axis=1))
    whole = alike.sum() >= (periods.number[own] < 53).sum() and counted[alike].all()
    last = float(cases.counts[alike].sum()) if whole else None
    change = total.median / last - 1 if last is not None and last >= _FEWEST_TO_COMPARE else None
    return YearSoFar(
        year, float(cases.counts[own].sum()), total, int(periods.number[-1] - own.sum()), last, change
    )


def season_total(seasons: pd.DataFrame) -> SeasonTotal:
    """The last of the rows of `Forecast.season` by ``reference_date``, against the same models' before it."""
    now = seasons.iloc[-1]
    earlier = seasons[(seasons["year"] == now["year"]) & (seasons["members"] == now["members"])][:-1]
    since = moved = None
    if len(earlier):
        since = np.datetime64(earlier["reference_date"].iloc[-1], "D")
        moved = float(now["total"] - earlier["total"].iloc[-1])
    last, chance = (
        None if pd.isna(now[name]) else float(now[name]) for name in ("last_season", "chance_above_last")
    )
    total = Estimate(*(float(now[name]) for name in ("total", "total_lower", "total_upper")))
    return SeasonTotal(int(now["year"]), total, last, chance, since, moved)


def infected(
    fits: Sequence[Fit], cases: Cases, eventual: Floats
) -> Infected | Literal["no_model", "too_few"]:
    """The first fit that can divides the last four weeks' cases or, if they are few, the year's.

    It divides by latency and not by `Simulator.origins`, whose ``last_year`` leaves out those who were
    infected last year from outside.
    """
    for fit in fits:
        simulator, values = problem_of(fit).simulator, spread_draws(sample_of(fit).values, _ORIGIN_DRAWS)
        if {"short", "long", "relapse"} <= (parts := simulator.components(values)).keys():
            break
    else:
        return "no_model"
    periods = cases.periods
    counted = periods.starts[(periods.year == periods.year[-1]) & np.isfinite(cases.counts)]
    spans: dict[Literal["weeks", "year"], np.ndarray] = {
        "weeks": counted[counted > periods.starts[-1] - 7 * DAY * CURRENT_WEEKS],
        "year": counted,
    }
    last_year, this_year = parts["long"] + parts["relapse"], parts["short"]
    expected = simulator.expected(values)
    for span, starts in spans.items():
        count = _estimate(eventual[:, np.isin(periods.starts, starts)].sum(axis=1)).median
        if count >= _FEWEST_TO_DIVIDE:
            own = np.isin(simulator.periods.starts, starts)
            last, this = (
                _estimate(part[:, own].sum(axis=1) / expected[:, own].sum(axis=1))
                for part in (last_year, this_year)
            )
            return Infected(fit.model.name, span, count, count * last.median, last, this)
    return "too_few"


def _estimate(draws: Floats) -> Estimate:
    return Estimate(*map(float, np.nanquantile(draws, _LEVELS, method="inverted_cdf")))


def _at_levels(rows: pd.DataFrame, levels: Sequence[float] | Floats) -> Floats:
    """One week's forecast at some levels, between its quantiles where they are not among them."""
    rows = rows.sort_values("output_type_id")
    return np.interp(levels, rows["output_type_id"], rows["value"]).round(6)
