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
from vivax_bayes.series.periods import Period

Language = Literal["en", "ko"]
_FOLDER = Path(__file__).with_name("words")
_MONTHS = "January February March April May June July August September October November December"
# The units in which each language abbreviates large numbers, the largest first.
_LARGE_UNITS = {"en": {1e9: "bn", 1e6: "M", 1e3: "k"}, "ko": {1e12: "조", 1e8: "억", 1e4: "만"}}
_MIN_ABBREVIATED = 1e4  # a smaller number is short enough in full
NO_VALUE = "–"  # what a page shows for a missing value


@cache
def load_catalogue() -> dict[str, list[str]]:
    """Load every entry of the word files, as a map from ``"table.key"`` to ``[English, Korean]``."""
    entries: dict[str, list[str]] = {}
    for path in sorted(_FOLDER.glob("*.toml")):
        entries |= read_word_file(path)
    return entries


def read_word_file(path: Path) -> dict[str, list[str]]:
    """Read one TOML file of words, as a map from ``"table.key"`` to ``[English, Korean]``."""
    tables = tomllib.loads(path.read_text(encoding="utf-8"))
    return {f"{table}.{key}": pair for table, pairs in tables.items() for key, pair in pairs.items()}


@cache
def builtin_translations() -> dict[str, list[str]]:
    """Map each English text of the built-in models and scenarios to its ``[English, Korean]`` pair."""
    return {pair[0]: pair for key, pair in load_catalogue().items() if key.startswith("known.")}


class Words:
    """The pages' text, dates and numbers in one language.

    Call it with the key of an entry in the word files, and the values of that entry's fields.

    Attributes
    ----------
    lang
        ``"en"`` or ``"ko"``.
    unit
        The period by which the page's cases are counted. An entry ``"{unit}.table.key"``, as in
        ``monthly.toml``, takes the place of ``"table.key"``.
    """

    def __init__(self, lang: Language, unit: Period = "week") -> None:
        """Choose the counts' `unit` and the language, ``"en"`` or ``"ko"``. Any other raises `InputError`."""
        if lang not in get_args(Language):
            raise InputError(f"'{lang}' is not a language of the report. {suggest(lang, get_args(Language))}")
        self.lang = lang
        self.unit = unit
        self._language_index = get_args(Language).index(lang)

    def __call__(self, key: str, **values: object) -> str:
        """Return the word files' entry `key` (``"table.key"``) in this language, with `values` filled in."""
        catalogue = load_catalogue()
        pair = catalogue.get(f"{self.unit}.{key}") or catalogue[key]
        return pair[self._language_index].format(**values)

    def translate(self, english: str) -> str:
        """Translate the English text of a built-in model or scenario. Any other text is returned
        unchanged.
        """
        return builtin_translations().get(english, [english] * 2)[self._language_index]

    def count(self, number: float, noun: str) -> str:
        """Round a number and write it with its noun, singular or plural, such as ``"1,200 cases"``.

        `noun` is ``"case"``, ``"week"``, ``"month"`` or ``"year"``.
        """
        singular, _, plural = self(f"count.{noun}", n=format_whole(number)).partition("|")
        if round(number) == 1 or not plural:
            return singular
        return plural

    def join_names(self, items: Iterable[str]) -> str:
        """Join one or more names for running text, such as ``"a, b and c"``."""
        *first, last = items
        return f"{', '.join(first)}{self('word.and')}{last}" if first else last

    def month(self, number: int) -> str:
        """Return the short name of month `number` (1 to 12), such as ``"Jul"`` or ``"7월"``."""
        return f"{number}월" if self.lang == "ko" else _MONTHS.split()[number - 1][:3]

    def day(self, date: Any, *, year: bool = True) -> str:
        """Write a date in full, such as ``"4 July 2018"``, or without its year if `year` is false."""
        day = pd.Timestamp(date)
        if self.lang == "ko":
            text = f"{day.month}월 {day.day}일"
            return f"{day.year}년 {text}" if year else text
        text = f"{day.day} {_MONTHS.split()[day.month - 1]}"
        return f"{text} {day.year}" if year else text

    def short_day(self, date: Any) -> str:
        """Write a date's day and month briefly, for a table: ``"4 Jul"`` in English, ``"7/4"`` in Korean."""
        day = pd.Timestamp(date)
        return f"{day.month}/{day.day}" if self.lang == "ko" else f"{day.day} {self.month(day.month)}"

    def period(self, date: Any, *, year: bool = True) -> str:
        """Name the period of a `date`: a month as ``"July 2018"``, and a week by that day, as `day` does."""
        if self.unit != "month":
            return self.day(date, year=year)
        day = pd.Timestamp(date)
        if self.lang == "ko":
            return f"{day.year}년 {day.month}월" if year else f"{day.month}월"
        name = _MONTHS.split()[day.month - 1]
        return f"{name} {day.year}" if year else name

    def short_period(self, date: Any) -> str:
        """Name the period of a `date` briefly, for a table: a month as ``"Jul"``, and a week by that day."""
        return self.month(pd.Timestamp(date).month) if self.unit == "month" else self.short_day(date)

    def compact(self, value: float) -> str:
        """Write a number briefly, for an axis. From 10,000 up it is abbreviated, as in ``"200k"``."""
        for unit, suffix in _LARGE_UNITS[self.lang].items():
            if abs(value) >= max(unit, _MIN_ABBREVIATED):
                return format_plain(value / unit) + suffix
        return format_plain(value)

    def money(self, value: float, currency: str) -> str:
        """Write an amount of money to two significant figures, such as ``"1.9 million USD"``."""
        amount = round_to_two_figures(value)
        if self.lang == "ko":
            return f"{self.compact(amount)} {currency}"
        if abs(amount) >= 1e6:
            return f"{format_plain(amount / 1e6)} million {currency}"
        return f"{format_whole(amount)} {currency}"

    def ibcr(self, value: float) -> str:
        """Write an incremental benefit-cost ratio to three figures, or as "cost-saving" if it is infinite."""
        return self("word.cost_saving") if value == np.inf else format_estimate(value)

    def interval(
        self, row: Mapping[str, Any], name: str, formatter: Callable[[float], str] | None = None
    ) -> str:
        """Write a median with its interval in brackets, or alone if the interval's ends read the same.

        Parameters
        ----------
        row
            Holds the median under `name`, and the ends under ``{name}_lower`` and ``{name}_upper``.
        name
            The quantity.
        formatter
            Writes each of the three numbers. The default gives three significant figures.
        """
        formatter = formatter or format_estimate
        median = formatter(row[name])
        lower = formatter(row[f"{name}_lower"])
        upper = formatter(row[f"{name}_upper"])
        return median if lower == upper else self("word.span", median=median, lower=lower, upper=upper)


def format_whole(value: float) -> str:
    """Write a number rounded to a whole one, with thousands separators, or a dash if it is not finite."""
    return format_fixed(value, 0)


def format_fixed(value: float, places: int) -> str:
    """Write a number to so many decimal `places`, or a dash if it is not finite.

    It has thousands separators and a true minus sign, and is never a minus zero.
    """
    return f"{value:z,.{places}f}".replace("-", "−") if np.isfinite(value) else NO_VALUE


def format_estimate(value: float) -> str:
    """Write a number to three significant figures, which is as many as any estimate here can claim.

    A very large or very small number is in scientific notation, and one that is not finite is a dash.
    """
    if not value or not np.isfinite(value):
        return format_whole(value)
    exponent = int(np.floor(np.log10(abs(float(f"{value:.3g}")))))
    if not -6 < exponent < 15:
        return f"{value:.2e}"
    return format_fixed(round(value, 2 - exponent), max(2 - exponent, 0))


def format_tests(number: float) -> str:
    """Write a number of tests: with a decimal below 100, and otherwise to three significant figures."""
    return format_fixed(number, 1) if abs(number) < 100 else format_whole(float(f"{number:.3g}"))


def round_to_two_figures(value: float) -> float:
    """Round a number to two significant figures, for a sentence that says "about"."""
    return float(f"{value:.2g}")


def format_percent(share: float) -> str:
    """Write a share (0 to 1) in whole percent, or a dash if it is not finite."""
    return f"{share:.0%}" if np.isfinite(share) else NO_VALUE


def format_plain(value: float) -> str:
    """Write a round number, such as a tick or a setting, with thousands separators and no trailing zeros."""
    return (f"{value:z,.6g}" if abs(value) < 1e6 else f"{value:,.0f}").replace("-", "−")


def format_chance(probability: float) -> str:
    """Write a probability (0 to 1) in percent, without ever claiming certainty.

    From 1% to 99% it is in whole percent. Beyond, it has a decimal, as far as ``"<0.1%"`` and
    ``">99.9%"``. NaN is a dash.
    """
    if np.isnan(probability):
        return NO_VALUE
    return f"{probability:.0%}" if 0.01 <= probability <= 0.99 else wording.format_probability(probability)


def format_rough_chance(probability: float) -> str:
    """Write a probability (0 to 1) in whole percent, with ``"<1%"`` and ``">99%"`` at the extremes.

    This is for where the draws are few, or the model cannot claim more.
    """
    if probability < 0.01:
        return "<1%"
    if probability > 0.99:
        return ">99%"
    return format_percent(probability)


def format_years(first: int, last: int) -> str:
    """Write a range of years, such as ``"2013–2023"``, or the one year if `first` and `last` are the same."""
    return str(first) if first == last else f"{first}–{last}"
