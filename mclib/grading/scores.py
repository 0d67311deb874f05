"""A student's row of grades, from their result and the instructor's marks."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .assignment import COLUMNS, LAST_COLUMNS, Assignment, Item
from .downloads import Submission
from .marks import TOTAL, Mark, Marks
from .results import CRASHED, FAULT, TIMED_OUT, UNFINISHED, Outcome, Result
from .tables import csv_bytes, plain
from .versions import Version, versions

GRADED, UNMARKED = "graded", "needs marking"
UNREADABLE, MISSING, EXCUSED = "unreadable", "missing", "excused"
_CAUSE_CHARACTERS = 400


@dataclass
class Score:
    """One row. A blank is None: it is not known, and is never counted as a zero."""

    who: Submission
    status: str = GRADED
    file: str = ""
    points: dict[str, float | None] = field(default_factory=dict)
    total: float | None = None
    final: bool = False  # the total can be uploaded
    marks: dict[str, Mark] = field(default_factory=dict)
    flags: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # The grader's own points, before any marks, and the fingerprint of the files.
    # Both are empty for a student who sent nothing.
    earned: dict[str, float | None] = field(default_factory=dict)
    work: str = ""

    @property
    def unmarked(self) -> list[str]:
        """The items that keep a graded file's total from being final."""
        if self.final or self.total is None:
            return []
        return [item for item, points in self.points.items() if points is None]

    @property
    def comments(self) -> list[str]:
        """The instructor's comments."""
        return [
            mark.comment if item == TOTAL else f"{item}: {mark.comment}"
            for item, mark in self.marks.items()
            if mark.comment
        ]


def score(
    assignment: Assignment,
    who: Submission,
    result: Result | str,
    marks: Marks,
    migrated: Mapping[str, Any] | None = None,
    group: Result | None = None,
) -> Score:
    """Add up a student's points. For one who sent nothing, ``result`` is the status.

    ``migrated`` is what is known of this student's result in format 1. The marks of a
    group's member are tied to the work in the ``group``'s result.
    """
    if isinstance(result, str):
        row, result = Score(who, result), Result(work=group.work if group else "")
    else:
        row = Score(who, _status(result), result.file, notes=list(result.notes))
        row.earned, row.work = earned_points(assignment, result), result.work
    # If the grader could not even read the files, nobody knows whether they changed.
    is_known = bool(result.work) or not result.fault
    current = versions(assignment, result, migrated) if is_known else {}
    for item in assignment.items:
        work, earned = _describe(item, result, row), row.earned.get(item.id)
        row.points[item.id] = _marked(
            row, marks, item.id, earned, work, current.get(item.id)
        )

    known = [points for points in row.points.values() if points is not None]
    open_items = [item.id for item in assignment.items if row.points[item.id] is None]
    faults = {name for name, o in result.exercises.items() if o.status == FAULT}
    if not open_items or (result.file and faults.isdisjoint(open_items)):
        row.total = round(math.fsum(known), 4)  # so far, if answers await their marks
    work = row.status
    if row.total is not None:
        work = f"adds up to {plain(row.total)}{' so far' * bool(open_items)}"
    row.total = _marked(row, marks, TOTAL, row.total, work, current.get(TOTAL))
    row.final = not open_items or row.marks[TOTAL].points is not None
    if row.unmarked:
        row.notes.append(f"Still to mark: {', '.join(row.unmarked)}.")
        row.status = UNMARKED if row.status == GRADED else row.status
    return row


def earned_points(assignment: Assignment, result: Result) -> dict[str, float | None]:
    """Return each item's points that need no person, and None for the others."""
    points: dict[str, float | None] = dict.fromkeys(i.id for i in assignment.items)
    for item in assignment.items:
        if outcome := result.exercises.get(item.id):
            if outcome.status != FAULT and not outcome.held:
                points[item.id] = item.earns(outcome.score)
        elif result.answers.get(item.id) == "":
            points[item.id] = 0.0
    return points


def _status(result: Result) -> str:
    if not result.file:
        return FAULT if result.fault else UNREADABLE
    found = {outcome.status for outcome in result.exercises.values()}
    return next((s for s in UNFINISHED if s in found), GRADED)


def _describe(item: Item, result: Result, row: Score) -> str:
    """Add an item's flags and notes to the row, and return its work in brief."""
    if not result.file:
        return row.status
    if not item.signature:
        if (answer := result.answers[item.id]) is None:
            row.notes.append(f"{item.id}: not under a marker line. Look in the file.")
            return "(not under a marker line; look in the file)"
        return answer or "(no answer)"
    outcome = result.exercises[item.id]
    row.flags += [f"{item.id}: {flag}" for flag in outcome.flags]
    if outcome.status in (*UNFINISHED, "error"):
        row.notes.append(f"{item.id}: {outcome.status}. {_cause(outcome)}".strip())
    elif outcome.status == "not attempted":
        notes = (note for note in outcome.notes if note != outcome.held)
        row.notes += [f"{item.id}: {note}" for note in notes]
    if outcome.status == FAULT:
        return FAULT
    points = plain(item.earns(outcome.score))
    if outcome.held:
        row.notes.append(f"{item.id}: {outcome.held} As graded, it earns {points}.")
        return f"{outcome.status}, would earn {points}. {outcome.held}"
    return f"{outcome.status}, earns {points}"


def _cause(outcome: Outcome) -> str:
    """Return on one line the statement that was stopped, if any, and the error."""
    stopped = outcome.limited and outcome.status in (TIMED_OUT, CRASHED)
    statements = [n for n in outcome.notes if n.startswith("The code in") and stopped]
    text = " ".join(" ".join([*statements[:1], outcome.error]).split())
    half = _CAUSE_CHARACTERS // 2
    if len(text) > _CAUSE_CHARACTERS:
        text = f"{text[:half]} ... {text[-half:]}"
    return text if text.endswith(".") or not text else f"{text}."


def _marked(
    row: Score,
    marks: Marks,
    item: str,
    earned: float | None,
    work: str,
    version: Version | None,
) -> float | None:
    mark = row.marks[item] = marks.mark(row.who.student, item, work, version, earned)
    if mark.stale:
        what = "work or its sum" if item == TOTAL else "work"
        row.flags.append(f"{item}: The {what} has changed since it was marked.")
    if mark.points is None:
        return earned
    if earned is not None:
        row.notes.append(f"{item}: set by hand, from {plain(earned)}.")
    return mark.points


def grades_csv(assignment: Assignment, rows: list[Score]) -> bytes:
    """Return the table of grades."""
    ids = [item.id for item in assignment.items]
    lines = (
        [
            row.who.student,
            *(row.points[i] for i in ids),
            row.total,
            assignment.out_of,
            row.status,
            {True: "yes", False: "no", None: ""}[row.who.late],
            f"{row.who.submitted:%Y-%m-%d %H:%M:%S}" if row.who.submitted else "",
            row.who.name,
            row.who.id,
            row.file,
            *(" ".join(texts) for texts in (row.flags, row.notes, row.comments)),
        ]
        for row in rows
    )
    return csv_bytes([[COLUMNS[0], *ids, *COLUMNS[1:], *LAST_COLUMNS], *lines])
