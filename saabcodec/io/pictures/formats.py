"""The format in which a picture is coded."""

from fractions import Fraction

from saabcodec.formats import DEFAULT_FPS, SITING_CENTRE, SITING_LEFT, VideoFormat
from saabcodec.io.colour import MATRIX_BT601, MATRIX_GBR
from saabcodec.io.notes import Note
from saabcodec.io.pictures.picture import Picture
from saabcodec.io.video.spelling import PixelFormat
from saabcodec.limits import MAX_BIT_DEPTH, MIN_BIT_DEPTH


def note_rounding(picture: Picture, name: str, wanted: PixelFormat | None, note: Note) -> None:
    if picture.bit_depth > MAX_BIT_DEPTH and wanted is None:
        note(f"{name}: its {picture.bit_depth}-bit samples are rounded to {MAX_BIT_DEPTH} bits")


def picture_format(picture: Picture, wanted: PixelFormat | None, fps: Fraction = DEFAULT_FPS) -> VideoFormat:
    height, width = picture.pixels.shape[:2]
    if wanted:
        chroma, depth = wanted.chroma, wanted.bit_depth
    else:
        chroma = "400" if picture.pixels.ndim == 2 else "444"
        depth = min(max(picture.bit_depth, MIN_BIT_DEPTH), MAX_BIT_DEPTH)
    return VideoFormat(
        width,
        height,
        chroma,
        depth,
        fps,
        full_range=True,
        chroma_siting=SITING_CENTRE if chroma == "420" else SITING_LEFT,
        matrix=MATRIX_GBR if wanted and wanted.is_rgb else MATRIX_BT601,
        primaries=picture.primaries,
        transfer=picture.transfer,
    )
