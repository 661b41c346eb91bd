"""Bringing a fit up to date with longer or revised counts, without starting again."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes._errors import InputError, log, warn
from vivax_bayes._files import PathLike, check_writable
from vivax_bayes.inference import fitting
from vivax_bayes.inference.convergence import MOST_EVIDENCE_SD
from vivax_bayes.inference.future import spread_draws
from vivax_bayes.inference.jobs import digest
from vivax_bayes.inference.result import Fit, is_point, load_fit, problem_of, sample_of
from vivax_bayes.inference.samplers.reweighting import reweighted
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.inference.samplers.stages import Driver, Purpose, stream
from vivax_bayes.series import Cases, Weather, joining
from vivax_bayes.series.periods import Years
from vivax_bayes.specification.priors import ANY_YEAR
from vivax_bayes.specification.problem import Problem
from vivax_bayes.surveillance.cases.reader import read_cases
from vivax_bayes.surveillance.late.allowance import allow_for_late
from vivax_bayes.surveillance.newer import read_newer_cases, read_newer_weather
from vivax_bayes.transmission.simulator import batch_size

_PREDICTIVE_DRAWS = 2000
_SURPRISE = 0.01
UPDATE_JOINTLY = "Update them all: vivax-bayes regions CASES --joint --update DIR/joint.nc --out DIR"


@dataclass(frozen=True, eq=False)
class Update:
    """What `update` found.

    Attributes
    ----------
    fit
        The new fit.
    moved
        Each parameter's median ``before`` and ``after``, and the ``shift`` in old posterior SDs,
        largest first.
    new_periods
        Each new count beside the old fit's predictive ``median`` and 90% range, and whether it is
        ``outside`` that.
    revised
        How many earlier counts changed, or were removed.
    refitted
        Why the fit was made afresh, or an empty string if the particles were carried.
    """

    fit: Fit
    moved: pd.DataFrame
    new_periods: pd.DataFrame
    revised: int
    refitted: str

    def __str__(self) -> str:
        new, unit = self.new_periods, self.fit.cases.periods.unit
        added, revised = _counted(len(new), f"new {unit}"), _counted(self.revised, "earlier count")
        lines = [f"{added}, and {revised} revised."]
        if len(new):
            lines.append(
                f"{new['outside'].sum()} fell outside the old fit's 90% range, where one in ten would."
            )
        lines.append(
            f"Refitted from the prior, because {self.refitted}." if self.refitted else "Particles carried on."
        )
        return " ".join(lines)


def update(
    fit: Fit | PathLike,
    cases: Any,
    weather: Any = None,
    *,
    years: Years | None = None,
    seed: int | None = None,
    out: PathLike | None = None,
    progress: bool = False,
    delay: Any = None,
    accept_changes: bool = False,
    weather_reading: Mapping[str, Any] | None = None,
    **reading: Any,
) -> Update:
    """Carry a fit's particles to new counts.

    Parameters
    ----------
    fit
        A fit, or its file.
    cases, weather
        Anything that `read_cases` and `read_weather` take; files are read as the fit's own were. They
        replace the fit's values where they overlap them, and extend them, so one new row is enough. A
        blank removes a count. Periods before the fit's first are left out.
    years
        The years of `cases` to use; by default, all.
    seed
        The default is the fit's own.
    out
        Where to save the new fit. It may be the old one's file.
    progress
        Whether to draw a progress bar on standard error.
    delay
        As for `fit`.
    accept_changes
        Whether to go on when much of the past would change, as it would with another region or place.
    weather_reading
        Keywords of `read_weather`, to use in place of the remembered ones.
    **reading
        Keywords of `read_cases`, such as `as_of` and `until`, likewise.

    Returns
    -------
    Update
        The new fit, and what changed.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> print(vb.update("fit.nc", "cases.csv", as_of="2024-07-16", out="fit.nc"))  # doctest: +SKIP
    """
    before = load_fit(fit)
    model = before.model
    if before.method == "joint":
        raise InputError(f"The fit of {before.cases.source} is one region of a joint fit. {UPDATE_JOINTLY}")
    if out is not None:
        check_writable(out)
    given = downloaded(cases, before.cases, years, reading)
    series = newer_cases(before.cases, given, delay, accept_changes, reading)
    temperatures = newer_weather(before.weather, weather, accept_changes, weather_reading)
    new = fitting.pose(series, temperatures, model)
    after, why = carried(before, new, seed, progress)
    if out is not None:
        after.save(out)
    return changes(before, after, why)


def downloaded(source: Any, old: Cases, years: Years | None, reading: Mapping[str, Any]) -> Cases:
    """What a newer file holds."""
    given = read_newer_cases(source, old, **reading)
    return given if years is None else given.select(years)


def newer_cases(old: Cases, given: Cases, delay: Any, accept: bool, reading: Mapping[str, Any]) -> Cases:
    """The whole series as it is now known, ready to be fitted."""
    joined = read_cases(joining.joined_cases(old, allow_for_late(given, delay)), as_of=given.as_of)
    if not accept:
        joining.check_past_cases(old, joined)
    joined = read_cases(joined, until=reading.get("until"))
    joining.check_sequel(old, given, joined, accept)
    partial = False if joined.reported is None else joined.reported[:, 0] < 1
    if (untouched := partial & (joined.periods.ends < given.periods.starts[0])).any():
        log.info(
            "%s does not repeat the counts from %s on, which were incomplete, so they are still taken as "
            "such. Give them again to bring in their late reports.",
            given.source,
            joined.periods.starts[untouched][0],
        )
    return joined


def newer_weather(
    old: Weather | None, source: Any, accept: bool, reading: Mapping[str, Any] | None
) -> Weather | None:
    """All the weather that is now known."""
    given = None if source is None else read_newer_weather(source, old, **reading or {})
    if not accept:
        joining.check_past_weather(old, given)
    return joining.joined_weather(old, given)


def carried(before: Fit, new: Problem, seed: int | None, progress: bool) -> tuple[Fit, str]:
    """A fit of `new` like `before`, and why it had to be made afresh, if it had."""
    old, sample = problem_of(before), sample_of(before)
    seed = before.seed if seed is None else seed
    size = {} if is_point(before) else _size(sample)
    driver, why = Driver(seed, **size, label=old.model.name if progress else None), ""
    if old.digests != new.digests or seed != before.seed:
        sample, why = carry_or_refit(old, sample, new, driver, before.method)
    if why:
        log.info("Refitted %s from the prior, because %s.", new.model.name, why)
    return fitting.finish(new, sample, before.method, seed), why


def changes(before: Fit, after: Fit, why: str) -> Update:
    """What an update changed, with a warning if the new counts are a surprise."""
    old, new = problem_of(before), problem_of(after)
    earlier = new.cases.resized(len(old.cases.periods)).counts
    revised = int((~np.isclose(earlier, old.cases.counts, rtol=0, equal_nan=True)).sum())
    return Update(
        after, _moved(before, after), _new_periods(old, sample_of(before), new, after.seed), revised, why
    )


def carry_or_refit(
    old: Problem, sample: Sample, new: Problem, driver: Driver, method: str = "smc"
) -> tuple[Sample, str]:
    """The posterior of `new`, and why it had to be made afresh, if it had."""
    if method != "smc":
        why = f"a fit by {method} has no weighted particles to carry"
    elif new.space.size < old.space.size:
        why = "the series lost periods that had parameters of their own"
    elif _changes_the_candidate_years(old, new):
        why = "a new year adds a candidate for the change year"
    elif quick := reweighted(old, sample, new, replace(driver, job=(int(digest(new), 16),))):
        return quick, ""
    else:
        from vivax_bayes.inference.samplers import smc  # and so PyMC, which an ordinary week can do without

        fresh_streams = replace(driver, job=(len(new.cases.periods), int(sample.stats["solves"].sum())))
        moved = smc.carry(old, sample, new, fresh_streams)
        if moved is not None and not moved.evidence[1] > max(MOST_EVIDENCE_SD, 2 * sample.evidence[1]):
            return moved, ""
        why = "the particles degenerated: the new counts are far from what the old fit allowed"
    return fitting.sample(new, driver, method), why


def _counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _changes_the_candidate_years(old: Problem, new: Problem) -> bool:
    before, after = (each.cases.periods.year[each.scored][-1] for each in (old, new))
    return after != before and any(prior.distribution == ANY_YEAR for prior in new.model.priors.values())


def _size(sample: Sample) -> dict[str, Any]:
    return {"particles": batch_size(sample.values) // sample.runs, "runs": sample.runs}


def _moved(before: Fit, after: Fit) -> pd.DataFrame:
    old, new = (fit.summary().set_index("parameter") for fit in (before, after))
    table = pd.DataFrame({"before": old["median"], "after": new["median"]}, new.index)
    table["shift"] = (table["after"] - table["before"]) / old["sd"].where(old["sd"] > 0)
    return table.sort_values("shift", key=abs, ascending=False).reset_index()


def _new_periods(old: Problem, sample: Sample, new: Problem, seed: int) -> pd.DataFrame:
    start, rng = len(old.cases.periods), stream(seed, Purpose.FUTURE)
    seen = new.scored[start:]
    counts, predicted = new.cases.counts[start:][seen], np.empty((1, 0))
    if seen.any():
        unseen = old.extended(len(new.cases.periods), new.weather)
        values = unseen.space.adapt(spread_draws(sample.values, _PREDICTIVE_DRAWS), rng)
        predicted = new.incomplete.thinned(unseen.generate(values, rng, start), rng, start)[:, seen]
    lower, median, upper = np.quantile(predicted, [0.05, 0.5, 0.95], axis=0, method="inverted_cdf")
    totals = predicted.sum(axis=1)
    if min((totals >= counts.sum()).mean(), (totals <= counts.sum()).mean()) < _SURPRISE:
        low, high = np.quantile(totals, [_SURPRISE, 1 - _SURPRISE])
        warn(f"The new counts total {counts.sum():.0f}, outside the old fit's {low:.0f}-{high:.0f}.")
    table = new.cases.to_frame()[start:][seen].reset_index(drop=True)
    return table.assign(lower=lower, median=median, upper=upper, outside=(counts < lower) | (counts > upper))
