"""An extended picture's blocks, for `saabdec --blocks` and `--info`."""

from saabcodec.extended.entropy.chroma_modes import mode_class
from saabcodec.extended.header import Header
from saabcodec.extended.picture import COPIED, LEARNED, LUMA, NOT_CODED, PALETTE, Block
from saabcodec.extended.predict.ibc import unpack_vector
from saabcodec.extended.reconstruct import Reconstructor, area_of, copy_upright
from saabcodec.extended.shapes import LOG2_CODED_SIDE, MAX_AREA
from saabcodec.extended.tools import TOOLS
from saabcodec.extended.transform.offers import kernel_index, offer_of
from saabcodec.native import I16, compiled, fill, local
from saabdec.blocks import BlockLog, latest_block, log_block, log_levels

TRANSFORM_NAMES = ("none", "dct", "skip", "learned")
NO_MODE = -1


@compiled
def list_component(recon: Reconstructor, block: Block, component: int, levels: I16, log: BlockLog) -> None:
    """Once it is predicted. A level lies where the DCT's coefficient of its scan position would."""
    width, height = 1 << block.log2_width, 1 << block.log2_height
    canonical, upright = local("int16", MAX_AREA), local("int16", MAX_AREA)
    copy_upright(block, recon.prediction, upright, width)
    log_block(log, block.channel + component, block.x, block.y, width, height, upright, width)
    entry, transform = latest_block(log), block.transform[component]
    entry.mode, entry.qp, entry.transform = block.mode, block.qp, min(transform, LEARNED)
    entry.bits, entry.residual_bits = block.bits[2 * component], block.bits[2 * component + 1]
    entry.pred_mode = block.pred_mode
    if block.pred_mode == PALETTE:
        entry.mode, entry.colours = NO_MODE, block.colours
    elif block.pred_mode == COPIED and block.channel == LUMA:
        entry.mode = NO_MODE
        entry.vector_x, entry.vector_y = unpack_vector(block.vector)
    if transform == NOT_CODED:
        return
    offer = offer_of(recon.transforms, block, mode_class(block), transform)
    long = max(block.log2_width, block.log2_height)
    if transform >= LEARNED:
        entry.bank, entry.kernel = offer.bank, kernel_index(transform)
    fill(canonical, 0, area_of(block))
    raster, coded = recon.transforms.scans[offer.scan].raster, min(long, LOG2_CODED_SIDE)
    for position in range(block.last[component] + 1):
        place = (raster[position] >> coded << long) + (raster[position] & ((1 << coded) - 1))
        canonical[place] = levels[block.start[component] + position]
    copy_upright(block, canonical, upright, width)
    log_levels(log, upright, width, height, width)


def header_rows(header: Header) -> dict[str, str]:
    """What --info says of a header. It leaves out what changes from picture to picture."""
    side, only = 1 << header.log2_max_block, "" if header.only_kernel is None else f", only kernel {header.only_kernel}"
    titles = {name: tool.title for name, tool in TOOLS.items()} | {"qp_offsets": "QP offsets"}
    lent = f", with models of {lender}" if (lender := header.lender or header.borrowed.hex()) else ""
    return {
        "blocks": f"4x4 to {side}x{side}, halved up to {header.binary_depths[0]} times in luma, "
        f"{header.binary_depths[1]} in chroma",
        "transforms": f"strategy {header.strategy}, kernels {header.digest.hex()}{only}{lent}",
        "tools": ", ".join(title for name, title in titles.items() if name in header.tools) or "none",
    }
