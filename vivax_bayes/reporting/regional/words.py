"""The regional report's own words, which take precedence over those that every page has."""

from functools import cache
from pathlib import Path

from vivax_bayes.regional.places import TOTAL
from vivax_bayes.reporting.language import Words, read_word_file


@cache
def load_regional_catalogue() -> dict[str, list[str]]:
    """Load the regional report's word file, as a map from ``"table.key"`` to ``[English, Korean]``."""
    return read_word_file(Path(__file__).with_name("words.toml"))


class RegionalWords(Words):
    """`Words` that look in ``words.toml`` first."""

    def __call__(self, key: str, **values: object) -> str:
        """Return the entry `key` in this language, with `values` filled in: the regional one if there is
        one.
        """
        if key in load_regional_catalogue():
            return load_regional_catalogue()[key][self._language_index].format(**values)
        return super().__call__(key, **values)

    def place(self, location: str) -> str:
        """Return a place's name as the file has it or, for the total of all places, the word for that."""
        return self("word.total") if location == TOTAL else location
