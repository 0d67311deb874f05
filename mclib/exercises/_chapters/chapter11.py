"""Chapter 11: the Gibbs sampler."""

import copy
import math
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from types import FrameType
from typing import Any

import numpy as np
from scipy import stats

from ... import testing
from ..._core.arguments import Array
from ..._core.streams import Rng
from ...testing import Mismatch
from .. import charts
from ..criteria import matches, varies
from ..model import Arrays, Criterion, Data, Exercise, Slip, Solution
from ..nonfinite import numbers_or_infinity, requiring_finite
from ..probing import numbers
from ..resemblance import resembles
from ..shortcuts import CHAINS

# The judge of gibbs-normal does not know the scan. It rests on what every scan shares:
# given which coordinates were updated, and in what order, the states are jointly
# normal, and each round in which both are redrawn shrinks the past by |rho| or more.

_LONG, _SHORT = 15_000, 2000

_FEWEST_ROUNDS = 30
"""Coordinates that are each redrawn once in 100 steps make 100 ± 8 in a long run."""

_FORGOTTEN = 0.01
"""The most that states treated as independent may be correlated."""


def _normal_setup(rng: Rng) -> Arrays:
    return {
        "rho": rng.uniform(0.55, 0.7, 2) * [1, -1],
        "narrow": rng.uniform(0.94, 0.97) * rng.choice([1, -1]),
    }


def _appending_copies(solution: Solution) -> Solution:
    """Make ``list.append`` store a copy of a state, while the solution runs."""

    def copy_last(frame: FrameType, event: str, method: Any) -> None:
        if event == "c_return" and method.__qualname__ == "list.append":
            rows = method.__self__
            if isinstance(rows[-1], list | np.ndarray):
                rows[-1] = copy.copy(rows[-1])

    def mended(*args: Any) -> Any:
        profiler = sys.getprofile()
        try:
            sys.setprofile(copy_last)
            return solution(*args)
        finally:
            sys.setprofile(profiler)

    return mended


def _normal_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    def run(rho: Array, n: int) -> Array:
        return numbers(
            solution(float(rho), n, rng),
            (n, 2),
            f"an array of shape (n, 2) = ({n}, 2)",
            "Return one row for each state and n rows in all, whether or not the "
            "start is one of them.",
        )

    ridge = [run(inputs["narrow"], _SHORT) for _ in range(2)]
    # One list that is appended at every step, and then changed, makes all rows equal.
    if rows_equal := not any(_changed(x[1:]).any() for x in ridge):
        solution = _appending_copies(solution)
        ridge = [run(inputs["narrow"], _SHORT) for _ in range(2)]
    # A chain that mostly stands still shows little in each row, and costs little.
    lazy = _changed(ridge[0]).any(axis=1).mean() < 0.1
    n = 4 * _LONG if lazy else _LONG
    return {
        "ridge": ridge,
        "long": [run(rho, n) for rho in inputs["rho"]],
        "rows_equal": rows_equal,
    }


def _changed(x: Array) -> Array:
    """Say which coordinates each step changed by more than rounding."""
    return np.abs(np.diff(x, axis=0)) > 1e-12


def _rounds(x: Array) -> list[int]:
    """List the rows by which both coordinates have changed since the last one."""
    ends, seen = [], 0
    for row, bits in enumerate((_changed(x) @ [1, 2]).tolist(), start=1):
        seen |= bits
        if seen == 3:
            ends.append(row)
            seen = 0
    return ends


def _along(x: Array, rho: float, side: int) -> Array:
    """Standardize the position along the target's ridge (1) or across it (-1)."""
    return x @ [1, side * np.sign(rho)] / math.sqrt(2 + 2 * side * abs(rho))


def _both_move(data: Data, alpha: float) -> None:
    for x in data["long"]:
        if (rounds := len(_rounds(x))) < _FEWEST_ROUNDS:
            first, second = _changed(x).sum(axis=0)
            raise Mismatch(
                "both coordinates to be redrawn again and again",
                f"{first:,} changes of the first and {second:,} of the second in "
                f"{len(x):,} rows, and {rounds} stretches in which both changed",
            )


_STORE_A_COPY = (
    "The rows are all alike. If you append one list or array at every step and then "
    "change it, every row is that same object: store a copy."
)


def _rows_differ(data: Data, alpha: float) -> None:
    if data["rows_equal"]:
        raise Mismatch(
            "a new state in each row",
            "the last state in every row. The other criteria were tested on copies",
        )


def _still_cause(data: Data) -> str:
    changes = min((_changed(x).sum(axis=0) for x in data["long"]), key=min)
    if changes.max() <= 1:
        return _STORE_A_COPY
    if changes.min() <= 1:
        return "One coordinate is never updated. Can your scan reach both indices?"
    return "The scan must keep coming back to each coordinate."


def _standard_normal(z: Array, what: str, alpha: float) -> None:
    """Test independent values, however few, against N(0, 1)."""
    if not len(z):
        return
    squares, n = float(z @ z), len(z)
    if not min(stats.chi2.cdf(squares, n), stats.chi2.sf(squares, n)) >= alpha / 6:
        raise Mismatch(f"a mean square of 1 for {what}", f"{squares / n:.3g}")
    if stats.norm.sf(abs(z.sum()) / math.sqrt(n)) < alpha / 6:
        raise Mismatch(f"a mean of 0 for {what}", f"{z.mean():.3g}")
    if n >= 20:
        try:
            testing.assert_distribution(z, stats.norm.cdf, alpha=alpha / 3)
        except Mismatch as found:
            raise Mismatch(f"{found.expected}, for {what}", found.seen) from None


def _bell_shaped(z: Array, what: str, alpha: float) -> None:
    """Count independent values near the center, and short of the tails, of N(0, 1)."""
    for edge in (0.5, 1.8):
        inside, p = np.abs(z) < edge, 1 - 2 * stats.norm.sf(edge)
        law = stats.binom(len(z), p)
        if min(law.cdf(inside.sum()), law.sf(inside.sum() - 1)) < alpha / 4:
            raise Mismatch(
                f"{p:.0%} of the draws within {edge} of 0, for {what}",
                f"{inside.mean():.0%}",
            )


def _unit_spread(z: Array, rho: float, scale: float, what: str, alpha: float) -> None:
    """Test the mean square of dependent standard normals.

    Values ``m`` apart may be correlated by up to ``scale * |rho|**m``. That limits the
    eigenvalues of their covariance, and so both tails, by Laurent and Massart's bound.
    """
    n, level = len(z), math.log(2 / alpha)
    largest = 1 + 2 * scale * abs(rho) / (1 - abs(rho))
    sum_of_squares = n * (1 + 2 * (scale * rho) ** 2 / (1 - rho**2))
    reach = 2 * math.sqrt(sum_of_squares * level)
    if not -reach <= z @ z - n <= reach + 2 * largest * level:
        raise Mismatch(f"a mean square of 1 for {what}", f"{z @ z / n:.3g}")


def _settled(x: Array, rho: float) -> tuple[Array, int]:
    """Return a state for each round once the start is forgotten, and a gap.

    States that many rounds apart can be treated as independent.
    """
    gap = math.ceil(math.log(_FORGOTTEN) / math.log(abs(rho)))
    return x[_rounds(x)[2 * gap :]], gap


def _residuals(x: Array, rho: float) -> Array:
    """Standardize each coordinate by its conditional, given the other."""
    return (x - rho * x[:, ::-1]) / math.sqrt(1 - rho**2)


def _on_target(data: Data, alpha: float) -> None:
    for run, rho in zip(data["long"], data["rho"], strict=True):
        x, gap = _settled(run, rho)
        views = {
            "the first coordinate": x[:, 0],
            "the second coordinate": x[:, 1],
            "their standardized sum": x @ [1, 1] / math.sqrt(2 + 2 * rho),
            "their standardized difference": x @ [1, -1] / math.sqrt(2 - 2 * rho),
        }
        for name, z in views.items():
            what = f"{name}, at rho = {rho:.2f}"
            _unit_spread(z, rho, 1, what, alpha / 16)
            _standard_normal(z[::gap], what, alpha / 16)


def _moments(data: Data) -> tuple[Array, Array]:
    """Return each long run's two variances, and its correlation."""
    x = data["long"][:, 100:]
    return x.var(axis=1), np.array([np.corrcoef(run.T)[0, 1] for run in x])


_INTEGERS = (
    "Every value is a whole number. An array made from integers, such as a start of "
    "[0, 0], drops the fraction of whatever is stored in it."
)
_WANDERS = "The chain wanders off. What in the conditional mean pulls it back?"


def _target_cause(data: Data) -> str:
    if (data["long"] % 1 == 0).all():
        return _INTEGERS
    variance, r = _moments(data)
    if not variance.max() < 20:
        return _WANDERS
    if (variance.max(axis=1) > 1.5 * variance.min(axis=1)).any():
        return (
            "The two coordinates have different spreads. Each update needs a fresh "
            "random number of its own, and both conditionals have the same form."
        )
    if np.abs(r).max() < 0.15:
        if np.allclose(variance, 1, atol=0.15):
            return (
                "Each coordinate is right alone, but they are uncorrelated. Does each "
                "update see the newest value of the other coordinate, or a stale one?"
            )
        return "They are uncorrelated. The conditional mean must depend on the other."
    if r[0] * r[1] > 0:
        return (
            "The correlation has the same sign for a positive and a negative rho. Use "
            "the rho that is passed in, and keep its sign in the conditional mean."
        )
    if np.allclose(r, data["rho"], atol=0.07):
        return (
            "The correlation is about right, so look at the spread and shape of each "
            "draw. What is the conditional variance, and does your generator take a "
            "variance or a standard deviation?"
        )
    return (
        "The correlation is not rho. Check the conditional mean, and that each update "
        "sees the newest value of the other coordinate."
    )


def _redraws(data: Data, alpha: float) -> None:
    for x, rho in zip(data["long"], data["rho"], strict=True):
        # Where one coordinate alone changed, we have seen a draw from its conditional.
        # It stays standard normal when multiplied by a sign that the past decides.
        changed, residuals = _changed(x), _residuals(x, rho)
        alone = changed & ~changed[:, ::-1]
        old, new = residuals[:-1][alone], residuals[1:][alone]
        what = f"a new value standardized by its conditional, at rho = {rho:.2f}"
        _standard_normal(new, what, alpha / 12)
        same_side = np.where(old < 0, -new, new).sum()
        if abs(same_side) > stats.norm.isf(alpha / 24) * math.sqrt(len(new)):
            raise Mismatch(
                f"updates that forget the value they replace, at rho = {rho:.2f}",
                "new values that depend on which side of the center the old ones lay",
            )

        # Where both changed we cannot tell which came last, but either residual is
        # standard normal. It is independent of the other coordinate and correlated
        # with its own by sqrt(1 - rho**2), a factor paid at each end of a lag.
        settled, gap = _settled(x, rho)
        for z in _residuals(settled, rho).T:
            _unit_spread(z, rho, 1 - rho**2, what, alpha / 24)
            _bell_shaped(z[::gap], what, alpha / 24)

    # After any updates, the position across a narrow ridge is normal with a variance
    # under 1 and a mean under `pull`. So the sum below is a sub-Gaussian
    # supermartingale, and the bound on it holds from any start.
    rho, moves = float(data["narrow"]), []
    for x in data["ridge"]:
        across = _along(x, rho, -1)
        pull = math.sqrt((1 - abs(rho)) / 2) * np.abs(x[:-1]).max(axis=1)
        kept = np.sign(across[:-1]) * across[1:] - pull
        moves.append(kept[_changed(x).any(axis=1)])
    memory = np.concatenate(moves)
    if memory.sum() > math.sqrt(2 * len(memory) * math.log(3 / alpha)):
        raise Mismatch(
            f"updates that forget the value they replace, at rho = {rho:.2f}",
            "new states that stay on the same side of the ridge as the old",
        )


def _redraw_cause(data: Data) -> str:
    runs = zip(data["long"], data["rho"], strict=True)
    squares = [np.mean(_residuals(x, rho)[100:] ** 2, axis=0) for x, rho in runs]
    if not np.allclose(squares, 1, atol=0.06):
        return (
            "New values have the wrong center or spread. The center depends on the "
            "newest value of the other coordinate. For the spread, does your generator "
            "take a variance or a standard deviation?"
        )
    return (
        "The new value is a normal draw that depends on the current value of the other "
        "coordinate, and not at all on the value that it replaces. Nothing is ever "
        "rejected."
    )


def _small_steps(data: Data, alpha: float) -> None:
    # Along the ridge, a sweep's mean squared step is about 2 (1 - rho**2) times the
    # variance, which is under 0.25 times. For independent draws it is 2 times, in any
    # direction. The other directions let a chain with a wrong conditional pass.
    positions = data["ridge"] @ [[1, 0, 1, 1], [0, 1, 1, -1]]
    squared_step = np.mean(np.diff(positions, axis=1) ** 2, axis=(0, 1))
    variance = positions.var(axis=(0, 1))
    if (squared_step > 1.4 * variance).all():
        raise Mismatch(
            f"short steps along the narrow ridge of rho = {data['narrow']:.2f}",
            f"a mean squared step of {np.min(squared_step / variance):.2g} times the "
            "variance, where independent draws have 2",
        )


def _jump_cause(data: Data) -> str:
    variance, r = _moments(data)
    if np.allclose(variance, 1, atol=0.15) and np.allclose(r, data["rho"], atol=0.07):
        return (
            "These look like independent draws from the joint distribution, which are "
            "not a Gibbs chain. Each row must come from the one before it."
        )
    return "A wrong conditional can cause this, so mend the other findings first."


def _is_gibbs_but_for_scale(data: Data, slope: Callable[[Array], Array]) -> bool:
    """Say whether the rescaled runs pass as a Gibbs sampler for ``slope(rho)``."""

    def rescaled(x: Array, rho: float) -> Array:
        most_redrawn = _changed(x).sum(axis=0).argmax()
        residuals = _residuals(x[len(x) // 4 :], rho)[:, most_redrawn]
        return x / np.sqrt(np.mean(residuals**2))

    rho, narrow = slope(data["rho"]), slope(data["narrow"])
    mended = {
        "rho": rho,
        "narrow": narrow,
        "long": np.array(list(map(rescaled, data["long"], rho))),
        "ridge": np.array([rescaled(x, float(narrow)) for x in data["ridge"]]),
    }
    try:
        for test in (_small_steps, _on_target, _redraws):
            test(mended, 1e-5)
    except Mismatch:
        return False
    return True


def _follows_rho(data: Data) -> bool:
    return bool((_moments(data)[1] * np.sign(data["rho"]) > 0.15).all())


def _correlations(x: Array) -> Array:
    """Correlate a row's two coordinates and those of the row before, in that order."""
    return np.corrcoef(np.hstack([x[1:], x[:-1]]).T)


def _uses_an_old_value(run: Array, rho: float, coordinate: int) -> bool:
    """Say whether the first coordinate is drawn given one from the round before."""
    x = run[_rounds(run)]
    r, margin = _correlations(x), 0.02 + 5 / math.sqrt(len(x))
    errors = [r[0, 1], r[0, 2 + coordinate] - rho, (x.var() - 1) / 2]
    return bool(np.abs(errors).max() < margin < 0.25)


def _is_truncated(x: Array, rho: float) -> bool:
    r = _correlations(x) * np.sign(rho)
    return not (x % 1).any() and min(r[0, 1], max(r[0, 3], r[1, 2])) > 0.1


def _shares_noise(x: Array, rho: float) -> bool:
    return any(
        np.allclose(first[1:] - rho * second[:-1], (second - rho * first)[1:])
        for first, second in (x.T, x.T[::-1])
    )


def _has_slope_one(x: Array, rho: float) -> bool:
    """Say whether the coordinates wander together, one conditional spread apart."""
    apart = np.std(x[:, 0] - x[:, 1]) / math.sqrt(1 - rho**2)
    return bool(abs(apart - 1) < 0.04 and x.var() > 20)


_VISIBLE_SLIPS: dict[str, Callable[[Array, float], bool]] = {
    _INTEGERS: _is_truncated,
    "Each coordinate follows its own old value. The conditional mean must depend on "
    "the other coordinate.": partial(_uses_an_old_value, coordinate=0),
    "Each update must see the newest value of the other coordinate, and not a stale "
    "one.": partial(_uses_an_old_value, coordinate=1),
    "Both updates add the same noise. Each needs a random number of its own.": (
        _shares_noise
    ),
    _WANDERS: _has_slope_one,
}


def _normal_slip(data: Data) -> str | None:
    """Name the one small mistake in a Gibbs sampler that explains the runs, if any."""
    for cause, shows in _VISIBLE_SLIPS.items():
        if all(map(shows, data["long"], data["rho"])):
            return cause
    right_spread = np.allclose(_moments(data)[0], 1, atol=0.05)
    if not right_spread and _is_gibbs_but_for_scale(data, np.positive):
        return (
            "The conditional mean is right, but not the spread. What is the "
            "conditional variance, and does your generator take a variance or a "
            "standard deviation?"
        )
    slopes = {"-rho": np.negative, "|rho|": np.abs, "rho**2": np.square}
    for name, slope in slopes.items():
        if _is_gibbs_but_for_scale(data, slope):
            return (
                f"Check the conditional mean. It has {name} in place of rho, and rho "
                "must keep its sign."
            )
    return None


def _unless_slip(cause: Callable[[Data], str]) -> Callable[[Data], str]:
    return lambda data: Slip(slip) if (slip := _normal_slip(data)) else cause(data)


_GIBBS_NORMAL = Exercise(
    "gibbs-normal",
    "gibbs_normal(rho, n, rng)",
    _normal_probe,
    (
        varies("ridge"),
        Criterion("Both coordinates keep moving", _both_move, _still_cause, gate=True),
        Criterion(
            "The states follow the bivariate normal",
            _on_target,
            _unless_slip(_target_cause),
            weight=3,
            near=_follows_rho,
        ),
        # This carries half of the weight, so a chain of another kind earns only half.
        Criterion(
            "An update is a fresh draw from a full conditional",
            _redraws,
            _unless_slip(_redraw_cause),
            weight=4.5,
            side=True,
        ),
        Criterion(
            "Each state follows from the last",
            _small_steps,
            _jump_cause,
            side=True,
            essential=True,
        ),
        Criterion(
            "Each row keeps its own state",
            _rows_differ,
            Slip(_STORE_A_COPY),
            weight=0.5,
            side=True,
        ),
    ),
    _normal_setup,
    shortcuts=CHAINS,
    chart=lambda data: charts.histogram(
        _along(data["long"][0], data["rho"][0], -1),
        stats.norm.cdf,
        "standardized difference of the coordinates",
    ),
)


def _tables_setup(rng: Rng) -> Arrays:
    square, wide, tall = (rng.uniform(1, 9, size) for size in [(3, 3), (2, 4), (5, 3)])
    tall[rng.permutation(5)[:3], range(3)] = 0  # never a whole row or column
    return {"square": square, "wide": wide, "tall": tall}


def _tables_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    square = numbers(
        solution(inputs["square"].copy()),
        (9, 9),
        "a 9 by 9 matrix for a table of shape (3, 3)",
        "The matrix has a row and a column for each cell of the table.",
    )
    found = {"P square": square}
    for name in ("wide", "tall"):
        table = inputs[name]
        call = partial(solution, table.copy())
        found[f"P {name}"] = numbers_or_infinity(call, (table.size, table.size))
    return found


def _updates(table: Array) -> tuple[Array, Array]:
    """Return the transition matrices that redraw the row, and the column."""
    f = table.ravel()
    row, column = np.divmod(np.arange(table.size), table.shape[1])
    first, second = (f * (kept[:, None] == kept) for kept in (column, row))
    return first / first.sum(axis=1)[:, None], second / second.sum(axis=1)[:, None]


def _sweep(table: Array) -> Array:
    first, second = _updates(table)
    return first @ second


def _matrix_slips(table: Array) -> dict[str, Array]:
    """Return the matrix that each small mistake gives."""
    first, second = _updates(table)
    down, across = table / table.sum(axis=0), table / table.sum(axis=1)[:, None]
    by_columns = np.arange(table.size).reshape(table.shape).T.ravel()

    def product(indices: str, one: Array, other: Array) -> Array:
        chances = np.einsum(f"{indices},ij->ijkl", one, other, np.ones(table.shape))
        return np.reshape(chances, first.shape)

    return {
        "The states are numbered column by column, but ravel goes row by row.": (
            (first @ second)[np.ix_(by_columns, by_columns)]
        ),
        "This redraws the column first. Mind the order of a product.": second @ first,
        "This is transposed: a row holds the moves from a state.": (first @ second).T,
        "This is a random scan. A sweep makes both updates.": (first + second) / 2,
        "The second update uses a stale row. It must see the new one.": (
            product("kj,il", down, across)
        ),
        "Number the states row by row, and redraw the row first.": _sweep(table.T),
        "Its rows do not sum to 1, since each slice is divided by the sum along the "
        "wrong axis.": product("kj,kl", across, down),
    }


def _matrix_cause(name: str, data: Data) -> str:
    def is_right(name: str) -> bool:
        return np.allclose(data[f"P {name}"], _sweep(data[name]), atol=1e-6)

    seen = data[f"P {name}"]
    if is_right("square") and is_right("wide"):
        return Slip(
            "It is right for smaller tables with no zeros. A state of probability zero "
            "still has a row of chances. If that is so, check the numbering."
        )
    if is_right("square"):
        return Slip(
            "It is right for a square table. In the number of the state (i, j), which "
            "of the table's two lengths multiplies i?"
        )
    for cause, matrix in _matrix_slips(data[name]).items():
        if np.allclose(seen, matrix, atol=1e-6):
            return Slip(cause)
    if not np.allclose(seen.sum(axis=1), 1):
        return "Its rows do not sum to 1. Which sum turns a slice into a conditional?"
    return "Follow one move through its halfway state, and multiply the two chances."


def _matrix_near(data: Data) -> bool:
    seen, truth = data["P square"], _sweep(data["square"])
    one_update = any(np.allclose(seen, update) for update in _updates(data["square"]))
    # Every row resembles the table itself, so only their differences are evidence.
    return one_update or resembles(seen - seen.mean(axis=0), truth - truth.mean(axis=0))


def _is_sweep(name: str, claim: str) -> Criterion:
    criterion = matches(
        f"P {name}",
        lambda data: _sweep(data[name]),
        atol=1e-6,
        claim=claim,
        cause=partial(_matrix_cause, name),
        given=lambda data, i: f"of row {i}",
    )
    return requiring_finite(f"P {name}", replace(criterion, near=_matrix_near))


_SWEEP_MATRIX = Exercise(
    "sweep-matrix",
    "sweep_matrix(table)",
    _tables_probe,
    (
        _is_sweep("square", "The matrix is right for a square table"),
        _is_sweep("wide", "It is right for a table with more columns than rows"),
        _is_sweep("tall", "It is right for a table with some zeros"),
    ),
    _tables_setup,
)


_SWEEPS = 2000
_ARGUMENTS = ("cases", "p", "y", "lam", "a", "b")


def _cases_setup(rng: Rng) -> Arrays:
    # The first case has counts so small that an error of 1 in a parameter shows, and
    # the last has no reports at all.
    y = np.array([rng.integers(1, 3), rng.integers(15, 30), 0])
    return {
        "cases": y + rng.integers(8, 13, 3),
        "p": rng.uniform([0.6, 0.2, 0.3], [0.75, 0.35, 0.4]),
        "y": y,
        "lam": rng.uniform([2, 40, 5], [3, 60, 8]),
        "a": rng.uniform([1.2, 4, 2], [1.8, 6, 3]),
        "b": rng.uniform([2.2, 1.5, 5], [2.8, 2.5, 7]),
    }


def _cases_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    settings = list(zip(*(inputs[name].tolist() for name in _ARGUMENTS), strict=True))
    expected = "two numbers, (cases, p)"
    return {
        "new": [
            [numbers(solution(*setting, rng), (2,), expected) for setting in settings]
            for _ in range(_SWEEPS)
        ]
    }


def _is_swapped(data: Data) -> bool:
    first, second = np.moveaxis(data["new"], 2, 0)
    return bool((first % 1).any() and not (second % 1).any())


def _has_means(counts: Array, means: Array) -> bool:
    """Say whether each column averages its mean, as closely as Poisson draws would."""
    margin = 5 * np.sqrt(means / len(counts))
    return bool((np.abs(counts.mean(axis=0) - means) <= margin).all())


def _missed_means(data: Data) -> Array:
    return data["lam"] * (1 - data["p"])


def _states(data: Data) -> tuple[Array, Array]:
    """Return the counts and the values of p, with a slip in their form corrected."""
    cases, p = np.moveaxis(data["new"], 2, 0)
    if _is_swapped(data):
        cases, p = p, cases
    if _has_means(cases, _missed_means(data)):
        cases = cases + data["y"]
    return cases, p


def _possible(data: Data, alpha: float) -> None:
    cases, p = _states(data)
    wrong = (cases % 1 != 0) | (cases < data["y"]) | (p < 0) | (p > 1)
    if wrong.any():
        at = tuple(np.argwhere(wrong)[0])
        raise Mismatch(
            f"a whole number of cases, at least y = {data['y'][at[1]]}, and then a "
            "probability",
            f"({cases[at]:.6g}, {p[at]:.3g})",
        )


def _cases_follow(data: Data, alpha: float) -> None:
    if _is_swapped(data):
        raise Mismatch("the pair (cases, p)", "the pair (p, cases)")
    means = _missed_means(data)
    for cases, y, mean in zip(data["new"][:, :, 0].T, data["y"], means, strict=True):
        missed, each = cases - y, alpha / (2 * len(means))
        total, law = missed.sum(), stats.poisson(len(missed) * mean)
        if not min(law.cdf(total), law.sf(total - 1)) >= each / 2:
            raise Mismatch(
                f"{y + mean:.2f} cases on average when y = {y}", f"{cases.mean():.2f}"
            )
        edges = np.unique(stats.poisson.ppf(np.arange(1, 10) / 10, mean))
        chances = np.diff(stats.poisson.cdf(edges, mean), prepend=0, append=1)
        counts = np.bincount(np.searchsorted(edges, missed), minlength=len(chances))
        try:
            testing.assert_frequencies(counts, chances, alpha=each)
        except Mismatch:
            raise Mismatch(
                f"a standard deviation of {math.sqrt(mean):.2f} cases when y = {y}",
                f"a histogram of another shape, with {cases.std():.2f}",
            ) from None


def _cases_cause(data: Data) -> str:
    (cases, p), y, lam = _states(data), data["y"], data["lam"]
    means = _missed_means(data)
    if _has_means(cases - y, means) and _is_swapped(data):
        return Slip("Return the count first.")
    if _has_means(data["new"][:, :, 0], means):
        return Slip("The count includes the cases that were reported.")
    if _has_means(cases - y, lam * data["p"]):
        return Slip("This has p in place of 1 - p. With what chance is a case missed?")
    if _has_means(cases - y, lam * (1 - p.mean(axis=0))) and _is_stale(data):
        return Slip("The count is drawn after p. Draw it first.")
    return (
        "Draw it first, given the p that was passed in. Keep every factor of the "
        "joint density that involves the count, the binomial coefficient too."
    )


def _cases_near(data: Data) -> bool:
    truth = data["y"] + _missed_means(data)
    return np.allclose(_states(data)[0].mean(axis=0), truth, rtol=0.15, atol=0)


def _cases_chart(data: Data) -> charts.Chart:
    cases = stats.poisson(data["lam"][1] * (1 - data["p"][1]), loc=data["y"][1])
    edges = np.arange(data["y"][1], cases.isf(1e-4)) - 0.5
    return charts.bars(data["new"][:, 1, 0], edges, cases.cdf, "new count of cases")


def _chance_law(data: Data, cases: Array) -> tuple[Array, Array]:
    """Return the two parameters of the beta conditional, for each call."""
    a, b = np.broadcast_arrays(data["a"] + data["y"], data["b"] + cases - data["y"])
    return a, b


def _chance_follows(data: Data, alpha: float) -> None:
    cases, p = _states(data)
    a, b = _chance_law(data, cases)
    u, each = np.nan_to_num(stats.beta.cdf(p, a, b)), alpha / (2 * p.shape[1])
    for i, y in enumerate(data["y"]):
        try:
            testing.assert_distribution(u[:, i], stats.uniform.cdf, alpha=each)
            testing.assert_independent(u[:, i], cases[:, i], alpha=each)
        except Mismatch:
            raise Mismatch(
                "values of p that fit the cases returned with them, and average "
                f"{np.mean(a / (a + b), axis=0)[i]:.3f} when y = {y}",
                f"values that do not fit, and average {p[:, i].mean():.3f}",
            ) from None


def _is_beta(data: Data, a: Array, b: Array) -> bool:
    """Say whether the values of p fit these parameters, in each of the settings."""
    u = np.nan_to_num(stats.beta.cdf(_states(data)[1], a, b))
    return bool(stats.ks_1samp(u, stats.uniform.cdf).pvalue.min() > 1e-6)


def _is_stale(data: Data) -> bool:
    return _is_beta(data, *_chance_law(data, data["cases"]))


def _chance_near(data: Data) -> bool:
    cases, p = _states(data)
    a, b = _chance_law(data, cases)
    return np.allclose(p.mean(axis=0), np.mean(a / (a + b), axis=0), rtol=0, atol=0.05)


def _chance_cause(data: Data) -> str:
    if _is_stale(data):
        return Slip("This p is drawn given the stale count. It must see the new one.")
    a, b = _chance_law(data, _states(data)[0])
    slips = {
        "The exponents in a beta density are one less than its parameters.": (
            a - 1,
            b - 1,
        ),
        "Both parameters of the beta distribution are too large by one.": (
            a + 1,
            b + 1,
        ),
        "Collect the powers of 1 - p. Only the missed cases add to them.": (
            a,
            b + data["y"],
        ),
        "The two parameters of the beta distribution are swapped.": (b, a),
        "The prior is missing from the beta distribution.": (
            a - data["a"] + 1,
            b - data["b"] + 1,
        ),
    }
    for cause, parameters in slips.items():
        if _is_beta(data, *parameters):
            return Slip(cause)
    return (
        "Collect the powers of p and of 1 - p, from both the prior and the reports, "
        "and compare them with the exponents in a beta density."
    )


_HIDDEN_CASES = Exercise(
    "hidden-cases",
    "hidden_cases(cases, p, y, lam, a, b, rng)",
    _cases_probe,
    (
        varies("new"),
        Criterion(
            "The new state is possible",
            _possible,
            "Return the count first. It includes the cases that were reported.",
            gate=True,
        ),
        Criterion(
            "The count is drawn from its full conditional",
            _cases_follow,
            _cases_cause,
            near=_cases_near,
        ),
        Criterion(
            "Then p is drawn from its full conditional",
            _chance_follows,
            _chance_cause,
            near=_chance_near,
        ),
    ),
    _cases_setup,
    shortcuts=CHAINS,
    chart=_cases_chart,
)

EXERCISES = (_GIBBS_NORMAL, _SWEEP_MATRIX, _HIDDEN_CASES)
