"""The arithmetic encoder of 9.3.4.5, bit by bit, and the contexts of I slices."""

from reference import cabac
from reference.tables import RANGE_LPS, STATE_AFTER_LPS


def initial_contexts(qp):
    """With StatCoeff, under the name "rice"."""
    return cabac.initial_contexts(qp) | {("rice", kind): 0 for kind in range(4)}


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
        lps_range = RANGE_LPS[state][self.range >> 6 & 3]
        self.range -= lps_range
        if value == mps:
            self.contexts[name, increment] = (min(state + 1, 62), mps)
        else:
            self.low, self.range = self.low + self.range, lps_range
            self.contexts[name, increment] = (STATE_AFTER_LPS[state], mps ^ (state == 0))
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
