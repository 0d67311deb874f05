"""The exercise ``systematic-resample``."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ...._core.arguments import Array
from ...._core.streams import Rng
from ....testing import Mismatch
from ... import charts
from ...breakdowns import BREAKDOWN, BROKE_DOWN, case_by_case
from ...criteria.diagnosis import passes
from ...model import Arrays, Criterion, Data, Exercise, Slip, Solution
from ...probing import Malformed

_CALLS = 1500
_UNITS = np.resize([1, 1, 1e-30], _CALLS)
"""What the weights are multiplied by in each call. A filter's are often this small."""


def _resample_setup(rng: Rng) -> Arrays:
    # Stretches that straddle whole numbers, so that a stratified draw often strays.
    shares = np.array([0, 0.45, 2.1, 0, 0.9, 1.2, 0.25, 3.45, 0.65, 0])
    shares[shares > 0] += rng.uniform(-0.03, 0.03, 7)
    shares[2] += 1
    return {"weights": shares * rng.uniform(2, 5)}


def _resample_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    weights = inputs["weights"]
    n, expected = len(weights), f"{len(weights)} indices, one for each weight"

    def picks(units: Array) -> Array:
        calls = (partial(solution, weights * unit, rng) for unit in units)
        return case_by_case(calls, (n,), expected)

    outputs: dict[str, Any] = {"normalized": np.empty((0, n))}
    normalizing = np.full(_CALLS, 1 / weights.sum())
    try:
        outputs["picks"] = picks(_UNITS)
    except (ArithmeticError, IndexError, ValueError):
        outputs["picks"] = np.full((_CALLS, n), BROKE_DOWN)
        outputs["normalized"] = picks(normalizing)
    else:
        if not passes(_rounded_test, {**inputs, **outputs}):
            with suppress(Malformed, ArithmeticError, IndexError, ValueError):
                outputs["normalized"] = picks(normalizing)
    scale = 1 / weights.sum() if len(outputs["normalized"]) else 1
    outputs["integers"] = True
    with suppress(IndexError):  # the other criteria report it
        outputs["integers"] = (
            np.asarray(solution(weights * scale, rng)).dtype.kind != "f"
        )
    return outputs


def _children(data: Data) -> Array:
    """Return the number of copies of each index, with a row for each call."""
    picks, n = data["picks"], len(data["weights"])
    is_index = (picks >= 0) & (picks < n) & (picks == np.floor(picks))
    cells = (picks + n * np.arange(len(picks))[:, None])[is_index].astype(int)
    return np.bincount(cells, minlength=picks.size).reshape(picks.shape)


def _require_indices(data: Data) -> None:
    picks, n = data["picks"], len(data["weights"])
    if (stray := picks[(picks < 0) | (picks >= n) | (picks != np.floor(picks))]).size:
        seen = BREAKDOWN if stray[0] == BROKE_DOWN else f"{stray[0]:.6g}"
        raise Mismatch(f"indices from 0 to {n - 1}", seen)


def _owed(data: Data) -> Array:
    return data["weights"] / data["weights"].mean()


def _rounded_test(data: Data, alpha: float) -> None:
    _require_indices(data)
    owed, children = _owed(data), _children(data)
    if (stray := np.abs(children - owed) >= 1).any():
        call, i = np.argwhere(stray)[0]
        raise Mismatch(
            f"{owed[i]:.2f} copies of index {i}, rounded up or down",
            str(children[call, i]),
        )


def _fair_test(data: Data, alpha: float) -> None:
    _require_indices(data)
    owed, children = _owed(data), _children(data)
    seen = children.mean(axis=0)
    # Hoeffding's bound, for counts that take two neighboring values. Freer counts
    # have failed the other criterion, and get the room that their spread needs.
    width = np.maximum(2 * children.std(axis=0), 1)
    room = width * math.sqrt(math.log(2 * len(owed) / alpha) / (2 * _CALLS))
    if (np.abs(seen - owed) > room).any():
        i = np.argmax(np.abs(seen - owed) / room)
        raise Mismatch(
            f"{owed[i]:.2f} copies of index {i} on average", f"{seen[i]:.2f}"
        )


def _mended_picks(data: Data) -> Iterator[tuple[str, Array]]:
    """Yield each known slip, and what the picks would have been without it."""
    picks, weights = data["picks"], data["weights"]
    n = len(weights)
    for shift in (-1, 1):
        yield "Every index is off by one.", picks + shift
    if (picks >= 0).all() and (picks.sum(axis=1) == n).all() and not (picks % 1).any():
        yield (
            "These are counts of copies. Repeat each index as many times as its count "
            "says.",
            np.array([np.repeat(range(n), row) for row in picks.astype(int)]),
        )
    equal = np.isclose((picks / _UNITS[:, None])[:, :, None], weights)
    if equal.any(axis=2).all():
        yield "These are weights. Return positions in weights.", equal.argmax(axis=2)
    if len(data["normalized"]):
        if passes(_rounded_test, {**data, "picks": picks[_UNITS == 1]}):
            cause = (
                "It fails only when all the weights are tiny. Add nothing to their sum."
            )
        else:
            cause = (
                "It is right only if the weights sum to 1. Divide them by their sum."
            )
        yield cause, data["normalized"]


def _has_an_offset_up_to_one(data: Data) -> bool:
    """Say whether the points are U + k / n, where they should be (U + k) / n."""
    n, edges = len(data["weights"]), np.cumsum(_owed(data))
    offsets = np.linspace(0, n, 1000, endpoint=False)
    predicted = np.searchsorted(edges, offsets[:, None] + np.arange(n))
    # Points past the last edge may be given any index, so the last two are left out.
    means = (
        _children({**data, "picks": picks}).mean(axis=0)[:-2]
        for picks in (data["picks"], predicted)
    )
    return bool(np.abs(np.subtract(*means)).max() < 0.2)


def _resample_slip(data: Data) -> Slip | None:
    for cause, picks in _mended_picks(data):
        if all(
            passes(t, {**data, "picks": picks}) for t in (_fair_test, _rounded_test)
        ):
            return Slip(cause)
    if _has_an_offset_up_to_one(data):
        return Slip("The offset must stay within one gap between two points.")
    return None


def _is_nearly_fair(data: Data) -> bool:
    """Say whether the picks are within a total variation distance of 0.15."""
    # Indices that ignore the sizes of the weights are at a distance of over 0.3.
    owed = _owed(data)
    return any(
        np.minimum(_children({**data, "picks": picks}).mean(axis=0), owed).sum()
        >= 0.85 * owed.sum()
        for picks in (data["picks"], data["normalized"])
        if len(picks)
    )


def _fair_cause(data: Data) -> str:
    if slip := _resample_slip(data):
        return slip
    if (data["picks"] == data["picks"][0]).all():
        return "Every call gives the same indices. The offset is not drawn from rng."
    return (
        "The offset must be uniform over the whole gap between two points, and each "
        "point must go to the weight on whose stretch it falls."
    )


def _rounded_cause(data: Data) -> str:
    if slip := _resample_slip(data):
        return slip
    if _is_nearly_fair(data):
        return "The picks are too free. One uniform must place all the points."
    return "Check the scale of the weights, and whether an index is off by one."


def _integer_test(data: Data, alpha: float) -> None:
    if not data["integers"]:
        raise Mismatch("integers", "floats, which cannot index an array")


SYSTEMATIC_RESAMPLE = Exercise(
    "systematic-resample",
    "systematic_resample(weights, rng)",
    _resample_probe,
    (
        Criterion(
            "Each index gets its share on average",
            _fair_test,
            _fair_cause,
            near=_is_nearly_fair,
        ),
        # This carries over half of the weight, as it sets systematic resampling apart.
        Criterion(
            "Each index gets its share to within one copy",
            _rounded_test,
            _rounded_cause,
            weight=1.5,
        ),
        Criterion(
            "The indices are integers",
            _integer_test,
            "np.zeros and np.empty make floats unless you give them a dtype.",
            weight=0.25,
            side=True,
        ),
    ),
    _resample_setup,
    shortcuts=("pomp.resample", "ImportanceSample.resample"),
    chart=lambda data: charts.cases(
        _children(data).mean(axis=0), _owed(data), "weight", "mean number of copies"
    ),
)
