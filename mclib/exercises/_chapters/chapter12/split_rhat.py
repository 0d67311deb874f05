"""Split R-hat from the summaries of batches."""

import math
from functools import partial

import numpy as np

from ...._core.arguments import Array
from ...._core.streams import Rng
from ...diagnosis import count_within_factor
from ...model import Arrays, Data, Exercise, Slip, Solution
from .shared import autoregression, each_case, follows_formula, mistake_in


def _rhat_setup(rng: Rng) -> Arrays:
    # Chains, batches and length. Short batches make each divisor matter.
    length = int(rng.integers(5, 12))
    sizes = [(4, 6, length), (3, 10, 12), (2, 4, 3), (4, 2, 20), (1, 8, 5)]
    sizes += [(4, 4, 10)] * 3
    x = autoregression(0.6, (len(sizes), 4, 120), rng)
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
    return each_case("rhat", calls, "one number, R-hat")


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
    return mistake_in(data, "rhat", _rhat, _RHAT_CAUSES) or (
        "Make up some chains, and compare each half's mean and variance with what "
        "you get from the summaries. A half is a run of consecutive batches, and sums "
        "of squares add where variances do not."
    )


def _rhat_is_near(data: Data) -> bool:
    """Say whether the results follow R-hat, or its square, in nearly every case."""
    seen, truth = data["rhat"], _rhat(data)
    close = max(count_within_factor(seen, t, 1.5) for t in (truth, truth**2))
    recognized = mistake_in(data, "rhat", _rhat, _RHAT_CAUSES)
    return close >= len(truth) - 2 or bool(recognized)


SPLIT_RHAT = Exercise(
    "split-rhat",
    "split_rhat(means, variances, length)",
    _rhat_probe,
    (
        follows_formula(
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
