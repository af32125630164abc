"""The paper's strategies: where a learned transform replaces the DCT, and where it competes with it.

They go by HEVC's modes in either codec.
"""

STRATEGIES = ("dct", "I", "II", "III")
AXIS_MODES = (*range(8, 13), *range(24, 29))  # of HEVC, near horizontal and vertical: I and II keep the DCT here


def hevc_mode(mode: int) -> int:
    """The nearest of HEVC's 35 modes to one of the extended codec's 67, or planar for its class 67."""
    if not 2 <= mode <= 66:
        return mode % 67
    return mode // 2 + 1 if mode <= 34 else 36 - hevc_mode(68 - mode)


def extended_mode(mode: int) -> int:
    """The one of those 67 that has the direction of one of HEVC's."""
    return mode if mode < 2 else 2 * mode - 2
