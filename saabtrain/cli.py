"""The saabtrain command."""

import re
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
from saabcodec.limits import MAX_QP
from saabcodec.runtime.pool import default_threads
from saabenc.codecs import CODECS
from saabenc.options import PRESET_NAMES
from saabtrain.methods import METHODS
from saabtrain.options import CONTEXTS, PRIMARIES

MODEL, DATA, RUN = "Kernels", "Training data", "Run"


def _defaults(name: str) -> str:
    """An option's default, and the methods that have another."""
    spelled = {key: re.sub(r"[() ]|,\)", "", str(method.defaults[name])) for key, method in METHODS.items()}
    usual = next(iter(spelled.values()))
    return f"[default: {'; '.join([usual, *(f'{key}: {text}' for key, text in spelled.items() if text != usual)])}]"


def _parse_sizes(_context: click.Context, _parameter: click.Parameter, text: str | None) -> list[str] | None:
    if text is not None and not re.fullmatch(r"{0}(,{0})*".format(r" *[0-9]{1,4}([xX][0-9]{1,4})? *"), text):
        raise click.BadParameter("give numbers with commas between them, as 4,8,16, or for --codec extended 8,16x8")
    return None if text is None else [size.strip() for size in text.split(",")]


def _parse_groups(_context: click.Context, _parameter: click.Parameter, text: str | None) -> list[list[int]] | None:
    if text is None:
        return None
    if not re.fullmatch(r"{0}([,/]{0})*".format(r"[0-9]{1,2}(-[0-9]{1,2})?"), text):
        raise click.BadParameter("put / between groups, and , or - between modes, as 0,1/2-17/18-34")
    spans = [[sorted(map(int, span.split("-"))) for span in group.split(",")] for group in text.split("/")]
    return [[mode for span in group for mode in range(span[0], span[-1] + 1)] for group in spans]


@click.command("saabtrain", cls=Command)
@click.argument("inputs", metavar="INPUT...", nargs=-1)
@option("-o", "--output", required=True, metavar="DIR", group=RUN, help="The folder of the kernel set.")
@option("--seed", type=int, metavar="N", group=RUN, help="Picks the sampled blocks and the variants.  [default: 0]")
@option("--threads", type=click.IntRange(1), metavar="N", group=RUN, help="Never changes the result.  [default: all]")
@option("-q", "--quiet", is_flag=True, group=RUN, help="Print no progress and no summary.")
@option("--codec", type=click.Choice(tuple(CODECS)), group=MODEL, help="To train for.  [default: hevc]")
@option(
    "--method",
    type=click.Choice(tuple(METHODS)),
    group=MODEL,
    help=" ".join(f"{name} {method.help}." for name, method in METHODS.items())
    + "  [default: saab; under extended, all its models are trained]",
)
@option(
    "--sizes",
    metavar="N,N",
    callback=_parse_sizes,
    group=MODEL,
    help=f"Block sizes; under extended also as 16x8.  {_defaults('sizes')}",
)
@option("--candidates", type=int, metavar="N", group=MODEL, help=f"Kernels a mode.  {_defaults('candidates')}")
@option(
    "--groups",
    metavar="MODES/...",
    callback=_parse_groups,
    group=MODEL,
    help="The modes that share kernels, as 0,1/2-17/18-34.  [default: the method's]",
)
@option(
    "--primary",
    type=click.Choice(PRIMARIES),
    group=MODEL,
    help="Under secondary kernels. graph lies between the DCT and the DST-VII, from 8x8 up.  [default: dct]",
)
@option(
    "--rounds",
    type=int,
    metavar="N",
    group=MODEL,
    help=f"Collect and fit again, with the kernels in the loop.  {_defaults('rounds')}",
)
@option("--iterations", type=int, metavar="N", group=MODEL, help="Steps of fitting, in each round.  [default: 5]")
@option("--init", metavar="NAME|DIR", group=MODEL, help="Let rdot or refine start from this set, such as default.")
@option(
    "--refine", is_flag=True, default=None, group=MODEL, help="Take all of an extended --init further, in a long run."
)
@option(
    "--contexts",
    type=click.Choice(CONTEXTS),
    group=MODEL,
    help=f"The CABAC contexts of learned coefficients.  {_defaults('contexts')}",
)
@option(
    "--priors/--no-priors",
    default=None,
    group=MODEL,
    help="Fit the kernels' priors by coding pieces of the inputs.  [default: yes, but for --preset paper]",
)
@option("--fit-priors", metavar="NAME|DIR", group=MODEL, help="Fit only those, to this set's kernels.")
@option("--chroma", is_flag=True, group=MODEL, help="Offer the kernels to chroma blocks too.")
@option("--chroma-candidates", type=int, metavar="N", group=MODEL, help="Give chroma N kernels a mode of its own.")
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
    help=f"Of the encoder that makes the residuals.  {_defaults('preset')}",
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
@option(
    "--residuals", metavar="FILE", group=DATA, help="Fit the residuals of this .npz first. INPUT may then be left out."
)
@reading_options
@click.version_option(package_name="saabcodec", prog_name="saabtrain")
def main(
    inputs: tuple[str, ...], output: str, init: str | None, threads: int | None, quiet: bool, **given: Any
) -> None:
    """Learn block transforms from the intra residuals of INPUT: clips, pictures, and folders of them.

    \b
    saabtrain photos/ -o my-saab
    saabtrain clip.y4m -o mine --method rdot --init default
    saabtrain photos/ -o modern --codec extended --method saab
    saabenc clip.y4m -o clip.saab --kernels mine
    """
    reading = {name: given.pop(name) for name in READING_OPTIONS}
    residuals, keep, fixed = given.pop("residuals"), given.pop("keep_residuals"), given.pop("fit_priors")
    if fixed and (init or residuals or keep):
        raise click.UsageError("--fit-priors trains no kernels; leave out --init, --residuals and --keep-residuals")
    if not inputs and not residuals:
        raise click.UsageError("name the clips, pictures or folders to train on")

    from saabcodec.kernels import kernel_files, load_kernels, save_kernels
    from saabtrain.codecs import fit_priors, train
    from saabtrain.data.corpus import find_files, open_corpus
    from saabtrain.inputs import given_residuals, priors_recipe, recipe_for
    from saabtrain.run import Run

    start, first = load_kernels(init or fixed) if init or fixed else None, given_residuals(residuals)
    given["qps"] = given["qps"] or None
    try:
        recipe = (
            priors_recipe(start, given) if start and fixed else recipe_for(given.pop("method"), start, first, given)
        )
    except SaabError as error:
        raise click.UsageError(str(error)) from None
    with ExitStack() as stack:
        files = find_files([_spooled(stack) if name == STANDARD_STREAM else name for name in inputs], note)
        read = [*files, residuals, *(kernel_files(init or fixed) if start else ())]
        checkpoint = Path(f"{Path(output).resolve()}.resume.npz") if recipe.all_models else None
        refuse_overwrite(read, [keep, checkpoint, *check_kernel_folder(output)])
        corpus = open_corpus(files, recipe.holdout, note, **reading)
        kept = stack.enter_context(atomic_output(keep)) if keep else None
        run = Run(
            corpus, recipe, threads or default_threads(), note, quiet, None if fixed else start, first, kept, checkpoint
        )
        kernels = fit_priors(run, start) if start and fixed else train(run)
        save_kernels(kernels, output)
        if checkpoint:
            checkpoint.unlink(missing_ok=True)
    if not quiet:
        count, blocks = sum(bank.count for bank in kernels.banks), sum(bank.blocks for bank in kernels.banks)
        gain = kernels.info.get("held_back_bd_rate")
        measured = "not measured: no usable frame" if gain is None else f"{gain:+.2f}% luma BD-rate against the DCT"
        click.echo(f"kernels    {count} in {len(kernels.banks)} banks, from {blocks} blocks", err=True)
        click.echo(f"digest     {kernels.digest.hex()}\nheld back  {measured}", err=True)


def _spooled(stack: ExitStack) -> Path:
    """Training reads its input several times, so standard input is copied to a temporary file."""
    if sys.stdin is None or sys.stdin.isatty():
        raise SaabError("standard input is not a pipe; pipe Y4M into it, or name a file")
    path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "stdin")
    with path.open("wb") as file:
        shutil.copyfileobj(sys.stdin.buffer, file)
    return path
