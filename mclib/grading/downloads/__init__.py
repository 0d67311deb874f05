"""One submission per student, from the folder or zip that an instructor downloaded."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from ..errors import BadInput
from .archives import StudentZips, open_download
from .entries import CODE, Entry, is_clutter, list_file, list_folder, refusal, stem
from .labels import ClassList, Label, System
from .layout import is_course_download, label_class

# These are zips too, but never of a class.
_OFFICE = (".docx", ".xlsx", ".pptx", ".odt", ".ods")
_EXPECTED = "Give the folder or the zip that holds the students' files."


@dataclass(frozen=True)
class File:
    """One file that a student sent."""

    name: str  # the path within the download
    own_name: str  # the student's own path, without the course system's prefix
    modified: float  # a time or a rank, only for breaking ties
    load: Callable[[], bytes] = field(repr=False, compare=False)

    def read(self) -> bytes:
        """Return the contents, or raise BadInput about this file alone."""
        return self.load()


_Attempts = dict[tuple[datetime, bool], list[File]]  # by their age, newest first


@dataclass(frozen=True)
class Submission:
    """Everything that one student sent."""

    student: str  # unique, and the same in a later download
    name: str = ""
    id: str = ""
    system: System = "folder"
    late: bool | None = None  # of the newest attempt, where the download shows it
    submitted: datetime | None = None  # likewise
    attempts: tuple[tuple[File, ...], ...] = ()  # newest first
    problem: str = ""  # why there is nothing to grade, if that is known already
    is_group: bool = False  # True where the download itself shows it
    doubt: str = ""  # why the id may be somebody else's
    possible_ids: tuple[str, ...] = ()  # in doubt, a class list may pick one of these
    other_keys: tuple[str, ...] = ()  # what an earlier run may have had as `student`
    group: str = ""  # of a group's member: the `student` whose grade they share
    flags: tuple[str, ...] = ()  # what to check before this grade is given


@contextmanager
def read_download(
    path: Path, ignore: Collection[Path] = (), class_list: ClassList | None = None
) -> Iterator[list[Submission]]:
    """Yield the submissions in a folder, a zip or a single file, sorted by student.

    `ignore` holds files and folders that are not submissions. `class_list` settles
    names that can be read in more than one way. Files can be read, from any thread,
    until the block ends.
    """
    with _entries(path, ignore) as entries:
        students = defaultdict(list)
        for label, held in label_class(entries, class_list):
            students[label.student].append((label, held))
        if not students:
            raise BadInput(f"There are no submissions in {path}. {_EXPECTED}")
        zips = StudentZips()
        yield [_submission(students[student], zips) for student in sorted(students)]


@contextmanager
def one_student(path: Path, student: str) -> Iterator[Submission]:
    """Yield one submission made of everything under a folder."""
    with _entries(path, ()) as entries:
        held = [replace(entry, parts=(student, *entry.parts)) for entry in entries]
        yield _submission([(Label(student, ""), held)], StudentZips())


@contextmanager
def _entries(path: Path, ignore: Collection[Path]) -> Iterator[list[Entry]]:
    try:
        path.stat()
    except OSError as error:
        raise BadInput(f"Cannot find {path} ({error.strerror}). {_EXPECTED}") from None
    if path.is_dir():
        yield list_folder(path, ignore)
    elif not path.is_file() or path.suffix.lower() in _OFFICE:
        raise BadInput(f"{path} is not a zip or a folder. {_EXPECTED}")
    elif path.suffix.lower() in CODE:
        yield [list_file(path)]
    else:
        with closing(open_download(path)) as archive:
            yield archive.entries


def _submission(sent: list[tuple[Label, list[Entry]]], zips: StudentZips) -> Submission:
    """Gather one student's files and folders into attempts."""
    attempts: _Attempts = {}
    problems: list[str] = []
    sent = sorted(sent, key=lambda pair: (_age(pair[0]), pair[0].system), reverse=True)
    for label, held in sent:
        files = attempts.setdefault(_age(label), [])
        for entry in _own_files(label, held):
            try:
                found = _unpack(entry, zips, label.system)
            except BadInput as error:
                problems.append(str(error))
                found = [replace(entry, load=refusal(str(error)))]
            files += (
                File(e.name, "/".join(e.parts), _rank(label) or e.modified, e.load)
                for e in found
                if e.load
            )
    newest = sent[0][0]
    surest = min((label for label, _ in sent), key=lambda label: label.doubt)
    if newest.system == "brightspace":
        attempts = _with_additions(attempts)
    everything = [file for files in attempts.values() for file in files]
    if not everything:
        attempts = {}
        problems = [_nothing(newest)]
    gradable = any(file.own_name.lower().endswith(CODE) for file in everything)
    return Submission(
        student=newest.student,
        name=newest.name,
        id=newest.id,
        system=newest.system,
        late=newest.late,
        submitted=newest.submitted,
        attempts=tuple(
            tuple(sorted(files, key=lambda file: file.name))
            for files in attempts.values()
        ),
        problem="" if gradable else " ".join(sorted(problems)),
        is_group=newest.is_group,
        doubt=surest.doubt,
        possible_ids=surest.possible_ids,
        other_keys=tuple(
            sorted({key for label, _ in sent for key in label.other_keys})
        ),
    )


def _with_additions(attempts: _Attempts) -> _Attempts:
    """Move to the newest attempt each earlier file that has not been sent again.

    In Brightspace, a student who forgot a module or a write-up sends that alone.
    """

    def role(file: File) -> str:
        name = file.own_name.lower()
        return "notebook" if name.endswith(".ipynb") else name

    [(newest, latest), *earlier] = attempts.items()
    result = {newest: list(latest)}
    for age, files in earlier:
        sent_again = set(map(role, result[newest]))
        # A script replaces the notebook of the same name.
        scripts = {stem(f.own_name) for f in result[newest] if role(f).endswith(".py")}
        for file in files:
            as_script = role(file) == "notebook" and stem(file.own_name) in scripts
            is_replaced = as_script or role(file) in sent_again
            result.setdefault(age if is_replaced else newest, []).append(file)
    return result


def _rank(label: Label) -> float | None:
    """Return a number that grows with the time of sending, if the name gives one."""
    if label.system == "brightspace" and label.submitted:
        return (label.submitted - datetime.min).total_seconds()
    return label.upload


def _age(label: Label) -> tuple[datetime, bool]:
    # Late and punctual files meet when two downloads are unpacked into one folder.
    return label.submitted or datetime.min, bool(label.late)


def _own_files(label: Label, held: list[Entry]) -> list[Entry]:
    """Return the files under the names that the student gave them."""
    if label.receipt or is_clutter(label.own_name):
        return []
    top = (label.own_name,) if label.own_name else ()
    return [replace(e, parts=top + e.parts[1:] or e.parts) for e in held if e.load]


def _unpack(entry: Entry, zips: StudentZips, system: System) -> list[Entry]:
    if not entry.is_a(".zip"):
        return [entry]
    files = zips.files(entry)
    depth = len(entry.parts)
    within = [replace(e, parts=e.parts[depth:]) for e in files]
    if system == "folder" and is_course_download(within):
        raise BadInput(
            f"{entry.name} is the download of a whole class, not one student's work. "
            "To grade it, give that zip itself."
        )
    return files


def _nothing(label: Label) -> str:
    if label.receipt:
        return "There is a receipt but no file. Look at the attempt in Blackboard."
    return "No files were sent, or only hidden and system files. Ask for the work."
