"""Teaches numba the operators, struct fields and calls of compiled code."""

import functools
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, errors
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global, signature
from numba.extending import lower_builtin, lower_getattr_generic, lower_setattr_generic

from saabcodec.native.compiler.instructions import Instructions, operators
from saabcodec.native.compiler.kinds import ADDRESS, BYTE, INT64, PointerKind, StructKind, Value, VectorKind, kind_of
from saabcodec.native.memory import element_of
from saabcodec.native.target import bounds_checked

Emit = Callable[..., Value]  # takes an Instructions, then Values


def value_type(kind: Any) -> Any:
    return cpu_target.target_context.get_value_type(kind)


def result_kind(emit: Emit, kinds: tuple[Any, ...]) -> Any:
    """The type that an emitter returns, found by running it into a function that is thrown away."""
    function = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), map(value_type, kinds)), "trial")
    try:
        return emit(Instructions(ir.IRBuilder(function.append_basic_block())), *map(Value, kinds, function.args)).kind
    except (TypeError, AttributeError, KeyError) as error:
        raise errors.TypingError(f"{error!r} for {kinds}") from error


def lowering(emit: Emit) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, called: Any, arguments: Any) -> Any:
        return emit(Instructions(builder), *map(Value, called.args, arguments)).ir

    return lower


def template(key: Any, resolve: Callable[[tuple[Any, ...]], Any]) -> type:
    """A typing template from a function of the argument types, which returns a signature or None."""
    cached = functools.cache(resolve)

    def generic(self: Any, arguments: Any, keywords: Any) -> Any:
        return cached(tuple(map(types.unliteral, arguments)))

    return type("Template", (AbstractTemplate,), {"key": key, "generic": generic, "metadata": {"target": "cpu"}})


def function_kind(resolve: Callable[[tuple[Any, ...]], Any], emit: Emit) -> Any:
    """The numba type of a function of ours."""
    cpu_target.target_context.insert_func_defn([(lowering(emit), emit, (types.VarArg(types.Any),))])
    return types.Function(template(staticmethod(emit), resolve))


def _register_operator(operation: Any, emit: Emit) -> None:
    def resolve(kinds: tuple[Any, ...]) -> Any:
        if any(isinstance(kind, (PointerKind, VectorKind)) for kind in kinds):
            return signature(result_kind(emit, kinds), *kinds)
        return None

    infer_global(operation, types.Function(template(operation, resolve)))
    lower_builtin(operation, PointerKind, types.VarArg(types.Any))(lowering(emit))
    lower_builtin(operation, VectorKind, types.VarArg(types.Any))(lowering(emit))
    for scalar in (types.Number, types.Boolean):
        lower_builtin(operation, scalar, VectorKind)(lowering(emit))


for _operation, _emit in operators().items():
    _register_operator(_operation, _emit)


@infer_getattr
class _Fields(AttributeTemplate):
    key = StructKind

    def generic_resolve(self, kind: StructKind, name: str) -> Any:  # type: ignore[override]
        field = kind.struct.fields.get(name)
        if field is None:
            return None
        return PointerKind(element_of(field.annotation), field.shape[1:]) if field.shape else kind_of(field.annotation)


def _word_addresses(builder: Any, struct: Any, offset: int, kind: Any) -> list[Any]:
    count = 3 if isinstance(kind, PointerKind) and bounds_checked() else 1
    return [builder.gep(struct, [INT64(offset + 8 * index)], inbounds=True) for index in range(count)]


@lower_getattr_generic(StructKind)
def _get_field(context: Any, builder: Any, owner: StructKind, struct: Any, name: str) -> Any:
    emit, field = Instructions(builder), owner.struct.fields[name]
    kind = context.typing_context.resolve_getattr(owner, name)
    addresses = _word_addresses(builder, struct, field.offset, kind)
    if field.shape:
        return emit.pointer_to(kind, addresses[0], field.dtype.itemsize).ir
    region = f"{owner}.{name}"
    if kind == types.boolean:
        return builder.icmp_unsigned("!=", emit.read(addresses[0], BYTE, region), BYTE(0))
    if len(addresses) == 1:
        return emit.read(addresses[0], value_type(kind), region)
    return cgutils.make_anonymous_struct(builder, [emit.read(address, ADDRESS, region) for address in addresses])


@lower_setattr_generic(StructKind)
def _set_field(context: Any, builder: Any, called: Any, arguments: Any, name: str) -> None:
    emit, (owner, given), (struct, value) = Instructions(builder), called.args, arguments
    field, kind = owner.struct.fields[name], context.typing_context.resolve_getattr(owner, name)
    if field.shape:
        raise errors.TypingError(f"cannot assign to the array {owner}.{name}")
    value = context.cast(builder, value, given, kind)
    if kind == types.boolean:
        value = builder.zext(value, BYTE)
    words = emit.words(Value(kind, value)) if isinstance(kind, PointerKind) else [value]
    for address, word in zip(_word_addresses(builder, struct, field.offset, kind), words, strict=True):
        emit.write(address, word, f"{owner}.{name}")
