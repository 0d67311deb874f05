"""Chapter 6: the rejection method."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from ... import testing
from ..._core.arguments import Array
from ..._core.streams import Rng
from ...testing import Mismatch
from .. import angles, charts
from ..criteria import follows, independent, varies
from ..model import Arrays, Cause, Criterion, Data, Exercise, Solution
from ..probing import Malformed, draws, numbers
from ..shortcuts import SAMPLERS

_COUNT = (
    "n counts the accepted draws, not the proposals. Go on until you have enough, "
    "and drop any extra."
)
_NO_REPEATS = (
    "A rejected proposal leaves nothing behind: do not record an old draw or a zero "
    "in its place. Use fresh random numbers for each proposal, and do not sort."
)


_INCOMPLETE = "another number of them, or no usable result"
_RUNS_OUT = (
    "If the rest is right, a fixed number of proposals has run out. Few are accepted "
    "here, and no multiple of n is always enough. Go on until you have n."
)


def _if_complete(call: Callable[[], Array]) -> Array:
    """Return no draws in place of too few, so that they cost one criterion only."""
    try:
        return call()
    except Malformed:
        return np.empty(0)


_THIN = 0.98  # inner over outer, for a ring that one dart in 32 hits
_DIRECTIONS = stats.uniform(-math.pi, math.tau)


def _ring_setup(rng: Rng) -> Arrays:
    outer = rng.uniform(2, 4)
    return {"inner": outer * rng.uniform(0.3, 0.5), "outer": outer}


def _ring_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    inner, outer = float(inputs["inner"]), float(inputs["outer"])

    def points(n: int, inner: float = inner) -> Array:
        result = solution(inner, outer, n, rng)
        expected = f"an array of shape ({n}, 2)"
        return numbers(result, (n, 2), expected, f"Give each point a row. {_COUNT}")

    x, y = points(20_000).T
    return {
        "radius": np.hypot(x, y),
        "angle": np.arctan2(y, x),
        "uniforms": angles.upcoming(rng),
        "again": [points(101) for _ in range(2)],
        "thin": _if_complete(lambda: np.hypot(*points(101, _THIN * outer).T)),
    }


def _between(r: Array, inner: Array, outer: Array) -> None:
    stray = r[(r < inner * (1 - 1e-6)) | (r > outer * (1 + 1e-6))]
    if stray.size:
        raise Mismatch(
            f"distances from {inner:.3g} to {outer:.3g}", f"one of {stray[0]:.3g}"
        )


def _in_the_ring(data: Data, alpha: float) -> None:
    _between(data["radius"], data["inner"], data["outer"])


def _in_the_thin_ring(data: Data, alpha: float) -> None:
    if not data["thin"].size:
        raise Mismatch(f"n points when inner is {_THIN:.0%} of outer", _INCOMPLETE)
    _between(data["thin"], _THIN * data["outer"], data["outer"])


def _ring_cdf(r: Array, data: Data) -> Array:
    inner, outer = data["inner"], data["outer"]
    return np.clip((r**2 - inner**2) / (outer**2 - inner**2), 0, 1)


def _in_degrees(data: Data) -> bool:
    x, y = data["again"][0].T
    return angles.in_degrees(np.arctan2(y, x) / math.tau, data["uniforms"])


def _any_direction(data: Data, alpha: float) -> None:
    if _in_degrees(data):
        raise Mismatch(angles.EXPECTED, angles.SEEN)
    testing.assert_distribution(data["angle"], _DIRECTIONS, alpha=alpha)


def _direction_cause(data: Data) -> str:
    if _in_degrees(data):
        return angles.CAUSE
    return (
        "The values shown are angles, from -pi to pi. The points must cover all four "
        "quadrants, and must not favor the corners of a box."
    )


def _ring_independent(data: Data, alpha: float) -> None:
    testing.assert_independent(data["radius"], data["angle"], alpha=alpha / 3)
    for key in ("radius", "angle"):
        independent(key).test(data, alpha / 3)


_RING_POINTS = Exercise(
    "ring-points",
    "ring_points(inner, outer, n, rng)",
    _ring_probe,
    (
        varies("again"),
        Criterion(
            "Every point lies in the ring",
            _in_the_ring,
            "Test both edges, and do not compare a squared distance with a radius.",
        ),
        follows(
            "radius",
            _ring_cdf,
            claim="The distances from the center are those of uniform points",
            cause="Equal areas need equal shares, and there is more area far from "
            "the center. If you propose from a box, it must hold the whole ring.",
        ),
        Criterion(
            "All directions are equally likely",
            _any_direction,
            _direction_cause,
            weight=3,
            chart=lambda data: charts.histogram(data["angle"], _DIRECTIONS.cdf),
        ),
        Criterion(
            "The points are independent, and so are distance and direction",
            _ring_independent,
            _NO_REPEATS,
        ),
        Criterion("A thin ring gets its n points too", _in_the_thin_ring, _RUNS_OUT),
    ),
    _ring_setup,
    shortcuts=SAMPLERS,
    chart=lambda data: charts.histogram(
        data["radius"],
        lambda r: _ring_cdf(np.maximum(r, 0), data),
        "distance from the center",
    ),
)

_CREST = (0.47, 0.79)
"""The range of |x| in which f / g is highest, and which a low bound starves. With
100,000 draws its count exposes M = 1.55 all but always, and 1.6 nine times in ten."""

_FAR = 10
"""About 30 of 100,000 draws are farther out, too few for the tests of the whole."""


def _quartic_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    again = [draws(solution(101, rng), 101, _COUNT) for _ in range(2)]
    return {"again": again, "draws": draws(solution(100_000, rng), 100_000, _COUNT)}


def _quartic_cdf(x: Any) -> Array:
    x = np.clip(x, -1e8, 1e8)
    s = math.sqrt(2) * x
    area = np.arctanh(s / (1 + x**2)) + np.arctan2(s, 1 - x**2)
    return np.asarray(np.clip(0.5 + area / (2 * math.pi), 0, 1))


def _crest(data: Data) -> tuple[int, float]:
    """Return the number of draws on the crest, and the chance of falling there."""
    size, (low, high) = np.abs(data["draws"]), _CREST
    chance = 2 * float(_quartic_cdf(high) - _quartic_cdf(low))
    return int(np.sum((low < size) & (size < high))), chance


def _quartic_follows(data: Data, alpha: float) -> None:
    testing.assert_distribution(data["draws"], _quartic_cdf, alpha=alpha / 5)
    (hits, chance), n = _crest(data), len(data["draws"])
    if stats.binom.cdf(hits, n, chance) < 3 * alpha / 4:
        raise Mismatch(
            f"{chance:.1%} of the draws with |x| between {_CREST[0]} and {_CREST[1]}",
            f"{hits / n:.1%}",
        )
    far, chance = np.sum(np.abs(data["draws"]) > _FAR), 2 * float(_quartic_cdf(-_FAR))
    if stats.binom.cdf(far, n, chance) < alpha / 20:
        raise Mismatch(
            f"about {n * chance:.0f} of {n:,} draws with |x| above {_FAR}", f"{far}"
        )


def _quartic_cause(data: Data) -> str:
    x, (hits, chance) = data["draws"], _crest(data)
    far = np.mean(np.abs(x) > 3)  # 1.1% under the target, 20% under the proposal
    if len(np.unique(x)) < 0.98 * len(x):
        return _NO_REPEATS
    if x.min() >= 0 or x.max() <= 0:
        return "The draws all have one sign, but the target is symmetric about 0."
    if np.abs(x).max() <= _FAR:
        return (
            "The tails are missing. The proposals must reach the whole line, with "
            "tails at least as heavy as the target's, and the chance of acceptance "
            "must be f / (M g)."
        )
    if far > 0.25:
        return "The draws favor the tails. Is the test or the ratio upside down?"
    if far > 0.1:
        return "These look like the proposals themselves. Are rejected ones kept?"
    if far > 0.008 and hits < chance * len(x):
        return (
            "Too few draws fall where f / g is highest, so M is probably too small. "
            "Plot the ratio: its peak is not at 0."
        )
    return (
        "Accept with probability f / (M g), where g is the density of the proposals, "
        "and use a new uniform for each one."
    )


_QUARTIC_REJECTION = Exercise(
    "quartic-rejection",
    "quartic_sample(n, rng)",
    _quartic_probe,
    (
        varies("again"),
        Criterion(
            "The draws follow the target distribution",
            _quartic_follows,
            _quartic_cause,
            weight=3,
        ),
        independent("draws", cause=_NO_REPEATS),
    ),
    shortcuts=SAMPLERS,
    chart=lambda data: charts.histogram(data["draws"], _quartic_cdf),
)

_CASES = ("moderate", "huge", "tiny")
_WRONG_TEST = (
    "Take the log of both sides of U <= f / (M g), term by term. Each proposal needs "
    "a uniform of its own."
)
_OUT_OF_RANGE = (
    "If the moderate case was right, an exp has probably overflowed or underflowed. "
    "Subtract the logs before you leave the log scale, or never leave it."
)


def _log_setup(rng: Rng) -> Arrays:
    return {
        "shape": rng.uniform(2, 5),
        "log_constant": np.array([1, 1000, -1000]) * rng.uniform(1, 2, 3),
    }


class _Stalled(Malformed):
    """A solution went on proposing and never finished."""


class _GammaFromCauchy:
    """The arguments for one call, which stop a solution that accepts nothing."""

    def __init__(self, shape: float, log_constant: float, n: int, loose: int) -> None:
        self.mode, self.log_constant, self.n = shape - 1, log_constant, n
        # At this scale the ratio peaks at the mode, and about half are accepted.
        self.scale = math.sqrt(2 * shape - 1)
        peak = float(self.log_f(self.mode) - self.log_g(self.mode))
        self.log_m, self.needed = peak + math.log(loose), 2 * n * loose
        self.calls = self.proposed = 0

    def log_f(self, x: Any) -> Any:
        return self.log_constant + special.xlogy(self.mode, np.maximum(x, 0)) - x

    def log_g(self, x: Any) -> Any:
        z = np.subtract(x, self.mode) / self.scale
        return -np.log1p(z * z) - math.log(math.pi * self.scale)

    def draw_g(self, n: int, rng: Rng) -> Array:
        if self.calls > 5 * self.needed + 1000 or self.proposed > 20_000_000:
            raise _Stalled(
                f"{self.n:,} draws from about {self.needed:,} proposals",
                f"no result after {self.proposed:,}, with log_M = {self.log_m:.4g}",
                _WRONG_TEST,
            )
        y = self.mode + self.scale * rng.standard_cauchy(n)
        self.calls, self.proposed = self.calls + 1, self.proposed + np.size(y)
        return y


def _log_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    def call(log_constant: float, n: int, loose: int = 1) -> Array:
        p = _GammaFromCauchy(float(inputs["shape"]), float(log_constant), n, loose)
        return draws(solution(p.log_f, p.log_g, p.draw_g, p.log_m, n, rng), n, _COUNT)

    moderate, huge, tiny = inputs["log_constant"]
    found: dict[str, Any] = {"moderate": call(moderate, 6000)}
    for case, log_constant in (("huge", huge), ("tiny", tiny)):
        try:
            found[case] = call(log_constant, 6000)
        except (_Stalled, ArithmeticError):  # fail this case, and still judge the rest
            found[case] = np.empty(0)
    return {
        **found,
        "again": [call(0, 101) for _ in range(2)],
        "loose": _if_complete(lambda: call(0, 101, loose=20)),
        "singly": _if_complete(lambda: np.hstack([call(0, 1) for _ in range(300)])),
    }


def _gamma_cdf(x: Array, data: Data) -> Any:
    return special.gammainc(data["shape"], np.maximum(x, 0))


def _follows_gamma(key: str, instead: str, data: Data, alpha: float) -> None:
    if not data[key].size:
        raise Mismatch("n draws", instead)
    testing.assert_distribution(data[key], lambda x: _gamma_cdf(x, data), alpha=alpha)


def _with_constant(case: str) -> Criterion:
    test = partial(_follows_gamma, case, "endless rejections, or an arithmetic error")
    claim = f"The draws follow a target with a {case} constant"
    cause = _WRONG_TEST if case == "moderate" else _OUT_OF_RANGE
    return Criterion(claim, test, cause, weight=3)


_LOG_REJECTION = Exercise(
    "log-rejection",
    "log_rejection(log_f, log_g, draw_g, log_M, n, rng)",
    _log_probe,
    (
        varies("again"),
        *(_with_constant(case) for case in _CASES),
        Criterion(
            "They follow it when the bound is loose",
            partial(_follows_gamma, "loose", _INCOMPLETE),
            _RUNS_OUT,
        ),
        Criterion(
            "They follow it when n is 1",
            partial(_follows_gamma, "singly", _INCOMPLETE),
            "If the rest is right, the method works only for a large n. Use log_M, "
            "since the largest ratio in a batch is no bound, and go on until a "
            "proposal is accepted.",
        ),
        independent("moderate", cause=_NO_REPEATS),
    ),
    _log_setup,
    shortcuts=SAMPLERS,
    chart=lambda data: charts.histogram(
        data["moderate"], lambda x: _gamma_cdf(x, data)
    ),
)


_SWAPPED = "The two results have changed places. Return the rate first."


def _best_setup(rng: Rng) -> Arrays:
    # The last two are near the ends of the range, where a search falls short.
    return {"shapes": rng.uniform([1.2, 2, 5, 20, 46, 1.02], [2, 5, 20, 40, 49, 1.05])}


def _best_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    expected = "two numbers, (rate, M)"
    rows = [numbers(solution(float(a)), (2,), expected) for a in inputs["shapes"]]
    rates, bounds = np.transpose(rows)
    return {"rate": rates, "bound": bounds}


def _best_bound(data: Data) -> Any:
    a = data["shapes"]
    return np.exp(a * np.log(a) + 1 - a - special.gammaln(a))


def _rate_cause(data: Data) -> str:
    if np.allclose(data["rate"], _best_bound(data), rtol=0.01):
        return _SWAPPED
    if np.allclose(data["rate"], data["shapes"], rtol=0.01):
        return "This is the scale of the best proposal. Its rate is one over that."
    return (
        "First find the peak of f / g over x for a fixed rate. Then choose the rate "
        "that makes this peak lowest. A search must cover every rate that has a "
        "bound, and a grid must be fine in the rate and wide in x."
    )


def _bound_cause(data: Data) -> str:
    best = _best_bound(data)
    if np.allclose(data["rate"], best, rtol=0.01):
        return _SWAPPED
    if np.allclose(data["bound"], 1 / best, rtol=0.01):
        return "This is the acceptance rate, not the bound."
    if np.allclose(data["bound"], best * special.gamma(data["shapes"]), rtol=0.01):
        return "The target's normalizing constant is missing."
    return (
        "M is the peak of f / g, with both densities normalized. That peak is not "
        "where f peaks, and it moves to the right as a grows."
    )


def _near_best(
    key: str, best: Callable[[Data], Any], *, claim: str, cause: Cause
) -> Criterion:
    """Compare without showing the best value, from which its formula is plain."""

    def test(data: Data, alpha: float) -> None:
        for a, seen, exact in zip(data["shapes"], data[key], best(data), strict=True):
            if abs(seen - exact) > 0.01 * exact:
                raise Mismatch(
                    f"the best {key} for a = {a:.4g}, to within 1%",
                    f"{seen:.4g}, which is too {'high' if seen > exact else 'low'}",
                )

    return Criterion(claim, test, cause)


_BEST_EXPONENTIAL = Exercise(
    "best-exponential",
    "best_exponential(a)",
    _best_probe,
    (
        _near_best(
            "rate",
            lambda data: 1 / data["shapes"],
            claim="The rate is the one that wastes the fewest proposals",
            cause=_rate_cause,
        ),
        _near_best(
            "bound",
            _best_bound,
            claim="M is the smallest bound for that best rate",
            cause=_bound_cause,
        ),
    ),
    _best_setup,
    chart=lambda data: charts.cases(data["bound"], _best_bound(data), ylabel="M"),
)

EXERCISES = (_RING_POINTS, _QUARTIC_REJECTION, _LOG_REJECTION, _BEST_EXPONENTIAL)
