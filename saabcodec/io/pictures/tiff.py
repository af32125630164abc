"""TIFF: through Pillow, which knows CMYK and the fax codes, or through tifffile if it is deep or new to Pillow."""

import io
import logging
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import ExifTags, Image, UnidentifiedImageError

from saabcodec.errors import SaabError
from saabcodec.io.pictures import jpeg2000, jpeg_syntax
from saabcodec.io.pictures.jpeg import decode_by_pillow
from saabcodec.io.pictures.picture import (
    PICTURES_EXTRA,
    WHITE_16,
    Picture,
    PictureFile,
    optional_codecs,
    upright,
    with_white,
)
from saabcodec.io.pictures.pillow import read_by_pillow
from saabcodec.limits import check_picture_size

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 1, 2, 3, 5, 6  # PhotometricInterpretation
_UNSIGNED = 1  # SampleFormat
_CONTIGUOUS = 1  # PlanarConfiguration
_PREMULTIPLIED = 1  # ExtraSamples
_UNCOMPRESSED, _OLD_JPEG, _JPEG = 1, 6, 7  # Compression
_JPEG_2000 = (33003, 33004, 33005, 34712)
_PILLOWS_COMPRESSIONS = (*range(1, 9), 32771, 32773, 32809, 32946, 34925, 50000)
_BIG_ENDIAN_BIGTIFF = b"MM\0+"  # which Pillow misreads
_COLOUR_TAGS = ("WhitePoint", "PrimaryChromaticities")
_MAX_CHANNELS = 8


def read_tiff(file: PictureFile) -> Picture:
    import tifffile

    with _quiet_log(), tifffile.TiffFile(file.open()) as tiff:
        page = tiff.pages.first
        _check(page, file)
        if page.is_reduced:
            file.note(f"warning: {file.name} starts with a preview, and only that is used")
        elif _has_others(tiff):
            file.note_others()
        is_pillows = page.compression in _PILLOWS_COMPRESSIONS and not file.data.startswith(_BIG_ENDIAN_BIGTIFF)
        if is_pillows and page.bitspersample <= 8 and page.sampleformat == _UNSIGNED:
            with suppress(UnidentifiedImageError):
                return read_by_pillow(file)
        elif is_pillows and page.photometric == _CMYK and page.planarconfig == _CONTIGUOUS:
            file.note(f"{file.name}: its {page.bitspersample}-bit CMYK samples are cut to 8 bits")
            return read_by_pillow(file)
        return _read_by_tifffile(page, file, is_pillows)


def file_end(data: bytes, start: int) -> int:
    """A TIFF states no length, so it ends where the next starts: beyond all that its own tags point to."""
    import tifffile

    if data.find(signature := data[start : start + 4], start + 4) < 0:
        return len(data)
    with suppress(Exception), _quiet_log():  # its reader will name the damage
        with tifffile.TiffFile(io.BytesIO(data), offset=start, size=len(data) - start) as tiff:
            ends = []
            for page in (page.aspage() for page in tiff.pages):
                ends += [*np.add(page.dataoffsets, page.databytecounts)]
                ends += [tag.valueoffset + tag.valuebytecount for tag in page.tags.values()]
        for found in re.compile(re.escape(signature)).finditer(data, start + int(max(ends))):
            rest = {"offset": found.start(), "size": len(data) - found.start()}
            with suppress(Exception), tifffile.TiffFile(io.BytesIO(data), **rest) as other:  # type: ignore[arg-type]
                if other.pages.first.dataoffsets and other.pages.first.imagewidth:  # unlike a maker's note
                    return found.start()
    return len(data)


def deep_tiff(pixels: np.ndarray) -> bytes:
    """A TIFF file of (H, W, 3) uint16 pixels."""
    import tifffile

    file = io.BytesIO()
    tifffile.imwrite(file, pixels, photometric="rgb", metadata=None, software=False)
    return file.getvalue()


def _check(page: Any, file: PictureFile) -> None:
    """Both libraries fill a missing strip with black, and allocate whatever a tile claims."""
    check_picture_size(page.imagewidth, page.imagelength, file.name)
    if page.is_tiled:
        check_picture_size(page.tilewidth, page.tilelength, f"a tile of {file.name}")
    if not isinstance(page.bitspersample, int):
        raise SaabError(f"{file.name} has channels of different depths; save it again as PNG")
    if max(page.imagedepth, page.tiledepth) > 1 or page.samplesperpixel > _MAX_CHANNELS:
        raise _other_kind(page, file)
    if page.compression == _OLD_JPEG:  # its strips are often misstated, and libtiff finds its own way
        return
    ends = np.add(page.dataoffsets, page.databytecounts)
    is_raw = page.compression == _UNCOMPRESSED and page.photometric != _YCBCR
    least = page.size * page.bitspersample // 8 if is_raw else 0
    is_whole = len(ends) >= math.prod(page.chunked) and all(page.databytecounts) and sum(page.databytecounts) >= least
    if not is_whole or max(ends) > len(file.data):
        raise file.cut_short("some of its strips or tiles are missing")
    for start, end in zip(page.dataoffsets, ends, strict=True):
        if page.compression == _JPEG:
            _check_jpeg((page.jpegtables or b"")[:-2] + file.data[start + 2 * bool(page.jpegtables) : end], file)
        elif page.compression in _JPEG_2000:
            jpeg2000.check_codestream(file.data[file.data.index(b"\xff\x4f\xff\x51", start, end) : end], file)


def _check_jpeg(strip: bytes, file: PictureFile) -> None:
    header = jpeg_syntax.frame_header(strip)
    check_picture_size(header.width, header.height, file.name)
    decode = decode_by_pillow if header.depth == 8 else file.codecs(f"{header.depth}-bit JPEG in TIFF").jpeg8_decode
    is_cut = max(jpeg_syntax.segments(strip), key=lambda segment: segment.end).marker != jpeg_syntax.END_OF_IMAGE
    whole = strip + b"\xff\xd9" * is_cut
    if len(header.components) != 2 and jpeg_syntax.ends_early(whole, decode):  # Pillow has no mode for two
        raise file.cut_short("the JPEG data of a strip or tile ends early")


def _has_others(tiff: Any) -> bool:
    """ImageJ and tifffile can write a stack with the tags of its first page alone."""
    if any(not other.aspage().is_reduced for other in tiff.pages[1:3]):
        return True
    return (tiff.is_imagej or tiff.is_shaped) and tiff.series[0].size > tiff.pages.first.size


def _other_kind(page: Any, file: PictureFile) -> SaabError:
    kind = f"{page.bitspersample}-bit {getattr(page.photometric, 'name', page.photometric)}"
    return SaabError(f"{file.name} is {kind} TIFF of the shape {page.shape}; save it as one grey or RGB picture")


def _read_by_tifffile(page: Any, file: PictureFile, is_pillows: bool) -> Picture:
    is_rgb = page.photometric == _RGB or (page.photometric == _YCBCR and page.compression == _JPEG)
    if page.samplesperpixel < 3 if is_rgb else page.photometric not in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _PALETTE):
        raise _other_kind(page, file)
    white = min((1 << page.bitspersample) - 1, WHITE_16)
    try:
        stored = page.asarray(squeeze=False, maxworkers=1)  # (planes, depth, H, W, interleaved samples)
    except (ValueError, NotImplementedError, ImportError):
        if optional_codecs():
            raise
        return _read_without_codecs(page, file, white, is_pillows)
    channels = file.unsigned(np.concatenate(stored[:, 0], axis=-1))
    colours = 3 if is_rgb else 1
    if channels.shape[2] > colours + 1:
        file.note(f"{file.name} has {channels.shape[2]} channels, and only its {'RGB' if is_rgb else 'first'} is used")
    elif channels.shape[2] > colours:
        file.note_alpha()
    pixels = channels[..., :3] if is_rgb else channels[..., 0]
    if page.photometric == _WHITE_IS_ZERO:
        pixels = white - pixels
    elif page.photometric == _PALETTE:
        pixels, white = page.colormap.T[pixels], WHITE_16
    picture = with_white(upright(pixels, page.tags.valueof("Orientation", 1)), white)
    if page.iccprofile:
        return file.with_profile(picture, page.iccprofile)
    return file.with_exif(picture, _exif(page, file))


def _exif(page: Any, file: PictureFile) -> Image.Exif:
    """Pillow reads the tags, except those of the one kind of file that it cannot."""
    exif = Image.Exif()
    if not file.data.startswith(_BIG_ENDIAN_BIGTIFF):
        exif.bigtiff = page.parent.is_bigtiff
        exif.endian = page.parent.byteorder
        exif.load_from_fp(file.open(), page.offset)
        return exif
    for name in _COLOUR_TAGS:
        if terms := page.tags.valueof(name):
            exif[ExifTags.Base[name]] = tuple(np.divide(terms[::2], terms[1::2]))
    if (table := page.tags.valueof("TransferFunction")) is not None:
        exif[ExifTags.Base.TransferFunction] = tuple(np.ravel(table))
    return exif


def _read_without_codecs(page: Any, file: PictureFile, white: int, is_pillows: bool) -> Picture:
    """tifffile needs imagecodecs for LZW and for packed samples. Pillow reads the plainest of those rightly."""
    is_plain_rgb = page.photometric == _RGB and page.planarconfig == _CONTIGUOUS and white == WHITE_16
    is_plain_grey = page.photometric == _BLACK_IS_ZERO and page.samplesperpixel == 1 and page.bitspersample in (12, 16)
    if not is_pillows or not (is_plain_rgb or is_plain_grey) or _PREMULTIPLIED in page.extrasamples:
        raise SaabError(f"{file.name} is a kind of {page.bitspersample}-bit TIFF that needs {PICTURES_EXTRA}")
    return replace(read_by_pillow(file), white=white)


@contextmanager
def _quiet_log() -> Iterator[None]:
    """tifffile logs each odd tag."""
    logger = logging.getLogger("tifffile")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled
