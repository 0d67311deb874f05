"""Chapter 6: the rejection method."""

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from ... import testing
from ..._core.arguments import Array
from ..._core.streams import Rng
from ...testing import Mismatch
from .. import angles, charts
from .._sampler_slips.fitting import fits, slip_or
from .._sampler_slips.quartic import acceptance_slip
from .._sampler_slips.ring import radius_slip
from ..criteria import follows, independent, varies
from ..failed_calls import CALL_ERRORS, describe_failure, unless_failed
from ..model import Arrays, Cause, Criterion, Data, Exercise, Slip, Solution
from ..probing import Malformed, draws, numbers
from ..resemblance import NEAR_DISTANCE, distance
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
    except CALL_ERRORS:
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


def _box_slip(data: Data) -> str | None:
    """Describe a wrong edge if it lets the sides of the box shape the points."""
    r = data["radius"]
    along_the_axes = r[np.abs(np.sin(2 * data["angle"])) < 0.2]
    reach_differs = along_the_axes.max(initial=0) < 0.97 * r.max()
    return radius_slip(data) if reach_differs else None


def _direction_cause(data: Data) -> str:
    if found := _box_slip(data):
        return Slip(found)
    if _in_degrees(data):
        return Slip(angles.CAUSE)
    return (
        "The values shown are angles, from -pi to pi. The points must cover all four "
        "quadrants, and must not favor the corners of a box."
    )


def _ring_independent(data: Data, alpha: float) -> None:
    testing.assert_independent(data["radius"], data["angle"], alpha=alpha / 3)
    for key in ("radius", "angle"):
        independent(key).test(data, alpha / 3)


def _near_the_ring(data: Data) -> bool:
    """Say whether nearly all the points are in the ring, and spread across it."""
    r = data["radius"]
    inside = np.mean((data["inner"] <= r) & (r <= data["outer"]))
    return bool(inside >= 0.95) and distance(r, lambda x: _ring_cdf(x, data)) <= 0.2


_RING_POINTS = Exercise(
    "ring-points",
    "ring_points(inner, outer, n, rng)",
    _ring_probe,
    (
        varies("again"),
        Criterion(
            "Every point lies in the ring",
            _in_the_ring,
            slip_or(radius_slip, "Test each point's distance against both edges."),
            side=True,
        ),
        replace(
            follows(
                "radius",
                _ring_cdf,
                claim="The distances from the center are those of uniform points",
                cause=slip_or(
                    radius_slip,
                    "Equal areas need equal shares, and there is more area far from "
                    "the center. If you propose from a box, it must hold the whole "
                    "ring.",
                ),
            ),
            near=_near_the_ring,
        ),
        Criterion(
            "All directions are equally likely",
            _any_direction,
            _direction_cause,
            weight=3,
            side=True,
            chart=lambda data: charts.histogram(data["angle"], _DIRECTIONS.cdf),
        ),
        Criterion(
            "The points are independent, and so are distance and direction",
            _ring_independent,
            slip_or(
                _box_slip,
                f"Each point needs its own distance and direction. {_NO_REPEATS}",
            ),
            side=True,
        ),
        Criterion(
            "A thin ring gets its n points too",
            _in_the_thin_ring,
            slip_or(radius_slip, _RUNS_OUT),
            side=True,
        ),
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


def _repeats_slip(data: Data) -> str | None:
    """Recognize right draws with something recorded for each rejection as well."""
    distinct = np.unique(data["draws"])
    has_repeats = len(distinct) < 0.98 * len(data["draws"])
    return _NO_REPEATS if has_repeats and fits(distinct, _quartic_cdf) else None


def _quartic_cause(data: Data) -> str:
    x = data["draws"]
    if found := _repeats_slip(data) or acceptance_slip(x):
        return Slip(found)
    if len(np.unique(x)) < 0.98 * len(x):
        return _NO_REPEATS
    if x.min() >= 0 or x.max() <= 0:
        return "The draws all have one sign, but the target is symmetric about 0."
    if fits(x, stats.cauchy.cdf):
        return "These look like the proposals themselves. Are rejected ones kept?"
    return (
        "Draw Cauchy proposals, and accept each with probability f / (M g). M must be "
        "at least the peak of f / g, and each proposal needs a new uniform."
    )


def _near_the_quartic(data: Data) -> bool:
    """Compare the tails too, since the middle is near that of a narrow normal."""
    far = np.mean(np.abs(data["draws"]) > 4)  # 0.47% under the target
    gap = distance(data["draws"], _quartic_cdf)
    return bool(far > 0.002) and gap <= 2 * NEAR_DISTANCE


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
            near=_near_the_quartic,
        ),
        independent("draws", cause=slip_or(_repeats_slip, _NO_REPEATS)),
    ),
    shortcuts=SAMPLERS,
    chart=lambda data: charts.histogram(data["draws"], _quartic_cdf),
)

_ADDED_TO_SHAPE = {"moderate": 0, "huge": 1, "tiny": 2}
"""Each case has a target of its own, so that no fixed distribution fits them all."""

_LOOSE = 20  # the factor by which the loose bound is too large
_RECORDED = 1000  # how many of a call's first proposals are remembered

_WRONG_TEST = (
    "Take the log of both sides of U <= f / (M g), term by term. Each proposal needs "
    "a uniform of its own."
)
_USE_THE_BOUND = (
    "Accept or reject each proposal by comparing it with log_M. The largest ratio in a "
    "batch is no bound, since the batch can miss a narrow peak of f / g."
)
_OUT_OF_RANGE = (
    "The moderate case is right, so an exp has probably overflowed or underflowed. "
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
        self.first_proposals: list[float] = []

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
        if self.proposed < _RECORDED:
            self.first_proposals += np.ravel(y)[: _RECORDED - self.proposed].tolist()
        self.calls, self.proposed = self.calls + 1, self.proposed + np.size(y)
        return y


def _log_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    shape = float(inputs["shape"])
    constants = dict(zip(_ADDED_TO_SHAPE, inputs["log_constant"].tolist(), strict=True))

    def call(p: _GammaFromCauchy, lowered_by: float = 0, rng: Rng = rng) -> Array:
        result = solution(p.log_f, p.log_g, p.draw_g, p.log_m - lowered_by, p.n, rng)
        return draws(result, p.n, _COUNT)

    def problem(case: str, n: int = 6000, loose: int = 1) -> _GammaFromCauchy:
        return _GammaFromCauchy(
            shape + _ADDED_TO_SHAPE[case], constants[case], n, loose
        )

    found: dict[str, Any] = dict.fromkeys(
        [*_ADDED_TO_SHAPE, *(f"{case} failure" for case in _ADDED_TO_SHAPE)], ()
    )
    moderate = problem("moderate")
    try:
        found["moderate"] = call(moderate)
    except _Stalled as stalled:
        # A test of U against the log ratio accepts nothing, since that is at most 0.
        # It shows what it does once log_M is lowered.
        found |= {f"{case} failure": describe_failure(stalled) for case in constants}
        try:
            found["lowered"] = call(problem("moderate"), lowered_by=1)
        except _Stalled:
            raise stalled from None
        again = found["lowered"][:200].reshape(2, -1)
        not_called = dict.fromkeys(["proposals", "loose", "singly"], ())
        no_mistakes = {"early": 0, "ignores_bound": False}
        return {**found, **not_called, **no_mistakes, "again": again}

    for case in ("huge", "tiny"):
        try:
            found[case] = call(problem(case))
        except CALL_ERRORS as error:
            found[f"{case} failure"] = describe_failure(error, "n draws")
    # From the same random numbers, a bound twice as large must give other draws.
    tight, doubled = (
        _if_complete(partial(call, problem("moderate", 101, k), 0, copy.deepcopy(rng)))
        for k in (1, 2)
    )
    with_loose_bound = problem("moderate", 101, _LOOSE)
    loose = _if_complete(lambda: call(with_loose_bound))
    return {
        **found,
        "lowered": (),
        "ignores_bound": tight.size > 0 and np.array_equal(tight, doubled),
        "proposals": moderate.first_proposals,
        "again": [call(problem("moderate", 101)) for _ in range(2)],
        "loose": loose,
        "early": np.isin(with_loose_bound.first_proposals, loose).sum(),
        "singly": _if_complete(
            lambda: np.hstack([call(problem("moderate", 1)) for _ in range(300)])
        ),
    }


def _gamma_cdf(x: Array, data: Data, case: str = "moderate") -> Any:
    return special.gammainc(data["shape"] + _ADDED_TO_SHAPE[case], np.maximum(x, 0))


def _follows_gamma(key: str, case: str, data: Data, alpha: float) -> None:
    if not data[key].size:
        raise Mismatch("n draws", _INCOMPLETE)
    cdf = partial(_gamma_cdf, data=data, case=case)
    testing.assert_distribution(data[key], cdf, alpha=alpha)


def _moderate_problem(data: Data, loose: int = 1) -> _GammaFromCauchy:
    constant = float(data["log_constant"][0])
    return _GammaFromCauchy(float(data["shape"]), constant, 1, loose)


def _accepts_by_a_threshold(data: Data) -> bool:
    """Say whether one value of f / g parts the accepted proposals from the rejected."""
    p, y = _moderate_problem(data), data["proposals"]
    y = y[y > 0]
    log_ratio, kept = p.log_f(y) - p.log_g(y), np.isin(y, data["moderate"])
    if min(kept.sum(), (~kept).sum()) < 20:
        return False
    return bool(log_ratio[kept].min() > log_ratio[~kept].max())


def _test_slip(data: Data) -> str | None:
    """Describe the wrong acceptance test that predicts the moderate case's draws."""
    p = _moderate_problem(data)
    levels = (np.arange(4000) + 0.5) / 4000
    y = stats.cauchy.ppf(levels, p.mode, p.scale)  # equally likely proposals
    log_f, log_g, log_m = p.log_f(y), p.log_g(y), p.log_m

    def predicts(chance: Array, key: str = "moderate") -> bool:
        accepted = np.cumsum(np.clip(chance, 0, 1))
        return fits(data[key], lambda x: np.interp(x, y, accepted / accepted[-1]))

    log_ratio = log_f - log_g - log_m
    if predicts(log_ratio + 1, "lowered"):
        return f"U is compared with a log, so nothing is accepted. {_WRONG_TEST}"
    if _accepts_by_a_threshold(data):
        return (
            "Every proposal above one value of f / g is accepted, and none below it. "
            "Each proposal needs a uniform of its own."
        )
    if predicts(np.exp(log_ratio)) or predicts(y > 0):  # right, or no test at all
        return None
    chances = {
        "log_M is left out.": np.exp(log_f - log_g),
        "log_M has the wrong sign.": np.exp(log_f - log_g + log_m),
        "log_g is left out.": np.exp(log_f - log_m),
        "log_g has the wrong sign.": np.exp(log_f + log_g - log_m),
        "log_M is taken for M.": np.exp(log_f - log_g) / log_m,
        "The test is upside down.": 1 - np.exp(log_ratio),
    }
    found = (text for text, chance in chances.items() if predicts(chance))
    return next((f"{text} {_WRONG_TEST}" for text in found), None)


def _moderate_is_right(data: Data) -> bool:
    return fits(data["moderate"], lambda x: _gamma_cdf(x, data))


def _range_slip(data: Data) -> str | None:
    return _test_slip(data) or (_OUT_OF_RANGE if _moderate_is_right(data) else None)


def _near_every_gamma(data: Data) -> bool:
    return all(
        data[case].size
        and distance(data[case], partial(_gamma_cdf, data=data, case=case)) <= 0.15
        for case in _ADDED_TO_SHAPE
    )


def _with_constant(case: str) -> Criterion:
    criterion = Criterion(
        f"The draws follow a target with a {case} constant",
        partial(_follows_gamma, case, case),
        slip_or(_test_slip if case == "moderate" else _range_slip, _WRONG_TEST),
        weight=3,
        near=_near_every_gamma,
    )
    return unless_failed(f"{case} failure", criterion)


def _uses_the_bound(data: Data, alpha: float) -> None:
    """Require that no more proposals are accepted than the loose bound allows.

    The largest ratio in a large batch is so near the true peak that the draws look
    right. But then about half of the proposals are accepted, whatever log_M is.
    """
    p = _moderate_problem(data, _LOOSE)
    rate = math.exp(p.log_constant + special.gammaln(data["shape"]) - p.log_m)
    if stats.binom.sf(data["early"] - 1, _RECORDED, rate) < alpha:
        raise Mismatch(
            f"about {rate * _RECORDED:.0f} of the first {_RECORDED:,} proposals to be "
            f"accepted, when M is {_LOOSE} times the peak of f / g",
            f"{data['early']} of them among the draws",
        )


def _depends_on_the_bound(data: Data, alpha: float) -> None:
    # A recognized slip in the test may accept every proposal, whatever the bound is.
    if data["ignores_bound"] and not _test_slip(data):
        raise Mismatch("other draws when log_M is raised", "the same draws")


def _moderate_independent(data: Data, alpha: float) -> None:
    key = "lowered" if data["lowered"].size else "moderate"
    independent(key).test(data, alpha)


_LOG_REJECTION = Exercise(
    "log-rejection",
    "log_rejection(log_f, log_g, draw_g, log_M, n, rng)",
    _log_probe,
    (
        varies("again"),
        *(_with_constant(case) for case in _ADDED_TO_SHAPE),
        Criterion(
            "They follow it when the bound is loose",
            partial(_follows_gamma, "loose", "moderate"),
            slip_or(_test_slip, _RUNS_OUT),
            side=True,
        ),
        Criterion(
            "They follow it when n is 1",
            partial(_follows_gamma, "singly", "moderate"),
            slip_or(
                _test_slip,
                "If the rest is right, the method works only for a large n. Use "
                "log_M, and go on until a proposal is accepted.",
            ),
            side=True,
        ),
        Criterion(
            "The draws depend on log_M",
            _depends_on_the_bound,
            _USE_THE_BOUND,
            weight=0.2,
            side=True,
            essential=True,
        ),
        Criterion(
            "No more proposals are accepted than the bound allows",
            _uses_the_bound,
            slip_or(_test_slip, _USE_THE_BOUND),
            side=True,
        ),
        Criterion(
            "The draws are independent of each other",
            _moderate_independent,
            _NO_REPEATS,
            side=True,
        ),
    ),
    _log_setup,
    shortcuts=SAMPLERS,
    chart=lambda data: charts.histogram(
        np.concatenate([data["moderate"], data["lowered"]]),
        lambda x: _gamma_cdf(x, data),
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


def _agree(seen: Array, predicted: Array) -> Array:
    return np.isclose(seen, predicted, rtol=0.01, atol=0)


def _log_ratio(x: Array, rate: Array, a: Array) -> Any:
    """Return log(f / g) at ``x``."""
    return stats.gamma.logpdf(x, a) - np.log(rate) + rate * x


def _swapped(data: Data) -> bool:
    return bool(_agree(data["rate"], _best_bound(data)).all())


def _rate_cause(data: Data) -> str:
    a, bound_is_right = data["shapes"], _agree(data["bound"], _best_bound(data))
    if _swapped(data):
        return Slip(_SWAPPED)
    if _agree(data["rate"], a).all():
        text = "This is the scale of the best proposal. Its rate is one over that."
        return Slip(text) if bound_is_right.all() else text  # or a is handed back
    text = (
        "First find the peak of f / g over x for a fixed rate. Then choose the rate "
        "that makes this peak lowest. A search must cover every rate that has a "
        "bound, and a grid must be fine in the rate and wide in x."
    )
    return Slip(text) if _search_falls_short(data) else text


def _search_falls_short(data: Data) -> bool:
    """Say whether M is right for half of the shapes, as a limited search makes it."""
    return bool(_agree(data["bound"], _best_bound(data)).mean() >= 0.5)


def _bound_cause(data: Data) -> str:
    a, best = data["shapes"], _best_bound(data)
    if _swapped(data) and _agree(data["bound"], 1 / a).all():
        return Slip(_SWAPPED)
    where = (
        "M is the peak of f / g, with both densities normalized. That peak is not "
        "where f peaks, and it moves to the right as a grows."
    )
    predictions = [
        (1 / best, "This is the acceptance rate, not the bound."),
        (np.log(best), "This is the log of the bound."),
        (best * special.gamma(a), "The target's normalizing constant is missing."),
        (best / a, "M is too small by a factor a. Check both normalizing constants."),
        (best * (a - 1), "Gamma(a) is (a - 1)!, but M is divided by Gamma(a - 1)."),
        (best / math.e, "M is too small by a factor e. Check the exponent."),
        (np.exp(_log_ratio(a - 1, 1 / a, a)), where),
    ]
    for predicted, text in predictions:
        if _agree(data["bound"], predicted).all():
            return Slip(text)
    return Slip(where) if _search_falls_short(data) else where


def _bound_suits_the_rate(data: Data) -> bool:
    """Say whether M is the smallest bound for the rate returned, best or not."""
    a, rate = data["shapes"], data["rate"]
    peak = np.exp(_log_ratio((a - 1) / (1 - rate), rate, a))
    return bool(_agree(data["bound"], peak).sum() >= 4)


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

    def near(data: Data) -> bool:
        # The three largest shapes have the results that luck is least likely to match.
        order = np.argsort(data["shapes"])
        seen, exact = data[key][order], best(data)[order]
        in_order = (np.diff(seen) * np.diff(exact) > 0).all()
        close = np.allclose(seen[-3:], exact[-3:], rtol=0.25, atol=0)
        return bool(in_order and close) or _bound_suits_the_rate(data)

    return Criterion(claim, test, cause, near=near)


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
