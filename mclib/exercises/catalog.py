"""Finding an exercise by its id."""

import difflib
import pkgutil
from dataclasses import replace
from functools import cache
from importlib import import_module

from .._core.arguments import show
from . import _chapters
from .model import Exercise

PARTIAL_CAP = 0.8
"""The most that a wrong answer to one of the book's exercises earns."""

OWN: dict[str, Exercise] = {}
"""The exercises that an assignment has added to the book's."""


@cache
def catalog() -> dict[str, Exercise]:
    """Return every exercise by id, in the order of the book."""
    names = sorted(module.name for module in pkgutil.iter_modules(_chapters.__path__))
    modules = (import_module(f"{_chapters.__name__}.{name}") for name in names)
    exercises = (e for module in modules for e in module.EXERCISES)
    return {e.id: replace(e, partial_cap=PARTIAL_CAP) for e in exercises}


def find(exercise_id: str) -> Exercise:
    """Return one exercise, or an error that suggests the nearest id."""
    if not isinstance(exercise_id, str):
        raise TypeError(
            f"exercise_id must be text, but it is {show(exercise_id)}. "
            'The id comes first, as in mc.check("box-muller", box_muller).'
        )
    known = catalog() | OWN
    if exercise_id not in known:
        near = difflib.get_close_matches(exercise_id, known, n=1)
        advice = f"Did you mean {near[0]!r}? " if near else ""
        raise ValueError(
            f"There is no exercise {exercise_id!r}. {advice}"
            "mc.exercises.signatures() lists them all."
        )
    return known[exercise_id]


def signatures() -> dict[str, str]:
    """Return the id of every exercise, with the function that it asks for.

    Examples
    --------
    >>> import mclib as mc
    >>> mc.exercises.signatures()["quartic-integral"]
    'quartic_integral(n, rng)'
    """
    return {exercise.id: exercise.signature for exercise in catalog().values()}
