"""A tree as netCDF-4 bytes.

xarray spends most of a second on a fit's seventy variables, nearly all in looking their dimensions up.
So a tree of numbers along labelled dimensions, as every fit of ours is, goes straight to HDF5, in the
layout that xarray would give it. Any other, such as one that a user has added to, is left to xarray.
"""

import io
import zlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import xarray as xr

_DATES = {"units": "days since 1970-01-01", "calendar": "proleptic_gregorian"}
_DAYS = (("date",), ("period",), ("day",))
_SMALL = 2000


def encode(tree: "xr.DataTree") -> bytes:
    """The bytes of a file."""
    return _direct(tree) if _is_plain(tree) else by_xarray(tree)


def by_xarray(tree: "xr.DataTree") -> bytes:
    """The same for any tree, more slowly."""

    def encoding(array: "xr.Variable") -> dict[str, Any]:
        if _is_days(array):
            return _DATES | {"dtype": "int64"}
        chunks = _chunks(array)
        return {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": chunks} if chunks else {}

    encodings = {
        node.path: {name: encoding(array) for name, array in node.to_dataset(False).variables.items()}
        for node in tree.subtree
    }
    return bytes(tree.to_netcdf(engine="h5netcdf", encoding=encodings))


def _is_plain(tree: "xr.DataTree") -> bool:
    def simple(attributes: Mapping[Any, Any]) -> bool:
        return all(type(value) in (str, int) for value in attributes.values())

    def numbers(array: "xr.Variable") -> bool:
        return (array.dtype.kind in "if" or _is_days(array)) and array.size > 0 and simple(array.attrs)

    def plain(group: Any) -> bool:
        labelled = set(group.coords) == set(group.dims) and not group.children
        return labelled and simple(group.attrs) and all(map(numbers, group.variables.values()))

    return not tree.variables and simple(tree.attrs) and all(map(plain, tree.children.values()))


def _direct(tree: "xr.DataTree") -> bytes:
    import h5py

    content, numbered = io.BytesIO(), 0
    with h5py.File(content, "w", track_order=True) as file:
        _describe(file, tree.attrs)
        for title, node in tree.children.items():
            group = file.create_group(title, track_order=True)
            _describe(group, node.attrs)
            written = {name: _dataset(group, name, array) for name, array in node.variables.items()}
            numbers = {name: number for number, name in enumerate(node.dims, numbered)}
            numbered += len(numbers)
            for name, number in numbers.items():
                written[name].make_scale(name)
                written[name].attrs["_Netcdf4Dimid"] = np.int32(number)
            for name, array in node.variables.items():
                if array.dims:
                    written[name].attrs["_Netcdf4Coordinates"] = np.array(
                        [numbers[x] for x in array.dims], "i4"
                    )
                for axis, along in enumerate(() if name in numbers else array.dims):
                    written[name].dims[axis].attach_scale(written[along])
    return content.getvalue()


def _dataset(group: Any, name: Any, array: "xr.Variable") -> Any:
    values, about = array.values, dict(array.attrs)
    if _is_days(array):
        values, about = values.astype("M8[D]").astype(np.int64), about | _DATES
    options: dict[str, Any] = {"track_order": True}
    if values.dtype.kind == "f":
        options["fillvalue"] = about["_FillValue"] = values.dtype.type(np.nan)
    if chunks := _chunks(array):
        options |= {"chunks": chunks, "shuffle": True, "compression": "gzip", "compression_opts": 1}
        dataset = group.create_dataset(name, values.shape, values.dtype, **options)
        for at, chunk in enumerate([values] if chunks == values.shape else np.moveaxis(values, -1, 0)):
            dataset.id.write_direct_chunk((0,) * (values.ndim - 1) + (at,), _deflated(chunk))
    else:
        dataset = group.create_dataset(name, data=values, **options)
    _describe(dataset, about)
    return dataset


def _deflated(chunk: Any) -> bytes:
    """As HDF5's shuffle and deflate filters would, but seeking only runs: draws hold no other repeats."""
    planes = np.ascontiguousarray(chunk).view(np.uint8).reshape(chunk.size, -1).T
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
    return packer.compress(planes.tobytes()) + packer.flush()


def _describe(place: Any, attributes: Mapping[Any, Any]) -> None:
    for name, value in attributes.items():
        place.attrs[name] = value if isinstance(value, str) else np.array([value])


def _is_days(array: "xr.Variable") -> bool:
    return array.dtype.kind == "M" and array.dims in _DAYS


def _chunks(array: "xr.Variable") -> tuple[int, ...] | None:
    """One period's draws are alike, so a chunk of just those is a fifth smaller than one across periods."""
    if array.dtype.kind not in "iuf" or array.size < _SMALL:
        return None
    apart = array.ndim == 3 and array.shape[0] * array.shape[1] >= _SMALL
    return (*array.shape[:2], 1) if apart else array.shape
