"""QPs that vary in a picture: cu_qp_delta (7.3.8.14), and the QP that a decoder derives for each CU (8.6.1).

A CU without levels cannot say its QP. It takes the predicted one, which deblocking and later predictions then see.
"""

from saabcodec.hevc.entropy.contexts import CU_QP_DELTA, QP_DELTA_PREFIX
from saabcodec.hevc.headers.writer import LOG2_QP_GROUP
from saabcodec.hevc.picture import predicted_qp
from saabcodec.limits import MAX_QP
from saabcodec.native import bit_length, compiled, inline
from saabenc.hevc.entropy.cabac import code_bin, code_bypass
from saabenc.hevc.state import Writer, wanted_qp


@inline
def begin_qp_group(writer: Writer, x: int, y: int, log2: int, is_split: bool) -> None:
    """At a node of the coding quadtree. A group is a node of 16x16, or a larger CU."""
    if writer.settings.varies_qp and (log2 == LOG2_QP_GROUP or (log2 > LOG2_QP_GROUP and not is_split)):
        writer.qp, writer.qp_delta_due = predicted_qp(writer.picture, x, y, writer.qp), True


@compiled
def write_qp_delta(writer: Writer, x: int, y: int) -> None:
    """QPs wrap around, so the shorter way from the predicted one is always in range."""
    coder, qp = writer.coder, wanted_qp(writer.decisions, x, y)
    period = MAX_QP + 1 + 6 * (writer.picture.bit_depth - 8)
    delta = (qp - writer.qp + period + period // 2) % period - period // 2
    for index in range(min(abs(delta) + 1, QP_DELTA_PREFIX)):
        code_bin(False, coder, CU_QP_DELTA + min(index, 1), int(index < abs(delta)))
    if abs(delta) >= QP_DELTA_PREFIX:  # the rest in Exp-Golomb of order 0
        value = abs(delta) - QP_DELTA_PREFIX + 1
        length = bit_length(value) - 1
        code_bypass(False, coder, (2 << length) - 2, length + 1)
        code_bypass(False, coder, value - (1 << length), length)
    code_bypass(False, coder, int(delta < 0), int(delta != 0))
    writer.qp, writer.qp_delta_due = qp, False
