"""What all the submissions of one run share: the inputs, the limits and the guards."""

import sys
import threading
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from secrets import randbelow

from .. import __version__
from ..exercises import book
from . import desk
from .assignment import Assignment, Item
from .errors import BadInput
from .files import digest
from .fingerprints import judge_fingerprints
from .sandbox.confinement import GUARDS
from .sandbox.health import cannot_write
from .sandbox.scratch import temporary
from .sandbox.watch import Limits
from .sandbox.worker import Fault, Mode, Worker

MODE: Mode = "fork" if sys.platform == "linux" else "once"
"""Windows cannot fork, and on macOS a fork of a process with NumPy loaded is unsafe."""


@dataclass
class Session:
    """One run of the grader."""

    assignment: Assignment
    seed: int
    limits: Limits
    folder: Path
    secrets: list[str]
    guards: list[str] = field(default_factory=list)
    stop: threading.Event = field(default_factory=threading.Event)
    # For an exercise's id, the time.monotonic() by which all its runs must be over.
    deadlines: dict[str, float] = field(default_factory=dict)
    judges: dict[str, str] = field(default_factory=dict)  # fingerprints, by id

    def runner(self) -> Worker:
        """Make a worker for students' code."""
        return Worker(f"{__package__}.running", MODE, self.stop)

    def desk(self) -> Worker:
        """Make a worker for reading and judging."""
        mode = "reuse" if self.assignment.trusted else MODE
        return Worker(f"{__package__}.desk", mode, self.stop)

    def stream(self, item: Item, use: str) -> int:
        """Return a seed that every student shares, and that no self-check uses."""
        return int(digest(self.seed, item.id, use), 16)

    def inputs(self, item: Item, reader: str) -> Path:
        """Return the file of an exercise's inputs, for its "probe" or its "judge"."""
        return self.folder / digest(item.id) / f"{reader}.npz"

    def key(self, item: Item) -> str:
        """Fingerprint all that an exercise's grade depends on, but the submission."""
        return digest(__version__, self.seed, item.id, self.judges.get(item.id))

    def unconfined(self) -> list[str]:
        """Say plainly what students' code could do on this system."""
        if not (
            gaps := [can for name, can in GUARDS.items() if name not in self.guards]
        ):
            return []
        return [
            "Students' code is not confined on this system. It has limits on time, "
            f"memory and output, but code that sets out to can {', and '.join(gaps)}."
        ]


def new_seed() -> int:
    """Return a seed that is short to type, and that students cannot look up."""
    return randbelow(10**9)


@contextmanager
def open_session(
    assignment: Assignment, seed: int, limits: Limits, private: Collection[Path] = ()
) -> Iterator[Session]:
    """Draw the inputs once. No student's process may read the ``private`` paths."""
    with temporary() as folder:
        own = [assignment.own.path] if assignment.own else []
        secrets = [str(p.resolve()) for p in (*private, *own, book.FOLDER, folder)]
        session = Session(assignment, seed, limits, folder, secrets)
        session.judges = judge_fingerprints(assignment)
        try:
            for item in assignment.exercises:
                _draw_inputs(session, item)
            session.guards = _available_guards(session)
        except (OSError, Fault, BadInput) as error:
            if isinstance(error, BadInput) and not cannot_write(folder):
                raise
            raise BadInput(
                f"Grading could not start. {cannot_write(folder) or error}"
            ) from None
        yield session


def _draw_inputs(session: Session, item: Item) -> None:
    (folder := session.inputs(item, "judge").parent).mkdir()
    job = {**session.assignment.judge(item), "seed": session.stream(item, "inputs")}
    if session.assignment.trusted:
        desk.ask(None, "draw", job, folder)
        return
    with closing(session.desk()) as worker:
        try:
            desk.ask(worker, "draw", job, folder)
        except Fault as fault:
            raise BadInput(f"The check of {item.id} is damaged. {fault}") from None


def _available_guards(session: Session) -> list[str]:
    """Raise the guards in a trial process, since only that shows that they work."""
    if sys.platform != "linux":
        return []
    trial = Worker(f"{__package__}.sandbox.confinement", "fork", session.stop)
    with temporary(session.folder) as folder, closing(trial):
        (folder / "scratch").mkdir()
        if trial.run("try_guards", folder, desk.LIMITS) != 0:
            if problem := cannot_write(folder):  # which says nothing of the guards
                raise Fault(problem)
            return []
        return sorted((folder / "guards").read_text().split())
