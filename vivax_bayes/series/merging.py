"""Merging a newer download into the series that a fit holds, and refusing one that is another series."""

from dataclasses import replace

import numpy as np

from vivax_bayes._arrays import Bools, Floats, Ints
from vivax_bayes._errors import InputError, log, warn
from vivax_bayes.series import Cases, Weather
from vivax_bayes.series.periods import DAY, is_in_the_future, year_of
from vivax_bayes.series.slips import find_slips

# Late reports may change this many of the last periods by any amount.
_UNSETTLED_PERIODS = {"week": 8, "month": 2, "year": 1}
# Before those, a download is taken for another series if, in one year or over all, both of the next two
# limits are passed. Lower limits would refuse ordinary corrections; higher ones would let a wrong file in.
_MIN_CHANGED_PERIODS = {"week": 8, "month": 3, "year": 2}
_MAX_CHANGED_SHARE = 0.1  # of the cases
# The same two limits, for temperatures.
_MIN_CHANGED_DAYS = 14
_MAX_MEAN_CHANGE = 0.2  # °C
_ROUNDING_TOLERANCE = 0.11  # °C; published temperatures are rounded to a tenth
_LONGEST_GAP = 366 * DAY  # a longer gap after the fit's last count suggests misread dates
_RECENT_PERIODS = 8  # the last periods, whose sum tells which of two undated downloads is newer
# Notes of these kinds speak of one download's last counts, so they lapse when a newer one comes.
_TRANSIENT_NOTE_KINDS = ("late-reports", "recent")
_SLIPS_NAMED = 3  # in one message
_UPDATED_FROM = " (updated from "
_ACCEPT_ADVICE = "If the change is real, add --accept-changes. Nothing was written."


def merge_cases(old: Cases, new: Cases) -> Cases:
    """Merge a newer download of case counts into an older series.

    Parameters
    ----------
    old
        The series that a fit holds.
    new
        The download. Its counts replace or extend the old ones, and periods that it lists as blank become
        missing. Its periods before the start of `old` are ignored.

    Returns
    -------
    Cases
        The merged series. A count that `new` does not touch keeps its value and its reported share.

    Raises
    ------
    InputError
        If `new` ends before `old` begins, or their periods do not line up.
    """
    new = _match_week_dating(old, new)
    blank = new.blank if new.options else new.periods.starts[np.isnan(new.counts)]
    in_range = new.periods.starts >= old.periods.starts[0]
    if not in_range.any():
        raise InputError(f"{new.source} ends before the fit begins. Give later counts.")
    if not _periods_line_up(old, new):
        raise InputError(
            f"The {new.periods.unit}s of {new.source}, from {new.periods.first}, do not line up with "
            f"the fit's ({old.periods.unit}s from {old.periods.starts[0]}). Read the file with the same "
            "calendar as before, or fit it afresh."
        )
    all_starts = old.periods.through(max(new.periods.years[-1], old.periods.years[-1]) + 1).starts
    positions = np.searchsorted(all_starts, new.periods.starts[in_range])
    merged = old.resized(max(positions[-1] + 1, len(old.periods)))
    has_count = np.isfinite(new.counts[in_range])
    merged.counts[positions[has_count]] = new.counts[in_range][has_count]
    merged.counts[np.isin(merged.periods.starts, blank)] = np.nan

    reported = _reported_shares(merged)
    reported[positions[has_count]] = _reported_shares(new)[in_range][has_count]
    reported[np.isnan(merged.counts)] = (1, 0)
    may_be_incomplete = new.as_of is not None or (reported[:, 0] < 1).any()

    source = new.source
    notes = new.notes
    if positions[0] > 0:  # the start of the series still comes from the old file
        source = _merged_source_name(old.source, new.source)
        old_notes = tuple(note for note in old.notes if note.kind not in _TRANSIENT_NOTE_KINDS)
        notes = tuple(dict.fromkeys(old_notes + new.notes))
    ends_earlier = positions[-1] + 1 < len(old.periods)
    return replace(
        merged,
        source=source,
        notes=notes,
        credit=new.credit or old.credit,
        synthetic=old.synthetic or new.synthetic,
        options=new.options or old.options,
        as_of=old.as_of if new.as_of is None and ends_earlier else new.as_of,
        reported=reported if may_be_incomplete else None,
    )


def merge_weather(old: Weather | None, new: Weather | None) -> Weather | None:
    """Merge newer temperatures into an older series, preferring the newer on days that both have.

    The result runs from the first day of `old` to the last day of either. If one of the two is None, the
    other is returned.
    """
    if old is None or new is None:
        return new or old
    merged = new.between(old.first, max(old.days[-1], new.days[-1]) + DAY)
    temperature = np.where(np.isnan(merged.temperature), old.on(merged.days), merged.temperature)
    return replace(
        merged,
        temperature=temperature,
        options=new.options or old.options,
        synthetic=old.synthetic or new.synthetic,
    )


def check_past_cases(old: Cases, merged: Cases) -> None:
    """Raise an InputError if an update rewrites much of the past, is older, or has a mistyped count.

    `old` is the series that a fit holds, and `merged` is that series with the new download merged in.
    """
    is_older = old.as_of is not None and merged.as_of is not None and merged.as_of < old.as_of
    # An earlier release stored days in the future, which must not hold back every real one.
    if is_older and old.as_of is not None and not is_in_the_future(old.as_of):
        raise InputError(
            f"{merged.source} was downloaded on {merged.as_of}, before the counts that the fit has "
            f"({old.as_of}). Give the newer file, or correct --as-of. To go back, add --accept-changes."
        )
    before = old.counts
    after = merged.resized(len(old.periods)).counts
    changed = _substantial_revisions(old, after)
    if changed.any():
        raise InputError(
            f"{merged.source} would change {changed.sum()} earlier {old.periods.unit}s, from "
            f"{old.periods.starts[changed][0]} on: they held {np.nansum(before[changed]):,.0f} cases, and "
            f"would hold {np.nansum(after[changed]):,.0f}. Another region, column or calendar would do that; "
            f"the fit is of {old.source}. Check the file, --region and --calendar. {_ACCEPT_ADVICE}"
        )
    _check_no_slips(old, merged)


def _check_no_slips(old: Cases, merged: Cases) -> None:
    """Raise an InputError that names the counts of an update, `merged`, that look mistyped beside `old`."""
    slips = find_slips(old, merged)
    if not slips:
        return
    changes = []
    for slip in slips[:_SLIPS_NAMED]:
        period = f"the {old.periods.unit} of {slip.start}"
        if np.isnan(slip.before):
            changes.append(f"give {period} {slip.after:,.0f} cases")
        else:
            changes.append(f"revise {period} from {slip.before:,.0f} to {slip.after:,.0f} cases")
    if len(slips) > _SLIPS_NAMED:
        changes.append(f"change {len(slips) - _SLIPS_NAMED} more as much")
    raise InputError(
        f"{merged.source} would {', and '.join(changes)}. That is far from the counts around it, as after a "
        f"typing slip. Check the file. {_ACCEPT_ADVICE}"
    )


def check_continuity(old: Cases, new: Cases, merged: Cases, accept: bool) -> None:
    """Warn if a download leaves a gap after a fit's counts, or ends before they do.

    Parameters
    ----------
    old, new, merged
        The series that the fit holds, the download, and the two merged.
    accept
        Whether the user gave ``--accept-changes``, which turns the errors below into warnings.

    Raises
    ------
    InputError
        If the gap is over a year, or the download ends early and lowers counts, as an older one would.
    """
    unit = old.periods.unit
    size = len(old.periods)
    later = np.flatnonzero(np.isfinite(merged.counts[size:]))
    if later.size and later[0] > 0:
        first = merged.periods.starts[size]
        last = merged.periods.ends[size + later[0] - 1]
        gap = f"{new.source} leaves no count from {first} to {last}, after the fit's last."
        if last - first > _LONGEST_GAP and not accept:
            raise InputError(f"{gap} Check its dates. {_ACCEPT_ADVICE}")
        warn(f"{gap} Those {unit}s are taken as unknown, not as zero. If you have them, give them too.")
    covers_start = new.periods.starts[0] <= old.periods.ends[0]
    ends_early = new.periods.ends[-1] < old.periods.starts[-1]
    if covers_start and ends_early and len(merged.periods) == size and np.isfinite(merged.counts[-1]):
        lowered = int((merged.counts < old.counts).sum())
        text = f"{new.source} ends on {new.periods.ends[-1]}, before the fit does ({old.periods.ends[-1]})"
        if lowered and not accept:
            raise InputError(
                f"{text}, and lowers {lowered} of its counts, as an older download would. {_ACCEPT_ADVICE}"
            )
        warn(f"{text}. The later counts are kept. Check that this is the newest file.")


def check_past_weather(old: Weather | None, new: Weather | None) -> None:
    """Raise an InputError if the `new` temperatures differ from the `old` on many days, and by much.

    Nothing is checked if either is None.
    """
    if old is None or new is None:
        return
    difference = abs(new.on(old.days) - old.temperature)
    changed = difference > _ROUNDING_TOLERANCE
    allowed = _MAX_MEAN_CHANGE * np.isfinite(difference)
    if _is_widespread(year_of(old.days), changed, np.nan_to_num(difference), _MIN_CHANGED_DAYS, allowed):
        raise InputError(
            f"{new.source} would change the temperature of {changed.sum():,} earlier days, by "
            f"{difference[changed].mean():.1f} °C on average. Another place, column or unit would do that; "
            f"the fit has {old.source}. Check the file, --station and --temperature-column. {_ACCEPT_ADVICE}"
        )


def same_series(one: Cases, other: Cases) -> bool:
    """Return whether two sets of counts could be downloads of the same series.

    They could if their periods line up and, where they overlap, the counts differ by no more than late
    reports and small corrections explain.
    """
    in_order = one.periods.starts[0] <= other.periods.starts[0]
    first = one if in_order else other
    second = other if in_order else one
    if not _periods_line_up(first, second):
        return False
    shared = np.isin(first.periods.starts, second.periods.starts)
    counts = first.counts.copy()
    counts[shared] = second.counts[: shared.sum()]
    return not _substantial_revisions(first.resized(np.flatnonzero(shared).max(initial=0) + 1), counts).any()


def recency(cases: Cases) -> tuple[int, int, float]:
    """Return a key that sorts downloads of one series from the oldest to the newest.

    It holds the last day counted and the day of the download (both in days since 1970; 0 if unknown), and
    then the sum of the last eight counts, to which late reports will have added.
    """
    last_day = int(cases.periods.ends[-1].astype(int))
    as_of = 0 if cases.as_of is None else int(np.asarray(cases.as_of, "datetime64[D]").astype(int))
    return last_day, as_of, float(np.nansum(cases.counts[-_RECENT_PERIODS:]))


def _merged_source_name(old: str, new: str) -> str:
    """Return ``"ORIGINAL (updated from NEW)"`` from two source names, or the one name if they agree.

    Any earlier "updated from" in `old` is dropped, so that the name does not grow with each update.
    """
    first = old.partition(_UPDATED_FROM)[0]
    return new if first == new else f"{first}{_UPDATED_FROM}{new})"


def _match_week_dating(old: Cases, new: Cases) -> Cases:
    """Return `new`, with its weeks moved three days later if that is needed to date them as `old` does.

    Fit format 1 took a Wednesday for the start of its week, where the reader now guesses the middle. So
    the weeks are moved only if those of `old` begin on Wednesdays, and the dating of `new` was a guess.
    """
    stated = "date_is" in old.options or "date_is" in new.options
    guessed = bool(new.options) and not stated and new.periods.unit == "week"
    centred = new.periods.anchors[0] - new.periods.starts[0] == 3 * DAY
    if not (old.periods.begin_on_wednesdays and guessed and centred):
        return new
    log.info("The fit dates each week by its Wednesday, so those of %s are dated so too.", new.source)
    return replace(new, periods=replace(new.periods, first=new.periods.anchors[0]), blank=new.blank + 3 * DAY)


def _periods_line_up(old: Cases, new: Cases) -> bool:
    """Return whether two series have the same unit of time and, if it is weeks, the same first weekday."""
    apart = (new.periods.starts[0] - old.periods.starts[0]) // DAY
    return new.periods.unit == old.periods.unit and (old.periods.unit != "week" or apart % 7 == 0)


def _reported_shares(cases: Cases) -> Floats:
    """Return a copy of `cases.reported`, or rows of (1, 0), meaning complete, if that is None.

    The shape is (periods, 2): the share of each count that is in, and its coefficient of variation.
    """
    if cases.reported is None:
        return np.tile([1.0, 0.0], (len(cases.periods), 1))
    return np.array(cases.reported, float)


def _substantial_revisions(old: Cases, counts: Floats) -> Bools:
    """Mark the past counts that a download revises, if the revisions are too large to be corrections.

    Parameters
    ----------
    old
        The earlier series. Its last few periods, which late reports may still change, are not compared.
    counts
        The revised counts, from the same first period, and at least as many.

    Returns
    -------
    Bools
        True at each period of `old` whose count differs, or all False if the differences are few or small.
    """
    unit = old.periods.unit
    size = len(old.periods)
    settled = np.isfinite(old.counts) & (np.arange(size) < size - _UNSETTLED_PERIODS[unit])
    before = np.where(settled, np.nan_to_num(old.counts[:size]), 0)
    after = np.where(settled, np.nan_to_num(counts[:size]), 0)
    changed = before != after
    allowed = _MAX_CHANGED_SHARE * before
    return changed & _is_widespread(
        old.periods.year, changed, abs(after - before), _MIN_CHANGED_PERIODS[unit], allowed
    )


def _is_widespread(year: Ints, changed: Bools, difference: Floats, min_changed: int, allowed: Floats) -> bool:
    """Return whether, in some one year or over all years, many values of a series changed, and by much.

    Parameters
    ----------
    year, changed, difference
        Each value's year, whether it changed, and the absolute size of the change. Shape (values,).
    min_changed
        How many changed values count as many.
    allowed
        Each value's allowance, in the unit of `difference`. The sum of the changes must exceed the sum of
        these. The largest change is left out of that sum, as it may be a corrected slip.
    """
    spans = np.vstack([year == np.unique(year)[:, None], np.ones(year.size)])
    total = spans @ difference - (spans * difference).max(axis=1)
    return bool(((spans @ changed >= min_changed) & (total > spans @ allowed)).any())
