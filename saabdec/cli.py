"""The saabdec command."""

import sys
import time
from contextlib import ExitStack
from dataclasses import dataclass
from typing import TYPE_CHECKING

import click

from saabcodec.errors import SaabError
from saabcodec.io.command import Command, note, option, progress
from saabcodec.io.output import STANDARD_STREAM, refuse_overwrite
from saabcodec.io.video.sequences import output_paths
from saabcodec.limits import MAX_BIT_DEPTH, MIN_BIT_DEPTH
from saabcodec.runtime.startup import defer_collection

if TYPE_CHECKING:
    from collections.abc import Iterator

    from saabdec.info import StreamInfo
    from saabdec.pictures import DecodedPicture


@dataclass(frozen=True)
class Outputs:
    """The files to write."""

    frames: str | None
    depth: int | None  # of the frames
    blocks: str | None


@click.command("saabdec", cls=Command)
@click.argument("stream")
@option(
    "-o",
    "--output",
    metavar="OUTPUT",
    help="The frames: .y4m, .yuv, .png, frame_%04d.png, or - for Y4M on standard output.",
)
@option(
    "--output-depth",
    type=click.IntRange(MIN_BIT_DEPTH, MAX_BIT_DEPTH),
    metavar="N",
    help="Shift or round the frames to N bits.  [default: the stream's; of an extended one, its input's]",
)
@option(
    "--blocks",
    metavar="FILE",
    help="A row for each transform block: .csv, or .npz with levels, prediction and residual. Needs no -o.",
)
@option("--kernels", metavar="DIR", help="The stream's kernel set, if it is neither shipped nor embedded.")
@option("--threads", type=click.IntRange(1), metavar="N", help="Frames decoded at once.  [default: all cores]")
@option("--info", is_flag=True, help="List the headers and where the bits go. Needs no -o.")
@option("-q", "--quiet", is_flag=True, help="Print no progress and no summary.")
@click.version_option(package_name="saabcodec")
def main(
    stream: str,
    output: str | None,
    output_depth: int | None,
    blocks: str | None,
    kernels: str | None,
    threads: int | None,
    info: bool,
    quiet: bool,
) -> None:
    """Decode STREAM, which saabenc or any all-intra HEVC encoder wrote. - is standard input.

    Picture hashes are checked. Of a damaged stream, the frames before the damage are written, and the exit status is 1.
    """
    defer_collection()
    outputs = Outputs(output, output_depth, blocks)
    _check_usage(stream, outputs, info)
    _check_files(stream, outputs, kernels)

    from saabdec.api import decode_pictures
    from saabdec.info import StreamInfo

    started, report = time.perf_counter(), StreamInfo()
    source, name = (sys.stdin.buffer, "standard input") if stream == STANDARD_STREAM else (stream, stream)
    pictures = decode_pictures(source, kernels, threads, info or bool(blocks), deep=info or bool(output_depth))
    failure = _write(pictures, name, outputs, report, quiet)
    if info:
        click.echo(report.describe(), err=STANDARD_STREAM in (output, blocks))
    if failure:
        kept = f" ({report.frames} intact frame{'s' * (report.frames != 1)} written)" * bool(output or blocks)
        raise SaabError(f"{name}: {failure}{kept}")
    if not quiet and (output or blocks):
        depth = f", written at {output_depth} bits" * bool(output_depth)
        note(report.summary(time.perf_counter() - started) + depth)


def _check_usage(stream: str, outputs: Outputs, info: bool) -> None:
    if not (outputs.frames or outputs.blocks or info):
        raise click.UsageError("give -o OUTPUT for the frames, or --info or --blocks FILE to describe the stream")
    if outputs.depth and not outputs.frames:
        raise click.UsageError("--output-depth is that of the frames; give -o OUTPUT for them")
    if outputs.blocks and outputs.blocks != STANDARD_STREAM and not outputs.blocks.lower().endswith((".csv", ".npz")):
        raise click.UsageError(f"--blocks {outputs.blocks}: end the name in .csv or .npz, or give - to print the CSV")
    if stream == STANDARD_STREAM and sys.stdin.isatty():
        raise click.UsageError("standard input is a terminal; pipe a stream in, or name a file")
    if outputs.frames == STANDARD_STREAM and sys.stdout.isatty():
        raise click.UsageError("standard output is a terminal; pipe the frames on, or name a file")


def _check_files(stream: str, outputs: Outputs, kernels: str | None) -> None:
    inputs: list = [stream]
    if kernels is not None:
        from saabcodec.kernels import kernel_files

        inputs += kernel_files(kernels)
    refuse_overwrite(inputs, [*output_paths(outputs.frames), outputs.blocks])


def _write(
    pictures: "Iterator[DecodedPicture]", name: str, outputs: Outputs, report: "StreamInfo", quiet: bool
) -> SaabError | None:
    """An error in the stream after its first frame is returned, not raised, so that the outputs are kept."""
    with ExitStack() as stack:
        writer = write_blocks = None
        if outputs.frames:
            from saabcodec.io.video import video_writer

            writer = stack.enter_context(video_writer(outputs.frames, note=note))
        if outputs.blocks:
            from saabdec.block_files import block_writer

            write_blocks = stack.enter_context(block_writer(outputs.blocks, note))
        advance = stack.enter_context(progress(None, hidden=quiet))
        while not isinstance(picture := _next_or_error(pictures), SaabError | None):
            if writer:
                writer.write(picture.frame_at(outputs.depth))
            if write_blocks:
                write_blocks(picture.placed_blocks())
            report.add(picture)
            advance()
        if not report.frames:
            raise SaabError(f"{name}: {picture or 'the stream marks none of its pictures for output'}")
    return picture


def _next_or_error(pictures: "Iterator[DecodedPicture]") -> "DecodedPicture | SaabError | None":
    try:
        return next(pictures, None)
    except SaabError as error:
        return error
