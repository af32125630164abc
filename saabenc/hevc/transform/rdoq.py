"""Rate-distortion optimised quantisation.

It walks the scan backwards, as the coder does, with one surviving path. At each coefficient the path goes on with
the best level, or starts afresh with this coefficient as the last one. So the contexts it prices are those that
the levels will really have. Costs are relative to a block without coefficients.
"""

from saabcodec.entropy.coefficient_contexts import (
    CODED_GROUP_CONTEXT,
    GREATER1_CONTEXT,
    GREATER1_FLAGS,
    GREATER2_CONTEXT,
    context_row,
    neighbour_pattern,
)
from saabcodec.native import Struct, bit_length, bitmask, compiled, inline, local, local_struct, splat, store, where
from saabcodec.transform.scans import GROUP, GROUP_PLACE
from saabenc.hevc.entropy.cabac import Coder, bin_bits
from saabenc.hevc.entropy.rates import last_bits
from saabenc.hevc.entropy.residual import next_rice, remaining_length
from saabenc.hevc.state import NO_COST, Search
from saabenc.hevc.transform.quantise import Trial, steps_of

SMALLEST_LAST = 0.55  # in steps: a smaller coefficient never pays for being the last
MAX_RESTART_LEVEL = 2  # nothing is gained by dropping a larger level


class Path(Struct):
    cost: float
    last: int
    coded: int  # a bit for each coded group
    carry: int
    may_restart: bool
    # In the group at hand
    row: int
    count: int
    run: int  # greater1Ctx
    rice: int


@inline
def _begin_group(path: Path, row: int) -> None:
    path.row, path.count, path.run, path.rice = row, 0, 1, 0


@inline
def _level_bits(coder: Coder, path: Path, n: int, level: int) -> float:
    """Of a level's sign and magnitude."""
    if path.count >= GREATER1_FLAGS:
        return 1.0 + remaining_length(level - 1, path.rice)
    bits = 1.0 + bin_bits(coder, GREATER1_CONTEXT[path.row][n] + 4 * path.carry + path.run, int(level > 1))
    if level == 1:
        return bits
    if path.run == 0:
        return bits + remaining_length(level - 2, path.rice)
    bits += bin_bits(coder, GREATER2_CONTEXT[path.row] + path.carry, int(level > 2))
    return bits + remaining_length(level - 3, path.rice) if level > 2 else bits


@inline
def _best_level(coder: Coder, path: Path, n: int, steps: float, step_bits: float) -> tuple[int, float]:
    """The nearest level or the one below it, but not zero."""
    level = int(steps + 0.5)
    cost = step_bits * level * (level - 2.0 * steps) + _level_bits(coder, path, n, level)
    if level > 1 and level > steps:
        lower = step_bits * (level - 1) * (level - 1 - 2.0 * steps) + _level_bits(coder, path, n, level - 1)
        return where(lower < cost, level - 1, level), min(lower, cost)
    return level, cost


@inline
def _take(path: Path, level: int) -> None:
    path.rice = next_rice(path.rice, level)
    if path.count < GREATER1_FLAGS:
        path.run = where((level > 1) | (path.run == 0), 0, min(path.run + 1, 3))
    path.count += 1
    path.may_restart &= level <= MAX_RESTART_LEVEL


@inline
def _walk_group(search: Search, trial: Trial, path: Path, group: int, candidates: int) -> None:
    coder, rates, start = search.coder, search.rates, group * GROUP
    steps, fresh = local("float32", GROUP), local_struct(Path)
    store(steps, steps_of(trial, start))
    end = GROUP
    while candidates:
        n = bit_length(candidates) - 1
        candidates ^= 1 << n
        level, cost = _best_level(coder, path, n, steps[n], trial.step_bits)
        one, zero = cost + rates.one[path.row][n], rates.zero[path.row][n]
        level = where(one < zero, level, 0)
        path.cost += rates.zeros_below[path.row][end] - rates.zeros_below[path.row][n + 1] + min(one, zero)
        end = n
        if path.may_restart and steps[n] > SMALLEST_LAST:
            fresh.carry = 0
            _begin_group(fresh, context_row(trial.kind, trial.scan, group, 0, -1 - n))
            fresh_level, cost = _best_level(coder, fresh, n, steps[n], trial.step_bits)
            cost += last_bits(rates, trial.kind, trial.scan, start + n)
            if cost < path.cost:
                path.cost, path.last, path.coded, path.carry, level = cost, start + n, 0, 0, fresh_level
                _begin_group(path, fresh.row)
                store(trial.levels + start, splat(0, "int16", GROUP))
        if level:
            trial.levels[start + n] = where(trial.coefficients[start + n] < 0, -level, level)
            _take(path, level)
    path.cost += rates.zeros_below[path.row][end]


@compiled
def rdoq(search: Search, trial: Trial) -> float:
    """Choose the levels. Returns their cost, or NO_COST if there are none."""
    path, previous = local_struct(Path), 0
    path.cost, path.last, path.coded, path.carry, path.may_restart = NO_COST, -1, 0, 0, True
    for group in range((trial.count >> 4) - 1, -1, -1):
        candidates = bitmask(steps_of(trial, group * GROUP) > where(path.last < 0, SMALLEST_LAST, 0.5))
        if path.last >= 0 or candidates:
            place = GROUP_PLACE[trial.kind & 3][trial.scan][group]
            row = context_row(trial.kind, trial.scan, group, neighbour_pattern(path.coded, place), previous)
            last, coded, carry = path.last, path.coded, path.carry
            empty = path.cost + bin_bits(search.coder, CODED_GROUP_CONTEXT[row], 0) if group else NO_COST
            path.cost += bin_bits(search.coder, CODED_GROUP_CONTEXT[row], 1) if group else 0.0
            store(trial.levels + group * GROUP, splat(0, "int16", GROUP))
            _begin_group(path, row)
            _walk_group(search, trial, path, group, candidates)
            if group and (path.count == 0 or empty < path.cost):
                store(trial.levels + group * GROUP, splat(0, "int16", GROUP))
                path.cost, path.last, path.coded, path.carry, previous = empty, last, coded, carry, 0
            else:
                path.coded |= 1 << place
                path.carry, previous = int(path.run == 0), path.count
    trial.last = path.last
    return path.cost
