"""The groundwork of emitting LLVM IR: conversions, intrinsics, and memory access."""

import hashlib
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from saabcodec.native.compiler.kinds import (
    ADDRESS,
    BYTE,
    INT32,
    INT64,
    PointerKind,
    Value,
    VectorKind,
    lane_type,
    llvm_type,
)
from saabcodec.native.memory import ALIGNMENT
from saabcodec.native.target import FAULT_SYMBOL, bounds_checked

NOTHING = Value(types.none, ir.Constant(ADDRESS, None))
SPARE_BYTES = 4096  # where an access that is out of bounds goes instead; as large as any vector


def dtype_name(value: Value) -> str:
    return value.kind.element if isinstance(value.kind, VectorKind) else str(types.unliteral(value.kind))


class Emitter:
    def __init__(self, builder: ir.IRBuilder) -> None:
        self.builder = builder

    def intrinsic(self, name: str, result: Any, *arguments: Any) -> Any:
        signature = ir.FunctionType(result, [argument.type for argument in arguments])
        return self.builder.call(cgutils.get_or_insert_function(self.builder.module, signature, name), arguments)

    def convert(self, value: Value, dtype: str) -> Value:
        """A scalar or a vector as another dtype, by C's rules."""
        old, builder = dtype_name(value), self.builder
        kind, target = getattr(types, "boolean" if dtype == "bool" else dtype), lane_type(dtype)
        if isinstance(value.kind, VectorKind):
            kind = VectorKind(dtype, value.kind.lanes)
            target = llvm_type(kind)
        if old == dtype:
            return Value(kind, value.ir)
        if dtype == "bool":
            return Value(kind, builder.icmp_unsigned("!=", value.ir, ir.Constant(value.ir.type, None)))
        widens = old == "bool" or np.dtype(dtype).itemsize > np.dtype(old).itemsize
        if old.startswith("float"):
            operation = (builder.fpext if widens else builder.fptrunc) if dtype.startswith("float") else builder.fptosi
        elif dtype.startswith("float"):
            operation = builder.sitofp if old.startswith("int") else builder.uitofp
        else:
            operation = (builder.sext if old.startswith("int") else builder.zext) if widens else builder.trunc
        return Value(kind, operation(value.ir, target))

    def widen(self, scalar: Value) -> Value:
        """A value from memory or from a lane, as Python's int or float."""
        return self.convert(scalar, "float64" if dtype_name(scalar).startswith("float") else "int64")

    def integer(self, value: Value) -> Any:
        return self.convert(value, "int64").ir

    def reorder(self, first: Value, order: Any, second: Value | None = None) -> Value:
        mask = ir.Constant(ir.VectorType(INT32, len(order)), [int(index) for index in order])
        shuffled = self.builder.shuffle_vector(first.ir, (second or first).ir, mask)
        return Value(VectorKind(first.kind.element, len(order)), shuffled)

    def spread(self, value: Value, kind: VectorKind) -> Value:
        """A scalar in every lane, or a vector that already is of this kind."""
        if isinstance(value.kind, VectorKind):
            if value.kind != kind:
                raise TypeError(f"{value.kind} does not go with {kind}")
            return value
        scalar = self.convert(value, kind.element).ir
        first = self.builder.insert_element(ir.Constant(llvm_type(kind), ir.Undefined), scalar, INT32(0))
        return self.reorder(Value(kind, first), [0] * kind.lanes)

    def unify(self, first: Value, second: Value) -> tuple[Value, Value]:
        for value in (first, second):
            if isinstance(value.kind, VectorKind):
                return self.spread(first, value.kind), self.spread(second, value.kind)
        dtype = "float64" if "float64" in (dtype_name(first), dtype_name(second)) else "int64"
        return self.convert(first, dtype), self.convert(second, dtype)

    def make_pointer(self, kind: PointerKind, address: Any, start: Any, end: Any) -> Value:
        if not bounds_checked():
            return Value(kind, address)
        return Value(kind, cgutils.make_anonymous_struct(self.builder, [address, start, end]))

    def pointer_to(self, kind: PointerKind, data: Any, size: int) -> Value:
        start = self.builder.bitcast(data, ADDRESS)
        return self.make_pointer(kind, start, start, self.builder.gep(start, [INT64(size)]))

    def words(self, pointer: Value) -> list[Any]:
        """The address, and the limits if they are kept."""
        if not bounds_checked():
            return [pointer.ir]
        return [self.builder.extract_value(pointer.ir, index) for index in range(3)]

    def advance(self, pointer: Value, count: Any) -> Value:
        typed = self.builder.bitcast(self.words(pointer)[0], ir.ArrayType(BYTE, pointer.kind.step).as_pointer())
        address = self.builder.bitcast(self.builder.gep(typed, [count]), ADDRESS)
        return Value(pointer.kind, self.builder.insert_value(pointer.ir, address, 0) if bounds_checked() else address)

    def is_inside(self, pointer: Value, size: Any) -> Any:
        """Whether `size` bytes lie in the pointer's array. If not, the function's name is recorded."""
        builder = self.builder
        address, start, end = (builder.ptrtoint(word, INT64) for word in self.words(pointer))
        inside = builder.and_(
            builder.icmp_unsigned("<=", builder.sub(address, start), builder.sub(end, start)),
            builder.icmp_unsigned("<=", size, builder.sub(end, address)),
        )
        with builder.if_then(builder.not_(inside), likely=False):
            name = builder.module.name.encode() + b"\0"
            place = builder.bitcast(self.constant_data(name), ADDRESS)
            builder.store(place, self.variable(FAULT_SYMBOL, ir.Constant(ADDRESS, None)))
        return inside

    def address(self, pointer: Value, size: int) -> Any:
        """Where to access `size` bytes."""
        if not bounds_checked():
            return pointer.ir
        spare = self.variable("saab_spare", ir.Constant(ir.ArrayType(BYTE, SPARE_BYTES), None))
        inside = self.is_inside(pointer, INT64(size))
        return self.builder.select(inside, self.words(pointer)[0], self.builder.bitcast(spare, ADDRESS))

    def read(self, address: Any, llvm: Any, region: str = "data") -> Any:
        loaded = self.builder.load(self.builder.bitcast(address, llvm.as_pointer()), align=1)
        loaded.set_metadata("tbaa", self._alias_tag(region))
        return loaded

    def write(self, address: Any, value: Any, region: str = "data") -> None:
        stored = self.builder.store(value, self.builder.bitcast(address, value.type.as_pointer()), align=1)
        stored.set_metadata("tbaa", self._alias_tag(region))

    def _alias_tag(self, region: str) -> Any:
        """Tells LLVM that regions never overlap, so a struct's fields stay in registers across stores to arrays."""
        module = self.builder.module
        node = module.add_metadata([region, module.add_metadata(["saab"]), INT64(0)])
        return module.add_metadata([node, node, INT64(0)])

    def variable(self, name: str, initial: Any) -> Any:
        """A global that all functions share by name."""
        module = self.builder.module
        if name not in module.globals:
            variable = ir.GlobalVariable(module, initial.type, name)
            variable.initializer, variable.linkage, variable.align = initial, "weak_odr", ALIGNMENT
        return module.globals[name]

    def constant_data(self, data: bytes) -> Any:
        name = f"table_{hashlib.sha256(data).hexdigest()[:16]}"
        variable = self.variable(name, ir.Constant(ir.ArrayType(BYTE, len(data)), bytearray(data)))
        variable.global_constant = True
        return variable
