"""Keeping the key that a student already has in a results folder.

Marks are stored under that key. Version 0.2 derived it in another way for Brightspace's
students, and for the members of some Moodle groups.
"""

import contextlib
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from .downloads import Submission
from .errors import BadInput
from .tables import read_table, unsafe


def keys_in(folder: Path) -> set[str]:
    """Return the students in the tables of a results folder, if it has any."""
    keys: set[str] = set()
    for path in (folder / "grades.csv", folder / "marks.csv"):
        # A damaged marks.csv is reported when its marks are read.
        with contextlib.suppress(BadInput, OSError):
            table = read_table(path, lambda row: "student" in map(str.lower, row))
            column = [name.lower() for name in table.header].index("student")
            keys |= {unsafe(row[column]) for row in table.rows}
    return keys


def with_earlier_key(who: Submission, keys: Collection[str]) -> Submission:
    """Give a submission the key that it had, if it had exactly one."""
    found = [key for key in who.plain_keys if key in keys]
    if who.student in keys or len(found) != 1:
        return who
    return replace(who, student=found[0])
