"""The Lagrange multiplier, which trades bits against squared error."""


def lambda_at(qp: int, factor: float) -> float:
    """lambda = factor * 2^((QP - 12) / 3) for 8-bit samples, the same on every machine."""
    octaves, thirds = divmod(qp - 12, 3)
    return factor * ((1.0, 1.2599210498948732, 1.5874010519681994)[thirds] * 2.0**octaves)
