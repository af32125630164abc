from fractions import Fraction

import numpy as np
import pytest

from saabcodec import Frame, SaabError, VideoFormat


def test_chroma_of_odd_sizes_rounds_up():
    assert VideoFormat(5, 3).plane_shapes == ((3, 5), (2, 3), (2, 3))
    assert VideoFormat(5, 3, "422", 10).frame_bytes == 2 * (15 + 9 + 9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"width": 0}, "empty"),
        ({"width": 16385}, "over the limit"),
        ({"width": 16384, "height": 16384}, "over the limit"),
        ({"height": 2.0}, "integer"),
        ({"chroma": 420}, "strings"),
        ({"bit_depth": 16}, "8 to 12"),
        ({"fps": 0}, "positive"),
        ({"aspect": float("nan")}, "positive"),
    ],
)
def test_bad_formats_are_refused(change, message):
    with pytest.raises(SaabError, match=message):
        VideoFormat(**{"width": 8, "height": 8} | change)


def test_fractions_shrink_to_what_a_stream_carries():
    format = VideoFormat(8, 8, fps=Fraction(3 * 10**20 + 1, 1001 * 10**16), aspect=Fraction(10**9))
    assert (format.fps, format.aspect) == (Fraction(30000, 1001), 65535)


@pytest.mark.parametrize("planes", [[], [np.zeros((2, 4), np.uint8)], [np.zeros((4, 2))], [[[0, 0]] * 4]])
def test_planes_must_match_the_format(planes):
    with pytest.raises(SaabError, match="plane"):
        Frame(planes, VideoFormat(2, 4, "400"))


def test_range_check_finds_the_first_value_too_large():
    plane = np.full((1, 1), 1023, np.uint16)
    Frame((plane,), VideoFormat(1, 1, "400", 10)).check_range()
    with pytest.raises(SaabError, match="1024, above the 1023"):
        Frame((plane + 1,), VideoFormat(1, 1, "400", 10)).check_range()
