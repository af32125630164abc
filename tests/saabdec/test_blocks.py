import csv
import io
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from content import mixed_frames, photograph
from synthetic import Options as Syntax
from synthetic import synthesize

from saabcodec import VideoFormat
from saabcodec.native import ndarray
from saabdec import decode_blocks
from saabdec.block_files import block_writer
from saabdec.blocks import finish_blocks, log_block, log_levels, new_block_log
from saabenc import Options, encode, encode_frames

KINDS = ("levels", "prediction", "residual")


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


@pytest.mark.parametrize("seed", range(3))
def test_blocks_tile_every_plane_of_any_stream(seed):
    stream = synthesize(Syntax(), seed)
    [(_, blocks)] = decode_blocks(stream)
    for name, levels in zip("yuv", blocks.levels, strict=True):
        cover = np.zeros(levels.shape, int)
        for block in blocks.table[blocks.table["plane"] == name]:
            place = np.s_[block["y"] : block["y"] + block["height"], block["x"] : block["x"] + block["width"]]
            cover[place] += 1
            assert np.count_nonzero(levels[place]) == block["nonzero"]
        assert (cover == 1).all()
    assert 0.9 * 8 * len(stream) < blocks.table["bits"].sum() < 8 * len(stream)


def test_the_record_agrees_with_the_encoder():
    options = Options(qp=22, preset="fast", tools={"deblock": False, "sao": False})
    [coded] = encode_frames([photograph(size=128)], options)
    [(frame, blocks)] = decode_blocks(coded.data)
    table = blocks.table
    assert np.array_equal(blocks.prediction[0] + blocks.residual[0], frame.planes[0])
    counts = len(table), np.sum(table["transform"] != "none"), np.sum(table["transform"] == "learned")
    assert counts == (coded.luma_blocks, coded.coded_blocks, coded.learned_blocks)
    assert np.array_equal(table["bank"] >= 0, table["transform"] == "learned") and (table["qp"] == 22).all()


def test_levels_are_the_quantised_dct_of_the_residual():
    [(_, blocks)] = decode_blocks(encode([photograph(size=128)], Options(qp=28, strategy="dct", preset="paper")))
    basis = np.cos(np.outer(np.arange(8), np.arange(8) + 0.5) * np.pi / 8) / 2
    basis[0] /= np.sqrt(2)
    levels, residual = (planes[0].reshape(16, 8, 16, 8).swapaxes(1, 2) for planes in (blocks.levels, blocks.residual))
    assert levels.any() and np.array_equal(np.round(basis @ residual @ basis.T / 16), levels)  # QP 28's step is 16


def test_the_files_hold_what_the_call_gives(run, tmp_path):
    frames = [photograph(size=48), *mixed_frames(VideoFormat(64, 32)), photograph(size=16)]
    stream = encode(frames, Options(strategy="dct", preset="fast"))
    expected = [blocks for _, blocks in decode_blocks(stream)]
    table = np.concatenate([blocks.table for blocks in expected])
    numbers = np.repeat(range(3), [len(blocks.table) for blocks in expected])

    rows = list(csv.DictReader(io.StringIO(run("saabdec", "-", "--blocks", "-", input=stream).stdout.decode())))
    assert [int(row["frame"]) for row in rows] == numbers.tolist()
    assert [(row["plane"], int(row["x"]), row["transform"]) for row in rows] == table[
        ["plane", "x", "transform"]
    ].tolist()
    assert [float(row["bits"]) for row in rows] == pytest.approx(table["bits"], abs=0.001)

    cut = stream + stream[:150]
    assert "3 intact frames" in run("saabdec", "-", "--blocks", tmp_path / "b.npz", input=cut, status=1).stderr
    with np.load(tmp_path / "b.npz") as archive:
        assert np.array_equal(archive["frame"], numbers)
        assert all(np.array_equal(archive[name], table[name]) for name in table.dtype.names)
        for kind in KINDS:
            luma, chroma = archive[f"{kind}_y"], archive[f"{kind}_v"]
            assert (luma.shape, chroma.shape) == ((3, 48, 64), (3, 16, 32))
            assert np.array_equal(luma[0, :, :48], getattr(expected[0], kind)[0]) and not luma[0, :, 48:].any()
            assert np.array_equal(chroma[1], getattr(expected[1], kind)[2]) and not chroma[::2].any()


@pytest.mark.parametrize(("name", "status"), [("b.txt", 2), ("b.csv", 1), ("b.npz", 1)])
def test_a_refusal_leaves_no_file(run, tmp_path, name, status):
    run("saabdec", "-", "--blocks", tmp_path / name, input=b"no stream", status=status)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["b.csv", "b.npz"])
def test_memory_is_flat_in_the_number_of_frames(tmp_path, name):
    picture = encode([photograph(size=128)], Options(strategy="dct", preset="fast"))

    def peak(frames):
        tracemalloc.start()
        with block_writer(str(tmp_path / name), print) as write:
            for _, blocks in decode_blocks(picture * frames, threads=1):
                write(blocks)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(24) < peak(4) + 400_000  # a frame's planes alone take 100,000 bytes


def test_the_manuals_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("clip.saab").write_bytes(encode([photograph(size=32)], Options(strategy="dct", preset="paper")))
    with block_writer("blocks.npz", print) as write:
        write(next(decode_blocks("clip.saab"))[1])
    page, names = (Path(__file__).resolve().parents[2] / "docs/blocks.md").read_text("utf-8"), {}
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert (names["width"], names["squares"].shape) == (8, (16, 8, 8))
