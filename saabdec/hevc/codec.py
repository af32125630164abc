"""The decoder of HEVC pictures, as `saabdec.api` sees it."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from saabdec.hevc.configure import geometry
from saabdec.hevc.learned import Transforms, TransformTables
from saabdec.hevc.pictures import PictureDecoder
from saabdec.hevc.stream import HevcPicture
from saabdec.kernels import KernelFinder
from saabdec.pictures import DecodedPicture


class HevcDecoder:
    """Hands pictures to buffers that are used again."""

    def __init__(self, finder: KernelFinder, inspect: bool) -> None:
        self._tables, self._inspect = TransformTables(finder), inspect
        self._idle: list[PictureDecoder] = []  # never more than one a thread

    def prepare(self, coded: HevcPicture) -> Callable[[], DecodedPicture]:
        return partial(self._decode, coded, self._tables.transforms_for(coded))

    def _decode(self, coded: HevcPicture, transforms: Transforms) -> DecodedPicture:
        sps, decoder = coded.header.sps, None
        with suppress(IndexError):
            decoder = self._idle.pop()
        if decoder is None or decoder.geometry != geometry(sps):
            decoder = PictureDecoder(sps, self._inspect)
        decoded = decoder.decode(coded, transforms)
        self._idle.append(decoder)
        return decoded
