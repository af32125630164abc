"""From NAL units to the coded pictures of either codec, and where in the stream any damage lies."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, BinaryIO

from saabcodec.common.nal import FramingError, NalType, NalUnit, read_units
from saabcodec.common.payloads import MAGIC, parse_embedded_kernels
from saabcodec.errors import SaabError, StreamError
from saabdec.pictures import CodedPicture, ExtendedPicture, locate

if TYPE_CHECKING:
    from saabdec.hevc.stream import HevcParser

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


def read_pictures(file: BinaryIO) -> Iterator[CodedPicture]:
    """The pictures of a stream in decoding order. An error is raised after the last picture that began before it."""
    parser = _Parser()
    try:
        for unit in read_units(file):
            yield from parser.add(unit)
        parser.check_end()
    except SaabError as error:
        located = parser.explain(error)
        yield from parser.close(error)
        raise located from None
    yield from parser.close()


class _Parser:
    """Takes what the codecs share and the extended pictures, and leaves all other units to HEVC's parser."""

    def __init__(self) -> None:
        self._hevc: HevcParser | None = None  # made for the first unit that is left to it
        self._count = 0  # of pictures begun
        self._offset = self._end = 0  # of the latest unit
        self._embedded_kernels: bytes | None = None
        self._kernels_unused = False  # no picture has begun since they came
        self._after_extended = False  # the latest picture is an extended one
        self._stray: NalUnit | None = None  # the first unit of no known use since that picture began
        self._unit_bytes: Counter[str] = Counter()

    def add(self, unit: NalUnit) -> Iterator[CodedPicture]:
        """The pictures that are whole with this unit."""
        self._offset = unit.offset
        is_ours = unit.layer_id == 0 and unit.rbsp.startswith(MAGIC)
        if is_ours and unit.type == NalType.EXTENDED_PICTURE:
            yield from self._add_extended(unit)
        elif is_ours and unit.type == NalType.LEARNED_KERNELS:
            self._tally(unit, _UNIT_CATEGORIES[unit.type])
            self._embedded_kernels, self._kernels_unused = parse_embedded_kernels(unit.rbsp), True
        else:
            yield from self._add_hevc(unit)

    def close(self, error: SaabError | None = None) -> Iterator[CodedPicture]:
        """The HEVC picture that is still open, if any. `error` is what stops the parsing."""
        if self._hevc and (picture := self._hevc.picture):
            self._hevc.picture = None
            picture.cut_short = error and locate(error, picture.index, self._offset_of(error))
            picture.unit_bytes, self._unit_bytes = self._unit_bytes, Counter()
            yield picture

    def check_end(self) -> None:
        if self._picture_due:
            raise StreamError("the stream ends after parameter sets, with no picture")
        if self._after_extended:
            self._check_no_stray()
        if self._kernels_unused:
            raise StreamError("the stream ends after embedded kernels, with no picture")
        if not self._count:
            raise FramingError("there is no picture", 0)

    def explain(self, error: SaabError) -> SaabError:
        """Locate an error, supposing that the open picture is whole."""
        if isinstance(error, FramingError) and not (self._count or self._picture_due or self._kernels_unused):
            return StreamError(f"frame 0 at byte {error.offset}: {error}: {_NOT_A_STREAM}")
        return locate(error, self._count, self._offset_of(error))

    @property
    def _picture_due(self) -> bool:
        return self._hevc is not None and self._hevc.picture_due

    def _offset_of(self, error: SaabError) -> int:
        return error.offset if isinstance(error, FramingError) else self._offset

    def _tally(self, unit: NalUnit, category: str) -> None:
        self._unit_bytes[category] += unit.offset + unit.size - self._end
        self._end = unit.offset + unit.size

    def _begin(self, picture: CodedPicture) -> None:
        picture.embedded_kernels = self._embedded_kernels
        self._count += 1
        self._after_extended, self._kernels_unused, self._stray = isinstance(picture, ExtendedPicture), False, None

    def _add_extended(self, unit: NalUnit) -> Iterator[CodedPicture]:
        yield from self.close()
        if self._picture_due:
            raise StreamError("a picture is missing after its parameter sets")
        if self._after_extended or not self._count:
            self._check_no_stray()
        self._tally(unit, "slices")
        picture = ExtendedPicture(index=self._count, offset=unit.offset, unit=unit)
        picture.unit_bytes, self._unit_bytes = self._unit_bytes, Counter()
        self._begin(picture)
        yield picture

    def _check_no_stray(self) -> None:
        """Among extended pictures, such a unit is most likely a picture with a damaged start."""
        if self._stray:
            self._offset = self._stray.offset
            raise StreamError(f"an unknown unit of type {self._stray.type} lies among extended pictures")

    def _add_hevc(self, unit: NalUnit) -> Iterator[CodedPicture]:
        if self._hevc is None:
            from saabdec.hevc.stream import HevcParser

            self._hevc = HevcParser()
        if self._hevc.ends_picture(unit):
            yield from self.close()
        self._tally(unit, "slices" if self._hevc.is_slice(unit) else _UNIT_CATEGORIES.get(unit.type, "other units"))
        if unit.layer_id or not NalType.VPS <= unit.type <= NalType.SUFFIX_SEI:
            self._stray = self._stray or unit
        self._hevc.add(unit, self._count)
        if self._hevc.picture and self._hevc.picture.index == self._count:
            self._begin(self._hevc.picture)
