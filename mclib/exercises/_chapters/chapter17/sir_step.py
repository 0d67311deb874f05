"""The exercise ``sir-step``."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from .... import testing
from ...._core.arguments import Array, show
from ...._core.streams import Rng
from ....testing import Mismatch
from ... import charts
from ...criteria import varies
from ...criteria.diagnosis import passes
from ...model import Arrays, Criterion, Data, Exercise, Slip, Solution
from ...probing import Malformed, numbers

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


SIR_STEP = Exercise(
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
