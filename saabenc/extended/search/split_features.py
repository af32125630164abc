"""The features of the split model, which the search measures and `saabtrain/extended/splits.py` weighs.

Their order is that of the weights in a kernel set. An energy or a cost is log2 of its worth in bits.
"""

FEATURES = {
    # Known before any trial, from the source's gradients and the neighbours
    "constant": "1",
    "activity": "the gradients' energy, for each sample",
    "activity_squared": "over 8",
    "direction": "the energy across, minus that down",
    "directionality": "the size of that",
    "top_bottom_contrast": "the size of the difference between the energies of the two halves",
    "left_right_contrast": "likewise",
    "top_bottom_turn": "the size of the difference between the directions of the two halves",
    "left_right_turn": "likewise",
    "above_width": "log2 of the width of the block above over the node's, from -2 to 1",
    "left_height": "likewise",
    "splits_left": "binary ones, up to 2",
    "is_below_binary": "1 if a binary split lies above the node",
    "qp": "over 16, minus 2",
    "density_around": "halved",
    "luma_side": "of chroma: log2 of the mean side of its luma block, minus 4",
    # Known once the node has been coded unsplit
    "residual_over_cost": "the residual's energy, minus the cost",
    "cost": "the RD cost",
    "cost_squared": "over 8",
    "rate": "the bits alone",
    "rate_squared": "over 8",
    "last_position": "log2 of the scan positions that the levels take",
    "is_uncoded": "1 without levels",
    "residual_top_bottom": "the size of the difference between the energies of the residual's halves",
    "residual_left_right": "likewise",
    "is_planar_or_dc": "1 or 0",
    "mode_axis": "1 for a mode nearer the vertical, -1 nearer the horizontal, else 0",
    # Known once a split has beaten that
    "has_split": "1",
    "split_saving": "its share of the cost, in sixteenths, up to 4",
    "split_leaves": "log2 of their number",
    "split_aspect": "the sum over its nodes of log2(width / height), for each leaf",
    "split_is_binary": "1 or 0; a ternary one counts",
    # A model of the first shape has none of these, and no ternary splits
    "middle_rows": "the gradients' energy in the middle half of the rows, minus that in the others",
    "middle_rows_contrast": "the size of that",
    "middle_columns": "likewise",
    "middle_columns_contrast": "likewise",
    "middle_rows_turn": "the size of the difference between the directions of the middle half and of the rest",
    "middle_columns_turn": "likewise",
    "residual_middle_rows": "the residual's energy in the middle half of the rows, minus that in the others",
    "residual_middle_rows_contrast": "the size of that",
    "residual_middle_columns": "likewise",
    "residual_middle_columns_contrast": "likewise",
    "residual_lower": "the energy of the residual's bottom half, minus the top's",
    "residual_right": "likewise",
    "mode_bits": "of signalling the unsplit block's prediction, over 4",
    "is_dct": "1 if that block took a fixed transform",
    "split_is_horizontal": "1 if the best split so far is, -1 if it is vertical, else 0",
    "split_is_ternary": "1 or 0",
}
FEATURE_NAMES = tuple(FEATURES)
SPLIT_FEATURES = len(FEATURES)


def at(name: str) -> int:
    """A feature's place. Compiled code gets it as a constant."""
    return FEATURE_NAMES.index(name)
