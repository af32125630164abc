"""The NAL units of a stream, in order."""

import hashlib
from dataclasses import dataclass

import numpy as np

from reference.extended import decode_unit
from reference.headers import Bits, nal_units, read_pps, read_sps
from reference.kernels import KernelSet, read_folder, unpack
from reference.learned import Learned
from reference.picture import Picture

IDR, SPS, PPS, PREFIX_SEI, SUFFIX_SEI, LEARNED_HEADER, KERNELS, LEARNED_SLICE = 20, 33, 34, 39, 40, 56, 57, 58
EXTENDED_PICTURE = 59
ODD_SIZE = bytes([5, 17]) + bytes.fromhex("5aabc0de c7a1 4e0d 9d51 7e2b63f841c9")  # an SEI's type, size and UUID
PICTURE_HASH = 132


@dataclass
class Decoded:
    planes: list
    blocks: list  # each `picture.Block`, or each `extended.residual.Part`, in decoding order


def decode(stream, *kernels):
    """The pictures of a stream, given as bytes. Its kernels are embedded, or among the folders or sets given."""
    sets, pictures, odd = [given if isinstance(given, KernelSet) else read_folder(given) for given in kernels], [], 0
    for kind, payload in nal_units(stream):
        if kind == SPS:
            sps = read_sps(Bits(payload))
        elif kind == PPS:
            pps = read_pps(Bits(payload))
        elif kind == PREFIX_SEI and payload.startswith(ODD_SIZE):
            odd = payload[len(ODD_SIZE)]
        elif kind == KERNELS and payload.startswith(b"Sb"):
            sets.insert(0, unpack(payload[3:-1]))
            assert (payload[2], payload[-1]) == (sets[0].version, 0x80)
        elif kind == LEARNED_HEADER and payload.startswith(b"Sb"):
            learned = Learned(payload, sets)
        elif kind == EXTENDED_PICTURE and payload.startswith(b"Sb"):
            pictures.append(decode_unit(payload, sets))
        elif kind in (IDR, LEARNED_SLICE):
            bits = Bits(payload)
            picture = Picture(bits, sps, pps, learned if kind == LEARNED_SLICE else None)
            assert bits.position == 8 * len(payload)
            planes = [plane.astype(np.uint8 if sps.bit_depth == 8 else "<u2") for plane in picture.planes]
            pictures.append(Decoded(crop(planes, sps, odd), picture.blocks))
            odd = 0
        elif kind == SUFFIX_SEI and payload[0] == PICTURE_HASH:
            assert payload[2:-1] == b"\0" + b"".join(hashlib.md5(plane.tobytes()).digest() for plane in planes)
    return pictures


def crop(planes, sps, odd):
    unit_x, unit_y = sps.steps[-1]
    left, right, top, bottom = np.multiply(sps.window, (unit_x, unit_x, unit_y, unit_y))
    luma, *chroma = (
        plane[top // down : (sps.height - bottom) // down, left // across : (sps.width - right) // across]
        for plane, (across, down) in zip(planes, sps.steps, strict=True)
    )
    return [luma[: luma.shape[0] - (odd >> 1), : luma.shape[1] - (odd & 1)], *chroma]
