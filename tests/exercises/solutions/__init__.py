"""Model-written solutions, right and wrong, in a module per chapter."""

import pkgutil
from dataclasses import dataclass
from importlib import import_module


@dataclass(frozen=True)
class Attempt:
    exercise: str
    function: object
    says: str | None = None
    earns: str = "all"

    def __str__(self):
        return f"{self.exercise}-{self.function.__name__}"


RIGHT, WRONG = [], []

SCALE = {
    "slip": (0.5, 0.8),  # the idea, with one recognized slip
    "part": (0.11, 0.8),  # wrong, but near the truth or following it
    "half": (0.11, 0.5),  # the right result, without the exercise's method
    "nothing": (0, 0.1),  # unrelated, or not a result that can be judged
    "little": (0, 0.5),  # an attempt that is far off, and near it on some inputs only
}
"""The lowest and the highest score of each kind of wrong answer."""


def right(exercise):
    """Register a solution that must pass."""
    return _register(RIGHT, exercise, None, "all")


def wrong(exercise, *, says, earns):
    """Register a solution that must fail, with ``says`` in the reason given.

    ``earns`` is its place on the ``SCALE``.
    """
    return _register(WRONG, exercise, says, earns)


def _register(attempts, exercise, says, earns):
    def decorate(function):
        attempts.append(Attempt(exercise, function, says, earns))
        return function

    return decorate


for _module in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")
