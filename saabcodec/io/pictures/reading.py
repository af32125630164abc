"""Choosing a reader by a picture's first bytes."""

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from PIL import Image, UnidentifiedImageError

from saabcodec.errors import SaabError
from saabcodec.io.notes import Note
from saabcodec.io.pictures.avif import read_avif
from saabcodec.io.pictures.bmp import read_bmp
from saabcodec.io.pictures.gif import read_gif
from saabcodec.io.pictures.jpeg import read_jpeg
from saabcodec.io.pictures.jpeg2000 import read_jpeg2000
from saabcodec.io.pictures.jpegxl import read_jpegxl
from saabcodec.io.pictures.netpbm import read_netpbm
from saabcodec.io.pictures.picture import Picture, PictureFile
from saabcodec.io.pictures.pillow import read_by_pillow
from saabcodec.io.pictures.png import SIGNATURE, read_png
from saabcodec.io.pictures.tga import FOOTER, read_tga
from saabcodec.io.pictures.tiff import read_tiff
from saabcodec.io.video.kinds import HEAD_BYTES, other_picture_kind
from saabcodec.limits import MAX_SAMPLES

_READERS = {
    re.escape(SIGNATURE): read_png,
    rb"II[*+]\x00|MM\x00[*+]": read_tiff,
    rb"P[2356]\s": read_netpbm,
    rb"\x00{3}\x0cjP  |\xff\x4f\xff\x51": read_jpeg2000,
    rb"....ftyp": read_avif,
    rb"\xff\xd8\xff": read_jpeg,
    rb"\xff\x0a|\x00{3}\x0cJXL ": read_jpegxl,
    rb"GIF8[79]a": read_gif,
    rb"BM": read_bmp,
}

_library_settings = threading.Lock()  # they are global, and threads may read pictures at the same time


def read_picture(data: bytes, name: str, note: Note) -> Picture:
    """Decode a picture file. Whatever is lost on the way goes to `note`."""
    if kind := other_picture_kind(data[:HEAD_BYTES]):
        raise SaabError(f"{name} is {kind}, which cannot be read; convert it to PNG")
    other = read_tga if data.endswith(FOOTER) else read_by_pillow
    read = next((read for magic, read in _READERS.items() if re.match(magic, data, re.DOTALL)), other)
    notes: list[str] = []  # held back, since a note may be a warning and those of the libraries are silenced
    with _decoding(name):
        picture = read(PictureFile(data, name, cache(notes.append)))
    for text in notes:
        note(text)
    return picture


@contextmanager
def _decoding(name: str) -> Iterator[None]:
    """Turn a decoder's failures into one line, and put our size limit in place of Pillow's."""
    with _library_settings, warnings.catch_warnings(action="ignore"):
        pillow_limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, MAX_SAMPLES // 2  # it refuses twice this
        try:
            yield
        except (SaabError, MemoryError):
            raise
        except Image.DecompressionBombError:
            limit = f"the limit of {MAX_SAMPLES // 1_000_000} million samples"
            raise SaabError(f"{name} is over {limit}; scale it down or split it") from None
        except UnidentifiedImageError:
            raise SaabError(f"{name} is empty, damaged or not a known kind of picture; save it again as PNG") from None
        except Exception as error:  # the decoders raise errors of many types
            raise SaabError(f"{name} is a damaged or unsupported picture ({error}); save it again as PNG") from None
        finally:
            Image.MAX_IMAGE_PIXELS = pillow_limit
