"""One pass of an encoder over the training pictures, which fills the piles of residuals."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from saabcodec.frames import Frame
from saabcodec.kernels import KernelSet
from saabcodec.runtime.pool import ordered_map
from saabenc.options import Options
from saabtrain.data.augment import piece, side_at, variant, varied_piece
from saabtrain.data.blocks import BlockSource
from saabtrain.data.corpus import Corpus, tiles
from saabtrain.data.piles import Piles, Selection
from saabtrain.options import Recipe

T = TypeVar("T")
MAX_THREADS = 8  # each may hold 200 MB
MOST_GROWTH = 1.4  # of a piece's side at high QPs, where it is quick to code and has the rare, large blocks


@dataclass(frozen=True)
class Job:
    frame: Frame
    qp: int
    siblings: int  # pictures of the same input and QP
    random: np.random.Generator


@dataclass(frozen=True)
class Round:
    """One pass of the encoder over the training pictures. Each `number` has its own variants."""

    corpus: Corpus
    recipe: Recipe
    kernels: KernelSet | None
    number: int
    colour: bool = False
    max_side: int | None = None  # code only a random piece of each picture

    def jobs(self, advance: Callable[[], None]) -> Iterator[Job]:
        seeds, copies = np.random.SeedSequence([self.recipe.seed, self.number]), max(self.recipe.augment, 1)
        for part in self.corpus.training:
            for frame in self.corpus.read(part):
                for tile in tiles(frame, self.colour):
                    for qp in self.recipe.qps * copies:
                        yield Job(tile, qp, part.frames * copies, np.random.default_rng(seeds.spawn(1)[0]))
                advance()

    def picture(self, job: Job) -> Frame:
        if self.recipe.method.paced:
            return varied_piece(piece(job.frame, side_at(job.qp, most=MOST_GROWTH), job.random), job.random)
        frame = piece(job.frame, self.max_side, job.random) if self.max_side else job.frame
        return variant(frame, job.random) if self.recipe.augment else frame

    def options(self, tools: dict[str, int] | None = None) -> Options:
        strategy, recipe = "III" if self.kernels else "dct", self.recipe
        return Options(
            codec=recipe.codec, preset=recipe.preset, strategy=strategy, kernels=self.kernels, tools=tools or {}
        )

    def run(
        self,
        code: Callable[[Frame, int], tuple[BlockSource, T]],
        residuals: Piles,
        threads: int,
        advance: Callable[[], None],
    ) -> Iterator[tuple[int, T]]:
        """Add each picture's blocks. Yields its QP, and what else `code` found."""

        def work(job: Job) -> tuple[Job, Selection, T]:
            frame = self.picture(job)
            source, found = code(frame, job.qp)
            return job, residuals.select(source, job.qp, frame.format.bit_depth, self.recipe.method.competes), found

        for job, selection, found in ordered_map(work, self.jobs(advance), min(threads, MAX_THREADS)):
            for domain, rows, modes in selection:
                residuals.add(domain, rows, modes, job.siblings, job.random)
            yield job.qp, found
        residuals.settle()
