"""A picture under reconstruction: its samples, and what the loop filters and later blocks need to know of it.

The encoder and the decoder fill the same record. Once all CTUs are done they call `deblock_picture`, then
`apply_sao`; the encoder chooses the SAO parameters between the two.
"""

import numpy as np

from saabcodec.native import (
    I8,
    I16,
    I64,
    U8,
    Ptr,
    Struct,
    aligned_zeros,
    array,
    inline,
    ndarray,
    pointer,
    records,
)
from saabcodec.vectors import fill_square

MONOCHROME, CHROMA_420, CHROMA_422, CHROMA_444 = range(4)  # chroma_format_idc
MAX_CTU = 64
MARGIN = 32  # samples left and right of each plane, so that vectors can read past its edges
MARGIN_ROWS = 8
MAP_MARGIN = 16  # unused entries right of each map row; one unused row lies below

# Ctu.neighbours: the CTUs that lie in the picture, the slice and the tile (6.4.1)
LEFT, ABOVE, ABOVE_LEFT, ABOVE_RIGHT = 1, 2, 4, 8

# Picture.transform, and Block.transform. Learned kernel i is LEARNED + i, up to 255 in the map.
# DCT stands for the DST too.
NOT_CODED, DCT, SKIP, BYPASS, LEARNED = range(5)

SAO_OFF, SAO_BAND, SAO_EDGE = range(3)  # SaoTypeIdx


class Ctu(Struct):
    neighbours: int
    slice_address: int  # SliceAddrRs
    slice_index: int  # counts slices in decoding order
    tile: int
    filter_across_slices: bool
    deblock: bool
    beta_offset: int  # twice slice_beta_offset_div2
    tc_offset: int
    sao_type: U8 = array(3)
    sao_class: U8 = array(3)  # sao_eo_class or sao_band_position
    sao_offsets: Ptr[I16] = array(3, 4)  # SaoOffsetVal[1..4]: signed and scaled


class Picture(Struct):
    width: int  # as coded, a multiple of the smallest CU
    height: int
    chroma_format: int
    shift_x: int  # of the chroma planes
    shift_y: int
    bit_depth: int
    log2_ctu: int
    ctu_columns: int
    ctu_rows: int
    strong_smoothing: bool
    filter_across_tiles: bool
    cb_qp_offset: int  # of the PPS
    cr_qp_offset: int
    samples: I16  # all planes, each rounded up to whole 64x64 CTUs, with margins
    origin: I64 = array(3)
    stride: I64 = array(3)
    ctus: Ptr[Ctu]  # in raster order
    # The maps have an entry for each 4x4 luma samples.
    map_stride: int
    cu_log2: U8
    tu_log2: U8  # at most 5, in a PCM CU too
    mode: U8
    transform: U8
    qp: I8  # QpY
    unfiltered: U8  # 1 where the loop filters leave the samples alone


def new_picture(width: int, height: int, chroma_format: int, bit_depth: int, log2_ctu: int) -> Picture:
    """A zeroed picture that is one slice and one tile."""
    shift_x, shift_y = int(chroma_format in (CHROMA_420, CHROMA_422)), int(chroma_format == CHROMA_420)
    picture = Picture(width=width, height=height, chroma_format=chroma_format, bit_depth=bit_depth, log2_ctu=log2_ctu)
    picture.shift_x, picture.shift_y, picture.filter_across_tiles = shift_x, shift_y, True
    padded_width, padded_height = width + -width % MAX_CTU, height + -height % MAX_CTU
    size = 0
    for plane in range(3 if chroma_format else 1):
        stride = (padded_width >> (shift_x if plane else 0)) + 2 * MARGIN
        picture.stride[plane], picture.origin[plane] = stride, size + MARGIN_ROWS * stride + MARGIN
        size += ((padded_height >> (shift_y if plane else 0)) + 2 * MARGIN_ROWS) * stride
    picture.samples = pointer(aligned_zeros(size, np.int16))
    picture.map_stride = padded_width // 4 + MAP_MARGIN
    for name in ("cu_log2", "tu_log2", "mode", "transform", "qp", "unfiltered"):
        entries = (padded_height // 4 + 1) * picture.map_stride
        setattr(picture, name, aligned_zeros(entries, np.int8 if name == "qp" else np.uint8))
    picture.ctu_columns, picture.ctu_rows = -(-width >> log2_ctu), -(-height >> log2_ctu)
    picture.ctus = records(Ctu, picture.ctu_columns * picture.ctu_rows)
    row, column = np.divmod(np.arange(picture.ctu_columns * picture.ctu_rows), picture.ctu_columns)
    above = ABOVE + ABOVE_LEFT * (column > 0) + ABOVE_RIGHT * (column < picture.ctu_columns - 1)
    ndarray(picture.ctus)["neighbours"] = LEFT * (column > 0) + above * (row > 0)
    ndarray(picture.ctus)["filter_across_slices"] = True
    return picture


def plane_views(picture: Picture, samples: np.ndarray | None = None) -> list[np.ndarray]:
    """Each plane's coded area, as a view of the picture's samples or of others laid out like them."""
    samples = ndarray(picture.samples) if samples is None else samples
    views = []
    for plane in range(3 if picture.chroma_format else 1):
        width = picture.width >> (picture.shift_x if plane else 0)
        height = picture.height >> (picture.shift_y if plane else 0)
        start, stride = picture.origin[plane], picture.stride[plane]
        views.append(samples[start : start + height * stride].reshape(height, stride)[:, :width])
    return views


def map_view(picture: Picture, name: str) -> np.ndarray:
    """One of the maps, as a 2-D view."""
    return getattr(picture, name).reshape(-1, picture.map_stride)[: picture.height // 4, : picture.width // 4]


@inline
def sample_offset(picture: Picture, plane: int, x: int, y: int) -> int:
    """Where a sample lies in `samples`. x and y count the plane's own samples."""
    return picture.origin[plane] + y * picture.stride[plane] + x


@inline
def map_index(picture: Picture, x: int, y: int) -> int:
    return (y >> 2) * picture.map_stride + (x >> 2)


@inline
def fill_map(picture: Picture, entries: U8, x: int, y: int, log2: int, value: int) -> None:
    """Set a map over a luma block."""
    fill_square(entries + map_index(picture, x, y), picture.map_stride, log2 - 2, value)


@inline
def ctu_at(picture: Picture, x: int, y: int) -> Ctu:
    return picture.ctus[(y >> picture.log2_ctu) * picture.ctu_columns + (x >> picture.log2_ctu)]


@inline
def has_left(picture: Picture, x: int, y: int) -> bool:
    """Whether the luma sample left of (x, y) is available (6.4.1)."""
    return (x & ((1 << picture.log2_ctu) - 1)) != 0 or (ctu_at(picture, x, y).neighbours & LEFT) != 0


@inline
def has_above(picture: Picture, x: int, y: int) -> bool:
    return (y & ((1 << picture.log2_ctu) - 1)) != 0 or (ctu_at(picture, x, y).neighbours & ABOVE) != 0


@inline
def predicted_qp(picture: Picture, x: int, y: int, previous: int) -> int:
    """qPY_PRED (8.6.1) of the quantisation group at (x, y). `previous` is QpY of the CU before it."""
    index, inner = map_index(picture, x, y), (1 << picture.log2_ctu) - 1
    left = picture.qp[index - 1] if x & inner else previous
    above = picture.qp[index - picture.map_stride] if y & inner else previous
    return (left + above + 1) >> 1


@inline
def quadrant(x: int, y: int, log2: int, index: int) -> tuple[int, int]:
    return x + ((index & 1) << (log2 - 1)), y + ((index >> 1) << (log2 - 1))
