"""Scaling the model to the encoder, by coding a mosaic of a few of the picture's tiles, or a quick draft of it."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saabcodec.frames import Frame, VideoFormat
from saabenc.encoder import QP_BLOCK, CodedFrame
from saabenc.rate.model import TILE_BLOCKS, UNITS_A_BIT, Ladder, Trend, costs_at, total_cost

Code = Callable[[Frame, np.ndarray], CodedFrame]  # codes a frame with the given QP in each block

_TILE = TILE_BLOCKS * QP_BLOCK
_ONE_IN = 8  # tiles
_MOST_TILES = 64
_MOST_TRIES = 3
_SPAN = 3  # QPs between the points that give a slope
_FLAT_SIDE = 8
# These were chosen with saabeval/bench/sizes.py.
_REAL_SHARE = 0.85  # of the model's bits
_SEAM_BYTES = 14  # what a tile costs more among strangers than in its own place
_MOST_SEAMS = 0.2  # of a mosaic's bytes: flat tiles join cheaply
_LEAST_BYTES = 1500  # a smaller mosaic tells less than the model alone
_SURE_BYTES = 250  # for each tile: with fewer the seams blur the result, and a draft does better


def header_bytes(format: VideoFormat, code: Code) -> int:
    """What a picture costs whatever it shows: the size of a tiny flat one."""
    tiny = replace(format, width=_FLAT_SIDE, height=_FLAT_SIDE)
    planes = tuple(np.full(shape, (tiny.max_sample + 1) // 2, tiny.dtype) for shape in tiny.plane_shapes)
    return len(code(Frame(planes, tiny), np.full((1, 1), 32)).data)


def guess_trend(frame: Frame, ladder: Ladder, size: float, headers: int, code: Code, draft: Code | None) -> Trend:
    """The trend of the picture near `size` bytes. `draft` codes with a faster preset, if there is one."""
    trend = Trend(8 * UNITS_A_BIT * size / _REAL_SHARE, size)
    rung = _whole_qp(ladder, trend.cost_for(size))
    tiles = _choose_tiles(frame.format, costs_at(ladder.costs, ladder.qps(rung)))
    tile_bytes = size * TILE_BLOCKS**2 / ladder.blocks
    has_mosaic = tile_bytes * tiles[..., 0].size >= _LEAST_BYTES
    if draft and not (has_mosaic and tile_bytes >= _SURE_BYTES):
        drafted = len(draft(frame, ladder.qps(rung)).data) - headers
        return trend.through(ladder.cost(rung), drafted, math.inf)
    return _from_mosaic(frame, tiles, ladder, trend, headers, code) if has_mosaic else trend


def _from_mosaic(frame: Frame, tiles: np.ndarray, ladder: Ladder, trend: Trend, headers: int, code: Code) -> Trend:
    """`trend` is the model's own, at the size that is wanted."""
    size, rung, count = trend.size, _whole_qp(ladder, trend.cost), tiles[..., 0].size
    mosaic, costs = _mosaic_frame(frame, tiles), _mosaic(ladder.costs, tiles, TILE_BLOCKS, TILE_BLOCKS)
    span = _SPAN * ladder.blocks
    for tries in range(_MOST_TRIES):
        qps, cost = _mosaic(ladder.qps(rung), tiles, TILE_BLOCKS, TILE_BLOCKS), ladder.cost(rung)
        scale = cost / total_cost(costs, qps)
        coded_bytes = len(code(mosaic, qps).data) - headers
        own_bytes = max(coded_bytes - count * _SEAM_BYTES, (1 - _MOST_SEAMS) * coded_bytes)
        trend = trend.through(cost, scale * own_bytes, 0.05 if tries else math.inf)
        wanted = _whole_qp(ladder, trend.cost_for(size))
        if abs(wanted - rung) >= span:
            rung = wanted
        elif tries:
            break
        else:
            rung += span if rung < span or rung <= wanted <= ladder.last - span else -span
    return trend


def _whole_qp(ladder: Ladder, cost: float) -> int:
    return round(ladder.rung_for(cost) / ladder.blocks) * ladder.blocks


def _choose_tiles(format: VideoFormat, costs: np.ndarray) -> np.ndarray:
    """A grid of (row, column) of whole tiles, evenly spaced from the cheapest to the dearest."""
    rows, columns = format.height // _TILE, format.width // _TILE
    wanted = min(rows * columns // _ONE_IN, _MOST_TILES)
    if wanted < 2:
        return np.empty((0, 0, 2), int)
    grid_rows = math.isqrt(wanted)
    count = wanted - wanted % grid_rows
    whole = costs[: rows * TILE_BLOCKS, : columns * TILE_BLOCKS]
    by_cost = np.argsort(whole.reshape(rows, TILE_BLOCKS, columns, TILE_BLOCKS).sum((1, 3)), None, kind="stable")
    chosen = np.sort(by_cost[(2 * np.arange(count) + 1) * len(by_cost) // (2 * count)])
    return np.stack(np.divmod(chosen, columns), axis=-1).reshape(grid_rows, -1, 2)


def _mosaic(array: np.ndarray, tiles: np.ndarray, height: int, width: int) -> np.ndarray:
    """The tiles side by side, of an array in which each takes `height` x `width` entries."""
    return np.vstack(
        [np.hstack([array[y * height :][:height, x * width : (x + 1) * width] for y, x in row]) for row in tiles]
    )


def _mosaic_frame(frame: Frame, tiles: np.ndarray) -> Frame:
    shapes = replace(frame.format, width=_TILE, height=_TILE).plane_shapes
    planes = tuple(_mosaic(plane, tiles, *shape) for plane, shape in zip(frame.planes, shapes, strict=True))
    return Frame(planes, replace(frame.format, width=planes[0].shape[1], height=planes[0].shape[0]))
