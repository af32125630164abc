import threading

import numpy as np
import pytest

import saabenc.hevc.codec
from saabcodec import Frame, VideoFormat

FORMAT = VideoFormat(16, 16, "400")


def options(threads=1):
    return saabenc.Options(preset="fast", strategy="dct", qp=4, threads=threads)


def test_a_buffer_may_be_refilled_while_its_frame_waits_for_a_thread(monkeypatch):
    encode, refilled = saabenc.hevc.codec.HevcEncoder.encode, threading.Event()

    def encode_late(*arguments):
        refilled.wait()
        return encode(*arguments)

    def frames():
        buffer = np.full((16, 16), 20, np.uint8)
        yield Frame([buffer], FORMAT)
        buffer[:] = 200
        refilled.set()
        yield Frame([buffer], FORMAT)

    monkeypatch.setattr(saabenc.hevc.codec.HevcEncoder, "encode", encode_late)
    assert [coded.recon.planes[0][9, 9] for coded in saabenc.encode_frames(frames(), options(2))] == [20, 200]


@pytest.mark.parametrize(
    "stored",
    [np.asfortranarray, lambda luma: luma[::-1].copy()[::-1], lambda luma: np.dstack([luma, ~luma])[..., 0]],
    ids=["column-major", "bottom-up", "interleaved"],
)
def test_memory_order_does_not_matter(stored):
    luma = np.random.default_rng(1).integers(256, size=(16, 16), dtype=np.uint8)
    plane = stored(luma)
    plane.flags.writeable = False
    assert saabenc.encode([Frame([plane], FORMAT)], options()) == saabenc.encode([Frame([luma], FORMAT)], options())
