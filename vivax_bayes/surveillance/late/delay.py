"""The reporting delay: the share of a week's cases that has been reported, by the week's age.

Age is the days from a week's last day to a download. A week is 1 day old on the day after it ends, -6 on
its first day, and `AGE_BEFORE_START` the day before.
"""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes._files import PathLike, shipped
from vivax_bayes._toml import Settings, parse, read_source
from vivax_bayes.series.periods import Periods

AGE_BEFORE_START = -7  # days
DEFAULT_DELAY = "reporting-delay.toml"
_COMPLETE_SHARE = 0.998  # a period with this share in is taken as complete, since the rest is negligible
_MIN_SHARE = 1e-3  # keeps a week that has only just begun from having an expected count of zero


@dataclass(frozen=True, eq=False)
class ReportingDelay:
    """The cumulative distribution of the delay with which a week's cases are reported.

    Attributes
    ----------
    ages
        Days from a week's last day to a download, ascending. Shape (ages,).
    share, sd
        The mean share of a week's cases that is in at each age, and its SD between weeks. Shape (ages,).
    source
        Where the delay came from, in words for the user.
    """

    ages: Ints
    share: Floats
    sd: Floats
    source: str

    def share_at(self, ages: Ints) -> Floats:
        """Return the expected share of a week's cases that is in at `ages`, in days since the week's end.

        The interpolation is monotone, from 0 before the week begins to 1 beyond the last known age.
        """
        from scipy.interpolate import PchipInterpolator  # slow to import, and most fits have no as-of date

        # Nothing comes in just before a week begins, so the curve leaves zero flat.
        knots = np.concatenate([[AGE_BEFORE_START - 1, AGE_BEFORE_START], self.ages])
        curve = PchipInterpolator(knots, np.concatenate([[0, 0], self.share]))
        return np.where(ages > knots[-1], 1, np.clip(curve(np.clip(ages, AGE_BEFORE_START, knots[-1])), 0, 1))

    def relative_variance_at(self, ages: Ints) -> Floats:
        """Return the variance between weeks of the reported share, divided by share × (1 - share).

        That is the most that it could be, so the result is between 0 and 1. It is interpolated at `ages`, in
        days since the week's end.
        """
        partial = (self.share > 0) & (self.share < 1)
        if not partial.any():
            return np.zeros(np.shape(ages))
        share = self.share[partial]
        return np.interp(ages, self.ages[partial], self.sd[partial] ** 2 / (share * (1 - share)))

    def reported(self, periods: Periods, as_of: np.datetime64) -> Floats:
        """Return the share of each period's cases that is expected to be in on the day `as_of`.

        The shape is (periods, 2): the share, and its coefficient of variation. A complete period has (1, 0).
        A month or a year is taken as a run of weeks over which its cases are spread evenly.
        """
        result = np.tile([1.0, 0.0], (len(periods), 1))
        ages = (as_of - periods.ends).astype(int)
        lengths = np.diff(periods.edges).astype(int)
        for period in np.flatnonzero(ages <= self.ages[-1]):
            days_before_end = np.arange(0, lengths[period], 7)
            weights = np.minimum(lengths[period] - days_before_end, 7) / lengths[period]
            week_ages = ages[period] + days_before_end
            shares = np.maximum(self.share_at(week_ages), _MIN_SHARE)
            sds = np.sqrt(self.relative_variance_at(week_ages) * shares * (1 - shares))
            share = weights @ shares
            if share < _COMPLETE_SHARE:
                result[period] = (share, weights @ sds / share)
        return result


class _DelayRow(Settings):
    """One row of a delay file: the `share` of a week that is in, `days` after its end, and its `sd`."""

    days: int = Field(gt=AGE_BEFORE_START, le=366)
    share: float = Field(gt=0, le=1)
    sd: float = Field(ge=0)

    @model_validator(mode="after")
    def _check_sd(self) -> Self:
        """Return this row, or raise a ValueError if its `sd` is more than a share with that mean can have."""
        most = np.sqrt(self.share * (1 - self.share))
        if self.sd and self.sd >= most:
            raise ValueError(f"a share of {self.share:g} cannot vary so much. Keep sd below {most:.3g}, or 0")
        return self


class _DelayFile(Settings):
    """The content of a reporting-delay TOML file: its rows, under the key `after`."""

    after: list[_DelayRow] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_rises_to_one(self) -> Self:
        """Return this file, or raise a ValueError unless days rise, and shares never fall and end at 1."""
        if any(b.days <= a.days or b.share < a.share for a, b in pairwise(self.after)):
            raise ValueError("down the rows of `after`, days must rise and share must not fall")
        if self.after[-1].share != 1:
            raise ValueError("the last row of `after` needs share = 1: add the day by which all is in")
        return self


def stated_delay(path: PathLike | None = None) -> ReportingDelay:
    """Read a reporting delay from the TOML file at `path`, or the package's default if that is None."""
    file = shipped("data") / DEFAULT_DELAY if path is None else Path(path)
    rows = parse(read_source(file), _DelayFile, file.name).after
    ages = np.array([row.days for row in rows], np.int64)
    share = np.array([row.share for row in rows], float)
    sd = np.array([row.sd for row in rows], float)
    source = "the default delay" if path is None else f"the delay in {file.name}"
    return ReportingDelay(ages, share, sd, source)
