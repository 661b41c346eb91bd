"""The file of a joint fit: ArviZ's groups, with the inputs in ``constant_data`` so that it can be updated."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from vivax_bayes import __version__
from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError
from vivax_bayes._files import PathLike, atomic
from vivax_bayes._locking import finish_folder_of
from vivax_bayes.regional.places import Places
from vivax_bayes.series import Cases, Note, Weather
from vivax_bayes.series.periods import DAY, Periods
from vivax_bayes.specification.incomplete import Incomplete

NAME = "joint.nc"
_FORMAT_KEY = "vivax_bayes_joint"  # the root attribute that marks a joint fit, and holds its format's version
_FORMAT_VERSION = 1
Weathers = Mapping[str, Weather | None]


def draws_dataset(arrays: Mapping[str, tuple[Any, ...]], runs: int, **coords: Any) -> xr.Dataset:
    """Build an ArviZ group, with dimensions ``chain`` and ``draw``, from draws whose chains lie end to end.

    Parameters
    ----------
    arrays
        For each variable, its array of shape (runs × draws, ...) and then the names of its further axes.
    runs
        The number of chains.
    **coords
        The coordinates of the further axes.
    """
    variables = {}
    for name, (draws, *dimensions) in arrays.items():
        variables[name] = (("chain", "draw", *dimensions), draws.reshape(runs, -1, *draws.shape[1:]))
    group = xr.Dataset(variables, coords)
    return group.assign_coords(chain=np.arange(runs), draw=np.arange(group.sizes["draw"]))


def date_coordinate(periods: Periods) -> Any:
    """Return the first day of each period as ``datetime64[ns]``, the type that xarray's coordinates need."""
    return periods.starts.astype("datetime64[ns]")


def build_tree(
    groups: Mapping[str, xr.Dataset], places: Places, weathers: Weathers, **about: Any
) -> xr.DataTree:
    """Assemble the content of a joint fit's file, by adding its inputs to its results.

    Parameters
    ----------
    groups
        The groups that depend on the model, such as ``posterior``, by name.
    places, weathers
        The counts, and each region's weather or None. They become ``observed_data`` and ``constant_data``.
    **about
        Further attributes for the root.
    """
    coords = {"region": places.names, "date": date_coordinate(places.periods)}
    shares = [Incomplete.of(each) for each in places.cases.values()]
    constant = {
        "province": ("region", places.provinces),
        "cases_about": ("region", [_provenance_to_json(each) for each in places.cases.values()]),
        "share_reported": (("region", "date"), np.array([each.share for each in shares])),
        "share_reported_cv": (("region", "date"), np.array([each.cv for each in shares])),
    }
    data = xr.Dataset(constant, coords)
    given = [each for each in weathers.values() if each]
    if given:
        days = np.arange(min(each.days[0] for each in given), max(each.days[-1] for each in given) + DAY)
        by_region = [weathers[name] for name in places.names]
        degrees = [each.on(days) if each else np.full(days.size, np.nan) for each in by_region]
        data["temperature"] = xr.DataArray(degrees, {"region": places.names, "day": days.astype("M8[ns]")})
        data["weather_about"] = "region", [_provenance_to_json(each) if each else "" for each in by_region]
    root = {
        _FORMAT_KEY: _FORMAT_VERSION,
        "version": __version__,
        "unit": places.periods.unit,
        "source": places.source,
    }
    root |= {"synthetic": int(places.synthetic), "options": json.dumps(dict(places.options)), **about}
    observed = xr.Dataset({"cases": (("region", "date"), places.counts)}, coords)
    inputs = {"observed_data": observed, "constant_data": data}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=root), **groups, **inputs})


def save(tree: xr.DataTree, path: PathLike) -> None:
    """Write a joint fit's `tree` to `path` as compressed netCDF, atomically."""
    compression = {"zlib": True, "complevel": 1, "shuffle": True, "fletcher32": True}
    encoding = {}
    for node in tree.subtree:
        encoding[node.path] = {name: compression for name, array in node.data_vars.items() if array.ndim > 1}
    with atomic(path) as scratch:
        tree.to_netcdf(scratch, engine="h5netcdf", encoding=encoding)


def load(path: PathLike) -> xr.DataTree:
    """Read a joint fit's file into memory, given its path or that of the folder that holds ``joint.nc``.

    An InputError is raised if it is absent, damaged, no joint fit, or of a later format.
    """
    file = Path(path, NAME) if Path(path).is_dir() else Path(path)
    advice = f"Give the {NAME} that `regions --joint` wrote, or its folder."
    finish_folder_of(file)
    if not file.is_file():
        raise InputError(f"There is no file {file}. {advice}")
    try:
        with xr.open_datatree(file, engine="h5netcdf") as opened:
            tree = opened.load()
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(f"{file} is damaged, or is no joint fit. {advice}") from error
    if _FORMAT_KEY not in tree.attrs or not {"posterior", "observed_data", "constant_data"} <= set(
        tree.children
    ):
        raise InputError(f"{file} is no joint fit. {advice}")
    if tree.attrs[_FORMAT_KEY] > _FORMAT_VERSION:
        raise InputError(f"{file} was made by a later vivax-bayes. Install that version.")
    return tree


def places_in(tree: xr.DataTree) -> Places:
    """Rebuild the places that were fitted, with their counts and provenance, from a joint fit's file."""
    data = tree["constant_data"].to_dataset()
    counts = tree["observed_data"].to_dataset()["cases"].values
    periods = Periods(data["date"].values[0].astype("M8[D]"), counts.shape[1], tree.attrs["unit"])
    shares: Floats = np.stack([data["share_reported"].values, data["share_reported_cv"].values], axis=-1)
    cases = {}
    for index, name in enumerate(data["region"].values):
        reported = shares[index] if (shares[index, :, 0] < 1).any() else None
        provenance = _provenance_from_json(data["cases_about"].values[index])
        cases[str(name)] = Cases(periods, counts[index], reported=reported, **provenance)
    provinces = list(map(str, data["province"].values))
    return Places(cases, provinces, tree.attrs["source"], json.loads(tree.attrs["options"]))


def weathers_in(tree: xr.DataTree) -> dict[str, Weather | None]:
    """Rebuild each region's weather from a joint fit's file, by name. Regions that had none are left out."""
    data = tree["constant_data"].to_dataset()
    if "temperature" not in data:
        return {}
    first = data["day"].values[0].astype("M8[D]")
    rows = zip(data["region"].values, data["temperature"].values, data["weather_about"].values, strict=True)
    return {
        str(name): Weather(first, temperature, **_provenance_from_json(about))
        for name, temperature, about in rows
        if about
    }


def _provenance_to_json(series: Cases | Weather) -> str:
    """Return a series' source, credit, synthetic flag, notes and reading options as a JSON string."""
    kept = {"source": series.source, "credit": series.credit, "synthetic": bool(series.synthetic)}
    return json.dumps(kept | {"notes": list(map(asdict, series.notes)), "options": dict(series.options)})


def _provenance_from_json(text: str) -> dict[str, Any]:
    """Parse a series' stored provenance (source, credit, notes...) into keywords for `Cases` or `Weather`."""
    about: dict[str, Any] = json.loads(text)
    return about | {"notes": tuple(Note(**note) for note in about["notes"])}
