"""The columns of a file of points: their headings, and the numbers in them."""

import functools
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from saabcodec.errors import SaabError
from saabeval.metrics.table import METRICS, MS_SSIM, Scores
from saabeval.recorded.spreadsheet import Line, decimal_mark, read_number

EXACT_PSNR = 99.99  # and above: x265 writes this for an exact plane, and HM 999.99
GBR_PSNRS = ("psnr_g", "psnr_b", "psnr_r")
MS_SSIM_DB = "ms_ssim_db"
QUALITIES = (*(metric.column for metric in METRICS.values()), *GBR_PSNRS, MS_SSIM_DB)
TIMES = ("encode_seconds", "decode_seconds")
SIZES = ("bytes", "bits", "kbps")
PIXEL_RATES = ("bits_per_pixel", "bpp")
NUMBERS = ("qp", "frames", "fps", *SIZES, *PIXEL_RATES, *QUALITIES, *TIMES, "psnr_peak", "frames_left_out")
TEXTS = ("config", "clip", "name", "options", "pix_fmt", "source")
COSTS = ("kernel_bytes", "worst_multiplications", "added_multiplications", "multiplications", "dct_multiplications")
UNUSED = ("kernels", "version", "luma_blocks", "coded_blocks", "learned_blocks", *COSTS)  # of our own files
_DECIBELS = re.compile(r"\s*dB$", re.IGNORECASE)
_LISTED = 3  # names in a message
# A column's other headings, as their letters and digits
_SPELLINGS = {
    "clip": "sequence video file filename clipname",
    "config": "configuration",
    "frames": "framecount numframes",
    "fps": "framerate",
    "bytes": "sizebytes",
    "kbps": "kbits bitratekbps ratekbps bitratekbits ratekbits",
    "bpp": "ratebpp bitratebpp",
    "bits_per_pixel": "bitspixel bitpixel bitspx",
    MS_SSIM_DB: "msssimrgbdb",
    **{f"psnr_{plane}": f"{plane}psnr psnr{plane}db {plane}psnrdb" for plane in "gbr"},
    **{metric.column: " ".join(metric.spellings) for metric in METRICS.values()},
}
_COLUMNS = {
    spelled: column
    for column in (*NUMBERS, *TEXTS, *UNUSED)
    for spelled in (column.replace("_", ""), *_SPELLINGS.get(column, "").split())
}


@dataclass(frozen=True)
class Record:
    """One row of the file."""

    place: str  # for messages
    texts: dict[str, str]
    numbers: dict[str, float]

    def scores(self) -> Scores:
        """Each metric that the row has. Logs mark a plane that is exact or absent by a PSNR that cannot be."""
        scores: Scores = {column: self.numbers[column] for column in QUALITIES if column in self.numbers}
        if (decibels := scores.pop(MS_SSIM_DB, None)) is not None:
            scores.setdefault(MS_SSIM.column, 1 - 10 ** (-decibels / 10))
        return {
            column: None if column.startswith("psnr") and not 0 < (value or 0) < EXACT_PSNR else value
            for column, value in scores.items()
        }


@functools.lru_cache
def column_of(heading: str) -> str:
    """The column that a heading means, or else its letters and digits."""
    letters = re.sub(r"[\W_]", "", heading.casefold())
    return _COLUMNS.get(letters, letters)


def is_known(column: str) -> bool:
    return column in _COLUMNS.values()


def read_records(file: str, lines: list[Line]) -> list[Record]:
    decimal = decimal_mark(line.cells.get(column, "") for line in lines for column in QUALITIES)
    return [_record(f"{file}, line {line.number}", line.cells, decimal) for line in lines]


def check_number(column: str, number: float) -> None:
    """A ValueError says what is wrong."""
    if column in ("frames", "bytes", "bits", "frames_left_out") and not number.is_integer():
        raise ValueError("is not a whole number; correct it")
    if column in ("frames", "fps", "psnr_peak", *SIZES, *PIXEL_RATES) and not 0 < number < math.inf:
        raise ValueError("must be positive; correct it")
    if column in (*QUALITIES, *TIMES) and number < 0:
        raise ValueError("is negative; correct it")
    for metric in METRICS.values():
        if column == metric.column and number > metric.largest:
            mend = f"if it is in dB, head it {MS_SSIM_DB}" if metric is MS_SSIM else "correct it"
            raise ValueError(f"is above {metric.largest:g}; {mend}")


def some(names: Iterable[str]) -> str:
    """The first few, for a message."""
    distinct = list(dict.fromkeys(names))
    return ", ".join(distinct[:_LISTED]) + f" and {len(distinct) - _LISTED} more" * (len(distinct) > _LISTED)


def _record(place: str, cells: dict[str, str], decimal: str | None) -> Record:
    numbers = {}
    for column in (column for column in NUMBERS if column in cells):
        try:
            is_decibels = column.startswith("psnr") or column == MS_SSIM_DB
            numbers[column] = read_number(_DECIBELS.sub("", cells[column]) if is_decibels else cells[column], decimal)
            check_number(column, numbers[column])
        except ValueError as error:
            raise SaabError(f'{place}: {column} "{cells[column]}" {error}') from None
    return Record(place, {column: cells[column] for column in TEXTS if column in cells}, numbers)
