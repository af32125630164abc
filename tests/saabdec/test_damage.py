"""Streams that are cut, corrupted, foreign or beyond the decoder."""

import io
import re

import pytest
from peers import raw, until_error, x265_stream
from synthetic import Options, synthesize

from saabcodec import SaabError, StreamError, UnsupportedError, VideoFormat
from saabcodec.common.nal import SLICE_TYPES, NalType, pack_unit, read_units
from saabcodec.hevc.headers.sei import pack_message
from saabcodec.hevc.headers.writer import CodingTools, parameter_sets, slice_unit
from saabdec import decode


@pytest.fixture(scope="module")
def stream(ffmpeg):
    """Three pictures of two slices, each with its parameter sets and hash."""
    return x265_stream(ffmpeg, "qp=44 ctu=32 slices=2 wpp=true", VideoFormat(128, 128), 3)


def units_of(stream, types):
    return [unit for unit in read_units(io.BytesIO(stream)) if unit.type in types]


def without(stream, *units):
    for unit in reversed(units):
        stream = stream[: unit.offset] + stream[unit.offset + unit.size :]
    return stream


def test_every_cut_keeps_the_whole_frames(stream):
    intact, slices = list(decode(stream)), units_of(stream, SLICE_TYPES)
    ends = [unit.offset + unit.size for unit in slices[1::2]]
    for cut in range(ends[0] + 80, ends[1] + 100):
        frames, error = until_error(stream[:cut], threads=1)
        assert raw(frames) == raw(intact[: sum(end <= cut for end in ends)])
        if slices[2].offset + 5 < cut < ends[1]:
            frame, offset = map(int, re.match(r"frame (\d+) at byte (\d+)", str(error)).groups())
            assert frame == 1 and slices[2].offset <= offset <= cut


@pytest.mark.parametrize("threads", [1, 3])
def test_corrupted_slice_data_never_gives_a_wrong_frame(stream, threads):
    first, unit = next(decode(stream)), units_of(stream, SLICE_TYPES)[2]
    for at in range(unit.offset + 20, unit.offset + unit.size - 1, 5):
        frames, error = until_error(stream[:at] + bytes((stream[at] ^ 16,)) + stream[at + 1 :], threads=threads)
        assert raw(frames) == raw([first]) and str(error).startswith("frame 1 at byte")


def test_a_wrong_hash_is_caught(stream):
    unit = units_of(stream, {NalType.SUFFIX_SEI})[2]
    at = unit.offset + 10
    frames, error = until_error(stream[:at] + bytes((stream[at] ^ 1,)) + stream[at + 1 :])
    assert len(frames) == 2 and "plane Y does not match its MD5" in str(error)


@pytest.mark.parametrize(
    ("lost", "message"),
    [([2], "first slice is missing"), ([3], "last slices are missing"), ([2, 3], "picture is missing")],
)
def test_lost_slices_are_noticed(stream, lost, message):
    slices = units_of(stream, SLICE_TYPES)
    frames, error = until_error(without(stream, *(slices[index] for index in lost)))
    assert raw(frames) == raw([next(decode(stream))])
    assert str(error).startswith("frame 1 ") and message in str(error)


def test_missing_parameter_sets_are_named(stream):
    with pytest.raises(StreamError, match="needs sequence parameter set 0"):
        next(decode(without(stream, units_of(stream, {NalType.SPS})[0])))


@pytest.mark.parametrize(
    "data", [b"", bytes(99), b"\0\0\0\x18ftypisom", b"YUV4MPEG2 W2 H2\n", b"\0\0\0\1\x67\x64\0\x1f"]
)
def test_other_files_are_told_apart(data):
    with pytest.raises(StreamError, match="not an HEVC byte stream"):
        next(decode(data))


def test_units_of_no_concern_are_passed_over(stream):
    other_layer = b"\0\0\1\x02\x09\xff\xff"
    extras = [pack_unit(nal_type, b"\x91other\x80") for nal_type in (22, 41, 48, 56, 57, 58, 63)]
    extras += [other_layer, pack_unit(NalType.PREFIX_SEI, pack_message(300, bytes(600)))]
    at = units_of(stream, SLICE_TYPES)[2].offset
    assert raw(decode(stream[:at] + b"".join(extras) + stream[at:])) == raw(decode(stream))


def test_inter_slices_are_named(ffmpeg):
    frames, error = until_error(x265_stream(ffmpeg, "keyint=9 bframes=0 scenecut=0", VideoFormat(64, 64)))
    assert len(frames) == 1 and isinstance(error, UnsupportedError) and "inter (P) slices" in str(error)


def unchecked_format(**values):
    format = VideoFormat(64, 64)
    format.__dict__.update(values)
    return format


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"width": 16392}, "over the limit"),
        ({"width": 16000, "height": 16000}, "over the limit"),
        ({"bit_depth": 16}, "16-bit"),
    ],
)
def test_claims_beyond_the_limits_are_refused_before_allocation(monkeypatch, values, message):
    monkeypatch.delattr("saabdec.hevc.configure.new_picture")
    format, tools = unchecked_format(**values), CodingTools(6, 3, 2, 5, 0, 30, *[False] * 6)
    with pytest.raises(SaabError, match=message):
        next(decode(parameter_sets(format, tools, None) + slice_unit(format, tools, [b"\x80"], False, False, False)))


def test_oversized_coefficients_are_damage():
    with pytest.raises(StreamError, match="larger than 16 bits"):
        next(decode(synthesize(Options(max_level=1 << 17))))
