"""The criterion for a deterministic result."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._core.arguments import show
from ...testing import Mismatch
from .. import charts
from ..criterion import Cause, Criterion, Data
from ..resemblance import finite_pairs, resembles
from .causes import with_slip


def matches(
    key: str,
    truth: Callable[[Data], ArrayLike],
    *,
    claim: str,
    cause: Cause,
    rtol: float = 0.0,
    atol: float = 0.0,
    given: Callable[[Data, int], str] | None = None,
) -> Criterion:
    """``data[key]`` equals an independent computation, row for row.

    ``given(data, i)`` describes the inputs of row ``i``, as in "for p = 0.5".

    Results that are all off by one constant, as a factor or a term, are recognized as
    a slip. Those that rise and fall with the truth from row to row are near it.
    """

    def test(data: Data, alpha: float) -> None:
        seen, expected = np.atleast_1d(data[key], truth(data))
        if seen.shape != expected.shape:
            raise ValueError(
                f"The probe's {key!r} has shape {seen.shape}, but the truth has shape "
                f"{expected.shape}."
            )
        wrong = seen != expected  # exact, even for integers past 2**53
        if rtol or atol:
            wrong = ~np.isclose(seen, expected, rtol=rtol, atol=atol)
        if wrong.any():
            at = tuple(np.argwhere(wrong)[0])
            where = f" {given(data, int(at[0]))}" if given else ""
            if len(at) > 1:
                where = f" at index {at[-1]}{where}"
            raise Mismatch(f"{_brief(expected[at])}{where}", _brief(seen[at]))

    return Criterion(
        claim,
        test,
        with_slip(cause, lambda data: _constant_slip(data[key], truth(data))),
        near=lambda data: resembles(data[key], truth(data)),
        chart=lambda data: charts.cases(data[key], truth(data)),
    )


def _constant_slip(results: ArrayLike, truth: ArrayLike) -> str | None:
    """Name the one factor or term by which all the results are off, if there is one."""
    seen, expected = finite_pairs(results, truth)
    if len(np.unique(expected)) < 3:  # so few could agree by chance
        return None
    error = 1e-6 * np.ptp(expected)
    factor = float(np.vdot(seen, expected) / np.vdot(expected, expected))
    if abs(factor - 1) > 1e-6 and np.allclose(seen / factor, expected, 0, error):
        return f"Every result is {factor:.6g} times the right one."
    term = float(np.mean(seen - expected))
    if abs(term) > error and np.allclose(seen - term, expected, 0, error):
        return (
            f"Every result is too {'high' if term > 0 else 'low'} by {abs(term):.6g}."
        )
    return None


def _brief(number: Any) -> str:
    return f"{number:.10g}" if isinstance(number, np.floating) else show(number)
