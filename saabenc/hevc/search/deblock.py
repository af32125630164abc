"""Deblocks a picture, with the offsets of beta and tc that leave it closest to its source."""

from saabcodec.hevc.filters.deblock import ALL_EDGES, HORIZONTAL_EDGES, VERTICAL_EDGES, deblock_rows
from saabcodec.hevc.picture import Picture
from saabcodec.native import ndarray
from saabcodec.runtime.pool import ordered_map
from saabenc.hevc.ctus import source_error
from saabenc.hevc.plan import Plan
from saabenc.hevc.state import Decisions

_BAND_UNIT = 16


def deblock(plan: Plan, decisions: Decisions, threads: int) -> tuple[int, int]:
    """Returns pps_beta_offset_div2 and pps_tc_offset_div2, from among the plan's."""
    picture, candidates = decisions.picture, plan.deblock_offsets
    if len(candidates) == 1:
        _filter(picture, candidates[0], threads)
        return candidates[0]
    samples = ndarray(picture.samples)
    unfiltered, costs = samples.copy(), list[float]()
    for offsets in candidates:
        if costs:
            samples[:] = unfiltered
        _filter(picture, offsets, threads)
        errors = (source_error(decisions, plane, *shape) for plane, shape in enumerate(plan.format.plane_shapes))
        costs.append(sum(error * bits for error, bits in zip(errors, plan.error_bits, strict=False)))
    best = candidates[costs.index(min(costs))]
    if best != candidates[-1]:
        samples[:] = unfiltered
        _filter(picture, best, threads)
    return best


def _filter(picture: Picture, offsets: tuple[int, int], threads: int) -> None:
    """Each thread takes a band of rows."""
    ctus, height = ndarray(picture.ctus), picture.height
    ctus["beta_offset"], ctus["tc_offset"] = 2 * offsets[0], 2 * offsets[1]
    band = _BAND_UNIT * -(-height // (_BAND_UNIT * threads))
    for directions in (ALL_EDGES,) if threads == 1 else (VERTICAL_EDGES, HORIZONTAL_EDGES):
        bands = [(picture, top, min(top + band, height), directions) for top in range(0, height, band)]
        for _ in ordered_map(lambda arguments: deblock_rows(*arguments), bands, threads):
            pass
