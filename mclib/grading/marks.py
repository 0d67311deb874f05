"""The one file that the instructor edits: marks, overrides and comments."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from . import files
from .assignment import Assignment
from .errors import BadInput
from .gradebooks.identity import unpadded
from .tables import (
    NoHeader,
    as_thousands,
    csv_bytes,
    number,
    numeric,
    plain,
    read_table,
    unsafe,
)
from .wording import listed

TOTAL = "total"
COLUMNS = ("student", "item", "points", "out_of", "comment", "work", "version")
_NEEDED = {"student", "item", "points"}
_SHOWN = 2000  # characters of an answer
_VERSION = re.compile(r"v[0-9a-f]{6}(-[0-9a-f]{4})?")

Row = dict[str, str]


@dataclass(frozen=True)
class Mark:
    """What the instructor entered. It is ``stale`` if the work has changed since."""

    points: float | None = None
    comment: str = ""
    stale: bool = False


class Marks:
    """A row for each student and item. Nothing that was typed in is ever dropped."""

    def __init__(
        self, path: Path, assignment: Assignment, students: Collection[str]
    ) -> None:
        self.path, self.notices = path, list[str]()
        self.out_of = {item.id: item.points for item in assignment.items}
        self.out_of[TOTAL] = assignment.out_of
        self.first = [item.id for item in assignment.questions]
        self.columns = list(COLUMNS)
        self.rows: dict[tuple[str, str], Row] = {}
        self.strays: list[Row] = []
        self.seen = path.read_bytes() if path.is_file() else b""
        if self.seen.strip():
            self._read(students)

    def mark(
        self, student: str, item: str, work: str, version: str, earned: float | None
    ) -> Mark:
        """Return an entry, and show in its row the ``work`` that it is about."""
        row = self.rows.setdefault((student, item), {})
        points, version = number(row.get("points", "")), f"v{version[:6]}"
        fresh = points is None or row.get("version", "").strip() in ("", version)
        if item == TOTAL and points is not None:
            # It is tied to the sum that it replaces, from the run that first reads it.
            version += f"-{files.digest(earned)[:4]}"
        if fresh:
            row["version"] = version
        if len(work) > _SHOWN:
            work = f"{work[:_SHOWN]} [The rest is in summary.html.]"
        row |= {"student": student, "item": item, "work": work}
        row["out_of"] = plain(self.out_of[item])
        stale = row["version"].strip() != version
        return Mark(points, row.get("comment", "").strip(), stale)

    def save(self) -> None:
        """Write the rows, with the written questions first."""
        if self.path.is_file() and self.path.read_bytes() != self.seen:
            self.notices.append("marks.csv was saved just now. Run again to use it.")
            return
        order = list(dict.fromkeys([*self.first, *self.out_of]))
        keys = sorted(self.rows, key=lambda k: (order.index(k[1]), k[0].casefold(), k))
        rows = [*(self.rows[key] for key in keys), *self.strays]
        cells = ([_cell(row, column) for column in self.columns] for row in rows)
        files.write(self.path, csv_bytes([self.columns, *cells]))

    def _read(self, students: Collection[str]) -> None:
        try:
            table = read_table(
                self.path, lambda row: {c.lower() for c in row} >= _NEEDED
            )
        except NoHeader:
            raise BadInput(
                f"{self.path} needs its header, with student, item and points."
            ) from None
        self.notices += table.notices
        header = []
        for i, name in enumerate(table.header):  # the instructor's own columns stay
            name = name.lower() if name.lower() in COLUMNS else name
            header.append(name if name and name not in header else f"{name} {i + 1}")
        self.columns += [name for name in header if name not in COLUMNS]
        # A spreadsheet turns the student 00123 into 123.
        alike = Counter(map(unpadded, students))
        padded = {key: s for s in students if alike[key := unpadded(s)] == 1}
        items, known, lost = {i.lower(): i for i in self.out_of}, set(students), []
        for line, cells in zip(table.lines, table.rows, strict=True):
            row = dict(zip(header, map(unsafe, cells), strict=True))
            typed = any(row.get(c, "").strip() for c in self.columns if _is_typed(c))
            name, item = row["student"], items.get(row["item"].strip().lower())
            student = name if name in known else padded.get(unpadded(name))
            if student is None or item is None:
                if typed:
                    self.strays.append(row)
                    lost.append(f"row {line} ({name}, {row['item']})")
            elif typed:
                self._enter(student, item, row, f"{self.path}, row {line}")
        if lost:
            self.notices.append(
                f"These entries in marks.csv fit no student or item, so they are kept "
                f"at its end but not used: {listed(lost)}."
            )
        if reweighted := dict.fromkeys(
            item
            for (_, item), row in self.rows.items()
            if row["points"].strip()
            and (was := numeric(row.get("out_of", ""))) is not None
            and plain(was) != plain(self.out_of[item])
        ):
            self.notices.append(
                "These are no longer worth what they were when you marked them, and "
                f"your points in marks.csv were not scaled: {listed(reweighted)}."
            )

    def _enter(self, student: str, item: str, row: Row, where: str) -> None:
        found = [k for k in row if k != "student" and _VERSION.fullmatch(row[k])]
        if found and "version" in row and "version" not in found:
            raise BadInput(
                f"{where}: its cells are not under their headings. Put quotation marks "
                "around points or a comment with a comma, and keep the other commas."
            )
        try:
            points = number(row["points"])
        except ValueError as error:
            raise BadInput(
                f"{where}: {error}. Enter points, or leave it blank."
            ) from None
        if (large := as_thousands(row["points"])) and large <= self.out_of[item]:
            raise BadInput(
                f"{where}: {row['points']!r} may be {plain(large / 1000)} or {large}. "
                "Write it as one of those."
            )
        if points is not None and points < 0:
            raise BadInput(f"{where}: points cannot be negative.")
        if points is not None and points > self.out_of[item]:
            self.notices.append(
                f"{student} gets {plain(points)} out of {plain(self.out_of[item])} "
                f"for {item}, as marks.csv says."
            )
        if self.rows.setdefault((student, item), row) != row:
            raise BadInput(f"{where}: a second entry for {student}, {item}. Keep one.")


def _is_typed(column: str) -> bool:
    return column in ("points", "comment") or column not in COLUMNS


def _cell(row: Row, column: str) -> str | float:
    text = row.get(column, "")
    value = numeric(text) if column in ("points", "out_of") else None
    return text if value is None else value
