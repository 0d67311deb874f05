"""Criteria that many exercises share. Each reads the arrays named by its keys.

``data`` holds the inputs and the probe's arrays. A ``truth`` is a number or a function
of ``data``. ``claim`` says what must hold, and ``cause`` what to suspect if not.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from .. import testing
from .._core.arguments import show
from ..testing import Mismatch
from . import charts
from .model import Cause, Criterion, Data

__all__ = [
    "centered",
    "covers",
    "follows",
    "honest",
    "improves",
    "independent",
    "matches",
    "simulated",
    "varies",
]

Truth = float | Callable[[Data], Any]

_BIAS = 0.25
"""The bias allowed, in standard deviations of one run. A ratio or a fitted control
variate has a bias of order 1/n, which at this size adds 3% to the error."""


def varies(key: str, *, column: int | None = None) -> Criterion:
    """A gate: the rows of ``data[key]``, one for each call, are not all the same.

    For rows of ``(estimate, stderr)``, ``column=0`` looks at the estimates alone.
    """

    def test(data: Data, alpha: float) -> None:
        rows = data[key] if column is None else data[key][:, column]
        if (rows == rows[0]).all():
            raise Mismatch("a new result from each call", "the same one every time")

    cause = (
        "The function sets a seed of its own, or uses no random numbers. "
        "Draw from the rng that it is given. If you do, every trial ends the same way."
    )
    return Criterion("The result is random", test, cause, gate=True)


def simulated(key: str) -> Criterion:
    """A gate: ``data[key]``, which is from ``simulates``, is true."""

    def test(data: Data, alpha: float) -> None:
        if not data[key].all():
            raise Mismatch(
                "work that grows with n",
                "a handful of random numbers and lines, whatever n is",
            )

    cause = "A known value with noise added is not an estimate. Make the n draws."
    return Criterion("The estimate comes from a simulation", test, cause, gate=True)


def centered(
    *keys: str,
    truth: Truth,
    cause: Cause,
    claim: str = "The estimates center on the true value",
) -> Criterion:
    """In each array of ``(estimate, stderr)`` rows, the estimates average ``truth``."""
    if not keys:
        raise TypeError("centered needs the key of at least one of the probe's arrays.")

    def test(data: Data, alpha: float) -> None:
        for key in keys:
            values = data[key][:, 0]
            if (values == values[0]).all():
                raise Mismatch("estimates that vary", f"{values[0]:.6g} every time")
            slack = _BIAS * float(values.std())
            testing.assert_mean(
                values, _value(truth, data), slack=slack, alpha=alpha / len(keys)
            )

    def chart(data: Data) -> charts.Chart:
        return charts.estimates(data[keys[0]][:, 0], _value(truth, data))

    return Criterion(claim, test, cause, weight=2, chart=chart)


def honest(
    key: str,
    *,
    cause: Cause | None = None,
    claim: str = "The standard error matches the spread of the estimates",
) -> Criterion:
    """The standard errors in ``data[key]`` match the spread between its rows.

    With 800 rows it catches a factor of 1.4.
    """

    def test(data: Data, alpha: float) -> None:
        testing.assert_honest(data[key][:, 0], data[key][:, 1], alpha=alpha)

    def usual(data: Data) -> str:
        ratio = stderr_ratio(data, key)
        if ratio > 5:
            return "This looks like the spread of one draw, not of an average of n."
        if ratio < 0.2:
            return (
                "This may be a variance, or divided by n where a square root belongs."
            )
        return (
            "Take the spread of exactly the terms that you average, constant factors "
            "included, and count only independent terms."
        )

    return Criterion(claim, test, cause or usual)


def covers(key: str, *, truth: Truth, cause: Cause, claim: str) -> Criterion:
    """At least 90% of the rows of ``data[key]`` are within three errors of ``truth``.

    One wild run can hide a fault from ``centered`` and ``honest``, by inflating the
    spread that they allow for. It cannot from this, so use it against heavy tails.
    """

    def test(data: Data, alpha: float) -> None:
        values, stderrs = data[key].T
        near = np.abs(values - _value(truth, data)) <= 3 * stderrs
        if stats.binom.cdf(near.sum(), len(near), 0.9) < alpha:
            raise Mismatch(
                "nearly every estimate within three standard errors of the true value",
                f"only {near.mean():.0%} of them",
            )

    return Criterion(claim, test, cause)


def stderr_ratio(data: Data, key: str) -> float:
    """Return the claimed standard error over the actual one, to help name a cause."""
    values, stderrs = data[key].T
    return float(np.sqrt(np.mean(stderrs**2)) / values.std())


def improves(small: str, large: str) -> Criterion:
    """Runs with at least 16 times the draws have under half the standard error."""

    def test(data: Data, alpha: float) -> None:
        before, after = (np.median(np.abs(data[key][:, 1])) for key in (small, large))
        if not after < before / 2:
            raise Mismatch(
                "a much smaller standard error from a much larger n",
                f"{before:.2g} and then {after:.2g}",
            )

    cause = (
        "If the rest is right, the function ignores n, or its standard error does not "
        "account for n."
    )
    return Criterion("More draws give a smaller error", test, cause, weight=0.5)


def follows(
    key: str,
    cdf: Callable[[Any, Data], Any],
    *,
    cause: Cause,
    claim: str = "The draws follow the target distribution",
) -> Criterion:
    """The draws in ``data[key]`` have the continuous CDF ``cdf(x, data)``."""

    def test(data: Data, alpha: float) -> None:
        testing.assert_distribution(data[key], lambda x: cdf(x, data), alpha=alpha)

    def chart(data: Data) -> charts.Chart:
        return charts.histogram(data[key], lambda x: cdf(x, data))

    return Criterion(claim, test, cause, weight=3, chart=chart)


def independent(
    key: str,
    *,
    cause: Cause = "Use fresh random numbers for each draw, and keep their order.",
    claim: str = "The draws are independent of each other",
    continuous: bool = True,
) -> Criterion:
    """The draws in ``data[key]`` show no order and, if continuous, do not repeat."""

    def test(data: Data, alpha: float) -> None:
        x = data[key]
        repeats = 1 - len(np.unique(x)) / len(x)
        if continuous and repeats > 0.02:  # single precision alone gives up to 1%
            raise Mismatch("draws that all differ", f"that {repeats:.0%} are repeats")
        testing.assert_serially_independent(x, alpha=alpha)

    return Criterion(claim, test, cause)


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
        claim, test, cause, chart=lambda data: charts.cases(data[key], truth(data))
    )


def by_ratio(
    ratio: Callable[[Data], float], causes: Mapping[float, str], otherwise: str
) -> Cause:
    """Name the mistake whose telltale ratio of seen to expected is within 5%."""

    def cause(data: Data) -> str:
        seen = ratio(data)
        near = (text for r, text in causes.items() if abs(seen - r) < 0.05 * abs(r))
        return next(near, otherwise)

    return cause


def _value(truth: Truth, data: Data) -> float:
    return float(truth(data) if callable(truth) else truth)


def _brief(number: Any) -> str:
    return f"{number:.10g}" if isinstance(number, np.floating) else show(number)


def __dir__() -> list[str]:
    return __all__
