"""What the extended encoder does with pictures unlike a camera's."""

import numpy as np
import pytest
from content import photograph

from saabcodec import Frame, VideoFormat
from saabdec import decode_blocks
from saabdec.api import decode_pictures
from saabenc import Options, encode
from saabenc.extended.content import Content
from saabenc.extended.presets import PRESETS


def grey(luma):
    return Frame([luma.astype(np.uint8)], VideoFormat(luma.shape[1], luma.shape[0], "400"))


def page_of_text():
    luma = np.full((128, 128), 255)
    for top in range(4, 120, 24):
        luma[top : top + 8, 8:120] = 255 * (np.random.default_rng(top).random((8, 112)) < 0.7)
    return grey(luma)


def test_a_screenshot_is_told_from_a_photograph_and_from_a_letterbox():
    letterboxed = np.pad(photograph(size=64).planes[0], ((96, 96), (0, 0)))
    assert [Content.of(each).is_screen for each in (page_of_text(), photograph(), grey(letterboxed))] == [1, 0, 0]


@pytest.mark.parametrize(("tools", "is_learned"), [({}, False), ({"learned_prediction": True}, True)])
def test_a_screenshot_is_predicted_by_formula_unless_asked(tools, is_learned):
    stream = encode([page_of_text()], Options(codec="extended", preset="fast", tools=tools))
    [picture] = decode_pictures(stream, inspect=True)
    assert ("learned prediction" in picture.headers["tools"]) == is_learned


def test_the_expected_bits_fall_with_the_qp_and_rise_with_detail():
    smooth, busy = (Content.of(photograph(name)) for name in ("moon", "grass"))
    assert smooth.log2_bits(37) < smooth.log2_bits(22) < busy.log2_bits(22)


@pytest.mark.parametrize("preset", PRESETS)
def test_a_flat_area_is_one_block_a_ctu(preset):
    [(_, blocks)] = decode_blocks(encode([grey(np.full((128, 192), 128))], Options(codec="extended", preset=preset)))
    assert blocks.table["width"].tolist() == [64] * 6
