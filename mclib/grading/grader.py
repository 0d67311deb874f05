"""Grading one submission: reading it, and then trying each of its answers."""

import dataclasses
from pathlib import Path
from typing import Any

from . import desk, false_zeros
from .assignment import Item
from .downloads import Submission
from .downloads.entries import CODE
from .files import digest
from .results import FAULT, NO_MODULE, Outcome, Result
from .sandbox.health import cannot_write
from .sandbox.scratch import temporary
from .sandbox.worker import Fault, Observed
from .session import Session
from .staging import MAX_CANDIDATES, MODULES_AND_DATA, Sent, Staged, stage
from .student.cells import read_cells
from .student.written import has_added_text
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
        wanted = [item.function or item.id for item in assignment.items]
        with temporary(self.session.folder) as folder:
            staged = stage(submission, folder, wanted, only)
            inputs = digest(staged.key, given)
            key = digest(
                inputs, [[i.id, self.session.key(i)] for i in assignment.items]
            )
            keys = {
                i.id: digest(inputs, self.session.key(i)) for i in assignment.exercises
            }
            known = before.exercises if before else {}
            kept = {k: v for k, v in known.items() if self._holds(v, keys.get(k))}
            if before and before.key == key and kept == known and not before.fault:
                return before

            self.runner.start()  # it makes its imports while the file is read
            job = {
                "attempts": staged.candidates(),
                "functions": {item.id: item.function for item in assignment.exercises},
                "questions": [item.id for item in assignment.questions],
                "given": given,
            }
            plan = self._read(job, folder)
            notes = _choice(submission, staged, plan)
            if not plan["file"]:
                fault = plan.get("fault", False)
                return Result(notes=notes, fault=fault, key=key, work=staged.work)

            code = "\n".join(cell.source for cell in assignment.cells if cell.is_code)
            beside = staged.beside(plan["attempt"], plan["file"], code)
            files = beside.files | {k: v.encode() for k, v in plan["written"].items()}
            unread = _has_unread_work(staged, plan)
            exercises = {}
            for item in assignment.exercises:
                if not (outcome := kept.get(item.id)):
                    outcome = self._answer(item, plan["exercises"][item.id], files)
                    outcome = dataclasses.replace(
                        false_zeros.held_for_the_instructor(outcome, beside, unread),
                        key=keys[item.id],
                        limits=dataclasses.astuple(self.session.limits),
                    )
                exercises[item.id] = outcome
            answers, where = self._written(staged, plan)
            return Result(
                plan["file"],
                (*notes, *beside.notes, *where),
                exercises,
                answers,
                key=key,
                work=staged.work,
                other_files=staged.other_files(plan["attempt"], plan["file"]),
            )

    def _holds(self, outcome: Outcome, key: str | None) -> bool:
        """Say whether an earlier outcome is what grading would find now."""
        limits = dataclasses.astuple(self.session.limits)
        looser = all(a >= b for a, b in zip(limits, outcome.limits, strict=False))
        same = limits == outcome.limits or (looser and not outcome.limited)
        return same and outcome.key == key and outcome.status not in (FAULT, NO_MODULE)

    def _read(self, job: dict[str, Any], folder: Path) -> dict[str, Any]:
        try:
            return desk.ask(self.desk, "read", job, folder)
        except (Fault, OSError) as fault:
            problem = f"The grader could not read this submission. {self._cause(fault)}"
            return {"file": "", "problems": [problem], "fault": True}

    def _answer(
        self, item: Item, plan: dict[str, Any], beside: dict[str, bytes]
    ) -> Outcome:
        observed = self.runner.observed = Observed()
        trial = Trial(self.session, item, beside, self.runner, self.desk)
        try:
            outcome = trial.best(plan)
        except (Fault, OSError) as fault:
            return false_zeros.grader_error(self._cause(fault))
        if outcome.status == "passed" or not observed.tasks:
            return outcome
        return false_zeros.after_checking_the_machine(outcome, self.session, observed)

    def _cause(self, fault: Exception) -> str:
        """Describe a failure of the grader, with what is wrong with the disk if any."""
        disk = self.runner.observed.disk_problem or cannot_write(self.session.folder)
        return f"{fault} {disk}".strip()

    def _written(
        self, staged: Staged, plan: dict[str, Any]
    ) -> tuple[dict[str, str | None], list[str]]:
        """Return the written answers, with None for a blank that may be elsewhere."""
        answers = plan["answers"]
        if "" not in answers.values():
            return answers, []
        unsure = {name: text or None for name, text in answers.items()}
        if others := _write_ups(staged, plan):
            return unsure, [f"Written answers may be in {listed(others)}."]
        graded = staged.find(plan["attempt"], plan["file"])
        cells = read_cells(graded.file.read(), plan["file"])
        added = has_added_text(cells, self.session.assignment.cells, answers)
        return unsure if added else answers, []


def _write_ups(staged: Staged, plan: dict[str, Any]) -> list[str]:
    """Name the files other than the graded one that could hold a written answer."""
    names = set()
    for age, files in enumerate(staged.attempts):
        for sent in files:
            superseded = age > plan["attempt"] and sent.suffix in CODE
            if sent.file.name == plan["file"] or superseded:
                continue
            is_data = sent.suffix in MODULES_AND_DATA
            if not is_data or sent.mentions.intersection(plan["answers"]):
                names.add(sent.file.name)
    return sorted(names)


def _has_unread_work(staged: Staged, plan: dict[str, Any]) -> bool:
    """Say whether a file that was not searched may hold the answers."""
    if any(sent.mentions for sent in staged.not_searched(plan["attempt"])):
        return True
    return any(
        sent.suffix in CODE
        and (sent.problem or (sent.mentions and _was_refused(sent, plan)))
        for files in staged.attempts[: plan["attempt"] + 1]
        for sent in files
    )


def _was_refused(sent: Sent, plan: dict[str, Any]) -> bool:
    return any(problem.startswith(sent.file.name) for problem in plan["problems"])


def _choice(
    submission: Submission, staged: Staged, plan: dict[str, Any]
) -> tuple[str, ...]:
    """Explain which file was graded, or why none was."""
    names = [file.name for attempt in submission.attempts for file in attempt]
    problems = [*plan["problems"], *staged.problems]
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
    if skipped := [sent.file.name for sent in staged.not_searched(plan["attempt"])]:
        notes.append(
            f"Not searched for answers, since the limit is {MAX_CANDIDATES} notebooks "
            f"and scripts: {listed(skipped)}."
        )
    return tuple(notes)
