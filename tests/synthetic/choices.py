"""Random settings and random kernels."""

import numpy as np
from reference.tables import DIAGONAL_SCAN, dct
from reference.transform import scan_positions

from saabcodec.hevc.entropy.contexts import LEARNED_CONTEXTS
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
    """Format 1: three kernels at each size, for every mode of luma and chroma. Half of the modes mirror them."""
    rng = np.random.default_rng(seed)
    banks = [random_bank(rng, size, *(("full", size**2) if size <= 8 else ("secondary", 48, 48))) for size in sizes]
    return KernelSet(banks, random_states(rng) if contexts else None)


def random_set(shapes, contexts="fixed", seed=0):
    """Format 2: `shapes` has the arguments of `random_bank` by size, or a list of them for several banks.

    `contexts` is None, "fixed", "by_qp" or "choice".
    """
    rng = np.random.default_rng(seed)
    states, models = random_states(rng), {"contexts_by_qp": random_states(rng, 5)}
    listed = {size: shape if isinstance(shape, list) else [shape] for size, shape in shapes.items()}
    banks = [random_bank(rng, size, **shape) for size in listed for shape in listed[size]]
    if contexts == "choice":
        return KernelSet(banks, models={"choice_contexts": models["contexts_by_qp"][:, :2560]})
    return KernelSet(banks, states if contexts else None, models=models if contexts == "by_qp" else {})


def random_states(rng, *rows):
    return rng.integers(0, 20, (*rows, LEARNED_CONTEXTS), np.uint8)


def random_bank(rng, size, kind, rows=None, length=None, count=3, primary=False):
    """Kernels near a DCT, or near the identity if secondary, so that an encoder has some use for them."""

    def near(basis, *counts):
        noise = rng.normal(0, 0.4 / len(basis) ** 0.5, (*counts, *basis.T.shape))
        return np.linalg.qr(basis.T + noise * (len(basis) / basis.shape[1]) ** 0.5)[0].swapaxes(-1, -2)

    cosines = dct(size) / (64 * size**0.5)
    if kind == "separable":
        floats = near(cosines, count, 2).reshape(count, -1)
    elif kind == "full":
        y, x = scan_positions(size, DIAGONAL_SCAN)
        floats = near(np.kron(cosines, cosines)[y * size + x][:rows], count)
    else:
        floats = near(np.eye(rows, length), count)
    pair = to_integer(near(cosines, 2).ravel()) if primary else None
    modes = tuple(range(19)), tuple(range(19, 35))
    return Bank(size, *modes, to_integer(floats), "both", floats, kind=kind, primary=pair)


SETS_OF_EVERY_KIND = {
    "full": {size: {"kind": "full", "count": 2 if size < 32 else 1} for size in (4, 8, 16, 32)},
    "reduced": {size: {"kind": "full", "rows": rows} for size, rows in {4: 7, 8: 33, 16: 50, 32: 21}.items()},
    "separable": {size: {"kind": "separable"} for size in (4, 8, 16, 32)},
    "secondary": {
        size: {"kind": "secondary", "rows": rows, "length": length}
        for size, (rows, length) in {4: (5, 11), 8: (19, 19), 16: (23, 70), 32: (16, 48)}.items()
    },
    "primary": {size: {"kind": "secondary", "rows": 9, "length": 14, "primary": True} for size in (4, 8, 16, 32)},
    "many": {4: {"kind": "full", "count": 256}, 8: {"kind": "separable", "count": 37}},
    "mixed": {
        4: [{"kind": "full", "count": 1}, {"kind": "full", "count": 256}, {"kind": "separable", "count": 21}],
        8: [{"kind": "separable"}, {"kind": "secondary", "rows": 9, "length": 14, "primary": True}],
        16: [{"kind": "secondary", "rows": 16, "length": 48, "count": 5}, {"kind": "full", "rows": 20}],
        32: [{"kind": "secondary", "rows": 4, "length": 6, "count": 1 + count % 3} for count in range(8)],
    },
}
