"""Laying a newer download over the series that a fit holds, and telling when it is another series."""

from dataclasses import replace

import numpy as np

from vivax_bayes._arrays import Bools, Floats, Ints
from vivax_bayes._errors import InputError, log, warn
from vivax_bayes.series import Cases, Weather
from vivax_bayes.series.periods import DAY, year_of

# Late reports may change this many of the last periods at will. Before them, a series is another one
# if as many periods differ, and by this share of their cases, in one year or over all.
_UNSETTLED = {"week": 8, "month": 2, "year": 1}
_MANY = {"week": 8, "month": 3, "year": 2}
_MUCH = 0.1
_MANY_DAYS, _ROUNDING, _MUCH_DEGREES = 14, 0.11, 0.2
_LONGEST_GAP = 366 * DAY
_PASSING_NOTES = ("late-reports", "recent")
_UPDATED_FROM = " (updated from "
ACCEPT = "If the change is real, add --accept-changes. Nothing was written."


def joined_cases(old: Cases, new: Cases) -> Cases:
    """`old`, with each count that `new` gives or leaves blank. Periods before the first are left out.

    A count that `new` does not touch keeps the share of it that was reported.
    """
    new = _dated_alike(old, new)
    blank = new.blank if new.options else new.periods.starts[np.isnan(new.counts)]
    wanted = new.periods.starts >= old.periods.starts[0]
    if not wanted.any():
        raise InputError(f"{new.source} ends before the fit begins. Give later counts.")
    if not _line_up(old, new):
        raise InputError(
            f"The {new.periods.unit}s of {new.source}, from {new.periods.first}, do not line up with "
            f"the fit's ({old.periods.unit}s from {old.periods.starts[0]}). Read the file with the same "
            "calendar as before, or fit it afresh."
        )
    ample = old.periods.through(max(new.periods.years[-1], old.periods.years[-1]) + 1).starts
    at = np.searchsorted(ample, new.periods.starts[wanted])
    joined = old.resized(max(at[-1] + 1, len(old.periods)))
    counted = np.isfinite(new.counts[wanted])
    joined.counts[at[counted]] = new.counts[wanted][counted]
    joined.counts[np.isin(joined.periods.starts, blank)] = np.nan

    reported = _complete(joined)
    reported[at[counted]] = _complete(new)[wanted][counted]
    reported[np.isnan(joined.counts)] = 1, 0
    lasting = tuple(note for note in old.notes if note.kind not in _PASSING_NOTES)
    return replace(
        joined,
        source=new.source if at[0] == 0 else _both(old.source, new.source),
        notes=new.notes if at[0] == 0 else tuple(dict.fromkeys(lasting + new.notes)),
        credit=new.credit or old.credit,
        synthetic=old.synthetic or new.synthetic,
        options=new.options or old.options,
        as_of=old.as_of if new.as_of is None and at[-1] + 1 < len(old.periods) else new.as_of,
        reported=reported if new.as_of is not None or (reported[:, 0] < 1).any() else None,
    )


def joined_weather(old: Weather | None, new: Weather | None) -> Weather | None:
    """`old`, with each temperature that `new` gives."""
    if old is None or new is None:
        return new or old
    joined = new.between(old.first, max(old.days[-1], new.days[-1]) + DAY)
    temperature = np.where(np.isnan(joined.temperature), old.on(joined.days), joined.temperature)
    return replace(
        joined,
        temperature=temperature,
        options=new.options or old.options,
        synthetic=old.synthetic or new.synthetic,
    )


def check_past_cases(old: Cases, joined: Cases) -> None:
    """Refuse counts that change much of the past, or that were downloaded before the fit's own."""
    if old.as_of is not None and joined.as_of is not None and joined.as_of < old.as_of:
        raise InputError(
            f"{joined.source} was downloaded on {joined.as_of}, before the counts that the fit has "
            f"({old.as_of}). Give the newer file, or correct --as-of. To go back, add --accept-changes."
        )
    before, after = old.counts, joined.resized(len(old.periods)).counts
    if (changed := _much_changed(old, after)).any():
        raise InputError(
            f"{joined.source} would change {changed.sum()} earlier {old.periods.unit}s, from "
            f"{old.periods.starts[changed][0]} on: they held {np.nansum(before[changed]):,.0f} cases, and "
            f"would hold {np.nansum(after[changed]):,.0f}. Another region, column or calendar would do that; "
            f"the fit is of {old.source}. Check the file, --region and --calendar. {ACCEPT}"
        )


def check_sequel(old: Cases, new: Cases, joined: Cases, accept: bool) -> None:
    """Say if `new` leaves a gap after `old`, or may be an older download. A gap of over a year is refused."""
    unit, size = old.periods.unit, len(old.periods)
    later = np.flatnonzero(np.isfinite(joined.counts[size:]))
    if later.size and later[0]:
        first, last = joined.periods.starts[size], joined.periods.ends[size + later[0] - 1]
        gap = f"{new.source} leaves no count from {first} to {last}, after the fit's last."
        if last - first > _LONGEST_GAP and not accept:
            raise InputError(f"{gap} Check its dates. {ACCEPT}")
        warn(f"{gap} Those {unit}s are taken as unknown, not as zero. If you have them, give them too.")
    whole = new.periods.starts[0] <= old.periods.ends[0] and new.periods.ends[-1] < old.periods.starts[-1]
    if whole and len(joined.periods) == size and np.isfinite(joined.counts[-1]):
        fewer = int((joined.counts < old.counts).sum())
        text = f"{new.source} ends on {new.periods.ends[-1]}, before the fit does ({old.periods.ends[-1]})"
        if fewer and not accept:
            raise InputError(
                f"{text}, and lowers {fewer} of its counts, as an older download would. {ACCEPT}"
            )
        warn(f"{text}. The later counts are kept. Check that this is the newest file.")


def check_past_weather(old: Weather | None, new: Weather | None) -> None:
    """Refuse temperatures that change much of the past."""
    if old is None or new is None:
        return
    difference = abs(new.on(old.days) - old.temperature)
    both, changed = np.isfinite(difference), difference > _ROUNDING
    if _widespread(year_of(old.days), changed, np.nan_to_num(difference), _MANY_DAYS, _MUCH_DEGREES * both):
        raise InputError(
            f"{new.source} would change the temperature of {changed.sum():,} earlier days, by "
            f"{difference[changed].mean():.1f} °C on average. Another place, column or unit would do that; "
            f"the fit has {old.source}. Check the file, --station and --temperature-column. {ACCEPT}"
        )


def same_series(one: Cases, other: Cases) -> bool:
    """Whether two series can be downloads of one, as far as they overlap."""
    first, second = sorted((one, other), key=lambda cases: cases.periods.starts[0])
    if not _line_up(first, second):
        return False
    shared = np.isin(first.periods.starts, second.periods.starts)
    counts = first.counts.copy()
    counts[shared] = second.counts[: shared.sum()]
    return not _much_changed(first.resized(np.flatnonzero(shared).max(initial=0) + 1), counts).any()


def recency(cases: Cases) -> tuple[int, int, float]:
    """What orders downloads of one series. Where no date can tell, late reports will have added cases."""
    as_of = 0 if cases.as_of is None else int(np.asarray(cases.as_of, "datetime64[D]").astype(int))
    return int(cases.periods.ends[-1].astype(int)), as_of, float(np.nansum(cases.counts[-8:]))


def _both(old: str, new: str) -> str:
    first = old.partition(_UPDATED_FROM)[0]
    return new if first == new else f"{first}{_UPDATED_FROM}{new})"


def _dated_alike(old: Cases, new: Cases) -> Cases:
    """Format 1 took a Wednesday for the start of its week, where the reader now guesses the middle."""
    guessed = new.options and "date_is" not in {*old.options, *new.options} and new.periods.unit == "week"
    centred = new.periods.anchors[0] - new.periods.starts[0] == 3 * DAY
    if not (old.periods.begin_on_wednesdays and guessed and centred):
        return new
    log.info("The fit dates each week by its Wednesday, so those of %s are dated so too.", new.source)
    return replace(new, periods=replace(new.periods, first=new.periods.anchors[0]), blank=new.blank + 3 * DAY)


def _line_up(old: Cases, new: Cases) -> bool:
    apart = (new.periods.starts[0] - old.periods.starts[0]) // DAY
    return new.periods.unit == old.periods.unit and (old.periods.unit != "week" or apart % 7 == 0)


def _complete(cases: Cases) -> Floats:
    whole = np.tile([1.0, 0.0], (len(cases.periods), 1))
    return whole if cases.reported is None else np.array(cases.reported, float)


def _much_changed(old: Cases, counts: Floats) -> Bools:
    """The settled periods whose count differs, if together they differ by much; else none."""
    unit, size = old.periods.unit, len(old.periods)
    settled = np.isfinite(old.counts) & (np.arange(size) < size - _UNSETTLED[unit])
    before, after = (np.where(settled, np.nan_to_num(each[:size]), 0) for each in (old.counts, counts))
    changed = before != after
    return changed & _widespread(old.periods.year, changed, abs(after - before), _MANY[unit], _MUCH * before)


def _widespread(year: Ints, changed: Bools, difference: Floats, many: int, allowed: Floats) -> bool:
    """Whether, in some year or over all, `many` values changed and by more than is `allowed` in sum.

    The largest change is not counted, as it may be a mended slip.
    """
    spans = np.vstack([year == np.unique(year)[:, None], np.ones(year.size)])
    total = spans @ difference - (spans * difference).max(axis=1)
    return bool(((spans @ changed >= many) & (total > spans @ allowed)).any())
