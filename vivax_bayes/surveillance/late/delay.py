"""How much of a week is in, by its age: the days from its last day to a download.

A week is 1 day old on the day after it ends, -6 on its first day, and `UNBEGUN` the day before.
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

UNBEGUN = -7
DEFAULT_DELAY = "reporting-delay.toml"
_ALL_IN = 0.998
_LEAST_SHARE = 1e-3


@dataclass(frozen=True, eq=False)
class ReportingDelay:
    """The `share` of a week that is in at some `ages`, its `sd` between weeks, and their `source`."""

    ages: Ints
    share: Floats
    sd: Floats
    source: str

    def share_at(self, ages: Ints) -> Floats:
        """The expected share at any ages, on a curve that never falls."""
        from scipy.interpolate import PchipInterpolator  # slow to import, and most fits have no as-of date

        # Nothing comes in just before a week begins, so the curve leaves zero flat.
        knots = np.concatenate([[UNBEGUN - 1, UNBEGUN], self.ages])
        curve = PchipInterpolator(knots, np.concatenate([[0, 0], self.share]))
        return np.where(ages > knots[-1], 1, np.clip(curve(np.clip(ages, UNBEGUN, knots[-1])), 0, 1))

    def spread_at(self, ages: Ints) -> Floats:
        """The share's variance over the most that it could be, share × (1 - share)."""
        open_ = (self.share > 0) & (self.share < 1)
        if not open_.any():
            return np.zeros(np.shape(ages))
        share = self.share[open_]
        return np.interp(ages, self.ages[open_], self.sd[open_] ** 2 / (share * (1 - share)))

    def reported(self, periods: Periods, as_of: np.datetime64) -> Floats:
        """`Cases.reported` on a day. A month or a year is taken as weeks of equal cases."""
        result = np.tile([1.0, 0.0], (len(periods), 1))
        ages, lengths = (as_of - periods.ends).astype(int), np.diff(periods.edges).astype(int)
        for period in np.flatnonzero(ages <= self.ages[-1]):
            back = np.arange(0, lengths[period], 7)
            weights = np.minimum(lengths[period] - back, 7) / lengths[period]
            shares = np.maximum(self.share_at(ages[period] + back), _LEAST_SHARE)
            sds = np.sqrt(self.spread_at(ages[period] + back) * shares * (1 - shares))
            if (share := weights @ shares) < _ALL_IN:
                result[period] = share, weights @ sds / share
        return result


class _Stage(Settings):
    days: int = Field(gt=UNBEGUN, le=366)
    share: float = Field(gt=0, le=1)
    sd: float = Field(ge=0)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        most = np.sqrt(self.share * (1 - self.share))
        if self.sd and self.sd >= most:
            raise ValueError(f"a share of {self.share:g} cannot vary so much. Keep sd below {most:.3g}, or 0")
        return self


class _DelayFile(Settings):
    after: list[_Stage] = Field(min_length=1)

    @model_validator(mode="after")
    def _rises_to_one(self) -> Self:
        if any(b.days <= a.days or b.share < a.share for a, b in pairwise(self.after)):
            raise ValueError("down the rows of `after`, days must rise and share must not fall")
        if self.after[-1].share != 1:
            raise ValueError("the last row of `after` needs share = 1: add the day by which all is in")
        return self


def stated_delay(path: PathLike | None = None) -> ReportingDelay:
    """The delay in a TOML file; by default, the one that ships."""
    file = shipped("data") / DEFAULT_DELAY if path is None else Path(path)
    stages = parse(read_source(file), _DelayFile, file.name).after
    ages, share, sd = np.array([(stage.days, stage.share, stage.sd) for stage in stages]).T
    source = "the default delay" if path is None else f"the delay in {file.name}"
    return ReportingDelay(ages.astype(np.int64), share, sd, source)
