"""Chapter 2: Monte Carlo integration."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special, stats

from ..._core.arguments import Array
from ..._core.streams import Rng
from ...testing import Mismatch
from ..added_noise import simulates_the_problem
from ..criteria import covers, honest, improves, matches, simulated, varies
from ..criteria.cases import Averages, Cases, explained_by, is_within
from ..model import Arrays, Criterion, Data, Exercise, Slip, Solution
from ..probing import numbers, replicate
from ..shortcuts import INTEGRALS

_QUARTIC = (math.pi + 2 * math.asinh(1)) / (2 * math.sqrt(2))

_SHORT = 256
"""The number of draws in the short runs of both integrals."""


def _quartic_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    return {
        "short": replicate(lambda: solution(_SHORT, rng), 800),
        "long": replicate(lambda: solution(4096, rng), 25),
        "worked": simulates_the_problem(solution, rng),
    }


def _quartic_mistakes(data: Data) -> dict[str, Averages]:
    averages = {
        "This is half the integral. An average of the integrand is not yet an "
        "integral: how long is the interval?": _QUARTIC / 2,
        "This is a quarter of the integral. Divide by the density of the draws, and "
        "not by the length of the interval.": _QUARTIC / 4,
        "This is the integral of 1 + x**4. Does the denominator have its "
        "parentheses?": 2.4,
        "This is the area above the curve, up to a height of 1. Which darts count as "
        "hits?": 2 - _QUARTIC,
    }
    return {text: {"short": value} for text, value in averages.items()}


# With only one case, round numbers such as 1.5 and 2 must not count as near.
_QUARTIC_CASES = Cases(
    {"short": lambda data: _QUARTIC},
    lambda data, key: 10 / math.sqrt(_SHORT),
    _quartic_mistakes,
    near_factor=1.14,
)

_QUARTIC_INTEGRAL = Exercise(
    "quartic-integral",
    "quartic_integral(n, rng)",
    _quartic_probe,
    (
        varies("short", column=0),
        simulated("worked"),
        _QUARTIC_CASES.centered(
            "short",
            "long",
            cause="Check the integrand, the interval that the draws cover, and that "
            "you divide by the density of the draws.",
        ),
        honest("short"),
        improves("short", "long"),
    ),
    shortcuts=INTEGRALS,
)


def _pilot_setup(rng: Rng) -> Arrays:
    level = [0.95, 0.95, 0.8, 0.99, 0.999, rng.uniform(0.85, 0.93), 0.95]
    # The spreads always differ widely, so that no function of tol alone comes near.
    exponents = rng.permutation(np.linspace(-1, 0.7, len(level)))
    spread = 10 ** (exponents[:, None] + rng.uniform(0, 0.3, (len(level), 1)))
    pilot = spread * (3 + rng.standard_normal((len(level), 1000)))
    tol = spread[:, 0] * 10 ** rng.uniform(-3, -2, len(level))
    # The last case needs so few draws that the rounding shows. It lies between two
    # squares, and far enough from a whole number for either divisor in the variance.
    unrounded = rng.integers(26, 35) + rng.uniform(0.25, 0.4)
    tol[-1] = 1.96 * pilot[-1].std(ddof=1) / math.sqrt(unrounded)
    return {"pilot": pilot, "tol": tol, "level": level}


def _pilot_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    cases = zip(inputs["pilot"], inputs["tol"], inputs["level"], strict=True)
    results = [solution(pilot, float(tol), float(level)) for pilot, tol, level in cases]
    return {"needed": [numbers(r, (), "one number, the n needed") for r in results]}


def _multiplier(data: Data) -> Array:
    return math.sqrt(2) * special.erfinv(data["level"])


def _unrounded(data: Data) -> Array:
    return data["pilot"].var(axis=1, ddof=1) * (_multiplier(data) / data["tol"]) ** 2


def _needed(data: Data) -> Array:
    return np.ceil(_unrounded(data))


def _pilot_mistakes(data: Data) -> dict[str, Array]:
    """Return the results of each slip, before they are rounded."""
    n, z, level = _unrounded(data), _multiplier(data), data["level"]
    sd, pilot_size = data["pilot"].std(axis=1, ddof=1), data["pilot"].shape[1]
    mistakes = {}
    if data["needed"][-1] <= 0:  # the last case needs fewer draws than the pilot has
        mistakes[
            "Count all the draws of a new run, with nothing taken off for the pilot."
        ] = n - pilot_size
    mistakes |= {
        "It is close when n is large. Round once, at the end, and in the direction "
        "that keeps the interval within tol.": n,
        "The quantile is one-sided, but an error can fall on either side.": (
            n * (stats.norm.ppf(level) / z) ** 2
        ),
        "The quantile is at level / 2. It belongs at (1 + level) / 2.": (
            n * (stats.norm.ppf(level / 2) / z) ** 2
        ),
        "This is the square root of the n needed. Mind the square.": np.sqrt(n),
        "The multiplier is not squared. Mind the square.": n / z,
        "The tolerance is not squared. Mind the square.": n * data["tol"],
        "The variance is squared. Do you hold a variance or a standard deviation?": (
            n * sd**2
        ),
        "The standard deviation is not squared. Do you hold a variance or a standard "
        "deviation?": n / sd,
    }
    # Two more slips leave a constant, which the case with the largest result gives.
    largest = np.argmax(data["needed"])
    if data["needed"][largest] >= 100:
        factor = data["needed"][largest] / n[largest]
        mistakes |= {
            f"The results are {factor:.3g} times the right ones. The interval reaches "
            "tol on each side, and the spread is that of one value.": factor * n,
            "The multiplier is the same at every level. It must depend on level.": (
                factor * n * (z[largest] / z) ** 2
            ),
        }
    return mistakes


def _pilot_cause(data: Data) -> str:
    # The last case is left out, since the way of rounding decides it.
    for text, predicted in _pilot_mistakes(data).items():
        seen, expected = data["needed"][:-1], predicted[:-1]
        if np.ptp(seen) > 10 and np.allclose(seen, expected, rtol=0.012, atol=1):
            return Slip(text)
    return (
        "Set the half-width of the interval equal to tol and solve for n. Mind the "
        "square, and whether you hold a variance or a standard deviation."
    )


def _follows_needed(data: Data) -> bool:
    """Say whether the results are roughly in proportion to the true ones.

    The true ones span a factor of more than 400.
    """
    ratio = data["needed"] / _needed(data)
    return bool(ratio.min() > 0 and ratio.max() <= 20 * ratio.min())


def _fraction_cause(data: Data) -> str:
    is_only_mistake = np.allclose(data["needed"], _unrounded(data), rtol=0.01)
    return Slip("Round up.") if is_only_mistake else "Round up."


def _whole(data: Data, alpha: float) -> None:
    if (fractions := data["needed"][data["needed"] % 1 != 0]).size:
        raise Mismatch("a whole number of draws", f"{fractions[0]:.10g}")


_DRAWS_NEEDED = Exercise(
    "draws-needed",
    "draws_needed(pilot, tol, level)",
    _pilot_probe,
    (
        replace(
            # 1% admits either divisor in the variance, and Student's t for the normal.
            matches(
                "needed",
                _needed,
                rtol=0.01,
                claim="That many draws give an interval of the wanted width",
                cause=_pilot_cause,
                given=lambda data, i: f"at level {data['level'][i]:.3g}",
            ),
            near=_follows_needed,
        ),
        Criterion(
            "The answer is a whole number",
            _whole,
            _fraction_cause,
            weight=0.2,
            side=True,
        ),
    ),
    _pilot_setup,
)


_SLOW = 512
"""The number of draws in each run on the integrand that falls slowly."""

_FURTHEST = 301
"""How many of the largest points passed to ``h`` are kept, to judge their tail."""


def _half_line_setup(rng: Rng) -> Arrays:
    return {"a": rng.uniform(1.2, 2.2), "b": rng.uniform(0.3, 0.6)}


def _half_line_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    a, b = float(inputs["a"]), float(inputs["b"])
    visited: list[float] = []
    heights: list[Array] = []

    def bell(x: np.ndarray) -> np.ndarray:
        return np.exp(-np.square(np.divide(x, a) - 0.5))

    def negated(x: np.ndarray) -> np.ndarray:
        heights.append(bell(x))
        return -heights[-1]

    def slow(x: np.ndarray) -> np.ndarray:  # negative, as the statement allows
        visited.extend(np.sort(x, axis=None)[-_FURTHEST:].tolist())
        return -np.power(1 + np.multiply(b, np.abs(x)), -2.0)

    runs = {
        "short": replicate(lambda: solution(bell, _SHORT, rng), 600),
        "long": replicate(lambda: solution(bell, 4096, rng), 15),
        "slow": replicate(lambda: solution(slow, _SLOW, rng), 300),
        "negated": replicate(lambda: solution(negated, _SHORT, rng), 40),
    }
    points = np.unique(visited)
    padded = np.append(points[np.isfinite(points)], np.ones(_FURTHEST))
    worked = simulates_the_problem(partial(solution, bell), rng)
    return {
        **runs,
        "furthest": np.sort(padded)[-_FURTHEST:],
        "mean_height": _finite_mean(heights),
        "worked": worked,
    }


def _finite_mean(values: list[Array]) -> float:
    """Average the finite numbers in some arrays, or return 0 if there are none."""
    flat = np.concatenate([[], *(value.ravel() for value in values)])
    finite = flat[np.isfinite(flat)]
    return float(finite.mean()) if finite.size else 0.0


def _heavy_enough(data: Data, alpha: float) -> None:
    # A wide uniform or exponential loses too little of the integral to show in the
    # estimates, so look at the draws. A finite variance needs P(X > x) to fall more
    # slowly than 1 / x**2. At that boundary, twice the log of each large draw over a
    # threshold is a standard exponential, and their sum is gamma (Hill's estimator).
    excess = np.log(data["furthest"][1:] / data["furthest"][0])
    if not stats.gamma.cdf(2 * excess.sum(), len(excess)) >= alpha:
        raise Mismatch(
            "draws that thin out slowly enough for a finite variance",
            f"draws that die out quickly, with none past {data['furthest'][-1]:.3g}",
        )


def _bell_integral(data: Data) -> float:
    return float(data["a"] * math.sqrt(math.pi) / 2 * math.erfc(-0.5))


def _slow_integral(data: Data) -> float:
    return float(-1 / data["b"])


def _has_a_heavy_tail(data: Data) -> bool:
    try:
        _heavy_enough(data, 1e-8)
    except Mismatch:
        return False
    return True


def _half_line_mistakes(data: Data) -> dict[str, Averages]:
    bell, slow = _bell_integral(data), _slow_integral(data)
    whole_bell = float(data["a"]) * math.sqrt(math.pi)
    density = (
        "Divide h by the density of your draws, constant included. It must integrate "
        "to 1 on the half-line."
    )
    negative = "This h is negative, and area below the axis counts against an integral."
    # The constants of the Cauchy density, folded or not, that may be lost or repeated.
    factors = (2, 1 / 2, math.pi, 1 / math.pi, math.pi / 2, 2 / math.pi, 1 / math.tau)
    mistakes: dict[str, Averages] = {
        f"The estimates are {factor:.3g} times the true value. {density}": {
            "short": factor * bell,
            "negated": -factor * bell,
        }
        for factor in factors
    }
    mistakes |= {
        "This is the integral over the whole line. Values of h left of 0 must not "
        "count.": {"short": whole_bell, "negated": -whole_bell, "slow": 2 * slow},
        "This is half the integral over the whole line. Values of h left of 0 must not "
        "count.": {"short": whole_bell / 2, "negated": -whole_bell / 2, "slow": slow},
        f"This is the integral of the absolute value. {negative}": {
            "short": bell,
            "negated": bell,
            "slow": -slow,
        },
        f"Only area above the axis is counted. {negative}": {
            "short": bell,
            "negated": 0,
            "slow": 0,
        },
    }
    # With draws that suit the half-line, the density is all that a plain mean lacks.
    if _has_a_heavy_tail(data):
        height = float(data["mean_height"])
        plain_mean = {"short": height, "negated": -height}
        mistakes[f"This is the plain average of h. {density}"] = plain_mean
    return mistakes


def _follows_the_bell(data: Data) -> bool:
    bell = _bell_integral(data)
    return is_within(data, "short", bell, 1.5) and is_within(
        data, "negated", -bell, 1.5
    )


def _half_line_limit(data: Data, key: str) -> float:
    return 30 / math.sqrt(_SLOW if key == "slow" else _SHORT)


_HALF_LINE_CASES = Cases(
    {
        "short": _bell_integral,
        "negated": lambda data: -_bell_integral(data),
        "slow": _slow_integral,
    },
    _half_line_limit,
    _half_line_mistakes,
    follows=_follows_the_bell,
    least_factor=0.62,  # any one value of h is at most this multiple of its integral
)

_TOO_NEAR = (
    "If the first integrand was right, your draws seldom or never go far enough out. "
    "The ratio of h to their density should stay bounded."
)

_SLOW_IS_COVERED = covers(
    "slow",
    truth=_slow_integral,
    claim="The standard error holds for the slow integrand too",
    cause="Do your draws go far enough out? If they do, check the estimate, and take "
    "the spread of exactly the terms that you average.",
    max_stderr=lambda data: _half_line_limit(data, "slow"),
)

_HALF_LINE_INTEGRAL = Exercise(
    "half-line-integral",
    "half_line_integral(h, n, rng)",
    _half_line_probe,
    (
        varies("short", column=0),
        simulated("worked"),
        _HALF_LINE_CASES.centered(
            "short",
            "long",
            claim="It is right for an integrand that dies away quickly",
            cause="Divide h by the density of your draws, constant included. It "
            "must be positive on the whole half-line, and integrate to 1 there. "
            "Values of h left of 0 must not count.",
        ),
        _HALF_LINE_CASES.centered(
            "slow",
            claim="It is right for an integrand that falls like 1/x^2",
            cause=_TOO_NEAR,
        ),
        honest("short"),
        explained_by(_HALF_LINE_CASES.slip, replace(_SLOW_IS_COVERED, weight=0.5)),
        Criterion(
            "The draws reach far enough along the half-line",
            _heavy_enough,
            "A cutoff leaves out part of the integral, and a light tail makes the "
            "variance infinite. Stretching either one only hides the trouble. How "
            "does h over your density behave for large x?",
            side=True,
            essential=True,
        ),
        improves("short", "long"),
    ),
    _half_line_setup,
    shortcuts=INTEGRALS,
)

EXERCISES = (_QUARTIC_INTEGRAL, _DRAWS_NEEDED, _HALF_LINE_INTEGRAL)
