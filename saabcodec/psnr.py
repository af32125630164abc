"""PSNR, as every command takes it.

    PSNR = 10 log10(peak^2 / MSE)

A clip's PSNR is the mean of its frames', as in HM and VTM. An exact frame has no PSNR, and is left out of that mean.
"""

import math

PEAKS = ("hm", "full")
DEFAULT_PEAK = "hm"
PEAK_HELP = "Above 8 bits: hm is 255 << (depth - 8), as in HM, VTM and x265; full is 2^depth - 1, as in ffmpeg."


def peak_value(bit_depth: int, peak: str = DEFAULT_PEAK) -> int:
    """`peak` is one of PEAKS. They agree at 8 bits, and lie 0.026 dB apart at 10."""
    return 255 << (bit_depth - 8) if peak == "hm" else (1 << bit_depth) - 1


def psnr(mean_squared_error: float, peak: int) -> float | None:
    """In dB, or None for an exact picture."""
    return 10 * math.log10(peak * peak / mean_squared_error) if mean_squared_error else None
