import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

from saabcodec import Bank, KernelSet, load_kernels, save_kernels
from saabeval.cli import main
from saabeval.kernels.sheets import basis_pictures

# Follows the header's own comment: the coefficients of the block i * i % 19 - 9, under each bank's last kernel.
PROGRAM = r"""
#include <stdio.h>
#include "my set.h"
#include "2nd.h"

static void pair(const my_set_entry *c, const my_set_entry *r, int shift, int w, int h, double *x, double *y) {
    for (int k = 0; k < w * h; k++) {
        y[k] = 0;
        for (int i = 0; i < w * h; i++)
            y[k] += c[k / w * h + i / w] * x[i] * r[k % w * w + i % w] / (1 << 2 * shift);
    }
}

int main(void) {
    for (int n = 0; n < MY_SET_BANKS; n++) {
        const my_set_bank *b = my_set_banks + n;
        int w = b->width, h = b->height, last = b->kernels - 1;
        double x[256], y[256];
        for (int i = 0; i < w * h; i++) x[i] = i * i % 19 - 9;
        if (b->kind == MY_SET_SEPARABLE) pair(b->columns + last * h * h, b->rows + last * w * w, b->shift, w, h, x, y);
        if (b->kind == MY_SET_SECONDARY) pair(b->primary_columns, b->primary_rows, b->primary_shift, w, h, x, y);
        for (int k = 0; k < b->outputs; k++) {
            double sum = b->matrices ? 0 : y[b->scan[k]];
            for (int i = 0; b->matrices && i < b->inputs; i++)
                sum += b->matrices[(last * b->outputs + k) * b->inputs + i] / (double)(1 << b->shift)
                    * (b->kind == MY_SET_FULL ? x[i] : y[b->scan[i]]);
            printf("%.9f ", sum);
        }
        printf("%d %d %d\n", b->modes[2], b->modes[66], saab_2nd_banks[0].width);
    }
}
"""


def rotations(count, size):
    return np.linalg.qr(np.random.default_rng(size).normal(size=(count, size, size)))[0]


def export(*arguments):
    return CliRunner().invoke(main, ["export", *map(str, arguments)])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    pair = Bank.separable(16, [2], rotations(2, 4), rotations(2, 16), mirrored=[2, 66], height=4)
    secondary = Bank.from_floats(16, [66], rotations(2, 24)[:, :10], kind="secondary", height=4)
    banks = (
        Bank.from_floats(8, [2], rotations(3, 32)[:, :20], height=4),
        pair,
        replace(secondary, primary=pair.integer[0]),
    )
    save_kernels(KernelSet(banks, codec="extended"), folder := tmp_path_factory.mktemp("set"))
    return folder


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
@pytest.mark.parametrize("bits", [6, 12])
def test_c_computes_the_rounded_sets_coefficients(folder, tmp_path, bits):
    assert export(folder, "-o", tmp_path / "my set.h", "--bits", bits, "--rounded", tmp_path / "rounded").exit_code == 0
    assert export("mts", "-o", tmp_path / "2nd.h").exit_code == 0
    (tmp_path / "use.c").write_text(PROGRAM)
    subprocess.run(["cc", "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "use.c"], cwd=tmp_path, check=True)
    lines = subprocess.check_output([next(tmp_path.glob("a.*"))], text=True).splitlines()
    for bank, line, modes in zip(
        load_kernels(tmp_path / "rounded").banks, lines, ([1, 0], [3, 2], [0, 1]), strict=True
    ):
        pictures = basis_pictures(bank, "extended", bank.count - 1).reshape(bank.kept, -1)
        wanted = pictures @ (np.arange(pictures.shape[1]) ** 2 % 19 - 9)
        assert list(map(float, line.split())) == pytest.approx([*wanted, *modes, 4], abs=1e-6)


@pytest.mark.parametrize("bits", range(6, 13))
def test_the_arrays_fill_their_bits_and_say_how_orthonormal_they_are(folder, tmp_path, bits):
    said = export(folder, "-o", tmp_path / "set.npz", "--bits", bits).stderr
    saved, rounded = np.load(tmp_path / "set.npz"), load_kernels(folder).rounded(bits=bits)
    assert np.array_equal(saved["matrices_0"].astype(int) << 12 - saved["shift"][0], rounded.banks[0].integer)
    assert 1 << bits - 2 <= np.abs(saved["matrices_0"].astype(int)).max() <= 1 << bits - 1
    assert saved["kind"].tolist() == ["full", "separable", "secondary"] and saved["modes"].shape == (3, 68)
    assert saved["scan_1"][:3].tolist() == [0, 16, 1] and saved["primary_rows_2"].shape == (16, 16)
    assert 0.5 < float(re.search(r"within (\S+),", said)[1]) * 2**bits < 8


def test_an_entry_of_a_half_is_not_clipped(tmp_path):
    walsh = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, -1, 1], [1, -1, 1, -1]]) / 2
    save_kernels(KernelSet([Bank.separable(4, [0], walsh, walsh)]), tmp_path / "walsh")
    assert "orthonormal within 0," in export(tmp_path / "walsh", "-o", tmp_path / "walsh.h").stderr


def test_refusals(folder, tmp_path):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    for arguments, message in {
        ("-o", tmp_path / "set.txt"): "end it in .h or .npz",
        ("-o", tmp_path / "set.h", "--bits", 13): "6<=x<=12",
        ("-o", folder / "sbt_00.npz"): "input",
        ("-o", tmp_path / "set.h", "--rounded", folder): "input",
    }.items():
        result = export(folder, *arguments)
        assert result.exit_code and message in result.stderr
    assert before == {path: path.read_bytes() for path in folder.iterdir()} and not list(tmp_path.iterdir())
