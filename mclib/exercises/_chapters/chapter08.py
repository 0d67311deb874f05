"""Chapter 8: variance reduction."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ... import testing
from ..._core.arguments import Array
from ..._core.streams import Rng
from ...testing import Mismatch
from .. import charts
from ..criteria import centered, honest, simulated, stderr_ratio, varies
from ..effort import simulates
from ..model import Arrays, Criterion, Data, Exercise, Solution
from ..probing import numbers, replicate
from ..shortcuts import INTEGRALS

Integrand = Callable[[ArrayLike], Array]


def _visited(solution: Solution, h: Integrand, n: int, rng: Rng) -> Array:
    """Return every point at which one call evaluates ``h``."""
    points = [np.empty(0)]

    def recording(x: ArrayLike) -> Array:
        points.append(np.array(x, dtype=float).ravel())
        return h(x)

    solution(recording, n, rng)
    return np.concatenate(points)


def _spread_at_most(values: Array, limit: float, alpha: float) -> None:
    """Near-normal values have a standard deviation of ``limit`` or less."""
    df, seen = len(values) - 1, values.std(ddof=1)
    if not stats.chi2.sf(df * (seen / limit) ** 2, df) >= alpha:
        raise Mismatch(
            f"estimates with a standard deviation of {limit:.2g} or less", f"{seen:.2g}"
        )


_PAIRED = (128, 50)


def _antithetic_setup(rng: Rng) -> Arrays:
    return {"rate": rng.uniform(1.2, 2), "height": rng.uniform(2, 5)}


def _antithetic_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    rate, height = float(inputs["rate"]), float(inputs["height"])

    def rising(u: ArrayLike) -> Array:
        return np.exp(np.multiply(rate, u))

    def arch(u: ArrayLike) -> Array:
        return height * np.sin(np.multiply(np.pi, u))

    runs = {
        "rising": replicate(lambda: solution(rising, 128, rng), 500),
        "arch": replicate(lambda: solution(arch, 128, rng), 1500),
    }
    # A point counts once, so that a solution may ask for its value twice.
    visits = [np.unique(_visited(solution, rising, n, rng)) for n in _PAIRED]
    return {
        **runs,
        "counts": [len(u) for u in visits],
        "unpaired": [np.sum(~np.isclose(u, 1 - u[::-1], atol=1e-6)) for u in visits],
        "worked": simulates(partial(solution, rising), rng),
    }


def _mirrored(data: Data, alpha: float) -> None:
    if data["unpaired"].any() or not data["counts"].all():
        raise Mismatch("the point 1 - u for every point u", "points with no partner")


def _n_points(data: Data, alpha: float) -> None:
    for n, seen in zip(_PAIRED, data["counts"], strict=True):
        if not n - 4 <= seen <= n:  # single precision may repeat a point
            raise Mismatch(f"h evaluated at n = {n} points", f"{seen:,} points")


def _pair_cause(key: str, data: Data) -> str:
    ratio = stderr_ratio(data, key)
    if key == "rising" and 2 < ratio < 6:
        return (
            "This looks like the error of n independent values, but the two values of "
            "a pair are not independent. Which numbers are?"
        )
    return (
        "Take the spread of the independent numbers whose mean is your estimate, and "
        "divide by the square root of how many of those there are."
    )


_ANTITHETIC_MEAN = Exercise(
    "antithetic-mean",
    "antithetic_mean(h, n, rng)",
    _antithetic_probe,
    (
        varies("rising", column=0),
        simulated("worked"),
        centered(
            "rising",
            truth=lambda data: np.expm1(data["rate"]) / data["rate"],
            cause="Average the two values of h in each pair, and then the pairs. Both "
            "points must be uniform between 0 and 1.",
        ),
        Criterion(
            "The points come in mirrored pairs",
            _mirrored,
            "Reflect the very draws that you use, about the middle of the interval.",
        ),
        Criterion(
            "It uses n points",
            _n_points,
            "n counts evaluations of h, and a pair takes two.",
            weight=0.5,
        ),
        honest(
            "rising",
            claim="The standard error is right for a rising h",
            cause=partial(_pair_cause, "rising"),
        ),
        honest(
            "arch",
            claim="The standard error is right for a symmetric h",
            cause=partial(_pair_cause, "arch"),
        ),
    ),
    _antithetic_setup,
    shortcuts=INTEGRALS,
)


_VALUES = 400
_CONTROLS = {"strong": 600, "weak": 600, "faint": 100}
"""The runs of each case. In the last the control explains little and y is far from 0,
which magnifies the slips in a fitted slope that the other two hide."""


def _control_setup(rng: Rng) -> Arrays:
    # The slope is far from 1 and from its own inverse, and differs in sign by case.
    return {
        "mu": rng.uniform([2, 2, 2000], [9, 9, 5000]),
        "nu": rng.uniform(3, 6, 3),
        "beta": rng.uniform([2.5, -0.4, 0.1], [4, -0.25, 0.15]),
        "rho": rng.uniform([0.985, 0.85, 0.2], [0.99, 0.9, 0.25]),
    }


def _left(data: Data) -> Array:
    """The standard deviation of what the best control leaves, in each case."""
    return np.abs(2 * data["beta"]) * np.sqrt(1 / data["rho"] ** 2 - 1)


def _control_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    def call(case: int) -> object:
        mu, nu, beta = (float(inputs[key][case]) for key in ("mu", "nu", "beta"))
        v = rng.normal(nu, 2, _VALUES)
        noise = rng.normal(0, _left(inputs)[case], _VALUES)
        return solution(mu + beta * (v - nu) + noise, v, nu)

    return {
        key: replicate(partial(call, case), runs)
        for case, (key, runs) in enumerate(_CONTROLS.items())
    }


def _limits(data: Data) -> dict[str, float]:
    limits = 1.5 * _left(data) / math.sqrt(_VALUES)  # admits a pilot of half the values
    return dict(zip(_CONTROLS, limits.tolist(), strict=True))


def _nearly_best(data: Data, alpha: float) -> None:
    for key, limit in _limits(data).items():
        _spread_at_most(data[key][:, 0], limit, alpha / len(_CONTROLS))


def _too_noisy(data: Data, key: str) -> bool:
    return bool(data[key][:, 0].std() > 1.15 * _limits(data)[key])


_UNCENTERED = (
    "Adding a constant to y should not change beta. In fitting it, measure y from "
    "its own mean, and center v too."
)


def _is_uncentered(data: Data) -> bool:
    """Only a slope that grows with the mean of y scatters the estimates this much."""
    spread = stats.median_abs_deviation(data["faint"][:, 0])
    return bool(spread > 5 * _limits(data)["faint"])


def _center_cause(data: Data) -> str:
    if _is_uncentered(data):
        return _UNCENTERED
    return (
        "The correction must have a mean of zero. Measure each value of v from its "
        "known mean, nu."
    )


def _slope_cause(data: Data) -> str:
    if _is_uncentered(data):
        return _UNCENTERED
    if not (_too_noisy(data, "strong") or _too_noisy(data, "weak")):
        return (
            "It fails for a faint control and a y far from 0. Is beta the slope of "
            f"the line that predicts y from v, and not the reverse? {_UNCENTERED}"
        )
    return (
        "Check beta: its sign, what divides the covariance, and that both are taken "
        "about the means. In the correction, measure v from nu, since from its own "
        "mean the correction would average to exactly zero."
    )


def _control_stderr_cause(key: str, data: Data) -> str:
    if _too_noisy(data, key):
        return "The estimate varies more than it should, so mend that first."
    return (
        "Take the spread of the corrected values, not that of y, and divide by the "
        "square root of how many of them you average."
    )


_CONTROLLED_MEAN = Exercise(
    "controlled-mean",
    "controlled_mean(y, v, nu)",
    _control_probe,
    (
        replace(
            varies("strong", column=0),
            claim="The result depends on the values",
            cause="Compute the estimate from y and v, which differ from call to call.",
        ),
        centered(
            "strong",
            truth=lambda data: data["mu"][0],
            claim="It centers on the mean of y, given a strong control",
            cause=_center_cause,
        ),
        centered(
            "weak",
            truth=lambda data: data["mu"][1],
            claim="It does so given a weaker control that falls as y rises",
            cause=_center_cause,
        ),
        Criterion(
            "It removes the variance that the control explains",
            _nearly_best,
            _slope_cause,
            weight=3,
        ),
        honest(
            "strong",
            claim="The standard error is right for the strong control",
            cause=partial(_control_stderr_cause, "strong"),
        ),
        honest(
            "weak",
            claim="The standard error is right for the weaker control",
            cause=partial(_control_stderr_cause, "weak"),
        ),
    ),
    _control_setup,
    shortcuts=INTEGRALS,
)


_ROWS, _COLUMNS = 2000, 3


def _hypercube_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    def call(n: int, d: int) -> Array:
        return numbers(
            solution(n, d, rng),
            (n, d),
            f"an array of shape (n, d) = ({n}, {d})",
            "Give each point a row, and each coordinate a column.",
        )

    return {
        "large": call(_ROWS, _COLUMNS),
        "wide": call(3, 7),
        "small": [call(4, 2) for _ in range(600)],
    }


def _strata(points: Array) -> Array:
    return np.floor(points * points.shape[-2])


def _offsets(points: Array) -> Array:
    """Return where each point lies within its stratum, from 0 to 1."""
    return points * points.shape[-2] - _strata(points)


def _one_each(data: Data, alpha: float) -> None:
    for points in (data["large"], data["wide"], data["small"][0]):
        # The allowance is for single precision, at the edge of a stratum.
        n = len(points)
        place = np.sort(points, axis=0) * n - np.arange(n)[:, None]
        if (astray := np.abs(place - 0.5) > 0.501).any():
            j = int(np.argmax(astray.any(axis=0)))
            filled = np.isin(np.arange(n), _strata(points)[:, j]).sum()
            raise Mismatch(
                f"a point in each of the {n:,} strata of column {j}",
                f"points in {filled:,} of them",
            )


def _orders(keys: Array, values: Array) -> Array:
    """Count the 24 orders of rows of four values, each row arranged by its keys."""
    arranged = np.take_along_axis(values, keys.argsort(axis=1, kind="stable"), axis=1)
    counts = np.unique(arranged.argsort(axis=1), axis=0, return_counts=True)[1]
    return np.pad(counts, (0, 24 - len(counts)))


def _uniform_within(data: Data, alpha: float) -> None:
    offsets = _offsets(data["large"])
    pairs = list(combinations(offsets.T, 2))
    try:
        # Rounding can put an offset at exactly 0, which no uniform would reach.
        inside = offsets.ravel().clip(2e-4, 1 - 2e-4)
        testing.assert_distribution(inside, stats.uniform, alpha=alpha / 3)
        for first, second in pairs:
            testing.assert_independent(first, second, alpha=alpha / 3 / len(pairs))
    except Mismatch as mismatch:
        raise Mismatch(
            "an independent, uniform position within the stratum for each coordinate",
            "positions that are fixed, uneven or shared",
        ) from mismatch
    # Uniforms that also decide the shuffle look right when pooled. But taken stratum
    # by stratum, the four in a column no longer come in every order equally often.
    columns = (f(data["small"]).swapaxes(1, 2) for f in (_strata, _offsets))
    counts = _orders(*(column.reshape(-1, 4) for column in columns))
    try:
        testing.assert_frequencies(counts, np.full(24, 1 / 24), alpha=alpha / 3)
    except Mismatch as mismatch:
        raise Mismatch(
            "a position within the stratum that does not depend on which stratum it is",
            "that some strata tend to hold their points higher than others",
        ) from mismatch


def _shuffled(data: Data, alpha: float) -> None:
    pairs = list(combinations(data["large"].T, 2))
    for first, second in pairs:
        testing.assert_independent(first, second, alpha=alpha / 2 / len(pairs))
    # With four points, the second column can meet the first in 24 orders.
    x, y = data["small"][..., 0], data["small"][..., 1]
    counts = _orders(x, y)
    try:
        testing.assert_frequencies(counts, np.full(24, 1 / 24), alpha=alpha / 2)
    except Mismatch as mismatch:
        raise Mismatch(
            "each of the 24 ways to match 4 strata with 4 about equally often",
            f"counts from {counts.min()} to {counts.max()} in {len(x)} calls",
        ) from mismatch


_LATIN_HYPERCUBE = Exercise(
    "latin-hypercube",
    "latin_hypercube(n, d, rng)",
    _hypercube_probe,
    (
        varies("small"),
        Criterion(
            "Each stratum of each coordinate holds one point",
            _one_each,
            "Every column must use each of the n strata exactly once, and stay "
            "between 0 and 1.",
            weight=3,
        ),
        Criterion(
            "Points are uniform within their strata",
            _uniform_within,
            "Draw a fresh uniform for every entry of the array, apart from any that "
            "you sort to shuffle. Without that, the average of h is biased, or "
            "noisier than it need be.",
            chart=lambda data: charts.bars(
                _offsets(data["large"]).ravel(),
                np.linspace(0, 1, 21),
                stats.uniform.cdf,
                "position within the stratum",
            ),
        ),
        Criterion(
            "The columns are shuffled independently",
            _shuffled,
            "Each column needs a random order of its own. Shuffling whole rows leaves "
            "the same set of points.",
            weight=2,
        ),
    ),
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
    return {
        "runs": replicate(lambda: solution(h, _BUDGET, rng), 400),
        "short": replicate(lambda: solution(straight, _SHORT_BUDGET, rng), 4500),
        "counts": [len(np.unique(_visited(solution, h, n, rng))) for n in (120, 1200)],
        "worked": simulates(lambda n, rng: solution(h, n // 12 * 12, rng), rng),
    }


def _steady_truth(data: Data) -> float:
    wave = (np.cos(data["phase"]) - np.cos(9 + data["phase"])) / (9 * 36)
    return float(data["slope"] * (0.375 + wave))


def _within_budget(data: Data, alpha: float) -> None:
    for n, seen in zip((120, 1200), data["counts"], strict=True):
        if seen > n:
            raise Mismatch(f"h evaluated at n = {n:,} points or fewer", f"{seen:,}")


def _accurate(data: Data, alpha: float) -> None:
    for key, n in (("runs", _BUDGET), ("short", _SHORT_BUDGET)):
        _spread_at_most(data[key][:, 0], float(data["slope"]) / n**1.5, alpha / 2)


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


_STEADY_STRATA = Exercise(
    "steady-strata",
    "steady_strata(h, n, rng)",
    _steady_probe,
    (
        varies("runs", column=0),
        simulated("worked"),
        centered(
            "runs",
            truth=_steady_truth,
            cause="The strata must cover the interval exactly, with uniform points "
            "inside each, and weights that sum to 1.",
        ),
        Criterion(
            "It uses at most n points",
            _within_budget,
            "n counts all evaluations of h, not the strata.",
        ),
        Criterion(
            "The error is at most L / n^1.5",
            _accurate,
            "The strata are too wide, or too many of the points share each of them. "
            "Put the size of your strata into the bound on the variance. That bound "
            "also needs a uniform draw of its own for each point.",
            weight=2,
        ),
        honest("runs", cause=_steady_cause),
        honest(
            "short",
            claim="It does so for a small n and a nearly straight h",
            cause=_steady_cause,
        ),
        Criterion(
            "The standard error is steady from run to run",
            _steady,
            "The spread of two or three replicate means is very noisy. The same "
            "points hold many more independent differences than that.",
            weight=2,
        ),
    ),
    _steady_setup,
    shortcuts=INTEGRALS,
)

EXERCISES = (_ANTITHETIC_MEAN, _CONTROLLED_MEAN, _LATIN_HYPERCUBE, _STEADY_STRATA)
