"""coding_quadtree(), coding_unit() and pcm_sample() (7.3.8.4, 7.3.8.5, 7.3.8.7)."""

from saabcodec.hevc.entropy import contexts
from saabcodec.hevc.picture import CHROMA_444, NOT_CODED, fill_map, map_index, quadrant, sample_offset
from saabcodec.hevc.predict.modes import CHROMA_FROM_LUMA, DC, REMAINING_MODE_BITS, chroma_mode, most_probable_modes
from saabcodec.native import compiled, inline, where
from saabdec.hevc import state
from saabdec.hevc.cabac import (
    aligned_end,
    decision,
    peek_bypass,
    read_bits,
    read_flag,
    read_terminate,
    start,
    take_bypass,
)
from saabdec.hevc.listing import list_final_qp, list_pcm
from saabdec.hevc.quantisation import begin_groups, set_qp
from saabdec.hevc.state import Decoder, charge
from saabdec.hevc.transform_tree import BOTH_CHROMA, mark, transform_tree


@inline
def _parse_luma_mode(decoder: Decoder, x: int, y: int, probable: bool) -> int:
    """mpm_idx or rem_intra_luma_pred_mode, and 8.4.2. Both are worked out, since the flag is hard to predict."""
    first, second, third = most_probable_modes(decoder.picture, x, y)
    bins = peek_bypass(decoder.cabac, REMAINING_MODE_BITS)
    leading = bins >> (REMAINING_MODE_BITS - 2)  # 0x, 10 or 11 as mpm_idx
    length = where(probable, 1 + (leading >> 1), REMAINING_MODE_BITS)
    take_bypass(decoder.cabac, length, bins >> (REMAINING_MODE_BITS - length))
    lowest, highest = min(first, second, third), max(first, second, third)
    other = bins + int(bins >= lowest)
    other += int(other >= first + second + third - lowest - highest)
    other += int(other >= highest)
    return where(probable, where(leading < 2, first, where(leading == 2, second, third)), other)


@inline
def _parse_luma_modes(decoder: Decoder, x: int, y: int, log2: int) -> None:
    parts, log2_part = 4 if decoder.four_parts else 1, log2 - int(decoder.four_parts)
    probable = 0
    for part in range(parts):
        probable |= decision(decoder.cabac, contexts.PREV_INTRA_LUMA_PRED) << part
    for part in range(parts):
        left, top = quadrant(x, y, log2, part)
        mode = _parse_luma_mode(decoder, left, top, (probable >> part) & 1 != 0)
        fill_map(decoder.picture, decoder.picture.mode, left, top, log2_part, mode)
    charge(decoder, decoder.cabac, state.LUMA_MODE)


@inline
def _parse_chroma_modes(decoder: Decoder, x: int, y: int, log2: int) -> None:
    picture, cabac = decoder.picture, decoder.cabac
    for part in range(4 if decoder.four_parts and picture.chroma_format == CHROMA_444 else 1):
        choice = read_bits(cabac, 2) if read_flag(cabac, contexts.INTRA_CHROMA_PRED_MODE) else CHROMA_FROM_LUMA
        left, top = quadrant(x, y, log2, part)
        mode = chroma_mode(picture, choice, picture.mode[map_index(picture, left, top)])
        for quarter in range(part, 4):
            decoder.chroma_modes[quarter], decoder.chroma_from_luma[quarter] = mode, int(choice == CHROMA_FROM_LUMA)
    charge(decoder, cabac, state.CHROMA_MODE)


@compiled
def _parse_pcm_samples(decoder: Decoder, x: int, y: int, log2: int) -> None:
    picture, cabac = decoder.picture, decoder.cabac
    position = 8 * aligned_end(cabac)
    if position < 0:
        decoder.fault = state.BAD_END
        return
    for plane in range(3 if picture.chroma_format else 1):
        shift_x, shift_y = (picture.shift_x, picture.shift_y) if plane else (0, 0)
        depth = decoder.pcm_bit_depth[plane]
        for row in range(1 << (log2 - shift_y)):
            samples = picture.samples + sample_offset(picture, plane, x >> shift_x, (y >> shift_y) + row)
            for column in range(1 << (log2 - shift_x)):
                at = cabac.data + min(position >> 3, cabac.size)
                value = (at[0] << 16 | at[1] << 8 | at[2]) >> (24 - (position & 7) - depth)
                samples[column] = (value & ((1 << depth) - 1)) << (picture.bit_depth - depth)
                position += depth
    if not start(cabac, position >> 3):
        decoder.fault = state.BAD_START
    charge(decoder, cabac, state.PCM)


@compiled
def _pcm_unit(decoder: Decoder, x: int, y: int, log2: int) -> None:
    picture = decoder.picture
    _parse_pcm_samples(decoder, x, y, log2)
    if decoder.inspect:
        list_pcm(decoder, x, y, log2)
    mark(picture, picture.mode, x, y, log2, DC)
    mark(picture, picture.tu_log2, x, y, log2, log2)
    mark(picture, picture.transform, x, y, log2, NOT_CODED)
    if decoder.pcm_unfiltered:
        mark(picture, picture.unfiltered, x, y, log2, 1)


@inline
def _coding_unit(decoder: Decoder, x: int, y: int, log2: int) -> None:
    picture, cabac = decoder.picture, decoder.cabac
    first_row = decoder.log.count if decoder.inspect else 0
    if decoder.qp_delta_due:
        set_qp(decoder, decoder.qp_predicted)
    if decoder.transquant_bypass:
        decoder.lossless = read_flag(cabac, contexts.TRANSQUANT_BYPASS)
        mark(picture, picture.unfiltered, x, y, log2, int(decoder.lossless))
        charge(decoder, cabac, state.TRANSFORM_CHOICE)
    decoder.log2_cu = log2
    decoder.four_parts = log2 == decoder.log2_min_cb and not read_flag(cabac, contexts.PART_MODE)
    charge(decoder, cabac, state.PARTITION)
    fill_map(picture, picture.cu_log2, x, y, log2, log2)
    if decoder.log2_min_pcm <= log2 <= decoder.log2_max_pcm and not decoder.four_parts and read_terminate(cabac):
        _pcm_unit(decoder, x, y, log2)
    else:
        _parse_luma_modes(decoder, x, y, log2)
        if picture.chroma_format:
            _parse_chroma_modes(decoder, x, y, log2)
        transform_tree(decoder, x, y, log2, 0, BOTH_CHROMA if picture.chroma_format else 0)
    if decoder.cu_qp_delta:
        fill_map(picture, picture.qp, x, y, log2, decoder.qp_y)
        if decoder.inspect:
            list_final_qp(decoder, first_row)


@compiled
def coding_quadtree(decoder: Decoder, x: int, y: int, log2: int) -> None:
    picture, size = decoder.picture, 1 << log2
    split = log2 > decoder.log2_min_cb
    if split and x + size <= picture.width and y + size <= picture.height:
        split = read_flag(decoder.cabac, contexts.split_cu_context(picture, x, y, log2))
    begin_groups(decoder, x, y, log2)
    if not split:
        _coding_unit(decoder, x, y, log2)
        return
    for quarter in range(4):
        left, top = quadrant(x, y, log2, quarter)
        if left < picture.width and top < picture.height:
            coding_quadtree(decoder, left, top, log2 - 1)
