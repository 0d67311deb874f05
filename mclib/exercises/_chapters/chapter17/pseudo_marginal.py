"""The exercise ``pseudo-marginal``."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import count, islice
from operator import length_hint
from typing import Any

import numpy as np
from scipy import special, stats

from .... import testing
from ...._core.arguments import Array, reals
from ...._core.streams import Rng
from ....testing import Mismatch
from ... import charts
from ...criteria import varies
from ...criteria.diagnosis import passes, unless_mended
from ...mistakes import assert_follows
from ...model import Arrays, Criterion, Data, Exercise, Slip, Solution
from ...probing import draws
from ...shortcuts import CHAINS

_CHAINS, _STEPS, _BURN_IN = 60, 400, 40
_STARTS, _SHORT_STEP = 1500, 0.4
_LEVELS = np.array([0.3, 0.8])
_LUCK = 0.3
"""Between those quantiles, the estimate is 0 but for this share of the calls."""


def _marginal_setup(rng: Rng, low: float = 1.8, high: float = 2.2) -> Arrays:
    return {"shape": rng.uniform(low, high), "scale": rng.uniform(2, 5)}


def _posterior(data: Data) -> Any:
    return stats.gamma(data["shape"], scale=data["scale"])


_Estimator = Callable[[Any, Rng], Any]
_CONSTANT, _STEP = -2000.0, 1.2


class _NeverMoves(Exception):
    """Stops a chain that proposes until it moves, on a target where it cannot."""


def _log_estimator(inputs: Data, constant: float) -> _Estimator:
    shape, scale = float(inputs["shape"]), float(inputs["scale"])
    low, high = _posterior(inputs).ppf(_LEVELS).tolist()

    def one(x: float, rng: Rng) -> float:
        if not 0 < x < math.inf:
            return -math.inf
        exact, u = (shape - 1) * math.log(x) - x / scale + constant, rng.random()
        if not low < x < high:
            return exact + math.log(0.5 + u)
        return exact - math.log(_LUCK) if u < _LUCK else -math.inf

    def log_estimate(x: Any, rng: Rng) -> Any:
        if isinstance(x, float):  # spares a loop NumPy's overhead
            return one(x, rng)
        return np.reshape([one(v, rng) for v in np.ravel(x).tolist()], np.shape(x))[()]

    return log_estimate


def _watched(
    solution: Solution,
    estimator: _Estimator,
    start: float,
    step: float,
    n: int,
    rng: Rng,
) -> tuple[Any, list[float]]:
    """Return a chain's states, and the points at which it asked for an estimate."""
    tried: list[float] = []

    def recording(x: Any, rng: Rng) -> Any:
        tried.extend([x] if isinstance(x, float) else np.ravel(x).tolist())
        return estimator(x, rng)

    states = solution(recording, start, step, n, rng)
    if isinstance(states, Iterator):  # it does its work when it is read
        states = list(islice(states, 10 * n))
    return states, tried


def _with_rejections(states: Any, tried: list[float]) -> Array | None:
    """Rebuild the whole chain from a record that leaves steps out, if this is one."""
    try:
        recorded = reals(states, "").ravel()
    except TypeError:
        return None
    points = np.array(list(dict.fromkeys(tried)))
    is_whole = len(recorded) >= _STEPS and not np.diff(recorded).all()
    if is_whole or len(recorded) < 2 or len(points) < _STEPS:
        return None
    equal = np.isclose(points[:, None], recorded, rtol=1e-9, atol=0)
    accepted = equal.any(axis=1)
    if not equal.any(axis=0).all() or accepted[1:].all():
        return None
    latest = np.maximum.accumulate(np.where(accepted, np.arange(len(points)), 0))
    return points[latest][:_STEPS]


def _marginal_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    start = 0.9 * float(_posterior(inputs).ppf(_LEVELS[0]))

    def watch(estimator: _Estimator) -> tuple[Any, list[float]]:
        return _watched(solution, estimator, start, _STEP, _STEPS, rng)

    def accepts_and_rejects(states: Any, tried: list[float]) -> bool:
        try:
            visited = len(np.unique(reals(states, "")))
        except TypeError:
            return False
        return 5 < visited < 0.9 * len(set(tried))

    # A chain that cannot cope with the constant is judged without it.
    constant, estimator = _CONSTANT, _log_estimator(inputs, _CONSTANT)
    first: tuple[Any, list[float]] = [], []
    with suppress(ArithmeticError):
        first = watch(estimator)
    if not accepts_and_rejects(*first):
        modest = _log_estimator(inputs, 0)
        if accepts_and_rejects(*(second := watch(modest))):
            constant, estimator, first = 0, modest, second
    omits_steps = _with_rejections(*first) is not None

    def recorded(states: Any) -> Array:
        with_start = length_hint(states) == _STEPS + 1
        cause = "Every step records a state, even if it rejects or its estimate is 0."
        return draws(states, _STEPS + with_start, cause)[-_STEPS:]

    def chain() -> Array:
        if not omits_steps:
            return recorded(solution(estimator, start, _STEP, _STEPS, rng))
        states, tried = watch(estimator)
        whole = _with_rejections(states, tried)
        return recorded(states) if whole is None else whole

    def first_proposal() -> float:
        """Return the Z that led to it, in units of the step."""
        tried = _watched(solution, estimator, start, _SHORT_STEP, 3, rng)[1]
        y = next((y for y in tried if abs(y / start - 1) > 1e-6), start)
        return math.log(y / start) / _SHORT_STEP if 0 < y < math.inf else -99

    def strays_from_a_spike() -> bool:
        calls = count()

        def spike(x: Any, rng: Rng) -> Any:
            if next(calls) > 10 * _STEPS:
                raise _NeverMoves
            at_start = np.abs(np.divide(x, start) - 1) < 1e-6
            return np.where(at_start, constant, constant - 500)[()]

        try:
            states = reals(watch(spike)[0], "The states")
        except _NeverMoves:
            return False
        return bool((np.abs(states / start - 1) > 1e-4).any())

    return {
        "states": [chain() for _ in range(_CHAINS)],
        "kicks": [first_proposal() for _ in range(_STARTS)],
        "points": len(set(first[1])),
        "estimates": len(first[1]),
        "strayed": strays_from_a_spike(),
        "needs_modest_logs": constant == 0,
        "omits_steps": omits_steps,
    }


def _shares(data: Data) -> Array:
    """Return each chain's share of states below, between and above the two levels."""
    parts = np.digitize(data["states"][:, _BURN_IN:], _posterior(data).ppf(_LEVELS))
    return (parts[..., None] == np.arange(3)).mean(axis=1)


def _marginal_test(data: Data, alpha: float, power: int = 0) -> None:
    """Test the states against the target, or against the target times x^power."""
    if data["points"] < _STEPS / 2:  # three shares could be right by luck
        raise Mismatch(
            f"an estimate at each of the {_STEPS} proposals",
            f"estimates at {data['points']} points",
        )
    # Chains that disagree this much would widen the test until anything passed.
    if (spread := _shares(data).std(axis=0).max()) > 0.2:
        raise Mismatch(
            "chains that divide their time in much the same way",
            f"shares with a standard deviation of {spread:.2f}",
        )
    edges = _posterior(data).ppf(_LEVELS)
    low, high = (f"{x:.3g}" for x in edges)
    places = f"below {low}", f"between {low} and {high}", f"above {high}"
    below = special.gammainc(data["shape"] + power, edges / data["scale"])
    exact = np.diff([0, *below, 1])
    for shares, share, place in zip(_shares(data).T, exact, places, strict=True):
        try:
            # The slack is for what remains of the start, and for the shares' skewness.
            testing.assert_mean(shares, share, slack=0.01, alpha=alpha / 3)
        except Mismatch:
            expected = f"{share:.0%} of the states {place}"
            raise Mismatch(expected, f"{shares.mean():.0%}") from None


_HASTINGS = "A multiplicative step needs its Hastings ratio, the right way up."


def _responds_to_the_estimates(data: Data) -> bool:
    """Say whether the chain moves, and the estimates have a say in where it goes."""
    states = data["states"]
    if data["points"] < _STEPS / 2 or np.diff(states).any(axis=1).mean() < 0.5:
        return False
    if not data["strayed"]:
        return True
    # A walk that ignores the estimates leaves the target's bulk, and noise around x0
    # has no memory.
    low, high = _posterior(data).ppf([0.001, 0.999])
    stays_near = np.mean((low < states) & (states < high)) > 0.8
    ranks = stats.rankdata(states, axis=1)
    correlation = np.corrcoef(ranks[:, :-1].ravel(), ranks[:, 1:].ravel())[0, 1]
    return bool(stays_near and correlation > 0.2)


def _has_the_wrong_hastings_ratio(data: Data) -> bool:
    """Say whether the ratio is missing, squared or inverted, and the rest is right."""
    if data["estimates"] > _STEPS + 2 or not _responds_to_the_estimates(data):
        return False
    # With the ratio inverted, the target is divided by x^2. It has most of its mass
    # near 0, or is improper there, so the chains do not settle to exact shares.
    sinks = _shares(data).mean(axis=0)[0] > 0.75 and not data["strayed"]
    return sinks or any(passes(partial(_marginal_test, power=p), data) for p in (-1, 1))


def _marginal_cause(data: Data) -> str:
    if data["points"] < _STEPS / 2:
        return "Call log_estimate at each proposal, and accept or reject by the result."
    if not (data["states"] > 0).all():
        logs = "Return the states themselves, and not their logs."
        exponentiated = {**data, "states": np.exp(data["states"])}
        return Slip(logs) if passes(_marginal_test, exponentiated) else logs
    if np.mean(np.diff(data["states"]) == 0) < 0.02:
        return "The states hardly ever repeat. A rejection records the old one again."
    if _has_the_wrong_hastings_ratio(data):
        return Slip(_HASTINGS)
    below, between, above = _shares(data).mean(axis=0)
    if not 0.5 < below / above < 4:
        return f"{_HASTINGS} Is the stored estimate always that of the current state?"
    if between > 0.5:
        return (
            "The chain is too often where estimates can be zero. Such an estimate is a "
            "rejection, and is not drawn again."
        )
    return (
        "Keep the current state's estimate until a proposal is accepted, and replace "
        "it then."
    )


def _proposal_test(data: Data, alpha: float) -> None:
    assert_follows(data["kicks"], stats.norm, draw="log(y / x) / step", alpha=alpha)


def _start_test(data: Data, alpha: float) -> None:
    if data["strayed"]:
        raise Mismatch(
            "no move when the estimate at x0 is e^500 times any other", "a move"
        )


def _one_each_test(data: Data, alpha: float) -> None:
    # The start is one of the points, and a last step may go unrecorded.
    if data["points"] > _STEPS + 2:
        raise Mismatch(
            f"estimates at about {_STEPS} points for n = {_STEPS}",
            f"{data['points']:,}",
        )


def _exact_target() -> Criterion:
    claim, near = "The states follow the exact target", _responds_to_the_estimates
    exact = Criterion(claim, _marginal_test, _marginal_cause, 3, near=near)
    exact = unless_mended(
        exact,
        "omits_steps",
        expected="a state for each proposal",
        seen="that some proposals record none",
        cause="A rejection records the old state again, even if the estimate is 0.",
    )
    return unless_mended(
        exact,
        "needs_modest_logs",
        expected=f"a working chain when the logs are near {_CONSTANT:.0f}",
        seen="one that never moves, never rejects or raises an error",
        cause="It works only if the logs are near 0. Subtract them before any exp, and "
        "begin with an estimate at x0.",
    )


PSEUDO_MARGINAL = Exercise(
    "pseudo-marginal",
    "pseudo_marginal(log_estimate, x0, step, n, rng)",
    _marginal_probe,
    (
        dataclasses.replace(
            varies("states"),
            cause="Either the function does not draw from the rng that it is given, "
            "or its chain never moves.",
        ),
        _exact_target(),
        Criterion(
            "The proposal is the one asked for",
            _proposal_test,
            "Start at x0, and multiply the state by exp(Z). The standard deviation of "
            "Z is step.",
            side=True,
        ),
        Criterion(
            "The first proposal is judged like any other",
            _start_test,
            "The chain starts with an estimate of its own, made at x0.",
            weight=0.5,
            side=True,
        ),
        Criterion(
            "Each state comes from one proposal",
            _one_each_test,
            "An estimate of zero is a rejection, so do not propose again in its place. "
            "And leave out any warm-up or thinning.",
            side=True,
        ),
    ),
    _marginal_setup,
    hidden=lambda rng: _marginal_setup(rng, 2.3, 2.7),
    shortcuts=(*CHAINS, "pmmh"),
    chart=lambda data: charts.histogram(
        data["states"][:, _BURN_IN:], _posterior(data).cdf, "state"
    ),
)
