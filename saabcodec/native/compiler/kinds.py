"""The numba types of pointers, structs and vectors, and how LLVM holds them."""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from saabcodec.native.memory import Struct, dtype_of, element_of, is_struct
from saabcodec.native.target import bounds_checked

BIT, BYTE, INT32, INT64 = (ir.IntType(bits) for bits in (1, 8, 32, 64))
ADDRESS = BYTE.as_pointer()
SCALAR_KINDS: dict[Any, Any] = {int: types.int64, float: types.float64, bool: types.boolean, None: types.none}


class Value(NamedTuple):
    """An LLVM value and its numba type."""

    kind: Any
    ir: Any


class PointerKind(types.Type):
    def __init__(self, element: Any, row: tuple[int, ...] = ()) -> None:
        self.element = element
        self.row = row
        self.step = dtype_of(element).itemsize * math.prod(row)
        super().__init__(f"Ptr[{element}{list(row) or ''}]")


class StructKind(types.Type):
    def __init__(self, struct: type[Struct]) -> None:
        self.struct = struct
        super().__init__(f"{struct.__module__}.{struct.__qualname__}")


class VectorKind(types.Type):
    def __init__(self, dtype: str, lanes: int) -> None:
        self.element = dtype
        self.lanes = lanes
        super().__init__(f"Vec[{dtype} x {lanes}]")


def lane_type(dtype: str) -> Any:
    if dtype.startswith("float"):
        return ir.FloatType() if dtype == "float32" else ir.DoubleType()
    return BIT if dtype == "bool" else ir.IntType(8 * np.dtype(dtype).itemsize)


def llvm_type(kind: Any) -> Any:
    if isinstance(kind, VectorKind):
        return ir.VectorType(lane_type(kind.element), kind.lanes)
    if isinstance(kind, PointerKind) and bounds_checked():
        return ir.LiteralStructType([ADDRESS] * 3)
    return ADDRESS


def kind_of(annotation: Any) -> Any:
    """The numba type of a scalar, struct or pointer annotation."""
    if annotation in SCALAR_KINDS:
        return SCALAR_KINDS[annotation]
    return StructKind(annotation) if is_struct(annotation) else PointerKind(element_of(annotation))


@register_model(PointerKind)
@register_model(StructKind)
@register_model(VectorKind)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, llvm_type(kind))
