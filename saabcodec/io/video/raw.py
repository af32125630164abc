"""Raw video: bare frames, whose format comes from the options or the file's name."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

from saabcodec.errors import SaabError
from saabcodec.frames import CHROMA_FORMATS, DEFAULT_FPS, Frame, VideoFormat
from saabcodec.io.video.layouts import stored_bytes, unpack_frame
from saabcodec.io.video.source import Request, Source, Video
from saabcodec.io.video.spelling import NAMED_SIZES, PixelFormat, hints_from_name
from saabcodec.limits import MAX_BIT_DEPTH, MIN_BIT_DEPTH, check_picture_size

_COMMON_SIZES = sorted({*NAMED_SIZES.values(), (640, 360), (720, 480), (720, 576), (1920, 1088), (2560, 1600)})
_MAX_SUGGESTIONS = 4
_MAX_HIGH_BYTE = (1 << (MAX_BIT_DEPTH - 8)) - 1


def open_raw(source: Source, request: Request) -> Video:
    """Work out the format, and check that the file's length agrees with it."""
    format, pixels = _raw_format(source, request)
    frame_count = None
    if source.length is not None:
        whole, rest = divmod(source.length, stored_bytes(format, pixels))
        if rest and (request.stop is None or request.stop > whole):
            raise _misfit(source.name, source.length, format, pixels)
        frame_count = request.count(whole, source.name)
    return Video(format, frame_count, source.paths, _read_frames(source, request, format, pixels))


def _raw_format(source: Source, request: Request) -> tuple[VideoFormat, PixelFormat]:
    hints = hints_from_name(source.paths[0].name if source.paths else "")
    size, pixels = request.size or hints.size, request.pixels or hints.pixels
    if pixels.bit_depth > MAX_BIT_DEPTH:
        raise SaabError(
            f"{source.name} has {pixels.bit_depth}-bit samples by its name, and the most is {MAX_BIT_DEPTH}; "
            "convert it, or give --pix-fmt if the name is wrong"
        )
    if size is None:
        fits = _fitting_sizes(source.length, pixels) if source.length else []
        raise SaabError(
            f"{source.name} is not Y4M or a picture, and raw video needs a size: give --size WxH"
            + (f" (its length fits {', '.join(fits)})" if fits else "")
        )
    check_picture_size(*size, source.name)
    fps = request.fps or hints.fps or DEFAULT_FPS
    return VideoFormat(*size, pixels.chroma, pixels.bit_depth, fps, full_range=pixels.full_range), pixels


def _read_frames(source: Source, request: Request, format: VideoFormat, pixels: PixelFormat) -> Iterator[Frame]:
    frame_bytes = stored_bytes(format, pixels)
    for index in count():
        if index == request.stop:
            return
        data = source.read(frame_bytes) if index >= request.skip else None
        found = source.skip(frame_bytes) if data is None else len(data)
        if found == 0:
            request.count(index, source.name)
            return
        if found < frame_bytes:
            raise _misfit(source.name, index * frame_bytes + found, format, pixels)
        if data is not None:
            frame = unpack_frame(data, format, pixels)
            frame.check_range(f"{source.name}: frame {index}")
            if index == request.skip and request.pixels is None and _looks_deeper(frame):
                deeper = pixels._replace(bit_depth=10).planar_name
                request.note(f"{source.name} is read as 8-bit but looks deeper; if it is, give --pix-fmt {deeper}")
            yield frame


def _looks_deeper(frame: Frame) -> bool:
    """Whether every other luma sample is small enough to be the high byte of a 16-bit word."""
    luma = frame.planes[0].ravel()
    if frame.format.bit_depth != MIN_BIT_DEPTH or luma.size < 64:
        return False
    return bool(luma[1::2].max() <= _MAX_HIGH_BYTE and luma[::2].mean() > 2 * _MAX_HIGH_BYTE)


def _misfit(name: str, length: int, format: VideoFormat, pixels: PixelFormat) -> SaabError:
    whole, rest = divmod(length, stored_bytes(format, pixels))
    mends = [f"--pix-fmt {fit}" for fit in _fitting_formats(length, format)]
    mends += [f"--size {fit}" for fit in _fitting_sizes(length, pixels)]
    advice = f"it would fit {' or '.join(mends)}" if mends else "check --size and --pix-fmt"
    return SaabError(
        f"{name} is not a whole number of {format} frames ({whole} and {rest} bytes over): {advice}"
        + (f"; if it was cut short, --frames {whole} takes the whole frames" if whole else "")
    )


def _fitting_formats(length: int, format: VideoFormat) -> list[str]:
    others = [replace(format, chroma=chroma, bit_depth=depth) for depth in (8, 10) for chroma in CHROMA_FORMATS[::-1]]
    fits = [
        PixelFormat(other.chroma, other.bit_depth).planar_name for other in others if length % other.frame_bytes == 0
    ]
    return fits[:_MAX_SUGGESTIONS]


def _fitting_sizes(length: int, pixels: PixelFormat) -> list[str]:
    others = [VideoFormat(*size, pixels.chroma, pixels.bit_depth) for size in reversed(_COMMON_SIZES)]
    return [f"{other.width}x{other.height}" for other in others if length % other.frame_bytes == 0][:_MAX_SUGGESTIONS]
