import hashlib

import numpy as np
import pytest

from saabcodec.hevc.headers.hashes import HashType, plane_hash


def plain_crc(data):
    crc = 0xFFFF
    for bit in np.unpackbits(np.frombuffer(data + bytes(2), np.uint8)).tolist():
        crc = ((crc << 1 | bit) & 0xFFFF) ^ (crc >> 15) * 0x1021
    return crc.to_bytes(2)


def plain_checksum(plane, bit_depth):
    total = 0
    for (y, x), sample in np.ndenumerate(plane):
        mask = (x & 255) ^ (y & 255) ^ (x >> 8) ^ (y >> 8)
        total += ((int(sample) & 255) ^ mask) + ((int(sample) >> 8) ^ mask) * (bit_depth > 8)
    return total.to_bytes(4)


@pytest.mark.parametrize("shape", [(300, 5), (3, 300)])
@pytest.mark.parametrize("bit_depth", [8, 10])
def test_hashes_equal_the_standards_loops(bit_depth, shape):
    plane = np.random.default_rng(0).integers(0, 1 << bit_depth, shape, np.uint16)[:, 1:]
    data = plane.astype("u1" if bit_depth == 8 else "<u2").tobytes()
    assert plane_hash(HashType.MD5, plane, bit_depth) == hashlib.md5(data).digest()
    assert plane_hash(HashType.CRC, plane, bit_depth) == plain_crc(data)
    assert plane_hash(HashType.CHECKSUM, plane, bit_depth) == plain_checksum(plane, bit_depth)
