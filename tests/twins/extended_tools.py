"""The extended codec's products, predictors and loop filter, against the reference decoder's plain ones."""

from functools import partial
from types import SimpleNamespace

import numpy as np
from reference.extended import filters, prediction
from reference.extended.arithmetic import clip_depth, log2, rounded_sum
from reference.extended.blocks import ORIENTED_SHAPES, Block, Map
from reference.extended.models import Models
from reference.extended.transforms import dct_pair, half_log_area, inverse_of_pair
from synthetic.extended_sets import CANONICAL_SHAPES, random_models

from saabcodec.extended import picture as compiled_picture
from saabcodec.extended.filters.alf import filter_rows
from saabcodec.extended.filters.chain import Chain
from saabcodec.extended.picture import LUMA_DOWN, Picture, mark_block, new_picture, plane_views
from saabcodec.extended.predict.mip import Predictors, predict, predictor_table, set_mip_inputs
from saabcodec.extended.predict.references import References, gather_references
from saabcodec.extended.reconstruct import ROOM
from saabcodec.extended.transform.products import apply_matrix, apply_pair, as_columns, invert_pair, pair_of
from saabcodec.native import I16, compiled, local_struct, ndarray
from saabenc.extended.alf_statistics import Tally, add_moments, new_moments
from twins.harness import Twin, samples

MATRIX, PAIR, INVERSE = range(3)


@compiled
def products(kind: int, matrix: I16, inputs: I16, across: int, down: int, scale: int, out: I16, repeats: int) -> None:
    """A matrix has its sides and its shift, and a pair their logarithms and the bit depth."""
    for _ in range(repeats):
        if kind == MATRIX:
            apply_matrix(matrix, inputs, across, down, scale, out)
        elif kind == PAIR:
            apply_pair(matrix, across, down, inputs, scale, out)
        else:
            columns = min(1 << across, 32)
            invert_pair(matrix, across, down, inputs, columns, min(1 << down, 32), columns, scale, out)


def product_twin(arguments, shape, plain):
    out = np.zeros(shape, np.int16)

    def fast(repeats):
        products(*arguments, out, repeats)
        return [out]

    return Twin(fast, lambda: [plain()])


def signed_samples(bit_depth, *shape):
    return samples(bit_depth, *shape) - samples(bit_depth, *shape, seed=1)


def matrix_twin(rows, support):
    matrix, inputs = signed_samples(11, 1, rows, support), signed_samples(12, support)
    arguments = MATRIX, as_columns(matrix), inputs, support, rows, 9
    return product_twin(arguments, rows, lambda: rounded_sum(matrix[0].astype(int) @ inputs, 9))


def pair_twin(kind, width, height, depth):
    (columns, rows), coded = dct_pair(width, height, False), (min(height, 32), min(width, 32))
    pair = pair_of(columns.astype(np.int16), rows.astype(np.int16))
    inputs = signed_samples(depth, height, width) if kind == PAIR else signed_samples(14, *coded)
    arguments = kind, pair, inputs, log2(width), log2(height), depth
    if kind == INVERSE:
        return product_twin(arguments, (height, width), lambda: inverse_of_pair((columns, rows), inputs, depth))

    def plain():
        first_gain, gain = (15 - depth - half_log_area(width, side) for side in (1, height))
        return rounded_sum(columns[:32] @ rounded_sum(inputs @ rows[:32].T, 12 - first_gain), 12 + first_gain - gain)

    return product_twin(arguments, coded, plain)


def compiled_block(block):
    place = {name: getattr(block, name) for name in ("channel", "x", "y", "top_available", "left_available", "qp")}
    return compiled_picture.Block(**place, log2_width=log2(block.width), log2_height=log2(block.height))


@compiled
def predictions(
    predictors: Predictors, picture: Picture, block: compiled_picture.Block, out: I16, repeats: int
) -> None:
    edges, width, height = local_struct(References), block.log2_width, block.log2_height
    for _ in range(repeats):
        gather_references(picture, 0, block, edges)
        for transposed in range(1 + int(width == height)):
            set_mip_inputs(edges, transposed == 1, width, height)
        for mode in range(67):
            predict(predictors, edges, width, height, mode, picture.bit_depth, out + mode * ROOM)


def prediction_twin(width, height, is_learned):
    picture, out, plane = new_picture(136, 136, "400", 12), np.zeros((67, ROOM), np.int16), samples(12, 136, 136)
    plane_views(picture)[0][:] = plane
    blocks = [Block(0, 8, 8, width, height, 0, 2 * width, 2 * height, mode) for mode in range(67)]
    predictors, block = predictor_table(random_models() if is_learned else None), compiled_block(blocks[0])
    header = SimpleNamespace(depth=12, learned_prediction=is_learned)
    plain = SimpleNamespace(header=header, models=Models(SimpleNamespace(banks=(), models=random_models())))

    def fast(repeats):
        predictions(predictors, picture, block, out, repeats)
        return out[:, : width * height]

    def canonical(block):
        return block.upright(prediction.predict(plain, plane.astype(int), block)).ravel()

    return Twin(fast, lambda: list(map(canonical, blocks)))


class Scene:
    """A plane of 64x64 samples, in rows of blocks of every QP and density, as both sides' filters see it."""

    def __init__(self, channel, depth):
        self.depth, self.map, picture = depth, Map(64, 64, 1, 1), new_picture(64, 64, "444", depth)
        self.fill_map(picture, channel)
        loudness = 2.0 ** np.linspace(-depth, 0, 64)
        self.unfiltered, luma_down = ((samples(depth, 64, 64, seed=seed) * loudness).astype(int) for seed in (0, 1))
        self.luma_down, self.source = luma_down if channel else None, np.zeros_like(ndarray(picture.samples))
        plane_views(picture)[channel][:], stride = self.unfiltered, picture.stride[1]
        ndarray(picture.samples)[picture.origin[LUMA_DOWN] :][: 64 * stride].reshape(64, stride)[:, :64] = luma_down
        self.wanted = plane_views(picture, self.source)[channel]
        self.wanted[:] = samples(depth, 64, 64, seed=2)
        self.chain = Chain(picture, 1)
        self.chain.deblock(channel, True)
        self.deblocked = filters.deblock(self.unfiltered, self.map, depth)

    def fill_map(self, picture, channel):
        rng = np.random.default_rng(0)
        for top, left in np.ndindex(4, 4):
            width, height = ORIENTED_SHAPES[rng.choice((0, 1, 2, 3, 4, 6, 10, 11, 12))]
            for y, x in np.ndindex(16 // height, 16 // width):
                block = Block(channel, 16 * left + x * width, 16 * top + y * height, width, height, 0, 0, 0)
                reached, block.qp = int(rng.random() ** 3 * block.area), int(rng.integers(52))
                block.components, twin = [SimpleNamespace(levels=[1] * reached)], compiled_block(block)
                twin.transform[0], twin.last[0] = int(reached > 0), reached - 1
                self.map.add(block)
                mark_block(picture, twin)

    def classes_and_taps(self):
        cells = filters.steps_of(self.map)[::2, ::2], self.map.plane_of("density")[::2, ::2]
        classes = filters.cell_classes(self.deblocked, *cells, self.depth).repeat(2, 0).repeat(2, 1)
        return classes, filters.taps(self.deblocked, self.unfiltered, self.luma_down, self.map, self.depth)


def filter_twin(channel, depth):
    scene, weights = Scene(channel, depth), signed_samples(7, 2048, 32)
    filtering = scene.chain.filtering(channel, weights)

    def fast(repeats):
        for _ in range(repeats):
            filter_rows(filtering, 0, 64)
        return [plane_views(scene.chain.picture, scene.chain.filtered)[channel]]

    def plain():
        classes, taps = scene.classes_and_taps()
        return [clip_depth(scene.deblocked + rounded_sum((weights[classes] * taps).sum(-1), 10), depth)]

    return Twin(fast, plain)


def moments_twin(channel, depth):
    """In a group for each density and strength."""
    scene, moments = Scene(channel, depth), new_moments(32)
    tally = Tally(source=scene.source, reached=scene.chain.deblocked, spacing=1, moments=moments)
    tally.group_shift, tally.groups = 6, 32
    filtering = scene.chain.filtering(channel)

    def fast(repeats):
        for _ in range(repeats):
            add_moments(filtering, tally, 0, 64)
        return [moments]

    def plain():
        classes, taps = scene.classes_and_taps()
        groups = classes >> 6
        terms = np.dstack([taps, scene.wanted - scene.deblocked])
        return [[terms[groups == group].T @ taps[groups == group] for group in range(32)]]

    return Twin(fast, plain)


TWINS = {f"matrix {rows}x{k}": partial(matrix_twin, rows, k) for rows, k in ((16, 16), (48, 48), (64, 88), (32, 1024))}
for width, height in CANONICAL_SHAPES:
    for learned, name in enumerate(("formulas", "learned predictions")):
        TWINS[f"67 {name} {width}x{height}"] = partial(prediction_twin, width, height, learned)
    for kind, name in {PAIR: "pair", INVERSE: "inverse pair"}.items():
        for depth in (8, 12) if width * height > 64 else ():
            TWINS[f"{name} {width}x{height} {depth}-bit"] = partial(pair_twin, kind, width, height, depth)
for channel, name in enumerate(("luma", "chroma")):
    for depth in 8, 12:
        TWINS[f"learned {name} filter 64x64 {depth}-bit"] = partial(filter_twin, channel, depth)
        TWINS[f"{name} filter moments 64x64 {depth}-bit"] = partial(moments_twin, channel, depth)
