"""The ``version`` column of marks.csv, which ties a mark to the work that it is for."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .assignment import Assignment, Item
from .files import digest
from .results import Result

TOTAL = "total"
PATTERN = re.compile(r"v[0-9a-f]{6}([0-9a-f]{6})?(-[0-9a-f]{4})?")
"""An answer's fingerprint, the submission's, and for a total that of the sum.

Format 1 lacks the second.
"""

_LENGTH = 6


@dataclass(frozen=True)
class Version:
    """The work that a mark for one item is about.

    A mark is out of date only if both fingerprints have changed. So it is not made so
    by a grader that reads the same files differently, nor by a change to another
    answer in the same file.
    """

    answer: str  # of this item's answer, and of the files that came with it
    submission: str  # of all the student's files
    format_1: frozenset[str] = frozenset()  # what format 1 called the same work

    def __str__(self) -> str:
        return f"v{self.answer[:_LENGTH]}{self.submission[:_LENGTH]}"

    def matches(self, stored: str) -> bool:
        """Say whether a version from marks.csv, less its sum, is of this work."""
        answer, submission = stored[1 : 1 + _LENGTH], stored[1 + _LENGTH :]
        if not submission:
            return answer in self.format_1
        return (
            answer == self.answer[:_LENGTH] or submission == self.submission[:_LENGTH]
        )


def versions(
    assignment: Assignment, result: Result, migrated: Mapping[str, Any] | None
) -> dict[str, Version]:
    """Return the version of each item, and of the total.

    ``migrated`` is what ``migration.py`` recorded of this student's format 1 result.
    """
    answers = {item.id: _answer(item, result) for item in assignment.items}
    answers[TOTAL] = digest(answers)
    as_format_1 = format_1_versions(assignment, result)
    # With no file to grade, the notes name the files sent and what is wrong with them.
    is_unchanged = migrated and (
        migrated["work"] == result.work
        or (not result.file and migrated["notes"] == list(result.notes))
    )
    found = {}
    for name, answer in answers.items():
        same = {as_format_1[name]}
        if migrated and is_unchanged:
            same.add(migrated["versions"].get(name, ""))
        elif migrated and (result.other_files or not _is_shown(name, result)):
            same.clear()  # the change may be in what format 1 did not fingerprint
        found[name] = Version(answer, digest(result.work), frozenset(same))
    return found


def format_1_versions(assignment: Assignment, result: Result) -> dict[str, str]:
    """Return the versions of format 1, which fingerprint only the text shown."""
    shown = {item.id: digest(_shown(item.id, result)) for item in assignment.items}
    shown[TOTAL] = digest(list(shown.values()))
    return {name: fingerprint[:_LENGTH] for name, fingerprint in shown.items()}


def _shown(name: str, result: Result) -> str | None:
    if name in result.exercises:
        return result.exercises[name].code
    return result.answers.get(name, "")


def _is_shown(name: str, result: Result) -> bool:
    """Say whether the instructor saw the work without opening the student's file."""
    names = [*result.exercises, *result.answers] if name == TOTAL else [name]
    return bool(result.file) and all(_shown(n, result) for n in names)


def _answer(item: Item, result: Result) -> str:
    shown = _shown(item.id, result)
    # What was not found, or is cut short or only linked to, may be anywhere.
    if not shown or re.search(r"!\[|<img|\[The rest is in", shown):
        return digest(result.work)
    outcome = result.exercises.get(item.id)
    return digest(shown, outcome and outcome.score, result.other_files)
