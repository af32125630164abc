# mypy: disable-error-code="empty-body"
"""The operations that compiled code has beyond Python's. A dtype is a numpy name such as "int16"."""

from typing import Any, TypeAlias

from saabcodec.native.definitions import Const, primitive
from saabcodec.native.memory import Ptr

Vec: TypeAlias = Any  # its dtype and lane count are checked by the compiler


@primitive
def load(source: Ptr[Any], lanes: Const) -> Vec:
    """Consecutive values, from any alignment."""


@primitive
def store(target: Ptr[Any], vector: Vec) -> None:
    """Write all lanes. The dtypes must agree."""


@primitive
def splat(value: float, dtype: Const, lanes: Const) -> Vec:
    """One value in every lane."""


@primitive
def constant(values: Const, dtype: Const) -> Vec:
    """The vector of a tuple."""


@primitive
def cast(vector: Vec, dtype: Const) -> Vec:
    """Convert each lane as C does. A true lane of a comparison becomes 1."""


@primitive
def saturate(vector: Vec, dtype: Const) -> Vec:
    """Narrow signed lanes, clipping them to the new range."""


@primitive
def reinterpret(vector: Vec, dtype: Const) -> Vec:
    """The same bits as lanes of another type."""


@primitive
def shuffle(vector: Vec, order: Const) -> Vec:
    """Lane i of the result is lane order[i]. The result may have any length."""


@primitive
def lookup(vector: Vec, order: Vec) -> Vec:
    """`shuffle` of 32 int16 lanes in an order known only at run time. Slow without the feature "avx512bw"."""


@primitive
def pick(values: Vec, index: Vec) -> Vec:
    """Lane i is values[index[i] & 15], or 0 where index[i] is 128 or more. Of 16 uint8 values, by 16 or 32 such."""


@primitive
def concat(first: Vec, second: Vec) -> Vec:
    """Two vectors of one type, end to end."""


@primitive
def part(vector: Vec, start: Const, lanes: Const) -> Vec:
    """Consecutive lanes."""


@primitive
def lane(vector: Vec, index: int) -> Any:
    """One lane, as an int or a float."""


@primitive
def where(condition: Any, if_true: Any, if_false: Any) -> Any:
    """Choose without a branch: lane by lane, or between scalars."""


@primitive
def bitmask(condition: Vec) -> int:
    """Bit i is lane i of a comparison of at most 64 lanes."""


@primitive
def total(vector: Vec) -> Any:
    """The sum of a power of two of lanes. Integers are added in at least 32 bits, floats in a fixed order."""


@primitive
def madd(first: Vec, second: Vec) -> Vec:
    """Multiply int16 lanes and add neighbouring products: half as many int32 lanes."""


@primitive
def madd_bytes(first: Vec, second: Vec) -> Vec:
    """Multiply uint8 by int8 lanes and add neighbouring products: half as many int16 lanes, clipped to their range."""


@primitive
def add_saturated(first: Vec, second: Vec) -> Vec:
    """The sum of signed lanes, clipped to their range."""


@primitive
def mulhrs(first: Vec, second: Vec) -> Vec:
    """(first * second + 2**14) >> 15 of int16 lanes."""


@primitive
def bit_length(value: int) -> int:
    """As `int.bit_length`, of the value's 64 bits."""


@primitive
def trailing_zeros(value: int) -> int:
    """The index of the lowest set bit, or 64."""


@primitive
def popcount(value: Any) -> Any:
    """The number of set bits: of an int, or of each lane of an integer vector, in lanes of the same type."""


@primitive
def local(dtype: Const, count: Const) -> Any:
    """A pointer to uninitialised values on the stack."""


@primitive
def local_struct(kind: Const) -> Any:
    """An uninitialised Struct on the stack. It lives in registers if only inline functions get it."""


@primitive
def view(source: Ptr[Any], dtype: Const) -> Any:
    """The same address as a pointer to another type."""


@primitive
def prefetch(source: Ptr[Any]) -> None:
    """Start to fetch a cache line. Any address is harmless."""


@primitive
def copy(target: Ptr[Any], source: Ptr[Any], count: int) -> None:
    """Copy values between places that do not overlap."""


@primitive
def fill(target: Ptr[Any], byte: int, count: int) -> None:
    """Set every byte of `count` values."""
