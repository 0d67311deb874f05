"""An integral from antithetic pairs."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ...._core.arguments import Array
from ...._core.streams import Rng
from ....testing import Mismatch
from ...added_noise import simulates_the_problem
from ...criteria import centered, honest, simulated, stderr_ratio, varies
from ...diagnosis import (
    Case,
    all_near,
    as_slip,
    jointly,
    mean_and_margin,
    recognizing,
)
from ...model import Arrays, Criterion, Data, Exercise, Solution
from ...probing import replicate
from ...shortcuts import INTEGRALS
from .shared import (
    averages_h,
    factor_slip,
    spread_at_most,
    visited,
)

_PAIRED = (128, 50)


def _antithetic_setup(rng: Rng) -> Arrays:
    # The two integrals lie far apart, so that no constant is near both.
    return {"rate": rng.uniform(1.2, 2), "height": rng.uniform(20, 50)}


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
    visits = [np.unique(visited(solution, rising, n, rng)) for n in _PAIRED]
    return {
        **runs,
        "counts": [len(u) for u in visits],
        "unpaired": [np.sum(~np.isclose(u, 1 - u[::-1], atol=1e-6)) for u in visits],
        "negated": all(np.allclose(u, -u[::-1]) for u in visits),
        "worked": simulates_the_problem(partial(solution, rising), rng),
    }


def _antithetic_cases(data: Data) -> list[Case]:
    return [
        (data["rising"], float(np.expm1(data["rate"]) / data["rate"])),
        (data["arch"], float(2 * data["height"] / math.pi)),
    ]


def _mirrored(data: Data, alpha: float) -> None:
    if data["unpaired"].any() or not data["counts"].all():
        raise Mismatch("the point 1 - u for every point u", "points with no partner")
    # Independent values vary over 2.5 times as much as the averages of pairs do.
    rate, (rows, mean) = data["rate"], _antithetic_cases(data)[0]
    pair_variance = (np.expm1(2 * rate) / (2 * rate) + np.exp(rate)) / 2 - mean**2
    pairs = data["counts"][0] / 2
    scale = max(1, abs(rows[:, 0].mean()) / mean)  # a wrong factor is judged elsewhere
    spread_at_most(rows[:, 0], 1.5 * scale * math.sqrt(pair_variance / pairs), alpha)


def _mirror_cause(data: Data) -> str:
    if data["unpaired"].any() or not data["counts"].all():
        return "Reflect the very draws that you use, about the middle of the interval."
    return (
        "The points are mirrored, but the estimate gains nothing from it. Does it "
        "average both values of each pair?"
    )


_AVERAGE_PAIRS = "Average the two values of h in each pair, and then the pairs."


def _pairing_slip(data: Data) -> str | None:
    if not averages_h(data):
        return None
    if data["negated"]:
        return (
            "The partner of u is 1 - u, and not -u. Reflect about the middle of the "
            "interval."
        )
    mean, margin = mean_and_margin(data["rising"])
    cancels = abs(mean) <= margin and np.allclose(data["arch"][:, 0], 0)
    if cancels and not data["unpaired"].any():
        return f"The two values of a pair are subtracted. {_AVERAGE_PAIRS}"
    return factor_slip(_antithetic_cases(data), _AVERAGE_PAIRS)


def _antithetic_is_near(data: Data) -> bool:
    mirrored = not data["unpaired"].any()
    near = all_near(_antithetic_cases(data), 0.4)
    return averages_h(data) and (near or (mirrored and _follows_height(data)))


def _follows_height(data: Data) -> bool:
    """Say whether the estimates are much larger for the much larger integral."""
    small, (large, margin) = data["rising"][:, 0].mean(), mean_and_margin(data["arch"])
    return bool(abs(large) - margin > 2 * abs(small))


def _antithetic_centered(case: int, key: str, max_sd: float) -> Criterion:
    """``max_sd`` is the limit on the standard error, as a share of the integral."""

    def truth(data: Data) -> float:
        return _antithetic_cases(data)[case][1]

    cause = f"{_AVERAGE_PAIRS} Both points must be uniform between 0 and 1."
    criterion = centered(
        key, truth=truth, cause=cause, max_stderr=lambda data: max_sd * truth(data)
    )
    return replace(criterion, near=_antithetic_is_near)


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


ANTITHETIC_MEAN = Exercise(
    "antithetic-mean",
    "antithetic_mean(h, n, rng)",
    _antithetic_probe,
    (
        varies("rising", column=0),
        simulated("worked"),
        recognizing(
            jointly(
                _antithetic_centered(0, "rising", 0.2),
                _antithetic_centered(1, "arch", 0.6),
            ),
            _pairing_slip,
        ),
        as_slip(
            Criterion(
                "The points come in mirrored pairs",
                _mirrored,
                _mirror_cause,
                side=True,
                essential=True,
            ),
            when=lambda data: data["negated"],
        ),
        as_slip(
            Criterion(
                "It uses n points",
                _n_points,
                "n counts evaluations of h, and a pair takes two.",
                weight=0.5,
                side=True,
            )
        ),
        as_slip(
            honest(
                "rising",
                claim="The standard error is right for a rising h",
                cause=partial(_pair_cause, "rising"),
            )
        ),
        as_slip(
            honest(
                "arch",
                claim="The standard error is right for a symmetric h",
                cause=partial(_pair_cause, "arch"),
            )
        ),
    ),
    _antithetic_setup,
    shortcuts=INTEGRALS,
)
