"""Codes the training pictures, and collects their residuals and the statistics of their bins."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from saabcodec.frames import Frame
from saabcodec.hevc.entropy.contexts import CONTEXT_COUNT
from saabcodec.kernels import KernelSet
from saabcodec.limits import MAX_KERNELS_PER_BANK
from saabcodec.runtime.pool import ordered_map
from saabenc.hevc.pictures import decide_picture
from saabenc.hevc.plan import Planner
from saabenc.options import Options
from saabtrain.data.augment import piece, side_at, variant, varied_piece
from saabtrain.data.corpus import Corpus, tiles
from saabtrain.data.residuals import Residuals
from saabtrain.hevc.extract import extract_blocks
from saabtrain.options import Recipe

MAX_THREADS = 8  # each may hold 200 MB
MOST_GROWTH = 1.4  # of a piece's side at high QPs, where it is quick to code and has the rare, large blocks

Tallies = dict[int, np.ndarray]  # by QP: each context's count of 0s and 1s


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


def collect(round: Round, residuals: Residuals, threads: int, advance: Callable[[], None]) -> Tallies:
    """Add blocks for each of the residuals' domains."""
    recipe, kernels = round.recipe, round.kernels
    tools = {"max_kernels": MAX_KERNELS_PER_BANK} if recipe.method.paced else {}
    planner = Planner(Options(preset=recipe.preset, strategy="III" if kernels else "dct", kernels=kernels, tools=tools))

    def code(job: Job) -> tuple[Job, list[tuple[np.ndarray, np.ndarray]], np.ndarray]:
        frame, found = round.picture(job), []
        plan, counts = planner.plan(frame.format, job.qp), np.zeros((CONTEXT_COUNT, 2), np.int32)
        decisions = decide_picture(plan, frame, tallies=counts)
        for domain in residuals.domains:
            blocks = extract_blocks(plan, decisions, domain.size, domain.chroma)
            wanted = blocks.is_coded | (not recipe.method.competes)
            found.append((domain.rows(blocks, wanted, frame.format.bit_depth), blocks.modes[wanted]))
        return job, found, counts

    tallies = {qp: np.zeros((CONTEXT_COUNT, 2), np.int64) for qp in recipe.qps}
    for job, found, counts in ordered_map(code, round.jobs(advance), min(threads, MAX_THREADS)):
        tallies[job.qp] += counts
        for domain, (rows, modes) in zip(residuals.domains, found, strict=True):
            residuals.add(domain, rows, modes, job.siblings, job.random)
    residuals.settle()
    return tallies
