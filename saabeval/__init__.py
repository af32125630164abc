"""Experiments: sweeps, BD figures, the paper's evaluation and the benchmark. Run `python -m saabeval`."""

QPS = (22, 27, 32, 37)
