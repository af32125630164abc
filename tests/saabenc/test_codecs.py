import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest
from content import photograph
from PIL import Image

from saabcodec import SaabError
from saabenc import CodedFrame, Options, encode, encode_frames
from saabenc.codecs import CODECS, Codec
from saabenc.tools import Tool


@dataclass(frozen=True)
class Preset:
    magic: bool = False
    kernels: str = "none"


class Recorder:
    """A codec whose stream says how it was called."""

    kernels = None

    def __init__(self, options):
        self.magic = options.resolved_preset().magic

    def encode(self, frame, qp, offsets, threads):
        call = self.magic, frame.format.bit_depth, qp, offsets.dtype.name, offsets.tolist(), threads
        return CodedFrame(repr(call).encode(), frame, (0,), 0, 0, 0, 0)


@pytest.fixture(autouse=True)
def other_codec(monkeypatch):
    codec = Codec({"medium": Preset()}, {"magic": Tool("")}, Recorder, shares_pictures=True, scales_depth=True)
    monkeypatch.setitem(CODECS, "other", codec)


def test_a_codec_gets_legal_qps_its_threads_and_the_input_depth():
    settings = {"qp": 40, "qp_map": [[1, 1], [30, -50]], "threads": 3, "internal_depth": 12, "tools": {"magic": True}}
    [coded] = encode_frames([photograph(size=20)], Options(codec="other", **settings))
    assert (coded.data.decode(), coded.qp) == (repr((True, 8, 41, "int8", [[0, 0], [10, -41]], 3)), 133 / 4)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tools": {"magic": True}}, "the tool --magic belongs to --codec other, not to hevc"),
        ({"codec": "other", "tools": {"max_tu": 8}}, "the tool --max-tu belongs to --codec hevc, not to other"),
        ({"codec": "other", "preset": "paper"}, "the preset paper belongs to --codec hevc"),
        ({"codec": "vvc"}, "codec must be one of hevc"),
    ],
)
def test_another_codecs_options_are_refused(settings, message):
    with pytest.raises(SaabError, match=message):
        Options(**settings)


def test_hevc_loads_nothing_of_the_extended_codec_but_its_presets():
    program = """
import sys, numpy, saabcodec, saabdec, saabenc
frame = saabcodec.Frame([numpy.zeros((8, 8), "uint8")], saabcodec.VideoFormat(8, 8, "400"))
list(saabdec.decode(saabenc.encode([frame], saabenc.Options(strategy="dct"))))
print(*(name for name in sys.modules if name.startswith("saab") and "extended" in name))
"""
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert set(loaded) <= {
        "saabenc.extended",
        "saabenc.extended.presets",
        "saabcodec.extended",
        "saabcodec.extended.tools",
    }


@pytest.mark.parametrize("codec", ["hevc", "extended"])
def test_every_presets_values_can_be_stated(codec):
    for name, row in CODECS[codec].presets.items():
        tools = {tool: getattr(row, tool) if hasattr(row, tool) else tool in row.tools for tool in CODECS[codec].tools}
        assert Options(codec=codec, preset=name, tools=tools).resolved_preset() == row


def test_one_frame_is_a_clip():
    frame, options = photograph(size=16), Options(strategy="dct")
    assert encode(frame, options) == encode([frame], options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: encode(Image.new("RGB", (8, 8))), "not Image: pass Frame.from_rgb"),
        (lambda: encode([Image.new("RGB", (8, 8))]), "frame 0 is a Image: pass Frame.from_rgb"),
        (lambda: encode(np.zeros((8, 8), np.uint8)), "not ndarray"),
        (lambda: encode("clip.y4m"), "read_video"),
        (lambda: encode([], {"qp": 27}), r"Options\(\*\*settings\)"),
        (lambda: Options(tools=["sao"]), "tools must be a dict"),
        (lambda: Options(kernels=[1]), "a name, a folder or a KernelSet"),
    ],
)
def test_a_wrong_argument_is_told_what_to_pass(call, message):
    with pytest.raises(SaabError, match=message):
        call()
