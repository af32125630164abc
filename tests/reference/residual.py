"""The levels of residual_coding() (7.3.8.11), and HEVC's contexts for them (9.3.4.2.3 to 9.3.4.2.7)."""

import collections
from dataclasses import dataclass, field

import numpy as np

from reference.tables import DIAGONAL_SCAN, HORIZONTAL_SCAN, SIG_CONTEXTS_4X4, VERTICAL_SCAN, scan


@dataclass
class Progress:
    """How far the parsing of a block has come. Sub-blocks are called groups, and numbered along the scan."""

    last_group: int
    last: int  # the position of the last coefficient in its group
    group: int = 0
    carry: bool = False  # the latest group with coefficients had a greater1 flag of 1
    coded: set = field(default_factory=set)  # the (x, y) of each group whose coded_sub_block_flag is 1
    counts: collections.Counter = field(default_factory=collections.Counter)  # of each group's coefficients


def scan_for_mode(log2, is_chroma, is_444, mode):
    """scanIdx (7.4.9.11)."""
    if log2 == 2 or (log2 == 3 and (is_444 or not is_chroma)):
        return VERTICAL_SCAN if 6 <= mode <= 14 else HORIZONTAL_SCAN if 22 <= mode <= 30 else DIAGONAL_SCAN
    return DIAGONAL_SCAN


def last_context(log2, chroma, bin_index):
    offset, shift = (15, log2 - 2) if chroma else (3 * (log2 - 2) + (log2 - 1 >> 2), log2 + 1 >> 2)
    return offset + (bin_index >> shift)


def sig_context(x, y, log2, chroma, scan_idx, neighbours):
    if log2 == 2:
        return 27 * chroma + SIG_CONTEXTS_4X4[4 * y + x]
    if x + y == 0:
        return 27 * chroma
    px, py = x & 3, y & 3
    context = ((px + py == 0) + (px + py < 3), max(2 - py, 0), max(2 - px, 0), 2)[neighbours]
    if chroma:
        return 27 + context + (9 if log2 == 3 else 12)
    return context + 3 * (x > 3 or y > 3) + ((15 if scan_idx else 9) if log2 == 3 else 21)


class HevcContexts:
    def __init__(self, block, scan_idx):
        self.log2, self.chroma, self.scan_idx = block.log2, block.plane > 0, scan_idx
        self.groups = scan(block.size // 4, scan_idx)

    def neighbours(self, at):
        x, y = self.groups[at.group]
        return ((x + 1, y) in at.coded) + 2 * ((x, y + 1) in at.coded)

    def context_set(self, at):
        return 2 * (at.group > 0 and not self.chroma) + at.carry

    def coded_group(self, at):
        return "group", 2 * self.chroma + (self.neighbours(at) > 0)

    def last_prefix(self, axis, bin_index):
        return f"last_{axis}", last_context(self.log2, self.chroma, bin_index)

    def significant(self, at, n):
        (gx, gy), (x, y) = self.groups[at.group], scan(4, self.scan_idx)[n]
        return "sig", sig_context(4 * gx + x, 4 * gy + y, self.log2, self.chroma, self.scan_idx, self.neighbours(at))

    def greater1(self, at, n, greater1_context):
        return "greater1", 16 * self.chroma + 4 * self.context_set(at) + min(greater1_context, 3)

    def greater2(self, at):
        return "greater2", 4 * self.chroma + self.context_set(at)


def read_levels(cabac, contexts, log2, scan_idx, sign_hiding):
    groups, positions = scan(1 << log2 - 2, scan_idx), scan(4, scan_idx)
    last_x, last_y = read_last(cabac, contexts, log2)[:: -1 if scan_idx == VERTICAL_SCAN else 1]
    at = Progress(groups.index((last_x >> 2, last_y >> 2)), positions.index((last_x & 3, last_y & 3)))
    levels = np.zeros((1 << log2, 1 << log2), int)
    for group in reversed(range(at.last_group + 1)):
        at.group, (gx, gy) = group, groups[group]
        if 0 < group < at.last_group and not cabac.bin(*contexts.coded_group(at)):
            continue
        at.coded.add((gx, gy))
        if significant := read_significant(cabac, contexts, at):
            for n, level in read_values(cabac, contexts, at, significant, sign_hiding).items():
                levels[4 * gy + positions[n][1], 4 * gx + positions[n][0]] = level
        at.counts[group] = len(significant)
    return levels


def read_last(cabac, contexts, log2):
    most = 2 * log2 - 1
    prefixes = [next((i for i in range(most) if not cabac.bin(*contexts.last_prefix(axis, i))), most) for axis in "xy"]
    return [p if p < 4 else ((2 + p % 2) << p // 2 - 1) + cabac.bypass(p // 2 - 1) for p in prefixes]


def read_significant(cabac, contexts, at):
    """The positions of a group's coefficients, the highest first."""
    found = [at.last] if at.group == at.last_group else []
    for n in reversed(range(at.last if found else 16)):
        inferred = n == 0 and not found and at.group > 0
        if inferred or cabac.bin(*contexts.significant(at, n)):
            found.append(n)
    return found


def read_values(cabac, contexts, at, significant, sign_hiding):
    """The signed level at each of those positions."""
    sizes, greater1_context = dict.fromkeys(significant, 1), 1
    for n in significant[:8]:
        sizes[n] += cabac.bin(*contexts.greater1(at, n, greater1_context))
        greater1_context = 0 if sizes[n] > 1 or not greater1_context else greater1_context + 1
    first_greater1 = next((n for n in significant if sizes[n] > 1), None)
    if first_greater1 is not None:
        sizes[first_greater1] += cabac.bin(*contexts.greater2(at))
    at.carry = first_greater1 is not None

    hidden = significant[-1] if sign_hiding and significant[0] - significant[-1] > 3 else None
    negative = {n: cabac.bypass() for n in significant if n != hidden}
    rice = 0
    for count, n in enumerate(significant):
        if sizes[n] == (1 if count >= 8 else 3 if n == first_greater1 else 2):
            prefix = cabac.unary(4)
            sizes[n] += (prefix << rice) + (cabac.bypass(rice) if prefix < 4 else cabac.exp_golomb(rice + 1))
            if sizes[n] > 3 << rice:
                rice = min(rice + 1, 4)
    if hidden is not None:
        negative[hidden] = sum(sizes.values()) % 2
    return {n: -size if negative[n] else size for n, size in sizes.items()}
