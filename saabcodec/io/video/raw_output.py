"""Raw output, in the layout that the file's name asks for."""

from pathlib import Path

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.formats import UNSPECIFIED
from saabcodec.frames import Frame, VideoFormat
from saabcodec.io.colour import MATRIX_GBR, is_rgb
from saabcodec.io.video.colour import converted
from saabcodec.io.video.layouts import little_endian, pack_frame
from saabcodec.io.video.names import hints_from_name
from saabcodec.io.video.source import Note
from saabcodec.io.video.spelling import PLANAR, PixelFormat
from saabcodec.limits import MAX_BIT_DEPTH, MIN_BIT_DEPTH


class RawOutput:
    """Lays frames out for one file. Only RGB is ever converted to: the chroma format and depth of YUV are kept."""

    def __init__(self, path: Path, note: Note) -> None:
        self._path, self._note, self._hints = path, note, hints_from_name(path.name)
        pixels, unknown = self._hints.pixels, self._hints.unknown
        if unknown or (pixels.bit_depth > MAX_BIT_DEPTH and not pixels.is_plain):
            raise SaabError(
                f"cannot write {path}: {unknown or f'{pixels.bit_depth}-bit video'} is not a format that "
                "can be written; use .y4m, .yuv, .png, or a layout such as .nv12, .rgb24 or .gbrp"
            )

    def arrays(self, frame: Frame) -> list[np.ndarray]:
        """The frame's samples as they are stored, in order."""
        named, size = self._hints.pixels, (frame.format.width, frame.format.height)
        if self._hints.size and size not in (self._hints.size, *self._hints.other_sizes):
            self._note(f"{self._path} holds frames of {size[0]}x{size[1]}, which is not what its name says")
        if named.is_rgb and (self._hints.format_in_extension or not self._hints.bare_rgb or is_rgb(frame.format)):
            return [pack_frame(self._as_rgb(frame), named)]
        if is_rgb(frame.format) and named.is_plain and not self._hints.format_in_extension:
            self._note(f"{self._path} holds planes of G, B and R, not YUV; the extension .gbrp would say so")
        elif named.is_plain or named.is_rgb:
            self._check_planar(frame.format)
        else:
            self._check_fits(frame.format)
        if (named.is_plain and not named.big_endian) or named.is_rgb:
            return [little_endian(plane) for plane in frame.planes]
        return [pack_frame(frame, named)]

    def _as_rgb(self, frame: Frame) -> Frame:
        format, named = frame.format, self._hints.pixels
        follows_frame = named.bit_depth == MIN_BIT_DEPTH and "," in named.order
        depth = format.bit_depth if follows_frame else named.bit_depth
        if self._hints.bare_rgb:
            letters = named.order.replace(",", "")
            self._note(
                f"{self._path} holds {depth}-bit planes of {', '.join(letters.upper())}; "
                f"for packed pixels, end its name in .{letters}24"
            )
        elif depth > named.bit_depth:
            self._note(f"{self._path} has {depth}-bit samples, which its name does not say")
        if depth < format.bit_depth:
            self._note(f"{self._path} has {depth} bits; .gbrp{format.bit_depth}le keeps all {format.bit_depth}")
        if (format.matrix, format.chroma) == (UNSPECIFIED, "444"):
            self._note("the frames name no colour matrix, and are converted as BT.601; if they are RGB, write .yuv")
        return frame if is_rgb(format) and depth == format.bit_depth else converted(frame, MATRIX_GBR, depth)

    def _check_planar(self, format: VideoFormat) -> None:
        """Words in a name often describe the source, so they only get a note. An extension is a request."""
        named, held = self._hints.pixels, PixelFormat(format.chroma, format.bit_depth)
        if self._hints.format_in_extension and (
            named.chroma != held.chroma or named.bit_depth not in (MIN_BIT_DEPTH, held.bit_depth) or is_rgb(format)
        ):
            raise self._misfit(format)
        if self._hints.bare_depth == held.bit_depth:
            named = named._replace(bit_depth=held.bit_depth)
        if named != PLANAR and named.planar_name != held.planar_name:
            self._note(f"{self._path} holds {held.planar_name}, which is not what its name says")

    def _check_fits(self, format: VideoFormat) -> None:
        named = self._hints.pixels
        if (named.chroma, named.bit_depth) != (format.chroma, format.bit_depth) or is_rgb(format):
            raise self._misfit(format)

    def _misfit(self, format: VideoFormat) -> SaabError:
        named = self._hints.pixels
        return SaabError(
            f"{self._path} is named as {':'.join(named.chroma)} {named.bit_depth}-bit YUV and cannot hold a {format}"
            f"{' RGB' * is_rgb(format)} frame; write .y4m, or .yuv with no layout in the name"
        )
