import math
import statistics

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import mclib as mc

from . import right, wrong


def from_batches(means, center, n, length):
    squares = np.sum((means - center) ** 2)
    return np.sqrt(length * squares / ((n - length) * (n - length + 1)))


def windows(x, length):
    return sliding_window_view(x, length).mean(axis=1)


@right("overlapping-batches")
def sliding_windows(x, length):
    return from_batches(windows(x, length), x.mean(), len(x), length)


@right("overlapping-batches")
def slices_in_a_loop(x, length):
    x, n = list(x), len(x)
    mean, total = statistics.fmean(x), 0
    for j in range(n - length + 1):
        total += (sum(x[j : j + length]) / length - mean) ** 2
    return math.sqrt(total * length / (n - length) / (n - length + 1))


@right("overlapping-batches")
def running_sums_in_place(x, length):
    x -= x.mean()
    sums = np.append(0, np.cumsum(x))
    return from_batches((sums[length:] - sums[:-length]) / length, 0, len(x), length)


@wrong("overlapping-batches", says="last batch is missing", earns="slip")
def one_batch_short(x, length):
    return from_batches(windows(x, length)[:-1], x.mean(), len(x), length)


@wrong("overlapping-batches", says="first batch is missing", earns="slip")
def running_sums_without_a_zero(x, length):
    sums = np.cumsum(x)
    means = (sums[length:] - sums[:-length]) / length
    return from_batches(means, x.mean(), len(x), length)


@wrong("overlapping-batches", says="do not overlap", earns="half")
def batches_side_by_side(x, length):
    return from_batches(windows(x, length)[::length], x.mean(), len(x), length)


@wrong("overlapping-batches", says="hang over the ends", earns="slip")
def padded_convolution(x, length):
    means = np.convolve(x, np.ones(length) / length, "same")
    return from_batches(means, x.mean(), len(x), length)


@wrong("overlapping-batches", says="average of the chain", earns="slip")
def centers_on_the_batches(x, length):
    means = windows(x, length)
    return from_batches(means, means.mean(), len(x), length)


@wrong("overlapping-batches", says="as independent", earns="slip")
def omits_the_length(x, length):
    return sliding_windows(x, length) / np.sqrt(length)


@wrong("overlapping-batches", says="square of the standard error", earns="slip")
def omits_the_root(x, length):
    return sliding_windows(x, length) ** 2


@wrong("overlapping-batches", says="each is an average", earns="slip")
def sums_the_batches(x, length):
    return from_batches(length * windows(x, length), x.mean(), len(x), length)


def joined(means, variances, length, pieces=2):
    """The mean and the variance of each piece of each chain, and a piece's length."""
    m, v = (a.reshape(pieces * len(a), -1) for a in (means, variances))
    n = m.shape[1] * length
    squares = (length - 1) * v.sum(axis=1) + n * m.var(axis=1)
    return m.mean(axis=1), squares / (n - 1), n


def ratio(means, variances, n, ddof=1):
    return np.sqrt((n - 1) / n + np.var(means, ddof=ddof) / np.mean(variances))


@right("split-rhat")
def sums_of_squares(means, variances, length):
    return ratio(*joined(means, variances, length))


@right("split-rhat")
def raw_moments_in_a_loop(means, variances, length):
    half = len(means[0]) // 2
    n, centers, spreads = half * length, [], []
    for m, v in zip(means.tolist(), variances.tolist(), strict=True):
        for part in (range(half), range(half, 2 * half)):
            center = sum(m[j] for j in part) / half
            total = sum((length - 1) * v[j] + length * m[j] ** 2 for j in part)
            centers.append(center)
            spreads.append((total - n * center**2) / (n - 1))
    within = statistics.fmean(spreads)
    return math.sqrt(((n - 1) / n * within + statistics.variance(centers)) / within)


@right("split-rhat")
def rebuilds_chains_with_those_summaries(means, variances, length):
    z = np.arange(length) - (length - 1) / 2
    x = means[..., None] + np.sqrt(variances)[..., None] * z / z.std(ddof=1)
    x = x.reshape(2 * len(means), -1)
    return ratio(x.mean(axis=1), x.var(axis=1, ddof=1), x.shape[1])


@wrong("split-rhat", says="their means differ too", earns="slip")
def averages_the_variances(means, variances, length):
    m, _, n = joined(means, variances, length)
    return ratio(m, variances, n)


@wrong("split-rhat", says="Join them into two halves", earns="part")
def compares_the_batches(means, variances, length):
    return ratio(means, variances, length)


@wrong("split-rhat", says="variance of the halves' means", earns="slip")
def divides_by_the_number_of_halves(means, variances, length):
    return ratio(*joined(means, variances, length), ddof=0)


@wrong("split-rhat", says="variance of each half", earns="slip")
def divides_by_n(means, variances, length):
    m, v, n = joined(means, variances, length)
    return ratio(m, v * (n - 1) / n, n)


@wrong("split-rhat", says="not in a batch", earns="slip")
def takes_length_for_n(means, variances, length):
    return ratio(*joined(means, variances, length)[:2], length)


@wrong("split-rhat", says="not in a whole chain", earns="slip")
def takes_the_chain_for_n(means, variances, length):
    m, v, n = joined(means, variances, length)
    return ratio(m, v, 2 * n)


@wrong("split-rhat", says="until it is split", earns="half")
def never_splits(means, variances, length):
    return ratio(*joined(means, variances, length, pieces=1))


@wrong("split-rhat", says="square of R-hat", earns="slip")
def squared(means, variances, length):
    return sums_of_squares(means, variances, length) ** 2


@wrong("split-rhat", says="consecutive batches", earns="slip")
def splits_odd_from_even(means, variances, length):
    m, v = (np.hstack([a[:, ::2], a[:, 1::2]]) for a in (means, variances))
    return sums_of_squares(m, v, length)


def squares(x):
    return (x - x.mean()) ** 2


def batch_error(y, batches):
    means = y[len(y) % batches :].reshape(batches, -1).mean(axis=1)
    return means.std(ddof=1) / np.sqrt(batches)


@right("chain-variance")
def twenty_batches(x):
    return x.var(ddof=1), batch_error(squares(x), 20)


@right("chain-variance")
def square_root_batches(x):
    return x.var(), batch_error(squares(x), math.isqrt(len(x)))


@right("chain-variance")
def the_library(x):
    return x.var(), mc.mcse(squares(x))


@right("chain-variance")
def jackknife_over_blocks(x):
    blocks = np.array_split(np.arange(len(x)), 8)
    without = [np.delete(x, block).var() for block in blocks]
    return [x.var(), math.sqrt(7 * statistics.pvariance(map(float, without)))]


@right("chain-variance")
def fixed_window_after_a_needless_burn_in(x):
    y = squares(x[len(x) // 2 :])
    d = y - y.mean()
    total = d @ d + 2 * sum(d[k:] @ d[:-k] for k in range(1, 40))
    return y.mean(), math.sqrt(max(total, 0)) / len(y)


@wrong("chain-variance", says="counted as independent", earns="half")
def ignores_the_correlation(x):
    return x.var(), squares(x).std() / np.sqrt(len(x))


@wrong("chain-variance", says="too short", earns="slip")
def batches_of_four(x):
    return x.var(), batch_error(squares(x), len(x) // 4)


@wrong("chain-variance", says="not those of x", earns="slip")
def error_of_the_mean(x):
    return x.var(), batch_error(x, 20)


@wrong("chain-variance", says="not those of x", earns="slip")
def effective_size_of_x(x):
    return x.var(), squares(x).std() * batch_error(x, 20) / x.std()


@wrong("chain-variance", says="powers of the first", earns="slip")
def assumes_an_autoregression(x):
    y = squares(x)
    rho = np.corrcoef(y[1:], y[:-1])[0, 1]
    return y.mean(), y.std() * np.sqrt((1 + rho) / (1 - rho) / len(y))


@wrong("chain-variance", says="mean of the whole run", earns="slip")
def averages_the_batch_variances(x):
    each = x.reshape(40, -1).var(axis=1, ddof=1)
    return each.mean(), each.std(ddof=1) / np.sqrt(40)


@wrong("chain-variance", says="throws accuracy away", earns="part")
def thins_until_independent(x):
    y = squares(x)[::50]
    return y.mean(), y.std(ddof=1) / np.sqrt(len(y))


@wrong("chain-variance", says="variance of one state", earns="slip")
def estimates_the_mean_square(x):
    return np.mean(x**2), batch_error(x**2, 20)


@wrong("chain-variance", says="square of the standard error", earns="slip")
def squared_error(x):
    return x.var(), batch_error(squares(x), 20) ** 2


@wrong("chain-variance", says="need not be normal", earns="slip")
def takes_the_spread_from_normal_theory(x):
    y = squares(x)
    return y.mean(), np.sqrt(2) * y.mean() * batch_error(y, 20) / y.std()


@wrong("chain-variance", says="standard deviation", earns="slip")
def estimates_the_standard_deviation(x):
    return x.std(), batch_error(squares(x), 20) / (2 * x.std())


@wrong("chain-variance", says="counted as independent", earns="half")
def no_error_bar(x):
    return x.var(), 0.0


@wrong("chain-variance", says="variance of one state", earns="nothing")
def estimates_the_mean(x):
    return x.mean(), batch_error(x, 20)


@wrong("overlapping-batches", says="last batch is missing", earns="slip")
def averages_one_batch_short(x, length):
    deviations = windows(x, length)[:-1] - x.mean()
    return np.sqrt(length / (len(x) - length) * np.mean(deviations**2))


@wrong("overlapping-batches", says="denominator", earns="slip")
def divides_by_n_for_the_rest(x, length):
    return sliding_windows(x, length) * np.sqrt(1 - length / len(x))


@wrong("overlapping-batches", says="by hand", earns="half")
def ordinary_batch_means(x, length):
    means = windows(x, length)[::length]
    return statistics.stdev(means) / np.sqrt(len(means))


@wrong("overlapping-batches", says="by hand", earns="nothing")
def spread_of_one_state(x, length):
    return x.std()


@wrong("split-rhat", says="no factor of n", earns="slip")
def scales_the_variance_of_the_means(means, variances, length):
    m, v, n = joined(means, variances, length)
    return ratio(m * np.sqrt(n), v, n)


@wrong("split-rhat", says="Make up some chains", earns="part")
def median_of_the_variances(means, variances, length):
    m, v, n = joined(means, variances, length)
    return ratio(m, np.median(v), n)


@wrong("split-rhat", says="Make up some chains", earns="nothing")
def a_little_over_one(means, variances, length):
    return 1 + 1 / length


@wrong("chain-variance", says="several times as large", earns="half")
def error_is_a_fixed_share(x):
    return x.var(), x.var() / 14
