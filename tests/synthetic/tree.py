"""A random coding_tree_unit() (7.3.8.2 to 7.3.8.12)."""

from reference.picture import most_probable_modes, quarters
from reference.tables import MODES_422

from synthetic.residual import write_residual


class TreeWriter:
    """Writes the CTUs of one slice within one tile, so what it has seen is what is available."""

    def __init__(self, cabac, options, sao_flags):
        self.cabac, self.rng, self.o, self.sao_flags = cabac, cabac.rng, options, sao_flags
        self.depths, self.modes = {}, {}

    def seen(self, x, y):
        return (x >> 2, y >> 2) in self.depths

    def ctu(self, x, y):
        if any(self.sao_flags):
            self.sao(x, y)
        self.quadtree(x, y, self.o.log2_ctu, 0)

    def sao(self, x, y):
        cabac = self.cabac
        if any(self.seen(*at) and cabac.draw("sao_merge", 0, 0.2) for at in ((x - 1, y), (x, y - 1))):
            return
        most = (1 << min(self.o.bit_depth, 10) - 5) - 1
        for component in [0] * self.sao_flags[0] + [1, 2] * self.sao_flags[1]:
            if component < 2:
                kind = cabac.draw("sao_type", 0, 0.8) and 1 + cabac.bypass(1)
            offsets = [cabac.unary(self.rng.randint(0, most), most) for _ in range(4 if kind else 0)]
            if kind == 1:
                cabac.bypass(sum(map(bool, offsets)) + 5)
            elif kind == 2 and component < 2:
                cabac.bypass(2)

    def quadtree(self, x, y, log2, depth):
        o, size = self.o, 1 << log2
        split = log2 > o.log2_min_cu
        if split and x + size <= o.width and y + size <= o.height:
            deeper = sum(self.depths.get((nx >> 2, ny >> 2), 0) > depth for nx, ny in ((x - 1, y), (x, y - 1)))
            split = self.cabac.draw("split_cu", deeper, 0.65)
        if depth <= (o.qp_delta_depth or 0):
            self.qp_delta_due = o.qp_delta_depth is not None
        if depth <= 1:
            self.chroma_offset_due = o.chroma_qp_lists
        if not split:
            mark(self.depths, x, y, log2, depth)
            self.coding_unit(x, y, log2)
            return
        for cx, cy in quarters(x, y, log2):
            if cx < o.width and cy < o.height:
                self.quadtree(cx, cy, log2 - 1, depth + 1)

    def coding_unit(self, x, y, log2):
        cabac, o = self.cabac, self.o
        self.lossless = bool(o.lossless and cabac.draw("bypass", 0, 0.2))
        self.four = log2 == o.log2_min_cu and not cabac.draw("part_mode")
        if o.pcm and not self.four and log2 <= 5 and cabac.terminate(self.rng.random() < 0.2):
            chroma_bits = {"400": 0, "420": 1, "422": 2, "444": 4}[o.chroma] * (o.bit_depth - 3) << 2 * log2 - 1
            cabac.bits += self.rng.choices((0, 1), k=((o.bit_depth - 1) << 2 * log2) + chroma_bits)
            mark(self.modes, x, y, log2, 1)
            return
        parts = quarters(x, y, log2) if self.four else [(x, y)]
        for (px, py), probable in zip(parts, [cabac.draw("prev_intra") for _ in parts], strict=True):
            mark(self.modes, px, py, log2 - self.four, self.luma_mode(px, py, probable))
        self.chroma_modes, self.derived = {}, {}
        for px, py in {"400": [], "444": parts}.get(o.chroma, parts[:1]):
            self.chroma_mode(px, py, log2 - (self.four and o.chroma == "444"))
        self.transform_tree(x, y, log2, 0, 0, [[1], [1]])

    def luma_mode(self, x, y, probable):
        left = self.modes.get((x - 1 >> 2, y >> 2), 1)
        above = self.modes.get((x >> 2, y - 1 >> 2), 1) if y % (1 << self.o.log2_ctu) else 1
        candidates = most_probable_modes(left, above)
        if probable:
            return candidates[self.cabac.unary(self.rng.randrange(3), 2)]
        return [mode for mode in range(35) if mode not in candidates][self.cabac.bypass(5)]

    def chroma_mode(self, x, y, log2):
        mode = luma = self.modes[x >> 2, y >> 2]
        listed = self.cabac.draw("chroma_mode")
        if listed:
            mode = (0, 26, 10, 1)[self.cabac.bypass(2)]
            mode = 34 if mode == luma else mode
        mark(self.chroma_modes, x, y, log2, MODES_422[mode] if self.o.chroma == "422" else mode)
        mark(self.derived, x, y, log2, not listed)

    def transform_tree(self, x, y, log2, depth, index, cbf):
        cabac, o = self.cabac, self.o
        split = log2 > o.log2_max_tu or (self.four and depth == 0)
        if not split and log2 > o.log2_min_tu and depth < o.tu_depth + self.four:
            split = cabac.draw("split_transform", 5 - log2, 0.4)
        own_chroma = o.chroma == "444" or (log2 > 2 and o.chroma != "400")
        if own_chroma:
            count = 1 + (o.chroma == "422" and (not split or log2 == 3))
            cbf = [[parent[0] and cabac.draw("cbf_chroma", depth, 0.6) for _ in range(count)] for parent in cbf]
        elif o.chroma == "400":
            cbf = [[0], [0]]
        if not split:
            self.transform_unit((x >> 2, y >> 2), log2, depth, cbf, own_chroma or index == 3)
            return
        for child, (cx, cy) in enumerate(quarters(x, y, log2)):
            self.transform_tree(cx, cy, log2 - 1, depth + 1, child, cbf)

    def transform_unit(self, at, log2, depth, cbf, with_chroma):
        cabac, o = self.cabac, self.o
        cbf_luma, cbf_chroma = cabac.draw("cbf_luma", int(depth == 0), 0.6), any(cbf[0] + cbf[1])
        if self.qp_delta_due and (cbf_luma or cbf_chroma):
            self.qp_delta()
        if self.chroma_offset_due and cbf_chroma and not self.lossless:
            self.chroma_offset_due = False
            if cabac.draw("chroma_offset", 0):
                all(cabac.draw("chroma_offset", 1) for _ in range(5))
        if cbf_luma:
            write_residual(cabac, o, log2, 0, self.modes[at], self.lossless)
        for component, flags in enumerate(cbf if with_chroma else []):
            if o.cross_component and cbf_luma and self.derived[at]:
                scale = next((i for i in range(4) if not cabac.draw("res_scale", 4 * component + i, 0.7)), 4)
                if scale:
                    cabac.draw("res_sign", component)
            for _ in range(sum(flags)):
                size = log2 if o.chroma == "444" else max(log2 - 1, 2)
                write_residual(cabac, o, size, 1, self.chroma_modes[at], self.lossless)

    def qp_delta(self):
        self.qp_delta_due = False
        magnitude = self.rng.choice((0, 1, 2, 3, 5, 9, 25))
        for i in range(min(magnitude + 1, 5)):
            self.cabac.bin("qp_delta", min(i, 1), i < magnitude)
        if magnitude >= 5:
            self.cabac.exp_golomb(magnitude - 5, 0)
        self.cabac.bypass(min(magnitude, 1))


def mark(cells, x, y, log2, value):
    side = range(1 << log2 - 2)
    cells.update({((x >> 2) + i, (y >> 2) + j): value for i in side for j in side})
