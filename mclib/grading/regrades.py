"""Listing each score that a run has moved."""

from dataclasses import dataclass
from typing import Any

from . import files
from .scores import Score
from .store import Store
from .tables import csv_bytes, plain
from .wording import counted, itemized

FOLDER = "regrades"


@dataclass(frozen=True)
class Move:
    """A change in the points that the grader gives. None is a blank."""

    student: str
    item: str
    old: float | None
    new: float | None
    note: str

    def __str__(self) -> str:
        old, new = ("blank" if p is None else plain(p) for p in (self.old, self.new))
        note = f" ({self.note})" if self.note else ""
        return f"{self.student}, {self.item}: {old} -> {new}{note}"


def moves(store: Store, rows: list[Score]) -> list[Move]:
    """Compare the grader's points with those of the last run that finished."""
    found = []
    for row in rows:
        before: dict[str, Any] = store.published.get(row.who.student, {})
        for item, old in before.get("points", {}).items():
            if item in row.earned and (new := row.earned[item]) != old:
                notes = []
                if row.work and before["work"] not in ("", row.work):
                    notes.append("the student's files changed")
                if (mark := row.marks[item].points) is not None:
                    notes.append(f"your mark of {plain(mark)} counts instead")
                found.append(
                    Move(row.who.student, item, old, new, ", and ".join(notes))
                )
    return found


def publish(store: Store, found: list[Move]) -> list[str]:
    """Write the whole list to a file of its own, and return the notice of it."""
    if not found:
        return []
    lines = ([m.student, m.item, m.old, m.new, m.note] for m in found)
    table = csv_bytes([["student", "item", "old", "new", "note"], *lines])
    path = files.write_numbered(store.folder / FOLDER / "moved.csv", table)
    start = f"{counted(len(found), 'score')} moved. {FOLDER}/{path.name} has the list."
    return [itemized(start, map(str, found))]


def remember(store: Store, rows: list[Score]) -> None:
    """Record the points that the next run is to be compared with."""
    for row in rows:
        if row.earned:
            store.published[row.who.student] = {"work": row.work, "points": row.earned}
    store.save()


def earlier_lists(store: Store) -> list[str]:
    """Return the path of each list in the results folder, oldest first."""
    names = (path.name for path in (store.folder / FOLDER).glob("moved-*.csv"))
    return [f"{FOLDER}/{name}" for name in sorted(names, key=lambda n: (len(n), n))]
