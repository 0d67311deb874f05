"""Grading one submission: reading it, and then trying each of its answers."""

import dataclasses
from pathlib import Path
from typing import Any

from . import desk
from .assignment import Item
from .downloads import Submission
from .downloads.entries import CODE
from .files import digest
from .results import FAULT, NO_MODULE, Outcome, Result
from .sandbox.scratch import temporary
from .sandbox.worker import Fault
from .session import Session
from .staging import MODULES_AND_DATA, Staged, stage
from .trial import Trial
from .wording import listed


class Grader:
    """Grades one submission at a time, with two workers of its own."""

    def __init__(self, session: Session) -> None:
        self.session, self.runner, self.desk = session, session.runner(), session.desk()

    def close(self) -> None:
        """End the workers."""
        self.runner.close()
        self.desk.close()

    def grade(
        self, submission: Submission, before: Result | None = None, *, only: str = ""
    ) -> Result:
        """Grade whatever has changed since ``before``. If nothing has, return that.

        ``only`` names the file to grade, in place of the rule for choosing one.
        """
        assignment = self.session.assignment
        given = [dataclasses.astuple(cell) for cell in assignment.cells]
        with temporary(self.session.folder) as folder:
            staged = stage(submission, folder)
            work = digest(staged.key, given)
            key = digest(
                work, [[item.id, self.session.key(item)] for item in assignment.items]
            )
            keys = {
                i.id: digest(work, self.session.key(i)) for i in assignment.exercises
            }
            known = before.exercises if before else {}
            kept = {k: v for k, v in known.items() if self._holds(v, keys.get(k))}
            if before and before.key == key and kept == known and not before.fault:
                return before

            self.runner.start()  # it makes its imports while the file is read
            job = {
                "attempts": staged.candidates(only),
                "functions": {item.id: item.function for item in assignment.exercises},
                "questions": [item.id for item in assignment.questions],
                "given": given,
            }
            plan = self._read(job, folder)
            notes = _choice(submission, staged, plan)
            if not plan["file"]:
                return Result(notes=notes, fault=plan.get("fault", False), key=key)
            beside = staged.beside(plan["attempt"], plan["file"])
            beside |= {name: text.encode() for name, text in plan["written"].items()}
            exercises = {
                item.id: kept.get(item.id)
                or self._answer(item, plan["exercises"][item.id], beside, keys[item.id])
                for item in assignment.exercises
            }
            answers = plan["answers"]
            if "" in answers.values() and (others := _write_ups(submission, plan)):
                answers = {name: text or None for name, text in answers.items()}
                notes += (f"Written answers may be in {listed(others)}.",)
            return Result(plan["file"], notes, exercises, answers, key=key)

    def _holds(self, outcome: Outcome, key: str | None) -> bool:
        """Say whether an earlier outcome is what grading would find now."""
        limits = dataclasses.astuple(self.session.limits)
        looser = all(a >= b for a, b in zip(limits, outcome.limits, strict=False))
        same = limits == outcome.limits or (looser and not outcome.limited)
        return same and outcome.key == key and outcome.status not in (FAULT, NO_MODULE)

    def _read(self, job: dict[str, Any], folder: Path) -> dict[str, Any]:
        try:
            return desk.ask(self.desk, "read", job, folder)
        except Fault as fault:
            problem = f"The grader could not read this submission. {fault}"
            return {"file": "", "problems": [problem], "fault": True}

    def _answer(
        self, item: Item, plan: dict[str, Any], beside: dict[str, bytes], key: str
    ) -> Outcome:
        trial = Trial(self.session, item, beside, self.runner, self.desk)
        try:
            outcome = trial.best(plan)
        except (Fault, OSError) as fault:
            outcome = Outcome(FAULT, error=f"The grader failed, not your code. {fault}")
        limits = dataclasses.astuple(self.session.limits)
        return dataclasses.replace(outcome, key=key, limits=limits)


def _write_ups(submission: Submission, plan: dict[str, Any]) -> list[str]:
    """Name the files sent with the graded one, other than modules and data."""
    names = {file.name for file in submission.attempts[plan["attempt"]]}
    others = sorted(names - {plan["file"]})
    return [name for name in others if not name.lower().endswith(MODULES_AND_DATA)]


def _choice(
    submission: Submission, staged: Staged, plan: dict[str, Any]
) -> tuple[str, ...]:
    """Explain which file was graded, or why none was."""
    names = [file.name for attempt in submission.attempts for file in attempt]
    problems = [*staged.problems, *plan["problems"]]
    if not plan["file"]:
        sent = f"No notebook or script was among {listed(names)}."
        return tuple(problems[:5] or [submission.problem or sent])
    code = [n for n in names if n.lower().endswith(CODE)]
    notes = [p for p in problems if p.startswith(tuple(code))][:5]
    if (count := len(submission.attempts)) > 1:
        which = f"attempt {count - plan['attempt']} of {count}"
        notes.append(f"Graded {which}, the newest with a readable file.")
    if others := [name for name in code if name != plan["file"]]:
        notes.append(f"Graded {plan['file']}, and not {listed(others)}.")
    return tuple(notes)
