"""A hash of what a function does: its bytecode and, in turn, every function, table, struct and constant that it names.

It follows the objects themselves, so it does not matter how they were imported or computed. Comments, docstrings, line
numbers and the rest of a module do not count. The standard library, numpy and llvmlite count by name.
"""

import contextlib
import copyreg
import dis
import functools
import hashlib
import importlib
import sys
import types
import typing
from typing import Any

import numpy as np

from saabcodec.native.definitions import Definition, nested_code
from saabcodec.native.memory import is_struct

LITERALS = frozenset({type(None), type(...), bool, int, float, complex, str, bytes, range, slice})
SHARED = (Definition, types.FunctionType, type, np.ndarray)  # described once, however often they are named
LIBRARIES = frozenset({*sys.stdlib_module_names, "llvmlite", "numpy"})
CLASS_BOOKKEEPING = frozenset(
    {"__doc__", "__dict__", "__weakref__", "__firstlineno__", "__slotnames__", "__dataclass_fields__", "_abc_impl"}
    | {"__annotate_func__", "__annotations_cache__"}
)


def fingerprint(value: Any) -> str:
    """Equal for two values only if they behave alike, in this process or in another."""
    walk = _Walk()
    texts = [sys.version, np.__version__, walk.mention(value)]
    for each in walk.met:  # the list grows as objects turn up
        texts.append(walk.describe(each))
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()


def code_text(code: types.CodeType, docstring: str | None) -> str:
    """Bytecode and its operands, without its place in the file."""
    constants = list(code.co_consts)
    if docstring is not None and constants[:1] == [docstring]:
        constants[0] = None
    texts = [code_text(each, None) if isinstance(each, types.CodeType) else _literal_text(each) for each in constants]
    shape = code.co_argcount, code.co_kwonlyargcount, code.co_varnames, code.co_freevars
    return repr((code.co_name, shape, code.co_names, code.co_code.hex(), code.co_exceptiontable.hex(), texts))


def _literal_text(value: Any) -> str:
    return repr(sorted(map(repr, value)) if isinstance(value, frozenset) else value)  # a set's order varies by run


@functools.cache
def _read_function(function: types.FunctionType) -> tuple[str, tuple[str, ...]]:
    """A function's code, and the names of the globals and attributes that it uses."""
    names = (name for code in nested_code(function.__code__) for name in code.co_names)
    return code_text(function.__code__, function.__doc__), tuple(dict.fromkeys(names))


@functools.cache
def _inner_imports(function: types.FunctionType) -> list[types.ModuleType]:
    """The modules that a function imports in its own body, libraries aside."""
    modules = []
    for code in nested_code(function.__code__):
        if dis.opmap["IMPORT_NAME"] not in code.co_code[::2]:
            continue
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for index, step in enumerate(steps):
            if step.opname == "IMPORT_NAME":
                level, names = steps[index - 2].argval, steps[index - 1].argval
                if level or not _in_library(step.argval):
                    with contextlib.suppress(ImportError):
                        modules.append(
                            importlib.__import__(step.argval, function.__globals__, None, names or (), level)
                        )
    return modules


def _in_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in LIBRARIES


class _Walk:
    def __init__(self) -> None:
        self.met: list[Any] = []
        self._numbers: dict[int, str] = {}
        self._annotations: list[Any] = []

    def mention(self, value: Any) -> str:
        """A plain value's text. Any other object gets a number and is described later, which ends cycles."""
        kind = type(value)
        if kind in LITERALS:
            return repr(value)
        if number := self._numbers.get(id(value)):
            return number
        if kind in (tuple, list):
            return f"{kind.__name__}({','.join(map(self.mention, value))})"
        if kind in (dict, types.MappingProxyType):
            return f"dict({self.mention(list(value.items()))})"
        if kind in (set, frozenset):
            return f"set({self.mention(sorted(value, key=repr))})"
        if not isinstance(value, SHARED):
            if isinstance(value, np.dtype | np.generic):
                return repr(value)
            if origin := typing.get_origin(value):
                self._annotations.append(value)  # alive, so that its id stays its own
                self._numbers[id(value)] = text = self.mention((origin, typing.get_args(value)))
                return text
        self._numbers[id(value)] = number = f"#{len(self.met)}"
        self.met.append(value)
        return number

    def describe(self, value: Any) -> str:
        if isinstance(value, Definition):
            if value.kind == "primitive":
                return value.source.__name__
            return f"{value.kind} {self.mention(value.source.__annotations__)} {self._function(value.source)}"
        if isinstance(value, np.ndarray):
            content = self.mention(value.tolist()) if value.dtype.hasobject else _digest(value.tobytes())
            return f"array {value.dtype.str} {value.dtype.names} {value.shape} {content}"
        if isinstance(value, types.ModuleType):
            return f"module {value.__name__}"
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, types.FunctionType) and not _in_library(value.__module__):
            return self._function(value)
        return self._instance(value)

    def _function(self, function: Any) -> str:
        code, names = _read_function(function)
        used = [(name, function.__globals__[name]) for name in names if name in function.__globals__]
        used += [("cell", cell.cell_contents) for cell in function.__closure__ or ()]
        used += [("import", module) for module in _inner_imports(function)]
        modules = set()
        for _, value in used:  # grows with what is taken from a module, as in `tables.SCAN`
            if isinstance(value, types.ModuleType) and not _in_library(value.__name__) and value not in modules:
                modules.add(value)
                used += [(name, getattr(value, name)) for name in names if hasattr(value, name)]
        texts = [f"{name}={self.mention(value)}" for name, value in used]
        return f"{code} {texts} {self.mention(function.__defaults__)} {self.mention(function.__kwdefaults__)}"

    def _class(self, kind: Any) -> str:
        name = f"class {kind.__module__}.{kind.__qualname__}"
        if _in_library(kind.__module__) or kind.__module__.startswith(__package__):  # the loader hashes this package
            return name
        members = {key: value for key, value in vars(kind).items() if key not in CLASS_BOOKKEEPING}
        if is_struct(kind):  # the layout, more briefly; and whatever else the class holds
            members = {key: value for key, value in members.items() if not key.startswith("__") and key != "dtype"}
            members["fields"] = [(key, each.annotation, each.offset, each.shape) for key, each in kind.fields.items()]
        return f"{name} {self.mention(kind.__bases__)} {self.mention(members)}"

    def _instance(self, value: Any) -> str:
        if isinstance(value, property):
            return self.mention(("property", value.fget))
        if isinstance(value, functools.cached_property):
            return self.mention(("property", value.func))
        if hasattr(value, "__wrapped__"):  # a cached function, or a static or class method
            return self.mention((type(value), value.__wrapped__))
        if isinstance(value, types.FunctionType | np.ufunc):
            return f"{getattr(value, '__module__', '')}.{value.__name__}"
        try:  # take it apart as pickle would
            reduce = copyreg.dispatch_table.get(type(value))
            parts = reduce(value) if reduce else value.__reduce_ex__(4)
        except TypeError:
            return repr(value)  # at worst an address, which costs a compile and is never wrong
        if isinstance(parts, str):
            return f"{getattr(value, '__module__', '')}.{parts}"
        return self.mention([*parts[:3], *(list(items or ()) for items in parts[3:5])])


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
