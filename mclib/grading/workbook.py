"""The chapters as notebooks for a student to work in."""

import os
from pathlib import Path

import nbformat

from ..exercises import book
from . import files
from .errors import BadInput

_PAGES = (
    *("bibliography.md", "data.md", "lecture-map.md"),
    *("notation.md", "scaling-up.md", "which-method.md"),
)
"""The pages that the chapters lead to."""


def write_chapters(folder: Path, *, solutions: bool) -> tuple[list[str], list[str]]:
    """Return the names of the chapters written, and of those already there."""
    if folder.exists() and not folder.is_dir():
        raise BadInput(f"{folder} is a file. Name a folder for the chapters.")
    written, kept = [], []
    for name, notebook in book.chapters().items():
        if os.path.lexists(folder / name):
            kept.append(name)
            continue
        if not solutions:
            book.drop_solutions(notebook)
        book.clear_outputs(notebook)
        files.write(folder / name, nbformat.writes(notebook) + "\n")  # type: ignore[no-untyped-call]
        written.append(name)
    for name in _PAGES:
        if not os.path.lexists(folder / name):
            files.write(folder / name, (book.FOLDER / name).read_bytes())
    return written, kept
