"""The sum of absolute Hadamard coefficients of a block's residual, in any of the extended codec's shapes."""

from saabcodec.extended.shapes import LOG2_SMALL
from saabcodec.native import I16, Const, compiled, inline, load, madd, splat, total
from saabcodec.vectors import load_block
from saabenc.search.distortion import hadamard_magnitudes

_TILE = 8


def _all_distances(lanes: int) -> tuple[int, ...]:
    return tuple(lanes >> shift for shift in range(1, lanes.bit_length()))


@inline
def _whole(lanes: Const, source: I16, prediction: I16, shift: int) -> int:
    """A Hadamard transform along all the bits of the raster index is the 2-D one, whatever the shape."""
    magnitudes = hadamard_magnitudes(
        _all_distances(lanes), lanes, (load(source, lanes) - load(prediction, lanes)) >> shift
    )
    return total(madd(magnitudes, splat(1, "int16", lanes)))


@compiled
def satd(source: I16, prediction: I16, log2_width: int, log2_height: int, bit_depth: int) -> int:
    """Of contiguous blocks, on the scale of an orthonormal transform of 8-bit samples."""
    shift, log2_area = bit_depth - 8, log2_width + log2_height
    if log2_area == 4:
        return _whole(16, source, prediction, shift) >> 1
    if log2_area == 5:
        return (_whole(32, source, prediction, shift) * 91) >> 8
    width, result = 1 << log2_width, 0
    if log2_area == LOG2_SMALL or width == _TILE:
        for start in range(0, 1 << log2_area, _TILE * _TILE):
            result += _whole(_TILE * _TILE, source + start, prediction + start, shift)
        return result >> 2
    sums = splat(0, "int32", 64)
    for y in range(0, 1 << log2_area, _TILE << log2_width):
        for x in range(y, y + width, 2 * _TILE):  # two tiles side by side
            change = load_block(source + x, width, 2 * _TILE, _TILE) - load_block(
                prediction + x, width, 2 * _TILE, _TILE
            )
            sums += madd(hadamard_magnitudes((64, 32, 16, 4, 2, 1), 128, change >> shift), splat(1, "int16", 128))
    return total(sums) >> 2
