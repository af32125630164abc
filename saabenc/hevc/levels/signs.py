"""Sign data hiding."""

from saabcodec.common.scans import GROUP, POSITIONS
from saabcodec.hevc.entropy.coefficient_contexts import GREATER1_CONTEXT, GREATER2_CONTEXT
from saabcodec.hevc.entropy.levels import Walk, begin_walk, enter_group, hides_sign, leave_group
from saabcodec.native import (
    Vec,
    bit_length,
    bitmask,
    cast,
    compiled,
    constant,
    inline,
    load,
    local_struct,
    popcount,
    splat,
    store,
    trailing_zeros,
    where,
)
from saabcodec.vectors import smallest
from saabenc.hevc.entropy.cabac import bin_bits
from saabenc.hevc.levels.quantise import Trial, steps_of
from saabenc.hevc.levels.rates import LevelCoder
from saabenc.hevc.levels.syntax import last_position
from saabenc.search.estimate import NO_COST


@inline
def _bits_to_raise(level_coder: LevelCoder, row: int, levels: Vec, run: int) -> Vec:
    """About what each level costs to raise by one. One typical greater1 context stands for the whole group's."""
    coder, greater1, greater2 = level_coder.coder, GREATER1_CONTEXT[row][GROUP // 4] + run, GREATER2_CONTEXT[row]
    small, two = bin_bits(coder, greater1, 0), bin_bits(coder, greater2, 0)
    from_zero = load(level_coder.one[row], GROUP) - load(level_coder.zero[row], GROUP) + (1.0 + small)
    from_one = bin_bits(coder, greater1, 1) - small + (two if run else 1.0)
    return where(
        levels == 0, from_zero, where(levels == 1, from_one, where(levels < 5, splat(1.0, "float32", GROUP), 0.5))
    )


@inline
def _mend_parity(level_coder: LevelCoder, trial: Trial, start: int, mask: int, row: int) -> None:
    """Move the one level of a group by one that costs least."""
    levels, positions = abs(load(trial.levels + start, GROUP)), constant(POSITIONS, "int16")
    negative, first = load(trial.coefficients + start, GROUP) < 0, trailing_zeros(mask)
    errors = (cast(levels, "float32") - steps_of(trial, start)) * (2.0 * trial.step_bits)
    run = 0 if bitmask(levels > 1) else 2
    up = trial.step_bits + errors + _bits_to_raise(level_coder, row, levels, run)
    down = trial.step_bits - errors - _bits_to_raise(level_coder, row, levels - 1, run)
    # A new first coefficient must have the sign that is hidden, and the first must not vanish.
    other_sign = cast(negative, "int16") != int(trial.levels[start + first] < 0)
    up = where(((positions < first) & other_sign) | (positions > trial.last - start), NO_COST, up)
    down = where((levels == 0) | ((positions == first) & (levels == 1)), NO_COST, down)
    best = min(up, down)
    chosen = positions == trailing_zeros(bitmask(best == smallest(best, GROUP)))
    moved = where(chosen, where(up < down, levels + 1, levels - 1), levels)
    store(trial.levels + start, where(negative, -moved, moved))


@compiled
def hide_signs(level_coder: LevelCoder, trial: Trial) -> None:
    """Make each group's parity tell the sign of its first coefficient, where the standard hides that sign."""
    walk = local_struct(Walk)
    begin_walk(walk, trial.kind, trial.scan, trial.last)
    for group in range(trial.last >> 4, -1, -1):
        enter_group(walk, group)
        start = group * GROUP
        levels = load(trial.levels + start, GROUP)
        mask = bitmask(levels != 0)
        if hides_sign(trailing_zeros(mask), bit_length(mask) - 1):
            parity = popcount(bitmask((levels & 1) != 0)) & 1
            if parity != int(trial.levels[start + trailing_zeros(mask)] < 0):
                _mend_parity(level_coder, trial, start, mask, walk.row)
        leave_group(walk, popcount(mask))
    trial.last = last_position(trial.levels, (trial.last | (GROUP - 1)) + 1)
