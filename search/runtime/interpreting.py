"""Run any kernel as plain Python with the arithmetic of machine code, for NUMBA_DISABLE_JIT.

Kernels count on 64-bit integers that wrap round, and add truth values as 0 and 1. Python's integers
do not wrap, and NumPy's `True + True` is True. So each operation is rewritten before it runs:

    a * b    becomes    _wrapped(_plain(a) * _plain(b))

Lines keep their numbers, so debuggers and coverage tools follow the original source.
"""

import ast
import copy
import inspect
import textwrap
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np

from .bits import lowest, popcount

_SIGN, _LOW_64 = 1 << 63, (1 << 64) - 1
_REWRITTEN: dict[Callable[..., Any], Callable[..., Any]] = {
    popcount: lambda word: (int(word) & _LOW_64).bit_count(),
    lowest: lambda word: lowest(int(word) | 1 << 64),
}


def exactly(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function, giving what it would give compiled. So do the functions that it calls."""
    if not isinstance(function, FunctionType) or function.__globals__.get("_exactly") is exactly:
        return function
    if function not in _REWRITTEN:
        lines, first_line = inspect.getsourcelines(function)
        tree = ast.parse(textwrap.dedent("".join(lines)))
        ast.increment_lineno(tree, first_line - 1)
        tree = ast.fix_missing_locations(_Rewriter().visit(tree))
        names = function.__globals__ | {"_exactly": exactly, "_plain": _plain, "_wrapped": _wrapped}
        exec(compile(tree, function.__code__.co_filename, "exec"), names)
        _REWRITTEN[function] = names[function.__name__]
    return _REWRITTEN[function]


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _wrapped(value: Any) -> Any:
    return (value + _SIGN & _LOW_64) - _SIGN if type(value) is int else value


def _through(function: str, node: ast.expr) -> ast.expr:
    return ast.copy_location(ast.Call(ast.Name(function, ast.Load()), [node], []), node)


class _Rewriter(ast.NodeTransformer):
    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.decorator_list = []
        node.body = [self.visit(statement) for statement in node.body]
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        node.func = _through("_exactly", node.func)
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        node.left, node.right = self._operand(node.left), self._operand(node.right)
        may_overflow = isinstance(node.op, ast.Add | ast.Sub | ast.Mult | ast.LShift | ast.Pow)
        return _through("_wrapped", node) if may_overflow else node

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        node.operand = self._operand(node.operand)
        return _through("_wrapped", node) if isinstance(node.op, ast.USub) else node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        before = copy.deepcopy(node.target)
        before.ctx = ast.Load()
        value = ast.copy_location(ast.BinOp(before, node.op, node.value), node)
        return self.visit(ast.copy_location(ast.Assign([node.target], value), node))

    def _operand(self, node: ast.expr) -> ast.expr:
        is_plain = isinstance(node, ast.Constant | ast.BinOp | ast.UnaryOp)
        return self.visit(node) if is_plain else _through("_plain", self.visit(node))
