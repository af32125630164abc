"""Fits the constants and presets of either encoder, by the BD-rate and time of real encodes.

A NAME is a constant of the codec's folder in saabenc or of `saabenc/search`, such as TRIAL_SHARE, or a field of the
preset, such as margin_scale. Each value is tried in a process of its own, and in compiled code costs a compilation.
"""

import ast
import json
import math
import subprocess
import sys
import time
from importlib import import_module
from types import ModuleType
from typing import Any

import click
import numpy as np

import saabenc
from saabcodec.errors import SaabError
from saabcodec.io.command import Command
from saabenc.codecs import CODECS
from saabenc.options import PRESET_NAMES
from saabtrain.options import STANDARD_QPS
from saabtrain.tuning.curves import mean_bd_rates, rd_point
from saabtrain.tuning.samples import open_pictures, pictures_argument

FACTORS = (1 / 1.5, 1.5)  # on a present value
POINTS_PER_DOUBLING = 1.0  # of BD-rate, for which twice the time is fair: about what lies between medium and slow


def owners(codec: str, name: str) -> list[ModuleType]:
    """The modules that hold a constant. Of two with one name, the codec's own is meant."""
    import_module(f"saabenc.{codec}.codec")
    folders = f"saabenc.{codec}.", "saabenc.search."
    found = [each for folder in folders for key, each in sys.modules.items() if key.startswith(folder)]
    if not name.isupper() or not (found := [module for module in found if hasattr(module, name)]):
        raise SaabError(f"the encoder of {codec} has no constant or preset field {name}")
    return [module for module in found if getattr(module, name) is getattr(found[0], name)]


def present_value(codec: str, preset: str, name: str) -> Any:
    row = CODECS[codec].presets[preset]
    return getattr(row if hasattr(row, name) else owners(codec, name)[0], name)


def apply_change(codec: str, preset: str, name: str, value: Any) -> None:
    """To this process, before its first encode."""
    presets: Any = CODECS[codec].presets
    if hasattr(presets[preset], name) or name in CODECS[codec].tools:
        presets[preset] = CODECS[codec].adjusted(presets[preset], {name: value})
        return
    for module in owners(codec, name):
        setattr(module, name, value)


def measure(codec: str, preset: str, kernels: str, change: str, *inputs: str) -> None:
    """Print the CPU seconds, and for the first frame of each input at each QP its bytes and its Y and YUV errors."""
    for name, _, value in (each.partition("=") for each in change.split()):
        apply_change(codec, preset, name, ast.literal_eval(value))
    corpus = open_pictures(inputs)
    frames = [next(corpus.read(part)) for part in corpus.training]
    settings: dict[str, Any] = {"codec": codec, "preset": preset, "kernels": kernels or None}
    options = [saabenc.Options(qp=qp, hash="none", threads=1, **settings) for qp in STANDARD_QPS]
    saabenc.encode(frames[:1], options[-1])  # compiles
    start = time.process_time()
    points = [list(map(rd_point, saabenc.encode_frames(frames, each))) for each in options]
    print(json.dumps([time.process_time() - start, points]))


def _measure_apart(*arguments: str) -> tuple[float, np.ndarray]:
    program = "import sys; from saabtrain.tuning.search import measure; measure(*sys.argv[1:])"
    done = subprocess.run([sys.executable, "-c", program, *arguments], capture_output=True, text=True)
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2].partition(": ")[2]
        raise SaabError(f"{arguments[3] or 'the encoder'} failed: {cause}")
    seconds, points = json.loads(done.stdout)
    return seconds, np.array(points).swapaxes(0, 1)


@click.command("python -m saabtrain.tuning.search", cls=Command, help=__doc__)
@pictures_argument
@click.option("--only", multiple=True, metavar="NAME", help="Try a lower and a higher value, and name the best.")
@click.option("--change", "changes", multiple=True, metavar="NAME=VALUE", help="Or several, with spaces between them.")
@click.option("--codec", type=click.Choice(tuple(CODECS)), default="hevc")
@click.option("--preset", type=click.Choice(PRESET_NAMES), default="medium")
@click.option("--kernels", default="", metavar="NAME|DIR")
def main(
    inputs: tuple[str, ...], only: tuple[str, ...], changes: tuple[str, ...], codec: str, preset: str, kernels: str
) -> None:
    if not only and not changes:
        raise click.UsageError("say what to measure, with --only or --change; both may be repeated")
    saabenc.Options(codec=codec, preset=preset)  # bad input is reported before anything is compiled
    open_pictures(inputs)
    present_values = {name: present_value(codec, preset, name) for name in only}
    present_seconds, present = _measure_apart(codec, preset, kernels, "", *inputs)

    def merit(change: str) -> float:
        seconds, curves = _measure_apart(codec, preset, kernels, change, *inputs)
        luma, colour = mean_bd_rates(present, curves)
        click.echo(f"{change}: Y {luma:+.2f}%, YUV {colour:+.2f}%, in {seconds / present_seconds:.2f} times the time")
        return luma + POINTS_PER_DOUBLING * math.log2(seconds / present_seconds)

    for change in changes:
        merit(change)
    for name, now in present_values.items():
        values = [type(now)(float(f"{now * factor:.2g}")) for factor in FACTORS]
        merits = {now: 0.0} | {value: merit(f"{name}={value}") for value in values}
        click.echo(f"{name} = {min(merits, key=merits.__getitem__)}")


if __name__ == "__main__":
    main()
