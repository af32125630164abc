"""saabdec against other decoders, on other encoders' streams."""

import hashlib
from dataclasses import replace
from itertools import pairwise

import pytest
from peers import by_ffmpeg, raw, until_error, x265_stream
from synthetic import Options, synthesize

from saabcodec import UnsupportedError, VideoFormat
from saabcodec.common.nal import NalType
from saabdec import decode
from saabdec.api import decode_pictures

SHARED_INTRA = ["HM_BasketballPass_AI_qp32", "heif_B001", "heif_B007", "heif_B027", "heif_B028", "heif_B029"]
X265_OPTIONS = [
    "qp=30",
    "qp=0 tskip=true hash=3",
    "qp=51 ctu=32 hash=0",
    "preset=ultrafast qp=25",
    "preset=veryslow qp=27 tu-intra-depth=4 tskip=true",
    "ctu=16 max-tu-size=8 qp=35",
    "ctu=32 min-cu-size=16 signhide=0 strong-intra-smoothing=0 sao=0",
    "crf=25 aq-mode=2 aq-strength=3 qg-size=8 ctu=32 wpp=true",
    "crf=30 aq-mode=1 qg-size=64 wpp=0 cbqpoffs=-7 crqpoffs=9",
    "slices=3 ctu=16 wpp=true",
    "scaling-list=default qp=20 tskip=true",
    "lossless=true",
    "cu-lossless=true qp=4 preset=slow",
    "deblock=-3,4 constrained-intra=true",
    "deblock=false",
    "info=true aud=true hrd=true vbv-bufsize=900 vbv-maxrate=900 sar=5 repeat-headers=true",
]
TILES = ((1, 3), (2,))
SYNTHETIC = [
    Options(144, 112, log2_ctu=6, log2_min_cu=4, log2_min_tu=3),
    Options(window=(1, 2, 3, 4), max_level=32000),
    Options(32, 32, orders=(0, 3, 1, 2, 7, 5, 12, 18, 17), hidden=(5,)),
    Options(chroma="422", bit_depth=10, pcm=True, qp_delta_depth=1),
    Options(bit_depth=10, log2_ctu=6, qp_delta_depth=3),
    Options(bit_depth=12),
    Options(scaling_lists="pps", transform_skip=True),
    Options(scaling_lists="sps", chroma="444"),
    Options(lossless=True, pcm=True, pcm_unfiltered=True, sao=False),
    Options(tiles=TILES),
    Options(tiles=TILES, across_tiles=False, qp_delta_depth=1),
    Options(slice_chance=0.3, across_slices=False),
    Options(slice_chance=0.3, across_slices=None, sao=False),
    Options(slice_chance=0.3, dependent_slices=True, qp_delta_depth=1),
    Options(slice_chance=0.3, dependent_slices=True, wavefronts=True),
    Options(slice_chance=0.3, dependent_slices=True, tiles=TILES),
    Options(chroma="422", range_tools=True, transform_skip=True, max_level=300),
    Options(chroma="444", range_tools=True, transform_skip=True, log2_max_skip=5, scaling_lists="default"),
    Options(chroma="444", no_smoothing=True),
    Options(chroma="444", cross_component=True, lossless=True, transform_skip=True),
    Options(chroma="422", chroma_qp_lists=True, qp_delta_depth=1),
]
# ffmpeg decodes these differently (see docs/decoder.md). The MD5s are those of libde265 1.0.11's output.
BY_LIBDE265 = {
    Options(bit_depth=12, qp_delta_depth=2, sao=False): "269b9b54ef8082d3006f26b522a0295f",
    Options(log2_ctu=4, log2_max_tu=4): "af5addc4d96d0fcdd9345b6cf4c03aab",
    Options(lossless=True, pcm=True, pcm_unfiltered=True): "91d3b2d7065b52e46b110948aa97c42b",
    Options(slice_chance=0.3, across_slices=None, chroma="444"): "1616a12eaa7fcf1b52068e0acdb9f8fb",
    Options(slice_chance=0.3, slice_deblocking=True): "a79ba3467c08972d9c394c5fb7bad41f",
    Options(chroma="444", range_tools=True, lossless=True): "c1d5f4d237207a7aac6c417107c15409",
}


@pytest.mark.parametrize("name", SHARED_INTRA)
def test_shared_streams(ffmpeg, shared_data, name):
    path = shared_data / "streams" / f"{name}.265"
    assert raw(decode(path)) == by_ffmpeg(ffmpeg, path.read_bytes())


def test_hm_streams_give_hm_s_own_reconstruction(shared_data):
    folder = shared_data / "streams" / "hm"
    lines = [line.split() for line in (folder / "MANIFEST").read_text().splitlines() if not line.startswith("#")]
    found = {path.name: hashlib.md5(raw(decode(path))).hexdigest() for path in folder.glob("*.265")}
    assert found and found == {name: md5 for md5, name, *_ in lines}


def test_a_stream_with_p_pictures_gives_its_intra_one(ffmpeg, shared_data):
    stream = (shared_data / "streams" / "xk265_BlowingBubbles_IP_qp20.265").read_bytes()
    frames, error = until_error(stream)
    assert len(frames) == 1 and by_ffmpeg(ffmpeg, stream).startswith(raw(frames))
    assert isinstance(error, UnsupportedError)


@pytest.mark.parametrize("options", X265_OPTIONS)
def test_x265_options(ffmpeg, options):
    stream = x265_stream(ffmpeg, options)
    assert raw(decode(stream)) == by_ffmpeg(ffmpeg, stream)


@pytest.mark.parametrize("bit_depth", [8, 10, 12])
@pytest.mark.parametrize("chroma", ["400", "420", "422", "444"])
def test_x265_formats(ffmpeg, chroma, bit_depth):
    format = VideoFormat(150, 70, chroma, bit_depth)
    stream = x265_stream(ffmpeg, "crf=18 tskip=true tu-intra-depth=3", format)
    frames = list(decode(stream))
    assert frames[0].format.plane_shapes == format.plane_shapes
    assert raw(frames) == by_ffmpeg(ffmpeg, stream)


def test_x265_crc(ffmpeg):
    (picture,) = decode_pictures(x265_stream(ffmpeg, "hash=2", VideoFormat(200, 136, "400"), 1))
    assert picture.coded.hash.type.name == "CRC"


def test_x265_intra_pictures_that_are_not_idr(ffmpeg, tmp_path):
    (tmp_path / "types").write_text("".join(f"{n} {'iK'[n % 7 == 0]} 30\n" for n in range(20)))
    options = f"keyint=99 min-keyint=7 log2-max-poc-lsb=4 qpfile={tmp_path / 'types'}"
    stream = x265_stream(ffmpeg, options, VideoFormat(64, 64), 20)
    pictures = list(decode_pictures(stream))
    assert {NalType.TRAIL_R, NalType.CRA} <= {picture.coded.segments[0].unit.type for picture in pictures}
    assert [picture.coded.order for picture in pictures] == list(range(20))
    assert raw(picture.frame for picture in pictures) == by_ffmpeg(ffmpeg, stream)


def test_parameter_sets_that_change(ffmpeg):
    parts = [synthesize(options) for options in (SYNTHETIC[7], Options(), SYNTHETIC[8], SYNTHETIC[3], SYNTHETIC[2])]
    assert raw(decode(b"".join(parts), threads=1)) == b"".join(by_ffmpeg(ffmpeg, part) for part in parts)


@pytest.mark.parametrize("options", SYNTHETIC)
def test_random_syntax(ffmpeg, options):
    for seed in range(2):
        stream = synthesize(options, seed)
        assert raw(decode(stream)) == by_ffmpeg(ffmpeg, stream)


@pytest.mark.parametrize("slice_chance", [0, 0.1, 0.4])
def test_random_slices_lie_in_one_tile_or_hold_whole_tiles(slice_chance):
    """6.3.1, for slices and for their segments."""
    options = Options(80, 64, "400", log2_ctu=4, log2_max_tu=4, tiles=TILES, wavefronts=True, dependent_slices=True)
    tile_of = {y * 5 + x: (y >= 2, (x >= 1) + (x >= 3)) for y in range(4) for x in range(5)}
    tile_scan, most_tiles = sorted(tile_of, key=tile_of.get), 0
    for seed in range(12):
        (picture,) = decode_pictures(synthesize(replace(options, slice_chance=slice_chance), seed))
        headers = [segment.header for segment in picture.coded.segments]
        for spans in headers, [header for header in headers if not header.dependent_slice_segment_flag]:
            for start, end in pairwise(
                [*(tile_scan.index(header.slice_segment_address) for header in spans), len(tile_scan)]
            ):
                tiles = {tile_of[address] for address in tile_scan[start:end]}
                assert len(tiles) == 1 or end - start == sum(tile in tiles for tile in tile_of.values())
                most_tiles = max(most_tiles, len(tiles))
    assert most_tiles > 1


@pytest.mark.parametrize(("options", "md5"), BY_LIBDE265.items())
def test_random_syntax_on_which_ffmpeg_differs(options, md5):
    assert hashlib.md5(raw(decode(synthesize(options)))).hexdigest() == md5
