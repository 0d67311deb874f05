import math
import random

import numpy as np
from scipy import optimize, special, stats

import mclib as mc

from . import right, wrong


def collect(batch, n):
    """Join the results of ``batch()`` until there are ``n`` of them."""
    kept = batch()
    while len(kept) < n:
        kept = np.concatenate([kept, batch()])
    return kept[:n]


def from_box(low, high, inside, n, rng):
    def batch():
        points = rng.uniform(low, high, (n, 2))
        return points[inside(np.hypot(*points.T))]

    return collect(batch, n)


def polar(radius, angle):
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


@right("ring-points")
def darts(inner, outer, n, rng):
    return from_box(-outer, outer, lambda r: (inner <= r) & (r <= outer), n, rng)


@right("ring-points")
def list_of_pairs(inner, outer, n, rng):
    source, points = random.Random(int(rng.integers(2**62))), []
    while len(points) < n:
        x, y = source.uniform(-outer, outer), source.uniform(-outer, outer)
        if inner**2 < x * x + y * y < outer**2:
            points.append((x, y))
    return points


@right("ring-points")
def by_inversion(inner, outer, n, rng):
    radius = np.sqrt(rng.uniform(inner**2, outer**2, n))
    return polar(radius, rng.uniform(0, 2 * np.pi, n))


@wrong("ring-points", says="more area far from the center", earns="slip")
def uniform_radius(inner, outer, n, rng):
    return polar(rng.uniform(inner, outer, n), rng.uniform(0, 2 * np.pi, n))


@wrong("ring-points", says="squared distance", earns="slip")
def squared_distance_against_the_radii(inner, outer, n, rng):
    return from_box(-outer, outer, lambda r: (inner <= r**2) & (r**2 <= outer), n, rng)


@wrong("ring-points", says="corners", earns="slip")
def no_outer_edge(inner, outer, n, rng):
    return from_box(-outer, outer, lambda r: inner <= r, n, rng)


@wrong("ring-points", says="both edges", earns="nothing")
def whole_box(inner, outer, n, rng):
    return rng.uniform(-outer, outer, (n, 2))


@wrong("ring-points", says="both edges", earns="nothing")
def coordinates_between_the_radii(inner, outer, n, rng):
    return rng.uniform(inner, outer, (n, 2))


@wrong("ring-points", says="Equal areas", earns="nothing")
def one_circle(inner, outer, n, rng):
    return polar((inner + outer) / 2, rng.uniform(0, 2 * np.pi, n))


@wrong("ring-points", says="in degrees", earns="slip")
def degrees(inner, outer, n, rng):
    return polar(np.sqrt(rng.uniform(inner**2, outer**2, n)), rng.uniform(0, 360, n))


@wrong("ring-points", says="in degrees", earns="slip")
def degrees_in_a_loop(inner, outer, n, rng):
    points = []
    for _ in range(n):
        turn, r = rng.uniform(-180, 180), math.sqrt(rng.uniform(inner**2, outer**2))
        points.append((r * math.sin(turn), r * math.cos(turn)))
    return points


@wrong("ring-points", says="four quadrants", earns="slip")
def one_quadrant(inner, outer, n, rng):
    return from_box(0, outer, lambda r: (inner <= r) & (r <= outer), n, rng)


@wrong("ring-points", says="corners of a box", earns="slip")
def directions_from_a_square(inner, outer, n, rng):
    angle = np.arctan2(*rng.uniform(-1, 1, (2, n)))
    return polar(np.sqrt(rng.uniform(inner**2, outer**2, n)), angle)


@wrong("ring-points", says="Test both edges", earns="slip")
def whole_disk(inner, outer, n, rng):
    return from_box(-outer, outer, lambda r: r <= outer, n, rng)


@wrong("ring-points", says="hold the whole ring", earns="slip")
def small_box(inner, outer, n, rng):
    half = 0.8 * outer
    return from_box(-half, half, lambda r: (inner <= r) & (r <= outer), n, rng)


@wrong("ring-points", says="not the proposals", earns="slip")
def throws_n_darts(inner, outer, n, rng):
    points = rng.uniform(-outer, outer, (n, 2))
    r = np.hypot(*points.T)
    return points[(inner <= r) & (r <= outer)]


@wrong("ring-points", says="has run out", earns="slip")
def throws_ten_times_n_darts(inner, outer, n, rng):
    return throws_n_darts(inner, outer, 10 * n, rng)[:n]


@wrong("ring-points", says="has run out", earns="slip")
def leaves_zeros_when_the_darts_run_out(inner, outer, n, rng):
    return np.vstack([throws_n_darts(inner, outer, 3 * n, rng), np.zeros((n, 2))])[:n]


@wrong("ring-points", says="fresh random numbers", earns="slip")
def one_uniform_for_both(inner, outer, n, rng):
    u = rng.random(n)
    return polar(np.sqrt(inner**2 + u * (outer**2 - inner**2)), 2 * np.pi * u)


def quartic(x):
    return math.sqrt(2) / math.pi / (1 + x**4)


def ratio(x):
    return math.sqrt(2) * (1 + x**2) / (1 + x**4)


def thinned(draw, chance, n, rng):
    def batch():
        y = draw(n)
        return y[rng.random(n) <= chance(y)]

    return collect(batch, n)


def with_bound(bound, n, rng):
    return thinned(rng.standard_cauchy, lambda y: ratio(y) / bound, n, rng)


@right("quartic-rejection")
def tight_bound(n, rng):
    return with_bound(1 + 1 / math.sqrt(2), n, rng)


@right("quartic-rejection")
def loop_with_a_loose_bound(n, rng):
    kept = []
    while len(kept) < n:
        u, y = rng.random(), math.tan(math.pi * (rng.random() - 0.5))
        if 3 * u <= ratio(y):
            kept.append(y)
    return kept


@right("quartic-rejection")
def library(n, rng):
    sample = mc.rejection_sample(
        lambda x: -np.log1p(x**4), stats.cauchy, n=n, bound=4, rng=rng
    )
    return sample.draws


@right("quartic-rejection")
def through_a_beta_prime(n, rng):
    return (
        rng.choice([-1, 1], n) * (rng.gamma(0.25, 1, n) / rng.gamma(0.75, 1, n)) ** 0.25
    )


@right("quartic-rejection")
def as_a_generator(n, rng):
    yield from tight_bound(n, rng)


@wrong("quartic-rejection", says="M is probably too small", earns="slip")
def peak_of_f_for_the_bound(n, rng):
    return with_bound(quartic(0), n, rng)


@wrong("quartic-rejection", says="M is probably too small", earns="slip")
def bound_of_a_hundredth(n, rng):
    return with_bound(0.01, n, rng)


@wrong("quartic-rejection", says="takes them to be Cauchy", earns="slip")
def normal_proposals_with_the_cauchy_ratio(n, rng):
    return thinned(rng.standard_normal, lambda y: ratio(y) / 2, n, rng)


@wrong("quartic-rejection", says="leaves nothing behind", earns="slip")
def zeros_on_rejection(n, rng):
    y = rng.standard_cauchy(n)
    return y * (2 * rng.random(n) <= ratio(y))


@wrong("quartic-rejection", says="f / (M g)", earns="part")
def target_with_the_wrong_power(n, rng):
    return thinned(
        rng.standard_cauchy, lambda y: (1 + y**2) / (2 + 2 * abs(y) ** 3.5), n, rng
    )


@wrong("quartic-rejection", says="f / (M g)", earns="nothing")
def narrow_normal(n, rng):
    return rng.normal(0, 0.8, n)


@wrong("quartic-rejection", says="M is probably too small", earns="slip")
def bound_of_one(n, rng):
    return with_bound(1, n, rng)


@wrong("quartic-rejection", says="M is probably too small", earns="slip")
def bound_taken_at_zero(n, rng):
    return with_bound(math.sqrt(2), n, rng)


@wrong("quartic-rejection", says="M is probably too small", earns="slip")
def bound_of_one_and_a_half(n, rng):
    return with_bound(1.5, n, rng)


@wrong("quartic-rejection", says="M is probably too small", earns="slip")
def bound_a_tenth_short(n, rng):
    return with_bound(1.55, n, rng)


@wrong("quartic-rejection", says="upside down", earns="slip")
def accepts_above_the_curve(n, rng):
    return thinned(rng.standard_cauchy, lambda y: 1 - ratio(y) / 2, n, rng)


@wrong("quartic-rejection", says="upside down", earns="slip")
def inverts_the_ratio(n, rng):
    return thinned(rng.standard_cauchy, lambda y: 1 / (2 * ratio(y)), n, rng)


@wrong("quartic-rejection", says="f / (M g)", earns="slip")
def never_divides_by_g(n, rng):
    return thinned(rng.standard_cauchy, lambda y: 2 * quartic(y), n, rng)


@wrong("quartic-rejection", says="not the proposals", earns="slip")
def makes_n_proposals(n, rng):
    y = rng.standard_cauchy(n)
    return y[2 * rng.random(n) <= ratio(y)]


@wrong("quartic-rejection", says="Are rejected ones kept", earns="nothing")
def keeps_every_proposal(n, rng):
    return rng.standard_cauchy(n)


@wrong("quartic-rejection", says="leaves nothing behind", earns="slip")
def repeats_on_rejection(n, rng):
    y = rng.standard_cauchy(n)
    accepted = 2 * rng.random(n) <= ratio(y)
    return y[np.maximum.accumulate(np.where(accepted, np.arange(n), 0))]


@wrong("quartic-rejection", says="tails are missing", earns="slip")
def uniform_proposals(n, rng):
    return thinned(lambda k: rng.uniform(-5, 5, k), lambda y: 1 / (1 + y**4), n, rng)


@wrong("quartic-rejection", says="tails are missing", earns="slip")
def normal_proposals(n, rng):
    return thinned(
        rng.standard_normal, lambda y: quartic(y) / (3 * stats.norm.pdf(y)), n, rng
    )


@wrong("quartic-rejection", says="tails are missing", earns="slip")
def proposals_dropped_past_ten(n, rng):
    return thinned(rng.standard_cauchy, lambda y: (abs(y) < 10) * ratio(y) / 2, n, rng)


@wrong("quartic-rejection", says="one sign", earns="slip")
def positive_half(n, rng):
    return np.abs(tight_bound(n, rng))


@wrong("quartic-rejection", says="do not sort", earns="slip")
def sorts_the_draws(n, rng):
    return np.sort(tight_bound(n, rng))


@wrong("quartic-rejection", says="seed of its own", earns="slip")
def seeds_itself(n, rng):
    return tight_bound(n, np.random.default_rng(42))


def in_batches(accept, draw_g, n, rng):
    def batch():
        y = draw_g(n, rng)
        return y[accept(y, rng.random(n))]

    return collect(batch, n)


@right("log-rejection")
def on_the_log_scale(log_f, log_g, draw_g, log_M, n, rng):
    def accept(y, u):
        return np.log(u) < log_f(y) - log_g(y) - log_M

    return in_batches(accept, draw_g, n, rng)


@right("log-rejection")
def one_at_a_time(log_f, log_g, draw_g, log_M, n, rng):
    kept = []
    while len(kept) < n:
        y = float(draw_g(1, rng)[0])
        if rng.random() < math.exp(log_f(y) - log_M - log_g(y)):
            kept.append(y)
    return kept


@right("log-rejection")
def refills_the_gaps(log_f, log_g, draw_g, log_M, n, rng):
    x, gaps = np.empty(n), np.arange(n)
    while gaps.size:
        x[gaps] = y = draw_g(gaps.size, rng)
        gaps = gaps[rng.exponential(size=gaps.size) < log_M + log_g(y) - log_f(y)]
    return x


@wrong("log-rejection", says="overflowed or underflowed", earns="slip")
def divides_densities(log_f, log_g, draw_g, log_M, n, rng):
    def accept(y, u):
        return u < np.exp(log_f(y)) / (np.exp(log_M) * np.exp(log_g(y)))

    return in_batches(accept, draw_g, n, rng)


@wrong("log-rejection", says="overflowed or underflowed", earns="slip")
def compares_heights(log_f, log_g, draw_g, log_M, n, rng):
    def accept(y, u):
        return u * np.exp(log_M + log_g(y)) <= np.exp(log_f(y))

    return in_batches(accept, draw_g, n, rng)


@wrong("log-rejection", says="log of both sides", earns="slip")
def no_log_of_u(log_f, log_g, draw_g, log_M, n, rng):
    return in_batches(lambda y, u: u < log_f(y) - log_g(y) - log_M, draw_g, n, rng)


@wrong("log-rejection", says="log of both sides", earns="slip")
def adds_log_g(log_f, log_g, draw_g, log_M, n, rng):
    def accept(y, u):
        return np.log(u) < log_f(y) - log_M + log_g(y)

    return in_batches(accept, draw_g, n, rng)


@wrong("log-rejection", says="log of both sides", earns="slip")
def omits_the_bound(log_f, log_g, draw_g, log_M, n, rng):
    return in_batches(lambda y, u: np.log(u) < log_f(y) - log_g(y), draw_g, n, rng)


@wrong("log-rejection", says="overflowed or underflowed", earns="slip")
def raises_on_overflow(log_f, log_g, draw_g, log_M, n, rng):
    def accept(y, u):
        return u * math.exp(log_M) < np.exp(log_f(y) - log_g(y))

    return in_batches(accept, draw_g, n, rng)


@wrong("log-rejection", says="uniform of its own", earns="slip")
def one_uniform_for_a_batch(log_f, log_g, draw_g, log_M, n, rng):
    def accept(y, u):
        return np.log(u[0]) < log_f(y) - log_g(y) - log_M

    return in_batches(accept, draw_g, n, rng)


@wrong("log-rejection", says="drop any extra", earns="slip")
def keeps_the_surplus(log_f, log_g, draw_g, log_M, n, rng):
    y = draw_g(5 * n, rng)
    return y[np.log(rng.random(5 * n)) < log_f(y) - log_g(y) - log_M]


@right("log-rejection")
def batches_of_a_fixed_size(log_f, log_g, draw_g, log_M, n, rng):
    def batch():
        y = draw_g(500, rng)
        return y[rng.random(500) < np.exp(log_f(y) - log_g(y) - log_M)]

    return collect(batch, n)


@wrong("log-rejection", says="has run out", earns="slip")
def ten_times_n_proposals(log_f, log_g, draw_g, log_M, n, rng):
    return keeps_the_surplus(log_f, log_g, draw_g, log_M, 2 * n, rng)[:n]


@wrong("log-rejection", says="is no bound", earns="slip")
def largest_ratio_for_the_bound(log_f, log_g, draw_g, log_M, n, rng):
    def accept(y, u):
        log_ratio = log_f(y) - log_g(y)
        return np.log(u) < log_ratio - log_ratio.max()

    return in_batches(accept, draw_g, n, rng)


def with_largest_ratio_of(size, log_f, log_g, draw_g, n, rng):
    def batch():
        y = draw_g(max(n, size), rng)
        log_ratio = log_f(y) - log_g(y)
        return y[np.log(rng.random(len(y))) < log_ratio - log_ratio.max()]

    return collect(batch, n)


@wrong("log-rejection", says="is no bound", earns="slip")
def largest_ratio_of_a_hundred(log_f, log_g, draw_g, log_M, n, rng):
    return with_largest_ratio_of(100, log_f, log_g, draw_g, n, rng)


@wrong("log-rejection", says="is no bound", earns="slip")
def largest_ratio_of_five_thousand(log_f, log_g, draw_g, log_M, n, rng):
    return with_largest_ratio_of(5000, log_f, log_g, draw_g, n, rng)


@wrong("log-rejection", says="log_g is left out", earns="slip")
def omits_log_g(log_f, log_g, draw_g, log_M, n, rng):
    return in_batches(lambda y, u: np.log(u) < log_f(y) - log_M, draw_g, n, rng)


@wrong("log-rejection", says="upside down", earns="slip")
def keeps_the_rejected(log_f, log_g, draw_g, log_M, n, rng):
    def accept(y, u):
        return np.log(u) > log_f(y) - log_g(y) - log_M

    return in_batches(accept, draw_g, n, rng)


@wrong("log-rejection", says="log of both sides", earns="nothing")
def returns_the_proposals(log_f, log_g, draw_g, log_M, n, rng):
    return draw_g(n, rng)


@wrong("log-rejection", says="log of both sides", earns="nothing")
def proposals_in_the_support(log_f, log_g, draw_g, log_M, n, rng):
    return in_batches(lambda y, u: np.isfinite(log_f(y)), draw_g, n, rng)


def gamma_over_exponential(x, a, rate):
    return stats.gamma.pdf(x, a) / (rate * np.exp(-rate * x))


@right("best-exponential")
def by_calculus(a):
    return 1 / a, a**a * math.exp(1 - a) / math.gamma(a)


@right("best-exponential")
def by_two_optimizers(a):
    def log_bound(rate):
        def falling(x):
            return (1 - rate) * x - (a - 1) * math.log(x)

        peak = -optimize.minimize_scalar(falling, bounds=(1e-9, 1e4)).fun
        return peak - math.log(rate) - special.gammaln(a)

    best = optimize.minimize_scalar(log_bound, bounds=(1e-3, 0.999))
    return [best.x, math.exp(best.fun)]


@right("best-exponential")
def by_grids(a):
    rates, x = np.geomspace(0.01, 0.99, 2000), np.linspace(a / 2, 2 * a, 500)
    bounds = gamma_over_exponential(x, a, rates[:, None]).max(axis=1)
    return np.array([rates[bounds.argmin()], bounds.min()])


@wrong("best-exponential", says="This is the scale", earns="slip")
def returns_the_scale(a):
    return a, by_calculus(a)[1]


@wrong("best-exponential", says="changed places", earns="slip")
def swaps_the_results(a):
    return by_calculus(a)[::-1]


@wrong("best-exponential", says="acceptance rate", earns="slip")
def returns_the_acceptance_rate(a):
    return 1 / a, 1 / by_calculus(a)[1]


@wrong("best-exponential", says="normalizing constant", earns="slip")
def omits_the_gamma_function(a):
    return 1 / a, a**a * math.exp(1 - a)


@wrong("best-exponential", says="not where f peaks", earns="slip")
def ratio_at_the_mode(a):
    return 1 / a, gamma_over_exponential(a - 1, a, 1 / a)


@wrong("best-exponential", says="moves to the right", earns="slip")
def searches_too_near(a):
    return 1 / a, gamma_over_exponential(np.linspace(0, 10, 1000), a, 1 / a).max()


@wrong("best-exponential", says="choose the rate", earns="part")
def fixes_the_rate(a):
    return 0.5, gamma_over_exponential(2 * (a - 1), a, 0.5)


@wrong("best-exponential", says="moves to the right", earns="slip")
def searches_up_to_forty(a):
    return 1 / a, gamma_over_exponential(np.linspace(0, 40, 4000), a, 1 / a).max()


@wrong("best-exponential", says="every rate that has a bound", earns="slip")
def searches_rates_up_to_nine_tenths(a):
    rate = min(1 / a, 0.9)
    return rate, gamma_over_exponential((a - 1) / (1 - rate), a, rate)


@wrong("best-exponential", says="This is the scale", earns="nothing")
def returns_a_and_one(a):
    return a, 1


@wrong("best-exponential", says="choose the rate", earns="part")
def rate_from_the_mode(a):
    return 1 / (a - 1), a


@wrong("log-rejection", says="the same draws", earns="half")
def resamples_by_weight(log_f, log_g, draw_g, log_M, n, rng):
    y = draw_g(50 * n + 1000, rng)
    return rng.choice(y, n, p=special.softmax(log_f(y) - log_g(y)))
