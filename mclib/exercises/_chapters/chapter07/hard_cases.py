"""What the exercises on log weights share: hard cases, and recorded draws."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...._core.arguments import Array
from ...._core.streams import Rng
from ....testing import Mismatch
from ...criteria import (
    covers,
)
from ...diagnosis import (
    passes,
)
from ...model import Arrays, Criterion, Data, Slip, Solution
from ...probing import Malformed, replicate

SHORT, LONG = 256, 4096
LOG_ROOT_2PI = math.log(2 * math.pi) / 2

OUT_OF_RANGE = (
    "It seems that exp has left the range of floating point: it overflows above about "
    "709 and gives 0 below about -745. What can you do to all the logs, before exp, "
    "that is easily undone or makes no difference?"
)
FAR_APART = (
    "When the logs lie thousands apart, no shift brings them all within the range of "
    "exp. Which of them matter most? The rest may round to a weight of 0, and they "
    "still count as draws."
)
_MODERATE_FIRST = "The moderate case fails too, so mend the findings above first."

DROP = 1e6
"""A fall in a log weight, so deep that one draw in 256 puts their mean out of range."""


def huge(rng: Rng) -> float:
    """Draw a log constant that is out of range even in extended precision."""
    return rng.uniform(2e4, 1e5)


def attempt_case(key: str, call: Callable[[], Array], shape: tuple[int, ...]) -> Arrays:
    """Run a case that may overflow, so that failing it costs only its own credit."""
    try:
        return {key: call(), f"{key}_finite": True}
    except (Malformed, ArithmeticError, ValueError):
        return {key: np.zeros(shape), f"{key}_finite": False}


def if_finite(key: str, criterion: Criterion) -> Criterion:
    """Apply a criterion to what ``attempt_case`` gathered."""

    def test(data: Data, alpha: float) -> None:
        if not data[f"{key}_finite"]:
            raise Mismatch("a finite result", "nan, inf or an arithmetic error")
        criterion.test(data, alpha)

    return replace(criterion, test=test)


def hard_case(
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

    return replace(if_finite(key, criterion), cause=explain, side=True)


def hard_estimate(
    key: str,
    truth: Callable[[Data], float],
    claim: str,
    cause: str,
    moderate: tuple[Criterion, Criterion],
    moderate_slip: Callable[[Data], str | None],
) -> Criterion:
    """A hard case's error bars cover. ``moderate`` tests an estimate and its error."""
    right_estimate, right_stderr = (partial(passes, c.test) for c in moderate)

    return hard_case(
        covers(key, truth=truth, claim=claim, cause=cause),
        key,
        cause,
        lambda data: right_estimate(data) and right_stderr(data),
        lambda data: right_estimate(data) or moderate_slip(data),
    )


def recorded(key: str, estimator: Solution, draw: Solution, rng: Rng) -> Arrays:
    """Keep the draws of one call of ``estimator(draw, n, rng)``, and its estimate."""
    draws = [np.empty(0)]

    def recording(n: int, rng: Rng) -> Array:
        result: Array = draw(n, rng)
        draws.append(np.array(result).ravel())
        return result

    estimate = replicate(partial(estimator, recording, SHORT, rng), 1)[0, 0]
    return {f"{key}_draws": np.concatenate(draws), f"{key}_estimate": estimate}


def reproduced(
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
