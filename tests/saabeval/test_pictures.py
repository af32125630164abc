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
from saabeval.sheets import basis_pictures

SECONDARY = Bank(16, (0,), (), to_integer(np.eye(48)[None]))


def command(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def test_secondary_kernels_are_shown_through_the_inverse_dct():
    spectra = dctn(basis_pictures(SECONDARY)[0], axes=(1, 2), norm="ortho")
    for index, place in {0: (0, 0), 1: (1, 0), 2: (0, 1), 16: (4, 0), 32: (0, 4)}.items():
        assert spectra[index][place] == pytest.approx(1)


def test_sheets_of_a_set_without_floats_or_energy(tmp_path):
    save_kernels(KernelSet((SECONDARY,)), tmp_path / "set")
    command("kernels", tmp_path / "set", "-o", tmp_path / "out")
    command("kernels", tmp_path / "set", "-o", tmp_path / "out", "--all-banks")
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["bank-00.png", "kernels-16x16.png"]
    assert "from 0 to 0" in command("kernels", tmp_path / "set", "-o", tmp_path / "out", "--bank", 1).stderr


def test_mode_directions():
    directions = [np.sign(mode_direction(mode)).tolist() for mode in (2, 10, 18, 26, 34)]
    assert directions == [[-1, 1], [-1, 0], [-1, -1], [0, -1], [1, -1]]


def test_the_blocks_of_a_stream(colour_clip, tmp_path):
    stream = tmp_path / "clip.saab"
    stream.write_bytes(encode(read_video(colour_clip), Options(qp=27)))
    view = inspect_frame(stream, 1)
    for name in ("cu_log2", "tu_log2"):
        assert np.square(view.blocks(name)[2]).sum() == view.luma.size
    assert command("blocks", stream, "-o", tmp_path / "blocks.png").exit_code == 0
    assert Image.open(tmp_path / "blocks.png").format == "PNG"
    assert "has 2 frame(s)" in command("blocks", stream, "-o", tmp_path / "none.png", "--frame", 2).stderr
    assert not (tmp_path / "none.png").exists()
