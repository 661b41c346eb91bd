"""Encoding a tree as netCDF-4 bytes.

A tree of numbers along labelled dimensions, as every fit of ours is, goes straight to HDF5, in the
layout that xarray would give it. Any other, such as one that a user has added to, is left to xarray.
"""

# Why not always xarray with h5netcdf? On the default model's fit to 2013-2023 (71 variables, 4,000 draws) it
# takes 0.97 s and writes 6.8 MB, against 0.26 s and 6.5 MB here (medians of three). `run` and the weekly
# `update` of its folder save seven fits, and an update's own sampling may take only a second a fit.

import io
import zlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import xarray as xr

_DATE_ENCODING = {"units": "days since 1970-01-01", "calendar": "proleptic_gregorian"}
_DATE_DIMENSIONS = (("date",), ("period",), ("day",))
_MIN_CHUNK_SIZE = 2000  # numbers; with fewer, a chunk's overhead outweighs what compression saves


def encode(tree: "xr.DataTree") -> bytes:
    """Encode a tree as the bytes of a netCDF-4 file: directly if it is plain enough, and else by xarray."""
    return _encode_with_h5py(tree) if _is_plain(tree) else encode_with_xarray(tree)


def encode_with_xarray(tree: "xr.DataTree") -> bytes:
    """Encode any tree as the bytes of a netCDF-4 file through xarray, with its large arrays compressed."""
    encodings = {}
    for node in tree.subtree:
        variables = node.to_dataset(False).variables
        encodings[node.path] = {name: _xarray_encoding(array) for name, array in variables.items()}
    return bytes(tree.to_netcdf(engine="h5netcdf", encoding=encodings))


def _xarray_encoding(array: "xr.Variable") -> dict[str, Any]:
    """Give xarray's options for storing a variable: dates as whole days, and large arrays compressed."""
    if _holds_dates(array):
        return _DATE_ENCODING | {"dtype": "int64"}
    chunks = _chunk_shape(array)
    if chunks:
        return {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": chunks}
    return {}


def _is_plain(tree: "xr.DataTree") -> bool:
    """Say whether a tree can go straight to HDF5: only simple attributes at its root, and plain groups."""
    if tree.variables or not _are_simple(tree.attrs):
        return False
    return all(_is_plain_group(group) for group in tree.children.values())


def _is_plain_group(group: Any) -> bool:
    """Say whether a tree's group holds just arrays of numbers or dates, along labelled dimensions.

    It may have no subgroup, other coordinate or empty array, and only strings and integers as attributes.
    """
    if group.children or set(group.coords) != set(group.dims) or not _are_simple(group.attrs):
        return False
    for array in group.variables.values():
        is_numeric = array.dtype.kind in "if" or _holds_dates(array)
        if not (is_numeric and array.size > 0 and _are_simple(array.attrs)):
            return False
    return True


def _are_simple(attributes: Mapping[Any, Any]) -> bool:
    """Say whether every attribute's value is a built-in string or integer."""
    return all(type(value) in (str, int) for value in attributes.values())


def _encode_with_h5py(tree: "xr.DataTree") -> bytes:
    """Encode a plain tree of numbers as the bytes of a netCDF-4 file, by writing its HDF5 layout directly."""
    import h5py

    content = io.BytesIO()
    next_dimension_id = 0
    with h5py.File(content, "w", track_order=True) as file:
        _write_attributes(file, tree.attrs)
        for name, node in tree.children.items():
            _write_group(file.create_group(name, track_order=True), node, next_dimension_id)
            next_dimension_id += len(node.dims)
    return content.getvalue()


def _write_group(group: Any, node: Any, first_dimension_id: int) -> None:
    """Write a tree `node`'s attributes and variables to an HDF5 `group`, and link them to their dimensions.

    netCDF numbers dimensions through the whole file, and this group's start at `first_dimension_id`.
    """
    _write_attributes(group, node.attrs)
    datasets = {name: _write_variable(group, name, array) for name, array in node.variables.items()}
    dimension_ids = {name: number for number, name in enumerate(node.dims, first_dimension_id)}
    for name, number in dimension_ids.items():
        datasets[name].make_scale(name)
        datasets[name].attrs["_Netcdf4Dimid"] = np.int32(number)
    for name, array in node.variables.items():
        if array.dims:
            ids = [dimension_ids[dimension] for dimension in array.dims]
            datasets[name].attrs["_Netcdf4Coordinates"] = np.array(ids, "i4")
        if name not in dimension_ids:
            for axis, dimension in enumerate(array.dims):
                datasets[name].dims[axis].attach_scale(datasets[dimension])


def _write_variable(group: Any, name: Any, array: "xr.Variable") -> Any:
    """Write an xarray variable and its attributes to an HDF5 `group`, and return the new HDF5 dataset.

    Dates are stored as days since 1970, and large arrays are compressed.
    """
    values = array.values
    attributes = dict(array.attrs)
    if _holds_dates(array):
        values = values.astype("M8[D]").astype(np.int64)
        attributes |= _DATE_ENCODING
    options: dict[str, Any] = {"track_order": True}
    if values.dtype.kind == "f":
        fill_value = values.dtype.type(np.nan)
        options["fillvalue"] = fill_value
        attributes["_FillValue"] = fill_value
    chunk_shape = _chunk_shape(array)
    if chunk_shape:
        options |= {"chunks": chunk_shape, "shuffle": True, "compression": "gzip", "compression_opts": 1}
        dataset = group.create_dataset(name, values.shape, values.dtype, **options)
        chunks = [values] if chunk_shape == values.shape else np.moveaxis(values, -1, 0)
        for index, chunk in enumerate(chunks):
            offset = (0,) * (values.ndim - 1) + (index,)
            dataset.id.write_direct_chunk(offset, _compress_chunk(chunk))
    else:
        dataset = group.create_dataset(name, data=values, **options)
    _write_attributes(dataset, attributes)
    return dataset


def _compress_chunk(chunk: Any) -> bytes:
    """Compress an array into the bytes that HDF5's shuffle and deflate filters can read back.

    Only runs of equal bytes are sought, which is quicker, since draws hold no other repeats.
    """
    byte_planes = np.ascontiguousarray(chunk).view(np.uint8).reshape(chunk.size, -1).T
    compressor = zlib.compressobj(1, strategy=zlib.Z_RLE)
    return compressor.compress(byte_planes.tobytes()) + compressor.flush()


def _write_attributes(target: Any, attributes: Mapping[Any, Any]) -> None:
    """Set attributes on an HDF5 file, group or dataset, with each number as an array of one, as in netCDF."""
    for name, value in attributes.items():
        target.attrs[name] = value if isinstance(value, str) else np.array([value])


def _holds_dates(array: "xr.Variable") -> bool:
    """Say whether a variable holds datetimes along one of a fit's dimensions of days: date, period or day."""
    return array.dtype.kind == "M" and array.dims in _DATE_DIMENSIONS


def _chunk_shape(array: "xr.Variable") -> tuple[int, ...] | None:
    """Choose the shape of a variable's compressed chunks, or None if it is small or not numeric.

    Many draws of shape (chains, draws, periods) get a chunk for each period, since one period's draws are
    alike, and so compress a fifth better. Any other array is one chunk.
    """
    if array.dtype.kind not in "iuf" or array.size < _MIN_CHUNK_SIZE:
        return None
    if array.ndim == 3 and array.shape[0] * array.shape[1] >= _MIN_CHUNK_SIZE:
        return (*array.shape[:2], 1)
    return array.shape
