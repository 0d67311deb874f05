"""Carrying a results folder of format 1 forward, before its results are replaced."""

import contextlib
import re
from collections.abc import Iterable
from pathlib import PurePosixPath

from .assignment import Assignment
from .downloads import Submission
from .errors import BadInput
from .files import digest
from .history import Cells, Key
from .results import Result
from .scores import earned_points
from .staging import read_files
from .store import Store
from .tables import numeric, read_table, unsafe
from .versions import TOTAL, format_1_versions

# How format 1 chose the files that it fingerprinted. These must never change.
_CODE = (".ipynb", ".py")
_COPIED = (*_CODE, ".txt", ".json", "", ".csv", ".tsv", ".dat", ".npy", ".npz")
_MAX_FILES = 100


def migrate(store: Store, assignment: Assignment, sent: Iterable[Submission]) -> None:
    """Record what the results of format 1 show, and the new ones will not.

    That is the points, to list those that move, and the versions that the marks were
    made under. A student who is not in this download is migrated when they return.
    """
    if not store.format_1:
        return
    grades = _last_grades(store)
    for submission in sent:
        student = submission.student
        if student in store.migrated or student in store.published:
            continue
        if (result := store.load(student)) and not result.work:
            same = _is_unchanged(store, assignment, submission, result)
            work = read_files(submission).work if same else ""
            versions = format_1_versions(assignment, result)
            record = {"work": work, "versions": versions, "notes": list(result.notes)}
            store.migrated[student] = record
            points = earned_points(assignment, result)
            store.published[student] = {"work": work, "points": points}
        elif (row := grades.get(student)) and row["file"]:
            # The results were deleted, which is the way to grade everyone afresh.
            exercises = (item.id for item in assignment.exercises if item.id in row)
            points = {name: _earned(row, name) for name in exercises}
            store.published[student] = {"work": "", "points": points}
    store.save()


def _is_unchanged(
    store: Store, assignment: Assignment, submission: Submission, result: Result
) -> bool:
    """Say whether these are the files that a result of format 1 was found from."""
    version, seed = store.format_1["version"], store.format_1["seed"]
    source = assignment.own.source if assignment.own else ""
    given = [(cell.label, cell.source, cell.is_code) for cell in assignment.cells]
    work = digest(_files_key(submission), given)
    judges = {
        item.id: digest(version, seed, item.id, item.self_check and source)
        for item in assignment.items
    }
    # If the instructor's own file has changed, a book exercise's key still tells.
    return result.key == digest(work, list(judges.items())) or any(
        outcome.key == digest(work, judges.get(name))
        for name, outcome in result.exercises.items()
    )


def _files_key(submission: Submission) -> str:
    prints, problems = [], []
    for attempt in submission.attempts:
        kinds = {f: PurePosixPath(f.own_name).suffix.lower() for f in attempt}
        files = [f for f in attempt if kinds[f] in _COPIED]
        files.sort(key=lambda f: (kinds[f] in _CODE, f.modified, f.name), reverse=True)
        copied = []
        for file in files[:_MAX_FILES]:
            try:
                copied.append(digest(file.name, file.read()))
            except BadInput as error:
                problems.append(str(error))
        prints.append([copied, [f.name for f in attempt]])
    return digest(prints, problems, submission.problem)


def _last_grades(store: Store) -> dict[str, Cells]:
    """Return the rows of the grades.csv that format 1 wrote, if it is still there."""
    path = store.folder / "grades.csv"
    with contextlib.suppress(OSError, BadInput):
        if digest(path.read_bytes()) == store.format_1["grades"]:
            table = read_table(path)
            rows = (zip(table.header, map(unsafe, r), strict=True) for r in table.rows)
            return {row["student"]: row for row in map(dict, rows)}
    return {}


def _set_by_hand(row: Cells, name: str) -> re.Match[str] | None:
    pattern = rf"(?<![\w-]){re.escape(name)}: set by hand, from (\d+(?:\.\d+)?)"
    return re.search(pattern, row["notes"])


def _earned(row: Cells, name: str) -> float | None:
    replaced = _set_by_hand(row, name)
    return numeric(replaced[1] if replaced else row[name])


def marks_in_grades(store: Store, assignment: Assignment) -> dict[Key, Cells]:
    """Return the marks and comments that the last run of format 1 read.

    It kept no history, so only its grades.csv shows them.
    """
    marks: dict[Key, Cells] = {}
    questions = {item.id for item in assignment.questions}
    ids = [item.id for item in assignment.items]
    for student, row in (_last_grades(store) if store.format_1 else {}).items():
        for name in (*ids, TOTAL):
            points = row.get(name, "")
            if name == TOTAL:  # with no file and a blank item, there is no sum
                by_hand = not row["file"] and not all(map(row.get, ids))
            else:  # the grader itself gives a written answer only a blank or 0
                by_hand = not row["file"] or (name in questions and points != "0")
            if points and (by_hand or _set_by_hand(row, name)):
                marks[student, name] = {"points": points}
        labels = "|".join(map(re.escape, ids))
        first, *rest = re.split(rf"(?:^| )({labels}): ", row["comments"])
        for name, comment in [(TOTAL, first), *zip(rest[::2], rest[1::2], strict=True)]:
            if comment:
                marks.setdefault((student, name), {})["comment"] = comment
    return marks
