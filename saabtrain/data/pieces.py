"""A bounded sample of the training pictures, for fitting priors in seconds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.frames import Frame
from saabtrain.data.augment import piece, side_at
from saabtrain.data.corpus import Corpus, tiles

PIECES = 36  # each at one QP
PIECE_SIDE, MOST_GROWTH = 256, 1.5  # see `side_at`

Pieces = Sequence[tuple[Frame, int]]  # with their QPs


def draw_pieces(corpus: Corpus, qps: Sequence[int], colour: bool, seed: int, least: int = PIECES) -> Pieces:
    """Random pieces of frames that are spread evenly over the inputs. Each QP gets as many."""
    if not corpus.training:
        raise SaabError("priors are fitted by coding pictures: give some clips or pictures")
    random, count = np.random.default_rng(seed), -(-least // len(qps)) * len(qps)
    ends = np.cumsum([0, *(part.frames for part in corpus.training)])
    numbers = (2 * np.arange(count) + 1) * ends[-1] // (2 * count)
    pieces: list[tuple[Frame, int]] = []
    for number, repeats in zip(*np.unique(numbers, return_counts=True), strict=True):
        part = int(np.searchsorted(ends, number, "right")) - 1
        found = list(tiles(_frame(corpus, part, int(number - ends[part])), colour))
        for _ in range(repeats):
            qp, tile = qps[len(pieces) % len(qps)], found[random.integers(len(found))]
            cut = piece(tile, side_at(qp, PIECE_SIDE, MOST_GROWTH), random)
            pieces.append((Frame(tuple(plane.copy() for plane in cut.planes), cut.format), qp))
    return pieces


def _frame(corpus: Corpus, part: int, number: int) -> Frame:
    whole = corpus.training[part]
    (frame,) = corpus.read(replace(whole, skip=whole.skip + number, frames=1))
    return frame
