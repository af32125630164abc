"""The extended codec against the plain decoder that was written from docs/extended-format.md."""

import functools
import random
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import reference
from content import extreme_frame, mixed_frames
from peers import raw
from reference.__main__ import first_difference
from reference.extended import derived_modes
from reference.extended.blocks import ORIENTED_SHAPES
from reference.extended.residual import KERNEL, SKIP
from reference.extended.unit import GROUPS, STRATEGIES, TOOLS
from reference.kernels import read_folder
from synthetic import SETS_OF_EVERY_KIND, random_set
from synthetic.extended import NO_FILTER, draw, plain_set, random_header
from synthetic.extended_sets import KINDS, extended_set, random_bank, random_banks, random_models

from saabcodec import KernelSet, VideoFormat, load_kernels
from saabcodec.extended.layouts import OPTIONAL_LAYOUTS
from saabcodec.kernels import shipped_sets
from saabdec import decode
from saabenc import Options, encode_frames

LENDER = "extended-2"
SWITCHES = [tool for tool in TOOLS if tool not in ("borrowed", "shipped_models")]
MOST_PICTURES = 400
INTRA_ONLY = {"block_copy": 0, "palette": 0}  # test_reference_screen.py has the others


def agreed(rng, kernels, borrowed=None, splitting=None, weights=(), **fields):
    """A picture of random syntax, on which both decoders agree."""
    header = random_header(rng, **{"hash": 0} | fields)  # a hash would hide where the first fault is
    stream, picture = draw(rng, header, kernels, borrowed, splitting, weights)
    assert first_difference([picture], raw(decode(stream, kernels, threads=rng.choice((1, 2))))) is None
    return picture


def cover(wanted, make_picture, traits):
    """Make pictures until their traits include all that is wanted."""
    rng, unmet = random.Random(0), set(wanted)
    for _ in range(MOST_PICTURES):
        unmet -= set(traits(make_picture(rng)))
        if not unmet:
            return
    pytest.fail(f"no picture had {unmet}")


def header_traits(picture):
    header = picture.header
    yield from ((tool, getattr(header, tool)) for tool in SWITCHES)
    yield from ((name, getattr(header, name)) for name in ("strategy", "largest_block", "qp"))
    yield "format", header.chroma_format, header.width % 2, header.height % 2
    yield "depths", header.output_depth, header.depth
    for channel in range(len(picture.maps)):
        yield "binary depth", channel, header.binary_depths[channel]
        yield "filter", channel, bool(header.filters[channel].fixed), len(header.filters[channel].changes)
    if any(component.block.follows for component in picture.blocks):
        yield "guide", header.chroma_format, header.siting % 2


def test_every_header_field():
    wanted = [*product(SWITCHES, (0, 1)), *product(["strategy"], STRATEGIES), ("qp", 0), ("qp", 51)]
    wanted += [*product(["largest_block"], (8, 16, 32, 64)), *product(["format"], range(4), (0, 1), (0, 1))]
    wanted += [("depths", output, coded) for output in range(8, 13) for coded in range(output, 13)]
    wanted += [*product(["binary depth"], (0, 1), range(5)), *product(["filter"], (0, 1), (False, True), GROUPS)]
    wanted += product(["guide"], (1, 2, 3), (0, 1))
    cover(
        wanted,
        lambda rng: agreed(rng, extended_set("secondary"), largest_side=24, hash=rng.randrange(2)),
        header_traits,
    )


def test_the_colour_transform_at_every_depth():
    fields = {"largest_side": 16, "chroma_format": 3, "colour_transform": 1}
    wanted = [("depths", output, coded) for output in range(8, 13) for coded in range(output, 13)]
    cover(wanted, lambda rng: agreed(rng, extended_set("secondary"), **fields), header_traits)


def block_traits(picture):
    for component in picture.blocks:
        block, is_learned = component.block, picture.header.learned_prediction
        yield "shape", block.channel, block.oriented_shape, is_learned
        yield "mode", block.mode, block.small and is_learned
        yield "transform", component.plane, component.choice
        yield from (("slope", slope) for slope in block.slopes)
        yield from (("follows", block.follows), ("mix", block.mix), ("density", block.density))
        yield "magnitude", (max(map(abs, component.levels), default=0) // 2).bit_length()
        yield "last", len(component.levels).bit_length()
    for number in picture.filter_classes:
        yield from (("direction", number % 16), ("coherence", number // 16 % 4), ("strength", number // 64 % 8))


def test_every_block():
    counts = {"slope": 16, "follows": 3, "mix": 7, "density": 8, "magnitude": 15, "last": 11}
    counts |= {"direction": 16, "coherence": 4, "strength": 8}
    wanted = [(name, value) for name, count in counts.items() for value in range(count)]
    wanted += product(["shape"], (0, 1), range(len(ORIENTED_SHAPES)), (0, 1))
    wanted += [*product(["mode"], range(67), (0, 1)), *product(["transform"], range(3), range(4))]
    fields = {"width": 72, "height": 64, "chroma_format": 3, "largest_block": 64, "binary_depths": (2, 2)}
    fields |= INTRA_ONLY
    weights = {"last class": [0.85**value for value in range(16)]}
    cover(wanted, lambda rng: agreed(rng, extended_set("secondary"), weights=weights, **fields), block_traits)


def test_every_ternary_split_under_the_filters():
    def traits(picture):
        for block in (component.block for component in picture.blocks if picture.header.filters[component.plane].fixed):
            yield block.channel, block.width, 0, block.x % block.width > 0
            yield block.channel, block.height, 1, block.y % block.height > 0

    fields = {"width": 64, "height": 64, "chroma_format": 3, "largest_block": 32, "binary_depths": (3, 2)}
    fields |= {"ternary_splits": 1, "deblock": 1, "learned_filters": 1}
    wanted = product((0, 1), (8, 16), (0, 1), [True])
    cover(wanted, lambda rng: agreed(rng, extended_set("secondary"), splitting=0.5, **fields), traits)


def test_derived_modes_from_every_direction(monkeypatch):
    found, clues = set(), derived_modes.clues
    monkeypatch.setattr(derived_modes, "clues", lambda *given: found.update(rows := clues(*given)) or rows)
    fields = {"width": 72, "height": 72, "chroma_format": 0, "derived_modes": 1, "filters": [NO_FILTER]}

    def traits(_):
        yield from (("direction", (row - 1465) % 256 // 4) for row in found if row >= 1465)
        yield from (("coherence", (row - 1465) % 4) for row in found if row >= 1465)
        yield from (("strength", (row - 1417) // 4) for row in found if 1417 <= row < 1465)

    wanted = [*product(["direction"], range(64)), *product(["coherence"], range(4)), *product(["strength"], range(12))]
    cover(wanted, lambda rng: agreed(rng, extended_set("secondary"), **fields), traits)


def kernel_traits(picture):
    for component in picture.blocks:
        if component.choice == KERNEL and any(component.levels):
            block, offer = component.block, component.offer
            yield "shape", block.shape, block.transposed != offer.mirrored
            yield "bank", block.small, block.channel, block.transposed, offer.mirrored
            yield "sixteen", component.index // 16
            yield "follows luma", block.follows > 0 and block.mode < 2


def kernel_picture(rng, kernels, borrowed=None):
    fields = {"width": 64, "height": 64, "chroma_format": 3, "largest_block": 64, "binary_depths": (2, 2)}
    fields |= {"deblock": 0, "filters": [NO_FILTER] * 3} | INTRA_ONLY
    return agreed(rng, kernels, borrowed, strategy=rng.choice(STRATEGIES[1:]), **fields)


BANK_TRAITS = [*product(["bank"], *[(0, 1)] * 4), ("follows luma", True)]


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_kernel(kind):
    wanted = [*product(["shape"], range(10), (0, 1)), *BANK_TRAITS]
    wanted += product(["sixteen"], range(16 if kind == "many" else 1))
    cover(wanted, lambda rng: kernel_picture(rng, extended_set(kind)), kernel_traits)


@pytest.mark.parametrize("is_fitted", [False, True])
def test_a_block_chooses_among_banks_of_every_kind(is_fitted):
    kernels = extended_set("separable") + extended_set("narrow") + extended_set("reduced") + extended_set("many")
    if is_fitted:
        fitted = {name: shape for name, (_, shape) in OPTIONAL_LAYOUTS.items() if name.startswith("priors.kernels.")}
        own = {name: np.random.default_rng(0).integers(0, 48, shape, np.uint8) for name, shape in fitted.items()}
        kernels = replace(kernels, models=kernels.models | own)
    kernels, banks = kernels.frozen(), len(kernels.banks) // 4

    def traits(picture):
        for component in picture.blocks:
            if component.choice == KERNEL and any(component.levels):
                yield component.offer.number // banks, component.block.small, picture.header.derived_priors

    cover(product(range(4), (0, 1), (0, 1)), lambda rng: kernel_picture(rng, kernels), traits)


@pytest.mark.parametrize("name", ["paper", "rdot-1", "mts", "reduced", "secondary", "primary"])
def test_sets_for_hevc_borrow_their_models(name):
    kernels = random_set(SETS_OF_EVERY_KIND[name]) if name in SETS_OF_EVERY_KIND else load_kernels(name)
    wanted = {
        ("shape", ORIENTED_SHAPES.index((bank.size, bank.size)), turned) for bank in kernels.banks for turned in (0, 1)
    }
    cover(wanted, lambda rng: kernel_picture(rng, kernels, load_kernels(LENDER)), kernel_traits)


def test_a_set_borrows_only_what_it_lacks():
    own = {name: random_models()[name] for name in ("filters.chroma", "predictors.8x4")}
    kernels, fields = replace(extended_set("reduced"), models=own), {"learned_prediction": 1, "learned_filters": 1}

    def traits(picture):
        return [component.block.shape for component in picture.blocks if picture.header.filters[1].fixed]

    fields |= {"width": 32, "height": 16, "chroma_format": 3}
    cover([0, 1], lambda rng: agreed(rng, kernels, load_kernels(LENDER), 1, **fields), traits)


def test_only_one_bank():
    def make_picture(rng):
        fields = {"strategy": rng.choice(STRATEGIES[1:]), "only_kernel": rng.randrange(6), "largest_block": 8}
        return agreed(rng, extended_set("many"), splitting=1, largest_side=32, **fields)

    def traits(picture):
        banks = {component.offer.number for component in picture.blocks if component.choice == KERNEL}
        assert banks <= {picture.header.only_kernel}
        return banks

    cover(range(6), make_picture, traits)


def test_a_full_kernel_is_cut_to_1024_rows():
    rng, served = np.random.default_rng(0), ("both", range(68), ())
    bank = random_bank(rng, 64, 64, served, "full", rows=16, count=1)
    bank = replace(bank, integer=rng.integers(-64, 64, (1, 1030, 4096), np.int16))
    kernels = KernelSet([bank], codec="extended", models=random_models()).frozen()
    weights = {"split": [1, 0, 0, 0, 0, 0], "transform": [0, 0, 0, 1], "last class": [0] * 15 + [1]}
    fields = {"width": 64, "height": 64, "chroma_format": 0, "largest_block": 64, "strategy": "III"} | INTRA_ONLY
    (component,) = agreed(random.Random(0), kernels, weights=weights, **fields).blocks
    assert component.transform.length == 1024 and len(component.levels) > 512


def test_models_so_large_that_sums_wrap():
    rng, kernels = random.Random(0), extended_set("separable", 32767)
    for _ in range(4):
        agreed(rng, kernels, largest_side=48, depth=12, learned_prediction=1, learned_filters=1)


@pytest.mark.parametrize("threads", [1, 3])
def test_pictures_of_one_size_leave_nothing_to_the_next(threads):
    rng, kernels = random.Random(threads), extended_set("narrow")
    geometry = {"width": 70, "height": 70, "chroma_format": 1, "output_depth": 8, "depth": 10}
    headers = [random_header(rng, qp_offsets=offsets, **geometry) for offsets in (1, 1, 0, 0)]
    streams, pictures = zip(*(draw(rng, header, kernels) for header in headers), strict=True)
    assert raw(decode(b"".join(streams), kernels, threads)) == raw(pictures)


def encoded(frames, *sets, **options):
    """The reference decoder's picture. saabenc and saabdec must have the same samples."""
    (coded,) = encode_frames(frames, Options(codec="extended", **options))
    (picture,) = reference.decode(coded.data, *sets)
    given = options.get("kernels") if isinstance(options.get("kernels"), KernelSet) else None
    assert raw([picture]) == raw([coded.recon]) == raw(decode(coded.data, given))
    return picture


@functools.cache
def shipped(name):
    return read_folder(shipped_sets()[name])


@pytest.mark.parametrize(
    ("format", "options"),
    [
        (VideoFormat(71, 69), {"preset": "slow", "qp": 22}),
        (VideoFormat(48, 72, "422", 10), {"preset": "fast", "strategy": "II", "internal_depth": 12}),
        (VideoFormat(40, 24, "400", 12), {"qp": 4, "strategy": "dct"}),
        (VideoFormat(33, 31, "444", 9), {"qp": 45, "kernels": "rdot-1", "internal_depth": 9}),
        (VideoFormat(40, 40, chroma_siting=1), {"kernels": "paper", "only_kernel": 1}),
        (VideoFormat(96, 80), {"qp_map": np.arange(30).reshape(5, 6) * 7 % 37 - 18, "kernels": "mts"}),
    ],
)
def test_the_encoder_with_shipped_sets(format, options):
    encoded(mixed_frames(format), *map(shipped, {LENDER, options.get("kernels", LENDER)}), **options)


@pytest.mark.parametrize("kind", KINDS)
def test_the_encoder_with_every_kind_of_kernel(kind):
    kernels, tools = extended_set(kind), {"learned_prediction": False}
    picture = encoded(
        mixed_frames(VideoFormat(56, 32)), plain_set(kernels), kernels=kernels, strategy="I", qp=38, tools=tools
    )
    assert any(component.choice == KERNEL for component in picture.blocks)


@pytest.mark.parametrize("tool", [*SWITCHES[:7], "tuned_filters"])
def test_the_encoder_without_a_tool(tool):
    kernels, frames = extended_set("secondary"), mixed_frames(VideoFormat(40, 32))
    header = encoded(frames, plain_set(kernels), kernels=kernels, tools={tool: False}).header
    assert {name for name in SWITCHES[:7] if not getattr(header, name)} == {tool} - {"tuned_filters"}
    assert tool != "tuned_filters" or not any(len(plane.changes) for plane in header.filters)


@pytest.mark.parametrize("qp", [0, 51])
def test_the_encoder_on_full_swing_noise(qp):
    kernels = extended_set("full")
    picture = encoded([extreme_frame(VideoFormat(24, 16, "444", 12))], plain_set(kernels), kernels=kernels, qp=qp)
    assert qp or any(component.choice == SKIP for component in picture.blocks)


def test_an_embedded_set_with_its_models():
    banks = random_banks(np.random.default_rng(0), KINDS["secondary"], ORIENTED_SHAPES[:5])
    kernels = KernelSet(banks, codec="extended", models=random_models())
    picture = encoded(mixed_frames(VideoFormat(40, 32)), kernels=kernels, embed_kernels=True, strategy="I")
    assert any(component.choice == KERNEL for component in picture.blocks)
