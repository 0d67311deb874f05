"""Judging a solution that breaks down in some cases, by its results in the others."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.arguments import Array, reals
from ..testing import Mismatch
from .criterion import Criterion, Data
from .probing import Malformed, numbers

BROKE_DOWN = math.inf
"""Stands for a result that is missing, or is not a finite number."""

BREAKDOWN = "an infinity, a NaN or an exception"

_ERRORS = (ArithmeticError, IndexError, RuntimeError, UnboundLocalError, ValueError)


def case_by_case(
    calls: Iterable[Callable[[], Any]], shape: tuple[int, ...], expected: str
) -> Array:
    """Return a row for each call, with ``BROKE_DOWN`` where there is no usable number.

    If no call gives a usable number, the first error is raised.
    """
    rows, errors = list[Array](), list[Exception]()
    for call in calls:
        result = None
        try:
            rows.append(numbers(result := call(), shape, expected))
        except Malformed as error:
            errors.append(error)
            rows.append(_finite_part(result, shape))
        except _ERRORS as error:
            errors.append(error)
            rows.append(np.full(shape, BROKE_DOWN))
    results = np.array(rows)
    if (results == BROKE_DOWN).all():
        raise errors[0]
    return results


def naming_breakdowns(
    criterion: Criterion, key: str, given: Callable[[Data, int], str]
) -> Criterion:
    """Make a criterion name the first case in ``data[key]`` that has no result."""

    def test(data: Data, alpha: float) -> None:
        if (broken := np.flatnonzero(data[key] == BROKE_DOWN)).size:
            raise Mismatch(f"a finite number {given(data, int(broken[0]))}", BREAKDOWN)
        criterion.test(data, alpha)

    return replace(criterion, test=test)


def _finite_part(result: Any, shape: tuple[int, ...]) -> Array:
    try:
        array = reals(result, "").reshape(shape)
    except (TypeError, ValueError):
        return np.full(shape, BROKE_DOWN)
    return np.where(np.isfinite(array), array, BROKE_DOWN)
