"""A kernel set as the bytes that travel in a stream: what decoding needs, and no more."""

import io
import math
import struct
import zlib

import numpy as np

from saabcodec import limits
from saabcodec.errors import SaabError, StreamError, UnsupportedError
from saabcodec.kernels.model import (
    BANK_HEADER,
    DIGEST_BYTES,
    MAX_ROUNDING_STEP,
    PLANES,
    SET_HEADER,
    Bank,
    KernelSet,
    check_bank_shape,
    check_set_size,
)

PACK_VERSION = 1
_PREFIX = struct.Struct(f"<BB{DIGEST_BYTES}s")  # version, decimals or 0, digest
_MAX_SHIFT = MAX_ROUNDING_STEP.bit_length() - 1
_MAX_BODY = (
    SET_HEADER.size + limits.MAX_BANKS * (BANK_HEADER.size + 1) + limits.MAX_CONTEXTS + 2 * limits.MAX_KERNEL_INTEGERS
)


def pack_kernels(kernels: KernelSet) -> bytes:
    """Serialise the integers, the modes and the contexts of a set."""
    kernels.check_orthonormal()
    shifts = bytes(_common_shift(bank.integer) for bank in kernels.banks)
    values = np.concatenate([bank.integer.ravel() >> shift for bank, shift in zip(kernels.banks, shifts, strict=True)])
    folded = ((values << 1) ^ (values >> 15)).view(np.uint16)  # 0, -1, 1, -2... become 0, 1, 2, 3...
    low, high = folded.astype(np.uint8), (folded >> 8).astype(np.uint8)
    deflater = zlib.compressobj(strategy=zlib.Z_HUFFMAN_ONLY)  # the entries are noise: matches only cost bits
    body = deflater.compress(kernels.header() + shifts + low.tobytes() + high.tobytes()) + deflater.flush()
    return _PREFIX.pack(PACK_VERSION, kernels.decimals or 0, kernels.digest) + body


def unpack_kernels(data: bytes) -> KernelSet:
    """Rebuild and check a set that `pack_kernels` made. Anything else raises StreamError."""
    if data and data[0] > PACK_VERSION:
        raise UnsupportedError(f"the embedded kernels have the newer format version {data[0]}; upgrade saabcodec")
    try:
        return _unpack(data)
    except (SaabError, zlib.error) as error:
        raise StreamError(f"the embedded kernels are damaged: {error}") from None


def _common_shift(integer: np.ndarray) -> int:
    """How many low bits are zero in every entry."""
    bits = int(np.bitwise_or.reduce(integer, axis=None)) | 1 << _MAX_SHIFT
    return (bits & -bits).bit_length() - 1


def _unpack(data: bytes) -> KernelSet:
    version, decimals, digest = _PREFIX.unpack(_take(io.BytesIO(data), _PREFIX.size))
    if version != PACK_VERSION:
        raise SaabError(f"there is no format version {version}")
    inflater = zlib.decompressobj()
    body = io.BytesIO(inflater.decompress(data[_PREFIX.size :], _MAX_BODY + 1))
    if not inflater.eof or inflater.unused_data:
        raise SaabError("they are cut short, or longer than the limit allows")
    bank_count, context_count = SET_HEADER.unpack(_take(body, SET_HEADER.size))
    headers = list(BANK_HEADER.iter_unpack(_take(body, bank_count * BANK_HEADER.size)))
    contexts = np.frombuffer(_take(body, context_count), np.uint8).copy() if context_count else None
    kernels = KernelSet(_read_banks(body, headers), contexts, decimals or None, name="embedded")
    if body.read(1) or kernels.digest != digest:
        raise SaabError("they do not match their digest")
    kernels.check_orthonormal()
    return kernels


def _read_banks(body: io.BytesIO, headers: list[tuple[int, ...]]) -> tuple[Bank, ...]:
    shifts = _take(body, len(headers))
    total = sum(count * length * length for _, _, count, length, _, _ in headers)
    check_set_size(len(headers), total)
    low, high = (np.frombuffer(_take(body, total), np.uint8) for _ in range(2))
    folded = high.astype(np.uint16) << 8 | low
    values = (folded >> 1).view(np.int16) ^ -(folded & 1).view(np.int16)
    banks: list[Bank] = []
    for (size, planes, count, length, modes, mirrored), shift in zip(headers, shifts, strict=True):
        shape = (count, length, length)
        check_bank_shape(size, shape)
        if planes >= len(PLANES) or shift > _MAX_SHIFT:
            raise SaabError(f"bank {len(banks)} has a field out of range")
        integer, values = np.split(values, [math.prod(shape)])
        banks.append(Bank(size, _set_bits(modes), _set_bits(mirrored), integer.reshape(shape) << shift, PLANES[planes]))
    return tuple(banks)


def _set_bits(mask: int) -> tuple[int, ...]:
    return tuple(bit for bit in range(mask.bit_length()) if mask >> bit & 1)


def _take(source: io.BytesIO, count: int) -> bytes:
    data = source.read(count)
    if len(data) < count:
        raise SaabError("they are cut short")
    return data
