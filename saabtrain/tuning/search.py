"""Fits the margins of the search in `saabenc/hevc/search`, by the BD-rate and time of real encodes.

Those of `sketch.py` act under `--preset ultrafast` alone.
A constant is compiled into the encoder, so each value is tried in a copy of the source, and costs a compilation.
"""

import ast
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click
import numpy as np

import saabenc
from saabcodec.errors import SaabError
from saabcodec.io.command import Command
from saabenc.hevc.presets import PRESET_NAMES
from saabenc.hevc.search import ranking, shortlist, sketch
from saabtrain.holdout import bd_rate
from saabtrain.options import STANDARD_QPS
from saabtrain.tuning.samples import open_pictures, pictures_argument

MODULES = dict.fromkeys(("MODE_SHARE", "MODE_BITS", "DCT_HEAD_START", "QUIET_ENERGY"), ranking)
MODULES |= dict.fromkeys(("MORE_SHARE", "MORE_BITS", "MORE_FLOOR", "MAX_COARSE_ENERGY"), ranking)
MODULES |= dict.fromkeys(("TRIAL_SHARE", "TRIAL_BITS"), shortlist)
MODULES |= dict.fromkeys(("CODED_BITS", "BLOCK_BITS", "SPLIT_MARGIN"), sketch)
FACTORS = (1 / 1.5, 1.5)  # on a present value
POINTS_PER_DOUBLING = 1.0  # of BD-rate, for which twice the time is fair: about what lies between medium and slow


def with_constant(source: str, name: str, value: float) -> str:
    """A module's source, with a new value for a name that its top level assigns, alone or in a tuple."""
    for statement in ast.parse(source).body:
        if isinstance(statement, ast.Assign):
            targets, values = (getattr(side, "elts", [side]) for side in (statement.targets[0], statement.value))
            for target, old in zip(targets, values, strict=False):
                if getattr(target, "id", None) == name:
                    lines = source.splitlines(keepends=True)
                    line = lines[old.lineno - 1]
                    lines[old.lineno - 1] = f"{line[: old.col_offset]}{value!r}{line[old.end_col_offset :]}"
                    return "".join(lines)
    raise SaabError(f"the source assigns no {name}; bring MODULES up to date")


def measure(preset: str, *inputs: str) -> None:
    """Print the CPU seconds, and the bytes and luma error of the first frame of each input at each QP."""
    corpus = open_pictures(inputs)
    frames = [next(corpus.read(part)) for part in corpus.training]
    options = [saabenc.Options(qp=qp, preset=preset, hash="none", threads=1) for qp in STANDARD_QPS]
    saabenc.encode(frames[:1], options[-1])  # compiles
    start = time.process_time()
    coded = [[next(iter(saabenc.encode_frames([frame], each))) for each in options] for frame in frames]
    curves = [[(len(point.data), point.squared_error[0]) for point in curve] for curve in coded]
    print(json.dumps([time.process_time() - start, curves]))


def _measure_with(change: tuple[str, float] | None, preset: str, inputs: tuple[str, ...]) -> tuple[float, np.ndarray]:
    package = Path(saabenc.__file__).parent
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(package, Path(folder, package.name), ignore=shutil.ignore_patterns("__pycache__"))
        if change:
            path = Path(folder, *MODULES[change[0]].__name__.split(".")).with_suffix(".py")
            path.write_text(with_constant(path.read_text(encoding="utf-8"), *change), encoding="utf-8")
        program = "import sys; from saabtrain.tuning.search import measure; measure(*sys.argv[1:])"
        command = [sys.executable, "-c", program, preset, *map(os.path.abspath, inputs)]
        environment = os.environ | {"PYTHONPATH": str(package.parent)}  # the working folder comes before it
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise SaabError(f"the encoder failed: {done.stderr.strip().splitlines()[-1:]}")
    seconds, curves = json.loads(done.stdout)
    return seconds, np.array(curves, float)


@click.command("python -m saabtrain.tuning.search", cls=Command, help=__doc__)
@pictures_argument
@click.option("--only", type=click.Choice(tuple(MODULES)), multiple=True, help="Fit just this. May be repeated.")
@click.option("--preset", type=click.Choice(PRESET_NAMES), default="medium")
def main(inputs: tuple[str, ...], only: tuple[str, ...], preset: str) -> None:
    open_pictures(inputs)  # a bad input is reported before anything is compiled
    present_seconds, present_curves = _measure_with(None, preset, inputs)
    for name in only or MODULES:
        present = getattr(MODULES[name], name)
        merits = {present: 0.0}
        for value in (float(f"{present * factor:.2g}") for factor in FACTORS):
            seconds, curves = _measure_with((name, value), preset, inputs)
            rates = [rate for pair in zip(present_curves, curves, strict=True) if (rate := bd_rate(*pair)) is not None]
            if not rates:
                raise SaabError("no input gives a BD-rate; use photographs or camera video")
            merits[value] = float(np.mean(rates) + POINTS_PER_DOUBLING * np.log2(seconds / present_seconds))
            click.echo(
                f"  {value}: {np.mean(rates):+.3f}% in {seconds / present_seconds:.2f} times the time of {present}"
            )
        click.echo(f"{name} = {min(merits, key=merits.__getitem__)}")


if __name__ == "__main__":
    main()
