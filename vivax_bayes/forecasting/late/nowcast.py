"""What recent weeks will come to, from reports alone and with no transmission model."""

import warnings
from typing import Any, Literal

import numpy as np
import pandas as pd

from vivax_bayes._errors import SYNTHETIC, InputError, VivaxWarning, log, warn
from vivax_bayes._files import PathLike
from vivax_bayes.forecasting.late.particle_filter import eventual_counts
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import DAY
from vivax_bayes.surveillance.cases.options import ReaderOptions
from vivax_bayes.surveillance.cases.reader import read_cases
from vivax_bayes.surveillance.late.chain_ladder import DelayEstimate, estimate_delay
from vivax_bayes.surveillance.late.delay import stated_delay
from vivax_bayes.surveillance.late.reader import read_reports
from vivax_bayes.surveillance.late.reports import AGES, Reports, Triangle

_MIN_WEEKS_SHOWN = 6  # so that the incomplete weeks are seen beside some complete ones
_COMPLETE_SHARE = 0.99  # a week with at least this share reported needs no nowcast
_MAX_SILENCE = 56 * DAY  # any longer from the last report to the day asked for suggests a mistaken date


def nowcast(
    source: Any,
    *,
    as_of: Any = None,
    weeks: int | None = None,
    delay: PathLike | None = None,
    report_column: str | int | None = None,
    counts_are: Literal["totals", "added"] | None = None,
    seed: int = 1,
    **reading: Any,
) -> pd.DataFrame:
    """Estimate the eventual counts of the weeks whose reports are still coming in.

    The delay is learnt from the source. Until four of its weeks, with 40 cases between them, have been
    seen both just after they ended and a week later, a stated delay is used, and the log says so.

    Parameters
    ----------
    source
        A file or DataFrame: snapshots stacked as ``as_of,date,cases``, a line list with the date of each
        case and of its report, or a table of what each report added. With `as_of`, one download will do.
    as_of
        The day to stand on; later reports are ignored. The default is the day of the last report.
    weeks
        How many of the last weeks to give, up to 27. The default is those under 99% in, and at least six.
    delay
        A TOML file of the stated delay. The default is the shipped ``reporting-delay.toml``.
    report_column
        The column that dates each report or download, by heading or by number from 1.
    counts_are
        Whether a count is its date's total so far, or what its report added, where guessing cannot tell.
    seed
        The same seed gives the same result.
    **reading
        Any option of `read_cases`.

    Returns
    -------
    pandas.DataFrame
        For each week, its first day (``date``), the cases ``reported`` so far, and the ``median`` and 90%
        interval (``lower``, ``upper``) of its eventual count. A week under way is estimated whole. The
        interval reaches below ``reported`` only if counts have been revised down before.

    Examples
    --------
    >>> import pandas as pd, vivax_bayes as vb
    >>> download = pd.Series([30, 34, 31, 17], pd.date_range("2023-06-18", periods=4, freq="7D"))
    >>> newest = vb.nowcast(download, as_of="2023-07-16").iloc[-1]
    >>> bool(newest["reported"] < newest["lower"] < 31 < newest["upper"])
    True
    """
    if weeks is not None and not 1 <= weeks <= AGES:
        raise InputError(f"Cannot nowcast {weeks} weeks. Ask for 1 to {AGES}.")
    if seed < 0:
        raise InputError(f"The seed {seed} is negative. Give 0 or more.")
    stated = stated_delay(delay)
    choices = ReaderOptions(as_of=as_of, **reading)
    day = choices.downloaded
    until = choices.last_day
    reports = None
    if not isinstance(source, Cases):
        reports = read_reports(source, choices, report_column, counts_are)
    if reports is None:
        reports = _read_single_download(source, as_of=as_of, **reading)
    triangle, learnt = estimate_delay(reports, reports.day.max() if day is None else day, stated)
    _log_basis(reports, triangle, learnt, day)

    draws = eventual_counts(triangle, learnt, np.random.default_rng(seed))
    starts = triangle.periods.starts[-AGES:]
    reported = triangle.latest[-AGES:]
    shown = np.isfinite(reported) & (starts <= (triangle.as_of if until is None else until))
    if day is None:
        # A file may stop taking cases before it stops taking reports.
        shown &= starts <= reports.week.max()
    if not shown.any():
        raise InputError(
            f"{reports.source} has no count in the {AGES} weeks up to {triangle.as_of}. Check --as-of."
        )
    median, lower, upper = np.quantile(draws[:, shown], [0.5, 0.05, 0.95], axis=0, method="inverted_cdf")
    counts = {"reported": reported[shown], "median": median, "lower": lower, "upper": upper}
    columns = {name: values.astype(np.int64) for name, values in counts.items()}
    table = pd.DataFrame({"date": starts[shown]} | columns)
    if weeks is None:
        share_reported = learnt.arrived.mean[triangle.reached[-AGES:][shown]]
        weeks = max(int((share_reported < _COMPLETE_SHARE).sum()), _MIN_WEEKS_SHOWN)
    return table.tail(weeks).reset_index(drop=True)


def _log_basis(
    reports: Reports, triangle: Triangle, learnt: DelayEstimate, day: np.datetime64 | None
) -> None:
    """Log the date and the delay that a nowcast rests on, and whether its data are synthetic.

    `day` is the day that the user asked to stand on, if any. A warning is given if it is over eight weeks
    after the last report, unless an earlier snapshot stood in for it.
    """
    last_report = reports.day.max()
    if day is not None and triangle.as_of < day:
        log.info("%s: the last snapshot by %s is of %s, and was used.", reports.source, day, triangle.as_of)
    elif day is not None and day > last_report + _MAX_SILENCE:
        warn(
            f"{reports.source} has no report after {last_report}, so later weeks have no cases. "
            "Check --as-of."
        )
    reason = "" if learnt.enough else f", as {reports.source} has too few reports to learn one from"
    log.info("Estimated as of %s, by %s%s.", triangle.as_of, learnt.source, reason)
    if reports.synthetic:
        log.info(SYNTHETIC)


def _read_single_download(source: Any, **reading: Any) -> Reports:
    """Read plain weekly counts, with the keywords of `read_cases`, as one snapshot of reports.

    Raises `InputError` if the day of the download is unknown, or if the counts are not weekly.
    """
    with warnings.catch_warnings():
        # Only a fit needs earlier years.
        warnings.filterwarnings("ignore", ".* a single season", VivaxWarning)
        cases = read_cases(source, **reading)
    if cases.as_of is None:
        raise InputError(
            f"{cases.source} does not say when its cases were reported. Give the day of its download with "
            "--as-of, stack several downloads as as_of,date,cases, or name a column with --report-column."
        )
    if cases.periods.unit != "week":
        raise InputError(f"{cases.source} has counts by {cases.periods.unit}. Give them by day or by week.")
    return Reports.of_download(cases, cases.as_of)
