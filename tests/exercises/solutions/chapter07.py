import math
import statistics

import numpy as np
from scipy import special, stats

import mclib as mc

from . import right, wrong


def scaled(log_w):
    return np.exp(log_w - log_w.max())


def mean_and_stderr(y):
    return y.mean(), y.std(ddof=1) / np.sqrt(len(y))


def size(w):
    return w.sum() ** 2 / np.sum(w**2)


@right("effective-size")
def subtracts_the_largest_in_place(log_weights):
    log_weights -= log_weights.max()
    return size(np.exp(log_weights))


@right("effective-size")
def stays_in_logs(log_weights):
    return np.exp(
        2 * special.logsumexp(log_weights) - special.logsumexp(2 * log_weights)
    )


@right("effective-size")
def by_coefficient_of_variation(log_weights):
    top = max(log_weights)
    w = [math.exp(v - top) for v in log_weights]
    return len(w) / (1 + statistics.pvariance(w) / statistics.fmean(w) ** 2)


@wrong("effective-size", says="range of floating point", earns="slip")
def exponentiates_at_once(log_weights):
    return size(np.exp(log_weights))


@wrong("effective-size", says="holds logs of weights", earns="slip")
def takes_logs_for_weights(log_weights):
    return size(log_weights)


@wrong("effective-size", says="need not sum to 1", earns="slip")
def assumes_a_sum_of_one(log_weights):
    return 1 / np.sum(scaled(log_weights) ** 2)


@wrong("effective-size", says="share of the draws", earns="slip")
def returns_a_share(log_weights):
    return size(scaled(log_weights)) / len(log_weights)


@wrong("effective-size", says="upside down", earns="slip")
def forgets_the_reciprocal(log_weights):
    return np.sum(special.softmax(log_weights) ** 2)


@wrong("effective-size", says="-inf", earns="slip")
def subtracts_the_mean(log_weights):
    return size(np.exp(log_weights - log_weights.mean()))


@wrong("effective-size", says="thousands apart", earns="slip")
def subtracts_the_smallest_finite(log_weights):
    return size(np.exp(log_weights - log_weights[np.isfinite(log_weights)].min()))


@wrong("effective-size", says="thousands apart", earns="slip")
def subtracts_the_median_of_the_finite(log_weights):
    return size(np.exp(log_weights - np.median(log_weights[np.isfinite(log_weights)])))


@wrong("effective-size", says="-inf", earns="slip")
def subtracts_the_first(log_weights):
    return size(np.exp(log_weights - log_weights[0]))


def delta(w, values):
    w = w / w.sum()
    mean = w @ values
    return mean, np.sqrt(np.sum(w**2 * (values - mean) ** 2))


def weighted(h, log_f, log_g, draw_g, n, rng):
    y = draw_g(n, rng)
    w, values = special.softmax(log_f(y) - log_g(y)), h(y)
    return w, values, w @ values


@right("self-normalized")
def delta_method(h, log_f, log_g, draw_g, n, rng):
    y = draw_g(n, rng)
    return delta(scaled(log_f(y) - log_g(y)), h(y))


@right("self-normalized")
def delta_method_with_n_minus_one(h, log_f, log_g, draw_g, n, rng):
    w, values, mean = weighted(h, log_f, log_g, draw_g, n, rng)
    return [mean, np.std(n * w * (values - mean), ddof=1) / np.sqrt(n)]


@right("self-normalized")
def one_draw_at_a_time(h, log_f, log_g, draw_g, n, rng):
    ys = [float(draw_g(1, rng)[0]) for _ in range(n)]
    logs, values = [log_f(y) - log_g(y) for y in ys], [h(y) for y in ys]
    top = max(logs)
    w = [math.exp(v - top) for v in logs]
    mean = statistics.fmean(values, w)
    terms = [a * (b - mean) for a, b in zip(w, values, strict=True)]
    return mean, math.hypot(*terms) / sum(w)


@right("self-normalized")
def jackknife(h, log_f, log_g, draw_g, n, rng):
    w, values, mean = weighted(h, log_f, log_g, draw_g, n, rng)
    left_out = (mean - w * values) / (1 - w)
    return mean, np.sqrt((n - 1) * left_out.var())


@right("self-normalized")
def bootstrap(h, log_f, log_g, draw_g, n, rng):
    w, values, mean = weighted(h, log_f, log_g, draw_g, n, rng)
    picks = rng.integers(n, size=(50, n))
    return mean, np.std((w * values)[picks].sum(1) / w[picks].sum(1), ddof=1)


@right("self-normalized")
def by_the_library(h, log_f, log_g, draw_g, n, rng):
    proposal = mc.Distribution(draw_g, log_g)
    result = mc.importance_sample(log_f, proposal, n=n, rng=rng).expectation(h)
    return result.value, result.stderr


@wrong("self-normalized", says="divided by their own sum", earns="slip")
def never_normalizes(h, log_f, log_g, draw_g, n, rng):
    y = draw_g(n, rng)
    return mean_and_stderr(np.exp(log_f(y) - log_g(y)) * h(y))


@wrong("self-normalized", says="divided by their own sum", earns="slip")
def scales_but_divides_by_n(h, log_f, log_g, draw_g, n, rng):
    y = draw_g(n, rng)
    return mean_and_stderr(scaled(log_f(y) - log_g(y)) * h(y))


@wrong("self-normalized", says="range of floating point", earns="slip")
def overflows(h, log_f, log_g, draw_g, n, rng):
    y = draw_g(n, rng)
    return delta(np.exp(log_f(y) - log_g(y)), h(y))


@wrong("self-normalized", says="range of floating point", earns="slip")
def raises_on_overflow(h, log_f, log_g, draw_g, n, rng):
    y = draw_g(n, rng)
    return delta(np.array([math.exp(v) for v in log_f(y) - log_g(y)]), h(y))


@wrong("self-normalized", says="huge negative constant", earns="slip")
def underflows(h, log_f, log_g, draw_g, n, rng):
    y = draw_g(n, rng)
    log_w = log_f(y) - log_g(y)
    return delta(np.exp(log_w - max(log_w.max(), 0)), h(y))


@wrong("self-normalized", says="range of floating point", earns="slip")
def clips_the_logs(h, log_f, log_g, draw_g, n, rng):
    y = draw_g(n, rng)
    return delta(np.exp(np.clip(log_f(y) - log_g(y), -300, 300)), h(y))


@wrong("self-normalized", says="thousands apart", earns="slip")
def centers_the_logs(h, log_f, log_g, draw_g, n, rng):
    y = draw_g(n, rng)
    log_w = log_f(y) - log_g(y)
    return delta(np.exp(log_w - log_w.mean()), h(y))


@wrong("self-normalized", says="mend the findings above", earns="slip")
def divides_the_stderr_by_root_n(h, log_f, log_g, draw_g, n, rng):
    mean, stderr = delta_method(h, log_f, log_g, draw_g, n, rng)
    return mean, stderr / np.sqrt(n)


@wrong("self-normalized", says="which density is on top", earns="slip")
def upside_down(h, log_f, log_g, draw_g, n, rng):
    return delta_method(h, log_g, log_f, draw_g, n, rng)


@wrong("self-normalized", says="leave out g", earns="slip")
def ignores_g(h, log_f, log_g, draw_g, n, rng):
    return delta_method(h, log_f, lambda y: 0, draw_g, n, rng)


@wrong("self-normalized", says="logs", earns="slip")
def logs_as_weights(h, log_f, log_g, draw_g, n, rng):
    y = draw_g(n, rng)
    return delta(log_f(y) - log_g(y), h(y))


@wrong("self-normalized", says="mean under the proposal", earns="nothing")
def no_weights(h, log_f, log_g, draw_g, n, rng):
    return mean_and_stderr(h(draw_g(n, rng)))


@wrong("self-normalized", says="spread of h under the target", earns="slip")
def variance_of_h(h, log_f, log_g, draw_g, n, rng):
    w, values, mean = weighted(h, log_f, log_g, draw_g, n, rng)
    return mean, np.sqrt(w @ (values - mean) ** 2)


@wrong("self-normalized", says="n draws from the target itself", earns="slip")
def variance_of_h_over_n(h, log_f, log_g, draw_g, n, rng):
    mean, sd = variance_of_h(h, log_f, log_g, draw_g, n, rng)
    return mean, sd / np.sqrt(n)


@wrong("self-normalized", says="rule of thumb", earns="slip")
def variance_of_h_over_ess(h, log_f, log_g, draw_g, n, rng):
    w, values, mean = weighted(h, log_f, log_g, draw_g, n, rng)
    return mean, np.sqrt(w @ (values - mean) ** 2 / size(w))


@wrong("self-normalized", says="unweighted average", earns="slip")
def unweighted_stderr(h, log_f, log_g, draw_g, n, rng):
    _, values, mean = weighted(h, log_f, log_g, draw_g, n, rng)
    return mean, mean_and_stderr(values)[1]


@wrong("self-normalized", says="sum of the weights as fixed", earns="slip")
def does_not_center(h, log_f, log_g, draw_g, n, rng):
    w, values, _ = weighted(h, log_f, log_g, draw_g, n, rng)
    return mean_and_stderr(n * w * values)


@wrong("self-normalized", says="take the square root", earns="slip")
def returns_the_variance(h, log_f, log_g, draw_g, n, rng):
    mean, stderr = delta_method(h, log_f, log_g, draw_g, n, rng)
    return mean, stderr**2


@right("log-evidence")
def relative_error(log_likelihood, draw_prior, n, rng):
    logs = log_likelihood(draw_prior(n, rng))
    mean, stderr = mean_and_stderr(scaled(logs))
    return logs.max() + np.log(mean), stderr / mean


@right("log-evidence")
def from_the_effective_size(log_likelihood, draw_prior, n, rng):
    logs = np.array([log_likelihood(draw_prior(1, rng)[0]) for _ in range(n)])
    estimate = np.logaddexp.reduce(logs) - math.log(n)
    return [estimate, math.sqrt(1 / size(scaled(logs)) - 1 / n)]


@right("log-evidence")
def jackknifed_log(log_likelihood, draw_prior, n, rng):
    logs = log_likelihood(draw_prior(n, rng))
    w = scaled(logs)
    left_out = np.log(w.sum() - w)
    return logs.max() + np.log(w.mean()), np.sqrt((n - 1) * left_out.var())


@wrong("log-evidence", says="average of the logs", earns="part")
def averages_the_logs(log_likelihood, draw_prior, n, rng):
    return mean_and_stderr(log_likelihood(draw_prior(n, rng)))


@wrong("log-evidence", says="log of a sum", earns="slip")
def sums(log_likelihood, draw_prior, n, rng):
    estimate, stderr = relative_error(log_likelihood, draw_prior, n, rng)
    return estimate + np.log(n), stderr


@wrong("log-evidence", says="added back", earns="slip")
def loses_the_shift(log_likelihood, draw_prior, n, rng):
    mean, stderr = mean_and_stderr(scaled(log_likelihood(draw_prior(n, rng))))
    return np.log(mean), stderr / mean


@wrong("log-evidence", says="range of floating point", earns="slip")
def likelihood_underflows(log_likelihood, draw_prior, n, rng):
    mean, stderr = mean_and_stderr(np.exp(log_likelihood(draw_prior(n, rng))))
    return math.log(mean), stderr / mean


@wrong("log-evidence", says="not of its log", earns="slip")
def error_of_the_average(log_likelihood, draw_prior, n, rng):
    logs = log_likelihood(draw_prior(n, rng))
    mean, stderr = mean_and_stderr(scaled(logs))
    return logs.max() + np.log(mean), stderr


@wrong("log-evidence", says="spread of the log weights", earns="slip")
def error_of_the_logs(log_likelihood, draw_prior, n, rng):
    logs = log_likelihood(draw_prior(n, rng))
    return logs.max() + np.log(scaled(logs).mean()), mean_and_stderr(logs)[1]


@wrong("log-evidence", says="must fall to 0", earns="slip")
def one_over_root_ess(log_likelihood, draw_prior, n, rng):
    logs = log_likelihood(draw_prior(n, rng))
    return logs.max() + np.log(scaled(logs).mean()), size(scaled(logs)) ** -0.5


@wrong("log-evidence", says="thousands apart", earns="slip")
def shifts_by_the_mean(log_likelihood, draw_prior, n, rng):
    logs = log_likelihood(draw_prior(n, rng))
    mean, stderr = mean_and_stderr(np.exp(logs - logs.mean()))
    return logs.mean() + np.log(mean), stderr / mean


@wrong("log-evidence", says="still count as draws", earns="slip")
def drops_the_zero_weights(log_likelihood, draw_prior, n, rng):
    logs = log_likelihood(draw_prior(n, rng))
    w = scaled(logs)
    mean, stderr = mean_and_stderr(w[w > 0])
    return logs.max() + np.log(mean), stderr / mean


def phi(x):
    return np.exp(-(x**2) / 2) / math.sqrt(2 * math.pi)


def exponential_terms(a, rate, n, rng):
    e = rng.exponential(1 / rate, n)
    return phi(a + e) / (rate * np.exp(-rate * e))


@right("normal-tail")
def shifted_exponential(a, n, rng):
    return mean_and_stderr(exponential_terms(a, a, n, rng))


@right("normal-tail")
def slower_exponential(a, n, rng):
    return mean_and_stderr(exponential_terms(a, a / 3, n, rng))


@right("normal-tail")
def rayleigh_tail_in_a_loop(a, n, rng):
    y = [1 / math.sqrt(a * a - 2 * math.log(1 - rng.random())) for _ in range(n)]
    return [phi(a) * v for v in mean_and_stderr(np.array(y))]


@right("normal-tail")
def pareto_from_scipy(a, n, rng):
    y = stats.pareto.rvs(a * a, scale=a, size=n, random_state=rng)
    return mean_and_stderr(phi(y) / stats.pareto.pdf(y, a * a, scale=a))


@wrong("normal-tail", says="must move with a", earns="nothing")
def counts_hits(a, n, rng):
    return mean_and_stderr(rng.standard_normal(n) > a)


@wrong("normal-tail", says="too far from the ideal", earns="part")
def shifted_normal(a, n, rng):
    y = rng.normal(a, 1, n)
    return mean_and_stderr((y > a) * phi(y) / phi(y - a))


@wrong("normal-tail", says="too far from the ideal", earns="part")
def unit_rate(a, n, rng):
    return mean_and_stderr(exponential_terms(a, 1, n, rng))


@wrong("normal-tail", says="constants included", earns="slip")
def drops_the_rate(a, n, rng):
    return mean_and_stderr(a * exponential_terms(a, a, n, rng))


@wrong("normal-tail", says="a rate or a scale", earns="slip")
def rate_as_scale(a, n, rng):
    e = rng.exponential(a, n)
    return mean_and_stderr(phi(a + e) / (a * np.exp(-a * e)))


@wrong("normal-tail", says="about their own mean", earns="slip")
def root_mean_square_for_the_spread(a, n, rng):
    terms = exponential_terms(a, a, n, rng)
    return terms.mean(), np.linalg.norm(terms) / n


@wrong("normal-tail", says="spread of one draw", earns="slip")
def sd_for_the_stderr(a, n, rng):
    terms = exponential_terms(a, a, n, rng)
    return terms.mean(), terms.std()


@wrong("normal-tail", says="all n draws", earns="slip")
def averages_only_the_hits(a, n, rng):
    y = rng.normal(a, 1, n)
    return mean_and_stderr((phi(y) / phi(y - a))[y > a])


@wrong("normal-tail", says="without self-normalizing", earns="part")
def self_normalizes(a, n, rng):
    y = rng.normal(a, 1, n)
    return delta(phi(y) / phi(y - a), y > a)


@wrong("normal-tail", says="plausible size", earns="nothing")
def absurdly_large(a, n, rng):
    return 1e308 * rng.random(), 1e308


@wrong("normal-tail", says="constants included", earns="nothing")
def just_small_enough_to_judge(a, n, rng):
    return 9e149 * rng.random(n)[0], 9e149


@wrong("normal-tail", says="standard error", earns="slip")
def binomial_stderr(a, n, rng):
    p = exponential_terms(a, a, n, rng).mean()
    return p, np.sqrt(p * (1 - p) / n)


@wrong("effective-size", says="unrounded", earns="slip")
def rounds_the_size(log_weights):
    return int(size(scaled(log_weights)))


@wrong("effective-size", says="must be squared", earns="slip")
def does_not_square_the_sum(log_weights):
    return scaled(log_weights).sum() / np.sum(scaled(log_weights) ** 2)


@wrong("effective-size", says="Compare your formula", earns="part")
def size_by_entropy(log_weights):
    return np.exp(stats.entropy(scaled(log_weights)))


@wrong("effective-size", says="Compare your formula", earns="nothing")
def counts_the_weights(log_weights):
    return np.isfinite(log_weights).sum()


@wrong("self-normalized", says="no division by n", earns="slip")
def normalizes_and_averages(h, log_f, log_g, draw_g, n, rng):
    w, values, _ = weighted(h, log_f, log_g, draw_g, n, rng)
    return mean_and_stderr(w * values)


@wrong("self-normalized", says="seed", earns="slip")
def weights_with_a_fixed_seed(h, log_f, log_g, draw_g, n, rng):
    return delta_method(h, log_f, log_g, draw_g, n, np.random.default_rng(42))


@wrong("self-normalized", says="which density is on top", earns="part")
def squares_the_weights(h, log_f, log_g, draw_g, n, rng):
    y = draw_g(n, rng)
    return delta(scaled(log_f(y) - log_g(y)) ** 2, h(y))


@wrong("self-normalized", says="range of h", earns="nothing")
def averages_the_draws(h, log_f, log_g, draw_g, n, rng):
    return mean_and_stderr(draw_g(n, rng))


@wrong("log-evidence", says="Return its log", earns="slip")
def returns_the_evidence(log_likelihood, draw_prior, n, rng):
    return mean_and_stderr(np.exp(log_likelihood(draw_prior(n, rng))))


@wrong("log-evidence", says="seed", earns="slip")
def evidence_with_a_fixed_seed(log_likelihood, draw_prior, n, rng):
    return relative_error(log_likelihood, draw_prior, n, np.random.default_rng(42))


@wrong("log-evidence", says="just the likelihood", earns="little")
def harmonic_mean(log_likelihood, draw_prior, n, rng):
    estimate, stderr = relative_error(lambda x: -log_likelihood(x), draw_prior, n, rng)
    return -estimate, stderr


@wrong("log-evidence", says="just the likelihood", earns="nothing")
def averages_the_prior(log_likelihood, draw_prior, n, rng):
    return mean_and_stderr(draw_prior(n, rng))


@right("normal-tail")
def compares_with_the_cdf(a, n, rng):
    estimate, stderr = shifted_exponential(a, n, rng)
    print(estimate / special.ndtr(-a))
    return estimate, stderr


@wrong("normal-tail", says="times the true value", earns="slip")
def omits_the_normal_constant(a, n, rng):
    return mean_and_stderr(math.sqrt(2 * math.pi) * exponential_terms(a, a, n, rng))


@wrong("normal-tail", says="times the true value", earns="slip")
def shifted_normal_without_the_constant(a, n, rng):
    y = rng.normal(a, 1, n)
    return mean_and_stderr((y > a) * np.exp(-(y**2) / 2) / phi(y - a))


@wrong("normal-tail", says="a rate or a scale", earns="slip")
def scale_as_rate_in_the_density(a, n, rng):
    e = rng.exponential(1 / a, n)
    return mean_and_stderr(phi(a + e) / (np.exp(-e / a) / a))


@wrong("normal-tail", says="not shifted", earns="slip")
def density_not_shifted(a, n, rng):
    y = a + rng.exponential(1 / a, n)
    return mean_and_stderr(phi(y) / (a * np.exp(-a * y)))


@wrong("normal-tail", says="seed", earns="slip")
def tail_with_a_fixed_seed(a, n, rng):
    return shifted_exponential(a, n, np.random.default_rng(42))


@wrong("normal-tail", says="must move with a", earns="part")
def one_proposal_for_every_a(a, n, rng):
    y = rng.normal(4, 1, n)
    return mean_and_stderr((y > a) * phi(y) / phi(y - 4))


@wrong("normal-tail", says="only the normal density", earns="half")
def survival_function_with_noise(a, n, rng):
    return mean_and_stderr(stats.norm.sf(a) * rng.normal(1, 0.1, n))


@wrong("normal-tail", says="only the normal density", earns="half")
def survival_function_alone(a, n, rng):
    return stats.norm.sf(a), 0.0


@wrong("normal-tail", says="constants included", earns="nothing")
def small_positive_noise(a, n, rng):
    return mean_and_stderr(rng.exponential(2e-4 + 0 * a, n))


@wrong("normal-tail", says="upside down", earns="slip")
def tail_weights_upside_down(a, n, rng):
    y = rng.normal(a, 1, n)
    return mean_and_stderr((y > a) * phi(y - a) / phi(y))


@wrong("normal-tail", says="half is missing", earns="slip")
def omits_the_half_in_the_exponent(a, n, rng):
    e = rng.exponential(1 / a, n)
    return mean_and_stderr(phi(math.sqrt(2) * (a + e)) / (a * np.exp(-a * e)))


@wrong("log-evidence", says="vary too much", earns="nothing")
def largest_log_plus_noise(log_likelihood, draw_prior, n, rng):
    terms = log_likelihood(draw_prior(n, rng)).max() + rng.normal(0, 1000, n)
    return terms.mean(), terms.std(ddof=1) / math.sqrt(n)


@wrong("log-evidence", says="honest standard errors", earns="little")
def largest_log_with_a_huge_error(log_likelihood, draw_prior, n, rng):
    return log_likelihood(draw_prior(n, rng)).max(), 1e6
