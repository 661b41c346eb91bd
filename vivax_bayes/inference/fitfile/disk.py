"""Reading and writing the bytes of a fit file.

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

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError
from vivax_bayes._files import PathLike
from vivax_bayes._locking import finish_folder_of
from vivax_bayes._refusals import CLOSE_IT, is_refusal, retry
from vivax_bayes.inference.fitfile import netcdf
from vivax_bayes.inference.fitfile.core import FitCore, read_core, read_draws, read_root_attributes
from vivax_bayes.inference.fitfile.integrity import HOW_TO_FIT, check_contents, check_format, check_parts

if TYPE_CHECKING:
    import xarray as xr

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SEAL_MARK = b"vivax-bayes seal"
_R_HAT_AND_ESS = struct.Struct("<dd")
_CRC = struct.Struct("<I")
_TRAILER_SIZE = _CRC.size + len(_SEAL_MARK)  # the last bytes, which the CRC does not cover


@dataclass(frozen=True, eq=False, repr=False)
class SealedFile:
    """A fit file exactly as we wrote it, held in memory since the next update may replace it on disk.

    Attributes
    ----------
    content
        The netCDF data, followed by the seal.
    """

    content: bytes

    @classmethod
    def of(cls, tree: "xr.DataTree", r_hat: float, ess: float) -> "SealedFile":
        """Encode a fit's tree as netCDF, and append its worst R-hat and ESS, a checksum and a mark."""
        data = netcdf.encode(tree)
        diagnostics = _R_HAT_AND_ESS.pack(r_hat, ess)
        crc = _CRC.pack(zlib.crc32(diagnostics, zlib.crc32(data)))
        return cls(b"".join([data, diagnostics, crc, _SEAL_MARK]))

    @property
    def r_hat_and_ess(self) -> tuple[float, float]:
        """The fit's highest R-hat and lowest effective sample size, as stored at the end of the file."""
        return _R_HAT_AND_ESS.unpack(self.content[-_TRAILER_SIZE - _R_HAT_AND_ESS.size : -_TRAILER_SIZE])

    def read_core(self, source: str) -> FitCore:
        """Decode only the fit's inputs and posterior draws. `source` names the file in any error."""
        import h5py

        with h5py.File(io.BytesIO(self.content)) as file:
            check_format(read_root_attributes(file), source)
            return read_core(file)

    def read_draws(self, group: str) -> dict[str, Floats]:
        """Decode a `group`'s draws, as in `FitCore`. This is much quicker than `read_group`."""
        import h5py

        with h5py.File(io.BytesIO(self.content)) as file:
            return read_draws(file[group])

    def read_group(self, name: str) -> "xr.Dataset":
        """Decode one netCDF group of the file, such as ``"posterior"``."""
        import xarray as xr

        return xr.load_dataset(io.BytesIO(self.content), engine="h5netcdf", group=name)

    def read_tree(self) -> "xr.DataTree":
        """Decode the whole file into a tree of all its groups."""
        return _decode_tree(self.content)


def read_fit_file(path: PathLike) -> "SealedFile | xr.DataTree":
    """Read and check a fit file, raising `InputError` if it is unreadable, damaged or not a fit.

    A file that is as we wrote it is returned undecoded. One without our seal, which is older or was
    rewritten by another program, is returned as a tree once each of its parts has been checked.
    """
    finish_folder_of(Path(path))
    try:
        with retry(lambda: Path(path).open("rb", buffering=0)) as file:
            content = file.read(len(_HDF5_SIGNATURE))
            if content == _HDF5_SIGNATURE:
                file.seek(0)
                content = file.read()
    except OSError as error:
        mend = CLOSE_IT if is_refusal(error) else "Give the path of a fit file"
        raise InputError(f"Cannot read {path}: {error.strerror}. {mend}.") from error
    if not content.startswith(_HDF5_SIGNATURE):
        raise InputError(f"{path} is not a vivax-bayes fit file. {HOW_TO_FIT}")
    damaged = InputError(f"{path} is cut off or damaged. Copy it again, or repeat the fit.")
    if content.endswith(_SEAL_MARK):
        stored_crc = content[-_TRAILER_SIZE : -len(_SEAL_MARK)]
        if _CRC.pack(zlib.crc32(memoryview(content)[:-_TRAILER_SIZE])) != stored_crc:
            raise damaged
        return SealedFile(content)
    try:
        tree = _decode_tree(content, str(path))
        check_parts(tree, str(path))
        check_contents(tree, str(path))
        read_core(tree)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # HDF5, xarray and JSON each have their own ways to fail on a bad byte
        raise damaged from error
    return tree


def _decode_tree(content: bytes, source: str = "the fit") -> "xr.DataTree":
    """Load netCDF bytes as a tree. Raises `InputError`, naming `source`, unless it is a fit we can read."""
    import xarray as xr

    with xr.open_datatree(io.BytesIO(content), engine="h5netcdf", phony_dims="access") as tree:
        check_format(tree.attrs, source)
        return tree.load()
