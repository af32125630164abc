"""Training from Python. docs/api.md describes both functions."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.frames import Frame, owned_copy
from saabcodec.io.output import STANDARD_STREAM, PathLike, atomic_output, refuse_overwrite
from saabcodec.io.video.options import READING_OPTIONS
from saabcodec.io.video.source import Note, warn
from saabcodec.kernels import KernelSet, kernel_files, load_kernels
from saabcodec.limits import INTRA_MODES
from saabcodec.runtime.pool import default_threads
from saabtrain import codecs
from saabtrain.data.corpus import find_files, open_corpus
from saabtrain.data.domains import Domain
from saabtrain.data.residuals import Residuals
from saabtrain.hevc.collect import Round, collect
from saabtrain.options import STANDARD_QPS, Recipe
from saabtrain.run import Run

Inputs = PathLike | Frame | Iterable[PathLike | Frame]


@dataclass(frozen=True, eq=False)
class Collected:
    """Residual blocks, by QP and then by mode."""

    blocks: np.ndarray  # float32 (n, N, N): source minus prediction, in sample values
    modes: np.ndarray  # (n,) intra modes
    qps: np.ndarray  # (n,)


def collect_residuals(
    inputs: Inputs,
    size: int = 8,
    qps: Iterable[int] = STANDARD_QPS,
    *,
    chroma: bool = False,
    preset: str = "fast",
    kernels: KernelSet | PathLike | None = None,
    augment: int = 0,
    blocks: int = 20_000,
    seed: int = 0,
    threads: int | None = None,
    note: Note = warn,
) -> Collected:
    """The `size` x `size` blocks that the encoder chooses, with the DCT or with `kernels`.

    At most `blocks` are kept of each mode and QP, drawn evenly over the inputs.
    """
    recipe = Recipe.for_method("klt", sizes=(size,), qps=qps, preset=preset, augment=augment, blocks=blocks, seed=seed)
    corpus, domain = open_corpus(_sources(inputs, note), 0, note), Domain(int(size), bool(chroma), int(size) ** 2)
    in_loop, piles = _kernel_set(kernels), []
    for number, qp in enumerate(recipe.qps):
        kept = Residuals([domain], recipe.blocks)
        round = Round(corpus, replace(recipe, qps=(qp,)), in_loop, number, domain.chroma)
        collect(round, kept, _threads(threads), lambda: None)
        piles += [(kept.rows(domain, [mode])["inputs"], mode, qp) for mode in range(INTRA_MODES)]
    samples, modes, pile_qps = zip(*piles, strict=True)
    counts, joined = list(map(len, samples)), np.concatenate(samples, dtype=np.float32)
    return Collected(joined.reshape(-1, size, size), np.repeat(modes, counts), np.repeat(pile_qps, counts))


def train(
    inputs: Inputs = (),
    method: str | Callable[[np.ndarray], Any] | None = None,
    *,
    init: KernelSet | PathLike | None = None,
    residuals: PathLike | None = None,
    keep_residuals: PathLike | None = None,
    threads: int | None = None,
    quiet: bool = True,
    note: Note = warn,
    **options: Any,
) -> KernelSet:
    """Train as the command does, and return the set. `options` are the command's, as `sizes=(8, 16)`.

    A `method` of your own gets the blocks (n, N, N) of each group of modes, and returns orthonormal rows (n, R, N*N).
    `groups=[[0], [1], range(2, 35)]` says which modes share kernels.
    """
    reading = {name: options.pop(name) for name in READING_OPTIONS if name in options}
    if isinstance(reading.get("size"), Integral):
        raise SaabError(f"size is that of raw video, as '416x240'; for the block size, say sizes=({reading['size']},)")
    start = _kernel_set(init)
    recipe = Recipe.for_method(method, start, **options)
    sources = _sources(inputs, note, may_be_empty=residuals is not None)
    read = [source for source in sources if isinstance(source, Path)]
    read += [] if init is None or isinstance(init, KernelSet) else kernel_files(init)
    refuse_overwrite([*read, residuals], [keep_residuals])
    corpus = open_corpus(sources, recipe.holdout, note, **reading)
    with ExitStack() as stack:
        kept = stack.enter_context(atomic_output(keep_residuals)) if keep_residuals else None
        first = None if residuals is None else os.fspath(residuals)
        return codecs.train(Run(corpus, recipe, _threads(threads), note, quiet, start, first, kept))


def _kernel_set(given: KernelSet | PathLike | None) -> KernelSet | None:
    if given is None:
        return None
    return (given if isinstance(given, KernelSet) else load_kernels(given)).frozen()


def _threads(threads: int | None) -> int:
    if threads is not None and (not isinstance(threads, Integral) or threads < 1):
        raise SaabError(f"threads must be 1 or more, not {threads!r}")
    return threads or default_threads()


def _sources(inputs: Inputs, note: Note, may_be_empty: bool = False) -> list[Path | Frame]:
    is_many = isinstance(inputs, Iterable) and not isinstance(inputs, str | bytes | np.ndarray)
    items: Any = inputs if is_many else [inputs]
    sources = [source for item in items for source in _expanded(item, note)]
    if not sources and not may_be_empty:
        raise SaabError("there is nothing to train on; give clips, pictures, folders or frames")
    return sources


def _expanded(item: object, note: Note) -> Iterator[Path | Frame]:
    """A frame is copied at once, since its owner may go on to reuse the arrays."""
    if isinstance(item, Frame):
        item.check_range()
        yield owned_copy(item)
    elif not isinstance(item, str | os.PathLike):
        raise SaabError(f"inputs are paths or Frames, not {type(item).__name__}; see saabcodec.Frame")
    elif item == STANDARD_STREAM:
        raise SaabError("training reads its input several times; give read_video('-') for standard input")
    else:
        yield from find_files([item], note)
