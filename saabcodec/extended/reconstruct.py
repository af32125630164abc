"""From a block's record to its samples, for encoder and decoder alike. Blocks are canonical until they are placed."""

from saabcodec.extended.entropy.chroma_modes import CCLM_DERIVED, NO_CCLM, cclm_mode, mode_class
from saabcodec.extended.picture import (
    CACHE_LINE,
    CHROMA,
    COPIED,
    LUMA,
    LUMA_DOWN,
    NOT_CODED,
    PALETTE,
    Block,
    Picture,
    sample_offset,
)
from saabcodec.extended.predict.cclm import MIXES, SIGNALLED_SLOPES, add_share, derived_slope, subtract
from saabcodec.extended.predict.ibc import copy_chroma, copy_luma
from saabcodec.extended.predict.mip import Predictors, predict, set_mip_inputs
from saabcodec.extended.predict.palette import MAX_COLOURS, paint
from saabcodec.extended.predict.references import LINES, References, gather_references
from saabcodec.extended.samples import LANES, add_clipped, copy_samples, transpose_samples
from saabcodec.extended.shapes import CTU, MAX_AREA, is_transposed
from saabcodec.extended.transform.inverse import invert_levels
from saabcodec.extended.transform.offers import Transforms, offer_of
from saabcodec.native import I16, Ptr, Struct, array, compiled, inline, prefetch

ROOM = MAX_AREA + 2 * LANES  # for a block, and what a predictor writes after it
LUMA_REFERENCES = 2


class Reconstructor(Struct):
    """A picture, the models that it is coded with, and one thread's space to rebuild its blocks in."""

    picture: Picture
    transforms: Transforms
    predictors: Predictors
    references: Ptr[References] = array(3)  # of each component, and of the downsampled luma
    luma_residual: I16 = array(ROOM)  # for CCLM
    change: I16 = array(ROOM)  # what Cb's levels changed
    prediction: I16 = array(ROOM)
    samples: I16 = array(ROOM)


@inline
def area_of(block: Block) -> int:
    return 1 << (block.log2_width + block.log2_height)


@inline
def is_coded_transposed(block: Block) -> bool:
    return is_transposed(block.log2_width, block.log2_height, block.mode)


@compiled
def take_block(samples: I16, picture: Picture, plane: int, block: Block, transposed: bool, target: I16) -> None:
    """Copy a block out of samples that are laid out as the picture's."""
    source, stride = samples + sample_offset(picture, plane, block.x, block.y), picture.stride[min(plane, CHROMA)]
    if transposed:
        transpose_samples(target, 1 << block.log2_height, source, stride, block.log2_width, 1 << block.log2_height)
    else:
        copy_samples(target, 1 << block.log2_width, source, stride, block.log2_width, 1 << block.log2_height)


@compiled
def copy_upright(block: Block, canonical: I16, target: I16, stride: int) -> None:
    if is_coded_transposed(block):
        transpose_samples(target, stride, canonical, 1 << block.log2_height, block.log2_height, 1 << block.log2_width)
    else:
        copy_samples(target, stride, canonical, 1 << block.log2_width, block.log2_width, 1 << block.log2_height)


@inline
def place_component(picture: Picture, block: Block, component: int, canonical: I16) -> None:
    target = picture.samples + sample_offset(picture, block.channel + component, block.x, block.y)
    copy_upright(block, canonical, target, picture.stride[block.channel])


@inline
def describe(recon: Reconstructor, references: References, block: Block, transposed: bool) -> None:
    if recon.predictors.is_learned:
        long, short = max(block.log2_width, block.log2_height), min(block.log2_width, block.log2_height)
        set_mip_inputs(references, transposed, long, short)


@inline
def predict_mode(recon: Reconstructor, references: References, block: Block, mode: int, target: I16) -> None:
    predict(recon.predictors, references, block.log2_width, block.log2_height, mode, recon.picture.bit_depth, target)


@compiled
def _predict_plane(recon: Reconstructor, block: Block, plane: int, references: References, target: I16) -> None:
    if block.pred_mode == COPIED and plane == LUMA:
        copy_luma(recon.picture, block, block.vector, target)
        return
    gather_references(recon.picture, plane, block, references)
    describe(recon, references, block, is_coded_transposed(block))
    predict_mode(recon, references, block, block.mode, target)
    if block.pred_mode == COPIED:
        copy_chroma(recon.picture, plane, block, is_coded_transposed(block), target)


@compiled
def predict_component(recon: Reconstructor, block: Block, component: int, levels: I16) -> None:
    """Into `recon.prediction`. Cb must be predicted and rebuilt before Cr. `levels` are its row's."""
    picture, prediction, area = recon.picture, recon.prediction, area_of(block)
    if block.pred_mode == PALETTE:
        paint(block, levels + (block.palette + component * MAX_COLOURS), levels + block.start[0], prediction)
        return
    _predict_plane(recon, block, block.channel + component, recon.references[component], prediction)
    if block.channel == CHROMA and cclm_mode(block.choice) != NO_CCLM:
        if component == 0:
            _predict_plane(recon, block, LUMA_DOWN, recon.references[LUMA_REFERENCES], recon.samples)
            take_block(picture.samples, picture, LUMA_DOWN, block, is_coded_transposed(block), recon.luma_residual)
            subtract(recon.luma_residual, recon.luma_residual, recon.samples, area)
        slope = SIGNALLED_SLOPES[block.slopes[component] & 15]
        if cclm_mode(block.choice) == CCLM_DERIVED:
            slope = derived_slope(
                recon.references[LUMA_REFERENCES], recon.references[component], block, picture.bit_depth
            )
        add_share(prediction, prediction, recon.luma_residual, slope, area, picture.bit_depth)
    if component and block.mix:
        add_share(prediction, prediction, recon.change, MIXES[block.mix], area, picture.bit_depth)


@inline
def prefetch_next_ctu(picture: Picture, block: Block, component: int) -> None:
    """The samples one CTU to the right. A store that misses the cache holds up the loads of later stores."""
    ahead = block.x + (CTU >> (picture.shift_x * block.channel))
    samples = picture.samples + sample_offset(picture, block.channel + component, ahead, block.y)
    for x in range(-block.x % CACHE_LINE, 1 << block.log2_width, CACHE_LINE):
        for y in range(-LINES * int(block.y % (CTU >> (picture.shift_y * block.channel)) == 0), 1 << block.log2_height):
            prefetch(samples + (y * picture.stride[block.channel] + x))


@compiled
def add_levels(recon: Reconstructor, block: Block, component: int, levels: I16, prediction: I16, samples: I16) -> None:
    """The samples of a component that has levels."""
    offer = offer_of(recon.transforms, block, mode_class(block), block.transform[component])
    invert_levels(recon.picture, recon.transforms, offer, block, component, levels, samples)
    add_clipped(samples, prediction, samples, area_of(block), recon.picture.bit_depth)


@inline
def reconstruct_component(recon: Reconstructor, block: Block, component: int, levels: I16) -> None:
    """Put a component that was just predicted into the picture. `levels` are its row's."""
    if block.transform[component] == NOT_CODED:
        place_component(recon.picture, block, component, recon.prediction)
        return
    add_levels(recon, block, component, levels + block.start[component], recon.prediction, recon.samples)
    place_component(recon.picture, block, component, recon.samples)
    if component == 0 and block.mix:
        subtract(recon.change, recon.samples, recon.prediction, area_of(block))
