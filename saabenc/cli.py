"""The saabenc command."""

import sys
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import click

from saabcodec.common.strategies import STRATEGIES
from saabcodec.errors import SaabError
from saabcodec.io.command import note, option, progress
from saabcodec.io.output import STANDARD_STREAM, atomic_output, refuse_overwrite
from saabcodec.io.video.options import READING_OPTIONS, reading_options
from saabcodec.io.video.sequences import CLIP_SUFFIXES, is_numbered, is_picture, output_paths
from saabcodec.limits import MAX_BIT_DEPTH, MAX_QP, MIN_BIT_DEPTH
from saabcodec.psnr import DEFAULT_PEAK, PEAK_HELP, PEAKS
from saabcodec.runtime.startup import defer_collection
from saabenc.codecs import CODECS
from saabenc.options import HASHES, PRESET_NAMES, TOOLS, Options
from saabenc.summary import Summary
from saabenc.tool_options import CommandWithTools, tool_options

if TYPE_CHECKING:
    from saabcodec.io.video import Video

REPORTED_OPTIONS = (
    *("codec", "qp", "bpp", "bitrate", "qp_map", "internal_depth", "preset", "strategy"),
    *("kernels", "only_kernel", "embed_kernels", "hash", "wavefronts"),
)
CONTAINER_SUFFIXES = (".mp4", ".mov", ".mkv", ".heic", ".heif")


@dataclass(frozen=True)
class Outputs:
    """The files to write, and the peak of the summary's PSNR."""

    stream: str
    recon: str | None
    report: str | None
    psnr_peak: str


@click.command("saabenc", cls=CommandWithTools)
@click.argument("source", metavar="INPUT")
@option("-o", "--output", required=True, metavar="STREAM", group="Output", help="The coded stream.")
@option("--recon", metavar="FILE", group="Output", help="Also write the decoded frames: .y4m, .yuv, .png...")
@option("--json", "report", metavar="FILE", group="Output", help="Also write the summary as JSON.")
@option(
    "--psnr-peak", type=click.Choice(PEAKS), default=DEFAULT_PEAK, show_default=True, group="Output", help=PEAK_HELP
)
@option(
    "--hash",
    type=click.Choice(HASHES),
    default="md5",
    show_default=True,
    group="Output",
    help="A hash of each picture, for the decoder to check.",
)
@option("-q", "--quiet", is_flag=True, group="Output", help="Print no progress and no summary.")
@option(
    "--codec",
    type=click.Choice(list(CODECS)),
    default="hevc",
    show_default=True,
    group="Coding",
    help="hevc changes nothing of HEVC but the transform. extended has stronger tools around it.",
)
@option(
    "--qp",
    type=click.IntRange(0, MAX_QP),
    default=32,
    show_default=True,
    metavar="N",
    group="Coding",
    help="The quantiser: lower is better and bigger.",
)
@option(
    "--bpp",
    type=float,
    metavar="B",
    group="Coding",
    help="In place of --qp: each picture takes B bits a pixel, or at most 2% less.",
)
@option("--bitrate", type=float, metavar="KBPS", group="Coding", help="Likewise, in kbit/s at the input's frame rate.")
@option(
    "--qp-map",
    metavar="FILE",
    group="Coding",
    help="QP offsets, one for each 16x16 luma block: .npy, or text with a line for each row.",
)
@option(
    "--internal-depth",
    type=click.IntRange(MIN_BIT_DEPTH, MAX_BIT_DEPTH),
    metavar="N",
    group="Coding",
    help="Code at N bits a sample.  [default: the input's; under extended 12]",
)
@option(
    "--preset",
    type=click.Choice(list(PRESET_NAMES)),
    default="medium",
    show_default=True,
    group="Coding",
    help="Time against size. Only hevc has ultrafast and paper, the paper's fixed 8x8 set-up.",
)
@option(
    "--threads",
    type=click.IntRange(1),
    metavar="N",
    group="Coding",
    help="Never changes the stream.  [default: all cores]",
)
@option(
    "--wavefronts",
    is_flag=True,
    group="Coding",
    help="Let threads share one picture, for a few more bits. extended always does.",
)
@option(
    "--strategy",
    type=click.Choice(list(STRATEGIES)),
    default="III",
    show_default=True,
    group="Learned transforms",
    help="dct uses no learned transform, and under hevc is plain HEVC. I fixes the transform by intra mode, "
    "II chooses it by RD cost for most modes, III for all. Only saabdec decodes I, II and III.",
)
@option(
    "--kernels",
    metavar="NAME|DIR",
    group="Learned transforms",
    help="default, paper, mts, or a folder that saabtrain wrote.  [default: the preset's]",
)
@option(
    "--only-kernel",
    type=click.IntRange(0),
    metavar="K",
    group="Learned transforms",
    help="Kernel K replaces the DCT for its own modes, and no other is used.",
)
@option(
    "--embed-kernels",
    is_flag=True,
    group="Learned transforms",
    help="Carry the kernels in the stream, so that it decodes without them.",
)
@reading_options
@tool_options
@click.version_option(package_name="saabcodec", prog_name="saabenc")
def main(source: str, output: str, recon: str | None, report: str | None, quiet: bool, **given: Any) -> None:
    """Encode INPUT as intra frames with learned transforms.

    INPUT is Y4M, raw YUV, a picture, or pictures: a folder, frame_%04d.png or 'frame_*.png'.
    A file named - is standard input or output.

    \b
    saabenc clip.y4m -o clip.saab --qp 27
    saabenc Clip_1920x1080_50.yuv -o clip.hevc --strategy dct
    ffmpeg -i clip.mp4 -f yuv4mpegpipe - | saabenc - -o clip.saab
    """
    defer_collection()
    reading = {name: given.pop(name) for name in READING_OPTIONS}
    outputs = Outputs(output, recon, report, given.pop("psnr_peak"))
    tools = {name: value for name in TOOLS if (value := given.pop(name)) is not None}
    has_qp = click.get_current_context().get_parameter_source("qp") is not click.core.ParameterSource.DEFAULT
    if has_qp and (given["bpp"] or given["bitrate"]):
        raise click.UsageError("--bpp and --bitrate choose the QP themselves; drop --qp")
    try:
        options = Options(tools=tools, **{name: value for name, value in given.items() if name != "qp_map"})
    except SaabError as error:
        raise click.UsageError(str(error)) from None
    options = replace(options, qp_map=given["qp_map"])  # a bad file is no usage error

    from saabcodec.io.video import open_video
    from saabcodec.kernels import kernel_files

    with open_video(source, note=note, **reading) as video:
        kernels = kernel_files(given["kernels"]) if given["kernels"] else []
        refuse_overwrite([source, *video.paths, *kernels, given["qp_map"]], [output, *output_paths(recon), report])
        _check_stream_name(output)
        _check_recon_name(recon, video.count)
        settings = {name: given[name] for name in REPORTED_OPTIONS} | {"tools": tools}
        if options.bpp or options.bitrate:
            settings["qp"] = None
        summary = _encode(video, options, outputs, {"input": source, "options": settings}, quiet)
    if not quiet:
        click.echo(summary.text(), err=True)


def _check_stream_name(output: str) -> None:
    if output == STANDARD_STREAM and sys.stdout.isatty():
        raise SaabError("standard output is a terminal; pipe it, or give -o a file name")
    if is_picture(output) or output.lower().endswith(CLIP_SUFFIXES + CONTAINER_SUFFIXES):
        raise SaabError(f"the output is a bare coded stream, which {output} would misname; end it in .saab or .hevc")


def _check_recon_name(recon: str | None, count: int | None) -> None:
    """Fail now, rather than after coding the second frame."""
    if recon and count and count > 1 and is_picture(recon) and not is_numbered(recon):
        raise SaabError(f"{recon} can hold only one of the {count} frames; number the pictures, as in frame_%04d.png")


def _encode(video: "Video", options: Options, outputs: Outputs, heading: dict[str, Any], quiet: bool) -> Summary:
    """Open every output before the first frame is coded, and keep them only if all went well."""
    from saabcodec.io.video import video_writer

    with ExitStack() as stack:
        stream = stack.enter_context(atomic_output(outputs.stream))
        recon = stack.enter_context(video_writer(outputs.recon, note=note)) if outputs.recon else None
        report = stack.enter_context(atomic_output(outputs.report)) if outputs.report else None
        advance = stack.enter_context(progress(video.count, hidden=quiet))

        from saabenc.api import encode_frames

        summary = Summary(video.format, options, per_frame=report is not None, peak=outputs.psnr_peak)
        for coded in encode_frames(video, options, note=lambda text: note(f"warning: {text}")):
            stream.write(coded.data)
            stream.flush()
            if recon:
                recon.write(coded.recon)
            summary.add(coded)
            advance()
        if report:
            import json

            report.write(json.dumps(heading | summary.report(), indent=2).encode() + b"\n")
    return summary
