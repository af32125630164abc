"""Samples of the 8x8 residuals that the DCT encoder leaves in the paper's set-up."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from saabcodec.hevc.predict.modes import MODE_COUNT
from saabenc.hevc.pictures import decide_picture
from saabenc.hevc.plan import Planner
from saabenc.options import Options
from saabeval import QPS
from saabeval.clips import Clip
from saabeval.running.jobs import Job, Result
from saabeval.running.runner import Runner
from saabtrain.hevc.extract import extract_blocks

SIZE = 8
AREA = SIZE * SIZE
PLANAR = 0
MODE_NAMES = {PLANAR: "planar", 1: "DC", 10: "horizontal", 26: "vertical"}
KEPT_BLOCKS = 4000  # of each mode, clip and QP


@dataclass(frozen=True)
class Residuals:
    mode_counts: np.ndarray  # of all the blocks
    blocks: dict[int, np.ndarray]  # for MODE_NAMES: (n, 64) in random order, on the scale of 8-bit samples


Samples = dict[Clip, dict[int, Residuals]]  # by clip and QP


@dataclass(frozen=True)
class ResidualJob(Job):
    clip: Clip
    qp: int

    def identity(self) -> object:
        return "residuals", self.clip.digest, self.qp

    def run(self) -> Result:
        """Each block draws a rank, and the lowest ranks stay: an even sample in bounded memory."""
        plan = Planner(Options(preset="paper", strategy="dct")).plan(self.clip.format, self.qp)
        random, counts = np.random.default_rng(self.qp), np.zeros(MODE_COUNT, int)
        kept = {mode: (np.empty(0), np.empty((0, AREA), np.int16)) for mode in MODE_NAMES}
        for frame in self.clip.frames():
            found = extract_blocks(plan, decide_picture(plan, frame), SIZE)
            counts += np.bincount(found.modes, minlength=MODE_COUNT)
            for mode, (ranks, blocks) in kept.items():
                new = found.inputs[found.modes == mode]
                ranks, blocks = np.concatenate([ranks, random.random(len(new))]), np.concatenate([blocks, new])
                lowest = np.argsort(ranks)[:KEPT_BLOCKS]
                kept[mode] = ranks[lowest], blocks[lowest]
        texts = [base64.b64encode(blocks.astype("<i2").tobytes()).decode() for _, blocks in kept.values()]
        return {"mode_counts": counts.tolist(), "blocks": texts}


def sample_residuals(clips: Sequence[Clip], runner: Runner) -> Samples:
    jobs = [ResidualJob(clip, qp) for clip in clips for qp in QPS]
    samples: Samples = {clip: {} for clip in clips}
    for job, result in zip(jobs, runner.run(jobs, "residuals"), strict=True):
        scale = np.float32(1 << (job.clip.format.bit_depth - 8))
        blocks = (np.frombuffer(base64.b64decode(text), "<i2").reshape(-1, AREA) / scale for text in result["blocks"])
        by_mode = dict(zip(MODE_NAMES, blocks, strict=True))
        samples[job.clip][job.qp] = Residuals(np.array(result["mode_counts"]), by_mode)
    return samples
