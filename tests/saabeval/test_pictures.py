from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image
from scipy.fft import dctn

from saabcodec import Bank, KernelSet, read_video, save_kernels
from saabcodec.kernels import to_integer
from saabenc import Options, encode
from saabeval.blocks import inspect_frame, mode_direction
from saabeval.cli import main
from saabeval.kernels.scans import diagonal_scan
from saabeval.kernels.sheets import basis_pictures

SECONDARY = Bank(16, (0,), (), to_integer(np.eye(48)[None]))


def command(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def test_secondary_kernels_are_shown_through_the_inverse_dct():
    spectra = dctn(basis_pictures(SECONDARY), axes=(1, 2), norm="ortho")
    for index, place in {0: (0, 0), 1: (1, 0), 2: (0, 1), 16: (4, 0), 32: (0, 4)}.items():
        assert spectra[index][place] == pytest.approx(1)


def rotation(size, seed):
    return np.linalg.qr(np.random.default_rng(seed).normal(size=(size, size)))[0]


def test_each_kind_shows_the_residual_that_gives_one_coefficient():
    columns, rows, mix = rotation(4, 0), rotation(16, 1), rotation(6, 2)[:3]
    separable = Bank.separable(16, (0,), columns, rows, height=4)
    secondary = replace(Bank.from_floats(16, (1,), mix, kind="secondary", height=4), primary=separable.integer[0])
    y, x = np.array([(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]).T
    for bank, matrix in ((separable, np.eye(6)), (secondary, mix)):
        spectra = columns @ basis_pictures(bank, "extended", count=6) @ rows.T
        assert spectra[:, y, x] @ matrix.T == pytest.approx(np.eye(len(matrix)), abs=2e-3)
    reduced = Bank.from_floats(8, (2,), rotation(32, 3)[:5], height=4)
    assert np.array_equal(basis_pictures(reduced, "extended").reshape(5, 32), reduced.floats[0])
    assert diagonal_scan("extended", 16, 16)[10] == 4 * 16 != diagonal_scan("hevc", 16, 16)[10]
    assert len(diagonal_scan("extended", 64, 64)) == 1024


def test_a_sheet_for_each_shape(tmp_path):
    banks = Bank.separable(16, (66,), np.eye(4), np.eye(16), height=4), Bank(64, (0,), (), SECONDARY.integer[:, :20])
    save_kernels(KernelSet(banks, codec="extended"), tmp_path / "set")
    for more in ((), ("--bank", 1)):
        assert command("kernels", tmp_path / "set", "-o", tmp_path / "out", *more).exit_code == 0
    assert {path.stem for path in tmp_path.glob("out/*.png")} == {"kernels-16x4", "kernels-64x64", "bank-01"}
    assert "only for 16x4, 64x64" in command("kernels", tmp_path / "set", "-o", tmp_path, "--shape", "8x8").stderr


def test_sheets_of_a_set_without_floats_or_energy(tmp_path):
    save_kernels(KernelSet((SECONDARY,)), tmp_path / "set")
    command("kernels", tmp_path / "set", "-o", tmp_path / "out")
    command("kernels", tmp_path / "set", "-o", tmp_path / "out", "--all-banks")
    assert sorted(path.name for path in tmp_path.glob("out/*.png")) == ["bank-00.png", "kernels-16x16.png"]
    assert "from 0 to 0" in command("kernels", tmp_path / "set", "-o", tmp_path / "out", "--bank", 1).stderr


def test_mode_directions():
    directions = [np.sign(mode_direction(mode)).tolist() for mode in (2, 10, 18, 26, 34)]
    assert directions == [[-1, 1], [-1, 0], [-1, -1], [0, -1], [1, -1]]
    assert [mode_direction(2 * mode - 2, "extended") for mode in (2, 10, 18, 34)] == list(
        map(mode_direction, (2, 10, 18, 34))
    )
    wide, tall = mode_direction(7, "extended", 16, 8), mode_direction(61, "extended", 8, 16)
    assert wide == tall[::-1] == pytest.approx(np.array([2, -1]) / 5**0.5)


def test_the_blocks_of_a_stream(colour_clip, tmp_path):
    stream = tmp_path / "clip.saab"
    stream.write_bytes(encode(read_video(colour_clip), Options(qp=27)))
    view = inspect_frame(stream, 1)
    assert (
        np.prod(view.coding_units[:, 2:], axis=1).sum() == np.prod(view.chroma[:, 2:], axis=1).sum() == view.luma.size
    )
    assert np.array_equal(16 * np.bincount(view.block_at().ravel()), view.blocks["width"] * view.blocks["height"])
    assert command("blocks", stream, "-o", tmp_path / "blocks.png").exit_code == 0
    assert Image.open(tmp_path / "blocks.png").format == "PNG"
    assert "has 2 frame(s)" in command("blocks", stream, "-o", tmp_path / "none.png", "--frame", 2).stderr
    assert not (tmp_path / "none.png").exists()
