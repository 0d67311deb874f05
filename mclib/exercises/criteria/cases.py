"""Judging an estimator that a probe runs on several problems, called its cases.

An unrelated answer can agree with the true value of one case by luck, or with the value
that some mistake gives there. So slips and near misses are inferred from all the cases.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...testing import Mismatch
from ..criterion import Cause, Criterion, Data, Slip, explained
from . import estimates

Averages = Mapping[str, float]
"""For the key of each case's ``(estimate, stderr)`` rows, the average estimate."""

_MISS_RATE = 1e-5
"""How often an average lies beyond its margin of error, on one side, by chance."""

_COMMON_MISTAKES = {
    "The estimates are twice the true value. Is a factor of 2 applied twice?": 2,
    "The estimates are half the true value. Is a factor of 2 missing?": 0.5,
    "The estimates have the right size and the wrong sign.": -1,
}


@dataclass(frozen=True)
class Cases:
    """The problems that an estimator is run on, and the mistakes that are known.

    Parameters
    ----------
    truths : dict
        For the key of each case, a function of the data that gives its true value.
    max_stderr : callable
        ``max_stderr(data, key)`` is the limit on the standard error in that case.
    mistakes : callable
        From the data, the description of each slip and the averages that it gives.
        The first that agrees with the estimates is the one reported.
    near_factor : float
        Estimates within this factor of the truth in every case are near it.
    follows : callable, optional
        Says whether the estimates follow the truth in a way particular to the exercise.
    least_factor : float
        With several cases, estimates that are one multiple of the truth in all of them
        are a slip, if the multiple is more than this.
    """

    truths: Mapping[str, Callable[[Data], float]]
    max_stderr: Callable[[Data, str], float]
    mistakes: Callable[[Data], Mapping[str, Averages]]
    near_factor: float = 1.5
    follows: Callable[[Data], bool] | None = None
    least_factor: float = 0.0

    def true_averages(self, data: Data, factor: float = 1) -> dict[str, float]:
        """Return the true value of each case, times ``factor``."""
        return {key: factor * truth(data) for key, truth in self.truths.items()}

    def slip(self, data: Data) -> Slip | None:
        """Name the mistake that predicts the estimates, if there is one."""
        common = {
            text: self.true_averages(data, factor)
            for text, factor in _COMMON_MISTAKES.items()
        }
        for text, predicted in (*self.mistakes(data).items(), *common.items()):
            if agrees(data, predicted):
                return Slip(text)
        return self._constant_factor(data) if len(self.truths) > 1 else None

    def _constant_factor(self, data: Data) -> Slip | None:
        truths = self.true_averages(data)
        most_precise = min(truths, key=lambda k: average(data, k)[1] / abs(truths[k]))
        factor = average(data, most_precise)[0] / truths[most_precise]
        if factor <= self.least_factor or abs(factor - 1) < 0.05:
            return None
        if not agrees(data, self.true_averages(data, factor)):
            return None
        return Slip(f"Every estimate is about {factor:.3g} times the true value.")

    def is_near(self, data: Data) -> bool:
        """Say whether the estimates are near in all cases, right in two, or follow."""
        truths = self.true_averages(data).items()
        return (
            all(is_within(data, key, truth, self.near_factor) for key, truth in truths)
            or sum(agrees(data, {key: truth}) for key, truth in truths) >= 2
            or bool(self.follows and self.follows(data))
        )

    def centered(
        self,
        *keys: str,
        cause: Cause,
        claim: str = "The estimates center on the true value",
    ) -> Criterion:
        """Make ``centered`` for the case ``keys[0]``, and other runs of that problem.

        That of the first case is the main criterion, and the others are side criteria.
        """
        key = keys[0]
        alone = self._centered_alone(*keys, cause=cause, claim=claim)
        # A constant factor that fits this case alone is a hint, and not a slip.
        hinted = replace(alone, cause=lambda data: str(explained(alone.cause, data)))
        criterion = explained_by(self.slip, hinted)
        if key != next(iter(self.truths)):
            return replace(criterion, side=True, near=None)

        def test(data: Data, alpha: float) -> None:
            alone.test(data, alpha / 2)
            if not (self.is_near(data) or self.slip(data)):
                self._rule_out_luck(data, alpha / 2)

        return replace(criterion, test=test, near=self.is_near)

    def _centered_alone(
        self, *keys: str, cause: Cause = "", claim: str = ""
    ) -> Criterion:
        return estimates.centered(
            *keys,
            truth=self.truths[keys[0]],
            max_stderr=lambda data: self.max_stderr(data, keys[0]),
            cause=cause,
            claim=claim,
        )

    def _rule_out_luck(self, data: Data, alpha: float) -> None:
        """Fail estimates that are right in the first case and far off in another."""
        for key in list(self.truths)[1:]:
            try:
                self._centered_alone(key).test(data, alpha / len(self.truths))
            except Mismatch as failure:
                raise Mismatch(
                    f"{failure.expected} for another input", failure.seen
                ) from None


def explained_by(
    slip: Callable[[Data], Slip | None], criterion: Criterion
) -> Criterion:
    """Give ``criterion`` the cause that ``slip`` finds, or else its own."""
    return replace(
        criterion, cause=lambda data: slip(data) or explained(criterion.cause, data)
    )


def unless(slip: Callable[[Data], Slip | None], gate: Criterion) -> Criterion:
    """Let an answer with a recognized slip through a gate, so that it is scored."""

    def test(data: Data, alpha: float) -> None:
        try:
            gate.test(data, alpha)
        except Mismatch:
            if not slip(data):
                raise

    return replace(gate, test=test)


def average(data: Data, key: str) -> tuple[float, float]:
    """Return the average of the estimates in one case, and its margin of error."""
    values = data[key][:, 0]
    stderr = values.std(ddof=1) / math.sqrt(len(values))
    multiplier = special.stdtrit(len(values) - 1, 1 - _MISS_RATE)
    return float(values.mean()), float(multiplier * stderr)


def agrees(data: Data, predicted: Averages) -> bool:
    """Say whether the estimates average the predicted values, and are precise.

    A bias of 1% is allowed. Noisy estimates would agree with any prediction, so the
    margins of error must be under a tenth of the largest predicted value.
    """
    widest = 0.1 * max(map(abs, predicted.values()))
    for key, value in predicted.items():
        mean, margin = average(data, key)
        if not (margin < widest and abs(mean - value) <= margin + 0.01 * abs(value)):
            return False
    return True


def is_within(data: Data, key: str, value: float, factor: float) -> bool:
    """Say whether the estimates in one case are surely within a factor of ``value``."""
    mean, margin = average(data, key)
    ratios = np.array([mean - margin, mean + margin]) / value
    return bool(ratios.min() >= 1 / factor and ratios.max() <= factor)
