"""Reading the files that a command names, and writing files whole or not at all."""

import hashlib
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


def write(path: Path, data: bytes | str) -> None:
    """Replace a file in one step, unless it has these contents already."""
    if isinstance(data, str):
        data = data.encode(errors="replace")
    if path.is_file() and path.read_bytes() == data:
        return
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(data)
        draft.replace(path)
    except OSError as error:
        if draft.is_file():
            draft.unlink()
        raise BadInput(
            f"Cannot write {path}: {error.strerror}. If another program has it open, "
            "close it and run the command again."
        ) from None


def digest(*parts: object) -> str:
    """Fingerprint some bytes and JSON values."""
    total = hashlib.sha256()
    for part in parts:
        data = part if isinstance(part, bytes) else json.dumps(part).encode()
        total.update(hashlib.sha256(data).digest())
    return total.hexdigest()[:32]
