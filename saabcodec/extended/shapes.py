"""The shapes of blocks, the numbers of prediction modes, and the symmetry between them. See "Blocks" in the format.

Every block is coded in its *canonical* orientation: one that is taller than wide, or square with a mode that points
left, is transposed first. That halves the predictors and kernels to learn.
"""

from saabcodec.native import inline, table

LOG2_CTU = 6
CTU = 1 << LOG2_CTU
MAX_AREA = CTU * CTU
LOG2_UNIT = 2  # the least side of a block
LOG2_MAX_BINARY = 5  # larger blocks are split in four only
LOG2_MAX_ASPECT = 2
LOG2_SMALL = 6  # of an area: up to here, one matrix predicts a block, and one transforms it
LOG2_CODED_SIDE = 5  # higher frequencies of a 64x64 block are not coded
MAX_COEFFICIENTS = 1 << (2 * LOG2_CODED_SIDE)

# (log2 width, log2 height) of each canonical shape
SHAPES = ((2, 2), (3, 2), (4, 2), (3, 3), (4, 3), (5, 3), (4, 4), (5, 4), (5, 5), (6, 6))
SHAPE_COUNT = len(SHAPES)
ORIENTED_SHAPES = (*SHAPES, *((height, width) for width, height in SHAPES if width != height))
ORIENTED_COUNT = len(ORIENTED_SHAPES)
SIZE_CLASSES = 4

PLANAR, DC, FIRST_ANGLE, HORIZONTAL, DIAGONAL, VERTICAL, LAST_ANGLE = 0, 1, 2, 18, 34, 50, 66
MODE_COUNT = LAST_ANGLE + 1
FROM_LUMA = MODE_COUNT  # not a prediction mode: the mode class of planar or DC chroma under CCLM
CLASS_COUNT = FROM_LUMA + 1


def _numbered(shapes: tuple[tuple[int, int], ...], canonical: bool) -> list[list[int]]:
    numbers = [[0] * (LOG2_CTU + 1) for _ in range(LOG2_CTU + 1)]
    for number, (width, height) in enumerate(shapes):
        numbers[width][height] = number
        numbers[height][width] = number if canonical else numbers[height][width]
    return numbers


SHAPE = table(_numbered(SHAPES, True), "uint8")  # [log2 width][log2 height], in either orientation
ORIENTED_SHAPE = table(_numbered(ORIENTED_SHAPES, False), "uint8")
SIZE_CLASS = table([min((width + height - 3) // 2, SIZE_CLASSES - 1) for width, height in SHAPES], "uint8")


@inline
def mirror(mode: int) -> int:
    """The mode that predicts the transposed block alike."""
    return FIRST_ANGLE + LAST_ANGLE - mode if FIRST_ANGLE <= mode <= LAST_ANGLE else mode


@inline
def is_transposed(log2_width: int, log2_height: int, mode: int) -> bool:
    return log2_height > log2_width or (log2_height == log2_width and FIRST_ANGLE <= mode < DIAGONAL)


@inline
def log2_root_area(log2_width: int, log2_height: int) -> int:
    """Rounded up. It is how many bits an orthonormal transform can add to a sample."""
    return (log2_width + log2_height + 1) >> 1


def shape_name(shape: int) -> str:
    width, height = SHAPES[shape]
    return f"{1 << width}x{1 << height}"


def canonical_modes(shape: int) -> tuple[int, ...]:
    """The modes that a canonical block of this shape can have."""
    width, height = SHAPES[shape]
    return (PLANAR, DC, *range(DIAGONAL if width == height else FIRST_ANGLE, MODE_COUNT))
