"""Chapter 14: Hamiltonian Monte Carlo."""

from collections.abc import Callable, Iterator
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
from ..criteria.diagnosis import passes
from ..model import Arrays, Criterion, Data, Exercise, Slip, Solution
from ..probing import numbers
from ..resemblance import resembles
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


def _is_proportional(seen: Array, expected: Array) -> bool:
    """Say whether two arrays, as vectors, are within 12 degrees of one line.

    By chance that happens about once in a million times, for nine numbers.
    """
    lengths = np.linalg.norm(seen) * np.linalg.norm(expected)
    return bool(abs(np.vdot(seen, expected)) > 0.98 * lengths)


def _log_scale_setup(rng: Rng) -> Arrays:
    # Each case has a target of its own, with its mode on either side of x. So no
    # function of u alone follows the true gradient.
    u = rng.uniform(0.3, 2, (8, _D))
    sides = rng.permutation(np.resize([-1, 1], u.size)).reshape(u.shape)
    return {
        "u": u,
        "center": np.exp(u) + sides * rng.uniform(0.2, 1, u.shape),
        "scale": rng.uniform(0.25, 0.3, _D),
    }


def _log_scale_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    slopes = [
        solution(_Target(center, inputs["scale"]).gradient, u.copy())
        for center, u in zip(inputs["center"], inputs["u"], strict=True)
    ]
    return {"slopes": [numbers(slope, (_D,), _VECTOR) for slope in slopes]}


def _log_scale(data: Data) -> Array:
    x = np.exp(data["u"])
    return _Target.of(data).gradient(x) * x + 1


def _follows_the_gradient(data: Data) -> bool:
    """Say whether the results rank as the gradient at x does, or as the truth does."""
    truths = _Target.of(data).gradient(np.exp(data["u"])), _log_scale(data)
    return any(resembles(data["slopes"], truth) for truth in truths)


def _log_scale_cause(data: Data) -> str:
    u, x, gradient = data["u"], np.exp(data["u"]), _Target.of(data).gradient
    g = gradient(x)
    suspects = (
        (Slip("The Jacobian is missing."), [g * x]),
        (Slip("The chain rule brings a factor."), [g + 1]),
        (Slip("The chain rule's factor is x, the derivative of exp(u)."), [g * u + 1]),
        (Slip("The chain rule multiplies by x, and does not divide."), [g / x + 1]),
        (Slip("gradient expects x, and not u."), [gradient(u) * x + 1]),
        (
            Slip("Take the log of the Jacobian, and then differentiate it."),
            [g * x + term for term in (u, x, 1 / x, _D, u.sum(axis=1, keepdims=True))],
        ),
        ("The chain rule brings a factor, and the Jacobian brings a term.", [g]),
        ("gradient expects x, and not u.", [gradient(u) * x, gradient(u) + 1]),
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


_SHORT_PATHS = [0, 2, 3]
"""The cases with steps so small that any integrator stays close to the true path."""


def _leapfrog_setup(rng: Rng) -> Arrays:
    target, eps = _target_setup(rng), rng.uniform(0.1, 0.3, 6)
    eps[_SHORT_PATHS] /= 15
    return target | {
        "x": target["center"] + rng.normal(0, 0.5, (6, _D)),
        "p": rng.normal(size=(6, _D)),
        "eps": eps,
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


def _leapfrog_slips(data: Data) -> Iterator[tuple[str, Any]]:
    """Yield each known slip, and the final positions and momenta that it gives."""
    (x, p), gradient = _ends(data), _Target.of(data).gradient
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
    return bool(feels_a_force and any(map(_is_proportional, seen, expected)))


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


_CALLS, _FEW, _REFERENCE = 1000, 200, 5000
_FROM = ("from_mode", "from_flank")
_WATCHED_EPS, _WATCHED_STEPS = 0.02, 6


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
        outputs["shifted"] = moves(shifted, [mode] * _FEW, 0)
    except ArithmeticError:
        outputs["shifted"] = np.empty((0, _D))
    return outputs | _watch_a_step(solution, target, flank, rng)


def _watch_a_step(
    solution: Solution, target: _Target, start: Array, rng: Rng
) -> dict[str, Any]:
    """Record where one short path evaluates the gradient, and what else it does."""
    path, densities, x = list[tuple[float, ...]](), list[Any](), start.copy()

    def gradient(y: Any) -> Any:
        if np.size(y) == _D and np.isfinite(y).all():
            path.append(tuple(np.ravel(y)))
        return target.gradient(y)

    def log_f(y: Any) -> Any:
        densities.append(target.log_f(y))
        return densities[-1]

    result = solution(log_f, gradient, x, _WATCHED_EPS, _WATCHED_STEPS, rng)
    end = numbers(result, (_D,), _VECTOR)
    return {
        "path": np.reshape(list(dict.fromkeys(path))[:100], (-1, _D)),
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
    forces = _Target.of(data).gradient(path[1:-1])
    return bool(ends_on_path) and _is_proportional(np.diff(path, 2, axis=0), forces)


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
        target, x, p = _Target.of(data), data["starts"][case], self.momentum(data["_p"])
        path = data["eps"][case], self.steps(data["steps"][case]), self.kicks
        y, q = _integrate(target.gradient, np.broadcast_to(x, p.shape), p, *path)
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
        _Sampler(kinetic=factor) for factor in (0, 1, -0.5, 0.5 / _D)
    ],
    "The potential energy is minus log f. It is missing, or has the wrong sign.": [
        _Sampler(potential=factor) for factor in (0, -1)
    ],
    "Draw a separate momentum for each coordinate.": [
        _Sampler(momentum=lambda p: p[:, [0] * _D]),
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
        "log_f": _Target.of(data).log_f,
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
        testing.assert_distribution(z, special.expit, alpha=alpha / _D)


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

_HAMILTONIAN_STEP = Exercise(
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

EXERCISES = (_LOG_SCALE_GRADIENT, _LEAPFROG, _HAMILTONIAN_STEP)
