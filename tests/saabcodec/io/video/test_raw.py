"""Raw layouts as their names give them, in and out."""

import subprocess

import numpy as np
import pytest

from saabcodec import Frame, SaabError, VideoFormat, read_video, video_writer
from saabcodec.io.video.colour import frame_to_pixels

ROWS, COLUMNS = np.indices((12, 16))
RGB = np.dstack([200 - 3 * ROWS, 90 + 4 * COLUMNS, 10 + ROWS + COLUMNS]).astype(np.uint8)
GBR = Frame([RGB[..., 1], RGB[..., 2], RGB[..., 0]], VideoFormat(16, 12, "444", full_range=True, matrix=0))
YUV = Frame([RGB[..., 0], RGB[::2, ::2, 1], RGB[::2, ::2, 2]], VideoFormat(16, 12))
PLANAR_YUV = b"".join(plane.tobytes() for plane in YUV.planes)


@pytest.fixture
def read(tmp_path):
    def read_named(name, data, **options):
        notes = []
        (tmp_path / name).write_bytes(data)
        return read_video(tmp_path / name, note=notes.append, **options), " ".join(notes)

    return read_named


@pytest.fixture
def write(tmp_path):
    def write_named(name, frame):
        notes = []
        with video_writer(tmp_path / name, note=notes.append) as writer:
            writer.write(frame)
        return (tmp_path / name).read_bytes(), " ".join(notes)

    return write_named


def same(first, second):
    return first.format == second.format and all(map(np.array_equal, first.planes, second.planes))


def by_ffmpeg(ffmpeg, data, reading, pix_fmt):
    command = [ffmpeg, *f"-v error {reading} -i - -f rawvideo -pix_fmt {pix_fmt} -".split()]
    return subprocess.run(command, input=data, capture_output=True, check=True).stdout


@pytest.mark.parametrize("layout", ["rgb24", "bgr24", "rgba", "abgr", "bgr0", "0rgb", "gbrp", "gbrap"])
def test_rgb_layouts_match_ffmpeg(read, write, ffmpeg, layout):
    [frame], notes = read(
        f"a_16x12_{layout}.rgb", by_ffmpeg(ffmpeg, RGB.tobytes(), "-f rawvideo -s 16x12 -pix_fmt rgb24", layout)
    )
    assert same(frame, GBR)
    assert ("alpha" in notes) == ("a" in layout)
    written, _ = write(f"out.{layout}", frame)
    assert by_ffmpeg(ffmpeg, written, f"-f rawvideo -s 16x12 -pix_fmt {layout}", "rgb24") == RGB.tobytes()


def test_48_bit_rgb_becomes_12_bits_a_channel(read, write):
    data = np.array([65535, 0, 32776], ">u2").tobytes()
    [frame], notes = read("a_1x1.rgb48be", data)
    assert [plane.item() for plane in frame.planes] == [0, 2048, 4095] and "12 bits" in notes
    assert write("out.rgb48be", frame)[0] == data


@pytest.mark.parametrize("pixels", [RGB, RGB[..., [1, 1, 1]]], ids=["colour", "grey"])
@pytest.mark.parametrize(("axes", "word"), [((2, 0, 1), "planes of R, G, B"), ((0, 1, 2), "packed")])
def test_a_bare_rgb_file_is_planar_or_packed_as_its_samples_show(read, pixels, axes, word):
    [_, frame], notes = read("a_16x12_60_8bit.rgb", bytes(pixels.size) + pixels.transpose(axes).tobytes())
    assert np.array_equal(frame_to_pixels(frame, np.uint8), pixels) and word in notes


def test_deep_planar_rgb_comes_back_as_it_was(read, write):
    data = (RGB.transpose(2, 0, 1).astype("<u2") * 4 + 1).tobytes()
    [frame], _ = read("a_16x12_24_10bit_444.rgb", data)
    assert (frame.format.bit_depth, frame.format.matrix) == (10, 0)
    assert write("out.rgb", frame)[0] == data
    packed, notes = write("out.rgb24", frame)
    assert packed == RGB.tobytes() and "8 bits" in notes


def test_yuv_is_converted_for_an_rgb_output(write):
    assert write("out.rgb24", YUV)[0] == frame_to_pixels(YUV, np.uint8).tobytes()


def test_rgb_is_converted_for_y4m_and_named_in_yuv(write, ffmpeg):
    data, notes = write("out.y4m", GBR)
    shown = np.frombuffer(by_ffmpeg(ffmpeg, data, "-f yuv4mpegpipe", "rgb24"), np.uint8)
    assert np.abs(shown - RGB.ravel().astype(int)).max() <= 2 and "converted" in notes
    data, notes = write("out.yuv", GBR)
    assert data == b"".join(plane.tobytes() for plane in GBR.planes) and "G, B and R" in notes


@pytest.mark.parametrize(("chroma", "pix_fmt"), [("420", "yuv420p12le"), ("400", "gray12le")])
def test_ffmpeg_reads_11_bit_y4m(write, ffmpeg, chroma, pix_fmt):
    format = VideoFormat(16, 12, chroma, 11)
    planes = [plane.astype("<u2") * 8 + 5 for plane in YUV.planes[: len(format.plane_shapes)]]
    data, _ = write("out.y4m", Frame(planes, format))
    assert by_ffmpeg(ffmpeg, data, "-f yuv4mpegpipe", pix_fmt) == b"".join((2 * plane).tobytes() for plane in planes)


@pytest.mark.parametrize(
    "ending",
    "_yuv420sp.yuv _yuv411p.yuv _411.yuv _yuv440p10le.yuv _v210.yuv _rgb565le.raw _bayer.raw _nv12mt.yuv "
    "_yuv420p10sp.yuv _ayuv.yuv _vyu444.yuv _uyva.yuv _semiplanar.yuv _packed.yuv .v210 .foo".split(),
)
def test_an_unknown_layout_is_refused_by_name(read, write, ending):
    word = ending[1:].split(".")[0]
    with pytest.raises(SaabError, match=f"{word} (by its name|is not a known).*--pix-fmt"):
        read(f"a_16x12{ending}", PLANAR_YUV)
    assert same(read(f"a_16x12{ending}", PLANAR_YUV, pix_fmt="yuv420p")[0][0], YUV)
    with pytest.raises(SaabError, match=f"{word} is not a format"):
        write(f"b_16x12{ending}", YUV)


@pytest.mark.parametrize("name", ["out.nv24", "out_p010.yuv", "out.gray", "out.yuv420p10le", "out.yuv444p"])
def test_an_output_layout_must_fit_the_frame(write, name):
    with pytest.raises(SaabError, match="cannot hold a 16x12 4:2:0 8-bit"):
        write(name, YUV)


@pytest.mark.parametrize(
    "name", ["out", "out.raw", "out_29.97fps", "tmp.x7GhQ2kLp0", "out.i420", "out_16x12_8bit_420.yuv", "kinect_rgb.yuv"]
)
def test_plain_names_give_planar_yuv(write, name):
    assert write(name, YUV) == (PLANAR_YUV, "")


def test_a_misleading_output_name_gets_a_note(write):
    data, notes = write("out_16x12_10bit.yuv", YUV)
    assert data == PLANAR_YUV and "holds yuv420p" in notes


def test_p010_in_the_low_bits_is_refused_with_a_mend(read):
    deep = [plane.astype("<u2") * 4 for plane in YUV.planes]
    data = deep[0].tobytes() + np.dstack(deep[1:]).tobytes()
    with pytest.raises(SaabError, match=r"low 10 bits.*p010lsb"):
        read("a_16x12_P010.yuv", data)
    [frame], _ = read("a_16x12_P010.yuv", data, pix_fmt="p010lsb")
    assert all(map(np.array_equal, frame.planes, deep))


def test_a_bare_10_is_the_depth_only_if_the_samples_agree(read):
    deep = (np.frombuffer(PLANAR_YUV, np.uint8).astype("<u2") * 4).tobytes()
    [frame], _ = read("a_16x12p_50_10_709.yuv", deep)
    assert frame.format == VideoFormat(16, 12, "420", 10, 50, matrix=1, primaries=1, transfer=1)
    assert [frame.format.bit_depth for frame in read("a_16x12_50_10.yuv", PLANAR_YUV * 2)[0]] == [8, 8]


def test_unnamed_interleaving_gets_a_note(read):
    chroma = np.dstack([RGB[..., 1], RGB[..., 2]])
    assert "nv24" in read("a_16x12_444.yuv", RGB[..., 0].tobytes() + chroma.tobytes())[1]
    assert "packed" in read("a_16x12_422.yuv", chroma.tobytes())[1]
    assert "packed" in read("a_16x12.yuv", RGB.tobytes())[1]
    noisy = np.dstack([np.random.default_rng(1).integers(256, size=(12, 16), dtype=np.uint8), RGB[..., 0]])
    assert "16-bit" in read("a_16x12_400.yuv", noisy.tobytes())[1]
    assert read("a_16x12_444.yuv", RGB.transpose(2, 0, 1).tobytes())[1] == ""


@pytest.mark.parametrize("name", ["a_32x24_30_to_16x12.yuv", "a_16x12_30_from_32x24.yuv", "a_16x12_cif.yuv"])
def test_of_two_sizes_the_samples_choose_and_a_note_says_so(read, name):
    frames, notes = read(name, PLANAR_YUV * 4)
    assert len(frames) == 4 and "read as 16x12" in notes
    assert read(name, PLANAR_YUV * 4, size="32x24")[1] == ""


@pytest.mark.parametrize(
    ("ending", "said", "option"),
    [
        ("60fps_to_30fps", "at 60 fps", {"fps": 30}),
        ("60_to_30fps", "at 30 fps", {"fps": 30}),
        ("300", "at 300 fps", {"fps": 30}),
        ("8bit_50", "at 25 fps", {"fps": 50}),
        ("8bit_from_10bit", "also says 10bit", {"pix_fmt": "yuv420p"}),
        ("420_from_444", "also says 444", {"pix_fmt": "yuv420p"}),
        ("nv12_to_nv21", "also says nv21", {"pix_fmt": "nv21"}),
    ],
)
def test_a_name_that_leaves_a_doubt_gets_a_note_unless_an_option_settles_it(read, ending, said, option):
    assert said in read(f"a_16x12_{ending}.yuv", PLANAR_YUV)[1]
    assert read(f"a_16x12_{ending}.yuv", PLANAR_YUV, **option)[1] == ""


@pytest.mark.parametrize(
    ("ending", "labels"),
    [("pq_709_ct2020", (9, 9, 16, False)), ("hlg", (2, 2, 18, False)), ("709_fullrange", (1, 1, 1, True))],
)
def test_colour_words(read, ending, labels):
    format = read(f"a_16x12p_50_{ending}_420.yuv", PLANAR_YUV)[0][0].format
    assert (format.matrix, format.primaries, format.transfer, format.full_range) == labels


def test_an_output_named_for_another_size_gets_a_note(write):
    assert "holds frames of 16x12" in write("out_32x24.yuv", YUV)[1]
