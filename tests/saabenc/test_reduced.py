"""A kernel with fewer rows than inputs is not chosen where what it drops matters."""

import numpy as np
import pytest
from content import extreme_frame

from saabcodec import Bank, KernelSet, VideoFormat
from saabenc import Options, encode_frames


@pytest.mark.parametrize("codec", ["hevc", "extended"])
@pytest.mark.parametrize("count", [3, 256])
@pytest.mark.parametrize(("rows", "length"), [(3, 4), (15, 16), (12, 16)])
def test_noise_at_qp_0_stays_as_clean_as_with_the_dct(codec, count, rows, length):
    matrices = np.linalg.qr(np.eye(length) + np.random.default_rng(0).normal(0, 0.2, (count, length, length)))[0]
    served = range(35 if codec == "hevc" else 67)
    banks = [Bank.from_floats(size, served, matrices[:, :rows], kind="secondary") for size in (4, 8, 16, 32)]
    kernels = KernelSet(banks, codec=codec)
    frame, errors = extreme_frame(VideoFormat(128, 128, "400")), {}
    # A palette would code the two values without loss, and so would 12 bits inside, nearly.
    lossy = {"internal_depth": 8, "tools": {"palette": False}} if codec == "extended" else {}
    for strategy in "dct", "III":
        options = Options(codec=codec, preset="fast", qp=0, strategy=strategy, kernels=kernels, **lossy)
        [coded] = encode_frames([frame], options)
        errors[strategy] = coded.squared_error[0]
    assert errors["III"] < 1.5 * errors["dct"]
