"""`kernels`, `predictors`, `filters` and `blocks`: pictures of a kernel set or a stream."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from saabcodec.errors import SaabError
from saabcodec.io.command import Command, note, option
from saabcodec.io.output import atomic_output, refuse_overwrite
from saabcodec.io.video.spelling import parse_size
from saabeval.commands.common import output_folder, output_option, require_extra

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _write_sheets(folder: Path, sheets: Iterable[tuple[str, "Figure"]]) -> None:
    from saabeval.report.page import write_bytes
    from saabeval.report.plots import png

    for stem, figure in sheets:
        write_bytes(folder / f"{stem}.png", png(figure))
        note(f"wrote {folder / stem}.png")


@click.command("kernels", cls=Command)
@click.argument("name", metavar="NAME|DIR")
@output_option
@option("--bank", "banks", type=click.IntRange(0), multiple=True, metavar="N", help="Draw this bank. May be repeated.")
@option("--all-banks", is_flag=True, help="Draw every bank.")
@option("--shape", "sizes", multiple=True, metavar="WxH", help="Only the overview of these blocks. May be repeated.")
def kernels_command(name: str, output: str, banks: tuple[int, ...], all_banks: bool, sizes: tuple[str, ...]) -> None:
    """Sheets of a kernel set's basis pictures, and a table of its cost.

    Without --bank or --all-banks, there is one overview for each block shape.
    """
    require_extra()
    from saabcodec.kernels import load_kernels
    from saabeval.kernels.cost_table import cost_table
    from saabeval.kernels.sheets import bank_sheet, overview_sheets
    from saabeval.report.page import write_table

    folder, kernels = output_folder(output), load_kernels(name)
    count = len(kernels.banks)
    if banks and max(banks) >= count:
        raise SaabError(f"the kernel set has no bank {max(banks)}; choose one from 0 to {count - 1}")
    shapes, held = set(map(parse_size, sizes)), sorted({(bank.width, bank.height) for bank in kernels.banks})
    if not shapes <= set(held):
        raise SaabError(
            f"the kernel set has banks only for {', '.join(f'{w}x{h}' for w, h in held)}; choose among them"
        )
    if not count:
        note("the kernel set has no banks to draw")
        return
    numbers = range(count) if all_banks else banks
    chosen = ((f"bank-{number:02}", bank_sheet(kernels, number)) for number in numbers)
    _write_sheets(folder, chosen if numbers else overview_sheets(kernels, shapes))
    write_table(folder, table := cost_table(kernels))
    click.echo(table.markdown(), err=True, nl=False)


@click.command("predictors", cls=Command)
@click.argument("name", metavar="NAME|DIR")
@output_option
@option("--shape", "sizes", multiple=True, metavar="WxH", help="Only these blocks. May be repeated.")
@option("--mode", "modes", type=click.IntRange(0, 66), multiple=True, metavar="N", help="A row. May be repeated.")
def predictors_command(name: str, output: str, sizes: tuple[str, ...], modes: tuple[int, ...]) -> None:
    """Sheets of a set's predictors, beside the conventional modes.

    There is one for each block shape of the extended codec. Without --mode it shows planar, DC and some angles.
    """
    require_extra()
    from saabcodec.kernels import load_kernels
    from saabeval.extended.predictors import CANONICAL_SIZES, SIZES, learned_predictors, predictor_sheet

    folder, learned = output_folder(output), learned_predictors(load_kernels(name))
    shapes = list(dict.fromkeys(map(parse_size, sizes))) or CANONICAL_SIZES
    if not set(shapes) <= set(SIZES):
        raise SaabError(f"the extended codec's blocks are {', '.join(f'{w}x{h}' for w, h in SIZES)}; choose among them")
    _write_sheets(folder, ((f"predictors-{w}x{h}", predictor_sheet(learned, w, h, modes)) for w, h in shapes))


@click.command("filters", cls=Command)
@click.argument("name", metavar="NAME|DIR")
@output_option
@option("--coherence", type=click.IntRange(0, 3), default=3, metavar="N", help="3 is a clean edge.  [default: 3]")
@option("--density", type=click.IntRange(0, 3), default=1, metavar="N", help="Of the block's levels.  [default: 1]")
def filters_command(name: str, output: str, coherence: int, density: int) -> None:
    """Sheets of a set's loop filters, for luma and for chroma.

    Each shows the extended codec's filters of every direction and strength, at one coherence and density.
    """
    require_extra()
    from saabcodec.kernels import load_kernels
    from saabeval.extended.filters import CHANNELS, filter_sheet

    folder, kernels = output_folder(output), load_kernels(name)
    _write_sheets(
        folder, [(f"filters-{channel}", filter_sheet(kernels, channel, coherence, density)) for channel in CHANNELS]
    )


@click.command("blocks", cls=Command)
@click.argument("stream")
@option("-o", "--output", required=True, metavar="FILE.png", help="The picture.")
@option("--frame", type=click.IntRange(0), default=0, metavar="N", help="Counted from 0.  [default: 0]")
@option("--kernels", metavar="DIR", help="The stream's kernel set, if it is neither shipped nor embedded.")
def blocks_command(stream: str, output: str, frame: int, kernels: str | None) -> None:
    """A stream's partitions, modes and transforms over one frame."""
    if not output.lower().endswith(".png"):
        raise click.UsageError(f"the picture is a PNG, which {output} would misname; end it in .png")
    require_extra()
    from saabeval.blocks import block_figure, inspect_frame
    from saabeval.report.plots import png

    refuse_overwrite([stream], [output])
    with atomic_output(output) as file:
        file.write(png(block_figure(inspect_frame(stream, frame, kernels)), photograph=True))
