"""Chapter 1: the Monte Carlo method."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate, stats

from ..._core.arguments import Array
from ..._core.streams import Rng
from ...testing import Mismatch, assert_honest
from ..criteria import by_ratio, centered, honest, improves, simulated, varies
from ..effort import simulates
from ..model import Arrays, Criterion, Data, Exercise, Solution
from ..probing import replicate
from ..shortcuts import INTEGRALS


def _trials_vary(alike: str) -> Criterion:
    """The gate ``varies``, with the cause ``alike`` if all the trials end alike."""
    gate = varies("short", column=0)

    def cause(data: Data) -> str:
        return str(gate.cause) if data["short"][:, 1].any() else alike

    return replace(gate, cause=cause)


def _volume_setup(rng: Rng) -> Arrays:
    # A box in d dimensions takes the first d entries. None holds the origin.
    lower = rng.uniform(1, 3, 5) * [1, 1, -2, 1, -1]
    width = rng.uniform(1.5, 4, 5)
    return {
        "lower": lower,
        "upper": lower + width,
        "radius": width / 2 * rng.uniform(0.95, 0.99, 5),
        "d": rng.integers(4, 6),
    }


def _volume_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    def call(d: int, n: int, rng: Rng = rng, shrink: float = 1) -> object:
        lower, upper, radius = (inputs[key][:d] for key in ("lower", "upper", "radius"))
        center, radius = (lower + upper) / 2, shrink * radius

        def inside(points: ArrayLike) -> object:
            return np.square(np.subtract(points, center) / radius).sum(axis=-1) <= 1

        return solution(inside, lower.copy(), upper.copy(), n, rng)

    return {
        "short": replicate(lambda: call(2, 128), 1000),
        "long": replicate(lambda: call(2, 4096), 10),
        "solid": replicate(lambda: call(int(inputs["d"]), 512), 100),
        "small": replicate(lambda: call(2, 256, shrink=0.3), 250),
        "worked": simulates(partial(call, 2), rng),
    }


def _ellipsoid(data: Data, d: int) -> float:
    return float(math.pi ** (d / 2) / math.gamma(d / 2 + 1) * data["radius"][:d].prod())


def _area_cause(data: Data) -> str:
    box = (data["upper"] - data["lower"])[:2].prod()
    if abs(data["long"][:, 0].mean() * box / _ellipsoid(data, 2) - 1) < 0.05:
        return "This is the share of darts that hit. A share of what?"
    return (
        "Each coordinate needs its own draws, between its own two limits. Check too "
        "how you find the size of the box: it need not start at 0."
    )


_BOX_VOLUME = Exercise(
    "box-volume",
    "box_volume(inside, lower, upper, n, rng)",
    _volume_probe,
    (
        _trials_vary(
            "The standard error is 0 too, as when no dart hits or every dart does. Do "
            "the darts fill the box from lower to upper, and is inside called on them?"
        ),
        simulated("worked"),
        centered(
            "short",
            "long",
            truth=lambda data: _ellipsoid(data, 2),
            claim="It is right for an area in the plane",
            cause=_area_cause,
        ),
        centered(
            "solid",
            truth=lambda data: _ellipsoid(data, int(data["d"])),
            claim="It is right in more dimensions",
            cause="If the area was right, some step assumes two dimensions. Every "
            "coordinate needs its own draws, and counts in the size of the box.",
        ),
        honest(
            "short",
            cause="Start from the standard error of a proportion, in full. Whatever "
            "multiplies the proportion also multiplies its error.",
        ),
        honest(
            "small",
            claim="The standard error holds for a small region too",
            cause="The error of a proportion depends on the proportion. Does yours "
            "use the share of darts that hit?",
        ),
        improves("short", "long"),
    ),
    _volume_setup,
    shortcuts=INTEGRALS,
)


def _signed_setup(rng: Rng) -> Arrays:
    a = rng.uniform(1, 3)
    high = rng.uniform(2, 4)
    return {
        "a": a,
        "b": a + rng.uniform(2, 4),
        "low": -high * rng.uniform(0.5, 0.7),
        "high": high,
        "turns": rng.uniform(0.85, 0.95),
    }


def _wave(data: Data) -> Callable[[ArrayLike], Array]:
    """Return a wave with flat crests, where wrong standard errors are furthest off."""
    a, b, low, high = (float(data[key]) for key in ("a", "b", "low", "high"))
    rate = 2 * math.pi * float(data["turns"]) / (b - a)

    def h(x: ArrayLike) -> Array:
        swing = np.tanh(6 * np.sin(rate * np.subtract(x, a)))
        return (high + low) / 2 + (high - low) / 2 * swing

    return h


def _signed_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    box = (float(inputs[key]) for key in ("a", "b", "low", "high"))
    call = partial(solution, _wave(inputs), *box)
    return {
        "short": replicate(lambda: call(48, rng), 5000),
        "long": replicate(lambda: call(4096, rng), 12),
        "worked": simulates(call, rng),
    }


def _signed_integral(data: Data, floor: float = -math.inf) -> float:
    """Integrate the wave, or its part above ``floor``."""
    x = np.linspace(data["a"], data["b"], 4001)
    return float(integrate.simpson(np.maximum(_wave(data)(x), floor), x=x))


def _signed_cause(data: Data) -> str:
    whole, above = _signed_integral(data), _signed_integral(data, floor=0)
    strip = float((data["a"] - data["b"]) * data["low"])
    mistakes = {
        above: "This looks like the area above the axis alone. What about the rest?",
        2 * above - whole: "Area below the axis must count against the integral.",
        whole + strip: "This looks like the area from the curve to the bottom of the "
        "box, but an integral is measured from the axis.",
    }
    seen = data["long"][:, 0].mean()
    nearest = min(mistakes, key=lambda value: abs(value - seen))
    shift = "If you shift h, the amount to take off again is an area, of width b - a."
    if abs(seen / nearest - 1) < 0.05:
        # Taking off a height alone can happen to give the same number.
        also = abs(seen / (whole + strip + data["low"]) - 1) < 0.05
        return f"{mistakes[nearest]} {shift}" if also else mistakes[nearest]
    return (
        "Check both sides of the box, where the darts land, and what counts as a hit. "
        + shift
    )


def _signed_honest(data: Data, alpha: float) -> None:
    # Treating the hits above and below the axis as independent costs only 12%, which
    # ``honest`` would allow. The slack admits the divisor n in each of two boxes.
    assert_honest(*data["short"].T, slack=0.03, alpha=alpha)


_SIGNED_DARTS = Exercise(
    "signed-darts",
    "signed_darts(h, a, b, low, high, n, rng)",
    _signed_probe,
    (
        varies("short", column=0),
        simulated("worked"),
        centered("short", "long", truth=_signed_integral, cause=_signed_cause),
        Criterion(
            "The standard error matches the spread of the estimates",
            _signed_honest,
            "The formula for a proportion holds when each dart scores 0 or 1, and "
            "two counts from the same darts are not independent. A factor in the "
            "estimate scales its error, but an added constant does not change it.",
        ),
        improves("short", "long"),
    ),
    _signed_setup,
    shortcuts=INTEGRALS,
)

_FEW, _MANY = 256, 4096


def _tiles_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    length = float(inputs["length"])
    return {
        "short": replicate(lambda: solution(length, _FEW, rng), 300),
        "full": replicate(lambda: solution(1.0, _MANY, rng), 45),
        "worked": simulates(partial(solution, length), rng),
    }


def _crossing_chance(length: float) -> float:
    return length * (4 - length) / math.pi


def _uniform_directions(data: Data, alpha: float) -> None:
    # Each estimate gives back its count of crossings, and their total is binomial.
    # That exact test sees the 0.6% bias of directions drawn from a square, which is
    # too small for ``centered``. The slack admits a correction for the ratio's bias.
    estimates, p, slack = data["full"][:, 0], _crossing_chance(1), 1e-4
    drops = _MANY * len(estimates)
    crossings = np.round(_MANY * np.sum(3 / estimates))
    too_few = stats.binom.cdf(crossings, drops, p - slack)
    too_many = stats.binom.sf(crossings - 1, drops, p + slack)
    if not (too_few >= alpha / 2 and too_many >= alpha / 2):
        raise Mismatch(
            "estimates that center on 3.1416 at length 1",
            f"an average of {estimates.mean():.5g}",
        )


def _stderr_of_the_experiment(data: Data, alpha: float) -> None:
    # The median's own noise is under 0.7%, so 6% is over eight standard errors.
    for key, length, n in (("short", float(data["length"]), _FEW), ("full", 1, _MANY)):
        p = _crossing_chance(length)
        expected = math.pi * math.sqrt((1 - p) / (n * p))
        seen = np.median(data[key][:, 1])
        if not abs(seen / expected - 1) < 0.06:
            raise Mismatch(
                f"a standard error near {expected:.3g} from {n:,} needles of length "
                f"{length:.3g}",
                f"{seen:.3g}",
            )


_BUFFON_TILES = Exercise(
    "buffon-tiles",
    "buffon_tiles(length, n, rng)",
    _tiles_probe,
    (
        _trials_vary(
            "The standard error is 0 too, as when every needle counts as crossing. "
            "Compare the tiles that its two ends lie on, not their coordinates."
        ),
        simulated("worked"),
        centered(
            "short",
            truth=math.pi,
            claim="The estimates center on pi for a short needle",
            cause=by_ratio(
                lambda data: (
                    (1 - float(data["length"]) / 4)
                    * data["short"][:, 0].mean()
                    / math.pi
                ),
                {1: "Does your formula count a needle twice if it crosses both ways?"},
                "Check the chance of a crossing, and how it depends on length. The "
                "needle's two coordinates are independent, but it has one direction. "
                "Check the test for a crossing too: int rounds -0.3 and 0.3 alike.",
            ),
        ),
        Criterion(
            "They center on pi for a needle as long as a tile",
            _uniform_directions,
            "If the short needle was right, are all directions equally likely? A "
            "point in a square favors the diagonals. And one direction must serve for "
            "both sets of edges.",
        ),
        honest(
            "short",
            cause="This must be the error of the estimate of pi, not of the share "
            "that cross. Carry it through the division by the delta method.",
        ),
        Criterion(
            "The standard error is that of n needles on tiles",
            _stderr_of_the_experiment,
            "If the estimates were right, check that you drop exactly n needles, and "
            "count each once if it crosses any edge, in either direction. Then check "
            "each factor in the delta method.",
        ),
    ),
    lambda rng: {"length": rng.uniform(0.4, 0.6)},
)

EXERCISES = (_BOX_VOLUME, _SIGNED_DARTS, _BUFFON_TILES)
