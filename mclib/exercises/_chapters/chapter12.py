"""Chapter 12: how long to run a chain."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from scipy import stats

from ... import testing
from ..._core.arguments import Array
from ..._core.streams import Rng
from ...testing import Mismatch
from ..criteria import centered, matches, stderr_ratio
from ..model import Arrays, Cause, Criterion, Data, Exercise, Solution
from ..probing import Malformed, numbers

_RTOL = 1e-5


def _autoregression(phi: float, shape: tuple[int, ...], rng: Rng) -> Array:
    """Stationary AR(1) chains of variance 1, along the last axis."""
    from scipy.signal import lfilter

    noise = rng.standard_normal(shape)
    noise[..., 1:] *= math.sqrt(1 - phi**2)
    return np.asarray(lfilter([1], [1, -phi], noise))


def _by_mistake(
    key: str, compute: Callable[[Data, str], Array], causes: Mapping[str, str]
) -> Cause:
    """Name the mistake that reproduces ``data[key]``; ``causes[""]`` is the default."""

    def cause(data: Data) -> str:
        for mistake, text in causes.items():
            if mistake and np.allclose(data[key], compute(data, mistake), _RTOL, 0):
                return text
        return causes[""]

    return cause


def _overlap_setup(rng: Rng) -> Arrays:
    n = [rng.integers(200, 400), rng.integers(50, 100), 400, 12, 30]
    length = [rng.integers(15, 40), rng.integers(4, 10), 20, 9, 1]
    scale = 10 ** rng.uniform(-1, 1, (len(n), 1))
    x = scale * (3 + _autoregression(0.8, (len(n), 400), rng))
    return {"x": x, "n": n, "length": length}


def _overlap_cases(data: Data) -> list[tuple[Array, int]]:
    cases = zip(data["x"], data["n"], data["length"], strict=True)
    return [(x[: int(n)].copy(), int(length)) for x, n, length in cases]


def _overlap_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    results = [solution(*case) for case in _overlap_cases(inputs)]
    return {"stderr": [numbers(r, (), "one number, the stderr") for r in results]}


def _overlap(data: Data, mistake: str = "") -> Array:
    results = []
    for x, length in _overlap_cases(data):
        n, window = len(x), np.full(length, 1 / length)
        means = np.convolve(x, window, "same" if mistake == "padded" else "valid")
        parts = {"short": means[:-1], "late": means[1:], "apart": means[::length]}
        kept = parts.get(mistake, means)
        squares = np.sum((kept - (kept if mistake == "center" else x).mean()) ** 2)
        factor = length / (n - length) if mistake != "independent" else 1 / (n - length)
        variance = factor * squares / (n - length + 1)
        results.append(variance if mistake == "variance" else math.sqrt(variance))
    return np.array(results)


_OVERLAP_CAUSES = {
    "short": "The last batch is missing. How many batches fit?",
    "late": "The first batch is missing. Running totals must begin with a zero.",
    "apart": "These batches do not overlap. One starts at every state.",
    "padded": "Some batches hang over the ends of the chain. Keep only whole ones.",
    "center": "Measure from the average of the chain. The average of the batches "
    "differs, because the states near the ends are in fewer of them.",
    "independent": "This treats the batches as independent, but neighbors share "
    "nearly all their states. Look again at the factor before the sum.",
    "variance": "This is the square of the standard error.",
    "": "Try a chain of four states with length 2 by hand. Check the number of "
    "batches, that each is an average, and the factor before the sum.",
}

_OVERLAPPING_BATCHES = Exercise(
    "overlapping-batches",
    "overlapping_batches(x, length)",
    _overlap_probe,
    (
        matches(
            "stderr",
            _overlap,
            rtol=_RTOL,
            claim="The standard error follows the formula",
            cause=_by_mistake("stderr", _overlap, _OVERLAP_CAUSES),
            given=lambda data, i: (
                f"for {data['n'][i]} states and length {data['length'][i]}"
            ),
        ),
    ),
    _overlap_setup,
    shortcuts=("batch_means", "mcse"),
)


def _rhat_setup(rng: Rng) -> Arrays:
    # Chains, batches and length. Short batches make each divisor matter.
    length = int(rng.integers(5, 12))
    sizes = [(4, 6, length), (3, 10, 12), (2, 4, 3), (4, 2, 20), (1, 8, 5)]
    x = _autoregression(0.6, (len(sizes), 4, 120), rng)
    drift = rng.uniform(0.02, 0.05, (len(sizes), 4, 1)) * np.arange(120)
    return {"x": x * rng.uniform(0.5, 2, drift[..., :1].shape) + drift, "sizes": sizes}


def _batched(data: Data) -> list[Array]:
    """The states of each case, as ``(chains, batches, length)``."""
    cases = zip(data["x"], data["sizes"].astype(int), strict=True)
    return [x[:c, : b * length].reshape(c, b, length) for x, (c, b, length) in cases]


def _rhat_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    values = []
    for x in _batched(inputs):
        result = solution(x.mean(axis=2), x.var(axis=2, ddof=1), x.shape[2])
        # The single chain comes last, so the other cases have given numbers.
        if len(x) == 1 and isinstance(result, float) and math.isnan(result):
            raise Malformed(
                "a number for a single chain too",
                "nan",
                "One chain has nothing to be compared with until it is split. Are "
                "the halves treated as chains?",
            )
        values.append(numbers(result, (), "one number, R-hat"))
    return {"rhat": values}


def _rhat(data: Data, mistake: str = "") -> Array:
    """Split R-hat from the states themselves, which the solution never sees."""
    results = []
    for x in _batched(data):
        pieces = len(x) * (x.shape[1] if mistake == "batches" else 2)
        halves = x.reshape(pieces, -1)
        n, means = halves.shape[1], halves.mean(axis=1)
        inside = x if mistake == "within" else halves
        within = inside.var(axis=-1, ddof=0 if mistake == "W" else 1).mean()
        between = means.var(ddof=0 if mistake == "V" else 1)
        n = {"length": x.shape[2], "chain": 2 * n}.get(mistake, n)
        square = (n - 1) / n + between / within
        results.append(square if mistake == "square" else math.sqrt(square))
    return np.array(results)


_RHAT_CAUSES = {
    "batches": "This compares the batches. Join them into two halves for each chain.",
    "within": "The variance of a half is more than the average variance of its "
    "batches: their means differ too.",
    "W": "Check the divisor in the variance of each half.",
    "V": "Check the divisor in the variance of the halves' means.",
    "length": "In the formula, n counts the states in a half, not in a batch.",
    "chain": "In the formula, n counts the states in a half, not in a whole chain.",
    "square": "This is the square of R-hat.",
    "": "Make up some chains, and compare each half's mean and variance with what "
    "you get from the summaries. A half is a run of consecutive batches, and sums "
    "of squares add where variances do not.",
}

_SPLIT_RHAT = Exercise(
    "split-rhat",
    "split_rhat(means, variances, length)",
    _rhat_probe,
    (
        matches(
            "rhat",
            _rhat,
            rtol=_RTOL,
            claim="It equals the split R-hat of the full chains",
            cause=_by_mistake("rhat", _rhat, _RHAT_CAUSES),
            given=lambda data, i: "for shape ({}, {}) and length {}".format(
                *data["sizes"][i]
            ),
        ),
    ),
    _rhat_setup,
    shortcuts=("rhat",),
)


_RUNS, _STATES = 400, 4000
_KINDS = {
    "quick": "a chain that mixes quickly",
    "slow": "a chain that moves slowly",
    "spells": "an uncorrelated chain with calm and wild spells",
}


def _variance_setup(rng: Rng) -> Arrays:
    return {
        "mean": rng.uniform(3, 8),
        "sd": rng.uniform(1.5, 3),
        "phi": rng.uniform(0.88, 0.91),
    }


def _unseen(kind: str, phi: float, rng: Rng) -> Array:
    """Stationary runs with mean 0 and variance 1."""
    x = _autoregression(-0.5 if kind == "quick" else phi, (_RUNS, _STATES), rng)
    if kind == "slow":
        return x
    if kind == "quick":
        # Bounded, so that the squares have a third of the variance of a normal's.
        return np.sin(x) / math.sqrt((1 - math.exp(-2)) / 2)
    # Independent signs leave no autocorrelation, yet the squares have a long memory.
    return np.sqrt(3 + 2.7 * np.sign(x)) * rng.uniform(-1, 1, x.shape)


def _variance_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    outputs, expected = {}, "two numbers, (estimate, stderr)"
    for kind in _KINDS:
        runs = inputs["mean"] + inputs["sd"] * _unseen(kind, float(inputs["phi"]), rng)
        outputs[f"plain_{kind}"] = runs.var(axis=1)
        outputs[kind] = np.array([numbers(solution(x), (2,), expected) for x in runs])
    return outputs


def _center_cause(data: Data) -> str:
    quick, slow = (data[kind][:, 0].mean() for kind in ("quick", "slow"))
    if abs(quick / data["sd"] ** 2 - 1) < 0.05 and slow < quick:
        return (
            "It is too low for a slow chain. A short stretch stays close to its own "
            "mean, so measure every state from the mean of the whole run."
        )
    return (
        "Estimate the variance of one state: the mean squared distance from the mean."
    )


def _honest_on(kind: str) -> Criterion:
    def test(data: Data, alpha: float) -> None:
        # The slack admits batches as short as the square root of the run.
        testing.assert_honest(*data[kind].T, slack=0.15, alpha=alpha)

    def cause(data: Data) -> str:
        rooted = [np.abs(data[k][:, 1]).mean() / data[k][:, 0].var() for k in _KINDS]
        if np.allclose(rooted, 1, atol=0.35):
            return "This looks like the square of the standard error."
        ratios = {name: stderr_ratio(data, name) for name in _KINDS}
        if kind == "quick" and ratios["quick"] > 1.3 > ratios["slow"]:
            return (
                "The chain need not be normal. Measure the spread of the values that "
                "you average, and do not take it from a formula."
            )
        if ratios[kind] > 1 or ratios["quick"] < 0.75:
            return (
                "Which values does your estimate average? The standard error needs "
                "their spread and their autocorrelation time, not those of x."
            )
        if ratios["slow"] < 0.7:
            return (
                "The error is too small when the memory is long. Are correlated "
                "values, or batches that are too short, counted as independent?"
            )
        return (
            "Here the states are uncorrelated but their sizes are not, and the "
            "autocorrelations do not fall like the powers of the first one."
        )

    return Criterion(f"The standard error is honest for {_KINDS[kind]}", test, cause)


def _efficient(data: Data, alpha: float) -> None:
    # The two estimates share their states, which makes the F test conservative.
    limit = 2 * math.sqrt(stats.f.isf(alpha / len(_KINDS), _RUNS - 1, _RUNS - 1))
    for kind, name in _KINDS.items():
        ratio = data[kind][:, 0].std() / data[f"plain_{kind}"].std()
        if not ratio <= limit:
            raise Mismatch(
                "at most twice the spread of the sample variance of all the states",
                f"{ratio:.2g} times that spread, for {name}",
            )


_CHAIN_VARIANCE = Exercise(
    "chain-variance",
    "chain_variance(x)",
    _variance_probe,
    (
        centered(*_KINDS, truth=lambda data: data["sd"] ** 2, cause=_center_cause),
        *(_honest_on(kind) for kind in _KINDS),
        Criterion(
            "The estimate makes good use of the run",
            _efficient,
            "Thinning or discarding most of the states throws accuracy away.",
        ),
    ),
    _variance_setup,
)

EXERCISES = (_OVERLAPPING_BATCHES, _SPLIT_RHAT, _CHAIN_VARIANCE)
