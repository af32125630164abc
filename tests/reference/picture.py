"""A picture's slice data (7.3.8), with each block reconstructed as it is parsed."""

from dataclasses import dataclass

import numpy as np

from reference.cabac import Cabac, initial_contexts
from reference.filters import apply_sao, deblock, read_sao
from reference.headers import read_slice_header
from reference.learned import LearnedContexts, learned_residual
from reference.predict import neighbours, predict, smooth
from reference.residual import HevcContexts, read_levels, scan_for_mode
from reference.tables import DC, DIAGONAL_SCAN, HORIZONTAL, MODES_422, PLANAR, VERTICAL, chroma_qp
from reference.transform import inverse_transform, scale, skipped_transform


@dataclass
class Block:
    """A transform block, in the samples of its own plane."""

    plane: int
    x: int
    y: int
    log2: int
    mode: int
    levels: np.ndarray | None = None
    choice: tuple | None = None  # the bank and the kernel's index, if it is learned

    @property
    def size(self):
        return 1 << self.log2


def quarters(x, y, log2):
    half = 1 << log2 - 1
    return [(x, y), (x + half, y), (x, y + half), (x + half, y + half)]


def square(x, y, log2):
    return np.s_[y : y + (1 << log2), x : x + (1 << log2)]


def most_probable_modes(left, above):
    """candModeList (8.4.2)."""
    if left != above:
        return [left, above, next(mode for mode in (PLANAR, DC, VERTICAL) if mode not in (left, above))]
    return [PLANAR, DC, VERTICAL] if left < 2 else [left, 2 + (left + 29) % 32, 2 + (left - 1) % 32]


class Picture:
    """Decodes a slice into `planes`, and lists its `blocks`. `learned` is None for a slice of plain HEVC."""

    def __init__(self, bits, sps, pps, learned, start_cabac=Cabac):
        self.sps, self.pps, self.learned = sps, pps, learned
        self.header = read_slice_header(bits, sps, pps)
        self.planes = [np.zeros((sps.height // down, sps.width // across), int) for across, down in sps.steps]
        maps = np.zeros((6, sps.height, sps.width), int)  # with an entry for each luma sample
        self.depths, self.luma_modes, self.chroma_modes, self.qps, self.left_edges, self.top_edges = maps
        self.sao, self.blocks = {}, []
        self.slice_data(bits, start_cabac)
        if pps.deblock:
            deblock(self)
        if any(self.header.sao):
            apply_sao(self)

    def slice_data(self, bits, start_cabac):
        sps, log2 = self.sps, self.sps.log2_ctu
        columns, rows = -(-sps.width >> log2), -(-sps.height >> log2)
        contexts = initial_contexts(self.header.qp)
        if self.learned:
            contexts |= self.learned.initial_contexts(self.header.qp)
        for row, column in np.ndindex(rows, columns):
            if column == 0 and (row == 0 or self.pps.wavefronts):
                if row:
                    self.cabac.terminate(True)  # end_of_subset_one_bit
                self.cabac, self.previous_qp = start_cabac(bits, contexts), self.header.qp
            if any(self.header.sao):
                left, above = self.sao.get((column - 1, row)), self.sao.get((column, row - 1))
                self.sao[column, row] = read_sao(self.cabac, self, left, above)
            self.coding_quadtree(column << log2, row << log2, log2, 0)
            if column == 1:
                contexts = dict(self.cabac.contexts)
            self.cabac.terminate((row, column) == (rows - 1, columns - 1))  # end_of_slice_segment_flag

    def coding_quadtree(self, x, y, log2, depth):
        sps, split = self.sps, log2 > self.sps.log2_min_cu
        if split and x + (1 << log2) <= sps.width and y + (1 << log2) <= sps.height:
            deeper = sum(int(self.depths[at] > depth) for at in ((y, x - 1), (y - 1, x)) if min(at) >= 0)
            split = self.cabac.bin("split_cu", deeper)
        if depth <= (self.pps.qp_delta_depth or 0):
            self.begin_quantisation_group(x, y)
        if not split:
            self.depths[square(x, y, log2)] = depth
            self.coding_unit(x, y, log2)
            return
        for cx, cy in quarters(x, y, log2):
            if cx < sps.width and cy < sps.height:
                self.coding_quadtree(cx, cy, log2 - 1, depth + 1)

    def begin_quantisation_group(self, x, y):
        """8.6.1. Until its cu_qp_delta, a group has the predicted QP."""
        self.qp_delta_due, ctu = self.pps.qp_delta_depth is not None, 1 << self.sps.log2_ctu
        left = self.qps[y, x - 1] if x % ctu else self.previous_qp
        above = self.qps[y - 1, x] if y % ctu else self.previous_qp
        self.qp = int(left + above + 1) >> 1

    def coding_unit(self, x, y, log2):
        cabac, chroma_format = self.cabac, self.sps.chroma_format
        self.four_parts = log2 == self.sps.log2_min_cu and not cabac.bin("part_mode")
        parts = [(*at, log2 - 1) for at in quarters(x, y, log2)] if self.four_parts else [(x, y, log2)]
        for part, is_probable in zip(parts, [cabac.bin("prev_intra") for _ in parts], strict=True):
            self.luma_modes[square(*part)] = self.luma_mode(*part[:2], is_probable)
        for part in {0: [], 3: parts}.get(chroma_format, [(x, y, log2)]):
            self.chroma_modes[square(*part)] = self.chroma_mode(*part[:2])
        self.transform_tree(x, y, log2, 0, 0, [[chroma_format > 0]] * 2)
        self.qps[square(x, y, log2)] = self.previous_qp = self.qp

    def luma_mode(self, x, y, is_probable):
        left = self.luma_modes[y, x - 1] if x else DC
        above = self.luma_modes[y - 1, x] if y % (1 << self.sps.log2_ctu) else DC
        candidates = most_probable_modes(left, above)
        if is_probable:
            return candidates[self.cabac.unary(2)]
        return [mode for mode in range(35) if mode not in candidates][self.cabac.bypass(5)]

    def chroma_mode(self, x, y):
        mode = luma = self.luma_modes[y, x]
        if self.cabac.bin("chroma_mode"):
            mode = (PLANAR, VERTICAL, HORIZONTAL, DC)[self.cabac.bypass(2)]
            mode = 34 if mode == luma else mode
        return MODES_422[mode] if self.sps.chroma_format == 2 else mode

    def transform_tree(self, x, y, log2, depth, index, chroma_flags):
        """`chroma_flags` has the parent's cbf_cb and cbf_cr: one of each, or two in 4:2:2."""
        sps, cabac = self.sps, self.cabac
        split = log2 > sps.log2_max_tu or (self.four_parts and depth == 0)
        if not split and log2 > sps.log2_min_tu and depth < sps.tu_depth + self.four_parts:
            split = cabac.bin("split_transform", 5 - log2)
        if log2 > 2 or sps.chroma_format == 3:
            count = 1 + (sps.chroma_format == 2 and (not split or log2 == 3))
            chroma_flags = [
                [above[0] and cabac.bin("cbf_chroma", depth) for _ in range(count)] for above in chroma_flags
            ]
        if split:
            for child, (cx, cy) in enumerate(quarters(x, y, log2)):
                self.transform_tree(cx, cy, log2 - 1, depth + 1, child, chroma_flags)
        else:
            self.transform_unit(x, y, log2, index, cabac.bin("cbf_luma", int(depth == 0)), chroma_flags)

    def transform_unit(self, x, y, log2, index, luma_flag, chroma_flags):
        if self.qp_delta_due and (luma_flag or any(chroma_flags[0] + chroma_flags[1])):
            self.qp_delta()
        self.left_edges[y : y + (1 << log2), x] = self.top_edges[y, x : x + (1 << log2)] = 1
        self.decode_block(Block(0, x, y, log2, int(self.luma_modes[y, x])), luma_flag)
        if self.sps.chroma_format != 3:
            if log2 > 2:
                log2 -= 1
            elif index == 3:  # the chroma of four 4x4 luma blocks follows the last of them
                x, y = x - 4, y - 4
            else:
                return
        for plane, (across, down) in enumerate(self.sps.steps[1:], 1):
            for number, coded in enumerate(chroma_flags[plane - 1]):
                block = Block(plane, x // across, y // down + (number << log2), log2, int(self.chroma_modes[y, x]))
                self.decode_block(block, coded)

    def qp_delta(self):
        cabac, offset = self.cabac, 6 * (self.sps.bit_depth - 8)
        delta = next((i for i in range(5) if not cabac.bin("qp_delta", min(i, 1))), 5)
        if delta == 5:
            delta += cabac.exp_golomb(0)
        if delta and cabac.bypass():
            delta = -delta
        self.qp, self.qp_delta_due = (self.qp + delta + offset) % (52 + offset) - offset, False

    def decode_block(self, block, coded):
        sps, plane, (across, down) = self.sps, self.planes[block.plane], self.sps.steps[block.plane]
        here = self.z_order(block.x * across, block.y * down)

        def is_available(x, y):
            return 0 <= x < plane.shape[1] and 0 <= y < plane.shape[0] and self.z_order(x * across, y * down) <= here

        line = smooth(neighbours(plane, block, is_available, sps.bit_depth), block, sps)
        samples = predict(line, block, sps.bit_depth)
        if coded:
            samples = samples + self.residual(block)
        plane[square(block.x, block.y, block.log2)] = np.clip(samples, 0, (1 << sps.bit_depth) - 1)
        self.blocks.append(block)

    def z_order(self, x, y):
        """Sorts as MinTbAddrZs (6.5.2) does."""
        log2 = self.sps.log2_ctu
        return y >> log2, x >> log2, *(2 * (y >> bit & 1) + (x >> bit & 1) for bit in range(log2 - 1, 1, -1))

    def residual(self, block):
        sps, cabac, is_chroma = self.sps, self.cabac, block.plane > 0
        skipped = self.pps.transform_skip and block.size == 4 and cabac.bin("skip", int(is_chroma))
        if self.learned and not skipped:
            block.choice = self.learned.read_choice(cabac, block)
        if block.choice and self.learned.kernels.contexts:
            scan_idx, contexts = DIAGONAL_SCAN, LearnedContexts(block)
        else:
            scan_idx = scan_for_mode(block.log2, is_chroma, sps.chroma_format == 3, block.mode)
            contexts = HevcContexts(block, scan_idx)
        block.levels = read_levels(cabac, contexts, block.log2, scan_idx, self.pps.sign_hiding)
        coefficients = scale(block.levels, block, self.scaling_qp(block.plane), sps.bit_depth)
        if block.choice:
            return learned_residual(coefficients, block, scan_idx, *block.choice, sps.bit_depth)
        if skipped:
            return skipped_transform(coefficients, sps.bit_depth)
        return inverse_transform(coefficients, block, sps.bit_depth)

    def scaling_qp(self, plane):
        offset = 6 * (self.sps.bit_depth - 8)
        if plane == 0:
            return self.qp + offset
        return chroma_qp(min(max(self.qp + self.pps.qp_offsets[plane], -offset), 57), self.sps.chroma_format) + offset
