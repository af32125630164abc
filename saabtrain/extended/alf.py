"""ALF's fixed filters by least squares, with errors in quantiser steps. A class is pulled towards coarser ones."""

import math

import numpy as np

from saabcodec.extended.filters.alf import TAPS, WEIGHT_SHIFT
from saabcodec.extended.filters.alf_classes import CLASSES, COHERENCES, DENSITIES, DIRECTIONS, STRENGTHS
from saabcodec.extended.filters.chain import Chain
from saabcodec.extended.layouts import FILTERS
from saabcodec.extended.picture import CHROMA, STEP_DEPTH, STEPS
from saabenc.extended.alf_statistics import TERMS, Tally, add_moments
from saabenc.extended.pictures import Decisions
from saabenc.extended.plan import Plan

LOG2_STEP_ONE = 24  # what a squared quantiser step counts in the moments, within a factor of two
RIDGE = 100.0  # in steps^2
WARY_RIDGE = 20_000.0  # for trained filters and a few pictures, to which they would else be overfitted
MEMORY = 0.3  # what a round's moments count for in the next
_SPACINGS = ((3, 1), (7, 3))  # one in so many cells of luma and of chroma counts; and where there are plenty


def new_filter_moments() -> np.ndarray:
    return np.zeros((len(FILTERS), CLASSES, TERMS, TAPS), np.int64)


def add_picture(plan: Plan, decisions: Decisions, moments: np.ndarray, has_plenty: bool) -> None:
    picture, header, chain = decisions.picture, plan.header, Chain(decisions.picture, 1)
    for plane in range(2 * picture.channels - 1):
        channel = min(plane, CHROMA)
        step = STEPS[header.qp + channel * header.chroma_qp_offset] * 2.0 ** (header.bit_depth - STEP_DEPTH)
        tally = Tally(source=decisions.source, reached=chain.deblocked, moments=moments[channel], groups=CLASSES)
        tally.scale = max(LOG2_STEP_ONE - round(2 * math.log2(max(step, 8))), 0)
        tally.spacing = _SPACINGS[has_plenty][channel]
        chain.deblock(plane, True)
        add_moments(chain.filtering(plane), tally, 0, picture.height[channel])


def fit_filter(moments: np.ndarray, start: np.ndarray, ridge: float = RIDGE) -> np.ndarray:
    """From (classes, TERMS, TAPS) moments. What is fitted is the change from `start`."""
    moments = (moments / 2**LOG2_STEP_ONE).reshape(DENSITIES, STRENGTHS, COHERENCES, DIRECTIONS, TERMS, TAPS)
    squares, weights = moments[..., :TAPS, :], start.reshape(*moments.shape[:4], TAPS) / (1 << WEIGHT_SHIFT)
    for pooled in (0, 2, 3), (0,), ():
        slopes = (moments[..., TAPS, :, None] - squares @ weights[..., None]).sum(pooled, keepdims=True)
        weights = weights + np.linalg.solve(squares.sum(pooled, keepdims=True) + ridge * np.eye(TAPS), slopes)[..., 0]
    return np.clip(np.rint(weights * (1 << WEIGHT_SHIFT)), -8191, 8191).astype(np.int16).reshape(CLASSES, TAPS)
