"""The chapters, whose tagged cells are the one source of each exercise's text."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).resolve().parents[1]
_SHIPPED = _PACKAGE / "_book"

FOLDER = _SHIPPED if _SHIPPED.is_dir() else _PACKAGE.parent / "chapters"
"""A wheel holds the chapters. In a checkout they are beside the package."""

ROLES = ("statement", "starter", "hint", "solution", "question", "answer")


@dataclass(frozen=True)
class Task:
    """An exercise or a written question, as the text of its cells by role."""

    cells: dict[str, str]
    chapter: str  # its title, such as "2. Monte Carlo integration"
    setup: str  # its first code cell


def chapters() -> dict[str, Any]:
    """Read every chapter, by file name."""
    import nbformat  # slow to import, and grading needs only the folder

    if not (paths := sorted(FOLDER.glob("[0-9]*.ipynb"))):
        raise FileNotFoundError(f"The chapters are not in {FOLDER}. Install again.")
    return {p.name: nbformat.reads(p.read_text("utf-8"), 4) for p in paths}  # type: ignore[no-untyped-call]


def role(cell: Any) -> str | None:
    """Return the part that a cell plays in an exercise or a question."""
    return next((tag for tag in cell.metadata.get("tags", []) if tag in ROLES), None)


def drop_solutions(notebook: Any) -> None:
    """Remove a chapter's solutions and model answers."""
    kept = (c for c in notebook.cells if role(c) not in ("solution", "answer"))
    notebook.cells = list(kept)


def clear_outputs(notebook: Any) -> None:
    """Make a notebook look as if it had never run."""
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.update(outputs=[], execution_count=None)


@cache
def tasks() -> dict[str, Task]:
    """Return the exercises and questions by id, in the order of the book."""
    found: dict[str, Task] = {}
    for notebook in chapters().values():
        title = notebook.cells[0].source.partition("\n")[0].lstrip("# ")
        setup = next(c.source for c in notebook.cells if c.cell_type == "code")
        for cell in notebook.cells:
            if part := role(cell):
                task = found.setdefault(cell.metadata.exercise, Task({}, title, setup))
                task.cells[part] = cell.source
    return found
