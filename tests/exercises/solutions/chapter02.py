import math
import random
import statistics

import numpy as np
from scipy import integrate, stats

from . import right, wrong


def mean_and_stderr(y):
    return y.mean(), y.std(ddof=1) / np.sqrt(len(y))


def quartic(x):
    return 1 / (1 + x**4)


@right("quartic-integral")
def vectorized(n, rng):
    return mean_and_stderr(2 * quartic(rng.uniform(-1, 1, n)))


@right("quartic-integral")
def loop(n, rng):
    source = random.Random(int(rng.integers(2**62)))
    total = squares = 0.0
    for _ in range(n):
        y = 2 / (1 + source.random() ** 4)
        total, squares = total + y, squares + y * y
    return [total / n, math.sqrt((squares / n - (total / n) ** 2) / n)]


@right("quartic-integral")
def small_batches_from_its_own_generator(n, rng):
    own, total, squares = np.random.default_rng(rng.integers(2**62)), 0.0, 0.0
    for start in range(0, n, 200):
        y = 2 * quartic(own.random(min(200, n - start)))
        total, squares = total + y.sum(), squares + y @ y
    return total / n, math.sqrt((squares / n - (total / n) ** 2) / n)


@right("quartic-integral")
def spawned_generator(n, rng):
    return vectorized(n, rng.spawn(1)[0])


EXACT = 2 * integrate.quad(quartic, 0, 1)[0]


@wrong("quartic-integral", says="not an estimate", earns="nothing")
def known_value_plus_noise(n, rng):
    return rng.normal(EXACT, 0.3 / math.sqrt(n)), 0.3 / math.sqrt(n)


@wrong("quartic-integral", says="the same one every time", earns="nothing")
def known_value_with_a_real_stderr(n, rng):
    return EXACT, vectorized(n, rng)[1]


@right("quartic-integral")
def darts(n, rng):
    p = np.mean(rng.random(n) < quartic(rng.uniform(-1, 1, n)))
    return 2 * p, 2 * np.sqrt(p * (1 - p) / n)


@right("quartic-integral")
def cauchy_draws(n, rng):
    x = rng.standard_cauchy(n)
    return mean_and_stderr((abs(x) < 1) * quartic(x) * np.pi * (1 + x**2))


@right("quartic-integral")
def fitted_control_variate(n, rng):
    x = rng.random(n)
    y, control = 2 * quartic(x), x**2 - 1 / 3
    return mean_and_stderr(y - np.polyfit(control, y, 1)[0] * control)


@right("quartic-integral")
def two_per_stratum(n, rng):
    k = n // 2
    a, b = 2 * quartic((np.arange(k) + rng.random((2, k))) / k)
    return np.mean((a + b) / 2), np.sqrt(np.sum((a - b) ** 2)) / (2 * k)


@right("quartic-integral")
def four_shifted_grids(n, rng):
    x = (np.arange(n // 4) + rng.random((4, 1))) / (n // 4)
    return mean_and_stderr(2 * quartic(x).mean(axis=1))


@wrong("quartic-integral", says="how long is the interval", earns="slip")
def forgets_the_length(n, rng):
    return mean_and_stderr(quartic(rng.uniform(-1, 1, n)))


@wrong("quartic-integral", says="constant factors", earns="slip")
def scales_only_the_estimate(n, rng):
    mean, stderr = mean_and_stderr(quartic(rng.uniform(-1, 1, n)))
    return 2 * mean, stderr


@wrong("quartic-integral", says="spread of one draw", earns="slip")
def returns_the_sd(n, rng):
    y = 2 * quartic(rng.uniform(-1, 1, n))
    return y.mean(), y.std()


@wrong("quartic-integral", says="variance", earns="slip")
def returns_the_variance(n, rng):
    y = 2 * quartic(rng.uniform(-1, 1, n))
    return y.mean(), y.var() / n


@wrong("quartic-integral", says="independent terms", earns="slip")
def counts_mirror_images_twice(n, rng):
    x = rng.uniform(-1, 1, n // 2)
    return mean_and_stderr(2 * quartic(np.concatenate([x, -x])))


@wrong("quartic-integral", says="Check the integrand", earns="part")
def wrong_power(n, rng):
    return mean_and_stderr(2 / (1 + rng.uniform(-1, 1, n) ** 2))


@wrong("quartic-integral", says="seed of its own", earns="slip")
def seeds_itself(n, rng):
    return vectorized(n, np.random.default_rng(42))


@wrong("quartic-integral", says="not depend on any random", earns="nothing")
def quadrature(n, rng):
    return integrate.quad(quartic, -1, 1)


@wrong("quartic-integral", says="ignores n", earns="slip")
def fixed_size(n, rng):
    return vectorized(1000, rng)


@wrong("quartic-integral", says="(estimate, stderr)", earns="part")
def omits_the_stderr(n, rng):
    return vectorized(n, rng)[0]


@right("quartic-integral")
def darts_in_a_tall_box(n, rng):
    return mean_and_stderr(20.0 * (10 * rng.random(n) < quartic(rng.uniform(-1, 1, n))))


@wrong("quartic-integral", says="parentheses", earns="slip")
def no_parentheses(n, rng):
    return mean_and_stderr(2 * (1 / 1 + rng.uniform(-1, 1, n) ** 4))


@wrong("quartic-integral", says="a quarter of the integral", earns="slip")
def divides_by_the_length(n, rng):
    return mean_and_stderr(quartic(rng.uniform(-1, 1, n)) / 2)


@wrong("quartic-integral", says="Check the integrand", earns="nothing")
def uniform_from_one_to_two(n, rng):
    return mean_and_stderr(rng.uniform(1, 2, n))


@right("draws-needed")
def by_formula(pilot, tol, level):
    z = stats.norm.ppf((1 + level) / 2)
    return math.ceil((z * pilot.std(ddof=1) / tol) ** 2)


@right("draws-needed")
def by_bisection(pilot, tol, level):
    sd, low, high = statistics.pstdev(pilot), 2, 10**12
    while high - low > 1:
        n = (low + high) // 2
        narrow = stats.t.interval(level, len(pilot) - 1)[1] * sd / math.sqrt(n) <= tol
        low, high = (low, n) if narrow else (n, high)
    return high


@right("draws-needed")
def with_the_standard_library(pilot, tol, level):
    z = statistics.NormalDist().inv_cdf(0.5 + level / 2)
    return float(int(z**2 * statistics.pvariance(pilot.tolist()) / tol**2) + 1)


@wrong("draws-needed", says="Round once", earns="slip")
def rounds_to_nearest(pilot, tol, level):
    return round(not_rounded(pilot, tol, level))


@wrong("draws-needed", says="Round once", earns="slip")
def rounds_down(pilot, tol, level):
    return int(not_rounded(pilot, tol, level))


@wrong("draws-needed", says="Round once", earns="slip")
def rounds_before_squaring(pilot, tol, level):
    return math.ceil(math.sqrt(not_rounded(pilot, tol, level))) ** 2


@wrong("draws-needed", says="taken off for the pilot", earns="slip")
def subtracts_the_pilot(pilot, tol, level):
    return max(by_formula(pilot, tol, level) - len(pilot), 0)


@wrong("draws-needed", says="depend on level", earns="slip")
def always_95(pilot, tol, level):
    return math.ceil((1.96 * pilot.std() / tol) ** 2)


@wrong("draws-needed", says="one-sided", earns="slip")
def one_sided(pilot, tol, level):
    return math.ceil((stats.norm.ppf(level) * pilot.std() / tol) ** 2)


@wrong("draws-needed", says="Mind the square", earns="slip")
def not_squared(pilot, tol, level):
    return math.ceil(math.sqrt(by_formula(pilot, tol, level)))


@wrong("draws-needed", says="variance or a standard deviation", earns="slip")
def variance_for_sd(pilot, tol, level):
    return math.ceil((stats.norm.ppf((1 + level) / 2) * pilot.var() / tol) ** 2)


@wrong("draws-needed", says="Round up", earns="slip")
def not_rounded(pilot, tol, level):
    return (stats.norm.ppf((1 + level) / 2) * pilot.std() / tol) ** 2


@wrong("draws-needed", says="4 times the right ones", earns="slip")
def tol_as_the_whole_width(pilot, tol, level):
    return by_formula(pilot, tol / 2, level)


@wrong("draws-needed", says="spread is that of one value", earns="slip")
def stderr_for_sd(pilot, tol, level):
    return by_formula(pilot / math.sqrt(len(pilot)), tol, level)


@wrong("draws-needed", says="solve for n", earns="part")
def level_as_the_multiplier(pilot, tol, level):
    return math.ceil((level * pilot.std() / tol) ** 2)


@wrong("draws-needed", says="solve for n", earns="nothing")
def from_tol_alone(pilot, tol, level):
    return math.ceil(1 / tol**2)


@wrong("draws-needed", says="solve for n", earns="nothing")
def size_of_the_pilot(pilot, tol, level):
    return len(pilot)


@right("half-line-integral")
def half_cauchy(h, n, rng):
    x = np.abs(rng.standard_cauchy(n))
    return mean_and_stderr(h(x) * np.pi * (1 + x**2) / 2)


@right("half-line-integral")
def substitution_in_a_loop(h, n, rng):
    y = [h(u / (1 - u)) / (1 - u) ** 2 for u in rng.random(n).tolist()]
    return statistics.fmean(y), np.std(y) / math.sqrt(n)


@right("half-line-integral")
def folded_at_one(h, n, rng):
    u = 1 - rng.random(n)
    return mean_and_stderr(h(u) + h(1 / u) / u**2)


@right("half-line-integral")
def very_heavy_tail(h, n, rng):
    x = rng.pareto(0.3, n)
    return mean_and_stderr(h(x) / (0.3 * (1 + x) ** -1.3))


@right("half-line-integral")
def lighter_tail_with_a_finite_variance(h, n, rng):
    x = rng.pareto(1.5, n)
    return mean_and_stderr(h(x) / (1.5 * (1 + x) ** -2.5))


@right("half-line-integral")
def exponential_with_a_heavy_tenth(h, n, rng):
    x = np.where(rng.random(n) < 0.1, rng.pareto(1, n), rng.exponential(2, n))
    return mean_and_stderr(h(x) / (0.1 / (1 + x) ** 2 + 0.45 * np.exp(-x / 2)))


@wrong("half-line-integral", says="only hides the trouble", earns="half")
def wide_exponential(h, n, rng):
    x = rng.exponential(10, n)
    return mean_and_stderr(10 * h(x) * np.exp(x / 10))


@wrong("half-line-integral", says="A cutoff", earns="half")
def stops_at_a_hundred(h, n, rng):
    return mean_and_stderr(100 * h(rng.uniform(0, 100, n)))


@wrong("half-line-integral", says="far enough out", earns="half")
def exponential_draws(h, n, rng):
    x = rng.exponential(size=n)
    return mean_and_stderr(h(x) * np.exp(x))


@wrong("half-line-integral", says="far enough out", earns="half")
def stops_at_twenty(h, n, rng):
    return mean_and_stderr(20 * h(rng.uniform(0, 20, n)))


@wrong("half-line-integral", says="integrate to 1", earns="slip")
def whole_cauchy_density(h, n, rng):
    x = np.abs(rng.standard_cauchy(n))
    return mean_and_stderr(h(x) / stats.cauchy.pdf(x))


@wrong("half-line-integral", says="Divide h by the density", earns="slip")
def never_divides(h, n, rng):
    return mean_and_stderr(h(rng.pareto(1, n)))


@wrong("half-line-integral", says="standard error", earns="slip")
def stderr_of_h_alone(h, n, rng):
    x = rng.pareto(1, n)
    return np.mean(h(x) * (1 + x) ** 2), h(x).std() / np.sqrt(n)


@wrong("half-line-integral", says="left of 0", earns="slip")
def cauchy_draws_not_folded(h, n, rng):
    x = rng.standard_cauchy(n)
    return mean_and_stderr(h(x) * np.pi * (1 + x**2) / 2)


@wrong("half-line-integral", says="This h is negative", earns="slip")
def darts_under_a_positive_curve(h, n, rng):
    u = rng.random(n)
    return mean_and_stderr(12.0 * (12 * rng.random(n) < h(u / (1 - u)) / (1 - u) ** 2))


@wrong("half-line-integral", says="This h is negative", earns="slip")
def absolute_values(h, n, rng):
    return half_cauchy(lambda x: np.abs(h(x)), n, rng)


@wrong("half-line-integral", says="constant included", earns="slip")
def density_without_its_constant(h, n, rng):
    x = np.abs(rng.standard_cauchy(n))
    return mean_and_stderr(h(x) * (1 + x**2))


@wrong("half-line-integral", says="Divide h by the density", earns="nothing")
def plain_mean_from_zero_to_one(h, n, rng):
    return mean_and_stderr(h(rng.random(n)))


@wrong("quartic-integral", says="only added up", earns="nothing")
def average_of_noise_near_the_answer(n, rng):
    terms = rng.normal(1.8, 9, n)
    return terms.mean(), terms.std(ddof=1) / math.sqrt(n)


@wrong("quartic-integral", says="only added up", earns="nothing")
def average_of_uniforms_from_scipy(n, rng):
    terms = stats.uniform(0, 3.5).rvs(n, random_state=rng)
    return terms.mean(), terms.std(ddof=1) / math.sqrt(n)
