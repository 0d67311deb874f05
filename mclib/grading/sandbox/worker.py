"""The near end of a server: handing it a task, and seeing that the task ends."""

import contextlib
import json
import math
import os
import queue
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Literal

from .confinement import FILE_MB
from .health import full_disk
from .watch import Breach, Limits, Watch, bytes_in

Mode = Literal["fork", "reuse", "once"]

_POLL = 0.05
# Ctrl-C is for the grader alone, which then ends its workers. A console may send it to
# every process, and an answer that it interrupted would look as if it had crashed.
_START = """\
import signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
if sys.argv[1] not in sys.path:
    sys.path.insert(0, sys.argv[1])
from mclib.grading.sandbox.server import serve
serve(*sys.argv[2:])
"""
# Anything else in the instructor's environment may be a password.
_INHERITED = """PATH HOME USERPROFILE APPDATA SYSTEMROOT TEMP TMP LANG LD_LIBRARY_PATH
PYTHONHOME PYTHONPATH PYTHONUSERBASE PYTHONNOUSERSITE PYTHONDONTWRITEBYTECODE"""
_THREADS = "OPENBLAS_NUM OMP_NUM MKL_NUM NUMBA_NUM VECLIB_MAXIMUM"


class Fault(RuntimeError):
    """The grader itself failed, which must never count against a student."""


class Stopped(BaseException):
    """The batch was interrupted."""


@dataclass
class Observed:
    """What some tasks' folders showed while they ran, since each is then removed."""

    tasks: int = 0
    disk_problem: str = ""
    reached_file_limit: bool = False


def fault_in(folder: Path, ending: int | Breach) -> str:
    """Say why a task failed."""
    if isinstance(ending, str):
        return f"It passed its limit on {ending}."
    with contextlib.suppress(OSError):
        return (folder / "fault").read_text("utf-8")
    return f"Its process ended with the code {ending}."


class Worker:
    """Runs the tasks of one module, one at a time, in processes other than this one.

    Each task is a function of a folder. ``mode`` gives it a fork of a server that has
    made its imports, that server itself, or a server that is used only once.
    """

    def __init__(self, module: str, mode: Mode, stop: threading.Event) -> None:
        self.module, self.mode, self.stop = module, mode, stop
        self.server: subprocess.Popen[bytes] | None = None
        self.observed = Observed()  # the caller replaces it, to start afresh

    def start(self) -> subprocess.Popen[bytes]:
        """Start the server, unless it is running."""
        if self.server is not None and self.server.poll() is None:
            return self.server
        self.close()
        environment = {k: os.environ[k] for k in _INHERITED.split() if k in os.environ}
        environment |= {f"{name}_THREADS": "1" for name in _THREADS.split()}
        environment |= {"PYTHONHASHSEED": "0", "PYTHONBREAKPOINT": "0"}
        # Or the C library hands back each large array's pages, and faults them in anew.
        environment |= {f"MALLOC_{k}_THRESHOLD_": str(2**24) for k in ("MMAP", "TRIM")}
        self.errors = tempfile.TemporaryFile()  # noqa: SIM115
        home = str(Path(__file__).parents[3])
        self.server = subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-Xutf8",
                "-c",
                _START,
                home,
                self.module,
                self.mode,
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self.errors,
            env=environment,
            # These keep Ctrl-C from the server, on POSIX systems and on Windows.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.replies: queue.SimpleQueue[int | None] = queue.SimpleQueue()
        arguments = self.server.stdout, self.replies
        threading.Thread(target=_relay, args=arguments, daemon=True).start()
        return self.server

    def run(
        self,
        task: str,
        folder: Path,
        limits: Limits,
        *,
        alone: bool = True,
        deadline: float = math.inf,
    ) -> int | Breach:
        """Return the task's exit code, or the limit for which it was killed."""
        server, scratch = self.start(), folder / "scratch"
        given = bytes_in(scratch)
        given = given if math.isfinite(given) else 0
        watch = Watch(self._submit(server, task, folder), limits, scratch, given)
        ending: int | Breach | None = None
        try:
            while ending is None:
                ending = self._exit_code(server)
                if problem := full_disk(folder):
                    self.observed.disk_problem = problem
                if ending is None:
                    late = time.monotonic() > deadline
                    ending = "time" if late else watch.breach(alone=alone)
            self.observed.tasks += 1
            self.observed.reached_file_limit |= watch.written() >= FILE_MB * 2**20
            return ending
        finally:
            if self.mode != "reuse" or not isinstance(ending, int):
                watch.kill()
            if not isinstance(ending, int):
                self._recover()
            if self.mode == "once":
                self.close()

    def close(self) -> None:
        """End the server."""
        if self.server is not None:
            self.server.kill()
            self.server.wait()
            with contextlib.suppress(OSError):
                if self.server.stdin:
                    self.server.stdin.close()
            self.errors.close()
            self.server = None

    def _submit(self, server: subprocess.Popen[bytes], task: str, folder: Path) -> int:
        """Send a task, and return the id of the process that runs it."""
        with contextlib.suppress(OSError):  # a dead server is reported below
            if server.stdin:
                server.stdin.write(json.dumps([task, str(folder)]).encode() + b"\n")
                server.stdin.flush()
        for _ in range(int(600 / _POLL)):
            if self.stop.is_set():
                raise Stopped
            with contextlib.suppress(queue.Empty):
                if (pid := self.replies.get(timeout=_POLL)) is not None:
                    return pid
                break
        self.errors.seek(0)
        said = self.errors.read().decode(errors="replace")[-1000:]
        self.close()
        raise Fault(f"A grading process could not start. {said}".strip())

    def _exit_code(self, server: subprocess.Popen[bytes]) -> int | None:
        """Wait a moment for the task to end."""
        if self.stop.is_set():
            raise Stopped
        if self.mode != "once":
            try:
                if (code := self.replies.get(timeout=_POLL)) is not None:
                    return code
            except queue.Empty:
                return None
            self.replies.put(None)  # the server itself has gone
        try:
            return server.wait(_POLL)
        except subprocess.TimeoutExpired:
            return None

    def _recover(self) -> None:
        """Get ready for the next task, after one that was killed."""
        with contextlib.suppress(queue.Empty):
            if self.mode == "fork" and self.replies.get(timeout=10) is not None:
                return
        self.close()


def _relay(pipe: IO[bytes], replies: queue.SimpleQueue[int | None]) -> None:
    with pipe, contextlib.suppress(ValueError, OSError):
        for line in pipe:
            replies.put(int(line))
    replies.put(None)
