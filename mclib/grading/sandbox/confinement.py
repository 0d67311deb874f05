"""What a process gives up before it runs a student's code."""

import contextlib
import ctypes
import math
import os
import signal
import site
import struct
import sys
import sysconfig
from collections.abc import Collection
from pathlib import Path
from typing import Any

import psutil

from . import landlock, seccomp

FILE_MB = 64
"""The most that a student's code may write, to one file or to its whole folder."""

GUARDS = {
    "files": "read and write any file that you can, other submissions included",
    "calls": "use the network, start or stop other programs, and change the "
    "permissions of your files or, before Linux 6.2, empty them",
}
"""Each guard, and what a student's code can do without it."""

_SYSTEM = """/lib /lib64 /usr/lib /usr/lib64 /usr/local/lib /usr/share/zoneinfo
/nix/store /etc/ld.so.cache /etc/localtime /dev/urandom /dev/zero /proc/self
/proc/cpuinfo /proc/meminfo /proc/stat /sys/devices/system/cpu"""
_ACCIDENTS = frozenset(
    """subprocess.Popen os.system os.fork os.forkpty os.exec os.spawn os.posix_spawn
    os.startfile os.kill os.killpg _winapi.CreateProcess socket.connect socket.sendto
    socket.bind socket.getaddrinfo""".split()  # noqa: SIM905
)
# From linux/prctl.h and linux/capability.h.
_SET_DEATH_SIGNAL, _NO_NEW_PRIVILEGES = 1, 38
_CAPABILITIES_V3, _READ_ANY_FILE = 0x20080522, 1 << 2


def die_with_parent() -> None:
    """On Linux, be killed when the thread that started this process ends."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            landlock.call("prctl", _SET_DEATH_SIGNAL, int(signal.SIGKILL), 0, 0, 0)


def limit(megabytes: float, seconds: float | None = None) -> None:
    """Ask the kernel to enforce what the parent otherwise only watches for."""
    if sys.platform == "win32":
        return
    import resource

    limits = {resource.RLIMIT_CORE: 0, resource.RLIMIT_FSIZE: FILE_MB * 2**20}
    if sys.platform == "linux":  # macOS does not enforce this one
        held = psutil.Process().memory_info().vms
        limits[resource.RLIMIT_AS] = held + int(megabytes * 2**20)
    if seconds is not None:
        limits[resource.RLIMIT_CPU] = math.ceil(2 * seconds) + 10
        limits[resource.RLIMIT_NOFILE] = 64
    for kind, value in limits.items():
        with contextlib.suppress(ValueError):  # it is lower already
            resource.setrlimit(kind, (value, value))


def confine(
    scratch: Path, secrets: Collection[Path], wanted: Collection[str]
) -> set[str]:
    """Raise as many of the ``wanted`` guards as this system has, and name those."""
    raised = set()
    if sys.platform == "linux" and wanted:
        with contextlib.suppress(OSError):
            landlock.call("prctl", _NO_NEW_PRIVILEGES, 1, 0, 0, 0)
            _drop_capabilities()
        with contextlib.suppress(OSError):
            seccomp.prepare()  # while its library can still be read
        if "files" in wanted:
            with contextlib.suppress(OSError):
                landlock.restrict(scratch, _libraries(), secrets)
                raised.add("files")
        if "calls" in wanted:
            with contextlib.suppress(OSError):
                seccomp.restrict()
                raised.add("calls")
    if "calls" not in raised:
        sys.addaudithook(_refuse)
    return raised


def try_guards(folder: Path) -> None:
    """As a worker's task, report which guards this system has."""
    with open(folder / "guards", "w") as reply:
        reply.write(" ".join(confine(folder / "scratch", (), GUARDS)))


def _libraries() -> set[Path]:
    """Return what Python needs to read, and no folder of the instructor's own."""
    names = ("stdlib", "platstdlib", "purelib", "platlib")
    paths: list[str | Path] = [
        *_SYSTEM.split(),
        *map(sysconfig.get_path, names),
        *site.getsitepackages(),
        site.getusersitepackages(),
        Path(sys.prefix, "lib"),
        Path(sys.base_prefix, "lib"),
        Path(sys.modules["numpy"].__path__[0]).parent,
        Path(__file__).parents[2],
    ]
    return set(map(Path, paths))


def _drop_capabilities() -> None:
    """Leave root only its right to read, which Landlock narrows in any case."""
    header, held = struct.pack("=Ii", _CAPABILITIES_V3, 0), (ctypes.c_uint32 * 6)()
    landlock.call("capget", header, ctypes.addressof(held))
    kept = held[0] & _READ_ANY_FILE
    landlock.call("capset", header, struct.pack("=6I", kept, kept, 0, 0, 0, 0))


def _refuse(event: str, arguments: tuple[Any, ...]) -> None:
    """Stop an accident, such as a call to pip. Determined code can get around this."""
    if event == "open" and arguments[2] & os.O_TRUNC:
        if arguments[2] & (os.O_WRONLY | os.O_RDWR) not in (os.O_WRONLY, os.O_RDWR):
            raise PermissionError("O_TRUNC needs a mode that writes, in grading")
    elif event == "os.truncate" and not isinstance(arguments[0], int):
        raise PermissionError("os.truncate of a path is not permitted in grading")
    elif event in _ACCIDENTS:
        raise PermissionError(f"{event} is not permitted in grading")
