"""Settings that make numba's compiler quicker and change nothing in what it emits. They last for one build."""

import contextlib
import gc
from collections.abc import Iterator
from typing import Any

from numba.core.compiler_lock import global_compiler_lock
from numba.core.types.functions import BaseFunction

YOUNG_OBJECTS = 200_000  # between garbage collections: the compiler makes millions, and most of them stay alive

_resolve_call = BaseFunction.get_call_type
_signatures: dict[tuple[Any, ...], Any] = {}


@contextlib.contextmanager
def in_haste() -> Iterator[None]:
    """Holds numba's lock, so that the program's own numba functions never see these settings."""
    with global_compiler_lock:
        thresholds = gc.get_threshold()
        gc.set_threshold(YOUNG_OBJECTS, *thresholds[1:])
        BaseFunction.get_call_type = _resolve_call_once  # type: ignore[method-assign]
        try:
            yield
        finally:
            BaseFunction.get_call_type = _resolve_call  # type: ignore[method-assign]
            gc.set_threshold(*thresholds)


def _resolve_call_once(self: Any, context: Any, args: Any, kws: Any) -> Any:
    """For each `a + b`, numba tries all of the operator's templates, several times over. The answer never changes."""
    if kws:
        return _resolve_call(self, context, args, kws)
    key = self, *args
    if key not in _signatures:
        _signatures[key] = _resolve_call(self, context, args, kws)
    return _signatures[key]
