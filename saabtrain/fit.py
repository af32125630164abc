"""From collected residuals to banks, by any of the methods."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from saabcodec.kernels import Bank, KernelSet, to_integer
from saabcodec.runtime.pool import ordered_map
from saabtrain.data.domains import Domain
from saabtrain.data.groups import Group
from saabtrain.data.piles import Piles, group_rows
from saabtrain.methods.rdot import FIRST_KERNELS
from saabtrain.methods.task import Task
from saabtrain.options import Recipe, Shape

MAX_THREADS = 4  # each may hold 400 MB

# In blocks for each row of each kernel:
BLOCKS_PER_ROW = 8  # with fewer, a kernel does not beat the DCT on other blocks
FREE_BLOCKS_PER_ROW = 50  # with fewer, kernels stay near given ones even if those are of another build
RICH_BLOCKS_PER_ROW = 100  # with fewer, more candidates than have contexts do not pay
AMPLE_BLOCKS_PER_ROW = 150  # up to this, a group borrows
MAX_BLOCKS_PER_ROW = 300  # more would only cost time
MIN_KERNEL_ROWS = 512  # what a small bank counts as, for that
MAX_BORROWED = 2  # from each source, for each block of the group's own
# A paced method spends its bytes where the blocks are. For n kernels, the sides of a run's blocks must add up to n^2
# times this for each row, in luma and in chroma. These bring the set of `make default-kernels` to just under 8 MB.
KERNEL_PRICES = (30, 240)


@dataclass(frozen=True)
class Fitting:
    """A method that resumes goes on from `latest`, and stays near `given`, the set that the user started from."""

    residuals: Piles
    recipe: Recipe
    latest: KernelSet | None
    given: KernelSet | None
    round: int = 0

    def jobs(self) -> list[tuple[Domain, Group]]:
        """In the order of the files. A shape of which chroma had no block gets no chroma banks."""
        fitted = (domain for domain in self.residuals.domains if not domain.keeps_origin)
        domains = [domain for domain in fitted if not domain.chroma or self.residuals.has(domain)]
        own = tuple(Group(modes, modes) for modes in self.recipe.groups or ())
        return [(domain, group) for domain in domains for group in own or domain.geometry.groups(self.recipe, domain)]


def fit_banks(fitting: Fitting, threads: int, advance: Callable[[], None]) -> tuple[Bank, ...]:
    """The user's own function is called on the user's own thread."""
    banks, threads = [], 1 if fitting.recipe.method.function else min(threads, MAX_THREADS)
    for bank in ordered_map(lambda job: _fit_bank(fitting, *job), fitting.jobs(), threads):
        banks += [bank] if bank else []
        advance()
    return tuple(banks)


def blocks_for_a_kernel(bank: Bank) -> int:
    return BLOCKS_PER_ROW * (bank.size if bank.kind == "separable" else bank.kept)


def _fit_bank(fitting: Fitting, domain: Domain, group: Group) -> Bank | None:
    recipe, method = fitting.recipe, fitting.recipe.method
    rows = group_rows(fitting.residuals, domain, group, recipe.blocks * (2 if method.mirrors else 1))
    blocks, start, anchors = len(rows), None, None
    count = _candidates(recipe, domain, blocks)
    if method.paced:
        count, start = _paced_start(fitting, domain, group, blocks)
        rows = _steadied(rows, fitting.residuals, domain, group, count)
    elif method.resumes:
        latest, given = (bank_for(kernels, domain, group) for kernels in (fitting.latest, fitting.given))
        start = domain.adopt(latest) if latest else None
        rows = _steadied(rows, fitting.residuals, domain, group, max(count, 0 if start is None else len(start)))
        if given and (domain.holds(given) or len(rows) < FREE_BLOCKS_PER_ROW * given.count * domain.support):
            anchors = domain.adopt(given)
    is_starved = len(rows) < domain.geometry.least_blocks_per_row * _rows_to_learn(recipe, domain)
    if is_starved and start is None and not method.function:
        return None
    span = fitting.round / (recipe.rounds + 1), (fitting.round + 1) / (recipe.rounds + 1)
    inputs, unit = (domain.fixed_pair, domain.scan, domain.is_secondary), 2.0 ** (8 - (domain.geometry.depth or 8))
    task = Task(domain.sample(rows), *inputs, count, recipe.iterations, start, anchors, span, unit)
    if (fitted := method.fit(task)) is None:
        return None
    return Bank(
        domain.shape[0],
        group.used_for,
        group.used_for_mirrored,
        to_integer(fitted.kernels),
        _planes(fitting, domain),
        fitted.kernels,
        None if fitted.energy is None else fitted.energy.astype(np.float32),
        fitted.bias,
        blocks,
        kind="separable" if fitted.kernels.ndim == 2 else "secondary" if domain.is_secondary else "full",
        height=domain.shape[1],
        primary=domain.primary,
    )


def most_candidates(asked: int, shape: Shape) -> int:
    """At 4x4, more than have contexts gain nothing."""
    return min(asked, FIRST_KERNELS) if shape == (4, 4) else asked


def _rows_to_learn(recipe: Recipe, domain: Domain) -> int:
    return max(domain.shape) if recipe.method.name == "separable" else domain.support


def _candidates(recipe: Recipe, domain: Domain, blocks: int) -> int:
    """As many as were asked for, or the power of two that the blocks can feed."""
    rows = _rows_to_learn(recipe, domain)
    fed = blocks // (BLOCKS_PER_ROW * rows)
    richly_fed = blocks // (RICH_BLOCKS_PER_ROW * rows)
    most = max(min(fed, FIRST_KERNELS), richly_fed, 1)
    asked = recipe.chroma_candidates if domain.chroma else recipe.candidates
    return min(most_candidates(asked, domain.shape), 1 << (most.bit_length() - 1))


def _paced_start(fitting: Fitting, domain: Domain, group: Group, blocks: int) -> tuple[int, np.ndarray | None]:
    """A bank's number of kernels, which its first round settles, and those so far. Chroma may start from luma's."""
    recipe, own = fitting.recipe, bank_for(fitting.latest, domain, group)
    if own and fitting.round:
        return own.count, domain.adopt(own)
    worth = blocks * (recipe.rounds + 1) * math.isqrt(math.prod(domain.shape))
    earned = math.isqrt(worth // (KERNEL_PRICES[domain.chroma] * domain.support))
    asked = recipe.chroma_candidates if domain.chroma else recipe.candidates
    bank = own or bank_for(fitting.latest, replace(domain, chroma=False), group)
    return min(asked, 1 << (max(earned, 1).bit_length() - 1)), domain.adopt(bank) if bank else None


def bank_for(kernels: KernelSet | None, domain: Domain, group: Group) -> Bank | None:
    """The bank of the domain's own plane class that serves the group's first mode."""
    for bank in kernels.banks if kernels else ():
        is_alike = (bank.width, bank.height) == domain.shape and (bank.planes == "chroma") == domain.chroma
        if is_alike and group.used_for[0] in bank.modes:
            return bank
    return None


def _steadied(rows: np.ndarray, residuals: Piles, domain: Domain, group: Group, count: int) -> np.ndarray:
    """With blocks of the nearest angles, and then of half the size, whose first coefficients are much alike."""
    kernel_rows, most = count * domain.support, max(MAX_BORROWED * len(rows), BLOCKS_PER_ROW * domain.support)
    half = domain.shape[0] // 2, domain.shape[1] // 2
    smaller = [each for each in residuals.domains if (each.shape, each.chroma) == (half, domain.chroma)]
    alike = [each for each in smaller if each.is_secondary and each.row_type == domain.row_type]
    sources = [(domain, group.neighbours(domain.geometry.last_angle))]
    sources += [(each, group) for each in alike if np.array_equal(each.frequencies, domain.frequencies)]
    for source in sources:
        if (lacking := AMPLE_BLOCKS_PER_ROW * kernel_rows - len(rows)) > 0:
            rows = np.concatenate([rows, group_rows(residuals, *source, min(lacking, most))])
    return rows[: MAX_BLOCKS_PER_ROW * max(kernel_rows, MIN_KERNEL_ROWS)]


def _planes(fitting: Fitting, domain: Domain) -> str:
    """Luma's kernels are offered to chroma at the shapes where it has none of its own."""
    if domain.chroma:
        return "chroma"
    residuals = fitting.residuals
    has_own = any(each.chroma and each.shape == domain.shape and residuals.has(each) for each in residuals.domains)
    return "both" if fitting.recipe.chroma and not has_own else "luma"
