"""A random Latin hypercube."""

from itertools import combinations

import numpy as np
from scipy import stats

from .... import testing
from ...._core.arguments import Array
from ...._core.streams import Rng
from ....testing import Mismatch
from ... import charts
from ...criteria import varies
from ...diagnosis import (
    as_slip,
    passes,
    recognizing,
)
from ...model import Arrays, Criterion, Data, Exercise, Solution
from ...probing import Malformed, numbers
from ...resemblance import distance
from .shared import departures, is_even

_ROWS, _COLUMNS = 2000, 3


_ROW_FOR_A_POINT = "Give each point a row, and each coordinate a column."


def _hypercube_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    def call(n: int, d: int) -> Array:
        result = solution(n - extra_rows, d, rng)
        expected = f"an array of shape (n, d) = ({n}, {d})"
        if transposed:
            return numbers(result, (d, n), expected).T
        return numbers(result, (n, d), expected, _ROW_FOR_A_POINT)

    # Two slips in the shape are undone here, so that the points can still be judged.
    first = solution(12, 2, rng)
    transposed = _has_shape(first, (2, 12))
    extra_rows = next((k for k in (-1, 1) if _has_shape(first, (12 + k, 2))), 0)
    return {
        "large": call(_ROWS, _COLUMNS),
        "wide": call(3, 7),
        "small": [call(4, 2) for _ in range(600)],
        "transposed": transposed,
        "extra_rows": extra_rows,
    }


def _has_shape(result: object, shape: tuple[int, int]) -> bool:
    try:
        numbers(result, shape, "")
    except Malformed:
        return False
    return True


def _strata(points: Array) -> Array:
    return np.floor(points * points.shape[-2])


def _offsets(points: Array) -> Array:
    """Return where each point lies within its stratum, from 0 to 1."""
    return points * points.shape[-2] - _strata(points)


def _one_each(data: Data, alpha: float) -> None:
    if data["transposed"]:
        raise Mismatch("an array of shape (n, d)", "one of shape (d, n)")
    if data["extra_rows"]:
        raise Mismatch("n points", f"n {'+' if data['extra_rows'] > 0 else '-'} 1")
    _fills_the_strata(data, alpha)


def _fills_the_strata(data: Data, alpha: float) -> None:
    for points in (data["large"], data["wide"], data["small"][0]):
        # The allowance is for single precision, at the edge of a stratum.
        n = len(points)
        place = np.sort(points, axis=0) * n - np.arange(n)[:, None]
        if (astray := np.abs(place - 0.5) > 0.501).any():
            j = int(np.argmax(astray.any(axis=0)))
            filled = np.isin(np.arange(n), _strata(points)[:, j]).sum()
            raise Mismatch(
                f"a point in each of the {n:,} strata of column {j}",
                f"points in {filled:,} of them",
            )


def _shuffles_along_rows(data: Data) -> bool:
    strata = np.sort(_strata(data["large"]), axis=1)
    return bool((strata == np.arange(_COLUMNS)).all())


def _offsets_are_not_scaled(data: Data) -> bool:
    """Recognize j / n + U, which is triangular for large n and averages 7/8 for 4."""
    is_triangular = distance(data["large"], stats.triang(0.5, 0, 2).cdf) < 0.05
    return is_triangular and abs(data["small"].mean() - 7 / 8) < 0.03


def _strata_slip(data: Data) -> str | None:
    points = data["large"]
    if _shuffles_along_rows(data):
        return "The random order runs along each row. It must run down each column."
    if _offsets_are_not_scaled(data):
        return "Divide the uniform by n too, so that it stays inside its stratum."
    if data["extra_rows"] and all(is_even(column, 2) for column in points.T):
        return "Count the strata from 0 to n - 1, and put one point in each."
    if not all(is_even(column, 0.6) for column in points.T):
        return None
    if data["transposed"]:
        return _ROW_FOR_A_POINT
    return (
        f"The values are evenly spread, but from {points.min():.6g} to "
        f"{points.max():.6g} for n = {_ROWS:,}. Stratum j runs from j / n to "
        "(j + 1) / n, with j counted from 0, so that all lie between 0 and 1."
    )


def _partly_stratified(data: Data) -> bool:
    """Say whether one column, or all the values together, are nearly stratified."""
    return any(is_even(values, 3) for values in (*data["large"].T, data["large"]))


def _uniform_in_other_strata(data: Data) -> bool:
    """Say whether the points are uniform within strata that are not those asked for."""
    column = data["large"][:, 0]
    misplaced = not passes(_fills_the_strata, data)
    return misplaced and is_even(column, 0.6) and departures(column).std() > 0.25


def _orders(keys: Array, values: Array) -> Array:
    """Count the 24 orders of rows of four values, each row arranged by its keys."""
    arranged = np.take_along_axis(values, keys.argsort(axis=1, kind="stable"), axis=1)
    counts = np.unique(arranged.argsort(axis=1), axis=0, return_counts=True)[1]
    return np.pad(counts, (0, 24 - len(counts)))


def _uniform_within(data: Data, alpha: float) -> None:
    offsets = _offsets(data["large"])
    pairs = list(combinations(offsets.T, 2))
    try:
        # Rounding can put an offset at exactly 0, which no uniform would reach.
        inside = offsets.ravel().clip(2e-4, 1 - 2e-4)
        testing.assert_distribution(inside, stats.uniform, alpha=alpha / 3)
        for first, second in pairs:
            testing.assert_independent(first, second, alpha=alpha / 3 / len(pairs))
    except Mismatch as mismatch:
        raise Mismatch(
            "an independent, uniform position within the stratum for each coordinate",
            "positions that are fixed, uneven or shared",
        ) from mismatch
    # Uniforms that also decide the shuffle look right when pooled. But taken stratum
    # by stratum, the four in a column no longer come in every order equally often.
    columns = (f(data["small"]).swapaxes(1, 2) for f in (_strata, _offsets))
    counts = _orders(*(column.reshape(-1, 4) for column in columns))
    try:
        testing.assert_frequencies(counts, np.full(24, 1 / 24), alpha=alpha / 3)
    except Mismatch as mismatch:
        raise Mismatch(
            "a position within the stratum that does not depend on which stratum it is",
            "that some strata tend to hold their points higher than others",
        ) from mismatch


def _shuffled(data: Data, alpha: float) -> None:
    pairs = list(combinations(data["large"].T, 2))
    for first, second in pairs:
        testing.assert_independent(first, second, alpha=alpha / 2 / len(pairs))
    # With four points, the second column can meet the first in 24 orders.
    x, y = data["small"][..., 0], data["small"][..., 1]
    counts = _orders(x, y)
    try:
        testing.assert_frequencies(counts, np.full(24, 1 / 24), alpha=alpha / 2)
    except Mismatch as mismatch:
        raise Mismatch(
            "each of the 24 ways to match 4 strata with 4 about equally often",
            f"counts from {counts.min()} to {counts.max()} in {len(x)} calls",
        ) from mismatch


LATIN_HYPERCUBE = Exercise(
    "latin-hypercube",
    "latin_hypercube(n, d, rng)",
    _hypercube_probe,
    (
        varies("small"),
        recognizing(
            Criterion(
                "Each stratum of each coordinate holds one point",
                _one_each,
                "Every column must use each of the n strata exactly once, and stay "
                "between 0 and 1.",
                weight=3,
                near=_partly_stratified,
            ),
            _strata_slip,
        ),
        as_slip(
            Criterion(
                "Points are uniform within their strata",
                _uniform_within,
                "Draw a fresh uniform for every entry of the array, apart from any "
                "that you sort to shuffle. Without that, the average of h is biased, "
                "or noisier than it need be.",
                side=True,
                chart=lambda data: charts.bars(
                    _offsets(data["large"]).ravel(),
                    np.linspace(0, 1, 21),
                    stats.uniform.cdf,
                    "position within the stratum",
                ),
            ),
            when=_uniform_in_other_strata,
        ),
        as_slip(
            Criterion(
                "The columns are shuffled independently",
                _shuffled,
                "Each column needs a random order of its own. Shuffling whole rows "
                "leaves the same set of points.",
                weight=2,
                side=True,
            ),
            when=_shuffles_along_rows,
        ),
    ),
)
