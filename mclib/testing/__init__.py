"""Assertions about random results that hold under any seed.

Each takes ``alpha``, the chance that it fails although its claim is true, which is
one in a million by default. Its tolerance follows from that and the standard error.
"""

from .draws import (
    assert_distribution,
    assert_frequencies,
    assert_independent,
    assert_serially_independent,
)
from .estimates import assert_close, assert_honest, assert_mean, assert_proportion
from .expecting import expect_error, expect_warning
from .mismatch import Mismatch

__all__ = [
    "Mismatch",
    "assert_close",
    "assert_distribution",
    "assert_frequencies",
    "assert_honest",
    "assert_independent",
    "assert_mean",
    "assert_proportion",
    "assert_serially_independent",
    "expect_error",
    "expect_warning",
]


def __dir__() -> list[str]:
    return __all__
