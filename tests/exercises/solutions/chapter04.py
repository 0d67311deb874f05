import copy
import functools
import itertools
import math
import statistics
from fractions import Fraction

import numpy as np
from scipy import stats

import mclib as mc

from . import right, wrong


def states(a, b, m, x, n, kind=int):
    """Return x_0 to x_n, computed in numbers of this kind."""
    a, b, m, x = (kind(value) for value in (a, b, m, x))
    return list(itertools.accumulate(range(n), lambda x, _: (a * x + b) % m, initial=x))


@right("lcg-dice")
def exact_integers(a, b, m, seed, n):
    return [6 * x // int(m) + 1 for x in states(a, b, m, seed, n)[1:]]


@right("lcg-dice")
def library_states(a, b, m, seed, n):
    x = mc.generators.LCG(a, b, m, seed).integers(n)
    return 6 * x.astype(object) // int(m) + 1


@right("lcg-dice")
def counts_the_borders_passed(a, b, m, seed, n):
    u = [Fraction(x, int(m)) for x in states(a, b, m, seed, n)[1:]]
    return tuple(sum(v >= Fraction(j, 6) for j in range(6)) for v in u)


@wrong("lcg-dice", says="overflow", earns="slip")
def numpy_integers(a, b, m, seed, n):
    return [int(6 * (x / m)) + 1 for x in states(a, b, m, seed, n, np.int64)[1:]]


@wrong("lcg-dice", says="53 bits", earns="slip")
def floats(a, b, m, seed, n):
    return [int(6 * x / m) + 1 for x in states(a, b, m, seed, n, float)[1:]]


@wrong("lcg-dice", says="remainder", earns="part")
def remainder(a, b, m, seed, n):
    return [x % 6 + 1 for x in states(a, b, m, seed, n)[1:]]


@wrong("lcg-dice", says="from 1 to 6", earns="slip")
def faces_from_zero(a, b, m, seed, n):
    return [6 * x // int(m) for x in states(a, b, m, seed, n)[1:]]


@wrong("lcg-dice", says="seed itself", earns="slip")
def rolls_the_seed(a, b, m, seed, n):
    return [6 * x // int(m) + 1 for x in states(a, b, m, seed, n - 1)]


@wrong("lcg-dice", says="a sixth", earns="part")
def rounds(a, b, m, seed, n):
    return [round(5 * x / int(m)) + 1 for x in states(a, b, m, seed, n)[1:]]


@wrong("lcg-dice", says="Python's integers alone", earns="slip")
def exact_states_but_float_uniforms(a, b, m, seed, n):
    return np.floor(6 * mc.generators.LCG(a, b, m, seed).uniform(n)) + 1


@wrong("lcg-dice", says="overflow", earns="slip")
def overflows_in_the_last_product(a, b, m, seed, n):
    return 6 * np.array(states(a, b, m, seed, n)[1:]) // m + 1


@wrong("lcg-dice", says="left end", earns="slip")
def rounds_up(a, b, m, seed, n):
    u = [Fraction(x, int(m)) for x in states(a, b, m, seed, n)[1:]]
    return [max(1, math.ceil(6 * v)) for v in u]


@wrong("lcg-dice", says="a sixth", earns="slip")
def faces_of_whole_width(a, b, m, seed, n):
    return [min(6, x // (int(m) // 6) + 1) for x in states(a, b, m, seed, n)[1:]]


@wrong("lcg-dice", says="OverflowError", earns="slip")
def stores_the_products_in_an_array(a, b, m, seed, n):
    products = np.array([6 * x for x in states(a, b, m, seed, n)[1:]], np.int64)
    return products // m + 1


@wrong("lcg-dice", says="one step early", earns="slip")
def one_roll_short(a, b, m, seed, n):
    return exact_integers(a, b, m, seed, n - 1)


@wrong("lcg-dice", says="Check the recurrence", earns="nothing")
def face_of_the_seed(a, b, m, seed, n):
    return [6 * int(seed) // int(m) + 1] * n


@wrong("lcg-dice", says="Check the recurrence", earns="nothing")
def rolls_from_numpy(a, b, m, seed, n):
    return np.random.default_rng(seed).integers(1, 7, n)


@right("cycle-lengths")
def dictionary(step, seed):
    seen, x = {}, seed
    while x not in seen:
        seen[x], x = len(seen), step(x)
    return seen[x], len(seen) - seen[x]


def meeting(step, seed):
    slow, fast, t = step(seed), step(step(seed)), 1
    while slow != fast:
        slow, fast, t = step(slow), step(step(fast)), t + 1
    return slow, t


def catch_up(step, x, y):
    t = 0
    while x != y:
        x, y, t = step(x), step(y), t + 1
    return t


def lap(step, start):
    x, t = step(start), 1
    while x != start:
        x, t = step(x), t + 1
    return t


@right("cycle-lengths")
def tortoise_and_hare(step, seed):
    x, _ = meeting(step, seed)
    return [catch_up(step, seed, x), lap(step, x)]


@right("cycle-lengths")
def replays_from_the_seed(step, seed):
    x = np.array([seed])[0]
    for t in itertools.count(1):
        x, earlier = step(x), seed
        for s in range(t):
            if earlier == x:
                return np.array([s, t - s])
            earlier = step(earlier)


@wrong("cycle-lengths", says="never comes back", earns="part")
def waits_for_the_seed(step, seed):
    return 0, lap(step, seed)


@wrong("cycle-lengths", says="every state visited", earns="slip")
def counts_all_states(step, seed):
    lead_in, period = dictionary(step, seed)
    return lead_in, lead_in + period


@wrong("cycle-lengths", says="off by one", earns="slip")
def skips_the_seed(step, seed):
    return dictionary(step, step(seed))


@wrong("cycle-lengths", says="swapped", earns="slip")
def period_first(step, seed):
    return dictionary(step, seed)[::-1]


@wrong("cycle-lengths", says="several laps", earns="slip")
def meeting_time_as_period(step, seed):
    x, t = meeting(step, seed)
    return catch_up(step, seed, x), t


@wrong("cycle-lengths", says="(lead_in, period)", earns="nothing")
def period_alone(step, seed):
    return dictionary(step, seed)[1]


@wrong("cycle-lengths", says="None", earns="slip")
def stops_one_step_short(step, seed):
    path = [seed]
    for t in range(1, 500):
        if (x := step(path[-1])) in path:
            return path.index(x), t - path.index(x)
        path.append(x)


def recorded_in(record, step, seed):
    x, t = seed, 0
    while x not in record:
        record[t], x, t = x, step(x), t + 1
    lead_in = int(np.argmax(record == x))
    return lead_in, t - lead_in


@right("cycle-lengths")
def array_of_objects(step, seed):
    return recorded_in(np.full(500, None), step, seed)


@wrong("cycle-lengths", says="only 53 bits", earns="slip")
def array_of_floats(step, seed):
    return recorded_in(np.full(500, np.nan), step, seed)


@wrong("cycle-lengths", says="too large for NumPy's integers", earns="slip")
def array_of_64_bit_integers(step, seed):
    return recorded_in(np.full(500, -1), step, seed)


@wrong("cycle-lengths", says="start as zeros", earns="slip")
def array_of_zeros(step, seed):
    return recorded_in(np.zeros(500, dtype=object), step, seed)


@wrong("cycle-lengths", says="a state that it has returned", earns="nothing")
def takes_the_states_for_indexes(step, seed):
    table = [step(x) for x in range(500)]
    return dictionary(table.__getitem__, seed)


@wrong("cycle-lengths", says="first state that comes", earns="nothing")
def copies_the_example(step, seed):
    step(seed)
    return 2, 2


def mean_and_stderr(y):
    return np.mean(y), np.std(y, ddof=1) / np.sqrt(len(y))


def pairs(first, second, seeds):
    new = np.random.default_rng
    return np.array([(first(new(s)), second(new(s))) for s in seeds]).T


@right("paired-difference")
def a_seed_for_each_pair(first, second, n, rng):
    a, b = pairs(first, second, rng.integers(2**32, size=n))
    return mean_and_stderr(a - b)


@right("paired-difference")
def copies_of_spawned_streams(first, second, n, rng):
    d = [first(copy.deepcopy(child)) - second(child) for child in rng.spawn(n)]
    return [statistics.fmean(d), stats.sem(d)]


@right("paired-difference")
def rewinds_and_jumps(first, second, n, rng):
    a, b = np.empty((2, n))
    for i in range(n):
        start = rng.bit_generator.state
        for results, simulate in ((b, second), (a, first)):
            results[i] = simulate(rng)
            rng.bit_generator.state = start
        rng.bit_generator.advance(10**9 + 7)
    (var_a, cov), (_, var_b) = np.cov(a, b, ddof=0)
    return a.mean() - b.mean(), math.sqrt((var_a + var_b - 2 * cov) / n)


@wrong("paired-difference", says="same state in every pair", earns="half")
def one_stream_for_both(first, second, n, rng):
    return mean_and_stderr([first(rng) - second(rng) for _ in range(n)])


@wrong("paired-difference", says="not just the first", earns="half")
def matched_only_once(first, second, n, rng):
    seed = rng.integers(2**63)
    one, other = np.random.default_rng(seed), np.random.default_rng(seed)
    return mean_and_stderr([first(one) - second(other) for _ in range(n)])


@wrong("paired-difference", says="not independent", earns="slip")
def unpaired_stderr(first, second, n, rng):
    a, b = pairs(first, second, rng.integers(2**63, size=n))
    return a.mean() - b.mean(), np.sqrt((a.var() + b.var()) / n)


@wrong("paired-difference", says="different pairs share", earns="slip")
def rewinds_but_overlaps(first, second, n, rng):
    d = []
    for _ in range(n):
        start, b = rng.bit_generator.state, second(rng)
        rng.bit_generator.state = start
        d.append(first(rng) - b)
    return mean_and_stderr(d)


@wrong("paired-difference", says="seed of its own", earns="slip")
def seeds_from_the_counter(first, second, n, rng):
    a, b = pairs(first, second, range(n))
    return mean_and_stderr(a - b)


@wrong("paired-difference", says="sign is reversed", earns="slip")
def second_minus_first(first, second, n, rng):
    return rewinds_and_jumps(second, first, n, rng)


@right("paired-difference")
def consecutive_seeds_from_a_random_start(first, second, n, rng):
    a, b = pairs(first, second, rng.integers(2**31) + np.arange(n))
    return mean_and_stderr(a - b)


@wrong("paired-difference", says="small range", earns="slip")
def seeds_below_a_thousand(first, second, n, rng):
    a, b = pairs(first, second, rng.integers(1000, size=n))
    return mean_and_stderr(a - b)


@wrong("paired-difference", says="small range", earns="slip")
def the_same_seeds_shuffled(first, second, n, rng):
    a, b = pairs(first, second, rng.permutation(n))
    return mean_and_stderr(a - b)


@wrong("paired-difference", says="Divide the sum", earns="slip")
def divides_by_one_less(first, second, n, rng):
    estimate, stderr = a_seed_for_each_pair(first, second, n, rng)
    return estimate * n / (n - 1), stderr


@wrong("paired-difference", says="first minus second", earns="nothing")
def first_alone(first, second, n, rng):
    return mean_and_stderr([first(rng) for _ in range(n)])


@wrong("paired-difference", says="first minus second", earns="nothing")
def uniforms_up_to_ten(first, second, n, rng):
    first(rng)
    return mean_and_stderr(rng.uniform(0, 10, n))


@right("lcg-jump")
def doubling(a, b, m, seed, k):
    while k:
        if k % 2:
            seed = (a * seed + b) % m
        a, b, k = a * a % m, (a * b + b) % m, k // 2
    return seed


@right("lcg-jump")
def matrix_powers(a, b, m, seed, k):
    step, power = np.array([[a, b], [0, 1]], dtype=object), np.eye(2, dtype=object)
    for digit in f"{k:b}":
        power = power @ power % m
        if digit == "1":
            power = power @ step % m
    return np.uint64((power[0, 0] * seed + power[0, 1]) % m)


@right("lcg-jump")
def recursive_series(a, b, m, seed, k):
    def series(k):
        if k == 0:
            return 0
        if k % 2:
            return (1 + a * series(k - 1)) % m
        return series(k // 2) * (1 + pow(a, k // 2, m)) % m

    return [(pow(a, k, m) * seed + b * series(k)) % m]


@right("lcg-jump")
def halves_with_a_growing_cache(a, b, m, seed, k):
    multiplier, increment = composed(a, b, m, k)
    return (multiplier * seed + increment) % m


@functools.cache
def composed(a, b, m, k):
    if k < 2:
        return (a, b) if k else (1, 0)
    (p, q), (r, s) = composed(a, b, m, k // 2), composed(a, b, m, k - k // 2)
    return p * r % m, (p * s + q) % m


@wrong("lcg-jump", says="lines of Python", earns="half")
def sums_the_series_term_by_term(a, b, m, seed, k):
    return (pow(a, k, m) * seed + b * sum(pow(a, i, m) for i in range(k))) % m


@wrong("lcg-jump", says="lines of Python", earns="half")
def loops_and_catches_every_error(a, b, m, seed, k):
    try:
        return every_step(a, b, m, seed, k)
    except Exception:
        return 0


@wrong("lcg-jump", says="one at a time", earns="half")
def asks_the_library_for_every_state(a, b, m, seed, k):
    return mc.generators.LCG(a % m, b % m, m, seed % m).integers(k)[-1] if k else seed


@wrong("lcg-jump", says="need not be the period", earns="slip")
def assumes_the_full_period(a, b, m, seed, k):
    return doubling(a, b, m, seed, k % m)


@wrong("lcg-jump", says="one at a time", earns="half")
def every_step(a, b, m, seed, k):
    for _ in range(k):
        seed = (a * seed + b) % m
    return seed


@wrong("lcg-jump", says="before the numbers grow long", earns="half")
def reduces_only_at_the_end(a, b, m, seed, k):
    series = k if a == 1 else (a**k - 1) // (a - 1)
    return (a**k * seed + b * series) % m


@wrong("lcg-jump", says="already reduced", earns="part")
def divides_after_reducing(a, b, m, seed, k):
    series = k if a == 1 else (pow(a, k, m) - 1) // (a - 1)
    return (pow(a, k, m) * seed + b * series) % m


@wrong("lcg-jump", says="constant term", earns="part")
def adds_b_k_times(a, b, m, seed, k):
    return (pow(a, k, m) * seed + k * b) % m


@wrong("lcg-jump", says="off by one", earns="slip")
def one_step_too_far(a, b, m, seed, k):
    return doubling(a, b, m, seed, k + 1)


@wrong("lcg-jump", says="pass through a float", earns="slip")
def halves_in_floats(a, b, m, seed, k):
    while k:
        if k % 2:
            seed = (a * seed + b) % m
        a, b, k = a * a % m, (a * b + b) % m, int(k / 2)
    return seed


@wrong("lcg-jump", says="53 bits", earns="nothing")
def returns_a_uniform(a, b, m, seed, k):
    return doubling(a, b, m, seed, k) / m


@wrong("lcg-jump", says="only for a = 1", earns="slip")
def divides_by_zero(a, b, m, seed, k):
    series = (pow(a, k, m * (a - 1)) - 1) // (a - 1)
    return (pow(a, k, m) * seed + b * series) % m


@wrong("lcg-jump", says="no inverse", earns="slip")
def multiplies_by_an_inverse(a, b, m, seed, k):
    return (pow(a, k, m) * seed + b * (pow(a, k, m) - 1) * pow(a - 1, -1, m)) % m


@wrong("lcg-jump", says="Reduce the result", earns="slip")
def no_final_reduction(a, b, m, seed, k):
    multiplier, increment = composed(a, b, m, k)
    return multiplier * seed + increment


@wrong("lcg-jump", says="plain loop", earns="nothing")
def adds_k_to_the_seed(a, b, m, seed, k):
    return (seed + k) % m
