"""The results folder: its record of the run, and each result as it comes."""

import contextlib
import json
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .. import __version__
from . import files
from .assignment import Assignment
from .errors import BadInput
from .results import FORMAT, Result
from .session import new_seed

_SAFE = re.compile(r"\w([\w .,@+'()-]*[\w)])?")
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


class Store:
    """A folder that ``mclib grade`` writes, and reads again on the next run."""

    def __init__(self, folder: Path, assignment: Assignment, seed: int | None) -> None:
        self.folder, self.notices = folder, list[str]()
        self.names: dict[str, str] = {}
        self.record = self._read(folder / "grading.json")
        ids = [item.id for item in assignment.items]
        title, items = (self.record.get(key) for key in ("assignment", "items"))
        if items and title != assignment.title and items != ids:
            raise BadInput(
                f"{folder} holds the results of another assignment, {title!r}. "
                "Choose a new folder."
            )
        earlier = self.record.get("seed")
        if self.record.get("format") == 1:
            self.record["format_1"] = {
                "version": self.record.get("version"),
                "seed": earlier,
                "grades": self.record.get("written", {}).get("grades.csv"),
            }
        # What the record held under format 1, and what migration.py keeps of each
        # student's result from then.
        self.format_1: dict[str, Any] = self.record.get("format_1", {})
        self.migrated: dict[str, Any] = self.format_1.get("students", {})
        if self.format_1:
            self.format_1["students"] = self.migrated
        # For each student, the grader's own points as of the last run that finished,
        # and the fingerprint of the work that earned them.
        self.published: dict[str, Any] = self.record.setdefault("published", {})
        if seed is None:
            seed = new_seed() if earlier is None else int(earlier)
        elif earlier not in (None, seed):
            self.notices.append(f"The seed was {earlier}, so everything is regraded.")
        self.seed = seed
        self.record |= {"format": FORMAT, "version": __version__, "seed": seed}
        self.record |= {"assignment": assignment.title, "items": ids}

    def begin(self, students: Iterable[str], **settings: Any) -> None:
        """Record the run, and give each student a name that any file system takes."""
        students = list(students)
        alike = Counter(student.casefold() for student in students)
        for student in students:
            safe = _SAFE.fullmatch(student) and not _RESERVED.fullmatch(student)
            if safe and len(student.encode()) <= 120 and alike[student.casefold()] == 1:
                self.names[student] = student
            else:
                start = re.sub(r"\W+", "_", student)[:25]
                self.names[student] = f"{start}-{files.digest(student)[:8]}"
        self.record |= settings
        self.save()

    def load(self, student: str) -> Result | None:
        """Return a stored result. One that is damaged is simply made again."""
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            return Result.loads(self._path(student).read_bytes())
        return None

    def keep(self, student: str, result: Result) -> None:
        """Store a result."""
        files.write(self._path(student), result.dumps())

    def absent(self, present: Iterable[str]) -> list[str]:
        """Name those who were graded on an earlier run, and are not ``present``."""
        stored = {path.stem for path in (self.folder / "results").glob("*.json")}
        return sorted(stored - {self.names[student] for student in present})

    def publish(self, name: str, data: bytes) -> None:
        """Write a table, but first set aside any copy that somebody has edited."""
        path, written = self.folder / name, self.record.setdefault("written", {})
        old = path.read_bytes() if path.is_file() else data
        if old != data and files.digest(old) != written.get(name):
            copy = files.write_numbered(path.with_stem(f"{path.stem}-edited"), old)
            self.notices.append(
                f"{name} had been edited, so that copy is kept as {copy.name}. Only "
                "changes to marks.csv carry over to a new run."
            )
        files.write(path, data)
        written[name] = files.digest(data)
        self.save()

    def save(self) -> None:
        """Write the record of the run."""
        text = json.dumps(self.record, indent=1)
        files.write(self.folder / "grading.json", text, durable=True)

    def _path(self, student: str) -> Path:
        return self.folder / "results" / f"{self.names[student]}.json"

    @staticmethod
    def _read(path: Path) -> dict[str, Any]:
        if not path.exists():
            return {}
        try:
            record = dict(json.loads(path.read_bytes()))
            stored, _ = record["format"], int(record["seed"])
        except (ValueError, KeyError, TypeError):
            raise BadInput(
                f"{path} is damaged. Delete it, and give --seed if you know it."
            ) from None
        if stored not in range(1, FORMAT + 1):
            raise BadInput(
                f"{path.parent} was written by version {record.get('version')}, and "
                f"this one ({__version__}) cannot read it. Upgrade."
            )
        return record
