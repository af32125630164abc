"""The rules of level coding (7.3.8.11, 9.3.3.11, 9.3.4.2.4 to 9.3.4.2.7), stated once.

The writer, RDOQ, sign hiding and the parser all take a `Walk` over a block's groups, from the last to the first:

    begin_walk
    for each group:
        enter_group        then `coded_group_context` and `significance_contexts` hold
        for each level, the last first:
            greater1_context, pass_greater1     for the first GREATER1_FLAGS levels
            greater2_context                    for the first of those that is above 1
            next_rice                           after a remainder, which a level has from `remainder_base` up
        leave_group

Made by `local_struct`, a walk stays in registers.
"""

from saabcodec.common.scans import GROUP
from saabcodec.hevc.entropy.coefficient_contexts import (
    ACTIVITY_AFTER,
    ACTIVITY_AT_LAST,
    CODED_GROUP_CONTEXT,
    GREATER1_CONTEXT,
    GREATER2_CONTEXT,
    SIG_CONTEXT,
    context_row,
    log2_of,
)
from saabcodec.hevc.transform.scans import GROUP_PLACE
from saabcodec.native import I16, Struct, bit_length, inline, where

GREATER1_FLAGS = 8  # a group has at most this many
MAX_RICE = 4
UNARY_PREFIX = 3  # a longer prefix of coeff_abs_level_remaining is Exp-Golomb
_HIDING_DISTANCE = 4
_GRID = 8  # groups along the side of the largest block


class Walk(Struct):
    kind: int  # see `block_kind`
    scan: int
    coded: int  # a bit for each group with levels, by its `GROUP_PLACE`
    activity: int  # how busy the block is around the next group
    carry: int  # 1 if the latest group with levels had a greater1 flag of 1
    # The group at hand
    place: int
    row: int  # of the tables of contexts
    run: int  # greater1Ctx: 0 once a level was above 1, else 1 + the levels so far, up to 3


@inline
def begin_walk(walk: Walk, kind: int, scan: int, last: int) -> None:
    """`last` is the scan position of the last level."""
    walk.kind, walk.scan, walk.coded, walk.carry = kind, scan, 0, 0
    walk.activity = ACTIVITY_AT_LAST[last & (GROUP - 1)]


@inline
def enter_group(walk: Walk, group: int) -> None:
    place = GROUP_PLACE[log2_of(walk.kind) - 2][walk.scan][group]
    right = (walk.coded >> place >> 1) & int((place & (_GRID - 1)) != _GRID - 1)
    below = (walk.coded >> place >> _GRID) & int(place < _GRID * (_GRID - 1))
    walk.place, walk.run = place, 1
    walk.row = context_row(walk.kind, walk.scan, group, right + 2 * below, walk.activity)


@inline
def leave_group(walk: Walk, count: int) -> None:
    """`count` is the number of the group's levels that are not zero."""
    walk.coded |= int(count > 0) << walk.place
    walk.carry = where(count > 0, int(walk.run == 0), walk.carry)
    walk.activity = ACTIVITY_AFTER[count]


@inline
def has_coded_flag(group: int, last: int) -> bool:
    """The first group, and that of the last level, have no coded_sub_block_flag."""
    return 0 < group < last >> 4


@inline
def coded_group_context(walk: Walk) -> int:
    return CODED_GROUP_CONTEXT[walk.row]


@inline
def significance_contexts(walk: Walk) -> I16:
    """By position in the group."""
    return SIG_CONTEXT[walk.row]


@inline
def greater1_context(walk: Walk, n: int) -> int:
    return GREATER1_CONTEXT[walk.row][n] + 4 * walk.carry + walk.run


@inline
def pass_greater1(walk: Walk, is_large: bool) -> None:
    walk.run = where(is_large | (walk.run == 0), 0, min(walk.run + 1, 3))


@inline
def greater2_context(walk: Walk) -> int:
    return GREATER2_CONTEXT[walk.row] + walk.carry


@inline
def hides_sign(first: int, last: int) -> bool:
    """Whether sign data hiding applies to a group whose levels reach from one position to another."""
    return last - first >= _HIDING_DISTANCE


@inline
def remainder_base(index: int, has_greater2: bool) -> int:
    """The magnitude that the flags of a group's index-th level say it has at least, if all are 1."""
    return 1 + int(index < GREATER1_FLAGS) + int(has_greater2)


@inline
def remainder_bins(value: int, rice: int) -> int:
    """The length of coeff_abs_level_remaining."""
    prefix = value >> rice
    return rice + (prefix + 1 if prefix <= UNARY_PREFIX else 2 * bit_length(prefix - 2) + 2)


@inline
def next_rice(rice: int, magnitude: int, most: int) -> int:
    return min(rice + int(magnitude > 3 << rice), most)
