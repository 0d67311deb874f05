"""Chapter 2: Monte Carlo integration."""

import math
from functools import partial

import numpy as np
from scipy import special, stats

from ..._core.streams import Rng
from ...testing import Mismatch
from ..criteria import (
    by_ratio,
    centered,
    covers,
    honest,
    improves,
    matches,
    simulated,
    varies,
)
from ..effort import simulates
from ..model import Arrays, Criterion, Data, Exercise, Solution
from ..probing import numbers, replicate
from ..shortcuts import INTEGRALS

_QUARTIC = (math.pi + 2 * math.asinh(1)) / (2 * math.sqrt(2))


def _quartic_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    return {
        "short": replicate(lambda: solution(256, rng), 800),
        "long": replicate(lambda: solution(4096, rng), 25),
        "worked": simulates(solution, rng),
    }


_QUARTIC_INTEGRAL = Exercise(
    "quartic-integral",
    "quartic_integral(n, rng)",
    _quartic_probe,
    (
        varies("short", column=0),
        simulated("worked"),
        centered(
            "short",
            "long",
            truth=_QUARTIC,
            cause=by_ratio(
                lambda data: data["long"][:, 0].mean() / _QUARTIC,
                {
                    0.5: "This is half the integral. An average of the integrand is "
                    "not yet an integral: how long is the interval?",
                    2: "This is twice the integral. Is a factor of 2 applied twice?",
                },
                "Check the integrand, the interval that the draws cover, and that you "
                "divide by the density of the draws.",
            ),
        ),
        honest("short"),
        improves("short", "long"),
    ),
    shortcuts=INTEGRALS,
)


def _pilot_setup(rng: Rng) -> Arrays:
    level = [0.95, 0.95, 0.8, 0.99, 0.999, rng.uniform(0.85, 0.93), 0.95]
    spread = 10 ** rng.uniform(-1, 1, (len(level), 1))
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


def _needed(data: Data) -> np.ndarray:
    z = math.sqrt(2) * special.erfinv(data["level"])
    return np.ceil(data["pilot"].var(axis=1, ddof=1) * (z / data["tol"]) ** 2)


def _pilot_cause(data: Data) -> str:
    ratio = data["needed"] / _needed(data)
    one_sided = stats.norm.ppf(data["level"]) / stats.norm.isf((1 - data["level"]) / 2)
    with_pilot = (data["needed"] + data["pilot"].shape[1]) / _needed(data)
    if data["needed"][-1] <= 0 and np.allclose(with_pilot[:-1], 1, rtol=0.01):
        return "Count all the draws of a new run, with nothing taken off for the pilot."
    if np.allclose(ratio[:-1], 1, rtol=0.02) and abs(ratio[-1] - 1) > 0.01:
        return (
            "It is close when n is large. Round once, at the end, and in the "
            "direction that keeps the interval within tol."
        )
    if np.allclose(ratio[:2], 1, rtol=0.01):
        return "It is right at 95% only. The multiplier must depend on level."
    if np.allclose(ratio[:-1], one_sided[:-1] ** 2, rtol=0.01):
        return "The quantile is one-sided, but an error can fall on either side."
    return (
        "Set the half-width of the interval equal to tol and solve for n. Mind the "
        "square, and whether you hold a variance or a standard deviation."
    )


def _whole(data: Data, alpha: float) -> None:
    if (fractions := data["needed"][data["needed"] % 1 != 0]).size:
        raise Mismatch("a whole number of draws", f"{fractions[0]:.10g}")


_DRAWS_NEEDED = Exercise(
    "draws-needed",
    "draws_needed(pilot, tol, level)",
    _pilot_probe,
    (
        # 1% admits either divisor in the variance, and Student's t for the normal.
        matches(
            "needed",
            _needed,
            rtol=0.01,
            claim="That many draws give an interval of the wanted width",
            cause=_pilot_cause,
            given=lambda data, i: f"at level {data['level'][i]:.3g}",
        ),
        Criterion("The answer is a whole number", _whole, "Round up.", weight=0.2),
    ),
    _pilot_setup,
)


_FURTHEST = 301
"""How many of the largest points passed to ``h`` are kept, to judge their tail."""


def _half_line_setup(rng: Rng) -> Arrays:
    return {"a": rng.uniform(1.2, 2.2), "b": rng.uniform(0.3, 0.6)}


def _half_line_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    a, b = float(inputs["a"]), float(inputs["b"])
    visited: list[float] = []

    def bell(x: np.ndarray) -> np.ndarray:
        return np.exp(-np.square(np.divide(x, a) - 0.5))

    def slow(x: np.ndarray) -> np.ndarray:  # negative, as the statement allows
        visited.extend(np.sort(x, axis=None)[-_FURTHEST:].tolist())
        return -np.power(1 + np.multiply(b, np.abs(x)), -2.0)

    runs = {
        "short": replicate(lambda: solution(bell, 256, rng), 600),
        "long": replicate(lambda: solution(bell, 4096, rng), 15),
        "slow": replicate(lambda: solution(slow, 512, rng), 300),
    }
    points = np.unique(visited)
    padded = np.append(points[np.isfinite(points)], np.ones(_FURTHEST))
    worked = simulates(partial(solution, bell), rng)
    return {**runs, "furthest": np.sort(padded)[-_FURTHEST:], "worked": worked}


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


_TOO_NEAR = (
    "If the first integrand was right, your draws seldom or never go far enough out. "
    "The ratio of h to their density should stay bounded."
)


def _slow_integral(data: Data) -> float:
    return float(-1 / data["b"])


def _slow_cause(data: Data) -> str:
    if (data["slow"][:, 0] >= 0).all():
        return "This h is negative, and area below the axis counts against an integral."
    return _TOO_NEAR


_HALF_LINE_INTEGRAL = Exercise(
    "half-line-integral",
    "half_line_integral(h, n, rng)",
    _half_line_probe,
    (
        varies("short", column=0),
        simulated("worked"),
        centered(
            "short",
            "long",
            truth=_bell_integral,
            claim="It is right for an integrand that dies away quickly",
            cause="Divide h by the density of your draws, constant included. It "
            "must be positive on the whole half-line, and integrate to 1 there. "
            "Values of h left of 0 must not count.",
        ),
        centered(
            "slow",
            truth=_slow_integral,
            claim="It is right for an integrand that falls like 1/x^2",
            cause=_slow_cause,
        ),
        honest("short"),
        covers(
            "slow",
            truth=_slow_integral,
            claim="The standard error holds for the slow integrand too",
            cause=_slow_cause,
        ),
        Criterion(
            "The draws reach far enough along the half-line",
            _heavy_enough,
            "A cutoff leaves out part of the integral, and a light tail makes the "
            "variance infinite. Stretching either one only hides the trouble. How "
            "does h over your density behave for large x?",
        ),
        improves("short", "long"),
    ),
    _half_line_setup,
    shortcuts=INTEGRALS,
)

EXERCISES = (_QUARTIC_INTEGRAL, _DRAWS_NEEDED, _HALF_LINE_INTEGRAL)
