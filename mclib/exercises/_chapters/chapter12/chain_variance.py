"""The variance of a chain's target, with its standard error."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import stats

from .... import testing
from ...._core.arguments import Array
from ...._core.streams import Rng
from ....testing import Mismatch
from ...criteria import centered, stderr_ratio
from ...diagnosis import as_slip, passes, recognizing
from ...model import Arrays, Criterion, Data, Exercise, Solution
from ...probing import replicate
from .shared import autoregression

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
    x = autoregression(-0.5 if kind == "quick" else phi, (_RUNS, _STATES), rng)
    if kind == "slow":
        return x
    if kind == "quick":
        # Bounded, so that the squares have a third of the variance of a normal's.
        return np.sin(x) / math.sqrt((1 - math.exp(-2)) / 2)
    # Independent signs leave no autocorrelation, yet the squares have a long memory.
    return np.sqrt(3 + 2.7 * np.sign(x)) * rng.uniform(-1, 1, x.shape)


def _variance_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    outputs = {}
    for kind in _KINDS:
        runs = inputs["mean"] + inputs["sd"] * _unseen(kind, float(inputs["phi"]), rng)
        outputs[f"plain_{kind}"] = runs.var(axis=1)
        if kind == "quick":
            outputs["mean_squares"] = np.mean(runs[:10] ** 2, axis=1)
        outputs[kind] = np.vstack([replicate(partial(solution, x), 1) for x in runs])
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
    """The standard error is much larger for the slow chain, or larger and honest.

    The true ratio is about 4, and a formula for independent values gives about 1.7.
    """
    quick, slow = (np.abs(data[kind][:, 1]).mean() for kind in ("quick", "slow"))
    if slow > 2.2 * quick or (
        slow > 1.15 * quick and passes(_honest_on("slow").test, data)
    ):
        return
    raise Mismatch(
        "a standard error several times as large for a slow chain as for a quick one",
        f"about {slow:.2g} for the slow one and {quick:.2g} for the quick one",
    )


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


CHAIN_VARIANCE = Exercise(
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
