import math

import numpy as np
from scipy import integrate, stats

from . import right, wrong


def log_ratio(log_f, log_q, x, y):
    return log_f(y) - log_f(x) + log_q(x, y) - log_q(y, x)


@right("acceptance-probability")
def capped_log(log_f, log_q, x, y):
    return np.exp(min(0, log_ratio(log_f, log_q, x, y)))


@right("acceptance-probability")
def two_ratios(log_f, log_q, x, y):
    return min(1, math.exp(log_f(y) - log_f(x)) * math.exp(log_q(x, y) - log_q(y, x)))


@right("acceptance-probability")
def both_flows_at_once(log_f, log_q, x, y):
    forth, back = log_f([x, y]) + log_q([y, x], [x, y])
    return 1 if back >= forth else np.exp(back - forth)


@wrong("acceptance-probability", says="never above 1", earns="slip")
def not_capped(log_f, log_q, x, y):
    return np.exp(log_ratio(log_f, log_q, x, y))


@wrong("acceptance-probability", says="seems to be missing", earns="slip")
def plain_metropolis(log_f, log_q, x, y):
    return min(1, np.exp(log_f(y) - log_f(x)))


@wrong("acceptance-probability", says="upside down", earns="slip")
def swapped_arguments(log_f, log_q, x, y):
    return capped_log(log_f, lambda new, old: log_q(old, new), x, y)


@wrong("acceptance-probability", says="log space", earns="slip")
def divides_densities(log_f, log_q, x, y):
    return min(1, np.exp(log_f(y) + log_q(x, y)) / np.exp(log_f(x) + log_q(y, x)))


@wrong("acceptance-probability", says="log space", earns="slip")
def overflows(log_f, log_q, x, y):
    return min(1, math.exp(log_f(y) + log_q(x, y)) / math.exp(log_f(x) + log_q(y, x)))


@wrong("acceptance-probability", says="belongs on top", earns="slip")
def the_way_back(log_f, log_q, x, y):
    return capped_log(log_f, log_q, y, x)


@wrong("acceptance-probability", says="its logarithm", earns="slip")
def returns_the_log(log_f, log_q, x, y):
    return min(0, log_ratio(log_f, log_q, x, y))


@wrong("acceptance-probability", says="Cap only their product", earns="slip")
def caps_each_ratio(log_f, log_q, x, y):
    return np.exp(min(0, log_f(y) - log_f(x)) + min(0, log_q(x, y) - log_q(y, x)))


@wrong("acceptance-probability", says="not always accepted", earns="slip")
def certain_uphill(log_f, log_q, x, y):
    return 1 if log_f(y) > log_f(x) else capped_log(log_f, log_q, x, y)


@wrong("acceptance-probability", says="log space", earns="slip")
def divides_proposal_densities(log_f, log_q, x, y):
    hastings = np.exp(log_q(x, y)) / np.exp(log_q(y, x))
    return min(1, np.exp(log_f(y) - log_f(x)) * hastings)


@wrong("acceptance-probability", says="belongs on top", earns="nothing")
def ratio_of_the_states(log_f, log_q, x, y):
    return min(1, y / x)


@wrong("acceptance-probability", says="belongs on top", earns="part")
def uncapped_ratio_of_densities(log_f, log_q, x, y):
    return np.exp(log_f(y) - log_f(x))


def chain(accept, propose, x, n, rng):
    states = []
    for _ in range(n):
        y = propose(x, rng)
        if accept(x, y):
            x = y
        states.append(x)
    return states


@right("metropolis-hastings")
def cached(log_f, propose, log_q, x0, n, rng):
    states, x, here = np.empty(n), x0, log_f(x0)
    for t, log_u in enumerate(np.log(rng.random(n))):
        y = propose(x, rng)
        there = log_f(y)
        if log_u < min(0, there - here + log_q(x, y) - log_q(y, x)):
            x, here = y, there
        states[t] = x
    return states


@right("metropolis-hastings")
def start_and_n_more(log_f, propose, log_q, x0, n, rng):
    def accept(x, y):
        return rng.random() <= min(1, math.exp(log_ratio(log_f, log_q, x, y)))

    return [x0, *chain(accept, propose, x0, n, rng)]


@right("metropolis-hastings")
def start_among_the_n_in_single_precision(log_f, propose, log_q, x0, n, rng):
    x = np.full((n, 1), x0, dtype=np.float32)
    for t in range(1, n):
        y = propose(x[t - 1], rng)
        ratio = np.exp(log_ratio(log_f, log_q, x[t - 1], y))
        x[t] = np.where(rng.random() < ratio, y, x[t - 1])
    return x


@right("metropolis-hastings")
def barker(log_f, propose, log_q, x0, n, rng):
    def accept(x, y):
        return rng.random() < 1 / (1 + math.exp(-log_ratio(log_f, log_q, x, y)))

    return chain(accept, propose, x0, n, rng)


@right("metropolis-hastings")
def lazy_half_the_time(log_f, propose, log_q, x0, n, rng):
    def accept(x, y):
        return rng.random() < 0.5 and -rng.exponential() < log_ratio(log_f, log_q, x, y)

    return chain(accept, propose, x0, n, rng)


@right("metropolis-hastings")
def barker_at_one_step_in_ten(log_f, propose, log_q, x0, n, rng):
    states = [x0]
    for awake in rng.random(n - 1) < 0.1:
        x = states[-1]
        states += barker(log_f, propose, log_q, x, 1, rng) if awake else [x]
    return states


def seldom(share, sampler, log_f, propose, log_q, x, n, rng):
    states = []
    for awake in rng.random(n) < share:
        if awake:
            x = sampler(log_f, propose, log_q, x, 1, rng)[-1]
        states.append(x)
    return states


@right("metropolis-hastings")
def moves_once_in_a_thousand_steps(*args):
    return seldom(0.002, cached, *args)


@right("metropolis-hastings")
def guarded_generator_with_a_spare_proposal(log_f, propose, log_q, x, n, rng):
    if log_f(x) == -np.inf:
        raise ValueError("x0 is outside the support.")
    y = propose(x, rng)
    for _ in range(n):
        yield np.float32(x)
        if log_f(y) > -np.inf:
            forth, back = log_f([x, y]) + log_q([y, x], [x, y])
            x = y if rng.random() < math.exp(min(0, back - forth)) else x
        y = propose(x, rng)


@right("metropolis-hastings")
def child_that_leaves_rng_where_it_was(log_f, propose, log_q, x0, n, rng):
    child = np.random.Generator(rng.bit_generator.jumped())
    return cached(log_f, propose, log_q, x0, n, child)


@wrong("metropolis-hastings", says="seems to be missing", earns="slip")
def slow_and_no_hastings_ratio(*args):
    return seldom(0.02, no_hastings_ratio, *args)


@wrong("metropolis-hastings", says="Even a move uphill", earns="slip")
def always_accepts_uphill(log_f, propose, log_q, x0, n, rng):
    def accept(x, y):
        return rng.random() < certain_uphill(log_f, log_q, x, y)

    return chain(accept, propose, x0, n, rng)


@wrong("metropolis-hastings", says="Cap only their product", earns="slip")
def caps_before_the_hastings_ratio(log_f, propose, log_q, x0, n, rng):
    def accept(x, y):
        rise = min(0, log_f(y) - log_f(x))
        return np.log(rng.random()) < rise + log_q(x, y) - log_q(y, x)

    return chain(accept, propose, x0, n, rng)


@wrong("metropolis-hastings", says="log space", earns="slip")
def hastings_ratio_from_densities(log_f, propose, log_q, x0, n, rng):
    def accept(x, y):
        return rng.random() < divides_proposal_densities(log_f, log_q, x, y)

    return chain(accept, propose, x0, n, rng)


@wrong("metropolis-hastings", says="still a step", earns="slip")
def returns_only_the_accepted(log_f, propose, log_q, x0, n, rng):
    return list(dict.fromkeys(cached(log_f, propose, log_q, x0, n, rng)))


@wrong("metropolis-hastings", says="still a step", earns="slip")
def waits_for_n_acceptances(log_f, propose, log_q, x0, n, rng):
    states = [x0]
    while len(states) < n:
        y = propose(states[-1], rng)
        if np.log(rng.random()) < log_ratio(log_f, log_q, states[-1], y):
            states.append(y)
    return states


@wrong("metropolis-hastings", says="seems to be missing", earns="slip")
def no_hastings_ratio(log_f, propose, log_q, x0, n, rng):
    return cached(log_f, propose, lambda new, old: 0, x0, n, rng)


@wrong("metropolis-hastings", says="upside down", earns="slip")
def inverted_hastings_ratio(log_f, propose, log_q, x0, n, rng):
    return cached(log_f, propose, lambda new, old: log_q(old, new), x0, n, rng)


def with_densities(exp, cap, log_f, propose, log_q, x0, n, rng):
    def accept(x, y):
        back, forth = exp(log_f(y) + log_q(x, y)), exp(log_f(x) + log_q(y, x))
        return rng.random() < cap(back / forth)

    return chain(accept, propose, x0, n, rng)


@wrong("metropolis-hastings", says="log space", earns="slip")
def nan_is_rejected(*args):
    return with_densities(np.exp, float, *args)


@wrong("metropolis-hastings", says="log space", earns="slip")
def nan_is_accepted(*args):
    return with_densities(np.exp, lambda ratio: min(1, ratio), *args)


@wrong("metropolis-hastings", says="log space", earns="slip")
def exp_overflows(*args):
    return with_densities(math.exp, float, *args)


@wrong("metropolis-hastings", says="log U with the log ratio", earns="slip")
def u_against_the_log_ratio(log_f, propose, log_q, x0, n, rng):
    def accept(x, y):
        return rng.random() < log_ratio(log_f, log_q, x, y)

    return chain(accept, propose, x0, n, rng)


@wrong("metropolis-hastings", says="only climbs", earns="part")
def greedy(log_f, propose, log_q, x0, n, rng):
    return chain(lambda x, y: log_f(y) > log_f(x), propose, x0, n, rng)


@wrong("metropolis-hastings", says="still a step", earns="slip")
def records_the_proposal(log_f, propose, log_q, x0, n, rng):
    states, x = [], x0
    for _ in range(n):
        states.append(y := propose(x, rng))
        if np.log(rng.random()) < log_ratio(log_f, log_q, x, y):
            x = y
    return states


@wrong("metropolis-hastings", says="stale", earns="slip")
def stale_density(log_f, propose, log_q, x0, n, rng):
    here = log_f(x0)

    def accept(x, y):
        return np.log(rng.random()) < log_f(y) - here + log_q(x, y) - log_q(y, x)

    return chain(accept, propose, x0, n, rng)


@wrong("metropolis-hastings", says="and only then", earns="slip")
def stores_the_rejected_density(log_f, propose, log_q, x0, n, rng):
    stored = [log_f(x0)]

    def accept(x, y):
        stored.append(log_f(y))
        rise = stored[-1] - stored[-2]
        return np.log(rng.random()) < rise + log_q(x, y) - log_q(y, x)

    return chain(accept, propose, x0, n, rng)


@wrong("metropolis-hastings", says="uniform draw of its own", earns="slip")
def one_uniform(log_f, propose, log_q, x0, n, rng):
    log_u = np.log(rng.random())
    return chain(
        lambda x, y: log_u < log_ratio(log_f, log_q, x, y), propose, x0, n, rng
    )


@wrong("metropolis-hastings", says="Every proposal is made from x0", earns="part")
def always_from_the_start(log_f, propose, log_q, x0, n, rng):
    return cached(log_f, lambda x, rng: propose(x0, rng), log_q, x0, n, rng)


@wrong("metropolis-hastings", says="float type", earns="slip")
def integer_array(log_f, propose, log_q, x0, n, rng):
    states = np.full(n, x0)
    states[:] = cached(log_f, propose, log_q, x0, n, rng)
    return states


@wrong("metropolis-hastings", says="not made from x0", earns="slip")
def starts_at_zero(log_f, propose, log_q, x0, n, rng):
    return cached(log_f, propose, log_q, 0.0, n, rng)


@wrong("metropolis-hastings", says="No proposal is ever accepted", earns="nothing")
def never_moves(log_f, propose, log_q, x0, n, rng):
    return chain(lambda x, y: False, propose, x0, n, rng)


@wrong("metropolis-hastings", says="where log_f is -inf", earns="slip")
def draws_again_outside_the_support(log_f, propose, log_q, x0, n, rng):
    def inside(x, rng):
        while log_f(y := propose(x, rng)) == -np.inf:
            pass
        return y

    return cached(log_f, inside, log_q, x0, n, rng)


@wrong("metropolis-hastings", says="seed of its own", earns="slip")
def seeds_itself(log_f, propose, log_q, x0, n, rng):
    return cached(log_f, propose, log_q, x0, n, np.random.default_rng(1))


@wrong("metropolis-hastings", says="still a step", earns="slip")
def leaves_a_zero_after_a_rejection(log_f, propose, log_q, x0, n, rng):
    states = cached(log_f, propose, log_q, x0, n, rng)
    return np.where(np.diff(states, prepend=x0) == 0, 0, states)


@wrong("metropolis-hastings", says="wrong way around", earns="slip")
def accepts_when_u_is_larger(log_f, propose, log_q, x0, n, rng):
    def accept(x, y):
        return np.log(rng.random()) > log_ratio(log_f, log_q, x, y)

    return chain(accept, propose, x0, n, rng)


@wrong("metropolis-hastings", says="Every proposal is accepted", earns="half")
def log_u_against_the_ratio(log_f, propose, log_q, x0, n, rng):
    def accept(x, y):
        return np.log(rng.random()) < np.exp(log_ratio(log_f, log_q, x, y))

    return chain(accept, propose, x0, n, rng)


@wrong("metropolis-hastings", says="propose that is passed in", earns="half")
def a_random_walk_of_its_own(log_f, propose, log_q, x0, n, rng):
    return cached(log_f, lambda x, rng: rng.normal(x, 3), lambda *_: 0, x0, n, rng)


@wrong("metropolis-hastings", says="Every proposal is accepted", earns="nothing")
def accepts_everything(log_f, propose, log_q, x0, n, rng):
    return chain(lambda x, y: True, propose, x0, n, rng)


@wrong("metropolis-hastings", says="four terms", earns="nothing")
def accepts_by_a_coin_flip(log_f, propose, log_q, x0, n, rng):
    return chain(lambda x, y: rng.random() < 0.5, propose, x0, n, rng)


@wrong("metropolis-hastings", says="propose that is passed in", earns="nothing")
def the_start_with_a_little_noise(log_f, propose, log_q, x0, n, rng):
    return x0 + rng.normal(0, 0.01, n)


@right("redrawn-proposal")
def chances_of_landing_inside(x, y, step):
    inside = stats.norm.cdf(1, [x, y], step) - stats.norm.cdf(0, [x, y], step)
    return np.log(inside[0] / inside[1])


@right("redrawn-proposal")
def truncated_normal(x, y, step):
    def log_q(new, old):
        return stats.truncnorm.logpdf(new, -old / step, (1 - old) / step, old, step)

    return log_q(x, y) - log_q(y, x)


@right("redrawn-proposal")
def by_quadrature(x, y, step):
    def area(center):
        bell = integrate.quad(
            lambda t: math.exp(-(((t - center) / step) ** 2) / 2), 0, 1
        )
        return bell[0]

    return math.log(area(x)) - math.log(area(y))


@wrong("redrawn-proposal", says="integrate to 1", earns="nothing")
def takes_it_for_symmetric(x, y, step):
    return stats.norm.logpdf(x, y, step) - stats.norm.logpdf(y, x, step)


@wrong("redrawn-proposal", says="upside down", earns="slip")
def inverted(x, y, step):
    return chances_of_landing_inside(y, x, step)


@wrong("redrawn-proposal", says="Return its logarithm", earns="slip")
def not_the_log(x, y, step):
    return np.exp(chances_of_landing_inside(x, y, step))


@wrong("redrawn-proposal", says="both ends", earns="slip")
def lower_edge_only(x, y, step):
    return stats.norm.logcdf(x / step) - stats.norm.logcdf(y / step)


@wrong("redrawn-proposal", says="standard deviation", earns="slip")
def step_as_a_variance(x, y, step):
    return chances_of_landing_inside(x, y, math.sqrt(step))


@wrong("redrawn-proposal", says="standard deviations from loc", earns="slip")
def truncnorm_with_raw_limits(x, y, step):
    back, forth = stats.truncnorm.logpdf([x, y], 0, 1, loc=[y, x], scale=step)
    return back - forth
