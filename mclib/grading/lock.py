"""Keeping a second run out of a results folder that is in use."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from . import files
from .errors import BadInput

_HELD = (errno.EACCES, errno.EAGAIN)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a folder for this run, or refuse if another run holds it.

    The lock is the operating system's, so it ends with the process, however that
    ends. The empty file that it is taken on stays, and means nothing by itself.
    """
    if folder.exists() and not folder.is_dir():
        raise BadInput(f"{folder} is a file. Name a folder for the results.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / ".lock").open("ab")
    except OSError as error:
        raise files.write_error(folder, error) from None
    with file:
        try:
            _lock(file.fileno())
        except OSError as error:
            # Any other error means a file system with no locks, which is still usable.
            if error.errno in _HELD:
                raise BadInput(
                    f"Another run of mclib grade is using {folder}. Wait for it to "
                    "finish, or stop it, and run the command again."
                ) from None
        yield


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
