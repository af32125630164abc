"""Random settings and random kernels."""

import numpy as np

from saabcodec.entropy.contexts import LEARNED_CONTEXTS
from saabcodec.kernels import Bank, KernelSet, to_integer
from synthetic.stream import Options

SWITCHES = "sign_hiding sao transform_skip lossless pcm pcm_unfiltered across_tiles wavefronts dependent_slices"


def random_options(rng):
    """Any legal mix of tools, on a tiny picture."""
    log2_ctu = rng.choice((4, 4, 5, 6))
    log2_min_cu = rng.randint(3, min(log2_ctu, 5))
    log2_min_tu = rng.randint(2, log2_min_cu - 1)
    sides = [rng.randint(1, 48 >> log2_min_cu) << log2_min_cu for _ in range(2)]
    chroma, bit_depth = rng.choice(("400", "420", "420", "422", "444")), rng.randint(8, 12)
    extensions = ["range_tools", "no_smoothing"] * (chroma != "420")
    extensions += ["chroma_qp_lists"] * (chroma in ("422", "444") and log2_ctu > log2_min_cu)
    extensions += ["cross_component"] * (chroma == "444")
    return Options(
        *sides,
        chroma,
        bit_depth,
        log2_ctu,
        log2_min_cu,
        log2_min_tu,
        log2_max_tu=rng.randint(log2_min_tu, min(log2_ctu, 5)),
        tu_depth=rng.randint(0, log2_ctu - log2_min_tu),
        max_level=rng.choice((8, 8, 32000)),
        log2_max_skip=rng.randint(2, 5) if extensions else 2,
        qp_delta_depth=rng.choice((None, 0, log2_ctu - log2_min_cu)),
        scaling_lists=rng.choice((None, None, "default", "sps", "pps")),
        tiles=tuple((1,) * (side > 1 << log2_ctu and rng.random() < 0.5) for side in sides),
        slice_chance=rng.choice((0, 0.4)),
        across_slices=rng.choice((True, False, None)),
        slice_deblocking=rng.random() < 0.5,
        **{name: rng.random() < 0.5 for name in SWITCHES.split() + extensions},
    )


def random_kernels(sizes=(4, 8, 16, 32), contexts=True, seed=0):
    """Three kernels at each size, for every mode of luma and chroma. Half of the modes mirror them."""
    rng, banks = np.random.default_rng(seed), []
    for size in sizes:
        length = {4: 16, 8: 64}.get(size, 48)
        floats = np.linalg.qr(np.eye(length) + rng.normal(0, 0.1, (3, length, length)))[0]
        banks.append(Bank(size, tuple(range(19)), tuple(range(19, 35)), to_integer(floats), "both", floats))
    return KernelSet(banks, rng.integers(0, 20, LEARNED_CONTEXTS, np.uint8) if contexts else None)
