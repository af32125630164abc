"""Kernel sets for the extended codec, with random banks and models."""

import functools

import numpy as np
from reference.extended.blocks import ORIENTED_SHAPES
from reference.extended.models import FIRST_INDEX_CONTEXT
from reference.extended.transforms import ONE, diagonal_scan, sinusoids

from saabcodec.kernels import Bank, KernelSet, to_integer

CANONICAL_SHAPES = ORIENTED_SHAPES[:10]
KINDS = {  # the arguments of `random_bank` for blocks of an area
    "full": lambda area: {"kind": "full", "rows": area if area <= 256 else 48},
    "reduced": lambda area: {"kind": "full", "rows": min(area // 2 - 1, 37)},
    "separable": lambda area: {"kind": "separable"},
    "secondary": lambda area: {"kind": "secondary", "rows": min(area, 48), "length": min(area, 48)},
    "narrow": lambda area: {"kind": "secondary", "rows": min(area // 3, 23), "length": min(area - 5, 70)},
    "primary": lambda area: {"kind": "secondary", "rows": 9, "length": min(area - 2, 21), "primary": True},
    "many": lambda area: {"kind": "secondary", "rows": 3, "length": 4, "count": {16: 256, 32: 17}.get(area, 37)},
}


def random_bank(rng, width, height, served, kind, rows=None, length=None, count=2, primary=False):
    """Kernels near a DCT, or near the identity if secondary, so that an encoder has some use for them."""

    def near(basis, count):
        noise = rng.normal(0, 0.4 / basis.shape[1] ** 0.5, (count, *basis.T.shape))
        return np.linalg.qr(basis.T + noise)[0].swapaxes(-1, -2)

    def pairs(count):
        return np.hstack([near(matrix, count).reshape(count, -1) for matrix in (down, across)])

    down, across = sinusoids(height, False) / ONE, sinusoids(width, False) / ONE
    if kind == "separable":
        floats = pairs(count)
    elif kind == "full":
        scan = diagonal_scan(width, height)[:rows]
        floats = near(np.array([np.outer(down[v], across[u]).ravel() for u, v in scan]), count)
    else:
        floats = near(np.eye(rows, length), count)
    planes, modes, mirrored = served
    pair = to_integer(pairs(1)[0]) if primary else None
    return Bank(width, modes, mirrored, to_integer(floats), planes, kind=kind, height=height, primary=pair)


def random_banks(rng, arguments, shapes=CANONICAL_SHAPES):
    """Three for each shape: of luma, of chroma, and an upright one of both. Each also serves mirrored modes."""
    banks = []
    for width, height in shapes:
        for planes, parity, sides in ("luma", 0, 1), ("chroma", 0, 1), ("both", 1, -1):
            modes = [mode for mode in range(parity, 68, 2) if mode != 20]
            served = (modes[::2], modes[1::2]) if width == height else (modes, modes)
            banks.append(random_bank(rng, *(width, height)[::sides], (planes, *served), **arguments(width * height)))
    return banks


def model_shapes():
    shapes = {"filters.luma": (2048, 32), "filters.chroma": (2048, 32), "priors": (4, FIRST_INDEX_CONTEXT, 16)}
    shapes |= {
        "mode_costs": (2233, 67),
        "priors.ternary_split": (4, 3, 15, 5, 3, 3, 16),
    }
    for width, height in CANONICAL_SHAPES:
        outputs, features = (width * height, 4 * (width + height) + 4) if width * height <= 64 else (64, 68)
        shapes[f"predictors.{width}x{height}"] = 35 if width == height else 67, outputs, features
    return shapes


@functools.cache
def random_models(spread=24):
    """All that a set needs. Each array repeats after a prime number of entries, so that it deflates to little."""
    rng, models = np.random.default_rng(0), {}
    for name, shape in model_shapes().items():
        if are_codes := name.startswith(("priors", "mode_costs")):
            period = np.where(rng.random(251) < 0.9, rng.integers(0, 48, 251), rng.integers(0, 256, 251))
        else:
            period = rng.integers(-spread, spread + 1, 251)
        models[name] = np.resize(period.astype(np.uint8 if are_codes else np.int16), shape)
    return models


def index_priors(rng, banks):
    return rng.integers(0, 64, (4, sum(1 + (bank.count + 15) // 16 for bank in banks), 16), np.uint8)


@functools.cache
def extended_set(kind, spread=24):
    """Banks of one of KINDS, and models of its own with entries up to `spread`. Some sets have `priors.kernels`."""
    rng = np.random.default_rng(0)
    banks = random_banks(rng, KINDS[kind])
    own = {"priors.kernels": index_priors(rng, banks)} if kind in ("full", "secondary", "many") else {}
    return KernelSet(banks, codec="extended", models=random_models(spread) | own).frozen()
