"""The outline of a set, as bytes: all that decides a decoded sample except the entries of its arrays.

The digest starts with it, and so does an embedded set. docs/kernel-format.md lays out both versions.
"""

import struct
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from saabcodec import limits
from saabcodec.kernels.bank import KINDS, PLANES, Bank, usual_kind

CODECS = tuple(limits.CODEC_MODES)  # in the order of their codes
MODEL_TYPES = ("int16", "uint8")  # likewise

SET_1 = struct.Struct("<HH")  # banks, contexts
BANK_1 = struct.Struct("<BBBBQQ")  # size, planes, n, K, mask of modes, mask of mirrored modes
SET_2 = struct.Struct("<2xBBHHH")  # after a zero that format 1 cannot have: version, codec, banks, contexts, models
BANK_2 = struct.Struct("<BBBBBHHH16s16s")  # width, height, kind, planes, has a primary, n, R, K, the two masks
MODEL_2 = struct.Struct("<BBB")  # length of the name, type, dimensions; then the name, and a u32 for each dimension
_MASK_BYTES = limits.MAX_KERNEL_MODES // 8


def fits_format_1(bank: Bank) -> bool:
    return (
        bank.width == bank.height
        and bank.kind == usual_kind(bank.width, bank.height)
        and bank.kept == bank.length in limits.KERNEL_LENGTHS.get(bank.size, ())
        and bank.count <= limits.MAX_FORMAT_1_KERNELS
        and bank.primary is None
    )


def outline_1(banks: Sequence[Bank], contexts: bytes) -> bytes:
    parts = [SET_1.pack(len(banks), len(contexts))]
    for bank in banks:
        masks = _mask(bank.modes), _mask(bank.mirrored)
        parts.append(BANK_1.pack(bank.size, PLANES.index(bank.planes), bank.count, bank.length, *masks))
    return b"".join(parts) + contexts


def outline_2(codec: str, banks: Sequence[Bank], models: Mapping[str, np.ndarray], contexts: bytes) -> bytes:
    parts = [SET_2.pack(2, CODECS.index(codec), len(banks), len(contexts), len(models))]
    for bank in banks:
        codes = KINDS.index(bank.kind), PLANES.index(bank.planes), bank.primary is not None
        masks = (_mask(modes).to_bytes(_MASK_BYTES, "little") for modes in (bank.modes, bank.mirrored))
        parts.append(BANK_2.pack(bank.width, bank.height, *codes, bank.count, bank.kept, bank.length, *masks))
    for name, model in sorted(models.items()):
        parts.append(MODEL_2.pack(len(name), MODEL_TYPES.index(model.dtype.name), model.ndim))
        parts.append(name.encode() + struct.pack(f"<{model.ndim}I", *model.shape))
    return b"".join(parts) + contexts


def _mask(modes: Iterable[int]) -> int:
    return sum(1 << mode for mode in modes)


def modes_of(mask: int | bytes) -> tuple[int, ...]:
    bits = mask if isinstance(mask, int) else int.from_bytes(mask, "little")
    return tuple(bit for bit in range(bits.bit_length()) if bits >> bit & 1)
