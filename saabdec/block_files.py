"""The files of `saabdec --blocks`, written in flat memory. docs/blocks.md lays them out."""

import csv
import gzip
import io
import os
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import IO, BinaryIO

import numpy as np
from numpy.lib import format as npy

from saabcodec.io.output import atomic_output
from saabdec.blocks import COLUMNS, PLANE_NAMES, Blocks

_COLUMN_NAMES = ("frame", *(COLUMNS.names or ()))
_PLANE_KINDS = ("levels", "prediction", "residual")
_CSV_ROWS = 1 << 14  # that are Python objects at once
_BIT_DECIMALS = 3
_FASTEST = 1  # of zlib's levels


@contextmanager
def block_writer(path: str, note: Callable[[str], None]) -> Iterator[Callable[[Blocks], None]]:
    """Give a function that takes each frame's blocks. The file, .npz or else CSV, appears when the block ends well."""
    note_once = cache(note)

    def add(blocks: Blocks) -> None:
        if any(blocks.origin):
            note_once(f"x and y count from the corner of the coded picture, whose frame begins at {blocks.origin}")
        writer.add(blocks)

    with atomic_output(path) as file, ExitStack() as stack:
        # The spools lie beside the output, since the usual temporary folder may be small, or be held in memory.
        folder = os.path.dirname(os.path.realpath(path))
        writer = _NpzWriter(stack, folder) if path.lower().endswith(".npz") else _CsvWriter(file)
        yield add
        if isinstance(writer, _NpzWriter):
            writer.write(file)


def _columns(blocks: Blocks, frame: int) -> dict[str, np.ndarray]:
    return {"frame": np.full(len(blocks.table), frame, np.int32)} | {n: blocks.table[n] for n in _COLUMN_NAMES[1:]}


class _CsvWriter:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._frames = file, 0

    def add(self, blocks: Blocks) -> None:
        if not self._frames:
            self._file.write(",".join(_COLUMN_NAMES).encode() + b"\n")
        columns = [
            column.round(_BIT_DECIMALS) if column.dtype.kind == "f" else column
            for column in _columns(blocks, self._frames).values()
        ]
        for start in range(0, len(blocks.table), _CSV_ROWS):
            rows = zip(*(column[start : start + _CSV_ROWS].tolist() for column in columns), strict=True)
            csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
            self._file.write(text.getvalue().encode())
        self._frames += 1


class _Spool:
    """An array that grows along its first axis, on disk. An .npy file needs its shape first, so it must wait."""

    def __init__(self, stack: ExitStack, folder: str, first: np.ndarray) -> None:
        self._file = stack.enter_context(tempfile.TemporaryFile(dir=folder))
        self._packer = stack.enter_context(gzip.GzipFile(fileobj=self._file, mode="wb", compresslevel=_FASTEST))
        self._dtype, self._pieces = first.dtype, 0
        self.length, self._item_shape = 0, first.shape[1:]

    def add(self, piece: np.ndarray) -> None:
        npy.write_array(self._packer, np.ascontiguousarray(piece))
        self._pieces += 1
        self.length += len(piece)
        self._item_shape = tuple(map(max, self._item_shape, piece.shape[1:]))

    def write(self, target: IO[bytes]) -> None:
        """As .npy. Smaller items are padded with zeros to the largest."""
        shape = (self.length, *self._item_shape)
        npy.write_array_header_1_0(
            target, {"descr": npy.dtype_to_descr(self._dtype), "fortran_order": False, "shape": shape}
        )
        self._packer.close()
        self._file.seek(0)
        with gzip.GzipFile(fileobj=self._file, mode="rb") as unpacker:
            for _ in range(self._pieces):
                piece = npy.read_array(unpacker)
                padded = np.zeros((len(piece), *self._item_shape), self._dtype)
                padded[tuple(map(slice, piece.shape))] = piece
                target.write(padded.tobytes())
        self._file.close()


class _NpzWriter:
    def __init__(self, stack: ExitStack, folder: str) -> None:
        self._stack, self._folder, self._frames = stack, folder, 0
        self._spools: dict[str, _Spool] = {}

    def add(self, blocks: Blocks) -> None:
        for name, column in _columns(blocks, self._frames).items():
            self._spool(name, column).add(column)
        for kind in _PLANE_KINDS:
            for plane_name, plane in zip(PLANE_NAMES, getattr(blocks, kind), strict=False):
                spool = self._spool(f"{kind}_{plane_name}", plane[None])
                self._fill(spool)
                spool.add(plane[None])
        self._frames += 1

    def write(self, file: BinaryIO) -> None:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=_FASTEST) as archive:
            for name, spool in self._spools.items():
                if name not in _COLUMN_NAMES:
                    self._fill(spool)
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    spool.write(member)

    def _spool(self, name: str, first: np.ndarray) -> _Spool:
        if name not in self._spools:
            self._spools[name] = _Spool(self._stack, self._folder, first)
        return self._spools[name]

    def _fill(self, spool: _Spool) -> None:
        """Frames without chroma get empty planes, so that the first axis is always the frame."""
        while spool.length < self._frames:
            spool.add(np.zeros((1, 0, 0), np.int16))
