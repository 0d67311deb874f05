"""The exercise ``random-search``."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...._core.arguments import Array
from ...._core.streams import Rng
from ....testing import Mismatch
from ... import charts
from ...criteria import varies
from ...criteria.diagnosis import passes, unless_mended
from ...mistakes import assert_follows
from ...model import Arrays, Criterion, Data, Exercise, Slip, Solution
from ...probing import Malformed, numbers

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
        cause="Return the best of the n random points. If you keep the lowest value so "
        "far, start it at infinity or at the first point, and not at 0.",
    )


RANDOM_SEARCH = Exercise(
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
