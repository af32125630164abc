"""sao() (7.3.8.3)."""

from saabcodec.hevc.entropy import contexts
from saabcodec.hevc.filters.sao import LOG2_BANDS, OFFSETS, max_offset, merge_parameters
from saabcodec.hevc.picture import ABOVE, LEFT, SAO_BAND, SAO_EDGE, SAO_OFF, Ctu
from saabcodec.native import compiled, inline
from saabdec.hevc.cabac import read_bits, read_flag, read_unary
from saabdec.hevc.state import Decoder

_CR = 2


@inline
def _parse_plane(decoder: Decoder, ctu: Ctu, plane: int) -> None:
    cabac, offsets = decoder.cabac, ctu.sao_offsets[plane]
    if plane == _CR:
        ctu.sao_type[plane], ctu.sao_class[plane] = ctu.sao_type[plane - 1], ctu.sao_class[plane - 1]
    elif read_flag(cabac, contexts.SAO_TYPE):
        ctu.sao_type[plane] = SAO_EDGE if read_bits(cabac, 1) else SAO_BAND
    if ctu.sao_type[plane] == SAO_OFF:
        return
    most = max_offset(decoder.picture)
    for i in range(OFFSETS):
        offsets[i] = read_unary(cabac, most) << decoder.log2_sao_scale[plane]
    if ctu.sao_type[plane] == SAO_BAND:
        for i in range(OFFSETS):
            if offsets[i] and read_bits(cabac, 1):
                offsets[i] = -offsets[i]
        ctu.sao_class[plane] = read_bits(cabac, LOG2_BANDS)
        return
    offsets[2], offsets[3] = -offsets[2], -offsets[3]
    if plane != _CR:
        ctu.sao_class[plane] = read_bits(cabac, 2)


@compiled
def parse_sao(decoder: Decoder, address: int) -> None:
    """Set the SAO parameters of the CTU at this raster address, whether or not its slice has any."""
    ctus = decoder.picture.ctus
    ctu = ctus[address]
    for plane in range(3):
        ctu.sao_type[plane] = SAO_OFF
    if not (decoder.sao[0] or decoder.sao[1]):
        return
    if ctu.neighbours & LEFT and read_flag(decoder.cabac, contexts.SAO_MERGE):
        merge_parameters(ctu, ctus[address - 1])
    elif ctu.neighbours & ABOVE and read_flag(decoder.cabac, contexts.SAO_MERGE):
        merge_parameters(ctu, ctus[address - decoder.picture.ctu_columns])
    else:
        for plane in range(3):
            if decoder.sao[plane]:
                _parse_plane(decoder, ctu, plane)
