"""Extended pictures of random syntax: the reference decoder runs on symbols that are drawn, and written as they are.

No encoder takes part, so this reaches every header field, and choices that no picture would favour.
"""

import functools
from types import SimpleNamespace

import numpy as np
from reference import kernels as plain
from reference.extended import Picture
from reference.extended.models import Models
from reference.extended.unit import GROUPS, MAGIC, STRATEGIES, TOOLS, picture_hash
from reference.stream import EXTENDED_PICTURE

from saabcodec.common.bits import BitWriter
from saabcodec.common.nal import pack_unit

NEEDS = {"ternary_splits": "priors.ternary_split", "derived_modes": "mode_costs"}
NO_FILTER = SimpleNamespace(fixed=False, changes=np.zeros((0, 32), int))


class Dice:
    """Answers as `reference.extended.coder.RangeDecoder` does. Low `vigour` gives few and small levels."""

    def __init__(self, rng, vigour, splitting):
        self.rng, self.low, self.range, self.shifts = rng, 0, 2**31 - 1, 0
        leaning = rng.choice((1, 4, 1 / 4))  # to halves of one direction, which makes long blocks
        self.weights = {  # by value; other elements are even
            "split": [1, splitting, *[splitting * leaning, splitting / leaning] * 2],
            "transform": [0.3 / vigour, 1, 1] + [3] * 8,
            "last class": [min(2 * vigour, 0.85) ** value for value in range(16)],
            "level": [vigour**value + vigour / 300 for value in range(16)],
            "pred mode": [2, 2, 1],
            "merge": [1] * 15 + [3],
            "luma mode": [3, 3] + [1] * 13 + [12],
        }

    def choose(self, element, bound, allowed):
        element = {"copy transform": "transform", "ternary split": "split"}.get(element, element)
        if element not in self.weights:
            return self.rng.choice(allowed)
        return self.rng.choices(allowed, [self.weights[element][value] for value in allowed])[0]

    def narrow(self, start, size):
        shift = 31 - size.bit_length()
        self.low, self.range, self.shifts = (self.low + start) << shift, size << shift, self.shifts + shift

    def finish(self):
        """The lowest value in the range that fits the data's length."""
        length = (self.shifts >> 3) + 1
        self.data = (-(-self.low >> 31 + self.shifts - 8 * length)).to_bytes(length)


def random_header(rng, largest_side=80, **fixed):
    """Any legal mix of fields, but for those that are given."""
    header = SimpleNamespace(width=rng.randint(1, largest_side), height=rng.randint(1, largest_side))
    header.chroma_format, header.siting = rng.choice((0, 1, 1, 2, 3)), rng.randrange(6)
    header.output_depth, header.depth = sorted(rng.randint(8, 12) for _ in range(2))
    vars(header).update({tool: int(rng.random() < 0.65) for tool in TOOLS})
    header.qp, header.chroma_qp_offset = rng.choice((0, 51, *range(0, 51, 3))), rng.choice((0, rng.randint(-12, 12)))
    header.largest_block = rng.choice((8, 16, 32, 64, 64, 64))
    header.binary_depths, header.shifts = (tuple(rng.choices(values, k=2)) for values in (range(5), range(3, 11)))
    header.strategy, header.only_kernel = rng.choice((*STRATEGIES, "III")), None
    header.shipped_models = 0
    if rng.random() < 0.5:  # as in most pictures
        header.block_copy = header.palette = 0
    vars(header).update(fixed)
    header.colour_transform &= header.chroma_format == 3
    header.axes = random_axes(rng)
    if "filters" not in fixed:
        header.filters = [random_filter(rng, header) for _ in range(3 if header.chroma_format else 1)]
    return header


def random_axes(rng):
    most = rng.choice((1, 15, 255))
    axes = [[rng.randint(-most, most) for _ in range(3)] for _ in range(2)]
    return axes if np.cross(*axes).any() else random_axes(rng)


def random_filter(rng, header):
    groups, most = rng.choice(GROUPS), rng.choice((3, 3, 255))
    changes = np.array([rng.randint(-most, most) for _ in range(32 * groups)], int).reshape(groups, 32)
    return SimpleNamespace(fixed=header.learned_filters and rng.random() < 0.8, changes=changes)


def write_fields(header):
    bits = BitWriter()
    bits.u(14, header.width - 1), bits.u(14, header.height - 1), bits.u(2, header.chroma_format)
    bits.ue(header.output_depth - 8), bits.ue(24), bits.ue(0)
    if bits.flag(header.siting):
        bits.u(2, 0), bits.u(3, header.siting), bits.ue(2), bits.ue(2), bits.ue(2)
    bits.u(3, header.depth - 8)
    flags = "".join(str(getattr(header, tool)) for tool in TOOLS).rstrip("0")
    bits.ue(len(flags)), bits.u(len(flags), int(flags or "0", 2))
    bits.u(6, header.qp), bits.se(header.chroma_qp_offset), bits.u(2, header.largest_block.bit_length() - 4)
    bits.ue(header.binary_depths[0]), bits.ue(header.binary_depths[1])
    bits.u(3, header.shifts[0] - 3), bits.u(3, header.shifts[1] - 3)
    bits.u(2, STRATEGIES.index(header.strategy)), bits.ue(0 if header.only_kernel is None else header.only_kernel + 1)
    for entry in np.ravel(header.axes).tolist() if header.colour_transform else ():
        bits.se(entry)
    for settings in header.filters:
        bits.flag(settings.fixed), bits.u(2, GROUPS.index(len(settings.changes)))
        for change in settings.changes.ravel().tolist():
            bits.se(change)
    return bits.finish()


@functools.lru_cache(32)
def plain_set(kernels):
    """A `saabcodec.KernelSet` as the reference decoder holds it."""
    banks = [
        plain.Bank(b.width, b.height, b.kind, b.planes, list(b.modes), list(b.mirrored), b.integer, b.primary)
        for b in kernels.banks
    ]
    contexts = None if kernels.contexts is None else kernels.contexts.tolist()
    return plain.KernelSet(kernels.version, banks, contexts, dict(kernels.models), kernels.codec)


def draw(rng, header, kernels, borrowed=None, splitting=None, weights=()):
    """A stream with that header and random data, and the `Picture` that it must decode to. `weights` are `Dice`'s."""
    header.borrowed, sets = int(bool(borrowed)), [plain_set(given) for given in (kernels, borrowed) if given]
    models = Models(*sets, header=header)
    for tool, name in NEEDS.items():
        vars(header)[tool] &= name in models.arrays
    dice = Dice(rng, rng.choice((0.03, 0.2, 0.2, 0.6)), splitting or rng.choice((0.1, 0.4, 1)))
    dice.weights.update(weights)
    picture = Picture(header, models, dice)
    picture.data = dice.data
    return pack(header, sets, picture), picture


def pack(header, sets, picture):
    """A drawn picture's data under any header."""
    payload = MAGIC + write_fields(header) + b"".join(given.digest for given in sets)
    payload += picture_hash(payload, picture.planes) if header.hash else b""
    return pack_unit(EXTENDED_PICTURE, payload + picture.data + b"\x80")
