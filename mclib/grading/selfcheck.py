"""A student's own run of the grader, on one file."""

import dataclasses
import os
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
from .staging import BESIDE, MAX_FILES
from .student.cells import read_document
from .student.checks import Checks
from .student.plan import is_attempted
from .student.program import Program
from .student.solutions import without_solutions
from .text import decode


def check_file(
    path: Path, handout: Path | None, seed: int | None, limits: Limits
) -> tuple[Assignment, Result]:
    """Check the file's assignment or, with none, each exercise that it answers."""
    data = files.read(path)
    document = read_document(data, str(path))
    cells, solved = without_solutions(document)
    if handout:
        assignment = read_assignment(handout)
    elif recorded_in(data, str(path)):
        assignment = dataclasses.replace(read_assignment(path), cells=())
    else:
        program = Program(cells)
        started = {n for s in program.statements if s.is_placeholder for n in s.binds}
        checks = Checks(program)
        items = [
            Item(e.id, 1.0, e.signature)
            for e in catalog().values()
            if e.name in started
            or e.id in solved
            or is_attempted(program, e.name)
            or checks.may_check_another(e.id, e.name)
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
    paths = {p.relative_to(path.parent).as_posix(): p for p in (path, *named)}
    sent = (File(name, name, 0, partial(files.read, p)) for name, p in paths.items())
    submission = Submission(path.stem, attempts=(tuple(sent),))
    seed = new_seed() if seed is None else seed
    with open_session(assignment, seed, limits) as run, closing(Grader(run)) as grader:
        result = grader.grade(submission, only=path.name)
    if not result.file:
        raise BadInput(" ".join(result.notes))
    return assignment, result


def _named(home: Path, sources: list[str]) -> list[Path]:
    """Return the modules and data that some code names, and those that they name.

    A subfolder is searched only if it is named too.
    """
    near, text = _entries(home), "\n".join(sources)
    named: list[Path] = []
    while found := {p for p in near if p.stem in text or p.name == "__init__.py"}:
        near -= found
        for path in sorted(found):
            if path.is_dir():
                near |= _entries(path)
            elif path.suffix.lower() in BESIDE and path.is_file():
                named.append(path)
                with suppress(BadInput, OSError):  # it may be no part of the work
                    if path.suffix == ".py":
                        text += "\n" + decode(files.read(path)).text
        if len(named) >= MAX_FILES:
            break
    return named[: MAX_FILES - 1]


def _entries(folder: Path) -> set[Path]:
    """List a folder, less what is hidden, links to folders and whole environments."""
    with suppress(OSError):
        return {
            path
            for path in folder.iterdir()
            if not path.name.startswith(".")
            and not (path.is_dir() and path.is_symlink())
            and not os.path.exists(path / "pyvenv.cfg")
        }
    return set()
