"""How far a block is from its source: the squared error, and the sum of absolute Hadamard coefficients."""

from saabcodec.native import I16, Const, Vec, cast, constant, inline, load, madd, shuffle, splat, total, unrolled, where
from saabcodec.vectors import load_block


def _partners(lanes: int, distance: int) -> tuple[int, ...]:
    return tuple(lane ^ distance for lane in range(lanes))


def _upper(lanes: int, distance: int) -> tuple[int, ...]:
    return tuple(lane & distance for lane in range(lanes))


def _distances(size: int) -> tuple[int, ...]:
    """Between the lanes that each butterfly joins, for tiles of 8x8 (or one of 4x4) in rows of `size`."""
    steps = (1, 2, 4)[: 2 if size == 4 else 3]
    return (*(size * step for step in steps), *steps)


@inline
def hadamard_magnitudes(distances: Const, lanes: Const, difference: Vec) -> Vec:
    """Lanes whose sum is that of the absolute coefficients: |a + b| + |a - b| = 2 max(|a|, |b|) spares a stage."""
    for stage in unrolled(len(distances) - 1):
        partner = shuffle(difference, _partners(lanes, distances[stage]))
        is_upper = constant(_upper(lanes, distances[stage]), "int16") != 0
        difference = where(is_upper, partner - difference, partner + difference)
    magnitudes = abs(difference)
    return max(magnitudes, shuffle(magnitudes, _partners(lanes, distances[-1])))


@inline
def satd_small(log2: Const, difference: Vec, bit_depth: int) -> int:
    """SATD of a 4x4 or 8x8 block, on the scale of 8-bit samples, which keeps the butterflies in 16 bits."""
    lanes = 1 << (2 * log2)
    magnitudes = hadamard_magnitudes(_distances(1 << log2), lanes, difference >> (bit_depth - 8))
    return total(madd(magnitudes, splat(1, "int16", lanes))) >> (log2 - 1)


@inline
def satd(log2: Const, source: I16, prediction: I16, bit_depth: int) -> int:
    """Of two contiguous blocks."""
    size = 1 << log2
    if log2 <= 3:
        return satd_small(log2, load(source, size * size) - load(prediction, size * size), bit_depth)
    lanes = 8 * size
    sums = splat(0, "int32", lanes // 2)
    for start in range(0, size * size, lanes):
        difference = (load(source + start, lanes) - load(prediction + start, lanes)) >> (bit_depth - 8)
        sums += madd(hadamard_magnitudes(_distances(size), lanes, difference), splat(1, "int16", lanes))
    return total(sums) >> 2


@inline
def squared_error(log2: Const, source: I16, samples: I16, stride: int) -> int:
    """Between a contiguous block and one with a stride."""
    size = 1 << log2
    rows = min(size, 64 // size)
    sums = splat(0, "int32", rows * size // 2)
    for row in range(0, size, rows):
        difference = load(source + row * size, rows * size) - load_block(samples + row * stride, stride, size, rows)
        sums += madd(difference, difference)
    return total(cast(sums, "int64"))
