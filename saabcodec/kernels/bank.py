"""A bank: the candidate transforms that some intra modes share at one block shape."""

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

import numpy as np

from saabcodec import limits
from saabcodec.errors import SaabError
from saabcodec.kernels.arrays import KERNEL_ONE, MAX_ROUNDING_STEP, owned, to_integer

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

KINDS = ("full", "separable", "secondary")  # in the order of their codes
PLANE_CLASSES = {"luma": ("luma",), "chroma": ("chroma",), "both": ("luma", "chroma")}
PLANES = tuple(PLANE_CLASSES)  # in the order of their codes
FLOAT_TOLERANCE = 1e-3  # of a given matrix's A A^T, from the identity


def usual_kind(width: int, height: int) -> str:
    """The kind of a bank that states none, and the only one that format 1 has."""
    return "full" if max(width, height) <= 8 else "secondary"


def check_bank_shape(kind: str, width: int, height: int, shape: tuple[int, ...]) -> None:
    """Refuse a shape that the kernels of such blocks cannot have."""
    _check_sides(width, height)
    if kind not in KINDS:
        raise SaabError(f"a bank's kind is full, separable or secondary, not {kind!r}")
    area, pair = width * height, width**2 + height**2
    if kind == "separable":
        wanted, fits = f"(n, {pair})", shape[1:] == (pair,)
    elif kind == "full":
        wanted, fits = f"(n, R, {area}), R from 1 to {area}", len(shape) == 3 and 1 <= shape[1] <= shape[2] == area
    else:
        wanted, fits = f"(n, R, K), 1 <= R <= K <= {area}", len(shape) == 3 and 1 <= shape[1] <= shape[2] <= area
    if not fits or not 1 <= shape[0] <= limits.MAX_KERNELS_PER_BANK:
        raise SaabError(
            f"kernels of shape {shape} are outside the limits: {kind} kernels of {width}x{height} blocks "
            f"take {wanted}, with n from 1 to {limits.MAX_KERNELS_PER_BANK}"
        )


def _check_sides(width: int, height: int) -> None:
    if not all(isinstance(side, int | np.integer) and side in limits.KERNEL_SIDES for side in (width, height)):
        raise SaabError(f"kernels are for blocks with sides of 4, 8, 16, 32 or 64, not {width!r}x{height!r}")


@dataclass(frozen=True, eq=False, repr=False)
class Bank:
    """The candidate kernels that some intra modes share at one block shape. It copies the arrays that it is given.

    All matrices have basis vectors for rows, scaled by 2**KERNEL_SHIFT. By `kind`, `integer` is

    full        (n, R, W*H), on the raster samples. Coefficients from R on are not coded.
    secondary   (n, R, K), on the first K coefficients of the primary transform, in the diagonal scan. Those from R to
                K - 1 are not coded, and later ones stay as they are. The primary is the DCT, or the pair `primary`.
    separable   (n, H*H + W*W): pairs of a column matrix C and a row matrix R, which give C @ block @ R.T.
    """

    size: int  # the width
    modes: tuple[int, ...]  # use the bank on the block as it is
    mirrored: tuple[int, ...]  # further modes, which use it on the transposed block
    integer: np.ndarray  # int16
    planes: str = "luma"
    floats: np.ndarray | None = None  # float64, in the shape of `integer`
    energy: np.ndarray | None = None  # float32 (n, `kept`): the mean square of each coefficient
    bias: float = 0.0  # Saab's AC bias
    blocks: int = 0  # training blocks
    _: KW_ONLY
    kind: str = ""  # if empty or None, `usual_kind`
    height: int = 0  # if 0 or None, `size`
    primary: np.ndarray | None = None  # int16 (H*H + W*W,)

    def __post_init__(self) -> None:
        if not isinstance(self.integer, np.ndarray) or self.integer.dtype != np.int16:
            raise SaabError("integer kernels must be an int16 array; for floats, use Bank.from_floats")
        _check_sides(self.size, self.height or self.size)
        width, height = int(self.size), int(self.height or self.size)
        vars(self).update(size=width, height=height, kind=self.kind or usual_kind(width, height))
        check_bank_shape(self.kind, width, height, self.integer.shape)
        if self.planes not in PLANES:
            raise SaabError(f"a bank's planes are luma, chroma or both, not {self.planes!r}")
        vars(self).update(modes=_mode_numbers(self.modes), mirrored=_mode_numbers(self.mirrored))
        self._check_modes()
        self._check_other_arrays()
        for name in ("integer", "floats", "energy", "primary"):
            if (array := getattr(self, name)) is not None:
                vars(self)[name] = owned(array)

    def __repr__(self) -> str:
        served = f"{self.planes} at {self.width}x{self.height}, {len(self.modes)} modes, {len(self.mirrored)} mirrored"
        return f"<Bank of {self.count} {self.kind} kernels for {served}>"

    def _check_modes(self) -> None:
        if not self.modes and not self.mirrored:
            raise SaabError("a bank must serve at least one mode")
        if self.width == self.height and (twice := set(self.modes) & set(self.mirrored)):
            raise SaabError(f"a square bank's modes and mirrored modes must be distinct, but both have {min(twice)}")

    def _check_other_arrays(self) -> None:
        if self.floats is not None and self.floats.shape != self.integer.shape:
            raise SaabError(f"float kernels of shape {self.floats.shape} do not match integers of {self.integer.shape}")
        if self.energy is not None and self.energy.shape != (self.count, self.kept):
            raise SaabError(f"energies of shape {self.energy.shape} do not match kernels of {self.integer.shape}")
        if self.primary is None:
            return
        if self.kind != "secondary":
            raise SaabError(f"only secondary kernels have a primary transform, not {self.kind} ones")
        pair = self.height**2 + self.width**2
        if not isinstance(self.primary, np.ndarray) or (self.primary.dtype, self.primary.shape) != (np.int16, (pair,)):
            raise SaabError(f"the primary of {self.width}x{self.height} blocks must be int16 of shape ({pair},)")

    @classmethod
    def from_floats(
        cls,
        size: int,
        modes: Iterable[int],
        matrices: "ArrayLike",
        *,
        mirrored: Iterable[int] = (),
        planes: str = "luma",
        kind: str = "full",
        height: int | None = None,
    ) -> "Bank":
        """From orthonormal rows: (n, R, N*N), or (R, N*N) for one kernel. With R < N*N the rest is not coded."""
        if kind == "separable":
            raise SaabError("make separable kernels with Bank.separable")
        floats = _float_stack(matrices, "matrices")
        check_bank_shape(kind, size, height or size, floats.shape)
        _check_orthonormal(floats, "matrices")
        served = _mode_numbers(modes), _mode_numbers(mirrored)
        return cls(size, *served, to_integer(floats), planes, floats, kind=kind, height=height or size)

    @classmethod
    def separable(
        cls,
        size: int,
        modes: Iterable[int],
        columns: "ArrayLike",
        rows: "ArrayLike",
        *,
        mirrored: Iterable[int] = (),
        planes: str = "luma",
        height: int | None = None,
    ) -> "Bank":
        """From orthonormal matrices, each (n, N, N) or one (N, N). Kernel i gives columns[i] @ block @ rows[i].T."""
        height = height or size
        _check_sides(size, height)
        stacks = _float_stack(columns, "columns"), _float_stack(rows, "rows")
        for stack, name, side in zip(stacks, ("columns", "rows"), (height, size), strict=True):
            if stack.shape != (wanted := (len(stacks[0]), side, side)):
                raise SaabError(f"`{name}` has the shape {stack.shape}, where {size}x{height} blocks need {wanted}")
            _check_orthonormal(stack, name)
        floats = np.hstack([stack.reshape(len(stack), -1) for stack in stacks])
        served = _mode_numbers(modes), _mode_numbers(mirrored)
        return cls(size, *served, to_integer(floats), planes, floats, kind="separable", height=height)

    @property
    def width(self) -> int:
        return self.size

    @property
    def count(self) -> int:
        """The number of kernels, n."""
        return self.integer.shape[0]

    @property
    def length(self) -> int:
        """The number of a kernel's inputs, K."""
        return self.width * self.height if self.kind == "separable" else self.integer.shape[2]

    @property
    def kept(self) -> int:
        """The number of a kernel's outputs, R."""
        return self.length if self.kind == "separable" else self.integer.shape[1]

    @property
    def basis(self) -> np.ndarray:
        """The float kernels, or the integers scaled down where the set has none."""
        return self.integer / KERNEL_ONE if self.floats is None else self.floats

    @property
    def columns(self) -> np.ndarray:
        """The integer column matrices of a separable bank, (n, H, H)."""
        return self.pair(self.integer)[0]

    @property
    def rows(self) -> np.ndarray:
        """The integer row matrices of a separable bank, (n, W, W)."""
        return self.pair(self.integer)[1]

    def pair(self, joined: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Views of the column and the row matrices in `primary`, or in a separable bank's `integer` or `basis`."""
        if joined.ndim > 2:
            raise SaabError(f"{self.kind} kernels have no column and row matrices")
        lead, split = joined.shape[:-1], self.height**2
        columns, rows = joined[..., :split], joined[..., split:]
        return columns.reshape(*lead, self.height, self.height), rows.reshape(*lead, self.width, self.width)

    def integer_arrays(self) -> list[np.ndarray]:
        """Those that decide a decoded sample."""
        return [self.integer] if self.primary is None else [self.integer, self.primary]

    def is_orthonormal(self, decimals: int | None = None) -> bool:
        """Whether rounding alone can explain how far the integer kernels are from orthonormal."""
        return self.orthonormal_fault(decimals) is None

    def orthonormal_fault(self, decimals: int | None = None) -> str | None:
        """What rounding alone cannot explain, in words."""
        entry_error = (MAX_ROUNDING_STEP / KERNEL_ONE + (0 if decimals is None else 10.0**-decimals)) / 2
        stacks = list(self.pair(self.integer)) if self.kind == "separable" else [self.integer]
        stacks += [] if self.primary is None else self.pair(self.primary[None])
        for stack in stacks:
            rows = stack / KERNEL_ONE  # float64 holds every sum exactly, so all machines agree
            row_error = entry_error * math.sqrt(rows.shape[2])
            if fault := _fault(rows, row_error * (2 + row_error)):
                return fault
            if (largest := np.abs(rows).max()) > 1:
                return f"an entry has the size {largest:.4g}, over 1"
        return None


def _mode_numbers(modes: Iterable[int]) -> tuple[int, ...]:
    listed = tuple(modes) if isinstance(modes, Iterable) else (None,)
    if any(mode not in range(limits.MAX_KERNEL_MODES) for mode in listed) or len(set(listed)) < len(listed):
        raise SaabError(
            "a bank's modes must be a sequence of distinct intra modes, from 0 to 34 in HEVC "
            f"and at most {limits.MAX_KERNEL_MODES - 1}, not {modes}"
        )
    return tuple(map(int, listed))


def _float_stack(matrices: "ArrayLike", name: str) -> np.ndarray:
    try:
        stack = np.asarray(matrices)
    except ValueError:
        raise SaabError(f"the items of `{name}` differ in shape; give one array of shape (n, rows, length)") from None
    if stack.dtype.kind not in "fiub":
        found = type(matrices).__name__ if stack.dtype == object else stack.dtype
        raise SaabError(f"`{name}` must be an array of real numbers, not {found}")
    if stack.ndim not in (2, 3) or not stack.size:
        raise SaabError(f"`{name}` has the shape {stack.shape}; give (n, rows, length), or (rows, length) for one")
    stack = stack.astype(np.float64).reshape(-1, *stack.shape[-2:])
    if len(places := np.argwhere(~np.isfinite(stack))):
        kernel, row, _ = places[0]
        raise SaabError(
            f"`{name}` holds NaN or infinity in {len(places)} of {stack.size} entries, "
            f"first in row {row} of kernel {kernel}"
        )
    return stack


def _check_orthonormal(stack: np.ndarray, name: str) -> None:
    if fault := _fault(stack, FLOAT_TOLERANCE):
        raise SaabError(
            f"`{name}` is not orthonormal: {fault}; for the nearest that is, "
            "take u @ vt from np.linalg.svd(matrix, full_matrices=False)"
        )


def _fault(stack: np.ndarray, tolerance: float) -> str | None:
    """The entry of any A A^T that is furthest from the identity's, if that is beyond the tolerance."""
    with np.errstate(over="ignore", invalid="ignore"):
        products = stack @ stack.transpose(0, 2, 1)
    errors = np.abs(products - np.eye(stack.shape[1]))
    kernel, first, second = worst = np.unravel_index(errors.argmax(), errors.shape)
    if errors[worst] <= tolerance:
        return None
    if first == second:
        return f"row {first} of kernel {kernel} has the squared length {products[worst]:.5g}, not 1 +- {tolerance:.2g}"
    return (
        f"rows {first} and {second} of kernel {kernel} have the product {products[worst]:.3g}, not 0 +- {tolerance:.2g}"
    )
