"""Chapter 5: the transformation method."""

import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from ... import testing
from ..._core.arguments import Array
from ..._core.streams import Rng
from ...testing import Mismatch
from .. import angles, charts
from ..criteria import follows, independent, varies
from ..model import Arrays, Criterion, Data, Exercise, Solution
from ..probing import Malformed, draws, numbers
from ..shortcuts import SAMPLERS

_MANY = 60_000
_FEW = 101  # odd, to expose a solution that works in halves


def _weibull_setup(rng: Rng) -> Arrays:
    return {
        "shape": rng.uniform(1.5, 2.5),
        "scale": rng.uniform(3, 6),
        "low_shape": rng.uniform(0.5, 0.6),
        "high_scale": rng.uniform(500, 2000),
    }


def _weibull_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    def call(n: int, shape: str = "shape", scale: str = "scale") -> Array:
        return draws(solution(float(inputs[shape]), float(inputs[scale]), n, rng), n)

    return {
        "draws": call(_MANY),
        "again": [call(_FEW), call(_FEW)],
        "spread": call(4000, "low_shape", "high_scale"),
    }


def _weibull_cause(data: Data) -> str:
    x, shape = data["draws"], float(data["shape"])
    if x.min() < 0:
        return "A lifetime cannot be negative. Follow the signs through the logarithm."
    # The scale only shifts log x, so the spread of log x reveals the shape alone.
    logs = np.log(x[x > 0] / data["scale"]) * shape
    if abs(logs.std() * math.sqrt(6) / math.pi - 1) < 0.05:
        if abs(logs.mean() + np.euler_gamma) < 0.03:
            return (
                "The shape and the scale are about right. Does each draw come from "
                "a fresh uniform, with no grid, rounding or clipping?"
            )
        return (
            "The shape is right but the scale is not. Check where scale enters, and "
            "that the logarithm is the natural one."
        )
    if x.max() <= 1:
        return "No draw is above 1. Is this F applied to a uniform, not its inverse?"
    return "The shape is wrong. Solve F(x) = u again: what undoes a power?"


_WEIBULL_SAMPLE = Exercise(
    "weibull-sample",
    "weibull_sample(shape, scale, n, rng)",
    _weibull_probe,
    (
        varies("again"),
        follows(
            "draws",
            lambda x, data: stats.weibull_min.cdf(x, data["shape"], 0, data["scale"]),
            cause=_weibull_cause,
        ),
        replace(
            follows(
                "spread",
                lambda x, data: stats.weibull_min.cdf(
                    x, data["low_shape"], 0, data["high_scale"]
                ),
                claim="They do so for a shape below 1 and a large scale",
                cause="If the first draws were right, a table, a search or a box ends "
                "too soon. Here the density has no bound, and a very long tail.",
            ),
            weight=1,
        ),
        independent("draws"),
    ),
    _weibull_setup,
    shortcuts=SAMPLERS,
)


def _normal_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    def call(n: int) -> Array:
        return numbers(
            solution(n, rng),
            (2, n),
            f"two arrays of n = {n:,} draws each",
            "Return the two arrays side by side, each of length n. One pair of "
            "uniforms gives one value to each.",
        )

    on_offer = angles.upcoming(rng)
    again = [call(_FEW), call(_FEW)]
    return {"uniforms": on_offer, "again": again, "pairs": call(_MANY)}


def _polar(pairs: Array) -> tuple[Array, Array]:
    """Return each point's radius, and its angle as a share of a full turn."""
    x, y = pairs / 2  # halved, so that the largest floats cannot overflow
    radius = 2 * np.minimum(np.hypot(x, y), 1e300)
    return radius, np.arctan2(y, x) / math.tau % 1


def _about(subject: str, test: Any, *arguments: Any, alpha: float) -> None:
    """Run one of ``testing``'s assertions, and name its subject if it fails."""
    try:
        test(*arguments, alpha=alpha)
    except Mismatch as found:
        raise Mismatch(f"{found.expected} ({subject})", found.seen) from None


def _distinct(values: Array, name: str) -> None:
    repeats = 1 - len(np.unique(values)) / values.size
    if repeats > 0.04:  # single precision alone gives up to 1%
        raise Mismatch(f"{name} that all differ", f"that {repeats:.0%} are repeats")


def _each_is_normal(data: Data, alpha: float) -> None:
    for name, z in zip(("first array", "second array"), data["pairs"], strict=True):
        _about(name, testing.assert_distribution, z, stats.norm, alpha=alpha / 2)


def _unrelated(data: Data, alpha: float) -> None:
    x, y = data["pairs"]
    for subject, first, second in (
        ("at the same index", x, y),
        ("one index apart", x[1:], y[:-1]),
        ("one index apart", x[:-1], y[1:]),
    ):
        _about(subject, testing.assert_independent, first, second, alpha=alpha / 3)
    shared = np.isin(np.abs(x), np.abs(y)).mean()
    if shared > 0.04:
        raise Mismatch(
            "different numbers in the two arrays",
            f"that {shared:.0%} of the first are in the second, apart from sign",
        )


def _in_degrees(data: Data) -> bool:
    return angles.in_degrees(_polar(data["again"][0])[1], data["uniforms"])


def _round_cloud(data: Data, alpha: float) -> None:
    radius, turns = _polar(data["pairs"])
    if _in_degrees(data):
        raise Mismatch(angles.EXPECTED, angles.SEEN)
    for subject, test, first, second in (
        ("angles, in turns", testing.assert_distribution, turns, stats.uniform),
        ("distances from 0", testing.assert_distribution, radius, stats.rayleigh),
        ("distance and angle", testing.assert_independent, radius, turns),
    ):
        _about(subject, test, first, second, alpha=alpha / 3)
    _distinct(turns.round(10), "angles")


def _fresh(data: Data, alpha: float) -> None:
    for name, z in zip(("first array", "second array"), data["pairs"], strict=True):
        _distinct(np.abs(z), "absolute values")
        _about(name, testing.assert_serially_independent, z, alpha=alpha / 2)
    _distinct(_polar(data["pairs"])[0].round(10), "distances from 0")
    before, after = (np.array(_polar(pairs)) for pairs in data["again"])
    if np.isclose(before, after, rtol=1e-9, atol=0).all(axis=1).any():
        raise Mismatch("new distances and angles from each call", "the same ones")


_BY_VARIANCE = {
    0.5: "The variance is 1/2. Is a factor missing under the square root?",
    1 / math.log(10): "The variance is 0.43. Which base does your logarithm use?",
    2: "The variance is 2. Is a factor outside the square root that belongs in it?",
    4: "The variance is 4. Is that the radius, or the square of the radius?",
}


def _normal_cause(data: Data) -> str:
    radius, turns = _polar(data["pairs"])
    if _in_degrees(data):
        return angles.CAUSE
    if radius[0] > 0 and np.allclose(radius, radius[0]):
        return "All the points lie on one circle. Each needs a radius of its own."
    variance = np.mean(radius**2) / 2
    if not abs(variance - 1) < 0.04:
        near = (say for v, say in _BY_VARIANCE.items() if abs(variance / v - 1) < 0.05)
        return next(near, "Check the radius: solve P(R > r) = u for r.")
    if np.allclose(*np.abs(data["pairs"])):
        return "The arrays are equal, apart from sign. They need different coordinates."
    if np.histogram(turns, 12, (0, 1))[0].min() == 0:
        return "Some directions never occur. The angle must cover the whole circle."
    # With one uniform for both, the angle fixes the radius.
    by_angle = radius[np.argsort(turns)]
    if np.median(np.abs(np.diff(by_angle))) < 0.01 and len(set(radius)) > 0.9 * _MANY:
        return "The angle determines the radius. Does one uniform serve for both?"
    return (
        "Each point needs a new radius and a new angle, uniform on the circle, and "
        "both of its coordinates must use that same radius and angle."
    )


_BOX_MULLER = Exercise(
    "box-muller",
    "box_muller(n, rng)",
    _normal_probe,
    (
        varies("again"),
        Criterion("Each array is standard normal", _each_is_normal, _normal_cause, 3),
        Criterion(
            "The two arrays are independent of each other", _unrelated, _normal_cause, 2
        ),
        Criterion(
            "As points in the plane, the pairs form a round normal cloud",
            _round_cloud,
            _normal_cause,
            2,
        ),
        Criterion(
            "The draws within each array are independent",
            _fresh,
            "Use fresh random numbers from rng for each pair, and keep their order.",
        ),
    ),
    shortcuts=("box_muller", *SAMPLERS),
    chart=lambda data: charts.histogram(data["pairs"], stats.norm.cdf),
)


def _tries_setup(rng: Rng) -> Arrays:
    return {
        "a": rng.uniform(3, 8),
        "large": rng.uniform(100, 150),
        "huge": rng.uniform(20_000, 25_000),
    }


def _tries_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    def call(n: int, key: str = "a") -> Array:
        return draws(solution(float(inputs[key]), n, rng), n)

    again = [call(_FEW), call(_FEW)]
    # A search upward from 1 is slow for a large a, so a larger a gets fewer draws.
    return {
        "draws": call(_MANY),
        "again": again,
        "far": call(5000, "large"),
        "farthest": call(41, "huge"),
    }


def _counting_numbers(data: Data, alpha: float) -> None:
    x = np.concatenate([data[key] for key in ("draws", "far", "farthest")])
    if (others := x[(x < 1) | (x % 1 != 0)]).size:
        raise Mismatch("only 1, 2, 3 and so on", f"{others[0]:.6g}")


_CELLS = (0, 1, 2, 3, 4, 6, 10, 20, 50, 100, 200, 500, math.inf)


def _tries_frequencies(data: Data, alpha: float) -> None:
    x, a = data["draws"], float(data["a"])
    cells = [*itertools.pairwise(_CELLS), *((k, math.inf) for k in _CELLS[2:-2])]
    for low, high in cells:
        values = f"above {low}" if high == math.inf else f"from {low + 1} to {high}"
        _about(
            f"draws equal to {high}" if high == low + 1 else f"draws {values}",
            testing.assert_proportion,
            int(np.sum((low < x) & (x <= high))),
            len(x),
            (a / (a + low)) ** 2 - (a / (a + high)) ** 2,
            alpha=alpha / len(cells),
        )


def _no_ceiling(data: Data, alpha: float) -> None:
    cases = ("far", "large", 100), ("far", "large", 1000), ("farthest", "huge", 10_000)
    for key, parameter, k in cases:
        x, a = data[key], float(data[parameter])
        _about(
            f"draws above {k:,} when a = {a:.5g}",
            testing.assert_proportion,
            int(np.sum(x > k)),
            len(x),
            (a / (a + k)) ** 2,
            alpha=alpha / len(cases),
        )


_ROUNDING = "X is the smallest whole k with F(k) >= U. Which way does that round?"


def _counting_cause(data: Data) -> str:
    if np.mean(data["draws"] < 0) < 0.01 and data["farthest"].min() < 0:
        return "A large a gives negative draws. Is their integer type too small?"
    return _ROUNDING


def _tries_cause(data: Data) -> str:
    x, a = data["draws"], float(data["a"])
    if abs(np.mean(x == 1) - 1 + (a / (a + 1)) ** 2) < 0.015 and x.max() < 30 * a:
        return "The large values are missing. A table that stops cannot hold them all."
    return f"Solve F(k) >= U for k, minding the square. {_ROUNDING}"


_TRIES_SAMPLE = Exercise(
    "tries-sample",
    "tries_sample(a, n, rng)",
    _tries_probe,
    (
        varies("again"),
        Criterion(
            "The draws are whole numbers from 1", _counting_numbers, _counting_cause
        ),
        Criterion(
            "Each value comes as often as it should",
            _tries_frequencies,
            _tries_cause,
            weight=3,
        ),
        Criterion(
            "The tail is right for a large a too",
            _no_ceiling,
            "If the smaller a was right, a table or a search stops too soon.",
        ),
        independent("draws", continuous=False),
    ),
    _tries_setup,
    shortcuts=SAMPLERS,
    chart=lambda data: charts.bars(
        data["draws"],
        np.arange(0.5, 31),
        lambda k: 1 - (data["a"] / (data["a"] + k // 1)) ** 2,
        "tries",
    ),
)


def _between_setup(rng: Rng) -> Arrays:
    # In a tail the density falls by a factor e every 1 / |x|, so at these widths
    # both ends matter.
    near = np.array([rng.uniform(9, 14), -rng.uniform(9, 14), *rng.uniform(40, 49, 2)])
    near[-1] *= -1
    tails = np.column_stack([near, near + rng.uniform(1.5, 3, 4) / near])
    middle = [rng.uniform(-1, -0.3), rng.uniform(1.2, 2)]
    wide = [-rng.uniform(40, 45), -rng.uniform(0.1, 0.5)]
    return {"ends": [middle, *np.sort(tails), wide, [-wide[1], -wide[0]]]}


def _between_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    n, ends = 10_000, inputs["ends"].tolist()
    rows, finite = np.zeros((len(ends), n)), np.ones(len(ends), dtype=bool)
    again = [draws(solution(*ends[0], _FEW, rng), _FEW) for _ in range(2)]
    for i, (a, b) in enumerate(ends):
        try:
            rows[i] = draws(solution(a, b, n, rng), n)
        except Malformed as wrong:
            # Infinity in a tail is the mistake that this exercise is about, so it
            # costs that interval only.
            if i == 0 or not wrong.expected.startswith("finite numbers"):
                raise
            finite[i] = False
    return {"again": again, "middle": rows[0], "rows": rows, "finite": finite}


def _truncated(rows: tuple[int, ...], claim: str, cause: str) -> Criterion:
    def outside(data: Data, i: int) -> Array:
        x, (a, b) = data["rows"][i], data["ends"][i]
        return x[(x < a - 1e-5) | (x > b + 1e-5)]

    def mirrored(data: Data, i: int) -> bool:
        x, (a, b) = data["rows"][i], data["ends"][i]
        return bool(outside(data, i).size and ((-b <= x) & (x <= -a)).all())

    def why(data: Data) -> str:
        if any(data["finite"][i] and mirrored(data, i) for i in rows):
            return "The draws lie in the interval's mirror image. Reflect them back."
        if all(data["finite"][i] for i in rows) and any(
            0 < outside(data, i).size < len(data["rows"][i]) for i in rows
        ):
            return "Some draws fall outside the interval. Do both ends limit them?"
        return cause

    def test(data: Data, alpha: float) -> None:
        for i in rows:
            x, (a, b) = data["rows"][i], data["ends"][i]
            wanted = f"draws between {a:.4g} and {b:.4g}"
            if not data["finite"][i]:
                raise Mismatch(wanted, "infinity or NaN")
            if (strays := outside(data, i)).size:
                raise Mismatch(wanted, f"{strays[np.argmax(abs(strays - a))]:.4g}")
            target, each = stats.truncnorm(a, b), alpha / len(rows)
            _about(wanted, testing.assert_distribution, x, target, alpha=each)

    return Criterion(claim, test, why, weight=2)


_NORMAL_BETWEEN = Exercise(
    "normal-between",
    "normal_between(a, b, n, rng)",
    _between_probe,
    (
        varies("again"),
        _truncated(
            (0,),
            "It is right for an interval around 0",
            "Inside the interval the density keeps its normal shape, and nothing piles "
            "up at the ends. Which values of U does inversion send there?",
        ),
        _truncated(
            (1, 2),
            "It is right about 10 from 0, on both sides",
            "If the interval around 0 was right, a probability has rounded to 1. Work "
            "with the tail that is small, which depends on the side.",
        ),
        _truncated(
            (3, 4),
            "It is right beyond 40, on both sides",
            "If the nearer intervals were right, the tail probability has underflowed "
            "to 0. Can you avoid ever forming it?",
        ),
        _truncated(
            (5, 6),
            "It is right for a long interval, on both sides",
            "If the short intervals were right, note that the tail probabilities at "
            "these two ends differ by a factor above 10^300. Does a ratio overflow?",
        ),
        independent("middle"),
    ),
    _between_setup,
    shortcuts=SAMPLERS,
    chart=lambda data: charts.histogram(
        data["middle"], stats.truncnorm(*data["ends"][0]).cdf
    ),
)

EXERCISES = (_WEIBULL_SAMPLE, _BOX_MULLER, _TRIES_SAMPLE, _NORMAL_BETWEEN)
