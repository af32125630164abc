"""The arithmetic decoder (9.3.4.3), and the binarisations that several elements share (9.3.3)."""

from reference.tables import INIT_VALUES, RANGE_LPS, STATE_AFTER_LPS, numbers


def initial_contexts(qp):
    """(pStateIdx, valMps) by name and increment (9.3.2.2)."""
    contexts = {}
    for name, values in INIT_VALUES.items():
        for increment, value in enumerate(numbers(values)):
            slope, offset = (value >> 4) * 5 - 45, ((value & 15) << 3) - 16
            state = min(max(((slope * max(qp, 0)) >> 4) + offset, 1), 126)
            contexts[name, increment] = (63 - state, 0) if state < 64 else (state - 64, 1)
    return contexts


class Cabac:
    def __init__(self, bits, contexts):
        self.bits, self.contexts = bits, dict(contexts)
        self.range, self.offset = 510, bits.u(9)

    def bin(self, name, increment=0):
        state, mps = self.contexts[name, increment]
        lps_range = RANGE_LPS[state][self.range >> 6 & 3]
        self.range -= lps_range
        if self.offset < self.range:
            value = mps
            self.contexts[name, increment] = min(state + 1, 62), mps
        else:
            value = 1 - mps
            self.offset, self.range = self.offset - self.range, lps_range
            self.contexts[name, increment] = STATE_AFTER_LPS[state], value if state == 0 else mps
        self._renormalise()
        return value

    def bypass(self, count=1):
        value = 0
        for _ in range(count):
            bit, self.offset = divmod(2 * self.offset + self.bits.u(1), self.range)
            value = 2 * value + bit
        return value

    def terminate(self, expected):
        """A bin whose value follows from its place, in a picture of one slice."""
        self.range -= 2
        assert (self.offset >= self.range) == expected
        if expected:
            self.bits.align()
        else:
            self._renormalise()

    def unary(self, most):
        return next((count for count in range(most) if not self.bypass()), most)

    def exp_golomb(self, order):
        value = 0
        while self.bypass():
            value, order = value + (1 << order), order + 1
        return value + self.bypass(order)

    def _renormalise(self):
        while self.range < 256:
            self.range, self.offset = 2 * self.range, 2 * self.offset + self.bits.u(1)
