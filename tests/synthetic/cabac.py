"""The arithmetic encoder of 9.3.4.5, bit by bit, and the contexts of I slices."""

from saabcodec.entropy.contexts import NEXT_STATE, RANGE_LPS

LAST = "110 110 124 125 140 153 125 127 140 109 111 143 127 111 79 108 123 63"
INIT_VALUES = {
    "sao_merge": "153",
    "sao_type": "200",
    "split_cu": "139 141 157",
    "bypass": "154",
    "part_mode": "184",
    "prev_intra": "184",
    "chroma_mode": "63",
    "split_transform": "153 138 138",
    "cbf_luma": "111 141",
    "cbf_chroma": "94 138 182 154 154",
    "qp_delta": "154 154",
    "chroma_offset": "154 154",
    "res_scale": "154 " * 8,
    "res_sign": "154 154",
    "skip": "139 139",
    "last_x": LAST,
    "last_y": LAST,
    "group": "91 171 134 141",
    "sig": "111 111 125 110 110 94 124 108 124 "
    + "107 125 141 179 153 125 " * 3
    + "140 139 182 182 152 136 152 136 153 136 139 111 136 139 111 141 111",
    "greater1": "140 92 137 138 140 152 138 139 153 74 149 92 139 107 122 152 140 179 166 182 140 227 122 197",
    "greater2": "138 153 136 167 152 152",
}


def initial_contexts(qp):
    """(pStateIdx, valMps) by name and increment, and StatCoeff under the name "rice"."""
    contexts = {("rice", kind): 0 for kind in range(4)}
    for name, values in INIT_VALUES.items():
        for increment, value in enumerate(map(int, values.split())):
            slope, offset = (value >> 4) * 5 - 45, ((value & 15) << 3) - 16
            state = min(max(((slope * max(qp, 0)) >> 4) + offset, 1), 126)
            contexts[name, increment] = (63 - state, 0) if state < 64 else (state - 64, 1)
    return contexts


class Encoder:
    def __init__(self, rng):
        self.rng, self.bits, self.contexts = rng, [], {}
        self.start()

    def start(self):
        self.low, self.range, self.first, self.outstanding = 0, 510, True, 0

    def draw(self, name, increment=0, chance=0.5):
        return self.bin(name, increment, self.rng.random() < chance)

    def bin(self, name, increment, value):
        state, mps = self.contexts[name, increment]
        lps_range = int(RANGE_LPS[2 * state][self.range >> 6 & 3])
        self.range -= lps_range
        if value == mps:
            self.contexts[name, increment] = (min(state + 1, 62), mps)
        else:
            self.low, self.range = self.low + self.range, lps_range
            self.contexts[name, increment] = (int(NEXT_STATE[2 * state][1]) >> 1, mps ^ (state == 0))
        self._renormalise()
        return int(value)

    def bypass(self, count, value=None):
        value = self.rng.getrandbits(count) if value is None else value
        for shift in reversed(range(count)):
            self.low = 2 * self.low + (value >> shift & 1) * self.range
            self._settle(512)
        return value

    def unary(self, value, most=99):
        self.bypass(value, (1 << value) - 1)
        self.bypass(int(value < most), 0)
        return value

    def exp_golomb(self, value, order):
        while value >= 1 << order:
            self.bypass(1, 1)
            value, order = value - (1 << order), order + 1
        self.bypass(1 + order, value)

    def terminate(self, value):
        """A true value also flushes the encoder and aligns to a byte."""
        self.range -= 2
        if value:
            self.low, self.range = self.low + self.range, 2
        self._renormalise()
        if value:
            self._put(self.low >> 9 & 1)
            self.bits += [self.low >> 8 & 1, 1]
            self.bits += [0] * (-len(self.bits) % 8)
            self.start()
        return value

    def take_bytes(self):
        bits, self.bits = self.bits, []
        return int("".join(map(str, bits)), 2).to_bytes(len(bits) // 8)

    def _renormalise(self):
        while self.range < 256:
            self._settle(256)
            self.low, self.range = 2 * self.low, 2 * self.range

    def _settle(self, quarter):
        if self.low < quarter:
            self._put(0)
        elif self.low >= 2 * quarter:
            self.low -= 2 * quarter
            self._put(1)
        else:
            self.low -= quarter
            self.outstanding += 1

    def _put(self, bit):
        self.bits += [bit] * (not self.first) + [1 - bit] * self.outstanding
        self.first, self.outstanding = False, 0
