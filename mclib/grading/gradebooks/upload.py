"""What all gradebooks share: putting grades into one column, for an upload."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from math import isclose
from pathlib import Path

from ..errors import BadInput
from ..tables import Table, numeric, plain, safe
from ..wording import listed
from .entries import Entry
from .identity import unpadded
from .roster import Matching, Roster


class Gradebook(Roster, ABC):
    """A course system's own file, with the column that is to be filled."""

    def __init__(
        self,
        path: Path,
        table: Table,
        roster: Roster,
        column: int,
        maximum: float | None,
    ) -> None:
        super().__init__(roster.entries, roster.notices, roster.system)
        self.table = table
        self.column = column
        self.maximum = maximum
        seen: dict[str, int] = {}
        for entry in self.entries:
            line = table.lines[entry.row]
            if (
                entry.id
                and (first := seen.setdefault(unpadded(entry.id), line)) != line
            ):
                raise BadInput(
                    f"{path}: rows {first} and {line} have the same id, {entry.id}. "
                    "Delete one of them, or download the file again."
                )

    def filled(
        self,
        matching: Matching,
        grades: Mapping[str, float],
        *,
        out_of: float,
        comments: Mapping[str, str],
    ) -> tuple[bytes, list[str]]:
        """Return the file to upload, and what the instructor should know about it.

        `grades` and `comments` are by student, and may include missing students.
        """
        notices = []
        scale = 1.0
        if self.maximum and out_of > 0 and not isclose(self.maximum, out_of):
            scale = self.maximum / out_of
            notices.append(
                f"Grades out of {plain(out_of)} were scaled to the gradebook's "
                f"{plain(self.maximum)} points."
            )
        rows = [list(row) for row in self.table.rows]
        replaced = []
        remarks: dict[str, list[str]] = {}
        for person in [*matching.with_work(), *matching.missing]:
            if person.student not in grades:
                continue
            row = rows[person.row]
            if reason := self._refusal(row):
                remarks.setdefault(reason, []).append(person.student)
                continue
            old, grade = row[self.column].strip(), grades[person.student] * scale
            if loss := self._write(row, grade, comments.get(person.student, "")):
                remarks.setdefault(loss, []).append(person.student)
            if _differs(old, new := row[self.column]):
                replaced.append(f"{person.student} ({old} to {new})")
            if abs(float(new) - grade) > 1e-3:
                reason = (
                    f"Grades were cut to the range that {self.system.title()} takes"
                )
                remarks.setdefault(reason, []).append(person.student)
        remarks["Grades that were already there are replaced"] = replaced
        notices += [f"{why}: {listed(who)}." for why, who in remarks.items() if who]
        return self._file(rows), notices + self._advice()

    @abstractmethod
    def _refusal(self, row: list[str]) -> str:
        """Say why a row must keep the grade that it has, if it must."""

    @abstractmethod
    def _write(self, row: list[str], grade: float, comment: str) -> str:
        """Put a grade and perhaps a comment in a row, and say what else that costs."""

    @abstractmethod
    def _file(self, rows: list[list[str]]) -> bytes:
        """Return the rows in the form that the system's importer reads."""

    @abstractmethod
    def _advice(self) -> list[str]:
        """Return what to watch for when uploading."""


def inert(cell: str) -> str:
    """Neutralize a formula, but leave an importer its numbers and its lone dashes."""
    return cell if cell.strip() == "-" or numeric(cell) is not None else safe(cell)


def skipped(path: Path, table: Table, entries: list[Entry]) -> list[str]:
    """Return a notice about the rows that identify nobody, if there are any."""
    rows = listed(f"row {table.lines[e.row]} ({e.label})" for e in entries)
    return [f"{path.name}: no student's id is in {rows}."] if entries else []


def _differs(old: str, new: str) -> bool:
    if (value := numeric(old)) is None:
        return old not in ("", "-")
    return abs(value - float(new)) > 0.00501  # exports are rounded to two decimals
