"""Log densities: a target's, and its ratio to a proposal's."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .arguments import Array
from .distributions import Distribution, Sampler, adapt, is_discrete, is_scipy
from .functions import BatchFunction, lenient, refuse_method
from .trust import warn


def log_density(source: Any, name: str, vectorized: bool) -> BatchFunction:
    """Accept a log density, or a distribution in its place."""
    if is_scipy(source):
        source, vectorized = adapt(source, name), True
    if own := isinstance(source, Distribution):
        source = source.log_density
        if source is None:
            raise TypeError(f"{name} has no log density, and this method needs one.")
    refuse_method(source, name, {"pdf", "pmf"}, "a log density, such as its logpdf")
    if own and not vectorized:  # it is meant to take a batch, but may not
        return lenient(source, name, logs=True)
    return BatchFunction(source, name, vectorized, logs=True)


class Target:
    """The log of a density f, in which NaN is counted and taken to mean f = 0."""

    def __init__(
        self, log_target: Any, vectorized: bool, name: str = "log_target"
    ) -> None:
        self.function = log_density(log_target, name, vectorized)
        self.name, self.nans, self.points = name, 0, 0

    def __call__(self, points: Array) -> Array:
        return self.screen(points, self.function.unchecked(points))

    def screen(self, points: Array, log_f: Array) -> Array:
        """Refuse an infinite density, and count and replace the NaNs."""
        self.points += len(points)
        if log_f[log_f.argmax()] < np.inf:  # argmax stops at a NaN, and beats max
            return log_f
        rule = "A density must be finite."
        self.function.require(log_f != np.inf, points, log_f, rule)
        undefined = np.isnan(log_f)
        self.nans += int(undefined.sum())
        return np.where(undefined, -np.inf, log_f)


def warn_of_nans(targets: Sequence[Target]) -> None:
    """Give one warning for all the NaNs that the targets of each name have met."""
    for name in dict.fromkeys(target.name for target in targets if target.nans):
        nans = sum(target.nans for target in targets if target.name == name)
        points = sum(target.points for target in targets if target.name == name)
        warn(
            f"{name} returned NaN at {nans:,} of {points:,} points, which were "
            "treated as having density zero. If that is right, return -inf there."
        )


class LogRatio:
    """The log of f/g at draws from g."""

    def __init__(self, log_target: Any, proposal: Any, vectorized: bool) -> None:
        self.proposal = Sampler(proposal, "proposal")
        self.target = Target(log_target, vectorized)
        self._log_g = log_density(proposal, "The proposal's log_density", vectorized)
        compare_supports(log_target, proposal)

    def __call__(self, points: Array) -> Array:
        ratio = self.target(points).copy()  # the two may write to one array
        ratio -= at_own_draws(self._log_g, points)
        return ratio


def at_own_draws(log_g: BatchFunction, y: Array) -> Array:
    """Evaluate a proposal's log density at points that the proposal drew."""
    values = log_g.unchecked(y)
    log_g.require(values > -np.inf, y, values, "It must be positive at its own draws.")
    return values


def compare_supports(target: Any, proposal: Any) -> None:
    """No draw can reveal a region that the proposal misses, but SciPy may know it."""
    target = getattr(target, "__self__", target)  # as in stats.norm.logpdf
    if not (is_scipy(target) and is_scipy(proposal)):
        return
    if is_discrete(target) != is_discrete(proposal):
        raise ValueError(
            "log_target and proposal must be both discrete or both continuous."
        )
    if not (hasattr(target, "support") and hasattr(proposal, "support")):
        return
    low, high = proposal.support()
    below = target.cdf(low) - (target.pmf(low) if is_discrete(target) else 0)
    missed = float(np.max(below + 1 - target.cdf(high)))
    if missed > 1e-9:
        warn(
            f"The target has probability {missed:.2g} outside the proposal's support, "
            "so the result describes the target cut down to that support. "
            "Use a proposal that covers it."
        )
