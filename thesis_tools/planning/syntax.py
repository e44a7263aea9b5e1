"""A function's syntax as plain data, which unlike its bytecode is the same in every Python."""

import ast
import linecache
from types import CodeType
from typing import Any


def syntax_of(code: CodeType) -> Any:
    """The lambda or `def` that was compiled to `code`, or None if its source is not to be had."""
    linecache.checkcache(code.co_filename)
    try:
        module = ast.parse("".join(linecache.getlines(code.co_filename)))
    except (SyntaxError, ValueError):
        return None
    functions = [node for node in ast.walk(module) if _could_be(node, code)]
    if len(functions) > 1:  # lambdas on one line: take the innermost that holds every instruction
        spans = {span for span in code.co_positions() if span[2:] not in ((0, 0), (None, None))}
        functions = [node for node in functions if spans and all(_holds(node, s) for s in spans)]
    return _as_lists(functions[-1]) if functions else None


def _could_be(node: ast.AST, code: CodeType) -> bool:
    if isinstance(node, ast.Lambda):
        return (code.co_name, code.co_firstlineno) == ("<lambda>", node.lineno)
    if isinstance(node, ast.FunctionDef):
        first_line = (node.decorator_list[0] if node.decorator_list else node).lineno
        return (code.co_name, code.co_firstlineno) == (node.name, first_line)
    return False


def _holds(function: Any, span: Any) -> bool:
    line, end_line, column, end_column = span
    body = function.body if isinstance(function, ast.Lambda) else function
    starts_within = (body.lineno, body.col_offset) <= (line, column)
    return starts_within and (end_line, end_column) <= (body.end_lineno, body.end_col_offset)


def _as_lists(node: Any) -> Any:
    """Empty fields are left out, since new versions of Python add some."""
    if isinstance(node, ast.AST):
        fields = [[name, _as_lists(value)] for name, value in ast.iter_fields(node)]
        return [type(node).__name__, *(field for field in fields if field[1] not in ("None", []))]
    return [_as_lists(each) for each in node] if isinstance(node, list) else repr(node)
