"""A far tail of the normal distribution, by importance sampling."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from ...._core.arguments import Array
from ...._core.streams import Rng
from ....testing import Mismatch
from ...added_noise import simulates_the_problem
from ...criteria import (
    centered,
    honest,
    improves,
    simulated,
    stderr_ratio,
    varies,
)
from ...diagnosis import (
    FOLLOWS_FROM_ABOVE,
    Case,
    all_agree,
    as_slip,
    common_factor,
    mean_and_margin,
    recognizing,
)
from ...model import Arrays, Criterion, Data, Exercise, Solution
from ...normal_cdf import depends_on_normal_cdf
from ...probing import replicate
from ...shortcuts import INTEGRALS
from .hard_cases import (
    LONG,
    SHORT,
    attempt_case,
    if_finite,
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
        "near": run("near", SHORT, 400),
        "next": run("next", SHORT, 20),
        **attempt_case("far", lambda: run("far", SHORT, 300), (300, 2)),
        "long": run("near", LONG, 9),
        "worked": simulates_the_problem(
            partial(solution, float(inputs["near_a"])), rng
        ),
    }

    return outputs | {"uses_cdf": _uses_cdf(solution, inputs, rng)}


def _uses_cdf(solution: Solution, inputs: Data, rng: Rng) -> bool:
    def estimate(a: float, function: Solution, rng: Rng) -> float:
        return float(replicate(partial(function, a, SHORT, rng), 1)[0, 0])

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


_RELATIVE_LIMIT = 1 / math.sqrt(SHORT)

# For a solution right at the limit, 1.3 times it is over seven standard errors away.
_RELATIVE_LIMIT_SEEN = 1.3 * _RELATIVE_LIMIT


def _precise(data: Data, alpha: float) -> None:
    for key in ("near", "far") if data["far_finite"] else ("near",):
        error = _relative_error(data[key][:, 0], _beyond(data, key))
        if not error <= _RELATIVE_LIMIT_SEEN:
            raise Mismatch(
                f"a relative error of at most {_RELATIVE_LIMIT:.2g} from n = {SHORT}",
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
        "The exponent of the normal density is -x^2 / 2. The half is missing.": (
            lambda a: special.ndtr(-a * math.sqrt(2)) / math.sqrt(2) / special.ndtr(-a)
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


def _upside_down_slip(data: Data) -> str | None:
    """Recognize estimates that are about as far above 1 as the truth is below it."""
    for key in ("near", "far"):
        power = np.log(np.median(data[key][:, 0])) / np.log(_beyond(data, key))
        if not -2.5 < power < -0.7:
            return None
    return "The weights are upside down. The normal density belongs on top."


def _weight_slip(data: Data) -> str | None:
    return _factor_slip(data) or _rate_slip(data) or _upside_down_slip(data)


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
    accounted_for = steady if _factor_slip(data) else bool(_weight_slip(data))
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
    "far",
    claim="The standard error holds far out too",
    cause=lambda data: (
        _far_stderr_cause(data) if data["far"].any() else FOLLOWS_FROM_ABOVE
    ),
)

NORMAL_TAIL = Exercise(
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
            if_finite(
                "far", _tail_centered("far", "It is right for a between 16 and 20")
            ),
            _far_slip,
        ),
        as_slip(honest("near", cause=_far_stderr_cause)),
        as_slip(if_finite("far", _FAR_HONEST)),
        recognizing(_PRECISE, _imprecision_slip),
        as_slip(improves("near", "long")),
        _NO_CDF,
    ),
    _far_setup,
    shortcuts=INTEGRALS,
)
