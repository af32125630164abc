"""Blocks: their shapes, and the map that remembers them."""

from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np

ORIENTED_SHAPES = [(4, 4), (8, 4), (16, 4), (8, 8), (16, 8), (32, 8), (16, 16), (32, 16), (32, 32), (64, 64)]
ORIENTED_SHAPES += [(4, 8), (4, 16), (8, 16), (8, 32), (16, 32)]
SHAPES = 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 1, 2, 4, 5, 7
SIZE_CLASSES = 0, 1, 1, 1, 2, 2, 2, 3, 3, 3, 1, 1, 2, 2, 3
PLANAR, DC = 0, 1
INTRA, COPIED, PALETTE = range(3)
OUTSIDE = SimpleNamespace(mode=0, width=16, height=16, qp=0, density=0, pred_mode=INTRA)


@dataclass
class Node:
    channel: int
    x: int
    y: int
    width: int
    height: int
    depth: int
    top_available: int
    left_available: int

    @property
    def oriented_shape(self):
        return ORIENTED_SHAPES.index((self.width, self.height))

    @property
    def area(self):
        return self.width * self.height

    @property
    def window(self):
        return np.s_[self.y : self.y + self.height, self.x : self.x + self.width]


@dataclass
class Block(Node):
    mode: int = 0
    qp: int = 0
    follows: int = 0  # the f of the chroma choice
    slopes: list = field(default_factory=list)  # their symbols
    mix: int = 0
    pred_mode: int = INTRA
    merge: int | None = None  # the symbol, of copied luma
    vector: tuple | None = None
    parts: set = field(default_factory=set)  # of copied chroma: their half samples, or None for one without a source
    source: int | None = None  # the symbol, of a palette
    palette: np.ndarray | None = None
    indices: np.ndarray | None = None
    components: list = field(default_factory=list)  # each a `residual.Component`

    @property
    def shape(self):
        return SHAPES[self.oriented_shape]

    @property
    def size_class(self):
        return SIZE_CLASSES[self.oriented_shape]

    @property
    def small(self):
        return self.area <= 64

    @property
    def transposed(self):
        return self.height > self.width or (self.height == self.width and 2 <= self.mode <= 33)

    @property
    def canonical(self):
        """Its width, height and mode as it lies."""
        if not self.transposed:
            return self.width, self.height, self.mode
        return self.height, self.width, 68 - self.mode if self.mode > DC else self.mode

    def upright(self, canonical_samples):
        return canonical_samples.T if self.transposed else canonical_samples

    @property
    def density(self):
        reached = max(len(component.levels) for component in self.components)
        return next(d for d in range(8) if d * d * self.area >= 49 * reached)


class Map:
    """Of one channel, whose samples each cover `across` by `down` of luma's."""

    def __init__(self, luma_width, luma_height, across, down):
        self.width, self.height, self.across, self.down = luma_width // across, luma_height // down, across, down
        self.blocks, self.owners = [], np.full((self.height, self.width), -1)

    def add(self, block):
        self.owners[block.window] = len(self.blocks)
        self.blocks.append(block)

    def at(self, x, y):
        if not (0 <= x < self.width and 0 <= y < self.height):
            return OUTSIDE
        assert self.owners[y, x] >= 0, "that block is not decoded yet"
        return self.blocks[self.owners[y, x]]

    def plane_of(self, name):
        """An attribute of each sample's block."""
        return np.array([getattr(block, name) for block in self.blocks])[self.owners]
