"""Lists and counts, as messages give them."""

from collections.abc import Iterable

from .tables import plain

MAX_NAMED = 10
MAX_LINES = 50


def listed(names: Iterable[str]) -> str:
    """Join the first few names, which may hold commas, and count the rest."""
    every = list(names)
    more = len(every) - MAX_NAMED
    return "; ".join(every[:MAX_NAMED]) + (f"; and {more} more" if more > 0 else "")


def itemized(heading: str, lines: Iterable[str]) -> str:
    """Put the first few lines below a heading, and count the rest."""
    every = list(lines)
    more = len(every) - MAX_LINES
    rest = [f"and {more} more"] if more > 0 else []
    return "\n  ".join([heading, *every[:MAX_LINES], *rest])


def counted(count: float, noun: str) -> str:
    """Return "1 point" or "2.5 points"."""
    return f"{plain(count)} {noun}{'s' * (count != 1)}"
