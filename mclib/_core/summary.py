"""The mean, spread and extremes of any number of values, in constant memory."""

import math
from dataclasses import dataclass, field

import numpy as np

from .arguments import Array
from .estimate import Estimate

TAIL = 1000
"""How many values are kept at each end, beyond a threshold that is kept too."""


@dataclass(frozen=True)
class Summary:
    """What an estimate and its diagnostics need to know about some values."""

    n: int = 0
    mean: float = 0.0
    spread: float = 0.0
    """The root of the sum of squared deviations, whose square could overflow."""
    highest: Array = field(default_factory=lambda: np.empty(0))
    lowest: Array = field(default_factory=lambda: np.empty(0))
    """The lowest values, negated, so that both ends are upper tails."""

    def including(self, values: Array) -> "Summary":
        """Add a batch of finite values."""
        highs = lows = values
        if len(self.highest) > TAIL:
            highs = values.compress(values > self.highest[-1])
            lows = values.compress(values < -self.lowest[-1])
        highs, lows = _candidates(highs), _candidates(lows, lowest=True)
        # Scaling by a power of two is exact, and keeps the squares in range.
        ends = self.highest, self.lowest, highs, lows
        power = math.frexp(max(end[end.argmax()] for end in ends if len(end)))[1]
        scale = math.ldexp(0.5, power) if abs(power) > 300 else 1.0
        scaled = values if scale == 1 else values / scale
        constant = values[0] == values[-1] and (values == values[0]).all()
        mean = float(scaled[0] if constant else scaled.sum() / len(values))
        squares = scaled - mean  # deviations first: a sum of raw squares would cancel
        spread = math.sqrt(np.square(squares, out=squares).sum()) * scale
        return self + Summary(len(values), mean * scale, spread, highs, lows)

    def parted(self) -> tuple["Summary", "Summary"]:
        """Separate the mean and spread from the extremes. The two add up to this."""
        extremes = Summary(highest=self.highest, lowest=self.lowest)
        return Summary(self.n, self.mean, self.spread), extremes

    def __add__(self, other: "Summary") -> "Summary":
        """Pool two summaries: variation within each, plus variation between them."""
        n = self.n + other.n
        shift = other.mean - self.mean
        between = shift * math.sqrt(self.n * other.n / n)
        return Summary(
            n,
            self.mean + shift * (other.n / n),
            math.hypot(self.spread, other.spread, between),
            _top(self.highest, other.highest),
            _top(self.lowest, other.lowest),
        )

    @property
    def magnitude(self) -> float:
        """The largest absolute value."""
        return float(max(self.highest[0], self.lowest[0]))

    def estimate(self, factor: float = 1.0) -> Estimate:
        """Estimate ``factor`` times the mean."""
        value = self.mean * factor
        stderr = self.spread / math.sqrt(self.n * (self.n - 1)) * factor
        if not math.isfinite(value + stderr) or (self.mean and not value):
            raise ValueError(
                "The estimate is beyond the range of floating point. "
                "Rescale the function by a constant."
            )
        # No estimate is better than the spacing of the floats around it.
        return Estimate(value, stderr and max(stderr, math.ulp(value)), self.n)


def log_mean(logs: Array) -> tuple[Estimate, Summary]:
    """Estimate the log of the mean of ``exp(logs)``, and summarize those, rescaled."""
    top = float(logs.max())
    if top == -math.inf:
        return Estimate(top, math.inf, len(logs)), Summary()
    summary = Summary().including(np.exp(logs - top))
    mean = summary.estimate()
    value = top + math.log(mean.value)
    return Estimate(value, mean.stderr / mean.value, mean.n), summary


def _candidates(values: Array, *, lowest: bool = False) -> Array:
    """Drop most of what cannot be among the highest values, or the lowest, negated."""
    if len(values) > 2 * TAIL:
        cut = TAIL if lowest else len(values) - TAIL - 1
        values = np.partition(values, cut)
        values = (values[: cut + 1] if lowest else values[cut:]).copy()
    return -values if lowest else values


def _top(kept: Array, new: Array) -> Array:
    """Merge ``new`` into the largest values so far, which are in descending order."""
    if not len(new):
        return kept
    merged = np.concatenate([kept[::-1], new])
    merged.sort(kind="stable" if len(new) < 50 else None)  # quick if nearly in order
    return merged[: -TAIL - 2 : -1].copy()
