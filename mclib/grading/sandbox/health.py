"""Telling a failure of the machine from a failure of a student's code."""

import re
import shutil
import sys
import tempfile
from pathlib import Path

from .confinement import FILE_MB
from .watch import Limits

_NEARLY_FULL_BYTES = 2**18
_INTERPRETER_MB = 1000  # the address space that Python, NumPy and SciPy may take
_DISK_ERROR = re.compile(
    r"No space left on device|Disk quota exceeded|not enough space on the disk"
    r"|Input/output error|Too many open files in system"
)
# NumPy reports a short write with the second phrase, and gives no error number.
_WRITE_ERROR = re.compile(r"File too large|\d+ requested and \d+ written|OSError")


def full_disk(folder: Path) -> str:
    """Return a message if the folder's disk has next to no room, or else ""."""
    try:
        free = shutil.disk_usage(folder).free
    except OSError as error:
        return _cannot_write(error)
    return _short_of_space() if free < _NEARLY_FULL_BYTES else ""


def cannot_write(folder: Path) -> str:
    """Return a message if an answer's files may not fit in the folder, or else ""."""
    if (limit := _limit("RLIMIT_FSIZE")) < FILE_MB * 2**20:
        return (
            f"This system limits a file to {limit // 1024:,.0f} KB (ulimit -f), and "
            f"an answer may write {FILE_MB} MB. Raise that limit."
        )
    try:  # only a real write finds a quota, or a lack of inodes
        with tempfile.TemporaryFile(dir=folder) as file:
            file.write(bytes(_NEARLY_FULL_BYTES))
    except OSError as error:
        return _cannot_write(error)
    return full_disk(folder)


def machine_problem(folder: Path, limits: Limits, errors: str, stopped: bool) -> str:
    """Say how the machine may have made an answer fail, or return "".

    ``errors`` is the text of the answer's errors, and ``stopped`` says whether it
    crashed or timed out.
    """
    if problem := cannot_write(folder):
        return problem
    if found := _DISK_ERROR.search(errors):
        return f"The disk for temporary files reported an error: {found[0]}."
    has_room = shutil.disk_usage(folder).free >= FILE_MB * 2**20
    if not has_room and _WRITE_ERROR.search(errors):
        return _short_of_space()
    needed = (limits.megabytes + _INTERPRETER_MB) * 2**20
    if (stopped or "MemoryError" in errors) and _limit("RLIMIT_AS") < needed:
        return (
            "This system gives a process less memory (ulimit -v) than an answer may "
            "use. Raise that limit, or lower --memory."
        )
    if stopped and _limit("RLIMIT_CPU") < limits.seconds:
        return (
            "This system gives a process less time (ulimit -t) than an answer may "
            "use. Raise that limit, or lower --timeout."
        )
    return ""


def _short_of_space() -> str:
    return (
        "The disk for temporary files is full, or nearly so. Free some space, or set "
        "TMPDIR to a folder on another disk."
    )


def _cannot_write(error: OSError) -> str:
    return (
        f"A temporary file could not be written: {error.strerror}. Free some space, "
        "or set TMPDIR to a folder on another disk."
    )


def _limit(name: str) -> float:
    """Return a resource limit of this process, which its children inherit."""
    if sys.platform == "win32":
        return float("inf")
    import resource

    soft, _ = resource.getrlimit(getattr(resource, name))
    return float("inf") if soft == resource.RLIM_INFINITY else soft
