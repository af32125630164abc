"""The codes of ITU-T H.273 for the primaries and curves that picture files state in numbers."""

from collections.abc import Sequence

import numpy as np

from saabcodec.formats import UNSPECIFIED
from saabcodec.io.colour import BT709, PRIMARIES_SRGB, TRANSFER_SRGB

D65, DCI_WHITE = (0.3127, 0.3290), (0.314, 0.351)
_P3 = (0.680, 0.320), (0.265, 0.690), (0.150, 0.060)
# H.273 table 2: (x, y) of white, red, green and blue
CHROMATICITIES = {
    PRIMARIES_SRGB: (D65, (0.640, 0.330), (0.300, 0.600), (0.150, 0.060)),
    5: (D65, (0.640, 0.330), (0.290, 0.600), (0.150, 0.060)),
    6: (D65, (0.630, 0.340), (0.310, 0.595), (0.155, 0.070)),
    9: (D65, (0.708, 0.292), (0.170, 0.797), (0.131, 0.046)),
    11: (DCI_WHITE, *_P3),
    12: (D65, *_P3),
}
LEVELS = np.linspace(0, 1, 256)  # where curves are compared
# H.273 table 3, inverted: the light of each level
_CURVES = {
    TRANSFER_SRGB: np.where(LEVELS <= 0.04045, LEVELS / 12.92, ((LEVELS + 0.055) / 1.055) ** 2.4),
    BT709: np.where(LEVELS < 0.081, LEVELS / 4.5, ((LEVELS + 0.099) / 1.099) ** (1 / 0.45)),
    4: LEVELS**2.2,
    5: LEVELS**2.8,
    8: LEVELS,
}
_XY_TOLERANCE = 0.002  # a fifth of the distance between the nearest two sets
_LIGHT_TOLERANCE = 0.003  # a third of that between sRGB and a gamma of 2.2


def primaries_code(chromaticities: Sequence[float] | np.ndarray) -> int:
    """From x and y of white, red, green and blue."""
    return nearest_code(np.reshape(chromaticities, (4, 2)), CHROMATICITIES, _XY_TOLERANCE)


def curve_code(light: np.ndarray) -> int:
    """From the light, 0 to 1, of each of `LEVELS`."""
    return nearest_code(light, _CURVES, _LIGHT_TOLERANCE)


def table_code(table: np.ndarray) -> int:
    """From the 16-bit light of evenly spaced levels."""
    return curve_code(np.interp(LEVELS, np.linspace(0, 1, len(table)), table / 65535))


def gamma_code(gamma: float) -> int:
    """For a format that has only a power to state its curve with, where 2.2 is the way to say sRGB."""
    code = curve_code(LEVELS**gamma)
    return TRANSFER_SRGB if code == 4 else code


def nearest_code(found: np.ndarray, known: dict, tolerance: float) -> int:
    return next((code for code, values in known.items() if np.abs(found - values).max() <= tolerance), UNSPECIFIED)
