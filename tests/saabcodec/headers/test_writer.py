import io
import re
import subprocess
from dataclasses import replace
from fractions import Fraction

import pytest

from saabcodec.common.payloads import kernel_unit
from saabcodec.errors import UnsupportedError
from saabcodec.frames import VideoFormat
from saabcodec.hevc.headers.learned import pack_learned_header, parse_learned_header
from saabcodec.hevc.headers.levels import choose_level
from saabcodec.hevc.headers.writer import CodingTools, LearnedHeader, parameter_sets, slice_unit
from saabdec.stream import read_pictures

TOOLS = CodingTools(5, 3, 2, 5, 1, 30, True, True, True, False, True, False)


def stream(format, tools=TOOLS, learned=None, substreams=(b"\x12\x80",)):
    return parameter_sets(format, tools, learned) + slice_unit(format, tools, substreams, bool(learned), True, False)


def traced(ffmpeg, data):
    """The header elements as ffmpeg's strict parser reads them."""
    command = [ffmpeg, "-f", "hevc", "-i", "-", "-c", "copy", "-bsf:v", "trace_headers", "-f", "null", "-"]
    log = subprocess.run(command, input=data, capture_output=True, check=True).stderr.decode()
    return {name: int(value) for name, value in re.findall(r"(\S+) +[01]+ = (-?\d+)", log)}


@pytest.mark.parametrize(
    "format",
    [
        VideoFormat(1, 1),
        VideoFormat(33, 17, "422", 10, Fraction(30000, 1001), Fraction(7, 5), True),
        VideoFormat(64, 31, "420", 12, aspect=Fraction(16, 11), chroma_siting=2, matrix=1, primaries=9, transfer=16),
        VideoFormat(5, 7, "400"),
        VideoFormat(5, 7, "444"),
    ],
)
def test_the_format_comes_back(format):
    (picture,) = read_pictures(io.BytesIO(stream(format)))
    assert picture.format == format
    assert (picture.header.slice_qp, picture.header.deblocking.disabled) == (30, True)


def test_huge_fractions_are_approximated():
    format = VideoFormat(8, 8, fps=Fraction(30 * 10**12 + 1, 10**12), aspect=Fraction(10**6 + 1, 2 * 10**6))
    (picture,) = read_pictures(io.BytesIO(stream(format)))
    assert (picture.format.fps, picture.format.aspect) == (30, Fraction(1, 2))


@pytest.mark.parametrize(
    ("chroma", "depth", "profile", "constraints"),
    [("420", 8, 1, None), ("420", 10, 2, None), ("400", 8, 4, "1111110"), ("422", 8, 4, "1101001")],
)
def test_ffmpeg_reads_the_profile(ffmpeg, chroma, depth, profile, constraints):
    elements = traced(ffmpeg, stream(VideoFormat(416, 240, chroma, depth, Fraction(50))))
    assert (elements["general_profile_idc"], elements["general_level_idc"]) == (profile, 63)
    if constraints:
        names = "max_12bit max_10bit max_8bit max_422chroma max_420chroma max_monochrome intra".split()
        assert "".join(str(elements[f"general_{name}_constraint_flag"]) for name in names) == constraints


def test_entry_points_count_escaped_bytes(ffmpeg):
    data = stream(VideoFormat(64, 64), replace(TOOLS, wavefronts=True), substreams=[b"\0\0\1\x80", b"\x80"])
    assert traced(ffmpeg, data)["entry_point_offset_minus1[0]"] == 4


def test_levels():
    sizes = [(1920, 1080, 30), (1920, 1080, 50), (3840, 2160, 30), (4400, 16, 25), (16384, 8192, 25)]
    assert [choose_level(*size) for size in sizes] == [120, 123, 150, 150, 255]


@pytest.mark.parametrize("only_kernel", [None, 0, 300])
def test_the_learned_units_come_back(only_kernel):
    header = LearnedHeader("II", only_kernel, bytes(8))
    (picture,) = read_pictures(io.BytesIO(kernel_unit(b"\1\0\0\1\0") + stream(VideoFormat(8, 8), learned=header)))
    assert (picture.learned, picture.embedded_kernels) == (header, b"\1\0\0\1\0")


def test_a_newer_format_version_is_named():
    payload = bytearray(pack_learned_header(LearnedHeader("I", None, bytes(8))))
    payload[2] = 3
    with pytest.raises(UnsupportedError, match=r"version 3.*upgrade"):
        parse_learned_header(bytes(payload))
