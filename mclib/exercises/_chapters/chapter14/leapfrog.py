"""The exercise ``leapfrog``."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...._core.arguments import Array
from ...._core.streams import Rng
from ....testing import Mismatch
from ...criteria import matches
from ...model import Arrays, Criterion, Data, Exercise, Slip, Solution
from ...probing import numbers
from .dynamics import (
    DIMENSION,
    VECTOR,
    Target,
    integrate,
    is_proportional,
    target_setup,
)

_SHORT_PATHS = [0, 2, 3]
"""The cases with steps so small that any integrator stays close to the true path."""


def _leapfrog_setup(rng: Rng) -> Arrays:
    target, eps = target_setup(rng), rng.uniform(0.1, 0.3, 6)
    eps[_SHORT_PATHS] /= 15
    return target | {
        "x": target["center"] + rng.normal(0, 0.5, (6, DIMENSION)),
        "p": rng.normal(size=(6, DIMENSION)),
        "eps": eps,
        "steps": [1, 1, 2, 3, *rng.integers(4, 12, 2)],
    }


def _cases(data: Data) -> list[tuple[Array, Array, float, int]]:
    columns = data["x"], data["p"], data["eps"].tolist(), data["steps"].tolist()
    return list(zip(*columns, strict=True))


def _leapfrog_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    target, calls, ends, kept = Target.of(inputs), list[int](), [], []

    def gradient(x: Any) -> Any:
        calls[-1] += 1
        return target.gradient(x)

    for x, p, eps, steps in _cases(inputs):
        calls.append(0)
        given = x.copy(), p.copy()
        end = solution(gradient, *given, eps, steps)
        ends.append(numbers(end, (2, DIMENSION), f"a pair (x, p), each {VECTOR}"))
        kept.append(np.array_equal(given, (x, p)))
    x_end, p_end = np.swapaxes(ends, 0, 1)
    return {"x_end": x_end, "p_end": p_end, "kept": kept, "calls": calls}


def _ends(data: Data, kicks: tuple[float, float] = (0.5, 0.5), more: int = 0) -> Array:
    """Return the final positions and the final momenta."""
    path = partial(integrate, Target.of(data).gradient, kicks=kicks)
    ends = [path(x, p, eps, steps + more) for x, p, eps, steps in _cases(data)]
    return np.swapaxes(ends, 0, 1)


def _leapfrog_slips(data: Data) -> Iterator[tuple[str, Any]]:
    """Yield each known slip, and the final positions and momenta that it gives."""
    (x, p), gradient = _ends(data), Target.of(data).gradient
    halves = "The momentum takes half a step before each move, and half a step after."
    count = "The number of steps is off by one."
    yield "Return the momentum as it is, without turning it around.", [x, -p]
    yield "Return the position first, and then the momentum.", [p, x]
    yield (
        "gradient is that of log f, so the force points along it.",
        _ends(data, (-0.5, -0.5)),
    )
    for kicks in ((1, 1), (1, 0), (0, 1), (0.5, 0), (0, 0.5)):
        yield halves, _ends(data, kicks)
    for more in (-1, 1):
        yield count, _ends(data, more=more)
    half_step = data["eps"][:, None] / 2 * gradient(x)
    for extra in (-half_step, half_step, 2 * half_step, -2 * half_step):
        yield "The positions are right, so look at the last half step.", [x, p + extra]

    def paths(first: float, between: float, last: float, more: int = 0) -> Array:
        """Follow the paths with these fractions of a step for the momentum."""
        ends = []
        for y, q, eps, steps in _cases(data):
            q = q + first * eps * gradient(y)
            for left in range(steps + more, 0, -1):
                y = y + eps * q
                q = q + (between if left > 1 else last) * eps * gradient(y)
            ends.append((y, q))
        return np.swapaxes(ends, 0, 1)

    yield count, paths(0.5, 1, 0.5, more=-1)
    yield "The first half step for the momentum is missing.", paths(0, 1, 0.5)
    for between in (0.5, 1.5):
        yield (
            "A single step is right, so look between the steps. The momentum takes "
            "two half steps there.",
            paths(0.5, between, 0.5),
        )


def _leapfrog_cause(data: Data) -> str:
    seen, (x, p) = np.array([data["x_end"], data["p_end"]]), _ends(data)
    for cause, predicted in _leapfrog_slips(data):
        if np.allclose(seen, predicted, rtol=0, atol=1e-7):
            return Slip(cause)
    if np.allclose(seen[0], x):
        return "The positions are right, so look at the last half step."
    if np.allclose(seen[:, :2], [x[:2], p[:2]]):
        return (
            "A single step is right, so look between the steps. The half that ends "
            "one and the half that begins the next use the same, fresh gradient."
        )
    return (
        "Each of the three updates uses the result of the one before. In particular, "
        "the gradient must be evaluated afresh after x has moved."
    )


def _follows_the_path(data: Data) -> bool:
    """Say whether, on the short paths, x or p changes in the right direction."""
    starts = np.array([data["x"], data["p"]])
    seen = (np.array([data["x_end"], data["p_end"]]) - starts)[:, _SHORT_PATHS]
    expected = (_ends(data) - starts)[:, _SHORT_PATHS]
    # Without any force, x alone would still start out in the right direction.
    feels_a_force = data["calls"].any() and seen[1].any()
    return bool(feels_a_force and any(map(is_proportional, seen, expected)))


def _path(data: Data, i: int) -> str:
    return f"with steps = {data['steps'][i]} and eps = {data['eps'][i]:.3g}"


def _kept(data: Data, alpha: float) -> None:
    if not data["kept"].all():
        raise Mismatch("the caller's x and p as they were", "that they had changed")


def _thrifty(data: Data, alpha: float) -> None:
    i = np.argmax(data["calls"] - data["steps"])
    if (calls := data["calls"][i]) > (steps := data["steps"][i]) + 1:
        raise Mismatch(f"at most {steps + 1} calls for {steps} steps", f"{calls:,}")


LEAPFROG = Exercise(
    "leapfrog",
    "leapfrog(gradient, x, p, eps, steps)",
    _leapfrog_probe,
    (
        *(
            replace(
                matches(
                    key,
                    truth,
                    atol=1e-7,
                    claim=f"The final {name} is right",
                    cause=_leapfrog_cause,
                    given=_path,
                ),
                near=_follows_the_path,
            )
            for key, name, truth in (
                ("x_end", "position", lambda data: _ends(data)[0]),
                ("p_end", "momentum", lambda data: _ends(data)[1]),
            )
        ),
        Criterion(
            "It calls the gradient no more than it must",
            _thrifty,
            "Two of the calls are at the same position.",
            weight=0.5,
            side=True,
        ),
        Criterion(
            "The arguments are left unchanged",
            _kept,
            "On an array, += writes into the caller's copy. After a rejection the "
            "sampler needs the old state.",
            weight=0.25,
            side=True,
        ),
    ),
    _leapfrog_setup,
)
