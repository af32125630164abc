"""A kernel set as the bytes that travel in a stream: what decoding needs, and no more."""

import io
import math
import struct
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from saabcodec import limits
from saabcodec.errors import SaabError, StreamError, UnsupportedError
from saabcodec.kernels.arrays import MAX_ROUNDING_STEP, join_bytes, split_bytes
from saabcodec.kernels.bank import KINDS, PLANES, Bank, check_bank_shape, usual_kind
from saabcodec.kernels.model import DIGEST_BYTES, KernelSet, check_model, check_set_size
from saabcodec.kernels.outline import BANK_1, BANK_2, CODECS, MODEL_2, MODEL_TYPES, SET_1, SET_2, modes_of

_PREFIX = struct.Struct(f"<BB{DIGEST_BYTES}s")  # version, decimals or 0, digest
_MAX_SHIFT = MAX_ROUNDING_STEP.bit_length() - 1
_MAX_OUTLINE = 1 << 20
_MAX_BODY = _MAX_OUTLINE + 2 * (limits.MAX_KERNEL_INTEGERS + limits.MAX_MODEL_ENTRIES)


def pack_kernels(kernels: KernelSet) -> bytes:
    """Serialise the integers, the modes, the contexts and the models of a set."""
    kernels.check_orthonormal()
    if kernels.version == 1:  # the entries are noise, so in both versions deflate's matches would only cost bits
        entries, strategy = _entries_1(kernels), zlib.Z_HUFFMAN_ONLY
    else:
        entries, strategy = _entries_2(kernels), zlib.Z_RLE
    deflater = zlib.compressobj(strategy=strategy)
    body = deflater.compress(kernels.header() + entries) + deflater.flush()
    return _PREFIX.pack(kernels.version, kernels.decimals or 0, kernels.digest) + body


def unpack_kernels(data: bytes) -> KernelSet:
    """Rebuild and check a set that `pack_kernels` made. Anything else raises StreamError."""
    if data and data[0] > max(_READERS):
        raise UnsupportedError(f"the embedded kernels have the newer format version {data[0]}; upgrade saabcodec")
    try:
        return _unpack(data)
    except (SaabError, zlib.error) as error:
        raise StreamError(f"the embedded kernels are damaged: {error}") from None


def _unpack(data: bytes) -> KernelSet:
    version, decimals, digest = _fields(io.BytesIO(data), _PREFIX)
    if version not in _READERS:
        raise SaabError(f"there is no format version {version}")
    inflater = zlib.decompressobj()
    body = io.BytesIO(inflater.decompress(data[_PREFIX.size :], _MAX_BODY + 1))
    if not inflater.eof or inflater.unused_data:
        raise SaabError("they are cut short, or longer than the limit allows")
    kernels = KernelSet.stored(**_READERS[version](body), decimals=decimals or None, name="embedded").frozen()
    if body.read(1) or kernels.version != version or kernels.digest != digest:
        raise SaabError("they do not match their digest")
    kernels.check_orthonormal()
    return kernels


def _entries_1(kernels: KernelSet) -> bytes:
    shifts = bytes(_common_shift(bank.integer) for bank in kernels.banks)
    values = np.concatenate([bank.integer.ravel() >> shift for bank, shift in zip(kernels.banks, shifts, strict=True)])
    folded = ((values << 1) ^ (values >> 15)).view(np.uint16)  # 0, -1, 1, -2... become 0, 1, 2, 3...
    return shifts + folded.astype(np.uint8).tobytes() + (folded >> 8).astype(np.uint8).tobytes()


def _common_shift(integer: np.ndarray) -> int:
    """How many low bits are zero in every entry."""
    bits = int(np.bitwise_or.reduce(integer, axis=None)) | 1 << _MAX_SHIFT
    return (bits & -bits).bit_length() - 1


def _read_1(body: io.BytesIO) -> dict[str, Any]:
    bank_count, context_count = _fields(body, SET_1)
    headers = [_fields(body, BANK_1) for _ in range(bank_count)]
    contexts, shifts = _contexts(body, context_count), _take(body, bank_count)
    total = sum(count * length * length for _, _, count, length, _, _ in headers)
    check_set_size(bank_count, total)
    low, high = (np.frombuffer(_take(body, total), np.uint8) for _ in range(2))
    folded = high.astype(np.uint16) << 8 | low
    values = (folded >> 1).view(np.int16) ^ -(folded & 1).view(np.int16)
    banks: list[Bank] = []
    for (size, planes, count, length, modes, mirrored), shift in zip(headers, shifts, strict=True):
        shape = (count, length, length)
        check_bank_shape(usual_kind(size, size), size, size, shape)
        if shift > _MAX_SHIFT:
            raise SaabError(f"bank {len(banks)} has a shift out of range")
        integer, values = np.split(values, [math.prod(shape)])
        integer = integer.reshape(shape) << shift
        banks.append(Bank(size, modes_of(modes), modes_of(mirrored), integer, _named(PLANES, planes)))
    return {"banks": banks, "contexts": contexts}


def _entries_2(kernels: KernelSet) -> bytes:
    arrays = kernels.integer_arrays()
    high, low = split_bytes(np.concatenate([array.astype(np.int16).ravel() for array in arrays]))
    return high.tobytes() + low.tobytes()


def _read_2(body: io.BytesIO) -> dict[str, Any]:
    _, codec, bank_count, context_count, model_count = _fields(body, SET_2)
    outlines = [_bank_outline(body) for _ in range(bank_count)]
    model_outlines = [_model_outline(body) for _ in range(model_count)]
    contexts = _contexts(body, context_count)
    integers = sum(math.prod(shape) for _, shapes in outlines for shape in shapes.values())
    entries = sum(math.prod(shape) for _, _, shape in model_outlines)
    check_set_size(bank_count, integers, model_count, entries)
    high, low = (np.frombuffer(_take(body, integers + entries), dtype) for dtype in (np.int8, np.uint8))
    values = io.BytesIO(join_bytes(high, low).tobytes())

    def next_array(shape: tuple[int, ...]) -> np.ndarray:
        return np.frombuffer(values.read(2 * math.prod(shape)), np.int16).reshape(shape)

    for fields, shapes in outlines:
        fields.update({name: next_array(shape) for name, shape in shapes.items()})
    banks = [Bank(**fields) for fields, _ in outlines]
    models = {name: next_array(shape).astype(dtype, copy=False) for name, dtype, shape in model_outlines}
    return {"banks": banks, "contexts": contexts, "codec": _named(CODECS, codec), "models": models}


def _bank_outline(body: io.BytesIO) -> tuple[dict[str, Any], dict[str, tuple[int, ...]]]:
    """A bank's plain fields, and the shapes of its arrays."""
    width, height, kind_code, planes, has_primary, count, kept, length, modes, mirrored = _fields(body, BANK_2)
    kind, pair = _named(KINDS, kind_code), height**2 + width**2
    shapes: dict[str, tuple[int, ...]] = {"integer": (count, pair) if kind == "separable" else (count, kept, length)}
    check_bank_shape(kind, width, height, shapes["integer"])
    fields = {"size": width, "height": height, "kind": kind, "planes": _named(PLANES, planes)}
    fields |= {"modes": modes_of(modes), "mirrored": modes_of(mirrored)}
    return fields, shapes | ({"primary": (pair,)} if has_primary else {})


def _model_outline(body: io.BytesIO) -> tuple[str, str, tuple[int, ...]]:
    name_length, type_code, dimensions = _fields(body, MODEL_2)
    name = _take(body, name_length).decode("latin-1")
    outline = name, _named(MODEL_TYPES, type_code), _fields(body, struct.Struct(f"<{dimensions}I"))
    check_model(*outline)
    return outline


_READERS = {1: _read_1, 2: _read_2}


def _contexts(body: io.BytesIO, count: int) -> np.ndarray | None:
    return np.frombuffer(_take(body, count), np.uint8) if count else None


def _named(names: Sequence[str], code: int) -> str:
    if code >= len(names):
        raise SaabError(f"the code {code} stands for none of {', '.join(names)}")
    return names[code]


def _fields(source: io.BytesIO, layout: struct.Struct) -> tuple[Any, ...]:
    return layout.unpack(_take(source, layout.size))


def _take(source: io.BytesIO, count: int) -> bytes:
    data = source.read(count)
    if len(data) < count:
        raise SaabError("they are cut short")
    return data
