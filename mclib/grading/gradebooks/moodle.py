"""Moodle's grading worksheet, read and filled in as Moodle's importer expects.

The headers are translated, but the columns come in one order: the identifier, the name
and other details, the status, the group if work is by groups, perhaps a marker, the
grade, its maximum or scale, perhaps a workflow state, whether the grade can be changed,
"Last modified (submission)", perhaps online text, "Last modified (grade)" and the
comments.
"""

import html
import re
from datetime import UTC, datetime
from pathlib import Path

from ..errors import BadInput
from ..tables import Table, csv_text, numeric, plain, printable
from ..wording import listed
from .entries import Entry
from .identity import caseless, squeezed, tidy
from .roster import Roster
from .upload import Gradebook, inert, skipped

# The importer finds its columns by their exact names.
_ENGLISH = {
    squeezed(name): name
    for name in ("Identifier", "Grade", "Last modified (grade)", "Feedback comments")
}
_PARTICIPANT = re.compile(r"[^\W\d][^\d@]*(\d+)")
_MODIFIED = re.compile(r"(\D+?)\s*[(\uff08](\D+)[)\uff09]")
_ENGLISH_DATE = re.compile(r"[A-Z][a-z]+day, \d+ [A-Z][a-z]+ \d{4}, \d+:\d\d( [AP]M)?")
_STATUS = re.compile("status|statut|estado|stato|etat|статус|ステータス|状态")
_LATE = re.compile(r"\b(late|zu spät|en retard|tarde|in ritardo|te laat)\b")
_GROUP = re.compile(
    "groups?|team|gruppe|groupe|grupo|gruppo|groep|grupp?a?|grupe|ryhma|skupina|группа"
    "|ομαδα|المجموعة|小组|群組|그룹|" + squeezed("グループ")
)
_NO_GROUP = re.compile(r"(?i)(not a member of any|member of more than one) group")
_DRAFT = re.compile(
    "draft|entwurf|brouillon|borrador|bozza|rascunho|concept|utkast|черновик|下書き|草稿"
)
_REOPENED = re.compile(
    "reopened|(erneut|wieder) geöffnet|rouvert|réouvert|reabierto|reaberto|riapert"
    "|heropend|возобновл|再オープン|重新開啟|重新开启"
)
_NO = re.compile("no|non|nein|nao|ne[eijm]?|nie|nu|ei|hayir|οχι|нет|いいえ|否")


def is_header(row: list[str]) -> bool:
    """Tell whether a row could be a worksheet's header, in any language."""
    return _is_english(row) or (len(row) >= 5 and max(_dates(row), default=0) >= 4)


def is_worksheet(table: Table) -> bool:
    """Tell whether the rows below such a header are like "Participant 123"."""
    at = _find(table, "identifier") or 0
    rows = [row for row in table.rows if _PARTICIPANT.fullmatch(tidy(row[at]))]
    if _is_english(table.header):
        return bool(rows)
    prefixes = {caseless(row[at]).rstrip("0123456789 ") for row in rows}
    date = max(_dates(table.header))
    return len(prefixes) == 1 and all(re.search(r"-\s*$|\d", r[date]) for r in rows)


def read_roster(path: Path, table: Table) -> Roster:
    """Return the students of a worksheet."""
    keys = [squeezed(cell) for cell in table.header]
    identifier = _find(table, "identifier") or 0
    status = next((i for i, key in enumerate(keys) if _STATUS.fullmatch(key)), None)
    name = _find(table, "fullname")
    if name is None and not _is_english(table.header) and status != 1:
        name = 1  # when marking is blind, the status comes second
    team = _group_column(table, status)
    entries, strays, ungrouped = [], [], []
    for index, raw in enumerate(table.rows):
        row = [tidy(cell) for cell in raw]
        who = "" if name is None else row[name]
        if not (participant := _PARTICIPANT.fullmatch(row[identifier])):
            strays.append(Entry(index, who or row[identifier]))
            continue
        addresses = (cell for cell in row if re.fullmatch(r"[^\s@]+@\S+", cell))
        others = (*row[2 : status or 0], *addresses)
        state = "" if status is None else row[status].casefold()
        group = "" if team is None or _NO_GROUP.match(row[team]) else row[team]
        entry = Entry(
            index,
            who,
            participant[1],
            others=others,
            late=_late(state),
            group=group,
            anonymous_name=row[identifier].removesuffix(participant[1]).strip(),
            flags=_flags(state),
        )
        entries.append(entry)
        if team is not None and not group:
            ungrouped.append(who or row[identifier])
    notices = table.notices + skipped(path, table, strays)
    if ungrouped:
        notices.append(
            "These are in no group, or in several, so they get no group's grade: "
            f"{listed(ungrouped)}."
        )
    return Roster(entries, notices, "moodle")


class Worksheet(Gradebook):
    """The worksheet of one assignment that is graded in points."""

    def __init__(self, path: Path, table: Table) -> None:
        roster = read_roster(path, table)
        rows = [table.rows[entry.row] for entry in roster.entries]
        grade, limit, self._open, self._modified, self._comment = _layout(
            path, table, rows
        )
        maximum = None if limit is None else _maximum(path, rows, limit)
        super().__init__(path, table, roster, grade, maximum)
        self._saved = datetime.fromtimestamp(path.stat().st_mtime, UTC)
        if maximum is None:
            self.notices.append(f"{path.name} has no maximum grade: nothing is scaled.")
        if self._comment is None:
            self.notices.append(
                f"{path.name} has no column for comments, so it gets grades only. To "
                "have one, turn on Feedback comments in the assignment's settings."
            )
        locked = [e.label for e in self.entries if self._refusal(table.rows[e.row])]
        if locked:
            self.notices.append(
                f"Moodle will take no grade for: {listed(locked)}. Unlock the grades, "
                "or clear their overrides, and download the worksheet again."
            )

    def _refusal(self, row: list[str]) -> str:
        locked = self._open is not None and _NO.fullmatch(squeezed(row[self._open]))
        return "Locked or overridden in Moodle, and left as they were" if locked else ""

    def _write(self, row: list[str], grade: float, comment: str) -> str:
        # The importer skips a grade that is out of range. Every language takes a point.
        row[self.column] = plain(min(max(grade, 0), self.maximum or max(grade, 0)))
        loss = ""
        if comment.strip() and self._comment is not None:
            lines = html.escape(printable(comment), quote=False).splitlines()
            old, row[self._comment] = row[self._comment], "<br>".join(lines)
            if old.strip() not in ("", row[self._comment]):
                loss = "Comments that were already there are replaced"
        # It also skips a grade that changed after this date, or whose date it cannot
        # parse. The file's own time keeps the guard against undoing a later change.
        if self._modified is not None:
            date = tidy(row[self._modified])
            if date not in ("", "-") and not _ENGLISH_DATE.fullmatch(date):
                row[self._modified] = self._saved.isoformat(timespec="seconds")
        return loss

    def _file(self, rows: list[list[str]]) -> bytes:
        header = self.table.header
        if english := _is_english(header):
            header = [_ENGLISH.get(squeezed(name), name) for name in header]
        identifier = _find(self.table, "identifier") or 0
        for row in rows:
            row[identifier] = tidy(row[identifier])
            # In English, the importer reads 7,5 as 7.
            grade = row[self.column]
            if english and "," in grade and (value := numeric(grade)) is not None:
                row[self.column] = plain(value, 5)
            if self._comment is not None:
                row[self._comment] = _inert_html(row[self._comment])
        lines = [header, *([inert(cell) for cell in row] for row in rows)]
        if self._modified is None:  # the importer refuses a file without it
            lines = [
                [*header, "Last modified (grade)"],
                *([*r, "-"] for r in lines[1:]),
            ]
        return csv_text(lines).encode("utf-8-sig")

    def _advice(self) -> list[str]:
        return [
            "Upload the worksheet as UTF-8 with commas. Moodle skips a grade that was "
            "changed there since the download, unless you allow it on the upload form."
        ]


def _find(table: Table, key: str) -> int | None:
    return next((i for i, x in enumerate(table.header) if squeezed(x) == key), None)


def _is_english(header: list[str]) -> bool:
    return {"identifier", "grade"} <= set(map(squeezed, header))


def _dates(header: list[str]) -> dict[int, str]:
    """Return the headers of the form "Last modified (what)", less the last word."""
    return {
        i: m[1] for i, name in enumerate(header) if (m := _MODIFIED.fullmatch(name))
    }


def _group_column(table: Table, status: int | None) -> int | None:
    """Find the column of groups, which follows the status unless it was moved."""
    keys = [squeezed(cell) for cell in table.header]
    found = [i for i, key in enumerate(keys) if _GROUP.fullmatch(key)]
    return next((i for i in found if i > (status or 0)), next(iter(found), None))


def _flags(status: str) -> tuple[str, ...]:
    if _DRAFT.search(status):
        return ("Moodle has this work as a draft, which was not submitted.",)
    if _REOPENED.search(status):
        return ("Moodle has this attempt as reopened, and not yet submitted again.",)
    return ()


def _late(status: str) -> bool | None:
    if _LATE.search(status):
        return True
    return False if status.startswith("submitted") else None


def _layout(
    path: Path, table: Table, rows: list[list[str]]
) -> tuple[int, int | None, int | None, int | None, int | None]:
    """Find the grade, its maximum or scale, its lock, its date and its comment."""
    if _is_english(table.header):
        grade = _find(table, "grade") or 0
        limit = _find(table, "maximumgrade") or _find(table, "scale")
        lock, date = (
            _find(table, "gradecanbechanged"),
            _find(table, "lastmodifiedgrade"),
        )
        return grade, limit, lock, date, _find(table, "feedbackcomments")

    dates = _dates(table.header)
    date = max(dates)
    lock = min(i for i in dates if dates[i] == dates[date]) - 1
    for limit in (lock - 1, lock - 2):
        if limit > 1 and all(numeric(r[limit]) or "\n" in r[limit] for r in rows):
            comment = date + 1 if any(table.header[date + 1 : date + 2]) else None
            return limit - 1, limit, lock, date, comment
    raise BadInput(
        f"{path} looks like a Moodle worksheet, but its grade and maximum grade were "
        "not found. Set the assignment's grade type to Point, download the worksheet "
        "again, and leave its columns as they are."
    )


def _maximum(path: Path, rows: list[list[str]], at: int) -> float | None:
    cells = sorted({row[at].strip() for row in rows} - {""})
    values = {numeric(cell) for cell in cells}
    if values == {None} and len(cells) == 1:
        raise BadInput(
            f"{path} has a scale ({tidy(cells[0])!r}) where a maximum grade should be, "
            "and points cannot be put on a scale. Set the assignment's grade type to "
            "Point and download the worksheet again, or use this file only as a roster."
        )
    if len(values) > 1 or None in values:
        raise BadInput(
            f"{path} has maximum grades that differ: {listed(cells)}. Download the "
            "worksheet of one assignment again."
        )
    return next(iter(values), None)


def _inert_html(comment: str) -> str:
    """Keep a comment from being a formula, with nothing added that Moodle shows."""
    if inert(comment) == comment:
        return comment
    return f"&#{ord(comment[0])};{comment[1:]}"
