"""Lists each transform block as it is decoded, for `saabdec.blocks`. All of it runs only under `inspect`."""

from saabcodec.hevc.picture import DCT, LEARNED, NOT_CODED, sample_offset
from saabcodec.hevc.transform.scans import RASTER_INDEX
from saabcodec.native import compiled, fill, local, table
from saabdec.blocks import latest_block, log_block, log_levels
from saabdec.hevc.state import BIT, CATEGORIES, MAX_BLOCK, Decoder

TRANSFORM_NAMES = ("none", "dct", "skip", "bypass", "learned", "dst", "pcm")  # first those of `saabcodec.hevc.picture`
_DST, _PCM = TRANSFORM_NAMES.index("dst"), TRANSFORM_NAMES.index("pcm")
_NO_PREDICTION = table([0] * 32, "int16")


@compiled
def _new_bits(decoder: Decoder) -> float:
    """Those parsed since the last call."""
    before, decoder.listed = decoder.listed, 0
    for category in range(len(CATEGORIES)):
        decoder.listed += decoder.spent[category]
    return (decoder.listed - before) / BIT


@compiled
def _describe(decoder: Decoder, mode: int, transform: int) -> None:
    row = latest_block(decoder.log)
    row.mode, row.transform, row.bits = mode, transform, _new_bits(decoder)
    row.qp = decoder.qp[row.plane] - 6 * (decoder.picture.bit_depth - 8)


@compiled
def list_prediction(decoder: Decoder, plane: int, x: int, y: int, log2: int, mode: int) -> None:
    """Begin the row of a block whose prediction lies in the picture."""
    picture = decoder.picture
    predicted = picture.samples + sample_offset(picture, plane, x, y)
    log_block(decoder.log, plane, x, y, 1 << log2, 1 << log2, predicted, picture.stride[plane])
    _describe(decoder, mode, NOT_CODED)


@compiled
def list_residual(decoder: Decoder) -> None:
    """Add `decoder.block`, as just parsed, to its row."""
    block, row, levels = decoder.block, latest_block(decoder.log), local("int16", MAX_BLOCK)
    size = 1 << block.log2
    fill(levels, 0, size * size)
    for i in range(block.count):
        levels[RASTER_INDEX[block.log2 - 2][block.scan][block.positions[i]]] = block.levels[i]
    log_levels(decoder.log, levels, size, size, size)
    row.residual_bits = _new_bits(decoder)
    row.bits += row.residual_bits
    is_dst = block.transform == DCT and size == 4 and row.plane == 0
    row.transform = _DST if is_dst else min(block.transform, LEARNED)
    if block.transform >= LEARNED:
        row.bank, row.kernel = block.offer.bank, block.transform - LEARNED - block.offer.first


@compiled
def list_pcm(decoder: Decoder, x: int, y: int, log2: int) -> None:
    """A row for each plane of a PCM CU. Luma's has all the bits."""
    picture, size = decoder.picture, 1 << log2
    for plane in range(3 if picture.chroma_format else 1):
        shift_x, shift_y = (picture.shift_x, picture.shift_y) if plane else (0, 0)
        log_block(decoder.log, plane, x >> shift_x, y >> shift_y, size >> shift_x, size >> shift_y, _NO_PREDICTION, 0)
        _describe(decoder, -1, _PCM)


@compiled
def list_final_qp(decoder: Decoder, first: int) -> None:
    """A CU's QP may come after its first blocks, if those have no levels. Its rows start at `first`."""
    for index in range(first, decoder.log.count):
        row = decoder.log.rows[index]
        if row.transform == NOT_CODED:
            row.qp = decoder.qp[row.plane] - 6 * (decoder.picture.bit_depth - 8)
