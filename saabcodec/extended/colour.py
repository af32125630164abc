"""The colour transform: a rotation of G, B and R. See "Colour transform" in the format.

    component = middle + axis . (pixel - middle) / sqrt(3)

The unit cube is at most sqrt(3) long in any direction, so every colour fits the samples' range. With grey as the first
axis, a grey picture is its own luma. The header has two integer vectors, and three exactly orthogonal ones follow.
"""

import math
from dataclasses import dataclass

Vector = tuple[int, int, int]  # G, B, R

GREY: Vector = (1, 1, 1)
MAX_ENTRY = 255
WEIGHT_SHIFT = 16


def dot(a: Vector, b: Vector) -> int:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@dataclass(frozen=True)
class ColourAxes:
    first: Vector
    second: Vector  # only its part at right angles to the first counts

    @property
    def are_independent(self) -> bool:
        return any(cross(self.first, self.second))

    @property
    def vectors(self) -> tuple[Vector, Vector, Vector]:
        third = cross(self.first, self.second)
        return self.first, cross(third, self.first), third

    @property
    def weights(self) -> list[list[int]]:
        """[component][G, B or R]: the unit axes times sqrt(3), with WEIGHT_SHIFT bits, rounded to the nearest."""

        def weight(entry: int, square: int) -> int:
            size = (math.isqrt((12 * entry * entry << 2 * WEIGHT_SHIFT) // square) + 1) >> 1
            return size if entry > 0 else -size

        return [[weight(entry, dot(vector, vector)) for entry in vector] for vector in self.vectors]
