"""Chapter 17: fitting a POMP model."""

import dataclasses
import math
from operator import length_hint
from typing import Any

import numpy as np
from scipy import special, stats

from ... import testing
from ..._core.arguments import Array, show
from ..._core.streams import Rng
from ...testing import Mismatch
from .. import charts
from ..criteria import varies
from ..mistakes import assert_follows
from ..model import Arrays, Criterion, Data, Exercise, Solution
from ..probing import Malformed, draws, numbers
from ..shortcuts import CHAINS

_TOWNS = 6000
"""How many particles share each of the two states of ``sir-step``."""


def _step_setup(rng: Rng) -> Arrays:
    # Long steps and small numbers, at which the usual approximations are poor.
    return {
        "s": [rng.integers(5, 7), rng.integers(2, 4)],
        "i": [3, int(rng.integers(5, 7))],
        "rates": [rng.uniform(3, 3.4), rng.uniform(0.8, 0.9), rng.uniform(0.4, 0.5)],
        "population": rng.integers(10, 12),
    }


def _step_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    beta, mu, dt = inputs["rates"].tolist()

    def call(each: int) -> Array:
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

    return {"after": call(_TOWNS), "again": [call(50), call(50)]}


def _moved(data: Data, town: int) -> tuple[Array, Array]:
    """Return the infections and the recoveries, from one of the two states."""
    s, i = data["after"][:, town::2]
    infected = data["s"][town] - s
    return infected, data["i"][town] + infected - i


def _chances(data: Data, town: int) -> tuple[float, float]:
    beta, mu, dt = data["rates"]
    force = beta * data["i"][town] / data["population"]
    return -math.expm1(-force * dt), -math.expm1(-mu * dt)


def _binomial(flow: int, name: str, source: str, otherwise: str) -> Criterion:
    def test(data: Data, alpha: float) -> None:
        for town in range(2):
            moved, most = _moved(data, town)[flow], data[source][town]
            if (stray := (moved < 0) | (moved > most)).any():
                raise Mismatch(f"from 0 to {most} {name}", f"{moved[stray][0]:.0f}")
            chance = _chances(data, town)[flow]
            testing.assert_proportion(
                moved.sum(), most * _TOWNS, chance, alpha=alpha / 4
            )
            counts = np.bincount(moved.astype(int), minlength=most + 1)
            exact = stats.binom.pmf(range(most + 1), most, chance)
            testing.assert_frequencies(counts, exact, alpha=alpha / 4)

    def cause(data: Data) -> str:
        shares = _moved(data, 0)[flow] / data[source][0]
        share, chance = shares.mean(), _chances(data, 0)[flow]
        if shares.max() <= 1 and abs(share - (1 - chance)) < 0.02:
            return "This is the chance that the event does not happen."
        if abs(share + math.log1p(-chance)) < 0.02:
            return (
                "A rate times dt is a chance only for a very short step. " + otherwise
            )
        return otherwise

    def chart(data: Data) -> charts.Chart:
        most, moved = data[source][0], _moved(data, 0)[flow]
        exact = stats.binom(most, _chances(data, 0)[flow])
        return charts.bars(moved, np.arange(most + 2) - 0.5, exact.cdf, name)

    claim = f"The {name} have the right distribution"
    return Criterion(claim, test, cause, 2, chart=chart)


def _flows_test(data: Data, alpha: float) -> None:
    testing.assert_independent(*_moved(data, 0), alpha=alpha)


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
            "Draw both from the state before the step, and only then update it.",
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

    return {"moved": call(_SWARM), "again": [call(50), call(50)]}


def _kicks(data: Data, row: int) -> Array:
    """Return the perturbations of beta (row 0) or rho, in standard deviations."""
    free, old = (np.log, data["beta"]) if row == 0 else (special.logit, data["rho"])
    return (free(data["moved"][row]) - free(old)) / data["sd"]


def _normal_kicks(row: int, name: str, scale: str, inside: str) -> Criterion:
    def test(data: Data, alpha: float) -> None:
        if not (valid := np.isfinite(_kicks(data, row))).all():
            raise Mismatch(
                f"every {name} {inside}", show(data["moved"][row][~valid][0])
            )
        testing.assert_distribution(_kicks(data, row), stats.norm, alpha=alpha)

    def cause(data: Data) -> str:
        spread = (kicks := _kicks(data, row)).std()
        if spread < 1e-6:
            return "Every particle got the same noise, or none. Each needs its own."
        if abs(spread / data["sd"] - 1) < 0.1:
            return "The noise has sd squared as its standard deviation."
        if abs(spread * np.sqrt(data["sd"]) - 1) < 0.05:
            return "sd is the standard deviation of the noise, not its variance."
        middling = kicks[np.abs(data["rho"] - 0.5) < 0.45]
        if row == 1 and abs(middling.std() - 1) < 0.1 and abs(spread - 1) > 0.1:
            return "It is wrong only near 0 and 1. The logit needs no clipping."
        return f"Go to the {scale} scale, add noise with mean 0 there, and come back."

    def chart(data: Data) -> charts.Chart:
        kicks = np.nan_to_num(_kicks(data, row), nan=99, posinf=99, neginf=-99)
        return charts.histogram(kicks, stats.norm.cdf, f"change in {scale} {name} / sd")

    claim = f"The change in {scale} {name} is normal, with mean 0 and the given sd"
    return Criterion(claim, test, cause, 2, chart=chart)


def _kicks_test(data: Data, alpha: float) -> None:
    first, second = (np.clip(np.nan_to_num(_kicks(data, j)), -99, 99) for j in range(2))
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


def _marginal_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    shape, scale = float(inputs["shape"]), float(inputs["scale"])
    low, high = _posterior(inputs).ppf(_LEVELS).tolist()
    start = 0.9 * low

    def one(x: float, rng: Rng) -> float:
        if not 0 < x < math.inf:
            return -math.inf
        exact, u = (shape - 1) * math.log(x) - x / scale - 2000, rng.random()
        if not low < x < high:
            return exact + math.log(0.5 + u)
        return exact - math.log(_LUCK) if u < _LUCK else -math.inf

    def log_estimate(x: Any, rng: Rng) -> Any:
        if isinstance(x, float):  # spares a loop NumPy's overhead
            return one(x, rng)
        return np.reshape([one(v, rng) for v in np.ravel(x).tolist()], np.shape(x))[()]

    def chain(estimator: Any = log_estimate) -> Array:
        states = solution(estimator, start, 1.2, _STEPS, rng)
        with_start = length_hint(states) == _STEPS + 1
        cause = "Every step records a state, even if it rejects or its estimate is 0."
        return draws(states, _STEPS + with_start, cause)[-_STEPS:]

    def points_tried(step: float, n: int) -> list[float]:
        tried: list[float] = []

        def watched(x: Any, rng: Rng) -> Any:
            tried.extend(np.ravel(x).tolist())
            return log_estimate(x, rng)

        solution(watched, start, step, n, rng)
        return tried

    def first_proposal() -> float:
        """Return the Z that led to it, in units of the step."""
        tried = points_tried(_SHORT_STEP, 3)
        y = next((y for y in tried if abs(y / start - 1) > 1e-6), start)
        return math.log(y / start) / _SHORT_STEP if 0 < y < math.inf else -99

    def spike(x: Any, rng: Rng) -> Any:
        return np.where(np.abs(np.divide(x, start) - 1) < 1e-6, -2000.0, -2500.0)[()]

    return {
        "states": [chain() for _ in range(_CHAINS)],
        "kicks": [first_proposal() for _ in range(_STARTS)],
        "points": len(set(points_tried(1.2, _STEPS))),
        "strayed": np.abs(chain(spike) / start - 1).max() > 1e-4,
    }


def _shares(data: Data) -> Array:
    """Return each chain's share of states below, between and above the two levels."""
    parts = np.digitize(data["states"][:, _BURN_IN:], _posterior(data).ppf(_LEVELS))
    return (parts[..., None] == np.arange(3)).mean(axis=1)


def _marginal_test(data: Data, alpha: float) -> None:
    low, high = (f"{x:.3g}" for x in _posterior(data).ppf(_LEVELS))
    places = f"below {low}", f"between {low} and {high}", f"above {high}"
    exact = np.diff([0, *_LEVELS, 1])
    for shares, share, place in zip(_shares(data).T, exact, places, strict=True):
        try:
            # The slack is for what remains of the start, and for the shares' skewness.
            testing.assert_mean(shares, share, slack=0.01, alpha=alpha / 3)
        except Mismatch:
            expected = f"{share:.0%} of the states {place}"
            raise Mismatch(expected, f"{shares.mean():.0%}") from None


def _marginal_cause(data: Data) -> str:
    if not (data["states"] > 0).all():
        return "Return the states themselves, and not their logs."
    if np.mean(np.diff(data["states"]) == 0) < 0.02:
        return "The states hardly ever repeat. A rejection records the old one again."
    below, between, above = _shares(data).mean(axis=0)
    if not 0.5 < below / above < 4:
        return "A multiplicative step needs its Hastings ratio, the right way up."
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


def _mixing_test(data: Data, alpha: float) -> None:
    # Chains that disagree this much would widen the other test until anything passed.
    if (spread := _shares(data).std(axis=0).max()) > 0.2:
        raise Mismatch(
            "chains that divide their time in much the same way",
            f"shares with a standard deviation of {spread:.2f}",
        )


_PSEUDO_MARGINAL = Exercise(
    "pseudo-marginal",
    "pseudo_marginal(log_estimate, x0, step, n, rng)",
    _marginal_probe,
    (
        dataclasses.replace(
            varies("states"),
            cause="Either the function does not draw from the rng that it is given, "
            "or its chain never moves, as happens when exp(log_estimate) underflows, "
            "or when the first stored value is not an estimate at x0.",
        ),
        Criterion(
            "Each chain explores the target",
            _mixing_test,
            "Use the step that is given. Is the stored estimate always that of the "
            "current state?",
            gate=True,
        ),
        Criterion(
            "The states follow the exact target", _marginal_test, _marginal_cause, 3
        ),
        Criterion(
            "The proposal is the one asked for",
            _proposal_test,
            "Start at x0, and multiply the state by exp(Z). The standard deviation of "
            "Z is step.",
        ),
        Criterion(
            "The first proposal is judged like any other",
            _start_test,
            "The chain starts with an estimate of its own, made at x0.",
            weight=0.5,
        ),
        Criterion(
            "Each state comes from one proposal",
            _one_each_test,
            "An estimate of zero is a rejection, so do not propose again in its place. "
            "And leave out any warm-up or thinning.",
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
