"""The extended codec's blocks, as the trainer sees them."""

import math
from dataclasses import replace

import numpy as np

from saabcodec.common.strategies import hevc_mode
from saabcodec.extended.shapes import CLASS_COUNT, LAST_ANGLE, LOG2_SMALL, SHAPES, is_transposed, mirror
from saabcodec.extended.transform.scans import coded_shape, diagonal
from saabcodec.kernels import KernelSet
from saabcodec.native import interpreted
from saabenc.extended.plan import DEFAULT_DEPTH, LAMBDA_FACTOR
from saabenc.search.estimate import DROPPED_BITS
from saabenc.search.lambdas import lambda_at
from saabtrain.bases import dct_ii, dst_vii
from saabtrain.data.blocks import Blocks, BlockSource
from saabtrain.data.domains import SUPPORT, Domain, Geometry
from saabtrain.data.groups import PAPER_GROUPS, Group
from saabtrain.extended import banks
from saabtrain.options import Recipe, Shape

_MIRRORS = np.array(list(map(interpreted(mirror), range(CLASS_COUNT))))


def _classes(hevc_modes: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(mode for mode in range(CLASS_COUNT) if hevc_mode(mode) in hevc_modes)


PAPER_CLASSES = tuple(Group(_classes(group.trained_on), _classes(group.used_for)) for group in PAPER_GROUPS)


def log2_sides(shape: Shape) -> tuple[int, int]:
    return shape[0].bit_length() - 1, shape[1].bit_length() - 1


class ExtendedGeometry(Geometry):
    codec, modes, last_angle = "extended", CLASS_COUNT, LAST_ANGLE
    depth = DEFAULT_DEPTH
    least_blocks_per_row = 2

    def line(self, side: int, chroma: bool) -> np.ndarray:
        return dst_vii(side) if side == 4 and not chroma else dct_ii(side)

    def scan(self, shape: Shape) -> np.ndarray:
        columns, rows = coded_shape(*log2_sides(shape))
        y, x = np.divmod(diagonal(columns, rows), columns)
        return y * shape[0] + x

    def step(self, qp: int) -> float:
        """That of a plain quantiser which trades error as the trellis does."""
        return math.sqrt(lambda_at(qp, LAMBDA_FACTOR) * DROPPED_BITS)

    def domains(self, recipe: Recipe, start: KernelSet | None) -> list[Domain]:
        """Under a method that mirrors, a shape and its transpose are one domain."""
        folds = recipe.method.mirrors and recipe.groups is None
        shapes = dict.fromkeys((max(shape), min(shape)) if folds else shape for shape in recipe.shapes)
        domains = []
        for chroma in (False, True) if recipe.chroma_candidates else (False,):
            for shape in shapes:
                domain = replace(Domain.whole(self, shape, chroma), is_folded=folds)
                is_whole = recipe.method.on_samples or domain.support <= 1 << LOG2_SMALL
                domains.append(domain if is_whole else domain.secondary(SUPPORT, recipe.primary == "graph"))
        return domains

    def groups(self, recipe: Recipe, domain: Domain) -> tuple[Group, ...]:
        if not domain.is_folded:
            return PAPER_CLASSES
        place = int(domain.chroma), SHAPES.index(log2_sides(domain.shape))
        own = (group for group in banks.GROUPS if (group.channel, group.shape) == place)
        return tuple(Group(group.classes, group.classes, (), group.mirrored) for group in own)

    def blocks_for(self, domain: Domain, source: BlockSource) -> Blocks:
        (width, height), own = domain.shape, source(domain.shape, domain.chroma)
        if not domain.is_folded:
            return own
        other = own if width == height else source((height, width), domain.chroma)
        turns = np.array(
            [interpreted(is_transposed)(*log2_sides((height, width)), mode) for mode in range(CLASS_COUNT)]
        )
        turned, stays = turns[other.modes], ~turns[own.modes] | (width != height)
        inputs = other.inputs[turned].reshape(-1, width, height).swapaxes(1, 2).reshape(-1, width * height)
        return replace(
            own,
            inputs=np.concatenate([own.inputs[stays], inputs]),
            modes=np.concatenate([own.modes[stays], _MIRRORS[other.modes[turned]]]),
            is_coded=np.concatenate([own.is_coded[stays], other.is_coded[turned]]),
        )


EXTENDED = ExtendedGeometry()
