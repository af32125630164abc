import struct
import subprocess
import zlib

import numpy as np
import pytest
from PIL import Image, ImageOps

from saabcodec import Frame, SaabError, VideoFormat, open_video, read_video, video_writer, write_video
from saabcodec.io.video import output_paths
from saabcodec.io.video.colour import frame_to_pixels

RGB = np.random.default_rng(6).integers(256, size=(5, 7, 3), dtype=np.uint8)
DEEP = np.random.default_rng(7).integers(65536, size=(5, 7, 3), dtype=np.uint16)


def distance(first, second):
    assert np.shape(first) == np.shape(second)
    return np.abs(np.asarray(first, int) - np.asarray(second, int)).max()


def read_pixels(path, dtype=np.uint8, **options):
    [frame] = read_video(path, **options)
    return frame_to_pixels(frame, dtype)


def test_colour_is_jpegs_ycbcr(tmp_path):
    Image.fromarray(RGB).save(tmp_path / "no extension", "PNG")
    [frame] = read_video(tmp_path / "no extension")
    assert frame.format == VideoFormat(7, 5, "444", full_range=True, matrix=6, primaries=1, transfer=13)
    assert distance(np.dstack(frame.planes), Image.fromarray(RGB).convert("YCbCr")) <= 1


@pytest.mark.parametrize(
    ("mode", "suffix"), [("L", "png"), ("1", "png"), ("P", "gif"), ("RGB", "bmp"), ("RGB", "webp"), ("CMYK", "tif")]
)
@pytest.mark.filterwarnings("ignore:.*(256 colours|CMYK)")
def test_pictures_come_back(tmp_path, mode, suffix):
    picture = Image.fromarray(RGB).convert(mode)
    picture.save(tmp_path / f"in.{suffix}", lossless=True)
    write_video(tmp_path / f"out.{suffix}", read_video(tmp_path / f"in.{suffix}"))
    allowed = 0 if mode in "L1" else 1
    assert distance(Image.open(tmp_path / f"out.{suffix}").convert("RGB"), picture.convert("RGB")) <= allowed


@pytest.mark.parametrize(("mode", "kept"), [("RGBA", "RGB"), ("LA", "L")])
def test_alpha_is_dropped_with_one_note(tmp_path, mode, kept):
    picture, notes = Image.fromarray(RGB).convert(mode), []
    picture.putalpha(9)
    picture.save(tmp_path / "1.png")
    picture.save(tmp_path / "2.png")
    _, frame = read_video(tmp_path, note=notes.append)
    assert distance(frame_to_pixels(frame, np.uint8), picture.convert(kept)) <= 1
    assert len(notes) == 1 and "alpha" in notes[0]


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize(("mode", "suffix"), [("RGB", "jpg"), ("P", "png"), ("RGB", "tif")])
def test_exif_orientation(tmp_path, mode, suffix, orientation):
    path, exif = tmp_path / f"in.{suffix}", Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(RGB).convert(mode).save(path, exif=exif)
    assert distance(read_pixels(path), ImageOps.exif_transpose(Image.open(path)).convert("RGB")) <= 1


@pytest.mark.parametrize(
    ("stored", "suffix", "channels"),
    [
        ("rgb48", "png", [0, 1, 2]),
        ("rgba64", "png", [0, 1, 2, 0]),
        ("rgb48", "tif", [0, 1, 2]),
        ("rgb48", "ppm", [0, 1, 2]),
        ("gray16", "png", [0]),
        ("gray16", "pgm", [0]),
        ("ya16", "png", [0, 1]),
    ],
)
def test_16_bits_become_12(tmp_path, ffmpeg, stored, suffix, channels):
    path = tmp_path / f"in.{suffix}"
    order = "<" if suffix == "tif" else ">"
    command = f"-v error -f rawvideo -s 7x5 -pix_fmt {stored}{'le' if order == '<' else 'be'} -i -".split()
    subprocess.run([ffmpeg, *command, path], input=DEEP[..., channels].astype(f"{order}u2").tobytes(), check=True)
    [frame] = read_video(path, note=lambda text: None)
    assert frame.format.bit_depth == 12
    pixels = frame_to_pixels(frame, np.uint16)
    assert distance(pixels, DEEP if len(channels) > 2 else DEEP[..., 0]) <= 24
    for name in ("out.png", "out.pnm", "out.tif"):
        write_video(tmp_path / name, [frame])
        assert distance(read_pixels(tmp_path / name, np.uint16, note=lambda text: None), pixels) <= 24


def test_losing_depth_gets_a_note(tmp_path):
    notes = []
    with video_writer(tmp_path / "out.bmp", note=notes.append) as writer:
        writer.write(Frame((np.full((2, 2), 940, np.uint16),), VideoFormat(2, 2, "400", 10)))
    assert np.asarray(Image.open(tmp_path / "out.bmp")).tolist() == [[255, 255]] * 2
    assert "8 bits" in notes[0]


@pytest.mark.parametrize("pix_fmt", ["yuv420p", "yuv422p10le"])
def test_subsampled_chroma_stays_in_place(tmp_path, pix_fmt):
    ramp = np.zeros((71, 9, 3), np.uint8)
    ramp[..., 0], ramp[..., 2] = np.arange(9) * 30, np.arange(71)[:, None] * 3
    Image.fromarray(ramp).save(tmp_path / "in.png")
    assert distance(read_pixels(tmp_path / "in.png", pix_fmt=pix_fmt)[2:-2, 2:-2], ramp[2:-2, 2:-2]) <= 2


@pytest.mark.parametrize(("matrix", "red"), [(1, (63, 102, 240)), (2, (81, 90, 240)), (0, (16, 16, 235))])
def test_output_follows_the_matrix_and_range(matrix, red):
    frame = Frame([np.full((1, 1), value, np.uint8) for value in red], VideoFormat(1, 1, "444", matrix=matrix))
    assert distance(frame_to_pixels(frame, np.uint8)[0, 0], (255, 0, 0)) <= 1


@pytest.mark.parametrize("pattern", ["", "f%d.png", "f*.png"])
def test_sequences_are_in_natural_order(tmp_path, pattern):
    for number in (10, 9, 1, 100):
        Image.new("L", (2, 2), number).save(tmp_path / f"f{number}.png")
    (tmp_path / "notes.txt").touch()
    (tmp_path / "._f1.png").touch()
    with open_video(tmp_path / pattern, skip=1, note=print) as video:
        assert [frame.planes[0][0, 0] for frame in video] == [9, 10, 100]
    assert set(video.paths) <= set(output_paths(tmp_path / "f%d.png"))


@pytest.mark.parametrize(("mode", "size", "message"), [("L", (3, 2), "one size"), ("RGB", (2, 2), "--pix-fmt")])
def test_sequences_have_one_format(tmp_path, mode, size, message):
    Image.new("L", (2, 2)).save(tmp_path / "1.png")
    Image.new(mode, size).save(tmp_path / "2.png")
    with pytest.raises(SaabError, match=message):
        read_video(tmp_path)


def test_bad_pictures_are_explained(tmp_path):
    path = tmp_path / "in.png"
    with pytest.raises(SaabError, match="no pictures"):
        read_video(tmp_path)
    Image.fromarray(RGB).save(path)
    good = path.read_bytes()
    header = b"IHDR" + struct.pack(">II", 16000, 16000) + good[24:29]
    huge = good[:12] + header + struct.pack(">I", zlib.crc32(header)) + good[33:]
    for data, message in ((good[:60], "damaged"), (b"text", "not a known kind"), (huge, "over the limit")):
        path.write_bytes(data)
        with pytest.raises(SaabError, match=message):
            read_video(path)


@pytest.mark.parametrize(
    ("names", "pattern", "said"),
    [
        ("f_001 f_002 f_005", "f_%03d.png", "f_002.png to f_005.png"),
        ("take2_1 take2_3", "*.png", "take2_1.png to take2_3.png"),
        ("f_1 f_01", "", "f_01.png to f_1.png"),
        ("left_1 right_1", "", "mixes names"),
        ("f_1 f_2 .f_3", "", ".f_3.png"),
        ("take2_9 take2_10", "", None),
    ],
)
def test_what_is_amiss_in_a_sequence_is_named(tmp_path, names, pattern, said):
    for name in names.split():
        Image.new("L", (2, 2)).save(tmp_path / f"{name}.png")
    read_video(tmp_path / pattern, note=(notes := []).append)
    assert [said in note for note in notes] == [True] * bool(said)
