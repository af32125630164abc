"""Files that a library would complete with black or grey, or allocate before the limit is checked."""

import io
import struct
import subprocess
import sys
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from picture_files import by_pillow, chunk, tiff
from PIL import Image

from saabcodec import SaabError
from saabcodec.io.pictures.reading import read_picture

RGB = np.random.default_rng(2).integers(256, size=(48, 64, 3), dtype=np.uint8)
DEEP = RGB.astype(np.uint16) * 16
JPEGS = {
    "baseline": by_pillow(RGB, "JPEG"),
    "progressive": by_pillow(RGB, "JPEG", progressive=True),
    "with restarts": by_pillow(RGB, "JPEG", restart_marker_blocks=1),
    "12-bit": imagecodecs.jpeg8_encode(DEEP, bitspersample=12),
    "lossless": imagecodecs.jpeg8_encode(RGB, lossless=True),
}
WHOLE = {
    **{kind: by_pillow(RGB, kind) for kind in ("PNG", "GIF", "BMP", "TGA", "WEBP", "AVIF", "JPEG2000", "PPM", "TIFF")},
    **JPEGS,
    "JPEG XL": imagecodecs.jpegxl_encode(RGB, effort=1, numthreads=1),
    "deep JPEG 2000": imagecodecs.jpeg2k_encode(DEEP),
    "JPEG in TIFF": tiff(RGB, compression="jpeg", rowsperstrip=16),
    "JPEG tables in TIFF": by_pillow(RGB, "TIFF", compression="jpeg"),
}


def read(data):
    read_picture(data, "in", (notes := []).append)
    return notes


def png(width, height, rows, colour_type=2, interlace=0, palette=b""):
    header = chunk(b"IHDR", struct.pack(">II5B", width, height, 8, colour_type, 0, 0, interlace))
    return WHOLE["PNG"][:8] + header + palette + chunk(b"IDAT", zlib.compress(rows)) + chunk(b"IEND", b"")


def retagged(data, name, change):
    with tifffile.TiffFile(file := io.BytesIO(data), mode="r+") as opened:
        tag = opened.pages.first.tags[name]
        tag.overwrite(change(tag.value), dtype="I")
    return file.getvalue()


@pytest.mark.parametrize("kind", WHOLE)
def test_a_whole_file_is_read_and_a_cut_one_is_not(kind):
    assert read(WHOLE[kind]) == []
    with pytest.raises(SaabError, match="damaged"):
        read(WHOLE[kind][: len(WHOLE[kind]) * 2 // 3])


@pytest.mark.parametrize("kind", JPEGS)
def test_a_cut_jpeg_is_noticed_though_it_has_its_end_marker(kind):
    data = JPEGS[kind]
    first = data.index(b"\xff\xda") + 20
    markers = [at for at in range(first, len(data) - 2) if data[at] == 0xFF and data[at + 1]]
    for end in *range(first, len(data) - 8, len(data) // 20), *markers:
        try:
            assert "cut short" in read(data[:end] + b"\xff\xd9")[0]
        except SaabError as error:
            assert "damaged" in str(error)


TILED = by_pillow(RGB, "JPEG2000", tile_size=(32, 32), no_jp2=True)
INCOMPLETE = {
    "PNG rows": png(4, 4, bytes(13 * 3)),
    "PNG passes": png(1, 2, bytes(4), interlace=1),
    "PNG checksum": WHOLE["PNG"][:-13] + bytes([WHOLE["PNG"][-13] ^ 1]) + WHOLE["PNG"][-12:],
    "PNG palette": png(1, 1, b"\0\1", 3, palette=chunk(b"PLTE", b"abc")),
    "JPEG 2000 tile": TILED[: TILED.rindex(b"\xff\x90\0\x0a")] + b"\xff\xd9",
    "TIFF strips": retagged(tiff(RGB, rowsperstrip=16), "ImageLength", lambda rows: 2 * rows),
    "deep TIFF strips": retagged(tiff(DEEP, rowsperstrip=16, compression="zlib"), "ImageLength", lambda rows: 2 * rows),
    "JPEG in TIFF": retagged(WHOLE["JPEG in TIFF"], "StripByteCounts", lambda counts: [each - 99 for each in counts]),
}


@pytest.mark.parametrize("kind", INCOMPLETE)
def test_nothing_is_made_up(kind):
    with pytest.raises(SaabError, match="cut short or damaged"):
        read(INCOMPLETE[kind])


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (png(1, 2, bytes(8), interlace=1), None),
        (png(4, 2, bytes(13 * 3)), "holds more"),
        (b"P5 2 1 255 abcd", "holds more"),
        (WHOLE["GIF"][:8] + b"\x60" + WHOLE["GIF"][9:], "covers 64x48 of 64x96"),
        (tiff(np.stack([RGB[..., 0]] * 3), imagej=True, truncate=True, photometric=None), "several pictures"),
        (tiff(RGB, subfiletype=1), "preview"),
    ],
    ids=range(6),
)
def test_what_is_left_out_is_said(data, said):
    assert [said in note for note in read(data)] == [True] * bool(said)


def test_an_rgb_tiff_needs_three_channels():
    with pytest.raises(SaabError, match="RGB TIFF of the shape"):
        read(retagged(tiff(DEEP[..., 0]), "PhotometricInterpretation", lambda _: 2))


def gif(screen, *sides):
    frames = (b"!\xf9\x04\x08\0\0\0\0," + struct.pack("<4H", 0, 0, *side) + b"\0\x02\x02D\x01\0" for side in sides)
    return b"GIF89a" + struct.pack("<HH", *screen) + b"\x80" + bytes(8) + b"".join(frames) + b";"


HUGE = 25000
ANIMATION = by_pillow(RGB, "WEBP", save_all=True, append_images=[Image.new("RGB", (64, 48))])
SIZE_AT = JPEGS["12-bit"].index(b"\xff\xc1") + 5
CLAIMS = [
    gif((HUGE, HUGE), (HUGE, HUGE)),
    gif((1, 1), (65535, 2000)),
    gif((1, 1), (1, 1), (HUGE, HUGE)),
    png(HUGE, HUGE, b"")[:33] + chunk(b"acTL", struct.pack(">II", 2, 0)) + png(1, 1, b"")[33:],
    ANIMATION[:24] + (HUGE - 1).to_bytes(3, "little") * 2 + ANIMATION[30:],
    JPEGS["12-bit"][:SIZE_AT] + HUGE.to_bytes(2) * 2 + JPEGS["12-bit"][SIZE_AT + 4 :],
    b"\xff\x0a" + (2 << 1 | (HUGE - 1) << 3 | 1 << 21 | 1 << 24).to_bytes(8, "little"),
    retagged(retagged(tiff(DEEP, tile=(64, 64)), "TileWidth", lambda _: 32768), "TileLength", lambda _: 32768),
]
PEAK_GROWTH = """
import sys
from pathlib import Path
import imagecodecs, tifffile
from saabcodec import SaabError
from saabcodec.io.pictures.reading import read_picture

def peak():  # ru_maxrss would start at the parent's
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])

before = peak()
for path in Path(sys.argv[1]).iterdir():
    try:
        read_picture(path.read_bytes(), path.name, print)
    except SaabError as error:
        print(error)
print(peak() - before)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_the_limit_comes_before_any_allocation(tmp_path):
    for number, data in enumerate(CLAIMS):
        (tmp_path / str(number)).write_bytes(data)
    *errors, kilobytes = subprocess.check_output([sys.executable, "-c", PEAK_GROWTH, tmp_path], text=True).splitlines()
    assert ["over the limit" in error for error in errors] == [True] * len(CLAIMS), errors
    assert int(kilobytes) < 60_000
