"""The one file that the instructor edits: marks, overrides and comments."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

from . import files, versions
from .assignment import Assignment
from .errors import BadInput
from .gradebooks.identity import unpadded
from .history import Cells, Change, Key
from .tables import (
    NoHeader,
    as_thousands,
    csv_bytes,
    number,
    numeric,
    plain,
    printable,
    read_table,
    unsafe,
)
from .wording import listed

TOTAL = versions.TOTAL
COLUMNS = ("student", "item", "points", "out_of", "comment", "work", "version")
_NEEDED = {"student", "item", "points"}
_SHOWN = 2000  # characters of an answer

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
        self,
        path: Path,
        assignment: Assignment,
        students: Collection[str],
        former: Collection[str] = (),
    ) -> None:
        """Read the file. ``former`` holds the students of earlier runs."""
        self.path, self.notices = path, list[str]()
        self.out_of = {item.id: item.points for item in assignment.items}
        self.out_of[TOTAL] = assignment.out_of
        self.first = [item.id for item in assignment.questions]
        self.columns = list(COLUMNS)
        self.rows: dict[Key, Row] = {}
        self.strays: list[tuple[Key, Row]] = []  # of no student or item in this run
        self.seen = path.read_bytes() if path.is_file() else b""
        # A spreadsheet that was emptied may still save a byte order mark and commas.
        if self.seen.strip(b'\xef\xbb\xbf\xff\xfe\0 \t\r\n,;"'):
            self._read(students, former)

    def mark(
        self,
        student: str,
        item: str,
        work: str,
        version: versions.Version | None,
        earned: float | None,
    ) -> Mark:
        """Return an entry, and show in its row the ``work`` that it is about.

        With no ``version``, the row keeps the one that it has.
        """
        row = self.rows.setdefault((student, item), {})
        points, stale = number(row.get("points", "")), False
        if version:
            stored, _, stored_sum = row.get("version", "").strip().partition("-")
            # A total is tied to the sum that it replaces, from its first reading.
            is_total = item == TOTAL and points is not None
            new_sum = files.digest(earned)[:4] if is_total else ""
            if points is not None and stored:
                stale = not version.matches(stored) or stored_sum not in ("", new_sum)
            if not stale:
                row["version"] = f"{version}-{new_sum}" if is_total else str(version)
        if len(work) > _SHOWN:
            work = f"{work[:_SHOWN]} [The rest is in summary.html.]"
        row |= {"student": student, "item": item, "work": work}
        row["out_of"] = plain(self.out_of[item])
        return Mark(points, row.get("comment", "").strip(), stale)

    def entered(self) -> dict[Key, tuple[Cells, Cells]]:
        """Return what was typed in each row, and the cells that say what it was for."""
        entered: dict[Key, tuple[Cells, Cells]] = {}
        for key, row in (*self.strays, *self.rows.items()):
            typed = {c: text.strip() for c, text in row.items() if _is_typed(c)}
            if (points := numeric(typed.get("points", ""))) is not None:
                typed["points"] = plain(points)
            if typed := {c: printable(text) for c, text in typed.items() if text}:
                context = {c: row.get(c, "") for c in ("version", "out_of")}
                entered[key] = typed, context
        return entered

    def save(self) -> None:
        """Write the rows, unless the file has been saved since it was read."""
        data = self._table(self.rows, self.strays, self.columns)
        if self.path.is_file() and self.path.read_bytes() != self.seen:
            self.notices.append("marks.csv was saved just now. Run again to use it.")
        else:
            files.write(self.path.resolve(), data, durable=True)  # it may be a link

    def with_restored(self, losses: Iterable[Change]) -> bytes:
        """Return the file as it would be with some cells put back."""
        rows = {key: dict(row) for key, row in self.rows.items()}
        strays = [(key, dict(row)) for key, row in self.strays]
        columns, every = list(self.columns), dict(strays) | rows
        for loss in losses:
            key = loss.entry.student, loss.entry.item
            if key not in every:
                every[key] = {"student": key[0], "item": key[1]}
                strays.append((key, every[key]))
            every[key][loss.column] = loss.entry.typed[loss.column]
            if loss.column == "points":
                every[key] |= {
                    c: text for c, text in loss.entry.context.items() if text
                }
            if loss.column not in columns:
                columns.append(loss.column)
        return self._table(rows, strays, columns)

    def _table(
        self, rows: dict[Key, Row], strays: list[tuple[Key, Row]], columns: list[str]
    ) -> bytes:
        """Return the rows as a file, with the written questions first."""
        order = list(dict.fromkeys([*self.first, *self.out_of]))
        keys = sorted(rows, key=lambda k: (order.index(k[1]), k[0].casefold(), k))
        every = [*(rows[key] for key in keys), *(row for _, row in strays)]
        cells = ([_cell(row, column) for column in columns] for row in every)
        return csv_bytes([columns, *cells])

    def _read(self, students: Collection[str], former: Collection[str]) -> None:
        try:
            table = read_table(
                self.path,
                lambda row: {c.lower() for c in row} >= _NEEDED,
                maybe_sorted=True,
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
        names = {s: s for s in (*former, *students)}
        padded = _by_unpadded(former) | _by_unpadded(students)
        items, present = {i.lower(): i for i in self.out_of}, set(students)
        lost, absent = list[str](), dict[str, None]()
        for line, cells in zip(table.lines, table.rows, strict=True):
            row = dict(zip(header, map(unsafe, cells), strict=True))
            typed = any(row.get(c, "").strip() for c in self.columns if _is_typed(c))
            name, item = row["student"], items.get(row["item"].strip().lower())
            student = names.get(name) or padded.get(unpadded(name))
            if not typed:
                continue
            if student and item and student in present:
                self._enter(student, item, row, f"{self.path}, row {line}")
                continue
            self.strays.append(((student or name, item or row["item"].strip()), row))
            if student and item:
                absent[student] = None
            else:
                lost.append(f"row {line} ({name}, {row['item']})")
        if absent:
            self.notices.append(
                "These students are not in this download. Their marks are kept at the "
                f"end of marks.csv, and count again when they are: {listed(absent)}."
            )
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
        found = [
            k for k in row if k != "student" and versions.PATTERN.fullmatch(row[k])
        ]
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


def _by_unpadded(students: Collection[str]) -> dict[str, str]:
    """Index students as a spreadsheet may save them: it turns 00123 into 123."""
    alike = Counter(map(unpadded, students))
    return {key: s for s in students if alike[key := unpadded(s)] == 1}


def _is_typed(column: str) -> bool:
    return column in ("points", "comment") or column not in COLUMNS


def _cell(row: Row, column: str) -> str | float:
    text = row.get(column, "")
    value = numeric(text) if column in ("points", "out_of") else None
    return text if value is None else value
