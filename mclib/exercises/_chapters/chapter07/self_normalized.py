"""Self-normalized importance sampling, with its standard error."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ...._core.arguments import Array
from ...._core.streams import Rng
from ...added_noise import simulates_the_problem
from ...criteria import (
    centered,
    honest,
    improves,
    simulated,
    varies,
)
from ...diagnosis import (
    all_agree,
    all_near,
    as_slip,
    mean_and_margin,
    recognizing,
)
from ...model import Arrays, Criterion, Data, Exercise, Solution
from ...probing import replicate
from ...shortcuts import INTEGRALS
from .hard_cases import (
    DROP,
    FAR_APART,
    LOG_ROOT_2PI,
    LONG,
    OUT_OF_RANGE,
    SHORT,
    attempt_case,
    hard_estimate,
    huge,
    recorded,
    reproduced,
)


def _nearest(seen: float, causes: dict[str, float], within: float) -> str | None:
    """Name the mistake that predicts the value nearest to ``seen``, if any is near."""
    cause = min(causes, key=lambda text: abs(causes[text] - seen))
    return cause if abs(causes[cause] - seen) <= within else None


@dataclass(frozen=True)
class _Tail:
    """A normal target, a wider proposal to its right, and a step in that tail.

    The weights are bounded, and are small where h varies. That puts each of the
    usual wrong standard errors off by a factor of 2 or more.
    """

    center: float
    scale: float
    shift: float
    width: float
    edge: float
    base: float
    constant: float

    def _z(self, x: ArrayLike) -> Array:
        return (np.asarray(x) - self.center) / self.scale

    def h(self, x: ArrayLike) -> Array:
        return self.base + (self._z(x) > self.edge)

    def log_f(self, x: ArrayLike) -> Array:
        log_scale = math.log(self.scale)
        return self.constant - self._z(x) ** 2 / 2 - log_scale - LOG_ROOT_2PI

    def log_g(self, x: ArrayLike) -> Array:
        z = (self._z(x) - self.shift) / self.width
        return -(z**2) / 2 - math.log(self.scale * self.width) - LOG_ROOT_2PI

    def draw_g(self, n: int, rng: Rng) -> Array:
        mean = self.center + self.scale * self.shift
        return rng.normal(mean, self.scale * self.width, n)

    @property
    def mean(self) -> float:
        return self.base + float(special.ndtr(-self.edge))


class _Cliff(_Tail):
    """The same, but log_f plunges where 2% of the draws and 3e-6 of the target lie."""

    def log_f(self, x: ArrayLike) -> Array:
        return super().log_f(x) - DROP * (self._z(x) > 4.5)


@dataclass(frozen=True)
class _Skewed:
    """The mean of a gamma target, from exponential draws."""

    shape: float
    scale: float
    constant: float

    def h(self, x: ArrayLike) -> Array:
        return np.multiply(x, 1.0)

    def log_f(self, x: ArrayLike) -> Array:
        z = np.divide(x, self.scale)
        log_area = math.lgamma(self.shape) + math.log(self.scale)
        return self.constant + (self.shape - 1) * np.log(z) - z - log_area

    def log_g(self, x: ArrayLike) -> Array:
        return -np.divide(x, 1.5 * self.mean) - math.log(1.5 * self.mean)

    def draw_g(self, n: int, rng: Rng) -> Array:
        return rng.exponential(1.5 * self.mean, n)

    @property
    def mean(self) -> float:
        return self.shape * self.scale


def _targets_setup(rng: Rng) -> Arrays:
    # The two true values lie far apart, and far from the draws for the normal target.
    return {
        "tail_case": rng.uniform(
            [-3, 0.5, 1.4, 1.4, 2.0, 14, 1.5], [3, 2, 1.6, 1.6, 2.2, 18, 3]
        ),
        "skewed_case": rng.uniform([3, 16, -3], [5, 40, -1.5]),
        "huge": [huge(rng), -huge(rng)],
    }


def _tail(data: Data) -> _Tail:
    return _Tail(*data["tail_case"].tolist())


def _skewed(data: Data) -> _Skewed:
    return _Skewed(*data["skewed_case"].tolist())


def _targets_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    def functions(case: _Tail | _Skewed) -> tuple[Solution, ...]:
        return case.h, case.log_f, case.log_g, case.draw_g

    def run(case: _Tail | _Skewed, n: int, runs: int) -> Array:
        return replicate(partial(solution, *functions(case), n, rng), runs)

    def record(key: str, case: _Tail | _Skewed) -> Arrays:
        estimator = partial(solution, case.h, case.log_f, case.log_g)
        return recorded(key, estimator, case.draw_g, rng)

    tail, skewed = _tail(inputs), _skewed(inputs)
    high, low = (replace(tail, constant=c) for c in inputs["huge"].tolist())
    cliff = _Cliff(*inputs["tail_case"].tolist())
    return {
        "tail": run(tail, SHORT, 400),
        "skewed": run(skewed, SHORT, 150),
        "long": run(skewed, LONG, 5),
        **record("tail", tail),
        **record("skewed", skewed),
        **attempt_case("high", lambda: run(high, SHORT, 40), (40, 2)),
        **attempt_case("low", lambda: run(low, SHORT, 40), (40, 2)),
        "worked": simulates_the_problem(partial(solution, *functions(skewed)), rng),
        **attempt_case("apart", lambda: run(cliff, SHORT, 20), (20, 2)),
    }


def _on_a_grid(case: _Tail) -> tuple[Array, Array, Array]:
    """Return h, and the probabilities under f and g, on a fine grid."""
    x = case.center + case.scale * np.linspace(-9, 12, 20_001)
    return case.h(x), special.softmax(case.log_f(x)), special.softmax(case.log_g(x))


def _weighting_mistakes(data: Data, key: str) -> dict[str, float]:
    """Return the estimate that each mistake gives from the recorded draws."""
    case, y = _tail(data) if key == "tail" else _skewed(data), data[f"{key}_draws"]
    h, log_f, log_g = case.h(y), case.log_f(y), case.log_g(y)
    log_w = log_f - log_g
    w, scaled = np.exp(log_w), np.exp(log_w - log_w.max())

    def average(log_weights: Array) -> float:
        return float(special.softmax(log_weights) @ h)

    own_sum = "The weights must be divided by their own sum"
    as_logs = "The logs are used as weights"
    return {
        f"{own_sum}, and not by n.": np.mean(w * h),
        f"{own_sum}, which cancels the unknown constant.": w @ h,
        f"{own_sum}, and not by n, even once they are scaled.": np.mean(scaled * h),
        f"{own_sum}, even once they are scaled.": scaled @ h,
        "Weights that sum to 1 need no division by n.": average(log_w) / len(y),
        "The weights are upside down. Check which density is on top.": average(-log_w),
        "The weights leave out g, the density of the draws.": average(log_f),
        "The weights leave out f, the density of the target.": average(-log_g),
        "The two densities are multiplied. Divide f by g.": average(log_f + log_g),
        "The logs are divided. Subtract them.": average(log_f / log_g),
        f"{as_logs}. Apply exp to them.": log_w @ h / log_w.sum(),
        f"{as_logs}, as a ratio. Subtract them, and apply exp.": (
            (log_f / log_g) @ h / np.sum(log_f / log_g)
        ),
        "This is the weighted average of the draws. Apply h to them.": (
            special.softmax(log_w) @ y
        ),
    }


def _weighting_slip(data: Data) -> str | None:
    return reproduced(data, ("tail", "skewed"), _weighting_mistakes)


def _is_unweighted(data: Data) -> bool:
    h, _, g = _on_a_grid(_tail(data))
    return all_agree(
        [(data["tail"], float(h @ g)), (data["skewed"], 1.5 * _skewed(data).mean)]
    )


def _targets_are_near(data: Data) -> bool:
    """Say whether the estimates are near one true value, and rise toward the other."""
    truth = _tail(data).mean
    mean, margin = mean_and_margin(data["skewed"])
    rises = mean - margin > 1.5 * truth
    return (
        all_near([(data["tail"], truth)], 0.15) and rises and not _is_unweighted(data)
    )


def _estimate_cause(data: Data) -> str:
    case, seen = _tail(data), float(np.median(data["tail"][:, 0]))
    if not case.base <= seen <= case.base + 1:
        return (
            "The estimate is outside the range of h, as no weighted average can be. "
            "Are the weights divided by their own sum? Are they weights, and not logs?"
        )
    if _is_unweighted(data):
        return "This is the mean under the proposal. Are the weights used?"
    return (
        "Check which density is on top in a weight, and that you average with the "
        "weights themselves and not with their logs."
    )


def _stderr_cause(data: Data) -> str:
    case = _tail(data)
    h, f, g = _on_a_grid(case)
    w, squares = f / g, (h - case.mean) ** 2
    of_h = "This is the spread of h under the target, not the error of an estimate."
    equal = (
        "This would be the error of n draws from the target itself. It leaves out "
        "what the weights do to the variance."
    )
    effective = (
        "The effective sample size is only a rule of thumb. It does not know whether "
        "the weights are large or small where h varies."
    )
    unweighted = "This is the error of the unweighted average of h."
    uncentered = (
        "This treats the sum of the weights as fixed. Adding a constant to h should "
        "leave the standard error unchanged."
    )
    variances = {
        of_h: SHORT * (f @ squares),
        equal: f @ squares,
        effective: (f @ squares) * (f @ w),
        unweighted: g @ (h - g @ h) ** 2,
        uncentered: f @ (w * h**2) - case.mean**2,
    }
    causes = {text: math.log(v / SHORT) / 2 for text, v in variances.items()}
    seen = float(np.log(np.mean(data["tail"][:, 1] ** 2))) / 2
    return _nearest(seen, causes, within=0.06) or (
        "If the estimate was right, look again at the variance of a ratio in Theorem "
        "7.3. Mind which factors are squared, and take the square root at the end."
    )


_TAIL_CENTERED = centered(
    "tail",
    truth=lambda data: _tail(data).mean,
    claim="It is right for a normal target with a moderate constant",
    cause=_estimate_cause,
    max_stderr=0.5 / math.sqrt(SHORT),
)
_SKEWED_CENTERED = centered(
    "skewed",
    truth=lambda data: _skewed(data).mean,
    claim="It is right for a skewed target with a moderate constant",
    cause=_estimate_cause,
    max_stderr=lambda data: 5 * _skewed(data).mean / math.sqrt(SHORT),
)
_TAIL_HONEST = replace(honest("tail", cause=_stderr_cause), weight=2)


def _hard_tail(key: str, claim: str, cause: str) -> Criterion:
    moderate = _TAIL_CENTERED, _TAIL_HONEST
    return hard_estimate(
        key, lambda data: _tail(data).mean, claim, cause, moderate, _weighting_slip
    )


SELF_NORMALIZED = Exercise(
    "self-normalized",
    "self_normalized(h, log_f, log_g, draw_g, n, rng)",
    _targets_probe,
    (
        varies("tail", column=0),
        simulated("worked"),
        recognizing(replace(_TAIL_CENTERED, near=_targets_are_near), _weighting_slip),
        recognizing(replace(_SKEWED_CENTERED, side=True), _weighting_slip),
        as_slip(_TAIL_HONEST),
        as_slip(
            honest(
                "skewed",
                claim="The standard error holds for the skewed target too",
                cause=_stderr_cause,
            )
        ),
        _hard_tail(
            "high",
            "It is right when log_f is off by a huge positive constant",
            OUT_OF_RANGE,
        ),
        _hard_tail(
            "low",
            "It is right when log_f is off by a huge negative constant",
            OUT_OF_RANGE,
        ),
        _hard_tail("apart", "It is right for log weights far apart", FAR_APART),
        as_slip(improves("skewed", "long")),
    ),
    _targets_setup,
    shortcuts=INTEGRALS,
)
