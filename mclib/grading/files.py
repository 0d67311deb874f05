"""Reading the files that a command names, and writing files whole or not at all."""

import contextlib
import errno
import hashlib
import itertools
import json
import os
from pathlib import Path

from .errors import BadInput

MAX_FILE_BYTES = 50_000_000


def read(path: Path) -> bytes:
    """Return a file's contents."""
    if not path.is_file():
        what = "is a folder" if path.is_dir() else "does not exist"
        raise BadInput(f"{path} {what}. Give the name of a file.")
    if path.stat().st_size > MAX_FILE_BYTES:
        raise BadInput(f"{path} is over the limit of {MAX_FILE_BYTES // 10**6} MB.")
    return path.read_bytes()


def write(path: Path, data: bytes | str, *, durable: bool = False) -> None:
    """Replace a file in one step, unless it has these contents already.

    A ``durable`` file is on the disk before it replaces the old one, so that a power
    failure cannot lose both.
    """
    if isinstance(data, str):
        data = data.encode(errors="replace")
    if path.is_file() and path.read_bytes() == data:
        return
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            file.write(data)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise write_error(path, error) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_numbered(path: Path, data: bytes) -> Path:
    """Write NAME-1.csv, or NAME-2.csv and so on, never over other contents."""
    copies = (path.with_stem(f"{path.stem}-{i}") for i in itertools.count(1))
    copy = next(c for c in copies if not c.exists() or c.read_bytes() == data)
    write(copy, data, durable=True)
    return copy


def write_error(path: Path, error: OSError) -> BadInput:
    """Return the error for a failed write, with advice that fits its cause."""
    advice = "If another program has it open, close it"
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        advice = "Free some space on that disk"
    elif error.errno == errno.EFBIG:
        advice = "Raise the limit on the size of a file (ulimit -f)"
    return BadInput(
        f"Cannot write {path}: {error.strerror}. {advice} and run the command again."
    )


def digest(*parts: object) -> str:
    """Fingerprint some bytes and JSON values."""
    total = hashlib.sha256()
    for part in parts:
        data = part if isinstance(part, bytes) else json.dumps(part).encode()
        total.update(hashlib.sha256(data).digest())
    return total.hexdigest()[:32]
