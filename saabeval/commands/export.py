"""`export`: a set's kernels for another codec."""

from pathlib import Path

import click

from saabcodec.errors import SaabError
from saabcodec.io.command import Command, note, option
from saabcodec.io.output import atomic_output, check_kernel_folder, refuse_overwrite


@click.command("export", cls=Command)
@click.argument("name", metavar="NAME|DIR")
@option("-o", "--output", required=True, metavar="FILE.h|FILE.npz", help="A C header, or NumPy's arrays.")
@option("--bits", type=click.IntRange(6, 12), default=8, metavar="N", help="Of an entry: 6 to 12.  [default: 8]")
@option("--rounded", metavar="DIR", help="Also save the set with these very integers, to measure it.")
def export_command(name: str, output: str, bits: int, rounded: str | None) -> None:
    """A set's kernels as integers, with their scale, scan and modes.

    \b
    python -m saabeval export mine -o mine.h --bits 8 --rounded mine-8
    """
    path = Path(output)
    if path.suffix.lower() not in (".h", ".npz"):
        raise click.UsageError(f"the name says what to write, and {output} says neither; end it in .h or .npz")
    from saabcodec.kernels import kernel_files, load_kernels, save_kernels
    from saabeval.kernels.c_header import c_header
    from saabeval.kernels.export import exported_banks, npz_file

    kernels = load_kernels(name)
    if not kernels.banks:
        raise SaabError(f"{name} holds models but no kernels, so there is nothing to export")
    refuse_overwrite(kernel_files(name), [output, *(check_kernel_folder(rounded) if rounded else ())])
    banks, is_header = exported_banks(kernels, bits), path.suffix.lower() == ".h"
    with atomic_output(output) as file:
        file.write(c_header(kernels, banks, bits, path.stem).encode() if is_header else npz_file(kernels, banks, bits))
        if rounded:
            save_kernels(kernels.rounded(bits=bits), rounded)
    departures = [bank.departure() for bank in banks]
    note(
        f"wrote {sum(bank.count for bank in kernels.banks)} kernels at {bits} bits to {output}; they are orthonormal "
        f"within {max(departures):.2g}, the largest entry of |A A^T - I|, in bank {departures.index(max(departures))}"
    )
