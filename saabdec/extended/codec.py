"""The extended codec, as `saabdec.pictures` wants a decoder."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from saabcodec.errors import StreamError
from saabcodec.extended.entropy.coder import CATEGORIES
from saabcodec.extended.header import Header, parse_picture, picture_hash
from saabcodec.extended.models import Models
from saabcodec.extended.picture import plane_views
from saabcodec.kernels import shipped_digest
from saabcodec.native import ndarray
from saabdec.blocks import finish_blocks, new_block_log
from saabdec.extended.listing import TRANSFORM_NAMES, header_rows
from saabdec.extended.pictures import Parser, PictureDecoder, setting
from saabdec.kernels import KernelFinder
from saabdec.pictures import DecodedPicture, ExtendedPicture


class ExtendedDecoder:
    def __init__(self, finder: KernelFinder, inspect: bool, threads: int, deep: bool) -> None:
        self._finder, self._lenders, self._inspect, self._threads = finder, KernelFinder(None), inspect, threads
        self._deep = deep
        self._models: Models | None = None
        self._idle: list[PictureDecoder] = []

    def prepare(self, coded: ExtendedPicture) -> Callable[[], DecodedPicture]:
        header, header_end, data_start = parse_picture(coded.unit.rbsp)
        kernels = self._finder.find(header.digest, coded.embedded_kernels)
        lent = shipped_digest(header.lender) if header.lender else header.borrowed
        lender = self._lenders.find(lent, None) if lent else None
        wanted, known = (
            (kernels, lender, header.strategy, header.only_kernel, "derived_priors" in header.tools),
            self._models,
        )
        if known is None or wanted != (
            known.kernels,
            known.lender,
            known.strategy,
            known.only_kernel,
            known.derives_priors,
        ):
            self._models = known = Models(*wanted)
        known.check_tools(header.tools)
        return partial(self._decode, coded, header, known, header_end, data_start)

    def _take_decoder(self, header: Header, models: Models) -> PictureDecoder:
        with suppress(IndexError):
            if (decoder := self._idle.pop()).setting == setting(header, models):
                return decoder
        return PictureDecoder(header, models)

    def _decode(self, coded: ExtendedPicture, header: Header, models: Models, end: int, start: int) -> DecodedPicture:
        """The header ends at `end`, and the data begins at `start`. The hash lies between them."""
        decoder = self._take_decoder(header, models)
        parser, log = Parser(coded.unit, start, decoder.new_coder(header)), None
        if self._inspect:
            planes, parser.coder.inspects = plane_views(decoder.picture), True
            log = new_block_log([plane.shape for plane in planes])
        decoder.rebuild(header, parser, log, self._threads)
        decoder.filter(header, self._threads)
        frame, internal = decoder.frame(header, header.format, self._threads), None
        if self._deep and header.bit_depth != header.format.bit_depth:
            internal = decoder.frame(header, replace(header.format, bit_depth=header.bit_depth), self._threads)
        decoded = DecodedPicture(frame, coded, "hash" in header.tools, internal)
        if log:
            bits = dict(zip(CATEGORIES, ndarray(parser.coder.spent).tolist(), strict=True))
            blocks = finish_blocks(log, planes, TRANSFORM_NAMES)
            decoded = replace(decoded, headers=header_rows(header), bits=bits, blocks=blocks)
        self._idle.append(decoder)
        if decoded.hashed and picture_hash(coded.unit.rbsp[:end], frame.planes) != coded.unit.rbsp[end:start]:
            raise StreamError("the picture does not match its MD5 hash")
        return decoded
