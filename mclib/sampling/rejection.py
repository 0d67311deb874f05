"""The rejection method (chapter 6)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.arguments import (
    Array,
    count,
    exactly_one,
    finite,
    positive,
    room_for,
    show,
)
from .._core.densities import LogRatio, warn_of_nans
from .._core.streams import Seed, batch_size, generator


@dataclass(frozen=True, repr=False, eq=False)
class RejectionSample:
    """The result of :func:`rejection_sample`.

    Attributes
    ----------
    draws : numpy.ndarray
        Independent draws from the target, shape ``(n,)`` or ``(n, d)``.
    proposed : int
        The number of proposals up to and including the last accepted one.
    """

    draws: Array
    proposed: int

    @property
    def acceptance_rate(self) -> float:
        """The share of proposals accepted, about ``1 / M`` for normalized densities."""
        return len(self.draws) / self.proposed

    def __repr__(self) -> str:
        return (
            f"RejectionSample({len(self.draws):,} draws from {self.proposed:,} "
            f"proposals, acceptance rate {self.acceptance_rate:.3g})"
        )


def rejection_sample(
    log_target: Any,
    proposal: Any,
    *,
    n: float,
    bound: float | None = None,
    log_bound: float | None = None,
    max_proposals: float | None = None,
    vectorized: bool = True,
    rng: Seed = None,
) -> RejectionSample:
    """Draw from a density f by accepting each draw from g with probability f / (M g).

    Parameters
    ----------
    log_target : callable or distribution
        The log of f, up to a constant.
    proposal : distribution
        The distribution g. It must reach everywhere that f is positive.
    n : int
        The number of draws to return.
    bound, log_bound : float
        M, or its log: a number with ``f(x) <= M g(x)`` everywhere, for f as given.
    max_proposals : int, optional
        The most proposals to make: 1e9, or 1e8 if not ``vectorized``. After a
        thousandth of them, a run that is on course to need more stops at once.
    vectorized : bool
        False if the log densities take one point at a time.

    Raises
    ------
    ValueError
        If a proposal shows that the bound is too small. A bound that fails only
        where no proposal fell goes unseen.

    Examples
    --------
    >>> import mclib as mc
    >>> from scipy import stats
    >>> target = stats.beta(2, 2)
    >>> sample = mc.rejection_sample(target, stats.uniform, n=1e5, bound=1.5, rng=1)
    >>> round(sample.acceptance_rate, 1)
    0.7
    """
    exactly_one(bound=bound, log_bound=log_bound)
    if bound is not None:
        log_bound = math.log(positive(bound, "bound"))
    log_m, n, rng = finite(log_bound, "log_bound"), count(n), generator(rng)
    if max_proposals is None:
        max_proposals = 1e9 if vectorized else 1e8
    budget = count(max_proposals, "max_proposals")
    log_ratio = LogRatio(log_target, proposal, vectorized)
    room_for(n, 2 * log_ratio.proposal.width)

    kept: list[Array] = []
    wanted, proposed, expected = n, 0, 0.0
    while wanted:
        rate = expected / proposed if proposed else 1.0
        if proposed >= budget // 1000:
            _check_pace(wanted, proposed, rate, budget)
        # Even for a small n, look at enough proposals to put the bound to a test.
        enough = max(1.1 * wanted / max(rate, 1e-9), 1024)
        size = int(min(enough, batch_size(log_ratio.proposal.width), budget - proposed))

        y = log_ratio.proposal.draw(size, rng)
        ratios = log_ratio(y)
        _check_bound(y, ratios, log_m)
        ratios -= log_m
        chance = np.exp(ratios, out=ratios)
        accepted = np.flatnonzero(rng.random(size) < chance)[:wanted]

        kept.append(y.take(accepted, axis=0))
        wanted -= len(accepted)
        proposed += size if wanted else int(accepted[-1]) + 1
        expected += float(chance.sum())
    warn_of_nans([log_ratio.target])
    return RejectionSample(np.concatenate(kept), proposed)


def _check_bound(points: Array, log_ratios: Array, log_m: float) -> None:
    i = np.argmax(log_ratios)
    largest = float(log_ratios[i])
    if largest > log_m + 1e-9 + 8 * math.ulp(log_m):  # a tight bound may be rounded
        ratio, m = (
            f"{math.exp(x):.8g}" if abs(x) < 700 else f"exp({x:.12g})"
            for x in (largest, log_m)
        )
        raise ValueError(
            f"The bound, {m}, is too small: the largest ratio of target to proposal "
            f"seen is {ratio}, at {show(points[i])}. Raise bound (or log_bound) to the "
            "supremum of that ratio. If it has none, use a proposal with heavier tails."
        )


def _check_pace(wanted: int, proposed: int, rate: float, budget: int) -> None:
    if rate == 0:
        raise ValueError(
            f"None of {proposed:,} proposals had any chance of acceptance. Check that "
            "proposal reaches the target's support, that log_target is not NaN or "
            "-inf everywhere, and that the bound is not far too large."
        )
    if wanted > rate * (budget - proposed):
        raise ValueError(
            f"At an acceptance rate of about {rate:.2g}, these draws would take "
            f"{proposed + wanted / rate:.2g} proposals, more than max_proposals = "
            f"{budget:,}. Use a tighter bound or a proposal closer to the target, or "
            "raise max_proposals."
        )
