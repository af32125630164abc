"""Short-term reference picture sets (7.3.7). Intra pictures use none, but their length depends on their content."""

from collections.abc import Sequence

from saabcodec.common.bits import BitReader
from saabcodec.errors import StreamError
from saabcodec.hevc.headers.vps import MAX_DPB_SIZE

ReferenceSet = tuple[int, ...]  # DeltaPocS0, then DeltaPocS1: each from the nearest picture outwards
_MAX_DELTA = 2**15 - 1


def parse_reference_set(bits: BitReader, earlier: Sequence[ReferenceSet], in_slice: bool) -> ReferenceSet:
    """st_ref_pic_set(), which may be predicted from one of the `earlier` sets of the SPS."""
    if earlier and bits.flag():  # inter_ref_pic_set_prediction_flag
        back = bits.ue("delta_idx_minus1", len(earlier) - 1) + 1 if in_slice else 1
        deltas = _parse_predicted(bits, earlier[-back])
    else:
        deltas = _parse_explicit(bits)
    if len(deltas) > MAX_DPB_SIZE:
        raise StreamError(f"a reference picture set has {len(deltas)} pictures, more than {MAX_DPB_SIZE}")
    return tuple(sorted(deltas, key=lambda delta: (delta > 0, abs(delta))))


def _parse_predicted(bits: BitReader, reference: ReferenceSet) -> list[int]:
    sign = -1 if bits.flag() else 1
    delta_rps = sign * (bits.ue("abs_delta_rps_minus1", _MAX_DELTA) + 1)
    # used_by_curr_pic_flag, or else use_delta_flag
    kept = [delta + delta_rps for delta in (*reference, 0) if bits.flag() or bits.flag()]
    return [delta for delta in kept if delta]


def _parse_explicit(bits: BitReader) -> list[int]:
    counts = bits.ue("num_negative_pics", MAX_DPB_SIZE), bits.ue("num_positive_pics", MAX_DPB_SIZE)
    deltas = []
    for sign, count in zip((-1, 1), counts, strict=True):
        delta = 0
        for _ in range(count):
            delta += sign * (bits.ue("delta_poc_minus1", _MAX_DELTA) + 1)
            bits.skip(1)  # used_by_curr_pic_flag
            deltas.append(delta)
    return deltas
