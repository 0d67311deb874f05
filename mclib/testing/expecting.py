"""Showing a warning or an error on purpose, and asserting that it came."""

import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from .._core.trust import MonteCarloWarning
from .mismatch import Mismatch


@contextmanager
def expect_warning(text: str = "") -> Iterator[None]:
    """Assert that a block warns with ``text`` in the message, and print the message.

    Only a :class:`~mclib.MonteCarloWarning` counts. Other warnings pass through.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    ours = [str(w.message) for w in caught if w.category is MonteCarloWarning]
    for other in caught:
        if other.category is not MonteCarloWarning:
            warnings.warn(other.message, stacklevel=3)
    if not any(text in message for message in ours):
        raise Mismatch(f"a warning that says {text!r}", repr(ours) if ours else "none")
    for message in dict.fromkeys(ours):
        print(textwrap.fill(f"MonteCarloWarning: {message}", 80))


@contextmanager
def expect_error(text: str = "") -> Iterator[None]:
    """Assert that a block refuses its input with ``text``, and print the message.

    Examples
    --------
    >>> import mclib as mc
    >>> with mc.testing.expect_error("whole number"):
    ...     mc.box_muller(2.5)
    ValueError: n must be a whole number, but it is 2.5.
    """
    try:
        yield
    except (TypeError, ValueError) as error:
        if text not in str(error):
            raise Mismatch(f"an error that says {text!r}", repr(error)) from error
        print(textwrap.fill(f"{type(error).__name__}: {error}", 80))
    else:
        raise Mismatch(f"an error that says {text!r}", "none")
