"""Fits CHROMA_WORTH of `saabenc/hevc/balance.py`: the value at which chroma's QP offsets cost LUMA_LOSS."""

from unittest.mock import patch

import click
import numpy as np

import saabenc
from saabcodec.frames import Frame
from saabcodec.io.command import Command
from saabenc.hevc import balance
from saabenc.hevc.presets import PRESET_NAMES
from saabtrain.options import STANDARD_QPS
from saabtrain.tuning.curves import mean_bd_rates, rd_point
from saabtrain.tuning.samples import open_pictures, pictures_argument

LUMA_LOSS = 0.3  # of BD-rate, in percent
FACTORS = (1 / 1.2, 1.0, 1.2)  # on the present value


def _curves(frames: list[Frame], preset: str, balances: bool) -> np.ndarray:
    tools = {"chroma_balance": balances}
    options = [saabenc.Options(qp=qp, preset=preset, hash="none", tools=tools) for qp in STANDARD_QPS]
    return np.array([list(map(rd_point, saabenc.encode_frames(frames, each))) for each in options]).swapaxes(0, 1)


@click.command("python -m saabtrain.tuning.balance", cls=Command, help=__doc__)
@pictures_argument
@click.option("--preset", type=click.Choice(PRESET_NAMES), default="slow")
def main(inputs: tuple[str, ...], preset: str) -> None:
    corpus = open_pictures(inputs)
    firsts = (next(corpus.read(part)) for part in corpus.training)
    if not (frames := [frame for frame in firsts if frame.format.chroma == "420"]):
        raise click.UsageError("only 4:2:0 pictures get offsets, so give 4:2:0 clips")
    plain, values, losses = _curves(frames, preset, False), balance.CHROMA_WORTH * np.array(FACTORS), []
    for value in values:
        with patch.object(balance, "CHROMA_WORTH", float(value)):
            luma, colour = mean_bd_rates(plain, _curves(frames, preset, True))
        click.echo(f"  {value:.3f}: Y {luma:+.2f}%, YUV {colour:+.2f}%")
        losses.append(luma)
    click.echo(f"CHROMA_WORTH = {np.interp(LUMA_LOSS, np.maximum.accumulate(losses), values):.3f}")


if __name__ == "__main__":
    main()
