"""The unit: its fields, digests and hash."""

import hashlib
from types import SimpleNamespace

import numpy as np

from reference.extended.coder import RangeDecoder
from reference.extended.colour import read_axes
from reference.extended.models import Models
from reference.extended.picture import Picture
from reference.headers import Bits

MAGIC = b"Sb\2"
TOOLS = "deblock", "learned_filters", "learned_prediction", "trellis", "from_luma", "mixing", "transform_skip"
TOOLS += "qp_offsets", "hash", "borrowed", "shipped_models", "derived_priors"
TOOLS += "block_copy", "palette", "colour_transform"
TOOLS += "ternary_splits", "derived_modes"
SHIPPED = "6807d2d6c9f16612", "d9fbc7528dfec038"  # the digests of extended-1 and extended-2
GROUPS = 0, 1, 2, 4
STRATEGIES = "dct", "I", "II", "III"


def decode_unit(payload, sets):
    assert payload.startswith(MAGIC) and payload[-1] == 0x80
    bits = Bits(payload[len(MAGIC) :])
    header = read_fields(bits)
    kernels = find_set(bits.u(64).to_bytes(8), sets)
    lent = (
        bits.u(64).to_bytes(8) if header.borrowed else header.shipped_models and bytes.fromhex(SHIPPED[header.lender])
    )
    models = Models(kernels, find_set(lent, sets) if lent else None, header)
    hashed = len(MAGIC) + bits.position // 8
    data = hashed + 16 * header.hash
    picture = Picture(header, models, RangeDecoder(payload[data:-1]))
    assert not header.hash or payload[hashed:data] == picture_hash(payload[:hashed], picture.planes)
    return picture


def picture_hash(before, planes):
    return hashlib.md5(before + b"".join(plane.tobytes() for plane in planes)).digest()


def find_set(digest, sets):
    kernels = next((kernels for kernels in sets if kernels.digest == digest), None)
    assert kernels, f"name the folder of the kernels {digest.hex()}"
    return kernels


def read_fields(bits):
    header = SimpleNamespace(width=bits.u(14) + 1, height=bits.u(14) + 1, chroma_format=bits.u(2))
    header.output_depth = 8 + bits.ue()
    header.frame_rate = bits.ue() + 1, bits.ue() + 1
    read_display(bits, header)
    header.depth = 8 + bits.u(3)
    flags = [bits.u(1) for _ in range(bits.ue())]
    assert not any(flags[len(TOOLS) :])
    vars(header).update(zip(TOOLS, flags + [0] * len(TOOLS), strict=False))
    header.qp, header.chroma_qp_offset = bits.u(6), bits.se()
    header.largest_block = 8 << bits.u(2)
    header.binary_depths = bits.ue(), bits.ue()
    header.shifts = 3 + bits.u(3), 3 + bits.u(3)
    header.strategy = STRATEGIES[bits.u(2)]
    header.only_kernel = code - 1 if (code := bits.ue()) else None
    header.lender = bits.ue() if header.shipped_models else None
    assert not (header.borrowed and header.shipped_models)
    header.axes = read_axes(bits, header) if header.colour_transform else None
    header.filters = [read_filter(bits) for _ in range(3 if header.chroma_format else 1)]
    assert bits.u(1)
    bits.align()
    assert header.output_depth <= header.depth <= 12 and header.qp <= 51 and max(header.binary_depths) <= 4
    assert header.learned_filters or not any(plane.fixed for plane in header.filters)
    return header


def read_display(bits, header):
    header.aspect, header.full_range, header.siting, header.colour = None, 0, 0, (2, 2, 2)
    if bits.u(1):
        if bits.u(1):
            header.aspect = bits.ue() + 1, bits.ue() + 1
        header.full_range, header.siting = bits.u(1), bits.u(3)
        header.colour = bits.ue(), bits.ue(), bits.ue()


def read_filter(bits):
    fixed, groups = bits.u(1), GROUPS[bits.u(2)]
    changes = np.array([bits.se() for _ in range(32 * groups)], int).reshape(groups, 32)
    assert (abs(changes) <= 255).all()
    return SimpleNamespace(fixed=fixed, changes=changes)
