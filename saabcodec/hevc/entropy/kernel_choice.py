"""learned_flag and kernel_index, stated once for writing, pricing and parsing."""

from saabcodec.hevc.entropy.contexts import TREE_NODES
from saabcodec.hevc.picture import DCT, LEARNED
from saabcodec.hevc.transform.offers import Offer
from saabcodec.native import Const, Struct, inline

BYPASSED = -1  # in place of a context


@inline
def code_kernel_choice(code_bin: Const, coder: Struct, offer: Offer, transform: int) -> int:
    """Code DCT, or LEARNED plus an index, for an offer that has kernels. Returns what was coded.

    `code_bin(coder, context, value)` returns the bin: an encoder's takes the value, and a decoder's ignores it.
    """
    if offer.optional and not code_bin(coder, offer.context, int(transform >= LEARNED)):
        return DCT
    index, node = 0, 1
    for bit in range(offer.index_bits - 1, -1, -1):
        value = 0
        if index + (1 << bit) < offer.count:
            context = offer.context + node if node < TREE_NODES else BYPASSED
            value = code_bin(coder, context, ((transform - LEARNED) >> bit) & 1)
        index, node = index + (value << bit), 2 * node + value
    return LEARNED + index
