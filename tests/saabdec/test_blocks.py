import numpy as np

from saabcodec.native import ndarray
from saabdec.blocks import finish_blocks, log_block, log_levels, new_block_log


def test_the_log_puts_rectangles_in_their_places():
    log = new_block_log([(4, 16), (2, 8)], smallest=16)
    predicted = np.arange(64, dtype=np.int16)
    log_block(log, 0, 0, 0, 8, 4, predicted, 16)
    log_block(log, 0, 8, 0, 8, 4, predicted[8:], 16)
    log_levels(log, np.array([3, 0, 9, -1, 2, 9], np.int16), 2, 2, 3)
    ndarray(log.rows)["transform"][1] = 1
    log_block(log, 1, 0, 0, 8, 2, predicted, 8)
    blocks = finish_blocks(log, [np.full((4, 16), 7), np.zeros((2, 8))], ("none", "dct"))
    assert blocks.table[["plane", "x", "width", "height", "transform", "kernel", "nonzero"]].tolist() == [
        ("y", 0, 8, 4, "none", -1, 0),
        ("y", 8, 8, 4, "dct", -1, 3),
        ("u", 0, 8, 2, "none", -1, 0),
    ]
    assert blocks.levels[0][:2, 8:11].tolist() == [[3, 0, 0], [-1, 2, 0]]
    assert np.array_equal(blocks.prediction[0].ravel(), predicted)
    assert np.array_equal(blocks.residual[0].ravel(), 7 - predicted)
    assert np.array_equal(blocks.residual[1].ravel(), -predicted[:16])
