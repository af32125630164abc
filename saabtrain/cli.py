"""The saabtrain command."""

import shutil
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from saabcodec.errors import SaabError
from saabcodec.io.command import Command, note, option
from saabcodec.io.output import STANDARD_STREAM, atomic_output, check_kernel_folder, refuse_overwrite
from saabcodec.io.video.options import READING_OPTIONS, reading_options
from saabcodec.runtime.pool import default_threads
from saabenc.options import MAX_QP, PRESET_NAMES
from saabtrain.options import CONTEXTS, METHODS, Recipe

MODEL, DATA, RUN = "Kernels", "Training data", "Run"


def _parse_sizes(_context: click.Context, _parameter: click.Parameter, text: str | None) -> tuple[int, ...] | None:
    try:
        return None if text is None else tuple(map(int, text.split(",")))
    except ValueError:
        raise click.BadParameter("give numbers with commas between them, as 4,8,16") from None


@click.command("saabtrain", cls=Command)
@click.argument("inputs", metavar="INPUT...", nargs=-1)
@option("-o", "--output", required=True, metavar="DIR", group=RUN, help="The folder of the kernel set.")
@option("--seed", type=int, metavar="N", group=RUN, help="Picks the sampled blocks and the variants.  [default: 0]")
@option("--threads", type=click.IntRange(1), metavar="N", group=RUN, help="Never changes the result.  [default: all]")
@option("-q", "--quiet", is_flag=True, group=RUN, help="Print no progress and no summary.")
@option(
    "--method",
    type=click.Choice(METHODS),
    default="saab",
    show_default=True,
    group=MODEL,
    help="saab is the paper's. klt drops its flat DC kernel. rdot optimises for rate and distortion, and gains most.",
)
@option("--sizes", metavar="N,N", callback=_parse_sizes, group=MODEL, help="TU sizes.  [default: 8; rdot: 4,8,16,32]")
@option("--candidates", type=int, metavar="N", group=MODEL, help="Kernels a mode, up to 32.  [default: 1; rdot: 16]")
@option(
    "--rounds",
    type=int,
    metavar="N",
    group=MODEL,
    help="Collect and fit again, with the kernels in the loop.  [default: 0; rdot: 1]",
)
@option("--iterations", type=int, metavar="N", group=MODEL, help="Of rdot, in each round.  [default: 5]")
@option("--init", metavar="NAME|DIR", group=MODEL, help="Let rdot start from this set, such as default.")
@option(
    "--contexts",
    type=click.Choice(CONTEXTS),
    group=MODEL,
    help="The CABAC contexts of learned coefficients.  [default: hevc; rdot: own]",
)
@option("--chroma", is_flag=True, group=MODEL, help="Offer the kernels to chroma blocks too.")
@option("--compact", is_flag=True, group=MODEL, help="Store no floats, and coarser integers.")
@option(
    "--qp",
    "qps",
    type=click.IntRange(0, MAX_QP),
    multiple=True,
    metavar="N",
    group=DATA,
    help="Repeat it for several.  [default: 22, 27, 32, 37]",
)
@option(
    "--preset",
    type=click.Choice(PRESET_NAMES),
    group=DATA,
    help="Of the encoder that makes the residuals.  [default: paper; rdot: fast]",
)
@option(
    "--augment",
    type=int,
    metavar="N",
    group=DATA,
    help="Code N flipped, rotated or reduced variants of a frame at each QP, not the frame.",
)
@option("--blocks", type=int, metavar="N", group=DATA, help="The most to keep of a size and mode.  [default: 80000]")
@option(
    "--holdout", type=float, metavar="SHARE", group=DATA, help="Frames held back to measure the gain.  [default: 0.1]"
)
@option("--keep-residuals", metavar="FILE", group=DATA, help="Write the collected residuals, as .npz.")
@option("--residuals", metavar="FILE", group=DATA, help="Fit kept residuals first. INPUT may then be left out.")
@reading_options
@click.version_option(package_name="saabcodec", prog_name="saabtrain")
def main(
    inputs: tuple[str, ...], output: str, init: str | None, threads: int | None, quiet: bool, **given: Any
) -> None:
    """Learn block transforms from the intra residuals of INPUT: clips, pictures, and folders of them.

    \b
    saabtrain photos/ -o my-saab
    saabtrain clip.y4m -o mine --method rdot --init default
    saabenc clip.y4m -o clip.saab --kernels mine
    """
    reading = {name: given.pop(name) for name in READING_OPTIONS}
    residuals, keep = given.pop("residuals"), given.pop("keep_residuals")
    recipe = _recipe(given, bool(inputs or residuals), init)

    from saabcodec.kernels import kernel_files, load_kernels, save_kernels
    from saabtrain.data.corpus import find_files, open_corpus
    from saabtrain.training import Run, train

    with ExitStack() as stack:
        files = find_files([_spooled(stack) if name == STANDARD_STREAM else name for name in inputs], note)
        read = [*files, residuals, *(kernel_files(init) if init else ())]
        refuse_overwrite(read, [keep, *check_kernel_folder(output)])
        corpus, start = open_corpus(files, recipe.holdout, note, **reading), load_kernels(init) if init else None
        kept = stack.enter_context(atomic_output(keep)) if keep else None
        kernels = train(Run(corpus, recipe, threads or default_threads(), note, quiet, start, residuals, kept))
        save_kernels(kernels, output)
    if not quiet:
        count, blocks = sum(bank.count for bank in kernels.banks), sum(bank.blocks for bank in kernels.banks)
        gain = kernels.info["held_back_bd_rate"]
        measured = "not measured: no usable frame" if gain is None else f"{gain:+.2f}% luma BD-rate against the DCT"
        click.echo(f"kernels    {count} in {len(kernels.banks)} banks, from {blocks} blocks", err=True)
        click.echo(f"digest     {kernels.digest.hex()}\nheld back  {measured}", err=True)


def _recipe(given: dict[str, Any], has_data: bool, init: str | None) -> Recipe:
    if not has_data:
        raise click.UsageError("name the clips, pictures or folders to train on")
    if init and given["method"] != "rdot":
        raise click.UsageError("only rdot can start from a kernel set: add --method rdot")
    try:
        return Recipe.for_method(**given)
    except SaabError as error:
        raise click.UsageError(str(error)) from None


def _spooled(stack: ExitStack) -> Path:
    """Training reads its input several times, so standard input is copied to a temporary file."""
    if sys.stdin is None or sys.stdin.isatty():
        raise SaabError("standard input is not a pipe; pipe Y4M into it, or name a file")
    path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "stdin")
    with path.open("wb") as file:
        shutil.copyfileobj(sys.stdin.buffer, file)
    return path
