"""What an assignment asks for, as its notebook's metadata records it."""

import dataclasses
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from .. import __version__
from ..exercises import book
from ..exercises.catalog import catalog
from . import files
from .authoring import OwnFile
from .errors import BadInput
from .student.cells import Cell, parse_notebook, read_cells
from .tables import as_thousands, numeric
from .text import decode
from .vetting import vet

FORMAT = 1
"""The version of the metadata. Every later release must still read it."""

COLUMNS = ("student", "total", "out_of", "status", "late", "submitted", "name", "id")
LAST_COLUMNS = ("file", "flags", "notes", "comments")


@dataclass(frozen=True)
class Item:
    """An exercise, or a written question if it has no signature."""

    id: str
    points: float
    signature: str = ""
    self_check: str = ""  # of an instructor's own exercise: all that students get

    @property
    def function(self) -> str:
        """The name of the function to write."""
        return self.signature.partition("(")[0]

    def earns(self, score: float) -> float:
        """Return the points for a score from 0 to 1."""
        return round(score * self.points, 4)


@dataclass(frozen=True)
class Assignment:
    """The items, and whatever else grading them takes."""

    title: str
    items: tuple[Item, ...]
    version: str = __version__
    own: OwnFile | None = None
    cells: tuple[Cell, ...] = ()  # as handed out
    notices: list[str] = field(default_factory=list)

    @property
    def exercises(self) -> list[Item]:
        """The items that the machine grades."""
        return [item for item in self.items if item.signature]

    @property
    def questions(self) -> list[Item]:
        """The items that a person marks."""
        return [item for item in self.items if not item.signature]

    @property
    def out_of(self) -> float:
        """The most points that can be earned."""
        return math.fsum(item.points for item in self.items)

    @property
    def trusted(self) -> bool:
        """False if a judge is code from a notebook, which anyone may have edited."""
        return bool(self.own) or not any(item.self_check for item in self.items)

    def judge(self, item: Item) -> dict[str, str]:
        """Say where an exercise is: in the book, in a file, or in the source alone."""
        source, filename = item.self_check, ""
        if source and self.own:
            source, filename = self.own.source, str(self.own.path)
        return {"exercise": item.id, "source": source, "filename": filename}

    def metadata(self, notebook: Path) -> dict[str, Any]:
        """Return what the notebook records."""
        return {
            "format": FORMAT,
            "version": self.version,
            "title": self.title,
            "items": [dataclasses.asdict(item) for item in self.items],
            "exercises_file": _relative(self.own.path, notebook) if self.own else "",
        }


def compose(requests: Sequence[str], title: str, own: OwnFile | None) -> Assignment:
    """Make an assignment from requests of the form ``ID`` or ``ID=POINTS``."""
    items, notices = [], list[str]()
    own_ids = [*own.exercises, *own.questions] if own else []
    # Only here, so that an id which a later book takes still grades.
    if own and (taken := [i for i in own_ids if i in book.tasks()]):
        raise BadInput(f"{own.path}: the id {taken[0]!r} is taken. Choose another.")
    for request in requests:
        name, has_points, worth = request.partition("=")
        points = _points(worth, name) if has_points else 1.0
        if own and name in own.exercises:
            check = own.self_check(name)
            notices += vet(own, name, check, fully=True)
            items.append(Item(name, points, own.exercises[name].signature, check))
        elif name in catalog():
            items.append(Item(name, points, catalog()[name].signature))
        elif name in book.tasks() or name in own_ids:
            items.append(Item(name, points))
        else:
            known = [*book.tasks(), *own_ids]
            near = "".join(
                f"Did you mean {n!r}? " for n in get_close_matches(name, known, 1)
            )
            raise BadInput(
                f"There is no exercise {name!r}. {near}'mclib list' shows the book's, "
                "and --exercises adds a file of your own."
            )
    names = [*COLUMNS, *LAST_COLUMNS, *(item.id.lower() for item in items)]
    functions = [item.function for item in items if item.function]
    if twice := [
        n for group in (names, functions) for n in group if group.count(n) > 1
    ]:
        raise BadInput(
            f"{twice[0]!r} comes twice, as a function or as a column of the grades."
        )
    if not any(item.points for item in items):
        raise BadInput("Give at least one exercise some points.")
    return Assignment(title, tuple(items), own=own, notices=notices)


def read_assignment(path: Path) -> Assignment:
    """Read an assignment as a student has it, without the instructor's own file."""
    return _read(path)[0]


def read_for_grading(path: Path, own_path: Path | None) -> Assignment:
    """Read an assignment together with the file that holds its own exercises."""
    assignment, recorded = _read(path)
    if not any(item.self_check for item in assignment.items):
        return assignment
    own_path = own_path or path.parent / recorded
    if not own_path.is_file():
        raise BadInput(
            f"{path} has exercises of your own, from {own_path}, which is not there. "
            "Name that file with --exercises."
        )
    own, items = OwnFile.load(own_path), []
    for item in assignment.items:
        if item.self_check:  # made afresh, so that a mended probe takes effect
            found = own.exercises.get(item.id)
            if not found or found.name != item.function:
                raise BadInput(
                    f"{own_path} no longer has the exercise {item.id!r} with the "
                    f"function {item.function}. Put it back, or name another file."
                )
            item = dataclasses.replace(item, self_check=own.self_check(item.id))
            assignment.notices.extend(vet(own, item.id, item.self_check, fully=False))
        items.append(item)
    return dataclasses.replace(assignment, items=tuple(items), own=own)


def recorded_in(data: bytes, name: str) -> dict[str, Any]:
    """Return the record that ``mclib assign`` left in a notebook, if there is one."""
    try:
        return dict(parse_notebook(decode(data).text, name)["metadata"]["mclib"])
    except (KeyError, TypeError, ValueError):
        return {}


def _read(path: Path) -> tuple[Assignment, str]:
    data = files.read(path)
    cells = tuple(read_cells(data, str(path)))
    if not (record := recorded_in(data, str(path))):
        raise BadInput(
            f"{path} is not an assignment. Give the notebook that 'mclib assign' wrote."
        )
    made = f"{path.name} was made with version {record.get('version')}"
    if record.get("format") != FORMAT:
        raise BadInput(f"{made}, which this one ({__version__}) cannot read. Upgrade.")
    try:
        items = tuple(
            Item(**item | {"points": _points(str(item["points"]), item["id"])})
            for item in record["items"]
        )
        assignment = Assignment(record["title"], items, record["version"], cells=cells)
        own_file = str(record["exercises_file"])
    except (KeyError, TypeError):
        raise BadInput(f"The metadata of {path} is damaged. Assign it again.") from None
    for item in assignment.exercises:
        if not (item.self_check or item.id in catalog()):
            raise BadInput(f"{made}, and {__version__} lacks its {item.id}. Upgrade.")
    if assignment.version != __version__:
        assignment.notices.append(
            f"{made}, but this is {__version__}. Their checks may differ."
        )
    return assignment, own_file


def _points(text: str, name: str) -> float:
    if as_thousands(text):
        raise BadInput(f"Write the points for {name} with no comma, not as {text!r}.")
    if (points := numeric(text)) is not None and 0 <= points <= 1e6:
        return points
    raise BadInput(f"The points for {name} must be a number from 0 up, not {text!r}.")


def _relative(own: Path, notebook: Path) -> str:
    """Name the file for the grader, without showing students a long path."""
    try:
        path = Path(os.path.relpath(own, notebook.parent))
    except ValueError:  # another drive
        return own.name
    return path.as_posix() if len(path.parts) <= 3 else own.name
