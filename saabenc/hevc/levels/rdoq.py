"""Rate-distortion optimised quantisation.

It walks the scan backwards, as the coder does, with one surviving path. At each coefficient the path goes on with
the best level, or starts afresh with this coefficient as the last one. So the contexts it prices are those that
the levels will really have. Costs are relative to a block without coefficients.
"""

from saabcodec.common.scans import GROUP
from saabcodec.hevc.entropy.levels import (
    GREATER1_FLAGS,
    MAX_RICE,
    Walk,
    begin_walk,
    coded_group_context,
    enter_group,
    greater1_context,
    greater2_context,
    leave_group,
    next_rice,
    pass_greater1,
    remainder_base,
    remainder_bins,
)
from saabcodec.native import Struct, bit_length, bitmask, compiled, inline, local, local_struct, splat, store, where
from saabenc.hevc.entropy.cabac import Coder, bin_bits
from saabenc.hevc.levels.quantise import Trial, steps_of
from saabenc.hevc.levels.rates import LevelCoder, last_bits
from saabenc.search.estimate import NO_COST

SMALLEST_LAST = 0.55  # in steps: a smaller coefficient never pays for being the last
MAX_RESTART_LEVEL = 2  # nothing is gained by dropping a larger level


class Path(Struct):
    cost: float
    last: int
    may_restart: bool
    # In the group at hand
    count: int
    rice: int


@inline
def _level_bits(coder: Coder, walk: Walk, index: int, rice: int, n: int, level: int) -> float:
    """Of the sign and magnitude of a group's index-th level."""
    if index >= GREATER1_FLAGS:
        return 1.0 + remainder_bins(level - remainder_base(index, False), rice)
    bits = 1.0 + bin_bits(coder, greater1_context(walk, n), int(level > 1))
    if level == 1:
        return bits
    if walk.run == 0:  # an earlier level had the greater2 flag
        return bits + remainder_bins(level - remainder_base(index, False), rice)
    bits += bin_bits(coder, greater2_context(walk), int(level > 2))
    return bits + remainder_bins(level - remainder_base(index, True), rice) if level > 2 else bits


@inline
def _best_level(coder: Coder, walk: Walk, index: int, rice: int, n: int, steps: float, step_bits: float) -> tuple:
    """The nearest level or the one below it, but not zero; and its cost."""
    level = int(steps + 0.5)
    cost = step_bits * level * (level - 2.0 * steps) + _level_bits(coder, walk, index, rice, n, level)
    if level > 1 and level > steps:
        lower = step_bits * (level - 1) * (level - 1 - 2.0 * steps)
        lower += _level_bits(coder, walk, index, rice, n, level - 1)
        return where(lower < cost, level - 1, level), min(lower, cost)
    return level, cost


@inline
def _take(path: Path, walk: Walk, level: int) -> None:
    path.rice = next_rice(path.rice, level, MAX_RICE)
    if path.count < GREATER1_FLAGS:
        pass_greater1(walk, level > 1)
    path.count += 1
    path.may_restart &= level <= MAX_RESTART_LEVEL


@inline
def _start_at(walk: Walk, trial: Trial, group: int, n: int) -> None:
    begin_walk(walk, trial.kind, trial.scan, n)
    enter_group(walk, group)


@inline
def _clear_group(trial: Trial, group: int) -> None:
    store(trial.levels + group * GROUP, splat(0, "int16", GROUP))


@inline
def _walk_group(level_coder: LevelCoder, trial: Trial, path: Path, walk: Walk, group: int, candidates: int) -> None:
    """`candidates` has a bit for each coefficient that may get a level. The others only pay for their zeros."""
    coder, start, end = level_coder.coder, group * GROUP, GROUP
    steps, fresh = local("float32", GROUP), local_struct(Walk)
    store(steps, steps_of(trial, start))
    path.count, path.rice = 0, 0
    _clear_group(trial, group)
    while candidates:
        n = bit_length(candidates) - 1
        candidates ^= 1 << n
        level, cost = _best_level(coder, walk, path.count, path.rice, n, steps[n], trial.step_bits)
        one, zero = cost + level_coder.one[walk.row][n], level_coder.zero[walk.row][n]
        level, zeros_below = where(one < zero, level, 0), level_coder.zeros_below[walk.row]
        path.cost += zeros_below[end] - zeros_below[n + 1] + min(one, zero)
        end = n
        if path.may_restart and steps[n] > SMALLEST_LAST:
            _start_at(fresh, trial, group, n)
            fresh_level, cost = _best_level(coder, fresh, 0, 0, n, steps[n], trial.step_bits)
            cost += last_bits(level_coder, trial.kind, trial.scan, start + n)
            if cost < path.cost:
                path.cost, path.last, path.count, path.rice, level = cost, start + n, 0, 0, fresh_level
                _start_at(walk, trial, group, n)
                _clear_group(trial, group)
        if level:
            trial.levels[start + n] = where(trial.coefficients[start + n] < 0, -level, level)
            _take(path, walk, level)
    path.cost += level_coder.zeros_below[walk.row][end]


@compiled
def rdoq(level_coder: LevelCoder, trial: Trial) -> float:
    """Choose the levels. Returns their cost, or NO_COST if there are none."""
    coder, path, walk = level_coder.coder, local_struct(Path), local_struct(Walk)
    path.cost, path.last, path.may_restart = NO_COST, -1, True
    begin_walk(walk, trial.kind, trial.scan, 0)
    for group in range((trial.count >> 4) - 1, -1, -1):
        candidates = bitmask(steps_of(trial, group * GROUP) > where(path.last < 0, SMALLEST_LAST, 0.5))
        if path.last >= 0 or candidates:
            enter_group(walk, group)
            before = path.last, walk.coded, walk.carry
            empty = path.cost + bin_bits(coder, coded_group_context(walk), 0) if group else NO_COST
            path.cost += bin_bits(coder, coded_group_context(walk), 1) if group else 0.0
            _walk_group(level_coder, trial, path, walk, group, candidates)
            if group and (path.count == 0 or empty < path.cost):
                _clear_group(trial, group)
                path.cost, path.count = empty, 0
                path.last, walk.coded, walk.carry = before
            leave_group(walk, path.count)
    trial.last = path.last
    return path.cost
