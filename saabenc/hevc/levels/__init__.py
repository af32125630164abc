"""A block's levels: choosing, pricing and writing them. The rest of the encoder uses only the names below.

The rules that these files share with the decoder are in `saabcodec.hevc.entropy.levels`.
"""

from saabenc.hevc.levels.choose import choose_levels
from saabenc.hevc.levels.quantise import Trial, distortion_change, zero_error
from saabenc.hevc.levels.rates import LevelCoder, refresh_rates
from saabenc.hevc.levels.syntax import write_levels

__all__ = ["LevelCoder", "Trial", "choose_levels", "distortion_change", "refresh_rates", "write_levels", "zero_error"]
