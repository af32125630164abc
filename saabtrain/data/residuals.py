"""Residual blocks as people hold them, and their file. docs/training.md lays it out."""

import os
import re
import zipfile
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, BinaryIO

import numpy as np

from saabcodec import limits
from saabcodec.errors import SaabError
from saabcodec.io.output import PathLike, atomic_output
from saabtrain.data.blocks import shape_name
from saabtrain.options import Shape

ARRAYS = ("blocks", "modes", "qps", "coded", "bit_depth", "chroma")  # of each shape, with one suffix
_MAX_BYTES = 8 << 30  # of a file's arrays, inflated
_DAMAGE = (ValueError, EOFError, OverflowError, NotImplementedError, zipfile.BadZipFile, zlib.error)


@dataclass(frozen=True, eq=False)
class Residuals:
    """Upright blocks of one shape and plane class. A single number stands for every block's."""

    blocks: np.ndarray  # float32 (n, H, W): source minus prediction, in sample values
    modes: np.ndarray  # (n,) intra modes
    qps: np.ndarray  # (n,)
    _: KW_ONLY
    coded: Any = True  # (n,): whether the block had coefficients
    bit_depth: Any = 8  # (n,)
    chroma: bool = False
    codec: str | None = None  # whose mode numbers these are: hevc's 35, as in HM, or extended's 67, as in VTM

    def __post_init__(self) -> None:
        if self.codec not in (None, *limits.CODEC_MODES):
            raise SaabError(f"`codec` must be hevc or extended, not {self.codec!r}")
        blocks, modes = _numbers("blocks", self.blocks), limits.CODEC_MODES[self.codec or "extended"]
        if blocks.ndim != 3 or not set(blocks.shape[1:]) <= set(limits.KERNEL_SIDES):
            raise SaabError(f"`blocks` has the shape {blocks.shape}; give (n, height, width), with sides of 4 to 64")
        wide = ", as it is signalled and before any wide angle" * (self.codec != "hevc")
        vars(self).update(
            modes=_each("modes", self.modes, len(blocks), 0, modes - 1, f"an intra mode{wide}"),
            qps=_each("qps", self.qps, len(blocks), 0, limits.MAX_QP, "a QP without the bit depth's offset"),
            coded=_each("coded", self.coded, len(blocks), 0, 1, "a flag").astype(bool),
            bit_depth=_each("bit_depth", self.bit_depth, len(blocks), 8, limits.MAX_BIT_DEPTH, "a bit depth"),
            chroma=bool(_each("chroma", self.chroma, 1, 0, 1, "one flag")[0]),
        )
        if blocks.dtype.kind in "ub":
            raise SaabError(f"`blocks` is {blocks.dtype}, but a residual has a sign; subtract the prediction as int16")
        vars(self)["blocks"] = blocks = blocks.astype(np.float32, copy=False)
        peaks = np.abs(blocks).max(axis=(1, 2), initial=0)
        if len(wrong := np.flatnonzero(~(peaks < 1 << self.bit_depth))):
            raise SaabError(
                f"block {wrong[0]} holds {peaks[wrong[0]]:g}, which is no residual of {self.bit_depth[wrong[0]]}-bit "
                "samples; give `bit_depth`, as the encoder's internal one"
            )

    @property
    def shape(self) -> Shape:
        """(width, height)"""
        return self.blocks.shape[2], self.blocks.shape[1]

    def __repr__(self) -> str:
        return (
            f"<Residuals: {len(self.blocks)} {'chroma' if self.chroma else 'luma'} blocks of {shape_name(self.shape)}>"
        )


def _numbers(name: str, given: Any) -> np.ndarray:
    try:
        values = np.asarray(given)
    except ValueError:
        raise SaabError(f"the items of `{name}` differ in shape; give each shape its own arrays") from None
    if values.dtype.kind not in "fiub":
        raise SaabError(f"`{name}` must hold real numbers, not {values.dtype}")
    return values


def _each(name: str, given: Any, count: int, least: int, most: int, meaning: str) -> np.ndarray:
    values = _numbers(name, given)
    if values.shape not in ((), (count,)):
        raise SaabError(f"`{name}` has the shape {values.shape}; give {'one number' if count == 1 else (count,)}")
    if len(wrong := values[~np.isin(values, range(least, most + 1))]):
        raise SaabError(f"`{name}` holds {wrong[0]}; give {meaning}, from {least} to {most}")
    return np.broadcast_to(values, count).astype(np.int64)


def save_residuals(residuals: Residuals | Iterable[Residuals], path: PathLike) -> None:
    """Write the blocks of one shape, or of several, as one .npz."""
    with atomic_output(path) as file:
        write_residuals(as_list(residuals), file)


def as_list(given: Residuals | Iterable[Residuals]) -> list[Residuals]:
    listed = list(given) if isinstance(given, Iterable) else [given]
    if not listed or not all(isinstance(each, Residuals) for each in listed):
        raise SaabError("give saabtrain.Residuals(blocks, modes, qps), or a list of them")
    return listed


def write_residuals(listed: Sequence[Residuals], file: BinaryIO) -> None:
    if len(codecs := {each.codec for each in listed}) > 1:
        raise SaabError("one file holds one codec's mode numbers; give all the residuals the same `codec`")
    arrays: dict[str, Any] = {"codec": codec} if (codec := codecs.pop()) else {}
    for number, each in enumerate(listed):
        suffix = f"_{shape_name(each.shape)}{'_chroma' * each.chroma}" if len(listed) > 1 else ""
        suffix += f"_{number}" * (f"blocks{suffix}" in arrays)
        arrays |= {name + suffix: getattr(each, name) for name in ARRAYS}
    np.savez(file, **arrays)


def load_residuals(path: PathLike) -> list[Residuals]:
    """Those of each shape in a file."""
    try:
        with _opened(path) as archive:
            return _read(archive)
    except SaabError as error:
        raise SaabError(f"{os.fspath(path)}: {error}") from None
    except (*_DAMAGE, MemoryError) as error:
        raise SaabError(f"{os.fspath(path)} is damaged, or holds objects ({error}); write it again") from None


def has_blocks(path: PathLike) -> bool:
    """Whether a file is of this kind, and not one that `--keep-residuals` wrote for hevc."""
    try:
        with zipfile.ZipFile(path) as archive:
            return not any(re.fullmatch(r"(chroma_)?\d+_\d+\.npy", name) for name in archive.namelist())
    except zipfile.BadZipFile:
        return True


def _opened(path: PathLike) -> np.lib.npyio.NpzFile:
    with open(path, "rb") as file:
        if not zipfile.is_zipfile(file):
            raise SaabError("this is not a whole file of residuals; write np.savez(file, blocks=, modes=, qps=)")
    return np.load(path, allow_pickle=False)


def _read(archive: np.lib.npyio.NpzFile) -> list[Residuals]:
    assert archive.zip is not None
    if sum(entry.file_size for entry in archive.zip.infolist()) > _MAX_BYTES:
        raise SaabError(f"its arrays take over {_MAX_BYTES >> 30} GiB; keep fewer blocks")
    suffixes = [name.removeprefix("blocks") for name in archive.files if name.startswith("blocks")]
    known = {"codec", *(name + suffix for name in ARRAYS for suffix in suffixes)}
    lacking = [name + suffix for suffix in suffixes or [""] for name in ARRAYS[:3] if name + suffix not in archive]
    if lacking:
        raise SaabError(f"it has no array `{lacking[0]}`, only {', '.join(archive.files[:8]) or 'none'}")
    if strays := sorted(set(archive.files) - known):
        raise SaabError(f"its array `{strays[0]}` would be ignored; the names are codec, {', '.join(ARRAYS)}")
    codec = str(archive["codec"]) if "codec" in archive else None
    found: Iterable[dict[str, Any]] = (
        {name: archive[name + suffix] for name in ARRAYS if name + suffix in archive} for suffix in suffixes
    )
    return [Residuals(**arrays, codec=codec) for arrays in found]
