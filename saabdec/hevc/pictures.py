"""Decoding one coded picture into a frame, and checking it against its hash."""

from dataclasses import replace

import numpy as np

from saabcodec.errors import SaabError, StreamError, UnsupportedError
from saabcodec.frames import Frame
from saabcodec.hevc.filters.deblock import ALL_EDGES, deblock_rows
from saabcodec.hevc.filters.sao import apply_sao
from saabcodec.hevc.headers.hashes import plane_hash
from saabcodec.hevc.headers.pps import Pps
from saabcodec.hevc.headers.sps import Sps
from saabcodec.hevc.picture import map_view, plane_views
from saabcodec.native import ndarray, pointer
from saabcodec.runtime.pool import check_cancelled
from saabdec.blocks import finish_blocks, new_block_log
from saabdec.hevc.cabac import PADDING
from saabdec.hevc.configure import geometry, new_decoder, use_parameter_sets, use_slice
from saabdec.hevc.describe import describe_headers
from saabdec.hevc.learned import Transforms
from saabdec.hevc.listing import TRANSFORM_NAMES
from saabdec.hevc.slice_data import UNFINISHED, decode_ctus
from saabdec.hevc.state import BIT, CATEGORIES, FAULTS
from saabdec.hevc.stream import HevcPicture, SliceSegment
from saabdec.pictures import DecodedPicture, locate

MAP_NAMES = ("cu_log2", "tu_log2", "mode", "transform", "qp")  # with the values of `saabcodec.hevc.picture`
_LOG2_SAMPLES_A_CALL = 21  # some tens of milliseconds, after which Python sees signals again
_PLANE_NAMES = ("Y", "Cb", "Cr")


class PictureDecoder:
    """The buffers for one picture at a time, of one geometry."""

    def __init__(self, sps: Sps, inspect: bool) -> None:
        self.geometry = geometry(sps)
        self._decoder = new_decoder(sps)
        self._decoder.inspect = inspect
        self._sets: tuple[Sps, Pps] | None = None

    def decode(self, coded: HevcPicture, transforms: Transforms) -> DecodedPicture:
        """Raises an error that names the frame and byte, unless the picture is whole and matches its hash."""
        decoder, picture = self._decoder, self._decoder.picture
        self._begin(coded, transforms)
        ctu_count, damage = picture.ctu_columns * picture.ctu_rows, None
        for segment in coded.segments:
            if decoder.next_ctu == ctu_count:
                damage = locate(StreamError("its first slice is missing"), coded.index + 1, segment.unit.offset)
                break
            if not segment.header.dependent_slice_segment_flag:
                use_slice(decoder, segment.header, transforms.states(segment.header.slice_qp))
            self._decode_segment(coded, segment)
        if decoder.next_ctu < ctu_count:
            last = coded.segments[-1].unit
            raise coded.cut_short or _damage(coded, last.offset + last.size, "the last slices are missing")
        blocks = finish_blocks(decoder.log, plane_views(picture), TRANSFORM_NAMES) if decoder.inspect else None
        if not all(segment.header.deblocking.disabled for segment in coded.segments):
            deblock_rows(picture, 0, picture.height, ALL_EDGES)
        if coded.header.sps.sample_adaptive_offset_enabled_flag:
            apply_sao(picture)
        planes = [plane.astype(coded.format.dtype) for plane in plane_views(picture)]
        _check_hash(coded, planes)
        decoded = DecodedPicture(_crop(coded, planes), coded, coded.hash is not None, damage_after=damage)
        if not decoder.inspect:
            return decoded
        maps = {name: map_view(picture, name).copy() for name in MAP_NAMES}
        bits = dict(zip(CATEGORIES, (ndarray(decoder.spent) / BIT).tolist(), strict=True))
        headers = describe_headers(coded)
        return replace(decoded, headers=headers, bits=bits, blocks=blocks, slices=len(coded.segments), maps=maps)

    def _begin(self, coded: HevcPicture, transforms: Transforms) -> None:
        decoder, sets = self._decoder, (coded.header.sps, coded.header.pps)
        if sets != self._sets:
            use_parameter_sets(decoder, *sets)
            self._sets = sets
        if coded.learned and decoder.range_tools:
            error = UnsupportedError("learned transforms cannot be combined with range extension tools")
            raise locate(error, coded.index, coded.offset)
        decoder.kernels = transforms.table
        decoder.next_ctu = decoder.slice_index = decoder.fault = decoder.listed = 0
        if decoder.inspect:
            decoder.log = new_block_log([plane.shape for plane in plane_views(decoder.picture)])
        ndarray(decoder.spent)[:] = 0
        ndarray(decoder.picture.unfiltered)[:] = 0

    def _decode_segment(self, coded: HevcPicture, segment: SliceSegment) -> None:
        decoder, header, unit = self._decoder, segment.header, segment.unit
        if decoder.tile_scan[decoder.next_ctu] != header.slice_segment_address:
            raise _damage(coded, unit.offset, "a slice does not start where the one before it ended")
        data = np.frombuffer(unit.rbsp + bytes(PADDING), np.uint8, offset=header.data_offset)
        decoder.cabac.data, decoder.cabac.size = pointer(data), len(data) - PADDING
        most = 1 << (_LOG2_SAMPLES_A_CALL - 2 * header.sps.log2_ctb_size)
        end = decode_ctus(decoder, True, most)
        while end == UNFINISHED and not decoder.fault:
            check_cancelled()
            end = decode_ctus(decoder, False, most)
        if decoder.fault:
            reached = header.data_offset + decoder.cabac.position - decoder.cabac.bits // 8
            raise _damage(coded, unit.stream_offset(reached), FAULTS[decoder.fault])
        if data[end:].any():  # only cabac_zero_words may follow
            raise _damage(coded, unit.stream_offset(header.data_offset + end), "the slice data goes on after its end")


def _damage(coded: HevcPicture, offset: int, message: str) -> SaabError:
    return locate(StreamError(message), coded.index, offset)


def _check_hash(coded: HevcPicture, planes: list[np.ndarray]) -> None:
    if coded.hash is None:
        return
    for name, plane, expected in zip(_PLANE_NAMES, planes, coded.hash.values, strict=False):
        if plane_hash(coded.hash.type, plane, coded.format.bit_depth) != expected:
            raise _damage(coded, coded.offset, f"plane {name} does not match its {coded.hash.type.name} hash")


def _crop(coded: HevcPicture, planes: list[np.ndarray]) -> Frame:
    left, _, top, _ = coded.header.sps.conformance_window
    cropped = []
    for index, (plane, (rows, columns)) in enumerate(zip(planes, coded.format.plane_shapes, strict=True)):
        shift_x, shift_y = coded.format.chroma_shift if index else (0, 0)
        cropped.append(np.ascontiguousarray(plane[top >> shift_y :, left >> shift_x :][:rows, :columns]))
    return Frame(tuple(cropped), coded.format)
