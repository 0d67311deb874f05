"""Picking one of a student's files, and planning how to run each answer in it."""

import ast
import base64
import difflib
import marshal
import platform
import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from ..errors import BadInput
from .cells import Cell, Document, read_document
from .checks import Checks
from .independence import is_self_contained
from .newer_syntax import needs_newer_python
from .program import Program
from .solutions import LEFT_OUT, without_solutions
from .statements import Statement
from .written import find_answers

GIVEN = "the assignment's "
_SHOWN = 20_000
_PRYING = re.compile(
    r"mclib\.(grading|_book)|exercises\.(_chapters|catalog|book)|\b_chapters\b"
    r"|_getframe|currentframe|inspect\.stack|gc\.get_|\.f_(back|locals)|__closure__"
)


@dataclass(frozen=True)
class _File:
    """One of a student's files, less any of the book's solutions."""

    name: str
    document: Document
    cells: list[Cell]
    solved: dict[str, set[str]]  # the cells that held each exercise's book solution
    program: Program
    checks: Checks
    answers: dict[str, str | None]

    def rank(self, functions: Mapping[str, str]) -> tuple[int, bool]:
        """Return how many answers it has, and whether it is a notebook."""
        done = sum(
            is_attempted(self.program, name) or self.checks.may_check_another(i, name)
            for i, name in functions.items()
        )
        done += sum(map(bool, self.answers.values()))
        return done, self.name.lower().endswith(".ipynb")


def plan(
    attempts: Sequence[Sequence[tuple[str, Path]]],
    functions: Mapping[str, str],
    questions: Sequence[str],
    given: Sequence[Cell],
) -> dict[str, Any]:
    """Return, as JSON, the file to grade and what to run for each exercise.

    ``attempts`` come newest first, and so do the named files within each. The newest
    attempt with a readable file counts. Within it, the file with the most answers
    wins, then a notebook, and then the newest.
    """
    prelude = [Cell(GIVEN + c.label, c.source, True) for c in given if c.is_code]
    prose = {c.source for c in given if not c.is_code}
    problems = []
    for age, files in enumerate(attempts):
        readable = []
        for name, path in files:
            try:
                document = read_document(path.read_bytes(), name)
            except BadInput as error:
                problems.append(str(error))
                continue
            cells, solved = without_solutions(document)
            own = [c for c in cells if c.is_code or c.source not in prose]
            program = Program(own, functions.values(), prelude)
            answers = find_answers(cells, questions, prose)
            readable.append(
                _File(name, document, cells, solved, program, Checks(program), answers)
            )
        if readable:
            best = max(readable, key=lambda file: file.rank(functions))
            newer = _newer_syntax(best, readable)
            return {
                "attempt": age,
                "file": best.name,
                "problems": problems,
                "answers": best.answers,
                "written": best.program.files,
                "exercises": {
                    i: _exercise(best, i, name)
                    | {"newer_syntax": newer, "flags": _left_out(best, readable, i)}
                    for i, name in functions.items()
                },
            }
    return {"file": "", "problems": problems}


def _exercise(file: _File, exercise_id: str, name: str) -> dict[str, Any]:
    """Describe every way to run one answer, and what its row must mention."""
    found = _runs(file.program, name)
    left_out = {label for labels in file.solved.values() for label in labels}
    stored = (ids for at, ids in file.document.passed.items() if at not in left_out)
    return found | {
        "newer_python": _versions(file) if _is_newer(file.document.python) else "",
        "stored_pass": any(exercise_id in ids for ids in stored),
        "self_contained": file.checks.are_all_of(exercise_id, name)
        and is_self_contained(file.program, file.cells, name),
        "in_order": _in_order(file),
    }


def _left_out(graded: _File, files: Sequence[_File], exercise_id: str) -> list[str]:
    """Flag each place among a student's files that has the book's solution."""
    places = sorted(graded.solved.get(exercise_id, ()))
    others = (f for f in files if f is not graded and exercise_id in f.solved)
    places += [PurePosixPath(file.name).name for file in others]
    return [LEFT_OUT.format(place) for place in places]


def _in_order(file: _File) -> dict[str, Any]:
    """Describe a run of every cell, which the assignment's imports come before."""
    cells = [cell for cell in file.cells if cell.is_code and cell.source.strip()]
    given = (s for s in file.program.statements if s.is_import and not _is_own(s))
    code = "\n\n".join(cell.source.strip("\n") for cell in cells)
    return {
        "imports": [ast.unparse(s.node) for s in given],
        "cells": [(cell.label, cell.source) for cell in cells],
        "script": PurePosixPath(file.name).name if file.document.is_script else "",
        "code": code[:_SHOWN],
        "flags": _prying(code),
    }


def _newer_syntax(graded: _File, files: Sequence[_File]) -> str:
    """Say where a file, or a module that it names, needs a newer Python than this."""
    blocks = list(graded.program.broken)
    for name, text in graded.program.files.items():
        if name.endswith(".py"):
            blocks += Program([Cell(name, text, True)]).broken
    for file in files:
        stem = PurePosixPath(file.name).stem
        is_named = any(stem in cell.source for cell in graded.cells if cell.is_code)
        if file is not graded and file.document.is_script and is_named:
            blocks += [(file.name, block) for _, block in file.program.broken]
    for label, block in blocks:
        if version := needs_newer_python(block.text):
            return (
                f"The code in {label} uses syntax that needs Python {version} or "
                f"later. {_versions(graded)}"
            )
    return ""


def _is_newer(version: str) -> bool:
    return bool(version) and int(version.split(".")[1]) > sys.version_info.minor


def _versions(file: _File) -> str:
    grader = f"grader has Python {platform.python_version()}."
    if file.document.python:
        return f"The notebook ran on Python {file.document.python}, and the {grader}"
    return f"The {grader}"


def is_attempted(program: Program, name: str) -> bool:
    """Say whether the student has written a function, even if it is not valid."""
    return bool(program.definitions(name) or _broken(program, {name}))


def _is_own(statement: Statement) -> bool:
    return not statement.label.startswith(GIVEN)


def _broken(program: Program, names: set[str]) -> list[tuple[str, str]]:
    """Return the text and the error of each invalid block that would set a name."""
    found = []
    for label, block in program.broken:
        sets = re.findall(r"^(?:def|class) +(\w+)|^(\w+) *=", block.text, re.MULTILINE)
        is_valid_in_ipython = "'await' outside function" in block.error
        if names & {a or b for a, b in sets} and not is_valid_in_ipython:
            found.append((block.text, f"In {label}, {block.error}"))
    return found


def _runs(program: Program, name: str) -> dict[str, Any]:
    """Describe the one or two lists of statements that could give the function."""
    versions, broken = program.definitions(name), _broken(program, {name})
    dynamic = any(
        s.always and (name in s.text or s.is_import) for s in program.statements
    )
    if broken and not versions:
        return {"runs": [], "code": broken[-1][0][:_SHOWN], "error": broken[-1][1]}
    if not (versions or dynamic):
        return {"runs": [], "notes": _missing(program, name)}

    as_tried = program.needed(name, program.checkpoint(name))
    at_the_end = program.needed(name, len(program.statements), thorough=True)
    runs = [as_tried] if at_the_end == as_tried else [as_tried, at_the_end]
    runs = [
        [s for s in run if not (s.is_placeholder and name in s.binds)] for run in runs
    ]
    used = {name}.union(*(s.reads | s.defers for s in at_the_end))
    notes = [f"This could not be read. {error}" for _, error in _broken(program, used)]
    if len({s.text for s in versions if s.is_definition}) > 1:
        notes.append(f"{name} is defined more than once. The best version counts.")
    if program.dormant.intersection(as_tried):
        notes.append("Some of this code is in a cell that is not marked as code.")
    return {"runs": [_steps(program, run) for run in runs], "notes": notes[:5]}


def _steps(program: Program, run: list[Statement]) -> dict[str, Any]:
    code = ""
    for s in {(s.label, s.lines): s for s in run if _is_own(s)}.values():
        apart = s.is_definition or code.rpartition("\n")[2].startswith((" ", "\t"))
        code += "\n" * (1 + apart) + s.text
    steps = [
        {
            "id": program.at[s],
            "where": f"{s.label}, line {s.node.lineno}",
            "code": base64.b64encode(marshal.dumps(s.code)).decode(),
        }
        for s in run
    ]
    sources: dict[str, dict[int, str]] = {}
    for s in run:
        numbered = enumerate(s.text.split("\n"), s.lines.start)
        sources.setdefault(s.label, {}).update(numbered)
    return {
        "steps": steps,
        "sources": sources,
        "code": code.lstrip("\n")[:_SHOWN],
        "flags": _prying(code),
    }


def _prying(code: str) -> list[str]:
    """Flag code that looks for the checker or for the book's solutions."""
    if not (pry := _PRYING.search(code)):
        return []
    return [
        f"Your code uses {pry[0]}, which reaches into the checker or its solutions."
    ]


def _missing(program: Program, name: str) -> list[str]:
    """Say so if not even the starter is there, or if the function may be misnamed."""
    own = [s for s in program.statements if s.is_definition and _is_own(s)]
    written = [n for s in own if not s.is_placeholder for n in s.binds]
    spelled = {n.lower(): n for n in written}
    if near := difflib.get_close_matches(name.lower(), spelled, n=1, cutoff=0.8):
        meant = spelled[near[0]]
        return [f"No function named {name} was written. Is {meant} meant to be it?"]
    has_starter = any(name in s.binds for s in own)
    return [] if has_starter else [f"There is no function named {name}."]
