"""Reading a class list or a gradebook, whichever course system it came from."""

from pathlib import Path

from ..errors import BadInput
from ..tables import NoHeader, Table, read_table
from . import canvas, moodle
from .classlists import read_class_list
from .roster import Matching, Person, Roster
from .upload import Gradebook

__all__ = ["Gradebook", "Matching", "Person", "Roster", "read_gradebook", "read_roster"]


def read_gradebook(path: Path, *, title: str, column: str | None = None) -> Gradebook:
    """Read a Canvas gradebook export or a Moodle grading worksheet.

    In an export, grades go in the assignment that `column` names, or else in the one
    that `title` fits, or else in the only one, if that is empty and has no other
    number in its title.
    """
    book: Gradebook
    if (table := _system_table(path)) is None:
        raise BadInput(
            f"{path} is neither a Canvas gradebook export (Student, ID, SIS Login ID, "
            "...) nor a Moodle grading worksheet with participants in it (Identifier, "
            "Grade, ...). Download one of those, or give this file as a roster."
        )
    if canvas.is_header(table.header):
        book = canvas.Export(path, table, title, column)
    else:
        book = moodle.Worksheet(path, table)
        if column is not None:
            book.notices.append("--column was not used: a worksheet has one grade.")
    _require_students(path, book)
    return book


def read_roster(path: Path) -> Roster:
    """Read any class list, a gradebook included."""
    if (table := _system_table(path)) is None:
        roster = read_class_list(path)
    else:
        system = canvas if canvas.is_header(table.header) else moodle
        roster = system.read_roster(path, table)
    _require_students(path, roster)
    return roster


def _system_table(path: Path) -> Table | None:
    """Return the table in a file, if it is Canvas's or Moodle's."""
    try:
        table = read_table(path, lambda r: canvas.is_header(r) or moodle.is_header(r))
    except NoHeader:
        return None
    return (
        table if canvas.is_header(table.header) or moodle.is_worksheet(table) else None
    )


def _require_students(path: Path, roster: Roster) -> None:
    if not roster.entries:
        raise BadInput(
            f"{path} lists no students. Clear any filters and download it again."
        )
