"""Marking the periods of a series that were not wholly reported when it was downloaded."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vivax_bayes._errors import InputError, log
from vivax_bayes.series import Cases, Note
from vivax_bayes.series.periods import DAY
from vivax_bayes.surveillance.formats.grid import name_of
from vivax_bayes.surveillance.late.delay import ReportingDelay, stated_delay
from vivax_bayes.surveillance.late.downloads import is_downloads, reports_of
from vivax_bayes.surveillance.late.learning import learn
from vivax_bayes.surveillance.late.reader import read_reports

_KIND = "late-reports"


def allow_for_late(cases: Cases, delay: Any = None) -> Cases:
    """The series with `reported` filled from its `as_of`, and a note that says how.

    `delay` is a TOML file like ``data/reporting-delay.toml``, which is the default, or reports to
    learn from: anything that `nowcast` reads. Without one, shares that the series has are kept. Periods
    that had not begun lose their count, as do months and years that had not ended.
    """
    if cases.as_of is None:
        if delay is not None:
            raise InputError(f"A delay needs the day on which {cases.source} was downloaded. Add --as-of.")
        return cases
    if delay is None and cases.reported is not None:
        return cases
    as_of, periods = cases.as_of.astype("M8[D]"), cases.periods
    if (ahead := (periods.starts > as_of) & (cases.counts > 0)).any():
        raise InputError(
            f"{cases.source} has cases in the {periods.unit} from {periods.starts[ahead][0]}, after its "
            f"download on {as_of}. Correct --as-of, or end the series with --until."
        )
    unknown = (periods.starts if periods.unit == "week" else periods.ends) > as_of
    counts, used = np.where(unknown, np.nan, cases.counts), delay_from(delay, as_of)
    reported = np.where(np.isfinite(counts)[:, None], used.reported(periods, as_of), [1.0, 0.0])
    notes = tuple(note for note in cases.notes if note.kind != _KIND)
    if (late := np.flatnonzero(reported[:, 0] < 1)[::-1][:3]).size:
        shares = ", ".join(
            f"{reported[at, 0]:.0%} of the {periods.unit} from {periods.starts[at]}" for at in late
        )
        text = f"Taken as reported by {as_of}: {shares}. That is by {used.source}."
        log.info("%s", text)
        notes += (Note(_KIND, text),)
    return replace(cases, counts=counts, reported=reported, notes=notes)


def delay_from(delay: Any, as_of: np.datetime64) -> ReportingDelay:
    """The delay that a file states, or that reports show by a day."""
    if isinstance(delay, ReportingDelay):
        return delay
    if delay is None or (isinstance(delay, str | os.PathLike) and Path(delay).suffix.lower() == ".toml"):
        return stated_delay(delay)
    reports = reports_of(delay) if is_downloads(delay) else read_reports(delay)
    if reports is None:
        raise InputError(
            f"{name_of(delay, 'The delay')} does not say when its cases were reported. Give --delay "
            "snapshots stacked as as_of,date,cases, a line list with two dates, or a .toml file."
        )
    # Reports that stop early are read at their end, on the same day of the week.
    last = as_of - max(-((reports.day.max() - as_of) // (7 * DAY)), 0) * 7 * DAY
    stated = stated_delay()
    _, learnt = learn(reports, as_of if reports.snapshots else last, stated)
    if learnt.enough:
        return learnt.delay
    return replace(stated, source=f"{stated.source} (too few reports in {reports.source} to learn from)")
