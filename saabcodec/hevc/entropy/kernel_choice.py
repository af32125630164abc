"""learned_flag, bank_index and kernel_index, stated once for writing, pricing and parsing."""

from saabcodec.hevc.picture import DCT, LEARNED
from saabcodec.hevc.transform.offers import KernelTable, Offer
from saabcodec.native import Const, Struct, inline

BYPASSED = -1  # in place of a context


@inline
def code_kernel_choice(code_bin: Const, coder: Struct, kernels: KernelTable, offer: Offer, transform: int) -> int:
    """Code DCT, or LEARNED plus an index, given a block's first offer, which has kernels. Returns what was coded.

    `code_bin(coder, context, value)` returns the bin: an encoder's takes the value, and a decoder's ignores it.
    """
    if offer.optional and not code_bin(coder, offer.context, int(transform >= LEARNED)):
        return DCT
    context = offer.context + 1
    while offer.next and code_bin(coder, context, int(transform >= LEARNED + offer.first + offer.count)):
        offer, context = kernels.offers[offer.next], context + 1
    first, index, node = LEARNED + offer.first, 0, 1
    for bit in range(offer.index_bits - 1, -1, -1):
        value = 0
        if index + (1 << bit) < offer.count:
            context = offer.index_context + node if node <= offer.index_nodes else BYPASSED
            value = code_bin(coder, context, ((transform - first) >> bit) & 1)
        index, node = index + (value << bit), 2 * node + value
    return first + index
