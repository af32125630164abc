"""All that a learned slice adds to HEVC, in the order of docs/stream-format.md."""

from itertools import pairwise

import numpy as np

from reference.tables import DIAGONAL_SCAN, numbers
from reference.transform import clip16, inverse_transform, scan_positions

STRATEGY_I, STRATEGY_II, STRATEGY_III = range(3)
CONTEXTS_BY_QP, CHOICE_CONTEXTS, MIXED_BANKS, DCT_LIKELIER = 1, 2, 4, 8  # tool flags
NEAR_AXES = {*range(8, 13), *range(24, 29)}
CONTEXT_COUNT, TREE_NODES, FIRST_RUN, RUN_LENGTH = 4352, 32, 2560, 224
SIG_CLASSES = numbers("0 1 2 3 3 4 4 5 5 5 6 6 6 7 7 7")
GREATER1_CLASSES = numbers("0 1 1 2 2 2") + [3] * 10
ACTIVITY_CLASSES = numbers("0 0 1 0 1 1 2")


class Learned:
    """A learned header, with its kernel set."""

    def __init__(self, payload, sets):
        version, self.strategy, has_only, rest = payload[2], payload[3] & 3, payload[3] >> 2, payload[4:]
        assert version in (1, 2) and has_only in (0, 1)
        self.only, self.tools = None, 0
        if has_only:
            self.only, rest = int.from_bytes(rest[:2]), rest[2:]
        if version == 2:
            self.tools, rest = int.from_bytes(rest[:2]), rest[2:]
        assert rest[8:] == b"\x80" and self.tools < 2 * DCT_LIKELIER
        self.kernels = next((kernels for kernels in sets if kernels.digest == rest[:8]), None)
        assert self.kernels, f"name the folder of the kernels {rest[:8].hex()}"
        assert self.kernels.version <= version

    def offer(self, block):
        """The block's banks, and whether it is forced to use one."""
        planes = "both", "chroma" if block.plane else "luma"
        banks = self.kernels.banks if self.only is None else [self.kernels.banks[self.only]]
        banks = [bank for bank in banks if bank.planes in planes and bank.size == block.size]
        banks = [bank for bank in banks if block.mode in bank.modes + bank.mirrored]
        assert len(banks) < 2 or self.tools & MIXED_BANKS
        if self.only is not None:
            return banks, True
        if self.strategy != STRATEGY_III and block.mode in NEAR_AXES:
            return [], False
        return banks, self.strategy == STRATEGY_I

    def read_choice(self, cabac, block):
        """`learned_flag`, `bank_index` and `kernel_index`: the bank and the kernel's index in it, or None."""
        banks, forced = self.offer(block)
        mode_class = 19 if block.plane else block.mode if block.mode <= 18 else 36 - block.mode
        tree = TREE_NODES * (20 * (block.log2 - 2) + mode_class)
        if not banks or not (forced or cabac.bin("learned", tree)):
            return None
        chosen = 0
        while chosen < len(banks) - 1 and cabac.bin("learned", tree + 1 + chosen):
            chosen += 1
        nodes, count, index, k = index_nodes(banks)[chosen], len(banks[chosen].integer), 0, 1
        for place in reversed(range((count - 1).bit_length())):
            bit = 0
            if index + (1 << place) < count:
                bit = cabac.bin("learned", tree + nodes[k - 1]) if k <= len(nodes) else cabac.bypass()
            index, k = index + (bit << place), 2 * k + bit
        return banks[chosen], index

    def initial_contexts(self, slice_qp):
        states = self.kernels.contexts or [0] * CONTEXT_COUNT
        if self.tools & DCT_LIKELIER and not self.kernels.contexts:
            states[:FIRST_RUN:TREE_NODES] = [26] * (FIRST_RUN // TREE_NODES)
        if self.tools & (CONTEXTS_BY_QP | CHOICE_CONTEXTS):
            rows = self.kernels.models["contexts_by_qp" if self.tools & CONTEXTS_BY_QP else "choice_contexts"]
            states = rows[min(max(slice_qp, 0), 51) * len(rows) // 52].tolist()
        return {("learned", number): divmod(state, 2) for number, state in enumerate(states)}


def index_nodes(banks):
    """The nodes of the tree that each bank of an offer has."""
    given, left = [0] * len(banks), TREE_NODES - len(banks)
    for _ in range(TREE_NODES):
        for place, bank in enumerate(banks):
            if left and given[place] < 2 ** (len(bank.integer) - 1).bit_length() - 1:
                given[place], left = given[place] + 1, left - 1
    starts = np.cumsum([len(banks), *given])
    return [range(start, end) for start, end in pairwise(starts)]


class LearnedContexts:
    """The contexts of a learned block's levels, in a set that has its own. `at` is a `residual.Progress`."""

    def __init__(self, block):
        self.run = FIRST_RUN + RUN_LENGTH * (4 * (block.plane > 0) + block.log2 - 2)

    @staticmethod
    def activity(at):
        if at.group == at.last_group:
            return (at.last >= 4) + (at.last >= 9)
        count = at.counts[at.group + 1]
        return 3 + (count >= 2) + (count >= 5) + (count >= 9)

    def coded_group(self, at):
        return "learned", self.run + 2 * (at.group >= 3) + (self.activity(at) > 3)

    def last_prefix(self, axis, bin_index):
        return "learned", self.run + {"x": 4, "y": 10}[axis] + min(bin_index, 5)

    def greater2(self, at):
        return "learned", self.run + 16 + 2 * (at.group > 0) + at.carry

    def significant(self, at, n):
        p = {0: SIG_CLASSES[n], 1: 8 + (n >= 8), 2: 10}.get(at.group, 11)
        return "learned", self.run + 20 + 7 * p + self.activity(at)

    def greater1(self, at, n, greater1_context):
        q, b = 4 if at.group else GREATER1_CLASSES[n], ACTIVITY_CLASSES[self.activity(at)]
        return "learned", self.run + 104 + 8 * (3 * q + b) + 4 * at.carry + min(greater1_context, 3)


def learned_residual(coefficients, block, scan_idx, bank, index, bit_depth):
    size, kernel, mirrored = block.size, bank.integer[index].astype(int), block.mode in bank.mirrored
    shift = 27 - bit_depth - block.log2
    if bank.kind == "separable":
        return inverse_under_pair(coefficients, kernel, mirrored, shift)
    c = coefficients[scan_positions(size, scan_idx)]
    if bank.kind == "full":
        residual = shifted(c[: len(kernel)] @ kernel, shift).reshape(size, size)
        return residual.T if mirrored else residual
    rows, length = kernel.shape
    matrix = np.zeros((size, size), int)
    matrix[scan_positions(size, DIAGONAL_SCAN)] = [*shifted(c[:rows] @ kernel, 12), *c[length:]]
    if mirrored:
        matrix = matrix.T
    if bank.primary is None:
        return inverse_transform(matrix, block, bit_depth)
    return inverse_under_pair(matrix, bank.primary.astype(int), mirrored, shift)


def inverse_under_pair(matrix, pair, swapped, shift):
    columns, rows = pair.reshape(2, *matrix.shape)[:: -1 if swapped else 1]
    return shifted(shifted(columns.T @ matrix, 12) @ rows, shift)


def shifted(sums, shift):
    """The page's `>>`: add half, wrap to 32 bits, shift, and clip to 16 bits."""
    return clip16((sums + (1 << shift - 1)).astype(np.int32).astype(int) >> shift)
