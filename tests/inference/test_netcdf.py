import io

import h5py
import numpy as np
import pytest
import xarray as xr

import vivax_bayes as vb
from vivax_bayes.inference.fitfile import netcdf


def layout(content):
    """Everything that a netCDF library reads, but for which number each dimension was given."""
    found = {}

    def note(name, place):
        numbered = ("DIMENSION_LIST", "REFERENCE_LIST", "_Netcdf4Dimid", "_Netcdf4Coordinates")
        found[name] = {
            key: repr(np.ravel(value)) for key, value in place.attrs.items() if key not in numbered
        }
        if isinstance(place, h5py.Dataset):
            scales = [axis[0] if axis else place for axis in place.dims]
            if "_Netcdf4Coordinates" in place.attrs:  # h5netcdf 1.6 leaves it off the scales themselves
                assert list(place.attrs["_Netcdf4Coordinates"]) == [x.attrs["_Netcdf4Dimid"] for x in scales]
            stored = place.dtype, place.chunks, place.compression, place.shuffle, repr(place.fillvalue)
            found[name][""] = [x.name for x in scales], stored, place[...].tobytes()

    with h5py.File(io.BytesIO(content)) as file:
        note("/", file)
        file.visititems(note)
    found["/"].pop("_NCProperties", None)
    return found


@pytest.mark.parametrize("particles", [60, 1000])
def test_a_fit_is_written_as_xarray_would_write_it(example, particles, monkeypatch):
    cases = vb.read_cases(example[0].resized(70), as_of="2019-05-08")
    tree = vb.fit(cases, model="harmonic", particles=particles, runs=2).datatree
    tree["constant_data"]["counts"].attrs["source"] = "말라리아.csv"
    theirs = netcdf.encode_with_xarray(tree)
    monkeypatch.delattr(netcdf, "encode_with_xarray")
    assert layout(netcdf.encode(tree)) == layout(theirs)


@pytest.mark.parametrize(
    "group",
    [
        xr.Dataset({"a": ("x", [1.0, 2.0])}),
        xr.Dataset({"a": ("x", [True, False])}, {"x": [0, 1]}),
        xr.Dataset({"a": ("x", [1, 2])}, {"x": ["north", "south"]}),
        xr.Dataset({"a": ("x", [1, 2])}, {"x": [0, 1], "other": ("x", [5, 6])}),
        xr.Dataset({"a": ("date", [1, 2])}, {"date": np.array(["2020-01-01", "2020-01-08"], "M8[ns]")}),
        xr.Dataset({"a": 3.5}, attrs={"scale": 0.5}),
        xr.Dataset({"a": 3.5}),
    ],
)
def test_whatever_a_user_adds_comes_back(group):
    content = netcdf.encode(xr.DataTree.from_dict({"mine": group}))
    xr.testing.assert_identical(xr.load_dataset(io.BytesIO(content), engine="h5netcdf", group="mine"), group)
