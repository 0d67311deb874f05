"""The exercise ``log-scale-gradient``."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...._core.arguments import Array
from ...._core.streams import Rng
from ...criteria import matches
from ...model import Arrays, Data, Exercise, Slip, Solution
from ...probing import numbers
from ...resemblance import resembles
from .dynamics import DIMENSION, VECTOR, Target


def _log_scale_setup(rng: Rng) -> Arrays:
    # Each case has a target of its own, with its mode on either side of x. So no
    # function of u alone follows the true gradient.
    u = rng.uniform(0.3, 2, (8, DIMENSION))
    sides = rng.permutation(np.resize([-1, 1], u.size)).reshape(u.shape)
    return {
        "u": u,
        "center": np.exp(u) + sides * rng.uniform(0.2, 1, u.shape),
        "scale": rng.uniform(0.25, 0.3, DIMENSION),
    }


def _log_scale_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    points = list[Array]()

    def slope(center: Array, u: Array) -> Array:
        def gradient(x: Any) -> Any:
            points.append(np.array(x))
            return Target(center, inputs["scale"]).gradient(x)

        return numbers(solution(gradient, u.copy()), (DIMENSION,), VECTOR)

    slopes = list(map(slope, inputs["center"], inputs["u"]))
    x = np.exp(inputs["u"][0])
    called_at_x = any(p.shape == x.shape and np.allclose(p, x) for p in points)
    return {"slopes": slopes, "called_at_x": called_at_x}


def _log_scale(data: Data) -> Array:
    x = np.exp(data["u"])
    return Target.of(data).gradient(x) * x + 1


def _follows_the_gradient(data: Data) -> bool:
    """Say whether the results come from the gradient at x, and follow it."""
    if not data["called_at_x"]:
        return False
    truths = Target.of(data).gradient(np.exp(data["u"])), _log_scale(data)
    return any(resembles(data["slopes"], truth) for truth in truths)


def _log_scale_cause(data: Data) -> str:
    u, x, gradient = data["u"], np.exp(data["u"]), Target.of(data).gradient
    g = gradient(x)
    suspects = (
        (Slip("The Jacobian is missing."), [g * x]),
        (Slip("The chain rule brings a factor."), [g + 1]),
        (Slip("The chain rule's factor is x, the derivative of exp(u)."), [g * u + 1]),
        (Slip("The chain rule multiplies by x, and does not divide."), [g / x + 1]),
        (Slip("gradient expects x, and not u."), [gradient(u) * x + 1]),
        (
            Slip("Take the log of the Jacobian, and then differentiate it."),
            [
                g * x + term
                for term in (u, x, 1 / x, DIMENSION, u.sum(axis=1, keepdims=True))
            ],
        ),
        ("The chain rule brings a factor, and the Jacobian brings a term.", [g]),
        ("gradient expects x, and not u.", [gradient(u) * x, gradient(u) + 1]),
    )
    for cause, results in suspects:
        if any(np.allclose(data["slopes"], result) for result in results):
            return cause
    return "Write out the log density of u first, and differentiate it term by term."


LOG_SCALE_GRADIENT = Exercise(
    "log-scale-gradient",
    "log_scale_gradient(gradient, u)",
    _log_scale_probe,
    (
        replace(
            matches(
                "slopes",
                _log_scale,
                rtol=1e-6,
                atol=1e-6,
                claim="It is the gradient of the log density of u",
                cause=_log_scale_cause,
                given=lambda data, i: f"for u = {data['u'][i].round(3).tolist()}",
            ),
            near=_follows_the_gradient,
        ),
    ),
    _log_scale_setup,
)
