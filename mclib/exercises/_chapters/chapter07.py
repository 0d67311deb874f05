"""Chapter 7: importance sampling."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..._core.arguments import Array
from ..._core.streams import Rng
from ...testing import Mismatch
from ..criteria import (
    centered,
    covers,
    honest,
    improves,
    matches,
    simulated,
    stderr_ratio,
    varies,
)
from ..effort import simulates
from ..model import Arrays, Cause, Criterion, Data, Exercise, Solution
from ..probing import Malformed, numbers, replicate
from ..shortcuts import INTEGRALS

_SHORT, _LONG = 256, 4096
_LOG_ROOT_2PI = math.log(2 * math.pi) / 2

_OUT_OF_RANGE = (
    "It seems that exp has left the range of floating point: it overflows above about "
    "709 and gives 0 below about -745. What can you do to all the logs, before exp, "
    "that is easily undone or makes no difference?"
)
_FAR_APART = (
    "When the logs lie thousands apart, no shift brings them all within the range of "
    "exp. Which of them matter most? The rest may round to a weight of 0, and they "
    "still count as draws."
)
_MODERATE_FIRST = "The moderate case fails too, so mend the findings above first."

_DROP = 1e6
"""A fall in a log weight, so deep that one draw in 256 puts their mean out of range."""


def _huge(rng: Rng) -> float:
    """Draw a log constant that is out of range even in extended precision."""
    return rng.uniform(2e4, 1e5)


def _attempt(key: str, call: Callable[[], Array], shape: tuple[int, ...]) -> Arrays:
    """Run a case that may overflow, so that failing it costs only its own credit."""
    try:
        return {key: call(), f"{key}_finite": True}
    except (Malformed, ArithmeticError, ValueError):
        return {key: np.zeros(shape), f"{key}_finite": False}


def _if_finite(key: str, criterion: Criterion) -> Criterion:
    """Apply a criterion to what ``_attempt`` gathered."""

    def test(data: Data, alpha: float) -> None:
        if not data[f"{key}_finite"]:
            raise Mismatch("a finite result", "nan, inf or an arithmetic error")
        criterion.test(data, alpha)

    return replace(criterion, test=test)


def _survives(
    key: str, truth: Callable[[Data], float], claim: str, cause: Cause
) -> Criterion:
    return _if_finite(key, covers(key, truth=truth, claim=claim, cause=cause))


def _unless_astray(key: str, truth: Callable[[Data], float], cause: str) -> Cause:
    """Give ``cause`` only if the error bars of the moderate case, ``key``, cover."""

    def explain(data: Data) -> str:
        values, stderrs = data[key].T
        near = np.abs(values - truth(data)) <= 3 * stderrs
        return cause if near.mean() > 0.9 else _MODERATE_FIRST

    return explain


def _nearest(seen: float, causes: dict[str, float], within: float) -> str | None:
    """Name the mistake that predicts the value nearest to ``seen``, if any is near."""
    cause = min(causes, key=lambda text: abs(causes[text] - seen))
    return cause if abs(causes[cause] - seen) <= within else None


def _size_setup(rng: Rng) -> Arrays:
    log_weights = rng.uniform(0.5, 2.5, (4, 1)) * rng.standard_normal((4, 200))
    zero = rng.random((4, 200)) < [[0.3], [0.3], [0.3], [0.7]]
    zero[0, 0] = zero[1, -1] = True  # so that neither end will do as a shift
    return {
        "log_weights": log_weights + rng.uniform(-3, 3, (4, 1)),
        "shift": [_huge(rng), -_huge(rng)] * 2,
        "zero": zero,
    }


def _with_zeros(data: Data) -> Array:
    return np.where(data["zero"], -np.inf, data["log_weights"])


def _size_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    def sizes(rows: Array) -> Array:
        expected = "one number, the effective sample size"
        return np.array([numbers(solution(row.copy()), (), expected) for row in rows])

    shifted = inputs["log_weights"] + inputs["shift"][:, None]
    apart = inputs["log_weights"] - _DROP * inputs["zero"]
    return {
        "moderate": sizes(inputs["log_weights"]),
        **_attempt("shifted", lambda: sizes(shifted), (4,)),
        **_attempt("sparse", lambda: sizes(_with_zeros(inputs)), (4,)),
        **_attempt("apart", lambda: sizes(apart), (4,)),
    }


def _size(log_weights: Array) -> Array:
    w = np.exp(log_weights)
    return w.sum(axis=1) ** 2 / np.square(w).sum(axis=1)


def _size_cause(data: Data) -> str:
    seen, size = data["moderate"], _size(data["log_weights"])
    if np.allclose(seen * data["log_weights"].shape[1], size):
        return "This is a share of the draws. Return a number of draws."
    if np.allclose(seen, 1 / size):
        return "This is upside down: equal weights should give n."
    return (
        "The argument holds logs of weights, and the weights need not sum to 1. "
        "Try equal weights, which should give n whatever their value."
    )


def _hard_size(
    key: str,
    log_weights: Callable[[Data], Array],
    claim: str,
    cause: str,
    given: Callable[[Data, int], str] | None = None,
) -> Criterion:
    def truth(data: Data) -> Array:
        return _size(log_weights(data))

    def explain(data: Data) -> str:
        right = np.allclose(data["moderate"], _size(data["log_weights"]), rtol=1e-5)
        return cause if right else _MODERATE_FIRST

    return _if_finite(
        key, matches(key, truth, rtol=1e-5, claim=claim, cause=explain, given=given)
    )


_EFFECTIVE_SIZE = Exercise(
    "effective-size",
    "effective_size(log_weights)",
    _size_probe,
    (
        matches(
            "moderate",
            lambda data: _size(data["log_weights"]),
            rtol=1e-5,
            claim="It is right for moderate log weights",
            cause=_size_cause,
        ),
        _hard_size(
            "shifted",
            lambda data: data["log_weights"],
            "It is right for log weights far from 0",
            _OUT_OF_RANGE,
            given=lambda data, i: f"for log weights near {data['shift'][i]:,.0f}",
        ),
        _hard_size(
            "sparse",
            _with_zeros,
            "It is right when some weights are zero",
            "Look at what a log weight of -inf does to each step. It should add "
            "nothing to either sum.",
        ),
        _hard_size(
            "apart", _with_zeros, "It is right for log weights far apart", _FAR_APART
        ),
    ),
    _size_setup,
    shortcuts=("importance_sample",),
)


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
        return self.constant - self._z(x) ** 2 / 2 - log_scale - _LOG_ROOT_2PI

    def log_g(self, x: ArrayLike) -> Array:
        z = (self._z(x) - self.shift) / self.width
        return -(z**2) / 2 - math.log(self.scale * self.width) - _LOG_ROOT_2PI

    def draw_g(self, n: int, rng: Rng) -> Array:
        mean = self.center + self.scale * self.shift
        return rng.normal(mean, self.scale * self.width, n)

    @property
    def mean(self) -> float:
        return self.base + float(special.ndtr(-self.edge))


class _Cliff(_Tail):
    """The same, but log_f plunges where 2% of the draws and 3e-6 of the target lie."""

    def log_f(self, x: ArrayLike) -> Array:
        return super().log_f(x) - _DROP * (self._z(x) > 4.5)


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
    return {
        "tail_case": rng.uniform(
            [-3, 0.5, 1.4, 1.4, 2.0, 4, 1.5], [3, 2, 1.6, 1.6, 2.2, 6, 3]
        ),
        "skewed_case": rng.uniform([3, 0.5, -3], [5, 2, -1.5]),
        "huge": [_huge(rng), -_huge(rng)],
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

    tail, skewed = _tail(inputs), _skewed(inputs)
    high, low = (replace(tail, constant=c) for c in inputs["huge"].tolist())
    cliff = _Cliff(*inputs["tail_case"].tolist())
    return {
        "tail": run(tail, _SHORT, 400),
        "skewed": run(skewed, _SHORT, 150),
        "long": run(skewed, _LONG, 5),
        **_attempt("high", lambda: run(high, _SHORT, 40), (40, 2)),
        **_attempt("low", lambda: run(low, _SHORT, 40), (40, 2)),
        "worked": simulates(partial(solution, *functions(skewed)), rng),
        **_attempt("apart", lambda: run(cliff, _SHORT, 20), (20, 2)),
    }


def _on_a_grid(case: _Tail) -> tuple[Array, Array, Array]:
    """Return h, and the probabilities under f and g, on a fine grid."""
    x = case.center + case.scale * np.linspace(-9, 12, 20_001)
    return case.h(x), special.softmax(case.log_f(x)), special.softmax(case.log_g(x))


def _estimate_cause(data: Data) -> str:
    case, seen = _tail(data), float(np.median(data["tail"][:, 0]))
    h, f, g = _on_a_grid(case)
    if not h.min() <= seen <= h.max():
        return (
            "The estimate is outside the range of h, as no weighted average can be. "
            "Are the weights divided by their own sum? Are they weights, and not logs?"
        )
    causes = {
        "This is the mean under the proposal. Are the weights used?": h @ g,
        "The weights seem to leave out g, the density of the draws.": (
            h @ (f * g) / (f @ g)
        ),
    }
    return _nearest(seen, causes, within=abs(seen - case.mean) / 5) or (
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
        of_h: _SHORT * (f @ squares),
        equal: f @ squares,
        effective: (f @ squares) * (f @ w),
        unweighted: g @ (h - g @ h) ** 2,
        uncentered: f @ (w * h**2) - case.mean**2,
    }
    causes = {text: math.log(v / _SHORT) / 2 for text, v in variances.items()}
    seen = float(np.log(np.mean(data["tail"][:, 1] ** 2))) / 2
    return _nearest(seen, causes, within=0.06) or (
        "If the estimate was right, look again at the variance of a ratio in Theorem "
        "7.3. Mind which factors are squared, and take the square root at the end."
    )


def _hard_tail(key: str, claim: str, cause: str) -> Criterion:
    def truth(data: Data) -> float:
        return _tail(data).mean

    return _survives(key, truth, claim, _unless_astray("tail", truth, cause))


_SELF_NORMALIZED = Exercise(
    "self-normalized",
    "self_normalized(h, log_f, log_g, draw_g, n, rng)",
    _targets_probe,
    (
        varies("tail", column=0),
        simulated("worked"),
        centered(
            "tail",
            truth=lambda data: _tail(data).mean,
            claim="It is right for a normal target with a moderate constant",
            cause=_estimate_cause,
        ),
        centered(
            "skewed",
            truth=lambda data: _skewed(data).mean,
            claim="It is right for a skewed target with a moderate constant",
            cause=_estimate_cause,
        ),
        replace(honest("tail", cause=_stderr_cause), weight=2),
        honest(
            "skewed",
            claim="The standard error holds for the skewed target too",
            cause=_stderr_cause,
        ),
        _hard_tail(
            "high",
            "It is right when log_f is off by a huge positive constant",
            _OUT_OF_RANGE,
        ),
        _hard_tail(
            "low",
            "It is right when log_f is off by a huge negative constant",
            _OUT_OF_RANGE,
        ),
        _hard_tail("apart", "It is right for log weights far apart", _FAR_APART),
        improves("skewed", "long"),
    ),
    _targets_setup,
    shortcuts=INTEGRALS,
)


def _evidence_setup(rng: Rng) -> Arrays:
    return {
        "prior": rng.uniform([-2, 1], [2, 3]),
        "peak": rng.uniform(-0.7, 0.7),  # these two are in units of the prior's sd
        "width": rng.uniform(0.15, 0.25),
        "top": [rng.uniform(-14, -8), -_huge(rng)],
        "broad_width": rng.uniform(2, 3),
    }


def _evidence_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    mean, sd = inputs["prior"].tolist()
    peak = mean + sd * float(inputs["peak"])
    narrow, broad = sd * float(inputs["width"]), sd * float(inputs["broad_width"])
    moderate, tiny = inputs["top"].tolist()

    def draw_prior(n: int, rng: Rng) -> Array:
        return rng.normal(mean, sd, n)

    def estimator(top: float, width: float = narrow) -> Solution:
        def log_likelihood(theta: ArrayLike) -> Array:
            return top - ((np.asarray(theta) - peak) / width) ** 2 / 2

        return partial(solution, log_likelihood, draw_prior)

    def run(top: float, n: int, runs: int, width: float = narrow) -> Array:
        return replicate(partial(estimator(top, width), n, rng), runs)

    def cut_off(theta: ArrayLike) -> Array:
        """The broad likelihood, with a plunge one sd above the prior's mean."""
        x = np.asarray(theta)
        return moderate - ((x - peak) / broad) ** 2 / 2 - _DROP * (x > mean + sd)

    apart = partial(solution, cut_off, draw_prior, _SHORT, rng)
    return {
        "short": run(moderate, _SHORT, 500),
        "broad": run(moderate, _SHORT, 150, broad),
        "long": run(moderate, _LONG, 5),
        **_attempt("tiny", lambda: run(tiny, _SHORT, 40), (40, 2)),
        "worked": simulates(estimator(moderate), rng),
        **_attempt("apart", lambda: replicate(apart, 20), (20, 2)),
    }


def _log_evidence(data: Data, case: int = 0, width: str = "width") -> float:
    variance = 1 + data[width] ** 2
    overlap = np.log(data[width] ** 2 / variance) - data["peak"] ** 2 / variance
    return float(data["top"][case] + overlap / 2)


def _cut_evidence(data: Data) -> float:
    """The cut keeps the share of the uncut posterior that lies below it."""
    variance = 1 + data["broad_width"] ** 2
    mean, sd = data["peak"] / variance, data["broad_width"] / np.sqrt(variance)
    kept = float(special.log_ndtr((1 - mean) / sd))
    return _log_evidence(data, width="broad_width") + kept


def _evidence_cause(data: Data) -> str:
    truth = _log_evidence(data)
    mean_log = data["top"][0] - (1 + data["peak"] ** 2) / (2 * data["width"] ** 2)
    causes = {
        "This is the log of a sum, not of an average.": truth + math.log(_SHORT),
        "This is the average of the logs, not the log of the average.": mean_log,
        "What was subtracted before exp must be added back.": truth - data["top"][0],
        "This is p(y) itself. Return its log.": math.exp(truth),
    }
    return _nearest(float(np.median(data["short"][:, 0])), causes, within=0.5) or (
        "The draws come from the prior, so each weight is just the likelihood. "
        "Return the natural log of their average."
    )


def _evidence_stderr_cause(data: Data) -> str:
    if stderr_ratio(data, "short") < 0.6:
        return (
            "This may be the error of an average of weights, and not of its log. How "
            "far does log z move when z moves a little?"
        )
    return (
        "Start from the standard error of the average weight, not from the spread of "
        "the log weights or of one draw, and carry it through the log."
    )


def _broad_stderr_cause(data: Data) -> str:
    if 0.6 < stderr_ratio(data, "short") < 1.5 and stderr_ratio(data, "broad") > 2:
        return (
            "Equal weights would give p(y) exactly, so the error must fall to 0 as "
            "they even out. Use their spread about their mean, not their mean square."
        )
    return _evidence_stderr_cause(data)


_LOG_EVIDENCE = Exercise(
    "log-evidence",
    "log_evidence(log_likelihood, draw_prior, n, rng)",
    _evidence_probe,
    (
        varies("short", column=0),
        simulated("worked"),
        centered(
            "short",
            truth=_log_evidence,
            claim="It is right for a moderate likelihood",
            cause=_evidence_cause,
        ),
        honest("short", cause=_evidence_stderr_cause),
        honest(
            "broad",
            claim="The standard error holds for a nearly flat likelihood too",
            cause=_broad_stderr_cause,
        ),
        _survives(
            "tiny",
            lambda data: _log_evidence(data, 1),
            "It is right for a likelihood too small for floating point",
            _unless_astray("short", _log_evidence, _OUT_OF_RANGE),
        ),
        _survives(
            "apart",
            _cut_evidence,
            "It is right for log-likelihoods far apart",
            _unless_astray("short", _log_evidence, _FAR_APART),
        ),
        improves("short", "long"),
    ),
    _evidence_setup,
    shortcuts=INTEGRALS,
)


_SCALE = (
    "The draws must come from the very density that you divide by. Does your "
    "generator take a rate or a scale?"
)


def _far_setup(rng: Rng) -> Arrays:
    return {"near_a": rng.uniform(3, 4), "far_a": rng.uniform(16, 20)}


def _far_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    near, far = float(inputs["near_a"]), float(inputs["far_a"])
    outputs = {"near": replicate(lambda: solution(near, _SHORT, rng), 400)}
    try:
        outputs["far"] = replicate(lambda: solution(far, _SHORT, rng), 300)
    except Malformed as found:
        raise Malformed(
            f"{found.expected} at a = {far:.1f}", found.seen, f"{found.cause} {_SCALE}"
        ) from None
    return outputs | {
        "long": replicate(lambda: solution(near, _LONG, rng), 9),
        "worked": simulates(partial(solution, near), rng),
    }


def _beyond(data: Data, key: str) -> float:
    return float(special.ndtr(-data[f"{key}_a"]))


def _reaches(data: Data, alpha: float) -> None:
    if not (data["near"][:, 0].any() and data["far"][:, 0].any()):
        raise Mismatch("a positive probability", "0 every time, for one value of a")


def _precise(data: Data, alpha: float) -> None:
    limit = 1 / math.sqrt(_SHORT)
    for key in ("near", "far"):
        error = np.sqrt(np.mean((data[key][:, 0] / _beyond(data, key) - 1) ** 2))
        # For a solution right at the limit, 1.3 is over seven standard errors away.
        if not error <= 1.3 * limit:
            raise Mismatch(
                f"a relative error of at most {limit:.2g} from n = {_SHORT}",
                f"{error:.2g} at a = {data[f'{key}_a']:.1f}",
            )


_WEIGHT = (
    "Weight each draw beyond a by the normal density over the density that it came "
    "from, constants included. Average over all n draws, without self-normalizing. "
    f"{_SCALE}"
)


def _far_stderr_cause(data: Data) -> str:
    ratio = stderr_ratio(data, "near")
    before, after = (np.median(np.abs(data[key][:, 1])) for key in ("near", "long"))
    if ratio > 5 and after > before / 2:
        return "This looks like the spread of one draw, not of an average of n."
    if ratio < 0.2:
        return "This may be a variance, or divided by n where a square root belongs."
    return (
        "Take the spread of all n weighted terms about their own mean. The standard "
        "error is not that of a share of hits, and is not relative to the estimate."
    )


_NORMAL_TAIL = Exercise(
    "normal-tail",
    "normal_tail(a, n, rng)",
    _far_probe,
    (
        Criterion(
            "The draws reach the event",
            _reaches,
            "No draw lands beyond a. The proposal must move with a.",
            gate=True,
        ),
        varies("near", column=0),
        simulated("worked"),
        centered(
            "near",
            truth=lambda data: _beyond(data, "near"),
            claim="It is right for a between 3 and 4",
            cause=_WEIGHT,
        ),
        centered(
            "far",
            truth=lambda data: _beyond(data, "far"),
            claim="It is right for a between 16 and 20",
            cause=_WEIGHT,
        ),
        honest("near", cause=_far_stderr_cause),
        honest(
            "far", claim="The standard error holds far out too", cause=_far_stderr_cause
        ),
        Criterion(
            "The relative error is at most 1/sqrt(n)",
            _precise,
            "If the estimates were centered, the proposal is too far from the ideal "
            "one. How quickly does the normal density fall just beyond a?",
            weight=2,
        ),
        improves("near", "long"),
    ),
    _far_setup,
    shortcuts=INTEGRALS,
)

EXERCISES = (_EFFECTIVE_SIZE, _SELF_NORMALIZED, _LOG_EVIDENCE, _NORMAL_TAIL)
