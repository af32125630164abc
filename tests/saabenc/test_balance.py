"""The chroma QP offsets that `slow` chooses for each picture."""

import numpy as np
import pytest
from content import photograph
from peers import by_ffmpeg, raw

from saabcodec import Frame, VideoFormat
from saabcodec.depths import at_depth
from saabdec import decode
from saabenc import Options, encode, encode_frames
from saabenc.hevc.balance import MAX_OFFSET, chroma_offsets
from saabtrain.tuning.curves import mean_bd_rates, rd_point


def uneven(chroma="420", size=192):
    """Cb is a faint picture, and Cr is noise."""
    side = size // 2 if chroma == "420" else size
    faint = photograph("coffee", side).planes[0] // 8 + 110
    noise = np.random.default_rng(0).normal(128, 6, (side, side)).astype(np.uint8)
    return Frame([photograph("astronaut", size).planes[0], faint, noise], VideoFormat(size, size, chroma))


def test_a_clean_plane_gets_a_finer_quantiser_and_a_noisy_one_keeps_its_own():
    assert chroma_offsets(uneven(), 30) == (-MAX_OFFSET, 0)
    assert chroma_offsets(at_depth(uneven(), 12), 30) == (-MAX_OFFSET, 0)


def test_grey_tiny_and_444_pictures_get_none():
    grey = Frame([uneven().planes[0], *[np.full((96, 96), 128, np.uint8)] * 2], VideoFormat(192, 192))
    assert {chroma_offsets(frame, 30) for frame in (grey, uneven(size=14), uneven("444"), photograph())} == {(0, 0)}


@pytest.mark.parametrize("strategy", ["dct", "III"])
def test_the_anchor_and_the_kernels_both_gain_in_yuv(strategy):
    def curve(balances):
        settings = {"preset": "fast", "strategy": strategy, "tools": {"chroma_balance": balances}}
        coded = (next(encode_frames([uneven()], Options(qp=qp, **settings))) for qp in (22, 27, 32, 37))
        return np.array([list(map(rd_point, coded))])

    assert mean_bd_rates(curve(False), curve(True))[1] < -2


def test_only_slow_balances_unasked():
    def is_plain(preset):
        return encode([uneven()], Options(preset=preset)) == encode(
            [uneven()], Options(preset=preset, tools={"chroma_balance": False})
        )

    assert [is_plain(preset) for preset in ("paper", "medium", "slow")] == [True, True, False]


@pytest.mark.parametrize("depth", [8, 12])
def test_offsets_decode_alike_at_the_ends_of_the_qp_range(ffmpeg, depth):
    frame, qp_map = at_depth(uneven(size=64), depth), np.resize([0, -51, 51, 3, -20], (4, 4))
    settings = {"preset": "slow", "strategy": "dct", "qp_map": qp_map}
    coded = [next(encode_frames([frame], Options(qp=qp, **settings))) for qp in (0, 2, 30, 51)]
    stream, recon = b"".join(each.data for each in coded), raw(each.recon for each in coded)
    assert raw(decode(stream)) == recon == by_ffmpeg(ffmpeg, stream)
