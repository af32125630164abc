"""Codes the training pictures, and collects their residuals and the statistics of their bins."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from saabcodec.entropy.contexts import CONTEXT_COUNT
from saabcodec.frames import Frame
from saabcodec.kernels import KernelSet
from saabcodec.runtime.pool import ordered_map
from saabenc.hevc.pictures import decide_picture
from saabenc.hevc.plan import Planner
from saabenc.options import Options
from saabtrain.data.augment import variant
from saabtrain.data.corpus import Corpus, luma_tiles
from saabtrain.data.extract import Blocks, extract_blocks
from saabtrain.data.residuals import Residuals
from saabtrain.options import Recipe

MAX_THREADS = 8  # each may hold 200 MB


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


def collect(
    round: Round, residuals: Residuals, supports: dict[int, int], threads: int, advance: Callable[[], None]
) -> np.ndarray:
    """Add residuals of the sizes in `supports`. Returns each context's count of 0s and 1s."""
    corpus, recipe, kernels = round.corpus, round.recipe, round.kernels
    planner = Planner(Options(preset=recipe.preset, strategy="III" if kernels else "dct", kernels=kernels))
    copies = max(recipe.augment, 1)

    def jobs() -> Iterator[Job]:
        seeds = np.random.SeedSequence([recipe.seed, round.number])
        for part in corpus.training:
            for frame in corpus.read(part):
                for tile in luma_tiles(frame):
                    for qp in recipe.qps * copies:
                        yield Job(tile, qp, part.frames * copies, np.random.default_rng(seeds.spawn(1)[0]))
                advance()

    def code(job: Job) -> tuple[Job, dict[int, Blocks], np.ndarray]:
        frame = variant(job.frame, job.random) if recipe.augment else job.frame
        plan, counts = planner.plan(frame.format, job.qp), np.zeros((CONTEXT_COUNT, 2), np.int32)
        decisions = decide_picture(plan, frame, tallies=counts)
        return job, {size: extract_blocks(plan, decisions, size, support) for size, support in supports.items()}, counts

    tallies = np.zeros((CONTEXT_COUNT, 2), np.int64)
    for job, found, counts in ordered_map(code, jobs(), min(threads, MAX_THREADS)):
        tallies += counts
        for size, blocks in found.items():
            residuals.add(size, blocks, recipe.method == "rdot", job.siblings, job.random)
    residuals.settle()
    return tallies
