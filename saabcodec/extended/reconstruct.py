"""From a block's record to its samples, for the encoder and the decoder alike. Blocks lie until they are placed."""

from saabcodec.extended.entropy.chroma_modes import ALONE, FITTED, following, transform_class
from saabcodec.extended.picture import CHROMA, GUIDE, LEARNED, NOT_CODED, Block, Picture, sample_offset
from saabcodec.extended.predict.cclm import MIXES, STATED_SLOPES, add_share, fitted_slope, subtract
from saabcodec.extended.predict.mip import Predictors, describe_edges, predict
from saabcodec.extended.predict.references import Edges, gather_edges
from saabcodec.extended.samples import LANES, add_clipped, copy_samples, flip_samples
from saabcodec.extended.shapes import MAX_AREA, is_flipped
from saabcodec.extended.transform.inverse import invert_levels, prefetch_rows
from saabcodec.extended.transform.offers import Transforms, offer_of
from saabcodec.native import I16, Ptr, Struct, array, compiled, inline

ROOM = MAX_AREA + 2 * LANES  # for a block, and what a predictor writes after it
GUIDE_EDGES = 2


class Workshop(Struct):
    """A picture, the models that it is coded with, and one thread's space to rebuild its blocks in."""

    picture: Picture
    transforms: Transforms
    predictors: Predictors
    edges: Ptr[Edges] = array(3)  # of each part, and of the guide
    detail: I16 = array(ROOM)  # of the guide
    change: I16 = array(ROOM)  # what Cb's levels changed
    prediction: I16 = array(ROOM)
    samples: I16 = array(ROOM)


@inline
def area_of(block: Block) -> int:
    return 1 << (block.log2_width + block.log2_height)


@inline
def lies_flipped(block: Block) -> bool:
    return is_flipped(block.log2_width, block.log2_height, block.mode)


@compiled
def take_block(samples: I16, picture: Picture, plane: int, block: Block, flipped: bool, target: I16) -> None:
    """Copy a block out of samples that are laid out as the picture's."""
    source, stride = samples + sample_offset(picture, plane, block.x, block.y), picture.stride[min(plane, CHROMA)]
    if flipped:
        flip_samples(target, 1 << block.log2_height, source, stride, block.log2_width, 1 << block.log2_height)
    else:
        copy_samples(target, 1 << block.log2_width, source, stride, block.log2_width, 1 << block.log2_height)


@compiled
def stand_up(block: Block, lying: I16, target: I16, stride: int) -> None:
    if lies_flipped(block):
        flip_samples(target, stride, lying, 1 << block.log2_height, block.log2_height, 1 << block.log2_width)
    else:
        copy_samples(target, stride, lying, 1 << block.log2_width, block.log2_width, 1 << block.log2_height)


@inline
def place_part(picture: Picture, block: Block, part: int, lying: I16) -> None:
    target = picture.samples + sample_offset(picture, block.layer + part, block.x, block.y)
    stand_up(block, lying, target, picture.stride[block.layer])


@inline
def describe(shop: Workshop, edges: Edges, block: Block, flipped: bool) -> None:
    if shop.predictors.is_learned:
        long, short = max(block.log2_width, block.log2_height), min(block.log2_width, block.log2_height)
        describe_edges(edges, flipped, long, short)


@inline
def predict_mode(shop: Workshop, edges: Edges, block: Block, mode: int, target: I16) -> None:
    predict(shop.predictors, edges, block.log2_width, block.log2_height, mode, shop.picture.bit_depth, target)


@compiled
def _predict_plane(shop: Workshop, block: Block, plane: int, edges: Edges, target: I16) -> None:
    gather_edges(shop.picture, plane, block, edges)
    describe(shop, edges, block, lies_flipped(block))
    predict_mode(shop, edges, block, block.mode, target)


@compiled
def predict_part(shop: Workshop, block: Block, part: int) -> None:
    """Into `shop.prediction`. Cb must be predicted and rebuilt before Cr."""
    picture, prediction, area = shop.picture, shop.prediction, area_of(block)
    _predict_plane(shop, block, block.layer + part, shop.edges[part], prediction)
    if block.layer == CHROMA and following(block.choice) != ALONE:
        if part == 0:
            _predict_plane(shop, block, GUIDE, shop.edges[GUIDE_EDGES], shop.samples)
            take_block(picture.samples, picture, GUIDE, block, lies_flipped(block), shop.detail)
            subtract(shop.detail, shop.detail, shop.samples, area)
        slope = STATED_SLOPES[block.slopes[part] & 15]
        if following(block.choice) == FITTED:
            slope = fitted_slope(shop.edges[GUIDE_EDGES], shop.edges[part], block, picture.bit_depth)
        add_share(prediction, prediction, shop.detail, slope, area, picture.bit_depth)
    if part and block.mix:
        add_share(prediction, prediction, shop.change, MIXES[block.mix], area, picture.bit_depth)


@inline
def expect_part(shop: Workshop, block: Block, part: int, levels: I16) -> None:
    """Fetch its kernel while it is predicted. `levels` are its row's."""
    if block.transform[part] >= LEARNED:
        offer = offer_of(shop.transforms, block, transform_class(block), block.transform[part])
        prefetch_rows(shop.transforms, offer, block, part, levels + block.start[part])


@compiled
def add_levels(shop: Workshop, block: Block, part: int, levels: I16, prediction: I16, samples: I16) -> None:
    """The samples of a part that has levels."""
    offer = offer_of(shop.transforms, block, transform_class(block), block.transform[part])
    invert_levels(shop.picture, shop.transforms, offer, block, part, levels, samples)
    add_clipped(samples, prediction, samples, area_of(block), shop.picture.bit_depth)


@inline
def rebuild_part(shop: Workshop, block: Block, part: int, levels: I16) -> None:
    """Put a part that was just predicted into the picture. `levels` are its row's."""
    if block.transform[part] == NOT_CODED:
        place_part(shop.picture, block, part, shop.prediction)
        return
    add_levels(shop, block, part, levels + block.start[part], shop.prediction, shop.samples)
    place_part(shop.picture, block, part, shop.samples)
    if part == 0 and block.mix:
        subtract(shop.change, shop.samples, shop.prediction, area_of(block))
