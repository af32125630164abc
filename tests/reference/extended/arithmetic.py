"""The page's notation."""

import numpy as np


def log2(side):
    return side.bit_length() - 1


def rounded(value, shift):
    """`~>`"""
    return (value + (1 << shift - 1)) >> shift


def rounded_sum(sums, shift):
    """`clip16(sums ~> shift)` of sums of products, which wrap at 32 bits."""
    return clip16((sums + (1 << shift - 1)).astype(np.int32).astype(int) >> shift)


def clip16(values):
    return np.clip(values, -32768, 32767)


def clip_depth(values, depth):
    return np.clip(values, 0, (1 << depth) - 1)
