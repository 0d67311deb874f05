import math
import statistics

import numpy as np
from scipy import integrate, stats
from scipy.stats import qmc

from . import right, wrong


def mean_and_stderr(y):
    return y.mean(), y.std(ddof=1) / np.sqrt(len(y))


def pair_values(h, pairs, rng):
    u = rng.random(pairs)
    return np.array([h(u), h(1 - u)])


@right("antithetic-mean")
def vectorized(h, n, rng):
    return mean_and_stderr(pair_values(h, n // 2, rng).mean(axis=0))


@right("antithetic-mean")
def loop(h, n, rng):
    means = []
    for _ in range(n // 2):
        u = rng.uniform()
        means.append((h(u) + h(1 - u)) / 2)
    return [statistics.fmean(means), np.std(means) / math.sqrt(len(means))]


@right("antithetic-mean")
def from_the_covariance(h, n, rng):
    u = rng.uniform(0, 0.5, n // 2)
    cov = np.cov(h(0.5 - u), h(0.5 + u))
    return np.mean(h(0.5 - u) + h(0.5 + u)) / 2, np.sqrt(cov.sum() / (2 * n))


@wrong("antithetic-mean", says="not independent", earns="slip")
def pools_all_the_values(h, n, rng):
    return mean_and_stderr(pair_values(h, n // 2, rng).ravel())


@wrong("antithetic-mean", says="how many of those", earns="slip")
def divides_by_root_n(h, n, rng):
    means = pair_values(h, n // 2, rng).mean(axis=0)
    return means.mean(), means.std(ddof=1) / np.sqrt(n)


@wrong("antithetic-mean", says="a pair takes two", earns="slip")
def n_pairs(h, n, rng):
    return vectorized(h, 2 * n, rng)


@wrong("antithetic-mean", says="very draws", earns="half")
def reflects_fresh_draws(h, n, rng):
    return mean_and_stderr((h(rng.random(n // 2)) + h(1 - rng.random(n // 2))) / 2)


@wrong("antithetic-mean", says="middle of the interval", earns="slip")
def negates(h, n, rng):
    u = rng.random(n // 2)
    return mean_and_stderr((h(u) + h(-u)) / 2)


@wrong("antithetic-mean", says="Average the two values", earns="slip")
def adds_without_halving(h, n, rng):
    return mean_and_stderr(pair_values(h, n // 2, rng).sum(axis=0))


@wrong("antithetic-mean", says="not an estimate", earns="nothing")
def two_point_rule_plus_noise(h, n, rng):
    gauss = (h(0.5 - 12**-0.5) + h(0.5 + 12**-0.5)) / 2
    return rng.normal(gauss, 0.1 / math.sqrt(n)), 0.1 / math.sqrt(n)


@wrong("antithetic-mean", says="random numbers", earns="nothing")
def quadrature(h, n, rng):
    return integrate.quad(h, 0, 1)


def slope(y, v):
    return np.cov(y, v)[0, 1] / np.var(v, ddof=1)


@right("controlled-mean")
def same_sample(y, v, nu):
    return mean_and_stderr(y - slope(y, v) * (v - nu))


@right("controlled-mean")
def half_as_a_pilot(y, v, nu):
    k = len(y) // 2
    return mean_and_stderr(y[k:] - slope(y[:k], v[:k]) * (v[k:] - nu))


@right("controlled-mean")
def intercept_of_a_regression(y, v, nu):
    line = stats.linregress(v - nu, y)
    return line.intercept, line.intercept_stderr


@right("controlled-mean")
def sums_in_a_loop(y, v, nu):
    n, y_bar, v_bar = len(y), statistics.fmean(y), statistics.fmean(v)
    yy = yv = vv = 0.0
    for a, b in zip(y, v, strict=True):
        yy += (a - y_bar) ** 2
        yv += (a - y_bar) * (b - v_bar)
        vv += (b - v_bar) ** 2
    return y_bar - yv / vv * (v_bar - nu), math.sqrt((yy - yv**2 / vv) / (n - 2) / n)


@right("controlled-mean")
def centers_v_alone_on_its_own_mean(y, v, nu):
    d = v - v.mean()
    return mean_and_stderr(y - (y @ d) / (d @ d) * (v - nu))


@wrong("controlled-mean", says="Check beta", earns="part")
def beta_of_one(y, v, nu):
    return mean_and_stderr(y - (v - nu))


@wrong("controlled-mean", says="its sign", earns="slip")
def adds_the_correction(y, v, nu):
    return mean_and_stderr(y + slope(y, v) * (v - nu))


@wrong("controlled-mean", says="its sign", earns="slip")
def drops_the_sign(y, v, nu):
    return mean_and_stderr(y - abs(slope(y, v)) * (v - nu))


@wrong("controlled-mean", says="what divides the covariance", earns="slip")
def correlation_for_beta(y, v, nu):
    return mean_and_stderr(y - np.corrcoef(y, v)[0, 1] * (v - nu))


@wrong("controlled-mean", says="what divides the covariance", earns="slip")
def regresses_v_on_y(y, v, nu):
    return mean_and_stderr(y - slope(v, y) * (v - nu))


@wrong("controlled-mean", says="not the reverse", earns="slip")
def inverts_the_slope_of_v_on_y(y, v, nu):
    return mean_and_stderr(y - (v - nu) / slope(v, y))


@wrong("controlled-mean", says="measure y from its own mean", earns="slip")
def does_not_center_y(y, v, nu):
    d = v - nu
    return mean_and_stderr(y - (y @ d) / (d @ d) * d)


@wrong("controlled-mean", says="measure y from its own mean", earns="slip")
def does_not_center_y_in_a_pilot(y, v, nu):
    k, d = len(y) // 2, v - nu
    return mean_and_stderr(y[k:] - (y[:k] @ d[:k]) / (d[:k] @ d[:k]) * d[k:])


@wrong("controlled-mean", says="center v too", earns="slip")
def line_through_the_origin(y, v, nu):
    return mean_and_stderr(y - (y @ v) / (v @ v) * (v - nu))


@wrong("controlled-mean", says="exactly zero", earns="half")
def centers_on_the_sample_mean(y, v, nu):
    return mean_and_stderr(y - slope(y, v) * (v - v.mean()))


@wrong("controlled-mean", says="known mean", earns="slip")
def forgets_nu(y, v, nu):
    return mean_and_stderr(y - slope(y, v) * v)


@wrong("controlled-mean", says="not that of y", earns="slip")
def keeps_the_plain_stderr(y, v, nu):
    return same_sample(y, v, nu)[0], mean_and_stderr(y)[1]


def orders(n, d, rng):
    return np.column_stack([rng.permutation(n) for _ in range(d)])


@right("latin-hypercube")
def permutations(n, d, rng):
    return (orders(n, d, rng) + rng.random((n, d))) / n


@right("latin-hypercube")
def lists(n, d, rng):
    columns = []
    for j in range(d):
        column = [rng.uniform(i / n, (i + 1) / n) for i in range(n)]
        if j:  # the first column may stay in order
            rng.shuffle(column)
        columns.append(column)
    return [list(row) for row in zip(*columns, strict=True)]


@right("latin-hypercube")
def ranks_in_single_precision(n, d, rng):
    ranks = rng.random((n, d)).argsort(axis=0) + 1
    return ((ranks - rng.random((n, d))) / n).astype(np.float32)


@right("latin-hypercube")
def scipys(n, d, rng):
    return qmc.LatinHypercube(d, rng=rng).random(n)


@wrong("latin-hypercube", says="exactly once", earns="nothing")
def independent_points(n, d, rng):
    return rng.random((n, d))


@wrong("latin-hypercube", says="exactly once", earns="nothing")
def strata_with_replacement(n, d, rng):
    return (rng.integers(n, size=(n, d)) + rng.random((n, d))) / n


@wrong("latin-hypercube", says="between 0 and 1", earns="slip")
def counts_from_one(n, d, rng):
    return permutations(n, d, rng) + 1 / n


@wrong("latin-hypercube", says="whole rows", earns="slip")
def shuffles_the_rows(n, d, rng):
    return rng.permutation((np.arange(n)[:, None] + rng.random((n, d))) / n)


@wrong("latin-hypercube", says="order of its own", earns="slip")
def rotates_the_columns(n, d, rng):
    strata = (np.arange(n)[:, None] + rng.integers(n, size=d)) % n
    return (strata + rng.random((n, d))) / n


@wrong("latin-hypercube", says="fresh uniform", earns="slip")
def midpoints(n, d, rng):
    return (orders(n, d, rng) + 0.5) / n


@wrong("latin-hypercube", says="fresh uniform", earns="slip")
def one_offset_for_each_point(n, d, rng):
    return (orders(n, d, rng) + rng.random((n, 1))) / n


@wrong("latin-hypercube", says="fresh uniform", earns="slip")
def one_offset_for_each_column(n, d, rng):
    return (orders(n, d, rng) + rng.random(d)) / n


@wrong("latin-hypercube", says="sort to shuffle", earns="slip")
def sorts_the_offsets_to_shuffle(n, d, rng):
    u = rng.random((n, d))
    return (u.argsort(axis=0) + u) / n


@wrong("latin-hypercube", says="sort to shuffle", earns="slip")
def ranks_the_offsets_to_shuffle(n, d, rng):
    u = rng.random((n, d))
    return (u.argsort(axis=0).argsort(axis=0) + u) / n


@wrong("latin-hypercube", says="each point a row", earns="slip")
def transposed(n, d, rng):
    return permutations(n, d, rng).T


def in_strata(h, strata, each, rng):
    return h((np.arange(strata) + rng.random((each, strata))) / strata)


def within_strata(y):
    return y.mean(), np.sqrt(y.var(axis=0, ddof=1).sum() / len(y)) / y.shape[1]


@right("steady-strata")
def two_in_each(h, n, rng):
    return within_strata(in_strata(h, n // 2, 2, rng))


@right("steady-strata")
def three_in_each(h, n, rng):
    return within_strata(in_strata(h, n // 3, 3, rng))


@right("steady-strata")
def pairs_in_a_loop(h, n, rng):
    k, total, squares = n // 2, 0.0, 0.0
    for i in range(k):
        a, b = h((i + rng.random()) / k), h((i + rng.random()) / k)
        total, squares = total + a + b, squares + (a - b) ** 2
    return total / n, math.sqrt(squares) / n


@right("steady-strata")
def one_in_each_with_second_differences(h, n, rng):
    y = in_strata(h, n, 1, rng)[0]
    return y.mean(), np.sqrt(np.mean(np.diff(y, 2) ** 2) / 6 / n)


@wrong("steady-strata", says="mirror images", earns="slip")
def mirrors_within_each_stratum(h, n, rng):
    k, u = n // 2, rng.random(n // 2)
    return within_strata(h((np.arange(k) + np.array([u, 1 - u])) / k))


@wrong("steady-strata", says="between strata", earns="slip")
def plain_formula(h, n, rng):
    return mean_and_stderr(in_strata(h, n, 1, rng)[0])


@wrong("steady-strata", says="very noisy", earns="part")
def three_replicates(h, n, rng):
    return mean_and_stderr(in_strata(h, n // 3, 3, rng).mean(axis=1))


@wrong("steady-strata", says="too many of the points", earns="part")
def thirty_replicates(h, n, rng):
    return mean_and_stderr(in_strata(h, n // 30, 30, rng).mean(axis=1))


@wrong("steady-strata", says="too wide", earns="part")
def twelve_in_each(h, n, rng):
    return within_strata(in_strata(h, n // 12, 12, rng))


@wrong("steady-strata", says="not the strata", earns="slip")
def n_strata_of_two(h, n, rng):
    return two_in_each(h, 2 * n, rng)


@wrong("steady-strata", says="differ in their means", earns="slip")
def differences_of_neighbors(h, n, rng):
    y = in_strata(h, n, 1, rng)[0]
    return y.mean(), np.sqrt(np.sum((y[::2] - y[1::2]) ** 2)) / n


@wrong("steady-strata", says="square of its weight", earns="slip")
def weights_not_squared(h, n, rng):
    y = in_strata(h, n // 2, 2, rng)
    return y.mean(), np.sqrt(y.var(axis=0, ddof=1).mean() / 2)


@wrong("steady-strata", says="stratum's mean", earns="slip")
def variance_of_one_value(h, n, rng):
    y = in_strata(h, n // 2, 2, rng)
    return y.mean(), np.sqrt(y.var(axis=0, ddof=1).sum()) / (n // 2)


@wrong("steady-strata", says="cover the interval", earns="slip")
def edges_from_linspace(h, n, rng):
    k = n // 2
    return within_strata(h(np.linspace(0, 1, k) + rng.random((2, k)) / k))


@wrong("steady-strata", says="ddof=1", earns="slip")
def three_in_each_with_no_ddof(h, n, rng):
    y = in_strata(h, n // 3, 3, rng)
    return y.mean(), np.sqrt(y.var(axis=0).sum() / 3) / (n // 3)


@wrong("steady-strata", says="too wide", earns="slip")
def four_in_each(h, n, rng):
    return within_strata(in_strata(h, n // 4, 4, rng))


@wrong("steady-strata", says="Cut the interval into strata", earns="half")
def no_strata(h, n, rng):
    return mean_and_stderr(h(rng.random(n)))


@wrong("steady-strata", says="Cut the interval into strata", earns="half")
def pairs_and_no_strata(h, n, rng):
    return vectorized(h, n, rng)


@wrong("steady-strata", says="2 times the true value", earns="slip")
def sums_each_stratum(h, n, rng):
    return [2 * value for value in two_in_each(h, n, rng)]


@wrong("steady-strata", says="seed", earns="slip")
def strata_with_a_fixed_seed(h, n, rng):
    return two_in_each(h, n, np.random.default_rng(42))


@wrong("steady-strata", says="cover the interval", earns="nothing")
def one_value_with_noise(h, n, rng):
    return mean_and_stderr(h(0.5) + rng.normal(0, 1e-3, n))


@wrong("antithetic-mean", says="very draws", earns="half")
def no_pairs(h, n, rng):
    return mean_and_stderr(h(rng.random(n)))


@wrong("antithetic-mean", says="both values of each pair", earns="half")
def uses_one_of_each_pair(h, n, rng):
    return mean_and_stderr(pair_values(h, n // 2, rng)[0])


@wrong("antithetic-mean", says="subtracted", earns="slip")
def subtracts_within_pairs(h, n, rng):
    first, second = pair_values(h, n // 2, rng)
    return mean_and_stderr((first - second) / 2)


@wrong("antithetic-mean", says="seed", earns="slip")
def pairs_with_a_fixed_seed(h, n, rng):
    return vectorized(h, n, np.random.default_rng(42))


@wrong("antithetic-mean", says="Average the two values", earns="nothing")
def middle_value_with_noise(h, n, rng):
    return mean_and_stderr(h(0.5) + rng.normal(size=n))


@wrong("controlled-mean", says="Subtract beta", earns="half")
def no_control(y, v, nu):
    return mean_and_stderr(y)


@wrong("controlled-mean", says="known mean", earns="slip")
def misplaces_the_parenthesis(y, v, nu):
    return mean_and_stderr(y - slope(y, v) * v - nu)


@wrong("controlled-mean", says="average of y", earns="nothing")
def averages_the_control(y, v, nu):
    return mean_and_stderr(v)


@wrong("latin-hypercube", says="down each column", earns="slip")
def sorts_along_the_rows(n, d, rng):
    return (rng.random((n, d)).argsort() + rng.random((n, d))) / n


@wrong("latin-hypercube", says="between 0 and 1", earns="slip")
def does_not_divide_by_n(n, d, rng):
    return orders(n, d, rng) + rng.random((n, d))


@wrong("latin-hypercube", says="between 0 and 1", earns="slip")
def divides_by_n_plus_one(n, d, rng):
    return (orders(n, d, rng) + rng.random((n, d))) / (n + 1)


@wrong("latin-hypercube", says="seed", earns="slip")
def hypercube_with_a_fixed_seed(n, d, rng):
    return permutations(n, d, np.random.default_rng(42))


@wrong("latin-hypercube", says="exactly once", earns="part")
def stratifies_all_the_values_together(n, d, rng):
    return permutations(n * d, 1, rng).reshape(n, d)


@wrong("latin-hypercube", says="exactly once", earns="nothing")
def sorted_uniforms(n, d, rng):
    return np.sort(rng.random((n, d)), axis=0)


@wrong("steady-strata", says="300 times the true value", earns="slip")
def gives_each_stratum_a_weight_of_one(h, n, rng):
    return [n // 2 * value for value in two_in_each(h, n, rng)]


@wrong("latin-hypercube", says="Divide the uniform by n", earns="slip")
def does_not_scale_the_offsets(n, d, rng):
    return orders(n, d, rng) / n + rng.random((n, d))


@wrong("latin-hypercube", says="from 0 to n - 1", earns="slip")
def one_stratum_short(n, d, rng):
    return (orders(n - 1, d, rng) + rng.random((n - 1, d))) / n


@wrong("latin-hypercube", says="from 0 to n - 1", earns="slip")
def drops_the_last_point(n, d, rng):
    return permutations(n, d, rng)[:-1]


@wrong("steady-strata", says="only added up", earns="nothing")
def quadrature_plus_averaged_noise(h, n, rng):
    terms = integrate.quad(h, 0, 1)[0] + rng.normal(0, 0.3 / n, n)
    return terms.mean(), terms.std(ddof=1) / math.sqrt(n)


@wrong("controlled-mean", says="takes no account of it", earns="half")
def token_correction(y, v, nu):
    terms = y + 1e-3 * (v - nu)
    return terms.mean(), terms.std(ddof=1) / math.sqrt(len(y))
