import math
import statistics

import numpy as np
from scipy import special, stats

from . import right, wrong


@right("log-mean-exp")
def shifted(logliks):
    top = logliks.max()
    w = np.exp(logliks - top)
    return top + np.log(w.mean()), w.std(ddof=1) / np.sqrt(len(w)) / w.mean()


@right("log-mean-exp")
def with_scipy(logliks):
    estimate = special.logsumexp(logliks, b=1 / len(logliks))
    return [estimate, stats.sem(np.exp(logliks - estimate))]


@right("log-mean-exp")
def in_plain_python(logliks):
    top, w = max(logliks), []
    for value in logliks:
        w.append(math.exp(value - top))
    mean = statistics.fmean(w)
    return top + math.log(mean), statistics.stdev(w) / mean / len(w) ** 0.5


@wrong("log-mean-exp", says="underflows", earns="slip")
def exponentiates_first(logliks):
    w = np.exp(logliks)
    return np.log(w.mean()), stats.sem(w) / w.mean()


@wrong("log-mean-exp", says="mean of the logs", earns="part")
def averages_the_logs(logliks):
    finite = logliks[logliks > -np.inf]
    return finite.mean(), stats.sem(finite)


@wrong("log-mean-exp", says="still counts", earns="slip")
def drops_the_failures(logliks):
    return shifted(logliks[logliks > -np.inf])


@wrong("log-mean-exp", says="log of the sum", earns="slip")
def sums(logliks):
    return special.logsumexp(logliks), shifted(logliks)[1]


@wrong("log-mean-exp", says="put it back", earns="slip")
def loses_the_shift(logliks):
    return shifted(logliks - logliks.max())


@wrong("log-mean-exp", says="one less", earns="slip")
def divides_by_the_count(logliks):
    w = np.exp(logliks - logliks.max())
    return shifted(logliks)[0], w.std() / np.sqrt(len(w)) / w.mean()


@wrong("log-mean-exp", says="relative to that mean", earns="slip")
def absolute_error(logliks):
    return shifted(logliks)[0], stats.sem(np.exp(logliks - logliks.max()))


@wrong("log-mean-exp", says="however far apart", earns="slip")
def takes_out_the_mean(logliks):
    center = logliks[logliks > -np.inf].mean()
    w = np.exp(logliks - center)
    return center + np.log(w.mean()), stats.sem(w) / w.mean()


@wrong("log-mean-exp", says="mean of the logs", earns="part")
def averages_all_the_logs(logliks):
    return logliks.mean(), stats.sem(logliks)


@wrong("log-mean-exp", says="standard error of the logs", earns="part")
def error_of_the_logs(logliks):
    return shifted(logliks)[0], stats.sem(logliks)


@wrong("log-mean-exp", says="average them", earns="nothing")
def the_largest(logliks):
    return logliks.max(), 0.3


def place(weights, offsets):
    n = len(weights)
    return np.searchsorted(
        np.cumsum(weights) / np.sum(weights), (np.arange(n) + offsets) / n
    )


@right("systematic-resample")
def by_search(weights, rng):
    return place(weights, 1 - rng.random())


@right("systematic-resample")
def by_walking(weights, rng):
    gap = sum(weights) / len(weights)
    point, reached, j, picks = rng.uniform(0, gap), weights[0], 0, []
    for _ in weights:
        while reached <= point:
            j += 1
            reached += weights[j]
        picks.append(j)
        point += gap
    return picks


@right("systematic-resample")
def by_counts_shuffled(weights, rng):
    weights /= weights.mean()
    children = np.diff(np.floor(np.r_[0, np.cumsum(weights)] + rng.random()))
    return rng.permutation(np.repeat(np.arange(len(weights)), children.astype(int)))


@wrong("systematic-resample", says="One uniform", earns="half")
def multinomial(weights, rng):
    return rng.choice(len(weights), len(weights), p=weights / weights.sum())


@wrong("systematic-resample", says="One uniform", earns="half")
def stratified(weights, rng):
    return place(weights, rng.random(len(weights)))


@wrong("systematic-resample", says="offset is not drawn", earns="slip")
def fixed_offset(weights, rng):
    return place(weights, 0.5)


@wrong("systematic-resample", says="whole gap", earns="slip")
def short_offset(weights, rng):
    return place(weights, rng.random() / 2)


@wrong("systematic-resample", says="weights", earns="slip")
def never_normalizes(weights, rng):
    n = len(weights)
    return np.searchsorted(np.cumsum(weights), (np.arange(n) + rng.random()) / n)


@wrong("systematic-resample", says="off by one", earns="slip")
def one_too_low(weights, rng):
    return by_search(weights, rng) - 1


@wrong("systematic-resample", says="Return positions", earns="slip")
def returns_the_weights(weights, rng):
    return weights[by_search(weights, rng)]


@wrong("systematic-resample", says="dtype", earns="slip")
def returns_floats(weights, rng):
    return by_search(weights, rng).astype(float)


@wrong("systematic-resample", says="Repeat each index", earns="slip")
def returns_the_counts(weights, rng):
    return np.bincount(by_search(weights, rng), minlength=len(weights))


@wrong("systematic-resample", says="Add nothing to their sum", earns="slip")
def pads_the_weights(weights, rng):
    return by_search(weights + 1e-12, rng)


@wrong("systematic-resample", says="within one gap", earns="slip")
def offset_not_divided(weights, rng):
    return place(weights, len(weights) * rng.random())


@wrong("systematic-resample", says="seed of its own", earns="slip")
def own_seed(weights, rng):
    return by_search(weights, np.random.default_rng(42))


@wrong("systematic-resample", says="same indices", earns="nothing")
def keeps_every_particle(weights, rng):
    return np.arange(len(weights))


@wrong("systematic-resample", says="scale of the weights", earns="nothing")
def uniform_indices(weights, rng):
    return rng.integers(len(weights), size=len(weights))


@wrong("systematic-resample", says="scale of the weights", earns="nothing")
def uniform_among_the_positive(weights, rng):
    return rng.choice(np.flatnonzero(weights), len(weights))


@wrong("systematic-resample", says="scale of the weights", earns="nothing")
def shuffled_weights(weights, rng):
    return rng.permutation(weights)


@wrong("systematic-resample", says="same indices", earns="nothing")
def always_the_heaviest(weights, rng):
    return np.full(len(weights), weights.argmax())


def weigh(log_w):
    top = log_w.max()
    w = np.exp(log_w - top)
    return top + np.log(w.mean()), w / w.sum()


@right("particle-filter")
def resamples_always(initial, step, log_measure, data, n, rng):
    x, loglik = initial(n, rng), 0
    for t, y in enumerate(data):
        x = step(x, t, rng)
        if not np.isnan(y):
            term, w = weigh(log_measure(y, x, t))
            loglik += term
            x = x[by_search(w, rng)]
    return loglik


@right("particle-filter")
def resamples_by_ess(initial, step, log_measure, data, n, rng):
    x, log_w, loglik = initial(n, rng), np.zeros(n), 0
    for t, y in enumerate(data):
        x = step(x, t, rng)
        if y == y:
            log_w = log_w + log_measure(y, x, t)
        term, w = weigh(log_w)
        if 1 / np.sum(w**2) < n / 2:
            x, log_w, loglik = rng.choice(x, n, p=w), np.zeros(n), loglik + term
    return loglik + weigh(log_w)[0]


@right("particle-filter")
def particle_by_particle(initial, step, log_measure, data, n, rng):
    particles, loglik = list(initial(n, rng)), 0.0
    for t in range(len(data)):
        particles = [step(x, t, rng) for x in particles]
        if math.isnan(data[t]):
            continue
        logs = [log_measure(data[t], x, t) for x in particles]
        top = max(logs)
        w = [math.exp(value - top) for value in logs]
        loglik += top + math.log(sum(w) / n)
        particles = list(rng.choice(particles, n, p=np.divide(w, sum(w))))
    return loglik


@wrong("particle-filter", says="as precise as", earns="half")
def plain_monte_carlo(initial, step, log_measure, data, n, rng):
    x, log_w = initial(n, rng), np.zeros(n)
    for t, y in enumerate(data):
        x = step(x, t, rng)
        log_w += 0 if np.isnan(y) else log_measure(y, x, t)
    return weigh(log_w)[0]


@wrong("particle-filter", says="log n at each", earns="slip")
def sums_the_weights(initial, step, log_measure, data, n, rng):
    loglik = resamples_always(initial, step, log_measure, data, n, rng)
    return loglik + np.sum(~np.isnan(data)) * np.log(n)


@wrong("particle-filter", says="the first included", earns="slip")
def skips_the_first_step(initial, step, log_measure, data, n, rng):
    def late(x, t, rng):
        return step(x, t, rng) if t else x

    return resamples_always(initial, late, log_measure, data, n, rng)


@wrong("particle-filter", says="count t from 0", earns="slip")
def counts_from_one(initial, step, log_measure, data, n, rng):
    def ahead(x, t, rng):
        return step(x, t + 1, rng)

    return resamples_always(initial, ahead, log_measure, data, n, rng)


@wrong("particle-filter", says="carry over", earns="part")
def forgets_the_weights(initial, step, log_measure, data, n, rng):
    x, loglik = initial(n, rng), 0
    for t, y in enumerate(data):
        x = step(x, t, rng)
        if not np.isnan(y):
            term, w = weigh(log_measure(y, x, t))
            loglik += term
            if 1 / np.sum(w**2) < n / 2:
                x = x[by_search(w, rng)]
    return loglik


@wrong("particle-filter", says="become equal", earns="part")
def keeps_the_weights(initial, step, log_measure, data, n, rng):
    x, log_w, loglik = initial(n, rng), np.zeros(n), 0
    for t, y in enumerate(data):
        x = step(x, t, rng)
        if not np.isnan(y):
            term, w = weigh(log_w + log_measure(y, x, t))
            loglik, parents = loglik + term, by_search(w, rng)
            x, log_w = x[parents], np.log(w[parents] / w[parents].mean())
    return loglik


@wrong("particle-filter", says="still moves", earns="slip")
def stands_still_in_a_gap(initial, step, log_measure, data, n, rng):
    def paused(x, t, rng):
        return x if np.isnan(data[t]) else step(x, t, rng)

    return resamples_always(initial, paused, log_measure, data, n, rng)


@wrong("particle-filter", says="largest log weight", earns="slip")
def underflows(initial, step, log_measure, data, n, rng):
    x, loglik = initial(n, rng), 0
    for t, y in enumerate(data):
        x = step(x, t, rng)
        if not np.isnan(y):
            w = np.exp(log_measure(y, x, t))
            loglik += np.log(w.mean())
            x = rng.choice(x, n, p=w / w.sum())
    return loglik


@wrong("particle-filter", says="weight of zero counts", earns="slip")
def averages_the_survivors(initial, step, log_measure, data, n, rng):
    x, loglik = initial(n, rng), 0
    for t, y in enumerate(data):
        x = step(x, t, rng)
        if not np.isnan(y):
            term, w = weigh(log_measure(y, x, t))
            loglik += term - np.log(np.mean(w > 0))
            x = x[by_search(w, rng)]
    return loglik


@wrong("particle-filter", says="not an estimate", earns="nothing")
def guesses(initial, step, log_measure, data, n, rng):
    return rng.normal(-48, 0.3)


@wrong("particle-filter", says="both step and log_measure", earns="slip")
def measures_a_step_late(initial, step, log_measure, data, n, rng):
    def late(y, x, t):
        return log_measure(y, x, t - 1)

    return resamples_always(initial, step, late, data, n, rng)


@wrong("particle-filter", says="not the mean of the logs", earns="slip")
def averages_the_log_weights(initial, step, log_measure, data, n, rng):
    x, loglik = initial(n, rng), 0
    for t, y in enumerate(data):
        x = step(x, t, rng)
        if not np.isnan(y):
            log_w = log_measure(y, x, t)
            loglik += log_w.mean()
            x = x[by_search(weigh(log_w)[1], rng)]
    return loglik


@wrong("particle-filter", says="name n reused", earns="slip")
def as_many_particles_as_data(initial, step, log_measure, data, n, rng):
    return resamples_always(initial, step, log_measure, data, len(data), rng)


@wrong("particle-filter", says="n that is given", earns="slip")
def ignores_n(initial, step, log_measure, data, n, rng):
    return resamples_always(initial, step, log_measure, data, 1000, rng)


@wrong("particle-filter", says="add it back to the total", earns="slip")
def loses_the_largest(initial, step, log_measure, data, n, rng):
    def relative(y, x, t):
        return (log_w := log_measure(y, x, t)) - log_w.max()

    return resamples_always(initial, step, relative, data, n, rng)


def carrying(initial, step, log_measure, data, n, rng, *, in_a_gap=True, at_end=True):
    """Resample by the ESS, and keep the weights only at the times given."""
    x, log_w, loglik = initial(n, rng), np.zeros(n), 0
    for t, y in enumerate(data):
        x = step(x, t, rng)
        if np.isnan(y):
            log_w = log_w if in_a_gap else np.zeros(n)
            continue
        term, w = weigh(log_w := log_w + log_measure(y, x, t))
        if 1 / np.sum(w**2) < n / 2:
            x, log_w, loglik = x[by_search(w, rng)], np.zeros(n), loglik + term
    return loglik + at_end * weigh(log_w)[0]


@wrong("particle-filter", says="carried over are kept", earns="part")
def resets_the_weights_in_a_gap(*arguments):
    return carrying(*arguments, in_a_gap=False)


@wrong("particle-filter", says="at the end", earns="part")
def drops_the_last_weights(*arguments):
    return carrying(*arguments, at_end=False)


@wrong("particle-filter", says="the first included", earns="slip")
def weighs_before_it_steps(initial, step, log_measure, data, n, rng):
    x, loglik = initial(n, rng), 0
    for t, y in enumerate(data):
        if not np.isnan(y):
            term, w = weigh(log_measure(y, x, t))
            x, loglik = x[by_search(w, rng)], loglik + term
        x = step(x, t, rng)
    return loglik


@wrong("particle-filter", says="seed of its own", earns="slip")
def filters_with_its_own_seed(initial, step, log_measure, data, n, rng):
    return resamples_always(
        initial, step, log_measure, data, n, np.random.default_rng(42)
    )


@wrong("particle-filter", says="Without resampling", earns="nothing")
def one_observation(initial, step, log_measure, data, n, rng):
    return log_measure(data[1], step(initial(n, rng), 0, rng), 0).mean()
