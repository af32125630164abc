"""Picture files in a row, as ffmpeg's image2pipe writes them."""

import io
import subprocess
import sys

import imagecodecs
import numpy as np
import pytest
from picture_files import by_pillow, tiff
from PIL import Image

from saabcodec import SaabError, read_video

PICTURES = np.random.default_rng(4).integers(256, size=(3, 32, 48, 3), dtype=np.uint8)
SMALL = by_pillow(PICTURES[0, :8, :8], "JPEG")


@pytest.fixture
def read(monkeypatch):
    def read_piped(data, **options):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        return [frame.to_rgb().tobytes() for frame in read_video("-", **{"note": print} | options)]

    return read_piped


def with_segment(jpeg, marker, body):
    return jpeg[:2] + bytes([0xFF, marker]) + (len(body) + 2).to_bytes(2) + body + jpeg[2:]


def with_preview(pixels):
    return by_pillow(pixels, "MPO", save_all=True, append_images=[Image.fromarray(pixels[::-1])])


WRITERS = {
    **{
        kind: lambda pixels, kind=kind: by_pillow(pixels, kind)
        for kind in ("PNG", "JPEG", "GIF", "BMP", "WEBP", "AVIF", "JPEG2000", "PPM", "TIFF")
    },
    "BigTIFF": lambda pixels: tiff(pixels, bigtiff=True),
    "codestream": lambda pixels: by_pillow(pixels, "JPEG2000", no_jp2=True),
    "PBM": lambda pixels: by_pillow(pixels[..., 0] > 127, "PPM"),
    "text PGM": lambda pixels: b"P2\n# P2\n48 32 255 " + " ".join(map(str, pixels[..., 0].ravel())).encode() + b"\n",
    "JPEG XL": lambda pixels: imagecodecs.jpegxl_encode(pixels, effort=1, usecontainer=True, numthreads=1),
    "padded JPEG": lambda pixels: by_pillow(pixels, "JPEG") + b"\0\0\r\n",
    "JPEG with a thumbnail": lambda pixels: with_segment(by_pillow(pixels, "JPEG"), 0xE0, b"JFXX\0\x10" + SMALL),
    "JPEG with a preview": with_preview,
    "JPEG with a gain map": lambda pixels: by_pillow(pixels, "JPEG") + with_segment(SMALL, 0xE1, b"hdrgm:GainMapMax"),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_each_file_is_one_frame(read, kind):
    files = [WRITERS[kind](pixels) for pixels in PICTURES]
    frames = [frame for file in files for frame in read(file)]
    assert len(frames) == 3 and read(b"".join(files)) == frames
    assert read(b"".join(files), skip=1, frames=1) == frames[1:2]


@pytest.mark.parametrize("codec", ["png", "mjpeg", "tiff", "bmp", "ppm", "jpeg2000", "targa"])
def test_ffmpegs_pipes(tmp_path, ffmpeg, codec):
    command = f"-v error -f rawvideo -s 48x32 -pix_fmt rgb24 -i - -c:v {codec} -f image2pipe -".split()
    path = tmp_path / ("clip.tga" if codec == "targa" else "clip")
    path.write_bytes(subprocess.check_output([ffmpeg, *command], input=PICTURES.tobytes()))
    frames = read_video(path, pix_fmt="gbrp", note=print)
    errors = [[np.abs(frame.to_rgb() - pixels.astype(int)).mean() for pixels in PICTURES] for frame in frames]
    assert np.argmin(errors, axis=1).tolist() == [0, 1, 2]


def test_a_cut_last_picture_is_an_error(read):
    with pytest.raises(SaabError, match="picture 1 of standard input"):
        read((by_pillow(PICTURES[0], "PNG") * 2)[:-99])


def test_bare_jpeg_xl_cannot_be_split(read):
    file = imagecodecs.jpegxl_encode(PICTURES[0], effort=1, usecontainer=False, numthreads=1)
    assert len(read(file)) == 1
    with pytest.raises(SaabError, match="pipe Y4M"):
        read(file * 2)
