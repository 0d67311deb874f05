"""Trying one answer: running it in its own process, and having the arrays judged."""

import contextlib
import json
import math
import re
import signal
import time
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..exercises.attempt import WELL_FORMED
from ..exercises.report import Finding
from . import desk
from .assignment import Item
from .results import CRASHED, NO_MODULE, TIMED_OUT, Outcome
from .sandbox.confinement import FILE_MB
from .sandbox.scratch import temporary
from .sandbox.watch import MAX_FILES, MAX_THREADS, Breach
from .sandbox.worker import Fault, Worker, fault_in
from .session import Session

MAX_RESTARTS = 3
"""How many statements that hang or crash an answer may be run again without."""

_MESSAGE_BYTES = 100_000


@dataclass
class Trial:
    """One exercise of one submission."""

    session: Session
    item: Item
    beside: dict[str, bytes]
    runner: Worker
    desk: Worker
    stopped: dict[int, Outcome] = field(default_factory=dict)  # statements, by id

    @property
    def deadline(self) -> float:
        """When its runs must be over, however little of a core they have had."""
        return self.session.deadlines.get(self.item.id, math.inf)

    def best(self, plan: dict[str, Any]) -> Outcome:
        """Try the function as the student last tried it, and then as the file ends."""
        notes = tuple(plan.get("notes", ()))
        if not plan["runs"]:
            status = "error" if "error" in plan else "not attempted"
            return Outcome.of(plan | {"status": status})
        outcomes = []
        for run in plan["runs"]:
            found = self._run(run)
            flags = (*found.flags, *run["flags"])
            outcomes.append(
                replace(found, code=run["code"], flags=flags, notes=notes + found.notes)
            )
            if found.status == "passed":
                break
        best = max(
            outcomes, key=lambda outcome: (outcome.score, bool(outcome.findings))
        )
        return replace(best, limited=any(o.limited for o in outcomes))

    def _run(self, run: dict[str, Any]) -> Outcome:
        """Run the statements, and again without any that brings the process down."""
        while True:
            steps = [step for step in run["steps"] if step["id"] not in self.stopped]
            with temporary(self.session.folder) as folder:
                ending = self._probe(steps, run["sources"], folder)
                if outcome := self._reply(folder) if ending == 0 else None:
                    break
                stage = _small(folder / "stage").strip()
            step = next((s for s in steps if b"%d" % s["id"] == stage), None)
            what = f"The code in {step['where']}" if step else "Your function"
            outcome = self._stop(what, ending)
            if not step or len(self.stopped) == MAX_RESTARTS:
                break
            self.stopped[step["id"]] = outcome
        lost = [self.stopped[s["id"]] for s in run["steps"] if s["id"] in self.stopped]
        if lost and outcome.status != "passed":
            outcome = replace(outcome, status=lost[0].status)
        texts = (*(o.error for o in lost), *outcome.notes, outcome.error)
        if outcome.status == "error" and any("MemoryError" in text for text in texts):
            outcome = replace(outcome, status=CRASHED)
        lacks = re.search(r"No module named '([\w.]{1,100})'", " ".join(texts))
        if outcome.status == "error" and lacks:
            flag = f"Your code needs {lacks[1]}, which the grader does not have."
            outcome = replace(outcome, status=NO_MODULE, flags=(*outcome.flags, flag))
        limited = bool(lost) or outcome.status in (TIMED_OUT, CRASHED)
        return replace(outcome, notes=texts[:-1], limited=limited)

    def _probe(self, steps: list[Any], sources: Any, folder: Path) -> int | Breach:
        session = self.session
        (scratch := folder / "scratch").mkdir()
        for name, data in self.beside.items():
            with contextlib.suppress(OSError, ValueError):  # no name for this system
                if (path := (scratch / name).resolve()).is_relative_to(scratch):
                    path.parent.mkdir(parents=True, exist_ok=True)
                    path.write_bytes(data)
        job = {
            "exercise": self.item.id,
            "self_check": self.item.self_check,
            "inputs": str(session.inputs(self.item, "probe")),
            "seed": session.stream(self.item, "draws"),
            "steps": steps,
            "sources": sources,
            "seconds": session.limits.seconds,
            "megabytes": session.limits.megabytes,
            "guards": session.guards,
            "secrets": session.secrets,
        }
        (folder / "job.json").write_text(json.dumps(job))
        alone = "calls" in session.guards
        ending = self.runner.run(
            "probe", folder, session.limits, alone=alone, deadline=self.deadline
        )
        if not _small(folder / "ready") and ending != "time":
            raise Fault(fault_in(folder, ending))
        return ending

    def _reply(self, folder: Path) -> Outcome | None:
        """Read what came back. Its words can explain a zero, and never earn more."""
        try:
            said = json.loads(_small(folder / "message"))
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
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            return None
        if status in ("failed", "error", "not attempted"):
            return Outcome(status, 0.0, findings, error, notes, flags)
        job = {
            **self.session.assignment.judge(self.item),
            "inputs": str(self.session.inputs(self.item, "judge")),
            "arrays": str(folder / "arrays"),
        }
        with temporary(self.session.folder) as own:
            verdict = desk.ask(self.desk, "judge", job, own)
        return Outcome.of(verdict | {"flags": flags, "notes": notes})

    def _stop(self, what: str, ending: int | Breach) -> Outcome:
        limits = self.session.limits
        if ending in ("time", -getattr(signal, "SIGXCPU", 1)):
            when = f"after {limits.seconds:g} seconds"
            if time.monotonic() > self.deadline:
                when = "when this exercise's share of the time ran out"
            return Outcome(
                TIMED_OUT,
                error=f"{what} was still running {when}. "
                "Look for a loop whose condition never changes.",
            )
        reasons: dict[int | Breach, str] = {
            "memory": f"took more than {limits.megabytes:g} MB of memory",
            "files": f"wrote more than {FILE_MB} MB, or {MAX_FILES:,} files",
            "threads": f"started more than {MAX_THREADS} threads or processes",
        }
        reason = reasons.get(ending, f"ended or crashed Python (exit code {ending})")
        return Outcome(CRASHED, error=f"{what} {reason}.")


def _small(path: Path) -> bytes:
    """Read the start of a file that a student's process could write to."""
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(_MESSAGE_BYTES)


def _cut(text: object) -> str:
    return str(text)[:2000]
