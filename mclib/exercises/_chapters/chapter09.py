"""Chapter 9: Markov chains."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from ..._core.arguments import Array
from ..._core.streams import Rng
from ...testing import Mismatch
from .. import charts
from ..criteria import matches, varies
from ..model import Arrays, Criterion, Data, Exercise, Slip, Solution
from ..nonfinite import numbers_or_infinity, requiring_finite
from ..probing import numbers
from ..resemblance import resembles

_ATOL = 1e-6


def _normalized(weights: Array) -> Array:
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def _shuffled(matrix: Array, rng: Rng) -> Array:
    order = rng.permutation(len(matrix))
    return matrix[np.ix_(order, order)]


def _ordinary(size: int, rng: Rng) -> Array:
    """Draw an irreducible, aperiodic chain that lacks detailed balance."""
    cycle = np.roll(np.eye(size), 1, axis=1)
    allowed = (rng.random((size, size)) < 0.6) & (cycle.T == 0)
    allowed |= cycle @ cycle > 0  # so that no move is certain
    allowed[0, 0] = True
    weights = (allowed + 2 * cycle) * rng.uniform(0.2, 1, (size, size))
    return _shuffled(_normalized(weights), rng)


def _periodic(sizes: list[int], rng: Rng) -> Array:
    """Draw a chain that visits groups of these sizes in turn."""
    group = np.repeat(np.arange(len(sizes)), sizes)
    allowed = (group[:, None] + 1) % len(sizes) == group
    return _shuffled(_normalized(allowed * rng.uniform(0.1, 1, allowed.shape)), rng)


def _slow(half: int, leak: float, rng: Rng) -> Array:
    """Draw a chain that seldom crosses between two groups, of unequal probability."""
    rates = np.kron([[1, leak], [4 * leak, 1]], np.ones((half, half)))
    return _shuffled(_normalized(rates * rng.uniform(0.1, 1, rates.shape)), rng)


def _invariant(matrix: Array) -> Array:
    # The Markov chain tree theorem: f is proportional to the principal minors of I - P.
    rest = np.eye(len(matrix)) - matrix
    minors = [np.delete(np.delete(rest, i, 0), i, 1) for i in range(len(matrix))]
    return _normalized(np.linalg.det(minors))


def _invariants(matrices: Array) -> Array:
    return np.array([_invariant(matrix) for matrix in matrices])


def _real(result: Any) -> Any:
    # np.linalg.eig returns a real eigenvector as complex if any other one is complex.
    if isinstance(result, np.ndarray) and result.dtype.kind == "c":
        return result.real
    return result


def _agree(seen: Array, truth: Array) -> bool:
    return bool(np.allclose(seen, truth, rtol=0, atol=_ATOL))


def _half_agree(seen: Array, truth: Array) -> bool:
    """Say whether the results are right for at least half of the matrices."""
    return bool(np.mean(list(map(_agree, seen, truth))) >= 0.5)


_PATHS = {"long": "small", "other": "large", "short": "small"}
"""For each array of paths, one to a row, the matrix that it should follow."""

_CONCENTRATION = 300

_LENGTH = "A path of n steps holds the start and then one state for each step."


def _path_setup(rng: Rng) -> Arrays:
    return {"small": _ordinary(4, rng), "large": _ordinary(7, rng)}


def _starts(runs: int, matrix: Array) -> Array:
    return np.arange(1, runs + 1) % len(matrix)


def _surplus(solution: Solution, matrix: Array, rng: Rng) -> int:
    """Return 1 or -1 if a path has one state too many or too few, and otherwise 0."""
    path = solution(matrix.copy(), 1, 20, rng)
    if isinstance(path, Iterator):  # it may be endless
        path = list(itertools.islice(path, 23))
    sized = isinstance(path, list | tuple) or getattr(path, "ndim", 0) > 0
    return len(path) - 21 if sized and len(path) in (20, 22) else 0


def _path_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    # A wrong length or numbering is noted and corrected, so the moves can be judged.
    surplus = _surplus(solution, inputs["small"], rng)

    def paths(key: str, runs: int, n: int) -> Array:
        matrix, expected = inputs[_PATHS[key]], f"n + 1 = {n + 1:,} states"
        results = (
            solution(matrix.copy(), int(x), n - surplus, rng)
            for x in _starts(runs, matrix)
        )
        return np.array([numbers(r, (n + 1,), expected, _LENGTH) for r in results])

    long, short = paths("long", 5, 6000), paths("short", 1000, 2)
    other = paths("other", 2, 5000)
    lowest = int(long.min() == 1 and long.max() == len(inputs["small"]))
    return {
        "long": long - lowest,
        "again": short[::4],  # these share a start
        "other": other - lowest,
        "short": short - lowest,
        "surplus": surplus,
        "lowest": lowest,
    }


def _are_states(data: Data, alpha: float) -> None:
    for key, name in _PATHS.items():
        size = len(data[name])
        if (strays := data[key][~np.isin(data[key], np.arange(size))]).size:
            raise Mismatch(f"whole numbers from 0 to {size - 1}", f"{strays[0]:.6g}")


def _begin_at_start(data: Data, alpha: float) -> None:
    if data["lowest"]:
        raise Mismatch("states numbered from 0", "states numbered from 1")
    if data["surplus"]:
        seen = "n + 2" if data["surplus"] > 0 else "only n"
        raise Mismatch("the start and n more states", f"{seen} states")
    for key, name in _PATHS.items():
        first = data[key][:, 0]
        for start, seen in zip(_starts(len(first), data[name]), first, strict=True):
            if seen != start:
                raise Mismatch(f"a first state of {start}", f"{seen:.0f}")


def _start_cause(data: Data) -> str:
    if data["lowest"]:
        return Slip("The states are the row numbers of P, counted from 0.")
    if data["surplus"]:
        return Slip(_LENGTH)
    return Slip("Record the start that you are given, before taking a step.")


def _counts(data: Data, key: str, length: int = 2) -> Array:
    """Count each run of ``length`` successive states, with an axis for each."""
    counts = np.zeros((len(data[_PATHS[key]]),) * length)
    # The short paths test the two ends, so that a slip there gets its own cause.
    paths = data[key] if key == "short" else data[key][:, 1:-1]
    runs = np.lib.stride_tricks.sliding_window_view(paths, length, axis=1)
    np.add.at(counts, tuple(runs.reshape(-1, length).astype(int).T), 1)
    return counts


def _misfit(counts: Array, chances: Array, alpha: float) -> tuple[int, ...] | None:
    """Test counts of next states, along the last axis, and return the worst index.

    How often a state is visited depends on the moves, so the counts are not
    multinomial. Instead, compare their likelihood under ``chances`` with its average
    over Dirichlet rows around them. For a correct path that ratio has mean 1, so by
    Markov's inequality it passes ``1 / alpha`` with a chance of at most ``alpha``.
    """
    chances = np.broadcast_to(chances, counts.shape)
    possible, visits = chances > 0, counts.sum(axis=-1, keepdims=True)
    if (forbidden := np.where(possible, 0, counts)).any():
        return tuple(np.argwhere(forbidden == forbidden.max())[0])
    seen, prior = counts[possible], _CONCENTRATION * chances[possible]
    log_ratio = (
        np.sum(special.gammaln(prior + seen) - special.gammaln(prior))
        - np.sum(
            special.gammaln(_CONCENTRATION + visits) - special.gammaln(_CONCENTRATION)
        )
        - seen @ np.log(chances[possible])
    )
    if log_ratio < -np.log(alpha):
        return None
    gaps = np.abs(np.sqrt(counts) - np.sqrt(visits * chances))
    return tuple(np.argwhere(gaps == gaps.max())[0])


def _moves_fit(*keys: str, length: int = 2) -> Callable[[Data, float], None]:
    def test(data: Data, alpha: float) -> None:
        for key in keys:
            counts, matrix = _counts(data, key, length), data[_PATHS[key]]
            if at := _misfit(counts, matrix, alpha / len(keys)):
                visits = counts[at[:-1]].sum()
                after = f" after a visit to {at[0]}" if length > 2 else ""
                raise Mismatch(
                    f"{matrix[at[-2:]]:.1%} of the steps from state {at[-2]}{after} "
                    f"to end at {at[-1]}",
                    f"{counts[at]:,.0f} of {visits:,.0f} ({counts[at] / visits:.1%})",
                )

    return test


def _follows(data: Data, change: Callable[[Array], Array]) -> bool:
    """Say whether the long paths follow both matrices, after the same change."""
    return not any(
        _misfit(_counts(data, key), _normalized(change(data[_PATHS[key]])), 1e-4)
        for key in ("long", "other")
    )


def _first_steps_fit(data: Data) -> bool:
    counts = np.zeros(data["small"].shape)
    np.add.at(counts, tuple(data["short"][:, :2].astype(int).T), 1)
    return not _misfit(counts, data["small"], 1e-4)


def _moves_near(data: Data) -> bool:
    keys = ("long", "other")
    seen = [np.nan_to_num(_normalized(_counts(data, key))).ravel() for key in keys]
    truth = [data[_PATHS[key]].ravel() for key in keys]
    return (
        resembles(np.concatenate(seen), np.concatenate(truth))
        or _first_steps_fit(data)
        or _follows(data, _invariant)  # independent draws from the right distribution
    )


def _moves_cause(data: Data) -> str:
    if _is_determined(data["long"][0, 1:-1]):
        cause = "A state always leads to the same next one. Draw afresh at each step."
        return Slip(cause) if _first_steps_fit(data) else cause
    if _follows(data, lambda matrix: matrix - np.diag(np.diag(matrix))):
        return Slip(
            "The path never stays put. A step that ends where it began counts too."
        )
    if _follows(data, np.transpose):
        return Slip(
            "The moves follow the columns of P. Which index is the current state?"
        )
    if _ignores_state(data):
        return "The next state ignores the current one. Which row does each step use?"
    return (
        "Each step needs one fresh random number and the row of the current state. "
        "If you accumulate the chances, check the axis and the index that you return."
    )


def _is_determined(path: Array) -> bool:
    return len(set(itertools.pairwise(path))) == len(set(path[:-1]))


def _ignores_state(data: Data) -> bool:
    path = data["long"][0, 1:].astype(int)
    counts = np.zeros(data["small"].shape)
    np.add.at(counts, (path[:-1], path[1:]), 1)
    common = counts[counts.sum(axis=1) > 500]
    return len(common) > 1 and bool(np.ptp(_normalized(common), axis=0).max() < 0.12)


def _later_cause(cause: str) -> Callable[[Data], str]:
    def explain(data: Data) -> str:
        if _misfit(_counts(data, "long"), data["small"], 1e-6):
            first = "Mend the chances of a single move first."
            return Slip(first) if isinstance(_moves_cause(data), Slip) else first
        return cause

    return explain


_CHAIN_PATH = Exercise(
    "chain-path",
    "chain_path(P, start, n, rng)",
    _path_probe,
    (
        Criterion(
            "Every entry is a state",
            _are_states,
            "The states are the row numbers of P, counted from 0. If you accumulate "
            "the chances, check the axis: each row should end at 1.",
            gate=True,
        ),
        varies("again"),
        Criterion(
            "The path begins at start",
            _begin_at_start,
            _start_cause,
            weight=0.5,
            side=True,
        ),
        Criterion(
            "Each move has the chance that P gives it",
            _moves_fit("long", "other"),
            _moves_cause,
            weight=3,
            near=_moves_near,
        ),
        Criterion(
            "The state before the current one has no influence",
            _moves_fit("long", length=3),
            _later_cause("Is a random number used for more than one step?"),
        ),
        Criterion(
            "The first and last steps follow P too",
            _moves_fit("short"),
            _later_cause("Check the limits of the loop. Is each entry a new step?"),
        ),
    ),
    _path_setup,
    chart=lambda data: charts.cases(
        np.nan_to_num(_normalized(_counts(data, "long"))),
        data["small"],
        "entry of P, row by row",
        "share of the moves",
    ),
)


def _stationary_setup(rng: Rng) -> Arrays:
    size = int(rng.integers(4, 7))
    return {
        "ordinary": [_ordinary(size, rng) for _ in range(10)],
        "periodic": [_periodic(s, rng) for s in [[2, 5], [1, 2, 4], [3, 4]] * 4],
        "slow": [_slow(4, rng.uniform(1e-4, 2e-4), rng)],
    }


def _stationary_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    def solve(matrix: Array) -> Any:
        return _real(solution(matrix.copy()))

    def try_each(matrices: Array) -> list[Array]:
        return [numbers_or_infinity(partial(solve, m), (len(m),)) for m in matrices]

    size = len(inputs["ordinary"][0])
    expected = f"{size} probabilities, one for each state"
    ordinary = [numbers(solve(m), (size,), expected) for m in inputs["ordinary"]]
    found = {f"{kind} f": try_each(inputs[kind]) for kind in ("periodic", "slow")}
    if np.ptp(ordinary, axis=1).max() < _ATOL:
        # A solution of P f = f is constant too, but is right if given the transpose.
        for kind in inputs:
            found[f"{kind} f of transpose"] = try_each(inputs[kind].swapaxes(1, 2))
    return {"ordinary f": ordinary, **found}


def _stationary_cause(kind: str, special_cause: str, data: Data) -> str:
    seen, truth = data[f"{kind} f"], _invariants(data[kind])
    if (transposed := data.get(f"{kind} f of transpose")) is not None:
        cause = "Every entry is the same, which solves P f = f. On which side is f?"
        return Slip(cause) if _agree(transposed, truth) else cause
    if _agree(_normalized(seen), truth):
        return Slip("The proportions are right, but probabilities must sum to 1.")
    if _agree(data["ordinary f"], _invariants(data["ordinary"])):
        return special_cause
    if np.allclose(seen, truth, rtol=0, atol=0.006):  # two decimal places
        return Slip("It is close, but not within 1e-6. Solve, and do not round.")
    return (
        "Check that f @ P equals your f. Detailed balance need not hold. If you "
        "use np.linalg.eig, its eigenvectors are the columns of what it returns."
    )


def _stationary_matches(kind: str, claim: str, cause: str) -> Criterion:
    def near(data: Data) -> bool:
        seen, truth = data[f"{kind} f"], _invariants(data[kind])
        # The diagonal of P alone follows f loosely, so the correlation must be high.
        correlation = np.corrcoef(seen.ravel(), truth.ravel())[0, 1]
        return bool(correlation > 0.93) or _half_agree(seen, truth)

    criterion = matches(
        f"{kind} f",
        lambda data: _invariants(data[kind]),
        atol=_ATOL,
        claim=claim,
        cause=partial(_stationary_cause, kind, cause),
    )
    # The other kinds have so few states, or such a pattern, that luck could meet it.
    criterion = replace(criterion, near=near if kind == "ordinary" else None)
    return requiring_finite(f"{kind} f", criterion)


_STATIONARY_VECTOR = Exercise(
    "stationary-vector",
    "stationary(P)",
    _stationary_probe,
    (
        _stationary_matches("ordinary", "It is right for a chain that mixes fast", ""),
        _stationary_matches(
            "periodic",
            "It is right for a periodic chain",
            "The powers of a periodic matrix never settle, and 1 is not its only "
            "eigenvalue of modulus 1. np.linalg.eig lists them in no set order.",
        ),
        _stationary_matches(
            "slow",
            "It is right for a nearly reducible chain",
            "A slow chain can change very little in a step and still be far from its "
            "limit, and it has a second eigenvalue close to 1.",
        ),
    ),
    _stationary_setup,
)


def _gaps(matrix: Array) -> Iterator[Array]:
    """Yield ``|P^t - f|`` for t = 0, 1, and so on."""
    f, power = _invariant(matrix), np.eye(len(matrix))
    while True:
        yield np.abs(power - f)
        power = power @ matrix


def _worst(gaps: Array) -> float:
    return float(gaps.sum(axis=1).max() / 2)


def _first_time(matrix: Array, tol: float, distance: Callable[[Array], float]) -> int:
    return next(t for t, gaps in enumerate(_gaps(matrix)) if distance(gaps) <= tol)


def _mixing_setup(rng: Rng) -> Arrays:
    matrices: list[Array] = []
    tols: list[float] = []
    while len(matrices) < 14:
        # A chance of staying that differs by state makes the starts differ.
        move = 10 ** rng.uniform(-1.3, 0, (8, 1))
        matrix = move * _ordinary(8, rng) + (1 - move) * np.eye(8)
        rough = 10 ** rng.uniform(-3, -0.6)
        if len(matrices) == 13:  # this one takes thousands of steps
            matrix, rough = _slow(4, rng.uniform(1.5e-4, 2e-4), rng), 0.02
        t = _first_time(matrix, rough, _worst)
        before, after = map(_worst, itertools.islice(_gaps(matrix), t - 1, t + 1))
        # Halfway between two steps, so that rounding cannot change the answer.
        if before - after > 10 * _ATOL:
            matrices.append(matrix)
            tols.append((before + after) / 2)
    # In the last case, every start is close enough already.
    loose = 1 - _invariant(matrices[0]).min() / 2
    return {"P": [*matrices, matrices[0]], "tol": [*tols, loose]}


def _mixing_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    cases = zip(inputs["P"], inputs["tol"], strict=True)
    results = [solution(matrix.copy(), float(tol)) for matrix, tol in cases]
    return {"steps": [numbers(r, (), "one number, the steps needed") for r in results]}


def _steps(data: Data, distance: Callable[[Array], float] = _worst) -> Array:
    cases = zip(data["P"], data["tol"], strict=True)
    return np.array([_first_time(matrix, tol, distance) for matrix, tol in cases])


_WRONG_DISTANCES: dict[str, Callable[[Array], float]] = {
    "Your distance is twice the total variation distance.": lambda g: 2 * _worst(g),
    "That is the largest gap at one state. The distance takes in them all.": np.max,
    "This sums down the columns, but each start has its own row.": (
        lambda gaps: _worst(gaps.T)
    ),
    "This starts from state 0 alone. Measure the distance from every start.": (
        lambda gaps: _worst(gaps[:1])
    ),
    "This is the average distance. It must be within tol from every start.": (
        lambda gaps: float(gaps.sum(axis=1).mean() / 2)
    ),
    "This is the best start. The distance must be within tol from every start.": (
        lambda gaps: float(gaps.sum(axis=1).min() / 2)
    ),
    "This adds up the distances from all the starts. Take the largest.": (
        lambda gaps: float(gaps.sum() / 2)
    ),
}


def _steps_until_still(matrix: Array, tol: float) -> int:
    """Return the first t at which one more step changes no row by more than tol."""
    change, t = matrix - np.eye(len(matrix)), 0
    while _worst(np.abs(change)) > tol:
        change, t = change @ matrix, t + 1
    return t


def _mixing_near(data: Data) -> bool:
    seen, truth = data["steps"][:-1], _steps(data)[:-1]
    close = (truth / 3 <= seen) & (seen <= 3 * truth)
    if (close[-1] and close.mean() > 0.75) or np.mean(seen == truth) > 0.6:
        return True
    until_still = list(map(_steps_until_still, data["P"][:-1], data["tol"][:-1]))
    if np.ptp(until_still) > 5 and np.abs(seen - until_still).max() <= 1:
        return True
    # A formula in tol alone follows the truth, so the usual effect of tol is removed.
    effect = -np.log(data["tol"][:-2])
    return resembles(np.round(seen[:-1] / effect, 6), truth[:-1] / effect)


def _mixing_cause(data: Data) -> str:
    seen, truth = data["steps"][:-1], _steps(data)[:-1]
    if np.array_equal(seen, truth):
        return Slip(
            "It is wrong only for a very large tol. Can no step at all be enough?"
        )
    if np.all(seen - truth == 1) or np.all(seen - truth == -1):
        return Slip("It is off by one. At t = 0 the chain has not yet moved.")
    if np.array_equal(seen[:-1], truth[:-1]):
        return Slip(
            "It is wrong only for a slow chain. Is t capped, or f not accurate?"
        )
    # The slow chain is left out from here on, since it takes thousands of steps.
    fast = {"P": data["P"][:-2], "tol": data["tol"][:-2]}
    for cause, distance in _WRONG_DISTANCES.items():
        if np.array_equal(seen[:-1], _steps(fast, distance)):
            return Slip(cause)
    for tol in (0.25, 0.1, 0.05, 0.01, 1e-3, 1e-6):
        if np.array_equal(seen[:-1], [_first_time(m, tol, _worst) for m in fast["P"]]):
            return Slip(f"This is right for {tol:g}. Use the tol that you are given.")
    if np.all(seen <= truth):
        return (
            "It stops too soon. Measure the distance to the invariant distribution, "
            "and from every start: the worst one can change with t."
        )
    return (
        "Each start has its own row of the matrix power, which is not the power of "
        "each entry. Compare that row's distance from the invariant distribution "
        "with the tol that you are given."
    )


_MIXING_TIME = Exercise(
    "mixing-time",
    "mixing_time(P, tol)",
    _mixing_probe,
    (
        replace(
            matches(
                "steps",
                _steps,
                claim="It is the first step at which every start is within tol",
                cause=_mixing_cause,
                given=lambda data, i: f"for tol = {data['tol'][i]:.3g}",
            ),
            near=_mixing_near,
        ),
    ),
    _mixing_setup,
)


def _reversed_setup(rng: Rng) -> Arrays:
    return {"P": [_ordinary(7, rng) for _ in range(4)] + [_periodic([1, 2, 4], rng)]}


def _reversed_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    def reverse(matrix: Array) -> Any:
        return _real(solution(matrix.copy()))

    *ordinary, periodic = inputs["P"]
    found = [
        numbers(reverse(m), (7, 7), "a matrix of the shape of P") for m in ordinary
    ]
    return {"R": [*found, numbers_or_infinity(partial(reverse, periodic), (7, 7))]}


def _reversals(data: Data) -> Array:
    flows = _invariants(data["P"])[:, :, None] * data["P"]
    return _normalized(flows.swapaxes(1, 2))


def _reversed_right(data: Data, alpha: float) -> None:
    truth = _reversals(data)
    if (errors := np.abs(data["R"] - truth)).max() > _ATOL:
        case, i, j = np.argwhere(errors == errors.max())[0]
        raise Mismatch(
            f"{truth[case, i, j]:.7g} in row {i}, column {j}",
            f"{data['R'][case, i, j]:.7g}",
        )


def _reversed_near(data: Data) -> bool:
    seen, truth = data["R"][:-1], _reversals(data)[:-1]
    flipped = data["P"][:-1].swapaxes(1, 2)
    # The transpose resembles the truth already, so only a change to it is evidence.
    return (
        resembles(np.round(seen - flipped, 6), truth - flipped)
        or _agree(seen, _normalized(flipped))
        or _half_agree(seen, truth)
    )


def _reversed_cause(data: Data) -> str:
    seen, truth, matrices = data["R"][:-1], _reversals(data)[:-1], data["P"][:-1]
    flipped, f = matrices.swapaxes(1, 2), _invariants(matrices)
    later, earlier = f[:, :, None], f[:, None, :]
    slips = {
        "It fails only for a periodic chain, whose powers never settle.": truth,
        "Rows and columns are swapped. The row is the state that is given.": (
            truth.swapaxes(1, 2)
        ),
        "The ratio of invariant probabilities is upside down. Check which axis each "
        "factor is broadcast along.": flipped * later / earlier,
        "These are the chances of pairs of states. Condition on the later one.": (
            flipped * earlier
        ),
        "The move that happened goes from j to i. Which entry of P is its chance?": (
            matrices * earlier / later
        ),
    }
    for cause, predicted in slips.items():
        if _agree(seen, predicted):
            return Slip(cause)
    if _agree(seen, matrices):
        return "That is P itself, which is right only under detailed balance."
    if _agree(seen, flipped) or _agree(seen, _normalized(flipped)):
        return (
            "Turning the arrows around is not enough. The chain is more likely to "
            "have come from a state where it spends more time."
        )
    return (
        "Find the chance of each pair of successive states, and condition on the "
        "later one. Every row must sum to 1; if not, check which axis each factor "
        "is broadcast along."
    )


_REVERSED_CHAIN = Exercise(
    "reversed-chain",
    "reversed_chain(P)",
    _reversed_probe,
    (
        requiring_finite(
            "R",
            Criterion(
                "Each row is the distribution of the state before",
                _reversed_right,
                _reversed_cause,
                near=_reversed_near,
            ),
        ),
    ),
    _reversed_setup,
    chart=lambda data: charts.cases(
        data["R"][0], _reversals(data)[0], "entry, row by row"
    ),
)

EXERCISES = (_CHAIN_PATH, _STATIONARY_VECTOR, _MIXING_TIME, _REVERSED_CHAIN)
