"""Chapter 15: optimization."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

from ... import testing
from ..._core.arguments import Array
from ..._core.streams import Rng
from ...testing import Mismatch
from .. import charts
from ..criteria import matches, varies
from ..mistakes import assert_follows
from ..model import Arrays, Criterion, Data, Exercise, Solution
from ..probing import Malformed, numbers
from ..shortcuts import CHAINS

_D, _SEARCHES = 3, {"few": (2, 1000), "many": (25, 400)}  # n, and the number of calls


def _search_setup(rng: Rng) -> Arrays:
    lower, width = rng.uniform(-9, -2, _D), rng.permutation([0.5, 3, 12])
    return {
        "lower": lower,
        "upper": lower + width * rng.uniform(1, 1.5),
        # Near enough to the center and the corners that trying one of them shows.
        "bottom": rng.uniform(0.15, 0.35, _D) + rng.choice([0, 0.5], _D),
    }


def _share_below(data: Data, x: Any) -> Any:
    """Return the share of the box that is nearer the bottom, wrapping at its faces."""
    u = (x - data["lower"]) / (data["upper"] - data["lower"])
    return np.abs(2 * ((u - data["bottom"] + 0.5) % 1) - 1).max(axis=-1) ** _D


def _search_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    def search(n: int) -> Array:
        box = inputs["lower"].copy(), inputs["upper"].copy()
        best = solution(lambda x: 5 + _share_below(inputs, x), *box, n, rng)
        expected = f"a point, an array of {_D} numbers"
        if best is None:
            cause = "Is the return statement missing, or does the record start too low?"
            raise Malformed(expected, "None", cause)
        cause = "Return the point alone, and not its value or its index."
        return numbers(best, (_D,), expected, cause)

    return {k: [search(n) for _ in range(runs)] for k, (n, runs) in _SEARCHES.items()}


def _in_box(data: Data, alpha: float) -> None:
    x = np.concatenate([data[key] for key in _SEARCHES])
    outside = ((x < data["lower"] - 1e-5) | (x > data["upper"] + 1e-5)).any(axis=1)
    if outside.any():
        raise Mismatch("points in the box", f"{outside.mean():.0%} of them outside it")


def _best_of(n: int, share: Array) -> Array:
    return 1 - (1 - np.clip(share, 0, 1)) ** n


def _is_best(key: str, data: Data, alpha: float) -> None:
    n, values = _SEARCHES[key][0], 5 + _share_below(data, data[key])
    draw = "h at the point returned"
    assert_follows(values, lambda v: _best_of(n, v - 5), draw=draw, alpha=alpha)


def _search_cause(data: Data) -> str:
    if len(np.unique(data["few"], axis=0)) < 0.9 * len(data["few"]):
        return "Some point comes back again and again. Only drawn points may compete."
    x = (data["many"] - data["lower"]) / (data["upper"] - data["lower"])
    if np.allclose(x[:, 0], x[:, 1]):
        return "Each coordinate needs a uniform draw of its own."
    if (typical := np.median(_share_below(data, data["many"]))) > 0.8:
        return "This looks like the highest value, and not the lowest."
    if typical > 0.1:
        return "The point is far from the best of those tried. Is the record kept up?"
    return "Try exactly n points, each uniform on the whole box."


_RANDOM_SEARCH = Exercise(
    "random-search",
    "random_search(h, lower, upper, n, rng)",
    _search_probe,
    (
        varies("few"),
        Criterion(
            "The point lies in the box",
            _in_box,
            "Each coordinate has its own lower and upper end.",
            gate=True,
        ),
        *(
            Criterion(
                f"It is the best of n = {n} uniform points",
                partial(_is_best, key),
                _search_cause,
            )
            for key, (n, _) in _SEARCHES.items()
        ),
    ),
    _search_setup,
    shortcuts=("anneal",),
    chart=lambda data: charts.histogram(
        _share_below(data, data["many"]),
        partial(_best_of, _SEARCHES["many"][0]),
        "share of the box that is lower than the point",
    ),
)


_LEVELS = np.array([2, 3, 4, 4, 0, 1])
"""The ranks of the states on a ring, from the start. Two are lower than the start, so
the record can fall twice, and a climb takes several steps, so the chain can be far
above it. The two that tie can never hold it."""
_STATES = len(_LEVELS)
_RUNS = {"short": 1000, "long": 1200, "cold": 200, "small": 200}
_SMALL = 1e-20


def _cooling_setup(rng: Rng) -> Arrays:
    unit, x0 = rng.uniform(3, 6), rng.integers(_STATES)
    # The last rise is slight, so it matters which state it is measured from.
    rungs = np.array([0, 0.6, 1.2, 2.1, 2.3]) + rng.uniform(0, 0.05, 5)
    return {
        "heights": unit * np.roll(rungs[_LEVELS], x0) + rng.uniform(5e4, 1e5),
        "x0": x0,
        "short_temperatures": unit * np.array([4, 0.5]),
        "long_temperatures": unit * np.geomspace(4, 0.7, 7),
        "cold_temperatures": unit * np.array([4, 1e-6, 1e-7]),
        "small_temperatures": unit * np.array([4, 0.2, 0.1]) * _SMALL,
    }


def _heights(data: Data, key: str) -> Array:
    """Return h at each state. In the small runs it is as tiny as the temperatures."""
    return data["heights"] * (_SMALL if key == "small" else 1)


def _cooling_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    x0 = int(inputs["x0"])

    def propose(x: Any, rng: Rng) -> Any:
        return (x + (1 if rng.random() < 0.5 else -1)) % _STATES

    def run(heights: Array, temperatures: Array) -> Array:
        def h(x: Any) -> Any:
            return heights[np.asarray(x, int)]

        expected = "two states, (last, best)"
        try:
            result = solution(h, propose, x0, temperatures.copy(), rng)
        except ArithmeticError:
            raise Malformed(expected, "an overflow, or 0 / 0", _LOG_SPACE) from None
        pair = numbers(result, (2,), expected)
        if not set(pair.tolist()) <= set(range(_STATES)):
            raise Malformed(expected, str(pair.tolist()), "Return states, not values.")
        return pair

    return {
        key: [
            run(_heights(inputs, key), inputs[f"{key}_temperatures"])
            for _ in range(runs)
        ]
        for key, runs in _RUNS.items()
    }


def _law(
    data: Data, key: str, distort: Callable[[Array], Array] = np.positive
) -> Array:
    """Return the exact chance of each pair ``(last, best)``."""
    h, law = _heights(data, key), np.zeros((_STATES, _STATES))
    law[int(data["x0"]), int(data["x0"])] = 1
    for temperature in distort(data[f"{key}_temperatures"]):
        before, law = law, np.zeros_like(law)
        for x, best in np.argwhere(before):
            for y in (x + np.array([-1, 1])) % _STATES:
                chance = np.exp(min((h[x] - h[y]) / temperature, 0))
                law[y, y if h[y] < h[best] else best] += before[x, best] * chance / 2
                law[x, best] += before[x, best] * (1 - chance) / 2
    return law


def _counts(data: Data, key: str, column: int) -> Array:
    return np.array([np.sum(data[key][:, column] == x) for x in range(_STATES)])


def _fits(
    column: int,
    data: Data,
    alpha: float,
    distort: Callable[[Array], Array] = np.positive,
    keys: Iterable[str] = _RUNS,
) -> None:
    for key in keys:
        chances = _law(data, key, distort).sum(axis=1 - column)
        try:
            testing.assert_frequencies(
                _counts(data, key, column), chances, alpha=alpha / len(_RUNS)
            )
        except Mismatch as mismatch:
            steps = len(data[f"{key}_temperatures"])
            expected = mismatch.expected.replace("outcome", "state")
            seen = mismatch.seen.removeprefix("it ")
            raise Mismatch(f"{expected} runs of {steps} steps", seen) from None


def _explains(data: Data, distort: Callable[[Array], Array]) -> bool:
    """Say whether, in ordinary units, the last states fit these temperatures."""
    try:
        _fits(0, data, 1e-6, distort, ("short", "long", "cold"))
    except Mismatch:
        return False
    return True


def _cooling_cause(data: Data) -> str:
    if _explains({**data, **{k: data[k][:, ::-1] for k in _RUNS}}, np.positive):
        return "Return the last state first, and then the best."
    suspects: dict[str, Callable[[Array], Array]] = {
        "Every step is accepted. " + _LOG_SPACE: lambda t: np.full_like(t, 1e9),
        "The temperature never falls.": lambda t: np.full_like(t, t[0]),
        "The change in h is divided by the temperature.": np.reciprocal,
        "Take one step at each temperature, the last included.": lambda t: t[:-1],
        "Take one step at each temperature, the first included.": lambda t: t[1:],
        "This looks right except in tiny units. Use each temperature as it is, with "
        "no floor and nothing added.": np.positive,
    }
    for cause, distort in suspects.items():
        if _explains(data, distort):
            return cause
    if (data["long"] == data["long"][0]).all() and data["long"][0, 0] != data["x0"]:
        return "Every run is the same. Draw from the rng that is given."
    last = data["heights"][data["short"][:, 0].astype(int)]
    if (last <= data["heights"][int(data["x0"])]).all():
        return (
            "No step uphill is ever accepted, or last is not the final state. Compare "
            "log U with the log ratio. " + _LOG_SPACE
        )
    return (
        "Propose from the current state, and compare with it. Check the sign of the "
        "change in h, and that both of its terms are divided by this step's "
        "temperature. A stored value changes when the state does. " + _LOG_SPACE
    )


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


_LOG_SPACE = "Stay in log space, since exp(-h / T) can overflow or underflow."

_COOLING = Exercise(
    "cooling",
    "cool(h, propose, x0, temperatures, rng)",
    _cooling_probe,
    (
        Criterion(
            "The last state has the right distribution",
            partial(_fits, 0),
            _cooling_cause,
            weight=2,
        ),
        Criterion(
            "The best state is the lowest that was visited",
            _record,
            "If the rest is right, compare each new state with the record, and not "
            "with the state before it. The start counts too, and the record's value "
            "changes when its state does.",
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


_UNITS = np.array([1, 1, 1, 1, 1e-15, 1e-7, 1e7, 1e15])


def _temperature_setup(rng: Rng) -> Arrays:
    changes = rng.lognormal(0, 1.2, (len(_UNITS), 40)) * np.repeat(
        [1, -2, 0], [20, 15, 5]
    )
    return {
        "changes": rng.permuted(changes, axis=1) * _UNITS[:, None],
        "rate": np.tile([0.02, 0.3, 0.7, 0.95], 2) + rng.uniform(0, 0.02, len(_UNITS)),
        "rise": rng.uniform(1, 3, len(_UNITS)) * _UNITS,
    }


def _temperature_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    cases = zip(inputs["changes"], inputs["rate"].tolist(), strict=True)
    found = [numbers(solution(c.copy(), r), (), "one number") for c, r in cases]
    # A bracket with no width holds the root only if rounding is kind, so try several.
    try:
        rises = zip(inputs["rise"], inputs["rate"].tolist(), strict=True)
        results = [solution(c * np.array([-2, 1, 0]), r) for c, r in rises]
        lone = [numbers(result, (), "one number") for result in results]
    except (Malformed, ArithmeticError, ValueError, UnboundLocalError):
        lone = []
    return {"plain": found[:4], "scaled": found[4:], "lone": lone}


def _temperatures(data: Data) -> Array:
    def solve(rises: Array, rate: float) -> float:
        def excess(log_t: float) -> float:
            return float(np.exp(-rises / np.exp(log_t)).mean() - rate)

        return float(np.exp(optimize.brentq(excess, -80, 80)))

    cases = zip(data["changes"], data["rate"], strict=True)
    return np.array([solve(changes[changes > 0], rate) for changes, rate in cases])


def _temperature_cause(data: Data) -> str:
    seen, changes = data["plain"], data["changes"][:4]
    mean = changes.mean(axis=1, where=changes > 0)
    if np.allclose(seen, -mean / np.log(data["rate"][:4])):
        return "This is right for the mean rise. Average the chances instead."
    if np.allclose(seen * _temperatures(data)[:4], 1, rtol=0.01):
        return "This is the reciprocal of the temperature."
    return "Only changes above zero count. Is your search wide enough, and converged?"


def _lone_rise(data: Data, alpha: float) -> None:
    if not len(data["lone"]):
        raise Mismatch("a temperature", "an infinity, a NaN or an exception")
    for seen, rise, rate in zip(data["lone"], data["rise"], data["rate"], strict=True):
        if not abs(seen / (truth := rise / -np.log(rate)) - 1) <= 0.0011:
            raise Mismatch(
                f"{truth:.6g} for a rise of {rise:.6g} and a rate of {rate:.3f}",
                f"{seen:.6g}",
            )


_STARTING_TEMPERATURE = Exercise(
    "starting-temperature",
    "starting_temperature(changes, rate)",
    _temperature_probe,
    (
        matches(
            "plain",
            lambda data: _temperatures(data)[:4],
            rtol=0.0011,
            claim="Steps uphill are accepted at the rate asked for",
            cause=_temperature_cause,
            given=lambda data, i: f"for a rate of {data['rate'][i]:.3f}",
        ),
        matches(
            "scaled",
            lambda data: _temperatures(data)[4:],
            rtol=0.0011,
            claim="It is right whatever the units of h",
            cause="If the rest is right, a bracket or a tolerance assumes the units. "
            "A root finder's default tolerance is absolute.",
            given=lambda data, i: f"for changes of about {_UNITS[4 + i]:g}",
        ),
        Criterion(
            "It is right when only one change is above zero",
            _lone_rise,
            "If the rest is right, the smallest rise is now the largest too, and a "
            "bracket between their answers has no width. Widen it.",
            weight=0.5,
        ),
    ),
    _temperature_setup,
)


_CITIES, _LOOKUPS = 30, 8
_ENDS = [
    *((0, j) for j in (7, 1, _CITIES - 2, _CITIES - 1)),
    *((i, _CITIES) for i in (9, _CITIES - 1, 2, 1, 0)),
]


def _reversal_setup(rng: Rng) -> Arrays:
    i = rng.integers(1, 10, 6)
    inner = np.column_stack([i, i + np.array([1, 2, 3, 8, 15, 19])])
    return {
        "cities": rng.random((_CITIES, 2)),
        "tour": rng.permutation(_CITIES),
        "cuts": [*inner, (1, _CITIES - 1), *_ENDS],
    }


def _distance(data: Data, a: Any, b: Any) -> Any:
    return np.linalg.norm(data["cities"][a] - data["cities"][b], axis=-1)


def _reversal_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    lookups, changes, kept = list[int](), [], []

    def distance(a: Any, b: Any) -> Any:
        lookups[-1] += np.broadcast(a, b).size
        return _distance(inputs, a, b)

    for i, j in inputs["cuts"].tolist():
        lookups.append(0)
        tour = inputs["tour"].copy()
        changes.append(numbers(solution(distance, tour, i, j), (), "one number"))
        kept.append(np.array_equal(tour, inputs["tour"]))
    inner, ends = np.split(changes, [-len(_ENDS)])
    return {"inner": inner, "ends": ends, "lookups": lookups, "kept": kept}


def _changes(data: Data) -> list[Array]:
    tours = np.tile(data["tour"], (len(data["cuts"]) + 1, 1))
    for tour, (i, j) in zip(tours, data["cuts"], strict=False):
        tour[i:j] = tour[i:j][::-1]
    lengths = _distance(data, tours, np.roll(tours, 1, axis=1)).sum(axis=1)
    return np.split(lengths[:-1] - lengths[-1], [-len(_ENDS)])


def _reversal_cause(data: Data) -> str:
    if np.allclose(data["inner"], -_changes(data)[0]):
        return "The sign is reversed. A longer tour is a positive change."
    if np.allclose(data["inner"], _changes({**data, "tour": np.arange(_CITIES)})[0]):
        return "distance takes cities, which are the entries of tour, not positions."
    if np.allclose(data["inner"][:-1], _changes(data)[0][:-1]):
        return "A stretch that leaves out two cities still changes two legs."
    return "The stretch ends at position j - 1. Which legs are cut, and which are new?"


def _cheap(data: Data, alpha: float) -> None:
    if not data["kept"].all():
        raise Mismatch("the caller's tour as it was", "that it had changed")
    if (most := data["lookups"].max()) > _LOOKUPS:
        raise Mismatch(f"at most {_LOOKUPS} distances", f"{most:,}")


_REVERSAL_CHANGE = Exercise(
    "reversal-change",
    "reversal_change(distance, tour, i, j)",
    _reversal_probe,
    (
        Criterion(
            "It needs only a few distances, and leaves the tour alone",
            _cheap,
            "Do not make the move. Most legs are the same afterward, in one direction "
            "or the other.",
            gate=True,
        ),
        matches(
            "inner",
            lambda data: _changes(data)[0],
            atol=1e-9,
            claim="It is right for a stretch in the middle",
            cause=_reversal_cause,
            given=lambda data, k: "for i = {} and j = {}".format(*data["cuts"][k]),
        ),
        matches(
            "ends",
            lambda data: _changes(data)[1],
            atol=1e-9,
            claim="It is right for a stretch that reaches an end",
            cause="If the rest is right, remember that the tour is a loop. What does "
            "reversing all of it do?",
            given=lambda data, k: (
                "for i = {} and j = {}".format(*_ENDS[k]) + f" with {_CITIES} cities"
            ),
        ),
    ),
    _reversal_setup,
)

EXERCISES = (_RANDOM_SEARCH, _COOLING, _STARTING_TEMPERATURE, _REVERSAL_CHANGE)
