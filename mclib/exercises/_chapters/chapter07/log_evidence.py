"""The log of the evidence, from draws of the prior."""

import math
from collections.abc import Callable
from dataclasses import replace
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
    stderr_ratio,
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
    LONG,
    OUT_OF_RANGE,
    SHORT,
    attempt_case,
    hard_estimate,
    huge,
    recorded,
    reproduced,
)

_MAX_STDERR = 20 / math.sqrt(SHORT)


def _evidence_setup(rng: Rng) -> Arrays:
    return {
        "prior": rng.uniform([-2, 1], [2, 3]),
        "peak": rng.uniform(-0.7, 0.7),  # these two are in units of the prior's sd
        "width": rng.uniform(0.15, 0.25),
        "top": [rng.uniform(-14, -8), -huge(rng)],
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
        return broad(theta) - DROP * (np.asarray(theta) > mean + sd)

    apart = partial(solution, cut_off, draw_prior, SHORT, rng)
    return {
        "short": run(moderate, SHORT, 500),
        "broad": run(moderate, SHORT, 150, "broad_width"),
        "long": run(moderate, LONG, 5),
        **attempt_case("tiny", lambda: run(tiny, SHORT, 40), (40, 2)),
        "worked": simulates_the_problem(partial(estimator(moderate), draw_prior), rng),
        **recorded("short", estimator(moderate), draw_prior, rng),
        **recorded("broad", estimator(moderate, "broad_width"), draw_prior, rng),
        **attempt_case("apart", lambda: replicate(apart, 20), (20, 2)),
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
    return reproduced(data, ("short", "broad"), _averaging_mistakes)


def _evidence_is_near(data: Data) -> bool:
    """Say whether the estimates follow the likelihood's height, or else its width."""
    # A mistaken average of the right terms can be several times as noisy as the limit.
    if data["short"][:, 0].std() > 10 * _MAX_STDERR:
        return False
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
    max_stderr=_MAX_STDERR,
)
_EVIDENCE_HONEST = honest("short", cause=_evidence_stderr_cause)


def _hard_evidence(
    key: str, truth: Callable[[Data], float], claim: str, cause: str
) -> Criterion:
    moderate = _EVIDENCE_CENTERED, _EVIDENCE_HONEST
    return hard_estimate(key, truth, claim, cause, moderate, _averaging_slip)


LOG_EVIDENCE = Exercise(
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
            OUT_OF_RANGE,
        ),
        _hard_evidence(
            "apart",
            _cut_evidence,
            "It is right for log-likelihoods far apart",
            FAR_APART,
        ),
        as_slip(improves("short", "long")),
    ),
    _evidence_setup,
    shortcuts=INTEGRALS,
)
