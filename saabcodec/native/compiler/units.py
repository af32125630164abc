"""Lowers one function, for given constants and argument types, to an LLVM module."""

import functools
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core import cgutils, compiler, typed_passes, untyped_passes
from numba.core.compiler_machinery import PassManager
from numba.core.registry import cpu_target
from numba.core.typing.templates import signature
from numba.extending import typeof_impl

from saabcodec.native.compiler.extensions import function_kind, result_kind, value_type
from saabcodec.native.compiler.instructions import Instructions
from saabcodec.native.compiler.kinds import SCALAR_KINDS, Value
from saabcodec.native.compiler.specialise import Callee, specialise
from saabcodec.native.definitions import Const, Definition

PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.IRLegalization,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)


class _Pipeline(compiler.CompilerBase):
    """numba's pipeline without the passes for closures, arrays and exceptions."""

    def define_pipelines(self) -> list[PassManager]:
        manager = PassManager("saab")
        for step in PASSES:
            manager.add_pass(step)
        manager.finalize()
        return [manager]


class _Collector(cpu_target.target_context.codegen()._library_class):  # type: ignore[misc]
    """A numba code library that keeps the IR it is given, and generates no code."""

    def add_ir_module(self, module: ir.Module) -> None:
        self.module = module


class Unit:
    """One compiled copy of a function. Its symbol has the plain C calling convention."""

    def __init__(self, function: Definition, constants: tuple[Any, ...], kinds: tuple[Any, ...]) -> None:
        self.function, self.constants, self.kinds = function, constants, kinds
        label = "_".join(str(value) for value in constants if isinstance(value, int))
        self.symbol = f"{function.source.__name__}_{label}.{len(_units)}"

    @property
    def result(self) -> Any:
        declared = SCALAR_KINDS.get(self.function.result)  # known without lowering, which lets a function recurse
        return self._lowered[0].signature.return_type if declared is None else declared

    def declare(self, module: ir.Module) -> ir.Function:
        _symbols[self.symbol] = self
        llvm_signature = ir.FunctionType(value_type(self.result), map(value_type, self.kinds))
        return cgutils.get_or_insert_function(module, llvm_signature, self.symbol)

    @functools.cached_property
    def _lowered(self) -> tuple[Any, _Collector]:
        flags: Any = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt = flags.boundscheck = False
        flags.error_model = "numpy"
        context = cpu_target.target_context
        library = _Collector(context.codegen(), self.symbol)
        source = specialise(self.function, self.constants)
        declared = SCALAR_KINDS.get(self.function.result)
        result = compiler.compile_extra(
            cpu_target.typing_context, context, source, self.kinds, declared, flags, {}, library, _Pipeline
        )
        return result, library

    @functools.cached_property
    def code(self) -> tuple[list[Any], list["Unit"]]:
        """The LLVM modules of this unit, and the units that it calls."""
        lowered, library = self._lowered
        module = library.module
        body = module.get_global(lowered.fndesc.mangled_name)
        body.attributes.add("alwaysinline")
        body.linkage = "internal"
        outer = self.declare(module)
        if self.function.kind == "inline":
            outer.attributes.add("alwaysinline")
        builder = ir.IRBuilder(outer.append_basic_block())
        convention = cpu_target.target_context.call_conv
        builder.ret(convention.call_function(builder, body, self.result, self.kinds, outer.args)[1])
        helpers = [linked._get_module_for_linking() for linked in dict.fromkeys(library._linking_libraries)]
        callees = [_symbols[function.name] for function in module.functions if function.name in _symbols]
        return [llvm.parse_assembly(str(module)), *helpers], callees


_units: dict[tuple[Any, ...], Unit] = {}
_symbols: dict[str, Unit] = {}
_callee_kinds: dict[tuple[Any, ...], Any] = {}


def unit_of(function: Definition, constants: tuple[Any, ...], kinds: tuple[Any, ...]) -> Unit:
    """Scalar parameters take their declared type; pointers and vectors that of the argument."""
    annotations = (annotation for annotation in function.parameters.values() if annotation is not Const)
    kinds = tuple(SCALAR_KINDS.get(annotation, kind) for annotation, kind in zip(annotations, kinds, strict=True))
    key = function, constants, kinds
    if key not in _units:
        _units[key] = Unit(function, constants, kinds)
    return _units[key]


def _instruction_kind(name: str, constants: dict[int, Any]) -> Any:
    def emit(instructions: Instructions, *values: Value) -> Value:
        arguments: list[Any] = list(values)
        for position, value in constants.items():
            arguments.insert(position, value)
        return getattr(instructions, name)(*arguments)

    return function_kind(lambda kinds: signature(result_kind(emit, kinds), *kinds), emit)


def _call_kind(function: Definition, constants: tuple[Any, ...]) -> Any:
    def resolve(kinds: tuple[Any, ...]) -> Any:
        unit = unit_of(function, constants, kinds)
        return signature(unit.result, *unit.kinds)

    def emit(instructions: Instructions, *values: Value) -> Value:
        unit, builder = unit_of(function, constants, tuple(value.kind for value in values)), instructions.builder
        return Value(unit.result, builder.call(unit.declare(builder.module), [value.ir for value in values]))

    return function_kind(resolve, emit)


@typeof_impl.register(Callee)
def _typeof_callee(callee: Callee, context: Any) -> types.Type:
    values = tuple(callee.constants.values())
    key = callee.function, *((v.dtype, v.shape, v.tobytes()) if hasattr(v, "tobytes") else repr(v) for v in values)
    if key not in _callee_kinds:
        if isinstance(callee.function, str):
            _callee_kinds[key] = _instruction_kind(callee.function, callee.constants)
        else:
            _callee_kinds[key] = _call_kind(callee.function, values)
    return _callee_kinds[key]
