"""A student's own run of the grader, on one file."""

import dataclasses
from contextlib import closing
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

    near = [p for p in sorted(path.parent.iterdir()) if p.suffix in BESIDE]
    named = [p for p in near if any(p.stem in cell.source for cell in cells)]
    sent = (
        File(p.name, p.name, 0, partial(files.read, p))
        for p in {path, *named}
        if p.is_file()
    )
    submission = Submission(path.stem, attempts=(tuple(sent),))
    seed = new_seed() if seed is None else seed
    with open_session(assignment, seed, limits) as run, closing(Grader(run)) as grader:
        result = grader.grade(submission, only=path.name)
    if not result.file:
        raise BadInput(" ".join(result.notes))
    return assignment, result
