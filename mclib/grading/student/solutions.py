"""Leaving the book's own solutions out of a student's file.

They are recognized by fingerprints, so that a grader without the chapters, as on
Gradescope, knows them too, and so does one that is given an earlier edition's chapter.
``python -m tools.record_solutions`` adds those of the present chapters.
"""

import ast
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from ..errors import BadInput
from ..files import digest
from .cells import Cell, Document, read_document
from .parsing import Parsed, pieces

RECORD = Path(__file__).with_name("solutions.json")
LEFT_OUT = "The book's solution, in {}, was left out."


@dataclass(frozen=True)
class Fingerprint:
    """What identifies one solution cell."""

    exercise: str
    first_line: str
    length: int  # in lines that are not blank
    text: str
    function: str  # of the definition that the exercise asks for
    statements: list[str]


def fingerprint(exercise_id: str, name: str, source: str) -> Fingerprint:
    """Describe the solution cell of an exercise whose function is ``name``."""
    lines = list(_filled_lines(source).values())
    statements = list(_statements(source))
    (function,) = (key for node, _, key in statements if _defines(node) == name)
    keys = [key for _, _, key in statements]
    return Fingerprint(
        exercise_id, _key(lines[0]), len(lines), _key(lines), function, keys
    )


@cache
def recorded() -> list[Fingerprint]:
    """Return the fingerprints of the solutions in every edition."""
    return [Fingerprint(**entry) for entry in json.loads(RECORD.read_bytes())]


def without_solutions(document: Document) -> tuple[list[Cell], dict[str, set[str]]]:
    """Return the cells less the book's solutions, and where each solution was."""
    cells, solved = [], dict[str, set[str]]()
    for cell in document.cells:
        found = list(_copies(cell.source))
        if not found and cell.label in document.tagged_as_solutions:
            found = list(_edited_copies(cell.source))
        if found:
            lines = cell.source.split("\n")
            for exercise_id, numbers in found:
                solved.setdefault(exercise_id, set()).add(cell.label)
                for number in numbers:
                    lines[number] = ""
            # A cell that is not empty keeps the numbering of IPython's In and Out.
            source = "\n".join(lines) + ("\npass" if cell.is_code else "")
            cell = replace(cell, source=source)
        cells.append(cell)
    return cells, solved


def remove_from_files(folder: Path) -> dict[str, list[str]]:
    """Rewrite the modules and notebooks that an answer could import or ``%run``.

    Return the names of the files that held each exercise's solution.
    """
    found: dict[str, list[str]] = {}
    for path in sorted(folder.rglob("*")):
        if path.suffix not in (".py", ".ipynb") or not path.is_file():
            continue
        try:
            document = read_document(path.read_bytes(), path.name)
        except BadInput:
            continue
        cells, solved = without_solutions(document)
        if solved:
            text = cells[0].source if document.is_script else _as_notebook(cells)
            path.write_text(text, "utf-8")
        for exercise_id in solved:
            found.setdefault(exercise_id, []).append(path.name)
    return found


def _as_notebook(cells: list[Cell]) -> str:
    blank: dict[str, object] = {
        "cell_type": "code",
        "execution_count": None,
        "metadata": {},
        "outputs": [],
    }
    code = [blank | {"source": cell.source} for cell in cells if cell.is_code]
    return json.dumps(
        {"cells": code, "metadata": {}, "nbformat": 4, "nbformat_minor": 4}
    )


def _copies(source: str) -> Iterator[tuple[str, list[int]]]:
    """Find whole solution cells, word for word, with their check and its assertion.

    One may be part of a longer text, such as a chapter exported as a script.
    """
    if "mc.check(" not in source or "assert" not in source:
        return
    filled = _filled_lines(source)
    numbers, lines = list(filled), list(filled.values())
    for start, first_line in enumerate(map(_key, lines)):
        for book in _by_first_line().get(first_line, []):
            if _key(lines[start : start + book.length]) == book.text:
                yield book.exercise, numbers[start : start + book.length]


def _edited_copies(source: str) -> Iterator[tuple[str, list[int]]]:
    """Find the book's statements in a solution cell that still has its function."""
    statements = list(_statements(source))
    for book in recorded():
        if names := [_defines(n) for n, _, key in statements if key == book.function]:
            has_own_version = any(
                _defines(node) in names and key != book.function
                for node, _, key in statements
            )
            keys = [book.function] if has_own_version else book.statements
            spans = (lines for _, lines, key in statements if key in keys)
            yield book.exercise, [number for lines in spans for number in lines]


@cache
def _by_first_line() -> dict[str, list[Fingerprint]]:
    index: dict[str, list[Fingerprint]] = {}
    for book in recorded():
        index.setdefault(book.first_line, []).append(book)
    return index


def _statements(source: str) -> Iterator[tuple[ast.stmt, range, str]]:
    """Yield each statement, its lines, and a key that ignores comments and spacing."""
    lines = source.split("\n")
    for piece in pieces(source):
        if isinstance(piece, Parsed):
            node = piece.node
            first = min(n.lineno for n in [node, *getattr(node, "decorator_list", [])])
            span = range(first - 1, min(node.end_lineno or first, len(lines)))
            text = "\n".join(lines[span.start : span.stop])
            yield node, span, _key(re.sub(r"#.*|\s", "", text))


def _defines(node: ast.stmt) -> str:
    return node.name if isinstance(node, ast.FunctionDef) else ""


def _filled_lines(source: str) -> dict[int, str]:
    lines = enumerate(line.strip() for line in source.split("\n"))
    return {number: line for number, line in lines if line}


def _key(value: object) -> str:
    return digest(value)[:16]
