"""Experiments: sweeps, BD figures, the paper's evaluation and the benchmark. Run `python -m saabeval`."""

QPS = (22, 27, 32, 37)
FULL_CURVE = 4  # points: a cubic needs them
