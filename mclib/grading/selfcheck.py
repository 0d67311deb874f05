"""A student's own run of the grader, on one file."""

import dataclasses
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from ..exercises.catalog import catalog
from . import files
from .assignment import Assignment, Item, read_assignment, recorded_in
from .downloads import File, Submission
from .errors import BadInput
from .grader import Grader
from .results import Result
from .sandbox.watch import Limits
from .session import new_seed, open_session
from .staging import BESIDE
from .student.cells import read_cells
from .student.plan import is_attempted
from .student.program import Program
from .text import decode


def check_file(
    path: Path, handout: Path | None, seed: int | None, limits: Limits
) -> tuple[Assignment, Result]:
    """Check the file's assignment or, with none, each exercise that it answers."""
    data = files.read(path)
    cells = read_cells(data, str(path))
    if handout:
        assignment = read_assignment(handout)
    elif recorded_in(data, str(path)):
        assignment = dataclasses.replace(read_assignment(path), cells=())
    else:
        program = Program(cells)
        started = {n for s in program.statements if s.is_placeholder for n in s.binds}
        items = [
            Item(e.id, 1.0, e.signature)
            for e in catalog().values()
            if e.name in started or is_attempted(program, e.name)
        ]
        if not items:
            raise BadInput(
                f"{path} has no function that an exercise asks for. 'mclib list' shows "
                "their names, and --assignment adds an instructor's own."
            )
        assignment = Assignment(path.stem, tuple(items))
        if any("exercises.define(" in cell.source for cell in cells):
            assignment.notices.append(
                "Your instructor's own exercises are not checked, since this file has "
                "lost their list. Name the notebook handed out with --assignment."
            )

    named = _named(path.parent, [cell.source for cell in cells])
    sent = (File(p.name, p.name, 0, partial(files.read, p)) for p in {path, *named})
    submission = Submission(path.stem, attempts=(tuple(sent),))
    seed = new_seed() if seed is None else seed
    with open_session(assignment, seed, limits) as run, closing(Grader(run)) as grader:
        result = grader.grade(submission, only=path.name)
    if not result.file:
        raise BadInput(" ".join(result.notes))
    return assignment, result


def _named(folder: Path, sources: list[str]) -> list[Path]:
    """Return the modules and data that some code names, and those that they name."""
    near = {p for p in folder.iterdir() if p.suffix.lower() in BESIDE and p.is_file()}
    named: list[Path] = []
    while found := [p for p in near if any(p.stem in text for text in sources)]:
        near.difference_update(found)
        named += found
        sources = []
        for module in (p for p in found if p.suffix == ".py"):
            with suppress(BadInput, OSError):  # it may have nothing to do with the work
                sources.append(decode(files.read(module)).text)
    return named
