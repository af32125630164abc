"""Links a call tree into one module, optimises it once, and emits its object file."""

from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types

from saabcodec.native.compiler.emitter import Emitter
from saabcodec.native.compiler.kinds import ADDRESS, INT64, PointerKind, StructKind, Value, kind_of
from saabcodec.native.compiler.units import Unit, unit_of
from saabcodec.native.functions import Const, Function
from saabcodec.native.loader import ENTRY_SYMBOL, FAULT_SYMBOL
from saabcodec.native.target import cpu, target_machine


def build_object(function: Function, constants: tuple[Any, ...]) -> bytes:
    kinds = tuple(kind_of(annotation) for annotation in function.parameters.values() if annotation is not Const)
    units = [unit_of(function, constants, kinds)]
    machine = target_machine()
    program = _entry_module(units[0], machine)
    for unit in units:  # the list grows as callees turn up
        modules, callees = unit.code
        for module in modules:
            program.link_in(module, preserve=True)
        units += [callee for callee in callees if callee not in units]
    for symbol in (*program.functions, *program.global_variables):
        if not symbol.is_declaration and symbol.name not in (ENTRY_SYMBOL, FAULT_SYMBOL):
            symbol.linkage = "internal"
    program.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.slp_vectorization = False  # vector code is written out
    options.loop_unrolling = True
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(program, passes)
    return machine.emit_object(program)


def _entry_module(unit: Unit, machine: Any) -> Any:
    """The function that Python calls: every argument is one 64-bit word, or three for a pointer."""
    module = ir.Module("entry")
    module.triple, module.data_layout = cpu()[0], str(machine.target_data)
    words = []
    for kind in unit.kinds:
        word = ADDRESS if isinstance(kind, (PointerKind, StructKind)) else _word_type(kind)
        words += [word] * (3 if isinstance(kind, PointerKind) else 1)
    entry = ir.Function(module, ir.FunctionType(_word_type(unit.result), words), ENTRY_SYMBOL)
    emit = Emitter(ir.IRBuilder(entry.append_basic_block()))
    emit.variable(FAULT_SYMBOL, ir.Constant(ADDRESS, None))
    given, arguments = iter(entry.args), []
    for kind in unit.kinds:
        word = next(given)
        if isinstance(kind, PointerKind):
            word = emit.make_pointer(kind, word, next(given), next(given)).ir
        elif kind == types.boolean:
            word = emit.convert(Value(types.int64, word), "bool").ir
        arguments.append(word)
    result = emit.builder.call(unit.declare(module), arguments)
    emit.builder.ret(INT64(0) if unit.result == types.none else emit.widen(Value(unit.result, result)).ir)
    return llvm.parse_assembly(str(module))


def _word_type(kind: Any) -> Any:
    return ir.DoubleType() if kind == types.float64 else INT64
