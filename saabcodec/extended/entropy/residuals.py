"""The syntax of one component of a block: its transform, if it has levels, and those. See "A component's residual"."""

from saabcodec.common.scans import GROUP
from saabcodec.extended.entropy import contexts
from saabcodec.extended.entropy.chroma_modes import mode_class
from saabcodec.extended.entropy.coder import PARSE, SYMBOLS, TRANSFORM_CHOICE, Coder, charge, symbol
from saabcodec.extended.entropy.contexts import DENSITIES, SKIP_FAMILY
from saabcodec.extended.entropy.levels import LevelContexts, choose_contexts, code_levels
from saabcodec.extended.picture import (
    COPIED,
    DCT,
    DENSITY_FIELD,
    LEARNED,
    NOT_CODED,
    SKIP,
    Block,
    Picture,
    Row,
    field,
    map_at,
    uses,
)
from saabcodec.extended.shapes import LOG2_SMALL, LOG2_UNIT, SHAPE, SHAPE_COUNT, SIZE_CLASS, SIZE_CLASSES
from saabcodec.extended.transform.offers import (
    Offer,
    Transforms,
    bank_place,
    kernel_choice,
    kernel_index,
    learned_offer,
    matrix_of,
    offer_of,
)
from saabcodec.native import Const, compiled, inline, local_struct

_LOG2_SYMBOLS = SYMBOLS.bit_length() - 1


@inline
def density_around(picture: Picture, block: Block) -> int:
    """The mean density at both ends of the block's left and top sides, rounded up."""
    corner, stride = map_at(picture, block.channel, block.x - 1, block.y - 1), picture.map_stride[block.channel]
    left = field(corner[stride], DENSITY_FIELD) + field(
        corner[stride << (block.log2_height - LOG2_UNIT)], DENSITY_FIELD
    )
    above = field(corner[1], DENSITY_FIELD) + field(corner[1 << (block.log2_width - LOG2_UNIT)], DENSITY_FIELD)
    return (left + above + 3) >> 2


@inline
def may_skip(picture: Picture, block: Block) -> bool:
    return uses(picture, "transform_skip") and block.log2_width + block.log2_height <= LOG2_SMALL


@inline
def has_dct(transforms: Transforms, offer: Offer) -> bool:
    return offer.count == 0 or transforms.is_optional


@inline
def transform_context(transforms: Transforms, block: Block, component: int, offer: Offer, density: int) -> int:
    component_class = block.channel + component + int(component == 1 and block.transform[0] != NOT_CODED)
    offer_state = int(offer.count > 0) + int(not has_dct(transforms, offer))
    shape = SHAPE[block.log2_width][block.log2_height]
    if block.pred_mode == COPIED:
        kind = component_class * SIZE_CLASSES + SIZE_CLASS[shape]
        return contexts.COPY_TRANSFORM + kind * contexts.OFFER_STATES + offer_state
    return (
        contexts.TRANSFORM
        + ((component_class * SHAPE_COUNT + shape) * contexts.OFFER_STATES + offer_state) * DENSITIES
        + density
    )


@inline
def index_context(offer: Offer, sixteen: int) -> int:
    return contexts.KERNEL_INDEX + offer.context + 1 + sixteen


@compiled
def code_transform(
    action: Const, coder: Coder, transforms: Transforms, context: int, first: Offer, transform: int
) -> int:
    """One symbol names a fixed transform or a bank, and the kernel's index follows. `first` is `learned_offer`."""
    kind = symbol(
        action, coder, context, min(transform, LEARNED + max(bank_place(transform), 0)), LEARNED + first.banks
    )
    if kind < LEARNED:
        return kind
    offer, index, sixteen = transforms.offers[first.number + kind - LEARNED], kernel_index(transform), 0
    if offer.count == 1:
        return kernel_choice(kind - LEARNED, 0)
    if offer.count > SYMBOLS:
        sixteens = (offer.count + SYMBOLS - 1) >> _LOG2_SYMBOLS
        sixteen = symbol(action, coder, index_context(offer, -1), index >> _LOG2_SYMBOLS, sixteens)
    start = sixteen << _LOG2_SYMBOLS
    index = start + symbol(action, coder, index_context(offer, sixteen), index - start, offer.count - start)
    return kernel_choice(kind - LEARNED, index)


@inline
def set_level_contexts(
    chosen: LevelContexts,
    picture: Picture,
    transforms: Transforms,
    block: Block,
    offer: Offer,
    transform: int,
    density: int,
) -> None:
    """`offer` is the one that has the transform."""
    family = SKIP_FAMILY if transform == SKIP else 2 * block.channel + int(transform >= LEARNED)
    choose_contexts(chosen, family, SHAPE[block.log2_width][block.log2_height], density)
    chosen.templates = transforms.scans[offer.scan].templates
    chosen.length = offer.length
    chosen.trellis = uses(picture, "trellis")


@inline
def code_component(
    action: Const, coder: Coder, picture: Picture, transforms: Transforms, row: Row, block: Block, component: int
) -> None:
    kind, density = mode_class(block), density_around(picture, block)
    offer = learned_offer(transforms, block, kind)
    context = transform_context(transforms, block, component, offer, density)
    transform = code_transform(action, coder, transforms, context, offer, block.transform[component])
    if action == PARSE:
        if (transform == SKIP and not may_skip(picture, block)) or (
            transform == DCT and not has_dct(transforms, offer)
        ):
            coder.is_damaged, transform = True, NOT_CODED
        block.transform[component], block.start[component], block.last[component] = transform, row.used, 0
    charge(action, coder, TRANSFORM_CHOICE)
    if transform == NOT_CODED:
        return
    chosen, offer = local_struct(LevelContexts), offer_of(transforms, block, kind, transform)
    set_level_contexts(chosen, picture, transforms, block, offer, transform, density)
    if action == PARSE:
        chosen.kernel = matrix_of(transforms.matrices, offer, kernel_index(transform))
        chosen.rows, chosen.row_length = offer.rows, offer.support
    last = code_levels(action, coder, chosen, row.levels + block.start[component], block.last[component])
    if action == PARSE:
        block.last[component] = last
        row.used += (last | (GROUP - 1)) + 1
