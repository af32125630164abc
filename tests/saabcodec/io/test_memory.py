import imagecodecs
import numpy as np
import pytest
from PIL import Image

from saabcodec import Frame, SaabError, read_video, write_video

DEEP = np.random.default_rng(3).integers(65536, size=(5, 7, 3), dtype=np.uint16)
RGB = (DEEP >> 8).astype(np.uint8)


def assert_same(frame, other):
    assert frame.format == other.format
    assert all(map(np.array_equal, frame.planes, other.planes))


@pytest.mark.parametrize("pix_fmt", [None, "gbrp", "gbrp12le", "yuv420p", "yuv444p10le", "gray"])
@pytest.mark.parametrize("pixels", [RGB, DEEP, RGB[..., 0], DEEP[..., 0]], ids=["8", "16", "grey 8", "grey 16"])
def test_both_ways_equal_a_png(tmp_path, pixels, pix_fmt):
    (tmp_path / "in.png").write_bytes(imagecodecs.png_encode(np.ascontiguousarray(pixels)))
    notes, own_notes = [], []
    [frame] = read_video(tmp_path / "in.png", pix_fmt=pix_fmt, note=notes.append)
    assert_same(Frame.from_rgb(pixels, pix_fmt, note=own_notes.append), frame)
    assert len(own_notes) == len(notes)
    with Image.open(tmp_path / "in.png") as image:
        assert_same(Frame.from_rgb(image, pix_fmt, note=own_notes.append), frame)
    write_video(tmp_path / "out.png", [frame])
    written = imagecodecs.png_decode((tmp_path / "out.png").read_bytes())
    assert frame.to_rgb().dtype == written.dtype and np.array_equal(frame.to_rgb(), written)


@pytest.mark.parametrize("mode", ["RGB", "RGBA", "L", "LA", "P", "1", "I;16"])
def test_an_image_in_memory_equals_its_png(tmp_path, mode):
    image, exif = Image.fromarray(DEEP[..., 0]) if mode == "I;16" else Image.fromarray(RGB).convert(mode), Image.Exif()
    exif[0x0112] = 6
    image.info["exif"] = exif.tobytes()
    image.save(tmp_path / "in.png", exif=exif)
    notes, own_notes = [], []
    assert_same(Frame.from_rgb(image, note=own_notes.append), *read_video(tmp_path / "in.png", note=notes.append))
    assert len(own_notes) == len(notes)


@pytest.mark.parametrize("pix_fmt", ["gbrp", "yuv444p10le"])
def test_eight_bits_come_back_exactly(pix_fmt):
    assert np.array_equal(Frame.from_rgb(RGB, pix_fmt).to_rgb(np.uint8), RGB)


@pytest.mark.parametrize(
    ("pixels", "message"),
    [
        (RGB / 255, "float64"),
        (RGB.astype(np.int64), "int64"),
        (RGB.transpose(2, 0, 1), "channels last"),
        (RGB[None], "shape"),
        (RGB[:0], "empty"),
        ("in.png", "read_video"),
        (None, "PIL image"),
    ],
)
def test_other_things_are_explained(pixels, message):
    with pytest.raises(SaabError, match=message):
        Frame.from_rgb(pixels)


def test_only_two_types_come_out():
    with pytest.raises(SaabError, match="uint16"):
        Frame.from_rgb(RGB).to_rgb(float)
