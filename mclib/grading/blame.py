"""Reporting an error in an instructor's file of exercises by its line."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

from ..exercises.arrays import NotNumbers, UnknownName
from ..exercises.quiet import Sink
from .errors import BadInput


@contextmanager
def blamed_on(path: Path, preface: str = "", *, line: int = 0) -> Iterator[None]:
    """Turn an error in the instructor's code into a message that gives its line.

    ``line`` is given if the error arose in none of the file's functions.
    """
    try:
        with redirect_stdout(Sink()):
            yield
    except BadInput:
        raise
    except (Exception, SystemExit) as error:
        raise BadInput(described(error, path, preface, line)) from None


def described(error: BaseException, path: Path, preface: str, line: int) -> str:
    """Give the file, the line and the error."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [line, *(f.lineno for f in frames if f.filename == str(path))]
    # The name under which a Python programmer knows the error.
    familiar: dict[type, str] = {UnknownName: "KeyError", NotNumbers: "TypeError"}
    kind = familiar.get(type(error), type(error).__name__)
    where = f"{path}, line {lines[-1]}" if lines[-1] else path
    return f"{where}: {preface}{kind}: {error}"
