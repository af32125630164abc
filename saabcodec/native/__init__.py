"""Compiled code: numba's compiler, run over a whole call tree at once, with pointers, structs and SIMD vectors.

Plain `numba.njit` optimises a callee again in each of its callers, counts references on every array, and needs
half a second to import. Here numba types and lowers each function once, LLVM optimises the call tree once, and the
object file is cached. A warm run loads that file and never imports numba.

Functions
    `@compiled` and `@inline` mark a function; every parameter and the result are annotated. Calling one from Python
    compiles it on first use and releases the GIL. Arguments are positional. Recursion works. Nothing is raised or
    allocated: return a status. Tuples can be returned between compiled functions. `int` has 64 bits, as has `float`.

Compile-time values
    A `Const` parameter makes one copy of the function for each value. Expressions of constants and globals, calls of
    plain Python functions among them, are evaluated while compiling; `if` on them is pruned, and a name assigned once
    from them is a constant too. `for i in unrolled(...)` repeats its body with a constant `i`.

Memory
    `I16`, `U8` and the rest are pointers: `p[i]` reads an `int` or a `float`, `p + n` moves, and a negative index
    goes backwards. From Python, pass `pointer(array)`. A global `table(...)` is a pointer to constant data; with two
    or more dimensions `t[i]` points to a row. A `Struct` is passed by reference. With NUMBA_BOUNDSCHECK=1 every
    pointer carries the limits of its array, and a call from Python that left them raises IndexError.

Vectors
    A `Vec` has any number of lanes of one type, and LLVM splits it to fit the CPU. Arithmetic, shifts, bitwise
    operators, comparisons, `min`, `max` and `abs` work lane by lane and wrap around; a scalar operand is spread over
    the lanes. `/` is for float lanes. `primitives.py` has the rest. Results do not depend on the CPU.

The cache
    An entry point is compiled again when its `fingerprint` changes: its code, or any function, table, struct or
    constant that it reaches. What a plain Python function reads from files or the environment is not seen.
"""

from saabcodec.native.definitions import Const, unrolled
from saabcodec.native.functions import compiled, inline, interpreted
from saabcodec.native.memory import (
    F32,
    F64,
    I8,
    I16,
    I32,
    I64,
    U8,
    U16,
    Ptr,
    Struct,
    aligned_zeros,
    array,
    ndarray,
    pointer,
    records,
    table,
)
from saabcodec.native.primitives import (
    Vec,
    add_saturated,
    bit_length,
    bitmask,
    cast,
    concat,
    constant,
    copy,
    fill,
    lane,
    load,
    local,
    local_struct,
    lookup,
    madd,
    madd_bytes,
    mulhrs,
    part,
    pick,
    popcount,
    prefetch,
    reinterpret,
    saturate,
    shuffle,
    splat,
    store,
    total,
    trailing_zeros,
    view,
    where,
)
from saabcodec.native.target import has_feature

__all__ = [
    "F32",
    "F64",
    "I8",
    "I16",
    "I32",
    "I64",
    "U8",
    "U16",
    "Const",
    "Ptr",
    "Struct",
    "Vec",
    "add_saturated",
    "aligned_zeros",
    "array",
    "bit_length",
    "bitmask",
    "cast",
    "compiled",
    "concat",
    "constant",
    "copy",
    "fill",
    "has_feature",
    "inline",
    "interpreted",
    "lane",
    "load",
    "local",
    "local_struct",
    "lookup",
    "madd",
    "madd_bytes",
    "mulhrs",
    "ndarray",
    "part",
    "pick",
    "pointer",
    "popcount",
    "prefetch",
    "records",
    "reinterpret",
    "saturate",
    "shuffle",
    "splat",
    "store",
    "table",
    "total",
    "trailing_zeros",
    "unrolled",
    "view",
    "where",
]
