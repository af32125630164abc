"""NumPy's .npz archives, written repeatably and read within bounds."""

import io
import math
import re
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.kernels.mapped import Layout

_FIXED_DATE = (1980, 1, 1, 0, 0, 0)
_UNIX = 3  # zip's code for the system that made an entry
_MAGIC = b"\x93NUMPY\x01\x00"
_HEADER = re.compile(rb"\{'descr': '([<>|]\w+)', 'fortran_order': (False|True), 'shape': \(([0-9, ]{0,80})\), \}\s*")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OverflowError, OSError)


def write_npz(path: Path, arrays: Mapping[str, np.ndarray]) -> None:
    """Write what `np.savez_compressed` would, without the time of day."""
    with zipfile.ZipFile(path, "w") as archive:
        for name, array in arrays.items():
            entry = zipfile.ZipInfo(f"{name}.npy", _FIXED_DATE)
            entry.create_system = _UNIX
            entry.external_attr = 0o644 << 16
            content = io.BytesIO()
            np.save(content, np.asarray(array, order="C"), allow_pickle=False)
            archive.writestr(entry, content.getvalue(), zipfile.ZIP_DEFLATED)


def read_npz(path: Path, layouts: Mapping[str, Layout]) -> dict[str, np.ndarray]:
    """Read those of the named arrays that are there. One with another layout is refused from its header."""
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                members = set(archive.namelist())
                present = [name for name in layouts if f"{name}.npy" in members]
                return {name: _read_array(archive, name, layouts[name], path.name) for name in present}
        except _DAMAGE as error:
            raise SaabError(f"{path.name} is damaged ({error or 'it ends early'})") from None


def _read_array(archive: zipfile.ZipFile, name: str, layout: Layout, source: str) -> np.ndarray:
    if archive.getinfo(f"{name}.npy").compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("its compression is not deflate")
    with archive.open(f"{name}.npy") as member:
        is_npy = member.read(len(_MAGIC)) == _MAGIC
        header = _HEADER.fullmatch(member.read(int.from_bytes(member.read(2), "little")))
        if not is_npy or not header:
            raise ValueError(f"`{name}` has no array header")
        dtype, shape = header[1].decode(), tuple(map(int, re.findall(rb"\d+", header[3])))
        if (dtype, shape) != layout:
            raise SaabError(f"{source} has `{name}` as {dtype} {shape}, where {layout[0]} {layout[1]} is expected")
        size = math.prod(shape) * np.dtype(dtype).itemsize
        content = member.read(size + 1)  # reaching the end checks the CRC
    if len(content) != size:
        raise ValueError(f"`{name}` has the wrong length")
    array = np.frombuffer(content, dtype).reshape(shape, order="F" if header[2] == b"True" else "C")
    return np.array(array, order="C")
