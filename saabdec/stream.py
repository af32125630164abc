"""From NAL units to coded pictures: parameter sets, picture boundaries and picture order (7.4.2.4, 8.1.3, 8.3.1)."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import BinaryIO

from saabcodec.errors import SaabError, StreamError, UnsupportedError
from saabcodec.frames import VideoFormat
from saabcodec.headers import sei
from saabcodec.headers.learned import LearnedHeader, parse_embedded_kernels, parse_learned_header
from saabcodec.headers.nal import IRAP_TYPES, SLICE_TYPES, FramingError, NalType, NalUnit, read_units
from saabcodec.headers.pps import MAX_PPS_ID, Pps, parse_pps
from saabcodec.headers.slices import SliceHeader, parse_slice_header, starts_picture
from saabcodec.headers.sps import MAX_SPS_ID, Sps, parse_sps
from saabcodec.headers.vps import Vps, parse_vps
from saabcodec.limits import check_picture_size

_NOT_A_STREAM = (
    "this is not an HEVC byte stream; to take one out of a container, "
    "run ffmpeg -i FILE -c:v copy -bsf:v hevc_mp4toannexb -f hevc STREAM"
)
_UNIT_CATEGORIES: dict[int, str] = {
    NalType.VPS: "parameter sets",
    NalType.SPS: "parameter sets",
    NalType.PPS: "parameter sets",
    NalType.PREFIX_SEI: "SEI",
    NalType.SUFFIX_SEI: "SEI",
    NalType.LEARNED_HEADER: "learned header",
    NalType.LEARNED_KERNELS: "embedded kernels",
}
# Streams repeat their parameter sets. A repeat gives the very same object, which is how it is told from a change.
_parse_vps = lru_cache(MAX_SPS_ID + 1)(parse_vps)
_parse_sps = lru_cache(MAX_SPS_ID + 1)(parse_sps)
_parse_pps = lru_cache(MAX_PPS_ID + 1)(parse_pps)


def locate(error: SaabError, frame: int, offset: int) -> SaabError:
    """`error` again, saying where in the stream it arose. `frame` counts from 0, in decoding order."""
    where = f"frame {frame} at byte {offset}"
    if type(error) in (StreamError, FramingError):
        return StreamError(f"{where}: {error}; the stream is cut or corrupted, so get a fresh copy")
    return (UnsupportedError if isinstance(error, UnsupportedError) else SaabError)(f"{where}: {error}")


@dataclass(frozen=True)
class SliceSegment:
    """A slice unit with its parsed header."""

    header: SliceHeader
    unit: NalUnit


@dataclass(eq=False)
class CodedPicture:
    """All that decoding one picture takes, independent of every other picture."""

    index: int  # in decoding order
    format: VideoFormat  # of the output
    segments: list[SliceSegment]
    order: int  # PicOrderCntVal
    starts_sequence: bool  # NoRaslOutputFlag
    output: bool  # PicOutputFlag
    learned: LearnedHeader | None
    embedded_kernels: bytes | None
    hash: sei.PictureHash | None = None
    unit_bytes: Counter[str] = field(default_factory=Counter)  # of its units and those before it, by category
    cut_short: SaabError | None = None  # what stopped the parsing: the error to raise if slices are missing

    @property
    def header(self) -> SliceHeader:
        """That of the first slice."""
        return self.segments[0].header

    @property
    def offset(self) -> int:
        """Where the first slice starts in the stream."""
        return self.segments[0].unit.offset


def read_pictures(file: BinaryIO) -> Iterator[CodedPicture]:
    """The pictures of a stream in decoding order. An error is raised after the last picture that began before it."""
    parser = _Parser()
    try:
        for unit in read_units(file):
            if parser.ends_picture(unit):
                yield from parser.close()
            parser.add(unit)
        parser.check_end()
    except SaabError as error:
        located = parser.explain(error)
        if parser.picture:
            parser.picture.cut_short = locate(error, parser.picture.index, parser.offset_of(error))
        yield from parser.close()
        raise located from None
    yield from parser.close()


class _Parser:
    """The state that outlasts a NAL unit."""

    def __init__(self) -> None:
        self.picture: CodedPicture | None = None  # still open for slices and its hash
        self._count = 0  # of pictures begun
        self._offset = self._end = 0  # of the latest unit
        self._vps: dict[int, Vps] = {}
        self._sps: dict[int, Sps] = {}
        self._pps: dict[int, Pps] = {}
        self._learned: LearnedHeader | None = None
        self._embedded_kernels: bytes | None = None
        self._odd_size = (0, 0)
        self._picture_due = False  # parameter sets have come, and no slice since
        self._skipped_slice = False  # a unit of the learned slices' type came before any learned header
        self._unit_bytes: Counter[str] = Counter()
        self._new_sequence = True
        self._skip_leading = False  # NoRaslOutputFlag of the last random access picture
        self._previous_order = 0  # of prevTid0Pic

    def ends_picture(self, unit: NalUnit) -> bool:
        if self._is_slice(unit):
            return starts_picture(unit)
        return unit.layer_id == 0 and unit.type in (NalType.AUD, NalType.EOS, NalType.EOB)

    def close(self) -> Iterator[CodedPicture]:
        picture, self.picture = self.picture, None
        if picture:
            picture.unit_bytes, self._unit_bytes = self._unit_bytes, Counter()
            yield picture

    def add(self, unit: NalUnit) -> None:
        is_slice = self._is_slice(unit)
        self._offset = unit.offset
        category = "slices" if is_slice else _UNIT_CATEGORIES.get(unit.type, "other units")
        self._unit_bytes[category] += unit.offset + unit.size - self._end
        self._end = unit.offset + unit.size
        if is_slice:
            self._add_slice(unit)
        elif unit.layer_id != 0:
            return
        elif NalType.VPS <= unit.type <= NalType.PPS:
            self._add_parameter_set(unit)
        elif unit.type in (NalType.PREFIX_SEI, NalType.SUFFIX_SEI):
            self._add_sei(unit)
        elif unit.type in (NalType.EOS, NalType.EOB):
            self._new_sequence = True
        else:
            self._add_unspecified(unit)

    def check_end(self) -> None:
        if self._picture_due:
            raise StreamError("the stream ends after parameter sets, with no picture")
        if not self._count:
            raise FramingError("there is no picture", 0)

    def offset_of(self, error: SaabError) -> int:
        return error.offset if isinstance(error, FramingError) else self._offset

    def explain(self, error: SaabError) -> SaabError:
        """Locate an error, supposing that the open picture is whole."""
        if not isinstance(error, FramingError):
            return locate(error, self._count, self._offset)
        if self._count or self._picture_due:
            return locate(error, self._count, error.offset)
        return StreamError(f"frame 0 at byte {error.offset}: {error}: {_NOT_A_STREAM}")

    def _is_slice(self, unit: NalUnit) -> bool:
        foreign = unit.type == NalType.LEARNED_SLICE and self._learned is None
        return unit.layer_id == 0 and unit.type in SLICE_TYPES and not foreign

    def _add_parameter_set(self, unit: NalUnit) -> None:
        if unit.type == NalType.VPS:
            vps = _parse_vps(unit.rbsp)
            self._vps[vps.vps_video_parameter_set_id] = vps
        elif unit.type == NalType.SPS:
            sps = _parse_sps(unit.rbsp)
            self._sps[sps.sps_seq_parameter_set_id] = sps
        else:
            pps = _parse_pps(unit.rbsp)
            self._pps[pps.pps_pic_parameter_set_id] = pps
        self._picture_due = True

    def _add_unspecified(self, unit: NalUnit) -> None:
        if unit.type == NalType.LEARNED_HEADER:
            self._learned = parse_learned_header(unit.rbsp) or self._learned
            if self._learned and self._skipped_slice and self._picture_due and not self._count:
                raise StreamError("the first picture lacks the header of the learned transforms")
        elif unit.type == NalType.LEARNED_KERNELS:
            self._embedded_kernels = parse_embedded_kernels(unit.rbsp) or self._embedded_kernels
        elif unit.type == NalType.LEARNED_SLICE:
            self._skipped_slice = True

    def _add_sei(self, unit: NalUnit) -> None:
        for payload_type, payload in sei.parse_messages(unit.rbsp):
            if (unit.type, payload_type) == (NalType.PREFIX_SEI, sei.USER_DATA_UNREGISTERED):
                self._odd_size = sei.parse_odd_size(payload) or self._odd_size
            elif (unit.type, payload_type) == (NalType.SUFFIX_SEI, sei.DECODED_PICTURE_HASH):
                self._add_hash(payload)

    def _add_hash(self, payload: bytes) -> None:
        if self.picture and not self._picture_due:
            found = sei.parse_picture_hash(payload, len(self.picture.format.plane_shapes))
            known = self.picture.hash
            if known is None or found is None or found == known or found.type != known.type:
                self.picture.hash = known or found
                return
        raise StreamError("a picture is missing before its hash")

    def _add_slice(self, unit: NalUnit) -> None:
        picture = self.picture
        header = parse_slice_header(unit, self._sps, self._pps, picture.segments[-1].header if picture else None)
        if picture is None:
            self.picture = self._begin_picture(SliceSegment(header, unit))
            self._count += 1
        elif unit.type != picture.segments[0].unit.type:
            raise StreamError("the slices of a picture differ in their NAL unit type")
        elif len(picture.segments) == header.sps.width_in_ctbs * header.sps.height_in_ctbs:
            raise StreamError("a picture has more slices than coding tree units")
        else:
            picture.segments.append(SliceSegment(header, unit))
        self._picture_due = False
        self._odd_size = (0, 0)

    def _begin_picture(self, segment: SliceSegment) -> CodedPicture:
        header, nal_type = segment.header, segment.unit.type
        check_picture_size(header.sps.pic_width_in_luma_samples, header.sps.pic_height_in_luma_samples, "the SPS")
        starts_sequence = self._new_sequence or (nal_type in IRAP_TYPES and nal_type != NalType.CRA)
        self._new_sequence = False
        if nal_type in IRAP_TYPES:
            self._skip_leading = starts_sequence
        skipped = self._skip_leading and nal_type in (NalType.RASL_N, NalType.RASL_R)
        return CodedPicture(
            index=self._count,
            format=self._output_format(header.sps),
            segments=[segment],
            order=self._picture_order(segment, starts_sequence),
            starts_sequence=starts_sequence,
            output=header.pic_output_flag and not skipped,
            learned=self._learned if nal_type == NalType.LEARNED_SLICE else None,
            embedded_kernels=self._embedded_kernels,
        )

    def _output_format(self, sps: Sps) -> VideoFormat:
        vps = self._vps.get(sps.sps_video_parameter_set_id)
        format = sps.video_format(vps.fps if vps else None)
        (columns, rows), (shift_x, shift_y) = self._odd_size, format.chroma_shift
        return replace(format, width=format.width - (columns & shift_x), height=format.height - (rows & shift_y))

    def _picture_order(self, segment: SliceSegment, starts_sequence: bool) -> int:
        """PicOrderCntVal (8.3.1): the count with these low bits that is nearest to the previous one."""
        order, unit = segment.header.slice_pic_order_cnt_lsb, segment.unit
        if not starts_sequence:
            period = 1 << segment.header.sps.log2_max_pic_order_cnt_lsb
            step = (order - self._previous_order) % period
            order = self._previous_order + (step if step <= period // 2 else step - period)
        sub_layer_reference = unit.type < NalType.RADL_N and unit.type % 2 == 1
        if unit.temporal_id == 0 and (sub_layer_reference or unit.type in IRAP_TYPES):
            self._previous_order = order
        return order
