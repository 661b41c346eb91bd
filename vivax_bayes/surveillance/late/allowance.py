"""Marking the periods of a series that were not wholly reported when it was downloaded."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vivax_bayes._errors import InputError, log
from vivax_bayes.series import Cases, Note
from vivax_bayes.series.periods import DAY
from vivax_bayes.surveillance.formats.grid import name_of_source
from vivax_bayes.surveillance.late.chain_ladder import estimate_delay
from vivax_bayes.surveillance.late.delay import ReportingDelay, stated_delay
from vivax_bayes.surveillance.late.downloads import is_downloads, reports_of
from vivax_bayes.surveillance.late.reader import read_reports

_NOTE_KIND = "late-reports"
_PERIODS_IN_NOTE = 3  # the latest incomplete periods whose shares the user is told


def allow_for_late(cases: Cases, delay: Any = None) -> Cases:
    """Mark the last counts of a series as incomplete, by the share expected to be in at its download.

    Parameters
    ----------
    cases
        The series. Without an `as_of` it is returned as it is.
    delay
        A TOML file like ``data/reporting-delay.toml``, which is the default, or reports to learn from:
        anything that `nowcast` reads. Without one, any shares that the series already has are kept.

    Returns
    -------
    Cases
        The series with `reported` filled, and a note that says how. Periods that had not begun lose their
        count, as do months and years that had not ended.
    """
    if cases.as_of is None:
        if delay is not None:
            raise InputError(f"A delay needs the day on which {cases.source} was downloaded. Add --as-of.")
        return cases
    if delay is None and cases.reported is not None:
        return cases
    as_of = cases.as_of.astype("M8[D]")
    periods = cases.periods
    after_download = (periods.starts > as_of) & (cases.counts > 0)
    if after_download.any():
        raise InputError(
            f"{cases.source} has cases in the {periods.unit} from {periods.starts[after_download][0]}, after "
            f"its download on {as_of}. Correct --as-of, or end the series with --until."
        )
    usable_from = periods.starts if periods.unit == "week" else periods.ends
    counts = np.where(usable_from > as_of, np.nan, cases.counts)
    for index in np.flatnonzero((usable_from > as_of) & (cases.counts > 0)):
        log.info(
            "The %s from %s was under way on %s, so its count so far (%.0f) is left out.",
            periods.unit,
            periods.starts[index],
            as_of,
            cases.counts[index],
        )
    distribution = delay_from(delay, as_of)
    reported = np.where(np.isfinite(counts)[:, None], distribution.reported(periods, as_of), [1.0, 0.0])
    notes = tuple(note for note in cases.notes if note.kind != _NOTE_KIND)
    incomplete = np.flatnonzero(reported[:, 0] < 1)[::-1][:_PERIODS_IN_NOTE]
    if incomplete.size:
        shares = ", ".join(
            f"{reported[index, 0]:.0%} of the {periods.unit} from {periods.starts[index]}"
            for index in incomplete
        )
        text = f"The latest counts are incomplete. The shares expected by {as_of} are {shares}. "
        text += f"That is by {distribution.source}."
        log.info("%s", text)
        notes += (Note(_NOTE_KIND, text),)
    return replace(cases, counts=counts, reported=reported, notes=notes)


def delay_from(delay: Any, as_of: np.datetime64) -> ReportingDelay:
    """Return the reporting delay that the user's `delay` option stands for.

    None is the default delay, a TOML file states one, and a `ReportingDelay` is returned as it is. Anything
    else is read as reports, and the delay is estimated from those that were in by the day `as_of`. If they
    are too few, the default is used.
    """
    if isinstance(delay, ReportingDelay):
        return delay
    if delay is None or (isinstance(delay, str | os.PathLike) and Path(delay).suffix.lower() == ".toml"):
        return stated_delay(delay)
    reports = reports_of(delay) if is_downloads(delay) else read_reports(delay)
    if reports is None:
        raise InputError(
            f"{name_of_source(delay, 'The delay')} does not say when its cases were reported. Give --delay "
            "snapshots stacked as as_of,date,cases, a line list with two dates, or a .toml file."
        )
    # Reports that stop early are read at their end, on the same day of the week.
    weeks_short = max(-((reports.day.max() - as_of) // (7 * DAY)), 0)
    last = as_of - weeks_short * 7 * DAY
    stated = stated_delay()
    _, estimate = estimate_delay(reports, as_of if reports.snapshots else last, stated)
    if estimate.enough:
        return estimate.delay
    return replace(stated, source=f"{stated.source} (too few reports in {reports.source} to learn from)")
