"""saabtrain --codec extended, on a few small pictures."""

import io
import itertools
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from content import extreme_frame, photograph
from peers import raw
from skimage import data

import saabtrain
from saabcodec import Frame, KernelSet, SaabError, VideoFormat, load_kernels, read_video, write_video
from saabcodec.extended.layouts import FILTERS, LAYOUTS, PRIORS
from saabdec import decode
from saabenc import Options, encode_frames
from saabtrain.cli import main
from saabtrain.extended import alf, training
from saabtrain.extended.ledger import Ledger
from saabtrain.holdout import rate_change

QUICK = {"codec": "extended", "preset": "fast", "rounds": 2, "candidates": 2, "iterations": 1, "holdout": 0}
FLAGS = [f"--{name}={value}" for name, value in QUICK.items()]
QPS = (22, 27, 32, 37)
# Dies with no chance to tidy up, as under SIGKILL, when it comes to fit round 1
DIES = """
import os
from saabtrain.cli import main
from saabtrain.extended import training
fit = training._fit
training._fit = lambda run, round, *rest: os._exit(9) if round.number else fit(run, round, *rest)
main()
"""


def colour_photograph(name, size):
    """Its green, and two differences from that."""
    red, green, blue = np.moveaxis(getattr(data, name)()[40 : 40 + size, 140 : 140 + size], 2, 0).astype(int)
    planes = green, *((128 + (other - green) // 2)[::2, ::2] for other in (blue, red))
    return Frame([plane.astype(np.uint8) for plane in planes], VideoFormat(size, size))


def command(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def curve(kernels, frames, **tools):
    """Rows of bytes and luma's squared error. The decoder must agree."""
    options = Options(codec="extended", preset="fast", kernels=kernels, hash="none", tools=tools)
    coded = [list(encode_frames(frames, replace(options, qp=qp))) for qp in QPS]
    assert raw(decode(coded[0][0].data, kernels)) == raw([coded[0][0].recon])
    return np.array([np.sum([(len(each.data), each.squared_error[0]) for each in row], axis=0) for row in coded])


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pictures")
    for name in ("astronaut", "coffee", "rocket"):
        write_video(folder / f"{name}.y4m", [colour_photograph(name, 224)])
    return folder


@pytest.fixture(scope="module")
def trained(inputs, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sets") / "set"
    assert command(inputs, "-o", folder, *FLAGS, "--threads", 1).exit_code == 0
    return folder


@pytest.fixture(scope="module")
def checkpoint(inputs, tmp_path_factory):
    folder = tmp_path_factory.mktemp("killed")
    killed = subprocess.run([sys.executable, "-c", DIES, inputs, "-o", folder / "set", *FLAGS], capture_output=True)
    assert killed.returncode == 9 and [path.name for path in folder.iterdir()] == ["set.resume.npz"]
    return folder / "set.resume.npz"


def test_the_set_is_whole_and_beats_the_untrained_models(trained):
    kernels, untrained = load_kernels(trained), training._first_models(None)
    assert [path.name for path in trained.parent.iterdir()] == ["set"]
    assert kernels.codec == "extended" and kernels.banks and {*LAYOUTS, "splits", "priors.kernels"} <= {*kernels.models}
    assert not any(
        np.array_equal(kernels.models[name], untrained[name]) for name in (PRIORS, *FILTERS, "predictors.8x8")
    )
    held_out = [photograph("camera", 160), colour_photograph("chelsea", 160)]
    assert (
        rate_change(curve(KernelSet((), codec="extended", models=untrained), held_out), curve(kernels, held_out)) < -10
    )


def test_the_filters_help_on_a_picture_that_they_never_saw(trained):
    kernels, frames = load_kernels(trained), [photograph("camera", 256)]
    untrained = {name: np.zeros_like(kernels.models[name]) for name in FILTERS}
    # Filters from three small pictures are no match for those that the picture would signal for itself.
    without = replace(kernels, models=kernels.models | untrained)
    assert rate_change(*(curve(each, frames, tuned_filters=False) for each in (without, kernels))) < -0.3


def test_trained_filters_survive_a_round_on_a_few_pictures(inputs, monkeypatch):
    def refitted():
        frames = [frame for path in sorted(inputs.iterdir()) for frame in read_video(path)]
        return saabtrain.train(frames, init=shipped, note=print, **QUICK | {"rounds": 1}).models[FILTERS[0]]

    shipped = load_kernels("extended-2")
    wary = refitted()
    monkeypatch.setattr(alf, "WARY_RIDGE", alf.RIDGE)
    moves = [np.abs(each.astype(int) - shipped.models[FILTERS[0]]).mean() for each in (wary, refitted())]
    assert 0 < moves[0] < moves[1] / 3


def test_the_call_gives_the_commands_set_at_another_thread_count(inputs, trained):
    frames = [frame for path in sorted(inputs.iterdir()) for frame in read_video(path)]
    assert saabtrain.train(frames, threads=3, note=print, **QUICK).digest == load_kernels(trained).digest


def test_a_killed_run_resumes_to_the_same_files(inputs, trained, checkpoint, tmp_path):
    shutil.copy(checkpoint, tmp_path)
    result = command(inputs, "-o", tmp_path / "set", *FLAGS, "--threads", 2)
    assert "resuming after round 0" in result.stderr
    assert contents(tmp_path / "set") == contents(trained) and not (tmp_path / checkpoint.name).exists()


@pytest.mark.parametrize("change", ["samples", "option", "cut", "foreign"])
def test_a_stale_or_damaged_checkpoint_is_named_and_not_used(change, inputs, checkpoint, tmp_path, monkeypatch):
    def stop(run, round, *_):
        raise SaabError(f"came to round {round.number}")

    monkeypatch.setattr(training, "collect", stop)
    pictures, content = shutil.copytree(inputs, tmp_path / "pictures"), checkpoint.read_bytes()
    if change == "samples":  # the file keeps its name and size
        write_video(pictures / "rocket.y4m", [colour_photograph("chelsea", 224)])
    np.save(foreign := io.BytesIO(), np.zeros(3))
    (tmp_path / checkpoint.name).write_bytes({"cut": content[:-99], "foreign": foreign.getvalue()}.get(change, content))
    said = command(pictures, "-o", tmp_path / "set", *FLAGS, "--seed", int(change == "option")).stderr
    assert ("is damaged" if change in ("cut", "foreign") else "is of other inputs or options") in said
    assert "came to round 0" in said


def test_no_damaged_byte_of_a_checkpoint_is_taken_for_good(tmp_path):
    path, ledger, notes = tmp_path / "file", Ledger(sums=np.arange(2000.0), done=np.array(1)), []
    ledger.save(path, "key")
    content = path.read_bytes()
    for at in itertools.chain(range(160), range(len(content) - 200, len(content))):
        path.write_bytes(content[:at] + bytes([content[at] ^ 2]) + content[at + 1 :])
        found = Ledger.resumed(path, "key", notes.append)
        if found is None:
            assert "starts afresh" in notes.pop()
        else:
            assert found.keys() == ledger.keys() and all(np.array_equal(found[name], ledger[name]) for name in ledger)


def test_a_start_from_the_shipped_set_keeps_its_worth():
    shipped, frames = load_kernels("extended-1"), [photograph("camera", 64), photograph("brick", 64)]
    tuned = saabtrain.train(frames, init="extended-1", note=print, **QUICK | {"rounds": 1, "holdout": 0.5})
    assert [bank.count for bank in tuned.banks] == [bank.count for bank in shipped.banks]
    assert tuned.digest != shipped.digest and tuned.info["started_from"] == shipped.digest.hex()
    assert tuned.info["held_back_bd_rate"] is not None
    held_out = [colour_photograph("chelsea", 128)]
    assert rate_change(curve(shipped, held_out), curve(tuned, held_out)) < 3


def test_banks_that_cannot_be_started_from_are_counted():
    saabtrain.train([photograph(size=8)], init="mts", note=(notes := []).append, **QUICK | {"rounds": 1})
    assert notes[0].startswith(f"{len(load_kernels('mts').banks)} bank(s) of the set to start from")


@pytest.mark.parametrize(
    "frames",
    [
        [photograph(size=64)],
        [extreme_frame(VideoFormat(1, 1)), extreme_frame(VideoFormat(3, 5, "422", 12))],
        [Frame([np.full((64, 64), 100, np.uint8)] * 3, VideoFormat(64, 64, "444"))],
    ],
    ids=["grey", "tiny", "flat"],
)
def test_poor_inputs_give_a_set_that_codes_colour(frames):
    kernels = saabtrain.train(frames, note=(notes := []).append, **QUICK | {"rounds": 1})
    assert "had enough blocks; add pictures" in notes[-1]
    frame = colour_photograph("chelsea", 32)
    [coded] = encode_frames([frame], Options(codec="extended", kernels=kernels, qp=22))
    assert raw(decode(coded.data, kernels)) == raw([coded.recon]) and max(coded.squared_error) < 10 * 32**2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--sizes 8", "no use for --sizes"),
        ("--groups 0/1", "no use for --groups"),
        ("--primary graph", "no use for --primary"),
        ("--contexts own", "no use for --contexts"),
        ("--chroma", "no use for --chroma"),
        ("--chroma-candidates 2", "no use for --chroma-candidates"),
        ("--compact", "no use for --compact"),
        ("--no-priors", "no use for --no-priors"),
        ("--method saab --contexts own", "no use for --contexts"),
        ("--method saab --sizes 32", "at sizes up to 16"),
        ("--method klt --sizes 32x4", "block sizes are"),
        ("--preset paper", "preset must be one of"),
        ("--rounds 0", "at least 1 round"),
        ("--blocks 200000", "at most 120000 blocks"),
        ("--keep-residuals kept.npz", "leave out --residuals and --keep-residuals"),
    ],
)
def test_options_of_the_other_trainer_are_refused(flags, message, inputs, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = command(inputs, "-o", "set", "--codec", "extended", *flags.split())
    assert result.exit_code and message in result.stderr and not list(tmp_path.iterdir())


def test_a_value_of_the_wrong_type_is_named():
    with pytest.raises(SaabError, match="blocks must be a whole number"):
        saabtrain.train([photograph(size=8)], codec="extended", blocks="3")
