import io
import subprocess
import sys

import imagecodecs
import numpy as np
import pytest
from picture_files import P3, icc, tiff, with_chunks, with_jp2_profile
from PIL import Image, ImageCms

from saabcodec import Frame, SaabError, VideoFormat, read_video, video_writer
from saabcodec.io.pictures.reading import read_picture

COLOUR = np.random.default_rng(7).integers(65536, size=(34, 40, 3), dtype=np.uint16)
COLOUR[0, 0] = 65535
GREY = COLOUR[..., 0].copy()
SHALLOW = (COLOUR >> 8).astype(np.uint8)
WITH_ALPHA = np.dstack([COLOUR, GREY])


def planar_tiff(**settings):
    return tiff(COLOUR.transpose(2, 0, 1), planarconfig="separate", **settings)


def jpeg2000(pixels, depth=16, kind="jp2"):
    return imagecodecs.jpeg2k_encode(pixels >> (16 - depth), codecformat=kind, bitspersample=depth, reversible=True)


def jpeg_xl(pixels, **settings):
    return imagecodecs.jpegxl_encode(pixels, lossless=True, effort=1, numthreads=1, **settings)


def avif(pixels, depth, **codes):
    return imagecodecs.avif_encode(pixels >> (16 - depth), 100, speed=10, bitspersample=depth, numthreads=1, **codes)


def text(pixels):
    return " ".join(map(str, pixels.ravel())).encode()


# name -> (a maker of the file, its pixels at 16 bits, its depth, whether it needs imagecodecs)
FILES = {
    "planar tiff": (planar_tiff, COLOUR, 16, False),
    "planar zip tiff": (lambda: planar_tiff(compression="zlib", predictor=True), COLOUR, 16, False),
    "planar lzw tiff": (lambda: planar_tiff(compression="lzw"), COLOUR, 16, True),
    "lzw tiff": (lambda: tiff(COLOUR, compression="lzw"), COLOUR, 16, False),
    "tiled bigtiff": (lambda: tiff(COLOUR, tile=(16, 16), bigtiff=True, byteorder=">"), COLOUR, 16, False),
    "turned tiff": (lambda: tiff(COLOUR, extratags=[(274, "H", 1, 6)]), np.rot90(COLOUR, -1), 16, False),
    "alpha tiff": (lambda: tiff(WITH_ALPHA), COLOUR, 16, False),
    "white is zero": (lambda: tiff(~GREY, photometric="miniswhite"), GREY, 16, False),
    "12-bit tiff": (lambda: tiff(GREY >> 4, bitspersample=12), GREY, 12, False),
    "10-bit tiff": (lambda: tiff(COLOUR >> 6, bitspersample=10), COLOUR, 10, True),
    "text ppm": (lambda: b"P3 40 34 65535\n" + text(COLOUR), COLOUR, 16, False),
    "text pgm": (lambda: b"P2\n# by 1 2\n40 34\n4095\n# rows\n" + text(GREY >> 4), GREY, 12, False),
    "10-bit ppm": (lambda: b"P6\n40 34\n1023\n" + (COLOUR >> 6).astype(">u2").tobytes(), COLOUR, 10, False),
    "jp2": (lambda: jpeg2000(COLOUR), COLOUR, 16, True),
    "alpha jp2": (lambda: jpeg2000(WITH_ALPHA), COLOUR, 16, True),
    "10-bit j2k": (lambda: jpeg2000(COLOUR, 10, "j2k"), COLOUR, 10, True),
    "grey jp2": (lambda: jpeg2000(GREY, 12), GREY, 12, False),
    "png": (lambda: imagecodecs.png_encode(COLOUR), COLOUR, 16, False),
    "sbit png": (lambda: with_chunks(imagecodecs.png_encode(COLOUR & 0xFFC0), sBIT=b"\n\n\n"), COLOUR, 10, False),
    "profiled jp2": (lambda: with_jp2_profile(jpeg2000(COLOUR, 12), icc(P3)), COLOUR, 12, True),
    "12-bit jpeg": (lambda: imagecodecs.jpeg8_encode(COLOUR >> 4, lossless=True, bitspersample=12), COLOUR, 12, True),
    "jxl": (lambda: jpeg_xl(SHALLOW), COLOUR, 8, True),
    "10-bit jxl": (lambda: jpeg_xl(COLOUR >> 6, bitspersample=10, usecontainer=True), COLOUR, 10, True),
    "alpha jxl": (lambda: jpeg_xl(WITH_ALPHA), COLOUR, 16, True),
    "grey jxl": (lambda: jpeg_xl(GREY), GREY, 16, True),
    "8-bit bigtiff": (lambda: tiff(SHALLOW, bigtiff=True, byteorder=">"), COLOUR, 8, False),
    "tiff of jp2": (lambda: tiff(SHALLOW, compression="jpeg2000"), COLOUR, 8, True),
    "crlf ppm": (lambda: b"P6\r\n40 34\r\n255\r\n" + SHALLOW.tobytes(), COLOUR, 8, False),
}
WITHOUT_CODECS = """
import sys
sys.modules["imagecodecs"] = None
from pathlib import Path
import numpy as np
from saabcodec import SaabError
from saabcodec.io.pictures.reading import read_picture

for path in sorted(Path(sys.argv[1]).iterdir()):
    try:
        picture = read_picture(path.read_bytes(), path.name, print)
        np.savez(path, pixels=picture.pixels, white=picture.white, transfer=picture.transfer)
    except SaabError as error:
        print(error)
"""


def read(path, data):
    notes = []
    path.write_bytes(data)
    [frame] = read_video(path, note=notes.append)
    return frame, " ".join(notes)


@pytest.mark.parametrize("kind", FILES)
def test_samples_are_exact(kind):
    make, pixels, depth, _ = FILES[kind]
    notes = []
    picture = read_picture(make(), "in", notes.append)
    assert picture.white == (1 << depth) - 1
    assert np.array_equal(picture.pixels, pixels >> (16 - depth))
    assert len(notes) == ("alpha" in kind)


def test_without_imagecodecs_samples_are_exact_or_it_is_asked_for(tmp_path):
    for kind, (make, *_) in FILES.items():
        (tmp_path / kind).write_bytes(make())
    (tmp_path / "hdr").write_bytes(avif(COLOUR, 10, primaries=9, transfer=16))
    lines = subprocess.check_output([sys.executable, "-c", WITHOUT_CODECS, tmp_path], text=True).splitlines()
    for kind, (_, pixels, depth, needs_codecs) in FILES.items():
        if needs_codecs:
            assert any(line.startswith(kind) and "`pictures` extra" in line for line in lines), kind
        else:
            with np.load(tmp_path / f"{kind}.npz") as found:
                assert found["white"] == (1 << depth) - 1, kind
                assert np.array_equal(found["pixels"], pixels >> (16 - depth)), kind
    assert any(line.startswith("hdr") and "cut to 8 bits" in line for line in lines)
    with np.load(tmp_path / "hdr.npz") as found:
        assert found["transfer"] == 16


@pytest.mark.parametrize(("depth", "coded"), [(9, 9), (10, 10), (12, 12), (14, 12), (16, 12)])
def test_the_depth_is_kept_or_its_loss_is_noted(tmp_path, depth, coded):
    frame, notes = read(tmp_path / "no extension", jpeg2000(GREY, depth))
    assert frame.format.bit_depth == coded and frame.planes[0][0, 0] == frame.format.max_sample
    assert np.abs(frame.planes[0] - (GREY >> (16 - coded)).astype(int)).max() <= (depth > coded)
    assert ("rounded to 12 bits" in notes) == (depth > coded)


@pytest.mark.parametrize(("pixels", "depth"), [(COLOUR, 10), (COLOUR, 12), (GREY, 10), (WITH_ALPHA, 10)], ids=range(4))
def test_avif_keeps_its_depth_and_colour_codes(pixels, depth):
    picture = read_picture(avif(pixels, depth, primaries=9, transfer=16), "in", lambda text: None)
    assert (picture.bit_depth, picture.primaries, picture.transfer) == (depth, 9, 16)
    assert np.array_equal(picture.pixels, (GREY if pixels.ndim == 2 else COLOUR) >> (16 - depth))


@pytest.mark.parametrize("turns", [1, 2])
def test_deep_avif_is_turned_upright(turns):
    """The spare bytes of pixi, which is optional, make room for irot."""
    data = avif(COLOUR, 10)
    pixi = data.index(b"pixi") - 4
    data = data[:pixi] + b"\0\0\0\x10irot" + bytes([turns]) + bytes(7) + data[pixi + 16 :]
    associations = data.index(b"ipma") + 15
    data = data[: associations + 1] + bytes([data[associations + 1] | 0x80]) + data[associations + 2 :]
    assert np.array_equal(read_picture(data, "in", print).pixels, np.rot90(COLOUR >> 6, turns))


def test_an_imagecodecs_that_stretches_jpeg_xl_is_refused(monkeypatch):
    monkeypatch.setattr(imagecodecs, "__version__", "2024.6.1")
    with pytest.raises(SaabError, match="upgrade"):
        read_picture(FILES["10-bit jxl"][0](), "in", print)


def test_hdr_labels_survive_png_and_their_loss_is_noted(tmp_path):
    frame, notes = Frame([GREY >> 4], VideoFormat(40, 34, "400", 12, full_range=True, primaries=9, transfer=18)), []
    for name in ("out.png", "out.tif", "out.y4m"):
        with video_writer(tmp_path / name, note=notes.append) as writer:
            writer.write(frame)
    assert len(notes) == 2 and "transfer 18" in notes[0] and "HLG" in notes[1]
    [back] = read_video(tmp_path / "out.png", note=lambda text: None)
    assert (back.format.primaries, back.format.transfer) == (9, 18)
    assert np.array_equal(back.planes[0], frame.planes[0])


@pytest.mark.parametrize(("space", "transfer"), [("sRGB", 13), ("XYZ", 2)])
def test_only_srgb_profiles_are_labelled_srgb(tmp_path, space, transfer):
    file, profile = io.BytesIO(), ImageCms.ImageCmsProfile(ImageCms.createProfile(space)).tobytes()
    Image.new("RGB", (2, 2)).save(file, "JPEG", icc_profile=profile)
    frame, notes = read(tmp_path / "in.jpg", file.getvalue())
    assert frame.format.transfer == transfer and ("ICC" in notes) == (space != "sRGB")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: tiff(GREY.astype(np.float32)), "float"),
        (lambda: tiff(GREY.view(np.int16)), "negative"),
        (lambda: tiff(COLOUR, photometric="cielab"), "CIELAB"),
        (lambda: tiff(COLOUR)[:-9], "missing"),
        (lambda: jpeg2000(COLOUR)[:-999], "damaged"),
        (lambda: avif(COLOUR, 10)[:-99], "damaged"),
        (lambda: b"P2 2 1 1000 7", "cut short"),
        (lambda: b"P2 2 1 1000 7 1001", "sample of 1001"),
        (lambda: b"P5 20000 20000 1000 ", "over the limit"),
    ],
)
def test_bad_deep_pictures_are_explained(tmp_path, make, message):
    with pytest.raises(SaabError, match=message):
        read(tmp_path / "in.png", make())
