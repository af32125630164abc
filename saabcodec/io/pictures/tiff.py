"""TIFF: through tifffile if it is deep, else through Pillow, which knows palettes, CMYK and the fax codes."""

import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.io.pictures.picture import INSTALL_CODECS, WHITE_16, Picture, PictureFile, optional_codecs, upright
from saabcodec.io.pictures.pillow import read_by_pillow
from saabcodec.limits import check_picture_size

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _CMYK = 0, 1, 2, 5  # PhotometricInterpretation
_UNSIGNED = 1  # SampleFormat
_CONTIGUOUS = 1  # PlanarConfiguration
_PREMULTIPLIED = 1  # ExtraSamples


def read_tiff(file: PictureFile) -> Picture:
    import tifffile

    with _quiet_log(), tifffile.TiffFile(file.open()) as tiff:
        page = tiff.pages.first
        check_picture_size(page.imagewidth, page.imagelength, file.name)
        if not isinstance(page.bitspersample, int):
            raise SaabError(f"{file.name} has channels of different depths; save it again as PNG")
        if page.bitspersample <= 8 and page.sampleformat == _UNSIGNED:
            return read_by_pillow(file)
        if page.photometric == _CMYK and page.planarconfig == _CONTIGUOUS:
            file.note(f"{file.name}: its {page.bitspersample}-bit CMYK samples are cut to 8 bits")
            return read_by_pillow(file)
        if any(not other.is_reduced for other in tiff.pages[1:3] if isinstance(other, tifffile.TiffPage)):
            file.note_others()
        return _read_deep(page, file)


def deep_tiff(pixels: np.ndarray) -> bytes:
    """A TIFF file of (H, W, 3) uint16 pixels."""
    import tifffile

    file = io.BytesIO()
    tifffile.imwrite(file, pixels, photometric="rgb", metadata=None, software=False)
    return file.getvalue()


def _read_deep(page: Any, file: PictureFile) -> Picture:
    if (
        page.photometric not in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB)
        or page.imagedepth > 1
        or page.samplesperpixel > 4
    ):
        kind = getattr(page.photometric, "name", page.photometric)
        raise SaabError(
            f"{file.name} is a deep {kind} TIFF of the shape {page.shape}; save it as one grey or RGB picture"
        )
    if not all(page.databytecounts) or max(np.add(page.dataoffsets, page.databytecounts)) > len(file.data):
        raise SaabError(f"{file.name} is damaged: some of its strips or tiles are missing")
    white = min((1 << page.bitspersample) - 1, WHITE_16)
    try:
        stored = page.asarray(squeeze=False, maxworkers=1)  # (planes, depth, H, W, interleaved samples)
    except (ValueError, NotImplementedError, ImportError):
        if optional_codecs():
            raise
        return _read_without_codecs(page, file, white)
    channels = file.unsigned(np.concatenate(stored[:, 0], axis=-1))
    colours = 3 if page.photometric == _RGB else 1
    if channels.shape[2] > colours + 1:
        file.note(f"{file.name} has {channels.shape[2]} grey channels, and only the first is used")
    elif channels.shape[2] > colours:
        file.note_alpha()
    pixels = channels[..., :3] if colours == 3 else channels[..., 0]
    if page.photometric == _WHITE_IS_ZERO:
        pixels = white - pixels
    return file.with_profile(Picture(upright(pixels, page.tags.valueof("Orientation", 1)), white), page.iccprofile)


def _read_without_codecs(page: Any, file: PictureFile, white: int) -> Picture:
    """tifffile needs imagecodecs for LZW and for packed samples. Pillow reads the plainest of those rightly."""
    is_plain_rgb = page.photometric == _RGB and page.planarconfig == _CONTIGUOUS and white == WHITE_16
    is_plain_grey = page.photometric == _BLACK_IS_ZERO and page.samplesperpixel == 1 and page.bitspersample in (12, 16)
    if not (is_plain_rgb or is_plain_grey) or _PREMULTIPLIED in page.extrasamples:
        raise SaabError(f"{file.name} is a kind of {page.bitspersample}-bit TIFF that needs: {INSTALL_CODECS}")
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
