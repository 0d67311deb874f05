"""Starting one process for an answer, and having what it sends back judged."""

import errno
import json
import math
import signal
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..exercises.attempt import WELL_FORMED
from ..exercises.report import Finding
from . import desk, replies
from .assignment import Item
from .results import CRASHED, FAULT, TIMED_OUT, Outcome
from .sandbox.confinement import FILE_MB
from .sandbox.health import cannot_write
from .sandbox.scratch import temporary
from .sandbox.watch import MAX_FILES, MAX_THREADS, Breach
from .sandbox.worker import Fault, Worker, fault_in
from .session import Session


def _killed_by(*names: str) -> set[int]:
    return {-getattr(signal, name) for name in names if hasattr(signal, name)}


_CONTROL_C_ON_WINDOWS = 0xC000013A
_FROM_OUTSIDE = {
    *_killed_by("SIGKILL", "SIGTERM", "SIGINT", "SIGHUP", "SIGQUIT"),
    replies.INTERRUPTED,
    _CONTROL_C_ON_WINDOWS,
}
# What a file's name can cause, as opposed to the disk.
_NAME_ERRORS = (
    *(errno.ENAMETOOLONG, errno.EINVAL, errno.EILSEQ, errno.ENOENT),
    *(errno.EEXIST, errno.EISDIR, errno.ENOTDIR),
)


@dataclass(frozen=True)
class Version:
    """How one version of an answer fared, and where in its notebook it was probed."""

    outcome: Outcome
    place: str


@dataclass(frozen=True)
class Finished:
    """What one process did. One that was cut short may still have sent versions."""

    versions: list[Version]
    facts: dict[str, Any]  # what it said on completing its run
    ending: int | Breach | None = None  # what cut it short, if anything did
    stage: str = ""  # the stage to blame for that


@dataclass
class Launcher:
    """Runs processes for one exercise of one submission.

    A failure of the grader or of the machine raises ``Fault``.
    """

    session: Session
    item: Item
    beside: dict[str, bytes]
    runner: Worker
    desk: Worker

    @property
    def is_late(self) -> bool:
        """Whether this exercise's share of the time has run out."""
        return time.monotonic() > self._deadline

    @property
    def _deadline(self) -> float:
        return self.session.deadlines.get(self.item.id, math.inf)

    def launch(self, task: str, job: dict[str, Any], seconds: float) -> Finished:
        """Run a task of ``running``, and judge its versions up to one that passes."""
        with temporary(self.session.folder) as folder:
            try:
                self._furnish(folder, job, seconds)
            except OSError as error:
                raise Fault(f"It could not write its own files. {error}") from error
            ending = self._run(task, folder, seconds)
            stage = _to_blame(folder, seconds if ending == "time" else None)
            versions = list(self._versions(folder))
            facts = replies.read_record(folder / "ending")
        if ending == 0 and facts is not None:
            return Finished(versions, facts)
        return Finished(versions, {}, ending, stage)

    def stopped(self, what: str, ending: int | Breach) -> Outcome:
        """Say which limit some code passed, or that it crashed."""
        limits = self.session.limits
        if ending == "time":
            when = f"after {limits.seconds:g} seconds"
            if self.is_late:
                when = "when this exercise's share of the time ran out"
            error = (
                f"{what} was still running {when}. "
                "Look for a loop whose condition never changes."
            )
            return Outcome(TIMED_OUT, error=error, limited=True)
        reasons: dict[int | Breach, str] = {
            "memory": f"took more than {limits.megabytes:g} MB of memory",
            "files": f"wrote over the limit of {FILE_MB} MB, or {MAX_FILES:,} files",
            "threads": f"started more than {MAX_THREADS} threads or processes",
        }
        reason = reasons.get(ending, f"ended or crashed Python (exit code {ending})")
        return Outcome(CRASHED, error=f"{what} {reason}.", limited=True)

    def _furnish(self, folder: Path, job: dict[str, Any], seconds: float) -> None:
        """Write the job, and a copy of the student's modules and data."""
        session = self.session
        (scratch := folder / "scratch").mkdir()
        for name, data in self.beside.items():
            _copy(scratch, name, data)
        common = {
            "exercise": self.item.id,
            "self_check": self.item.self_check,
            "inputs": str(session.inputs(self.item, "probe")),
            "seed": session.stream(self.item, "draws"),
            "seconds": seconds,
            "megabytes": session.limits.megabytes,
            "guards": session.guards,
            "secrets": session.secrets,
        }
        (folder / "job.json").write_text(json.dumps(job | common))

    def _run(self, task: str, folder: Path, seconds: float) -> int | Breach:
        """Return how the process ended, unless the student cannot have caused that."""
        limits = replace(self.session.limits, seconds=seconds)
        alone = "calls" in self.session.guards
        ending = self.runner.run(
            task, folder, limits, alone=alone, deadline=self._deadline
        )
        said = replies.read_start(folder / "ready")
        if said != replies.READY and ending != "time":
            raise Fault(_cut(said) or fault_in(folder, ending))
        if ending in _FROM_OUTSIDE:
            raise Fault(f"Its process was stopped from outside (exit code {ending}).")
        if ending == replies.CANNOT_WRITE:
            raise Fault("It could not write its results. The disk may be full.")
        if ending in _killed_by("SIGXFSZ"):
            if cannot_write(folder):  # the system's own limit is the lower one
                raise Fault("It could not write a file.")
            return "files"
        return "time" if ending in _killed_by("SIGXCPU") else ending

    def _versions(self, folder: Path) -> Iterator[Version]:
        for number in range(replies.MAX_VERSIONS):
            said = replies.read_record(replies.message_file(folder, number))
            arrays = replies.arrays_file(folder, number)
            if said is None or not (outcome := self._outcome(said, arrays)):
                return
            yield Version(outcome, _cut(said.get("place", "")))
            if outcome.status == "passed":
                return

    def _outcome(self, said: dict[str, Any], arrays: Path) -> Outcome | None:
        """Read what came back. Its words can explain a zero, and never earn more."""
        try:
            flags, notes = (tuple(map(_cut, said[k][:10])) for k in ("flags", "notes"))
            status, error = said.get("status"), _cut(said.get("error", ""))
            findings = tuple(
                Finding(
                    WELL_FORMED,
                    False,
                    *(_cut(f[k]) for k in ("expected", "seen", "cause")),
                )
                for f in said.get("findings", [])[:1]
            )
        except (KeyError, TypeError, AttributeError, RecursionError):
            return None
        if status == FAULT:
            raise Fault(error)
        if status in ("failed", "error", "not attempted"):
            return Outcome(status, 0.0, findings, error, notes, flags)
        job = {
            **self.session.assignment.judge(self.item),
            "inputs": str(self.session.inputs(self.item, "judge")),
            "arrays": str(arrays),
        }
        with temporary(self.session.folder) as own:
            verdict = desk.ask(self.desk, "judge", job, own)
        flags += tuple(verdict.get("notes", ()))  # the judge's are flags too
        return Outcome.of(verdict | {"flags": flags, "notes": notes})


def _copy(scratch: Path, name: str, data: bytes) -> None:
    """Write one of a student's files, unless this system cannot take its name."""
    try:
        if (path := (scratch / name).resolve()).is_relative_to(scratch):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
    except ValueError:  # a null character
        pass
    except OSError as error:
        if error.errno not in _NAME_ERRORS:
            raise


def _to_blame(folder: Path, seconds: float | None) -> str:
    """Name the last stage or, if the process used up its ``seconds``, the slowest.

    A statement that took much of the time is blamed before the answer is.
    """
    record = replies.read_record(folder / "stage") or {}
    stage = str(record.get("stage", ""))
    try:
        taken = time.monotonic() - float(record["since"])
        slowest, longest = str(record["slowest"]), float(record["slowest_seconds"])
    except (KeyError, TypeError, ValueError, OverflowError):
        return stage
    if seconds is None:
        return stage
    enough = seconds / 3 if stage.startswith(replies.PROBING) else taken
    return slowest if longest > enough else stage


def _cut(text: object) -> str:
    return str(text)[:2000]
