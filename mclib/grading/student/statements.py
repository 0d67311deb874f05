"""Which global names a top-level statement sets, changes and uses."""

import __future__

import ast
import symtable
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from types import CodeType

from .parsing import Parsed

_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)
_DYNAMIC = {"exec", "globals", "locals", "vars"}
_IN_PLACE = set(
    """setattr shuffle fill_diagonal put place putmask copyto at heappush heappop
    heapify insort""".split()  # noqa: SIM905
)


@dataclass(eq=False)
class Statement:
    """A top-level statement, compiled, with what the choice of statements needs."""

    node: ast.stmt
    source: str  # of its whole cell
    label: str
    code: CodeType
    binds: set[str]  # names that it may assign or delete
    settles: set[str]  # names whose earlier values it surely replaces
    changes: set[str]  # names whose objects it may alter
    acts_on: set[str]  # names on which it calls a method, and drops the result
    joins: list[set[str]]  # names that it may leave on one object, or on views of it
    reads: set[str]  # names that it needs when it runs
    defers: set[str]  # names that its functions need when they are called
    effects: set[str]  # globals that those functions set or alter
    alters_arguments: bool
    calls: list[tuple[str, set[str]]]  # functions that it calls, with names passed
    always: bool  # it may set any name, or configures the interpreter

    @property
    def lines(self) -> range:
        """The numbers of its lines within its cell, decorators included."""
        nodes = [self.node, *getattr(self.node, "decorator_list", [])]
        return range(min(n.lineno for n in nodes), (self.node.end_lineno or 0) + 1)

    @property
    def text(self) -> str:
        """The statement as the student typed it."""
        lines = self.source.split("\n")
        return "\n".join(lines[self.lines.start - 1 : self.lines.stop - 1])

    @property
    def is_import(self) -> bool:
        """Whether it is an import."""
        return isinstance(self.node, ast.Import | ast.ImportFrom)

    @property
    def is_definition(self) -> bool:
        """Whether it is a ``def``."""
        return isinstance(self.node, ast.FunctionDef)

    @property
    def is_placeholder(self) -> bool:
        """Whether it defines a function that is still as a starter has it."""
        return isinstance(self.node, ast.FunctionDef) and all(
            map(_is_idle, self.node.body)
        )


def analyze(parsed: Parsed, label: str) -> Statement:
    """Compile a statement and find its names. Raise SyntaxError if it is invalid."""
    node, module = parsed.node, ast.Module([parsed.node], [])
    with warnings.catch_warnings(action="ignore"):
        # A type hint that names something never imported should cost nothing.
        code = compile(module, label, "exec", __future__.annotations.compiler_flag)
        table = symtable.symtable(ast.unparse(module), label, "exec")
    symbols, inner = table.get_symbols(), list(_inner_symbols(table))
    binds = {s.get_name() for s in symbols if s.is_assigned() or s.is_imported()}
    reads = {s.get_name() for s in symbols if s.is_referenced()}
    defers = {s.get_name() for s in inner if s.is_global()}
    assigned = {s.get_name() for s in inner if s.is_global() and s.is_assigned()}

    now, everything = list(_outside_functions(node)), list(ast.walk(node))
    reads |= {root(n.target) for n in now if isinstance(n, ast.AugAssign)}
    if not isinstance(getattr(node, "value", node), _FUNCTIONS):
        reads |= defers  # a comprehension or a class body runs at once
        binds |= assigned
    acts_on, altered = _acted_on(now), _changed(everything) | _acted_on(everything)
    calls = [(_last(n.func), _passed(n)) for n in now if isinstance(n, ast.Call)]
    for decorator in getattr(node, "decorator_list", []):  # it may keep a register
        callee = getattr(decorator, "func", decorator)
        calls.append((_last(callee), set()))
        acts_on |= {root(callee)} if isinstance(callee, ast.Attribute) else set()
    return Statement(
        node,
        parsed.source,
        label,
        code,
        binds,
        _settled(node),
        _changed(now),
        acts_on,
        list(_joined(now)),
        reads,
        defers,
        assigned | (altered & defers),
        any(s.is_parameter() and s.get_name() in altered for s in inner),
        calls,
        bool(_DYNAMIC & reads) or any(map(_is_wild, now)),
    )


def _inner_symbols(table: symtable.SymbolTable) -> Iterator[symtable.Symbol]:
    for child in table.get_children():
        yield from child.get_symbols()
        yield from _inner_symbols(child)


def _outside_functions(top: ast.AST) -> Iterator[ast.AST]:
    todo = [top]
    while todo:
        yield (node := todo.pop())
        if not isinstance(node, _FUNCTIONS):
            todo += ast.iter_child_nodes(node)


def root(node: ast.AST) -> str:
    """Return ``a`` for ``a.b[0].c()``."""
    while isinstance(node, ast.Attribute | ast.Subscript | ast.Call):
        node = node.func if isinstance(node, ast.Call) else node.value
    return node.id if isinstance(node, ast.Name) else ""


def _last(node: ast.AST) -> str:
    """Return ``c`` for ``a.b.c``."""
    return node.attr if isinstance(node, ast.Attribute) else getattr(node, "id", "")


def _passed(call: ast.Call) -> set[str]:
    values = [*call.args, *(keyword.value for keyword in call.keywords)]
    return {value.id for value in values if isinstance(value, ast.Name)}


def _changed(nodes: list[ast.AST]) -> set[str]:
    names = set()
    for node in nodes:
        match node:
            case ast.Attribute(ctx=ast.Store() | ast.Del()):
                names.add(root(node))
            case ast.Subscript(ctx=ast.Store() | ast.Del()):
                names.add(root(node))
            case ast.AugAssign(target) | ast.keyword("out", target):
                names.add(root(target))
            case ast.Call(function, [first, *_]) if _last(function) in _IN_PLACE:
                names.add(root(first))
            case ast.Call(function) if _last(function) in (
                "append",
                "pop",
                "setdefault",
            ):
                names.add(root(function))
    return names


def _acted_on(nodes: list[ast.AST]) -> set[str]:
    calls = (n.value for n in nodes if isinstance(n, ast.Expr))
    return {
        root(call)
        for call in calls
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Attribute)
    }


def _joined(nodes: list[ast.AST]) -> Iterator[set[str]]:
    for node in nodes:
        match node:
            case ast.Assign([target, *_], value) | ast.For(target, value):
                if isinstance(value, ast.Name | ast.Attribute | ast.Subscript):
                    yield {root(target), root(value)} - {""}


def _settled(node: ast.stmt) -> set[str]:
    match node:
        case ast.FunctionDef() | ast.ClassDef():
            return {node.name}
        case ast.Import() | ast.ImportFrom():  # "import a.b" adds to an earlier "a.c"
            return {a.asname or a.name for a in node.names}
        case ast.Assign(targets):
            parts = (part for t in targets for part in getattr(t, "elts", [t]))
            return {part.id for part in parts if isinstance(part, ast.Name)}
        case ast.AnnAssign(ast.Name(name), value=value) if value:
            return {name}
    return set()


def _is_wild(node: ast.AST) -> bool:
    match node:
        case ast.alias("*"):
            return True
        case ast.Call(function) if root(function) == "sys":
            return _last(function).startswith(("set", "append", "insert"))
    return False


def _is_idle(node: ast.stmt) -> bool:
    match node:
        case ast.Pass() | ast.Expr(ast.Constant()):
            return True
        case ast.Raise(error) if error:
            return root(error) == "NotImplementedError"
    return False
