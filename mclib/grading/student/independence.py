"""Recognizing an answer that nothing else in its notebook can affect.

Such an answer behaves the same whether or not the other statements run, so a run of
the whole notebook could not raise its score. Each test here errs toward "no".
"""

import ast
import builtins
import re
from collections.abc import Sequence

from .cells import Cell
from .program import Program
from .statements import Statement, root

_LIBRARIES = {"numpy", "scipy", "math", "itertools", "mclib"}
_OTHER_MAGIC = re.compile(
    r"get_ipython|^\s*(\w+\s*=\s*)?%(?!%?(matplotlib|pip|conda|config|time(it)?)\b)",
    re.MULTILINE,
)
_REACHES_OUTSIDE = re.compile(r"open|load|file|txt|memmap|plots|check|eval|__")
_ARITHMETIC = (ast.Constant, ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop)


def is_self_contained(program: Program, cells: Sequence[Cell], name: str) -> bool:
    """Say whether ``name`` rests only on libraries, functions and fixed numbers.

    A function that is never written, or is still a starter, counts too.
    """
    statements = program.statements
    if any(s.always for s in statements):
        return False
    if any(_OTHER_MAGIC.search(cell.source) for cell in cells if cell.is_code):
        return False

    needed = program.needed(name, len(statements), thorough=True)
    used = {name}.union(*(s.reads | s.defers for s in needed))
    imported = {n for s in needed if s.is_import for n in s.binds}
    for s in statements:
        changed = used & (s.changes | s.effects)
        # A call such as np.append(...) only looks like a change to np.
        if changed - imported or (changed and _assigns_to(s.node, changed)):
            return False
    if any(used & set(re.findall(r"\w+", block.text)) for _, block in program.broken):
        return False
    for one in used:
        setters = {ast.dump(s.node) for s in program.definitions(one)}
        may_be_unset = one == name or hasattr(builtins, one)
        if len(setters) > 1 or not (setters or may_be_unset):
            return False
    functions = {n for s in needed if s.is_definition for n in s.binds}
    return all(_holds_no_state(s, functions) for s in needed)


def _assigns_to(node: ast.stmt, names: set[str]) -> bool:
    """Say whether some code may set one of the names, or an attribute of one."""
    for part in ast.walk(node):
        is_target = isinstance(getattr(part, "ctx", None), ast.Store | ast.Del)
        if getattr(part, "id", "") == "setattr" or (is_target and root(part) in names):
            return True
    return False


def _holds_no_state(statement: Statement, functions: set[str]) -> bool:
    """Say whether a statement makes only a thing that other code cannot alter."""
    node = statement.node
    if _REACHES_OUTSIDE.search(ast.unparse(node)):
        return False
    for part in ast.walk(node):
        match part:
            case ast.Import(names):
                if any(a.name.partition(".")[0] not in _LIBRARIES for a in names):
                    return False
            case ast.ImportFrom(module):
                if (module or "").partition(".")[0] not in _LIBRARIES:
                    return False
            case ast.Attribute(ast.Name(owner)) if owner in functions:
                return False
    match node:
        case ast.FunctionDef(args=arguments, decorator_list=[]):
            defaults = filter(None, [*arguments.defaults, *arguments.kw_defaults])
            return all(map(_is_fixed, defaults))
        case ast.Assign([ast.Name()], value):
            return _is_fixed(value)
    return statement.is_import


def _is_fixed(value: ast.expr) -> bool:
    return all(isinstance(part, _ARITHMETIC) for part in ast.walk(value))
