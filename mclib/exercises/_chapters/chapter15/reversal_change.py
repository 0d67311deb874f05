"""The exercise ``reversal-change``."""

from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from ...._core.arguments import Array
from ...._core.streams import Rng
from ....testing import Mismatch
from ...breakdowns import BROKE_DOWN, case_by_case, naming_breakdowns
from ...criteria import matches
from ...model import Arrays, Cause, Criterion, Data, Exercise, Slip, Solution
from ...resemblance import resembles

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


REVERSAL_CHANGE = Exercise(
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
