"""What every reader of pictures takes and gives."""

import importlib
import io
from dataclasses import dataclass, replace
from types import ModuleType

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.frames import UNSPECIFIED
from saabcodec.io.video.colour import PRIMARIES_SRGB, TRANSFER_SRGB
from saabcodec.io.video.source import Note

WHITE_8, WHITE_16 = 255, 65535
INSTALL_CODECS = "pip install imagecodecs"

# EXIF orientation -> (mirror left to right first, quarter turns anticlockwise)
_UPRIGHT = {2: (True, 0), 3: (False, 2), 4: (True, 2), 5: (True, 1), 6: (False, 3), 7: (True, 3), 8: (False, 1)}
_SRGB_NAMES = (b"sRGB", "sRGB".encode("utf-16-be"))  # as versions 2 and 4 of ICC spell a description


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
        """A picture whose profile is not sRGB keeps its samples, and is not labelled as sRGB."""
        if not icc_profile or any(name in icc_profile for name in _SRGB_NAMES):
            return picture
        self.note(f"{self.name}: its ICC profile is not sRGB, and is neither applied nor kept")
        return replace(picture, primaries=UNSPECIFIED, transfer=UNSPECIFIED)


def upright(pixels: np.ndarray, orientation: int) -> np.ndarray:
    mirror, turns = _UPRIGHT.get(orientation, (False, 0))
    return np.rot90(pixels[:, ::-1] if mirror else pixels, turns)


def optional_codecs() -> ModuleType | None:
    """imagecodecs, which is large and so comes only with the `pictures` extra."""
    try:
        return importlib.import_module("imagecodecs")
    except ImportError:
        return None
