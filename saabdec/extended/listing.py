"""An extended picture's blocks, for `saabdec --blocks` and `--info`."""

from saabcodec.extended.entropy.chroma_modes import transform_class
from saabcodec.extended.header import Header
from saabcodec.extended.picture import LEARNED, NOT_CODED, Block
from saabcodec.extended.reconstruct import Workshop, area_of, stand_up
from saabcodec.extended.shapes import LOG2_CODED_SIDE, MAX_AREA
from saabcodec.extended.transform.offers import offer_of
from saabcodec.native import I16, compiled, fill, local
from saabdec.blocks import BlockLog, latest_block, log_block, log_levels

TRANSFORM_NAMES = ("none", "dct", "skip", "learned")
_TOOL_NAMES = {
    "learned_prediction": "learned prediction",
    "from_luma": "chroma from luma",
    "mixing": "Cr from Cb",
    "trellis": "trellis-coded quantisation",
    "transform_skip": "transform skip",
    "qp_offsets": "QP offsets",
    "deblock": "deblocking",
    "learned_filters": "learned filters",
}


@compiled
def list_part(shop: Workshop, block: Block, part: int, levels: I16, log: BlockLog) -> None:
    """Once it is predicted. A level lies where the DCT's coefficient of its scan position would."""
    width, height = 1 << block.log2_width, 1 << block.log2_height
    lying, upright = local("int16", MAX_AREA), local("int16", MAX_AREA)
    stand_up(block, shop.prediction, upright, width)
    log_block(log, block.layer + part, block.x, block.y, width, height, upright, width)
    entry, transform = latest_block(log), block.transform[part]
    entry.mode, entry.qp, entry.transform = block.mode, block.qp, min(transform, LEARNED)
    entry.bits, entry.residual_bits = block.bits[2 * part], block.bits[2 * part + 1]
    if transform == NOT_CODED:
        return
    offer = offer_of(shop.transforms, block, transform_class(block), transform)
    long = max(block.log2_width, block.log2_height)
    if transform >= LEARNED:
        entry.bank, entry.kernel = offer.bank, transform - LEARNED
    fill(lying, 0, area_of(block))
    raster, coded = shop.transforms.scans[offer.scan].raster, min(long, LOG2_CODED_SIDE)
    for position in range(block.last[part] + 1):
        place = (raster[position] >> coded << long) + (raster[position] & ((1 << coded) - 1))
        lying[place] = levels[block.start[part] + position]
    stand_up(block, lying, upright, width)
    log_levels(log, upright, width, height, width)


def header_rows(header: Header) -> dict[str, str]:
    """What --info says of a header. It leaves out what changes from picture to picture."""
    side, only = 1 << header.log2_max_block, "" if header.only_kernel is None else f", only kernel {header.only_kernel}"
    lent = f", with models of {header.borrowed.hex()}" if header.borrowed else ""
    return {
        "blocks": f"4x4 to {side}x{side}, halved up to {header.binary_depths[0]} times in luma, "
        f"{header.binary_depths[1]} in chroma",
        "transforms": f"strategy {header.strategy}, kernels {header.digest.hex()}{only}{lent}",
        "tools": ", ".join(name for tool, name in _TOOL_NAMES.items() if tool in header.tools) or "none",
    }
