"""Watching a running process for the limits that it must keep."""

import contextlib
import math
import os
import signal
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import psutil

from .confinement import FILE_MB

MAX_FILES = 1000
MAX_THREADS = 64

Breach = Literal["time", "memory", "files", "threads"]


@dataclass(frozen=True)
class Limits:
    """What one run may take: seconds, and megabytes beyond Python and its libraries."""

    seconds: float
    megabytes: float


class Watch:
    """Follows one process, and whatever it starts, from now on."""

    def __init__(self, pid: int, limits: Limits, scratch: Path, given: float) -> None:
        """``given`` counts the bytes in ``scratch`` that the process did not write."""
        self.pid, self.limits, self.scratch, self.given = pid, limits, scratch, given
        self.waited = 0.0
        self.start = self._clock()
        self.family: set[psutil.Process] = set()
        self.process: psutil.Process | None = None
        with contextlib.suppress(psutil.Error):  # it has finished already
            self.process = psutil.Process(pid)

    def breach(self, *, alone: bool) -> Breach | None:
        """Name a limit that has been passed. ``alone`` says that it cannot fork."""
        if self._clock() - self.start > self.limits.seconds:
            return "time"
        if self.written() > FILE_MB * 2**20:
            return "files"
        with contextlib.suppress(psutil.Error):
            if self.process:
                if not alone:
                    self.family.update(self.process.children(recursive=True))
                if self.process.num_threads() + len(self.family) > MAX_THREADS:
                    return "threads"
                # The allowance is for the interpreter, NumPy and SciPy.
                if (
                    self.process.memory_info().rss
                    > (self.limits.megabytes + 200) * 2**20
                ):
                    return "memory"
        return None

    def written(self) -> float:
        """Return the bytes that the process has added to its folder."""
        return bytes_in(self.scratch) - self.given

    def kill(self) -> None:
        """End the process, its group, and any descendant that was seen."""
        if sys.platform != "win32":
            with contextlib.suppress(OSError):
                os.killpg(self.pid, signal.SIGKILL)
        for process in (self.process, *self.family):
            with contextlib.suppress(psutil.Error):
                if process:
                    process.kill()

    def _clock(self) -> float:
        """Return the time, less any wait for a free core, where Linux reports that."""
        with contextlib.suppress(OSError, IndexError):
            schedule = Path(f"/proc/{self.pid}/schedstat").read_text()
            self.waited = int(schedule.split()[1]) / 1e9
        return time.monotonic() - self.waited


def bytes_in(scratch: Path) -> float:
    """Return a folder's size, or infinity if it has too many files to measure."""
    folders, files, size = [str(scratch)], 0, 0
    while folders:
        try:
            with os.scandir(folders.pop()) as entries:
                for entry in entries:
                    files += 1
                    size += entry.stat(follow_symlinks=False).st_size
                    if files > MAX_FILES:
                        return math.inf
                    if entry.is_dir(follow_symlinks=False):
                        folders.append(entry.path)
        except FileNotFoundError:
            continue
        except OSError:  # a folder that cannot be measured could hide anything
            return math.inf
    return size
