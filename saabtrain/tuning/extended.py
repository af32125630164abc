"""Measures other values of the extended encoder's constants and presets, by the BD-rate and time of real encodes.

A change is NAME=VALUE, or several with spaces between them. NAME is a constant of `saabenc/extended`, such as
LAMBDA_FACTOR, or a field of the preset, such as thrift. A constant of compiled code costs a compilation.
"""

import ast
import json
import subprocess
import sys
import time
from dataclasses import replace
from importlib import import_module
from typing import Any

import click
import numpy as np

import saabenc
from saabcodec.errors import SaabError
from saabcodec.io.command import Command
from saabenc.extended.presets import PRESET_NAMES, PRESETS
from saabtrain.options import STANDARD_QPS
from saabtrain.tuning.curves import mean_bd_rates, rd_point
from saabtrain.tuning.samples import open_pictures, pictures_argument


def apply_change(preset: str, name: str, value: Any) -> None:
    """To this process, before its first encode."""
    if hasattr(PRESETS[preset], name):
        PRESETS[preset] = replace(PRESETS[preset], **{name: value})
        return
    import_module("saabenc.extended.codec")
    modules = [module for key, module in sys.modules.items() if key.startswith("saabenc.extended")]
    if not name.isupper() or not any(hasattr(module, name) for module in modules):
        raise SaabError(f"the extended encoder has no constant or preset field {name}")
    for module in modules:
        if hasattr(module, name):
            setattr(module, name, value)


def measure(preset: str, change: str, *inputs: str) -> None:
    """Print the CPU seconds, and for the first frame of each input at each QP its bytes and its Y and YUV errors."""
    for name, _, value in (each.partition("=") for each in change.split()):
        apply_change(preset, name, ast.literal_eval(value))
    corpus = open_pictures(inputs)
    frames = [next(corpus.read(part)) for part in corpus.training]
    options = [saabenc.Options(codec="extended", qp=qp, preset=preset, hash="none", threads=1) for qp in STANDARD_QPS]
    saabenc.encode(frames[:1], options[-1])  # compiles
    start = time.process_time()
    points = [list(map(rd_point, saabenc.encode_frames(frames, each))) for each in options]
    print(json.dumps([time.process_time() - start, points]))


def _measure_apart(preset: str, change: str, inputs: tuple[str, ...]) -> tuple[float, np.ndarray]:
    program = "import sys; from saabtrain.tuning.extended import measure; measure(*sys.argv[1:])"
    done = subprocess.run([sys.executable, "-c", program, preset, change, *inputs], capture_output=True, text=True)
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2].partition(": ")[2]
        raise SaabError(f"{change or 'the encoder'} failed: {cause}")
    seconds, points = json.loads(done.stdout)
    return seconds, np.array(points).swapaxes(0, 1)


@click.command("python -m saabtrain.tuning.extended", cls=Command, help=__doc__)
@pictures_argument
@click.option("--change", "changes", multiple=True, required=True, metavar="NAME=VALUE", help="May be repeated.")
@click.option("--preset", type=click.Choice(PRESET_NAMES), default="medium")
def main(inputs: tuple[str, ...], changes: tuple[str, ...], preset: str) -> None:
    open_pictures(inputs)  # a bad input is reported before anything is compiled
    present_seconds, present = _measure_apart(preset, "", inputs)
    for change in changes:
        seconds, curves = _measure_apart(preset, change, inputs)
        luma, colour = mean_bd_rates(present, curves)
        click.echo(f"{change}: Y {luma:+.2f}%, YUV {colour:+.2f}%, in {seconds / present_seconds:.2f} times the time")


if __name__ == "__main__":
    main()
