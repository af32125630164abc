"""The extended codec's SATD, prices, trellises and shortlist."""

import functools
from functools import partial
from types import SimpleNamespace

import numpy as np
from reference.extended import residual
from reference.extended.arithmetic import log2
from reference.extended.transforms import Transform, diagonal_scan
from synthetic.extended_sets import CANONICAL_SHAPES, random_models

from saabcodec.extended.entropy.coder import PRICE, Coder
from saabcodec.extended.entropy.contexts import (
    FIXED_CONTEXTS,
    LAST_OFFSET,
    LEVEL_CONTEXTS,
    distributions_of,
    even_codes,
)
from saabcodec.extended.entropy.levels import ACTIVITY_CLASS, LAST_BITS, LevelContexts, choose_contexts, code_levels
from saabcodec.extended.transform.scans import Scan, fill_scan
from saabcodec.native import F32, F64, I16, I32, cast, compiled, copy, load, local, ndarray, pointer, records, store
from saabenc.extended.search import prices
from saabenc.extended.search.byte_sheets import byte_outputs, byte_sheets, round_inputs, sheet_words
from saabenc.extended.search.hadamard import satd
from saabenc.extended.search.shortlist import Shortlist, clear, merge
from saabenc.extended.search.state import Search
from saabenc.extended.search.tcq import activity_classes, quantise
from saabenc.extended.search.tcq_estimate import SIZE_ONE, estimate_trellis
from twins.harness import Twin, samples

FAMILY, SHAPE, SIZE_CLASS, SIDE = 1, 3, 1, 8  # the trellis codes an 8x8 block of luma
HALF_STEP, UNIT_BITS = 16, 1.5


@compiled
def satd_often(first: I16, second: I16, log2_width: int, log2_height: int, bit_depth: int, repeats: int) -> int:
    found = 0
    for _ in range(repeats):
        found += satd(first, second, log2_width, log2_height, bit_depth)
    return found // repeats


def satd_twin(width, height, depth):
    first, second = samples(depth, height, width), samples(depth, height, width, seed=1)

    def tiled(side, tile):
        hadamard = [[(-1) ** (i & j).bit_count() for j in range(tile)] for i in range(tile)]
        return np.kron(np.eye(side // tile, dtype=int), hadamard)

    def plain():
        across, down = (width, height) if width * height <= 64 else (8, 8)
        found = np.abs(tiled(height, down) @ ((first.astype(int) - second) >> depth - 8) @ tiled(width, across)).sum()
        return [found * round(512 / (across * down) ** 0.5) >> 8]

    return Twin(lambda repeats: [satd_often(first, second, log2(width), log2(height), depth, repeats)], plain)


@compiled
def by_float_bits(count: int, values: I32, logarithms: F32, classes: I32, repeats: int) -> None:
    for _ in range(repeats):
        for start in range(0, count, 16):
            store(logarithms + start, prices.log2(cast(load(values + start, 16) + 1, "float32")))
            for half in range(start, start + 16, 8):
                activities = cast(load(values + half, 8) >> 1, "int16")
                store(classes + half, cast(activity_classes(activities), "int32"))


def float_bits_twin(is_logarithm):
    values = np.arange(1 << 15, dtype=np.int32)
    logarithms, classes = np.zeros(len(values), np.float32), np.zeros_like(values)

    def fast(repeats):
        by_float_bits(len(values), values, logarithms, classes, repeats)
        return [np.exp2(logarithms)] if is_logarithm else [classes, ACTIVITY_CLASS[np.minimum(values >> 1, 4095)]]

    if is_logarithm:
        return Twin(fast, lambda: [values + 1], 2**0.002 - 1)
    return Twin(fast, lambda: [list(map(residual.activity_class, (values >> 1).tolist()))] * 2)


@compiled
def quantise_often(
    search: Search, chosen: LevelContexts, coefficients: I16, levels: I16, out: F64, repeats: int
) -> int:
    """`out` gets the bits of the levels by the trellis, and by the syntax. Returns the last position."""
    choose_contexts(chosen, FAMILY, SHAPE, 0)
    prices.refresh_prices(search.coder, FIXED_CONTEXTS, search.level_prices)
    last = 0
    for _ in range(repeats):
        out[0], last = quantise(search, chosen, coefficients, SIDE * SIDE, (1 / HALF_STEP, UNIT_BITS), 1e9, levels)
    search.coder.bits = 0.0
    code_levels(PRICE, search.coder, chosen, levels, last)
    out[1] = search.coder.bits
    return last


@functools.cache
def priced_search(by_activity=True):
    """Larger symbols cost more, as in a trained set, but by other amounts in each context."""
    codes = 12 * np.arange(16) + random_models()["priors"][0] % 16
    codes[::7, 0] = 150  # training all but drops the 0 from some contexts
    if not by_activity:
        codes[:LEVEL_CONTEXTS], codes[LEVEL_CONTEXTS:] = codes[1:LEVEL_CONTEXTS:16].repeat(16, 0), 0
        codes[LAST_OFFSET : LAST_OFFSET + 20 * 16] = even_codes([1 << min(bits, 4) for bits in LAST_BITS.tolist()] * 20)
    coder = Coder(distributions=distributions_of(codes), prices=np.zeros((FIXED_CONTEXTS, 16), np.float32))
    coder.stale = pointer((np.arange(FIXED_CONTEXTS + -FIXED_CONTEXTS % prices.STALE_RUN) < FIXED_CONTEXTS).view("u1"))
    return Search(coder=coder, level_prices=np.zeros((LEVEL_CONTEXTS, 16), np.uint8))


class Quantised:
    """Twelve blocks, from nearly empty to busy."""

    def __init__(self, trellis, learned):
        spread = np.geomspace(2, 30, 12)[:, None] * HALF_STEP / (1 + np.arange(SIDE * SIDE) / 4)
        self.blocks = np.random.default_rng(0).laplace(0, spread).clip(-8000, 8000).astype(np.int16)
        self.blocks[:, 0] += np.where(self.blocks[:, 0] < 0, -3, 3).astype(np.int16) * HALF_STEP
        scans = records(Scan, 1)
        fill_scan(scans[0], SIDE, SIDE, (), learned)
        self.chosen = LevelContexts(templates=np.array(scans["templates"][0]), length=SIDE * SIDE, trellis=trellis)
        self.trellis, self.transform = trellis, Transform(diagonal_scan(SIDE, SIDE), learned)

    def results(self, repeats, search=None):
        for block in self.blocks:
            levels, out = np.zeros_like(block), np.zeros(2)
            last = quantise_often(search or priced_search(), self.chosen, block, levels, out, repeats)
            levels[last + 1 :] = 0
            error = UNIT_BITS * ((levels - block / HALF_STEP) ** 2).sum()
            yield SimpleNamespace(bits=out[0], price=out[1], error=error)


def accounting_twin(trellis, learned):
    """The trellis gives its path's cost less its levels' error. That must be the price that the syntax gives them."""
    case = Quantised(trellis, learned)
    return Twin(
        lambda repeats: [each.bits for each in case.results(repeats)],
        lambda: [each.price for each in case.results(1)],
        0.01,
    )


def viterbi(sizes, transform, trellis):
    """The least cost, over all last positions and the nearest magnitudes and 0, with one survivor in each state."""
    table, positions = ndarray(priced_search().coder.prices), {place: k for k, place in enumerate(transform.scan)}
    level_prices = table[:LEVEL_CONTEXTS].reshape(5, 4, 21, 16, 16)[FAMILY, SIZE_CLASS].tolist()

    def price(group, activity, m):
        symbol = m if m < 8 else max(symbol for symbol, (start, _) in residual.ESCAPES.items() if start <= m)
        symbol, raw_bits = (15, 10) if m >= 128 else (symbol, residual.ESCAPES.get(symbol, (0, 0))[1])
        return level_prices[group][activity][symbol] + raw_bits + (m > 0)

    def last_price(k):
        number = sum(k >= start for start in residual.LAST_STARTS) - 1
        offset = table[7120 + 16 * (4 * FAMILY + SIZE_CLASS) + number, k - residual.LAST_STARTS[number]]
        return table[6720 + 8 * (10 * FAMILY + SHAPE), number] + offset * (number > 3)

    paths, dropped = {}, 0
    for k in reversed(range(len(sizes))):
        place, near = sum(k >= start for start in residual.PLACES), residual.neighbours(transform, positions, k)
        found = []
        for state, (cost, memory, magnitudes) in [*paths.items(), (0, (dropped + last_price(k), 32, {}))]:
            odd, busy = state & 1, memory + 16 * sum(min(magnitudes.get(other, 0), 2) for other in near)
            context = (2 * place + odd, residual.activity_class(busy)) if magnitudes else (20, place)
            below = int(sizes[k] + odd) // 2
            for m in {0, below, below + 1} - (set() if magnitudes else {0}):
                total = cost + price(*context, m) + UNIT_BITS * (max(2 * m - odd, 0) - sizes[k]) ** 2
                after = residual.NEXT_STATES[m % 2][state] if trellis else 0
                found.append((after, (total, memory + 16 * m - (memory >> 3), magnitudes | {k: m})))
        paths = dict(sorted(found, key=lambda path: -path[1][0]))
        dropped += UNIT_BITS * sizes[k] ** 2
    return min(cost for cost, _, _ in paths.values())


def viterbi_twin(trellis, learned):
    """The trellis leaves out unlikely candidates, so it is only near."""
    case = Quantised(trellis, learned)
    return Twin(
        lambda repeats: [sum(each.price + each.error for each in case.results(repeats))],
        lambda: [sum(viterbi(abs(block) / HALF_STEP, case.transform, trellis) for block in case.blocks)],
        0.005,
    )


@compiled
def estimate_often(search: Search, chosen: LevelContexts, sizes: I16, out: F32, repeats: int) -> None:
    choose_contexts(chosen, FAMILY, SHAPE, 0)
    prices.refresh_prices(search.coder, FIXED_CONTEXTS, search.level_prices)
    for _ in range(repeats):
        copy(search.sizes, sizes, 16 * SIDE * SIDE)
        store(out, estimate_trellis(search, chosen, SIDE * SIDE, UNIT_BITS))


def estimate_twin(trellis, learned):
    """Under prices that do not depend on the activity, only the rounding and magnitudes over 7 set the two apart."""
    case, out, search = Quantised(trellis, learned), np.zeros(16, np.float32), priced_search(by_activity=False)
    sizes = np.zeros((SIDE * SIDE, 16), np.int16)
    sizes[:, :12] = np.abs(case.blocks.T) * (SIZE_ONE // HALF_STEP)

    def fast(repeats):
        estimate_often(search, case.chosen, sizes, out, repeats)
        assert not ndarray(search.sizes).any()
        return [out[:12]]

    return Twin(fast, lambda: [[each.price + each.error for each in case.results(1, search)]], 0.015)


@compiled
def merge_often(listed: Shortlist, keys: I32, count: int, repeats: int) -> None:
    for _ in range(repeats):
        clear(listed)
        for start in range(0, count, 16):
            merge(listed, load(keys + start, 16))


def shortlist_twin(length):
    keys, listed = np.random.default_rng(0).integers(-99, 99, 160, np.int32), Shortlist(is_long=length > 16)

    def fast(repeats):
        merge_often(listed, keys, len(keys), repeats)
        return [ndarray(listed.keys)[:length]]

    return Twin(fast, lambda: [sorted(keys)[:length]])


@compiled
def byte_products(sheet: I16, inputs: I16, support: int, energy: int, out: F32, repeats: int) -> None:
    pairs = local("int32", 32)
    for _ in range(repeats):
        gain, _ = round_inputs(inputs, support, energy, pairs)
        for first in range(0, support, 4):
            outputs = byte_outputs(sheet + sheet_words(first, support), pairs, support)
            store(out + 16 * first, cast(outputs, "float32") / gain)


def byte_sheet_twin(support):
    """The inputs lie along one kernel's row, where a sum is largest. Errors are set against their length."""
    kernels = np.linalg.qr(np.random.default_rng(0).normal(size=(16, support, support)))[0]
    sheet, inputs = (
        byte_sheets(np.rint(kernels * 4096).astype(np.int16)),
        np.rint(kernels[3, 5] * 9000).astype(np.int16),
    )
    out = np.zeros((support, 16), np.float32)

    def fast(repeats):
        byte_products(sheet, inputs, support, int(inputs @ inputs.astype(int)), out, repeats)
        return [out / 9000 + 2]

    return Twin(fast, lambda: [(kernels @ inputs).T / 9000 + 2], 0.01)


TWINS = {f"extended SATD {w}x{h} {d}-bit": partial(satd_twin, w, h, d) for w, h in CANONICAL_SHAPES for d in (8, 12)}
TWINS |= {"32768 logarithms": partial(float_bits_twin, True), "32768 activity classes": partial(float_bits_twin, False)}
TWINS |= {f"byte sheet of {support} inputs": partial(byte_sheet_twin, support) for support in (16, 32, 48, 64)}
TWINS |= {f"the best {length} of 160 keys": partial(shortlist_twin, length) for length in (16, 32)}
for trellis, learned, name in (True, 0, "trellis"), (True, 20, "learned trellis"), (False, 0, "one-state trellis"):
    TWINS[f"12 blocks' costs, {name}"] = partial(accounting_twin, trellis, learned)
    TWINS[f"12 blocks' search, {name}"] = partial(viterbi_twin, trellis, learned)
    TWINS[f"12 blocks' estimates, {name}"] = partial(estimate_twin, trellis, learned)
