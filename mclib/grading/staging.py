"""Copying the files of a submission that grading may need."""

import re
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from .downloads import File, Submission
from .downloads.entries import CODE
from .errors import BadInput
from .files import digest

MAX_CANDIDATES = 20
"""The most files of one student's that are searched for answers."""

MAX_BESIDE_BYTES = 20_000_000
"""The most that is copied to a student's folder, of their own modules and data."""

_MAYBE_CODE = (".txt", ".json", "")  # what browsers and editors rename them to
MODULES_AND_DATA = (".py", ".csv", ".tsv", ".dat", ".json", ".npy", ".npz")
BESIDE = (*MODULES_AND_DATA, ".txt")  # which may be data or prose
MAX_FILES = 100
_NUMBERED = re.compile(r"(-\d+| ?\(\d+\))(?=\.\w+$)")


@dataclass
class Staged:
    """For each attempt, newest first, the files that were copied and where to."""

    attempts: list[list[tuple[File, Path]]] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    key: str = ""  # a fingerprint of their names, order and contents

    def candidates(self, only: str = "") -> list[list[tuple[str, str]]]:
        """List the files that may hold the answers."""

        def fits(file: File) -> bool:
            return file.name == only if only else _suffix(file) in CODE + _MAYBE_CODE

        return [
            [(f.name, str(path)) for f, path in files if fits(f)][:MAX_CANDIDATES]
            for files in self.attempts
        ]

    def beside(self, attempt: int, name: str) -> dict[str, bytes]:
        """Return the modules and data near a file, by their paths from its folder."""
        chosen = next(f for f, _ in self.attempts[attempt] if f.name == name)
        home, found, size = PurePosixPath(chosen.own_name).parent, {}, 0
        for file, path in self.attempts[attempt]:
            own = PurePosixPath(file.own_name)
            if file != chosen and _suffix(file) in BESIDE and own.is_relative_to(home):
                if (size := size + path.stat().st_size) > MAX_BESIDE_BYTES:
                    break
                found[str(own.relative_to(home))] = path.read_bytes()
        # Browsers and Canvas number a file that is sent again, as in "utils-1.py".
        return {_NUMBERED.sub("", k): v for k, v in reversed(found.items())} | found


def stage(submission: Submission, folder: Path) -> Staged:
    """Copy notebooks, scripts and small data files, code first and newest first."""
    staged, prints = Staged(), list[object]()
    for attempt in submission.attempts:
        files = [f for f in attempt if _suffix(f) in CODE + _MAYBE_CODE + BESIDE]
        files.sort(key=lambda f: (_suffix(f) in CODE, f.modified, f.name), reverse=True)
        staged.attempts.append([])
        copied = list[str]()
        for file in files[:MAX_FILES]:
            try:
                data = file.read()
            except BadInput as error:
                staged.problems.append(str(error))
                continue
            path = folder / f"{len(staged.attempts)}-{len(copied)}"
            path.write_bytes(data)
            staged.attempts[-1].append((file, path))
            copied.append(digest(file.name, data))
        prints.append([copied, [f.name for f in attempt]])
    staged.key = digest(prints, staged.problems, submission.problem)
    return staged


def _suffix(file: File) -> str:
    return PurePosixPath(file.own_name).suffix.lower()
