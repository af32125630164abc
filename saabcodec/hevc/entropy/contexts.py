"""CABAC's states and the layout of its contexts (9.3.2.2, 9.3.4.3.2).

A state is one byte, 2 * pStateIdx + valMps. HEVC's contexts come first, then those of learned streams.
"""

import numpy as np

from saabcodec.hevc.picture import Picture, has_above, has_left, map_index
from saabcodec.native import inline, table

_initial_values: list[int] = []


def _contexts(*values: int) -> int:
    """Allot contexts with these initValues for I slices, and return the first."""
    _initial_values.extend(values)
    return len(_initial_values) - len(values)


# fmt: off
_LAST_PREFIX = (110, 110, 124, 125, 140, 153, 125, 127, 140, 109, 111, 143, 127, 111, 79, 108, 123, 63)

SAO_MERGE = _contexts(153)
SAO_TYPE = _contexts(200)
SPLIT_CU = _contexts(139, 141, 157)
TRANSQUANT_BYPASS = _contexts(154)
PART_MODE = _contexts(184)
PREV_INTRA_LUMA_PRED = _contexts(184)
INTRA_CHROMA_PRED_MODE = _contexts(63)
SPLIT_TRANSFORM = _contexts(153, 138, 138)
CBF_LUMA = _contexts(111, 141)
CBF_CHROMA = _contexts(94, 138, 182, 154, 154)
CU_QP_DELTA = _contexts(154, 154)
CU_CHROMA_QP_OFFSET = _contexts(154, 154)
TRANSFORM_SKIP = _contexts(139, 139)
LAST_X_PREFIX = _contexts(*_LAST_PREFIX)
LAST_Y_PREFIX = _contexts(*_LAST_PREFIX)
CODED_SUB_BLOCK = _contexts(91, 171, 134, 141)
SIG_COEFF = _contexts(
    111, 111, 125, 110, 110, 94, 124, 108, 124, 107, 125, 141, 179, 153, 125, 107, 125, 141, 179, 153, 125,
    107, 125, 141, 179, 153, 125, 140, 139, 182, 182, 152, 136, 152, 136, 153, 136, 139, 111, 136, 139, 111,
)
GREATER1 = _contexts(
    140, 92, 137, 138, 140, 152, 138, 139, 153, 74, 149, 92, 139, 107, 122, 152, 140, 179, 166, 182, 140, 227, 122, 197
)
GREATER2 = _contexts(138, 153, 136, 167, 152, 152)
SIG_UNTRANSFORMED = _contexts(141, 111)  # sig_coeff_flag under transform_skip_context_enabled_flag
RES_SCALE_ABS = _contexts(*[154] * 8)
RES_SCALE_SIGN = _contexts(154, 154)

_RANGE_LPS = (  # rangeTabLps
    (128, 176, 208, 240), (128, 167, 197, 227), (128, 158, 187, 216), (123, 150, 178, 205), (116, 142, 169, 195),
    (111, 135, 160, 185), (105, 128, 152, 175), (100, 122, 144, 166), (95, 116, 137, 158), (90, 110, 130, 150),
    (85, 104, 123, 142), (81, 99, 117, 135), (77, 94, 111, 128), (73, 89, 105, 122), (69, 85, 100, 116),
    (66, 80, 95, 110), (62, 76, 90, 104), (59, 72, 86, 99), (56, 69, 81, 94), (53, 65, 77, 89),
    (51, 62, 73, 85), (48, 59, 69, 80), (46, 56, 66, 76), (43, 53, 63, 72), (41, 50, 59, 69),
    (39, 48, 56, 65), (37, 45, 54, 62), (35, 43, 51, 59), (33, 41, 48, 56), (32, 39, 46, 53),
    (30, 37, 43, 50), (29, 35, 41, 48), (27, 33, 39, 45), (26, 31, 37, 43), (24, 30, 35, 41),
    (23, 28, 33, 39), (22, 27, 32, 37), (21, 26, 30, 35), (20, 24, 29, 33), (19, 23, 27, 31),
    (18, 22, 26, 30), (17, 21, 25, 28), (16, 20, 23, 27), (15, 19, 22, 25), (14, 18, 21, 24),
    (14, 17, 20, 23), (13, 16, 19, 22), (12, 15, 18, 21), (12, 14, 17, 20), (11, 14, 16, 19),
    (11, 13, 15, 18), (10, 12, 15, 17), (10, 12, 14, 16), (9, 11, 13, 15), (9, 11, 12, 14),
    (8, 10, 12, 14), (8, 9, 11, 13), (7, 9, 11, 12), (7, 9, 10, 12), (7, 8, 10, 11),
    (6, 8, 9, 11), (6, 7, 9, 10), (6, 7, 8, 9), (2, 2, 2, 2),
)
_AFTER_LPS = (  # transIdxLps
    0, 0, 1, 2, 2, 4, 4, 5, 6, 7, 8, 9, 9, 11, 11, 12, 13, 13, 15, 15, 16, 16, 18, 18, 19, 19, 21, 21, 22, 22, 23, 24,
    24, 25, 26, 26, 27, 27, 28, 29, 29, 30, 30, 30, 31, 32, 32, 33, 33, 33, 34, 34, 35, 35, 35, 36, 36, 36, 37, 37, 37,
    38, 38, 63,
)
# fmt: on


def _next_state(state: int, value: int) -> int:
    index, likely = divmod(state, 2)
    if value == likely:
        return 2 * min(index + 1, 62) + likely
    return 2 * _AFTER_LPS[index] + (likely if index else value)


RANGE_LPS = table(np.repeat(_RANGE_LPS, 2, axis=0), "uint8")  # [state][(range >> 6) & 3]
NEXT_STATE = table([[_next_state(state, value) for value in (0, 1)] for state in range(128)], "uint8")  # [state][bin]

HEVC_CONTEXTS = len(_initial_values)
QP_DELTA_PREFIX = 5  # the most bins of cu_qp_delta_abs that have contexts

# A tree of contexts codes the choice of a kernel: node 0 is the flag, and the indices start at node 1.
TREE_NODES = 32
MODE_CLASSES = 19  # mode m shares a tree with its transpose, 36 - m
CHOICE_TREES = 4 * (MODE_CLASSES + 1)  # a size has one for each mode class of luma, and one for chroma
KERNEL_CHOICE = HEVC_CONTEXTS
# The trees of a set that has no states. A flag is 1 with probability 1/4, the state 2 * 13, and an index is even.
# From even flags, a kernel that is no better than the DCT wins many blocks by chance, and so keeps its flag dear.
UNFITTED_CHOICES = np.frombuffer(bytes([26] + [0] * (TREE_NODES - 1)) * CHOICE_TREES, np.uint8)

# Learned coefficients may have contexts of their own: this many for each size of luma, and of chroma.
OWN_COEFFICIENT_CONTEXTS = 224
OWN_COEFFICIENTS = KERNEL_CHOICE + CHOICE_TREES * TREE_NODES
CONTEXT_COUNT = OWN_COEFFICIENTS + 8 * OWN_COEFFICIENT_CONTEXTS
LEARNED_CONTEXTS = CONTEXT_COUNT - HEVC_CONTEXTS


def initial_states(qp: int, learned: np.ndarray | None = None) -> np.ndarray:
    """All states at the start of a slice. `learned` comes from a kernel set; those that it lacks start even."""
    values = np.array(_initial_values)
    slope, offset = (values >> 4) * 5 - 45, ((values & 15) << 3) - 16
    level = np.clip(((slope * min(max(qp, 0), 51)) >> 4) + offset, 1, 126)
    states = np.zeros(CONTEXT_COUNT, np.uint8)
    states[:HEVC_CONTEXTS] = np.where(level <= 63, 2 * (63 - level), 2 * (level - 64) + 1)
    if learned is not None:
        states[HEVC_CONTEXTS : HEVC_CONTEXTS + len(learned)] = learned
    return states


@inline
def split_cu_context(picture: Picture, x: int, y: int, log2: int) -> int:
    """9.3.4.2.2"""
    index = map_index(picture, x, y)
    left = has_left(picture, x, y) and picture.cu_log2[index - 1] < log2
    above = has_above(picture, x, y) and picture.cu_log2[index - picture.map_stride] < log2
    return SPLIT_CU + int(left) + int(above)
