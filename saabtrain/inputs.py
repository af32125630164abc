"""What the command and the calls both make of their arguments."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

from saabcodec.errors import SaabError
from saabcodec.io.output import PathLike
from saabcodec.kernels import KernelSet
from saabtrain.data.residuals import Residuals, as_list, has_blocks, load_residuals
from saabtrain.options import CODEC_SHAPES, Recipe


def given_residuals(given: PathLike | Residuals | Iterable[Residuals] | None) -> Sequence[Residuals] | str | None:
    """As `Run.residuals`."""
    if not isinstance(given, str | os.PathLike):
        return None if given is None else as_list(given)
    return load_residuals(given) if has_blocks(given) else os.fspath(given)


def recipe_for(
    method: Any, start: KernelSet | None, residuals: Sequence[Residuals] | str | None, options: dict[str, Any]
) -> Recipe:
    """Unless sizes are named, those of given residuals are trained, as far as the codec and the method have them."""
    recipe = Recipe.for_method(method, start, **options)
    if isinstance(residuals, str) and recipe.codec != "hevc":
        raise SaabError(f"{residuals} was kept for hevc, and may hold no whole blocks; see saabtrain.save_residuals")
    if not residuals or isinstance(residuals, str) or options.get("sizes") is not None or recipe.all_models:
        return recipe
    held, longest = {each.shape for each in residuals if not each.chroma and len(each.blocks)}, recipe.longest_side
    if not (sizes := [shape for shape in CODEC_SHAPES[recipe.codec] if shape in held and max(shape) <= longest]):
        return recipe
    leaves_paper = recipe.preset == "paper" and sizes != [(8, 8)] and options.get("preset") is None
    changes: dict[str, Any] = {**options, "sizes": sizes, **({"preset": "fast"} if leaves_paper else {})}
    return Recipe.for_method(method, start, **changes)


def priors_recipe(kernels: KernelSet, options: dict[str, Any]) -> Recipe:
    """For a run that fits priors alone. A set for hevc may get those of either codec."""
    given = {name: value for name, value in options.items() if value is not None and value is not False}
    if spare := sorted(given.keys() - {"codec", "preset", "qps", "contexts", "seed", "holdout"}):
        raise SaabError(f"fitting priors has no use for {spare[0].replace('_', '-')}; leave it out")
    if given.setdefault("codec", kernels.codec) == "hevc" != kernels.codec:
        raise SaabError(f"the set is for --codec {kernels.codec}, not hevc; leave out the codec")
    if not kernels.banks:
        raise SaabError("the set has no kernels to fit priors to")
    defaults: dict[str, Any] = {"preset": "fast", "holdout": 0}
    return Recipe.for_method("klt", **defaults | given)
