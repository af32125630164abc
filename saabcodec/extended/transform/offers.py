"""A kernel set under a strategy, as the table that compiled code reads: (channel, shape, class) -> candidates.

A block's *class* is its mode, or FROM_LUMA. The DCT and transform skip are offers of one candidate, like any other.
Where several banks serve a block, each has an `Offer`, and they lie in a row, in the order of the set.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from saabcodec.common import layout, scans
from saabcodec.common.scans import GROUP
from saabcodec.common.strategies import AXIS_MODES, hevc_mode
from saabcodec.errors import SaabError
from saabcodec.extended.picture import DCT, LEARNED, Block
from saabcodec.extended.shapes import (
    CLASS_COUNT,
    LOG2_SMALL,
    ORIENTED_COUNT,
    ORIENTED_SHAPE,
    ORIENTED_SHAPES,
    SHAPE,
    SHAPE_COUNT,
    SHAPES,
    is_transposed,
)
from saabcodec.extended.transform.full import full_recipe
from saabcodec.extended.transform.lfnst import secondary_recipe
from saabcodec.extended.transform.mts import separable_recipe
from saabcodec.extended.transform.products import joined, pair_of
from saabcodec.extended.transform.recipes import Recipe, fixed_recipe, skip_recipe
from saabcodec.extended.transform.scans import Scan, coded_shape, fill_scan
from saabcodec.kernels.bank import PLANE_CLASSES
from saabcodec.kernels.model import Bank, KernelSet
from saabcodec.limits import MAX_BANKS_A_BLOCK, MAX_KERNELS_PER_BANK
from saabcodec.native import I16, Ptr, Struct, array, inline, interpreted, ndarray, pointer, records

_INDEX_BITS = MAX_KERNELS_PER_BANK.bit_length() - 1


class Offer(Struct):
    number: int  # its own place in `Transforms.offers`
    banks: int  # that serve the block
    recipe: int  # its place in `Table.recipes`
    count: int
    bank: int
    context: int  # the first of its index, counted from the first of all banks
    is_direct: bool
    is_reduced: bool
    on_dct: bool
    support: int  # the inputs of its matrices; 0 without any
    rows: int
    matrix: int  # where the first starts in `Transforms.matrices`
    pair: int
    pair_step: int  # between the kernels' pairs; 0 if they share one
    scan: int
    length: int  # how many scan positions can have a level


class Transforms(Struct):
    is_optional: bool  # the DCT stays a candidate beside an offer's kernels
    numbers: Ptr[Ptr[I16]] = array(2, ORIENTED_COUNT, CLASS_COUNT)  # of the offers; offer 0 is empty
    fixed: Ptr[Ptr[I16]] = array(2, SHAPE_COUNT, 2)  # those of the DCT and of transform skip
    offers: Ptr[Offer]
    scans: Ptr[Scan]
    matrices: I16
    pairs: I16


@dataclass(frozen=True)
class Table:
    transforms: Transforms
    recipes: list[Recipe]
    counts: np.ndarray  # [channel][shape][place]: the most kernels that the bank at this place of an offer has


@dataclass(frozen=True)
class _Entry:
    recipe: Recipe
    shape: int
    bank: int = -1
    context: int = 0


_HEVC_MODES = list(map(hevc_mode, range(CLASS_COUNT)))
_CLASSES_OF_HEVC = [[mode for mode, nearest in enumerate(_HEVC_MODES) if nearest == wanted] for wanted in range(35)]
_AXIS_CLASSES = frozenset(mode for each in AXIS_MODES for mode in _CLASSES_OF_HEVC[each])


def index_contexts(count: int) -> int:
    """A kernel's index is a symbol for its sixteens, and one in that sixteen's own context."""
    return 1 + -(-count // GROUP)


def _served(bank: Bank, codec: str) -> Iterator[tuple[int, int, bool]]:
    """The oriented shape and the class of each block that a bank serves, and whether it is `turned` for that."""
    sides = bank.width.bit_length() - 1, bank.height.bit_length() - 1
    if sides not in ORIENTED_SHAPES:
        raise SaabError(f"the extended codec has no {bank.width}x{bank.height} blocks: leave that bank out of the set")
    for modes, is_mirrored in ((bank.modes, False), (bank.mirrored, True)):
        width, height = sides[::-1] if is_mirrored else sides
        shape = ORIENTED_SHAPES.index((width, height))
        for mode in itertools.chain(*(_CLASSES_OF_HEVC[m] for m in modes)) if codec == "hevc" else modes:
            yield shape, mode, is_mirrored != interpreted(is_transposed)(width, height, mode)


def _bank_recipe(bank: Bank, turned: bool, codec: str) -> Recipe:
    if bank.kind == "full":
        return full_recipe(bank, turned)
    if bank.kind == "separable":
        return separable_recipe(bank, turned)
    hevc_scan = np.array(scans.block_scan(bank.size.bit_length() - 1, scans.DIAGONAL)) if codec == "hevc" else None
    return secondary_recipe(bank, turned, hevc_scan)


def transform_table(kernels: KernelSet | None, strategy: str = "dct", only_kernel: int | None = None) -> Table:
    """With `only_kernel`, that bank replaces the DCT for its own modes, and no other bank is used."""
    transforms = Transforms(is_optional=only_kernel is None and strategy != "I")
    entries = [_Entry(Recipe(0, None), 0)]
    for channel, shape in itertools.product(range(2), range(SHAPE_COUNT)):
        is_small = sum(SHAPES[shape]) <= LOG2_SMALL
        for kind, recipe in enumerate([fixed_recipe(shape, not channel), *([skip_recipe(shape)] if is_small else [])]):
            ndarray(transforms.fixed)[channel, shape, kind] = len(entries)
            entries.append(_Entry(recipe, shape))
    offers = [(entry, int(entry > 0)) for entry in range(len(entries))]  # each its entry, and how many banks it has
    counts, firsts = np.zeros((2, SHAPE_COUNT, MAX_BANKS_A_BLOCK), int), {}
    served = _add_banks(entries, kernels if strategy != "dct" else None, strategy, only_kernel)
    for chain in dict.fromkeys(served.values()):
        firsts[chain] = len(offers)
        offers += [(entry, len(chain)) for entry in chain]
    for channel, chain in {(place[0], chain) for place, chain in served.items()}:
        known = counts[channel, entries[chain[0]].shape, : len(chain)]
        np.maximum(known, [entries[entry].recipe.count for entry in chain], out=known)
    if served:
        ndarray(transforms.numbers)[tuple(zip(*served, strict=True))] = [firsts[chain] for chain in served.values()]
    _lay_out(transforms, entries, offers, kernels)
    return Table(transforms, [entry.recipe for entry in entries], counts)


def _add_banks(
    entries: list[_Entry], kernels: KernelSet | None, strategy: str, only_kernel: int | None
) -> dict[tuple[int, int, int], tuple[int, ...]]:
    """Append an entry for each bank in use. Returns those that serve each channel, oriented shape and class."""
    banks, context = kernels.banks if kernels else (), 0
    if only_kernel is not None and not 0 <= only_kernel < len(banks):
        raise SaabError(f"the kernel set has no kernel {only_kernel}: choose one from 0 to {len(banks) - 1}")
    served: dict[tuple[int, int, int], tuple[int, ...]] = {}
    for number, bank in enumerate(banks):
        assert kernels is not None
        made: dict[bool, int] = {}
        for oriented, mode, turned in _served(bank, kernels.codec) if only_kernel in (None, number) else ():
            if only_kernel is None and strategy != "III" and mode in _AXIS_CLASSES:
                continue
            if turned not in made:
                made[turned], shape = len(entries), int(SHAPE[ORIENTED_SHAPES[oriented]])
                entries.append(_Entry(_bank_recipe(bank, turned, kernels.codec), shape, number, context))
            for plane in PLANE_CLASSES[bank.planes]:
                place = int(plane == "chroma"), oriented, mode
                served[place] = (*served.get(place, ()), made[turned])
        context += index_contexts(bank.count)
    return served


def _lay_out(
    transforms: Transforms, entries: list[_Entry], listed: list[tuple[int, int]], kernels: KernelSet | None
) -> None:
    offers, matrices, pairs = records(Offer, len(listed)), [], []
    fields: list[tuple[int, ...]] = []  # of each entry's offers
    orders: dict[tuple[int, int, tuple[int, ...], int], int] = {}
    pair_places: dict[bytes, tuple[int, int]] = {b"": (0, 0)}  # many banks share one primary
    matrix_start = pair_end = 0
    for entry in entries:
        recipe, (columns, rows) = entry.recipe, coded_shape(*SHAPES[entry.shape])
        scan = orders.setdefault((columns, rows, recipe.head, recipe.learned), len(orders))
        content = b"".join(matrix.tobytes() for pair in recipe.pairs for matrix in pair)
        if content not in pair_places:
            pairs.append(np.concatenate([pair_of(*pair) for pair in recipe.pairs]))
            pair_places[content] = pair_end, len(pairs[-1]) // len(recipe.pairs) if len(recipe.pairs) > 1 else 0
            pair_end += len(pairs[-1])
        stack = np.zeros((0, 0, 0), np.int16) if recipe.matrices is None else recipe.matrices
        _, outputs, support = stack.shape
        kind = not recipe.pairs, recipe.is_reduced, recipe.on_dct
        place = matrix_start, *pair_places[content], scan
        length = columns * rows if recipe.pairs else outputs
        fields.append((recipe.count, entry.bank, entry.context, *kind, support, outputs, *place, length))
        matrices.append(stack)
        matrix_start += stack.size
    offers[:] = [(number, banks, entry, *fields[entry]) for number, (entry, banks) in enumerate(listed)]
    filled = records(Scan, len(orders))
    for key, scan in orders.items():
        fill_scan(filled[scan], *key)
    transforms.offers, transforms.scans = offers, filled
    transforms.matrices, transforms.pairs = pointer(layout.joined(matrices, "int16", kernels)[0]), joined(pairs)


@inline
def learned_offer(transforms: Transforms, block: Block, kind: int) -> Offer:
    """That of the first bank that serves a block of this class. It may have no kernels."""
    return transforms.offers[
        transforms.numbers[block.channel][ORIENTED_SHAPE[block.log2_width][block.log2_height]][kind]
    ]


@inline
def fixed_offer(transforms: Transforms, block: Block, transform: int) -> Offer:
    return transforms.offers[
        transforms.fixed[block.channel][SHAPE[block.log2_width][block.log2_height]][transform - DCT]
    ]


@inline
def kernel_choice(place: int, index: int) -> int:
    """As `Block.transform`: a kernel of the bank at this place among those that serve the block."""
    return LEARNED + place * MAX_KERNELS_PER_BANK + index


@inline
def bank_place(transform: int) -> int:
    return (transform - LEARNED) >> _INDEX_BITS


@inline
def kernel_index(transform: int) -> int:
    """0 for a fixed transform."""
    return max(transform - LEARNED, 0) & (MAX_KERNELS_PER_BANK - 1)


@inline
def offer_of(transforms: Transforms, block: Block, kind: int, transform: int) -> Offer:
    if transform < LEARNED:
        return fixed_offer(transforms, block, transform)
    return transforms.offers[learned_offer(transforms, block, kind).number + bank_place(transform)]


@inline
def matrix_of(matrices: I16, offer: Offer, index: int) -> I16:
    """In `Transforms.matrices`, or in another layout of them."""
    return matrices + (offer.matrix + index * offer.rows * offer.support)
