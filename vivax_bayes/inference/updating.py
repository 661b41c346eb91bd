"""Bringing a fit up to date with longer or revised counts, without starting again."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes._errors import InputError, log, warn
from vivax_bayes._files import PathLike, check_writable
from vivax_bayes._locking import finish_folder_of, hold_folder
from vivax_bayes.inference import fitting
from vivax_bayes.inference.carrying import adds_candidate_year, carry_or_refit, try_reweighting
from vivax_bayes.inference.fitfile.inheritance import Inheritance
from vivax_bayes.inference.future import evenly_spaced_draws
from vivax_bayes.inference.result import (
    Fit,
    is_by_this_version,
    is_point_estimate,
    load_fit,
    posterior_draws_of,
    prior_draws_of,
    problem_of,
    sample_of,
)
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.inference.samplers.streams import Purpose, stream
from vivax_bayes.inference.study_checks import check_method
from vivax_bayes.series import Cases, Weather, merging
from vivax_bayes.series.periods import Years
from vivax_bayes.specification.problem import Problem
from vivax_bayes.specification.studies.file import StudiesSource
from vivax_bayes.surveillance.cases.reader import read_cases
from vivax_bayes.surveillance.late.allowance import allow_for_late
from vivax_bayes.surveillance.newer import read_newer_cases, read_newer_weather
from vivax_bayes.transmission.simulator import batch_size

_PREDICTIVE_DRAWS = 2000  # which leaves twenty draws beyond the tail probability below
_SURPRISING_TAIL = 0.01  # a probability on each side, so one update in fifty of a right model warns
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
        """Say how many counts are new or revised, how many were unexpected, and whether it was refitted."""
        added = _count_of(len(self.new_periods), f"new {self.fit.cases.periods.unit}")
        revised = _count_of(self.revised, "earlier count")
        sentences = [f"{added}, and {revised} revised."]
        if len(self.new_periods):
            outside = self.new_periods["outside"].sum()
            sentences.append(f"{outside} fell outside the old fit's 90% range. By chance, one in ten would.")
        if self.refitted:
            sentences.append(f"Refitted from the prior, because {self.refitted}.")
        else:
            sentences.append("The old fit was updated, without starting again.")
        return " ".join(sentences)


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
    studies: StudiesSource | None = None,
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
    studies
        Studies, as for `fit`, in place of the fit's own, which are otherwise kept. ``[]`` removes them.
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
    old_file_state = _file_state(out)
    before = load_fit(fit)
    model = before.model
    if before.method == "joint":
        raise InputError(f"The fit of {before.cases.source} is one region of a joint fit. {UPDATE_JOINTLY}")
    if out is not None:
        check_writable(out)
    download = read_download(cases, before.cases, years, reading)
    all_cases = merge_newer_cases(before.cases, download, delay, accept_changes, reading)
    all_weather = merge_newer_weather(before.weather, weather, accept_changes, weather_reading)
    if studies is None:
        studies = before.studies
    problem = fitting.build_problem(all_cases, all_weather, model, studies=studies)
    check_method(problem, before.method)
    after, refit_reason = update_fit(before, problem, seed, progress)
    if out is not None:
        folder = Path(out).parent
        with hold_folder(folder, writing=False):
            if _file_state(out) != old_file_state:
                raise InputError(
                    f"Another command changed {out} during this update, and would lose its counts. Repeat "
                    "this update. Nothing was written."
                )
            after.save(out)
    return describe_update(before, after, refit_reason)


def _file_state(path: PathLike | None) -> tuple[int, int] | None:
    """A file's time of last change, in nanoseconds, and its size in bytes; or None if there is no file."""
    if path is None:
        return None
    finish_folder_of(Path(path))
    if not Path(path).is_file():
        return None
    status = Path(path).stat()
    return status.st_mtime_ns, status.st_size


def read_download(source: Any, old: Cases, years: Years | None, reading: Mapping[str, Any]) -> Cases:
    """Read newer counts from `source` as the `old` ones were read, keeping only `years` if given.

    `reading` holds keywords of `read_cases`, which replace those that `old` remembers.
    """
    download = read_newer_cases(source, old, **reading)
    return download if years is None else download.select(years)


def merge_newer_cases(
    old: Cases, given: Cases, delay: Any, accept: bool, reading: Mapping[str, Any]
) -> Cases:
    """Lay newer counts over the fitted ones, and return the whole series as it is now known.

    Parameters
    ----------
    old
        The counts that were fitted.
    given
        The newer counts, which replace the old where they overlap.
    delay
        How late reports come, as for `fit`.
    accept
        Whether to go on, and not raise `InputError`, when much of the past would change.
    reading
        Keywords of `read_cases`, of which ``until`` cuts the merged series short.
    """
    merged = read_cases(merging.merge_cases(old, allow_for_late(given, delay)), as_of=given.as_of)
    if not accept:
        merging.check_past_cases(old, merged)
    merged = read_cases(merged, until=reading.get("until"))
    merging.check_continuity(old, given, merged, accept)
    if merged.reported is None:
        return merged
    incomplete = merged.reported[:, 0] < 1
    not_repeated = incomplete & (merged.periods.ends < given.periods.starts[0])
    if not_repeated.any():
        log.info(
            "%s does not repeat the counts from %s on, which were incomplete, so they are still taken as "
            "such. Give them again to bring in their late reports.",
            given.source,
            merged.periods.starts[not_repeated][0],
        )
    return merged


def merge_newer_weather(
    old: Weather | None, source: Any, accept: bool, reading: Mapping[str, Any] | None
) -> Weather | None:
    """Read newer weather and lay it over the fitted weather. Returns None if there is neither.

    Parameters
    ----------
    old
        The weather that was fitted, or None.
    source
        Anything that `read_weather` takes, or None.
    accept
        Whether to go on, and not raise `InputError`, when much of the past would change.
    reading
        Keywords of `read_weather`, which replace those that `old` remembers.
    """
    newer = None
    if source is not None:
        newer = read_newer_weather(source, old, **(reading or {}))
    if not accept:
        merging.check_past_weather(old, newer)
    return merging.merge_weather(old, newer)


def update_fit(
    before: Fit, new: Problem, seed: int | None, progress: bool, reweighted: Sample | None = None
) -> tuple[Fit, str]:
    """Fit the problem `new` with the method and size of the fit `before`, reusing its particles if possible.

    `seed` is by default the old fit's, and `progress` draws a progress bar. `reweighted` is the result of
    `reweight_fit`, if the caller has that already.

    Returns
    -------
    fit : Fit
        The new fit. It has the old draws if neither the problem nor the seed has changed.
    refit_reason : str
        Why it had to start again from the prior, or "" if it did not.
    """
    old = problem_of(before)
    sample = sample_of(before)
    driver = _driver_like(before, seed, progress)
    seed = driver.seed
    refit_reason = ""
    if reweighted is not None:
        sample = reweighted
    elif old.digests != new.digests or seed != before.seed:
        sample, refit_reason = carry_or_refit(old, sample, new, driver, before.method)
    if refit_reason:
        log.info("Refitted %s from the prior, because %s.", new.model.name, refit_reason)
    inheritance = _inheritance_from(before, new) if seed == before.seed else None
    return fitting.build_fit(new, sample, before.method, seed, inheritance=inheritance), refit_reason


def reweight_fit(before: Fit, new: Problem, seed: int | None) -> Sample | None:
    """Return the sample that `update_fit` would make by reweighting alone, or None if it would do more."""
    driver = _driver_like(before, seed, False)
    return try_reweighting(problem_of(before), sample_of(before), new, driver, before.method)


def _driver_like(fit: Fit, seed: int | None, progress: bool) -> Driver:
    """Return the settings for a sample of the same size as a fit's, with its seed unless `seed` is given."""
    driver = Driver(fit.seed if seed is None else seed, label=fit.model.name if progress else None)
    if is_point_estimate(fit):
        return driver
    sample = sample_of(fit)
    return replace(driver, particles=batch_size(sample.values) // sample.runs, runs=sample.runs)


def _inheritance_from(before: Fit, new: Problem) -> Inheritance | None:
    """Gather what a fit of `new` can take over from the fit `before`, or None if there is nothing.

    The model and its years must be the same, so that the prior is, and so must the version that derived the
    quantities.
    """
    old = problem_of(before)
    is_same_prior = (
        old.model.text == new.model.text
        and old.space.size == new.space.size
        and np.array_equal(old.cases.periods.years, new.cases.periods.years)
        and not adds_candidate_year(old, new)
    )
    if not is_same_prior or not is_by_this_version(before):
        return None
    return Inheritance(old.simulator, posterior_draws_of(before), prior_draws_of(before))


def describe_update(before: Fit, after: Fit, refit_reason: str) -> Update:
    """Compare the fits before and after an update: how the estimates moved, and which counts changed.

    Warns if the new counts are far from what the old fit predicted. `refit_reason` is why the fit was made
    afresh, or "".
    """
    old = problem_of(before)
    new = problem_of(after)
    earlier_counts = new.cases.resized(len(old.cases.periods)).counts
    unchanged = np.isclose(earlier_counts, old.cases.counts, rtol=0, equal_nan=True)
    return Update(
        fit=after,
        moved=_median_shifts(before, after),
        new_periods=_predict_new_periods(old, sample_of(before), new, after.seed),
        revised=int((~unchanged).sum()),
        refitted=refit_reason,
    )


def _count_of(number: int, noun: str) -> str:
    """Write a number with its noun, plural unless it is one: "1 week", "2 weeks"."""
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def _median_shifts(before: Fit, after: Fit) -> pd.DataFrame:
    """Tabulate each ``parameter``'s median ``before`` and ``after``, and the ``shift`` in old posterior SDs.

    The largest shift comes first.
    """
    old = before.summary().set_index("parameter")
    new = after.summary().set_index("parameter")
    table = pd.DataFrame({"before": old["median"], "after": new["median"]}, new.index)
    table["shift"] = (table["after"] - table["before"]) / old["sd"].where(old["sd"] > 0)
    return table.sort_values("shift", key=abs, ascending=False).reset_index()


def _predict_new_periods(old: Problem, sample: Sample, new: Problem, seed: int) -> pd.DataFrame:
    """Set each count that `new` adds beside what the posterior `sample` of `old` predicted for it.

    Warns if the new counts' total lies in the outer 1% of its predictive distribution.

    Returns
    -------
    pandas.DataFrame
        A row for each new scored period: its date and cases, the predictive ``median`` and 90% range
        (``lower``, ``upper``), and whether the count is ``outside`` that.
    """
    start = len(old.cases.periods)
    rng = stream(seed, Purpose.FUTURE)
    scored = new.scored[start:]
    counts = new.cases.counts[start:][scored]
    predicted = np.empty((1, 0))
    if scored.any():
        extended = old.extended(len(new.cases.periods), new.weather)
        values = extended.space.adapt(evenly_spaced_draws(sample.values, _PREDICTIVE_DRAWS), rng)
        predicted = new.incomplete.thinned(extended.generate(values, rng, start), rng, start)[:, scored]
    lower, median, upper = np.quantile(predicted, [0.05, 0.5, 0.95], axis=0, method="inverted_cdf")
    totals = predicted.sum(axis=1)
    if min((totals >= counts.sum()).mean(), (totals <= counts.sum()).mean()) < _SURPRISING_TAIL:
        low, high = np.quantile(totals, [_SURPRISING_TAIL, 1 - _SURPRISING_TAIL])
        warn(
            f"The new counts total {counts.sum():.0f}, outside the old fit's 98% range, {low:.0f}-{high:.0f}."
        )
    table = new.cases.to_frame()[start:][scored].reset_index(drop=True)
    return table.assign(lower=lower, median=median, upper=upper, outside=(counts < lower) | (counts > upper))
