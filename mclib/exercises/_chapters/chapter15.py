"""Chapter 15: optimization."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy import optimize

from ... import testing
from ..._core.arguments import Array
from ..._core.streams import Rng
from ...testing import Mismatch
from .. import charts
from ..breakdowns import BREAKDOWN, BROKE_DOWN, case_by_case, naming_breakdowns
from ..criteria import matches, varies
from ..criteria.diagnosis import passes, unless_mended
from ..mistakes import assert_follows
from ..model import Arrays, Cause, Criterion, Data, Exercise, Slip, Solution
from ..probing import Malformed, numbers
from ..resemblance import resembles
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


_WATCHED_SEARCHES = 20


def _point(result: Any) -> Array:
    cause = "Return the point alone, and not its value or its index."
    return numbers(result, (_D,), f"a point, an array of {_D} numbers", cause)


@dataclass(frozen=True)
class _Search:
    """What one call returned, and the points at which it evaluated h, in order."""

    result: Any
    points: Array
    values: Array

    def position(self) -> int | None:
        """Return which of the points was returned, if any was."""
        if not len(self.points):
            return None
        try:
            gaps = np.abs(self.points - _point(self.result)).max(axis=1)
        except Malformed:
            return None
        return int(gaps.argmin()) if gaps.min() < 1e-5 else None

    def position_of_value(self) -> int | None:
        """Return which of the values of h was returned in place of a point, if any."""
        if not isinstance(self.result, float):
            return None
        equal = np.flatnonzero(np.abs(self.values - self.result) < 1e-12)
        return int(equal[0]) if equal.size else None

    def rank(self) -> float:
        """Return the share of the other points that are lower than the one returned."""
        if (at := self.position()) is None or len(self.points) < 2:
            return 0.5
        return float(np.sum(self.values < self.values[at]) / (len(self.points) - 1))

    def returns_last_below_first(self) -> bool:
        """Say whether the result is that of a record whose value is never lowered."""
        at = self.position()
        return (
            at is not None and at == np.flatnonzero(self.values <= self.values[0])[-1]
        )


def _watch_a_search(
    solution: Solution, inputs: Data, n: int, rng: Rng, lowest: float = 5
) -> _Search:
    """Run one search on an h whose minimum is ``lowest``."""
    batches = [np.empty((0, _D))]

    def h(x: Any) -> Any:
        value = lowest + _share_below(inputs, x)
        if np.shape(x)[-1:] == (_D,):
            batches.append(np.array(x, float).reshape(-1, _D))
        return value

    result = solution(h, inputs["lower"].copy(), inputs["upper"].copy(), n, rng)
    tried = np.concatenate(batches)
    first_calls = np.sort(np.unique(tried[:, 0] + tried[:, 1], return_index=True)[1])
    points = tried[first_calls]
    return _Search(result, points, lowest + _share_below(inputs, points))


def _search_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    watch, many = partial(_watch_a_search, solution, inputs), _SEARCHES["many"][0]
    first = watch(many, rng)
    returns_values = first.position_of_value() is not None
    # A record that starts at 0 is beaten only where h is negative.
    needs_negative = (
        not returns_values
        and first.position() is None
        and watch(many, rng, -5).rank() == 0
    )
    lowest = -5 if needs_negative else 5

    def watched(n: int) -> _Search:
        run = watch(n, rng, lowest)
        at = run.position_of_value()
        return replace(run, result=_point(run.result) if at is None else run.points[at])

    def h(x: Any) -> Any:
        return lowest + _share_below(inputs, x)

    def search(n: int) -> Any:
        if returns_values:
            return watched(n).result
        return _point(
            solution(h, inputs["lower"].copy(), inputs["upper"].copy(), n, rng)
        )

    # The watched searches are the first of the many, so they cost no further calls.
    runs = [watched(many) for _ in range(_WATCHED_SEARCHES)]
    others = [search(many) for _ in range(_SEARCHES["many"][1] - len(runs))]
    return {
        "few": [search(_SEARCHES["few"][0]) for _ in range(_SEARCHES["few"][1])],
        "many": [run.result for run in runs] + others,
        "tried": np.median([len(run.points) for run in runs]),
        "ranks": [run.rank() for run in runs],
        "last_below_first": all(run.returns_last_below_first() for run in runs),
        "returns_values": returns_values,
        "needs_negative": needs_negative,
    }


def _require_in_box(data: Data) -> None:
    x = np.concatenate([data[key] for key in _SEARCHES])
    outside = ((x < data["lower"] - 1e-5) | (x > data["upper"] + 1e-5)).any(axis=1)
    if outside.any():
        raise Mismatch("points in the box", f"{outside.mean():.0%} of them outside it")


def _best_of(n: int, share: Array) -> Array:
    return 1 - (1 - np.clip(share, 0, 1)) ** n


def _is_best(key: str, data: Data, alpha: float, more: int = 0) -> None:
    """Test the lowest of n uniform points, or of ``more`` points than that."""
    _require_in_box(data)
    if data["tried"] < 2:  # points near the bottom by luck must not pass
        raise Mismatch(
            "h evaluated at each point",
            f"it at {data['tried']:.0f} of {_SEARCHES['many'][0]}",
        )
    n, values = _SEARCHES[key][0] + more, 5 + _share_below(data, data[key])
    draw = "h at the point returned"
    assert_follows(values, lambda v: _best_of(n, v - 5), draw=draw, alpha=alpha)


def _chooses_by_h(data: Data) -> bool:
    """Say whether the points returned are among the lowest or the highest tried."""
    # Ranks that ignore h average 0.5, with a standard error of 0.067.
    return bool(abs(data["ranks"].mean() - 0.5) > 0.3)


def _box_cause(data: Data, keeps_the_lowest: bool) -> str:
    lower, upper = data["lower"], data["upper"]
    suspects = {
        "The points are scaled by upper, and not by upper - lower.": (lower, upper),
        "The points are scaled to the box, but not shifted by lower.": (
            0,
            upper - lower,
        ),
    }
    for cause, (shift, scale) in suspects.items():
        u = (data["few"] - shift) / scale
        if (
            keeps_the_lowest
            and (np.abs(u - 0.5) <= 0.5).all()
            and (np.ptp(u, axis=0) > 0.8).all()
        ):
            return Slip(cause)
    return "Each coordinate has its own lower and upper end."


def _search_cause(data: Data) -> str:
    more = int(data["tried"]) - _SEARCHES["many"][0]
    keeps_the_lowest = not data["ranks"].any() and abs(more) <= 1
    slip_if_lowest = Slip if keeps_the_lowest else str
    if not passes(lambda data, alpha: _require_in_box(data), data):
        return _box_cause(data, keeps_the_lowest)
    if data["tried"] < 2:
        return "Evaluate h at every point, and return the point where it is lowest."
    if (data["ranks"] == 1).all():
        return Slip("This is the highest value, and not the lowest.")
    if data["last_below_first"] and data["ranks"].any():
        return Slip("The record's value must be lowered when its point changes.")
    if len(np.unique(data["few"], axis=0)) < 0.95 * len(data["few"]):
        return slip_if_lowest(
            "Some point comes back again and again. Only drawn points may compete."
        )
    x = (data["many"] - data["lower"]) / (data["upper"] - data["lower"])
    if np.allclose(x[:, 0], x[:, 1]):
        return slip_if_lowest("Each coordinate needs a uniform draw of its own.")
    if abs(more) == 1 and passes(partial(_is_best, "few", more=more), data):
        return slip_if_lowest("The number of points is off by one. Try exactly n.")
    if data["ranks"].any():
        return "The point is not the best of those tried. Is the record kept up?"
    return "Try exactly n points, each uniform on the whole box."


def _best_point(key: str) -> Criterion:
    claim = f"It is the best of n = {_SEARCHES[key][0]} uniform points"
    best = Criterion(claim, partial(_is_best, key), _search_cause, near=_chooses_by_h)
    best = unless_mended(
        best,
        "returns_values",
        expected="a point",
        seen="a value of h",
        cause="Return the point, and not its value.",
    )
    return unless_mended(
        best,
        "needs_negative",
        expected="one of the points tried",
        seen="none of them, when h is positive",
        cause="The record starts too low. Start it at infinity, or at the first point.",
    )


_RANDOM_SEARCH = Exercise(
    "random-search",
    "random_search(h, lower, upper, n, rng)",
    _search_probe,
    (varies("few"), *map(_best_point, _SEARCHES)),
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
    # A bracket with no width holds the root only if rounding is kind, so try several.
    lone = inputs["rise"][:, None] * [-2, 1, 0]
    calls = [
        partial(solution, changes.copy(), rate)
        for rows in (inputs["changes"], lone)
        for changes, rate in zip(rows, inputs["rate"].tolist(), strict=True)
    ]
    found = case_by_case(calls, (), "one number")
    return {"plain": found[:4], "scaled": found[4:8], "lone": found[8:]}


def _temperature(changes: Array, rate: float) -> float:
    """Return the T at which all these changes are accepted at a rate, or NaN."""

    def excess(log_t: float) -> float:
        return float(np.exp(-rises / np.exp(log_t)).mean() - rate)

    rises = np.maximum(changes, 0)
    if np.mean(rises == 0) >= rate:
        return math.nan
    return float(np.exp(optimize.brentq(excess, -80, 80)))


def _temperatures(data: Data, cases: slice = slice(None)) -> Array:
    rows = zip(data["changes"][cases], data["rate"][cases], strict=True)
    return np.array([_temperature(c[c > 0], rate) for c, rate in rows])


_PLAIN, _SCALED = slice(4), slice(4, None)
_MEAN_RISE = "This is right for the mean rise. Average the chances instead."
_ONLY_RISES = Slip("Only changes above zero count.")
_TEMPERATURE_MISTAKES: tuple[tuple[str, Callable[[Array, float], float]], ...] = (
    (_MEAN_RISE, lambda c, rate: -c[c > 0].mean() / math.log(rate)),
    (
        Slip("This is the reciprocal of the temperature."),
        lambda c, rate: 1 / _temperature(c[c > 0], rate),
    ),
    (
        Slip("This makes rate the share that is rejected, and not accepted."),
        lambda c, rate: _temperature(c[c > 0], 1 - rate),
    ),
    (_ONLY_RISES, _temperature),
    (_ONLY_RISES, lambda c, rate: _temperature(c[c >= 0], rate)),
    (_ONLY_RISES, lambda c, rate: _temperature(np.abs(c), rate)),
    (_ONLY_RISES, lambda c, rate: _temperature(np.abs(c[c != 0]), rate)),
    (_ONLY_RISES, lambda c, rate: _temperature(-c[c < 0], rate)),
)


def _is_within(seen: Array, expected: Array, error: float) -> bool:
    """Compare in relative terms, in the cases where ``expected`` is not NaN."""
    return bool(np.all(np.abs(seen / expected - 1) <= error, where=~np.isnan(expected)))


def _temperature_mistake(data: Data) -> str | None:
    """Name the mistake that predicts the results in ordinary units, if one does."""
    rows = list(zip(data["changes"][_PLAIN], data["rate"][_PLAIN], strict=True))
    for cause, predict in _TEMPERATURE_MISTAKES:
        if _is_within(data["plain"], np.array([predict(*r) for r in rows]), 0.0011):
            return cause
    truth = _temperatures(data, _PLAIN)
    if _is_within(data["plain"], truth, 0.0011):
        return None
    factor = data["plain"][0] / truth[0]
    if 0 < abs(factor) < math.inf and _is_within(data["plain"], factor * truth, 0.0011):
        return Slip(f"Every result is {factor:.3g} times the right one.")
    if _is_within(data["plain"], truth, 0.05):
        return Slip("The search stops before it has converged to within 0.1%.")
    if np.sum(np.abs(data["plain"] / truth - 1) <= 0.0011) >= 2:
        return Slip("It is right for some rates only. Is your search wide enough?")
    return None


def _temperature_cause(data: Data) -> str:
    return _temperature_mistake(data) or (
        "Only changes above zero count. Is your search wide enough, and converged?"
    )


def _if_the_rest_is_right(advice: str, data: Data) -> str:
    if _is_within(data["plain"], _temperatures(data, _PLAIN), 0.0011):
        return Slip(advice)
    return _temperature_cause(data)


def _follows_the_temperature(data: Data) -> bool:
    # The rates alone spread the true temperatures over a factor of about 300, and the
    # units over far more, so a result must follow both to stay within a factor of 3.
    ratios = np.append(data["plain"], data["scaled"]) / _temperatures(data)
    errors = np.abs(np.log(ratios))
    return bool(
        (errors < math.log(3)).all()
        or (errors[_PLAIN] < math.log(1.3)).all()
        or _temperature_mistake(data)
    )


def _lone_rise(data: Data, alpha: float) -> None:
    for seen, rise, rate in zip(data["lone"], data["rise"], data["rate"], strict=True):
        if not abs(seen / (truth := rise / -np.log(rate)) - 1) <= 0.0011:
            raise Mismatch(
                f"{truth:.6g} for a rise of {rise:.6g} and a rate of {rate:.3f}",
                BREAKDOWN if seen == BROKE_DOWN else f"{seen:.6g}",
            )


def _right_temperatures(
    key: str, cases: slice, claim: str, cause: Cause, given: Callable[[Data, int], str]
) -> Criterion:
    truth = partial(_temperatures, cases=cases)
    exact = matches(key, truth, rtol=0.0011, claim=claim, cause=cause, given=given)
    # The default search for a constant factor would see only the largest units.
    exact = replace(exact, cause=cause, near=_follows_the_temperature)
    return naming_breakdowns(exact, key, given)


_UNITS_ADVICE = (
    "A bracket or a tolerance assumes the units. A root finder's default tolerance is "
    "absolute."
)

_STARTING_TEMPERATURE = Exercise(
    "starting-temperature",
    "starting_temperature(changes, rate)",
    _temperature_probe,
    (
        _right_temperatures(
            "plain",
            _PLAIN,
            "Steps uphill are accepted at the rate asked for",
            _temperature_cause,
            lambda data, i: f"for a rate of {data['rate'][i]:.3f}",
        ),
        _right_temperatures(
            "scaled",
            _SCALED,
            "It is right whatever the units of h",
            partial(_if_the_rest_is_right, _UNITS_ADVICE),
            lambda data, i: f"for changes of about {_UNITS[4 + i]:g}",
        ),
        Criterion(
            "It is right when only one change is above zero",
            _lone_rise,
            partial(
                _if_the_rest_is_right,
                "The smallest rise is the largest too, so a bracket between their "
                "answers has no width. Widen it, and let it follow the units.",
            ),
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
    lookups, kept = list[int](), list[bool]()

    def distance(a: Any, b: Any) -> Any:
        lookups[-1] += np.broadcast(a, b).size
        return _distance(inputs, a, b)

    def change(i: int, j: int) -> Any:
        lookups.append(0)
        result = solution(distance, tour := inputs["tour"].copy(), i, j)
        kept.append(np.array_equal(tour, inputs["tour"]))
        return result

    calls = [partial(change, i, j) for i, j in inputs["cuts"].tolist()]
    changes = case_by_case(calls, (), "one number")
    inner, ends = np.split(changes, [-len(_ENDS)])
    return {"inner": inner, "ends": ends, "lookups": lookups, "kept": kept}


def _changes(data: Data) -> list[Array]:
    tours = np.tile(data["tour"], (len(data["cuts"]) + 1, 1))
    for tour, (i, j) in zip(tours, data["cuts"], strict=False):
        tour[i:j] = tour[i:j][::-1]
    lengths = _distance(data, tours, np.roll(tours, 1, axis=1)).sum(axis=1)
    return np.split(lengths[:-1] - lengths[-1], [-len(_ENDS)])


def _legs(data: Data) -> Array:
    """Return the two new legs and the two old ones, for each stretch in the middle."""
    i, j = data["cuts"][: -len(_ENDS)].T
    before, first, last, after = data["tour"][[i - 1, i, j - 1, j]]
    return _distance(data, [before, first, before, last], [last, after, first, after])


def _reversal_mistake(data: Data) -> str | None:
    """Name the mistake that predicts the results in the middle, if one does."""
    right = _changes(data)[0]
    suspects: list[tuple[str, Array]] = [
        (Slip("The sign is reversed. A longer tour is a positive change."), -right),
        (
            Slip(
                "distance takes cities, which are the entries of tour, not positions."
            ),
            _changes({**data, "tour": np.arange(_CITIES)})[0],
        ),
    ]
    bounds = Slip(
        "An index is off by one. The stretch runs from position i to position j - 1."
    )
    for shift in product((-1, 0, 1), repeat=2):
        if any(shift):
            cuts = np.clip(data["cuts"] + shift, 0, _CITIES)
            suspects.append((bounds, _changes({**data, "cuts": cuts})[0]))
    four_legs = (
        "Two legs are new, and two are cut. Add the new ones, and subtract the others."
    )
    for signs in product((-1, 0, 1), repeat=4):
        if np.count_nonzero(signs) >= 2 and signs != (1, 1, -1, -1):
            one_is_wrong = np.count_nonzero(np.subtract(signs, [1, 1, -1, -1])) == 1
            suspects.append(
                (Slip(four_legs) if one_is_wrong else four_legs, signs @ _legs(data))
            )
    # The first and the last stretch are special cases: one city, and all but two.
    for cause, predicted in suspects:
        if np.allclose(data["inner"][1:-1], predicted[1:-1]):
            return cause
    if np.allclose(data["inner"], right):
        return None
    if np.allclose(data["inner"][:-1], right[:-1]):
        return Slip("A stretch that leaves out two cities still changes two legs.")
    if np.allclose(data["inner"][3:], right[3:]):
        return Slip("A short stretch needs no special case. It changes the same legs.")
    return None


def _inner_cause(data: Data) -> str:
    return _reversal_mistake(data) or (
        "The stretch ends at position j - 1. Which legs are cut, and which are new?"
    )


def _ends_cause(data: Data) -> str:
    return _reversal_mistake(data) or (
        "If the rest is right, remember that the tour is a loop, so position "
        "len(tour) is position 0. What does reversing all of it do?"
    )


def _follows_the_change(data: Data) -> bool:
    seen = np.append(data["inner"], data["ends"])
    finite = seen != BROKE_DOWN
    truth = np.concatenate(_changes(data))
    is_close = finite.sum() >= 10 and resembles(seen[finite], truth[finite])
    return bool(is_close or _reversal_mistake(data))


def _right_changes(key: str, claim: str, cause: Cause) -> Criterion:
    def given(data: Data, k: int) -> str:
        i, j = data["cuts"][k] if key == "inner" else _ENDS[k]
        return f"for i = {i} and j = {j} with {_CITIES} cities"

    def truth(data: Data) -> Array:
        inner, ends = _changes(data)
        return inner if key == "inner" else ends

    exact = matches(key, truth, atol=1e-9, claim=claim, cause=cause, given=given)
    return naming_breakdowns(replace(exact, near=_follows_the_change), key, given)


def _cheap(data: Data, alpha: float) -> None:
    if (most := data["lookups"].max()) > _LOOKUPS:
        raise Mismatch(f"at most {_LOOKUPS} distances", f"{most:,}")


def _leaves_the_tour(data: Data, alpha: float) -> None:
    if not data["kept"].all():
        raise Mismatch("the caller's tour as it was", "that it had changed")


_REVERSAL_CHANGE = Exercise(
    "reversal-change",
    "reversal_change(distance, tour, i, j)",
    _reversal_probe,
    (
        _right_changes(
            "inner", "It is right for a stretch in the middle", _inner_cause
        ),
        _right_changes(
            "ends", "It is right for a stretch that reaches an end", _ends_cause
        ),
        Criterion(
            "It needs only a few distances",
            _cheap,
            "Most legs are the same after the move, in one direction or the other.",
            weight=0.5,
            side=True,
            essential=True,
        ),
        Criterion(
            "It leaves the tour unchanged",
            _leaves_the_tour,
            "Do not make the move. The chain may reject it.",
            weight=0.25,
            side=True,
        ),
    ),
    _reversal_setup,
)

EXERCISES = (_RANDOM_SEARCH, _COOLING, _STARTING_TEMPERATURE, _REVERSAL_CHANGE)
