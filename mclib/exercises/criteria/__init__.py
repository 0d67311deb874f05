"""Criteria that many exercises share. Each reads the arrays named by its keys.

``data`` holds the inputs and the probe's arrays. A ``truth`` is a number or a function
of ``data``. ``claim`` says what must hold, and ``cause`` what to suspect if not.
"""

from .causes import by_ratio as by_ratio
from .chains import correlated, repeats, stationary, transitions
from .estimates import centered, covers, honest, improves
from .estimates import stderr_ratio as stderr_ratio
from .exact import matches
from .gates import simulated, varies
from .samples import follows, frequencies, independent

__all__ = [
    "centered",
    "correlated",
    "covers",
    "follows",
    "frequencies",
    "honest",
    "improves",
    "independent",
    "matches",
    "repeats",
    "simulated",
    "stationary",
    "transitions",
    "varies",
]


def __dir__() -> list[str]:
    return __all__
