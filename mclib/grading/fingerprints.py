"""Fingerprints of the code that decides a grade, so that a change to it regrades."""

import ast
import re
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy
import scipy

from ..exercises.catalog import catalog
from ..exercises.model import Exercise
from ..exercises.own import exercises_in
from .assignment import Assignment
from .files import MAX_FILE_BYTES, digest

_PACKAGE = Path(__file__).resolve().parents[1]
_PATH = re.compile(r"[\w ./-]{1,200}")


def judge_fingerprints(assignment: Assignment) -> dict[str, str]:
    """Fingerprint what judges each exercise, by the exercise's id.

    That is the file that defines it, what that file uses, the versions of Python,
    NumPy and SciPy, and all of ``mclib`` but the files of other exercises. The whole
    library counts because both judges and answers call it.
    """
    homes = _exercise_files()
    exercise_files = set().union(*homes.values())
    package = {p for kind in ("*.py", "*.csv") for p in _PACKAGE.rglob(kind)}
    versions = sys.version_info[:2], numpy.__version__, scipy.__version__
    shared = digest(versions, _contents(package - exercise_files))
    own = ""
    if assignment.own:
        used = _used_by(assignment.own.path.resolve(), assignment.own.source)
        # An instructor's exercise may be built on one of the book's.
        words = set(re.findall(r"[\w-]+", assignment.own.source))
        borrowed = {path for name in words & homes.keys() for path in homes[name]}
        borrowed |= {path for path in exercise_files if path.stem in words}
        used |= _with_those_named(borrowed, exercise_files)
        own = digest(assignment.own.source, _contents(used))
    fingerprints = {}
    for item in assignment.exercises:
        if item.self_check:
            fingerprints[item.id] = digest(shared, own)
        else:
            used = _with_those_named(homes.get(item.id, set()), exercise_files)
            fingerprints[item.id] = digest(shared, _contents(used))
    return fingerprints


def _contents(paths: set[Path]) -> list[str]:
    """Fingerprint each file, wherever it is and whatever its line endings."""
    readable = (path for path in paths if path.is_file())
    return sorted(digest(p.read_bytes().replace(b"\r\n", b"\n")) for p in readable)


def _exercise_files() -> dict[str, set[Path]]:
    """Return the files of the modules that hold each of the book's exercises."""
    book, homes = catalog(), dict[str, set[Path]]()
    for name, module in list(sys.modules.items()):
        if name.startswith(f"{_PACKAGE.name}.exercises.") and module.__file__:
            for exercise in exercises_in(vars(module), Exercise).values():
                if exercise.id in book:
                    path = Path(module.__file__).resolve()
                    homes.setdefault(exercise.id, set()).add(path)
    return homes


def _with_those_named(start: set[Path], modules: set[Path]) -> set[Path]:
    """Add the ``modules`` that these name, and so may import, directly or not."""
    found, todo = set(start), list(start)
    while todo:
        words = set(re.findall(r"\w+", todo.pop().read_text("utf-8")))
        named = {path for path in modules - found if path.stem in words}
        found |= named
        todo += named
    return found


def _used_by(path: Path, source: str) -> set[Path]:
    """Return the modules that an instructor's file imports, and the data it names.

    Those that they use in turn count too. Installed libraries do not.
    """
    found: set[Path] = set()
    todo: list[tuple[Path, str | bytes]] = [(path, source)]
    while todo:
        file, text = todo.pop()
        try:
            tree = ast.parse(text)
        except (SyntaxError, ValueError):  # it cannot be imported either
            continue
        for used in _files_named(tree, file.parent, path.parent):
            if used != path and used not in found and _is_instructors(used):
                found.add(used)
                if used.suffix == ".py":
                    todo.append((used, used.read_bytes()))
    return found


def _files_named(tree: ast.Module, folder: Path, top: Path) -> Iterator[Path]:
    """Yield each path that an import or a string in a module could stand for."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from _module_files(alias.name, [folder, top])
        elif isinstance(node, ast.ImportFrom):
            roots = [folder, top, *folder.parents[: max(node.level - 1, 0)]]
            for alias in node.names:
                name = f"{node.module or ''}.{alias.name}".lstrip(".")
                yield from _module_files(name, roots)
        elif isinstance(node, ast.Constant) and _PATH.fullmatch(str(node.value)):
            yield folder / str(node.value)
            yield folder / f"{node.value!s}.py"  # as given to import_module


def _module_files(name: str, roots: list[Path]) -> Iterator[Path]:
    parts = name.split(".")
    for depth in range(1, len(parts) + 1):
        # The file may have put another folder on sys.path, and imported from there.
        loaded = sys.modules.get(".".join(parts[:depth]))
        if file := getattr(loaded, "__file__", None):
            yield Path(file)
        for root in roots:
            yield root.joinpath(*parts[: depth - 1], f"{parts[depth - 1]}.py")
            yield root.joinpath(*parts[:depth], "__init__.py")


def _is_instructors(path: Path) -> bool:
    """Say whether a path is a file of a usable size that is in no library."""
    if {"site-packages", "dist-packages"}.intersection(path.parts):
        return False
    libraries = _PACKAGE, Path(numpy.__file__).parent, Path(ast.__file__).parent
    try:
        if not path.is_file() or path.stat().st_size > MAX_FILE_BYTES:
            return False
    except OSError:  # a string that is no name of a file
        return False
    return not any(path.resolve().is_relative_to(p.resolve()) for p in libraries)
