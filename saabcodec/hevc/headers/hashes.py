"""The three decoded picture hashes (D.3.20), each over one uncropped plane."""

import binascii
import hashlib
from enum import IntEnum

import numpy as np

# D.3.20 starts from 0xFFFF and appends two zero bytes. This start gives the same result without them.
_CRC_START = 0x1D0F
_STRIP_ROWS = 64  # hashed at a time, so that copies stay in the cache


class HashType(IntEnum):
    """hash_type."""

    MD5 = 0
    CRC = 1
    CHECKSUM = 2


HASH_BYTES = {HashType.MD5: 16, HashType.CRC: 2, HashType.CHECKSUM: 4}


def plane_hash(hash_type: HashType, plane: np.ndarray, bit_depth: int) -> bytes:
    """The hash of a plane as the SEI message spells it. The plane's own integer type does not matter."""
    dtype = np.dtype("u1" if bit_depth == 8 else "<u2")
    tops = range(0, len(plane), _STRIP_ROWS)
    strips = (np.ascontiguousarray(plane[top : top + _STRIP_ROWS], dtype) for top in tops)
    if hash_type == HashType.MD5:
        md5 = hashlib.md5(usedforsecurity=False)
        for strip in strips:
            md5.update(strip.data)
        return md5.digest()
    if hash_type == HashType.CRC:
        crc = _CRC_START
        for strip in strips:
            crc = binascii.crc_hqx(strip.data, crc)
        return crc.to_bytes(2)
    return (sum(map(_checksum, strips, tops)) % 2**32).to_bytes(4)


def _checksum(strip: np.ndarray, top: int) -> int:
    rows, columns = strip.shape
    y, x = np.arange(top, top + rows), np.arange(columns)
    mask = (y ^ y >> 8).astype(np.uint8)[:, None] ^ (x ^ x >> 8).astype(np.uint8)
    return int((strip.view(np.uint8).reshape(rows, columns, -1) ^ mask[..., None]).sum(dtype=np.uint64))
