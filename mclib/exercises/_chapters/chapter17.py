"""Chapter 17: fitting a POMP model."""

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

from ... import testing
from ..._core.arguments import Array, reals, show
from ..._core.streams import Rng
from ...testing import Mismatch
from .. import charts
from ..criteria import varies
from ..criteria.diagnosis import passes, unless_mended
from ..mistakes import assert_follows
from ..model import Arrays, Criterion, Data, Exercise, Slip, Solution
from ..probing import Malformed, draws, numbers
from ..shortcuts import CHAINS

_TOWNS = 6000
"""How many particles share each of the two states of ``sir-step``."""

_SHORTER = 4
"""Two small calls take a step this many times shorter, so no fixed chance can pass."""


def _step_setup(rng: Rng) -> Arrays:
    # Long steps and small numbers, at which the usual approximations are poor.
    return {
        "s": [rng.integers(5, 7), rng.integers(2, 4)],
        "i": [3, int(rng.integers(5, 7))],
        "rates": [rng.uniform(3, 3.3), rng.uniform(0.8, 0.9), rng.uniform(0.4, 0.5)],
        "population": rng.integers(10, 12),
    }


def _step_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    beta, mu, dt = inputs["rates"].tolist()

    def call(each: int, dt: float) -> Array:
        s, i = np.tile(inputs["s"], each), np.tile(inputs["i"], each)
        result = solution(s, i, beta, mu, int(inputs["population"]), dt, rng)
        after = numbers(result, (2, 2 * each), "two arrays, the new s and the new i")
        if (after % 1).any():
            raise Malformed(
                "whole numbers",
                show(after[after % 1 > 0][0]),
                "Draw how many people move. Do not move the expected number.",
            )
        return after

    return {
        "after": call(_TOWNS, dt),
        "again": [call(50, dt / _SHORTER) for _ in range(2)],
    }


def _moved(data: Data, town: int, short: bool = False) -> tuple[Array, Array]:
    """Return the infections and the recoveries, from one of the two states."""
    s, i = (np.hstack(list(data["again"])) if short else data["after"])[:, town::2]
    infected = data["s"][town] - s
    return infected, data["i"][town] + infected - i


def _rates(data: Data, town: int) -> tuple[float, float]:
    beta, mu, _ = data["rates"]
    return beta * data["i"][town] / data["population"], mu


def _chances(data: Data, town: int, short: bool = False) -> Array:
    dt = data["rates"][2] / (_SHORTER if short else 1)
    return -np.expm1(-np.multiply(_rates(data, town), dt))


_COUNTS = np.arange(13)
"""Every number of people that can move in one step, even by mistake."""


def _mistaken_laws(data: Data, flow: int, town: int) -> Iterator[tuple[str, Array]]:
    """Yield each known slip, and the probability that it gives to each count."""
    s, i, (beta, mu, dt) = data["s"][town], data["i"][town], data["rates"]
    people, rate = (s, i)[flow], _rates(data, town)[flow]
    infection, recovery = chances = _chances(data, town)
    pmf = partial(stats.binom.pmf, _COUNTS)

    def at_rate(rate: Any, people: Any = people) -> Array:
        return pmf(people, -np.expm1(-rate * dt))

    yield (
        "This is the chance that the event does not happen.",
        pmf(people, 1 - chances[flow]),
    )
    yield (
        "A rate times dt is a chance only for a very short step.",
        pmf(people, rate * dt),
    )
    yield "The chance depends on dt too.", at_rate(rate / dt)
    poisson = stats.poisson(people * chances[flow])
    yield (
        "The count is binomial, not Poisson: each person is infected independently, "
        "or recovers independently, at most once.",
        np.diff(np.where(people <= _COUNTS, 1, poisson.cdf(_COUNTS)), prepend=0),
    )
    if flow == 0:
        for divisor in (1, s + i, data["population"] - 1):
            yield (
                "The rate is beta times the infectious share of the population.",
                at_rate(beta * i / divisor),
            )
        left = _COUNTS[:, None]
        yield (
            "Only those who were infectious before the step can infect.",
            pmf(i, 1 - recovery) @ at_rate(beta * left / data["population"]),
        )
    else:
        yield (
            "Only those who were infectious before the step can recover.",
            pmf(s, infection) @ at_rate(mu, i + _COUNTS[:, None]),
        )
        yield (
            "The new i gains the infections, as well as losing the recoveries.",
            np.convolve(pmf(s, infection), pmf(i, recovery))[: len(_COUNTS)],
        )


def _flow_slip(data: Data, flow: int) -> Slip | None:
    """Name the slip that predicts the counts from both states, if one does."""

    def follows(town: int, law: Array, data: Data, alpha: float) -> None:
        moved = _moved(data, town)[flow]
        if not np.isin(moved, _COUNTS).all():
            raise Mismatch("possible counts", "others")
        counts = np.bincount(moved.astype(int), minlength=len(_COUNTS))
        testing.assert_frequencies(counts, law, alpha=alpha)

    towns = (_mistaken_laws(data, flow, town) for town in range(2))
    for (cause, first), (_, second) in zip(*towns, strict=True):
        if all(
            passes(partial(follows, *case), data) for case in enumerate([first, second])
        ):
            return Slip(cause)
    return None


def _binomial(flow: int, name: str, source: str, otherwise: str) -> Criterion:
    def possible(data: Data, town: int, short: bool = False) -> Array:
        moved, most = _moved(data, town, short)[flow], data[source][town]
        if (stray := (moved < 0) | (moved > most)).any():
            raise Mismatch(f"from 0 to {most} {name}", f"{moved[stray][0]:.0f}")
        return moved

    def test(data: Data, alpha: float) -> None:
        each = alpha / 5
        for town, short in ((0, False), (1, False), (1, True)):
            moved, most = possible(data, town, short), data[source][town]
            chance = _chances(data, town, short)[flow]
            testing.assert_proportion(
                int(moved.sum()), most * len(moved), chance, alpha=each
            )
            if not short:
                counts = np.bincount(moved.astype(int), minlength=most + 1)
                exact = stats.binom.pmf(range(most + 1), most, chance)
                testing.assert_frequencies(counts, exact, alpha=each)

    def cause(data: Data) -> str:
        return _flow_slip(data, flow) or otherwise

    def near(data: Data) -> bool:
        """Say whether the mean counts are within 30%, and fall with the step."""
        means = np.array([_moved(data, town)[flow].mean() for town in range(2)])
        exact = [data[source][town] * _chances(data, town)[flow] for town in range(2)]
        short = sum(_moved(data, town, short=True)[flow].mean() for town in range(2))
        return bool(
            np.abs(means / exact - 1).max() < 0.3 and 0 < short < 0.55 * means.sum()
        )

    def chart(data: Data) -> charts.Chart:
        most, moved = data[source][0], _moved(data, 0)[flow]
        exact = stats.binom(most, _chances(data, 0)[flow])
        return charts.bars(moved, np.arange(most + 2) - 0.5, exact.cdf, name)

    claim = f"The {name} have the right distribution"
    return Criterion(claim, test, cause, 2, near=near, chart=chart)


def _flows_test(data: Data, alpha: float) -> None:
    testing.assert_independent(*_moved(data, 0), alpha=alpha)


def _flows_cause(data: Data) -> str:
    advice = "Draw both from the state before the step, and only then update it."
    slip = _flow_slip(data, 0) or _flow_slip(data, 1)
    return Slip(advice) if slip else advice


_SIR_STEP = Exercise(
    "sir-step",
    "sir_step(s, i, beta, mu, population, dt, rng)",
    _step_probe,
    (
        varies("again"),
        _binomial(
            0,
            "infections",
            "s",
            "Each susceptible person is infected independently, over a time dt, at a "
            "rate set by the share of the population that was infectious before the "
            "step.",
        ),
        _binomial(
            1,
            "recoveries",
            "i",
            "The chance of recovery depends on both mu and dt. Only those who were "
            "infectious before the step can recover, each independently. The new i "
            "gains the infections and loses the recoveries.",
        ),
        Criterion(
            "Infections and recoveries are independent",
            _flows_test,
            _flows_cause,
            side=True,
        ),
    ),
    _step_setup,
)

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


_PERTURB_SWARM = Exercise(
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


_PSEUDO_MARGINAL = Exercise(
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

EXERCISES = (_SIR_STEP, _PERTURB_SWARM, _PSEUDO_MARGINAL)
