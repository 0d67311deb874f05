"""Picking one of a student's files, and planning how to run each answer in it."""

import base64
import difflib
import marshal
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..errors import BadInput
from .cells import Cell, read_cells
from .program import Program
from .statements import Statement
from .written import find_answers

GIVEN = "the assignment's "
_SHOWN = 20_000
_PRYING = re.compile(
    r"mclib\.(grading|_book)|exercises\.(_chapters|catalog|book)|\b_chapters\b"
    r"|_getframe|currentframe|inspect\.stack|gc\.get_|\.f_(back|locals)|__closure__"
)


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
        best: tuple[tuple[int, bool], str, Program, dict[str, Any]] | None = None
        for name, path in files:
            try:
                cells = read_cells(path.read_bytes(), name)
            except BadInput as error:
                problems.append(str(error))
                continue
            own = [c for c in cells if c.is_code or c.source not in prose]
            program = Program(own, functions.values(), prelude)
            answers = find_answers(cells, questions, prose)
            done = sum(is_attempted(program, f) for f in functions.values())
            done += sum(map(bool, answers.values()))
            rank = done, name.lower().endswith(".ipynb")
            if best is None or rank > best[0]:
                best = rank, name, program, answers
        if best:
            _, name, program, answers = best
            return {
                "attempt": age,
                "file": name,
                "problems": problems,
                "answers": answers,
                "written": program.files,
                "exercises": {i: _runs(program, f) for i, f in functions.items()},
            }
    return {"file": "", "problems": problems}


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
        if names & {a or b for a, b in sets}:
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
        notes.append(f"{name} is defined more than once. The last version was graded.")
    if program.dormant.intersection(as_tried):
        notes.append("Some of this code is in a cell that is not marked as code.")
    return {"runs": [_steps(program, run) for run in runs], "notes": notes[:5]}


def _steps(program: Program, run: list[Statement]) -> dict[str, Any]:
    code = ""
    for s in {(s.label, s.lines): s for s in run if _is_own(s)}.values():
        apart = s.is_definition or code.rpartition("\n")[2].startswith((" ", "\t"))
        code += "\n" * (1 + apart) + s.text
    flags = []
    if pry := _PRYING.search(code):
        flags.append(
            f"Your code uses {pry[0]}, which reaches into the checker or its solutions."
        )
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
        "flags": flags,
    }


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
