"""Banks of learned transforms, and the sets that they form."""

import hashlib
import math
import struct
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from saabcodec import limits
from saabcodec.errors import SaabError

KERNEL_SHIFT = 12
KERNEL_ONE = 1 << KERNEL_SHIFT
MAX_ROUNDING_STEP = 8  # integers may be rounded to multiples of this, to compress better
DIGEST_BYTES = 8
PLANE_CLASSES = {"luma": ("luma",), "chroma": ("chroma",), "both": ("luma", "chroma")}
PLANES = tuple(PLANE_CLASSES)  # in the order of their codes

SET_HEADER = struct.Struct("<HH")  # banks, contexts
BANK_HEADER = struct.Struct("<BBBBQQ")  # size, planes, kernels, length, mask of modes, mask of mirrored modes


def to_integer(floats: np.ndarray, step: int = 1) -> np.ndarray:
    """Scale unit-norm basis vectors by 2**KERNEL_SHIFT, and round them to multiples of `step`."""
    return (np.rint(np.asarray(floats, np.float64) * (KERNEL_ONE / step)) * step).astype(np.int16)


def check_bank_shape(size: int, shape: tuple[int, ...]) -> None:
    """Refuse a shape that the kernels of `size` x `size` blocks cannot have."""
    if size not in limits.KERNEL_LENGTHS:
        raise SaabError(f"kernels are for blocks of size 4, 8, 16 or 32, not {size}")
    lengths = limits.KERNEL_LENGTHS[size]
    if (
        len(shape) != 3
        or not 1 <= shape[0] <= limits.MAX_KERNELS_PER_BANK
        or shape[1:] not in zip(lengths, lengths, strict=True)
    ):
        raise SaabError(
            f"kernels of shape {shape} are outside the limits: {size}x{size} blocks take (n, K, K), "
            f"with n from 1 to {limits.MAX_KERNELS_PER_BANK} and K = {' or '.join(map(str, lengths))}"
        )


def check_set_size(banks: int, integers: int) -> None:
    """Refuse a set with no banks, or with too many banks or matrix entries."""
    if not 1 <= banks <= limits.MAX_BANKS:
        raise SaabError(f"a kernel set holds 1 to {limits.MAX_BANKS} banks, not {banks}")
    if integers > limits.MAX_KERNEL_INTEGERS:
        raise SaabError(f"the kernels hold {integers} integers, over the limit of {limits.MAX_KERNEL_INTEGERS}")


@dataclass(frozen=True, eq=False)
class Bank:
    """The candidate kernels that some intra modes share at one block size.

    At sizes 4 and 8 a kernel acts on the raster samples. At 16 and 32 it is a secondary transform
    of the first K DCT coefficients in HEVC's diagonal scan.
    """

    size: int
    modes: tuple[int, ...]  # use the bank on the block as it is
    mirrored: tuple[int, ...]  # further modes, which use it on the transposed block
    integer: np.ndarray  # int16 (n, K, K); rows are basis vectors, scaled by 2**KERNEL_SHIFT
    planes: str = "luma"
    floats: np.ndarray | None = None  # float64 (n, K, K)
    energy: np.ndarray | None = None  # float32 (n, K): the mean square of each coefficient
    bias: float = 0.0  # Saab's AC bias
    blocks: int = 0  # training blocks

    def __post_init__(self) -> None:
        if not isinstance(self.integer, np.ndarray) or self.integer.dtype != np.int16:
            raise SaabError("integer kernels must be an int16 array; make them with to_integer")
        check_bank_shape(self.size, self.integer.shape)
        if self.planes not in PLANES:
            raise SaabError(f"a bank's planes are luma, chroma or both, not {self.planes!r}")
        used = (*self.modes, *self.mirrored)
        if not used or any(mode not in range(limits.INTRA_MODES) for mode in used) or len(set(used)) < len(used):
            raise SaabError(f"a bank's modes and mirrored modes must be distinct numbers from 0 to 34, not {used}")
        if self.floats is not None and self.floats.shape != self.integer.shape:
            raise SaabError(f"float kernels of shape {self.floats.shape} do not match integers of {self.integer.shape}")
        if self.energy is not None and self.energy.shape != self.integer.shape[:2]:
            raise SaabError(f"energies of shape {self.energy.shape} do not match kernels of {self.integer.shape}")
        object.__setattr__(self, "modes", tuple(map(int, self.modes)))
        object.__setattr__(self, "mirrored", tuple(map(int, self.mirrored)))

    @property
    def count(self) -> int:
        """The number of kernels, n."""
        return self.integer.shape[0]

    @property
    def length(self) -> int:
        """The length of a basis vector, K."""
        return self.integer.shape[1]

    @property
    def basis(self) -> np.ndarray:
        """The float kernels, or the integers scaled down where the set has none."""
        return self.integer / KERNEL_ONE if self.floats is None else self.floats

    def header(self) -> bytes:
        """The bank's place in a set, as the digest and embedded sets spell it."""
        masks = (sum(1 << mode for mode in modes) for modes in (self.modes, self.mirrored))
        return BANK_HEADER.pack(self.size, PLANES.index(self.planes), self.count, self.length, *masks)

    def is_orthonormal(self, decimals: int | None = None) -> bool:
        """Whether rounding alone can explain how far the integer kernels are from orthonormal."""
        entry_error = (MAX_ROUNDING_STEP / KERNEL_ONE + (0 if decimals is None else 10.0**-decimals)) / 2
        row_error = entry_error * math.sqrt(self.length)
        rows = self.integer / KERNEL_ONE  # float64 holds every sum exactly, so all machines agree
        deviation = np.abs(rows @ rows.transpose(0, 2, 1) - np.eye(self.length)).max()
        return bool(deviation <= row_error * (2 + row_error) and np.abs(rows).max() <= 1)


@dataclass(frozen=True, eq=False)
class KernelSet:
    """Everything learned that an encoder and a decoder must share. Sets with one digest decode alike."""

    banks: tuple[Bank, ...]
    contexts: np.ndarray | None = None  # uint8 initial CABAC states of learned coefficients; None shares HEVC's
    decimals: int | None = None  # set when the floats were rounded to so many digits
    info: dict[str, Any] = field(default_factory=dict)  # JSON: inputs, settings, counts
    name: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "banks", tuple(self.banks))
        check_set_size(len(self.banks), sum(bank.integer.size for bank in self.banks))
        _check_no_overlap(self.banks)
        if self.contexts is not None:
            _check_contexts(self.contexts)
        if self.decimals is not None and self.decimals not in range(1, limits.MAX_KERNEL_DECIMALS + 1):
            raise SaabError(f"kernels round to 1 to {limits.MAX_KERNEL_DECIMALS} decimals, not {self.decimals!r}")

    def header(self) -> bytes:
        """All that decides a decoded sample except the integers: the counts, each bank's header, the contexts."""
        contexts = b"" if self.contexts is None else self.contexts.tobytes()
        return SET_HEADER.pack(len(self.banks), len(contexts)) + b"".join(map(Bank.header, self.banks)) + contexts

    @cached_property
    def digest(self) -> bytes:
        """The 8 bytes by which a stream names this set."""
        sha = hashlib.sha256(self.header())
        for bank in self.banks:
            sha.update(np.ascontiguousarray(bank.integer, "<i2").data)
        return sha.digest()[:DIGEST_BYTES]

    def rounded(self, decimals: int) -> "KernelSet":
        """The set with its float kernels rounded to `decimals` digits, and integers made from those."""
        floats = [np.round(bank.basis, decimals) for bank in self.banks]
        banks = (
            replace(bank, floats=rows, integer=to_integer(rows)) for bank, rows in zip(self.banks, floats, strict=True)
        )
        return replace(self, banks=tuple(banks), decimals=min(decimals, self.decimals or decimals))

    def check_orthonormal(self) -> None:
        """Raise unless every kernel is orthonormal up to rounding."""
        for index, bank in enumerate(self.banks):
            if not bank.is_orthonormal(self.decimals):
                raise SaabError(f"bank {index} holds a kernel that is not orthonormal")


def _check_no_overlap(banks: tuple[Bank, ...]) -> None:
    owners: dict[tuple[str, int, int], int] = {}
    for index, bank in enumerate(banks):
        for plane in PLANE_CLASSES[bank.planes]:
            for mode in bank.modes + bank.mirrored:
                owner = owners.setdefault((plane, bank.size, mode), index)
                if owner != index:
                    raise SaabError(f"banks {owner} and {index} both serve {plane} mode {mode} at size {bank.size}")


def _check_contexts(contexts: np.ndarray) -> None:
    is_bytes = isinstance(contexts, np.ndarray) and contexts.dtype == np.uint8 and contexts.ndim == 1
    if not is_bytes or not 1 <= contexts.size <= limits.MAX_CONTEXTS or contexts.max() > limits.MAX_CONTEXT_STATE:
        raise SaabError(
            f"contexts must be a 1-D uint8 array of 1 to {limits.MAX_CONTEXTS} states, "
            f"each at most {limits.MAX_CONTEXT_STATE}"
        )
