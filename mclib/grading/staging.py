"""Choosing, within limits, the files of a submission that grading may need."""

import json
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from .downloads import File, Submission
from .downloads.entries import CODE
from .errors import BadInput
from .files import digest
from .text import decode
from .wording import listed

MAX_CANDIDATES = 20
"""The most files of one attempt that are searched for answers."""

MAX_BESIDE_BYTES = 20_000_000
MAX_FILES = 100
"""The most bytes and files that are copied beside an answer, as modules and data."""

MODULES_AND_DATA = (
    *(".py", ".csv", ".tsv", ".dat", ".json", ".npy", ".npz", ".pkl", ".pickle"),
    *(".joblib", ".parquet", ".feather", ".mat", ".h5", ".hdf5", ".nc"),
)
"""The kinds of file that nobody writes an answer in words in."""

_MAYBE_CODE = (".txt", ".json", "")  # what browsers and editors rename them to
_DOCUMENTS = (".ipynb", ".pdf", ".doc", ".docx", ".odt", ".rtf", ".pptx", ".html")
_NUMBERED = re.compile(r"(-\d+| ?\(\d+\))(?=\.\w+$)")
_BY_STEM, _BY_NAME = 1, 2  # how surely some code names a file


class _AllButDocuments:
    def __contains__(self, suffix: object) -> bool:
        return suffix not in _DOCUMENTS


BESIDE = _AllButDocuments()
"""The suffixes of modules and data. A document is copied only if the code names it."""


@dataclass(frozen=True)
class Sent:
    """What one reading of a file showed."""

    file: File
    size: int
    fingerprint: str  # of its contents
    mentions: frozenset[str] = (
        frozenset()
    )  # of the assignment's functions and questions
    problem: str = ""  # why it cannot be read

    @property
    def path(self) -> PurePosixPath:
        """The student's own path for it."""
        return PurePosixPath(self.file.own_name)

    @property
    def suffix(self) -> str:
        """Its extension, in lower case."""
        return self.path.suffix.lower()


@dataclass
class Beside:
    """The files to put beside an answer, by their paths from its folder."""

    files: dict[str, bytes] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # what was left out, and why
    lacks_named_file: bool = False  # the code names a file that was left out


@dataclass
class Staged:
    """A submission's files: for each attempt, newest first, its code first."""

    attempts: list[list[Sent]] = field(default_factory=list)
    copies: dict[Sent, Path] = field(default_factory=dict)  # those to be searched
    key: str = ""  # a fingerprint of their names, order and contents

    @property
    def problems(self) -> list[str]:
        """Why some files cannot be read."""
        return [s.problem for files in self.attempts for s in files if s.problem]

    @property
    def work(self) -> str:
        """A fingerprint of the contents alone, which a new download does not change."""
        return digest(sorted(s.fingerprint for files in self.attempts for s in files))

    def find(self, attempt: int, name: str) -> Sent:
        """Return a file, given its path within the download."""
        return next(sent for sent in self.attempts[attempt] if sent.file.name == name)

    def other_files(self, attempt: int, name: str) -> str:
        """Fingerprint what was sent with a file or after it, or return "" if none."""
        since = (s for files in self.attempts[: attempt + 1] for s in files)
        others = sorted(s.fingerprint for s in since if s.file.name != name)
        return digest(others) if others else ""

    def candidates(self) -> list[list[tuple[str, str]]]:
        """List the files to search for the answers, and where their copies are."""
        return [
            [(s.file.name, str(self.copies[s])) for s in files if s in self.copies]
            for files in self.attempts
        ]

    def not_searched(self, attempt: int) -> list[Sent]:
        """Return the notebooks and scripts that the limit kept from the search."""
        files = self.attempts[attempt]
        if sum(sent in self.copies for sent in files) < MAX_CANDIDATES:
            return []
        code = (sent for sent in files if sent.suffix in CODE and not sent.problem)
        return [sent for sent in code if sent not in self.copies]

    def beside(self, attempt: int, name: str, given: str = "") -> Beside:
        """Choose the modules and data for a file, whose assignment has ``given`` code.

        The files that the code names come first, and then the smallest.
        """
        chosen = self.find(attempt, name)
        others = [s for s in self.attempts[attempt] if s is not chosen]
        if not others:
            return Beside()
        named = _named(f"{given}\n{decode(chosen.file.read()).text}", others)
        wanted = [s for s in others if s.suffix in BESIDE or s in named]
        home = chosen.path.parent
        near = [s for s in wanted if s.path.is_relative_to(home)]

        kept, too_much, room = list[Sent](), list[Sent](), MAX_BESIDE_BYTES
        for sent in sorted(near, key=lambda s: (-named.get(s, 0), s.size)):
            if sent.problem:
                continue
            if sent.size <= room and len(kept) < MAX_FILES:
                kept.append(sent)
                room -= sent.size
            else:
                too_much.append(sent)
        unreadable = [s for s in near if s.problem]
        has = {sent.path.name for sent in kept}
        far = [s for s in named if s not in near and s.path.name not in has]

        notes = [f"Left out: {sent.problem}" for sent in unreadable[:5]]
        if too_much:
            notes.append(
                f"Left out, since the limit on modules and data is {MAX_FILES} files "
                f"and {MAX_BESIDE_BYTES // 10**6} MB: {_names(too_much)}."
            )
        if far := [s for s in far if named[s] == _BY_NAME]:
            notes.append(
                "Left out, since only the graded file's folder is copied: "
                f"{_names(far)}."
            )
        copied = set(kept)
        found = {
            str(s.path.relative_to(home)): s.file.read() for s in near if s in copied
        }
        # Browsers and Canvas number a file that is sent again, as in "utils-1.py".
        found = {_NUMBERED.sub("", k): v for k, v in reversed(found.items())} | found
        lacks = any(sent in named for sent in (*too_much, *unreadable, *far))
        return Beside(found, notes, lacks)


def stage(
    submission: Submission, folder: Path, wanted: Collection[str] = (), only: str = ""
) -> Staged:
    """Read every file, and copy those that are the likeliest to hold the answers.

    Those name the most of the ``wanted`` functions and questions. Among equals,
    notebooks come before scripts, and then the newest. ``only`` names the one file to
    copy, in place of that rule.
    """
    staged = read_files(submission, wanted)
    for files in staged.attempts:
        likely = [s for s in files if s.suffix in CODE + _MAYBE_CODE and not s.problem]
        likely.sort(key=lambda s: (-len(s.mentions), s.suffix != ".ipynb"))
        if only:
            likely = [s for s in files if s.file.name == only and not s.problem]
        for sent in likely[:MAX_CANDIDATES]:
            staged.copies[sent] = folder / str(len(staged.copies))
            staged.copies[sent].write_bytes(sent.file.read())
    return staged


def read_files(submission: Submission, wanted: Collection[str] = ()) -> Staged:
    """Fingerprint every file, and copy none."""
    staged = Staged()
    for attempt in submission.attempts:
        files = [_read(file, wanted) for file in attempt]
        files.sort(
            key=lambda s: (s.suffix in CODE, s.file.modified, s.file.name), reverse=True
        )
        staged.attempts.append(files)
    prints = [[(s.file.name, s.fingerprint) for s in a] for a in staged.attempts]
    staged.key = digest(prints, submission.problem)
    return staged


def _read(file: File, wanted: Collection[str]) -> Sent:
    try:
        data = file.read()
    except BadInput as error:
        return Sent(file, 0, digest(file.own_name), problem=str(error))
    mentions: frozenset[str] = frozenset()
    if PurePosixPath(file.own_name).suffix.lower() in CODE + _MAYBE_CODE:
        text = data.replace(b"\0", b"")  # so that ASCII is found in UTF-16 too
        mentions = frozenset(word for word in wanted if word.encode() in text)
    return Sent(file, len(data), digest(data), mentions)


def _named(code: str, files: list[Sent]) -> dict[Sent, int]:
    """Find the files that some code names, or that the modules which it names do.

    A file is named for certain by its whole name, or by an import. Its stem alone is
    weaker evidence, as in ``f"{name}.csv"``.
    """
    named: dict[Sent, int] = {}
    todo = [code]
    while todo:
        text = todo.pop()
        words = set(re.findall(r"\w+", text.replace("\\n", " ")))
        imports = " ".join(re.findall(r"(?:import|from|%run) [\w .,]+", text))
        imported = set(re.findall(r"\w+", imports))
        for sent in files:
            name = _NUMBERED.sub("", sent.path.name)
            stem, is_module = PurePosixPath(name).stem, sent.suffix == ".py"
            package = sent.path.parent.name if stem == "__init__" else stem
            # A notebook may store a name that is not ASCII with escapes.
            spellings = {sent.path.name, name, json.dumps(name)[1:-1]}
            if any(s in text for s in spellings) or (is_module and package in imported):
                strength = _BY_NAME
            elif stem in words and not is_module and sent.suffix in BESIDE:
                strength = _BY_STEM
            else:
                continue
            if is_module and sent not in named and not sent.problem:
                todo.append(decode(sent.file.read()).text)
            named[sent] = max(strength, named.get(sent, 0))
    return named


def _names(files: Iterable[Sent]) -> str:
    return listed(sent.file.name for sent in files)
