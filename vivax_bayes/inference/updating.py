"""Bringing a fit up to date with longer or revised counts, without starting again."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes._errors import InputError, log, warn
from vivax_bayes._files import PathLike, check_writable
from vivax_bayes.inference import fitting
from vivax_bayes.inference.convergence import MOST_EVIDENCE_SD
from vivax_bayes.inference.future import spread_draws
from vivax_bayes.inference.result import Fit, is_point, load_fit, problem_of, sample_of
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.inference.samplers.stages import Driver, Purpose, stream
from vivax_bayes.series import Cases, Weather
from vivax_bayes.series.periods import DAY, Years
from vivax_bayes.specification.priors import ANY_YEAR
from vivax_bayes.specification.problem import Problem
from vivax_bayes.surveillance.cases.reader import read_cases
from vivax_bayes.surveillance.weather.reader import read_weather
from vivax_bayes.transmission.simulator import batch_size

_PREDICTIVE_DRAWS = 2000
_SURPRISE = 0.01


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
        How many earlier counts changed.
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
        lines = [f"{len(new)} new {unit}s, and {self.revised} earlier counts revised."]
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
) -> Update:
    """Carry a fit's particles to new counts.

    `cases` and `weather` replace the fit's own wherever they overlap them, and extend them; they need
    not repeat the old periods. Periods before the fit's first are left out, as are those outside
    `years`. The seed is the fit's unless given. `out` may be the old fit's own file.
    """
    before = load_fit(fit)
    if out is not None:
        check_writable(out)
    old, sample, given = problem_of(before), sample_of(before), read_cases(cases)
    series = _joined_cases(old.cases, given if years is None else given.select(years))
    new = fitting.pose(series, _joined_weather(old.weather, weather), old.model)
    seed = before.seed if seed is None else seed
    size = {} if is_point(before) else _size(sample)
    driver = Driver(seed, **size, label=old.model.name if progress else None)

    carried, why = carry_or_refit(old, sample, new, driver, before.method)
    if why:
        log.info("Refitted from the prior, because %s.", why)
    after = fitting.finish(new, carried, before.method, seed)
    if out is not None:
        after.save(out)
    earlier = series.counts[: old.cases.counts.size]
    revised = int((~np.isclose(earlier, old.cases.counts, rtol=0, equal_nan=True)).sum())
    return Update(after, _moved(before, after), _new_periods(old, sample, new, seed), revised, why)


def carry_or_refit(
    old: Problem, sample: Sample, new: Problem, driver: Driver, method: str = "smc"
) -> tuple[Sample, str]:
    """The posterior of `new`, and why it had to be made afresh, if it had."""
    from vivax_bayes.inference.samplers import smc

    if method != "smc":
        why = f"a fit by {method} has no weighted particles to carry"
    elif _gains_a_candidate_year(old, new):
        why = "a new year adds a candidate for the change year"
    else:
        fresh_streams = replace(driver, job=(len(new.cases.periods), int(sample.stats["solves"].sum())))
        carried = smc.carry(old, sample, new, fresh_streams)
        if carried is not None and not carried.evidence[1] > max(MOST_EVIDENCE_SD, 2 * sample.evidence[1]):
            return carried, ""
        why = "the particles degenerated: the new counts are far from what the old fit allowed"
    return fitting.sample(new, driver, method), why


def _gains_a_candidate_year(old: Problem, new: Problem) -> bool:
    before, after = (each.cases.periods.year[each.scored][-1] for each in (old, new))
    return after != before and any(prior.distribution == ANY_YEAR for prior in new.model.priors.values())


def _size(sample: Sample) -> dict[str, Any]:
    return {"particles": batch_size(sample.values) // sample.runs, "runs": sample.runs}


def _joined_cases(old: Cases, new: Cases) -> Cases:
    wanted = new.periods.starts >= old.periods.starts[0]
    if not wanted.any():
        raise InputError(f"{new.source} ends before the fit begins. Give later counts.")
    ample = old.periods.through(max(new.periods.years[-1], old.periods.years[-1]) + 1).starts
    if new.periods.unit != old.periods.unit or not np.isin(new.periods.starts[wanted], ample).all():
        raise InputError(
            f"The {new.periods.unit}s of {new.source}, from {new.periods.first}, do not line up with "
            f"the fit's ({old.periods.unit}s from {old.periods.starts[0]}). Read the file with the same "
            "calendar as before, or fit it afresh."
        )
    at = np.searchsorted(ample, new.periods.starts[wanted])
    joined = old.resized(max(at[-1] + 1, len(old.periods)))
    joined.counts[at] = new.counts[wanted]
    notes = new.notes if at[0] == 0 else tuple(dict.fromkeys(old.notes + new.notes))
    synthetic, credit = old.synthetic or new.synthetic, new.credit or old.credit
    return replace(joined, source=new.source, notes=notes, credit=credit, synthetic=synthetic)


def _joined_weather(old: Weather | None, given: Any) -> Weather | None:
    if given is None:
        return old
    new = read_weather(given)
    if old is None:
        return new
    joined = new.between(old.first, max(old.days[-1], new.days[-1]) + DAY)
    return replace(
        joined, temperature=np.where(np.isnan(joined.temperature), old.on(joined.days), joined.temperature)
    )


def _moved(before: Fit, after: Fit) -> pd.DataFrame:
    old, new = (fit.summary().set_index("parameter") for fit in (before, after))
    table = pd.DataFrame({"before": old["median"], "after": new["median"]}, new.index)
    table["shift"] = (table["after"] - table["before"]) / old["sd"].where(old["sd"] > 0)
    return table.sort_values("shift", key=abs, ascending=False).reset_index()


def _new_periods(old: Problem, sample: Sample, new: Problem, seed: int) -> pd.DataFrame:
    start, rng = len(old.cases.periods), stream(seed, Purpose.FUTURE)
    unseen = old.extended(len(new.cases.periods), new.weather)
    values = unseen.space.adapt(spread_draws(sample.values, _PREDICTIVE_DRAWS), rng)
    seen = new.scored[start:]
    predicted, counts = unseen.generate(values, rng, start)[:, seen], new.cases.counts[start:][seen]
    lower, median, upper = np.quantile(predicted, [0.05, 0.5, 0.95], axis=0, method="inverted_cdf")
    totals = predicted.sum(axis=1)
    if min((totals >= counts.sum()).mean(), (totals <= counts.sum()).mean()) < _SURPRISE:
        low, high = np.quantile(totals, [_SURPRISE, 1 - _SURPRISE])
        warn(f"The new counts total {counts.sum():.0f}, outside the old fit's {low:.0f}-{high:.0f}.")
    table = new.cases.to_frame()[start:][seen].reset_index(drop=True)
    return table.assign(lower=lower, median=median, upper=upper, outside=(counts < lower) | (counts > upper))
