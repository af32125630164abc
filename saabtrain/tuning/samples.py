"""The blocks that the tuning scripts work on."""

from collections.abc import Callable, Iterable, Sequence

import click

from saabcodec.io.command import note
from saabcodec.kernels import KernelSet
from saabcodec.runtime.pool import default_threads
from saabtrain.data.corpus import Corpus, Part, find_files, open_corpus
from saabtrain.data.domains import Domain
from saabtrain.data.piles import Piles
from saabtrain.data.rounds import Round
from saabtrain.hevc.collect import collect
from saabtrain.options import Recipe

pictures_argument: Callable[[Callable[..., None]], Callable[..., None]] = click.argument(
    "inputs", metavar="PICTURES...", nargs=-1, required=True
)


def open_pictures(inputs: Iterable[str], holdout: float = 0.0) -> Corpus:
    return open_corpus(find_files(inputs, note), holdout, note)


def coded_blocks(parts: tuple[Part, ...], domains: Sequence[Domain], kernels: KernelSet | None = None) -> Piles:
    """The luma blocks with coefficients that `fast` chooses at the four standard QPs."""
    recipe = Recipe.for_method("rdot")
    residuals = Piles(domains, recipe.blocks)
    collect(Round(Corpus(parts, (), {}), recipe, kernels, 0), residuals, default_threads(), lambda: None)
    return residuals
