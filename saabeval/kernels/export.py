"""A set's kernels as integers of a few bits, with all that another codec needs to apply them."""

import io
from dataclasses import dataclass

import numpy as np

from saabcodec.kernels import Bank, KernelSet
from saabcodec.kernels.arrays import KERNEL_ONE
from saabcodec.kernels.precision import fixed_point
from saabcodec.limits import CODEC_MODES
from saabeval.kernels.scans import diagonal_scan

AS_IS, TRANSPOSED = 1, 2  # the bits of an entry in a mode table


@dataclass(frozen=True)
class ExportedBank:
    """A matrix is its entries over 2**shift. They are those of `KernelSet.rounded(bits=)`."""

    bank: Bank
    matrices: dict[str, np.ndarray]  # "matrices" (n, R, K), or "columns" (n, H, H) and "rows" (n, W, W)
    shift: int
    primary: dict[str, np.ndarray]  # "primary_columns" and "primary_rows", unless it is the codec's own
    primary_shift: int
    scan: np.ndarray  # y * W + x of each coded coefficient
    modes: np.ndarray  # by intra mode

    def departure(self) -> float:
        """The largest entry of |A A^T - I| under any of its matrices."""
        stacks = [stack / 2**self.shift for stack in self.matrices.values()]
        stacks += [matrix[None] / 2**self.primary_shift for matrix in self.primary.values()]
        return max(float(np.abs(each @ each.swapaxes(1, 2) - np.eye(each.shape[1])).max()) for each in stacks)


def exported_banks(kernels: KernelSet, bits: int) -> list[ExportedBank]:
    return [_exported(bank, kernels.codec, bits) for bank in kernels.banks]


def _exported(bank: Bank, codec: str, bits: int) -> ExportedBank:
    entries, shift = _narrow(bank.basis, bits)
    is_pair = bank.kind == "separable"
    matrices = dict(zip(("columns", "rows"), bank.pair(entries), strict=True)) if is_pair else {"matrices": entries}
    primary, primary_shift = {}, 0
    if bank.primary is not None:
        entries, primary_shift = _narrow(bank.primary / KERNEL_ONE, bits)
        primary = dict(zip(("primary_columns", "primary_rows"), bank.pair(entries), strict=True))
    numbers = np.arange(CODEC_MODES[codec])
    modes = AS_IS * np.isin(numbers, bank.modes) + TRANSPOSED * np.isin(numbers, bank.mirrored)
    scan = diagonal_scan(codec, bank.width, bank.height).astype(np.uint16)
    return ExportedBank(bank, matrices, shift, primary, primary_shift, scan, modes.astype(np.uint8))


def _narrow(matrices: np.ndarray, bits: int) -> tuple[np.ndarray, int]:
    entries, shift = fixed_point(matrices, bits)
    return entries.astype(np.int8 if bits <= 8 else np.int16), shift


def npz_file(kernels: KernelSet, banks: list[ExportedBank], bits: int) -> bytes:
    """An array for each field, with an entry for each bank, and the arrays of bank N as NAME_N."""
    arrays: dict[str, np.ndarray] = {"codec": np.array(kernels.codec), "bits": np.array(bits)}
    arrays |= {
        name: np.array([getattr(each.bank, name) for each in banks]) for name in ("kind", "width", "height", "planes")
    }
    arrays |= {name: np.array([getattr(each, name) for each in banks]) for name in ("shift", "primary_shift", "modes")}
    for number, each in enumerate(banks):
        own = each.matrices | each.primary | {"scan": each.scan}
        arrays |= {f"{name}_{number}": array for name, array in own.items()}
    file = io.BytesIO()
    np.savez_compressed(file, **arrays)  # type: ignore[arg-type]
    return file.getvalue()
