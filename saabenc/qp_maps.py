"""Maps of QP offsets: reading them as people save them, and laying them on a picture."""

import codecs
import io
import os
import re
from typing import Any

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.frames import VideoFormat
from saabcodec.limits import MAX_QP
from saabenc.encoder import QP_BLOCK

QpMap = tuple[tuple[int, ...], ...]

_MAX_FILE_BYTES = 1 << 26  # the largest picture's map, as np.savetxt writes it, takes a fifth of this
_NPY_MAGIC = b"\x93NUMPY"
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
# Excel's line that names the separator, and comments. A spreadsheet's error, such as #N/A or #DIV/0!, is a cell.
_NO_DATA = re.compile(r'\A"?sep=.|#(?!N/A|[A-Z/0]+[!?])[^\r\n]*')
_SAVE_AS = "save it with np.save, or as text with a line for each row"


def map_shape(format: VideoFormat) -> tuple[int, int]:
    return -(-format.height // QP_BLOCK), -(-format.width // QP_BLOCK)


def load_qp_map(given: Any) -> QpMap:
    """The checked offsets of a file, an array or nested lists."""
    if not isinstance(given, str | os.PathLike):
        return _checked(given, "the QP map")
    name = f"the QP map {os.fspath(given)}"
    with open(given, "rb") as file:
        data = file.read(_MAX_FILE_BYTES + 1)
    if len(data) > _MAX_FILE_BYTES:
        raise SaabError(f"{name} is too large: it needs only one offset for each {QP_BLOCK}x{QP_BLOCK} block")
    return _checked(_parse_npy(data, name) if data.startswith(_NPY_MAGIC) else _parse_text(data, name), name)


def fit_qp_map(offsets: QpMap | None, format: VideoFormat) -> np.ndarray:
    """The offset of each block of a picture; zeros without a map."""
    rows, columns = shape = map_shape(format)
    if offsets is None:
        return np.zeros(shape, np.int16)
    found = len(offsets), len(offsets[0])
    if found != shape:
        hint = "transpose it" if found[::-1] == shape else f"give one offset for each {QP_BLOCK}x{QP_BLOCK} block"
        raise SaabError(
            f"the QP map has the shape {found}, but a {format.width}x{format.height} picture needs {shape}, "
            f"which is {rows} rows of {columns}; {hint}"
        )
    return np.array(offsets, np.int16)


def split_qps(qps: np.ndarray) -> tuple[int, np.ndarray | None]:
    """The QPs of a picture's blocks as an `Encoder` takes them: a typical one, and offsets unless all are zero.

    That of the first block serves if it is near the median, since it stays when a size is trimmed at the picture's end.
    """
    first, median = int(qps[0, 0]), int(np.sort(qps, axis=None)[qps.size // 2])
    qp = first if abs(first - median) <= 2 else median
    offsets = (qps - qp).astype(np.int8)
    return qp, offsets if offsets.any() else None


def _checked(values: Any, name: str) -> QpMap:
    try:
        array = np.asarray(values)
    except ValueError:
        raise SaabError(f"the rows of {name} differ in length; give every block its offset") from None
    if array.dtype.kind == "b":
        raise SaabError(f"{name} is a mask of true and false; multiply it by the offset that you want")
    if array.dtype.kind not in "iuf" or not array.size:
        raise SaabError(f"{name} is no table of numbers; give a 2-D array of QP offsets")
    array = np.atleast_2d(array.squeeze() if array.ndim > 2 else array)
    if array.ndim > 2:
        raise SaabError(f"{name} has the shape {array.shape}; give one 2-D map, which serves every frame")
    wrong = ~((array >= -MAX_QP) & (array <= MAX_QP) & (array == np.round(array)))
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise SaabError(
            f"{name} has {array[row, column]:g} in row {row + 1}, column {column + 1}; "
            f"offsets must be whole numbers from -{MAX_QP} to {MAX_QP}"
        )
    return tuple(map(tuple, array.astype(int).tolist()))


def _parse_npy(data: bytes, name: str) -> np.ndarray:
    from tokenize import TokenError

    try:
        return np.load(io.BytesIO(data), allow_pickle=False)
    except (ValueError, EOFError, MemoryError, OverflowError, SyntaxError, TokenError):
        raise SaabError(f"{name} is cut short, or is no plain array of numbers; {_SAVE_AS}") from None


def _parse_text(data: bytes, name: str) -> list[list[float]]:
    """Rows end at line ends, or at closing brackets if there are any, as in JSON or a printed array."""
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
    if "\0" in text:
        raise SaabError(f"{name} is neither .npy nor text; {_SAVE_AS}")
    text = _NO_DATA.sub("", text).replace("\N{MINUS SIGN}", "-").replace('"', "")
    bracketed = re.findall(r"\[([^][]*)\]", text)
    is_nested = len(bracketed) > 1 and not re.sub(r"\[[^][]*\]", "", text).strip("[],\t\r\n ")
    lines = bracketed if is_nested else text.strip().removeprefix("[").removesuffix("]").strip("[]").splitlines()
    rows = [cells for line in lines if (cells := _cells(line))]
    for number, cells in enumerate(rows, 1):
        for cell in cells:
            if not _NUMBER.fullmatch(cell):
                found = f"{cell[:20]!r}" if cell else "an empty cell"
                raise SaabError(f"{name} has {found} in row {number}; it must hold only numbers, with no heading")
        if len(cells) != len(rows[0]):
            raise SaabError(
                f"{name} has {len(rows[0])} offsets in row 1 but {len(cells)} in row {number}; give each block one"
            )
    return [[float(cell) for cell in cells] for cells in rows]


def _cells(line: str) -> list[str]:
    """Between semicolons, or tabs that follow no comma, a comma is a decimal one."""
    line = line.strip().rstrip(",; \t")
    if ";" in line:
        return [cell.strip().replace(",", ".") for cell in line.split(";")]
    if "\t" in line and not re.search(r",\s", line):
        return re.split(r" *\t *| +", line.replace(",", "."))
    return re.split(r"\s*,\s*|\s+", line) if line else []
