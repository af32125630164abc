import math

import numpy as np
import pytest
import screenshots
from click.testing import CliRunner
from content import photograph
from PIL import Image

from saabcodec import Frame, KernelSet, load_kernels
from saabcodec.extended.filters.chain import Chain
from saabcodec.extended.header import PlaneFilter
from saabcodec.extended.picture import new_picture, plane_views
from saabcodec.extended.predict.mip import predictor_table
from saabenc import Options, encode
from saabeval.blocks import block_figure, inspect_frame
from saabeval.cli import main
from saabeval.extended.filters import RADIUS, SIDE, edge_angles, filter_tile
from saabeval.extended.predictors import learned_predictors, references, responses


def command(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


@pytest.mark.parametrize(("width", "height"), [(4, 4), (16, 4), (4, 8), (32, 8), (16, 32)])
def test_the_conventional_modes_carry_a_reference_along_their_axis(width, height):
    boxes, conventional = references(width, height), predictor_table(None)
    down, across = (responses(conventional, width, height, mode) for mode in (50, 18))
    x, y, run, _ = boxes[down[:, -1, -1].argmax()]
    assert (x + run, y, down[:, -1, -1].max()) == (width, -1, 1)
    x, y, _, run = boxes[across[:, -1, -1].argmax()]
    assert (x, y + run, across[:, -1, -1].max()) == (-1, height, 1)
    for mode in (0, 1, 2, 40, 66):
        assert responses(conventional, width, height, mode).sum(0) == pytest.approx(1, abs=0.02)


def test_a_weight_is_shown_at_its_reference():
    matrices = np.zeros((67, 32, 52), np.int16)
    matrices[5, 2 * 8 + 3, [16 + 9, 51]] = 256, -256  # for the sample (3, 2): the second line above, and the far corner
    models = load_kernels("extended-1").models | {"predictors.8x4": matrices}
    learned = learned_predictors(KernelSet((), codec="extended", models=models))
    canonical = dict(zip(references(8, 4), responses(learned, 8, 4, 5)[:, 2, 3], strict=True))
    assert (canonical[9, -2, 1, 1], canonical[-2, -2, 1, 1], canonical[0, -1, 1, 1], canonical[1, -1, 1, 1]) == (
        0.5,
        -0.5,
        1 / 8,
        0,
    )
    offer_state = dict(zip(references(4, 8), responses(learned, 4, 8, 63)[:, 3, 2], strict=True))
    assert offer_state == {(y, x, 1, 1): weight for (x, y, _, _), weight in canonical.items()}


def test_a_tile_adds_the_clipped_weights_only_within_the_limit():
    weights = np.zeros(32)
    weights[[14, 15, 24, 25, 31]] = 1, 2, 4, 8, 16  # the first two are of the neighbour (-2, 1)
    for within_limit, neighbour, unfiltered in (True, 3, 12), (False, 1, 4):
        tile = filter_tile(weights, within_limit)
        assert tile[RADIUS + 1, RADIUS - 2] == tile[RADIUS - 1, RADIUS + 2] == neighbour == np.nansum(tile[:SIDE]) / 2
        assert tile[SIDE + 1, :SIDE].tolist() == [unfiltered, 0, 0, 0, 0, 0, 16]


def test_a_stroke_runs_along_the_edges_that_its_filter_acts_on():
    y, x = np.indices((32, 32))
    for direction, angle in edge_angles().items():
        stripes = 128 + 100 * np.sin(0.4 * (y * math.cos(angle) - x * math.sin(angle)))
        picture, weights = new_picture(32, 32, "400", 10), np.zeros((2048, 32), np.int16)
        plane_views(picture)[0][:] = 4 * stripes
        weights[direction::16, :4] = 512
        chain = Chain(picture, 1)
        chain.deblock(0, False)
        [filtered] = plane_views(picture, chain.apply(0, weights, PlaneFilter(True, np.zeros((0, 32), np.int16))))
        assert np.mean((filtered != plane_views(picture)[0])[4:-4, 4:-4]) > 0.8


def test_the_commands_write_their_sheets(tmp_path):
    assert command("predictors", "extended-1", "-o", tmp_path, "--shape", "8x32", "--mode", 20).exit_code == 0
    assert command("filters", "extended-1", "-o", tmp_path, "--coherence", 0).exit_code == 0
    assert {path.stem for path in tmp_path.iterdir()} == {"predictors-8x32", "filters-luma", "filters-chroma"}
    assert all(len(Image.open(path).getcolors()) > 20 for path in tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("predictors", "extended-1", "--shape", "64x32"), "blocks are 4x4, 8x4"),
        (("predictors", "paper"), "no predictors.4x4 of its own; draw extended-2"),
        (("filters", "paper"), "no filters.luma of its own; draw extended-2"),
    ],
)
def test_what_cannot_be_drawn_is_named(arguments, message, tmp_path):
    assert message in command(*arguments, "-o", tmp_path / "out").stderr and not (tmp_path / "out").exists()


def test_the_blocks_of_an_extended_stream(tmp_path):
    stream = tmp_path / "clip.saab"
    stream.write_bytes(encode([photograph(size=72)], Options(codec="extended", qp=27)))
    view = inspect_frame(stream)
    assert view.codec == "extended" and np.any(view.blocks["width"] != view.blocks["height"])
    assert np.array_equal(16 * np.bincount(view.block_at().ravel()), view.blocks["width"] * view.blocks["height"])
    assert command("blocks", stream, "-o", tmp_path / "blocks.png").exit_code == 0
    assert Image.open(tmp_path / "blocks.png").format == "PNG"


def test_copies_and_palettes_are_drawn_with_their_shares():
    view = inspect_frame(
        encode([Frame.from_rgb(screenshots.terminal(128, 64))], Options(codec="extended", preset="fast"))
    )
    labels = {text.get_text() for text in block_figure(view).axes[1].get_legend().get_texts()}
    areas = view.blocks["width"] * view.blocks["height"]
    for name in "copy", "palette":
        assert f"{name} {np.average(view.blocks['pred_mode'] == name, weights=areas):.1%}" in labels
