"""The output of an arithmetic encoder, for the coders of both codecs."""

from typing import Protocol

from saabcodec.native import U8, Const, inline


class Output(Protocol):
    low: int
    pending: int
    size: int
    data: U8


@inline
def drain(range_bits: Const, coder: Output) -> None:
    """Move the whole bytes among the `pending` bits of `low`, which lie above the range, to the end of `data`."""
    while coder.pending >= 8:
        coder.pending -= 8
        byte = coder.low >> (range_bits + coder.pending)
        coder.low -= byte << (range_bits + coder.pending)
        place = coder.size
        coder.size += 1
        coder.data[place] = byte
        while byte > 255:  # the carry
            place -= 1
            byte = coder.data[place] + 1
            coder.data[place] = byte
