import pytest
from content import mixed_frames

from saabcodec import VideoFormat
from saabeval.bench.cores import Stretch, foretell, speed_up

READING = Stretch(0, 0, ())


def test_the_speed_up_is_bound_by_cores_order_and_the_gil():
    side_by_side = [READING, *[Stretch(0, 1, (0,))] * 8]
    assert [speed_up([side_by_side], cores) for cores in (1, 2, 16)] == [1, 2, 8]
    chain = [READING, Stretch(0, 1, (0,)), Stretch(0, 1, (1,))]
    assert (speed_up([chain], 16), speed_up([chain] * 32, 16)) == (1, 16)
    assert speed_up([[READING, Stretch(1, 3, (0,))]] * 1000, 64) == pytest.approx(4, abs=0.02)


def test_a_real_trace_has_the_wavefront_and_the_frames():
    rows = {row["name"]: row for row in foretell(mixed_frames(VideoFormat(384, 256)), "fast")}
    picture, clip = rows["encoding one picture"], rows["encoding 128 frames"]
    assert 1.1 < picture["64"] < 4 < clip["64"]
    assert 0 < clip["python"] < 50
    assert rows["decoding 128 frames"]["2"] > rows["decoding one picture"]["2"] > 1
