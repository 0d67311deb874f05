"""Chapter 14: Hamiltonian Monte Carlo."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from scipy import special, stats

from ... import testing
from ..._core.arguments import Array
from ..._core.streams import Rng
from ...testing import Mismatch
from .. import charts
from ..criteria import matches, varies
from ..model import Arrays, Criterion, Data, Exercise, Solution
from ..probing import Malformed, numbers
from ..shortcuts import CHAINS

_D = 3
_VECTOR = f"an array of {_D} numbers"


@dataclass(frozen=True)
class _Target:
    """Independent logistic coordinates. The slope is bounded, so no path blows up."""

    center: Array
    scale: Array
    constant: float = 0.0
    edge: float = np.inf
    """The log density is NaN where the first coordinate is past this."""

    @classmethod
    def of(cls, data: Data) -> Self:
        return cls(data["center"], data["scale"])

    def log_f(self, x: Any) -> Any:
        half = (x - self.center) / (2 * self.scale)
        value = self.constant - 2 * np.logaddexp(half, -half).sum(axis=-1)
        if self.edge < np.inf:
            return np.where(np.asarray(x)[..., 0] > self.edge, np.nan, value)[()]
        return value

    def gradient(self, x: Any) -> Any:
        return np.tanh((self.center - x) / (2 * self.scale)) / self.scale


def _target_setup(rng: Rng) -> dict[str, Any]:
    return {"center": rng.uniform(2, 6, _D), "scale": rng.uniform(0.25, 0.3, _D)}


def _integrate(
    gradient: Callable[[Array], Array],
    x: Array,
    p: Array,
    eps: float,
    steps: int,
    kicks: tuple[float, float] = (0.5, 0.5),
) -> tuple[Array, Array]:
    """Take leapfrog steps or, with other ``kicks``, those of a mistaken scheme."""
    for _ in range(steps):
        p = p + kicks[0] * eps * gradient(x)
        x = x + eps * p
        p = p + kicks[1] * eps * gradient(x)
    return x, p


def _log_scale_setup(rng: Rng) -> Arrays:
    return _target_setup(rng) | {"u": rng.uniform(0.3, 2, (8, _D))}


def _log_scale_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    gradient = _Target.of(inputs).gradient
    slopes = [solution(gradient, u.copy()) for u in inputs["u"]]
    return {"slopes": [numbers(slope, (_D,), _VECTOR) for slope in slopes]}


def _log_scale(data: Data) -> Array:
    x = np.exp(data["u"])
    return _Target.of(data).gradient(x) * x + 1


def _log_scale_cause(data: Data) -> str:
    u, x, gradient = data["u"], np.exp(data["u"]), _Target.of(data).gradient
    suspects = (
        ("The Jacobian is missing.", [gradient(x) * x]),
        ("The chain rule brings a factor.", [gradient(x), gradient(x) + 1]),
        ("gradient expects x, and not u.", [gradient(u) * x + 1, gradient(u) + 1]),
        (
            "Take the log of the Jacobian, and then differentiate it.",
            [gradient(x) * x + term for term in (u, x, 1 / x, _D)],
        ),
    )
    for cause, results in suspects:
        if any(np.allclose(data["slopes"], result) for result in results):
            return cause
    return "Write out the log density of u first, and differentiate it term by term."


_LOG_SCALE_GRADIENT = Exercise(
    "log-scale-gradient",
    "log_scale_gradient(gradient, u)",
    _log_scale_probe,
    (
        matches(
            "slopes",
            _log_scale,
            rtol=1e-6,
            atol=1e-6,
            claim="It is the gradient of the log density of u",
            cause=_log_scale_cause,
            given=lambda data, i: f"for u = {data['u'][i].round(3).tolist()}",
        ),
    ),
    _log_scale_setup,
)


def _leapfrog_setup(rng: Rng) -> Arrays:
    target = _target_setup(rng)
    return target | {
        "x": target["center"] + rng.normal(0, 0.5, (6, _D)),
        "p": rng.normal(size=(6, _D)),
        "eps": rng.uniform(0.1, 0.3, 6),
        "steps": [1, 1, 2, 3, *rng.integers(4, 12, 2)],
    }


def _cases(data: Data) -> list[tuple[Array, Array, float, int]]:
    columns = data["x"], data["p"], data["eps"].tolist(), data["steps"].tolist()
    return list(zip(*columns, strict=True))


def _leapfrog_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    target, calls, ends, kept = _Target.of(inputs), list[int](), [], []

    def gradient(x: Any) -> Any:
        calls[-1] += 1
        return target.gradient(x)

    for x, p, eps, steps in _cases(inputs):
        calls.append(0)
        given = x.copy(), p.copy()
        end = solution(gradient, *given, eps, steps)
        ends.append(numbers(end, (2, _D), f"a pair (x, p), each {_VECTOR}"))
        kept.append(np.array_equal(given, (x, p)))
    x_end, p_end = np.swapaxes(ends, 0, 1)
    return {"x_end": x_end, "p_end": p_end, "kept": kept, "calls": calls}


def _ends(data: Data, kicks: tuple[float, float] = (0.5, 0.5), more: int = 0) -> Array:
    """Return the final positions and the final momenta."""
    path = partial(_integrate, _Target.of(data).gradient, kicks=kicks)
    ends = [path(x, p, eps, steps + more) for x, p, eps, steps in _cases(data)]
    return np.swapaxes(ends, 0, 1)


def _leapfrog_cause(data: Data) -> str:
    seen, (x, p) = np.array([data["x_end"], data["p_end"]]), _ends(data)
    halves = "The momentum takes half a step before each move, and half a step after."
    count = "The number of steps is off by one."
    suspects = (
        ("gradient is that of log f, so the force points along it.", (-0.5, -0.5), 0),
        *((halves, kicks, 0) for kicks in ((1, 1), (1, 0), (0, 1), (0.5, 0))),
        *((count, (0.5, 0.5), more) for more in (-1, 1)),
    )
    for cause, kicks, more in suspects:
        if np.allclose(seen, _ends(data, kicks, more)):
            return cause
    if np.allclose(seen, [x, -p]):
        return "Return the momentum as it is, without turning it around."
    if np.allclose(seen, [p, x]):
        return "Return the position first, and then the momentum."
    if np.allclose(seen[0], x):
        return "The positions are right, so look at the last half step."
    if np.allclose(seen[0], _ends(data, more=-1)[0]):
        return count
    if np.allclose(seen[:, :2], [x[:2], p[:2]]):
        return (
            "A single step is right, so look between the steps. The half that ends "
            "one and the half that begins the next use the same, fresh gradient."
        )
    return (
        "Each of the three updates uses the result of the one before. In particular, "
        "the gradient must be evaluated afresh after x has moved."
    )


def _path(data: Data, i: int) -> str:
    return f"with steps = {data['steps'][i]} and eps = {data['eps'][i]:.3g}"


def _kept(data: Data, alpha: float) -> None:
    if not data["kept"].all():
        raise Mismatch("the caller's x and p as they were", "that they had changed")


def _thrifty(data: Data, alpha: float) -> None:
    i = np.argmax(data["calls"] - data["steps"])
    if (calls := data["calls"][i]) > (steps := data["steps"][i]) + 1:
        raise Mismatch(f"at most {steps + 1} calls for {steps} steps", f"{calls:,}")


_LEAPFROG = Exercise(
    "leapfrog",
    "leapfrog(gradient, x, p, eps, steps)",
    _leapfrog_probe,
    (
        *(
            matches(
                key,
                truth,
                atol=1e-7,
                claim=f"The final {name} is right",
                cause=_leapfrog_cause,
                given=_path,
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
        ),
        Criterion(
            "The arguments are left unchanged",
            _kept,
            "On an array, += writes into the caller's copy. After a rejection the "
            "sampler needs the old state.",
            weight=0.25,
        ),
    ),
    _leapfrog_setup,
)


_CALLS, _FEW, _REFERENCE = 1000, 200, 5000


def _step_setup(rng: Rng) -> Arrays:
    target = _target_setup(rng)
    center, scale = target.values()
    return target | {
        # From the mode the energy mostly rises, and from the flank it often falls.
        "starts": [center, center + scale * rng.uniform(2, 2.5, _D)],
        # The third path is so coarse that only the accept step can keep the target.
        "eps": [rng.uniform(0.35, 0.4), rng.uniform(0.5, 0.55), 0.85],
        "steps": [1, int(rng.integers(2, 4)), 2],
        "exact": rng.logistic(center, scale, (_CALLS // 2, _D)),
        "huge": rng.choice([-1, 1]) * rng.uniform(2000, 5000),
        "_p": rng.standard_normal((_REFERENCE, _D)),
        "_log_u": -rng.exponential(size=_REFERENCE),
    }


def _step_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    target, (mode, flank) = _Target.of(inputs), inputs["starts"]

    def moves(target: _Target, starts: Any, case: int) -> Array:
        path = float(inputs["eps"][case]), int(inputs["steps"][case])
        ends = (
            solution(target.log_f, target.gradient, x.copy(), *path, rng)
            for x in starts
        )
        cause = "Return the next state alone, without its momentum."
        return np.array([numbers(y, (_D,), _VECTOR, cause) for y in ends])

    outputs = {
        "from_mode": moves(target, [mode] * _CALLS, 0),
        "from_flank": moves(target, [flank] * _CALLS, 1),
        "after": moves(target, inputs["exact"], 2),
        "cut": moves(replace(target, edge=mode[0] + 1e-3), [mode] * _FEW, 0),
    }
    try:
        shifted = replace(target, constant=float(inputs["huge"]))
        return outputs | {"shifted": moves(shifted, [mode] * _FEW, 0)}
    except ArithmeticError:
        raise Malformed("a state", "an overflow, or 0 / 0", _LOG_SPACE) from None


def _moved(ends: Array, start: Array) -> Array:
    return np.abs(ends - start).max(axis=1) > 1e-5  # single precision will do


def _reference(data: Data, case: int) -> tuple[Array, Array]:
    """Return our own proposals from one of the starts, and which are accepted."""
    target, x, p = _Target.of(data), data["starts"][case], data["_p"]
    y, q = _integrate(target.gradient, x, p, data["eps"][case], data["steps"][case])
    gain = target.log_f(y) - target.log_f(x) - np.sum(q**2 - p**2, axis=1) / 2
    return y, data["_log_u"] < gain


def _same_rate(ours: Array, theirs: Array, alpha: float) -> None:
    table = [[moved.sum(), (~moved).sum()] for moved in (ours, theirs)]
    if stats.fisher_exact(table).pvalue < alpha:
        raise Mismatch(
            f"a move in about {ours.mean():.0%} of the calls from one start",
            f"{theirs.mean():.0%}",
        )


def _rate(data: Data, alpha: float) -> None:
    for case, key in enumerate(("from_mode", "from_flank")):
        x, ends = data["starts"][case], data[key]
        _same_rate(_reference(data, case)[1], _moved(ends, x), alpha / 2)


def _landing(data: Data, alpha: float) -> None:
    views: dict[str, Callable[[Array], Array]] = {
        "the first coordinate": lambda y: y[:, 0],
        "the gap between the other two": lambda y: y[:, 1] - y[:, 2],
        "log_f": _Target.of(data).log_f,
    }
    for case, key in enumerate(("from_mode", "from_flank")):
        x, ends = data["starts"][case], data[key]
        y, accepted = _reference(data, case)
        if not (moved := _moved(ends, x)).any():
            raise Mismatch("some moves", f"none in {len(ends):,} calls")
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
        testing.assert_distribution(z, special.expit, alpha=alpha / _D)


def _refuses_nan(data: Data, alpha: float) -> None:
    if past := np.sum(data["cut"][:, 0] > data["center"][0] + 2e-3):
        raise Mismatch("no move to where log_f is NaN", f"{past} of them")


def _any_constant(data: Data, alpha: float) -> None:
    usual, shifted = data["from_mode"], data["shifted"]
    _same_rate(_moved(usual, data["center"]), _moved(shifted, data["center"]), alpha)


def _step_cause(data: Data) -> str:
    runs = zip((data["from_mode"], data["from_flank"]), data["starts"], strict=True)
    if all(_moved(ends, start).all() for ends, start in runs):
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


_STILL = (
    "Either no path is ever accepted, or the function sets a seed of its own. Check "
    "the signs of the force and of the energy, and draw from the rng that it is given."
)
_LOG_SPACE = "A density overflows or underflows. Subtract the energies before any exp."

_HAMILTONIAN_STEP = Exercise(
    "hamiltonian-step",
    "hamiltonian_step(log_f, gradient, x, eps, steps, rng)",
    _step_probe,
    (
        # A chain that stands still keeps every distribution invariant.
        replace(varies("from_flank"), cause=_STILL),
        Criterion("Paths are accepted as often as they should be", _rate, _step_cause),
        Criterion("Moves land where they should", _landing, _step_cause, weight=2),
        Criterion(
            "Draws from the target still fit it after a step", _invariant, _step_cause
        ),
        Criterion(
            "A path whose energy is NaN is rejected",
            _refuses_nan,
            "Every comparison with NaN is false, and min(1, nan) is 1.",
            weight=0.5,
        ),
        Criterion(
            "It is right when log_f has a huge constant",
            _any_constant,
            _LOG_SPACE,
            weight=0.5,
        ),
    ),
    _step_setup,
    shortcuts=(*CHAINS, "hmc"),
    chart=lambda data: charts.histogram(
        _standardized(data), special.expit, "standardized state after one step"
    ),
)

EXERCISES = (_LOG_SCALE_GRADIENT, _LEAPFROG, _HAMILTONIAN_STEP)
