"""From collected residuals to a kernel set, by any of the methods."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from saabcodec.entropy import contexts
from saabcodec.kernels import Bank, KernelSet, to_integer
from saabcodec.kernels.model import MAX_ROUNDING_STEP
from saabcodec.runtime.pool import ordered_map
from saabenc.hevc.entropy.cabac import ONE_PROBABILITY
from saabtrain.data.groups import MIRRORED_GROUPS, PAPER_GROUPS, Group, group_rows
from saabtrain.data.residuals import Residuals
from saabtrain.methods.rdot import Sample, fit_rdot, fixed_transform, halves, mean_squares
from saabtrain.methods.saab import Saab, principal_rows
from saabtrain.options import Recipe

BLOCKS_PER_ROW = 8  # a kernel of K rows needs this many times K blocks to beat the DCT on others
MAX_THREADS = 4  # each may hold 400 MB
STATES = 126  # the last pair is reserved for the end of a slice
PRIOR_BINS = 4  # the state that a context had before counts as this many bins


def groups_of(recipe: Recipe) -> list[tuple[int, Group]]:
    """The size and the modes of each bank, in the order of the files."""
    groups = MIRRORED_GROUPS if recipe.method == "rdot" else PAPER_GROUPS
    return [(size, group) for size in recipe.sizes for group in groups]


@dataclass(frozen=True)
class Fitting:
    """Under rdot, the banks go on from `latest`, and stay near `given`, the set that the user started from."""

    residuals: Residuals
    recipe: Recipe
    supports: dict[int, int]
    latest: KernelSet | None
    given: KernelSet | None


def _kernels_for(kernels: KernelSet | None, size: int, group: Group) -> np.ndarray | None:
    """Those that serve the group's first mode in luma."""
    for bank in kernels.banks if kernels else ():
        if bank.size == size and bank.planes != "chroma" and group.used_for[0] in bank.modes:
            return bank.basis
    return None


def fit_banks(fitting: Fitting, threads: int, advance: Callable[[], None]) -> tuple[Bank, ...]:
    banks = []
    for bank in ordered_map(lambda job: _fit_bank(fitting, *job), groups_of(fitting.recipe), min(threads, MAX_THREADS)):
        banks.append(bank)
        advance()
    return tuple(banks)


def is_thin(bank: Bank) -> bool:
    return bank.blocks < BLOCKS_PER_ROW * bank.length


def _fit_bank(fitting: Fitting, size: int, group: Group) -> Bank:
    residuals, recipe, support = fitting.residuals, fitting.recipe, fitting.supports[size]
    rows = group_rows(residuals, group, size, support, recipe.blocks * (2 if recipe.method == "rdot" else 1))
    blocks, bias = len(rows), 0.0
    count = min(recipe.candidates, 1 << max((blocks // (BLOCKS_PER_ROW * support)).bit_length() - 1, 0))
    if recipe.method == "rdot":
        start, anchors = (_kernels_for(kernels, size, group) for kernels in (fitting.latest, fitting.given))
        if start is None:
            rows = np.concatenate([rows, _borrowed(residuals, group, size, support, BLOCKS_PER_ROW * support - blocks)])
        sample = Sample(np.ascontiguousarray(rows["inputs"]), 1 / rows["step"])
        kernels, energy = fit_rdot(sample, size, count, recipe.iterations, start, anchors)
    else:
        clusters = _clusters(rows["inputs"].astype(np.float64), count)
        if recipe.method == "saab":
            transform = Saab.fit(clusters[0])
            kernels, bias = transform.kernel[None], transform.bias
        else:
            kernels = np.array([principal_rows(cluster, fixed_transform(size, support)) for cluster in clusters])
        energy = np.array([mean_squares(*pair) for pair in zip(clusters, kernels, strict=True)])
    planes = "both" if recipe.chroma else "luma"
    integer, energy = to_integer(kernels), energy.astype(np.float32)
    return Bank(size, group.used_for, group.used_for_mirrored, integer, planes, kernels, energy, bias, blocks)


def _borrowed(residuals: Residuals, group: Group, size: int, support: int, count: int) -> np.ndarray:
    """Up to `count` blocks of the two nearest angles."""
    mode = group.used_for[0]
    near = tuple(other for other in (mode - 1, mode + 1) if mode > 1 and other > 1 and count > 0)
    return group_rows(residuals, Group(near, (), tuple(36 - other for other in near)), size, support, max(count, 0))


def _clusters(blocks: np.ndarray, count: int) -> list[np.ndarray]:
    if count == 1:
        return [blocks]
    upper, lower = halves(blocks)
    return _clusters(upper, count - count // 2) + _clusters(lower, count // 2)


def compacted(bank: Bank) -> Bank:
    """A sixth of the bytes: no floats, and integers with their low bits zero."""
    return replace(bank, integer=to_integer(bank.basis, MAX_ROUNDING_STEP), floats=None)


def fit_contexts(tallies: np.ndarray | None, start: np.ndarray | None) -> np.ndarray:
    """The CABAC state that starts each learned context nearest to its share of 1s. Chroma starts as luma does."""
    if tallies is None:
        return np.zeros(contexts.LEARNED_CONTEXTS, np.uint8) if start is None else start
    prior = ONE_PROBABILITY[contexts.initial_states(0, start)]
    ones = (tallies[:, 1] + PRIOR_BINS * prior) / (tallies.sum(1) + PRIOR_BINS)
    states = np.abs(ones[:, None] - ONE_PROBABILITY[:STATES]).argmin(1).astype(np.uint8)
    luma, chroma = np.split(states[contexts.OWN_COEFFICIENTS :], 2)
    chroma[:] = luma
    return states[contexts.HEVC_CONTEXTS :]
