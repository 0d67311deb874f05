"""The exercise ``log-mean-exp``."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special, stats

from ...._core.arguments import Array, show
from ...._core.streams import Rng
from ...breakdowns import BROKE_DOWN, case_by_case, naming_breakdowns
from ...criteria import matches
from ...model import Arrays, Criterion, Data, Exercise, Slip, Solution


def _pooling_setup(rng: Rng) -> Arrays:
    # Far below the range of exp, far above it, with two filters that failed, and so
    # far apart that only the largest can be taken out.
    logliks = rng.permuted(np.tile(np.linspace(-1.5, 1.5, 6), (4, 1)), axis=1)
    logliks += rng.uniform(-0.3, 0.3, (4, 6)) + np.c_[[-2000, 1500, -900, -1000]]
    logliks[2, [0, 3]] = -np.inf
    logliks[3, [0, 1, 3, 5]] -= 3000
    return {"logliks": logliks}


def _modest(logliks: Array) -> Array:
    """Shift the first row to near -3, where no exp overflows or underflows."""
    return logliks[:1] - logliks[0].mean().round() - 3


def _pooling_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    rows = np.concatenate([inputs["logliks"], _modest(inputs["logliks"])])
    calls = [partial(solution, logliks) for logliks in rows]
    results = case_by_case(calls, (2,), "two numbers, (estimate, stderr)")
    return {
        "estimate": results[:-1, 0],
        "stderr": results[:-1, 1],
        "modest": results[-1],
    }


def pooled(logliks: Array) -> Array:
    return special.logsumexp(logliks, axis=1) - math.log(logliks.shape[1])


def _pooled_stderr(logliks: Array) -> Array:
    relative = np.exp(logliks - pooled(logliks)[:, None])
    return relative.std(axis=1, ddof=1) / math.sqrt(logliks.shape[1])


def _which_row(data: Data, i: int) -> str:
    return f"for {show(data['logliks'][i].round(2))}"


_Formula = Callable[[Array], Array]

_ESTIMATE_MISTAKES: tuple[tuple[str, _Formula], ...] = (
    (
        Slip("This is the log of the sum of the likelihoods, and not of their mean."),
        lambda logs: special.logsumexp(logs, axis=1),
    ),
    (
        Slip(
            "If you take out a constant to keep exp in range, put it back at the end."
        ),
        lambda logs: pooled(logs) - logs.max(axis=1),
    ),
    (
        Slip("The constant that you took out must be added back, and not subtracted."),
        lambda logs: pooled(logs) - 2 * logs.max(axis=1),
    ),
    (
        Slip("This is the mean likelihood. Return its log."),
        lambda logs: np.exp(pooled(logs)),
    ),
    (
        "This is the mean of the logs. It is the likelihoods that are unbiased.",
        lambda logs: logs.mean(axis=1),
    ),
)
_RELATIVE = (
    "Take the standard error of the mean of all the likelihoods, zeros included. The "
    "log turns it into an error relative to that mean."
)
_STDERR_MISTAKES: tuple[tuple[str, _Formula], ...] = (
    (
        Slip("The sample variance divides by one less than the number of values."),
        lambda logs: _pooled_stderr(logs) * math.sqrt(1 - 1 / logs.shape[1]),
    ),
    (
        Slip("This is the spread of one filter, and not of their average."),
        lambda logs: _pooled_stderr(logs) * math.sqrt(logs.shape[1]),
    ),
    (
        Slip("This is a variance. Take its square root."),
        lambda logs: _pooled_stderr(logs) ** 2,
    ),
    (
        Slip(_RELATIVE),
        lambda logs: stats.sem(np.exp(logs - logs.max(axis=1, keepdims=True)), axis=1),
    ),
    (Slip(_RELATIVE), lambda logs: stats.sem(np.exp(logs), axis=1)),
    (
        "This is the standard error of the logs. Take that of the likelihoods.",
        lambda logs: stats.sem(logs, axis=1),
    ),
)


def _pooled_part(
    column: int,
    truth: _Formula,
    mistakes: tuple[tuple[str, _Formula], ...],
    *,
    claim: str,
    otherwise: str,
    rtol: float = 0,
    atol: float = 0,
) -> Criterion:
    """Judge the estimates (column 0), or their standard errors."""
    key = ("estimate", "stderr")[column]

    def predicts_modest(formula: _Formula, data: Data) -> bool:
        predicted = formula(_modest(data["logliks"]))[0]
        return math.isclose(data["modest"][column], predicted, rel_tol=1e-6)

    def known_mistake(data: Data) -> str | None:
        if not predicts_modest(truth, data):
            return next((c for c, f in mistakes if predicts_modest(f, data)), None)
        is_right = np.isclose(data[key], truth(data["logliks"]), rtol=0, atol=1e-5)
        if (
            is_right.tolist() == [True, True, False, True]
            and data[key][2] != BROKE_DOWN
        ):
            return Slip(
                "A filter that gave -inf estimated the likelihood as 0. "
                "It still counts."
            )
        return Slip(
            "It is right for logs near 0, but elsewhere exp overflows or underflows. "
            "Take out a constant first. It must be finite, and must keep every exp "
            "from overflowing, however far apart the logs are."
        )

    exact = matches(
        key,
        lambda data: truth(data["logliks"]),
        claim=claim,
        cause=lambda data: known_mistake(data) or otherwise,
        given=_which_row,
        rtol=rtol,
        atol=atol,
    )
    # The rows lie so far apart that any one of their logs would follow the truth.
    exact = replace(exact, near=lambda data: known_mistake(data) is not None)
    return naming_breakdowns(exact, key, _which_row)


LOG_MEAN_EXP = Exercise(
    "log-mean-exp",
    "log_mean_exp(logliks)",
    _pooling_probe,
    (
        _pooled_part(
            0,
            pooled,
            _ESTIMATE_MISTAKES,
            atol=1e-6,
            claim="The estimate is the log of the mean likelihood",
            otherwise="Turn the logs into likelihoods, average them, and take the log.",
        ),
        _pooled_part(
            1,
            _pooled_stderr,
            _STDERR_MISTAKES,
            rtol=1e-5,
            claim="The standard error is that of the delta method",
            otherwise=_RELATIVE,
        ),
    ),
    _pooling_setup,
)
