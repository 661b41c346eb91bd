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
from vivax_bayes.regional.places import Places
from vivax_bayes.series import Cases, Note, Weather
from vivax_bayes.series.periods import DAY, Periods
from vivax_bayes.specification.incomplete import Incomplete

NAME = "joint.nc"
_MARK, _FORMAT = "vivax_bayes_joint", 1
Weathers = Mapping[str, Weather | None]


def by_run(arrays: Mapping[str, tuple[Any, ...]], runs: int, **coords: Any) -> xr.Dataset:
    """A group from ``(draws, *further dimensions)`` by name, whose runs lie end to end."""
    group = xr.Dataset(
        {
            name: (("chain", "draw", *along), draws.reshape(runs, -1, *draws.shape[1:]))
            for name, (draws, *along) in arrays.items()
        },
        coords,
    )
    return group.assign_coords(chain=np.arange(runs), draw=np.arange(group.sizes["draw"]))


def dates(periods: Periods) -> Any:
    """Each period's first day, as a coordinate."""
    return periods.starts.astype("datetime64[ns]")


def tree_of(
    groups: Mapping[str, xr.Dataset], places: Places, weathers: Weathers, **about: Any
) -> xr.DataTree:
    """The whole file, from the groups that depend on the model."""
    coords = {"region": places.names, "date": dates(places.periods)}
    shares = [Incomplete.of(each) for each in places.cases.values()]
    constant = {
        "province": ("region", places.provinces),
        "cases_about": ("region", [_about(each) for each in places.cases.values()]),
        "share_reported": (("region", "date"), np.array([each.share for each in shares])),
        "share_reported_cv": (("region", "date"), np.array([each.cv for each in shares])),
    }
    data = xr.Dataset(constant, coords)
    if given := [each for each in weathers.values() if each]:
        days = np.arange(min(each.days[0] for each in given), max(each.days[-1] for each in given) + DAY)
        each_own = [weathers[name] for name in places.names]
        degrees = [each.on(days) if each else np.full(days.size, np.nan) for each in each_own]
        data["temperature"] = xr.DataArray(degrees, {"region": places.names, "day": days.astype("M8[ns]")})
        data["weather_about"] = "region", [_about(each) if each else "" for each in each_own]
    root = {_MARK: _FORMAT, "version": __version__, "unit": places.periods.unit, "source": places.source}
    root |= {"synthetic": int(places.synthetic), "options": json.dumps(dict(places.options)), **about}
    observed = xr.Dataset({"cases": (("region", "date"), places.counts)}, coords)
    inputs = {"observed_data": observed, "constant_data": data}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=root), **groups, **inputs})


def save(tree: xr.DataTree, path: PathLike) -> None:
    """Write it atomically."""
    packed = {"zlib": True, "complevel": 1, "shuffle": True, "fletcher32": True}
    encoding = {
        node.path: {name: packed for name, x in node.data_vars.items() if x.ndim > 1} for node in tree.subtree
    }
    with atomic(path) as scratch:
        tree.to_netcdf(scratch, engine="h5netcdf", encoding=encoding)


def load(path: PathLike) -> xr.DataTree:
    """A joint fit's file, or the one in a folder."""
    file = Path(path, NAME) if Path(path).is_dir() else Path(path)
    mend = f"Give the {NAME} that `regions --joint` wrote, or its folder."
    if not file.is_file():
        raise InputError(f"There is no file {file}. {mend}")
    try:
        with xr.open_datatree(file, engine="h5netcdf") as opened:
            tree = opened.load()
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(f"{file} is damaged, or is no joint fit. {mend}") from error
    if _MARK not in tree.attrs or not {"posterior", "observed_data", "constant_data"} <= set(tree.children):
        raise InputError(f"{file} is no joint fit. {mend}")
    if tree.attrs[_MARK] > _FORMAT:
        raise InputError(f"{file} was made by a later vivax-bayes. Install that version.")
    return tree


def places_in(tree: xr.DataTree) -> Places:
    """The counts that were fitted."""
    data, cases = tree["constant_data"].to_dataset(), {}
    counts = tree["observed_data"].to_dataset()["cases"].values
    periods = Periods(data["date"].values[0].astype("M8[D]"), counts.shape[1], tree.attrs["unit"])
    shares: Floats = np.stack([data["share_reported"].values, data["share_reported_cv"].values], axis=-1)
    for name, own, share, about in zip(
        data["region"].values, counts, shares, data["cases_about"].values, strict=True
    ):
        reported = share if (share[:, 0] < 1).any() else None
        cases[str(name)] = Cases(periods, own, reported=reported, **_provenance(about))
    provinces = list(map(str, data["province"].values))
    return Places(cases, provinces, tree.attrs["source"], json.loads(tree.attrs["options"]))


def weathers_in(tree: xr.DataTree) -> dict[str, Weather | None]:
    """The weather of each region that had any."""
    data = tree["constant_data"].to_dataset()
    if "temperature" not in data:
        return {}
    first = data["day"].values[0].astype("M8[D]")
    rows = zip(data["region"].values, data["temperature"].values, data["weather_about"].values, strict=True)
    return {str(name): Weather(first, own, **_provenance(about)) for name, own, about in rows if about}


def _about(series: Cases | Weather) -> str:
    kept = {"source": series.source, "credit": series.credit, "synthetic": bool(series.synthetic)}
    return json.dumps(kept | {"notes": list(map(asdict, series.notes)), "options": dict(series.options)})


def _provenance(text: str) -> dict[str, Any]:
    about: dict[str, Any] = json.loads(text)
    return about | {"notes": tuple(Note(**note) for note in about["notes"])}
