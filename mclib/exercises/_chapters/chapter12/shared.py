"""What the exercises on chains share: test chains, and the judging of a formula."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from statistics import StatisticsError

import numpy as np

from ...._core.arguments import Array
from ...._core.streams import Rng
from ....testing import Mismatch
from ...criteria import matches
from ...model import Arrays, Criterion, Data
from ...probing import Malformed, numbers

_RTOL = 1e-5


def autoregression(phi: float, shape: tuple[int, ...], rng: Rng) -> Array:
    """Stationary AR(1) chains of variance 1, along the last axis."""
    from scipy.signal import lfilter

    noise = rng.standard_normal(shape)
    noise[..., 1:] *= math.sqrt(1 - phi**2)
    return np.asarray(lfilter([1], [1, -phi], noise))


def each_case(key: str, calls: Sequence[Callable[[], object]], expected: str) -> Arrays:
    """Gather one number from each call. One edge case may fail, and is judged."""
    values, failures = np.zeros(len(calls)), dict[int, Exception]()
    for i, call in enumerate(calls):
        try:
            values[i] = numbers(call(), (), expected)
        except (Malformed, ArithmeticError, StatisticsError) as error:
            failures[i] = error
        if len(failures) > 1:
            raise failures[min(failures)]
    return {key: values, "finite": [i not in failures for i in range(len(calls))]}


def reproduces(data: Data, key: str, predicted: Array) -> bool:
    """Say whether a prediction matches the results in every case that gave a number."""
    finite = data["finite"].astype(bool)
    return bool(np.allclose(data[key][finite], predicted[finite], _RTOL, 0))


def follows_formula(
    key: str,
    truth: Callable[[Data], Array],
    claim: str,
    cause: Callable[[Data], str],
    near: Callable[[Data], bool],
    given: Callable[[Data, int], str],
) -> Criterion:
    """What ``each_case`` gathered equals ``truth``."""
    exact = matches(key, truth, rtol=_RTOL, claim=claim, cause=cause, given=given)

    def test(data: Data, alpha: float) -> None:
        if not data["finite"].all():
            i = int(np.argmin(data["finite"]))
            raise Mismatch(
                f"{truth(data)[i]:.6g} {given(data, i)}",
                "nan, inf or an arithmetic error",
            )
        exact.test(data, alpha)

    return replace(exact, test=test, near=near)


def mistake_in(
    data: Data,
    key: str,
    compute: Callable[[Data, str], Array],
    causes: Mapping[str, str],
) -> str | None:
    """Give the cause of the first mistake that reproduces ``data[key]``."""
    found = (m for m in causes if reproduces(data, key, compute(data, m)))
    return next((causes[mistake] for mistake in found), None)
