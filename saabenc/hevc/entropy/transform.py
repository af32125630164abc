"""The syntax of a block's transform: transform_skip_flag, learned_flag, bank_index and kernel_index."""

from saabcodec.hevc.entropy.coefficient_contexts import block_kind
from saabcodec.hevc.entropy.contexts import TRANSFORM_SKIP, TREE_NODES
from saabcodec.hevc.entropy.kernel_choice import BYPASSED, code_kernel_choice
from saabcodec.hevc.picture import CHROMA_444, SKIP
from saabcodec.hevc.transform.offers import Offer, offer_for, scan_for
from saabcodec.limits import MAX_KERNELS_PER_BANK
from saabcodec.native import F32, Const, compiled, inline, load, shuffle, store, unrolled
from saabenc.hevc.entropy.cabac import Coder, bin_bits, code_bin, code_bypass
from saabenc.hevc.state import Writer
from saabenc.search.sheets import SHEET

INDEX_NODES = 2 * MAX_KERNELS_PER_BANK


@inline
def kind_and_scan(writer: Writer, chroma: bool, log2: int, mode: int, transform: int) -> tuple[int, int]:
    """What the level coder must know of a block."""
    full_size = not chroma or writer.picture.chroma_format == CHROMA_444
    scan, own_contexts = scan_for(writer.settings.kernels, log2, mode, full_size, transform)
    return block_kind(log2, chroma, own_contexts), scan


@inline
def _count_bin(coder: Coder, context: int, value: int) -> int:
    coder.bits += 1.0 if context == BYPASSED else bin_bits(coder, context, value)
    return value


@inline
def _write_bin(coder: Coder, context: int, value: int) -> int:
    if context == BYPASSED:
        code_bypass(False, coder, value, 1)
    else:
        code_bin(False, coder, context, value)
    return value


@inline
def code_transform(counting: Const, writer: Writer, chroma: bool, log2: int, mode: int, transform: int) -> None:
    kernels = writer.settings.kernels
    offer = offer_for(kernels, chroma, log2, mode)
    if log2 == 2 and writer.settings.transform_skip:
        code_bin(counting, writer.coder, TRANSFORM_SKIP + int(chroma), int(transform == SKIP))
    if transform != SKIP and offer.count:
        code_kernel_choice(_count_bin if counting else _write_bin, writer.coder, kernels, offer, transform)


def _twice(lanes: int) -> tuple[int, ...]:
    return tuple(lane // 2 for lane in range(2 * lanes))


@compiled
def _price_nodes(coder: Coder, offer: Offer, nodes: F32) -> None:
    """One by one, each as `code_kernel_choice` takes it."""
    for depth in range(offer.index_bits):
        for node in range(1 << depth, 2 << depth):
            zero, one = 1.0, 1.0
            if (2 * node + 1 - (2 << depth)) << (offer.index_bits - 1 - depth) >= offer.count:
                zero = 0.0
            elif node <= offer.index_nodes:
                context = offer.index_context + node
                zero, one = bin_bits(coder, context, 0), bin_bits(coder, context, 1)
            nodes[2 * node], nodes[2 * node + 1] = nodes[node] + zero, nodes[node] + one


@inline
def choice_bits(coder: Coder, offer: Offer, rank: int, nodes: F32) -> F32:
    """The cost of choosing each kernel of a block's `rank`-th bank, in room for INDEX_NODES.

    It is for ranking. A large bank's whole tree is worked down at once, which also charges the bins that are left out
    where the count is no power of two.
    """
    nodes[1] = bin_bits(coder, offer.context, 1) if offer.optional else 0.0
    if offer.count < SHEET or not offer.is_alone:
        for earlier in range(rank + int(offer.next != 0)):
            nodes[1] += bin_bits(coder, offer.context + 1 + earlier, int(earlier < rank))
        _price_nodes(coder, offer, nodes)
        return nodes + (1 << offer.index_bits)
    for depth in unrolled(TREE_NODES.bit_length() - 1):
        width = 1 << depth
        if depth < offer.index_bits:
            parents = shuffle(load(nodes + width, width), _twice(width))
            store(nodes + 2 * width, parents + load(coder.prices + 2 * (offer.context + width), 2 * width))
    for node in range(2 * TREE_NODES, 2 << offer.index_bits):
        nodes[node] = nodes[node >> 1] + 1.0
    return nodes + (1 << offer.index_bits)
