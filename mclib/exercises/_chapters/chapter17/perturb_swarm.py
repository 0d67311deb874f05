"""The exercise ``perturb-swarm``."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special, stats

from .... import testing
from ...._core.arguments import Array, show
from ...._core.streams import Rng
from ....testing import Mismatch
from ... import charts
from ...criteria import varies
from ...criteria.diagnosis import passes
from ...model import Arrays, Criterion, Data, Exercise, Slip, Solution
from ...probing import numbers

_SWARM = 10_000


def _perturb_setup(rng: Rng) -> Arrays:
    return {
        "beta": np.exp(rng.uniform(-3, 4, _SWARM)),
        "rho": special.expit(rng.uniform(-12, 12, _SWARM)),
        "sd": rng.uniform(0.3, 0.5),
    }


def _perturb_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    def call(n: int) -> Array:
        beta, rho = inputs["beta"][:n].copy(), inputs["rho"][:n].copy()
        result = solution(beta, rho, float(inputs["sd"]), rng)
        return numbers(result, (2, n), "two arrays, the new beta and the new rho")

    outputs: dict[str, Any] = {"moved": call(_SWARM), "again": [call(50), call(50)]}
    # Noise that all the particles share can be judged only over many calls.
    few = {k: inputs[k][:50] for k in ("beta", "rho")} | {
        "sd": inputs["sd"],
        "moved": outputs["again"][0],
    }
    calls = 1000 if any(_kicks(few, row).std() < 1e-6 for row in range(2)) else 0
    return outputs | {
        "firsts": np.reshape([call(2)[:, 0] for _ in range(calls)], (-1, 2))
    }


def _unbounded(values: Array, row: int) -> Array:
    """Return the log of beta (row 0), or the logit of rho."""
    return special.logit(values) if row else np.log(values)


def _before(data: Data, row: int) -> Array:
    return _unbounded(data["rho" if row else "beta"], row)


def _kicks(data: Data, row: int) -> Array:
    """Return the perturbations of beta (row 0) or rho, in standard deviations."""
    return (_unbounded(data["moved"][row], row) - _before(data, row)) / data["sd"]


def _are_standard_normal(kicks: Array) -> bool:
    def test(data: Data, alpha: float) -> None:
        testing.assert_distribution(kicks, stats.norm, alpha=alpha)

    return bool(len(kicks) and np.isfinite(kicks).all()) and passes(test, {})


def _mended_kicks(data: Data, row: int) -> Iterator[tuple[str, Array]]:
    """Yield each known slip, and what the perturbations would have been without it."""
    kicks, before, sd = _kicks(data, row), _before(data, row), data["sd"]
    yield "The noise has sd squared as its standard deviation.", kicks / sd
    yield (
        "sd is the standard deviation of the noise, not its variance.",
        kicks * np.sqrt(sd),
    )
    yield (
        "The result is still on the unbounded scale. It must come back.",
        (data["moved"][row] - before) / sd,
    )
    if kicks.std() < 1e-6:
        yield (
            "Every particle got the same noise. Each needs its own.",
            (_unbounded(data["firsts"][:, row], row) - before[0]) / sd,
        )
    if row == 1:
        yield (
            "This is 1 - rho. Check the sign in the inverse of the logit.",
            -kicks - 2 * before / sd,
        )
        yield (
            "It is wrong only near 0 and 1. The logit needs no clipping.",
            kicks[np.abs(before) < 2.5],
        )


def _perturbs_the_logit(data: Data) -> bool:
    """Say whether the noise in the logit has about the right size, near 0 and 1 too."""
    # Noise that is added to rho, or that multiplies it, is far too large near 1.
    kicks, before = _kicks(data, 1), _before(data, 1)
    parts = kicks[before < -6], kicks[np.abs(before) < 2], kicks[before > 6]
    return all(0.25 < np.sqrt(np.mean(part**2)) < 4 for part in parts)


def _normal_kicks(row: int, name: str, scale: str, inside: str) -> Criterion:
    def test(data: Data, alpha: float) -> None:
        if not (valid := np.isfinite(_kicks(data, row))).all():
            raise Mismatch(
                f"every {name} {inside}", show(data["moved"][row][~valid][0])
            )
        testing.assert_distribution(_kicks(data, row), stats.norm, alpha=alpha)

    def cause(data: Data) -> str:
        for slip, kicks in _mended_kicks(data, row):
            if _are_standard_normal(kicks):
                return Slip(slip)
        return (
            f"Go to the {scale} scale, add normal noise with mean 0 and the given sd "
            "to each particle there, and come back."
        )

    def chart(data: Data) -> charts.Chart:
        kicks = np.nan_to_num(_kicks(data, row), nan=99, posinf=99, neginf=-99)
        return charts.histogram(kicks, stats.norm.cdf, f"change in {scale} {name} / sd")

    claim = f"The change in {scale} {name} is normal, with mean 0 and the given sd"
    return Criterion(claim, test, cause, 2, near=_perturbs_the_logit, chart=chart)


def _kicks_test(data: Data, alpha: float) -> None:
    # Rounding errors are not noise, though they may depend on each other.
    kicks = (np.nan_to_num(_kicks(data, row)) for row in range(2))
    first, second = (np.clip(k, -99, 99).round(6) for k in kicks)
    testing.assert_independent(first, second, alpha=alpha)


PERTURB_SWARM = Exercise(
    "perturb-swarm",
    "perturb(beta, rho, sd, rng)",
    _perturb_probe,
    (
        varies("again"),
        _normal_kicks(0, "beta", "log", "above 0"),
        _normal_kicks(1, "rho", "logit", "strictly between 0 and 1"),
        Criterion(
            "The two parameters are perturbed independently",
            _kicks_test,
            "Draw separate noise for each parameter.",
            side=True,
        ),
    ),
    _perturb_setup,
)
