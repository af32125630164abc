"""TCQ, trellis-coded quantisation: VVC's dependent quantisation, with eight states where VVC has four.

A level counts half steps. The even quantiser has the even ones, the odd quantiser the odd ones and zero. A level's
*magnitude* is its rank in its quantiser, and the parity of each magnitude steers a state machine, whose lowest bit
chooses the next quantiser. Levels need no offset: their centroids lie within 0.04 half steps of them.
"""

from saabcodec.common.quantiser import LEVEL_SCALE
from saabcodec.extended.picture import Picture, uses
from saabcodec.native import inline

STATES = 8
TRANSITIONS = ((0, 2), (5, 7), (1, 3), (6, 4), (2, 0), (4, 6), (3, 1), (7, 5))  # [state][parity]


@inline
def half_step(picture: Picture, qp: int) -> int:
    """What a level counts, in 128ths of an 8-bit sample. The trellis makes up for a step that is an eighth larger."""
    qp += int(uses(picture, "trellis"))
    return LEVEL_SCALE[qp % 6] << (qp // 6)
