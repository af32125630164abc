"""Links a call tree into one module, optimises it once, and emits its object file."""

from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types

from saabcodec.native.compiler.emitter import Emitter
from saabcodec.native.compiler.haste import in_haste
from saabcodec.native.compiler.kinds import ADDRESS, INT64, PointerKind, StructKind, Value, kind_of
from saabcodec.native.compiler.units import Unit, unit_of
from saabcodec.native.definitions import Const, Definition
from saabcodec.native.target import ENTRY_SYMBOL, FAULT_SYMBOL, cpu, target_machine

LINK_BATCH = 24


def build_object(function: Definition, constants: tuple[Any, ...]) -> bytes:
    kinds = tuple(kind_of(annotation) for annotation in function.parameters.values() if annotation is not Const)
    machine = target_machine()
    with in_haste():
        root = unit_of(function, constants, kinds)
        program = _link(_entry_module(root, machine), _call_tree(root))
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


def _call_tree(root: Unit) -> list[Any]:
    """The LLVM modules of a unit and of all that it calls."""
    units = [root]
    modules: dict[int, Any] = {}
    for unit in units:  # the list grows as callees turn up
        own, callees = unit.code
        modules |= {id(module): module for module in own}  # units share numba's helper modules
        units += [callee for callee in callees if callee not in units]
    return list(modules.values())


def _link(program: Any, modules: list[Any]) -> Any:
    """Links in batches, since each link takes time in proportion to all that its target already holds."""
    for start in range(0, len(modules), LINK_BATCH):
        first, *others = modules[start : start + LINK_BATCH]
        batch = first.clone()
        for module in others:
            batch.link_in(module, preserve=True)
        program.link_in(batch)
    return program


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
