"""The encoder's reconstruction against saabdec and, for dct streams, against ffmpeg."""

import random
import subprocess
from fractions import Fraction

import pytest
from content import extreme_frame, mixed_frames
from peers import by_ffmpeg, raw
from synthetic import random_kernels

from saabcodec import SaabError, VideoFormat, read_video
from saabdec import decode
from saabenc import Options, encode_frames
from saabenc.hevc.presets import PRESET_NAMES, TOOLS


def round_trip(frames, ffmpeg=None, **options):
    coded = list(encode_frames(frames, Options(**options)))
    stream, recon = b"".join(frame.data for frame in coded), raw(frame.recon for frame in coded)
    decoded = list(decode(stream, None if isinstance(options.get("kernels"), str) else options.get("kernels")))
    assert raw(decoded) == recon
    assert [frame.format for frame in decoded] == [frame.format for frame in frames]
    if ffmpeg:
        assert by_ffmpeg(ffmpeg, stream) == recon
    return coded


@pytest.mark.parametrize("preset", PRESET_NAMES)
def test_every_qp_plays_in_ffmpeg(ffmpeg, preset):
    frames, coded = mixed_frames(VideoFormat(88, 72)), []
    for qp in range(52):
        coded += round_trip(frames, qp=qp, preset=preset, strategy="dct")
    assert by_ffmpeg(ffmpeg, b"".join(frame.data for frame in coded)) == raw(frame.recon for frame in coded)


@pytest.mark.parametrize("preset", ["paper", "slow"])
@pytest.mark.parametrize("size", [(2, 2), (2, 130), (130, 2), (8, 8), (66, 34), (4400, 4)])
def test_tiny_and_thin_pictures(ffmpeg, preset, size):
    frames = [extreme_frame(VideoFormat(*size), seed) for seed in range(2)]
    round_trip(frames, ffmpeg, preset=preset, strategy="dct")
    round_trip(frames, preset=preset)


@pytest.mark.parametrize("chroma", ["400", "420", "422", "444"])
@pytest.mark.parametrize("size", [(1, 1), (1, 9), (33, 1), (35, 17)])
def test_odd_sizes_come_back_exactly(chroma, size):
    assert round_trip([extreme_frame(VideoFormat(*size, chroma))])[0].recon.planes[0].shape == size[::-1]


@pytest.mark.parametrize(("qp", "bit_depth"), [(0, 8), (0, 12), (51, 12)])
def test_extreme_levels(ffmpeg, qp, bit_depth):
    frames = [extreme_frame(VideoFormat(64, 64, "444", bit_depth))]
    round_trip(frames, ffmpeg, qp=qp, preset="slow", strategy="dct")
    round_trip(frames, qp=qp, preset="slow", strategy="I")


def random_case(seed):
    rng = random.Random(seed)
    size = 2 * rng.randint(1, 100), 2 * rng.randint(1, 70)
    format = VideoFormat(*size, rng.choice(["400", "420", "422", "444"]), rng.choice([8, 10, 12]))
    tools = {name: rng.choice(tool.choices or (False, True)) for name, tool in TOOLS.items() if rng.random() < 0.3}
    if tools.get("min_tu") == 8:
        tools["min_cu"] = 16
    options = {"qp": rng.randint(0, 51), "preset": rng.choice(PRESET_NAMES), "wavefronts": rng.random() < 0.3}
    return mixed_frames(format, 2), options | {"tools": tools}


@pytest.mark.parametrize("seed", range(120))
def test_random_dct_streams_play_in_ffmpeg(ffmpeg, seed):
    frames, options = random_case(seed)
    round_trip(frames, ffmpeg, strategy="dct", **options)


@pytest.mark.parametrize("seed", range(1000, 1060))
def test_random_learned_streams(seed):
    frames, options = random_case(seed)
    kernels = ("paper", "default", random_kernels(), random_kernels(contexts=False))[seed % 4]
    round_trip(frames, strategy=("I", "II", "III")[seed % 3], kernels=kernels, **options)


@pytest.mark.parametrize("preset", PRESET_NAMES)
@pytest.mark.parametrize("strategy", ["I", "II", "III"])
def test_learned_streams_use_kernels_and_show_nothing_in_ffmpeg(ffmpeg, preset, strategy):
    [coded] = round_trip(mixed_frames(VideoFormat(96, 96)), preset=preset, strategy=strategy)
    assert 0 < coded.learned_blocks <= coded.coded_blocks <= coded.luma_blocks
    command = [ffmpeg, "-f", "hevc", "-i", "-", "-f", "rawvideo", "-"]
    assert subprocess.run(command, input=coded.data, capture_output=True).stdout == b""


def test_the_format_travels_and_may_change():
    first = VideoFormat(32, 16, "422", 10, Fraction(30000, 1001), Fraction(128, 117), True, matrix=1)
    round_trip(mixed_frames(first) + mixed_frames(VideoFormat(16, 32, chroma_siting=2)))


def test_embedded_kernels_come_once_and_need_no_folder():
    frames = mixed_frames(VideoFormat(48, 48), 2)
    coded = list(encode_frames(frames, Options(kernels=random_kernels(sizes=(4, 8)), embed_kernels=True)))
    assert raw(decode(coded[0].data + coded[1].data)) == raw(frame.recon for frame in coded)
    with pytest.raises(SaabError, match="needs the kernels"):
        next(decode(coded[1].data))


@pytest.mark.parametrize("preset", ["paper", "fast"])
@pytest.mark.parametrize("clip", ["BasketballPass_416x240_50.yuv", "RaceHorses_832x448_30.yuv"])
def test_real_clips(shared_data, ffmpeg, preset, clip):
    frames = read_video(shared_data / "eval" / clip, frames=1)
    round_trip(frames, ffmpeg, preset=preset, strategy="dct")
    round_trip(frames, preset=preset)
