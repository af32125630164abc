"""Which context codes each bin of a block's coefficients (9.3.4.2.3 to 9.3.4.2.7), as tables.

A block has a `kind`, from `block_kind`. Each of its groups has a `row`, from `context_row`. The contexts are then:

    last_sig_coeff_x_prefix, _y_prefix     LAST_CONTEXT[kind][0 or 1][bin index]
    coded_sub_block_flag                   CODED_GROUP_CONTEXT[row]
    sig_coeff_flag                         SIG_CONTEXT[row][n], with n the scan position in the group
    coeff_abs_level_greater1_flag          GREATER1_CONTEXT[row][n] + 4 * carry + min(greater1Ctx, 3)
    coeff_abs_level_greater2_flag          GREATER2_CONTEXT[row] + carry

`levels.py` walks a block through them.
"""

import itertools

import numpy as np

from saabcodec.common.scans import GROUP, grid_scan
from saabcodec.hevc.entropy import contexts
from saabcodec.native import inline, table

HEVC_KINDS = 8
_SIG_4X4 = (0, 1, 4, 5, 2, 3, 4, 5, 6, 6, 8, 8, 7, 7, 8, 8)  # ctxIdxMap

# Learned coefficients fall off along the scan and have no 2-D neighbours. Their own contexts go by the place in the
# scan, and by how busy the block is: how far the last coefficient lies, or how full the group before was.
_OWN_GROUP_CLASSES = 4
_ACTIVITIES = 7
ACTIVITY_AT_LAST = table([0] * 4 + [1] * 5 + [2] * 7, "uint8")  # by the last coefficient's position in its group
ACTIVITY_AFTER = table([3] * 2 + [4] * 3 + [5] * 4 + [6] * 8, "uint8")  # by the coefficients in the group before
_SIG_PLACES = ((0, 1, 2, 3, 3, 4, 4, 5, 5, 5, 6, 6, 6, 7, 7, 7), (8,) * 8 + (9,) * 8, (10,) * 16, (11,) * 16)
_GREATER1_PLACES = ((0, 1, 1, 2, 2, 2) + (3,) * 10, (4,) * 16, (4,) * 16, (4,) * 16)
_GREATER1_ACTIVITY = (0, 0, 1, 0, 1, 1, 2)
_OWN_CODED_GROUP, _OWN_LAST, _OWN_GREATER2, _OWN_SIG, _OWN_GREATER1 = 0, 4, 16, 20, 104  # where each element starts

Row = tuple[int, ...]  # sig contexts, greater1 contexts, the greater2 context, the coded group context


def _hevc_row(log2: int, chroma: bool, scan: int, is_first: bool, pattern: int) -> Row:
    sig = []
    for raster in grid_scan(4, scan):
        y, x = divmod(raster, 4)
        if log2 == 2:
            increment = _SIG_4X4[raster]
        elif is_first and raster == 0:
            increment = 0
        else:
            increment = ((x + y == 0) + (x + y < 3), max(2 - y, 0), max(2 - x, 0), 2)[pattern]
            if chroma:
                increment += 9 if log2 == 3 else 12
            else:
                increment += 3 * (not is_first) + ((15 if scan else 9) if log2 == 3 else 21)
        sig.append(contexts.SIG_COEFF + 27 * chroma + increment)
    context_set = 4 if chroma else 0 if is_first else 2
    coded = contexts.CODED_SUB_BLOCK + 2 * chroma + (pattern > 0)
    return (*sig, *[contexts.GREATER1 + 4 * context_set] * GROUP, contexts.GREATER2 + context_set, coded)


def _own_base(kind: int) -> int:
    return contexts.OWN_COEFFICIENTS + (kind - HEVC_KINDS) * contexts.OWN_COEFFICIENT_CONTEXTS


def _own_row(kind: int, group: int, activity: int) -> Row:
    base = _own_base(kind)
    sig = [base + _OWN_SIG + _ACTIVITIES * place + activity for place in _SIG_PLACES[group]]
    greater1 = [
        base + _OWN_GREATER1 + 8 * (3 * place + _GREATER1_ACTIVITY[activity]) for place in _GREATER1_PLACES[group]
    ]
    coded = base + _OWN_CODED_GROUP + 2 * (group == _OWN_GROUP_CLASSES - 1) + (activity > 3)
    return (*sig, *greater1, base + _OWN_GREATER2 + 2 * (group > 0), coded)


def _last_context(kind: int, axis: int, index: int) -> int:
    log2, chroma = kind % 4 + 2, kind // 4 % 2
    if kind >= HEVC_KINDS:
        return _own_base(kind) + _OWN_LAST + 6 * axis + min(index, 5)
    offset, shift = (15, log2 - 2) if chroma else (3 * (log2 - 2) + ((log2 - 1) >> 2), (log2 + 1) >> 2)
    return (contexts.LAST_X_PREFIX, contexts.LAST_Y_PREFIX)[axis] + offset + (min(index, 2 * log2 - 2) >> shift)


def _tables() -> tuple[np.ndarray, np.ndarray, int, np.ndarray]:
    rows: dict[Row, int] = {}
    hevc, own = np.zeros((HEVC_KINDS, 3, 2, 4), int), np.zeros((HEVC_KINDS, _OWN_GROUP_CLASSES, _ACTIVITIES), int)
    for kind, scan, later, pattern in itertools.product(*map(range, hevc.shape)):
        row = _hevc_row(kind % 4 + 2, kind >= 4, scan if kind % 4 < 2 else 0, not later, pattern)
        hevc[kind, scan, later, pattern] = rows.setdefault(row, len(rows))
    hevc_rows = len(rows)
    for kind, group, activity in itertools.product(*map(range, own.shape)):
        own[kind, group, activity] = rows.setdefault(_own_row(HEVC_KINDS + kind, group, activity), len(rows))
    return table(hevc, "int16"), table(own, "int16"), hevc_rows, np.array(list(rows))


_HEVC_ROW, _OWN_ROW, HEVC_ROWS, _ROWS = _tables()
ROW_COUNT = len(_ROWS)
SIG_CONTEXT = table(_ROWS[:, :GROUP], "int16")
GREATER1_CONTEXT = table(_ROWS[:, GROUP : 2 * GROUP], "int16")
GREATER2_CONTEXT = table(_ROWS[:, -2], "int16")
CODED_GROUP_CONTEXT = table(_ROWS[:, -1], "int16")
LAST_CONTEXT = table(
    [
        [[_last_context(kind, axis, index) for index in range(10)] for axis in range(2)]
        for kind in range(2 * HEVC_KINDS)
    ],
    "int16",
)


@inline
def block_kind(log2: int, chroma: bool, own_contexts: bool) -> int:
    """`own_contexts` holds for a block with a learned kernel from a set that has contexts."""
    return log2 - 2 + 4 * int(chroma) + HEVC_KINDS * int(own_contexts)


@inline
def log2_of(kind: int) -> int:
    return (kind & 3) + 2


@inline
def context_row(kind: int, scan: int, group: int, pattern: int, activity: int) -> int:
    """The row of the group with this index in the scan.

    HEVC's contexts go by `pattern`, its prevCsbf: 1 if the group to the right is coded, plus 2 if the one below is.
    A kernel set's own go by `activity`.
    """
    if kind >= HEVC_KINDS:
        return _OWN_ROW[kind - HEVC_KINDS][min(group, _OWN_GROUP_CLASSES - 1)][activity]
    return _HEVC_ROW[kind][scan][min(group, 1)][pattern]
