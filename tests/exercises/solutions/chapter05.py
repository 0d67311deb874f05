import math
import random
import statistics

import numpy as np
from scipy import special, stats

import mclib as mc

from . import right, wrong


@right("weibull-sample")
def inverted(shape, scale, n, rng):
    return scale * (-np.log1p(-rng.random(n))) ** (1 / shape)


@right("weibull-sample")
def one_at_a_time(shape, scale, n, rng):
    return [scale * math.log(1 / (1 - rng.random())) ** (1 / shape) for _ in range(n)]


@right("weibull-sample")
def from_scipy(shape, scale, n, rng):
    return stats.weibull_min(shape, scale=scale).rvs(n, random_state=rng)


@wrong("weibull-sample", says="undoes a power", earns="slip")
def power_not_inverted(shape, scale, n, rng):
    return scale * rng.exponential(size=n) ** shape


@wrong("weibull-sample", says="undoes a power", earns="slip")
def exponent_without_parentheses(shape, scale, n, rng):
    return scale * rng.exponential(size=n) ** 1 / shape


@wrong("weibull-sample", says="where scale enters", earns="slip")
def scale_inside_the_root(shape, scale, n, rng):
    return (scale * rng.exponential(size=n)) ** (1 / shape)


@wrong("weibull-sample", says="where scale enters", earns="slip")
def scale_as_a_rate(shape, scale, n, rng):
    return rng.exponential(size=n) ** (1 / shape) / scale


def by_table(shape, scale, top, n, rng):
    x = np.geomspace(top * 1e-12, top, 20_000)
    return np.interp(rng.random(n), -np.expm1(-((x / scale) ** shape)), x)


@right("weibull-sample")
def table_that_fits_the_shape(shape, scale, n, rng):
    return by_table(shape, scale, scale * 25 ** (1 / shape), n, rng)


@wrong("weibull-sample", says="ends too soon", earns="slip")
def table_up_to_a_hundred(shape, scale, n, rng):
    return by_table(shape, scale, 100, n, rng)


@wrong("weibull-sample", says="ends too soon", earns="slip")
def table_up_to_ten_scales(shape, scale, n, rng):
    return by_table(shape, scale, 10 * scale, n, rng)


@wrong("weibull-sample", says="natural", earns="slip")
def common_logarithm(shape, scale, n, rng):
    return scale * (-np.log10(rng.random(n))) ** (1 / shape)


@wrong("weibull-sample", says="not its inverse", earns="part")
def applies_the_cdf(shape, scale, n, rng):
    return 1 - np.exp(-((rng.random(n) / scale) ** shape))


@wrong("weibull-sample", says="which is negative", earns="slip")
def root_before_the_minus(shape, scale, n, rng):
    return -scale * np.log(rng.random(n)) ** (1 / shape)


@wrong("weibull-sample", says="undoes a power", earns="part")
def no_root(shape, scale, n, rng):
    return -scale * np.log(1 - rng.random(n))


@wrong("weibull-sample", says="changed places", earns="slip")
def shape_and_scale_swapped(shape, scale, n, rng):
    return inverted(scale, shape, n, rng)


@wrong("weibull-sample", says="Solve F(x) = u", earns="nothing")
def uniform_around_the_scale(shape, scale, n, rng):
    return rng.uniform(0, 2 * scale, n)


@wrong("weibull-sample", says="Solve F(x) = u", earns="nothing")
def folded_normal(shape, scale, n, rng):
    return np.abs(rng.normal(scale, shape, n))


@wrong("weibull-sample", says="too even", earns="part")
def shuffled_grid(shape, scale, n, rng):
    u = (rng.permutation(n) + 0.5) / n
    return scale * (-np.log(u)) ** (1 / shape)


@wrong("weibull-sample", says="a fresh uniform", earns="part")
def one_uniform_in_each_stratum(shape, scale, n, rng):
    u = (rng.permutation(n) + 1 - rng.random(n)) / n
    return scale * (-np.log(u)) ** (1 / shape)


def radii(n, rng):
    return np.sqrt(-2 * np.log(1 - rng.random(n)))


def angles(n, rng):
    return 2 * np.pi * rng.random(n)


def points(radius, angle):
    return radius * np.cos(angle), radius * np.sin(angle)


@right("box-muller")
def cosine_first(n, rng):
    return points(radii(n, rng), angles(n, rng))


@right("box-muller")
def sine_first_as_one_array(n, rng):
    angle = rng.uniform(-np.pi, np.pi, n)
    return radii(n, rng) * np.array([np.sin(angle), np.cos(angle)])


@right("box-muller")
def polar_method_in_a_loop(n, rng):
    xs, ys = [], []
    while len(xs) < n:
        x, y = 2 * rng.random() - 1, 2 * rng.random() - 1
        if 0 < (s := x * x + y * y) < 1:
            xs.append(x * math.sqrt(-2 * math.log(s) / s))
            ys.append(y * math.sqrt(-2 * math.log(s) / s))
    return [xs, ys]


@right("box-muller")
def degrees_converted(n, rng):
    return points(radii(n, rng), np.radians(rng.uniform(0, 360, n)))


@right("box-muller")
def single_precision(n, rng):
    u, v = rng.random((2, n), dtype=np.float32)
    return points(np.sqrt(-2 * np.log(1 - u)), 2 * np.pi * v)


@right("box-muller")
def one_stream_cut_in_two(n, rng):
    z = np.column_stack(cosine_first(n, rng)).ravel()
    return z[:n], z[n:]


@right("box-muller")
def from_the_library(n, rng):
    return mc.box_muller(n, rng)


@right("box-muller")
def uniforms_from_a_generator_of_its_own(n, rng):
    return cosine_first(n, np.random.default_rng(rng.integers(2**63)))


@right("box-muller")
def same_values_as_pythons_gauss(n, rng):
    u = np.array([random.random() for _ in range(2 * n)])
    return points(np.sqrt(-2 * np.log(1 - u[1::2])), 2 * np.pi * u[::2])


@right("box-muller")
def same_values_as_numpys_global_normal(n, rng):
    return polar_method_in_a_loop(n, np.random)


@wrong("box-muller", says="ready-made", earns="half")
def normals_from_numpys_global(n, rng):
    return np.random.randn(2, n)  # noqa: NPY002


@right("box-muller")
def radius_from_an_exponential(n, rng):
    return points(np.sqrt(2 * rng.exponential(size=n)), angles(n, rng))


@wrong("box-muller", says="ready-made", earns="half")
def normals_from_rng(n, rng):
    return rng.normal(size=n), rng.normal(size=n)


@wrong("box-muller", says="ready-made", earns="half")
def normals_from_a_generator_of_its_own(n, rng):
    return np.random.default_rng().standard_normal((2, n))


@wrong("box-muller", says="ready-made", earns="half")
def normals_from_a_fixed_seed(n, rng):
    return np.random.default_rng(42).standard_normal((2, n))


@wrong("box-muller", says="ready-made", earns="half")
def normals_from_scipy(n, rng):
    return stats.norm.rvs(size=(2, n))


@wrong("box-muller", says="ready-made", earns="half")
def normals_from_python(n, rng):
    return [[random.gauss(0, 1) for _ in range(n)] for _ in range(2)]


@wrong("box-muller", says="ready-made", earns="half")
def normals_by_inversion(n, rng):
    return stats.norm.ppf(rng.random((2, n)))


@wrong("box-muller", says="Check the radius", earns="nothing")
def noise_with_variance_two(n, rng):
    return rng.normal(0, math.sqrt(2), (2, n))


@wrong("box-muller", says="Check the radius", earns="nothing")
def unit_circle(n, rng):
    return points(1, angles(n, rng))


@wrong("box-muller", says="side by side", earns="slip")
def one_row_for_each_pair(n, rng):
    return np.column_stack(cosine_first(n, rng))


@wrong("box-muller", says="one uniform serve for both", earns="slip")
def one_uniform(n, rng):
    u = 1 - rng.random(n)
    return points(np.sqrt(-2 * np.log(u)), 2 * np.pi * u)


@wrong("box-muller", says="arrays are equal", earns="slip")
def cosine_twice(n, rng):
    x, _ = cosine_first(n, rng)
    return x, x


@wrong("box-muller", says="arrays are equal", earns="slip")
def random_sign(n, rng):
    x, _ = cosine_first(n, rng)
    return x, x * rng.choice([-1, 1], n)


@wrong("box-muller", says="same radius and angle", earns="slip")
def shared_radius_but_two_angles(n, rng):
    radius = radii(n, rng)
    return radius * np.cos(angles(n, rng)), radius * np.sin(angles(n, rng))


@wrong("box-muller", says="same radius and angle", earns="slip")
def shared_angle_but_two_radii(n, rng):
    angle = angles(n, rng)
    return radii(n, rng) * np.cos(angle), radii(n, rng) * np.sin(angle)


@wrong("box-muller", says="are in the second", earns="part")
def second_is_the_first_shuffled(n, rng):
    x, _ = cosine_first(n, rng)
    return x, rng.permutation(x)


@wrong("box-muller", says="one index apart", earns="slip")
def overlapping_uniforms(n, rng):
    u = 1 - rng.random(n + 1)
    return points(np.sqrt(-2 * np.log(u[:-1])), 2 * np.pi * u[1:])


@wrong("box-muller", says="factor missing", earns="slip")
def no_factor_two(n, rng):
    return points(np.sqrt(-np.log(rng.random(n))), angles(n, rng))


@wrong("box-muller", says="square of the radius", earns="slip")
def no_square_root(n, rng):
    return points(-2 * np.log(rng.random(n)), angles(n, rng))


@wrong("box-muller", says="Which base", earns="slip")
def base_ten(n, rng):
    return points(np.sqrt(-2 * np.log10(rng.random(n))), angles(n, rng))


@wrong("box-muller", says="whole circle", earns="slip")
def half_the_circle(n, rng):
    return points(radii(n, rng), np.pi * rng.random(n))


@wrong("box-muller", says="in degrees", earns="slip")
def degrees(n, rng):
    return points(radii(n, rng), 360 * rng.random(n))


@wrong("box-muller", says="in degrees", earns="slip")
def signed_degrees_in_a_loop(n, rng):
    xs, ys = [], []
    for _ in range(n):
        angle, radius = rng.uniform(-180, 180), math.sqrt(-2 * math.log(rng.random()))
        xs.append(radius * math.sin(angle))
        ys.append(radius * math.cos(angle))
    return xs, ys


@wrong("box-muller", says="whole circle", earns="slip")
def radians_converted_again(n, rng):
    return points(radii(n, rng), np.radians(angles(n, rng)))


@wrong("box-muller", says="new angle", earns="slip")
def whole_degrees(n, rng):
    return points(radii(n, rng), np.radians(rng.integers(360, size=n)))


@wrong("box-muller", says="each of length n", earns="slip")
def half_as_many(n, rng):
    return cosine_first(n // 2, rng)


@wrong("box-muller", says="keep their order", earns="slip")
def sorted_by_radius(n, rng):
    return points(np.sort(radii(n, rng)), angles(n, rng))


@wrong("box-muller", says="keep their order", earns="part")
def each_array_sorted(n, rng):
    return np.sort(cosine_first(n, rng))


@wrong("box-muller", says="repeats", earns="part")
def padded_with_mirror_images(n, rng):
    half = np.array(cosine_first(n // 2 + 1, rng))
    return np.hstack([half, -half])[:, :n]


@wrong("box-muller", says="seed of its own", earns="slip")
def fixed_seed(n, rng):
    return cosine_first(n, np.random.default_rng(0))


@wrong("box-muller", says="from each call", earns="slip")
def fixed_seed_for_the_radius(n, rng):
    return points(radii(n, np.random.default_rng(0)), angles(n, rng))


@wrong("box-muller", says="one circle", earns="slip")
def one_radius_for_all(n, rng):
    return points(radii(1, rng), angles(n, rng))


def real_tries(a, n, rng):
    return a / np.sqrt(1 - rng.random(n)) - a


@right("tries-sample")
def rounded_up(a, n, rng):
    return np.floor(real_tries(a, n, rng)).astype(int) + 1


@right("tries-sample")
def sequential_search(a, n, rng):
    result = []
    for u in rng.random(n).tolist():
        k = 1
        while 1 - (a / (a + k)) ** 2 < u:
            k += 1
        result.append(k)
    return result


@right("tries-sample")
def geometric_with_a_random_rate(a, n, rng):
    return rng.geometric(-np.expm1(-rng.gamma(2, 1 / a, n)))


@wrong("tries-sample", says="Which way does that round", earns="slip")
def rounded_down(a, n, rng):
    return real_tries(a, n, rng).astype(int)


@wrong("tries-sample", says="Which way does that round", earns="slip")
def rounded_to_nearest(a, n, rng):
    return np.maximum(real_tries(a, n, rng).round(), 1)


@wrong("tries-sample", says="only 1, 2, 3", earns="slip")
def not_rounded(a, n, rng):
    return real_tries(a, n, rng)


@wrong("tries-sample", says="equal to 1", earns="slip")
def one_too_many(a, n, rng):
    return np.ceil(real_tries(a, n, rng)) + 1


@wrong("tries-sample", says="minding the square", earns="slip")
def forgets_the_square(a, n, rng):
    return np.ceil(a / rng.random(n) - a)


@wrong("tries-sample", says="too high by a", earns="slip")
def never_subtracts_a(a, n, rng):
    return np.ceil(real_tries(a, n, rng) + a)


@wrong("tries-sample", says="minding the square", earns="nothing")
def geometric_with_the_same_mean(a, n, rng):
    return rng.geometric(1 / a, n)


@wrong("tries-sample", says="minding the square", earns="nothing")
def uniform_up_to_a(a, n, rng):
    return rng.integers(1, int(a) + 1, n)


@wrong("tries-sample", says="table that stops", earns="slip")
def short_table(a, n, rng):
    k = np.arange(1, 81)
    p = (a / (a + k - 1)) ** 2 - (a / (a + k)) ** 2
    return rng.choice(k, n, p=p / p.sum())


@wrong("tries-sample", says="stops too soon", earns="slip")
def table_of_a_thousand(a, n, rng):
    cdf = 1 - (a / (a + np.arange(1, 1000))) ** 2
    return np.searchsorted(cdf, rng.random(n)) + 1


@wrong("tries-sample", says="stops too soon", earns="slip")
def table_of_ten_thousand(a, n, rng):
    cdf = 1 - (a / (a + np.arange(1, 10_000))) ** 2
    return np.searchsorted(cdf, rng.random(n)) + 1


@wrong("tries-sample", says="integer type too small", earns="slip")
def integers_that_wrap_around(a, n, rng):
    return (rounded_up(a, n, rng) + 2**12) % 2**13 - 2**12


@wrong("tries-sample", says="keep their order", earns="slip")
def sorted_for_speed(a, n, rng):
    return np.sort(rounded_up(a, n, rng))


@right("normal-between")
def on_the_log_scale(a, b, n, rng):
    if a > 0:
        return -on_the_log_scale(-b, -a, n, rng)
    low, high = special.log_ndtr([a, b])
    u = rng.random(n)
    return special.ndtri_exp(np.logaddexp(low + np.log1p(-u), high + np.log(u)))


@right("normal-between")
def truncnorm(a, b, n, rng):
    return stats.truncnorm.rvs(a, b, size=n, random_state=rng)


@right("normal-between")
def rejection_in_a_loop(a, b, n, rng):
    mode, kept = min(max(a, 0), b), []
    while len(kept) < n:
        x = a + (b - a) * rng.random()
        if rng.random() < math.exp((mode**2 - x**2) / 2):
            kept.append(x)
    return kept


@right("normal-between")
def fine_segments(a, b, n, rng):
    grid = np.linspace(a, b, 20_001)
    squares = ((grid[1:] + grid[:-1]) / 2) ** 2
    cdf = np.r_[0, np.exp((squares.min() - squares) / 2).cumsum()]
    return np.interp(rng.random(n), cdf / cdf[-1], grid)


@wrong("normal-between", says="rounded to 1", earns="slip")
def through_the_cdf(a, b, n, rng):
    return stats.norm.ppf(rng.uniform(stats.norm.cdf(a), stats.norm.cdf(b), n))


@wrong("normal-between", says="depends on the side", earns="slip")
def through_the_survival_function(a, b, n, rng):
    return stats.norm.isf(rng.uniform(stats.norm.sf(b), stats.norm.sf(a), n))


@wrong("normal-between", says="underflowed", earns="slip")
def mirrored_without_logs(a, b, n, rng):
    return -through_the_cdf(-b, -a, n, rng) if a > 0 else through_the_cdf(a, b, n, rng)


@wrong("normal-between", says="piles up", earns="nothing")
def clipped(a, b, n, rng):
    return np.clip(rng.standard_normal(n), a, b)


@wrong("normal-between", says="probability is uniform", earns="slip")
def uniform_in_log_probability(a, b, n, rng):
    if a > 0:
        return -uniform_in_log_probability(-b, -a, n, rng)
    return special.ndtri_exp(rng.uniform(*special.log_ndtr([a, b]), n))


@wrong("normal-between", says="both ends", earns="slip")
def ignores_the_upper_end(a, b, n, rng):
    return stats.truncnorm.rvs(a, np.inf, size=n, random_state=rng)


@wrong("normal-between", says="ratio overflow", earns="slip")
def divides_by_the_smaller_probability(a, b, n, rng):
    if a > 0:
        return -divides_by_the_smaller_probability(-b, -a, n, rng)
    low, high = special.log_ndtr([a, b])
    return special.ndtri_exp(low + np.log1p(rng.random(n) * np.expm1(high - low)))


@wrong("normal-between", says="mirror image", earns="slip")
def never_reflected_back(a, b, n, rng):
    return on_the_log_scale(*((-b, -a) if a > 0 else (a, b)), n, rng)


@wrong("normal-between", says="Check the 2", earns="slip")
def exponent_not_halved(a, b, n, rng):
    return on_the_log_scale(a * math.sqrt(2), b * math.sqrt(2), n, rng) / math.sqrt(2)


@wrong("normal-between", says="StatisticsError", earns="part")
def raises_in_the_tails(a, b, n, rng):
    normal = statistics.NormalDist()
    return [normal.inv_cdf(u) for u in rng.uniform(normal.cdf(a), normal.cdf(b), n)]


@wrong("normal-between", says="normal shape", earns="nothing")
def uniform_between_the_ends(a, b, n, rng):
    return rng.uniform(a, b, n)


@wrong("normal-between", says="both ends", earns="nothing")
def normal_around_the_midpoint(a, b, n, rng):
    return rng.normal((a + b) / 2, (b - a) / 4, n)
