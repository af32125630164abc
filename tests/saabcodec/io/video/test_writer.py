from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from saabcodec import Frame, SaabError, VideoFormat, read_video, video_writer, write_video


def noise(format):
    """A frame whose planes are views into wider arrays, as a decoder's are."""
    random = np.random.default_rng(5)
    wide = [random.integers(format.max_sample + 1, size=(rows, columns + 3)) for rows, columns in format.plane_shapes]
    return Frame(tuple(plane.astype(format.dtype)[:, :-3] for plane in wide), format)


@pytest.mark.parametrize("depth", range(8, 13))
@pytest.mark.parametrize("chroma", ["400", "420", "422", "444"])
def test_y4m_keeps_samples_and_format(tmp_path, chroma, depth):
    siting = 2 if (chroma, depth) == ("420", 8) else 0
    frame = noise(VideoFormat(5, 3, chroma, depth, Fraction(30000, 1001), Fraction(4, 3), True, siting))
    write_video(tmp_path / "out.Y4M", [frame, frame])
    _, back = read_video(tmp_path / "out.Y4M")
    assert back.format == frame.format
    assert all(map(np.array_equal, back.planes, frame.planes))


@pytest.mark.parametrize("name", ["out_5x3.yuv", "out_5x3.nv12"])
def test_raw_output_reads_back(tmp_path, name):
    frame = noise(VideoFormat(5, 3))
    write_video(tmp_path / name, [frame])
    assert all(map(np.array_equal, read_video(tmp_path / name)[0].planes, frame.planes))


@pytest.mark.filterwarnings("ignore:.*changes from")
def test_raw_video_and_numbered_pictures_may_change_format(tmp_path):
    frames = [noise(VideoFormat(4, 4)), noise(VideoFormat(2, 2, "400", 10))]
    write_video(tmp_path / "out.yuv", frames)
    write_video(tmp_path / "%02d.png", frames)
    assert (tmp_path / "out.yuv").stat().st_size == 24 + 8
    assert sorted(path.name for path in tmp_path.iterdir()) == ["01.png", "02.png", "out.yuv"]


@pytest.mark.parametrize(("name", "message"), [("a.y4m", "changes from 4x4"), ("a.png", "a_%04d"), ("a.mp4", "ffmpeg")])
def test_what_an_output_cannot_hold_leaves_no_file(tmp_path, name, message):
    with pytest.raises(SaabError, match=message):
        write_video(tmp_path / name, [noise(VideoFormat(4, 4)), noise(VideoFormat(2, 2))])
    assert not list(tmp_path.iterdir())


def test_an_interrupted_sequence_leaves_no_picture(tmp_path):
    with pytest.raises(KeyboardInterrupt), video_writer(tmp_path / "%d.png") as writer:
        writer.write(noise(VideoFormat(4, 4)))
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


def test_no_frames_replace_nothing(tmp_path):
    (tmp_path / "out.y4m").write_text("old")
    write_video(tmp_path / "out.y4m", [])
    assert (tmp_path / "out.y4m").read_text() == "old"


def notes_on_writing(path, *formats):
    with video_writer(path, note=(notes := []).append) as writer:
        for format in formats:
            writer.write(noise(format))
    return notes


@pytest.mark.parametrize("name", ["out.y4m", "out.yuv"])
@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"full_range": True}, "range changes from limited to full"),
        ({"fps": 50}, "rate changes from 25 to 50"),
        ({"aspect": 2}, "aspect changes from unknown to 2"),
        ({"chroma_siting": 1}, "siting changes from 0 to 1"),
        ({"matrix": 1}, "matrix changes from 2 to 1"),
        ({"primaries": 1}, "primaries changes from 2 to 1"),
        ({"transfer": 1}, "transfer changes from 2 to 1"),
    ],
)
def test_a_change_in_mid_stream_gets_one_note(tmp_path, name, change, said):
    first = VideoFormat(4, 4)
    [note] = notes_on_writing(tmp_path / name, first, first, *[replace(first, **change), first] * 2)
    assert f"{said} at frame 2" in note


def test_a_change_of_size_in_raw_video_gets_a_note(tmp_path):
    [note] = notes_on_writing(tmp_path / "out.yuv", VideoFormat(4, 4), VideoFormat(2, 2))
    assert "4x4" in note and "2x2" in note


@pytest.mark.parametrize("labels", [{"primaries": 9}, {"transfer": 8}, {"chroma_siting": 2, "bit_depth": 10}])
def test_labels_that_y4m_loses_are_named(tmp_path, labels):
    [note] = notes_on_writing(tmp_path / "out.y4m", VideoFormat(4, 4, **labels))
    assert "{} {}".format(*next(iter(labels.items()))).replace("_", " ") in note


def test_pictures_left_from_a_longer_sequence_are_named(tmp_path):
    assert notes_on_writing(tmp_path / "%d.png", *[VideoFormat(4, 4)] * 3) == []
    [note] = notes_on_writing(tmp_path / "%d.png", *[VideoFormat(4, 4)] * 2)
    assert "1 older" in note and "3.png" in note
