"""Block copy and palettes against the plain decoder that was written from docs/extended-format.md."""

import random
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import screenshots
from reference.extended import copies
from reference.extended.blocks import COPIED, ORIENTED_SHAPES, PALETTE
from reference.extended.defaults import COSTS, default_codes
from synthetic.extended import NO_FILTER, draw, random_header
from synthetic.extended_sets import extended_set
from test_reference_extended import agreed, cover, encoded, shipped

from saabcodec import Frame, SaabError
from saabcodec.extended.entropy.contexts import ELEMENTS
from saabcodec.extended.models import SHIPPED_SET
from saabdec import decode

FEW_LEVELS = {"transform": [6] + [1] * 15, "last class": [0.4**value for value in range(16)]}


def screen_picture(rng, kernels=None, splitting=None, modes=(1, 3, 1), weights=(), **fields):
    fields = {"block_copy": 1, "palette": 1, "deblock": 0, "chroma_format": rng.randrange(4)} | fields
    fields["filters"] = [NO_FILTER] * (3 if fields["chroma_format"] else 1)
    weights = FEW_LEVELS | {"pred mode": modes} | dict(weights)
    return agreed(rng, kernels or extended_set("narrow"), None, splitting, weights, **fields)


def copy_traits(picture):
    for component in picture.blocks:
        block = component.block
        if block.pred_mode != COPIED:
            continue
        yield from (("shape", block.channel, block.oriented_shape), ("transform", component.plane, component.choice))
        yield from (("part", picture.header.chroma_format, part, block.transposed) for part in block.parts)
        yield from (("follows", block.follows), ("merge", block.merge))
        if block.vector:
            right, bottom = block.x + block.vector[0] + block.width - 1, block.y + block.vector[1] + block.height - 1
            yield "CTU", right // 64 - block.x // 64, block.y // 64 - bottom // 64
            yield "signs", *np.sign(block.vector)


def test_every_copy():
    wanted = [*product(["shape"], (0, 1), range(len(ORIENTED_SHAPES))), *product(["transform"], range(3), range(4))]
    wanted += [*product(["follows"], range(3)), *product(["merge"], range(16))]
    wanted += [("CTU", ahead, above) for above in range(3) for ahead in range(-1, above + 1)]
    wanted += [("signs", *signs) for signs in ((-1, -1), (-1, 0), (-1, 1), (0, -1), (1, -1))]
    halves = {1: [None, *product((0, 1), repeat=2)], 2: [(0, 0), (1, 0)], 3: [(0, 0)]}
    wanted += [("part", chroma, part, turned) for chroma in halves for part in halves[chroma] for turned in (0, 1)]
    fields = {"width": 136, "height": 136, "largest_block": 64, "binary_depths": (2, 2), "palette": 0}
    cover(wanted, lambda rng: screen_picture(rng, **fields), copy_traits)


@pytest.mark.parametrize("axis", [0, 1])
def test_long_vectors(axis):
    sizes = dict(zip(("width", "height"), (1100, 8)[:: 1 - 2 * axis], strict=True))

    def traits(picture):
        return [abs(each.block.vector[axis]).bit_length() for each in picture.blocks if each.block.merge == 15]

    cover(range(3, 12), lambda rng: screen_picture(rng, chroma_format=0, **sizes), traits)


def palette_traits(picture):
    header = picture.header
    for block in (each.block for each in picture.blocks if each.block.pred_mode == PALETTE):
        yield from (("source", block.channel, block.source), ("shape", block.oriented_shape))
        yield from (("colours", block.palette.shape[1], block.source), ("depths", header.output_depth, header.depth))
        yield "colour transform", header.colour_transform * min(header.depth - header.output_depth, 3)


def palette_picture(rng, side, splitting, sources, **fields):
    fields |= {"width": side, "height": side, "largest_block": 64, "binary_depths": (2, 2)}
    return screen_picture(rng, None, splitting, (1, 1, 8), {"palette source": sources + [1] * 14}, **fields)


def test_every_palette():
    wanted = [*product(["source"], (0, 1), range(16)), *product(["colours"], range(1, 33), (0, 1))]
    cover(wanted, lambda rng: palette_picture(rng, 32, 50, [5, 5], chroma_format=3), palette_traits)


def test_a_palette_of_every_shape():
    wanted = product(["shape"], range(len(ORIENTED_SHAPES)))
    cover(wanted, lambda rng: palette_picture(rng, 64, rng.choice((0.3, 1)), [1, 1], chroma_format=0), palette_traits)


def test_colours_at_every_depth():
    wanted = [("depths", output, coded) for output in range(8, 13) for coded in range(output, 13)]
    wanted += product(["colour transform"], range(4))
    cover(wanted, lambda rng: palette_picture(rng, 8, 1, [1, 1], chroma_format=3), palette_traits)


def test_a_row_forgets_its_early_vectors_and_palettes():
    """Among so many nodes, few are copied or have a palette: the length of the history decides each list."""
    fields = {"width": 256, "height": 64, "chroma_format": 0, "binary_depths": (0, 0)}
    picture = screen_picture(random.Random(0), splitting=50, modes=(50, 3, 1), **fields)
    assert len(picture.row_nodes) > 1200


def test_a_sets_own_priors_come_before_the_defaults():
    rng, kernels = np.random.default_rng(0), extended_set("narrow")
    own = {f"priors.{name}": rng.integers(0, 48, (4, *ELEMENTS[name].shape, 16), np.uint8) for name in COSTS}
    kernels = replace(kernels, models=kernels.models | own).frozen()

    def traits(picture):
        return [context[0].lower().replace(" ", "_") for context in picture.symbols.contexts if type(context) is tuple]

    cover(COSTS, lambda rng: screen_picture(rng, kernels, largest_side=40), traits)


@pytest.mark.parametrize("name", COSTS)
def test_the_default_codes_of_every_context(name):
    codes = ELEMENTS[name].default_codes().reshape(*ELEMENTS[name].shape, 16)
    for indices in np.ndindex(codes.shape[:-1]):
        if name != "vector_digit" or indices[1] > (5 if indices[2] else 1):  # or else there is no such digit
            assert codes[indices].tolist() == default_codes(name, indices)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(
    ("at", "vector", "is_valid"),
    [
        ((64, 64), (0, 0), False),
        ((64, 64), (-64, 0), True),
        ((64, 64), (-65, 0), False),
        ((64, 64), (-63, 0), False),
        ((64, 64), (-64, 1), False),
        ((64, 64), (0, -65), False),
        ((64, 64), (0, -63), False),
        ((64, 64), (64, -64), True),
        ((64, 64), (65, -64), False),  # one thread has decoded it, but a wavefront need not have
        ((0, 128), (128, -128), True),
        ((0, 128), (129, -128), False),
        ((192, 64), (1, -64), False),
        ((64, 64), (16383, 16383), False),
        ((64, 64), (-16383, -16383), False),
    ],
)
def test_a_source_must_be_decoded(at, vector, is_valid, threads, monkeypatch):
    def read_pred_mode(picture, block):
        wanted = [COPIED * ((block.x, block.y) == at)]
        left, above = (picture.maps[0].at(block.x - dx, block.y - 1 + dx).pred_mode for dx in (1, 0))
        return picture.symbols.symbol("pred mode", 0, block.size_class, left, above, allowed=wanted)

    def read_vector(picture, block):
        picture.symbols.symbol("merge", block.size_class, allowed=[15])
        y = copies.read_offset(picture.symbols, 0, [vector[1]])
        copies.read_offset(picture.symbols, 1 if y else 2, [vector[0]])
        return 0, -64  # for the reference decoder to go on with

    monkeypatch.setattr("reference.extended.picture.read_pred_mode", read_pred_mode)
    monkeypatch.setattr("reference.extended.picture.read_vector", read_vector)
    rng, kernels = random.Random(0), extended_set("narrow")
    fields = {"width": 256, "height": 192, "chroma_format": 0, "largest_block": 64, "filters": [NO_FILTER]}
    header = random_header(rng, block_copy=1, hash=0, deblock=0, learned_prediction=0, **fields)
    stream, _ = draw(rng, header, kernels, weights={"split": [1, 0, 0, 0], "transform": [1] + [0] * 15})
    if is_valid:
        assert len(list(decode(stream, kernels, threads))) == 1
    else:
        with pytest.raises(SaabError, match="its syntax forbids"):
            list(decode(stream, kernels, threads))


@pytest.mark.parametrize("pix_fmt", ["yuv420p", "yuv422p10le", "gbrp"])
def test_the_encoder_on_a_screenshot(pix_fmt):
    frame = Frame.from_rgb(screenshots.with_mosaic(screenshots.table(200, 72), 16), pix_fmt)
    picture = encoded([frame], shipped(SHIPPED_SET), preset="fast", qp=27)
    assert {(each.block.channel, each.block.pred_mode) for each in picture.blocks} == set(product((0, 1), range(3)))
