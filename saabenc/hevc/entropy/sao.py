"""The syntax of a CTU's sample adaptive offsets (7.3.8.3)."""

from saabcodec.hevc.entropy.contexts import SAO_MERGE, SAO_TYPE
from saabcodec.hevc.filters.sao import OFFSETS, max_offset
from saabcodec.hevc.picture import SAO_BAND, SAO_EDGE, SAO_OFF, Ctu, Picture
from saabcodec.native import compiled, inline
from saabenc.hevc.entropy.cabac import Coder, code_bin, code_bypass
from saabenc.hevc.state import Writer

NEW, MERGE_LEFT, MERGE_UP = range(3)


@inline
def can_merge(picture: Picture, address: int, merge: int) -> bool:
    return address % picture.ctu_columns > 0 if merge == MERGE_LEFT else address >= picture.ctu_columns


@inline
def _write_plane(coder: Coder, ctu: Ctu, plane: int, limit: int) -> None:
    kind, offsets = ctu.sao_type[plane], ctu.sao_offsets[plane]
    if plane < 2:
        code_bin(False, coder, SAO_TYPE, int(kind != SAO_OFF))
        code_bypass(False, coder, int(kind == SAO_EDGE), int(kind != SAO_OFF))
    if kind == SAO_OFF:
        return
    for number in range(OFFSETS):
        size = abs(offsets[number])
        stop = int(size < limit)
        code_bypass(False, coder, ((1 << size) - 1) << stop, size + stop)
    if kind == SAO_BAND:
        for number in range(OFFSETS):
            code_bypass(False, coder, int(offsets[number] < 0), int(offsets[number] != 0))
        code_bypass(False, coder, ctu.sao_class[plane], 5)
    elif plane < 2:
        code_bypass(False, coder, ctu.sao_class[plane], 2)


@compiled
def write_sao(writer: Writer, address: int) -> None:
    picture, decisions = writer.picture, writer.decisions
    if not decisions.sao_luma and not decisions.sao_chroma:
        return
    for merge in range(MERGE_LEFT, MERGE_UP + 1):
        if can_merge(picture, address, merge):
            code_bin(False, writer.coder, SAO_MERGE, int(decisions.sao_merges[address] == merge))
            if decisions.sao_merges[address] == merge:
                return
    for plane in range(0 if decisions.sao_luma else 1, 3 if decisions.sao_chroma else 1):
        _write_plane(writer.coder, picture.ctus[address], plane, max_offset(picture))
