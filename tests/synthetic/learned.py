"""Learned slices of random syntax: the reference decoder runs on bins that are drawn, and written as they are drawn.

That reaches what an encoder seldom or never chooses, such as high kernel indices and levels that stand for nothing.
"""

import random

from reference.headers import Bits, nal_units, read_pps, read_sps
from reference.learned import Learned
from reference.picture import Picture
from reference.stream import LEARNED_HEADER, LEARNED_SLICE, PPS, SPS

from saabcodec.common.nal import pack_unit
from synthetic.cabac import Encoder

CHANCES = {"split_cu": 0.3, "split_transform": 0.25, "prev_intra": 0.1, "chroma_mode": 0.2}  # of a 1; others are even
CHANCES |= {"cbf_luma": 0.9, "cbf_chroma": 0.9, "skip": 0.2}
LARGE_REMAINDER = 3000


class Dice:
    """Answers as `reference.cabac.Cabac` does."""

    def __init__(self, rng):
        self.rng, self.encoder = rng, Encoder(rng)

    def start(self, bits, contexts):
        self.contexts = self.encoder.contexts = dict(contexts)
        return self

    def bin(self, name, increment=0):
        return self.encoder.draw(name, increment, CHANCES.get(name, 0.5))

    def bypass(self, count=1):
        return self.encoder.bypass(count)

    def unary(self, most):
        return self.encoder.unary(min(int(self.rng.expovariate(1)), most), most)

    def exp_golomb(self, order):
        value = self.rng.randrange(LARGE_REMAINDER if self.rng.random() < 0.02 else 4)
        self.encoder.exp_golomb(value, order)
        return value

    def terminate(self, expected):
        self.encoder.terminate(expected)


def redraw(stream, kernels, seed=0):
    """A stream with the same headers and random slice data, and the `Picture` that it must decode to.

    `stream` is one learned picture with no hash, QP map or wavefronts. `kernels` is the reference decoder's set.
    """
    units, dice = dict(nal_units(stream)), Dice(random.Random(seed))
    bits, learned = Bits(units[LEARNED_SLICE]), Learned(units[LEARNED_HEADER], [kernels])
    picture = Picture(bits, read_sps(Bits(units[SPS])), read_pps(Bits(units[PPS])), learned, dice.start)
    units[LEARNED_SLICE] = bits.data[: bits.position // 8] + dice.encoder.take_bytes()
    return b"".join(pack_unit(kind, payload) for kind, payload in units.items()), picture
