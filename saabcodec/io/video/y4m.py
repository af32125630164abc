"""YUV4MPEG2: a header line, then a FRAME line and planar samples for each frame."""

import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import count

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.formats import DEFAULT_FPS, SITING_CENTRE, SITING_LEFT, SITING_TOP_LEFT
from saabcodec.frames import Frame, VideoFormat
from saabcodec.io.colour import HDR_TRANSFERS, USUAL_PRIMARIES, USUAL_TRANSFERS
from saabcodec.io.video.layouts import unpack_frame
from saabcodec.io.video.source import Request, Source, Video
from saabcodec.limits import MIN_BIT_DEPTH, check_picture_size

MAGIC = b"YUV4MPEG2"
FRAME_LINE = b"FRAME\n"
MAX_LINE_BYTES = 1 << 20

_SITING_TAGS = {SITING_LEFT: "420mpeg2", SITING_CENTRE: "420jpeg", SITING_TOP_LEFT: "420paldv"}
_SITINGS = {tag: siting for siting, tag in _SITING_TAGS.items()} | {"420": SITING_CENTRE}
_WITH_ALPHA = "444alpha"
_COLOUR_SPACE = re.compile(r"(420|422|444)(?:p(8|9|1[012]))?|mono(8|9|1[012])?")
_LONG_TAGS = ("XCOLORRANGE=", "XYSCSS=", "XBITS=")
_UNNAMED_DEPTH = 11  # ffmpeg has no such format, and takes C420p11 for 8 bits
_IS_FULL_RANGE = {"FULL": True, "PC": True, "JPEG": True, "LIMITED": False, "TV": False, "MPEG": False}
_INTERLACED = ("t", "b", "m")


def header_line(format: VideoFormat) -> bytes:
    """The first line of a Y4M file."""
    aspect = f"{format.aspect.numerator}:{format.aspect.denominator}" if format.aspect else "0:0"
    is_widened = format.bit_depth == _UNNAMED_DEPTH
    colour = _colour_tag(replace(format, bit_depth=format.bit_depth + is_widened))
    return (
        f"YUV4MPEG2 W{format.width} H{format.height} F{format.fps.numerator}:{format.fps.denominator} Ip "
        f"A{aspect} C{colour} XCOLORRANGE={'FULL' if format.full_range else 'LIMITED'}"
        f"{f' XBITS={_UNNAMED_DEPTH}' if is_widened else ''}\n"
    ).encode()


def lost_labels(format: VideoFormat) -> list[str]:
    """What a reader of `header_line` would take wrongly."""
    sitings = _SITING_TAGS if format.bit_depth == MIN_BIT_DEPTH else (SITING_LEFT,)
    transfer = HDR_TRANSFERS.get(format.transfer, f"transfer {format.transfer}")
    lost = [transfer] * (format.transfer not in USUAL_TRANSFERS)
    lost += [f"primaries {format.primaries}"] * (format.primaries not in USUAL_PRIMARIES)
    lost += [f"chroma siting {format.chroma_siting}"] * (format.chroma == "420" and format.chroma_siting not in sitings)
    return lost


def stored_planes(frame: Frame) -> tuple[np.ndarray, ...]:
    """The samples that go with `header_line`: 11 bits are doubled to 12."""
    return tuple(plane << 1 for plane in frame.planes) if frame.format.bit_depth == _UNNAMED_DEPTH else frame.planes


def open_y4m(source: Source, request: Request) -> Video:
    """Read the header, and count the frames of a regular file."""
    tags = _read_tags(source)
    format = _format_from_tags(tags, source)
    is_widened = tags.get("XBITS=") == str(_UNNAMED_DEPTH) and format.bit_depth == _UNNAMED_DEPTH + 1
    format = replace(format, bit_depth=format.bit_depth - is_widened)
    request.check_size(format.width, format.height, source.name)
    if request.pixels and request.pixels.is_rgb:
        raise SaabError(f"{source.name} is Y4M, which holds no RGB, and --pix-fmt does not convert it; leave it out")
    if request.pixels and (request.pixels.chroma, request.pixels.bit_depth) != (format.chroma, format.bit_depth):
        convert = source.ffmpeg_pipe(f"-pix_fmt {request.pixels.planar_name}")
        raise SaabError(
            f"{source.name} is {format}, and --pix-fmt does not convert Y4M; leave it out, or use: {convert}"
        )
    if request.pixels and request.pixels.full_range and not format.full_range:
        if "XCOLORRANGE=" in tags:
            raise SaabError(f"{source.name} has limited range, and --pix-fmt does not convert Y4M; leave it out")
        format = replace(format, full_range=True)
    format = replace(format, fps=request.fps or format.fps)
    if request.fps is None and _ratio(tags, "F", source.name) is None:
        request.note(f"{source.name} states no frame rate, and is read at {DEFAULT_FPS} fps; --fps gives the rate")
    if tags.get("I") in _INTERLACED:
        request.note(f"{source.name} is interlaced; each pair of fields is coded as one frame")
    frame_bytes = format.frame_bytes
    if tags.get("C") == _WITH_ALPHA:
        request.note(f"{source.name}: the alpha plane is dropped")
        frame_bytes += format.width * format.height
    frame_count = None if source.length is None else _count_frames(source, request, format, frame_bytes)
    return Video(format, frame_count, source.paths, _read_frames(source, request, format, frame_bytes, is_widened))


def _colour_tag(format: VideoFormat) -> str:
    if format.bit_depth > MIN_BIT_DEPTH:
        return f"mono{format.bit_depth}" if format.chroma == "400" else f"{format.chroma}p{format.bit_depth}"
    if format.chroma == "420":
        return _SITING_TAGS.get(format.chroma_siting, "420")
    return "mono" if format.chroma == "400" else format.chroma


def _read_tags(source: Source) -> dict[str, str]:
    line = source.read_line(MAX_LINE_BYTES)
    if not line.endswith(b"\n"):
        raise SaabError(f"{source.name}: the Y4M header has no end; the file is cut short or damaged")
    tags: dict[str, str] = {}
    for word in (word.decode("ascii", "replace") for word in line[len(MAGIC) :].split()):
        key = next((tag for tag in _LONG_TAGS if word.upper().startswith(tag)), word[0])
        value = word[len(key) :]
        if key in (*"WHCFA", *_LONG_TAGS) and tags.get(key, value) != value:
            raise SaabError(f"{source.name}: the Y4M header has both {key}{tags[key][:20]} and {word[:32]}; remove one")
        tags[key] = value
    return tags


def _format_from_tags(tags: dict[str, str], source: Source) -> VideoFormat:
    for key in "WH":
        if not re.fullmatch(r"\d{1,30}", tags.get(key, "")):
            raise SaabError(f"{source.name}: the Y4M header needs a number after {key}, as in W352 H288")
    width, height = int(tags["W"]), int(tags["H"])
    check_picture_size(width, height, source.name)
    colour = tags.get("C", tags.get("XYSCSS=", "420")).lower()
    match = _COLOUR_SPACE.fullmatch("420" if colour in _SITINGS else "444" if colour == _WITH_ALPHA else colour)
    if not match:
        raise SaabError(
            f"{source.name}: the Y4M colour space C{colour[:20]} is not 4:0:0, 4:2:0, 4:2:2 or 4:4:4 of 8 to 12 bits; "
            f"convert it: {source.ffmpeg_pipe('-pix_fmt yuv444p12le')}"
        )
    if (range_name := tags.get("XCOLORRANGE=", "LIMITED").upper()) not in _IS_FULL_RANGE:
        raise SaabError(f"{source.name}: XCOLORRANGE in the Y4M header must be FULL or LIMITED, not {range_name[:20]}")
    return VideoFormat(
        width,
        height,
        chroma=match[1] or "400",
        bit_depth=int(match[2] or match[3] or MIN_BIT_DEPTH),
        fps=_ratio(tags, "F", source.name) or DEFAULT_FPS,
        aspect=_ratio(tags, "A", source.name),
        full_range=_IS_FULL_RANGE[range_name],
        chroma_siting=_SITINGS.get(colour, SITING_LEFT),
    )


def _ratio(tags: dict[str, str], key: str, name: str) -> Fraction | None:
    """The value of F or A. A zero on either side means unknown."""
    match = re.fullmatch(r"(\d{1,100})(?::(\d{1,100}))?", tags.get(key, "0:0"))
    if not match:
        raise SaabError(f"{name}: {key}{tags[key][:20]} in the Y4M header is not a ratio such as {key}25:1")
    numerator, denominator = int(match[1]), int(match[2] or 1)
    return Fraction(numerator, denominator) if numerator and denominator else None


def _read_frame_line(source: Source, index: int) -> bytes:
    """The line that starts a frame: empty at the end of the file, and with no newline if the file is cut there."""
    line = source.read_line(MAX_LINE_BYTES)
    if FRAME_LINE.startswith(line) or (re.match(rb"FRAME\s", line) and len(line) < MAX_LINE_BYTES):
        return line
    if not line.strip() and len(rest := source.read(MAX_LINE_BYTES)) < MAX_LINE_BYTES and not rest.tobytes().strip():
        return b""  # an editor's final newlines
    if line.startswith(MAGIC):
        raise SaabError(f"{source.name} has a second Y4M header after {index} frame(s); code each clip on its own")
    raise SaabError(  # the frame before is suspect too, so stopping after it is no mend
        f"{source.name}: frame {index} does not start with FRAME; the header's size or format is wrong, "
        "or the file is damaged" + (f" (--frames {index - 1} stops before that)" if index > 1 else "")
    )


def _short_frame_bytes(format: VideoFormat) -> int | None:
    """ffmpeg 5.1 halves the bytes of a deep luma row, not its samples, and so cuts an odd width's chroma rows."""
    if format.bit_depth == MIN_BIT_DEPTH or format.chroma_shift[0] == 0 or format.width % 2 == 0:
        return None
    return format.frame_bytes - 2 * format.plane_shapes[1][0]


def _check_chroma_rows(data: np.ndarray, format: VideoFormat, name: str) -> None:
    """Look where the next frame would start after such a one. Its first letters are too large to be a sample."""
    end = _short_frame_bytes(format)
    if end is not None and len(data) >= end and FRAME_LINE.startswith(data[end : end + 5].tobytes()):
        raise SaabError(
            f"{name} has chroma rows that are a byte short, as ffmpeg 5.1 writes deep video of an odd width; "
            "make it again with an even size, or as raw video (-f rawvideo)"
        )


def _count_frames(source: Source, request: Request, format: VideoFormat, frame_bytes: int) -> int:
    start, whole = source.tell(), 0
    while whole != request.stop and _read_frame_line(source, whole):
        if whole == 0 and _short_frame_bytes(format):
            _check_chroma_rows(source.peek(0, frame_bytes), format, source.name)
        if source.skip(frame_bytes) < frame_bytes:
            break
        whole += 1
    following = source.peek(0, 5).tobytes().strip() if whole == request.stop else b""
    if not FRAME_LINE.startswith(following) and not MAGIC.startswith(following):
        request.note(
            f"warning: {source.name}: no FRAME follows frame {whole - 1}, so that frame is damaged, "
            "or the header's size or format is wrong"
        )
    source.seek(start)
    return request.count(whole, source.name)


def _read_frames(
    source: Source, request: Request, format: VideoFormat, frame_bytes: int, is_widened: bool
) -> Iterator[Frame]:
    for index in count():
        if index == request.stop:
            return
        if not _read_frame_line(source, index):
            request.count(index, source.name)
            return
        data = source.read(frame_bytes) if index == 0 or index >= request.skip else None
        found = source.skip(frame_bytes) if data is None else len(data)
        if index == 0 and data is not None:
            _check_chroma_rows(data, format, source.name)
        if found < frame_bytes:
            request.count(index, source.name)
            request.note(
                f"warning: {source.name} is cut off in its last frame ({found} of {frame_bytes} bytes); "
                f"only the {index} whole frame(s) before it are used"
            )
            return
        if data is not None and index >= request.skip:
            frame = unpack_frame(data, format)
            if is_widened:
                if any((plane & 1).any() for plane in frame.planes):
                    raise SaabError(f"{source.name}: frame {index} has 12-bit samples; take XBITS=11 out of its header")
                frame = Frame(tuple(plane >> 1 for plane in frame.planes), format)
            frame.check_range(f"{source.name}: frame {index}")
            yield frame
