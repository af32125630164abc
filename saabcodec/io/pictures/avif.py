"""AVIF: through imagecodecs if it is deep, else through Pillow. Neither tells its depth or colour codes."""

import io
import struct
from dataclasses import replace

from PIL import features

from saabcodec.errors import SaabError
from saabcodec.formats import UNSPECIFIED
from saabcodec.io.pictures import pillow
from saabcodec.io.pictures.boxes import box, boxes
from saabcodec.io.pictures.picture import PICTURES_EXTRA, Picture, PictureFile, optional_codecs, upright

_VERSION_AND_FLAGS = 4  # bytes at the start of a "full" box
_HIGH_DEPTH, _TWELVE_BITS = 0x40, 0x20  # in the third byte of av1C


def read_avif(file: PictureFile) -> Picture:
    if not features.check("avif"):
        raise SaabError(f"{file.name} is AVIF, which this build of Pillow lacks; pip install --upgrade pillow")
    meta = box(memoryview(file.data), b"meta")[_VERSION_AND_FLAGS:]
    properties = list(boxes(box(box(meta, b"iprp"), b"ipco")))
    own = [properties[index] for index in _primary_properties(meta)]
    # A grid leaves av1C to its tiles.
    settings = next(content[2] for kind, content in own + properties if kind == b"av1C")
    depth = 12 if settings & _TWELVE_BITS else 10 if settings & _HIGH_DEPTH else 8
    picture, icc_profile = _decode(file, depth)
    if any(kind == b"clap" for kind, _ in own):
        file.note(f"{file.name}: the crop that it asks for is not applied")
    labels = (content for kind, content in own if kind == b"colr" and content[:4] == b"nclx")
    codes = next((struct.unpack_from(">HH", content, 4) for content in labels), (UNSPECIFIED, UNSPECIFIED))
    if icc_profile or (codes == (UNSPECIFIED, UNSPECIFIED) and depth == 8):
        return file.with_profile(picture, icc_profile)
    return replace(picture, primaries=codes[0], transfer=codes[1])


def _decode(file: PictureFile, depth: int) -> tuple[Picture, bytes | None]:
    if depth == 8:
        return pillow.decode(file)
    codecs = optional_codecs()
    if codecs is None:
        file.note(f"{file.name}: its {depth}-bit samples are cut to 8 bits; keeping them needs {PICTURES_EXTRA}")
        return pillow.decode(file)
    image = pillow.open_image(file)
    pixels = file.without_alpha(codecs.avif_decode(file.data, index=0))
    return Picture(upright(pixels, pillow.orientation_of(image)), (1 << depth) - 1), image.info.get("icc_profile")


def _primary_properties(meta: memoryview) -> list[int]:
    """The places in ipco of what describes the picture itself, rather than its alpha, thumbnail or gain map."""
    primary = int.from_bytes(box(meta, b"pitm")[_VERSION_AND_FLAGS:])
    table = io.BytesIO(box(box(meta, b"iprp"), b"ipma"))

    def number(size: int) -> int:
        return int.from_bytes(table.read(size))

    item_bytes, index_bytes = 4 if number(1) else 2, 2 if number(3) & 1 else 1
    index_mask = (1 << (8 * index_bytes - 1)) - 1  # the top bit marks a property as essential
    for _ in range(min(number(4), len(meta))):
        item, indices = number(item_bytes), [number(index_bytes) & index_mask for _ in range(number(1))]
        if item == primary:
            return [index - 1 for index in indices if index]
    return []
