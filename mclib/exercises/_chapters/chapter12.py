"""Chapter 12: how long to run a chain."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from statistics import StatisticsError

import numpy as np
from scipy import stats

from ... import testing
from ..._core.arguments import Array
from ..._core.streams import Rng
from ...testing import Mismatch
from ..criteria import centered, matches, stderr_ratio
from ..diagnosis import as_slip, count_within_factor, passes, recognizing
from ..model import Arrays, Criterion, Data, Exercise, Slip, Solution
from ..probing import Malformed, numbers

_RTOL = 1e-5


def _autoregression(phi: float, shape: tuple[int, ...], rng: Rng) -> Array:
    """Stationary AR(1) chains of variance 1, along the last axis."""
    from scipy.signal import lfilter

    noise = rng.standard_normal(shape)
    noise[..., 1:] *= math.sqrt(1 - phi**2)
    return np.asarray(lfilter([1], [1, -phi], noise))


def _each_case(
    key: str, calls: Sequence[Callable[[], object]], expected: str
) -> Arrays:
    """Gather one number from each call. One edge case may fail, and is judged."""
    values, failures = np.zeros(len(calls)), dict[int, Exception]()
    for i, call in enumerate(calls):
        try:
            values[i] = numbers(call(), (), expected)
        except (Malformed, ArithmeticError, StatisticsError) as error:
            failures[i] = error
        if len(failures) > 1:
            raise failures[min(failures)]
    return {key: values, "finite": [i not in failures for i in range(len(calls))]}


def _reproduces(data: Data, key: str, predicted: Array) -> bool:
    """Say whether a prediction matches the results in every case that gave a number."""
    finite = data["finite"].astype(bool)
    return bool(np.allclose(data[key][finite], predicted[finite], _RTOL, 0))


def _formula(
    key: str,
    truth: Callable[[Data], Array],
    claim: str,
    cause: Callable[[Data], str],
    near: Callable[[Data], bool],
    given: Callable[[Data, int], str],
) -> Criterion:
    """What ``_each_case`` gathered equals ``truth``."""
    exact = matches(key, truth, rtol=_RTOL, claim=claim, cause=cause, given=given)

    def test(data: Data, alpha: float) -> None:
        if not data["finite"].all():
            i = int(np.argmin(data["finite"]))
            raise Mismatch(
                f"{truth(data)[i]:.6g} {given(data, i)}",
                "nan, inf or an arithmetic error",
            )
        exact.test(data, alpha)

    return replace(exact, test=test, near=near)


def _mistake_in(
    data: Data,
    key: str,
    compute: Callable[[Data, str], Array],
    causes: Mapping[str, str],
) -> str | None:
    """Give the cause of the first mistake that reproduces ``data[key]``."""
    found = (m for m in causes if _reproduces(data, key, compute(data, m)))
    return next((causes[mistake] for mistake in found), None)


def _overlap_setup(rng: Rng) -> Arrays:
    n = [rng.integers(200, 400), rng.integers(50, 100), 400, 12, 30]
    length = [rng.integers(15, 40), rng.integers(4, 10), 20, 9, 1]
    # The scales lie far apart, so that no constant is near the truth in most cases.
    log_scale = rng.permutation(np.linspace(-2, 2, len(n))) + rng.uniform(-0.3, 0.3)
    x = 10 ** log_scale[:, None] * (3 + _autoregression(0.8, (len(n), 400), rng))
    return {"x": x, "n": n, "length": length}


def _overlap_cases(data: Data) -> list[tuple[Array, int]]:
    cases = zip(data["x"], data["n"], data["length"], strict=True)
    return [(x[: int(n)].copy(), int(length)) for x, n, length in cases]


def _overlap_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    calls = [partial(solution, *case) for case in _overlap_cases(inputs)]
    return _each_case("stderr", calls, "one number, the stderr")


def _squares(x: Array, length: int, mistake: str) -> tuple[float, int]:
    """Return the sum of squares in the formula, and its number of terms."""
    size = length + {"longer": 1, "shorter": -1}.get(mistake, 0)
    mode = "same" if mistake == "padded" else "valid"
    means = np.convolve(x, np.ones(max(size, 1)) / max(size, 1), mode)  # type: ignore[call-overload]
    if mistake == "cut":
        means = np.array([x[j : j + length].mean() for j in range(len(x))])
    kept = {
        "short": means[:-1],
        "late": means[1:],
        "apart": means[::length],
        "sums": means * length,
    }.get(mistake, means)
    center = (kept if mistake == "center" else x).mean()
    return float(np.sum((kept - center) ** 2)), len(kept)


def _factor(n: int, length: int, batches: int, mistake: str) -> float:
    """Return the factor before the sum, given the number of batches that were used."""
    rest = n - length
    return {
        "": length / (rest * (rest + 1)),
        "counted": length / (rest * batches),
        "counted twice": length / (batches * max(batches - 1, 1)),
        "independent": 1 / (rest * (rest + 1)),
        "rest squared": length / rest**2,
        "batches squared": length / (rest + 1) ** 2,
        "minus one": length / (rest * (rest - 1)),
        "n for rest": length / (n * (rest + 1)),
        "n for batches": length / (n * rest),
        "no batches": length / rest,
        "no rest": length / (rest + 1),
        "no parentheses": length / rest * (rest + 1),
    }[mistake]


def _overlap(data: Data, in_sum: str = "", in_factor: str = "") -> Array:
    """Return the standard errors, with the named mistakes if there are any."""
    variances = []
    for x, length in _overlap_cases(data):
        squares, batches = _squares(x, length, in_sum)
        variances.append(_factor(len(x), length, batches, in_factor) * squares)
    return np.sqrt(variances)


_SUM_CAUSES = {
    "short": Slip("The last batch is missing. How many batches fit?"),
    "late": Slip("The first batch is missing. Running totals must begin with a zero."),
    "apart": "These batches do not overlap. One starts at every state.",
    **dict.fromkeys(
        ("padded", "cut"),
        Slip("Some batches hang over the ends of the chain. Keep only whole ones."),
    ),
    "center": Slip(
        "Measure from the average of the chain. The average of the batches differs, "
        "because the states near the ends are in fewer of them."
    ),
    "sums": Slip("The batches are summed. Check that each is an average."),
    "longer": Slip("Each batch has one state too many."),
    "shorter": Slip("Each batch has one state too few."),
}
_FACTOR_CAUSES = {
    "independent": Slip(
        "This treats the batches as independent, but neighbors share nearly all their "
        "states. Look again at the factor before the sum."
    ),
    "no parentheses": Slip("Both factors of the denominator must divide the sum."),
    **dict.fromkeys(
        (
            *("rest squared", "batches squared", "minus one", "n for rest"),
            *("n for batches", "no batches", "no rest"),
        ),
        Slip("The sum is right, but the denominator of the factor before it is not."),
    ),
}


def _overlap_mistake(data: Data) -> str | None:
    # A solution may take the divisor from the number of batches that it found.
    for in_sum, in_factor in product(_SUM_CAUSES, ("", "counted", "counted twice")):
        if _reproduces(data, "stderr", _overlap(data, in_sum, in_factor)):
            return _SUM_CAUSES[in_sum]
    if _reproduces(data, "stderr", _overlap(data) ** 2):
        return Slip("This is the square of the standard error.")
    return _mistake_in(data, "stderr", lambda d, m: _overlap(d, "", m), _FACTOR_CAUSES)


def _overlap_cause(data: Data) -> str:
    return _overlap_mistake(data) or (
        "Try a chain of four states with length 2 by hand. Check the number of "
        "batches, that each is an average, and the factor before the sum."
    )


def _overlap_is_near(data: Data) -> bool:
    """Say whether the results are within a factor of 4 in nearly every case."""
    seen, truth = data["stderr"], _overlap(data)
    if np.allclose(seen, [x.std() for x, _ in _overlap_cases(data)], rtol=0.1, atol=0):
        return False  # the spread of one state has the scale of x, and nothing more
    near = count_within_factor(seen, truth, 4) >= len(truth) - 1
    return near or bool(_overlap_mistake(data))


_OVERLAPPING_BATCHES = Exercise(
    "overlapping-batches",
    "overlapping_batches(x, length)",
    _overlap_probe,
    (
        _formula(
            "stderr",
            _overlap,
            "The standard error follows the formula",
            _overlap_cause,
            _overlap_is_near,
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
    sizes += [(4, 4, 10)] * 3
    x = _autoregression(0.6, (len(sizes), 4, 120), rng)
    x *= rng.uniform(0.5, 2, (len(sizes), 4, 1))
    x += rng.uniform(0.02, 0.05, (len(sizes), 4, 1)) * np.arange(120)
    # In the last three cases the chains lie apart, so that no constant is near R-hat.
    x[-3:] -= np.outer([6, 20, 70], np.arange(4))[..., None]
    return {"x": x * 10 ** rng.uniform(-1, 1, (len(sizes), 1, 1)), "sizes": sizes}


def _batched(data: Data) -> list[Array]:
    """The states of each case, as ``(chains, batches, length)``."""
    cases = zip(data["x"], data["sizes"].astype(int), strict=True)
    return [x[:c, : b * length].reshape(c, b, length) for x, (c, b, length) in cases]


def _rhat_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    calls = [
        partial(solution, x.mean(axis=2), x.var(axis=2, ddof=1), x.shape[2])
        for x in _batched(inputs)
    ]
    return _each_case("rhat", calls, "one number, R-hat")


def _one_rhat(x: Array, mistake: str) -> float:
    """Split R-hat from the states themselves, which the solution never sees."""
    chains, batches, length = x.shape
    if mistake == "alternate":
        x = np.concatenate([x[:, ::2], x[:, 1::2]], axis=1)
    pieces = {"batches": batches, "whole": 1}.get(mistake, 2) * chains
    if pieces == 1:
        return math.nan
    halves = x.reshape(pieces, -1)
    n, means = halves.shape[1], halves.mean(axis=1)
    between = means.var(ddof=0 if mistake in ("V", "both") else 1)

    # The sum of squares of a half has a part within its batches and a part among them.
    inside = x.var(axis=2, ddof=1).mean() * (n / length) * (length - 1)
    among = halves.var(axis=1, ddof=1).mean() * (n - 1) - inside
    within = {
        "within": x.var(axis=2, ddof=1).mean(),
        "inside only": inside / (n - 1),
        "W": (inside + among) / n,
        "both": (inside + among) / n,
        "inside by length": (inside * length / (length - 1) + among) / (n - 1),
        "variances added": (inside * length / (length - 1) + among) / n,
        "among unweighted": (inside + among / length) / (n - 1),
    }.get(mistake, (inside + among) / (n - 1))

    ratio = {
        "times n": n * between / within,
        "over n": between / within / n,
        "inverted": within / between,
    }.get(mistake, between / within)
    n = {"length": length, "chain": 2 * n, "count": batches // 2}.get(mistake, n)
    square = (1 if mistake == "one" else (n - 1) / n) + ratio
    return float(square if mistake == "square" else math.sqrt(square))


def _rhat(data: Data, mistake: str = "") -> Array:
    return np.array([_one_rhat(x, mistake) for x in _batched(data)])


_SUMS_OF_SQUARES = Slip(
    "Check the variance of each half. Its sum of squares has length - 1 times each "
    "batch's variance, and length times each batch's squared distance from its mean."
)
_RHAT_CAUSES = {
    "batches": "This compares the batches. Join them into two halves for each chain.",
    "whole": "The chains are compared whole. One chain has nothing to be compared with "
    "until it is split. Treat the halves as chains.",
    "alternate": Slip("A half is a run of consecutive batches, not every other one."),
    **dict.fromkeys(
        ("within", "inside only"),
        Slip(
            "The variance of a half is more than the average variance of its batches: "
            "their means differ too."
        ),
    ),
    "W": Slip("Check the divisor in the variance of each half."),
    "V": Slip("Check the divisor in the variance of the halves' means."),
    "both": Slip("A sample variance divides by one less than its number of terms."),
    **dict.fromkeys(
        ("inside by length", "variances added", "among unweighted"), _SUMS_OF_SQUARES
    ),
    **dict.fromkeys(
        ("times n", "over n"),
        Slip("V is the sample variance of the halves' means, with no factor of n."),
    ),
    "inverted": Slip("The ratio is upside down. Divide V by W."),
    "length": Slip("In the formula, n counts the states in a half, not in a batch."),
    "chain": Slip(
        "In the formula, n counts the states in a half, not in a whole chain."
    ),
    "count": Slip("In the formula, n counts the states in a half, not its batches."),
    "one": Slip("The first term under the root is (n - 1) / n, and not 1."),
    "square": Slip("This is the square of R-hat."),
}


def _rhat_cause(data: Data) -> str:
    return _mistake_in(data, "rhat", _rhat, _RHAT_CAUSES) or (
        "Make up some chains, and compare each half's mean and variance with what "
        "you get from the summaries. A half is a run of consecutive batches, and sums "
        "of squares add where variances do not."
    )


def _rhat_is_near(data: Data) -> bool:
    """Say whether the results follow R-hat, or its square, in nearly every case."""
    seen, truth = data["rhat"], _rhat(data)
    close = max(count_within_factor(seen, t, 1.5) for t in (truth, truth**2))
    recognized = _mistake_in(data, "rhat", _rhat, _RHAT_CAUSES)
    return close >= len(truth) - 2 or bool(recognized)


_SPLIT_RHAT = Exercise(
    "split-rhat",
    "split_rhat(means, variances, length)",
    _rhat_probe,
    (
        _formula(
            "rhat",
            _rhat,
            "It equals the split R-hat of the full chains",
            _rhat_cause,
            _rhat_is_near,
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
        "mean": rng.uniform(30, 60),  # far from the variance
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
        if kind == "quick":
            outputs["mean_squares"] = np.mean(runs[:10] ** 2, axis=1)
        outputs[kind] = np.array([numbers(solution(x), (2,), expected) for x in runs])
    return outputs


def _variance_slip(data: Data) -> str | None:
    """Recognize a mistake from what it gives for the first runs of the quick chain."""
    seen, variances = data["quick"][:10, 0], data["plain_quick"][:10]

    def proportional(predicted: Array) -> float | None:
        """Return the ratio to a prediction, if the two rise and fall together."""
        ratios = seen / predicted
        together = ratios.std() < 0.1 * np.abs(
            ratios.mean() * stats.variation(predicted)
        )
        return float(ratios.mean()) if together else None

    causes = {
        "This is the standard deviation. Estimate its square.": np.sqrt(variances),
        "This is the mean square. For the variance of one state, measure each from "
        "the mean.": data["mean_squares"],
    }
    for text, predicted in causes.items():
        if np.allclose(seen, predicted, rtol=3e-4, atol=0):
            return text
    if (factor := proportional(variances)) and abs(factor - 1) > 0.01:
        return f"The estimates are {factor:.3g} times the variance of one state."
    return None


def _follows_the_variance(data: Data) -> bool:
    """Say whether the estimates rise and fall with each run's sample variance."""
    # Independent values have a rank correlation of 0, give or take 0.05. The largest
    # state or the range of a slow run has about 0.4.
    estimates = data["slow"][:, 0]
    return bool(
        np.ptp(estimates) and stats.spearmanr(estimates, data["plain_slow"])[0] > 0.65
    )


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


def _is_squared(data: Data) -> bool:
    ratios = [np.abs(data[k][:, 1]).mean() / data[k][:, 0].var() for k in _KINDS]
    return bool(np.allclose(ratios, 1, atol=0.35))


def _honest_on(kind: str) -> Criterion:
    def test(data: Data, alpha: float) -> None:
        # The slack admits batches as short as the square root of the run.
        testing.assert_honest(*data[kind].T, slack=0.15, alpha=alpha)

    def cause(data: Data) -> str:
        if _is_squared(data):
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

    def is_slip(data: Data) -> bool:
        """Say whether the error is squared, or would be honest but for the estimate."""
        mended = np.column_stack([data[f"plain_{kind}"], data[kind][:, 1]])
        would_pass = _variance_slip(data) and passes(test, {kind: mended})
        return _is_squared(data) or bool(would_pass)

    claim = f"The standard error is honest for {_KINDS[kind]}"
    return as_slip(Criterion(claim, test, cause, side=True), when=is_slip)


def _allows_for_correlation(data: Data, alpha: float) -> None:
    """The standard error is much larger for the slow chain, or else is honest for it.

    The true ratio is about 4, and a formula for independent values gives about 1.7.
    """
    quick, slow = (np.abs(data[kind][:, 1]).mean() for kind in ("quick", "slow"))
    if not slow > 2.2 * quick:
        try:
            _honest_on("slow").test(data, alpha)
        except Mismatch:
            raise Mismatch(
                "a standard error several times as large for a slow chain as for a "
                "quick one",
                f"about {slow:.2g} for the slow one and {quick:.2g} for the quick one",
            ) from None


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
        recognizing(
            replace(
                centered(
                    *_KINDS,
                    truth=lambda data: data["sd"] ** 2,
                    cause=_center_cause,
                    # About ten times that of the sample variance, for the quick chain.
                    max_stderr=lambda data: 0.2 * data["sd"] ** 2,
                ),
                near=_follows_the_variance,
            ),
            _variance_slip,
        ),
        *(_honest_on(kind) for kind in _KINDS),
        Criterion(
            "The standard error allows for correlation",
            _allows_for_correlation,
            "Correlated values are counted as independent. Use batch means or an "
            "effective sample size, for the values that the estimate averages.",
            weight=0.5,
            side=True,
            essential=True,
        ),
        recognizing(
            Criterion(
                "The estimate makes good use of the run",
                _efficient,
                "Thinning or discarding most of the states throws accuracy away.",
                side=True,
            ),
            _variance_slip,
        ),
    ),
    _variance_setup,
)

EXERCISES = (_OVERLAPPING_BATCHES, _SPLIT_RHAT, _CHAIN_VARIANCE)
