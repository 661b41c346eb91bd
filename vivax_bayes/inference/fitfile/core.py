"""The small part of a fit that nearly every command needs.

It is read alike from a tree and from an open HDF5 file, so a forecast waits neither for xarray nor
for the large groups.
"""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes.series import Cases, Note, Weather
from vivax_bayes.series.periods import Periods


@dataclass(frozen=True, eq=False)
class FitCore:
    """A fit's inputs and posterior draws.

    Attributes
    ----------
    attributes
        The attributes of the file's root.
    cases, weather
        What was fitted.
    scored_periods
        How many periods are in the likelihood.
    draws
        Each variable of the posterior, of shape (runs, draws) or (runs, draws, k).
    stats
        The sampler's statistics, each of shape (runs,).
    stopped
        Why ABC or the optimiser stopped.
    """

    attributes: dict[str, Any]
    cases: Cases
    weather: Weather | None
    scored_periods: int
    draws: dict[str, Floats]
    stats: dict[str, Floats]
    stopped: str


def read_core(store: Any) -> FitCore:
    """Read a fit's inputs, draws and sampler statistics from an `xarray.DataTree` or `h5py.File`."""
    data = store["constant_data"]
    stats = store["sample_stats"]
    return FitCore(
        attributes=read_root_attributes(store),
        cases=_read_cases(data),
        weather=_read_weather(data),
        scored_periods=int(store["observed_data"]["cases"].size),
        draws=read_draws(store["posterior"]),
        stats={name: np.asarray(stats[name]) for name in stats if name != "chain" and stats[name].ndim == 1},
        stopped=stats.attrs["stopped"],
    )


def read_draws(group: Any) -> dict[str, Floats]:
    """Read each variable of a `group` of draws, in a tree or a file. Shapes (runs, draws, ...)."""
    return {name: np.asarray(group[name]) for name in group if group[name].ndim > 1}


def read_root_attributes(store: Any) -> dict[str, Any]:
    """Read the root attributes of a tree or HDF5 file, unwrapping the numbers that HDF5 holds as arrays."""
    return {
        name: np.asarray(value).item() if np.size(value) == 1 else value
        for name, value in store.attrs.items()
    }


def _read_cases(data: Any) -> Cases:
    """Rebuild the fitted counts from a fit's ``constant_data`` group, of a tree or an HDF5 file."""
    counts = data["counts"]
    periods = Periods(_first_day(data["period"]), int(counts.size), counts.attrs["unit"])
    as_of = np.datetime64(counts.attrs["as_of"], "D") if "as_of" in counts.attrs else None
    reported = None
    if "share_reported" in data:
        reported = np.column_stack([data["share_reported"], data["share_reported_cv"]])
    return Cases(periods, np.asarray(counts).copy(), **_provenance(counts), as_of=as_of, reported=reported)


def _read_weather(data: Any) -> Weather | None:
    """Rebuild the fitted weather from a fit's ``constant_data`` group, or return None if it has none."""
    if "temperature" not in data:
        return None
    temperature = data["temperature"]
    return Weather(_first_day(data["day"]), np.asarray(temperature).copy(), **_provenance(temperature))


def _first_day(dates: Any) -> np.datetime64:
    """Give the first of an array of dates, which a file holds as days since 1970 and a tree as datetimes."""
    return np.datetime64(np.asarray(dates).astype("datetime64[D]")[0])


def _provenance(array: Any) -> dict[str, Any]:
    """Read from a stored series' attributes where it came from, as keywords for `Cases` or `Weather`."""
    attributes = array.attrs
    return {
        "source": attributes["source"],
        "credit": attributes["credit"],
        "synthetic": bool(np.any(attributes["synthetic"])),
        "notes": tuple(Note(**note) for note in json.loads(attributes["notes"])),
        "options": json.loads(attributes.get("options", "{}")),
    }
