"""A QP for each 16x16 block, against ffmpeg and the decoder's list of blocks."""

import numpy as np
import pytest
from content import mixed_frames, photograph
from peers import by_ffmpeg, raw

from saabcodec import VideoFormat
from saabdec.api import decode_pictures
from saabenc import Options
from saabenc.hevc.codec import HevcEncoder


def random_qps(format, seed):
    """Patches of 16, 32 and 64 samples, with jumps over the whole range."""
    random = np.random.default_rng(seed)
    y, x = np.indices((-(-format.height // 16), -(-format.width // 16)))
    coarse = random.integers(3, size=(8, 8))[y >> 2, x >> 2]
    return random.choice([0, 1, 20, 24, 25, 26, 27, 37, 45, 51], (32, 32))[y >> coarse << coarse, x >> coarse << coarse]


@pytest.mark.parametrize("wavefronts", [False, True])
@pytest.mark.parametrize(
    ("chroma", "depth", "preset"),
    [("420", 8, "slow"), ("422", 10, "ultrafast"), ("444", 12, "medium"), ("400", 8, "paper")],
)
def test_blocks_have_their_qps_and_ffmpeg_agrees(ffmpeg, chroma, depth, preset, wavefronts):
    format, stream, recon = VideoFormat(264, 150, chroma, depth), b"", b""
    encoder = HevcEncoder(Options(preset=preset, strategy="dct", wavefronts=wavefronts))
    for seed, frame in enumerate(mixed_frames(format, 3)):
        qps, qp = random_qps(format, seed), 25 * seed
        coded = encoder.encode(frame, qp, (qps - qp).astype(np.int8), 2)
        [decoded] = decode_pictures(coded.data, inspect=True)
        rows = decoded.blocks.table[(decoded.blocks.table["plane"] == "y") & (decoded.blocks.table["nonzero"] > 0)]
        assert (rows["qp"] == np.minimum(qps, 49 if depth == 12 else 51)[rows["y"] // 16, rows["x"] // 16]).all()
        assert raw([decoded.frame]) == raw([coded.recon])
        stream, recon = stream + coded.data, recon + raw([coded.recon])
    assert by_ffmpeg(ffmpeg, stream) == recon


def test_one_offset_everywhere_is_like_that_qp():
    encoder, frame = HevcEncoder(Options(preset="fast")), photograph()
    plain, zeros, moved = (
        encoder.encode(frame, qp, offset if offset is None else np.full((16, 16), offset, np.int8), 1)
        for qp, offset in ((30, None), (30, 0), (27, 3))
    )
    assert zeros.data == plain.data
    assert len(moved.data) == pytest.approx(len(plain.data), rel=0.02)
    assert moved.squared_error[0] == pytest.approx(plain.squared_error[0], rel=0.02)
    assert next(decode_pictures(moved.data)).frame.planes[0].tobytes() == moved.recon.planes[0].tobytes()
