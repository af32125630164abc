import pytest

from saabcodec import VideoFormat
from saabcodec.hevc.headers.levels import LEVEL_UNLIMITED, choose_level, max_bit_rate


@pytest.mark.parametrize(
    ("chroma", "depth", "kbps"),
    [("420", 8, 22_000), ("420", 10, 22_000), ("420", 11, 66_000), ("400", 8, 14_660), ("422", 8, 73_320)],
)
def test_the_bit_rate_of_1080p50_follows_the_profile(chroma, depth, kbps):
    format = VideoFormat(1920, 1080, chroma, depth, fps=50)
    assert max_bit_rate(format, choose_level(1920, 1080, format.fps)) == 1000 * kbps
    assert max_bit_rate(format, LEVEL_UNLIMITED) is None
