import math

import numpy as np
from scipy import optimize, special, stats

from . import right, wrong


@right("random-search")
def whole_batch(h, lower, upper, n, rng):
    x = rng.uniform(lower, upper, (n, len(lower)))
    return x[np.argmin(h(x))]


@right("random-search")
def running_record(h, lower, upper, n, rng):
    best, record = None, math.inf
    for _ in range(n):
        x = [rng.uniform(a, b) for a, b in zip(lower, upper, strict=True)]
        if h(x) < record:
            best, record = x, h(x)
    return best


@right("random-search")
def scipy_and_min(h, lower, upper, n, rng):
    size = n, len(lower)
    return min(stats.uniform.rvs(lower, upper - lower, size, random_state=rng), key=h)


@wrong("random-search", says="highest value", earns="slip")
def maximizes(h, lower, upper, n, rng):
    return whole_batch(lambda x: -h(x), lower, upper, n, rng)


@wrong("random-search", says="its own lower", earns="part")
def unit_cube(h, lower, upper, n, rng):
    return whole_batch(h, 0 * lower, 1, n, rng)


@wrong("random-search", says="draw of its own", earns="slip")
def along_the_diagonal(h, lower, upper, n, rng):
    x = lower + (upper - lower) * rng.random((n, 1))
    return x[np.argmin(h(x))]


@wrong("random-search", says="must be lowered", earns="slip")
def record_never_lowered(h, lower, upper, n, rng):
    x = rng.uniform(lower, upper, (n, len(lower)))
    return x[h(x) <= h(x[0])][-1]


@wrong("random-search", says="off by one", earns="slip")
def one_point_short(h, lower, upper, n, rng):
    return whole_batch(h, lower, upper, n - 1, rng)


@wrong("random-search", says="not its value", earns="slip")
def returns_the_value(h, lower, upper, n, rng):
    return h(whole_batch(h, lower, upper, n, rng))


@wrong("random-search", says="seed of its own", earns="slip")
def own_seed(h, lower, upper, n, rng):
    return whole_batch(h, lower, upper, n, np.random.default_rng(0))


@wrong("random-search", says="Only drawn points", earns="slip")
def starts_from_the_center(h, lower, upper, n, rng):
    return min((lower + upper) / 2, whole_batch(h, lower, upper, n, rng), key=h)


@wrong("random-search", says="not at 0", earns="slip")
def record_starts_at_zero(h, lower, upper, n, rng):
    x = whole_batch(h, lower, upper, n, rng)
    return x if h(x) < 0 else None


@wrong("random-search", says="upper - lower", earns="slip")
def scaled_by_upper(h, lower, upper, n, rng):
    return min(lower + upper * rng.random((n, len(lower))), key=h)


@wrong("random-search", says="exactly n", earns="part")
def always_a_hundred_points(h, lower, upper, n, rng):
    return whole_batch(h, lower, upper, 100, rng)


@wrong("random-search", says="Evaluate h", earns="nothing")
def one_uniform_point(h, lower, upper, n, rng):
    return rng.uniform(lower, upper)


@wrong("random-search", says="Evaluate h", earns="nothing")
def near_the_center(h, lower, upper, n, rng):
    return lower + (upper - lower) * rng.uniform(0.4, 0.6, len(lower))


@wrong("random-search", says="record kept", earns="nothing")
def ignores_the_values(h, lower, upper, n, rng):
    x = rng.uniform(lower, upper, (n, len(lower)))
    h(x)
    return x[-1]


def metropolis(old, new, temperature, u):
    return math.log(1 - u) < (old - new) / temperature


def path(h, propose, x0, temperatures, rng, accept=metropolis):
    states = [x0]
    for temperature in temperatures:
        x, y = states[-1], propose(states[-1], rng)
        states.append(y if accept(h(x), h(y), temperature, rng.random()) else x)
    return states


@right("cooling")
def whole_path(h, propose, x0, temperatures, rng, accept=metropolis):
    states = path(h, propose, x0, temperatures, rng, accept)
    return states[-1], min(states, key=h)


@right("cooling")
def textbook_loop(h, propose, x0, temperatures, rng):
    x = best = x0
    for temperature in temperatures:
        y = propose(x, rng)
        if h(y) < h(best):
            best = y
        if h(y) <= h(x) or rng.random() < math.exp((h(x) - h(y)) / temperature):
            x = y
    return [x, best]


@right("cooling")
def allowances_in_advance(h, propose, x0, temperatures, rng):
    states = np.full(len(temperatures) + 1, float(x0))
    for t, allowance in enumerate(rng.exponential(temperatures)):
        y = propose(states[t], rng)
        states[t + 1] = y if h(y) < h(states[t]) + allowance else states[t]
    return states[[-1, h(states).argmin()]]


@wrong("cooling", says="No step uphill", earns="slip")
def u_against_the_log(*arguments):
    return whole_path(*arguments, lambda old, new, t, u: u < (old - new) / t)


@wrong("cooling", says="log space", earns="slip")
def divides_densities(*arguments):
    def accept(old, new, t, u):
        return u < math.exp(-new / t) / math.exp(-old / t)

    return whole_path(*arguments, accept)


@wrong("cooling", says="log space", earns="slip")
def overflows_downhill(*arguments):
    return whole_path(*arguments, lambda old, new, t, u: u < math.exp((old - new) / t))


@wrong("cooling", says="the sign", earns="slip")
def climbs(*arguments):
    return whole_path(*arguments, lambda old, new, t, u: metropolis(new, old, t, u))


@wrong("cooling", says="never falls", earns="half")
def stays_hot(h, propose, x0, temperatures, rng):
    return whole_path(h, propose, x0, [temperatures[0]] * len(temperatures), rng)


@wrong("cooling", says="divided by the temperature", earns="slip")
def multiplies(h, propose, x0, temperatures, rng):
    return whole_path(h, propose, x0, 1 / temperatures, rng)


@wrong("cooling", says="last included", earns="slip")
def one_step_short(h, propose, x0, temperatures, rng):
    return whole_path(h, propose, x0, temperatures[:-1], rng)


@wrong("cooling", says="start counts too", earns="slip")
def forgets_the_start(h, propose, x0, temperatures, rng):
    states = path(h, propose, x0, temperatures, rng)
    return states[-1], min(states[1:], key=h)


@wrong("cooling", says="not values", earns="slip")
def best_value(h, propose, x0, temperatures, rng):
    last, best = whole_path(h, propose, x0, temperatures, rng)
    return last, h(best)


@wrong("cooling", says="record's value", earns="slip")
def never_lowers_the_record(h, propose, x0, temperatures, rng):
    states = path(h, propose, x0, temperatures, rng)
    return states[-1], [x0, *(x for x in states if h(x) < h(x0))][-1]


@wrong("cooling", says="compare with it", earns="part")
def climbs_from_the_best(h, propose, x0, temperatures, rng):
    x = best = x0
    for temperature in temperatures:
        y = propose(x, rng)
        if h(y) <= h(x) or metropolis(h(best), h(y), temperature, rng.random()):
            x, best = y, min(best, y, key=h)
    return x, best


@wrong("cooling", says="nothing added", earns="slip")
def pads_the_temperature(h, propose, x0, temperatures, rng):
    return whole_path(h, propose, x0, temperatures + 1e-12, rng)


@wrong("cooling", says="first included", earns="slip")
def starts_a_step_late(h, propose, x0, temperatures, rng):
    return whole_path(h, propose, x0, temperatures[1:], rng)


@wrong("cooling", says="last state first", earns="slip")
def best_first(h, propose, x0, temperatures, rng):
    return whole_path(h, propose, x0, temperatures, rng)[::-1]


@wrong("cooling", says="modest size", earns="slip")
def densities_underflow(*arguments):
    def accept(old, new, t, u):
        return u < np.exp(-new / t) / np.exp(-old / t)

    return whole_path(*arguments, accept)


@wrong("cooling", says="seed of its own", earns="slip")
def cools_with_its_own_seed(h, propose, x0, temperatures, rng):
    return whole_path(h, propose, x0, temperatures, np.random.default_rng(42))


@wrong("cooling", says="No step uphill", earns="half")
def greedy(*arguments):
    return whole_path(*arguments, lambda old, new, t, u: new <= old)


@wrong("cooling", says="Every step", earns="half")
def accepts_every_step(*arguments):
    return whole_path(*arguments, lambda old, new, t, u: True)


@wrong("cooling", says="Propose from", earns="nothing")
def stays_at_the_start(h, propose, x0, temperatures, rng):
    return x0, x0


@wrong("cooling", says="Propose from", earns="nothing")
def one_proposal(h, propose, x0, temperatures, rng):
    return propose(x0, rng), x0


@wrong("cooling", says="Every step", earns="nothing")
def walks_without_h(h, propose, x0, temperatures, rng):
    for _ in temperatures:
        x0 = propose(x0, rng)
    return x0, x0


def solve(rises, rate):
    unit = rises.mean()
    z = np.maximum(rises / unit, 0)
    return unit * optimize.brentq(lambda t: np.exp(-z / t).mean() - rate, 1e-9, 1e9)


@right("starting-temperature")
def rescaled_root(changes, rate):
    return solve(changes[changes > 0], rate)


@right("starting-temperature")
def geometric_bisection(changes, rate, low=1e-100, high=1e100, rounds=30):
    rises = [change for change in changes if change > 0]
    for _ in range(rounds):
        t = math.sqrt(low * high)
        chance = sum(math.exp(-rise / t) for rise in rises) / len(rises)
        low, high = (t, high) if chance < rate else (low, t)
    return t


@right("starting-temperature")
def newton_on_the_reciprocal(changes, rate):
    rises, beta = changes[changes > 0], 0
    for _ in range(50):
        excess = special.logsumexp(-beta * rises) - math.log(rate * len(rises))
        beta += excess / (special.softmax(-beta * rises) @ rises)
    return 1 / beta


@wrong("starting-temperature", says="mean rise", earns="half")
def mean_rise(changes, rate):
    return -changes[changes > 0].mean() / np.log(rate)


@wrong("starting-temperature", says="above zero", earns="slip")
def counts_falls_as_rises(changes, rate):
    return rescaled_root(np.abs(changes), rate)


@wrong("starting-temperature", says="above zero", earns="slip")
def counts_ties(changes, rate):
    return geometric_bisection(np.where(changes == 0, 1e-90, changes), rate)


@wrong("starting-temperature", says="reciprocal", earns="slip")
def reciprocal(changes, rate):
    return 1 / rescaled_root(changes, rate)


@wrong("starting-temperature", says="assumes the units", earns="slip")
def fixed_bracket(changes, rate):
    return geometric_bisection(changes, rate, 1e-6, 1e6)


@wrong("starting-temperature", says="assumes the units", earns="slip")
def absolute_tolerance(changes, rate):
    rises = changes[changes > 0]
    ends = np.array([rises.min(), rises.max()]) / -np.log(rate)
    return optimize.brentq(lambda t: np.exp(-rises / t).mean() - rate, *ends)


@wrong("starting-temperature", says="converged", earns="part")
def stops_early(changes, rate):
    return geometric_bisection(changes, rate, rounds=10)


@wrong("starting-temperature", says="no width", earns="slip")
def tight_bracket(changes, rate):
    rises = changes[changes > 0]

    def excess(log_t):
        return np.exp(-rises / np.exp(log_t)).mean() - rate

    alone = np.log(rises / -np.log(rate))
    return np.exp(optimize.brentq(excess, alone.min(), alone.max()))


@wrong("starting-temperature", says="assumes the units", earns="slip")
def fixed_bracket_that_raises(changes, rate):
    rises = changes[changes > 0]
    return optimize.brentq(lambda t: np.exp(-rises / t).mean() - rate, 1e-6, 1e6)


@wrong("starting-temperature", says="above zero", earns="slip")
def counts_every_proposal(changes, rate):
    return solve(np.maximum(changes, 0), rate)


@wrong("starting-temperature", says="above zero", earns="nothing")
def largest_change(changes, rate):
    return changes.max()


@wrong("starting-temperature", says="above zero", earns="nothing")
def rate_alone(changes, rate):
    return -1 / math.log(rate)


def four_legs(distance, tour, i, j):
    a, b, c, d = tour[i - 1], tour[i], tour[j - 1], tour[j % len(tour)]
    return distance(a, c) + distance(b, d) - distance(a, b) - distance(c, d)


def length(distance, tour):
    return distance(tour, np.roll(tour, 1)).sum()


@right("reversal-change")
def two_out_and_two_in(distance, tour, i, j):
    return 0 if j - i == len(tour) else four_legs(distance, tour, i, j)


@right("reversal-change")
def legs_at_the_cuts(distance, tour, i, j):
    new = [*tour[:i], *tour[i:j][::-1], *tour[j:]]
    change = 0
    for k in {i, j % len(tour)}:
        change += distance(new[k - 1], new[k]) - distance(tour[k - 1], tour[k])
    return change


@right("reversal-change")
def one_call(distance, tour, i, j):
    a, b, c, d = tour.take([i - 1, i, j - 1, j], mode="wrap")
    return distance([a, b, a, c], [c, d, b, d]) @ [1, 1, -1, -1] * (j - i < len(tour))


@wrong("reversal-change", says="reversing all of it", earns="slip")
def whole_tour_overlooked(distance, tour, i, j):
    return four_legs(distance, tour, i, j)


@wrong("reversal-change", says="sign is reversed", earns="slip")
def saving(distance, tour, i, j):
    return -two_out_and_two_in(distance, tour, i, j)


@wrong("reversal-change", says="position j - 1", earns="slip")
def includes_j(distance, tour, i, j):
    return two_out_and_two_in(distance, tour, i, min(j + 1, len(tour)))


@wrong("reversal-change", says="is a loop", earns="slip")
def open_path(distance, tour, i, j):
    change = 0
    if i > 0:
        change += distance(tour[i - 1], tour[j - 1]) - distance(tour[i - 1], tour[i])
    if j < len(tour):
        change += distance(tour[i], tour[j]) - distance(tour[j - 1], tour[j])
    return change


@wrong("reversal-change", says="at most 8", earns="half")
def measures_both_tours(distance, tour, i, j):
    new = np.array([*tour[:i], *tour[i:j][::-1], *tour[j:]])
    return length(distance, new) - length(distance, tour)


@wrong("reversal-change", says="caller's tour", earns="slip")
def makes_the_move(distance, tour, i, j):
    change = two_out_and_two_in(distance, tour, i, j)
    tour[i:j] = tour[i:j][::-1]
    return change


@wrong("reversal-change", says="leaves out two", earns="slip")
def nearly_whole_counts_as_whole(distance, tour, i, j):
    return 0 if j - i >= len(tour) - 2 else four_legs(distance, tour, i, j)


@wrong("reversal-change", says="not positions", earns="slip")
def positions_for_cities(distance, tour, i, j):
    return two_out_and_two_in(distance, np.arange(len(tour)), i, j)


@wrong("reversal-change", says="is a loop", earns="slip")
def runs_past_the_end(distance, tour, i, j):
    a, b, c, d = tour[i - 1], tour[i], tour[j - 1], tour[j]
    return distance(a, c) + distance(b, d) - distance(a, b) - distance(c, d)


@wrong("reversal-change", says="two are cut", earns="part")
def new_legs_only(distance, tour, i, j):
    return distance(tour[i - 1], tour[j - 1]) + distance(tour[i], tour[j % len(tour)])


@wrong("reversal-change", says="Which legs", earns="nothing")
def one_distance(distance, tour, i, j):
    return distance(tour[i], tour[j - 1])
