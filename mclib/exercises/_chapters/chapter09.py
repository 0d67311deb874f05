"""Chapter 9: Markov chains."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import special

from ..._core.arguments import Array
from ..._core.streams import Rng
from ...testing import Mismatch
from .. import charts
from ..criteria import matches, varies
from ..model import Arrays, Criterion, Data, Exercise, Solution
from ..probing import Malformed, numbers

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
        return np.real_if_close(result, tol=1e-9)
    return result


_PATHS = {"long": "small", "other": "large", "short": "small"}
"""For each array of paths, one to a row, the matrix that it should follow."""

_CONCENTRATION = 300


def _path_setup(rng: Rng) -> Arrays:
    return {"small": _ordinary(4, rng), "large": _ordinary(7, rng)}


def _starts(runs: int, matrix: Array) -> Array:
    return np.arange(1, runs + 1) % len(matrix)


def _path_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    def paths(key: str, runs: int, n: int) -> list[Array]:
        matrix, expected = inputs[_PATHS[key]], f"n + 1 = {n + 1:,} states"
        cause = "A path of n steps holds the start and then one state for each step."
        return [
            numbers(solution(matrix.copy(), int(x), n, rng), (n + 1,), expected, cause)
            for x in _starts(runs, matrix)
        ]

    long, short = paths("long", 5, 6000), paths("short", 1000, 2)
    return {
        "long": long,
        "again": short[::4],  # these share a start
        "other": paths("other", 2, 5000),
        "short": short,
    }


def _are_states(data: Data, alpha: float) -> None:
    for key, name in _PATHS.items():
        size = len(data[name])
        if (strays := data[key][~np.isin(data[key], np.arange(size))]).size:
            raise Mismatch(f"whole numbers from 0 to {size - 1}", f"{strays[0]:.6g}")


def _begin_at_start(data: Data, alpha: float) -> None:
    for key, name in _PATHS.items():
        first = data[key][:, 0]
        for start, seen in zip(_starts(len(first), data[name]), first, strict=True):
            if seen != start:
                raise Mismatch(f"a first state of {start}", f"{seen:.0f}")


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


def _moves_cause(data: Data) -> str:
    counts = _counts(data, "long")
    if _is_determined(data["long"][0, 1:-1]):
        return "A state always leads to the same next one. Draw afresh at each step."
    if not np.trace(counts) and not np.trace(_counts(data, "other")):
        return "The path never stays put. A step that ends where it began counts too."
    if np.abs(_normalized(counts) - _normalized(data["small"].T)).max() < 0.05:
        return "The moves follow the columns of P. Which index is the current state?"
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
            return "Mend the chances of a single move first."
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
            "Record the start that you are given, before taking a step.",
            weight=0.5,
        ),
        Criterion(
            "Each move has the chance that P gives it",
            _moves_fit("long", "other"),
            _moves_cause,
            weight=3,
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
    def solve(matrix: Array) -> Array:
        expected = f"{len(matrix)} probabilities, one for each state"
        return numbers(_real(solution(matrix.copy())), (len(matrix),), expected)

    return {f"{kind} f": [solve(matrix) for matrix in inputs[kind]] for kind in inputs}


def _stationary_cause(special_cause: str) -> Callable[[Data], str]:
    def cause(data: Data) -> str:
        seen, truth = data["ordinary f"], _invariants(data["ordinary"])
        if np.allclose(seen, truth, rtol=0, atol=_ATOL):
            return special_cause
        if np.ptp(seen, axis=1).max() < 1e-6:
            return "Every entry is the same, which solves P f = f. On which side is f?"
        if np.allclose(_normalized(seen), truth, rtol=0, atol=_ATOL):
            return "The proportions are right, but probabilities must sum to 1."
        if np.allclose(seen, truth, rtol=0, atol=0.02):
            return "It is close, but not within 1e-6. Solve, and do not round."
        return (
            "Check that f @ P equals your f. Detailed balance need not hold. If you "
            "use np.linalg.eig, its eigenvectors are the columns of what it returns."
        )

    return cause


def _stationary_matches(kind: str, claim: str, cause: str) -> Criterion:
    return matches(
        f"{kind} f",
        lambda data: _invariants(data[kind]),
        atol=_ATOL,
        claim=claim,
        cause=_stationary_cause(cause),
    )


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


def _mixing_cause(data: Data) -> str:
    seen, truth = data["steps"][:-1], _steps(data)[:-1]
    if np.array_equal(seen, truth):
        return "It is wrong only for a very large tol. Can no step at all be enough?"
    if np.all(seen - truth == 1) or np.all(seen - truth == -1):
        return "It is off by one. At t = 0 the chain has not yet moved."
    if np.array_equal(seen[:-1], truth[:-1]):
        return "It is wrong only for a slow chain. Is t capped, or f not accurate?"
    if np.array_equal(seen, _steps(data, lambda gaps: 2 * _worst(gaps))[:-1]):
        return "Your distance is twice the total variation distance."
    if np.array_equal(seen, _steps(data, lambda gaps: float(gaps.max()))[:-1]):
        return "That is the largest gap at one state. The distance takes in them all."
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
        matches(
            "steps",
            _steps,
            claim="It is the first step at which every start is within tol",
            cause=_mixing_cause,
            given=lambda data, i: f"for tol = {data['tol'][i]:.3g}",
        ),
    ),
    _mixing_setup,
)


def _reversed_setup(rng: Rng) -> Arrays:
    return {"P": [_ordinary(7, rng) for _ in range(4)] + [_periodic([1, 2, 4], rng)]}


def _reversed_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    def reverse(matrix: Array) -> Array:
        result = _real(solution(matrix.copy()))
        return numbers(result, (7, 7), "a matrix of the shape of P")

    ordinary = [reverse(matrix) for matrix in inputs["P"][:-1]]
    try:
        return {"R": [*ordinary, reverse(inputs["P"][-1])]}
    except Malformed as found:
        raise Malformed(
            f"{found.expected}, for a periodic chain",
            found.seen,
            "Check the invariant distribution that you divide by. The powers of a "
            "periodic matrix never settle, and each of their rows holds zeros.",
        ) from None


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


def _reversed_cause(data: Data) -> str:
    seen, truth, flipped = data["R"], _reversals(data), data["P"].swapaxes(1, 2)
    if np.allclose(seen[:-1], truth[:-1], rtol=0, atol=_ATOL):
        return "It fails only for a periodic chain, whose powers never settle."
    if np.allclose(seen, data["P"]):
        return "That is P itself, which is right only under detailed balance."
    if np.allclose(seen, flipped) or np.allclose(seen, _normalized(flipped)):
        return (
            "Turning the arrows around is not enough. The chain is more likely to "
            "have come from a state where it spends more time."
        )
    if np.allclose(seen.swapaxes(1, 2), truth):
        return "Rows and columns are swapped. The row is the state that is given."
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
        Criterion(
            "Each row is the distribution of the state before",
            _reversed_right,
            _reversed_cause,
        ),
    ),
    _reversed_setup,
    chart=lambda data: charts.cases(
        data["R"][0], _reversals(data)[0], "entry, row by row"
    ),
)

EXERCISES = (_CHAIN_PATH, _STATIONARY_VECTOR, _MIXING_TIME, _REVERSED_CHAIN)
