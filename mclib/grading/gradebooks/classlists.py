"""Class lists that come from anywhere: a registrar, Blackboard or a text editor."""

import re
from dataclasses import replace
from pathlib import Path

from ..tables import NoHeader, Table, read_table
from ..wording import counted
from .entries import Entry
from .identity import restored, squeezed, tidy
from .roster import Roster

# What a column holds, by its squeezed header.
_ROLES = {
    "first": "first(name)?|givennames?|forename|vorname|prenom|nombre",
    "last": "last(name)?|familyname|surname|nachname|nomdefamille|apellidos?",
    "name": "(student|full|display|sortable)?(names?|nom)|students?|vollstandigername",
    "login": "(student|sis)?(username|login)(s|id|name)?|users?|netid|uniqname"
    "|benutzername",
    "id": "(student|sisuser|user|canvas(user)?|participant)?ids?|identifier|sid|uid"
    "|(student|id)(number|no)|matrikel(nummer|nr)",
    "email": "(student)?e?mails?(address|adresse)?",
}


def read_class_list(path: Path) -> Roster:
    """Read a table with a header that names people, or else a student to a row."""
    for is_header in (_surely_header, _maybe_header):
        try:
            table = read_table(path, is_header)
        except NoHeader:
            continue
        return _roster(path, table, [_role(cell) for cell in table.header])
    table = read_table(path, bool)
    notice = (
        f"{path.name} has no header such as name, username, id or email, so every "
        f"row was read as a student, starting with {table.header[0]!r}."
    )
    whole = replace(
        table, rows=[table.header, *table.rows], notices=[*table.notices, notice]
    )
    return _roster(path, whole, [])


def rounded_ids(path: Path, entries: list[Entry]) -> list[str]:
    """Return a notice about the students whose ids a spreadsheet rounded, if any."""
    if not entries:
        return []
    return [
        f"{path.name}: a spreadsheet rounded the id of "
        f"{counted(len(entries), 'student')}, starting with {entries[0].label}, to a "
        "form like 1.23E+15. Those ids were not used. To match on them, use the file "
        "as it was downloaded."
    ]


def _role(cell: str) -> str:
    key = squeezed(re.sub(r"\(.*\)", "", cell))
    return next(
        (role for role, names in _ROLES.items() if re.fullmatch(names, key)), ""
    )


def _surely_header(row: list[str]) -> bool:
    return sum(bool(_role(cell)) for cell in row) > 1


def _maybe_header(row: list[str]) -> bool:
    # "Student, A" is a person whose name was split at its comma.
    if len(row) == 2 and row[0] in ("Student", "Last", "First"):
        return squeezed(row[1]) in ("section", "group", "grade")
    return any(map(_role, row))


def _roster(path: Path, table: Table, roles: list[str]) -> Roster:
    entries: dict[Entry, Entry] = {}
    rounded = []
    for index, row in enumerate(table.rows):
        cells = [tidy(cell) for cell in row]
        if roles and cells == [tidy(cell) for cell in table.header]:
            continue
        if roles and not any(table.header[1:]):  # one column, of "Last, First"
            cells = [", ".join(filter(None, cells))]
        pairs = zip(roles or _guessed(cells), cells, strict=False)
        held = [(role, cell) for role, cell in pairs if role and cell]
        entry = _entry(index, held)
        if any(role == "id" and restored(cell) is None for role, cell in held):
            rounded.append(entry)
        if squeezed(entry.name) or entry.handles():
            # One who is in two sections is listed twice. Namesakes are two people.
            entries.setdefault(
                replace(entry, row=0) if entry.handles() else entry, entry
            )
    return Roster(list(entries.values()), table.notices + rounded_ids(path, rounded))


def _guessed(cells: list[str]) -> list[str]:
    """Tell what the cells of a row hold, when there is no header to say."""

    def role(cell: str) -> str:
        if "@" in cell:
            return "email"
        if (id_ := restored(cell)) is None or id_.isdigit():
            return "id"
        alone = sum(map(bool, cells)) == 1
        username = re.fullmatch(r"[a-z0-9._-]+|[A-Za-z]*\d+", cell)
        return "login" if username and not alone else "part"

    return [role(cell) for cell in cells]


def _entry(index: int, held: list[tuple[str, str]]) -> Entry:
    def cells(*roles: str) -> list[str]:
        return [cell for wanted in roles for role, cell in held if role == wanted]

    # Beside a first name, a column called "Name" holds the last name or the whole.
    first, last, name = (
        " ".join(cells(role)[:1]) for role in ("first", "last", "name")
    )
    if first and (last or first not in name):
        name = f"{first} {last or name}".strip()
    id_, *other_ids = [restored(cell) or "" for cell in cells("id")] or [""]
    login, *other_logins = [restored(cell) or "" for cell in cells("login")] or [""]
    others = filter(None, (*cells("email"), *other_logins, *other_ids))
    name = name or last or ", ".join(cells("part")[:2])
    return Entry(index, name, id_, login, tuple(others))
