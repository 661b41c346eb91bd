"""This report's own words, over those that every report has."""

import tomllib
from functools import cache
from pathlib import Path

from vivax_bayes.regional.places import TOTAL
from vivax_bayes.reporting.language import Words


@cache
def own_catalogue() -> dict[str, list[str]]:
    """Every pair, English then Korean, by ``table.key``."""
    tables = tomllib.loads(Path(__file__).with_name("words.toml").read_text(encoding="utf-8"))
    return {f"{table}.{key}": pair for table, pairs in tables.items() for key, pair in pairs.items()}


class RegionalWords(Words):
    """`Words` that look in ``words.toml`` first."""

    def __call__(self, key: str, **values: object) -> str:
        if pair := own_catalogue().get(key):
            return pair[self.lang == "ko"].format(**values)
        return super().__call__(key, **values)

    def place(self, location: str) -> str:
        """A place's name as the file has it, or the word for them all."""
        return self("word.total") if location == TOTAL else location
