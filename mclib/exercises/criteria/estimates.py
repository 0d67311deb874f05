"""Criteria for repeated estimates, given as rows of ``(estimate, stderr)``."""

import math
from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np
from scipy import stats

from ... import testing
from ..._core.arguments import Array
from ...testing import Mismatch
from .. import charts
from ..criterion import Cause, Criterion, Data, explained
from .causes import COMMON_FACTORS, scalar_inputs, with_slip

Truth = float | Callable[[Data], Any]

NOISE_ALLOWED = 10
"""The limit on the standard error, as a multiple of that of the solution."""

_BIAS = 0.25
"""The bias allowed, in standard deviations of one run. A ratio or a fitted control
variate has a bias of order 1/n, which at this size adds 3% to the error."""

_NEAR = 0.15
"""The relative error up to which a wrong estimate counts as near the truth."""

_TOO_NOISY = (
    "The estimates vary too much to say what the true value is. Average over all n "
    "draws, and check that each term is the quantity asked for."
)


def centered(
    *keys: str,
    truth: Truth,
    cause: Cause,
    claim: str = "The estimates center on the true value",
    max_stderr: Truth | None = None,
) -> Criterion:
    """In each array of ``(estimate, stderr)`` rows, the estimates average ``truth``.

    Noise that is wide enough averages to anything, so those in the first array may
    have a standard deviation of at most ``max_stderr``. By default that is ten times
    that of the exercise's ``solution``. ``math.inf`` sets no limit.

    A wrong sign, a factor of 2 or of the square root of 2 pi, and one minus a
    probability are recognized as slips. Estimates within 15% of the truth are near it.
    """
    if not keys:
        raise TypeError("centered needs the key of at least one of the probe's arrays.")
    limit = _Limit(keys[0], max_stderr)

    def test(data: Data, alpha: float) -> None:
        each = alpha / (len(keys) + 1)
        limit.require(data, each)
        for key in keys:
            values, target = data[key][:, 0], _value(truth, data)
            if (values == values[0]).all():
                raise Mismatch("estimates that vary", f"{values[0]:.6g} every time")
            most = limit.value(data) if key == keys[0] else math.inf
            _require_mean(values, target, most, each)

    def cause_or_noise(data: Data) -> str:
        values = data[keys[0]][:, 0]
        unbiased = abs(values.mean() - _value(truth, data)) < 4 * _stderr(values)
        too_wide = values.std() > limit.value(data)
        return _TOO_NOISY if unbiased and too_wide else explained(cause, data)

    def could_be_luck(data: Data) -> bool:
        # The book's exercises, which all state their limits, choose inputs that rule
        # such luck out. There this test could only cost a real attempt its credit.
        return max_stderr is None and _is_a_lazy_average(data[keys[0]][:, 0], data)

    def slip(data: Data) -> str | None:
        found = _constant_slip(data[keys[0]][:, 0], _value(truth, data))
        return None if could_be_luck(data) else found

    def near(data: Data) -> bool:
        values, target = data[keys[0]][:, 0], _value(truth, data)
        error = abs(values.mean() - target) + 3 * _stderr(values)
        return error <= _NEAR * abs(target) and not could_be_luck(data)

    def chart(data: Data) -> charts.Chart:
        return charts.estimates(data[keys[0]][:, 0], _value(truth, data))

    return Criterion(
        claim,
        test,
        with_slip(cause_or_noise, slip),
        weight=2,
        near=near,
        chart=chart,
        calibrate=limit.measure if max_stderr is None else None,
    )


def honest(
    key: str,
    *,
    cause: Cause | None = None,
    claim: str = "The standard error matches the spread of the estimates",
) -> Criterion:
    """The standard errors in ``data[key]`` match the spread between its rows.

    A side criterion. With 800 rows it catches a factor of 1.4.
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

    return Criterion(claim, test, cause or usual, side=True)


def covers(
    key: str,
    *,
    truth: Truth,
    cause: Cause,
    claim: str,
    max_stderr: Truth | None = None,
) -> Criterion:
    """At least 90% of the rows of ``data[key]`` are within three errors of ``truth``.

    One wild run can hide a fault from ``centered`` and ``honest``, by inflating the
    spread that they allow for. It cannot from this, so use it against heavy tails.
    A side criterion, since a wide error bar covers anything. ``max_stderr`` is as in
    ``centered``.
    """
    limit = _Limit(key, max_stderr)

    def test(data: Data, alpha: float) -> None:
        limit.require(data, alpha / 2)
        values, stderrs = data[key].T
        target = _value(truth, data)
        # An error bar far wider than the estimates' own spread would cover anything.
        widest = max(NOISE_ALLOWED * values.std(), 1e-9 * abs(target))
        near = np.abs(values - target) <= 3 * np.minimum(stderrs, widest)
        if stats.binom.cdf(near.sum(), len(near), 0.9) < alpha / 2:
            raise Mismatch(
                "nearly every estimate within three honest standard errors of the "
                "true value",
                f"only {near.mean():.0%} of them",
            )

    calibrate = limit.measure if max_stderr is None else None
    return Criterion(claim, test, cause, side=True, calibrate=calibrate)


def stderr_ratio(data: Data, key: str) -> float:
    """Return the claimed standard error over the actual one, to help name a cause."""
    values, stderrs = data[key].T
    return float(np.sqrt(np.mean(stderrs**2)) / values.std())


def improves(small: str, large: str) -> Criterion:
    """Runs with at least 16 times the draws have under half the standard error.

    A side criterion.
    """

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
    return Criterion(
        "More draws give a smaller error", test, cause, weight=0.5, side=True
    )


class _Limit:
    """The most that the estimates in one array may vary from run to run."""

    def __init__(self, key: str, stated: Truth | None) -> None:
        self.key, self.stated, self.measured = key, stated, f"_max_stderr of {key}"

    def measure(self, solved: Data) -> dict[str, float]:
        """Set the limit from a right solution's arrays, as an input for the judge."""
        spread = float(solved[self.key][:, 0].std())
        return {self.measured: NOISE_ALLOWED * spread or math.inf}

    def value(self, data: Data) -> float:
        if self.stated is None:
            return float(data.get(self.measured, math.inf))
        return _value(self.stated, data)

    def require(self, data: Data, alpha: float) -> None:
        # The interquartile range is used because one wild run cannot inflate it. For
        # normal values it is 1.349 standard deviations, give or take 117% / sqrt(runs).
        values, most = data[self.key][:, 0], self.value(data)
        spread = stats.iqr(values) / 1.349
        if spread > most * (1 + stats.norm.isf(alpha) * 1.17 / math.sqrt(len(values))):
            raise Mismatch(
                f"estimates with a standard error of at most {most:.2g}",
                f"estimates that vary by about {spread:.2g} from run to run",
            )


def _require_mean(values: Array, truth: float, most: float, alpha: float) -> None:
    """Apply Student's t test, with no more allowance than a spread of ``most`` has."""
    spread, runs = min(float(values.std(ddof=1)), most), len(values)
    # Past twice the spread of the solution, more noise does not excuse more bias.
    bias = _BIAS * min(spread, 2 * most / NOISE_ALLOWED)
    reach = bias + stats.t.isf(alpha / 2, runs - 1) * spread / math.sqrt(runs)
    if not abs((mean := float(values.mean())) - truth) <= reach < math.inf:
        raise Mismatch(
            f"an average of {truth:.6g}",
            f"an average of {mean:.6g} over {runs:,} runs, which is too far off to be "
            "chance",
        )


def _constant_slip(values: Array, truth: float) -> str | None:
    """Name the common mistake that predicts the average of the values, if one does."""
    predictions = {
        f"The estimates are {factor:.3g} times the true value.": factor * truth
        for factor in COMMON_FACTORS
    }
    if 0.01 < truth < 0.99:
        predictions["The estimates are one minus the true value."] = 1 - truth
    margin = 4 * _stderr(values)
    for text, predicted in predictions.items():
        # Noisy values would agree with any prediction.
        if abs(values.mean() - predicted) <= margin < 0.05 * abs(predicted):
            return text
    return None


def _is_a_lazy_average(values: Array, data: Data) -> bool:
    """Say whether the values center on 1, an input, or a uniform draw's mean."""
    inputs = scalar_inputs(data)
    midpoints = [(a + b) / 2 for a, b in combinations([0, *inputs], 2)]
    gaps = np.abs(values.mean() - np.array([0.5, 1, *inputs, *midpoints]))
    return bool(gaps.min() <= 5 * _stderr(values))


def _stderr(values: Array) -> float:
    return float(values.std() / math.sqrt(len(values)))


def _value(truth: Truth, data: Data) -> float:
    return float(truth(data) if callable(truth) else truth)
