"""Keeping the key that a student already has in a results folder.

Marks are stored under that key. A class list can change how a Canvas name is read, and
version 0.2 has other keys for Brightspace's students and for some groups and members.
"""

import contextlib
from collections import Counter
from collections.abc import Set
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


def with_earlier_keys(sent: list[Submission], keys: Set[str]) -> list[Submission]:
    """Give each submission the key that it had, if exactly one can only be its own."""
    claims = Counter(key for who in sent for key in {who.student, *who.other_keys})

    def keyed(who: Submission) -> Submission:
        found = [key for key in who.other_keys if key in keys]
        if who.student in keys or len(found) != 1 or claims[found[0]] > 1:
            return who
        return replace(who, student=found[0])

    return [keyed(who) for who in sent]
