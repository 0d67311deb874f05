"""The exercise ``hamiltonian-step``."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from .... import testing
from ...._core.arguments import Array
from ...._core.streams import Rng
from ....testing import Mismatch
from ... import charts
from ...criteria import varies
from ...criteria.diagnosis import passes
from ...model import Arrays, Criterion, Data, Exercise, Slip, Solution
from ...probing import numbers
from ...shortcuts import CHAINS
from .dynamics import (
    DIMENSION,
    VECTOR,
    Target,
    integrate,
    is_proportional,
    target_setup,
)

_CALLS, _FEW, _REFERENCE = 1000, 200, 5000
_FROM = ("from_mode", "from_flank")
_WATCHED_EPS, _WATCHED_STEPS = 0.02, 6


def _step_setup(rng: Rng) -> Arrays:
    target = target_setup(rng)
    center, scale = target.values()
    return target | {
        # From the mode the energy mostly rises, and from the flank it often falls.
        "starts": [center, center + scale * rng.uniform(2, 2.5, DIMENSION)],
        # The third path is so coarse that only the accept step can keep the target.
        "eps": [rng.uniform(0.35, 0.4), rng.uniform(0.5, 0.55), 0.85],
        "steps": [1, int(rng.integers(2, 4)), 2],
        "exact": rng.logistic(center, scale, (_CALLS // 2, DIMENSION)),
        "huge": rng.choice([-1, 1]) * rng.uniform(2000, 5000),
        "_p": rng.standard_normal((_REFERENCE, DIMENSION)),
        "_log_u": -rng.exponential(size=_REFERENCE),
    }


def _step_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    target, (mode, flank) = Target.of(inputs), inputs["starts"]

    def moves(target: Target, starts: Any, case: int) -> Array:
        path = float(inputs["eps"][case]), int(inputs["steps"][case])
        ends = (
            solution(target.log_f, target.gradient, x.copy(), *path, rng)
            for x in starts
        )
        cause = "Return the next state alone, without its momentum."
        return np.array([numbers(y, (DIMENSION,), VECTOR, cause) for y in ends])

    outputs = {
        "from_mode": moves(target, [mode] * _CALLS, 0),
        "from_flank": moves(target, [flank] * _CALLS, 1),
        "after": moves(target, inputs["exact"], 2),
        "cut": moves(replace(target, edge=mode[0] + 1e-3), [mode] * _FEW, 0),
    }
    try:
        shifted = replace(target, constant=float(inputs["huge"]))
        outputs["shifted"] = moves(shifted, [mode] * _FEW, 0)
    except ArithmeticError:
        outputs["shifted"] = np.empty((0, DIMENSION))
    return outputs | _watch_a_step(solution, target, flank, rng)


def _watch_a_step(
    solution: Solution, target: Target, start: Array, rng: Rng
) -> dict[str, Any]:
    """Record where one short path evaluates the gradient, and what else it does."""
    path, densities, x = list[tuple[float, ...]](), list[Any](), start.copy()

    def gradient(y: Any) -> Any:
        if np.size(y) == DIMENSION and np.isfinite(y).all():
            path.append(tuple(np.ravel(y)))
        return target.gradient(y)

    def log_f(y: Any) -> Any:
        densities.append(target.log_f(y))
        return densities[-1]

    result = solution(log_f, gradient, x, _WATCHED_EPS, _WATCHED_STEPS, rng)
    end = numbers(result, (DIMENSION,), VECTOR)
    return {
        "path": np.reshape(list(dict.fromkeys(path))[:100], (-1, DIMENSION)),
        "end": end,
        "called_log_f": bool(densities),
        "overwrote_x": not np.array_equal(x, start),
    }


def _follows_the_force(data: Data) -> bool:
    """Say whether the watched path accelerates along the gradient, and is used."""
    if len(path := data["path"]) < _WATCHED_STEPS - 1:
        return False
    # Some integrators do not evaluate the gradient at the end of their last step.
    longest_step = np.abs(np.diff(path, axis=0)).max()
    ends_on_path = np.abs(path - data["end"]).max(axis=1).min() < 2 * longest_step
    forces = Target.of(data).gradient(path[1:-1])
    return bool(ends_on_path) and is_proportional(np.diff(path, 2, axis=0), forces)


@dataclass(frozen=True)
class _Sampler:
    """One HMC step. The defaults are right, and other values are known mistakes."""

    momentum: Callable[[Array], Array] = np.positive
    """Makes the momenta from standard normal draws."""
    kicks: tuple[float, float] = (0.5, 0.5)
    steps: Callable[[int], int] = int
    kinetic: float = 0.5
    """The kinetic energy, as a multiple of the squared momentum."""
    potential: float = 1.0
    """The potential energy, as a multiple of minus log f."""
    accepts: Callable[[Array, Array], Array] = np.less
    """Decides from log U and the fall in energy."""

    def proposals(self, data: Data, case: int) -> tuple[Array, Array]:
        """Return proposals from one of the starts, and which are accepted."""
        target, x, p = Target.of(data), data["starts"][case], self.momentum(data["_p"])
        path = data["eps"][case], self.steps(data["steps"][case]), self.kicks
        y, q = integrate(target.gradient, np.broadcast_to(x, p.shape), p, *path)
        fall = self.potential * (target.log_f(y) - target.log_f(x))
        fall -= self.kinetic * np.sum(q**2 - p**2, axis=1)
        return y, self.accepts(data["_log_u"], fall)


_RIGHT = _Sampler()
_ALWAYS_ACCEPTS = _Sampler(accepts=lambda log_u, fall: np.full(len(fall), True))
_STEP_SLIPS = {
    "The sign is reversed. Compare log U with the old energy minus the new.": [
        _Sampler(accepts=lambda log_u, fall: log_u < -fall),
    ],
    "The comparison is reversed. Accept if log U is below the fall in energy.": [
        _Sampler(accepts=np.greater),
    ],
    "Compare log U with the fall in energy, or U with the exp of it.": [
        _Sampler(accepts=lambda log_u, fall: np.exp(log_u) < fall),
    ],
    "The energy has two terms, minus log f and half the sum of the squared momenta. "
    "The second is missing, or has the wrong factor. If the path uses +=, it "
    "overwrites the starting momentum unless you copy it.": [
        _Sampler(kinetic=factor) for factor in (0, 1, -0.5, 0.5 / DIMENSION)
    ],
    "The potential energy is minus log f. It is missing, or has the wrong sign.": [
        _Sampler(potential=factor) for factor in (0, -1)
    ],
    "Draw a separate momentum for each coordinate.": [
        _Sampler(momentum=lambda p: p[:, [0] * DIMENSION]),
    ],
    "The momentum is uniform. It must be standard normal.": [
        _Sampler(momentum=special.ndtr),
        _Sampler(momentum=lambda p: 2 * special.ndtr(p) - 1),
    ],
    "gradient is that of log f, so the force points along it.": [
        _Sampler(kicks=(-0.5, -0.5)),
    ],
    "The momentum takes half a step before each move, and half a step after.": [
        _Sampler(kicks=kicks) for kicks in ((1, 1), (1, 0), (0, 1), (0.5, 0))
    ],
    "Take exactly the number of leapfrog steps asked for.": [
        _Sampler(steps=lambda steps: 1),
        _Sampler(steps=lambda steps: steps - 1),
        _Sampler(steps=lambda steps: steps + 1),
    ],
}


def _moved(ends: Array, start: Array) -> Array:
    return np.abs(ends - start).max(axis=1) > 1e-5  # single precision will do


def _same_rate(ours: Array, theirs: Array, alpha: float) -> None:
    table = [[moved.sum(), (~moved).sum()] for moved in (ours, theirs)]
    if stats.fisher_exact(table).pvalue < alpha:
        raise Mismatch(
            f"a move in about {ours.mean():.0%} of the calls from one start",
            f"{theirs.mean():.0%}",
        )


def _rate(data: Data, alpha: float, sampler: _Sampler = _RIGHT) -> None:
    for case, key in enumerate(_FROM):
        x, (y, accepted) = data["starts"][case], sampler.proposals(data, case)
        _same_rate(accepted & _moved(y, x), _moved(data[key], x), alpha / 2)


def _landing(data: Data, alpha: float, sampler: _Sampler = _RIGHT) -> None:
    views: dict[str, Callable[[Array], Array]] = {
        "the first coordinate": lambda y: y[:, 0],
        "the gap between the other two": lambda y: y[:, 1] - y[:, 2],
        "log_f": Target.of(data).log_f,
    }
    for case, key in enumerate(_FROM):
        x, ends = data["starts"][case], data[key]
        (y, accepted), moved = sampler.proposals(data, case), _moved(ends, x)
        accepted &= _moved(y, x)
        if (due := accepted.mean() * len(ends)) < 50:  # only a mistake moves so seldom
            continue
        if moved.sum() < due / 3:  # a handful of moves would fit any distribution
            raise Mismatch(
                f"about {due:.0f} moves in {len(ends):,} calls", f"{moved.sum()}"
            )
        for name, view in views.items():
            ours, theirs = view(y[accepted]), view(ends[moved])
            test = stats.ks_2samp(ours, theirs, method="asymp")
            if test.pvalue < alpha / (2 * len(views)):
                at = test.statistic_location
                raise Mismatch(
                    f"{name} at or below {at:.3g} after {np.mean(ours <= at):.0%} of "
                    "the moves from one start",
                    f"{np.mean(theirs <= at):.0%}",
                )


def _standardized(data: Data) -> Array:
    return ((data["after"] - data["center"]) / data["scale"]).T


def _invariant(data: Data, alpha: float) -> None:
    for z in _standardized(data):
        testing.assert_distribution(z, special.expit, alpha=alpha / DIMENSION)


def _refuses_nan(data: Data, alpha: float) -> None:
    if past := np.sum(data["cut"][:, 0] > data["center"][0] + 2e-3):
        raise Mismatch("no move to where log_f is NaN", f"{past} of them")


def _any_constant(data: Data, alpha: float) -> None:
    usual, shifted = data["from_mode"], data["shifted"]
    if not len(shifted):
        raise Mismatch("a state", "an overflow, or 0 / 0")
    _same_rate(_moved(usual, data["center"]), _moved(shifted, data["center"]), alpha)


def _behaves_as(sampler: _Sampler, data: Data) -> bool:
    tests = (partial(test, sampler=sampler) for test in (_rate, _landing))
    return len(data["path"]) > 1 and all(passes(test, data) for test in tests)


def _step_cause(data: Data) -> str:
    if (
        data["overwrote_x"]
        and data["called_log_f"]
        and _behaves_as(_ALWAYS_ACCEPTS, data)
    ):
        return Slip(
            "The path overwrites x, so a rejection cannot return the old state. Let "
            "the path start from a copy."
        )
    for cause, samplers in _STEP_SLIPS.items():
        if any(_behaves_as(sampler, data) for sampler in samplers):
            return Slip(cause)
    runs = zip(_FROM, data["starts"], strict=True)
    if all(_moved(data[key], start).all() for key, start in runs):
        return (
            "No path is ever rejected. Is there an accept step, does it have the right "
            "sign, and does x still hold the old state when it comes? After a "
            "rejection, return that state and do not try again."
        )
    return (
        "Draw a standard normal momentum for each coordinate, and take exactly the "
        "leapfrog steps asked for. The energy has two terms at each end of the path, "
        "and log U is compared with the old energy minus the new. If the path uses "
        "+=, it overwrites the starting momentum unless you copy it."
    )


def _varies_from_a_start(data: Data, alpha: float) -> None:
    if not passes(varies("from_mode").test, data):
        varies("from_flank").test(data, alpha)


_STILL = (
    "Either no path is ever accepted, or the function sets a seed of its own. Check "
    "the signs of the force and of the energy, and draw from the rng that it is given."
)
_LOG_SPACE = "A density overflows or underflows. Subtract the energies before any exp."

HAMILTONIAN_STEP = Exercise(
    "hamiltonian-step",
    "hamiltonian_step(log_f, gradient, x, eps, steps, rng)",
    _step_probe,
    (
        # A chain that stands still keeps every distribution invariant.
        replace(varies("from_flank"), test=_varies_from_a_start, cause=_STILL),
        Criterion(
            "Paths are accepted as often as they should be",
            _rate,
            _step_cause,
            weight=2,
            side=True,
        ),
        Criterion(
            "Moves land where they should",
            _landing,
            _step_cause,
            weight=2,
            near=_follows_the_force,
        ),
        Criterion(
            "Draws from the target still fit it after a step",
            _invariant,
            _step_cause,
            side=True,
        ),
        Criterion(
            "A path whose energy is NaN is rejected",
            _refuses_nan,
            "Every comparison with NaN is false, and min(1, nan) is 1.",
            weight=0.5,
            side=True,
        ),
        Criterion(
            "It is right when log_f has a huge constant",
            _any_constant,
            _LOG_SPACE,
            weight=0.5,
            side=True,
        ),
    ),
    _step_setup,
    shortcuts=CHAINS,
    chart=lambda data: charts.histogram(
        _standardized(data), special.expit, "standardized state after one step"
    ),
)
