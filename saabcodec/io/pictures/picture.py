"""What every reader of pictures takes and gives."""

import importlib
import io
from dataclasses import dataclass, replace
from types import ModuleType

import numpy as np
from PIL import ExifTags, Image

from saabcodec.errors import SaabError
from saabcodec.formats import UNSPECIFIED
from saabcodec.io.colour import PRIMARIES_SRGB, TRANSFER_SRGB
from saabcodec.io.notes import Note
from saabcodec.io.pictures.colour_codes import D65, gamma_code, primaries_code, table_code
from saabcodec.io.pictures.icc import profile_codes

WHITE_8, WHITE_16 = 255, 65535
PICTURES_EXTRA = "the `pictures` extra: pip install imagecodecs"

# EXIF orientation -> (mirror left to right first, quarter turns anticlockwise)
_UPRIGHT = {2: (True, 0), 3: (False, 2), 4: (True, 2), 5: (True, 1), 6: (False, 3), 7: (True, 3), 8: (False, 1)}
_EXIF_SRGB, _EXIF_ADOBE_RGB = 1, 2  # ColorSpace
_INTEROP_ADOBE_RGB = "R03"  # DCF's way to say it


@dataclass(frozen=True, eq=False)
class Picture:
    """Upright pixels, (H, W) or (H, W, 3), from 0 to `white`, and their H.273 colour codes."""

    pixels: np.ndarray
    white: int
    primaries: int = PRIMARIES_SRGB
    transfer: int = TRANSFER_SRGB

    @property
    def bit_depth(self) -> int:
        return self.white.bit_length()


@dataclass(frozen=True)
class PictureFile:
    data: bytes
    name: str
    note: Note

    def open(self) -> io.BytesIO:
        return io.BytesIO(self.data)

    def note_alpha(self) -> None:
        self.note(f"{self.name}: the alpha channel is dropped")

    def note_others(self) -> None:
        self.note(f"{self.name} holds several pictures, and only the first is used")

    def without_alpha(self, pixels: np.ndarray) -> np.ndarray:
        """Grey from one or two channels, and RGB from three or four."""
        if pixels.ndim == 2:
            return pixels
        if pixels.shape[2] > 4:
            raise SaabError(f"{self.name} has {pixels.shape[2]} channels; save it as grey or RGB")
        if pixels.shape[2] in (2, 4):
            self.note_alpha()
        return pixels[..., 0] if pixels.shape[2] < 3 else pixels[..., :3]

    def unsigned(self, pixels: np.ndarray) -> np.ndarray:
        """Deep samples as uint16."""
        if pixels.dtype.kind == "f" or pixels.min() < 0 or pixels.max() > WHITE_16:
            raise SaabError(f"{self.name} has float, negative or 32-bit samples; save it with 8 or 16 bits")
        return pixels.astype(np.uint16, copy=False)

    def with_profile(self, picture: Picture, icc_profile: bytes | None) -> Picture:
        """The picture keeps its samples, and is labelled by what its profile does."""
        return self.with_codes(picture, *profile_codes(icc_profile), "ICC profile") if icc_profile else picture

    def with_exif(self, picture: Picture, exif: Image.Exif) -> Picture:
        """Labelled by the colour tags of Exif and TIFF."""
        camera = exif.get_ifd(ExifTags.IFD.Exif)
        space, tags = camera.get(ExifTags.Base.ColorSpace), ExifTags.Base
        if space == _EXIF_SRGB:
            return picture
        index = exif.get_ifd(ExifTags.IFD.Interop).get(1) if ExifTags.IFD.Interop in camera else None
        if space == _EXIF_ADOBE_RGB or index == _INTEROP_ADOBE_RGB:
            return self.with_codes(picture, UNSPECIFIED, UNSPECIFIED, "Exif tag for Adobe RGB")
        primaries, transfer = picture.primaries, picture.transfer
        if corners := exif.get(tags.PrimaryChromaticities):
            points = np.array([*exif.get(tags.WhitePoint, D65), *corners], float)
            primaries = primaries_code(points) if len(points) == 8 else UNSPECIFIED
        if table := exif.get(tags.TransferFunction):
            codes = set(map(table_code, np.reshape(table, (1 if len(table) % 3 else 3, -1))))
            transfer = codes.pop() if len(codes) == 1 else UNSPECIFIED
        elif gamma := camera.get(tags.Gamma):
            transfer = gamma_code(float(gamma))
        return self.with_codes(picture, primaries, transfer, "colour tags")

    def with_codes(self, picture: Picture, primaries: int, transfer: int, source: str) -> Picture:
        """Labelled as `source` states, with a note on what could not be put as a code."""
        lost = [name for name, code in (("primaries", primaries), ("transfer", transfer)) if code == UNSPECIFIED]
        if lost:
            self.note(
                f"{self.name}: no H.273 code is known for the {' and '.join(lost)} in its {source}, "
                "so the stream says unspecified; the samples are not converted"
            )
        return replace(picture, primaries=primaries, transfer=transfer)

    def cut_short(self, sign: str) -> SaabError:
        return SaabError(f"{self.name} is cut short or damaged: {sign}; copy or write it again")

    def codecs(self, kind: str) -> ModuleType:
        """imagecodecs, without which this kind of picture cannot be read."""
        if codecs := optional_codecs():
            return codecs
        raise SaabError(f"{self.name} is {kind}, which needs {PICTURES_EXTRA}")


def with_white(pixels: np.ndarray, white: int) -> Picture:
    """Pixels of under 8 bits are stretched to 8."""
    if white > WHITE_8:
        return Picture(pixels, white)
    stretched = pixels if white == WHITE_8 else np.rint(pixels * (WHITE_8 / white))
    return Picture(stretched.astype(np.uint8, copy=False), WHITE_8)


def at_depth(pixels: np.ndarray, depth: int) -> Picture:
    return with_white(pixels, (1 << depth) - 1)


def upright(pixels: np.ndarray, orientation: int) -> np.ndarray:
    mirror, turns = _UPRIGHT.get(orientation, (False, 0))
    return np.rot90(pixels[:, ::-1] if mirror else pixels, turns)


def optional_codecs() -> ModuleType | None:
    """imagecodecs, which is large and so comes only with the `pictures` extra."""
    try:
        return importlib.import_module("imagecodecs")
    except ImportError:
        return None
