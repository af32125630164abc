"""slice_segment_data() (7.3.8.1): the walk over CTUs, with tiles and wavefronts (9.3.1)."""

from saabcodec.hevc.picture import ABOVE, ABOVE_LEFT, ABOVE_RIGHT, LEFT, Ctu, Picture
from saabcodec.native import compiled, copy, inline, view
from saabdec.hevc import state
from saabdec.hevc.cabac import aligned_end, overran, read_terminate, start
from saabdec.hevc.coding_tree import coding_quadtree
from saabdec.hevc.quantisation import set_qp
from saabdec.hevc.sao_syntax import parse_sao
from saabdec.hevc.state import STATE_BYTES, Decoder, charge
from saabdec.hevc.transform_tree import mark

UNFINISHED = 0  # from `decode_ctus`
_NO_CATEGORY = -1


@inline
def _in_tile(picture: Picture, ctu: Ctu, column: int, row: int) -> bool:
    inside = 0 <= column < picture.ctu_columns and row >= 0
    return inside and picture.ctus[row * picture.ctu_columns + column].tile == ctu.tile


@compiled
def _available(picture: Picture, ctu: Ctu, column: int, row: int) -> int:
    """6.4.1 for a CTU left of `ctu` or in the row above it. In the same tile, those have been decoded."""
    if not _in_tile(picture, ctu, column, row):
        return 0
    return int(picture.ctus[row * picture.ctu_columns + column].slice_address == ctu.slice_address)


@inline
def _describe_ctu(decoder: Decoder, ctu: Ctu, column: int, row: int) -> None:
    picture = decoder.picture
    ctu.slice_address, ctu.slice_index = decoder.slice_address, decoder.slice_index
    ctu.filter_across_slices, ctu.deblock = decoder.filter_across_slices, decoder.deblock
    ctu.beta_offset, ctu.tc_offset = decoder.beta_offset, decoder.tc_offset
    ctu.neighbours = (
        LEFT * _available(picture, ctu, column - 1, row)
        + ABOVE_LEFT * _available(picture, ctu, column - 1, row - 1)
        + ABOVE * _available(picture, ctu, column, row - 1)
        + ABOVE_RIGHT * _available(picture, ctu, column + 1, row - 1)
    )


@inline
def _starts_substream(decoder: Decoder, address: int) -> bool:
    """Whether a CTU is the first of a tile, or under wavefronts of a row in a tile."""
    picture = decoder.picture
    ctu, column, row = picture.ctus[address], address % picture.ctu_columns, address // picture.ctu_columns
    if _in_tile(picture, ctu, column - 1, row):
        return False
    return decoder.wavefronts or not _in_tile(picture, ctu, column, row - 1)


@inline
def _decode_ctu(decoder: Decoder, address: int) -> None:
    picture, cabac = decoder.picture, decoder.cabac
    ctu, column, row = picture.ctus[address], address % picture.ctu_columns, address // picture.ctu_columns
    x, y = column << picture.log2_ctu, row << picture.log2_ctu
    _describe_ctu(decoder, ctu, column, row)
    if address == decoder.slice_address or _starts_substream(decoder, address):
        synchronised = (ctu.neighbours & ABOVE_RIGHT) != 0
        copy(cabac.states, decoder.wavefront_states if synchronised else decoder.initial_states, STATE_BYTES)
        set_qp(decoder, decoder.slice_qp)
    if not decoder.cu_qp_delta:
        mark(picture, view(picture.qp, "uint8"), x, y, picture.log2_ctu, decoder.slice_qp)
    parse_sao(decoder, address)
    charge(decoder, cabac, state.SAO)
    coding_quadtree(decoder, x, y, picture.log2_ctu)
    if decoder.wavefronts and _in_tile(picture, ctu, column - 1, row) and _starts_substream(decoder, address - 1):
        copy(decoder.wavefront_states, cabac.states, STATE_BYTES)


@inline
def _restart(decoder: Decoder, position: int) -> None:
    if position < 0:
        decoder.fault = state.BAD_END
    elif not start(decoder.cabac, position):
        decoder.fault = state.BAD_START
    charge(decoder, decoder.cabac, _NO_CATEGORY)


@compiled
def decode_ctus(decoder: Decoder, begins_segment: bool, most: int) -> int:
    """Decode up to `most` CTUs of a slice segment. Returns the bytes that it took once it ends, else UNFINISHED.

    The result means nothing if `decoder.fault` is set.
    """
    cabac, ctu_count = decoder.cabac, decoder.picture.ctu_columns * decoder.picture.ctu_rows
    if begins_segment:
        _restart(decoder, 0)
    for _ in range(most):
        if decoder.fault:
            break
        _decode_ctu(decoder, decoder.tile_scan[decoder.next_ctu])
        decoder.next_ctu += 1
        if overran(cabac):
            decoder.fault = state.DATA_ENDS
        elif read_terminate(cabac):  # end_of_slice_segment_flag
            end = aligned_end(cabac)
            if end < 0:
                decoder.fault = state.BAD_END
            return end
        elif decoder.next_ctu == ctu_count:
            decoder.fault = state.NO_END
        elif _starts_substream(decoder, decoder.tile_scan[decoder.next_ctu]):
            _restart(decoder, aligned_end(cabac) if read_terminate(cabac) else -1)  # end_of_subset_one_bit
    return UNFINISHED
