"""The paper's strategies: where a learned transform replaces the DCT, and where it competes with it."""

STRATEGIES = ("dct", "I", "II", "III")
AXIS_MODES = (*range(8, 13), *range(24, 29))  # of HEVC, near horizontal and vertical: I and II keep the DCT here
