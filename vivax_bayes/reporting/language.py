"""The report's words and numbers, in English or Korean.

Each entry of the files in ``words`` is a pair, English then Korean, so that neither can be forgotten.
"""

import tomllib
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from vivax_bayes._errors import InputError, suggest
from vivax_bayes.economics import wording

Language = Literal["en", "ko"]
_FOLDER = Path(__file__).with_name("words")
_MONTHS = "January February March April May June July August September October November December"
_STEPS = {"en": {1e9: "bn", 1e6: "M", 1e3: "k"}, "ko": {1e12: "조", 1e8: "억", 1e4: "만"}}
NOTHING = "–"


@cache
def catalogue() -> dict[str, list[str]]:
    """Every pair, by ``table.key``."""
    files = [tomllib.loads(path.read_text(encoding="utf-8")) for path in sorted(_FOLDER.glob("*.toml"))]
    return {
        f"{table}.{key}": pair
        for file in files
        for table, pairs in file.items()
        for key, pair in pairs.items()
    }


@cache
def shipped_text() -> dict[str, list[str]]:
    """The pairs for text from the built-in models, by their English."""
    return {pair[0]: pair for key, pair in catalogue().items() if key.startswith("known.")}


class Words:
    """Call it with a key, and the values of that entry's fields, for text in one language."""

    def __init__(self, lang: Language) -> None:
        if lang not in get_args(Language):
            raise InputError(f"'{lang}' is not a language of the report. {suggest(lang, get_args(Language))}")
        self.lang, self._side = lang, get_args(Language).index(lang)

    def __call__(self, key: str, **values: object) -> str:
        return catalogue()[key][self._side].format(**values)

    def known(self, english: str) -> str:
        """Text from a model file or another package: translated while it is as shipped, else as it is."""
        return shipped_text().get(english, [english] * 2)[self._side]

    def count(self, number: float, noun: str) -> str:
        """A whole number of cases, weeks, months or years."""
        one, _, many = self(f"count.{noun}", n=whole(number)).partition("|")
        return one if round(number) == 1 else many or one

    def listed(self, items: Iterable[str]) -> str:
        """Names in running text."""
        *first, last = items
        return f"{', '.join(first)}{self('word.and')}{last}" if first else last

    def month(self, number: int) -> str:
        """A month's short name."""
        return f"{number}월" if self.lang == "ko" else _MONTHS.split()[number - 1][:3]

    def day(self, date: Any, *, year: bool = True) -> str:
        """A date in full."""
        day = pd.Timestamp(date)
        if self.lang == "ko":
            return f"{day.year}년 " * year + f"{day.month}월 {day.day}일"
        return f"{day.day} {_MONTHS.split()[day.month - 1]}" + f" {day.year}" * year

    def short_day(self, date: Any) -> str:
        """A day and its month, for a table."""
        day = pd.Timestamp(date)
        return f"{day.month}/{day.day}" if self.lang == "ko" else f"{day.day} {self.month(day.month)}"

    def compact(self, value: float) -> str:
        """A number short enough for an axis."""
        step = next((step for step in _STEPS[self.lang] if abs(value) >= max(step, 1e4)), None)
        return plain(value) if step is None else plain(value / step) + _STEPS[self.lang][step]

    def money(self, value: float, currency: str) -> str:
        """An amount in running text, to two figures."""
        amount = several(value)
        if self.lang == "ko":
            return f"{self.compact(amount)} {currency}"
        return (
            f"{plain(amount / 1e6)} million {currency}"
            if abs(amount) >= 1e6
            else f"{whole(amount)} {currency}"
        )

    def tests(self, value: float) -> str:
        """Tests a case, which have no limit where no more are used than before."""
        return self("word.no_limit") if value == np.inf else fixed(value, int(abs(value) < 10))

    def ibcr(self, value: float) -> str:
        """A benefit:cost ratio, which is infinite where cost is saved."""
        return self("word.cost_saving") if value == np.inf else rounded(value)

    def span(self, row: Mapping[str, Any], name: str, say: Callable[[float], str] | None = None) -> str:
        """A median with its interval, from the columns `name`, ``name_lower`` and ``name_upper``."""
        median, lower, upper = map(say or rounded, (row[name], row[f"{name}_lower"], row[f"{name}_upper"]))
        return median if lower == upper else self("word.span", median=median, lower=lower, upper=upper)


def whole(value: float) -> str:
    """A count."""
    return fixed(value, 0)


def fixed(value: float, places: int) -> str:
    """A number to some decimal places, with a true minus sign and never a minus zero."""
    return f"{value:z,.{places}f}".replace("-", "−") if np.isfinite(value) else NOTHING


def rounded(value: float) -> str:
    """Three significant figures, which is more than any estimate here can claim."""
    if not value or not np.isfinite(value):
        return whole(value)
    size = int(np.floor(np.log10(abs(float(f"{value:.3g}")))))
    return fixed(round(value, 2 - size), max(2 - size, 0)) if -6 < size < 15 else f"{value:.2e}"


def several(value: float) -> float:
    """Two significant figures, for a sentence that says "about"."""
    return float(f"{value:.2g}")


def percent(share: float) -> str:
    """A share in whole percent."""
    return f"{share:.0%}" if np.isfinite(share) else NOTHING


def plain(value: float) -> str:
    """A round number, such as a tick or a setting, without trailing zeros."""
    return (f"{value:z,.6g}" if abs(value) < 1e6 else f"{value:,.0f}").replace("-", "−")


def chance(share: float) -> str:
    """A share of draws in whole percent, which never claims certainty."""
    if np.isnan(share):
        return NOTHING
    return f"{share:.0%}" if 0.01 <= share <= 0.99 else wording.chance(share)


def rough_chance(share: float) -> str:
    """A chance to one percent, where the draws are few or the model cannot claim more."""
    return "<1%" if share < 0.01 else ">99%" if share > 0.99 else percent(share)


def years(first: int, last: int) -> str:
    """A range of years."""
    return str(first) if first == last else f"{first}–{last}"
