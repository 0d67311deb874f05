"""Statistical checks that use SciPy alone, each failing wrongly at most once in 1e6."""

from scipy import stats

ALPHA = 1e-6

Binomial = getattr(stats, "Binomial", stats.binom)  # SciPy 1.15 has only the old kind


def near(estimate, truth):
    reach = stats.t.isf(ALPHA / 2, estimate.df or estimate.n - 1) * estimate.stderr
    assert abs(estimate.value - truth) <= reach, (estimate, truth)


def follows(draws, cdf):
    assert stats.kstest(draws, cdf).pvalue > ALPHA


def binomial(hits, trials, p):
    assert stats.binomtest(int(hits), trials, p).pvalue > ALPHA, (hits / trials, p)


def covers(estimates, truth, level=0.95):
    """The intervals of independent estimates hold the truth at their stated rate."""
    intervals = [estimate.interval(level) for estimate in estimates]
    binomial(
        sum(low <= truth <= high for low, high in intervals), len(intervals), level
    )
