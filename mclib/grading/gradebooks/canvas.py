"""Canvas's gradebook export, read and filled in as Canvas's importer expects."""

import re
from dataclasses import replace
from pathlib import Path

from ..errors import BadInput
from ..tables import Table, as_thousands, csv_text, numeric, plain
from .classlists import rounded_ids
from .entries import Entry
from .identity import caseless, restored, squeezed, tidy, words
from .roster import Roster
from .upload import Gradebook, inert, skipped

# The importer wants these first, in this order, and in English in every locale.
_IDENTITY = (
    *("Student", "LastName", "FirstName", "ID", "SIS User ID", "SIS Login ID"),
    *("Integration ID", "Root Account", "Section"),
)
_ASSIGNMENT = re.compile(r"(.*?)\s*\((\d+)\)", re.DOTALL)
_TOTAL = re.compile(r"(Current|Final|Override) (Score|Points|Grade|Status)", re.I)
_EXCUSED = ("ex", "excused")


def is_header(row: list[str]) -> bool:
    """Tell whether a row is the header of a Canvas export."""
    found = _identity(row).keys()
    named = "Student" in found or {"LastName", "FirstName"} <= found
    marked = "SIS Login ID" in found or any(map(_ASSIGNMENT.fullmatch, row))
    return named and "ID" in found and marked


def read_roster(path: Path, table: Table) -> Roster:
    """Return the students of an export."""
    columns = _identity(table.header)
    entries, rounded, strays = [], [], []
    for index, row in enumerate(table.rows):
        cell = dict.fromkeys(_IDENTITY, "") | {k: row[i] for k, i in columns.items()}
        name = ", ".join(filter(None, (tidy(cell[key]) for key in _IDENTITY[:3])))
        ids = [restored(cell[key]) for key in ("ID", "SIS Login ID", "SIS User ID")]
        id_, login, sis = (text or "" for text in ids)
        # Student View has a made-up student, whose login is a hash.
        test = name in ("Student, Test", "Test Student") or bool(
            re.fullmatch("[0-9a-f]{40}", login)
        )
        entry = Entry(index, name, id_, login, (sis,), expected=bool(sis) or not test)
        if None in ids:
            rounded.append(entry)
        if ids != ["", "", ""] and id_ != table.header[columns["ID"]]:
            entries.append(entry)
        elif name and not _is_points(row):
            strays.append(entry)
    notices = table.notices + rounded_ids(path, rounded) + skipped(path, table, strays)
    return Roster(entries, notices, "canvas")


class Export(Gradebook):
    """An export, and the assignment in it that `column`, or else `title`, names."""

    def __init__(self, path: Path, table: Table, title: str, column: str | None):
        points = next(filter(_is_points, table.rows), [""] * len(table.header))
        roster = read_roster(path, table)
        rows = [table.rows[entry.row] for entry in roster.entries]
        at = _choose(path, table.header, points, rows, title, column)
        super().__init__(path, table, roster, at, numeric(points[at]))
        name = table.header[at]
        cells = [caseless(row[at]) for row in rows]
        if set(cells) == {"n/a"}:
            raise BadInput(
                f"{path}: {name!r} is N/A for everyone, so Canvas would take no grades "
                "for it. Assign it, or turn off anonymous grading, and export again."
            )
        self.entries = [
            replace(e, excused=cell in _EXCUSED, expected=e.expected and cell != "n/a")
            for e, cell in zip(self.entries, cells, strict=True)
        ]
        self.notices.append(f"Grades go in the column {name!r} of {path.name}.")
        if self.maximum is None and points[at].strip():
            raise BadInput(
                f"{path}: Points Possible for {name!r} is {points[at]!r}, which is not "
                "a number. Correct it, or export the gradebook again."
            )
        # Canvas writes two decimals, so three digits are a spreadsheet's doing.
        if self.maximum and (large := as_thousands(points[at], ",.")):
            raise BadInput(
                f"{path}: Points Possible for {name!r} is {points[at]!r}, which may be "
                f"{plain(self.maximum)} or {large}. Write it as one of those, or "
                "export the gradebook again."
            )
        if not self.maximum:
            self.notices.append(f"{name!r} has no Points Possible: nothing is scaled.")

    def _refusal(self, row: list[str]) -> str:
        cell = caseless(row[self.column])
        if cell == "n/a":
            return "Not assigned this work in Canvas, and left as N/A"
        return "Excused in Canvas, and left so" if cell in _EXCUSED else ""

    def _write(self, row: list[str], grade: float, comment: str) -> str:
        row[self.column] = plain(grade)
        return ""

    def _file(self, rows: list[list[str]]) -> bytes:
        found = _identity(self.table.header)
        needed = {"Section"} | ({"SIS Login ID"} if "SIS User ID" in found else set())
        names = [name for name in _IDENTITY if name in found or name in needed]
        rest = [i for i in range(len(self.table.header)) if i not in found.values()]
        lines = [names + [self.table.header[i] for i in rest]]
        for row in rows:
            # The importer would take 1,234 or 1.2E+15 for user 1. With a blank, it
            # goes on to the SIS ids.
            row[found["ID"]] = restored(row[found["ID"]]) or ""
            who = [inert(row[found[name]]) if name in found else "" for name in names]
            lines.append(who + [row[i] for i in rest])
        text = csv_text(lines)
        # The importer keeps a byte-order mark, and compares "LastName" exactly.
        marked = names[0] == "Student" and not text.isascii()
        return text.encode("utf-8-sig" if marked else "utf-8")

    def _advice(self) -> list[str]:
        others = self.table.header[: self.column] + self.table.header[self.column + 1 :]
        if not any(map(_ASSIGNMENT.fullmatch, others)):
            return []
        return [
            "Canvas imports every assignment in the file. If other grades have changed "
            "since the export, export again or delete their columns. Its preview "
            f"should show changes to {self.table.header[self.column]!r} only."
        ]


def _identity(header: list[str]) -> dict[str, int]:
    """Return where the columns are that say who a student is."""
    keys = [squeezed(cell) for cell in header]
    return {n: keys.index(squeezed(n)) for n in _IDENTITY if squeezed(n) in keys}


def _is_points(row: list[str]) -> bool:
    return any(caseless(cell) == "points possible" for cell in row)


def _choose(
    path: Path,
    header: list[str],
    points: list[str],
    rows: list[list[str]],
    title: str,
    column: str | None,
) -> int:
    """Return the one column that is meant, among those that Canvas lets be written."""
    taken = _identity(header).values()
    # "(read only)" is translated, but keeps its parentheses.
    writable = [
        i
        for i, name in enumerate(header)
        if name and i not in taken and not _TOTAL.search(name) and "(" not in points[i]
    ]
    parts = {i: m for i in writable if (m := _ASSIGNMENT.fullmatch(header[i]))}
    assignments = [i for i in writable if i in parts or points[i].strip()]
    titles = {i: _terms(parts[i][1] if i in parts else header[i]) for i in writable}
    wanted = title if column is None else column
    searches = [
        [i for i in writable if caseless(header[i]) == caseless(wanted)],
        [i for i in parts if parts[i][2] == column],
        [i for i in writable if titles[i] == _terms(wanted)],
        [i for i in assignments if re.search(rf"{_terms(wanted)}(?!\d)", titles[i])],
    ]
    if column is None and len(assignments) == 1:
        # It may be last week's, if this one was not published at the time of export.
        [only] = assignments
        ours, its = (set(re.findall(r"\d+", t)) for t in (_terms(title), titles[only]))
        graded = any(numeric(row[only]) is not None for row in rows)
        if not graded and (ours <= its or its <= ours):
            searches.append([only])
    found = next(filter(None, searches), [])
    if len(found) == 1:
        return found[0]
    if not assignments:
        raise BadInput(
            f"{path} has no assignment column. Create and publish the assignment in "
            "Canvas, and export the gradebook again."
        )
    raise BadInput(
        f"{path} has no single assignment column that fits {wanted!r}. Publish it and "
        "export again, or name one with --column (totals are read only):\n"
        + "\n".join(f"  {header[i]}" for i in assignments)
    )


def _terms(title: str) -> str:
    """Spell a title so that "hw1", "HW 01" and "Homework 1" are alike."""
    terms = (term for word in words(title) for term in re.findall(r"\d+|\D+", word))
    return f" {' '.join(t.lstrip('0') or '0' for t in terms)} ".replace(
        "homework", "hw"
    )
