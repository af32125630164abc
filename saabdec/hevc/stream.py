"""From NAL units to HEVC pictures: parameter sets, picture boundaries and picture order (7.4.2.4, 8.1.3, 8.3.1)."""

from dataclasses import dataclass, replace
from functools import lru_cache

from saabcodec.common.nal import IRAP_TYPES, SLICE_TYPES, NalType, NalUnit
from saabcodec.errors import SaabError, StreamError
from saabcodec.frames import VideoFormat
from saabcodec.hevc.headers import sei
from saabcodec.hevc.headers.learned import LearnedHeader, parse_learned_header
from saabcodec.hevc.headers.pps import MAX_PPS_ID, Pps, parse_pps
from saabcodec.hevc.headers.slices import SliceHeader, parse_slice_header, starts_picture
from saabcodec.hevc.headers.sps import MAX_SPS_ID, Sps, parse_sps
from saabcodec.hevc.headers.vps import Vps, parse_vps
from saabcodec.limits import check_picture_size
from saabdec.pictures import CodedPicture

# Streams repeat their parameter sets. A repeat gives the very same object, which is how it is told from a change.
_parse_vps = lru_cache(MAX_SPS_ID + 1)(parse_vps)
_parse_sps = lru_cache(MAX_SPS_ID + 1)(parse_sps)
_parse_pps = lru_cache(MAX_PPS_ID + 1)(parse_pps)


@dataclass(frozen=True)
class SliceSegment:
    """A slice unit with its parsed header."""

    header: SliceHeader
    unit: NalUnit


@dataclass(eq=False, kw_only=True)
class HevcPicture(CodedPicture):
    """A picture of HEVC, with or without learned transforms."""

    codec = "hevc"
    format: VideoFormat  # of the output
    segments: list[SliceSegment]
    learned: LearnedHeader | None
    hash: sei.PictureHash | None = None
    cut_short: SaabError | None = None  # what stopped the parsing: the error to raise if slices are missing

    @property
    def header(self) -> SliceHeader:
        """That of the first slice."""
        return self.segments[0].header

    @property
    def origin(self) -> tuple[int, int]:
        left, _, top, _ = self.header.sps.conformance_window
        return left, top


class HevcParser:
    """The state that outlasts a NAL unit."""

    def __init__(self) -> None:
        self.picture: HevcPicture | None = None  # still open for slices and its hash
        self.picture_due = False  # parameter sets have come, and no slice since
        self._vps: dict[int, Vps] = {}
        self._sps: dict[int, Sps] = {}
        self._pps: dict[int, Pps] = {}
        self._learned: LearnedHeader | None = None
        self._odd_size = (0, 0)
        self._skipped_slice = False  # a unit of the learned slices' type came before any learned header
        self._new_sequence = True
        self._skip_leading = False  # NoRaslOutputFlag of the last random access picture
        self._previous_order = 0  # of prevTid0Pic

    def is_slice(self, unit: NalUnit) -> bool:
        foreign = unit.type == NalType.LEARNED_SLICE and self._learned is None
        return unit.layer_id == 0 and unit.type in SLICE_TYPES and not foreign

    def ends_picture(self, unit: NalUnit) -> bool:
        if self.is_slice(unit):
            return starts_picture(unit)
        return unit.layer_id == 0 and unit.type in (NalType.AUD, NalType.EOS, NalType.EOB)

    def add(self, unit: NalUnit, count: int) -> None:
        """`count` pictures have begun before this unit."""
        if self.is_slice(unit):
            self._add_slice(unit, count)
        elif unit.layer_id != 0:
            return
        elif NalType.VPS <= unit.type <= NalType.PPS:
            self._add_parameter_set(unit)
        elif unit.type in (NalType.PREFIX_SEI, NalType.SUFFIX_SEI):
            self._add_sei(unit)
        elif unit.type in (NalType.EOS, NalType.EOB):
            self._new_sequence = True
        elif unit.type == NalType.LEARNED_HEADER:
            self._learned = parse_learned_header(unit.rbsp) or self._learned
            if self._learned and self._skipped_slice and self.picture_due and not count:
                raise StreamError("the first picture lacks the header of the learned transforms")
        elif unit.type == NalType.LEARNED_SLICE:
            self._skipped_slice = True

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
        self.picture_due = True

    def _add_sei(self, unit: NalUnit) -> None:
        for payload_type, payload in sei.parse_messages(unit.rbsp):
            if (unit.type, payload_type) == (NalType.PREFIX_SEI, sei.USER_DATA_UNREGISTERED):
                self._odd_size = sei.parse_odd_size(payload) or self._odd_size
            elif (unit.type, payload_type) == (NalType.SUFFIX_SEI, sei.DECODED_PICTURE_HASH):
                self._add_hash(payload)

    def _add_hash(self, payload: bytes) -> None:
        if self.picture and not self.picture_due:
            found = sei.parse_picture_hash(payload, len(self.picture.format.plane_shapes))
            known = self.picture.hash
            if known is None or found is None or found == known or found.type != known.type:
                self.picture.hash = known or found
                return
        raise StreamError("a picture is missing before its hash")

    def _add_slice(self, unit: NalUnit, count: int) -> None:
        picture = self.picture
        header = parse_slice_header(unit, self._sps, self._pps, picture.segments[-1].header if picture else None)
        if picture is None:
            self.picture = self._begin_picture(SliceSegment(header, unit), count)
        elif unit.type != picture.segments[0].unit.type:
            raise StreamError("the slices of a picture differ in their NAL unit type")
        elif len(picture.segments) == header.sps.width_in_ctbs * header.sps.height_in_ctbs:
            raise StreamError("a picture has more slices than coding tree units")
        else:
            picture.segments.append(SliceSegment(header, unit))
        self.picture_due = False
        self._odd_size = (0, 0)

    def _begin_picture(self, segment: SliceSegment, index: int) -> HevcPicture:
        header, nal_type = segment.header, segment.unit.type
        check_picture_size(header.sps.pic_width_in_luma_samples, header.sps.pic_height_in_luma_samples, "the SPS")
        starts_sequence = self._new_sequence or (nal_type in IRAP_TYPES and nal_type != NalType.CRA)
        self._new_sequence = False
        if nal_type in IRAP_TYPES:
            self._skip_leading = starts_sequence
        skipped = self._skip_leading and nal_type in (NalType.RASL_N, NalType.RASL_R)
        return HevcPicture(
            index=index,
            offset=segment.unit.offset,
            format=self._output_format(header.sps),
            segments=[segment],
            order=self._picture_order(segment, starts_sequence),
            starts_sequence=starts_sequence,
            output=header.pic_output_flag and not skipped,
            learned=self._learned if nal_type == NalType.LEARNED_SLICE else None,
            max_reordered=header.sps.sps_max_num_reorder_pics,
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
