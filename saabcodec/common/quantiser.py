"""HEVC's quantiser steps and chroma QPs (8.6.1 to 8.6.3), which the extended codec keeps."""

from saabcodec.limits import MAX_QP
from saabcodec.native import inline, table

_CHROMA_420 = 1  # chroma_format_idc
LEVEL_SCALE = table([40, 45, 51, 57, 64, 72], "int16")
_CHROMA_QP_420 = table([*range(30), 29, 30, 31, 32, 33, 33, 34, 34, 35, 35, 36, 36, 37, 37], "int8")  # Table 8-10


@inline
def chroma_qp(chroma_format: int, index: int) -> int:
    """QpC from qPi, before the bit depth's offset."""
    if chroma_format != _CHROMA_420:
        return min(index, MAX_QP)
    return index if index < 30 else index - 6 if index > 43 else _CHROMA_QP_420[index]
