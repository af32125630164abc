"""The kernels: which classes share a bank, the newest residuals of each, and their fit by the rdot method."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from saabcodec.extended.picture import CHROMA, LUMA
from saabcodec.extended.shapes import (
    CLASS_COUNT,
    DC,
    DIAGONAL,
    FIRST_ANGLE,
    FROM_LUMA,
    HORIZONTAL,
    LOG2_SMALL,
    PLANAR,
    SHAPE_COUNT,
    SHAPES,
    VERTICAL,
    canonical_modes,
    mirror,
)
from saabcodec.extended.transform.recipes import fixed_recipe
from saabcodec.extended.transform.scans import coded_shape, diagonal
from saabcodec.extended.transform.sinusoids import dct_pair
from saabcodec.kernels import Bank, KernelSet, to_integer
from saabcodec.kernels.model import KERNEL_ONE, MAX_ROUNDING_STEP
from saabcodec.native import interpreted
from saabcodec.runtime.pool import ordered_map
from saabenc.search.sheets import SHEET
from saabtrain.bases import nearest_orthonormal
from saabtrain.extended.extract import SECONDARY_SUPPORT, primary_pair
from saabtrain.extended.ledger import Ledger
from saabtrain.fit import MAX_THREADS
from saabtrain.methods.rdot import Sample, fit_rdot
from saabtrain.methods.refine import descend

# How many neighbouring angles share a bank, by channel and shape. Each axis has its own.
ANGLES_A_BANK = ((2, 4, 4, 2, 4, 4, 2, 4, 4, 16), (8, 16, 16, 8, 16, 16, 8, 16, 16, 16))
BLOCKS_PER_ROW = 64  # a kernel of K rows needs this many times K blocks to beat its rivals on others
REFINED_BLOCKS_PER_ROW = 80  # the same, of all the blocks of a run with --refine
LAST_GROWTH = 0.4  # of such a run: no bank grows later
LOAN = 2  # a group borrows at most so many times its own blocks from groups like it

Span = tuple[float, float]  # how far a run has come before a fit, and after it


@dataclass(frozen=True)
class Group:
    channel: int
    shape: int
    classes: tuple[int, ...]  # of the canonical block

    @property
    def name(self) -> str:
        return f"{self.channel}.{self.shape}.{self.classes[0]}"

    @property
    def support(self) -> int:
        log2_area = sum(SHAPES[self.shape])
        return 1 << log2_area if log2_area <= LOG2_SMALL else SECONDARY_SUPPORT

    @property
    def mirrored(self) -> tuple[int, ...]:
        """The classes that it serves on the transposed block."""
        width, height = SHAPES[self.shape]
        return tuple(
            each for each in map(interpreted(mirror), self.classes) if width != height or each not in self.classes
        )

    def rival(self) -> np.ndarray:
        """The DCT, as one of the group's kernels."""
        matrices = fixed_recipe(self.shape, self.channel == LUMA).matrices
        if matrices is not None:
            return nearest_orthonormal(matrices[0] / KERNEL_ONE)
        columns, rows = coded_shape(*SHAPES[self.shape])
        y, x = np.divmod(diagonal(columns, rows)[: self.support], columns)
        down, across = (
            fixed * 1.0 @ own.T
            for fixed, own in zip(dct_pair(*SHAPES[self.shape]), primary_pair(self.shape), strict=True)
        )
        return nearest_orthonormal(down[np.ix_(y, y)] * across[np.ix_(x, x)])

    def bank(self, kernels: np.ndarray, blocks: int) -> Bank:
        width, height = (1 << log2 for log2 in SHAPES[self.shape])
        kind, planes = "full" if width * height == self.support else "secondary", "chroma" if self.channel else "luma"
        integer = to_integer(kernels, MAX_ROUNDING_STEP)
        primary = None if kind == "full" else np.concatenate([matrix.ravel() for matrix in primary_pair(self.shape)])
        return Bank(
            width,
            self.classes,
            self.mirrored,
            integer,
            planes,
            blocks=blocks,
            kind=kind,
            height=height,
            primary=primary,
        )


def _groups(channel: int, shape: int) -> list[Group]:
    def run_of(mode: int) -> tuple[int, int]:
        axis = VERTICAL if mode >= DIAGONAL else HORIZONTAL
        return axis, int(np.sign(mode - axis)) * -(-abs(mode - axis) // ANGLES_A_BANK[channel][shape])

    angles = [tuple(run) for _, run in itertools.groupby(canonical_modes(shape)[FIRST_ANGLE:], run_of)]
    flat = [(PLANAR, DC), (FROM_LUMA,)] if channel == CHROMA else [(PLANAR,), (DC,)]
    return [Group(channel, shape, classes) for classes in flat + angles]


GROUPS = [group for channel in range(2) for shape in range(SHAPE_COUNT) for group in _groups(channel, shape)]
_GROUP_NUMBER = np.zeros((2, SHAPE_COUNT, CLASS_COUNT), int)
for _number, _group in enumerate(GROUPS):
    _GROUP_NUMBER[_group.channel, _group.shape, list(_group.classes)] = _number


def add_examples(ledger: Ledger, examples: np.ndarray, order: np.ndarray, most: int) -> None:
    """Each group keeps its newest blocks with levels, in this order: `most` of luma, and half as many of chroma."""
    order = order[examples["is_coded"][order]]
    numbers = _GROUP_NUMBER[examples["channel"], examples["shape"], examples["kind"]][order]
    per_step = (examples["per_step"] / np.exp2(examples["gain"])).astype(np.float32)
    for number in np.unique(numbers):
        group, chosen = GROUPS[number], order[numbers == number]
        ledger.add(f"seen.{group.name}", np.array(len(chosen)))
        limit = -(-most // (1 + group.channel))
        for name, new in ("inputs", examples["inputs"][chosen, : group.support]), ("per_step", per_step[chosen]):
            name = f"{name}.{group.name}"
            ledger[name] = np.concatenate([new[:limit], ledger.get(name, new[:0])[: max(limit - len(new), 0)]])


def start_from(ledger: Ledger, kernels: KernelSet) -> None:
    """Take over the banks of a set that has this trainer's groups."""
    for group in GROUPS:
        wanted = group.bank(np.eye(group.support)[None], 0)
        for bank in kernels.banks:
            same = all(getattr(bank, name) == getattr(wanted, name) for name in ("size", "height", "modes", "planes"))
            if (
                same
                and bank.integer.shape[1:] == wanted.integer.shape[1:]
                and all(map(np.array_equal, bank.integer_arrays()[1:], wanted.integer_arrays()[1:]))
                and len(bank.integer_arrays()) == len(wanted.integer_arrays())
            ):
                ledger[f"kernels.{group.name}"] = ledger[f"anchors.{group.name}"] = bank.basis.astype(np.float32)


def _lenders(group: Group) -> list[Group]:
    """Groups whose blocks look alike: chroma's luma, the next angles, and the same angle at half the size."""
    mode, (width, height) = group.classes[len(group.classes) // 2], SHAPES[group.shape]
    places = [(LUMA, group.shape, PLANAR if mode == FROM_LUMA else mode)] if group.channel == CHROMA else []
    if FIRST_ANGLE <= mode < FROM_LUMA:
        beside = {group.classes[0] - 1, group.classes[-1] + 1} & set(canonical_modes(group.shape)[FIRST_ANGLE:])
        places += [(group.channel, group.shape, each) for each in sorted(beside)]
    if width + height - 2 > LOG2_SMALL and height > 3:
        places.append((group.channel, SHAPES.index((width - 1, height - 1)), mode))
    return [GROUPS[_GROUP_NUMBER[place]] for place in places]


def _sample(ledger: Ledger, group: Group, wanted: int, random: np.random.Generator) -> Sample:
    """The group's blocks, and borrowed ones if they are fewer than wanted, shuffled."""
    own = len(ledger[f"inputs.{group.name}"])
    lenders = [each for each in _lenders(group) if f"inputs.{each.name}" in ledger]
    loan = min(max(wanted - own, 0), LOAN * own) // max(len(lenders), 1)
    inputs, per_step = (
        np.concatenate([ledger[f"{name}.{group.name}"], *(ledger[f"{name}.{each.name}"][:loan] for each in lenders)])
        for name in ("inputs", "per_step")
    )
    order = random.permutation(len(inputs))
    return Sample(inputs[order], per_step[order])


def _refined(ledger: Ledger, group: Group, sample: Sample, most: int, iterations: int, span: Span) -> np.ndarray:
    """Descent averages all the run's blocks, so a bank grows by the number that it will have seen in the end.

    It takes a second sheet only if it can nearly fill that, since a sheet takes its time whether it is full or not.
    """
    start = ledger[f"kernels.{group.name}"].astype(float)
    count = min(int(ledger[f"seen.{group.name}"] / span[1]) // (REFINED_BLOCKS_PER_ROW * group.support), most)
    count = count if count <= SHEET or count % SHEET >= SHEET * 3 // 4 else count - count % SHEET
    count = max(min(count, 2 * len(start)) if span[0] < LAST_GROWTH else 0, len(start))
    return descend(sample, group.rival(), start, count, iterations, span, SHEET).kernels[1:]


def fit_banks(
    ledger: Ledger,
    candidates: int,
    iterations: int,
    span: Span | None,
    random: np.random.Generator,
    threads: int,
    advance: Callable[[], None],
) -> None:
    """A bank grows as far as its blocks suffice, chroma's to half of `candidates`. One with too few is left out.

    With a `span` of the run, the banks that there are take the steps of the method `refine`.
    """

    def fit(job: tuple[Group, np.random.Generator]) -> np.ndarray | None:
        group, shuffler = job
        start, most = ledger.get(f"kernels.{group.name}"), -(-candidates // (1 + group.channel))
        if f"inputs.{group.name}" not in ledger:
            return start
        sample = _sample(ledger, group, most * BLOCKS_PER_ROW * group.support * 3 // 2, shuffler)
        if len(sample) < BLOCKS_PER_ROW * group.support // 4:
            return start
        if span and start is not None:
            return _refined(ledger, group, sample, most, iterations, span).astype(np.float32)
        count = min(most, max(len(sample) // (BLOCKS_PER_ROW * group.support), 1))
        start, anchors = (
            None if each is None else each.astype(float) for each in (start, ledger.get(f"anchors.{group.name}"))
        )
        return fit_rdot(sample, group.rival(), count, iterations, start, anchors)[0].astype(np.float32)

    jobs = zip(GROUPS, random.spawn(len(GROUPS)), strict=True)
    for group, kernels in zip(GROUPS, ordered_map(fit, jobs, min(threads, MAX_THREADS)), strict=True):
        if kernels is not None:
            ledger[f"kernels.{group.name}"] = kernels
        advance()


def banks_of(ledger: Ledger) -> tuple[Bank, ...]:
    fitted = [group for group in GROUPS if f"kernels.{group.name}" in ledger]
    return tuple(
        group.bank(ledger[f"kernels.{group.name}"], len(ledger.get(f"inputs.{group.name}", ()))) for group in fitted
    )
