"""A fit's bytes.

After the netCDF data, where other programs do not look, comes a seal: the fit's R-hat and ESS, a CRC
of every byte before it, and a mark. A sealed file needs no other check, and is decoded only as far as
it is used. A program that rewrites the file drops the seal, and then every part is read and checked.
"""

import io
import struct
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from vivax_bayes._errors import InputError
from vivax_bayes._files import PathLike
from vivax_bayes.inference.fitfile import netcdf
from vivax_bayes.inference.fitfile.core import Core, core_of, root_attributes
from vivax_bayes.inference.fitfile.integrity import MAKE_ONE, check_contents, check_format, check_parts

if TYPE_CHECKING:
    import xarray as xr

_HDF5, _MARK = b"\x89HDF\r\n\x1a\n", b"vivax-bayes seal"
_AGREEMENT, _CRC = struct.Struct("<dd"), struct.Struct("<I")
_END = _CRC.size + len(_MARK)


@dataclass(frozen=True, eq=False, repr=False)
class Sealed:
    """A file exactly as we wrote it. It is held in memory, since the next update may replace it on disk."""

    content: bytes

    @classmethod
    def of(cls, tree: "xr.DataTree", r_hat: float, ess: float) -> "Sealed":
        """Encode a tree."""
        body = netcdf.encode(tree) + _AGREEMENT.pack(r_hat, ess)
        return cls(body + _CRC.pack(zlib.crc32(body)) + _MARK)

    @property
    def agreement(self) -> tuple[float, float]:
        """The fit's worst R-hat and ESS."""
        return _AGREEMENT.unpack(self.content[-_END - _AGREEMENT.size : -_END])

    def core(self, source: str) -> Core:
        """The inputs and the draws."""
        import h5py

        with h5py.File(io.BytesIO(self.content)) as file:
            check_format(root_attributes(file), source)
            return core_of(file)

    def group(self, name: str) -> "xr.Dataset":
        """One group."""
        import xarray as xr

        return xr.load_dataset(io.BytesIO(self.content), engine="h5netcdf", group=name)

    def tree(self) -> "xr.DataTree":
        """All of it."""
        return _decoded(self.content)


def read(path: PathLike) -> "Sealed | xr.DataTree":
    """Check all of a fit file, or say why it is not one."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(len(_HDF5))
            content += file.read() if content == _HDF5 else b""
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give the path of a fit file.") from error
    if not content.startswith(_HDF5):
        raise InputError(f"{path} is not a vivax-bayes fit file. {MAKE_ONE}")
    damaged = InputError(f"{path} is cut off or damaged. Copy it again, or repeat the fit.")
    if content.endswith(_MARK):
        if _CRC.pack(zlib.crc32(memoryview(content)[:-_END])) != content[-_END : -len(_MARK)]:
            raise damaged
        return Sealed(content)
    try:
        tree = _decoded(content, str(path))
        check_parts(tree, str(path))
        check_contents(tree, str(path))
        core_of(tree)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # HDF5, xarray and JSON each have their own ways to fail on a bad byte
        raise damaged from error
    return tree


def _decoded(content: bytes, source: str = "the fit") -> "xr.DataTree":
    import xarray as xr

    with xr.open_datatree(io.BytesIO(content), engine="h5netcdf", phony_dims="access") as tree:
        check_format(tree.attrs, source)
        return tree.load()
