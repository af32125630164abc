"""Picture files as frames, through imageio and Pillow."""

import io
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO

import imageio.v3 as imageio
import numpy as np
from PIL import ExifTags, Image, ImageFile, UnidentifiedImageError

from saabcodec.errors import SaabError
from saabcodec.frames import DEFAULT_FPS, SITING_CENTRE, SITING_LEFT, Frame, VideoFormat
from saabcodec.io.video.colour import MATRIX_BT601, PRIMARIES_SRGB, TRANSFER_SRGB, frame_to_pixels, pixels_to_frame
from saabcodec.io.video.deep import deep_png, deep_ppm, read_deep
from saabcodec.io.video.source import Note, Request, Source, Video
from saabcodec.limits import MAX_BIT_DEPTH, MIN_BIT_DEPTH, check_picture_size

_PILLOW_FORMATS = ("PNG", "JPEG", "JPEG2000", "TIFF", "BMP", "GIF", "WEBP", "AVIF", "PPM", "TGA")
_GREY_MODES = ("1", "L", "LA", "La")
_DEEP_GREY_SUFFIXES = (".png", ".apng", ".tif", ".tiff", ".pgm", ".ppm", ".pnm")
_DEEP_COLOUR_WRITERS = {".png": deep_png, ".apng": deep_png, ".ppm": deep_ppm, ".pnm": deep_ppm}
_JPEG_SETTINGS = {"quality": 95, "subsampling": 0}
_SAVE_SETTINGS: dict[str, dict] = {".webp": {"lossless": True}} | dict.fromkeys(
    (".jpg", ".jpeg", ".jpe", ".jfif"), _JPEG_SETTINGS
)
# EXIF orientation -> (mirror left to right first, quarter turns anticlockwise)
_UPRIGHT = {2: (True, 0), 3: (False, 2), 4: (True, 2), 5: (True, 1), 6: (False, 3), 7: (True, 3), 8: (False, 1)}

_pillow_settings = threading.Lock()  # they are global, and threads may read pictures at the same time


def open_picture(source: Source, request: Request) -> Video:
    """One picture, from a file or a pipe."""
    count = request.count(1, source.name)
    pixels = _read_pixels(io.BytesIO(source.read_rest()), source.name, request.note)
    format = _picture_format(pixels, source.name, request)
    return Video(format, count, source.paths, iter([pixels_to_frame(pixels, format)]))


def open_sequence(paths: Sequence[Path], name: str, request: Request) -> Video:
    """Pictures of one size as the frames of a clip, in the format of the first."""
    count = request.count(len(paths), name)
    chosen = paths[request.skip : request.stop]
    note_once = cache(request.note)

    def read(path: Path) -> np.ndarray:
        with path.open("rb") as file:
            return _read_pixels(file, str(path), lambda text: note_once(text.replace(str(path), name, 1)))

    def frames(pixels: np.ndarray, format: VideoFormat) -> Iterator[Frame]:
        yield pixels_to_frame(pixels, format)
        for path in chosen[1:]:
            pixels = read(path)
            _check_alike(_picture_format(pixels, str(path), request), path, format, chosen[0])
            yield pixels_to_frame(pixels, format)

    first = read(chosen[0])
    format = _picture_format(first, str(chosen[0]), request)
    return Video(format, count, tuple(paths), frames(first, format))


def picture_bytes(frame: Frame, suffix: str, note: Note) -> bytes:
    """A frame as a picture file: of 16 bits if the frame is deep and the format allows, else of 8."""
    is_grey = frame.format.chroma == "400"
    if suffix == ".pbm" or (suffix == ".pgm" and not is_grey):
        raise SaabError(f"a {suffix} file cannot hold a {frame.format} frame; write .png or .ppm")
    is_deep = frame.format.bit_depth > MIN_BIT_DEPTH
    if is_deep and suffix not in (_DEEP_GREY_SUFFIXES if is_grey else _DEEP_COLOUR_WRITERS):
        note(f"this {suffix} output has 8 bits; .png keeps all {frame.format.bit_depth}")
        is_deep = False
    pixels = frame_to_pixels(frame, np.uint16 if is_deep else np.uint8)
    if is_deep and not is_grey:
        return _DEEP_COLOUR_WRITERS[suffix](pixels)
    try:
        return imageio.imwrite("<bytes>", pixels, extension=suffix, plugin="pillow", **_SAVE_SETTINGS.get(suffix, {}))
    except (OSError, ValueError) as error:
        raise SaabError(f"cannot write a {frame.format} frame as {suffix} ({error}); write .png") from None


def _picture_format(pixels: np.ndarray, name: str, request: Request) -> VideoFormat:
    height, width = pixels.shape[:2]
    request.check_size(width, height, name)
    if request.pixels:
        chroma, depth = request.pixels.chroma, request.pixels.bit_depth
    else:
        chroma = "400" if pixels.ndim == 2 else "444"
        depth = MIN_BIT_DEPTH if pixels.dtype == np.uint8 else MAX_BIT_DEPTH
    return VideoFormat(
        width,
        height,
        chroma,
        depth,
        request.fps or DEFAULT_FPS,
        full_range=True,
        chroma_siting=SITING_CENTRE if chroma == "420" else SITING_LEFT,
        matrix=MATRIX_BT601,
        primaries=PRIMARIES_SRGB,
        transfer=TRANSFER_SRGB,
    )


def _check_alike(own: VideoFormat, path: Path, format: VideoFormat, first: Path) -> None:
    if (own.width, own.height) != (format.width, format.height):
        raise SaabError(f"{path} is {own} but {first} is {format}; a sequence has one size, so code them one by one")
    if own.bit_depth > format.bit_depth or len(own.plane_shapes) > len(format.plane_shapes):
        raise SaabError(f"{path} is {own} but {first} is only {format}; choose one format for all with --pix-fmt")


def _read_pixels(file: BinaryIO, name: str, note: Note) -> np.ndarray:
    """The upright pixels of a picture: uint8 or uint16, (H, W) or (H, W, 3)."""
    with _decoding(name):
        installed = set(Image.registered_extensions().values())
        image = Image.open(file, formats=[kind for kind in _PILLOW_FORMATS if kind in installed])
        check_picture_size(image.width, image.height, name)
        if image.has_transparency_data:
            note(f"{name}: the alpha channel is dropped")
        if getattr(image, "is_animated", False) and image.format != "MPO":  # a camera's JPEG with its preview
            note(f"{name} holds several pictures, and only the first is used")
        pixels, orientation = _decode(image, file)
    mirror, turns = _UPRIGHT.get(orientation, (False, 0))
    return np.rot90(_as_unsigned(pixels[:, ::-1] if mirror else pixels, name), turns)


@contextmanager
def _decoding(name: str) -> Iterator[None]:
    """Turn a decoder's failures into one line, and put our size limit in place of Pillow's."""
    with _pillow_settings, warnings.catch_warnings(action="ignore"):
        pillow_limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
        try:
            yield
        except (SaabError, MemoryError):
            raise
        except UnidentifiedImageError:
            raise SaabError(f"{name} is empty, damaged or not a known kind of picture; save it again as PNG") from None
        except Exception as error:  # Pillow's decoders raise errors of many types
            raise SaabError(f"{name} is a damaged or unsupported picture ({error}); save it again as PNG") from None
        finally:
            Image.MAX_IMAGE_PIXELS = pillow_limit


def _conversion(image: Image.Image) -> dict[str, Any]:
    """imageio's options for grey or RGB pixels. Deep grey is taken as it is."""
    if image.mode.startswith(("I", "F")):
        return {}
    return {"mode": "L" if image.mode in _GREY_MODES else "RGB"}


def _decode(image: ImageFile.ImageFile, file: BinaryIO) -> tuple[np.ndarray, int]:
    """The pixels, and the EXIF orientation that is left to apply.

    imageio's own `rotate` mirrors palette pictures on the wrong axis. Pillow turns a TIFF upright itself.
    """
    pixels = read_deep(image, file)
    if pixels is not None:
        orientation = image.getexif().get(ExifTags.Base.Orientation, 1)
    else:
        file.seek(0)
        with imageio.imopen(file, "r", plugin="pillow") as reader:
            pixels = reader.read(index=0, **_conversion(image))
            orientation = reader.metadata(index=0, exclude_applied=False).get("Orientation", 1)
    return pixels, 1 if image.format == "TIFF" else orientation


def _as_unsigned(pixels: np.ndarray, name: str) -> np.ndarray:
    if pixels.dtype == np.uint8:
        return pixels
    if pixels.dtype.kind == "f" or pixels.min() < 0 or pixels.max() > np.iinfo(np.uint16).max:
        raise SaabError(f"{name} has float, negative or 32-bit samples; save it with 8 or 16 bits")
    return pixels.astype(np.uint16, copy=False)
