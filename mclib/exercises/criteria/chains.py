"""Criteria for a Markov chain. ``data[key]`` has a row of states for each run."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ..._core.arguments import Array
from ...testing import Mismatch
from .. import charts
from ..criterion import Cause, Criterion, Data
from ..resemblance import NEAR_DISTANCE
from .causes import off_by_one, with_slip
from .samples import require_frequencies

_MIN_RUNS = 50
_LEVELS = (0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95)

_START_BIAS = 0.1
"""The bias allowed for the start of a run, in standard deviations of one run."""

_MAX_SPREAD = 0.16
"""The standard deviation of a fraction near one half, from ten independent draws."""


def stationary(
    key: str,
    cdf: Callable[[Any, Data], Any],
    *,
    cause: Cause,
    claim: str = "In the long run the states follow the target distribution",
) -> Criterion:
    """The states have the CDF ``cdf(x, data)``, which may be continuous or discrete.

    It needs at least 50 independent runs, and drops the first quarter of each as
    warm-up. It compares each run's fraction of states below seven quantiles with the
    truth. The error comes from the spread between runs, so correlation within a run
    does no harm, but each run must be worth at least ten independent draws.

    Whole numbers that are all off by one are recognized as a slip.
    """

    def fractions(data: Data) -> tuple[Array, Array, Array]:
        """Return the quantiles, their probabilities, and each run's fraction below."""
        runs = _runs(data, key, _MIN_RUNS)
        kept = runs[:, runs.shape[1] // 4 :]
        points = np.unique(
            [charts.quantile(lambda x: cdf(x, data), p) for p in _LEVELS]
        )
        # The quantile of a discrete distribution is one of its values, and is found
        # only to rounding. The states at that value must count as below it.
        points += 1e-7 * np.abs(points)
        below = np.array([np.mean(kept <= point, axis=1) for point in points])
        return points, np.asarray(cdf(points, data)), below

    def test(data: Data, alpha: float) -> None:
        points, truths, below = fractions(data)
        runs, each = below.shape[1], alpha / (2 * len(points))
        widest = _MAX_SPREAD * math.sqrt(stats.chi2.isf(each, runs - 1) / (runs - 1))
        for point, truth, seen in zip(points, truths, below, strict=True):
            # States that a run rarely visits would understate the spread, so it is
            # never taken as less than that of independent draws.
            least = math.sqrt(max(truth * (1 - truth), 0.01) / data[key].shape[1])
            spread = max(float(seen.std(ddof=1)), least)
            reach = _START_BIAS + stats.t.isf(each / 2, runs - 1) / math.sqrt(runs)
            if not abs(seen.mean() - truth) <= reach * spread:
                raise Mismatch(
                    f"{truth:.1%} of the states at or below {point:z.3g}",
                    f"{seen.mean():.1%}",
                )
            if spread > widest:
                raise Mismatch(
                    "runs that each explore the whole target",
                    f"between {seen.min():.0%} and {seen.max():.0%} of a run's states "
                    f"at or below {point:z.3g}",
                )

    def near(data: Data) -> bool:
        _, truths, below = fractions(data)
        close = np.abs(below.mean(axis=1) - truths).max() <= NEAR_DISTANCE
        return bool(close and below.std(axis=1).max() <= 2 * _MAX_SPREAD)

    def chart(data: Data) -> charts.Chart:
        return charts.histogram(data[key], lambda x: cdf(x, data), "state")

    cause = with_slip(cause, lambda data: off_by_one(data, key, test, "state"))
    return Criterion(claim, test, cause, weight=3, near=near, chart=chart)


def transitions(
    key: str,
    matrix: Callable[[Data], ArrayLike],
    *,
    cause: Cause,
    claim: str = "Each step follows the row of the state that it leaves",
) -> Criterion:
    """The states, which count from 0, move by the transition matrix ``matrix(data)``.

    One long run is enough, and ``data[key]`` may then be a flat array. States that are
    all off by one are recognized as a slip.
    """

    def steps(data: Data) -> tuple[Array, Array, Array]:
        runs = np.atleast_2d(data[key])
        return np.asarray(matrix(data)), runs[:, :-1].ravel(), runs[:, 1:].ravel()

    def test(data: Data, alpha: float) -> None:
        rows, before, after = steps(data)
        if (stray := np.setdiff1d(data[key], np.arange(len(rows)))).size:
            raise Mismatch(f"states from 0 to {len(rows) - 1}", f"{stray[0]:.6g}")
        for state in np.unique(before).astype(int):
            following = after[before == state]
            try:
                require_frequencies(following, rows[state], 0, alpha / len(rows))
            except Mismatch as found:
                expected = f"{found.expected} steps from state {state}"
                raise Mismatch(expected, found.seen) from None

    def near(data: Data) -> bool:
        rows, before, after = steps(data)
        states = np.arange(len(rows))
        seen = np.array(
            [[np.sum(after[before == i] == j) for j in states] for i in states]
        )
        expected = seen.sum(axis=1, keepdims=True) * rows
        return bool(1 - np.minimum(seen, expected).sum() / len(after) <= NEAR_DISTANCE)

    cause = with_slip(cause, lambda data: off_by_one(data, key, test, "state"))
    return Criterion(claim, test, cause, weight=3, near=near)


def correlated(
    key: str,
    *,
    cause: Cause = "These are independent draws. Make each state from the one before.",
    claim: str = "Each state depends on the one before",
) -> Criterion:
    """Successive states are correlated, as independent draws are not.

    An essential criterion, and a side criterion. With 100,000 states in all, a right
    chain needs a correlation of at least 0.04 in size, at a lag of one step.
    """

    def test(data: Data, alpha: float) -> None:
        runs = np.atleast_2d(data[key])
        before, after = runs[:, :-1].ravel(), runs[:, 1:].ravel()
        ranks = stats.rankdata([before, after], axis=1)
        r = np.corrcoef(ranks)[0, 1]
        # Independent draws give a correlation with a standard error of 1 / sqrt(n).
        if abs(r) < 5 / math.sqrt(len(before)):
            raise Mismatch(
                "a correlation between each state and the next", f"one of {r:z.3f}"
            )

    return Criterion(claim, test, cause, side=True, essential=True)


def repeats(
    key: str,
    *,
    cause: Cause = "A rejected step is still a step, and records the old state again.",
    claim: str = "A rejection repeats the state",
) -> Criterion:
    """Some state equals the one before, as it does after a Metropolis rejection.

    A side criterion.
    """

    def test(data: Data, alpha: float) -> None:
        if np.diff(data[key]).all():
            raise Mismatch("a repeated state after each rejection", "no state twice")

    return Criterion(claim, test, cause, side=True)


def _runs(data: Data, key: str, minimum: int) -> Array:
    if (runs := data[key]).ndim != 2 or len(runs) < minimum:
        raise ValueError(
            f"The probe's {key!r} must have a row of states for each of at least "
            f"{minimum} runs, but it has shape {runs.shape}."
        )
    return runs
