"""The files in a zip, read in memory one at a time and never unpacked to disk."""

import calendar
import io
import re
import stat
import struct
import threading
import zlib
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from ..errors import BadInput
from ..files import MAX_FILE_BYTES
from .entries import Entry, not_a_file, split, tidy, too_large


@dataclass(frozen=True)
class Limits:
    """What a zip may hold, and what to do about one that holds more."""

    unpacked_bytes: int
    entries: int
    advice: str


DOWNLOAD = Limits(
    2_000_000_000, 100_000, "If you trust it, unpack it and give the folder."
)
STUDENT_ZIP = Limits(500_000_000, 30_000, "Ask for the notebook alone.")
MAX_STUDENT_ZIP_FILES = 1_000  # not counting clutter
MAX_DEPTH = 50

_INDEX_BYTES_PER_ENTRY = 300
_ENCRYPTED, _UTF8 = 0x1, 0x800
_DAMAGE = (
    *(BadZipFile, EOFError, OSError, OverflowError, RuntimeError, ValueError),
    *(struct.error, zlib.error),
)


class _Oversized(Exception):
    """A zip's index is too long to load."""


class _Source(io.BufferedReader):
    """A stream that can refuse a long read.

    ZipFile loads its whole index, in one read, before entries can be counted.
    """

    longest: int | None = None

    def read(self, size: int | None = -1, /) -> bytes:
        if self.longest is not None and (size or 0) > self.longest:
            raise _Oversized
        return super().read(size)


class Archive:
    """An open zip whose index has been checked. It closes the stream it is given."""

    def __init__(self, stream: Any, name: str, limits: Limits, prefix: str = ""):
        self._source = _Source(stream)
        self._lock = threading.Lock()
        try:
            self._zip = self._open(name, limits)
            self.entries = tidy(self._list(name, prefix))
        except BadInput:
            self.close()
            raise

    def close(self) -> None:
        """Release the file."""
        self._source.close()

    def _open(self, name: str, limits: Limits) -> ZipFile:
        crowded = f"{name} has too many entries: the limit is {limits.entries:,}."
        self._source.longest = limits.entries * _INDEX_BYTES_PER_ENTRY
        try:
            opened = ZipFile(self._source)
        except _Oversized:
            raise BadInput(f"{crowded} {limits.advice}") from None
        except _DAMAGE:
            raise BadInput(
                f"{name} is not a zip, or is damaged or incomplete. "
                "Get a new copy, or unpack it and use the files in its place."
            ) from None
        self._source.longest = None
        if len(opened.infolist()) > limits.entries:
            raise BadInput(f"{crowded} {limits.advice}")
        size = sum(member.file_size for member in opened.infolist())
        if size > limits.unpacked_bytes:
            raise BadInput(
                f"{name} unpacks to {size / 1e6:,.0f} MB, and the limit is "
                f"{limits.unpacked_bytes / 1e6:,.0f} MB. {limits.advice}"
            )
        return opened

    def _list(self, name: str, prefix: str) -> list[Entry]:
        entries = []
        copies = Counter[tuple[str, ...]]()
        for member in self._zip.infolist():
            path = _decoded_name(member)
            parts = split(path)
            if ".." in parts or re.match(r"[/\\]|[A-Za-z]:(?! )", path):
                raise BadInput(
                    f"{name} holds {path[:200]!r}, which escapes the zip's folder. "
                    "Do not unpack it; get a new copy."
                )
            if len(parts) > MAX_DEPTH:
                raise BadInput(
                    f"{name} has folders more than {MAX_DEPTH} deep. Get a new copy."
                )
            label = prefix + "/".join(parts)
            if path.endswith(("/", "\\")):
                entries.append(Entry(label, parts))
                continue
            # A path can be stored twice. Keep both, and let the later win a tie.
            copies[parts] += 1
            label += f" (copy {copies[parts]})" if copies[parts] > 1 else ""
            modified = _timestamp(member) + (copies[parts] - 1) / 1000
            load = partial(_read, self._zip, self._lock, member, label)
            entries.append(Entry(label, parts, modified, load))
        return [entry for entry in entries if entry.parts]


def open_download(path: Path) -> Archive:
    """Open the zip of a whole class."""
    try:
        return Archive(io.FileIO(path), str(path), DOWNLOAD)
    except OSError as error:
        raise BadInput(
            f"{path} cannot be opened ({error.strerror}). Check its permissions."
        ) from None


class StudentZips:
    """Opens students' own zips, and keeps only the latest in memory."""

    def __init__(self) -> None:
        self._open = lru_cache(maxsize=1)(self._load)

    def files(self, zipped: Entry) -> list[Entry]:
        """List the files in a zip as if it were a folder of the same name."""
        files = [
            replace(
                e, parts=zipped.parts + e.parts, load=partial(self._read, zipped, i)
            )
            for i, e in enumerate(self._open(zipped).entries)
            if e.load
        ]
        if not files:
            raise BadInput(f"{zipped.name} holds no files. Ask for a new copy.")
        if len(files) > MAX_STUDENT_ZIP_FILES:
            raise BadInput(
                f"{zipped.name} holds {len(files):,} files, and the limit is "
                f"{MAX_STUDENT_ZIP_FILES:,}. {STUDENT_ZIP.advice}"
            )
        return files

    @staticmethod
    def _load(zipped: Entry) -> Archive:
        assert zipped.load
        stream = io.BytesIO(zipped.load())
        return Archive(stream, zipped.name, STUDENT_ZIP, f"{zipped.name}/")

    def _read(self, zipped: Entry, index: int) -> bytes:
        entries = self._open(zipped).entries
        if index >= len(entries) or not (load := entries[index].load):
            raise BadInput(f"{zipped.name} changed while it was read. Run again.")
        return load()


def _read(opened: ZipFile, lock: threading.Lock, member: ZipInfo, name: str) -> bytes:
    if stat.S_IFMT(member.external_attr >> 16) == stat.S_IFLNK:
        raise BadInput(not_a_file(name))
    if member.file_size > MAX_FILE_BYTES:
        raise BadInput(too_large(name))
    if member.flag_bits & _ENCRYPTED:
        raise BadInput(f"{name} is encrypted. Ask for a copy with no password.")
    # ZipFile puts no bound on what the other methods unpack in one step.
    if member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
        raise BadInput(
            f"{name} is compressed by an unusual method. "
            "Unpack the zip and use the files in its place."
        )
    try:
        with lock, opened.open(member) as file:
            # Asking for a size bounds the memory, whatever the member really holds.
            return file.read(member.file_size + 1)
    except _DAMAGE:
        raise BadInput(f"{name} is damaged in the zip. Get a new copy.") from None


def _decoded_name(member: ZipInfo) -> str:
    if member.flag_bits & _UTF8:
        return member.orig_filename
    raw = member.orig_filename.encode("cp437")
    # Info-ZIP's Unicode path field: "up", a length, a version, raw's checksum, a name.
    mark = re.escape(struct.pack("<BI", 1, zlib.crc32(raw)))
    if field := re.search(b"up(..)" + mark, member.extra, re.DOTALL):
        raw = member.extra[
            field.end() : field.end(1) + struct.unpack("<H", field[1])[0]
        ]
    # macOS writes UTF-8 and does not say so.
    with suppress(UnicodeDecodeError):
        return raw.decode()
    return member.orig_filename


def _timestamp(member: ZipInfo) -> float:
    with suppress(ValueError):
        return float(calendar.timegm(member.date_time))
    return 0.0
