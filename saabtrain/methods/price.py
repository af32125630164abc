"""The encoder's estimated RD cost, in bits, of many blocks at once."""

import numpy as np

from saabcodec.common.scans import GROUP
from saabcodec.kernels.model import KERNEL_ONE, to_integer
from saabcodec.native import (
    F32,
    I16,
    I64,
    aligned_zeros,
    bitmask,
    compiled,
    fill,
    load,
    local,
    pointer,
    splat,
    store,
    trailing_zeros,
)
from saabcodec.runtime.pool import check_cancelled
from saabcodec.vectors import smallest
from saabenc.search.estimate import add_rows, estimate_run
from saabenc.search.sheets import SHEET, SHEET_ROWS, kernel_sheets, sheet_squares
from saabtrain.methods.task import Sample

TILE = 32  # blocks that meet some rows of a sheet while those are in the nearest cache


@compiled
def _price_sheet(
    sheet: I16, support: int, inputs: I16, per_step: F32, count: int, bits: F32, costs: F32, labels: I64
) -> None:
    """Each block's least cost under the kernels of one sheet, and the lane that has it."""
    sums, last_costs = local("float32", TILE * SHEET), local("float32", TILE * SHEET)
    for start in range(0, count, TILE):
        fill(sums, 0, TILE * SHEET)
        fill(last_costs, 0, TILE * SHEET)
        for first in range(0, support, SHEET_ROWS):
            for block in range(start, min(start + TILE, count)):
                place, scale = (block - start) * SHEET, per_step[block] / KERNEL_ONE
                so_far = load(sums + place, SHEET), load(last_costs + place, SHEET), splat(0.0, "float32", SHEET)
                squares = sheet_squares(sheet, inputs + block * support, first, support, scale)
                so_far = add_rows(squares, first, support, so_far)
                store(sums + place, so_far[0])
                store(last_costs + place, so_far[1])
        for block in range(start, min(start + TILE, count)):
            place = (block - start) * SHEET
            estimates = load(sums + place, SHEET) + load(last_costs + place, SHEET) + load(bits, SHEET)
            costs[block] = smallest(estimates, SHEET)
            labels[block] = trailing_zeros(bitmask(estimates == costs[block]))


def cheapest(sample: Sample, kernels: np.ndarray, bits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each block's least cost, and the (K, K) kernel that has it. `bits` is what choosing each kernel costs."""
    least, labels = np.full(len(sample), np.inf), np.zeros(len(sample), np.int64)
    costs, lanes = np.empty(len(sample), np.float32), np.empty(len(sample), np.int64)
    padded = np.pad(bits.astype(np.float32), (0, SHEET), constant_values=np.inf)
    inputs, per_step = np.ascontiguousarray(sample.inputs, np.int16), np.ascontiguousarray(sample.per_step, np.float32)
    for first in range(0, len(kernels), SHEET):
        check_cancelled()
        stack = kernel_sheets(to_integer(kernels[first : first + SHEET]))
        sheet = aligned_zeros(stack.size, np.int16)
        sheet[:] = stack
        blocks = inputs.shape[1], pointer(inputs), pointer(per_step), len(sample)
        _price_sheet(pointer(sheet), *blocks, pointer(padded[first:]), pointer(costs), pointer(lanes))
        labels, least = np.where(costs < least, first + lanes, labels), np.minimum(costs, least)
    return least, labels


@compiled
def _price_runs(coefficients: I16, area: int, start: int, end: int, per_step: F32, count: int, costs: F32) -> None:
    for block in range(count):
        bits, last_cost = estimate_run(coefficients + block * area, start, end, per_step[block], area > GROUP)
        costs[block], costs[count + block] = bits, last_cost


def run_costs(coefficients: np.ndarray, per_step: np.ndarray, start: int = 0, end: int | None = None) -> np.ndarray:
    """Two rows: the cost of each block's coefficients from `start` to `end` of the scan, and of their last."""
    coefficients, per_step = to_inputs(coefficients), np.ascontiguousarray(per_step, np.float32)
    (count, area), costs = coefficients.shape, np.empty((2, len(coefficients)), np.float32)
    _price_runs(pointer(coefficients), area, start, end or area, pointer(per_step), count, pointer(costs))
    return costs


def to_inputs(values: np.ndarray) -> np.ndarray:
    """Rounded to int16, in C order."""
    if values.dtype != np.int16:
        values = np.rint(values).clip(-32768, 32767)
    return np.ascontiguousarray(values, np.int16)
