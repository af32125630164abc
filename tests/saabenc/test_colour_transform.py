"""RGB pictures under the extended codec."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from peers import raw
from skimage import data

from saabcodec import Frame, StreamError, VideoFormat
from saabcodec.common.nal import NalType, pack_unit, unescape
from saabcodec.extended.colour import GREY, WEIGHT_SHIFT, ColourAxes
from saabcodec.extended.header import pack_header, parse_picture
from saabdec import decode, decode_blocks
from saabdec.api import decode_pictures
from saabenc import Options, encode_frames
from saabenc.extended import plan
from saabenc.extended.colour import FINEST_QP, choose_axes

PHOTOGRAPH = data.astronaut()[120:216, 150:246]
CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))


def rgb(pixels, depth=8):
    height, width, _ = pixels.shape
    format = VideoFormat(width, height, "444", depth, full_range=True, matrix=0)
    return Frame([pixels[..., plane].astype(format.dtype) for plane in (1, 2, 0)], format)


def code(frame, **settings):
    """The coded frame, once the decoder has given the same samples."""
    [coded] = encode_frames(frame, Options(**{"codec": "extended", "preset": "fast", "threads": 1} | settings))
    [decoded] = decode(coded.data)
    assert decoded.format == frame.format and raw([decoded]) == raw([coded.recon])
    assert coded.squared_error == tuple(np.square(errors(frame, coded)).sum((1, 2)))
    return coded


def errors(frame, coded):
    return np.array(coded.recon.planes, int) - np.array(frame.planes)


def header_of(coded):
    return parse_picture(unescape(coded.data[5:]))[0]


def bars(depth):
    """The cube's corners."""
    return rgb(np.tile(CORNERS.repeat(8, 0) * ((1 << depth) - 1), (16, 1, 1)), depth)


@pytest.mark.parametrize("depth", [8, 10, 12])
@pytest.mark.parametrize("axes", [(GREY, (0, 1, -1)), ((-1, -1, -1), (2, -1, -1)), ((1, 1, -1), (255, -254, 3))])
def test_saturated_colours_are_not_clipped(monkeypatch, depth, axes):
    monkeypatch.setattr(plan, "choose_axes", lambda *_: ColourAxes(*axes))
    coded = code(bars(depth), qp=FINEST_QP)
    assert header_of(coded).colour_axes == ColourAxes(*axes)
    assert np.abs(errors(bars(depth), coded)).max() <= 1 << (depth - 8)


def test_any_axes_are_orthogonal_and_of_one_length():
    for entries in np.random.default_rng(0).integers(-255, 256, (50, 2, 3)).tolist():
        weights = np.array(ColourAxes(*entries).weights) / 2**WEIGHT_SHIFT
        assert np.allclose(weights @ weights.T, 3 * np.eye(3), atol=1e-4)


def test_a_grey_picture_stays_grey_and_costs_what_its_luma_does():
    grey = PHOTOGRAPH[..., 1]
    coded, alone = code(rgb(np.dstack([grey] * 3))), code(Frame.from_rgb(grey, "gray"))
    assert all(np.array_equal(plane, coded.recon.planes[0]) for plane in coded.recon.planes)
    assert len(coded.data) < len(alone.data) + 16 and coded.squared_error[0] < 1.03 * alone.squared_error[0]


@pytest.mark.parametrize("size", [(1, 1), (1, 9), (7, 2), (33, 65)])
def test_flat_and_tiny_pictures(size):
    frame = rgb(np.broadcast_to((250, 3, 90), (*size, 3)))
    assert np.abs(errors(frame, code(frame, qp=10))).max() <= 1


def test_a_photograph_gets_grey_and_its_own_second_axis():
    noise = np.random.default_rng(0).normal(size=(2, 64, 64, 1))
    pixels = 128 + 20 * noise[0] + noise[1] * (-9, 3, 6)
    assert choose_axes(rgb(pixels), 22) in [ColourAxes(GREY, (5, 10, -15)), ColourAxes(GREY, (1, 2, -3))]
    assert choose_axes(rgb(data.astronaut()), 32).first == GREY


@pytest.mark.parametrize(("colour", "axis"), [((255, 0, 0), (0, 0, 1)), ((0, 170, 255), (2, 3, 0))])
def test_two_colours_lie_on_the_first_axis(colour, axis):
    frame = rgb((PHOTOGRAPH[..., 1:2] > 100) * colour)
    coded, plain = code(frame), code(frame, tools={"colour_transform": False})
    assert header_of(coded).colour_axes.first == axis
    assert "palette" in header_of(coded).tools and len(coded.data) < 1.05 * len(plain.data)


def test_the_finest_qps_go_without_it_and_the_steps_have_no_gap():
    frame = rgb(PHOTOGRAPH[:48, :48])
    coded = [code(frame, qp=qp) for qp in range(12)]
    assert [header_of(each).colour_axes is None for each in coded] == [qp < FINEST_QP for qp in range(12)]
    assert np.abs(errors(frame, coded[0])).max() <= 1
    sizes, squares = np.array([(len(each.data), sum(each.squared_error)) for each in coded]).T
    assert (sizes[1:] < 1.02 * sizes[:-1]).all() and (sizes[1:] > 0.8 * sizes[:-1]).all()
    assert (squares[5:] < 2.2 * squares[4:-1]).all()
    assert header_of(code(frame, qp=0, tools={"colour_transform": True})).colour_axes


@pytest.mark.parametrize(("offset", "finest", "is_transformed"), [(-12, 20, True), (-25, 4, True), (-30, 2, False)])
def test_a_qp_map_is_followed(offset, finest, is_transformed):
    coded = code(rgb(PHOTOGRAPH[:32, :48]), qp=32, qp_map=[[0, offset, 0], [0, 0, 0]])
    table = next(decode_blocks(coded.data))[1].table
    assert set(table["qp"][table["plane"] == "y"].tolist()) == {32, finest}
    assert (header_of(coded).colour_axes is not None) == is_transformed


@pytest.mark.parametrize("bpp", [1, 7])
def test_a_size_is_met(bpp):
    coded = code(rgb(PHOTOGRAPH), bpp=bpp)
    assert header_of(coded).colour_axes and not coded.missed_size


def test_only_rgb_is_transformed_and_info_says_so():
    def tools(coded):
        return next(decode_pictures(coded.data, inspect=True)).headers["tools"]

    assert "colour transform" in tools(code(rgb(PHOTOGRAPH[:16])))
    assert "colour transform" not in tools(code(rgb(PHOTOGRAPH[:16]), tools={"colour_transform": False}))
    assert "colour transform" not in tools(code(Frame.from_rgb(PHOTOGRAPH[:16]), tools={"colour_transform": True}))


@pytest.mark.parametrize("internal_depth", [8, 10, 12])
def test_a_deeper_output_is_rgb_too(internal_depth):
    coded = code(rgb(PHOTOGRAPH[:32]), internal_depth=internal_depth)
    [deep] = decode(coded.data, output_depth=12)
    assert np.abs(np.array(deep.planes) / 16 - coded.recon.planes).max() < 1


def test_wrong_axes_are_damage():
    coded = code(rgb(PHOTOGRAPH[:16]))
    payload = unescape(coded.data[5:])
    header, end, _ = parse_picture(payload)
    faults = {
        "MD5": {"colour_axes": ColourAxes(GREY, (1, 0, 0))},
        "one line": {"colour_axes": ColourAxes(GREY, (-2, -2, -2))},
        "colour axis": {"colour_axes": ColourAxes(GREY, (256, 0, 0))},
        "not 4:4:4": {"format": replace(header.format, chroma="420")},
    }
    for message, change in faults.items():
        with pytest.raises(StreamError, match=message):
            list(decode(pack_unit(NalType.EXTENDED_PICTURE, pack_header(replace(header, **change)) + payload[end:])))
