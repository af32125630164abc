"""Measures when an RGB picture does better with its own principal axis than with grey as the first colour axis.

For the middle of each picture it prints the saving that the encoder expects, and the real BD-rate in RGB PSNR.
TINT_SAVING of saabenc/extended/colour.py belongs where the mean BD-rate is lowest.
"""

from unittest import mock

import click
import numpy as np

import saabenc
from saabcodec.frames import Frame
from saabcodec.io.command import Command, note
from saabenc.extended import colour
from saabtrain.data.corpus import cropped, find_files, open_corpus
from saabtrain.holdout import rate_change
from saabtrain.options import STANDARD_QPS
from saabtrain.tuning.samples import pictures_argument

SIDE = 256
THRESHOLDS = (0.0, 0.01, 0.02, 0.03, 0.05, 0.1)


def _middle(frame: Frame) -> Frame:
    width, height = min(frame.format.width, SIDE), min(frame.format.height, SIDE)
    return cropped(frame, (frame.format.width - width) // 2, (frame.format.height - height) // 2, width, height)


def _curve(frame: Frame, threshold: float) -> np.ndarray:
    options = (saabenc.Options(codec="extended", preset="fast", qp=qp, hash="none", threads=1) for qp in STANDARD_QPS)
    with mock.patch.object(colour, "TINT_SAVING", threshold):
        coded = [next(saabenc.encode_frames(frame, each)) for each in options]
    return np.array([(len(each.data), sum(each.squared_error)) for each in coded])


@click.command("python -m saabtrain.tuning.colour", cls=Command, help=__doc__)
@pictures_argument
def main(inputs: tuple[str, ...]) -> None:
    corpus, found = open_corpus(find_files(inputs, note), 0, note, pix_fmt="gbrp"), []
    for frame in (_middle(next(corpus.read(part))) for part in corpus.training):
        saving = float(np.mean([colour.candidate_axes(frame, qp)[2] for qp in STANDARD_QPS]))
        if saving > 0 and (change := rate_change(_curve(frame, np.inf), _curve(frame, -np.inf))) is not None:
            found.append((saving, change))
    for saving, change in sorted(found):
        click.echo(f"expected to save {saving:.1%}: {change:+.2f}%")
    for threshold in THRESHOLDS:
        mean = sum(change for saving, change in found if saving > threshold) / len(corpus.training)
        click.echo(f"TINT_SAVING = {threshold}: {mean:+.2f}%")


if __name__ == "__main__":
    main()
