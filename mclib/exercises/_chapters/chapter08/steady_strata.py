"""A stratified estimate with a steady standard error."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ...._core.arguments import Array
from ...._core.streams import Rng
from ....testing import Mismatch
from ...added_noise import simulates_the_problem
from ...criteria import centered, honest, simulated, stderr_ratio, varies
from ...diagnosis import (
    FOLLOWS_FROM_ABOVE,
    Case,
    all_agree,
    all_near,
    as_slip,
    jointly,
    mean_and_margin,
    passes,
    recognizing,
)
from ...model import Arrays, Criterion, Data, Exercise, Solution
from ...probing import replicate
from ...shortcuts import INTEGRALS
from .shared import (
    averages_h,
    is_even,
    spread_at_most,
    visited,
)

_BUDGET, _SHORT_BUDGET = 600, 60
_STEADY = 0.25


def _steady_setup(rng: Rng) -> Arrays:
    return {"slope": rng.uniform(2, 9), "phase": rng.uniform(0, 2 * math.pi)}


def _steady_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    slope, phase = float(inputs["slope"]), float(inputs["phase"])

    def h(u: ArrayLike, bend: float = 0.25) -> Array:
        """Its slope runs from ``1 - 2 * bend`` to 1 times ``slope``."""
        wave = bend / 9 * np.sin(np.multiply(9, u) + phase)
        return slope * (np.multiply(1 - bend, u) + wave)

    # A nearly straight line is the worst case for the bound on the error.
    straight = partial(h, bend=0.02)
    few, many = (np.unique(visited(solution, h, n, rng)) for n in (120, 1200))
    return {
        "runs": replicate(lambda: solution(h, _BUDGET, rng), 400),
        "short": replicate(lambda: solution(straight, _SHORT_BUDGET, rng), 4500),
        "worked": simulates_the_problem(
            lambda n, rng: solution(h, n // 12 * 12, rng), rng
        ),
        "counts": [len(few), len(many)],
        "points": many,
    }


def _steady_truth(data: Data, bend: float = 0.25) -> float:
    wave = bend * (np.cos(data["phase"]) - np.cos(9 + data["phase"])) / 81
    return float(data["slope"] * ((1 - bend) / 2 + wave))


def _steady_cases(data: Data) -> list[Case]:
    """The second integral is about 1.3 times the first, so no constant fits both."""
    return [
        (data["runs"], _steady_truth(data)),
        (data["short"], _steady_truth(data, bend=0.02)),
    ]


_COVER = (
    "The strata must cover the interval exactly, with uniform points inside each, and "
    "weights that sum to 1."
)


def _total_weights(data: Data) -> tuple[float, float] | None:
    """Return what the weights sum to in each case, if one mistake accounts for both."""
    budgets = _BUDGET, _SHORT_BUDGET
    for power in (0, 1, -1) if averages_h(data) else ():
        cases = zip(_steady_cases(data), budgets, strict=True)
        scaled = [(rows, truth * n**power) for (rows, truth), n in cases]
        factor = mean_and_margin(data["runs"])[0] / scaled[0][1]
        is_wrong = power or abs(factor - 1) > 0.1
        if is_wrong and all_agree([(rows, factor * value) for rows, value in scaled]):
            return factor * _BUDGET**power, factor * _SHORT_BUDGET**power
    return None


def _weights_slip(data: Data) -> str | None:
    if not (totals := _total_weights(data)):
        return None
    return f"The estimates are {totals[0]:.3g} times the true value. {_COVER}"


def _inaccuracy_slip(data: Data) -> str | None:
    if not (totals := _total_weights(data)):
        return None
    mended = {"runs": data["runs"] / totals[0], "short": data["short"] / totals[1]}
    return FOLLOWS_FROM_ABOVE if passes(_accurate, {**data, **mended}) else None


def _steady_is_near(data: Data) -> bool:
    """Say whether the estimates are near the truth, or precise and stratified."""
    precise = abs(stats.variation(data["runs"][:, 0])) < 0.005
    if precise and _is_stratified(data["points"]):
        return True
    return averages_h(data) and all_near(_steady_cases(data), 0.1)


def _steady_centered(case: int, key: str, n: int) -> Criterion:
    criterion = centered(
        key,
        truth=lambda data: _steady_cases(data)[case][1],
        cause=_COVER,
        # This is about four times the standard error with no strata.
        max_stderr=lambda data: data["slope"] / math.sqrt(n),
    )
    return replace(criterion, near=_steady_is_near)


def _is_stratified(points: Array) -> bool:
    """Say whether some division into equal intervals shares the points out evenly."""
    if len(points) < 100:
        return False
    # Two intervals would not do, since mirrored pairs fill those evenly.
    counts = (np.histogram(points, k, (0, 1))[0] for k in range(3, 61))
    if any(np.ptp(each) == 0 and each.all() for each in counts):
        return True
    return is_even(points, 4)  # narrow strata, wherever their edges lie


def _uses_strata(data: Data, alpha: float) -> None:
    """Any method that is accurate enough will do, so this fails only if that does."""
    try:
        _accurate(data, alpha)
    except Mismatch:
        if _is_stratified(data["points"]):
            return
        raise Mismatch(
            "the same number of points in each of many short intervals",
            "points that are not spread in that way",
        ) from None


def _within_budget(data: Data, alpha: float) -> None:
    for n, seen in zip((120, 1200), data["counts"], strict=True):
        if seen > n:
            raise Mismatch(f"h evaluated at n = {n:,} points or fewer", f"{seen:,}")


def _accurate(data: Data, alpha: float) -> None:
    for key, n in (("runs", _BUDGET), ("short", _SHORT_BUDGET)):
        spread_at_most(data[key][:, 0], float(data["slope"]) / n**1.5, alpha / 2)


def _steady(data: Data, alpha: float) -> None:
    stderrs = data["runs"][:, 1]
    # Against their own typical size, so that a wrong factor fails only "honest".
    near = np.abs(stderrs / np.median(stderrs) - 1) <= _STEADY
    if stats.binom.cdf(near.sum(), len(near), 0.9) < alpha:
        raise Mismatch(
            f"nine standard errors in ten within {_STEADY:.0%} of their typical size",
            f"only {near.mean():.0%} of them",
        )


def _steady_cause(data: Data) -> str:
    ratio, bound = stderr_ratio(data, "runs"), data["slope"] / _BUDGET**1.5
    if ratio > 50 and np.median(data["runs"][:, 1]) < bound:
        return (
            "The estimate varies far less than this says. Are the points of a stratum "
            "mirror images? Their difference shows the error only if they are "
            "independent."
        )
    if ratio > 50:
        return (
            "This counts the differences between strata, which add nothing to the "
            "error. Only the variation within each stratum does."
        )
    return (
        "Estimate the variance of one value in each stratum, with ddof=1, then that of "
        "the stratum's mean. Variances add, each times the square of its weight. "
        "Values from different strata differ in their means too."
    )


STEADY_STRATA = Exercise(
    "steady-strata",
    "steady_strata(h, n, rng)",
    _steady_probe,
    (
        varies("runs", column=0),
        simulated("worked"),
        recognizing(
            jointly(
                _steady_centered(0, "runs", _BUDGET),
                _steady_centered(1, "short", _SHORT_BUDGET),
            ),
            _weights_slip,
        ),
        Criterion(
            "It uses at most n points",
            _within_budget,
            "n counts all evaluations of h, not the strata.",
            side=True,
        ),
        Criterion(
            "The points are spread evenly over the interval",
            _uses_strata,
            "Independent points, even in mirrored pairs, have an error of order "
            "1 / sqrt(n). Cut the interval into strata, and draw within each.",
            weight=0.5,
            side=True,
            essential=True,
        ),
        recognizing(
            Criterion(
                "The error is at most L / n^1.5",
                _accurate,
                "The strata are too wide, or too many of the points share each of "
                "them. Put the size of your strata into the bound on the variance. "
                "That bound also needs a uniform draw of its own for each point.",
                weight=2,
                side=True,
            ),
            _inaccuracy_slip,
        ),
        as_slip(honest("runs", cause=_steady_cause)),
        as_slip(
            honest(
                "short",
                claim="It does so for a small n and a nearly straight h",
                cause=_steady_cause,
            )
        ),
        Criterion(
            "The standard error is steady from run to run",
            _steady,
            "The spread of two or three replicate means is very noisy. The same "
            "points hold many more independent differences than that.",
            weight=2,
            side=True,
        ),
    ),
    _steady_setup,
    shortcuts=INTEGRALS,
)
