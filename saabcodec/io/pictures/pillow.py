"""Pictures through imageio and Pillow, which hold 8-bit colour and 16-bit grey."""

import re
import sys
from typing import Any

import imageio.v3 as imageio
import numpy as np
from PIL import ExifTags, Image, ImageFile

from saabcodec.formats import UNSPECIFIED
from saabcodec.io.pictures.picture import WHITE_8, WHITE_16, Picture, PictureFile, upright
from saabcodec.limits import check_picture_size

FORMATS = ("PNG", "JPEG", "JPEG2000", "TIFF", "BMP", "GIF", "WEBP", "AVIF", "PPM", "TGA")
_GREY_MODES = ("1", "L", "LA", "La")
_DEEP_COLOUR = re.compile(r"RGB[AX]?;16[BLN]")
_WEBP_CANVAS = re.compile(rb"RIFF....WEBPVP8X.{8}(...)(...)", re.DOTALL)
_MP_ENTRIES = 0xB002
_DEEP_GREY_ALPHA = "LA;16B"
_OTHER_BYTE_ORDER = {"B": "L", "L": "B", "N": "B" if sys.byteorder == "little" else "L"}


def open_image(file: PictureFile) -> ImageFile.ImageFile:
    """Read the header, and check the size."""
    installed = set(Image.registered_extensions().values())
    if canvas := _WEBP_CANVAS.match(file.data):  # libwebp allocates it on opening
        check_picture_size(1 + int.from_bytes(canvas[1], "little"), 1 + int.from_bytes(canvas[2], "little"), file.name)
    image = Image.open(file.open(), formats=[kind for kind in FORMATS if kind in installed])
    check_picture_size(image.width, image.height, file.name)
    _note_losses(image, file)
    if image.format == "MPO":  # mostly a camera's JPEG with its preview or gain map
        entries = getattr(image, "mpinfo", {}).get(_MP_ENTRIES, ())
        if any(entry["Attribute"]["MPType"].startswith("Multi-Frame") for entry in entries):
            file.note_others()
    elif getattr(image, "is_animated", False):
        file.note_others()
    return image


def _note_losses(image: Image.Image, file: PictureFile) -> None:
    if image.has_transparency_data:
        file.note_alpha()
    if image.mode == "CMYK":
        file.note(f"{file.name}: its CMYK is turned to RGB by formula, with no profile")


def orientation_of(image: Image.Image) -> int:
    return image.getexif().get(ExifTags.Base.Orientation, 1)


def read_by_pillow(file: PictureFile) -> Picture:
    return with_labels(decode(file)[0], open_image(file), file)


def with_labels(picture: Picture, image: Image.Image, file: PictureFile) -> Picture:
    """An ICC profile wins over Exif."""
    if icc_profile := image.info.get("icc_profile"):
        return file.with_profile(picture, icc_profile)
    if "icc_profile" in image.info and image.format in ("PNG", "JPEG", "MPO"):  # Pillow's way to say it is damaged
        return file.with_codes(picture, UNSPECIFIED, UNSPECIFIED, "damaged ICC profile")
    return file.with_exif(picture, image.getexif())


def decode(file: PictureFile) -> tuple[Picture, bytes | None]:
    """The picture and its ICC profile.

    imageio's own `rotate` mirrors palette pictures on the wrong axis. Pillow turns a TIFF upright itself.
    """
    image = open_image(file)
    pixels = _both_bytes(image, file)
    if image.mode == "P" and image.format in ("PNG", "BMP", "TGA"):
        _check_palette(image, file)
    if pixels is not None:
        orientation = orientation_of(image)
    else:
        with imageio.imopen(file.open(), "r", plugin="pillow") as reader:
            pixels = reader.read(index=0, **_conversion(image))
            orientation = reader.metadata(index=0, exclude_applied=False).get("Orientation", 1)
    pixels = upright(pixels, 1 if image.format == "TIFF" else orientation)
    return _as_picture(pixels, file), image.info.get("icc_profile")


def from_image(image: Image.Image, file: PictureFile) -> Picture:
    """An image that the caller made or decoded."""
    _note_losses(image, file)
    mode = _conversion(image).get("mode")
    pixels = np.asarray(image.convert(mode) if mode else image)
    return with_labels(_as_picture(upright(pixels, orientation_of(image)), file), image, file)


def _check_palette(image: Image.Image, file: PictureFile) -> None:
    """Pillow shows a colour that the palette lacks as black."""
    if np.asarray(image).max() >= len(image.getpalette() or ()) // 3:
        raise file.cut_short("it uses colours that its palette lacks")


def _as_picture(pixels: np.ndarray, file: PictureFile) -> Picture:
    return Picture(pixels, WHITE_8) if pixels.dtype == np.uint8 else Picture(file.unsigned(pixels), WHITE_16)


def _conversion(image: Image.Image) -> dict[str, Any]:
    """imageio's options for grey or RGB pixels. Deep grey is taken as it is."""
    if image.mode.startswith(("I", "F")):
        return {}
    return {"mode": "L" if image.mode in _GREY_MODES else "RGB"}


def _both_bytes(image: ImageFile.ImageFile, file: PictureFile) -> np.ndarray | None:
    """The uint16 pixels of an interleaved 16-bit picture, which must be readable without imagecodecs. Else None."""
    arguments = image.tile[0].args if image.tile else None
    raw_mode = str(arguments[0] if isinstance(arguments, tuple) and arguments else arguments)
    if raw_mode == _DEEP_GREY_ALPHA:
        return _decode_as(file, "RGBA").view(">u2")[..., 0].astype(np.uint16)
    if _DEEP_COLOUR.fullmatch(raw_mode):
        # Pillow keeps the byte that it takes for the high one. Told the other byte order, it keeps the low one.
        high, low = _decode_as(file, raw_mode), _decode_as(file, raw_mode[:-1] + _OTHER_BYTE_ORDER[raw_mode[-1]])
        return high[..., :3].astype(np.uint16) << 8 | low[..., :3]
    return None


def _decode_as(file: PictureFile, raw_mode: str) -> np.ndarray:
    image = Image.open(file.open())
    image.tile = [
        tile._replace(args=(raw_mode, *tile.args[1:]) if isinstance(tile.args, tuple) else raw_mode)
        for tile in image.tile
    ]
    return np.asarray(image)
