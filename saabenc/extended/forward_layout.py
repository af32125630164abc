"""A set's matrices as the search reads them: by columns for a forward transform, and as sheets for ranking."""

from dataclasses import dataclass

import numpy as np

from saabcodec.common.layout import laid_out
from saabcodec.extended.models import Models
from saabcodec.extended.transform.products import as_columns, joined
from saabcodec.extended.transform.recipes import Recipe
from saabcodec.native import interpreted, ndarray
from saabenc.extended.search.byte_sheets import byte_sheets, sheet_words
from saabenc.search.sheets import MIN_SHEET, SHEET, kernel_sheets

_SAMPLED_ENTRIES = 4096  # they tell the matrices from those that another release makes of the set


@dataclass(frozen=True)
class ForwardLayout:
    """As the fields of `Settings`."""

    columns: np.ndarray
    sheets: np.ndarray
    sheet_starts: np.ndarray


def forward_layout(models: Models) -> ForwardLayout:
    """Making it takes longer than coding a small picture, so that of a shipped or a large set is cached."""
    recipes, matrices = models.table.recipes, ndarray(models.table.transforms.matrices)
    sizes = np.array(list(map(_sheet_size, recipes)), np.int64)
    split, sample = len(matrices), matrices[:: len(matrices) // _SAMPLED_ENTRIES | 1].copy()
    how = models.strategy, models.only_kernel, sample, _lay_out
    whole = laid_out(models.kernels, how, split + int(sizes.sum()), lambda: _lay_out(recipes))
    return ForwardLayout(whole[:split], whole[split:], np.where(sizes, sizes.cumsum() - sizes, -1))


def _sheet_size(recipe: Recipe) -> int:
    if recipe.matrices is None or recipe.count < MIN_SHEET:
        return 0
    count, rows, support = recipe.matrices.shape
    return -(-count // SHEET) * (
        SHEET * rows * support if recipe.is_reduced else interpreted(sheet_words)(rows, support)
    )


def _lay_out(recipes: list[Recipe]) -> np.ndarray:
    stacks = [(recipe, recipe.matrices) for recipe in recipes if recipe.matrices is not None]
    pieces = [as_columns(stack) for _, stack in stacks]
    pieces += [
        (kernel_sheets if each.is_reduced else byte_sheets)(stack) for each, stack in stacks if _sheet_size(each)
    ]
    return ndarray(joined(pieces))
