"""What the compiler is given: a marked Python function, and the marks that it reads inside one."""

import functools
import typing
from collections.abc import Callable
from types import CodeType
from typing import Any, TypeAlias, TypeVar

F = TypeVar("F", bound=Callable[..., Any])
Const: TypeAlias = typing.Annotated[Any, "known while compiling"]
unrolled = functools.partial(range)  # a range that the compiler tells from the builtin


class Definition:
    """A function that compiled code can call. A primitive has no body: the compiler emits its instructions."""

    def __init__(self, source: Callable[..., Any], kind: str) -> None:
        functools.update_wrapper(typing.cast(Any, self), source)
        self.source = source
        self.kind = kind

    @functools.cached_property
    def parameters(self) -> dict[str, Any]:
        code = self.source.__code__
        return {name: self.source.__annotations__.get(name, Any) for name in code.co_varnames[: code.co_argcount]}

    @property
    def result(self) -> Any:
        return self.source.__annotations__["return"]


def primitive(declaration: F) -> F:
    """Declare an operation that `compiler.instructions` emits under the same name."""
    return typing.cast(F, Definition(declaration, "primitive"))


def nested_code(code: CodeType) -> list[CodeType]:
    """A code object, and those of the functions, lambdas and comprehensions inside it."""
    inner = (nested_code(value) for value in code.co_consts if isinstance(value, CodeType))
    return [code, *(each for group in inner for each in group)]
