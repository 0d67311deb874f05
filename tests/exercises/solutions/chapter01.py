import math
import random

import numpy as np
from scipy import stats

from . import right, wrong


def share(hit, scale=1.0):
    p = np.mean(hit)
    return scale * p, scale * np.sqrt(p * (1 - p) / len(hit))


def scatter(lower, upper, n, rng):
    return rng.uniform(lower, upper, (n, len(lower)))


@right("box-volume")
def vectorized(inside, lower, upper, n, rng):
    return share(inside(scatter(lower, upper, n, rng)), np.prod(upper - lower))


@right("box-volume")
def one_list_at_a_time(inside, lower, upper, n, rng):
    source = random.Random(int(rng.integers(2**62)))
    sides = list(zip(lower.tolist(), upper.tolist(), strict=True))
    k = sum(1 for _ in range(n) if inside([source.uniform(*side) for side in sides]))
    box = math.prod(b - a for a, b in sides)
    return [box * k / n, box * math.sqrt(k * (n - k) / n**3)]


@right("box-volume")
def by_column_and_overwriting_the_corner(inside, lower, upper, n, rng):
    upper -= lower
    columns = [a + w * rng.random(n) for a, w in zip(lower, upper, strict=True)]
    scores = upper.prod() * inside(np.column_stack(columns))
    return scores.mean(), scores.std(ddof=1) / np.sqrt(n)


@wrong("box-volume", says="A share of what", earns="slip")
def forgets_the_box(inside, lower, upper, n, rng):
    return share(inside(scatter(lower, upper, n, rng)))


@wrong("box-volume", says="right in the unit square", earns="slip")
def darts_in_the_unit_cube(inside, lower, upper, n, rng):
    return share(inside(rng.random((n, len(lower)))), np.prod(upper - lower))


@wrong("box-volume", says="need not start at 0", earns="slip")
def box_from_the_origin(inside, lower, upper, n, rng):
    return share(inside(scatter(lower, upper, n, rng)), np.prod(upper))


@wrong("box-volume", says="its own draws", earns="slip")
def one_draw_for_all_coordinates(inside, lower, upper, n, rng):
    points = lower + (upper - lower) * rng.random((n, 1))
    return share(inside(points), np.prod(upper - lower))


@wrong("box-volume", says="assumes two dimensions", earns="slip")
def width_times_height(inside, lower, upper, n, rng):
    width, height = (upper - lower)[:2]
    return share(inside(scatter(lower, upper, n, rng)), width * height)


@wrong("box-volume", says="also multiplies its error", earns="slip")
def stderr_of_the_share(inside, lower, upper, n, rng):
    p, stderr = share(inside(scatter(lower, upper, n, rng)))
    return np.prod(upper - lower) * p, stderr


@wrong("box-volume", says="in full", earns="slip")
def drops_one_minus_p(inside, lower, upper, n, rng):
    k, box = inside(scatter(lower, upper, n, rng)).sum(), np.prod(upper - lower)
    return box * k / n, box * np.sqrt(k) / n


@wrong("box-volume", says="depends on the proportion", earns="slip")
def worst_case_stderr(inside, lower, upper, n, rng):
    estimate = vectorized(inside, lower, upper, n, rng)[0]
    return estimate, np.prod(upper - lower) * 0.5 / np.sqrt(n)


@wrong("box-volume", says="seed of its own", earns="slip")
def seeds_itself(inside, lower, upper, n, rng):
    return vectorized(inside, lower, upper, n, np.random.default_rng(0))


@wrong("box-volume", says="where the darts land", earns="slip")
def darts_not_moved_to_the_box(inside, lower, upper, n, rng):
    points = (upper - lower) * rng.random((n, len(lower)))
    return share(inside(points), np.prod(upper - lower))


@wrong("box-volume", says="size of the box", earns="part")
def length_of_the_diagonal(inside, lower, upper, n, rng):
    return share(inside(scatter(lower, upper, n, rng)), 5 * math.dist(lower, upper))


@wrong("box-volume", says="It is right", earns="nothing")
def three_quarters_of_any_box(inside, lower, upper, n, rng):
    return share(rng.random(n) < 0.74, np.prod(upper - lower))


def throw(h, a, b, low, high, n, rng):
    curve, y = h(rng.uniform(a, b, n)), rng.uniform(low, high, n)
    return curve, y, (b - a) * (high - low)


def signs(curve, y):
    return ((y > 0) & (y < curve)).astype(int) - ((y < 0) & (y > curve))


@right("signed-darts")
def from_the_bottom(h, a, b, low, high, n, rng):
    curve, y, box = throw(h, a, b, low, high, n, rng)
    area, stderr = share(y < curve, box)
    return area + low * (b - a), stderr


@right("signed-darts")
def plus_and_minus(h, a, b, low, high, n, rng):
    curve, y, box = throw(h, a, b, low, high, n, rng)
    scores = box * signs(curve, y)
    return scores.mean(), stats.sem(scores)


@right("signed-darts")
def two_boxes(h, a, b, low, high, n, rng):
    x, u = rng.uniform(a, b, (2, n // 2)), rng.random((2, n // 2))
    above, s = share(high * u[0] < h(x[0]), (b - a) * high)
    below, t = share(low * u[1] > h(x[1]), (a - b) * low)
    return above - below, math.hypot(s, t)


@right("signed-darts")
def average_in_a_loop(h, a, b, low, high, n, rng):
    values = [(b - a) * h(x) for x in rng.uniform(a, b, n).tolist()]
    return [sum(values) / n, np.std(values) / math.sqrt(n)]


@right("signed-darts")
def mirrored_pairs(h, a, b, low, high, n, rng):
    x = rng.uniform(a, b, n // 2)
    values = (b - a) * (h(x) + h(a + b - x)) / 2
    return values.mean(), values.std() / np.sqrt(len(values))


@right("signed-darts")
def two_per_stratum(h, a, b, low, high, n, rng):
    k = n // 2
    y, z = (b - a) * h(a + (b - a) * (np.arange(k) + rng.random((2, k))) / k)
    return np.mean(y + z) / 2, np.sqrt(np.sum((y - z) ** 2)) / (2 * k)


@wrong("signed-darts", says="above the axis alone", earns="slip")
def ignores_the_negative_part(h, a, b, low, high, n, rng):
    curve, y, box = throw(h, a, b, 0, high, n, rng)
    return share(y < curve, box)


@wrong("signed-darts", says="measured from the axis", earns="slip")
def keeps_the_strip(h, a, b, low, high, n, rng):
    curve, y, box = throw(h, a, b, low, high, n, rng)
    return share(y < curve, box)


@wrong("signed-darts", says="count against", earns="slip")
def adds_both_areas(h, a, b, low, high, n, rng):
    curve, y, box = throw(h, a, b, low, high, n, rng)
    return share(signs(curve, y) != 0, box)


@wrong("signed-darts", says="low is negative", earns="slip")
def adds_the_strip_again(h, a, b, low, high, n, rng):
    area, stderr = keeps_the_strip(h, a, b, low, high, n, rng)
    return area - low * (b - a), stderr


@wrong("signed-darts", says="of width b - a", earns="slip")
def takes_off_a_height_and_not_an_area(h, a, b, low, high, n, rng):
    area, stderr = keeps_the_strip(h, a, b, low, high, n, rng)
    return area + low, stderr


@wrong("signed-darts", says="scores 0 or 1", earns="slip")
def signed_scores_with_a_binomial_error(h, a, b, low, high, n, rng):
    curve, y, box = throw(h, a, b, low, high, n, rng)
    scores = signs(curve, y)
    return box * scores.mean(), share(scores != 0, box)[1]


@wrong("signed-darts", says="not independent", earns="slip")
def two_counts_from_the_same_darts(h, a, b, low, high, n, rng):
    curve, y, box = throw(h, a, b, low, high, n, rng)
    scores = signs(curve, y)
    (above, s), (below, t) = share(scores > 0, box), share(scores < 0, box)
    return above - below, math.hypot(s, t)


@wrong("signed-darts", says="added constant", earns="slip")
def keeps_the_relative_error(h, a, b, low, high, n, rng):
    area, stderr = keeps_the_strip(h, a, b, low, high, n, rng)
    estimate = area + low * (b - a)
    return estimate, abs(estimate) * stderr / area


@wrong("signed-darts", says="How long is the interval", earns="slip")
def average_height(h, a, b, low, high, n, rng):
    values = h(rng.uniform(a, b, n))
    return values.mean(), stats.sem(values)


@wrong("signed-darts", says="both sides of the box", earns="nothing")
def heights_of_the_darts(h, a, b, low, high, n, rng):
    values = (b - a) * rng.uniform(low, high, n)
    return values.mean(), stats.sem(values)


def round_directions(n, rng):
    z = rng.standard_normal((2, n))
    return z / np.hypot(*z)


def crossings(length, directions, rng):
    """Return whether each needle crosses each of the two families of edges."""
    return np.floor(rng.random(directions.shape) + length * directions) != 0


def invert(hit, constant):
    p, stderr = share(hit)
    return constant / p, constant * stderr / p**2


def on_tiles(length, directions, rng):
    return invert(crossings(length, directions, rng).any(axis=0), length * (4 - length))


@right("buffon-tiles")
def normal_directions(length, n, rng):
    return on_tiles(length, round_directions(n, rng), rng)


@right("buffon-tiles")
def centers_in_a_loop(length, n, rng):
    source, k = random.Random(int(rng.integers(2**62))), 0
    for _ in range(n):
        r = 2.0
        while not 0 < r <= 1:
            dx, dy = source.random(), source.random()
            r = math.hypot(dx, dy)
        k += source.random() < length * dx / r or source.random() < length * dy / r
    estimate = (4 * length - length**2) * n / k
    return [estimate, estimate * math.sqrt(1 / k - 1 / n)]


@right("buffon-tiles")
def angles_with_less_bias(length, n, rng):
    angle = stats.uniform.rvs(0, 2 * np.pi, n, random_state=rng)
    hit = crossings(length, np.array([np.cos(angle), np.sin(angle)]), rng).any(axis=0)
    constant = length * (4 - length)
    return constant * (n + 1) / (hit.sum() + 1), invert(hit, constant)[1]


@wrong("buffon-tiles", says="count a needle twice", earns="slip")
def adds_the_two_chances(length, n, rng):
    hit = crossings(length, round_directions(n, rng), rng).any(axis=0)
    return invert(hit, 4 * length)


@wrong("buffon-tiles", says="depends on length", earns="slip")
def formula_for_length_one(length, n, rng):
    hit = crossings(length, round_directions(n, rng), rng).any(axis=0)
    return invert(hit, 3 * length)


@wrong("buffon-tiles", says="favors the diagonals", earns="slip")
def directions_from_a_square(length, n, rng):
    z = rng.uniform(-1, 1, (2, n))
    return on_tiles(length, z / np.hypot(*z), rng)


@wrong("buffon-tiles", says="one direction", earns="slip")
def a_direction_for_each_coordinate(length, n, rng):
    z = np.array([round_directions(n, rng)[0] for _ in range(2)])
    return on_tiles(length, z, rng)


@wrong("buffon-tiles", says="either direction", earns="half")
def floorboards(length, n, rng):
    return invert(crossings(length, round_directions(n, rng), rng)[0], 2 * length)


@wrong("buffon-tiles", says="not of the share", earns="slip")
def no_delta_method(length, n, rng):
    p, stderr = share(crossings(length, round_directions(n, rng), rng).any(axis=0))
    return length * (4 - length) / p, stderr


@wrong("buffon-tiles", says="each factor", earns="slip")
def divides_by_p_once(length, n, rng):
    estimate, stderr = no_delta_method(length, n, rng)
    return estimate, estimate * stderr


@wrong("buffon-tiles", says="exactly n needles", earns="slip")
def loses_the_corner_points(length, n, rng):
    z = rng.uniform(-1, 1, (2, n))
    z = z[:, np.hypot(*z) <= 1]
    return on_tiles(length, z / np.hypot(*z), rng)


@wrong("buffon-tiles", says="int rounds", earns="slip")
def rounds_toward_zero(length, n, rng):
    tips = rng.random((2, n)) + length * round_directions(n, rng)
    return invert(tips.astype(int).any(axis=0), length * (4 - length))


@wrong("buffon-tiles", says="every needle counts as crossing", earns="slip")
def compares_coordinates(length, n, rng):
    eyes = rng.random((2, n))
    tips = eyes + length * round_directions(n, rng)
    return invert((eyes != tips).any(axis=0), length * (4 - length))


@wrong("buffon-tiles", says="darts in a circle", earns="half")
def darts_in_a_circle(length, n, rng):
    return share(np.hypot(*rng.uniform(0, length, (2, n))) < length, 4)


@wrong("buffon-tiles", says="chance of a crossing", earns="part")
def needles_too_short(length, n, rng):
    hit = crossings(0.7 * length, round_directions(n, rng), rng).any(axis=0)
    return invert(hit, length * (4 - length))


@wrong("buffon-tiles", says="only added up", earns="nothing")
def pi_plus_noise(length, n, rng):
    values = math.pi + rng.normal(0, 1 / length, n)
    return values.mean(), stats.sem(values)


@wrong("buffon-tiles", says="how many of the n needles", earns="nothing")
def pi_plus_cubed_noise(length, n, rng):
    values = math.pi + rng.uniform(-1, 1, n) ** 3 / length
    return values.mean(), stats.sem(values)


@wrong("buffon-tiles", says="chance of a crossing", earns="nothing")
def coin_flips(length, n, rng):
    return share(rng.random(n) < 0.9 * length)
