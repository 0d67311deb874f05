"""The standard error from overlapping batch means."""

from functools import partial
from itertools import product

import numpy as np

from ...._core.arguments import Array
from ...._core.streams import Rng
from ...diagnosis import count_within_factor
from ...model import Arrays, Data, Exercise, Slip, Solution
from .shared import autoregression, each_case, follows_formula, mistake_in, reproduces


def _overlap_setup(rng: Rng) -> Arrays:
    n = [rng.integers(200, 400), rng.integers(50, 100), 400, 12, 30]
    length = [rng.integers(15, 40), rng.integers(4, 10), 20, 9, 1]
    # The scales lie far apart, so that no constant is near the truth in most cases.
    log_scale = rng.permutation(np.linspace(-2, 2, len(n))) + rng.uniform(-0.3, 0.3)
    x = 10 ** log_scale[:, None] * (3 + autoregression(0.8, (len(n), 400), rng))
    return {"x": x, "n": n, "length": length}


def _overlap_cases(data: Data) -> list[tuple[Array, int]]:
    cases = zip(data["x"], data["n"], data["length"], strict=True)
    return [(x[: int(n)].copy(), int(length)) for x, n, length in cases]


def _overlap_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    calls = [partial(solution, *case) for case in _overlap_cases(inputs)]
    return each_case("stderr", calls, "one number, the stderr")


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
        if reproduces(data, "stderr", _overlap(data, in_sum, in_factor)):
            return _SUM_CAUSES[in_sum]
    if reproduces(data, "stderr", _overlap(data) ** 2):
        return Slip("This is the square of the standard error.")
    return mistake_in(data, "stderr", lambda d, m: _overlap(d, "", m), _FACTOR_CAUSES)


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


OVERLAPPING_BATCHES = Exercise(
    "overlapping-batches",
    "overlapping_batches(x, length)",
    _overlap_probe,
    (
        follows_formula(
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
