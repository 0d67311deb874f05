"""Assertions about the distribution of draws, and about their independence."""

from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from .._core.arguments import Array, probability, reals, show
from .._core.distributions import discrete_owner
from .._core.functions import lenient
from .mismatch import ALPHA, Mismatch, sample

_BINS = 50
_TAILS = (1e-12, 1e-5, 1e-4, 1e-3, 1e-2)
_WELL_FILLED = 100  # the expected count from which a cell joins a chi-square test
_UNEVEN = "that some combinations of values are far more common than others"


def assert_distribution(draws: ArrayLike, dist: Any, *, alpha: float = ALPHA) -> None:
    """Assert that independent draws follow a continuous distribution.

    Three tests share ``alpha``: Kolmogorov-Smirnov's for a shift, exact counts in
    the far tails and, from 5,000 draws, chi-square on 50 equally likely bins. The
    last is asymptotic. It also fails draws that are too even to be independent.

    Parameters
    ----------
    dist : distribution or callable
        One of SciPy's, or a CDF.

    Examples
    --------
    >>> from scipy import stats
    >>> import mclib as mc
    >>> import numpy as np
    >>> x = np.random.default_rng(1).normal(size=10_000)
    >>> mc.testing.assert_distribution(x, stats.norm)
    """
    x, each = np.sort(sample(draws, "draws", 20)), probability(alpha, "alpha") / 4
    if discrete_owner(dist) is not None:
        raise ValueError("dist must be continuous. For counts, use assert_frequencies.")
    n, u = len(x), lenient(getattr(dist, "cdf", dist), "The CDF")(x)

    if stats.ks_1samp(u, lambda v: np.clip(v, 0, 1), method="asymp").pvalue < each:
        i = int(np.argmax(np.abs((np.arange(n) + 0.5) / n - u)))
        # Where many draws are equal, the gap may be on either side of that value.
        where, seen = "at or below", np.mean(x <= x[i])
        if u[i] - np.mean(x < x[i]) > abs(seen - u[i]) + 1.5 / n:
            where, seen = "below", np.mean(x < x[i])
        raise Mismatch(f"{u[i]:.1%} of the draws {where} {x[i]:.3g}", f"{seen:.1%}")

    for side, inside in (("lowest", u), ("highest", 1 - u)):
        found = [np.count_nonzero(inside <= p) for p in _TAILS]
        chances = _two_sided(found, n, _TAILS)
        for p, hits, chance in zip(_TAILS, found, chances, strict=True):
            if chance < each / (2 * len(_TAILS)):
                part = f"in the {side} {100 * p:g}% of the distribution"
                if p == _TAILS[0]:
                    part = f"beyond the {side} values that the distribution takes"
                raise Mismatch(f"about {n * p:,.0f} of {n:,} draws {part}", f"{hits:,}")

    if n >= _BINS * _WELL_FILLED:
        bins = np.clip((u * _BINS).astype(int), 0, _BINS - 1)
        counts = np.bincount(bins, minlength=_BINS)
        statistic = stats.chisquare(counts).statistic
        if stats.chi2.sf(statistic, _BINS - 1) < each:
            worst = int(np.argmax(np.abs(counts - n / _BINS)))
            raise Mismatch(
                f"about {n / _BINS:,.0f} draws in each of {_BINS} equally likely bins",
                f"counts too uneven for chance, such as {counts[worst]:,} in the bin "
                f"near {x[min(counts[:worst].sum(), n - 1)]:.3g}",
            )
        if stats.chi2.cdf(statistic, _BINS - 1) < each:
            raise Mismatch(
                "the uneven histogram of independent draws",
                "counts far too even to be chance",
            )


def assert_frequencies(
    counts: ArrayLike, probabilities: ArrayLike, *, alpha: float = ALPHA
) -> None:
    """Assert that the counts of some outcomes fit their probabilities.

    Two tests share ``alpha``: an exact one of each count, and chi-square, which is
    asymptotic, on the outcomes expected at least 100 times.

    Examples
    --------
    >>> import mclib as mc
    >>> mc.testing.assert_frequencies([498, 502, 0], [0.5, 0.5, 0.0])
    """
    seen, p = sample(counts, "counts", 2), reals(probabilities, "probabilities")
    if p.shape != seen.shape or p.min() < 0 or not abs(p.sum() - 1) < 1e-6:
        raise ValueError(
            f"probabilities must be {len(seen)} numbers that sum to 1, "
            f"but it is {show(probabilities)}."
        )
    if seen.min() < 0 or (seen % 1).any() or not seen.any():
        raise ValueError(f"counts must be counts, but it is {show(counts)}.")
    n, p, each = int(seen.sum()), p / p.sum(), probability(alpha, "alpha") / 2
    singly = _two_sided(seen, n, p)
    failed = singly.min() < each / len(p)

    large = n * p >= _WELL_FILLED
    if large.sum() > 1 and not failed:
        expected = seen[large].sum() * p[large] / p[large].sum()
        failed = stats.chisquare(seen[large], expected).pvalue < each
    if failed:
        i = int(np.argmin(singly))
        raise Mismatch(
            f"outcome {i} about {n * p[i]:,.0f} times in {n:,}",
            f"it {seen[i]:,.0f} times",
        )


def assert_independent(x: ArrayLike, y: ArrayLike, *, alpha: float = ALPHA) -> None:
    """Assert that the two halves of at least 1,000 independent pairs are independent.

    Two asymptotic tests share ``alpha``: the rank correlation, and chi-square on a
    table of quantiles, which also sees dependence that is not monotone. If most of
    ``x`` or ``y`` is one value, as for a rare event, exact tests of the values on
    either side of each median share it too.
    """
    first, second = sample(x, "x", 1000), sample(y, "y", 1000)
    if len(first) != len(second):
        raise ValueError(f"x has {len(first)} values but y has {len(second)}.")
    if found := _dependence(first, second, probability(alpha, "alpha")):
        raise Mismatch("independent values", found)


def assert_serially_independent(draws: ArrayLike, *, alpha: float = ALPHA) -> None:
    """Assert that the order of at least 2,000 draws shows no pattern.

    It applies :func:`assert_independent` to neighbors, to the two halves of the
    sequence, and to each draw and its position.
    """
    x, each = sample(draws, "draws", 2000), probability(alpha, "alpha") / 3
    half = len(x) // 2
    pairs = {
        "each draw and the next": (x[: 2 * half : 2], x[1::2]),
        "the first half and the second": (x[:half], x[-half:]),
        "a draw and its position": (x, np.arange(len(x))),
    }
    for between, (first, second) in pairs.items():
        if found := _dependence(first, second, each):
            raise Mismatch(f"independence between {between}", found)


def _two_sided(hits: ArrayLike, n: int, p: ArrayLike) -> Array:
    below, above = stats.binom.cdf(hits, n, p), stats.binom.sf(np.add(hits, -1), n, p)
    return 2 * np.minimum(below, above)


def _ranks(values: Array, seed: int) -> Array:
    order = np.argsort(values)
    if not np.diff(values[order]).all():
        # Breaking ties by an order of our own keeps the table's margins equal, and
        # cannot create a dependence. It is fixed, so that a verdict can be repeated.
        shuffle = np.random.default_rng(seed).permutation(len(values))
        order = shuffle[np.argsort(values[shuffle], kind="stable")]
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order))
    return ranks


def _dependence(x: Array, y: Array, alpha: float) -> str | None:
    sides = np.sign(x - np.median(x)), np.sign(y - np.median(y))
    # Ranks with the ties broken at random are then nearly all noise.
    if any(np.mean(side == 0) > 0.5 for side in sides):
        if _coincidence(*sides) < alpha / 3:
            return _UNEVEN
        alpha *= 2 / 3
    n, a, b = len(x), _ranks(x, 0), _ranks(y, 1)
    r = float(np.corrcoef(a, b)[0, 1])
    if 2 * stats.norm.sf(abs(r) * np.sqrt(n - 1)) < alpha / 2:
        return f"a rank correlation of {r:.2f}"
    k = min(int(np.sqrt(n / _WELL_FILLED)), 8)
    table = np.bincount(a * k // n * k + b * k // n, minlength=k * k).reshape(k, k)
    if stats.chi2_contingency(table).pvalue < alpha / 2:
        return _UNEVEN
    return None


def _coincidence(x: Array, y: Array) -> float:
    """Return a p-value for two arrays of signs, from four of Fisher's exact tests."""
    chances = []
    for a, b in product((x < 0, x > 0), (y < 0, y > 0)):
        both, law = np.sum(a & b), (len(x), a.sum(), b.sum())
        chances += [stats.hypergeom.cdf(both, *law), stats.hypergeom.sf(both - 1, *law)]
    return float(len(chances) * min(chances))
