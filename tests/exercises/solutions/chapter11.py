import itertools
import math
import random

import numpy as np
from scipy import stats

import mclib as mc

from . import right, wrong


def scanned(rho, n, rng, scan, *, start=(0, 0), mean=None, sd=None):
    """Record a row after each tuple of coordinates that ``scan(t)`` returns."""
    slope = rho if mean is None else mean
    sd = math.sqrt(1 - rho**2) if sd is None else sd
    x, rows = list(start), []
    for t in range(n):
        for j in scan(t):
            x[j] = slope * x[1 - j] + sd * rng.standard_normal()
        rows.append(x.copy())
    return rows


def in_order(t):
    return 0, 1


def at_random(rng, updates=1, first=0.5):
    return lambda t: [int(rng.random() > first) for _ in range(updates)]


@right("gibbs-normal")
def sweeps(rho, n, rng):
    return np.array(scanned(rho, n, rng, in_order))


@right("gibbs-normal")
def backward_with_the_start_as_a_row(rho, n, rng):
    return [(3, -3), *scanned(rho, n - 1, rng, lambda t: (1, 0), start=(3, -3))]


@right("gibbs-normal")
def half_sweeps(rho, n, rng):
    return scanned(rho, n, rng, lambda t: [t % 2], start=(-3, -3))


@right("gibbs-normal")
def random_scan(rho, n, rng):
    return scanned(rho, n, rng, at_random(rng), start=rng.uniform(-3, 3, 2))


@right("gibbs-normal")
def random_scan_in_pairs(rho, n, rng):
    return scanned(rho, n, rng, at_random(rng, 2))


@right("gibbs-normal")
def shuffled_sweeps(rho, n, rng):
    return scanned(rho, n, rng, lambda t: (0, 1) if rng.random() < 0.5 else (1, 0))


@right("gibbs-normal")
def there_and_back(rho, n, rng):
    return scanned(rho, n, rng, lambda t: (0, 1, 0))


@right("gibbs-normal")
def lopsided_scan(rho, n, rng):
    return scanned(rho, n, rng, at_random(rng, first=0.99), start=(3, 3))


@right("gibbs-normal")
def very_lazy(rho, n, rng):
    def scan(t):
        return [rng.integers(2)] if rng.random() < 0.02 else []

    return scanned(rho, n, rng, scan, start=(3, -3))


@right("gibbs-normal")
def burned_in_single_precision(rho, n, rng):
    return np.array(scanned(rho, n + 500, rng, in_order), dtype=np.float32)[500:]


@right("gibbs-normal")
def noise_in_advance_and_a_long_burn_in(rho, n, rng):
    rows = [tuple(rng.standard_normal(2))]
    for first, second in rng.normal(0, math.sqrt(1 - rho**2), (n + 999, 2)):
        x = rho * rows[-1][1] + first
        rows.append((x, rho * x + second))
    return rows[1000:]


@right("gibbs-normal")
def back_and_forth(rho, n, rng):
    return scanned(rho, n, rng, lambda t: (t % 2, 1 - t % 2), start=(2, 2))


@right("gibbs-normal")
def scipy_at_each_step(rho, n, rng):
    x, rows = np.zeros(2), np.empty((n, 2))
    for t, j in enumerate(rng.integers(2, size=n)):
        x[j] = stats.norm.rvs(rho * x[1 - j], np.sqrt(1 - rho**2), random_state=rng)
        rows[t] = x
    return rows


@right("gibbs-normal")
def with_the_library(rho, n, rng):
    sd = math.sqrt(1 - rho**2)
    pair = [
        lambda x, r: r.normal(rho * x[1], sd),
        lambda x, r: r.normal(rho * x[0], sd),
    ]
    return mc.gibbs(pair, [0, 0], n=n, chains=1, rng=rng).draws[0]


@wrong("gibbs-normal", says="a stale one", earns="slip")
def stale_values(rho, n, rng):
    x, sd = np.zeros((n, 2)), math.sqrt(1 - rho**2)
    for t in range(1, n):
        x[t] = rho * x[t - 1, ::-1] + sd * rng.standard_normal(2)
    return x


@wrong("gibbs-normal", says="its own old value", earns="slip")
def conditions_on_itself(rho, n, rng):
    x = math.sqrt(1 - rho**2) * rng.standard_normal((n, 2))
    for t in range(1, n):
        x[t] += rho * x[t - 1]
    return x


@wrong("gibbs-normal", says="newest value", earns="slip")
def stale_half_sweeps(rho, n, rng):
    x = np.repeat(stale_values(rho, n // 2 + 1, rng), 2, axis=0)
    return np.column_stack([x[1 : n + 1, 0], x[:n, 1]])


@wrong("gibbs-normal", says="variance or a standard deviation", earns="slip")
def variance_as_sd(rho, n, rng):
    return scanned(rho, n, rng, in_order, sd=1 - rho**2)


@wrong("gibbs-normal", says="variance or a standard deviation", earns="slip")
def variance_as_sd_in_a_lopsided_scan(rho, n, rng):
    return scanned(rho, n, rng, at_random(rng, first=0.99), sd=1 - rho**2)


@wrong("gibbs-normal", says="newest value", earns="slip")
def stale_and_lazy(rho, n, rng):
    return stale_values(rho, n, rng)[np.cumsum(rng.random(n) < 0.02)]


@wrong("gibbs-normal", says="variance or a standard deviation", earns="slip")
def slightly_too_wide(rho, n, rng):
    return scanned(rho, n, rng, in_order, sd=1.07 * math.sqrt(1 - rho**2))


@wrong("gibbs-normal", says="a normal draw", earns="part")
def uniform_noise_of_the_right_variance(rho, n, rng):
    x, y, rows = 0, 0, []
    for first, second in rng.uniform(-1, 1, (n, 2)) * math.sqrt(3 - 3 * rho**2):
        x = rho * y + first
        y = rho * x + second
        rows.append((x, y))
    return rows


@wrong("gibbs-normal", says="made from integers", earns="slip")
def state_of_integers(rho, n, rng):
    x, rows = np.array([0, 0]), np.empty((n, 2))
    for t in range(n):
        for j in (0, 1):
            x[j] = rng.normal(rho * x[1 - j], math.sqrt(1 - rho**2))
        rows[t] = x
    return rows


@wrong("gibbs-normal", says="conditional variance", earns="slip")
def unit_sd(rho, n, rng):
    return scanned(rho, n, rng, at_random(rng), sd=1)


@wrong("gibbs-normal", says="conditional variance", earns="slip")
def rho_not_squared(rho, n, rng):
    return scanned(rho, n, rng, at_random(rng, 2), sd=math.sqrt(1 - rho))


@wrong("gibbs-normal", says="conditional variance", earns="slip")
def size_of_rho_not_squared(rho, n, rng):
    return scanned(rho, n, rng, in_order, sd=math.sqrt(1 - abs(rho)))


@wrong("gibbs-normal", says="pulls it back", earns="slip")
def mean_without_rho(rho, n, rng):
    return scanned(rho, n, rng, in_order, mean=1)


@wrong("gibbs-normal", says="must depend on the other", earns="nothing")
def mean_of_zero(rho, n, rng):
    return scanned(rho, n, rng, in_order, mean=0)


@wrong("gibbs-normal", says="keep its sign", earns="slip")
def mean_with_abs(rho, n, rng):
    return scanned(rho, n, rng, in_order, mean=abs(rho))


@wrong("gibbs-normal", says="keep its sign", earns="slip")
def mean_with_rho_squared(rho, n, rng):
    return scanned(rho, n, rng, at_random(rng), mean=rho**2)


@wrong("gibbs-normal", says="Check the conditional mean", earns="slip")
def mean_with_the_wrong_sign(rho, n, rng):
    return scanned(rho, n, rng, in_order, mean=-rho)


@wrong("gibbs-normal", says="random number of its own", earns="slip")
def shared_noise(rho, n, rng):
    x, y, rows = 0, 0, []
    for noise in rng.normal(0, math.sqrt(1 - rho**2), n):
        x = rho * y + noise
        y = rho * x + noise
        rows.append((x, y))
    return rows


@wrong("gibbs-normal", says="never updated", earns="nothing")
def one_coordinate(rho, n, rng):
    return scanned(rho, n, rng, lambda t: [0])


@wrong("gibbs-normal", says="keep coming back", earns="nothing")
def one_loop_after_the_other(rho, n, rng):
    return scanned(rho, n, rng, lambda t: [2 * t // n])


@wrong("gibbs-normal", says="store a copy", earns="slip")
def appends_one_list(rho, n, rng):
    x, rows = [0.0, 0.0], []
    for t in range(n):
        x[t % 2] = rng.normal(rho * x[1 - t % 2], math.sqrt(1 - rho**2))
        rows.append(x)
    return rows


@wrong("gibbs-normal", says="all alike", earns="nothing")
def one_draw_in_every_row(rho, n, rng):
    return [independent_draws(rho, 1, rng)[0]] * n


@wrong("gibbs-normal", says="rho that is passed in", earns="nothing")
def fixed_rho(rho, n, rng):
    return sweeps(0.6, n, rng)


@wrong("gibbs-normal", says="seed of its own", earns="slip")
def fixed_seed(rho, n, rng):
    return sweeps(rho, n, np.random.default_rng(0))


@wrong("gibbs-normal", says="not a Gibbs chain", earns="half")
def independent_draws(rho, n, rng):
    return rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], n)


@wrong("gibbs-normal", says="value that it replaces", earns="half")
def another_chain_with_the_right_target(rho, n, rng):
    x = independent_draws(rho, n, rng)
    for t in range(1, n):
        x[t] = 0.8 * x[t - 1] + 0.6 * x[t]
    return x


@wrong("gibbs-normal", says="Nothing is ever rejected", earns="half")
def metropolis_steps(rho, n, rng):
    x, rows, sd = [0.0, 0.0], [], math.sqrt(1 - rho**2)
    for _ in range(n):
        for j in (0, 1):
            old = (x[j] - rho * x[1 - j]) / sd
            step = rng.normal(0, 2)
            if 2 * rng.exponential() > (old + step) ** 2 - old**2:
                x[j] += sd * step
        rows.append(x.copy())
    return rows


@wrong("gibbs-normal", says="one row for each state", earns="slip")
def one_row_too_many(rho, n, rng):
    return sweeps(rho, n + 1, rng)


@wrong("gibbs-normal", says="mend the other findings", earns="half")
def independent_draws_that_are_too_narrow(rho, n, rng):
    return 0.5 * independent_draws(rho, n, rng)


@wrong("gibbs-normal", says="uncorrelated", earns="nothing")
def noise_with_the_conditional_spread(rho, n, rng):
    return rng.normal(0, math.sqrt((1 - rho**2) / (1 + rho**2)), (n, 2))


def conditionals(table):
    return table / table.sum(axis=0), table / table.sum(axis=1, keepdims=True)


def from_indices(table, indices, pair=None):
    chances = np.einsum(f"{indices},ij->ijkl", *pair or conditionals(table), table**0)
    return chances.reshape(table.size, table.size)


def single_updates(table):
    (rows, columns), (down, across) = table.shape, conditionals(table)
    first = np.einsum("i,kj,jl->ijkl", np.ones(rows), down, np.eye(columns))
    second = np.einsum("j,il,ik->ijkl", np.ones(columns), across, np.eye(rows))
    return first.reshape(table.size, -1), second.reshape(table.size, -1)


@right("sweep-matrix")
def by_einsum(table):
    return from_indices(table, "kj,kl")


@right("sweep-matrix")
def by_loops(table):
    cells = list(itertools.product(*map(range, table.shape)))
    return [
        [table[k, j] / sum(table[:, j]) * table[k, m] / sum(table[k]) for k, m in cells]
        for _, j in cells
    ]


@right("sweep-matrix")
def as_a_product_in_place(table):
    table /= table.sum()
    return np.matmul(*single_updates(table))


@wrong("sweep-matrix", says="stale row", earns="slip")
def stale_row(table):
    return from_indices(table, "kj,il")


@wrong("sweep-matrix", says="column first", earns="slip")
def column_first(table):
    return np.matmul(*single_updates(table)[::-1])


@wrong("sweep-matrix", says="column by column", earns="slip")
def numbered_by_columns(table):
    order = np.arange(table.size).reshape(table.shape).T.ravel()
    return by_einsum(table)[np.ix_(order, order)]


@wrong("sweep-matrix", says="two lengths", earns="slip")
def numbered_with_the_wrong_length(table):
    i, j = np.indices(table.shape).reshape(2, -1)
    number, P = (i * len(table) + j) % table.size, np.zeros((table.size, table.size))
    P[np.ix_(number, number)] = by_einsum(table)
    return P


@wrong("sweep-matrix", says="transposed", earns="slip")
def transposed(table):
    return by_einsum(table).T


@wrong("sweep-matrix", says="random scan", earns="slip")
def averages_the_updates(table):
    return sum(single_updates(table)) / 2


@wrong("sweep-matrix", says="do not sum to 1", earns="slip")
def swaps_the_axes(table):
    return from_indices(table, "kj,kl", conditionals(table)[::-1])


@wrong("sweep-matrix", says="halfway state", earns="nothing")
def jumps_straight_to_the_target(table):
    return np.tile(table.ravel() / table.sum(), (table.size, 1))


@wrong("sweep-matrix", says="no zeros", earns="slip")
def skips_impossible_states(table):
    return by_einsum(table) * (table.reshape(-1, 1) > 0)


@wrong("sweep-matrix", says="for each cell", earns="nothing")
def chain_of_the_column_alone(table):
    down, across = conditionals(table)
    return down.T @ across


@wrong("sweep-matrix", says="halfway state", earns="part")
def the_first_update_alone(table):
    return single_updates(table)[0]


@right("hidden-cases")
def conjugate(cases, p, y, lam, a, b, rng):
    missed = rng.poisson(lam * (1 - p))
    return y + missed, rng.beta(a + y, b + missed)


@right("hidden-cases")
def by_enumeration(cases, p, y, lam, a, b, rng):
    counts = np.arange(y, y + 200)
    log_factorials = np.cumsum(np.log(np.maximum(counts - y, 1)))
    log_f = counts * math.log(lam * (1 - p)) - log_factorials
    cases = counts[np.argmax(log_f + rng.gumbel(size=len(counts)))]
    return np.array([cases, stats.beta.rvs(a + y, b + cases - y, random_state=rng)])


@right("hidden-cases")
def by_thinning(cases, p, y, lam, a, b, rng):
    missed = rng.binomial(rng.poisson(lam), 1 - p)
    source = random.Random(int(rng.integers(2**62)))
    return [int(y + missed), source.betavariate(a + y, b + missed)]


@wrong("hidden-cases", says="stale count", earns="slip")
def stale_count(cases, p, y, lam, a, b, rng):
    return y + rng.poisson(lam * (1 - p)), rng.beta(a + y, b + cases - y)


@wrong("hidden-cases", says="includes the cases that were reported", earns="slip")
def only_the_missed(cases, p, y, lam, a, b, rng):
    cases, p = conjugate(cases, p, y, lam, a, b, rng)
    return cases - y, p


@wrong("hidden-cases", says="binomial coefficient", earns="part")
def prior_cut_off_at_y(cases, p, y, lam, a, b, rng):
    while (cases := rng.poisson(lam * (1 - p))) < y:
        pass
    return cases, rng.beta(a + y, b + cases - y)


@wrong("hidden-cases", says="in place of 1 - p", earns="slip")
def p_for_its_complement(cases, p, y, lam, a, b, rng):
    return conjugate(cases, 1 - p, y, lam, a, b, rng)


@wrong("hidden-cases", says="Draw it first", earns="slip")
def other_order(cases, p, y, lam, a, b, rng):
    p = rng.beta(a + y, b + cases - y)
    return y + rng.poisson(lam * (1 - p)), p


@wrong("hidden-cases", says="exponents in a beta density", earns="slip")
def exponents_as_parameters(cases, p, y, lam, a, b, rng):
    return conjugate(cases, p, y, lam, a - 1, b - 1, rng)


@wrong("hidden-cases", says="Collect the powers", earns="slip")
def counts_the_reports_as_missed(cases, p, y, lam, a, b, rng):
    return conjugate(cases, p, y, lam, a, b + y, rng)


@wrong("hidden-cases", says="seed of its own", earns="slip")
def seeds_itself(cases, p, y, lam, a, b, rng):
    return conjugate(cases, p, y, lam, a, b, np.random.default_rng(1))


@wrong("hidden-cases", says="Return the count first", earns="slip")
def returns_p_first(cases, p, y, lam, a, b, rng):
    return conjugate(cases, p, y, lam, a, b, rng)[::-1]


@wrong("hidden-cases", says="Keep every factor", earns="nothing")
def draws_from_the_priors(cases, p, y, lam, a, b, rng):
    return y + rng.poisson(lam), rng.beta(a, b)


@wrong("hidden-cases", says="Keep every factor", earns="nothing")
def the_old_count_and_a_uniform_draw(cases, p, y, lam, a, b, rng):
    return cases, rng.random()
