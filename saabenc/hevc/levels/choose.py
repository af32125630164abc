"""From coefficients to levels that can be written, and their cost."""

from saabcodec.native import compiled
from saabenc.hevc.levels.quantise import Trial, distortion_change, quantise
from saabenc.hevc.levels.rates import LevelCoder
from saabenc.hevc.levels.rdoq import rdoq
from saabenc.hevc.levels.signs import hide_signs
from saabenc.hevc.levels.syntax import code_levels
from saabenc.search.estimate import NO_COST

HIDING_LUCK = 1.0  # in bits: what sign hiding may yet save


@compiled
def choose_levels(level_coder: LevelCoder, trial: Trial, limit: float) -> float:
    """Returns the levels' cost relative to coding none, or NO_COST if that cannot be under the limit."""
    if level_coder.rdoq:
        if rdoq(level_coder, trial) > limit + HIDING_LUCK:
            return NO_COST
    else:
        quantise(trial)
    if trial.last < 0:
        return NO_COST
    if level_coder.sign_hiding:
        hide_signs(level_coder, trial)
    level_coder.coder.bits = 0.0
    code_levels(True, level_coder, trial.levels, trial.kind, trial.scan, trial.last)
    return level_coder.coder.bits + distortion_change(trial)
