"""The residuals of a searched picture, upright: source minus the prediction that the encoder finally chose."""

import numpy as np

from saabcodec.extended.entropy.chroma_modes import mode_class
from saabcodec.extended.picture import NO_SPLIT, NOT_CODED, Row, plane_views, sample_offset
from saabcodec.extended.reconstruct import Reconstructor, copy_upright, predict_component, reconstruct_component
from saabcodec.native import I16, U8, compiled, ndarray, pointer
from saabenc.extended.pictures import Decisions, leaves, new_reconstructor
from saabenc.extended.plan import Plan
from saabtrain.data.blocks import Blocks, BlockSource
from saabtrain.options import Shape


@compiled
def _predict_row(recon: Reconstructor, row: Row, predictions: I16, classes: U8) -> int:
    """Into planes that are laid out as the picture's, with each leaf's mode class. Returns how many leaves it has."""
    picture, count = recon.picture, 0
    for index in range(row.count):
        block = row.blocks[index]
        if block.split != NO_SPLIT:
            continue
        classes[count] = mode_class(block)
        count += 1
        for component in range(block.channel + 1):
            predict_component(recon, block, component, row.levels)
            target = predictions + sample_offset(picture, block.channel + component, block.x, block.y)
            copy_upright(block, recon.prediction, target, picture.stride[block.channel])
            reconstruct_component(recon, block, component, row.levels)
    return count


def block_source(plan: Plan, decisions: Decisions) -> BlockSource:
    """Chroma has the blocks of Cb, then those of Cr."""
    picture, header, blocks = decisions.picture, plan.header, leaves(decisions)
    recon, predictions = new_reconstructor(plan, picture), np.zeros_like(decisions.source)
    classes, count = np.zeros(len(blocks) + 1, np.uint8), 0
    for row in decisions.rows:
        count += _predict_row(recon, row, pointer(predictions), pointer(classes[count:]))
    planes = plane_views(picture, decisions.source - predictions)

    def source(shape: Shape, chroma: bool) -> Blocks:
        is_shape = (1 << blocks["log2_width"] == shape[0]) & (1 << blocks["log2_height"] == shape[1])
        found = np.flatnonzero(is_shape & (blocks["channel"] == chroma))
        rows = blocks["y"][found, None, None] + np.arange(shape[1])[:, None]
        columns = blocks["x"][found, None, None] + np.arange(shape[0])
        components = planes[1:] if chroma and len(found) else planes[:1]
        inputs = np.concatenate([plane[rows, columns] for plane in components]).reshape(-1, shape[0] * shape[1])
        is_coded = blocks["transform"][found, : len(components)].T.ravel() != NOT_CODED
        step = 1 / ndarray(plan.settings.per_step)[header.qp + chroma * header.chroma_qp_offset]
        return Blocks(inputs, np.tile(classes[found], len(components)), is_coded, step, header.bit_depth)

    return source
