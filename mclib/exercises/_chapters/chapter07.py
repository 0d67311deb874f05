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
from ..diagnosis import (
    FOLLOWS_FROM_ABOVE,
    Case,
    all_agree,
    all_near,
    as_slip,
    common_factor,
    mean_and_margin,
    passes,
    recognizing,
)
from ..effort import simulates
from ..model import Arrays, Criterion, Data, Exercise, Slip, Solution
from ..normal_cdf import depends_on_normal_cdf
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


def _hard_case(
    criterion: Criterion,
    key: str,
    cause: str,
    moderate_is_right: Callable[[Data], bool],
    moderate_slip: Callable[[Data], object],
) -> Criterion:
    """Apply a criterion to logs that are out of range, and explain a failure."""

    def explain(data: Data) -> str:
        if moderate_is_right(data):
            return Slip(cause)
        text = (
            _MODERATE_FIRST if data[f"{key}_finite"] else f"{cause} {_MODERATE_FIRST}"
        )
        return Slip(text) if moderate_slip(data) else text

    return replace(_if_finite(key, criterion), cause=explain, side=True)


def _hard_estimate(
    key: str,
    truth: Callable[[Data], float],
    claim: str,
    cause: str,
    moderate: tuple[Criterion, Criterion],
    moderate_slip: Callable[[Data], str | None],
) -> Criterion:
    """A hard case's error bars cover. ``moderate`` tests an estimate and its error."""
    right_estimate, right_stderr = (partial(passes, c.test) for c in moderate)

    return _hard_case(
        covers(key, truth=truth, claim=claim, cause=cause),
        key,
        cause,
        lambda data: right_estimate(data) and right_stderr(data),
        lambda data: right_estimate(data) or moderate_slip(data),
    )


def _recorded(key: str, estimator: Solution, draw: Solution, rng: Rng) -> Arrays:
    """Keep the draws of one call of ``estimator(draw, n, rng)``, and its estimate."""
    draws = [np.empty(0)]

    def recording(n: int, rng: Rng) -> Array:
        result: Array = draw(n, rng)
        draws.append(np.array(result).ravel())
        return result

    estimate = replicate(partial(estimator, recording, _SHORT, rng), 1)[0, 0]
    return {f"{key}_draws": np.concatenate(draws), f"{key}_estimate": estimate}


def _reproduced(
    data: Data, keys: tuple[str, ...], mistakes: Callable[[Data, str], dict[str, float]]
) -> str | None:
    """Name the mistake that gives the recorded estimates from the recorded draws."""
    if any(data[f"{key}_draws"].size < 2 for key in keys):
        return None
    seen = [data[f"{key}_estimate"] for key in keys]
    predicted = [mistakes(data, key) for key in keys]
    for text in predicted[0]:
        if np.allclose(seen, [case[text] for case in predicted], rtol=1e-5, atol=0):
            return text
    return None


def _nearest(seen: float, causes: dict[str, float], within: float) -> str | None:
    """Name the mistake that predicts the value nearest to ``seen``, if any is near."""
    cause = min(causes, key=lambda text: abs(causes[text] - seen))
    return cause if abs(causes[cause] - seen) <= within else None


def _size_setup(rng: Rng) -> Arrays:
    log_weights = rng.uniform(0.5, 2.5, (12, 1)) * rng.standard_normal((12, 200))
    log_weights += rng.uniform(-10, 10, (12, 1))
    zero = rng.random((4, 200)) < [[0.3], [0.3], [0.3], [0.7]]
    zero[0, 0] = zero[1, -1] = True  # so that neither end will do as a shift
    return {
        "moderate_logs": log_weights,
        "log_weights": log_weights[:4],  # the hard cases are made from these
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
        "moderate": sizes(inputs["moderate_logs"]),
        **_attempt("shifted", lambda: sizes(shifted), (4,)),
        **_attempt("sparse", lambda: sizes(_with_zeros(inputs)), (4,)),
        **_attempt("apart", lambda: sizes(apart), (4,)),
    }


def _size(log_weights: Array) -> Array:
    w = np.exp(log_weights)
    return w.sum(axis=1) ** 2 / np.square(w).sum(axis=1)


def _size_slip(data: Data) -> str | None:
    logs = data["moderate_logs"]
    size, w = _size(logs), np.exp(logs)
    scaled = w / w.max(axis=1, keepdims=True)
    unnormalized = "The weights need not sum to 1, so their sum belongs in the formula."
    unsquared = "The sum of the weights must be squared."
    mistakes = [
        ("This is a share of the draws. Return a number of draws.", size / w.shape[1]),
        ("This is upside down: equal weights should give n.", 1 / size),
        ("This is the square root of the effective sample size.", np.sqrt(size)),
        *(
            ("Return the size unrounded.", f(size))
            for f in (np.floor, np.rint, np.ceil)
        ),
        *((unnormalized, 1 / np.sum(v**2, axis=1)) for v in (w, scaled)),
        *((unsquared, v.sum(axis=1) / np.sum(v**2, axis=1)) for v in (w, scaled)),
        ("This is the log of the effective sample size.", np.log(size)),
        *(
            (
                "The argument holds logs of weights, and not the weights themselves.",
                v.sum(axis=1) ** 2 / np.sum(v**2, axis=1),
            )
            for v in (logs, np.log(scaled))
        ),
    ]
    seen = data["moderate"]
    for text, predicted in mistakes:
        if np.allclose(seen, predicted, rtol=1e-5, atol=0):
            return text
    factor = float(np.mean(seen / size))
    if factor and np.allclose(seen, factor * size, rtol=1e-5, atol=0):
        return f"Every result is {factor:.6g} times the right one."
    return None


_MODERATE_SIZE = recognizing(
    matches(
        "moderate",
        lambda data: _size(data["moderate_logs"]),
        rtol=1e-5,
        claim="It is right for moderate log weights",
        cause="Compare your formula with the chapter's. Try equal weights, which "
        "should give n whatever their value.",
    ),
    _size_slip,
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

    exact = matches(key, truth, rtol=1e-5, claim=claim, cause=cause, given=given)
    return _hard_case(
        exact, key, cause, partial(passes, _MODERATE_SIZE.test), _size_slip
    )


_EFFECTIVE_SIZE = Exercise(
    "effective-size",
    "effective_size(log_weights)",
    _size_probe,
    (
        _MODERATE_SIZE,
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
    # The two true values lie far apart, and far from the draws for the normal target.
    return {
        "tail_case": rng.uniform(
            [-3, 0.5, 1.4, 1.4, 2.0, 14, 1.5], [3, 2, 1.6, 1.6, 2.2, 18, 3]
        ),
        "skewed_case": rng.uniform([3, 16, -3], [5, 40, -1.5]),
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

    def record(key: str, case: _Tail | _Skewed) -> Arrays:
        estimator = partial(solution, case.h, case.log_f, case.log_g)
        return _recorded(key, estimator, case.draw_g, rng)

    tail, skewed = _tail(inputs), _skewed(inputs)
    high, low = (replace(tail, constant=c) for c in inputs["huge"].tolist())
    cliff = _Cliff(*inputs["tail_case"].tolist())
    return {
        "tail": run(tail, _SHORT, 400),
        "skewed": run(skewed, _SHORT, 150),
        "long": run(skewed, _LONG, 5),
        **record("tail", tail),
        **record("skewed", skewed),
        **_attempt("high", lambda: run(high, _SHORT, 40), (40, 2)),
        **_attempt("low", lambda: run(low, _SHORT, 40), (40, 2)),
        "worked": simulates(partial(solution, *functions(skewed)), rng),
        **_attempt("apart", lambda: run(cliff, _SHORT, 20), (20, 2)),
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
    return _reproduced(data, ("tail", "skewed"), _weighting_mistakes)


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


_TAIL_CENTERED = centered(
    "tail",
    truth=lambda data: _tail(data).mean,
    claim="It is right for a normal target with a moderate constant",
    cause=_estimate_cause,
    max_stderr=0.5 / math.sqrt(_SHORT),
)
_SKEWED_CENTERED = centered(
    "skewed",
    truth=lambda data: _skewed(data).mean,
    claim="It is right for a skewed target with a moderate constant",
    cause=_estimate_cause,
    max_stderr=lambda data: 5 * _skewed(data).mean / math.sqrt(_SHORT),
)
_TAIL_HONEST = replace(honest("tail", cause=_stderr_cause), weight=2)


def _hard_tail(key: str, claim: str, cause: str) -> Criterion:
    moderate = _TAIL_CENTERED, _TAIL_HONEST
    return _hard_estimate(
        key, lambda data: _tail(data).mean, claim, cause, moderate, _weighting_slip
    )


_SELF_NORMALIZED = Exercise(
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
            _OUT_OF_RANGE,
        ),
        _hard_tail(
            "low",
            "It is right when log_f is off by a huge negative constant",
            _OUT_OF_RANGE,
        ),
        _hard_tail("apart", "It is right for log weights far apart", _FAR_APART),
        as_slip(improves("skewed", "long")),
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


def _log_likelihood(data: Data, top: float, width: str) -> Callable[[ArrayLike], Array]:
    mean, sd = data["prior"].tolist()
    peak, spread = mean + sd * float(data["peak"]), sd * float(data[width])
    return lambda theta: top - ((np.asarray(theta) - peak) / spread) ** 2 / 2


def _evidence_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    mean, sd = inputs["prior"].tolist()
    moderate, tiny = inputs["top"].tolist()

    def draw_prior(n: int, rng: Rng) -> Array:
        return rng.normal(mean, sd, n)

    def estimator(top: float, width: str = "width") -> Solution:
        return partial(solution, _log_likelihood(inputs, top, width))

    def run(top: float, n: int, runs: int, width: str = "width") -> Array:
        return replicate(partial(estimator(top, width), draw_prior, n, rng), runs)

    broad = _log_likelihood(inputs, moderate, "broad_width")

    def cut_off(theta: ArrayLike) -> Array:
        """The broad likelihood, with a plunge one sd above the prior's mean."""
        return broad(theta) - _DROP * (np.asarray(theta) > mean + sd)

    apart = partial(solution, cut_off, draw_prior, _SHORT, rng)
    return {
        "short": run(moderate, _SHORT, 500),
        "broad": run(moderate, _SHORT, 150, "broad_width"),
        "long": run(moderate, _LONG, 5),
        **_attempt("tiny", lambda: run(tiny, _SHORT, 40), (40, 2)),
        "worked": simulates(partial(estimator(moderate), draw_prior), rng),
        **_recorded("short", estimator(moderate), draw_prior, rng),
        **_recorded("broad", estimator(moderate, "broad_width"), draw_prior, rng),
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


def _averaging_mistakes(data: Data, key: str) -> dict[str, float]:
    """Return the estimate that each mistake gives from the recorded draws."""
    width = "width" if key == "short" else "broad_width"
    logs = _log_likelihood(data, data["top"][0], width)(data[f"{key}_draws"])
    n, top, log_sum = len(logs), logs.max(), special.logsumexp(logs)
    right = log_sum - math.log(n)
    return {
        "This is the log of a sum, not of an average.": log_sum,
        "The log of the sum is divided by n. Subtract log n.": log_sum / n,
        "n is subtracted from the log of the sum. Subtract log n.": log_sum - n,
        "log n is added. Subtract it.": log_sum + math.log(n),
        "The average is divided by n a second time.": right - math.log(n),
        "What was subtracted before exp must be added back.": right - top,
        "What was subtracted before exp must be added back, not taken off again.": (
            right - 2 * top
        ),
        "The largest log is added back, but was never subtracted.": right + top,
        "The average weight is added to the largest log. Add its log.": (
            top + np.exp(right - top)
        ),
        "This is p(y) itself. Return its log.": np.exp(right),
        "This is minus the log of p(y).": -right,
        "This is the log to base 10. Return the natural log.": right / math.log(10),
    }


def _averaging_slip(data: Data) -> str | None:
    return _reproduced(data, ("short", "broad"), _averaging_mistakes)


def _evidence_is_near(data: Data) -> bool:
    """Say whether the estimates follow the likelihood's height, or else its width."""
    tiny = _log_evidence(data, 1)
    if data["tiny_finite"] and all_near([(data["tiny"], tiny)], 0.01):
        return True
    # These two true values differ by more than 1.2, so no constant is near both.
    for key, width in (("short", "width"), ("broad", "broad_width")):
        mean, margin = mean_and_margin(data[key])
        if abs(mean - _log_evidence(data, width=width)) + margin > 0.5:
            return False
    return True


def _evidence_cause(data: Data) -> str:
    mean_log = data["top"][0] - (1 + data["peak"] ** 2) / (2 * data["width"] ** 2)
    if all_agree([(data["short"], mean_log)]):
        return "This is the average of the logs, not the log of the average."
    return (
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


_EVIDENCE_CENTERED = centered(
    "short",
    truth=_log_evidence,
    claim="It is right for a moderate likelihood",
    cause=_evidence_cause,
    max_stderr=20 / math.sqrt(_SHORT),
)
_EVIDENCE_HONEST = honest("short", cause=_evidence_stderr_cause)


def _hard_evidence(
    key: str, truth: Callable[[Data], float], claim: str, cause: str
) -> Criterion:
    moderate = _EVIDENCE_CENTERED, _EVIDENCE_HONEST
    return _hard_estimate(key, truth, claim, cause, moderate, _averaging_slip)


_LOG_EVIDENCE = Exercise(
    "log-evidence",
    "log_evidence(log_likelihood, draw_prior, n, rng)",
    _evidence_probe,
    (
        varies("short", column=0),
        simulated("worked"),
        recognizing(
            replace(_EVIDENCE_CENTERED, near=_evidence_is_near), _averaging_slip
        ),
        as_slip(_EVIDENCE_HONEST),
        as_slip(
            honest(
                "broad",
                claim="The standard error holds for a nearly flat likelihood too",
                cause=_broad_stderr_cause,
            )
        ),
        _hard_evidence(
            "tiny",
            lambda data: _log_evidence(data, 1),
            "It is right for a likelihood too small for floating point",
            _OUT_OF_RANGE,
        ),
        _hard_evidence(
            "apart",
            _cut_evidence,
            "It is right for log-likelihoods far apart",
            _FAR_APART,
        ),
        as_slip(improves("short", "long")),
    ),
    _evidence_setup,
    shortcuts=INTEGRALS,
)


_SCALE = (
    "The draws must come from the very density that you divide by. Does your "
    "generator take a rate or a scale?"
)
_MOVE = "No draw lands beyond a. The proposal must move with a."


def _far_setup(rng: Rng) -> Arrays:
    near = rng.uniform(3, 4)
    # At the next value of a, the probability is six to nine times smaller.
    return {"near_a": near, "next_a": near + 0.5, "far_a": rng.uniform(16, 20)}


def _far_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    def run(key: str, n: int, runs: int) -> Array:
        return replicate(partial(solution, float(inputs[f"{key}_a"]), n, rng), runs)

    outputs = {
        "near": run("near", _SHORT, 400),
        "next": run("next", _SHORT, 20),
        **_attempt("far", lambda: run("far", _SHORT, 300), (300, 2)),
        "long": run("near", _LONG, 9),
        "worked": simulates(partial(solution, float(inputs["near_a"])), rng),
    }

    return outputs | {"uses_cdf": _uses_cdf(solution, inputs, rng)}


def _uses_cdf(solution: Solution, inputs: Data, rng: Rng) -> bool:
    def estimate(a: float, function: Solution, rng: Rng) -> float:
        return float(replicate(partial(function, a, _SHORT, rng), 1)[0, 0])

    estimates = [partial(estimate, float(inputs[key])) for key in ("near_a", "far_a")]
    return any(depends_on_normal_cdf(solution, each, rng) for each in estimates)


def _beyond(data: Data, key: str) -> float:
    return float(special.ndtr(-data[f"{key}_a"]))


def _reaches(data: Data, alpha: float) -> None:
    if not data["near"][:, 0].any():
        raise Mismatch(
            "a positive probability", f"0 every time, at a = {data['near_a']:.1f}"
        )


def _without_cdf(data: Data, alpha: float) -> None:
    if data["uses_cdf"]:
        raise Mismatch(
            "an estimate that uses only the normal density",
            "one that changes when the normal CDF is replaced by another function",
        )


def _unless_cdf(gate: Criterion) -> Criterion:
    """Let a closed form through a gate, so that its report names the real cause."""

    def test(data: Data, alpha: float) -> None:
        if not data["uses_cdf"]:
            gate.test(data, alpha)

    return replace(gate, test=test)


def _relative_error(values: Array, truth: float) -> float:
    return float(np.sqrt(np.mean((values / truth - 1) ** 2)))


_RELATIVE_LIMIT = 1 / math.sqrt(_SHORT)

# For a solution right at the limit, 1.3 times it is over seven standard errors away.
_RELATIVE_LIMIT_SEEN = 1.3 * _RELATIVE_LIMIT


def _precise(data: Data, alpha: float) -> None:
    for key in ("near", "far") if data["far_finite"] else ("near",):
        error = _relative_error(data[key][:, 0], _beyond(data, key))
        if not error <= _RELATIVE_LIMIT_SEEN:
            raise Mismatch(
                f"a relative error of at most {_RELATIVE_LIMIT:.2g} from n = {_SHORT}",
                f"{error:.2g} at a = {data[f'{key}_a']:.1f}",
            )


def _tail_cases(data: Data, predict: Callable[[float], float]) -> list[Case]:
    """Pair the estimates at each a that gave numbers with ``predict(a)``."""
    keys = ("near", "next", "far") if data["far_finite"] else ("near", "next")
    return [(data[key], predict(float(data[f"{key}_a"]))) for key in keys]


def _exponential_mean(a: float, drawn_rate: float, divided_rate: float) -> float:
    """The mean weight, if a + Exp(drawn_rate) is weighted as if of another rate."""
    c = drawn_rate - divided_rate
    log_integral = c * a + c**2 / 2 + special.log_ndtr(-a - c)
    return float(drawn_rate / divided_rate * np.exp(log_integral))


def _rate_slip(data: Data) -> str | None:
    """Recognize an exponential proposal that differs from the density in the weight."""
    predictions: list[Callable[[float], float]] = [
        lambda a: _exponential_mean(a, 1 / a, a),
        lambda a: _exponential_mean(a, a, 1 / a),
        lambda a: _exponential_mean(a, 1, a),
        lambda a: _exponential_mean(a, a, 1),
    ]
    # Far out, these weights are too uneven to have a predictable average.
    for predict in predictions:
        first, (rows, value) = _tail_cases(data, predict)[:2]
        mean, margin = mean_and_margin(rows)
        if all_agree([first]) and abs(mean - value) <= margin < value:
            return _SCALE
    return None


def _factor_slip(data: Data) -> str | None:
    """Recognize estimates that are off by a constant, or by a function of a."""
    included = "Weight by the ratio of the two densities, constants included."
    factors: dict[str, Callable[[float], float]] = {
        f"The estimates are a times the true value. {included}": lambda a: a,
        f"The estimates are the true value over a. {included}": lambda a: 1 / a,
        f"The estimates are a^2 times the true value. {included}": lambda a: a**2,
        "The proposal's density is not shifted to start at a, as its draws are.": (
            lambda a: math.exp(a**2)
        ),
    }

    def cases(factor: Callable[[float], float]) -> list[Case]:
        return _tail_cases(data, lambda a: factor(a) * special.ndtr(-a))

    if constant := common_factor(cases(lambda a: 1)):
        return (
            f"The estimates are {constant:.3g} times the true value. {included} "
            "Average over all n draws."
        )
    if all_agree([(1 - rows, truth) for rows, truth in cases(lambda a: 1)[:2]]):
        return "The estimates are one minus the true value."
    return next((text for text, f in factors.items() if all_agree(cases(f))), None)


def _weight_slip(data: Data) -> str | None:
    return _factor_slip(data) or _rate_slip(data)


def _far_slip(data: Data) -> str | None:
    if found := _weight_slip(data):
        return found
    right_nearby = all_agree(_tail_cases(data, lambda a: special.ndtr(-a))[:2])
    if right_nearby and not data["far_finite"]:
        return (
            "Far out, a density underflows to 0 or an exp overflows. Combine the "
            "exponents of the weight before you apply exp."
        )
    return None


def _imprecision_slip(data: Data) -> str | None:
    """Recognize a slip that accounts for all of a large relative error."""
    rows = [data[key][:, 0] for key in ("near", "far") if data[key].any()]
    steady = all(_relative_error(v, v.mean()) <= _RELATIVE_LIMIT_SEEN for v in rows)
    accounted_for = steady if _factor_slip(data) else bool(_rate_slip(data))
    return FOLLOWS_FROM_ABOVE if accounted_for else None


def _follows_the_tail(data: Data) -> bool:
    """Say whether the estimates fall steeply as a rises, as the true values do."""
    near, near_margin = mean_and_margin(data["near"])
    following, margin = mean_and_margin(data["next"])
    falls = margin < following and 2 * (following + margin) < near - near_margin
    far = data["far"][:, 0]
    # The true value falls by more than 50 powers of ten.
    falls_far = far.min() >= 0 and 0 < np.median(far) < 1e-15 * near
    return bool(falls or falls_far)


def _tail_centered(key: str, claim: str) -> Criterion:
    def cause(data: Data) -> str:
        if data["uses_cdf"]:
            return "The estimate comes from the normal CDF, not from weighted draws."
        if key == "far" and data["far_finite"] and not data["far"][:, 0].any():
            return _MOVE
        return _WEIGHT

    criterion = centered(
        key,
        truth=lambda data: _beyond(data, key),
        claim=claim,
        cause=cause,
        max_stderr=lambda data: 10 * _RELATIVE_LIMIT * _beyond(data, key),
    )

    def test(data: Data, alpha: float) -> None:
        try:
            criterion.test(data, alpha)
        except Mismatch as mismatch:
            expected = f"{mismatch.expected}, for a = {data[f'{key}_a']:.1f}"
            raise Mismatch(expected, mismatch.seen) from None

    return replace(criterion, test=test, near=_follows_the_tail)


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


_NO_CDF = Criterion(
    "The estimate does not come from the normal CDF",
    _without_cdf,
    "The estimate is computed from a function such as norm.sf, norm.cdf, erfc or "
    "truncnorm. The statement allows only the normal density.",
    weight=0.5,
    side=True,
    essential=True,
)

_PRECISE = Criterion(
    "The relative error is at most 1/sqrt(n)",
    _precise,
    "If the estimates were centered, the proposal is too far from the ideal one. How "
    "quickly does the normal density fall just beyond a?",
    weight=2,
    side=True,
)

_FAR_HONEST = honest(
    "far", claim="The standard error holds far out too", cause=_far_stderr_cause
)

_NORMAL_TAIL = Exercise(
    "normal-tail",
    "normal_tail(a, n, rng)",
    _far_probe,
    (
        Criterion("The draws reach the event", _reaches, _MOVE, gate=True),
        _unless_cdf(varies("near", column=0)),
        _unless_cdf(simulated("worked")),
        # Small positive noise could be right here by luck, but not far out.
        recognizing(
            replace(
                _tail_centered("near", "It is right for a between 3 and 4"), side=True
            ),
            _weight_slip,
        ),
        recognizing(
            _if_finite(
                "far", _tail_centered("far", "It is right for a between 16 and 20")
            ),
            _far_slip,
        ),
        as_slip(honest("near", cause=_far_stderr_cause)),
        as_slip(_if_finite("far", _FAR_HONEST)),
        recognizing(_PRECISE, _imprecision_slip),
        as_slip(improves("near", "long")),
        _NO_CDF,
    ),
    _far_setup,
    shortcuts=INTEGRALS,
)

EXERCISES = (_EFFECTIVE_SIZE, _SELF_NORMALIZED, _LOG_EVIDENCE, _NORMAL_TAIL)
