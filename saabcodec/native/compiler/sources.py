"""Finds the syntax tree of a function that is already imported."""

import ast
import collections
import functools
import linecache
import pickle
from collections.abc import Callable
from types import CodeType
from typing import Any

from saabcodec.errors import SaabError
from saabcodec.native.definitions import nested_code
from saabcodec.native.fingerprint import code_text


def syntax_of(function: Callable[..., Any]) -> ast.FunctionDef:
    """A tree that the caller may change."""
    return pickle.loads(_frozen_syntax(function))


@functools.cache
def _frozen_syntax(function: Callable[..., Any]) -> bytes:
    """The cache's key comes from the imported code, so a file that has been edited since must not be compiled."""
    imported = function.__code__
    wanted = code_text(imported, function.__doc__)
    for code, definition in _definitions(imported.co_filename)[imported.co_name]:
        if code_text(code, code.co_consts[0] if ast.get_docstring(definition) else None) == wanted:
            return pickle.dumps(definition)
    raise SaabError(f"{imported.co_filename} has changed or gone since it was imported: run the program again")


@functools.cache
def _definitions(filename: str) -> dict[str, list[tuple[CodeType, ast.FunctionDef]]]:
    """The functions in a file, by name."""
    tree = ast.parse("".join(linecache.getlines(filename)), filename)
    codes = nested_code(compile(tree, filename, "exec", dont_inherit=True))
    by_place = {(code.co_name, code.co_firstlineno): code for code in codes}
    found = collections.defaultdict(list)
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            first_line = node.decorator_list[0].lineno if node.decorator_list else node.lineno
            if code := by_place.get((node.name, first_line)):
                found[node.name].append((code, node))
    return found
