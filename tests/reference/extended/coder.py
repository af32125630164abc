"""The range coder, and its contexts."""

from itertools import accumulate, pairwise

from reference.extended.models import context_number

TOTAL = 32752 * 512
BANDS = 10, 22, 32, 44


class RangeDecoder:
    def __init__(self, data):
        self.data, self.shifts, self.range = data, 0, 2**31 - 1
        self.value = int.from_bytes(data[:4].ljust(4, b"\0")) >> 1

    def narrow(self, start, size):
        self.value, self.range = self.value - start, size
        while self.range.bit_length() < 31:
            byte, bit = divmod(31 + self.shifts, 8)
            self.value = 2 * self.value + (self.data[byte] >> 7 - bit & 1 if byte < len(self.data) else 0)
            self.range, self.shifts = 2 * self.range, self.shifts + 1

    def choose(self, element, bound, allowed):
        """The first value whose `bound` is not reached."""
        chosen = next((value for value in allowed if bound(value - 1) <= self.value < bound(value)), None)
        assert chosen is not None, f"damage at {element}"
        return chosen

    def finish(self):
        assert len(self.data) == (self.shifts >> 3) + 1


class Symbols:
    """Reads symbols and raw bits from a `RangeDecoder`. Any value but the `allowed` ones is damage."""

    def __init__(self, coder, header, models):
        self.coder, self.header, self.models, self.contexts = coder, header, models, {}

    def raw(self, count, allowed=None):
        if not count:
            return 0
        size = self.coder.range >> count
        value = self.coder.choose("raw bits", lambda value: (value + 1) * size, allowed or range(1 << count))
        self.coder.narrow(value * size, size)
        return value

    def symbol(self, element, *indices, allowed=range(16)):
        context = context_number(element, indices)
        if context not in self.contexts:
            self.contexts[context] = [
                initial_sums(self.models.codes(element, indices, context), self.header.qp) for _ in range(2)
            ]
        fast, slow = self.contexts[context]

        def bound(i):
            return (((fast[i] + slow[i]) >> 10) + i + 1) * (self.coder.range >> 15) if i >= 0 else 0

        symbol = self.coder.choose(element, bound, allowed)
        self.coder.narrow(bound(symbol - 1), bound(symbol) - bound(symbol - 1))
        for sums, shift in zip((fast, slow), self.header.shifts, strict=True):
            sums[:] = [value + ((TOTAL * (i >= symbol) - value) >> shift) for i, value in enumerate(sums)]
        return symbol


def initial_sums(bands, qp):
    q = min(max(qp, BANDS[0]), BANDS[-1])
    band, (a, b) = next((band, pair) for band, pair in enumerate(pairwise(BANDS)) if q <= pair[1])
    pairs = zip(bands[band], bands[band + 1], strict=True)
    codes = [(code_a * (b - q) + code_b * (q - a) + (b - a) // 2) // (b - a) for code_a, code_b in pairs]
    weights = [round(2 ** (20 - (code & 15) / 16)) >> (code >> 4) for code in codes]
    return [partial * TOTAL // sum(weights) for partial in accumulate(weights)]
