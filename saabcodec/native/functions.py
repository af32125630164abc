"""The decorators that mark compiled functions, and the way into them from Python."""

import ctypes
import threading
import typing
from collections.abc import Callable
from typing import Any

from saabcodec.native.definitions import Const, Definition, F
from saabcodec.native.memory import SCALARS, address_words, element_of, is_struct

C_SCALARS: dict[Any, Any] = {int: ctypes.c_int64, float: ctypes.c_double, bool: ctypes.c_int64, None: None}
_loading = threading.Lock()


class OutOfBounds(IndexError):
    """Compiled code left an array. Raised with NUMBA_BOUNDSCHECK=1."""


class Function(Definition):
    """A definition that Python can call too. It is compiled, or read from the cache, on the first call."""

    def __init__(self, source: Callable[..., Any], kind: str) -> None:
        super().__init__(source, kind)
        self._entries: dict[tuple[Any, ...], Callable[..., Any]] = {}

    def __call__(self, *arguments: Any) -> Any:
        constants: list[Any] = []
        words: list[Any] = []
        for annotation, value in zip(self.parameters.values(), arguments, strict=True):
            if annotation is Const:
                constants.append(value)
            elif annotation in SCALARS:
                words.append(annotation(value))
            elif is_struct(annotation):
                if not isinstance(value, annotation):
                    raise TypeError(f"expected a {annotation.__name__}, got {type(value).__name__}")
                words.append(value.__dict__["_address"])
            else:
                words.extend(address_words(value, element_of(annotation)))
        key = tuple(constants)
        if key not in self._entries:
            with _loading:
                if key not in self._entries:
                    self._entries[key] = self._load(key)
        result = self._entries[key](*words)
        return bool(result) if self.result is bool else result

    def _load(self, constants: tuple[Any, ...]) -> Callable[..., Any]:
        from saabcodec.native.loader import load_entry  # LLVM is slow to import

        words: list[Any] = []
        for annotation in self.parameters.values():
            if annotation in SCALARS:
                words.append(C_SCALARS[annotation])
            elif annotation is not Const:
                words += [ctypes.c_int64] * (1 if is_struct(annotation) else 3)
        entry_address, fault_address = load_entry(self, constants)
        entry = ctypes.CFUNCTYPE(C_SCALARS[self.result], *words)(entry_address)
        if not fault_address:
            return entry
        fault = ctypes.c_char_p.from_address(fault_address)

        def checked(*arguments: Any) -> Any:
            result = entry(*arguments)
            if place := fault.value:
                fault.value = None
                raise OutOfBounds(f"{place.decode()} went outside an array")
            return result

        return checked


def compiled(source: F) -> F:
    """Compile a function. LLVM decides whether to inline it."""
    return typing.cast(F, Function(source, "compiled"))


def inline(source: F) -> F:
    """Compile a function into each of its callers."""
    return typing.cast(F, Function(source, "inline"))


def interpreted(function: F) -> F:
    """A compiled function of scalars and tables, to be run by Python instead."""
    assert isinstance(function, Function)
    return typing.cast(F, function.source)
