"""Judging a solution that breaks down on a hard case, and works on the others."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.arguments import Array
from ..testing import Mismatch
from .criterion import Criterion, Data
from .probing import Malformed, numbers


def numbers_or_infinity(call: Callable[[], Any], shape: tuple[int, ...]) -> Array:
    """Return the call's result, or infinities if it has no finite one of this shape.

    Use it after an easy case has shown that the solution's results have the right form.
    """
    try:
        return numbers(call(), shape, "")
    except (Malformed, ArithmeticError, IndexError, ValueError):
        return np.full(shape, np.inf)


def requiring_finite(key: str, criterion: Criterion) -> Criterion:
    """Make a criterion report the infinities in ``data[key]`` as a breakdown."""

    def test(data: Data, alpha: float) -> None:
        if not np.isfinite(data[key]).all():
            raise Mismatch("finite numbers", "an infinity, a NaN or an error")
        criterion.test(data, alpha)

    return replace(criterion, test=test)
