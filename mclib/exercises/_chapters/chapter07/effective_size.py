"""The effective sample size of log weights."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...._core.arguments import Array
from ...._core.streams import Rng
from ...criteria import (
    matches,
)
from ...diagnosis import (
    passes,
    recognizing,
)
from ...model import Arrays, Criterion, Data, Exercise, Solution
from ...probing import numbers
from .hard_cases import (
    DROP,
    FAR_APART,
    OUT_OF_RANGE,
    attempt_case,
    hard_case,
    huge,
)


def _size_setup(rng: Rng) -> Arrays:
    log_weights = rng.uniform(0.5, 2.5, (12, 1)) * rng.standard_normal((12, 200))
    log_weights += rng.uniform(-10, 10, (12, 1))
    zero = rng.random((4, 200)) < [[0.3], [0.3], [0.3], [0.7]]
    zero[0, 0] = zero[1, -1] = True  # so that neither end will do as a shift
    return {
        "moderate_logs": log_weights,
        "log_weights": log_weights[:4],  # the hard cases are made from these
        "shift": [huge(rng), -huge(rng)] * 2,
        "zero": zero,
    }


def _with_zeros(data: Data) -> Array:
    return np.where(data["zero"], -np.inf, data["log_weights"])


def _size_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    def sizes(rows: Array) -> Array:
        expected = "one number, the effective sample size"
        return np.array([numbers(solution(row.copy()), (), expected) for row in rows])

    shifted = inputs["log_weights"] + inputs["shift"][:, None]
    apart = inputs["log_weights"] - DROP * inputs["zero"]
    return {
        "moderate": sizes(inputs["moderate_logs"]),
        **attempt_case("shifted", lambda: sizes(shifted), (4,)),
        **attempt_case("sparse", lambda: sizes(_with_zeros(inputs)), (4,)),
        **attempt_case("apart", lambda: sizes(apart), (4,)),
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
    return hard_case(
        exact, key, cause, partial(passes, _MODERATE_SIZE.test), _size_slip
    )


EFFECTIVE_SIZE = Exercise(
    "effective-size",
    "effective_size(log_weights)",
    _size_probe,
    (
        _MODERATE_SIZE,
        _hard_size(
            "shifted",
            lambda data: data["log_weights"],
            "It is right for log weights far from 0",
            OUT_OF_RANGE,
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
            "apart", _with_zeros, "It is right for log weights far apart", FAR_APART
        ),
    ),
    _size_setup,
    shortcuts=("importance_sample", "ImportanceSample.__init__"),
)
