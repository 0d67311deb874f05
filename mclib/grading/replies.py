"""The files through which a student's process reports to the grader.

They are opened before the process is confined, since it cannot reach them afterward.
"""

import dataclasses
import errno
import hashlib
import io
import json
import os
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from json import dumps
from pathlib import Path
from typing import Any

from numpy import savez

from ..exercises.attempt import Attempt

CANNOT_WRITE = 74
"""The exit code when a reply cannot be written, as on a full disk."""

INTERRUPTED = 130
"""The exit code after Ctrl-C."""

READY = "ready"
"""What a process writes once it is confined, before any student's code runs."""

PROBING = "probing"
"""The start of the name of a stage in which the answer itself is called."""

CHECKING = "checking"
"""The start of the name of a stage in which a notebook's own check runs."""

AT_THE_END = "at the end of the file"

MAX_VERSIONS = 12
"""The most versions of one answer that are judged from one run of a notebook."""

_STAGE_BYTES = 2000


def message_file(folder: Path, number: int) -> Path:
    """Return the file that says how one version of an answer fared."""
    return folder / f"{number}-message"


def arrays_file(folder: Path, number: int) -> Path:
    """Return the file of what one version of an answer returned."""
    return folder / f"{number}-arrays"


class Replies:
    """Reports the stage that a run has reached, and up to ``room`` versions."""

    def __init__(self, folder: Path, room: int) -> None:
        def create(path: Path) -> io.FileIO:
            return io.FileIO(path, "w")

        self._stage, self._ending = create(folder / "stage"), create(folder / "ending")
        self._files = [
            (create(message_file(folder, i)), create(arrays_file(folder, i)))
            for i in range(room)
        ]
        self._sent: set[bytes] = set()
        self._seconds: dict[str, float] = defaultdict(float)
        self._since = time.monotonic()
        self.stage = self._slowest = ""

    @property
    def sent(self) -> int:
        """How many different versions have been sent."""
        return len(self._sent)

    def enter(self, stage: str) -> None:
        """Record a new stage, so that the grader knows what hung or crashed."""
        now, seconds = time.monotonic(), self._seconds
        if self.stage:
            seconds[self.stage] += now - self._since
        if not self.stage.startswith(PROBING):
            self._slowest = max(self._slowest, self.stage, key=seconds.__getitem__)
        self.stage, self._since = stage, now
        record = {
            "stage": stage,
            "since": now - seconds[stage],
            "slowest": self._slowest,
            "slowest_seconds": seconds[self._slowest],
        }
        with _own_write():
            self._stage.seek(0)
            _write(self._stage, dumps(record).ljust(_STAGE_BYTES).encode())

    def send(self, tried: Attempt, notes: list[str], place: str = "") -> None:
        """Send what a version did, unless an earlier one did just the same."""
        said = {} if tried.failure is None else dataclasses.asdict(tried.failure)
        savez(arrays := io.BytesIO(), **tried.outputs)  # type: ignore[arg-type]
        key = b""
        if len(self._files) > 1:  # most runs have one version, and nothing to compare
            key = hashlib.sha256(arrays.getbuffer()).digest() + dumps(said).encode()
        if key in self._sent:
            return
        said |= {"flags": tried.flags, "notes": [*notes, *tried.notes], "place": place}
        message, data = self._files[self.sent]
        self._sent.add(key)
        with _own_write():
            _write(data, arrays.getbuffer())
            _write(message, dumps(said).encode())

    def finish(self, **facts: bool | str) -> None:
        """Record that the run is complete, with anything else that it found."""
        with _own_write():
            _write(self._ending, dumps(facts).encode())


def read_start(path: Path) -> str:
    """Read the start of a file that a student's process could write to."""
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        return file.read(100_000).decode(errors="replace")


def read_record(path: Path) -> dict[str, Any] | None:
    """Read a JSON object that a student's process could have spoiled."""
    try:
        record = json.loads(read_start(path))
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) else None


def _write(file: io.FileIO, data: bytes | memoryview) -> None:
    rest = memoryview(data)
    while rest:
        rest = rest[file.write(rest) :]


@contextmanager
def _own_write() -> Iterator[None]:
    """End the process if a write fails, so that no student's code takes the blame."""
    try:
        yield
    except OSError as error:
        closed_by_student = error.errno == errno.EBADF
        os._exit(1 if closed_by_student else CANNOT_WRITE)
