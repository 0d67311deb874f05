"""A student's row of grades, from their result and the instructor's marks."""

import math
from dataclasses import dataclass, field

from .assignment import COLUMNS, LAST_COLUMNS, Assignment, Item
from .downloads import Submission
from .files import digest
from .marks import TOTAL, Mark, Marks
from .results import FAULT, UNFINISHED, Result
from .tables import csv_bytes, plain

GRADED, UNMARKED = "graded", "needs marking"
UNREADABLE, MISSING, EXCUSED = "unreadable", "missing", "excused"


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
    assignment: Assignment, who: Submission, result: Result | str, marks: Marks
) -> Score:
    """Add up a student's points. For one who sent nothing, ``result`` is the status."""
    if isinstance(result, str):
        row, result = Score(who, result), Result()
    else:
        row = Score(who, _status(result), result.file, notes=list(result.notes))
    versions = []
    for item in assignment.items:
        earned, work, version = _automatic(item, result, row)
        versions.append(version)
        row.points[item.id] = _marked(row, marks, item.id, earned, work, version)

    known = [points for points in row.points.values() if points is not None]
    open_items = [item for item in assignment.items if row.points[item.id] is None]
    if not open_items or (result.file and not any(i.signature for i in open_items)):
        row.total = round(math.fsum(known), 4)  # so far, if answers await their marks
    work = row.status
    if row.total is not None:
        work = f"adds up to {plain(row.total)}{' so far' * bool(open_items)}"
    row.total = _marked(row, marks, TOTAL, row.total, work, digest(versions))
    row.final = not open_items or row.marks[TOTAL].points is not None
    if row.unmarked:
        row.notes.append(f"Still to mark: {', '.join(row.unmarked)}.")
        row.status = UNMARKED if row.status == GRADED else row.status
    return row


def _status(result: Result) -> str:
    if not result.file:
        return FAULT if result.fault else UNREADABLE
    found = {outcome.status for outcome in result.exercises.values()}
    return next((s for s in UNFINISHED if s in found), GRADED)


def _automatic(item: Item, result: Result, row: Score) -> tuple[float | None, str, str]:
    """Return the points that need no person, the work in brief, and its fingerprint."""
    if not result.file:
        return None, row.status, digest("")
    if not item.signature:
        if (answer := result.answers[item.id]) is None:
            row.notes.append(f"{item.id}: not under a marker line. Look in the file.")
            return None, "(not under a marker line; look in the file)", digest(None)
        return None if answer else 0.0, answer or "(no answer)", digest(answer)
    outcome = result.exercises[item.id]
    row.flags += [f"{item.id}: {flag}" for flag in outcome.flags]
    if outcome.status in UNFINISHED:
        row.notes.append(f"{item.id}: {outcome.status}.")
    elif outcome.status == "not attempted":
        row.notes += [f"{item.id}: {note}" for note in outcome.notes]
    if outcome.status == FAULT:
        return None, FAULT, digest(outcome.code)
    points = item.earns(outcome.score)
    return points, f"{outcome.status}, earns {plain(points)}", digest(outcome.code)


def _marked(
    row: Score, marks: Marks, item: str, earned: float | None, work: str, version: str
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
