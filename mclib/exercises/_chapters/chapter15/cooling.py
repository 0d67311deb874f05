"""The exercise ``cooling``."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .... import testing
from ...._core.arguments import Array
from ...._core.streams import Rng
from ....testing import Mismatch
from ... import charts
from ...criteria.diagnosis import passes, unless_mended
from ...model import Arrays, Criterion, Data, Exercise, Slip, Solution
from ...probing import Malformed, numbers
from ...shortcuts import CHAINS

_LEVELS = np.array([2, 3, 4, 4, 0, 1])
"""The ranks of the states on a ring, from the start. Two are lower than the start, so
the record can fall twice, and a climb takes several steps, so the chain can be far
above it. The two that tie can never hold it."""
_STATES = len(_LEVELS)
_RUNS = {"short": 1000, "long": 1200, "cold": 200, "small": 200}
_SMALL = 1e-20
_MODEST = {"modest": 1200}
"""Runs in which no exp can overflow. They are made only if the others show trouble."""


def _cooling_setup(rng: Rng) -> Arrays:
    unit, x0 = rng.uniform(3, 6), rng.integers(_STATES)
    # The last rise is slight, so it matters which state it is measured from.
    rungs = np.array([0, 0.6, 1.2, 2.1, 2.3]) + rng.uniform(0, 0.05, 5)
    return {
        "heights": unit * np.roll(rungs[_LEVELS], x0) + rng.uniform(5e4, 1e5),
        "x0": x0,
        "short_temperatures": unit * np.array([4, 0.5]),
        "long_temperatures": unit * np.geomspace(4, 0.7, 7),
        "modest_temperatures": unit * np.geomspace(4, 0.7, 7),
        "cold_temperatures": unit * np.array([4, 1e-6, 1e-7]),
        "small_temperatures": unit * np.array([4, 0.2, 0.1]) * _SMALL,
    }


def _heights(data: Data, key: str) -> Array:
    """Return h at each state. In the small runs it is as tiny as the temperatures."""
    if key == "modest":
        return data["heights"] - data["heights"].min() + math.pi  # never a state
    return data["heights"] * (_SMALL if key == "small" else 1)


def _cooling_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    x0 = int(inputs["x0"])

    def propose(x: Any, rng: Rng) -> Any:
        return (x + (1 if rng.random() < 0.5 else -1)) % _STATES

    outputs: dict[str, Any] = {"returns_values": False}

    def run(heights: Array, temperatures: Array) -> Array:
        def h(x: Any) -> Any:
            return heights[np.asarray(x, int)]

        expected = "two states, (last, best)"
        pair = numbers(
            solution(h, propose, x0, temperatures.copy(), rng), (2,), expected
        )
        if not set(pair.tolist()) <= set(range(_STATES)):
            if pair[0] not in range(_STATES) or pair[1] not in heights:
                cause = "Return states, not values."
                raise Malformed(expected, str(pair.tolist()), cause)
            pair[1], outputs["returns_values"] = np.argmax(heights == pair[1]), True
        return pair

    def runs(key: str, count: int) -> Array:
        heights, temperatures = _heights(inputs, key), inputs[f"{key}_temperatures"]
        try:
            return np.array([run(heights, temperatures) for _ in range(count)])
        except ArithmeticError:
            return np.empty((0, 2))

    outputs |= {key: runs(key, count) for key, count in _RUNS.items()}
    suspect = _may_overflow({**inputs, **outputs})
    return outputs | {
        "modest": runs("modest", _MODEST["modest"] if suspect else 0).reshape(-1, 2)
    }


def _last_heights(data: Data, key: str) -> Array:
    return data["heights"][data[key][:, 0].astype(int)]


def _may_overflow(data: Data) -> bool:
    """Say whether the runs raise an error, never climb, or climb even when cold."""
    if not all(len(data[key]) for key in _RUNS):
        return True
    never_climbs = (
        _last_heights(data, "short").max() <= data["heights"][int(data["x0"])]
    )
    return bool(
        never_climbs or _last_heights(data, "cold").max() == data["heights"].max()
    )


@dataclass(frozen=True)
class _Annealer:
    """A way to anneal. The defaults are right, and other values are known mistakes."""

    schedule: Callable[[Array], Array] = np.positive
    """Gives the temperatures that are used, from those that are given."""
    chance: Callable[[float], float] = lambda log_ratio: math.exp(min(log_ratio, 0))
    """Gives the probability of acceptance."""


_RIGHT = _Annealer()


def _law(data: Data, key: str, annealer: _Annealer = _RIGHT) -> Array:
    """Return the exact chance of each pair ``(last, best)``."""
    h, law = _heights(data, key), np.zeros((_STATES, _STATES))
    law[int(data["x0"]), int(data["x0"])] = 1
    for temperature in annealer.schedule(data[f"{key}_temperatures"]):
        before, law = law, np.zeros_like(law)
        for x, best in np.argwhere(before):
            for y in (x + np.array([-1, 1])) % _STATES:
                chance = annealer.chance((h[x] - h[y]) / temperature)
                law[y, y if h[y] < h[best] else best] += before[x, best] * chance / 2
                law[x, best] += before[x, best] * (1 - chance) / 2
    return law


def _counts(data: Data, key: str, column: int) -> Array:
    return np.array([np.sum(data[key][:, column] == x) for x in range(_STATES)])


def _fits(
    column: int,
    data: Data,
    alpha: float,
    annealer: _Annealer = _RIGHT,
    keys: Iterable[str] = _RUNS,
) -> None:
    for key in keys:
        if not len(data[key]):
            raise Mismatch("two states, (last, best)", "an overflow, or 0 / 0")
        chances = _law(data, key, annealer).sum(axis=1 - column)
        try:
            testing.assert_frequencies(
                _counts(data, key, column), chances, alpha=alpha / len(_RUNS)
            )
        except Mismatch as mismatch:
            steps = len(data[f"{key}_temperatures"])
            expected = mismatch.expected.replace("outcome", "state")
            seen = mismatch.seen.removeprefix("it ")
            raise Mismatch(f"{expected} runs of {steps} steps", seen) from None


_LOG_SPACE = "Stay in log space, since exp(-h / T) can overflow or underflow."
_UPHILL = "Accept a rise with probability exp(-rise / T)."
_ORDINARY = ("short", "long", "cold")
_MISTAKES: dict[str, _Annealer] = {
    Slip("The change in h is divided by the temperature."): _Annealer(np.reciprocal),
    Slip("Check the sign of the change in h. This chain climbs."): _Annealer(
        np.negative
    ),
    Slip("Take one step at each temperature, the last included."): _Annealer(
        lambda t: t[:-1]
    ),
    Slip("Take one step at each temperature, the first included."): _Annealer(
        lambda t: t[1:]
    ),
    Slip(
        "No step uphill is ever accepted. Compare log U with the log ratio, "
        "or U with the ratio."
    ): _Annealer(chance=lambda log_ratio: min(max(log_ratio, 0), 1)),
    "The temperature never falls.": _Annealer(lambda t: np.full_like(t, t[0])),
    f"Every step is accepted. {_UPHILL}": _Annealer(chance=lambda log_ratio: 1),
    f"No step uphill is ever accepted. {_UPHILL}": _Annealer(
        chance=lambda log_ratio: float(log_ratio >= 0)
    ),
}


def _known_mistake(data: Data, columns: Iterable[int]) -> str | None:
    """Name the mistake that predicts these columns of ``(last, best)``, if one does."""

    def explains(results: Data, annealer: _Annealer, keys: Iterable[str]) -> bool:
        tests = (partial(_fits, c, annealer=annealer, keys=keys) for c in columns)
        return all(passes(test, results) for test in tests)

    if explains(data, _RIGHT, _MODEST):
        return Slip("It is right only while h / T is of modest size. " + _LOG_SPACE)
    if explains({**data, **{k: data[k][:, ::-1] for k in _RUNS}}, _RIGHT, _ORDINARY):
        return Slip("Return the last state first, and then the best.")
    if explains(data, _RIGHT, _ORDINARY):
        return Slip(
            "This looks right except in tiny units. Use each temperature as it is, "
            "with no floor and nothing added."
        )
    return next((c for c, a in _MISTAKES.items() if explains(data, a, _ORDINARY)), None)


def _cooling_cause(data: Data) -> str:
    cause = _known_mistake(data, [0, 1]) or _known_mistake(data, [0])
    return cause or (
        "Propose from the current state, and compare with it. Check the sign of the "
        "change in h, and that both of its terms are divided by this step's "
        "temperature. A stored value changes when the state does. " + _LOG_SPACE
    )


def _record_cause(data: Data) -> str:
    return _known_mistake(data, [0, 1]) or (
        "If the rest is right, compare each new state with the record, and not with "
        "the state before it. The start counts too, and the record's value changes "
        "when its state does."
    )


def _anneals(data: Data) -> bool:
    """Say whether the pairs are those of a known mistake, or near the right ones."""

    def total_variation(key: str) -> float:
        seen = np.zeros((_STATES, _STATES))
        np.add.at(seen, tuple(data[key].astype(int).T), 1 / _RUNS[key])
        return float(1 - np.minimum(seen, _law(data, key)).sum())

    is_close = all(total_variation(key) < 0.25 for key in ("short", "long"))
    return is_close or _known_mistake(data, [0, 1]) is not None


def _record(data: Data, alpha: float) -> None:
    h = data["heights"]
    for key in _RUNS:
        last, best = h[data[key].astype(int) % _STATES].T
        if (worse := best > np.minimum(last, h[int(data["x0"])])).any():
            raise Mismatch(
                "a best state that is no higher than x0 or the last state",
                f"a higher one in {worse.mean():.0%} of the runs",
            )
    _fits(1, data, alpha)


COOLING = Exercise(
    "cooling",
    "cool(h, propose, x0, temperatures, rng)",
    _cooling_probe,
    (
        Criterion(
            "The last state has the right distribution",
            partial(_fits, 0),
            _cooling_cause,
            weight=2,
            near=_anneals,
        ),
        unless_mended(
            Criterion(
                "The best state is the lowest that was visited", _record, _record_cause
            ),
            "returns_values",
            expected="the best state",
            seen="a value of h",
            cause="Return states, not values.",
        ),
    ),
    _cooling_setup,
    shortcuts=(*CHAINS, "anneal"),
    chart=lambda data: charts.cases(
        _counts(data, "long", 0) / _RUNS["long"],
        _law(data, "long").sum(axis=1),
        "last state, counting from 1",
        "share of runs",
    ),
)
