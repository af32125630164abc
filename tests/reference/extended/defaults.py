"""Screen content: default codes. Each function gives the costs of the values that a context can take."""

import numpy as np

from reference.extended.palettes import FIRST_SHADE_CONTEXTS

DISTANCES = 0, 4, 6, 7, 7


def pred_mode(kind, size_class, left, above):
    of_chroma = (0, 48 * (kind != 2), 48) if kind else (0, 0, 0)
    return [16 * (v != left) + 16 * (v != above) + of_chroma[v] for v in range(3)]


def shade(number):
    n = max(n for n, first in FIRST_SHADE_CONTEXTS.items() if first <= number)
    number -= FIRST_SHADE_CONTEXTS[n] + 1
    if number < 0:
        pulls, template = (), ()
    elif number < 2 * n * n:
        pulls, template = (36, 12), divmod(number % (n * n), n)
    else:
        pulls = (36, 36, -18, 16, 4, 4)[: 6 if n < 4 else 4]
        template = np.unravel_index(number - 2 * n * n, [n] * len(pulls))
    pairs = list(zip(pulls, template, strict=True))
    return [(sum(pull * DISTANCES[abs(v - s)] for pull, s in pairs) >> 2) + 12 * (0 < v < n - 1) for v in range(n)]


def shade_place(trust, run, near):
    return [(12, 8, 40, 0)[trust] * (v != near) + 2 * abs(v - near) for v in range(run + 2)]


COSTS = {
    "pred_mode": pred_mode,
    "merge": lambda size_class: [*(min(16 + 16 * v, 56 + 4 * v) for v in range(15)), 0],
    "vector_class": lambda kind: [(0, 24, 84)[kind], *(12 * abs(v - 7) for v in range(1, 15))],
    "vector_sign": lambda kind, length: [(56, 8, 128)[kind], 0],
    "vector_digit": lambda kind, length, before: [0] * (1 << min(length - (5 if before else 1), 4)),
    "copy_cclm": lambda size_class: [0] * 3,
    "copy_transform": lambda *_: [0, 40, 40, 40, *(16 + 16 * v for v in range(4, 16))],
    "palette_source": lambda channel: [16, 16, *(8 * v for v in range(14))],
    "colour_count": lambda channel, is_ramp, place: [3 * v for v in range(16)] if place else [0, 48],
    "colour_high": lambda *_: [0] * 16,
    "colour_low": lambda *_: [0] * 16,
    "shade": shade,
    "shade_place": shade_place,
}


def default_codes(name, indices):
    costs = COSTS[name](*indices)
    return [min(cost - min(costs), 255) for cost in costs] + [255] * (16 - len(costs))
