"""Partial evaluation of a function's source, so that numba sees only what is left for run time."""

import ast
import builtins
import collections
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from saabcodec.native.compiler.sources import syntax_of
from saabcodec.native.definitions import Const, Definition, unrolled

LANEWISE_BUILTINS = {min: "minimum", max: "maximum", abs: "absolute"}


@dataclass(frozen=True, eq=False)
class Callee:
    """A function, or the name of an instruction, with its constant arguments by position."""

    function: Definition | str
    constants: dict[int, Any]


class Known(ast.expr):
    """A value that is known while compiling."""

    _fields = ()

    def __init__(self, value: Any) -> None:
        super().__init__()
        self.value = value.item() if isinstance(value, np.generic) else value


def specialise(function: Definition, constants: tuple[Any, ...]) -> Callable[..., Any]:
    """A plain Python function of the parameters that are not `Const`."""
    definition = syntax_of(function.source)
    names = [name for name, annotation in function.parameters.items() if annotation is Const]
    body = _Folder(function, definition, dict(zip(names, constants, strict=True))).block(definition.body)
    namespace: dict[str, Any] = {"__name__": function.source.__module__}
    definition.body = [_Binder(namespace).visit(statement) for statement in body] or [ast.Pass()]
    definition.args.args = [ast.arg(name) for name in function.parameters if name not in names]
    definition.decorator_list, definition.returns = [], None
    module = ast.fix_missing_locations(ast.Module([definition], []))
    exec(compile(module, function.source.__code__.co_filename, "exec"), namespace)
    return namespace[definition.name]


class _Folder(ast.NodeTransformer):
    """Replaces what can be evaluated by `Known` nodes, prunes branches and unrolls loops."""

    def __init__(self, function: Definition, definition: ast.FunctionDef, constants: dict[str, Any]) -> None:
        self.known = constants
        self.outer = collections.ChainMap(function.source.__globals__, vars(builtins))
        self.assignments = collections.Counter(function.parameters.keys())
        self.assignments.update(
            node.id for node in ast.walk(definition) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
        )

    def block(self, statements: list[ast.stmt]) -> list[ast.stmt]:
        folded: list[ast.stmt] = []
        for statement in statements:
            result = self.visit(statement)
            folded += result if isinstance(result, list) else [result]
            if folded and isinstance(folded[-1], ast.Return):
                break
        return folded

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        return Known(node.value)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if isinstance(node.ctx, ast.Store):
            return node
        if node.id in self.known:
            return Known(self.known[node.id])
        return node if node.id in self.assignments else Known(self.outer[node.id])

    def visit_Expr(self, node: ast.Expr) -> Any:
        self.generic_visit(node)
        return [] if isinstance(node.value, Known) else node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> Any:
        assert node.value is not None
        return self.visit(ast.copy_location(ast.Assign([node.target], node.value), node))

    def visit_Assign(self, node: ast.Assign) -> Any:
        self.generic_visit(node)
        target = node.targets[0]
        if isinstance(target, ast.Name) and len(node.targets) == 1:
            self.known.pop(target.id, None)
            if self.assignments[target.id] == 1 and isinstance(node.value, Known):
                self.known[target.id] = node.value.value
                return []
        return node

    def visit_If(self, node: ast.If) -> Any:
        node.test = self.visit(node.test)
        if isinstance(node.test, Known):
            return self.block(node.body if node.test.value else node.orelse)
        node.body, node.orelse = self.block(node.body) or [ast.Pass()], self.block(node.orelse)
        return node

    def visit_For(self, node: ast.For) -> Any:
        assert isinstance(node.iter, ast.Call) and isinstance(node.target, ast.Name)
        is_unrolled = self.visit(node.iter.func).value is unrolled
        node.iter.args = [self.visit(argument) for argument in node.iter.args]
        if not is_unrolled:
            node.body = self.block(node.body) or [ast.Pass()]
            return node
        copies, body = [], pickle.dumps(node.body)  # a quick deep copy
        for index in range(*(self._value(argument) for argument in node.iter.args)):
            self.known[node.target.id] = index
            copies += self.block(pickle.loads(body))
        self.known.pop(node.target.id, None)
        return copies

    def visit_IfExp(self, node: ast.IfExp) -> ast.AST:
        node.test = self.visit(node.test)
        if isinstance(node.test, Known):
            return self.visit(node.body if node.test.value else node.orelse)
        node.body, node.orelse = self.visit(node.body), self.visit(node.orelse)
        return node

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.AST:
        first = self.visit(node.values[0])
        rest = node.values[1] if len(node.values) == 2 else ast.BoolOp(node.op, node.values[1:])
        if isinstance(first, Known):
            return first if bool(first.value) == isinstance(node.op, ast.Or) else self.visit(rest)
        node.values = [first, self.visit(rest)]
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        function = self._value(node.func)
        if isinstance(function, Definition):
            pairs = list(enumerate(zip(function.parameters.values(), node.args, strict=True)))
            constants = {i: self._value(argument) for i, (kind, argument) in pairs if kind is Const}
            node.func = Known(Callee(function.source.__name__ if function.kind == "primitive" else function, constants))
            node.args = [argument for i, (_, argument) in pairs if i not in constants]
        elif all(isinstance(argument, Known) for argument in node.args):
            return Known(function(*map(self._value, node.args)))
        elif function in LANEWISE_BUILTINS:
            node.func = Known(Callee(LANEWISE_BUILTINS[function], {}))
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        moves_pointer = isinstance(node.left, Known) and isinstance(node.left.value, np.ndarray)
        return node if moves_pointer else self._evaluate(node)

    def _fold(self, node: ast.expr) -> ast.AST:
        self.generic_visit(node)
        return self._evaluate(node)

    visit_UnaryOp = visit_Compare = visit_Subscript = visit_Attribute = visit_Tuple = _fold

    def _evaluate(self, node: ast.expr) -> ast.AST:
        operands = [child for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)]
        if not all(isinstance(operand, Known) for operand in operands):
            return node
        namespace: dict[str, Any] = {}
        expression = ast.Expression(_Binder(namespace, for_numba=False).visit(node))
        return Known(eval(compile(ast.fix_missing_locations(expression), "<constant>", "eval"), namespace))

    @staticmethod
    def _value(node: ast.expr) -> Any:
        if not isinstance(node, Known):
            raise TypeError(f"line {getattr(node, 'lineno', '?')}: this value must be known while compiling")
        return node.value


class _Binder(ast.NodeTransformer):
    """Turns `Known` nodes back into Python: literals, or names in a namespace."""

    def __init__(self, namespace: dict[str, Any], for_numba: bool = True) -> None:
        self.namespace = namespace
        self.for_numba = for_numba

    def visit_Known(self, node: Known) -> ast.AST:
        if node.value is None or isinstance(node.value, (int, float)):
            return ast.Constant(node.value)
        if self.for_numba and isinstance(node.value, np.ndarray):
            return ast.Call(self.visit(Known(Callee("table", {0: node.value}))), [], [])
        name = f"known_{len(self.namespace)}"
        self.namespace[name] = node.value
        return ast.Name(name, ast.Load())
