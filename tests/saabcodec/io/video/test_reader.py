import io
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

from saabcodec import SaabError, open_video, read_video, write_video

HEADER = b"YUV4MPEG2 W2 H2 F25:1\n"
FRAMES = [bytes(range(start, start + 6)) for start in (0, 10, 20)]
CLIP = HEADER + b"".join(b"FRAME\n" + frame for frame in FRAMES)


def samples(frames):
    return [b"".join(plane.tobytes() for plane in frame.planes) for frame in frames]


@pytest.fixture(params=["file", "pipe"])
def read(request, tmp_path, monkeypatch):
    """Read bytes as a video, once from a file and once from standard input."""

    def read_bytes(data, **options):
        path = tmp_path / "клип 1.dat"
        path.write_bytes(data)
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        with open_video(path if request.param == "file" else "-", **options) as video:
            frames = list(video)
        assert video.count == (len(frames) if request.param == "file" else None)
        return frames

    return read_bytes


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ("", {"chroma": "420", "fps": 25, "aspect": None, "full_range": False}),
        ("C420mpeg2 A128:117", {"chroma_siting": 0, "aspect": Fraction(128, 117)}),
        ("C420jpeg A0:0 F0:0", {"chroma_siting": 1, "aspect": None, "fps": 25}),
        ("C420paldv", {"chroma_siting": 2}),
        ("Cmono12 XCOLORRANGE=FULL", {"chroma": "400", "bit_depth": 12, "full_range": True}),
        ("XYSCSS=422P10", {"chroma": "422", "bit_depth": 10}),
        (f"X{'x' * 5000} C444p12  F{5 * 10**20 + 1}:{10**19}", {"chroma": "444", "fps": 50}),
    ],
    ids=range(7),
)
def test_y4m_tags(read, tags, expected):
    [frame] = read(f"YUV4MPEG2 H1 {tags} W1\nFRAME Ip Xa\n".encode() + bytes(6), frames=1, note=print)
    assert {name: getattr(frame.format, name) for name in expected} == expected


@pytest.mark.parametrize(("data", "size"), [(CLIP, None), (b"".join(FRAMES), "2x2")])
def test_skip_and_frames(read, data, size):
    assert samples(read(data, size=size, frames=9)) == FRAMES
    assert samples(read(data, size=size, skip=1, frames=1)) == FRAMES[1:2]
    with pytest.raises(SaabError, match="--skip 3 leaves none"):
        read(data, size=size, skip=3)


@pytest.mark.parametrize("missing", [1, 6, 9])
def test_a_cut_y4m_gives_its_whole_frames_and_a_warning(read, missing):
    notes = []
    assert samples(read(CLIP[:-missing], note=notes.append)) == FRAMES[:2]
    assert len(notes) == 1 and "cut off" in notes[0]


def test_interlacing_and_alpha_get_notes(read):
    notes = []
    assert samples(read(b"YUV4MPEG2 W1 H1 F1 It C444alpha\n" + b"FRAME\nyuva" * 2, note=notes.append)) == [b"yuv"] * 2
    assert "interlaced" in notes[0] and "alpha" in notes[1]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (b"", {}, "is empty"),
        (HEADER, {}, "no whole frame"),
        (HEADER[:-1], {}, "header has no end"),
        (b"YUV4MPEG2 W2\n", {}, "number after H"),
        (b"YUV4MPEG2 W99999 H2\n", {}, "over the limit"),
        (b"YUV4MPEG2 W2 H2 C411\n", {}, "C411.*ffmpeg"),
        (b"YUV4MPEG2 W2 H2 Ffast\n", {}, "not a ratio"),
        (CLIP.replace(b"H2", b"H1"), {}, "frame 1 does not start with FRAME.*damaged$"),
        (b"YUV4MPEG2 W1 H1 F1 Cmono10\nFRAME\n\x00\x04", {}, "above the 1023"),
        (CLIP, {"size": "4x4"}, "does not scale"),
        (CLIP, {"pix_fmt": "gray"}, "does not convert"),
        (bytes(100), {}, "--size WxH"),
        (bytes(100), {"size": "20000x2"}, "over the limit"),
        (bytes(176 * 144 * 2), {"size": "qcif"}, "--pix-fmt yuv422p.*--frames 1"),
        (bytes(176 * 144 * 3), {"size": "cif"}, "--size 176x144"),
        (b"\xff" * 12, {"size": "2x2", "pix_fmt": "yuv420p12le"}, "above the 4095"),
        (b"\0\0\0\x20ftypisom", {"size": "2x2"}, "MP4.*yuv4mpegpipe"),
        (b"\0\0\0\x18ftypheic\0\0\0\0mif1heic", {}, "HEIC.*heif-convert"),
        (b"\x93NUMPY", {"size": "2x2"}, "NumPy"),
        (CLIP, {"pix_fmt": "gbrp"}, "holds no RGB"),
        (b"\x1a\x45\xdf\xa3\0\0", {"size": "2x2"}, "MKV"),
        (b"\0\0\0\x01\x40\x01", {"size": "2x2"}, "HEVC"),
        (b"\x1f\x8b\x08\0\0\0", {"size": "2x2"}, "unpack"),
        (b"\0\0\0\x01\0\x79", {"size": "2x2"}, "VVC"),
        (b"version https://git-lfs.github.com/spec/v1\n", {"size": "2x2"}, "Git LFS"),
        (b"<!DOCTYPE html>\n", {}, "web page"),
        (b"\xff\xd8\xff\xf7\0\x0b", {}, "JPEG-LS.*ffmpeg"),
        (CLIP + CLIP, {}, "second Y4M header after 3"),
        (CLIP.replace(b"H2", b"H2 C420 C444"), {}, "both C420 and C444"),
        (CLIP.replace(b"H2", b"H2 XCOLORRANGE=WIDE"), {}, "FULL or LIMITED"),
        (b"YUV4MPEG2 W1 H1 F1 Cmono12 XBITS=11\nFRAME\n\x01\x04", {}, "has 12-bit samples"),
    ],
    ids=range(31),
)
def test_bad_input_is_explained(read, data, options, message):
    with pytest.raises(SaabError, match=message):
        read(data, **options)


def test_frames_inside_a_cut_raw_file_go_on(read):
    assert samples(read(b"".join(FRAMES)[:-1], size=(2, 2), frames=2, note=print)) == FRAMES[:2]


@pytest.mark.parametrize(
    ("data", "size"), [(CLIP.replace(b"H2", b"H1"), None), (b"".join(FRAMES), "4x2")], ids=["y4m", "raw"]
)
def test_one_frame_of_a_file_that_does_not_fit_its_size_gets_a_warning(tmp_path, data, size):
    (tmp_path / "clip").write_bytes(data)
    read_video(tmp_path / "clip", size=size, frames=1, note=(notes := []).append)
    assert len(notes) == 1 and "size" in notes[0]


@pytest.mark.parametrize("options", [{}, {"frames": 1}, {"skip": 1}])
@pytest.mark.parametrize(("colour", "chroma_rows"), [("420p10", 2), ("422p12", 3)])
@pytest.mark.parametrize("count", [1, 2])
def test_chroma_rows_that_ffmpeg_cut_are_named(read, colour, chroma_rows, count, options):
    frame = b"FRAME\n" + bytes(3 * 5 * 2 + 2 * chroma_rows * 5)
    with pytest.raises(SaabError, match=r"a byte short.*even size.*raw video") as error:
        read(f"YUV4MPEG2 W5 H3 F25:1 C{colour}\n".encode() + frame * count, **options)
    assert "--frames" not in str(error.value)


def test_a_missing_rate_gets_a_note_unless_it_is_given(read):
    for fps, count in (None, 1), (50, 0):
        read(CLIP.replace(b" F25:1", b""), fps=fps, note=(notes := []).append)
        assert ["--fps" in note for note in notes] == [True] * count


def test_a_full_range_pix_fmt_labels_only_y4m_that_states_no_range(read):
    assert read(CLIP, pix_fmt="yuvj420p")[0].format.full_range
    with pytest.raises(SaabError, match="limited range"):
        read(CLIP.replace(b"H2", b"H2 XCOLORRANGE=LIMITED"), pix_fmt="yuvj420p")


def test_deep_raw_video_read_as_8_bit_gets_a_note(read):
    notes = []
    read(np.arange(500, 596, dtype="<u2").tobytes(), size="8x8", note=notes.append)
    assert len(notes) == 1 and "yuv420p10le" in notes[0]


def test_options_win_over_the_name(tmp_path):
    path = tmp_path / "clip_8x8_50_10bit_444.yuv"
    path.write_bytes(FRAMES[0])
    [frame] = read_video(path, size="3x2", fps=Fraction(1, 2), pix_fmt="gray")
    assert (str(frame.format), frame.format.fps) == ("3x2 4:0:0 8-bit", 0.5)


def test_damaged_y4m_raises_nothing_but_our_error(read):
    random, refused = np.random.default_rng(3), 0
    for _ in range(300):
        data = bytearray(CLIP.replace(b"H2", b"H2 A1:1 C420"))
        data[random.integers(len(data))] = random.choice([*b"0 9:\n-", 255])
        try:
            read(bytes(data), note=lambda text: None)
        except SaabError:
            refused += 1
    assert 0 < refused < 300


@pytest.mark.parametrize(
    ("stored", "planar"),
    [
        ("nv12", "yuv420p"),
        ("nv21", "yuv420p"),
        ("nv24", "yuv444p"),
        ("p010le", "yuv420p10le"),
        ("yuyv422", "yuv422p"),
        ("uyvy422", "yuv422p"),
        ("yvyu422", "yuv422p"),
        ("y210le", "yuv422p10le"),
        ("yuva420p", "yuv420p"),
        ("yuv422p12be", "yuv422p12le"),
    ],
)
def test_layouts_match_ffmpeg(read, tmp_path, ffmpeg, stored, planar):
    def convert(data, source, target):
        command = f"-v error -f rawvideo -s 16x6 -pix_fmt {source} -i - -f rawvideo -pix_fmt {target} -".split()
        return subprocess.run([ffmpeg, *command], input=data, capture_output=True, check=True).stdout

    original = convert(np.random.default_rng(4).bytes(16 * 6 * 3), "rgb24", planar)
    data = convert(original, planar, stored)
    frames = read(data, size="16x6", pix_fmt=stored, note=lambda text: None)
    assert samples(frames) == [original]
    write_video(tmp_path / f"out.{stored}", frames)
    assert (tmp_path / f"out.{stored}").read_bytes() == data


def test_real_samples_match_ffmpeg(shared_data, ffmpeg):
    for path in sorted((shared_data / "formats").iterdir()):
        if path.suffix == ".y4m":
            expected = subprocess.check_output([ffmpeg, "-v", "error", "-i", path, "-f", "rawvideo", "-"])
        else:
            expected = path.read_bytes()
        assert b"".join(samples(read_video(path, note=lambda text: None))) == expected, path.name


def test_blank_lines_may_end_a_y4m(read):
    assert samples(read(CLIP + b"\n \r\n\n")) == FRAMES
