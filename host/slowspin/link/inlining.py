"""Paste the keyphasor and the tick into the board's interrupt, since viper cannot inline.

The interrupt would otherwise spend over 350 instructions on its two calls. Each pasted function
keeps its statements, its constants become numbers, and its locals get a prefix. Its one parameter
is the caller's `state`, and `x` is scratch that all of them share. Its `pad`, which serves 64-bit
interpreters (runtime.PAD), becomes the board's 0.
"""

import ast
import inspect
from types import ModuleType
from typing import cast

_SHARED = ("x",)
_CALLERS_ARGUMENT = "state"
_PAD = "pad"


def _function(tree: ast.Module, name: str) -> ast.FunctionDef:
    return next(n for n in tree.body if isinstance(n, ast.FunctionDef) and n.name == name)


class _Detach(ast.NodeTransformer):
    """Free a function's body of its module's names."""

    def __init__(self, function: ast.FunctionDef, module: ModuleType) -> None:
        stored = (n for n in ast.walk(function) if isinstance(n, ast.Name))
        local = {n.id for n in stored if isinstance(n.ctx, ast.Store)}.difference(_SHARED)
        [parameter] = function.args.args
        self._names = {name: f"{function.name}_{name}" for name in local}
        self._names[parameter.arg] = _CALLERS_ARGUMENT
        self._module = module

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        return ast.Pass() if ast.unparse(node.targets[0]) == _PAD else self.generic_visit(node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        match node:
            case ast.BinOp(left, ast.LShift() | ast.RShift(), ast.Name(name)) if name == _PAD:
                return cast(ast.AST, self.visit(left))
        return self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id == _PAD:
            return ast.Constant(0)
        if node.id in self._names:
            return ast.Name(self._names[node.id], node.ctx)
        value = getattr(self._module, node.id, None)
        return ast.Constant(value) if isinstance(value, int) else node


def inlined_source(module: ModuleType, caller: str) -> str:
    """The module's source, with each call statement of `caller` replaced by the callee's body."""
    tree = ast.parse(inspect.getsource(module))
    function = _function(tree, caller)
    body: list[ast.stmt] = []
    for statement in function.body:
        match statement:
            case ast.Expr(ast.Call(ast.Name(name))):
                home = inspect.getmodule(getattr(module, name))
                assert home is not None
                callee = _function(ast.parse(inspect.getsource(home)), name)
                body += map(_Detach(callee, home).visit, callee.body)
            case _:
                body.append(statement)
    function.body = body
    return ast.unparse(tree)
