"""From collected residuals to banks, by any of the methods."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from saabcodec import limits
from saabcodec.hevc.entropy.contexts import TREE_NODES
from saabcodec.kernels import Bank, KernelSet, to_integer
from saabcodec.runtime.pool import ordered_map
from saabtrain.data.domains import SUPPORT, TIES, Domain
from saabtrain.data.groups import MIRRORED_GROUPS, PAPER_GROUPS, Group, group_rows
from saabtrain.data.residuals import Residuals
from saabtrain.methods.task import Task
from saabtrain.options import Recipe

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


def domains_of(recipe: Recipe, start: KernelSet | None) -> list[Domain]:
    """Luma's, then chroma's. Secondary kernels keep the length that they have in the set to start from."""
    given = {bank.size: bank.length for bank in start.banks if bank.planes != "chroma"} if start else {}
    domains = []
    for chroma in (False, True) if recipe.chroma_candidates else (False,):
        for size in recipe.sizes:
            tie = TIES.get(size, 0.0) if recipe.primary == "graph" and not chroma else 0.0
            if recipe.method.on_samples or size == 4 or (size == 8 and recipe.primary == "dct"):
                domains.append(Domain(size, chroma, size * size))
            else:
                is_kept = size > 8 and not chroma and given.get(size) in limits.KERNEL_LENGTHS[size]
                domains.append(Domain(size, chroma, given[size] if is_kept else SUPPORT, tie))
    return domains


def groups_of(recipe: Recipe) -> tuple[Group, ...]:
    if recipe.groups is not None:
        return tuple(Group(modes, modes) for modes in recipe.groups)
    return MIRRORED_GROUPS if recipe.method.mirrors else PAPER_GROUPS


@dataclass(frozen=True)
class Fitting:
    """A method that resumes goes on from `latest`, and stays near `given`, the set that the user started from."""

    residuals: Residuals
    recipe: Recipe
    latest: KernelSet | None
    given: KernelSet | None
    round: int = 0

    def jobs(self) -> list[tuple[Domain, Group]]:
        """In the order of the files. A size of which chroma had no block gets no chroma banks."""
        domains = [domain for domain in self.residuals.domains if not domain.chroma or self.residuals.has(domain)]
        return [(domain, group) for domain in domains for group in groups_of(self.recipe)]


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
    span = fitting.round / (recipe.rounds + 1), (fitting.round + 1) / (recipe.rounds + 1)
    shape = domain.size, domain.fixed_line, domain.is_secondary
    task = Task(domain.sample(rows), *shape, count, recipe.iterations, start, anchors, span)
    if (fitted := method.fit(task)) is None:
        return None
    return Bank(
        domain.size,
        group.used_for,
        group.used_for_mirrored,
        to_integer(fitted.kernels),
        _planes(fitting, domain),
        fitted.kernels,
        None if fitted.energy is None else fitted.energy.astype(np.float32),
        fitted.bias,
        blocks,
        kind="separable" if fitted.kernels.ndim == 2 else "secondary" if domain.is_secondary else "full",
        primary=domain.primary,
    )


def most_candidates(asked: int, size: int) -> int:
    """At 4x4, more than have contexts gain nothing."""
    return min(asked, TREE_NODES) if size == 4 else asked


def _candidates(recipe: Recipe, domain: Domain, blocks: int) -> int:
    """As many as were asked for, or the power of two that the blocks can feed."""
    rows = domain.size if recipe.method.on_samples else domain.support
    fed = blocks // (BLOCKS_PER_ROW * rows)
    richly_fed = blocks // (RICH_BLOCKS_PER_ROW * rows)
    most = max(min(fed, TREE_NODES), richly_fed, 1)
    asked = recipe.chroma_candidates if domain.chroma else recipe.candidates
    return min(most_candidates(asked, domain.size), 1 << (most.bit_length() - 1))


def _paced_start(fitting: Fitting, domain: Domain, group: Group, blocks: int) -> tuple[int, np.ndarray | None]:
    """A bank's number of kernels, which its first round settles, and those so far. Chroma may start from luma's."""
    recipe, own = fitting.recipe, bank_for(fitting.latest, domain, group)
    if own and fitting.round:
        return own.count, domain.adopt(own)
    worth = blocks * (recipe.rounds + 1) * domain.size
    earned = math.isqrt(worth // (KERNEL_PRICES[domain.chroma] * domain.support))
    asked = recipe.chroma_candidates if domain.chroma else recipe.candidates
    bank = own or bank_for(fitting.latest, replace(domain, chroma=False), group)
    return min(asked, 1 << (max(earned, 1).bit_length() - 1)), domain.adopt(bank) if bank else None


def bank_for(kernels: KernelSet | None, domain: Domain, group: Group) -> Bank | None:
    """The bank of the domain's own plane class that serves the group's first mode."""
    for bank in kernels.banks if kernels else ():
        if bank.size == domain.size and (bank.planes == "chroma") == domain.chroma and group.used_for[0] in bank.modes:
            return bank
    return None


def _steadied(rows: np.ndarray, residuals: Residuals, domain: Domain, group: Group, count: int) -> np.ndarray:
    """With blocks of the nearest angles, and then of half the size, whose first coefficients are much alike."""
    kernel_rows, most = count * domain.support, max(MAX_BORROWED * len(rows), BLOCKS_PER_ROW * domain.support)
    smaller = [each for each in residuals.domains if (2 * each.size, each.chroma) == (domain.size, domain.chroma)]
    sources = [(domain, group.neighbours())]
    sources += [(each, group) for each in smaller if each.is_secondary and each.row_type == domain.row_type]
    for source in sources:
        if (lacking := AMPLE_BLOCKS_PER_ROW * kernel_rows - len(rows)) > 0:
            rows = np.concatenate([rows, group_rows(residuals, *source, min(lacking, most))])
    return rows[: MAX_BLOCKS_PER_ROW * max(kernel_rows, MIN_KERNEL_ROWS)]


def _planes(fitting: Fitting, domain: Domain) -> str:
    """Luma's kernels are offered to chroma at the sizes where it has none of its own."""
    if domain.chroma:
        return "chroma"
    residuals = fitting.residuals
    has_own = any(each.chroma and each.size == domain.size and residuals.has(each) for each in residuals.domains)
    return "both" if fitting.recipe.chroma and not has_own else "luma"
