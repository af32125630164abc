"""The saabdec command."""

import sys
import time
from contextlib import ExitStack
from typing import TYPE_CHECKING

import click

from saabcodec.errors import SaabError
from saabcodec.io.command import Command, note, option, progress
from saabcodec.io.output import STANDARD_STREAM, refuse_overwrite
from saabcodec.io.video.sequences import output_paths

if TYPE_CHECKING:
    from collections.abc import Iterator

    from saabdec.info import StreamInfo
    from saabdec.pictures import DecodedPicture


@click.command("saabdec", cls=Command)
@click.argument("stream")
@option(
    "-o",
    "--output",
    metavar="OUTPUT",
    help="The frames: .y4m, .yuv, .png, frame_%04d.png, or - for Y4M on standard output.",
)
@option("--kernels", metavar="DIR", help="The stream's kernel set, if it is neither shipped nor embedded.")
@option("--threads", type=click.IntRange(1), metavar="N", help="Frames decoded at once.  [default: all cores]")
@option("--info", is_flag=True, help="List the headers and where the bits go. Needs no -o.")
@option("-q", "--quiet", is_flag=True, help="Print no progress and no summary.")
@click.version_option(package_name="saabcodec")
def main(stream: str, output: str | None, kernels: str | None, threads: int | None, info: bool, quiet: bool) -> None:
    """Decode STREAM, which saabenc or any all-intra HEVC encoder wrote. - is standard input.

    Picture hashes are checked. Of a damaged stream, the frames before the damage are written, and the exit status is 1.
    """
    if output is None and not info:
        raise click.UsageError("give -o OUTPUT for the frames, or --info to describe the stream")
    if stream == STANDARD_STREAM and sys.stdin.isatty():
        raise click.UsageError("standard input is a terminal; pipe a stream in, or name a file")
    if output == STANDARD_STREAM and sys.stdout.isatty():
        raise click.UsageError("standard output is a terminal; pipe the frames on, or name a file")
    _check_files(stream, output, kernels)

    from saabdec.api import decode_pictures
    from saabdec.info import StreamInfo

    started, report = time.perf_counter(), StreamInfo()
    pictures = decode_pictures(sys.stdin.buffer if stream == STANDARD_STREAM else stream, kernels, threads, info)
    failure = _write(pictures, output, report, quiet)
    if info and report.frames:
        click.echo(report.describe(), err=output == STANDARD_STREAM)
    if failure:
        kept = f" ({report.frames} intact frame{'s' * (report.frames != 1)} written)" * bool(output and report.frames)
        raise SaabError(f"{'standard input' if stream == STANDARD_STREAM else stream}: {failure}{kept}")
    if not quiet and output:
        note(report.summary(time.perf_counter() - started))


def _check_files(stream: str, output: str | None, kernels: str | None) -> None:
    inputs: list = [stream]
    if kernels is not None:
        from saabcodec.kernels import kernel_files

        inputs += kernel_files(kernels)
    refuse_overwrite(inputs, output_paths(output) if output else [])


def _write(
    pictures: "Iterator[DecodedPicture]", output: str | None, report: "StreamInfo", quiet: bool
) -> SaabError | None:
    """Write the frames. An error in the stream is returned, not raised, so that the frames before it are kept."""
    from saabcodec.io.video import video_writer

    with ExitStack() as stack:
        writer = stack.enter_context(video_writer(output, note=note)) if output else None
        advance = None if quiet else stack.enter_context(progress(None))
        while True:
            try:
                picture = next(pictures)
            except StopIteration:
                return None if report.frames else SaabError("the stream marks none of its pictures for output")
            except SaabError as error:
                return error
            if writer:
                writer.write(picture.frame)
            report.add(picture)
            if advance:
                advance()
    return None
