"""Whether a tree that another program may have rewritten is still the fit that was made.

Users may add to a fit, and may thin its draws. Nothing else that we stored may change or go.
"""

import json
import zlib
from typing import TYPE_CHECKING, Any

import numpy as np

from vivax_bayes._errors import InputError
from vivax_bayes.inference.fitfile import FORMAT_VERSION
from vivax_bayes.series.periods import DAY, Periods

if TYPE_CHECKING:
    import xarray as xr

MAKE_ONE = "Make one with `vivax-bayes fit`."
_AS_SAVED = "Use the file as it was saved, or repeat the fit."
_ABOUT = ("model", "model_file", "method", "seed", "versions")
_PROVENANCE = ("source", "credit", "synthetic", "notes")
_PARTS = (
    "posterior/chain",
    "posterior/draw",
    "prior/draw",
    "posterior_predictive/cases",
    "observed_data/cases",
    "observed_data/date",
    "sample_stats/solves",
    "sample_stats/failed_solves",
    "constant_data/counts",
    "constant_data/period",
)


def checksums(tree: "xr.DataTree") -> dict[str, int]:
    """A CRC of each attribute of the root and of each variable, which no way of encoding them changes."""
    found = {str(name): zlib.crc32(str(value).encode()) for name, value in tree.attrs.items()}
    for group, node in tree.children.items():
        found |= {f"{group}/{name}": _checksum(array) for name, array in node.variables.items()}
    return found | {"draws": _draws(tree)}


def check_format(about: Any, source: str) -> None:
    """Refuse a file whose root attributes are not those of a fit that this version can read."""
    found = about.get("vivax_bayes_format")
    if "vivax_bayes_joint" in about:
        raise InputError(
            f"{source} is a joint fit of several regions. Give one region's file from the same folder; "
            "regions with yearly counts have none."
        )
    if not isinstance(found, int | np.integer) or found < 1:
        raise InputError(f"{source} is a netCDF file, but not a vivax-bayes fit. {MAKE_ONE}")
    if found > FORMAT_VERSION:
        raise InputError(
            f"{source} has format version {found}, from a newer vivax-bayes; this one reads up to "
            f"{FORMAT_VERSION}. Upgrade vivax-bayes."
        )


def check_parts(tree: "xr.DataTree", source: str) -> None:
    """Refuse a tree that lacks a group, a variable or an attribute that later commands need."""
    check_format(tree.attrs, source)
    _require_attributes(tree, _ABOUT, "root", source)
    method = tree.attrs["method"]
    parts = [*_PARTS, *(["log_likelihood/cases"] if method != "abc" else [])]
    _require(tree, [*parts, *(["sample_stats/log_evidence"] if method == "smc" else [])], source)
    data = tree["constant_data"]
    _require_attributes(tree["sample_stats"], ["stopped"], "sample_stats", source)
    _require_attributes(data["counts"], [*_PROVENANCE, "unit"], "constant_data/counts", source)
    if {"temperature", "day"} & set(data.variables):
        _require(tree, ["constant_data/temperature", "constant_data/day"], source)
        _require_attributes(data["temperature"], _PROVENANCE, "constant_data/temperature", source)


def check_contents(tree: "xr.DataTree", source: str) -> None:
    """Refuse a tree that has changed. Format 1 has no checksums, so its parts must at least agree."""
    changed = _disagreeing(tree)
    if tree.attrs["vivax_bayes_format"] > 1:
        _require_attributes(tree, ["checksums"], "root", source)
        stored = json.loads(tree.attrs["checksums"])
        _require(tree, [part for part in stored if "/" in part], source)
        changed = _changed(tree, stored) + changed
    if changed:
        raise InputError(f"{source} is damaged: its {changed[0]} is not as it was saved. {_AS_SAVED}")


def lacking(source: str, part: str) -> InputError:
    """The error for a missing part."""
    return InputError(f"{source} lacks its {part}. {_AS_SAVED}")


def _require(tree: "xr.DataTree", parts: list[str], source: str) -> None:
    for group, name in (part.split("/") for part in parts):
        if group not in tree.children:
            raise lacking(source, f"{group} group")
        if name not in tree[group].variables:
            raise lacking(source, f"variable {group}/{name}")


def _require_attributes(node: Any, names: Any, place: str, source: str) -> None:
    for name in names:
        if name not in node.attrs:
            raise lacking(source, f"attribute {name}, of {place}")


def _checksum(array: Any) -> int:
    values = array.values.astype("datetime64[s]") if array.dtype.kind == "M" else array.values
    content = values.astype(str).tolist() if values.dtype.kind in "OUS" else None
    own = {
        name: str(array.attrs[name])
        for name in (*_PROVENANCE, "unit", "options", "as_of")
        if name in array.attrs
    }
    start = zlib.crc32(json.dumps([own, content]).encode())
    return start if content is not None else zlib.crc32(np.ascontiguousarray(values, "<f8").data, start)


def _draws(tree: "xr.DataTree") -> int:
    return int(tree["posterior"].sizes["chain"] * tree["posterior"].sizes["draw"])


def _changed(tree: "xr.DataTree", stored: dict[str, int]) -> list[str]:
    thinned, now = stored.pop("draws") != _draws(tree), checksums(tree)

    def resampled(part: str) -> bool:
        return thinned and "/" in part and bool({"chain", "draw"} & set(tree[part].dims))

    return [part for part, crc in stored.items() if now.get(part) != crc and not resampled(part)]


def _disagreeing(tree: Any) -> list[str]:
    data, observed = tree["constant_data"], tree["observed_data"]
    starts, dates, counts = data["period"].values, observed["date"].values, data["counts"]
    periods = Periods(starts[0].astype("datetime64[D]"), starts.size, counts.attrs["unit"])
    scored = np.isin(starts, dates)
    agrees = {
        "constant_data/period": np.array_equal(starts, periods.starts),
        "constant_data/day": "day" not in data.variables or (np.diff(data["day"].values) == DAY).all(),
        "observed_data": np.array_equal(counts.values[scored], observed["cases"].values),
    }
    for group in {"posterior_predictive", "log_likelihood"} & set(tree.children):
        agrees[f"{group}/date"] = np.array_equal(tree[group]["date"].values, dates)
    if "year" in tree["posterior"].variables:
        agrees["posterior/year"] = np.array_equal(tree["posterior"]["year"].values, periods.years)
    return [part for part, agreed in agrees.items() if not agreed]
