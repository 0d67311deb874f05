"""Cutting a cell into top-level statements, whatever else is in it."""

import ast
import copy
import re
import textwrap
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

_UNPARSABLE = (SyntaxError, ValueError, RecursionError, MemoryError)
_RUNS_ITS_CODE = {"time", "timeit", "capture", "prun"}
_STARTS_BLOCK = re.compile(r"(?!else\b|elif\b|except\b|finally\b)[^\s#)\]}]")
_LOOKAHEAD = 30  # lines at the margin within one statement, as in a long string


@dataclass(frozen=True)
class Parsed:
    """A statement, and the text that its line numbers refer to."""

    node: ast.stmt
    source: str


@dataclass(frozen=True)
class Broken:
    """A block that is not valid Python."""

    text: str
    error: str


@dataclass(frozen=True)
class Written:
    """A file that a cell writes with ``%%writefile``."""

    name: str
    text: str
    appends: bool


Piece = Parsed | Broken | Written


def pieces(source: str, *, magics: bool = True) -> Iterator[Piece]:
    """Yield what a cell holds. A syntax error spoils only the block that it is in."""
    if whole := _parse(source, magics):
        yield from _expand(*whole)
        return
    lines = textwrap.dedent(source).split("\n")
    # Older versions of IPython forgive an indent at the start of a cell.
    head = list(takewhile(lambda line: not line[:1].strip(), lines))
    if head:
        lines[: len(head)] = textwrap.dedent("\n".join(head)).split("\n")
    starts = [
        i
        for i, line in enumerate(lines)
        if _STARTS_BLOCK.match(line) and not (i and lines[i - 1].startswith("@"))
    ]
    at, ends = 0, [*starts[1:], len(lines)]
    while at < len(starts):
        for last in range(at, min(at + _LOOKAHEAD, len(starts))):
            block = "\n" * starts[at] + "\n".join(lines[starts[at] : ends[last]])
            if found := _parse(block, magics and last == at):
                yield from _expand(*found)
                at = last + 1
                break
        else:
            text = "\n".join(lines[starts[at] : ends[at]]).rstrip()
            yield Broken(text, _why("\n" * starts[at] + text))
            at += 1


def _parse(source: str, magics: bool) -> tuple[list[ast.stmt], str] | None:
    with warnings.catch_warnings(action="ignore"):
        try:
            return ast.parse(source).body, source
        except _UNPARSABLE:
            if not (magics and re.search(r"^\s*(\w+\s*=\s*)?[%!?>]|\?$", source, re.M)):
                return None
        # Importing IPython is slow, so it waits for a cell that needs it.
        from IPython.core.inputtransformer2 import TransformerManager

        try:
            blank = source[: len(source) - len(source.lstrip())].count("\n")
            python = "\n" * blank + TransformerManager().transform_cell(source)  # type: ignore[no-untyped-call]
            return ast.parse(python).body, python
        except Exception:  # IPython lets its tokenizer's errors out
            return None


def _expand(nodes: list[ast.stmt], source: str) -> Iterator[Piece]:
    """Open up the statements that only wrap others."""
    for node in nodes:
        match node:
            case ast.If(test=ast.Compare(ast.Name("__name__"), [ast.Eq()])):
                yield from _expand(node.body, source)
            case ast.Expr(
                ast.Call(ast.Attribute(ast.Call(ast.Name("get_ipython"))), arguments)
            ):
                words = [a.value for a in arguments if isinstance(a, ast.Constant)]
                yield from _magic(node.lineno, *map(str, words[:3]))
            case ast.Assign(
                targets,
                ast.Call(
                    ast.Attribute(ast.Call(ast.Name("get_ipython"))),
                    [ast.Constant("time"), ast.Constant(str(timed))],
                ),
            ):  # x = %time f()
                line = f"{ast.unparse(targets[0])} = {timed}"
                yield from pieces("\n" * (node.lineno - 1) + line)
            case ast.Import(names) | ast.ImportFrom(names=names):
                for name in names:  # so that one which fails does not lose the others
                    (single := copy.copy(node)).names = [name]
                    yield Parsed(single, source)
            case _:
                yield Parsed(node, source)


def _magic(at: int, name: str = "", line: str = "", body: str = "") -> Iterator[Piece]:
    """Yield the Python within a magic. Shell commands and the rest are dropped."""
    target = "".join(line.split()[-1:]).strip("'\"")
    if name in _RUNS_ITS_CODE:
        yield from pieces("\n" * at + body if body else "\n" * (at - 1) + line)
    elif name in ("writefile", "file"):
        yield Written(target, body, not {"-a", "--append"}.isdisjoint(line.split()))
    elif name == "pylab":
        yield from pieces("\n" * (at - 1) + "from pylab import *")
    elif name == "run" and (module := re.fullmatch(r"(\./)?(\w+)(\.py)?", target)):
        yield from pieces("\n" * (at - 1) + f"from {module[2]} import *")


def _why(source: str) -> str:
    try:
        with warnings.catch_warnings(action="ignore"):
            ast.parse(source)
    except _UNPARSABLE as error:
        return describe(error)
    return "SyntaxError"


def describe(error: BaseException) -> str:
    """Say what is wrong with code that cannot be compiled, and where."""
    if not isinstance(error, SyntaxError):
        return f"{type(error).__name__}: {error}"
    line = f"\n    {error.text.strip()[:200]}" if error.text else ""
    return f"line {error.lineno}:{line}\n{type(error).__name__}: {error.msg}"
