"""Raw video: bare frames, whose format comes from the options or the file's name."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import count

from saabcodec.errors import SaabError
from saabcodec.formats import CHROMA_FORMATS, DEFAULT_FPS
from saabcodec.frames import Frame, VideoFormat
from saabcodec.io.colour import MATRIX_GBR
from saabcodec.io.video import doubts
from saabcodec.io.video.layouts import stored_bytes, stored_samples, unpack_frame
from saabcodec.io.video.names import NameHints, hints_from_name
from saabcodec.io.video.source import Request, Source, Video
from saabcodec.io.video.spelling import NAMED_SIZES, PixelFormat
from saabcodec.limits import MAX_BIT_DEPTH, MIN_BIT_DEPTH, check_picture_size

_COMMON_SIZES = sorted({*NAMED_SIZES.values(), (640, 360), (720, 480), (720, 576), (1920, 1088), (2560, 1600)})
_MAX_SUGGESTIONS = 4
_CLEARLY = 1.1  # the ratio between two steps that chance does not give
_PROBE_BYTES = 1 << 16


def open_raw(source: Source, request: Request) -> Video:
    """Work out the format, and check that the file's length agrees with it."""
    format, pixels = _raw_format(source, request)
    frame_count = None
    if source.length is not None:
        whole, rest = divmod(source.length, stored_bytes(format, pixels))
        if rest and (request.stop is None or request.stop > whole):
            raise _misfit(source.name, source.length, format, pixels)
        frame_count = request.count(whole, source.name)
        if rest:
            request.note(f"warning: {source.name} is not a whole number of {format} frames; check --size and --pix-fmt")
    return Video(format, frame_count, source.paths, _read_frames(source, request, format, pixels))


def _raw_format(source: Source, request: Request) -> tuple[VideoFormat, PixelFormat]:
    hints = hints_from_name(source.paths[0].name if source.paths else "")
    size, pixels = request.size or hints.size, request.pixels or _named_pixels(source, hints, request)
    if size is None:
        fits = _fitting_sizes(source.length, pixels) if source.length else []
        raise SaabError(
            f"{source.name} is not Y4M or a picture, and raw video needs a size: give --size WxH"
            + (f" (its length fits {', '.join(fits)})" if fits else "")
        )
    if hints.other_sizes and request.size is None:
        size = _likeliest_size([size, *hints.other_sizes], source, pixels)
        request.note(
            f"warning: {source.name} has more than one size in its name, and is read as {size[0]}x{size[1]}; "
            "--size gives another"
        )
    check_picture_size(*size, source.name)
    fps = request.fps or hints.fps or DEFAULT_FPS
    if hints.rate_doubt and request.fps is None:
        request.note(f"{source.name} is read at {float(fps):g} fps, but {hints.rate_doubt}; --fps gives the rate")
    is_full = pixels.full_range or hints.full_range
    format = VideoFormat(*size, pixels.chroma, pixels.bit_depth, fps, full_range=is_full)
    format = replace(format, matrix=hints.colour[0], primaries=hints.colour[1], transfer=hints.colour[2])
    if pixels.is_rgb:
        format = replace(format, matrix=MATRIX_GBR)
    if hints.bare_rgb and request.pixels is None:
        pixels = _planar_or_packed(source, format, pixels, request)
    if "a" in pixels.order:
        request.note(f"{source.name}: the alpha channel is dropped")
    if pixels.stretched:
        request.note(f"{source.name}: its 16-bit samples are rounded to {MAX_BIT_DEPTH} bits")
    return format, pixels


def _likeliest_size(sizes: list[tuple[int, int]], source: Source, pixels: PixelFormat) -> tuple[int, int]:
    """Of those that fit the length, the first, unless another makes the rows of the samples clearly more alike."""
    fitting: dict[tuple[int, int], float] = {}
    for size in sizes if source.length else ():
        with suppress(SaabError):
            format = VideoFormat(*size, pixels.chroma, pixels.bit_depth)
            whole, rest = divmod(source.length or 0, frame_bytes := stored_bytes(format, pixels))
            if not rest:
                middle = unpack_frame(source.peek(whole // 2 * frame_bytes, frame_bytes), format, pixels)
                fitting[size] = doubts.row_step(middle.planes[0])
    least = min(fitting.values(), default=0)
    return next((size for size, step in fitting.items() if step <= _CLEARLY * least), sizes[0])


def _named_pixels(source: Source, hints: NameHints, request: Request) -> PixelFormat:
    if hints.unknown:
        raise _unknown_layout(source, hints.unknown, request.size or hints.size)
    if hints.pixels.bit_depth > MAX_BIT_DEPTH:
        raise SaabError(
            f"{source.name} has {hints.pixels.bit_depth}-bit samples by its name, and the most is {MAX_BIT_DEPTH}; "
            "convert it, or give --pix-fmt if the name is wrong"
        )
    if hints.other_formats:
        request.note(
            f"warning: {source.name} is read as {hints.pixels.bit_depth}-bit {':'.join(hints.pixels.chroma)}, but its "
            f"name also says {' and '.join(hints.other_formats)}; --pix-fmt gives the format"
        )
    if hints.rgb_in_title:
        request.note(f"{source.name} is read as YUV; if it holds RGB, give --pix-fmt rgb24, rgbp or gbrp")
    if hints.bare_depth:
        start = source.peek(0, _PROBE_BYTES)
        if doubts.fits_depth(start, hints.bare_depth) and (
            start.any() or _is_deep_at_its_end(source, hints.bare_depth)
        ):
            request.note(f"{source.name}: the {hints.bare_depth} in its name is taken for the bit depth")
            return hints.pixels._replace(bit_depth=hints.bare_depth)
    return hints.pixels


def _is_deep_at_its_end(source: Source, bit_depth: int) -> bool:
    """For a file that starts with zeros, which are black at any depth."""
    if source.length is None or source.length % 2:
        return False
    return doubts.fits_depth(source.peek(max(source.length - _PROBE_BYTES, 0), _PROBE_BYTES), bit_depth)


def _unknown_layout(source: Source, word: str, size: tuple[int, int] | None) -> SaabError:
    if word.startswith("."):
        return SaabError(
            f"{source.name} is not Y4M or a known picture, and {word} is not a known raw layout; "
            "if it is raw video, give --pix-fmt, such as yuv420p, else convert it to Y4M or PNG"
        )
    if re.search(r"(?<![a-z])(sp|semi|uvi)", word):
        return SaabError(
            f"{source.name} is {word} by its name, which leaves the order of Cb and Cr open; "
            "give --pix-fmt nv12 (Cb first) or nv21 (Cr first, as on Android), or nv16 or nv24 for 4:2:2 or 4:4:4"
        )
    reading = "-f v210" if word == "v210" else f"-f rawvideo -pix_fmt {word if word.startswith('yuv') else 'FORMAT'}"
    spelled_size = f"{size[0]}x{size[1]}" if size else "WxH"
    return SaabError(
        f"{source.name} is {word} by its name, which is not a supported layout; give --pix-fmt if the name is wrong, "
        f"or convert it: {source.ffmpeg_pipe('-pix_fmt yuv444p12le', f'{reading} -video_size {spelled_size}')}"
    )


def _planar_or_packed(source: Source, format: VideoFormat, planar: PixelFormat, request: Request) -> PixelFormat:
    """JCT-VC's .rgb files are planar and most others are packed, so the first and the middle frame decide."""
    letters = planar.order.replace(",", "")
    depth = "" if format.bit_depth == MIN_BIT_DEPTH else f"{format.bit_depth}le"
    if source.length is None:
        raise SaabError(f"{source.name} may be packed or planar; give --pix-fmt {letters}24, {letters}p{depth} or gbrp")
    whole = source.length // format.frame_bytes
    frames = [source.peek(index * format.frame_bytes, format.frame_bytes) for index in {0, whole // 2} if whole]
    if doubts.looks_packed([stored_samples(data, format, planar) for data in frames], format.width, format.height):
        request.note(
            f"{source.name} looks packed, and is read as {letters.upper()} pixels; --pix-fmt names another layout"
        )
        return planar._replace(order=letters)
    request.note(
        f"{source.name} is read as planes of {', '.join(letters.upper())} ({letters}p{depth}); "
        f"if ffmpeg wrote them, they are G, B, R: give --pix-fmt gbrp{depth}"
    )
    return planar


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
            if pixels.high_bits:
                doubts.check_high_bits(stored_samples(data, format, pixels), format, pixels, source.name)
            frame = unpack_frame(data, format, pixels)
            frame.check_range(f"{source.name}: frame {index}")
            if index == request.skip and request.pixels is None and (doubt := doubts.doubt_about(frame, pixels)):
                request.note(f"{source.name} {doubt}")
            yield frame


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
    return [f"{other.width}x{other.height}" for other in others if length % stored_bytes(other, pixels) == 0][
        :_MAX_SUGGESTIONS
    ]
