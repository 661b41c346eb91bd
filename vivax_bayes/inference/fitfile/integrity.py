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

HOW_TO_FIT = "Make one with `vivax-bayes fit`."
_USE_AS_SAVED = "Use the file as it was saved, or repeat the fit."
_NUMBERS_AT_ONCE = 2**15
_ROOT_ATTRIBUTES = ("model", "model_file", "method", "seed", "versions")
_PROVENANCE = ("source", "credit", "synthetic", "notes")
_REQUIRED_VARIABLES = (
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
    """Compute a CRC-32 of each part of a fit's tree, which does not depend on how the file encodes it.

    Root attributes are keyed by name, and variables as ``group/name``. The key ``draws`` holds no CRC but
    the number of posterior draws, by which thinning is recognised.
    """
    crcs = {str(name): zlib.crc32(str(value).encode()) for name, value in tree.attrs.items()}
    for group, node in tree.children.items():
        for name, array in node.variables.items():
            crcs[f"{group}/{name}"] = _variable_checksum(array)
    return crcs | {"draws": _count_draws(tree)}


def check_format(attributes: Any, source: str) -> None:
    """Raise `InputError`, naming `source`, unless these root attributes are those of a fit we can read."""
    format_version = attributes.get("vivax_bayes_format")
    if "vivax_bayes_joint" in attributes:
        raise InputError(
            f"{source} is a joint fit of several regions. Give one region's file from the same folder; "
            "regions with yearly counts have none."
        )
    if not isinstance(format_version, int | np.integer) or format_version < 1:
        raise InputError(f"{source} is a netCDF file, but not a vivax-bayes fit. {HOW_TO_FIT}")
    if format_version > FORMAT_VERSION:
        raise InputError(
            f"{source} has format version {format_version}, from a newer vivax-bayes; this one reads up to "
            f"{FORMAT_VERSION}. Upgrade vivax-bayes."
        )


def check_parts(tree: "xr.DataTree", source: str) -> None:
    """Raise `InputError`, naming `source`, if a fit's tree lacks a group, variable or attribute it needs."""
    check_format(tree.attrs, source)
    _require_attributes(tree, _ROOT_ATTRIBUTES, "root", source)
    required = list(_REQUIRED_VARIABLES)
    if tree.attrs["method"] != "abc":
        required.append("log_likelihood/cases")
    if tree.attrs["method"] == "smc":
        required.append("sample_stats/log_evidence")
    _require_variables(tree, required, source)
    data = tree["constant_data"]
    _require_attributes(tree["sample_stats"], ["stopped"], "sample_stats", source)
    _require_attributes(data["counts"], [*_PROVENANCE, "unit"], "constant_data/counts", source)
    if {"temperature", "day"} & set(data.variables):
        _require_variables(tree, ["constant_data/temperature", "constant_data/day"], source)
        _require_attributes(data["temperature"], _PROVENANCE, "constant_data/temperature", source)


def check_contents(tree: "xr.DataTree", source: str) -> None:
    """Raise `InputError`, naming `source`, if a fit's tree has changed since it was saved.

    Format 1 has no checksums, so of such a tree it is asked only that its parts agree with each other.
    """
    changed = _inconsistent_parts(tree)
    if tree.attrs["vivax_bayes_format"] > 1:
        _require_attributes(tree, ["checksums"], "root", source)
        stored = json.loads(tree.attrs["checksums"])
        _require_variables(tree, [part for part in stored if "/" in part], source)
        changed = _changed_parts(tree, stored) + changed
    if changed:
        raise InputError(f"{source} is damaged: its {changed[0]} is not as it was saved. {_USE_AS_SAVED}")


def missing_part_error(source: str, part: str) -> InputError:
    """Make, without raising it, the error which says that the fit file `source` lacks a `part`."""
    return InputError(f"{source} lacks its {part}. {_USE_AS_SAVED}")


def _require_variables(tree: "xr.DataTree", paths: list[str], source: str) -> None:
    """Raise `InputError`, naming `source`, unless the tree has each variable, given as ``group/name``."""
    for path in paths:
        group, name = path.split("/")
        if group not in tree.children:
            raise missing_part_error(source, f"{group} group")
        if name not in tree[group].variables:
            raise missing_part_error(source, f"variable {group}/{name}")


def _require_attributes(node: Any, names: Any, place: str, source: str) -> None:
    """Raise `InputError` unless a group or variable has every attribute in `names`.

    The message calls the `node` by `place`, and its file by `source`.
    """
    for name in names:
        if name not in node.attrs:
            raise missing_part_error(source, f"attribute {name}, of {place}")


def _variable_checksum(array: Any) -> int:
    """Compute the CRC-32 of an xarray variable's values, and of the attributes that say how it was read.

    Numbers and dates are hashed as 64-bit floats and text as JSON, so the stored type does not matter.
    """
    values = array.values
    if array.dtype.kind == "M":
        values = values.astype("datetime64[s]")
    names = (*_PROVENANCE, "unit", "options", "as_of")
    attributes = {name: str(array.attrs[name]) for name in names if name in array.attrs}
    if values.dtype.kind in "OUS":
        return zlib.crc32(json.dumps([attributes, values.astype(str).tolist()]).encode())
    crc = zlib.crc32(json.dumps([attributes, None]).encode())
    # A large array is reordered a few rows at a time, which keeps the work in the processor's cache.
    rows = values.reshape(-1, values.shape[-1]) if values.ndim > 1 and values.size else values.reshape(1, -1)
    step = max(_NUMBERS_AT_ONCE // max(rows.shape[1], 1), 1)
    for first in range(0, len(rows), step):
        crc = zlib.crc32(np.ascontiguousarray(rows[first : first + step], "<f8").ravel().data, crc)
    return crc


def _count_draws(tree: "xr.DataTree") -> int:
    """Count the posterior draws in a fit's tree, over all its chains."""
    return int(tree["posterior"].sizes["chain"] * tree["posterior"].sizes["draw"])


def _changed_parts(tree: "xr.DataTree", stored: dict[str, int]) -> list[str]:
    """List the attributes and variables of a fit's tree whose checksums differ from the `stored` ones.

    If the draws have been thinned, variables that run along ``chain`` or ``draw`` are let off.
    """
    thinned = stored["draws"] != _count_draws(tree)
    current = checksums(tree)
    changed = []
    for part, crc in stored.items():
        if part == "draws" or current.get(part) == crc:
            continue
        if thinned and "/" in part and {"chain", "draw"} & set(tree[part].dims):
            continue
        changed.append(part)
    return changed


def _inconsistent_parts(tree: Any) -> list[str]:
    """List the parts of a fit's tree whose dates have gaps, or whose dates or counts contradict the rest."""
    data = tree["constant_data"]
    observed = tree["observed_data"]
    starts = data["period"].values
    dates = observed["date"].values
    counts = data["counts"]
    periods = Periods(starts[0].astype("datetime64[D]"), starts.size, counts.attrs["unit"])
    scored = np.isin(starts, dates)
    consistent = {
        "constant_data/period": np.array_equal(starts, periods.starts),
        "constant_data/day": "day" not in data.variables or (np.diff(data["day"].values) == DAY).all(),
        "observed_data": np.array_equal(counts.values[scored], observed["cases"].values),
    }
    for group in {"posterior_predictive", "log_likelihood"} & set(tree.children):
        consistent[f"{group}/date"] = np.array_equal(tree[group]["date"].values, dates)
    if "year" in tree["posterior"].variables:
        consistent["posterior/year"] = np.array_equal(tree["posterior"]["year"].values, periods.years)
    return [part for part, is_consistent in consistent.items() if not is_consistent]
