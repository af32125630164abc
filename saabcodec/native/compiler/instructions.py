"""The LLVM IR of each primitive and of the vector operators. `primitives.py` says what they do."""

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from saabcodec.native.compiler.emitter import NOTHING, Emitter, dtype_name
from saabcodec.native.compiler.kinds import (
    ADDRESS,
    BIT,
    BYTE,
    INT32,
    INT64,
    PointerKind,
    StructKind,
    Value,
    VectorKind,
    lane_type,
    llvm_type,
)
from saabcodec.native.memory import ALIGNMENT, Struct
from saabcodec.native.target import bounds_checked, has_feature

COMPARISONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
ARITHMETIC = {  # the builder's method for signed, unsigned and float lanes
    "add": ("add", "add", "fadd"),
    "sub": ("sub", "sub", "fsub"),
    "mul": ("mul", "mul", "fmul"),
    "truediv": ("", "", "fdiv"),
    "lshift": ("shl", "shl", ""),
    "rshift": ("ashr", "lshr", ""),
    "and_": ("and_", "and_", ""),
    "or_": ("or_", "or_", ""),
    "xor": ("xor", "xor", ""),
}
# (feature, lanes, intrinsic), widest first
MADD = (("avx512bw", 32, "avx512.pmaddw.d.512"), ("avx2", 16, "avx2.pmadd.wd"), ("sse2", 8, "sse2.pmadd.wd"))
MADD_BYTES = (
    ("avx512bw", 64, "avx512.pmaddubs.w.512"),
    ("avx2", 32, "avx2.pmadd.ub.sw"),
    ("ssse3", 16, "ssse3.pmadd.ub.sw.128"),
)
MULHRS = (
    ("avx512bw", 32, "avx512.pmul.hr.sw.512"),
    ("avx2", 16, "avx2.pmul.hr.sw"),
    ("ssse3", 8, "ssse3.pmul.hr.sw.128"),
)


def _number(value: int) -> Value:
    return Value(types.int64, INT64(value))


def _family(value: Value) -> int:
    """0 for signed, 1 for unsigned and 2 for float."""
    return "iuf".index(dtype_name(value)[0].replace("b", "u"))


def _expect(first: Value, second: Value, *dtypes: str) -> None:
    if (first.kind.element, second.kind.element) != dtypes or first.kind.lanes != second.kind.lanes:
        raise TypeError(f"expected equally long vectors of {' and '.join(dtypes)}, got {first.kind} and {second.kind}")


class Instructions(Emitter):
    def binary(self, name: str, first: Value, second: Value) -> Value:
        if isinstance(first.kind, PointerKind):
            count = self.integer(second)
            return self.advance(first, {"add": count, "sub": self.builder.neg(count)}[name])
        first, second = self.unify(first, second)
        if name in ARITHMETIC:
            return Value(first.kind, getattr(self.builder, ARITHMETIC[name][_family(first)])(first.ir, second.ir))
        compare = (self.builder.icmp_signed, self.builder.icmp_unsigned, self.builder.fcmp_ordered)[_family(first)]
        kind = VectorKind("bool", first.kind.lanes) if isinstance(first.kind, VectorKind) else types.boolean
        return Value(kind, compare(COMPARISONS[name], first.ir, second.ir))

    def neg(self, value: Value) -> Value:
        return self.binary("sub", _number(0), value)

    def invert(self, value: Value) -> Value:
        return self.binary("xor", value, _number(-1))

    def where(self, condition: Value, if_true: Value, if_false: Value) -> Value:
        if_true, if_false = self.unify(if_true, if_false)
        chosen = self.builder.select(self.convert(condition, "bool").ir, if_true.ir, if_false.ir)
        return Value(if_true.kind, chosen)

    def minimum(self, *values: Value) -> Value:
        return functools.reduce(lambda a, b: self.where(self.binary("lt", a, b), a, b), values)

    def maximum(self, *values: Value) -> Value:
        return functools.reduce(lambda a, b: self.where(self.binary("gt", a, b), a, b), values)

    def absolute(self, value: Value) -> Value:
        return self.where(self.binary("lt", value, _number(0)), self.neg(value), value)

    def load(self, source: Value, lanes: int) -> Value:
        kind = VectorKind(source.kind.element, lanes)
        return Value(kind, self.read(self.address(source, lanes * np.dtype(kind.element).itemsize), llvm_type(kind)))

    def store(self, target: Value, vector: Value) -> Value:
        if target.kind.element != vector.kind.element:
            raise TypeError(f"cannot store {vector.kind} through {target.kind}")
        self.write(self.address(target, vector.kind.lanes * np.dtype(vector.kind.element).itemsize), vector.ir)
        return NOTHING

    def splat(self, value: Value, dtype: str, lanes: int) -> Value:
        return self.spread(value, VectorKind(dtype, lanes))

    def constant(self, values: Any, dtype: str) -> Value:
        kind = VectorKind(dtype, len(values))
        return Value(kind, ir.Constant(llvm_type(kind), np.array(values, dtype).tolist()))

    def cast(self, vector: Value, dtype: str) -> Value:
        return self.convert(vector, dtype)

    def saturate(self, vector: Value, dtype: str) -> Value:
        limits = np.iinfo(dtype)
        return self.convert(self.minimum(self.maximum(vector, _number(limits.min)), _number(limits.max)), dtype)

    def reinterpret(self, vector: Value, dtype: str) -> Value:
        kind = VectorKind(dtype, vector.kind.lanes * np.dtype(vector.kind.element).itemsize // np.dtype(dtype).itemsize)
        return Value(kind, self.builder.bitcast(vector.ir, llvm_type(kind)))

    def shuffle(self, vector: Value, order: Any) -> Value:
        return self.reorder(vector, order)

    def lookup(self, vector: Value, order: Value) -> Value:
        if has_feature("avx512bw"):
            return Value(
                vector.kind, self.intrinsic("llvm.x86.avx512.permvar.hi.512", vector.ir.type, vector.ir, order.ir)
            )
        return self._lane_by_lane(vector, order)

    def pick(self, values: Value, index: Value) -> Value:
        if values.kind != VectorKind("uint8", 16) or index.kind not in (values.kind, VectorKind("uint8", 32)):
            raise TypeError(f"expected 16 uint8 lanes, and 16 or 32 of them, got {values.kind} and {index.kind}")
        if index.kind.lanes == 32 and has_feature("avx2"):
            twice = self.concat(values, values).ir
            return Value(index.kind, self.intrinsic("llvm.x86.avx2.pshuf.b", index.ir.type, twice, index.ir))
        if index.kind.lanes == 32:
            return self.concat(*(self.pick(values, self.part(index, start, 16)) for start in (0, 16)))
        if has_feature("ssse3"):
            return Value(values.kind, self.intrinsic("llvm.x86.ssse3.pshuf.b.128", values.ir.type, values.ir, index.ir))
        if has_feature("neon"):
            index = self.binary("and_", index, _number(0x8F))
            return Value(
                values.kind, self.intrinsic("llvm.aarch64.neon.tbl1.v16i8", values.ir.type, values.ir, index.ir)
            )
        return self.where(self.binary("lt", index, _number(128)), self._lane_by_lane(values, index), _number(0))

    def _lane_by_lane(self, vector: Value, order: Value) -> Value:
        """A shuffle in an order known at run time, for a CPU that has no instruction for it."""
        kind = VectorKind(vector.kind.element, order.kind.lanes)
        result = ir.Constant(llvm_type(kind), ir.Undefined)
        indices = self.binary("and_", order, _number(vector.kind.lanes - 1)).ir
        for index in map(INT64, range(kind.lanes)):
            picked = self.builder.extract_element(vector.ir, self.builder.extract_element(indices, index))
            result = self.builder.insert_element(result, picked, index)
        return Value(kind, result)

    def concat(self, first: Value, second: Value) -> Value:
        return self.reorder(first, range(2 * first.kind.lanes), self.spread(second, first.kind))

    def part(self, vector: Value, start: int, lanes: int) -> Value:
        return self.reorder(vector, range(start, start + lanes))

    def lane(self, vector: Value, index: Value) -> Value:
        kind = types.boolean if vector.kind.element == "bool" else getattr(types, vector.kind.element)
        return self.widen(Value(kind, self.builder.extract_element(vector.ir, self.integer(index))))

    def bitmask(self, condition: Value) -> Value:
        bits = self.builder.bitcast(condition.ir, ir.IntType(condition.kind.lanes))
        return Value(types.int64, self.builder.zext(bits, INT64))

    def total(self, vector: Value) -> Value:
        if np.dtype(vector.kind.element).itemsize < 4:
            vector = self.convert(vector, "int32")
        while (half := vector.kind.lanes // 2) >= 1:
            vector = self.binary("add", self.part(vector, 0, half), self.part(vector, half, half))
        return self.lane(vector, _number(0))

    def madd(self, first: Value, second: Value) -> Value:
        _expect(first, second, "int16", "int16")
        return self._by_register(MADD, "int32", first, second) or self._paired_products(first, second)

    def madd_bytes(self, first: Value, second: Value) -> Value:
        _expect(first, second, "uint8", "int8")
        result = self._by_register(MADD_BYTES, "int16", first, second)
        return result or self.saturate(self._paired_products(first, second), "int16")

    def _paired_products(self, first: Value, second: Value) -> Value:
        products = self.binary("mul", self.convert(first, "int32"), self.convert(second, "int32"))
        even, odd = (self.reorder(products, range(start, first.kind.lanes, 2)) for start in (0, 1))
        return self.binary("add", even, odd)

    def add_saturated(self, first: Value, second: Value) -> Value:
        first, second = self.unify(first, second)
        name = f"llvm.sadd.sat.v{first.kind.lanes}i{first.ir.type.element.width}"
        return Value(first.kind, self.intrinsic(name, first.ir.type, first.ir, second.ir))

    def mulhrs(self, first: Value, second: Value) -> Value:
        first, second = self.unify(first, second)
        _expect(first, second, "int16", "int16")
        if result := self._by_register(MULHRS, "int16", first, second):
            return result
        products = self.binary("mul", self.convert(first, "int32"), self.convert(second, "int32"))
        return self.convert(self.binary("rshift", self.binary("add", products, _number(1 << 14)), _number(15)), "int16")

    def _by_register(self, choices: Any, dtype: str, first: Value, second: Value) -> Value | None:
        """Apply the widest x86 instruction that fits to each register's worth of two vectors."""
        lanes = first.kind.lanes
        for feature, width, name in choices:
            if has_feature(feature) and lanes >= width and lanes.bit_count() == 1:
                kind = VectorKind(dtype, width * np.dtype(first.kind.element).itemsize // np.dtype(dtype).itemsize)
                parts = []
                for start in range(0, lanes, width):
                    operands = (self.part(vector, start, width).ir for vector in (first, second))
                    parts.append(Value(kind, self.intrinsic(f"llvm.x86.{name}", llvm_type(kind), *operands)))
                while len(parts) > 1:
                    parts = [self.concat(*pair) for pair in zip(parts[::2], parts[1::2], strict=True)]
                return parts[0]
        return None

    def bit_length(self, value: Value) -> Value:
        return Value(types.int64, self.builder.sub(INT64(64), self.builder.ctlz(self.integer(value), BIT(0))))

    def trailing_zeros(self, value: Value) -> Value:
        return Value(types.int64, self.builder.cttz(self.integer(value), BIT(0)))

    def popcount(self, value: Value) -> Value:
        if isinstance(value.kind, VectorKind):
            name = f"llvm.ctpop.v{value.kind.lanes}i{value.ir.type.element.width}"
            return Value(value.kind, self.intrinsic(name, value.ir.type, value.ir))
        return Value(types.int64, self.builder.ctpop(self.integer(value)))

    def table(self, data: np.ndarray) -> Value:
        kind = PointerKind(data.dtype.name, data.shape[1:])
        return self.pointer_to(kind, self.constant_data(data.tobytes()), data.nbytes)

    def local(self, dtype: str, count: int) -> Value:
        size = count * np.dtype(dtype).itemsize
        return self.pointer_to(PointerKind(dtype), self._stack(ir.ArrayType(lane_type(dtype), count)), size)

    def local_struct(self, struct: type[Struct]) -> Value:
        return Value(StructKind(struct), self._stack(ir.ArrayType(BYTE, struct.dtype.itemsize)))

    def _stack(self, llvm: Any) -> Any:
        with self.builder.goto_entry_block():
            slot = self.builder.alloca(llvm)
        slot.align = ALIGNMENT
        return self.builder.bitcast(slot, ADDRESS)

    def view(self, source: Value, dtype: str) -> Value:
        return Value(PointerKind(dtype), source.ir)

    def prefetch(self, source: Value) -> Value:
        read, keep_near, is_data = map(INT32, (0, 3, 1))
        self.intrinsic("llvm.prefetch.p0", ir.VoidType(), self.words(source)[0], read, keep_near, is_data)
        return NOTHING

    def copy(self, target: Value, source: Value, count: Value) -> Value:
        if target.kind != source.kind:
            raise TypeError(f"cannot copy from {source.kind} to {target.kind}")
        size = self._checked_size(count, target, source)
        cgutils.raw_memcpy(self.builder, self.words(target)[0], self.words(source)[0], size, 1)
        return NOTHING

    def fill(self, target: Value, byte: Value, count: Value) -> Value:
        size = self._checked_size(count, target)
        cgutils.memset(self.builder, self.words(target)[0], size, self.convert(byte, "uint8").ir)
        return NOTHING

    def _checked_size(self, count: Value, *pointers: Value) -> Any:
        size = self.builder.mul(self.integer(count), INT64(pointers[0].kind.step))
        for pointer in pointers if bounds_checked() else ():
            size = self.builder.select(self.is_inside(pointer, size), size, INT64(0))
        return size

    def getitem(self, pointer: Value, index: Value) -> Value:
        kind, moved = pointer.kind, self.advance(pointer, self.integer(index))
        if kind.row:
            return Value(PointerKind(kind.element, kind.row[1:]), moved.ir)
        address = self.address(moved, kind.step)
        if not isinstance(kind.element, str):
            return Value(StructKind(kind.element), address)
        return self.widen(Value(getattr(types, kind.element), self.read(address, lane_type(kind.element))))

    def setitem(self, pointer: Value, index: Value, value: Value) -> Value:
        if pointer.kind.row:
            raise TypeError(f"cannot assign to a row of {pointer.kind}")
        address = self.address(self.advance(pointer, self.integer(index)), pointer.kind.step)
        self.write(address, self.convert(value, pointer.kind.element).ir)
        return NOTHING


def operators() -> dict[Any, Callable[..., Value]]:
    """The emitter of each Python operator, for operands that are vectors or pointers."""
    table: dict[Any, Callable[..., Value]] = {
        getattr(operator, name): getattr(Instructions, name) for name in ("neg", "invert", "getitem", "setitem")
    }
    for name in (*ARITHMETIC, *COMPARISONS):
        spellings = (name, "i" + name.rstrip("_")) if name in ARITHMETIC else (name,)
        for spelling in spellings:
            table[getattr(operator, spelling)] = lambda emit, a, b, name=name: emit.binary(name, a, b)
    return table
