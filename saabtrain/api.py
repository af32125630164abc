"""Training from Python. docs/api.md describes the functions."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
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
from saabcodec.runtime.pool import default_threads
from saabtrain import codecs
from saabtrain.data.corpus import find_files, open_corpus
from saabtrain.data.domains import Domain
from saabtrain.data.exchange import from_piles
from saabtrain.data.piles import Piles
from saabtrain.data.residuals import Residuals
from saabtrain.data.rounds import Round
from saabtrain.inputs import given_residuals, priors_recipe, recipe_for
from saabtrain.options import STANDARD_QPS, Recipe
from saabtrain.run import Run

Inputs = PathLike | Frame | Iterable[PathLike | Frame]


def collect_residuals(
    inputs: Inputs,
    size: int | tuple[int, int] = 8,
    qps: Iterable[int] = STANDARD_QPS,
    *,
    codec: str | None = None,
    chroma: bool = False,
    preset: str = "fast",
    kernels: KernelSet | PathLike | None = None,
    augment: int = 0,
    blocks: int = 20_000,
    seed: int = 0,
    threads: int | None = None,
    note: Note = warn,
) -> Residuals:
    """The upright blocks of one size, or (width, height), that the encoder chooses with the DCT or with `kernels`.

    At most `blocks` are kept of each mode and QP, drawn evenly over the inputs. The codec is hevc, or the kernels'.
    """
    in_loop = _kernel_set(kernels)
    settings: dict[str, Any] = {"qps": qps, "preset": preset, "augment": augment, "blocks": blocks, "seed": seed}
    recipe = Recipe.for_method("klt", codec=codec or (in_loop and in_loop.codec), sizes=[size], **settings)
    run = Run(open_corpus(_sources(inputs, note), 0, note), recipe, _threads(threads), note, quiet=True)
    trainer, piles = codecs.trainer_for(run), []
    domain = replace(Domain.whole(trainer.geometry, recipe.shapes[0], bool(chroma)), keeps_origin=True)
    for number, qp in enumerate(recipe.qps):
        piles.append(Piles([domain], recipe.blocks))
        trainer.code_round(Round(run.corpus, replace(recipe, qps=(qp,)), in_loop, number, domain.chroma), piles[-1])
    return from_piles(piles, domain)


def train(
    inputs: Inputs = (),
    method: str | Callable[[np.ndarray], Any] | None = None,
    *,
    init: KernelSet | PathLike | None = None,
    residuals: PathLike | Residuals | Iterable[Residuals] | None = None,
    keep_residuals: PathLike | None = None,
    threads: int | None = None,
    quiet: bool = True,
    note: Note = warn,
    **options: Any,
) -> KernelSet:
    """Train as the command does, and return the set. `options` are the command's, as `sizes=(8, 16)`.

    A `method` of your own gets the upright blocks (n, H, W) of each shape and group of modes. It returns orthonormal
    rows (k, R, H*W), or the pair (columns (k, H, H), rows (k, W, W)).
    `groups=[[0], [1], range(2, 35)]` says which modes share kernels.
    """
    reading = _reading(options)
    start, first = _kernel_set(init), given_residuals(residuals)
    recipe = recipe_for(method, start, first, options)
    sources = _sources(inputs, note, may_be_empty=residuals is not None)
    read = [source for source in sources if isinstance(source, Path)]
    read += [] if init is None or isinstance(init, KernelSet) else kernel_files(init)
    refuse_overwrite([*read, residuals if isinstance(residuals, str | os.PathLike) else None], [keep_residuals])
    corpus = open_corpus(sources, recipe.holdout, note, **reading)
    with ExitStack() as stack:
        kept = stack.enter_context(atomic_output(keep_residuals)) if keep_residuals else None
        return codecs.train(Run(corpus, recipe, _threads(threads), note, quiet, start, first, kept))


def fit_priors(
    kernels: KernelSet | PathLike,
    inputs: Inputs,
    *,
    threads: int | None = None,
    quiet: bool = True,
    note: Note = warn,
    **options: Any,
) -> KernelSet:
    """The same kernels, with the priors of their syntax fitted by coding pieces of the inputs."""
    reading, given = _reading(options), _kernel_set(kernels)
    assert given is not None
    recipe = priors_recipe(given, options)
    corpus = open_corpus(_sources(inputs, note), recipe.holdout, note, **reading)
    return codecs.fit_priors(Run(corpus, recipe, _threads(threads), note, quiet), given)


def _reading(options: dict[str, Any]) -> dict[str, Any]:
    """Take out those of `open_video`."""
    reading = {name: options.pop(name) for name in READING_OPTIONS if name in options}
    if isinstance(reading.get("size"), Integral):
        raise SaabError(f"size is that of raw video, as '416x240'; for the block size, say sizes=({reading['size']},)")
    return reading


def _kernel_set(given: KernelSet | PathLike | None) -> KernelSet | None:
    if given is None:
        return None
    if not isinstance(given, KernelSet | str | os.PathLike):
        raise SaabError(f"kernels are a KernelSet, a name or a folder, not {type(given).__name__}")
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
