"""The files in a folder on disk, listed without reading them, and what is clutter."""

import os
import re
import stat
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from ..errors import BadInput
from ..files import MAX_FILE_BYTES

CODE = (".ipynb", ".py")
WORK = (*CODE, ".zip")

_CLUTTER = {
    *("__macosx", "thumbs.db", "desktop.ini", "icon\ufffd"),
    *("__pycache__", "venv", "site-packages", "node_modules"),
}
_ENVIRONMENT_MARKS = {"pyvenv.cfg", "conda-meta"}
_ENVIRONMENT_PARTS = _ENVIRONMENT_MARKS | {
    *("bin", "etc", "include", "lib", "lib64", "library", "man", "scripts", "share"),
    "cachedir.tag",
}
_JUNCTION = 0xA0000003  # Windows's link to a folder, which lstat calls a folder.
# The file may have been swapped for a link or a pipe since it was listed.
_CAUTIOUSLY = getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_NONBLOCK", 0)


@dataclass(frozen=True, slots=True)
class Entry:
    """A file, or a folder if there is nothing to load."""

    name: str  # the whole path within the download
    parts: tuple[str, ...]  # the path below the folder being looked at
    modified: float = 0.0
    load: Callable[[], bytes] | None = None

    @property
    def is_loose(self) -> bool:
        """Whether this is a file directly in the folder being looked at."""
        return self.load is not None and len(self.parts) == 1

    def is_a(self, *suffixes: str) -> bool:
        """Whether this is a file with one of the suffixes, in either case."""
        return self.load is not None and self.parts[-1].lower().endswith(suffixes)


def by_top(entries: Iterable[Entry]) -> dict[str, list[Entry]]:
    """Group entries by the first part of their path."""
    groups = defaultdict(list)
    for entry in entries:
        groups[entry.parts[0]].append(entry)
    return dict(groups)


def inside(entries: Iterable[Entry]) -> list[Entry]:
    """Return the entries as seen from within their top folder."""
    return [replace(e, parts=e.parts[1:]) for e in entries if len(e.parts) > 1]


def stem(name: str) -> str:
    """Return a file's name without its extension.

    Examples
    --------
    >>> stem("student.a.IPYNB"), stem("student.a.ipynb.zip")
    ('student.a', 'student.a')
    """
    return re.sub(r"(?i)(?<=.)(\.(ipynb|py|tar))?\.[^.]+$", "", name)


def split(path: str) -> tuple[str, ...]:
    """Split a path at either slash, into names that can be printed and compared."""
    # Python holds a byte that it could not decode as a surrogate, which UTF-8 refuses.
    path = re.sub("[\udc80-\udcff]", lambda m: f"%{ord(m[0]) & 0xFF:X}", path)
    path = re.sub("[\x00-\x1f\x7f\ud800-\udfff]", "\ufffd", path)
    parts = re.split(r"[/\\]", unicodedata.normalize("NFC", path))
    return tuple(part for part in parts if part not in ("", "."))


def is_clutter(name: str) -> bool:
    """Whether a file or folder of this name was left by a system or a tool."""
    name = name.lower()
    hidden = name.startswith(".") and not name.endswith(CODE)
    return hidden or name in _CLUTTER or name.startswith(("._", "~$"))


def tidy(entries: Collection[Entry]) -> list[Entry]:
    """Drop clutter, but keep the folder it was in: that may be a student's."""
    environments = {
        entry.parts[:depth]
        for entry in entries
        for depth, part in enumerate(entry.parts)
        if part in _ENVIRONMENT_MARKS
    }
    kept, emptied = [], set()
    for entry in entries:
        for depth, part in enumerate(entry.parts):
            # An environment can share a folder with work, after "python -m venv ."
            if is_clutter(part) or (
                part.lower() in _ENVIRONMENT_PARTS
                and entry.parts[:depth] in environments
            ):
                emptied.add(entry.parts[:depth])
                break
        else:
            if entry.parts not in environments:
                kept.append(entry)
    emptied |= {parts[:-1] for parts in emptied & environments}
    folders = sorted(emptied - environments - {()})
    return kept + [Entry("/".join(parts), parts) for parts in folders]


def refusal(message: str) -> Callable[[], bytes]:
    """Return the loader of a file that is known to be unusable."""

    def load() -> bytes:
        raise BadInput(message)

    return load


def too_large(name: str) -> str:
    """Say that a file passes the limit."""
    return (
        f"{name} is larger than {MAX_FILE_BYTES / 1e6:,.0f} MB, the limit for one "
        "file. Ask for a copy without its outputs or data."
    )


def not_a_file(name: str) -> str:
    """Say that a link or a special file is left alone."""
    return (
        f"{name} is a link or a special file, and those are never opened. "
        "Put the file itself in its place."
    )


def list_file(path: Path) -> Entry:
    """Return the entry of a file that was asked for by name, even through a link."""
    name = "_".join(split(path.name))
    load = partial(_read, path.resolve(), name)
    return Entry(name, (name,), path.stat().st_mtime, load)


def list_folder(root: Path, ignore: Collection[Path] = ()) -> list[Entry]:
    """List everything under a folder, except clutter and the paths to ignore."""
    root = root.resolve()
    ignored = {path.resolve() for path in ignore}
    holders = {parent for path in ignored for parent in path.parents}
    entries = []
    try:
        waiting = list(root.iterdir())
    except OSError as error:
        raise BadInput(_unreadable(str(root), error)) from None
    while waiting:
        path = waiting.pop()
        parts = split(str(path.relative_to(root)))
        if path in ignored or not parts or is_clutter(parts[-1]):
            continue
        name = "/".join(parts)
        try:
            status = path.lstat()
            junction = getattr(status, "st_reparse_tag", 0) == _JUNCTION
            if stat.S_ISREG(status.st_mode):
                load = partial(_read, path, name)
                entries.append(Entry(name, parts, status.st_mtime, load))
            elif junction or not stat.S_ISDIR(status.st_mode):
                entries.append(Entry(name, parts, load=refusal(not_a_file(name))))
            else:
                waiting.extend(path.iterdir())
                if path not in holders:
                    entries.append(Entry(name, parts))
        except OSError as error:
            entries.append(Entry(name, parts, load=refusal(_unreadable(name, error))))
    return tidy(entries)


def _read(path: Path, name: str) -> bytes:
    try:
        with open(path, "rb", opener=lambda p, f: os.open(p, f | _CAUTIOUSLY)) as file:
            status = os.fstat(file.fileno())
            if not stat.S_ISREG(status.st_mode):
                raise BadInput(not_a_file(name))
            if status.st_size > MAX_FILE_BYTES:
                raise BadInput(too_large(name))
            return file.read(status.st_size)
    except OSError as error:
        raise BadInput(_unreadable(name, error)) from None


def _unreadable(name: str, error: OSError) -> str:
    return (
        f"{name} cannot be read ({error.strerror}). "
        "Check that it is still there and that you may open it."
    )
