"""Criteria for independent draws."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ... import testing
from ..._core.arguments import Array, show
from ...testing import Mismatch
from .. import charts
from ..criterion import Cause, Criterion, Data
from ..resemblance import NEAR_DISTANCE, distance
from .causes import COMMON_FACTORS, SLIP_LEVEL, off_by_one, scalar_inputs, with_slip


def follows(
    key: str,
    cdf: Callable[[Any, Data], Any],
    *,
    cause: Cause,
    claim: str = "The draws follow the target distribution",
) -> Criterion:
    """The independent draws in ``data[key]`` have the continuous CDF ``cdf(x, data)``.

    Draws of the right shape are recognized as a slip if their scale is off by a common
    constant or by an input, as when a rate is taken for a scale. Those whose CDF is
    within 0.03 of the target's are near it, as are those at any other wrong scale.
    """

    def test(data: Data, alpha: float) -> None:
        testing.assert_distribution(data[key], lambda x: cdf(x, data), alpha=alpha)

    def gap(data: Data, factor: float = 1) -> float:
        return distance(data[key] / factor, lambda x: cdf(x, data))

    def slip(data: Data) -> str | None:
        # Right draws exceed this gap about once in 8,000 samples.
        chance_gap = 2.2 / math.sqrt(data[key].size)
        if chance_gap > 0.05 or gap(data) <= 2 * chance_gap:
            return None
        for factor in _likely_factors(data):
            if gap(data, factor) <= chance_gap:
                return f"The draws would be right if divided by {factor:.3g}."
        return None

    def near(data: Data) -> bool:
        if gap(data) <= NEAR_DISTANCE:
            return True
        low, high = (charts.quantile(lambda x: cdf(x, data), p) for p in (0.25, 0.75))
        factor = stats.iqr(data[key]) / (high - low)
        # Without inputs, the right shape at another scale may be plain noise.
        rescaled = bool(_possible_scales(data)) and 0.02 < factor < 50
        # The interquartile range is noisy, so the factors around it are tried too.
        factors = factor * np.linspace(0.95, 1.05, 21)
        return rescaled and min(gap(data, f) for f in factors) <= NEAR_DISTANCE / 2

    return Criterion(
        claim,
        test,
        with_slip(cause, slip),
        weight=3,
        near=near,
        sample=key,
        chart=lambda data: charts.histogram(data[key], lambda x: cdf(x, data)),
    )


def frequencies(
    key: str,
    probabilities: Callable[[Data], ArrayLike],
    *,
    cause: Cause,
    claim: str = "Each value comes up as often as it should",
    first: int = 0,
) -> Criterion:
    """The independent draws in ``data[key]`` have a discrete distribution.

    ``probabilities(data)`` gives those of the whole numbers from ``first`` up. If they
    sum to less than 1, the rest belongs to the larger numbers, taken together.

    Draws that are all off by one are recognized as a slip, and so are those that only
    leave out the smallest or the largest value. Those within a total variation
    distance of 0.03 are near the target.
    """

    def test(data: Data, alpha: float) -> None:
        require_frequencies(data[key].ravel(), probabilities(data), first, alpha)

    def slip(data: Data) -> str | None:
        return off_by_one(data, key, test, "draw") or _missing_end(
            data[key].ravel(), probabilities(data), first
        )

    def seen_and_expected(data: Data) -> tuple[Array, Array]:
        expected = _with_remainder(probabilities(data))
        values = data[key].ravel()
        return _counts(values, first, len(expected)) / len(values), expected

    def near(data: Data) -> bool:
        # The draws that are no outcome at all count toward the distance too.
        return bool(1 - np.minimum(*seen_and_expected(data)).sum() <= NEAR_DISTANCE)

    def chart(data: Data) -> charts.Chart:
        seen, expected = seen_and_expected(data)
        return charts.outcomes(seen[:-1], expected[:-1], first)

    return Criterion(
        claim,
        test,
        with_slip(cause, slip),
        weight=3,
        near=near,
        sample=key,
        chart=chart,
    )


def independent(
    key: str,
    *,
    cause: Cause = "Use fresh random numbers for each draw, and keep their order.",
    claim: str = "The draws are independent of each other",
    continuous: bool = True,
) -> Criterion:
    """The draws in ``data[key]`` show no order and, if continuous, do not repeat.

    A side criterion. Whole numbers may always repeat.
    """

    def test(data: Data, alpha: float) -> None:
        x = data[key]
        repeats = 1 - len(np.unique(x)) / len(x)
        # Single precision alone gives up to 1% of repeats.
        if continuous and repeats > 0.02 and (x % 1).any():
            raise Mismatch("draws that all differ", f"that {repeats:.0%} are repeats")
        testing.assert_serially_independent(x, alpha=alpha)

    return Criterion(claim, test, cause, side=True)


def require_frequencies(
    values: Array, probabilities: ArrayLike, first: int, alpha: float
) -> None:
    """Test independent draws of the whole numbers from ``first`` up."""
    if (stray := values[(values % 1 != 0) | (values < first)]).size:
        raise Mismatch(f"whole numbers from {first} up", f"{stray[0]:.6g}")
    expected = _with_remainder(probabilities)
    counts = _counts(values, first, len(expected))
    try:
        testing.assert_frequencies(counts, expected, alpha=alpha)
    except Mismatch:
        due = len(values) * expected
        worst = int(np.argmax(np.abs(counts - due) / np.sqrt(due + 1e-12)))
        value = f"{first + worst}{' or more' * (worst == len(due) - 1)}"
        raise Mismatch(
            f"the value {value} about {due[worst]:,.0f} times in {len(values):,}",
            f"{counts[worst]:,} times",
        ) from None


def _missing_end(values: Array, probabilities: ArrayLike, first: int) -> str | None:
    """Recognize draws that are right but for never taking one of the two end values."""
    p = _with_remainder(probabilities)
    possible = np.flatnonzero(p > 1e-9)
    if len(possible) < 4:  # what is left could be a coin flip or a constant
        return None
    for end in {possible[0], possible[-1]} - {len(p) - 1}:
        others = np.where(np.arange(len(p)) == end, 0, p) / (p.sum() - p[end])
        try:
            require_frequencies(values, others[:-1], first, SLIP_LEVEL)
        except Mismatch:
            continue
        return f"The value {first + end} never comes up. Check the bounds."
    return None


def _with_remainder(probabilities: ArrayLike) -> Array:
    """Append the probability of all the larger values."""
    p = np.asarray(probabilities, float)
    if p.ndim != 1 or not (p.size and p.min() >= 0 and p.sum() <= 1 + 1e-6):
        raise ValueError(
            "The probabilities must be a flat array, with none below 0 and a sum of at "
            f"most 1, but they are {show(probabilities)}."
        )
    return np.append(p, max(1 - p.sum(), 0))


def _counts(values: Array, first: int, outcomes: int) -> Array:
    """Count the whole numbers from ``first`` up. The last count has all the large."""
    whole = values[(values % 1 == 0) & (values >= first)]
    places = np.minimum(whole - first, outcomes - 1).astype(int)
    return np.bincount(places, minlength=outcomes)


def _likely_factors(data: Data) -> list[float]:
    """List the common constants, and each scalar input to the powers 1 and 2."""
    powers = (v**power for v in _possible_scales(data) for power in (1, -1, 2, -2))
    return [*COMMON_FACTORS, *powers]


def _possible_scales(data: Data) -> list[float]:
    return [value for value in scalar_inputs(data) if 1e-9 < value < 1e9]
