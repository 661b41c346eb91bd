"""The clean series that every reader produces and everything else consumes.

A missing value is NaN, and is never a zero.
"""

from vivax_bayes.series.cases import Cases
from vivax_bayes.series.note import Note
from vivax_bayes.series.weather import Weather

__all__ = ["Cases", "Note", "Weather"]
