"""Chapter 11: the Gibbs sampler."""

import math

import numpy as np
from scipy import stats

from ... import testing
from ..._core.arguments import Array
from ..._core.streams import Rng
from ...testing import Mismatch
from .. import charts
from ..criteria import matches, varies
from ..model import Arrays, Criterion, Data, Exercise, Solution
from ..probing import numbers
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
    # A chain that mostly stands still shows little in each row, and costs little.
    lazy = _changed(ridge[0]).any(axis=1).mean() < 0.1
    n = 4 * _LONG if lazy else _LONG
    return {"ridge": ridge, "long": [run(rho, n) for rho in inputs["rho"]]}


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


def _still_cause(data: Data) -> str:
    changes = min((_changed(x).sum(axis=0) for x in data["long"]), key=min)
    if changes.max() <= 1:
        return (
            "The rows are all alike. If you append one list or array at every step "
            "and then change it, every row is that same object: store a copy."
        )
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


def _target_cause(data: Data) -> str:
    if (data["long"] % 1 == 0).all():
        return (
            "Every value is a whole number. An array made from integers, such as a "
            "start of [0, 0], drops the fraction of whatever is stored in it."
        )
    variance, r = _moments(data)
    if not variance.max() < 20:
        return "The chain wanders off. What in the conditional mean pulls it back?"
    if (variance.max(axis=1) > 1.5 * variance.min(axis=1)).any():
        return (
            "The two coordinates have different spreads. Each update needs a fresh "
            "random number of its own, and both conditionals have the same form."
        )
    if np.abs(r).max() < 0.15:
        own = [np.corrcoef(x[:-1, 0], x[1:, 0])[0, 1] for x in data["long"]]
        if np.allclose(own, data["rho"], atol=0.07):
            return (
                "Each coordinate follows its own old value. The conditional mean must "
                "depend on the other coordinate."
            )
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
    # A sweep gives about 2 (1 - rho**2), under 0.25, and independent draws give 2.
    rho = float(data["narrow"])
    jump = np.mean(np.diff(_along(data["ridge"], rho, 1), axis=1) ** 2)
    if not jump < 1.4:
        raise Mismatch(
            f"short steps along the narrow ridge of rho = {rho:.2f}",
            f"a mean squared step of {jump:.2g}, where independent draws have 2",
        )


def _jump_cause(data: Data) -> str:
    variance, r = _moments(data)
    if np.allclose(variance, 1, atol=0.15) and np.allclose(r, data["rho"], atol=0.07):
        return (
            "These look like independent draws from the joint distribution, which are "
            "not a Gibbs chain. Each row must come from the one before it."
        )
    return "A wrong conditional can cause this, so mend the other findings first."


_GIBBS_NORMAL = Exercise(
    "gibbs-normal",
    "gibbs_normal(rho, n, rng)",
    _normal_probe,
    (
        varies("ridge"),
        Criterion("Both coordinates keep moving", _both_move, _still_cause, gate=True),
        Criterion(
            "The states follow the bivariate normal", _on_target, _target_cause, 3
        ),
        Criterion(
            "An update is a fresh draw from a full conditional", _redraws, _redraw_cause
        ),
        Criterion("Each state follows from the last", _small_steps, _jump_cause),
    ),
    _normal_setup,
    shortcuts=CHAINS,
    chart=lambda data: charts.histogram(
        _along(data["long"][0], data["rho"][0], -1),
        stats.norm.cdf,
        "standardized difference of the coordinates",
    ),
)


_TABLES = ("square", "wide", "tall")


def _tables_setup(rng: Rng) -> Arrays:
    square, wide, tall = (rng.uniform(1, 9, size) for size in [(3, 3), (2, 4), (5, 3)])
    tall[rng.permutation(5)[:3], range(3)] = 0  # never a whole row or column
    return {"square": square, "wide": wide, "tall": tall}


def _tables_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    found = {}
    for name in _TABLES:
        table = inputs[name]
        found[f"P {name}"] = numbers(
            solution(table.copy()),
            (table.size, table.size),
            f"a {table.size} by {table.size} matrix for a table of shape {table.shape}",
            "The matrix has a row and a column for each cell of the table.",
        )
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


def _matrix_cause(data: Data) -> str:
    table, seen = data["square"], data["P square"]
    first, second = _updates(table)
    down, across = table / table.sum(axis=0), table / table.sum(axis=1)[:, None]
    stale = np.einsum("kj,il->ijkl", down, across).reshape(seen.shape)
    by_columns = np.arange(table.size).reshape(table.shape).T.ravel()
    if np.allclose(data["P wide"], _sweep(data["wide"]), atol=1e-6):
        later = (
            "It is right for smaller tables with no zeros. A state of probability zero "
            "still has a row of chances. If that is so, check the numbering."
        )
    else:
        later = (
            "It is right for a square table. In the number of the state (i, j), which "
            "of the table's two lengths multiplies i?"
        )
    known = [
        (first @ second, later),
        (
            (first @ second)[np.ix_(by_columns, by_columns)],
            "The states are numbered column by column, but ravel goes row by row.",
        ),
        (second @ first, "This redraws the column first. Mind the order of a product."),
        ((first @ second).T, "This is transposed: a row holds the moves from a state."),
        ((first + second) / 2, "This is a random scan. A sweep makes both updates."),
        (stale, "The second update uses a stale row. It must see the new one."),
        (_sweep(table.T), "Number the states row by row, and redraw the row first."),
    ]
    for matrix, cause in known:
        if np.allclose(seen, matrix, atol=1e-6):
            return cause
    if not np.allclose(seen.sum(axis=1), 1):
        return "Its rows do not sum to 1. Which sum turns a slice into a conditional?"
    return "Follow one move through its halfway state, and multiply the two chances."


def _is_sweep(name: str, claim: str) -> Criterion:
    return matches(
        f"P {name}",
        lambda data: _sweep(data[name]),
        atol=1e-6,
        claim=claim,
        cause=_matrix_cause,
        given=lambda data, i: f"of row {i}",
    )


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


def _possible(data: Data, alpha: float) -> None:
    cases, p = np.moveaxis(data["new"], 2, 0)
    wrong = (cases % 1 != 0) | (cases < data["y"]) | (p < 0) | (p > 1)
    if wrong.any():
        at = tuple(np.argwhere(wrong)[0])
        raise Mismatch(
            f"a whole number of cases, at least y = {data['y'][at[1]]}, and then a "
            "probability",
            f"({cases[at]:.6g}, {p[at]:.3g})",
        )


def _cases_follow(data: Data, alpha: float) -> None:
    means = data["lam"] * (1 - data["p"])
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


def _cases_chart(data: Data) -> charts.Chart:
    cases = stats.poisson(data["lam"][1] * (1 - data["p"][1]), loc=data["y"][1])
    edges = np.arange(data["y"][1], cases.isf(1e-4)) - 0.5
    return charts.bars(data["new"][:, 1, 0], edges, cases.cdf, "new count of cases")


def _chance_law(data: Data, cases: Array) -> tuple[Array, Array]:
    """Return the two parameters of the beta conditional, for each call."""
    a, b = np.broadcast_arrays(data["a"] + data["y"], data["b"] + cases - data["y"])
    return a, b


def _chance_follows(data: Data, alpha: float) -> None:
    cases, p = np.moveaxis(data["new"], 2, 0)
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


def _chance_cause(data: Data) -> str:
    a, b = _chance_law(data, data["cases"])
    if np.allclose(data["new"][:, :, 1].mean(axis=0), a / (a + b), atol=0.015):
        return "This p is drawn given the stale count. It must see the new one."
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
            "Draw it first, given the p that was passed in. Keep every factor of the "
            "joint density that involves the count, the binomial coefficient too.",
        ),
        Criterion(
            "Then p is drawn from its full conditional", _chance_follows, _chance_cause
        ),
    ),
    _cases_setup,
    shortcuts=CHAINS,
    chart=_cases_chart,
)

EXERCISES = (_GIBBS_NORMAL, _SWEEP_MATRIX, _HIDDEN_CASES)
