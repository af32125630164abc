"""What `--bpp` costs: `python -m saabeval.bench.sizes CLIP ...` sets it against one encoding at the QP that it finds.

The constants of `saabenc.rate` were chosen to keep these ratios low on the tuning clips.
"""

import statistics
import time
from dataclasses import replace

import click

from saabcodec import Frame, read_video
from saabcodec.io.command import Command, note
from saabenc.api import encode_frames
from saabenc.codecs import CODECS
from saabenc.encoder import CodedFrame
from saabenc.options import Options

RATES = (0.1, 0.25, 0.6, 1.5)
PROMISED_RATIO = 3


def timed(frame: Frame, options: Options) -> tuple[CodedFrame, float]:
    """The CPU seconds from when the encoder asks for the frame, so without loading its kernels."""
    starts: list[float] = []

    def stamp(given: Frame) -> Frame:
        starts.append(time.process_time())
        return given

    [coded] = encode_frames(map(stamp, [frame]), options, note=note)
    return coded, time.process_time() - starts[0]


@click.command(cls=Command)
@click.argument("clips", nargs=-1, required=True)
@click.option("--codec", type=click.Choice(list(CODECS)), default="hevc")
@click.option("--preset", default="medium")
def main(clips: tuple[str, ...], codec: str, preset: str) -> None:
    """Code the first frame of each of CLIPS to several sizes, on one thread."""
    options = Options(codec=codec, preset=preset, threads=1)
    ratios: list[float] = []
    for clip in clips:
        [frame] = read_video(clip, frames=1)
        if not ratios:
            timed(frame, replace(options, qp=51))  # loads the compiled code
        for bpp in RATES:
            coded, seconds = timed(frame, replace(options, bpp=bpp))
            ratios.append(seconds / timed(frame, replace(options, qp=round(coded.qp)))[1])
            off = 8 * len(coded.data) / frame.planes[0].size / bpp - 1
            click.echo(f"{clip}  {bpp:4} bpp  {off:+.2%}  QP {coded.qp:5.2f}  {ratios[-1]:.2f} times")
    within = sum(ratio <= PROMISED_RATIO for ratio in ratios)
    click.echo(
        f"median {statistics.median(ratios):.2f} times, at most {max(ratios):.2f}; "
        f"{within} of {len(ratios)} within {PROMISED_RATIO}"
    )


if __name__ == "__main__":
    main()
