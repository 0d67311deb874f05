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
from .._sampler_slips import box_muller, tries, weibull
from .._sampler_slips.box_muller import polar
from .._sampler_slips.fitting import fits, slip_or
from ..criteria import follows, independent, varies
from ..failed_calls import CALL_ERRORS, describe_failure, read_failure, unless_failed
from ..library_normals import are_taken_from, with_normals_on_offer
from ..model import Arrays, Criterion, Data, Exercise, Slip, Solution
from ..probing import Malformed, WrongCount, draws, numbers
from ..resemblance import NEAR_DISTANCE, distance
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

    try:
        main = call(_MANY)
    except WrongCount:
        raise
    except Malformed as error:
        # A root of a negative number is NaN. A whole power shows what was meant.
        shape, scale = weibull.WHOLE_POWER_SHAPE, float(inputs["scale"])
        try:
            cubes = draws(solution(shape, scale, 4000, rng), 4000)
        except CALL_ERRORS:
            raise error from None
        return {
            **dict.fromkeys(["draws", "spread", "whole_power"], cubes),
            "again": cubes.reshape(2, -1),
            "failure": describe_failure(error),
        }
    return {
        "draws": main,
        "again": [call(_FEW), call(_FEW)],
        "spread": call(4000, "low_shape", "high_scale"),
        "whole_power": (),
        "failure": describe_failure(None),
    }


def _weibull_cause(data: Data) -> str:
    x = data["draws"]
    if failure := read_failure(data["failure"]):
        return failure.cause
    if x.min() < 0:
        return weibull.NEGATIVE
    if weibull.applies_the_cdf(data):
        return "No draw is above 1. Is this F applied to a uniform, not its inverse?"
    if weibull.omits_the_root(data):
        return weibull.WRONG_SHAPE
    if weibull.is_near(data):
        return (
            "The shape and the scale are about right. Does each draw come from "
            "a fresh uniform, with no grid, rounding or clipping?"
        )
    return "Solve F(x) = u for x, and apply that to a uniform for each draw."


def _spread_cause(data: Data) -> str:
    target = stats.weibull_min(data["shape"], scale=data["scale"])
    if not fits(data["draws"], target.cdf):
        return _weibull_cause(data)
    return (
        "If the first draws were right, a table, a search or a box ends too soon. "
        "Here the density has no bound, and a very long tail."
    )


def _follows_weibull(key: str, shape: str, scale: str, **changes: Any) -> Criterion:
    def cdf(x: Array, data: Data) -> Any:
        return stats.weibull_min.cdf(x, data[shape], scale=data[scale])

    criterion = follows(key, cdf, cause=_weibull_cause)
    return unless_failed("failure", replace(criterion, near=weibull.is_near, **changes))


_WEIBULL_SAMPLE = Exercise(
    "weibull-sample",
    "weibull_sample(shape, scale, n, rng)",
    _weibull_probe,
    (
        varies("again"),
        _follows_weibull(
            "draws",
            "shape",
            "scale",
            cause=slip_or(weibull.weibull_slip, _weibull_cause),
        ),
        _follows_weibull(
            "spread",
            "low_shape",
            "high_scale",
            claim="They do so for a shape below 1 and a large scale",
            cause=slip_or(weibull.weibull_slip, _spread_cause),
            weight=1,
        ),
        independent("draws"),
    ),
    _weibull_setup,
    shortcuts=SAMPLERS,
)


_SIDE_BY_SIDE = (
    "Return the two arrays side by side, each of length n. One pair of uniforms gives "
    "one value to each."
)
_MOST_CALLS = 4  # to gather n pairs from a solution that returns too few


def _as_two_rows(result: Any) -> Array | None:
    """Read pairs that are too few, too many or transposed, as an array of two rows."""
    try:
        pairs = np.array(result, float)
    except (TypeError, ValueError):
        return None
    if pairs.ndim != 2 or 2 not in pairs.shape:
        return None
    return pairs if len(pairs) == 2 else pairs.T


def _normal_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    wrong_form: list[Malformed] = []

    def call(n: int) -> Array:
        expected, result = f"two arrays of n = {n:,} draws each", solution(n, rng)
        try:
            return numbers(result, (2, n), expected, _SIDE_BY_SIDE)
        except Malformed as error:
            wrong_form.append(error)
        # The pairs are still judged if further calls make up their number.
        gathered = np.empty((2, 0))
        for _ in range(_MOST_CALLS):
            if (pairs := _as_two_rows(result)) is None:
                break
            gathered = np.hstack([gathered, pairs])
            if gathered.shape[1] >= n:
                return numbers(gathered[:, :n], (2, n), expected)
            result = solution(n, rng)
        raise wrong_form[-1]

    uniforms = angles.upcoming(rng)
    again, pairs = [call(_FEW), call(_FEW)], call(_MANY)
    watched, normals = with_normals_on_offer(lambda: call(_FEW), solution, rng)
    return {
        "uniforms": uniforms,
        "again": again,
        "pairs": pairs,
        "watched": watched,
        "normals": normals,
        "wrong form": describe_failure(wrong_form[0] if wrong_form else None),
    }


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


def _round_cloud(data: Data, alpha: float) -> None:
    radius, turns = polar(data["pairs"])
    if box_muller.in_degrees(data):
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
    _distinct(polar(data["pairs"])[0].round(10), "distances from 0")
    before, after = (np.array(polar(pairs)) for pairs in data["again"])
    if np.isclose(before, after, rtol=1e-9, atol=0).all(axis=1).any():
        raise Mismatch(
            "new distances and new angles from each call",
            "the same distances, or the same angles",
        )


def _has_n_pairs(data: Data, alpha: float) -> None:
    if failure := read_failure(data["wrong form"]):
        raise failure


def _built_from_uniforms(data: Data, alpha: float) -> None:
    if are_taken_from(data["watched"], data["normals"]):
        raise Mismatch(
            "values computed from a radius and an angle",
            "the values of a ready-made normal sampler or quantile function",
        )


def _without_a_slip(data: Data) -> str:
    variance = np.mean(polar(data["pairs"])[0] ** 2) / 2
    if abs(variance - 1) < 0.04:
        return box_muller.SAME_RADIUS_AND_ANGLE
    return "Check the radius: solve P(R > r) = u for r."


_normal_cause = slip_or(box_muller.box_muller_slip, _without_a_slip)

_BOX_MULLER = Exercise(
    "box-muller",
    "box_muller(n, rng)",
    _normal_probe,
    (
        varies("again"),
        Criterion(
            "Each array is standard normal",
            _each_is_normal,
            _normal_cause,
            weight=3,
            near=box_muller.is_near,
        ),
        Criterion(
            "The two arrays are independent of each other",
            _unrelated,
            _normal_cause,
            weight=2,
            side=True,
        ),
        Criterion(
            "As points in the plane, the pairs form a round normal cloud",
            _round_cloud,
            _normal_cause,
            weight=2,
        ),
        Criterion(
            "The draws within each array are independent",
            _fresh,
            "Use fresh random numbers from rng for each pair, and keep their order.",
            side=True,
        ),
        Criterion(
            "There are two arrays of length n",
            _has_n_pairs,
            Slip(_SIDE_BY_SIDE),
            weight=0.5,
            side=True,
        ),
        Criterion(
            "The values do not come from a ready-made normal sampler",
            _built_from_uniforms,
            "Draw uniforms, and turn each two of them into a radius and an angle.",
            weight=0.5,
            side=True,
            essential=True,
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


def _counting_cause(data: Data) -> str:
    if np.mean(data["draws"] < 0) < 0.01 and data["farthest"].min() < 0:
        return "A large a gives negative draws. Is their integer type too small?"
    return tries.ROUNDING


_TRIES_SAMPLE = Exercise(
    "tries-sample",
    "tries_sample(a, n, rng)",
    _tries_probe,
    (
        varies("again"),
        Criterion(
            "The draws are whole numbers from 1",
            _counting_numbers,
            slip_or(tries.tries_slip, _counting_cause),
            side=True,
        ),
        Criterion(
            "Each value comes as often as it should",
            _tries_frequencies,
            slip_or(tries.tries_slip, tries.SOLVING),
            weight=3,
            near=tries.is_near,
        ),
        Criterion(
            "The tail is right for a large a too",
            _no_ceiling,
            slip_or(
                tries.tries_slip,
                "If the smaller a was right, a table or a search stops too soon.",
            ),
            side=True,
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
    rows, failures = np.zeros((len(ends), n)), {}
    again = [draws(solution(*ends[0], _FEW, rng), _FEW) for _ in range(2)]
    for i, (a, b) in enumerate(ends):
        failure = None
        try:
            rows[i] = draws(solution(a, b, n, rng), n)
        except CALL_ERRORS as error:
            # Failing in a tail is the mistake that this exercise is about, so it
            # costs that interval only.
            if i == 0:
                raise
            failure = error
        failures[f"failure {i}"] = describe_failure(failure)
    return {"again": again, "middle": rows[0], "rows": rows, **failures}


def _between_slip(data: Data) -> str | None:
    """Describe the mistake that predicts the draws in the three nearest intervals."""
    cases = list(zip(data["rows"][:3], *data["ends"][:3].T, strict=True))

    def is_truncated(x: Array, a: float, b: float, scale: float = 1) -> bool:
        return fits(x, stats.truncnorm(a / scale, b / scale, scale=scale).cdf)

    if all(is_truncated(*case) for case in cases):
        return None
    if all(is_truncated(x, a, b) or is_truncated(-x, a, b) for x, a, b in cases):
        return "The draws lie in the interval's mirror image. Reflect them back."
    if all(
        # Plain normal draws can fit a distant end's CDF, but they also pass that end.
        (x.min() >= a - 1e-5 and is_truncated(x, a, math.inf))
        or (x.max() <= b + 1e-5 and is_truncated(x, -math.inf, b))
        for x, a, b in cases
    ):
        return "Some draws fall outside the interval. Do both ends limit them?"
    x, a, b = cases[0]
    for log_tail in (stats.norm.logcdf, stats.norm.logsf):
        low, high = np.sort(log_tail([a, b]))
        if fits(log_tail(x), stats.uniform(low, high - low).cdf):
            return "The log of the probability is uniform. The probability should be."
    for scale in (math.sqrt(0.5), math.sqrt(2)):
        if all(is_truncated(x, a, b, scale) for x, a, b in cases):
            return (
                f"The density has the shape of a normal with variance {scale**2:.2g}. "
                "Check the 2 in exp(-x^2 / 2)."
            )
    return None


def _near_in_the_tails(data: Data) -> bool:
    """Say whether the draws are near the target in the two nearer tails."""
    return all(
        distance(x, stats.truncnorm(a, b).cdf) <= 2 * NEAR_DISTANCE
        for x, (a, b) in zip(data["rows"][1:3], data["ends"][1:3], strict=True)
    )


def _truncated(rows: tuple[int, ...], claim: str, cause: str) -> Criterion:
    def outside(data: Data, i: int) -> Array:
        x, (a, b) = data["rows"][i], data["ends"][i]
        return x[(x < a - 1e-5) | (x > b + 1e-5)]

    def why(data: Data) -> str:
        if any(0 < outside(data, i).size < len(data["rows"][i]) for i in rows):
            return "Some draws fall outside the interval. Do both ends limit them?"
        return cause

    def test(data: Data, alpha: float) -> None:
        for i in rows:
            x, (a, b) = data["rows"][i], data["ends"][i]
            wanted = f"draws between {a:.4g} and {b:.4g}"
            if failure := read_failure(data[f"failure {i}"]):
                raise Mismatch(f"{len(x):,} {wanted}", failure.seen)
            if (strays := outside(data, i)).size:
                raise Mismatch(wanted, f"{strays[np.argmax(abs(strays - a))]:.4g}")
            target, each = stats.truncnorm(a, b), alpha / len(rows)
            _about(wanted, testing.assert_distribution, x, target, alpha=each)

    return Criterion(
        claim, test, slip_or(_between_slip, why), weight=2, near=_near_in_the_tails
    )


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
