import math
import statistics

import numpy as np
from scipy import special, stats

import mclib as mc

from . import right, wrong


def risks(draws, temperatures):
    return special.expit(draws[:, :1] + draws[:, 1:] * (temperatures - 70))


@right("any-distress")
def by_complement(draws, temperatures):
    return 1 - np.prod(1 - risks(draws, temperatures), axis=1).mean()


@right("any-distress")
def flight_by_flight(draws, temperatures):
    chances = []
    for a, b in draws:
        chance = 0
        for t in temperatures:
            chance += (1 - chance) / (1 + math.exp(-a - b * (t - 70)))
        chances.append(chance)
    return statistics.fmean(chances)


@right("any-distress")
def in_logs_and_in_place(draws, temperatures):
    temperatures -= 70
    eta = draws @ np.vstack([np.ones(len(temperatures)), temperatures])
    return -np.expm1(stats.logistic.logsf(eta).sum(axis=1)).mean()


@wrong("any-distress", says="Average last", earns="half")
def plugs_in_the_mean(draws, temperatures):
    return by_complement(draws.mean(axis=0, keepdims=True), temperatures)


@wrong("any-distress", says="as independent", earns="slip")
def averages_each_flight(draws, temperatures):
    return 1 - np.prod(1 - risks(draws, temperatures).mean(axis=0))


@wrong("any-distress", says="expected number", earns="slip")
def adds_the_chances(draws, temperatures):
    return risks(draws, temperatures).sum(axis=1).mean()


@wrong("any-distress", says="every flight", earns="slip")
def all_flights(draws, temperatures):
    return risks(draws, temperatures).prod(axis=1).mean()


@wrong("any-distress", says="no flight", earns="slip")
def no_flight(draws, temperatures):
    return 1 - by_complement(draws, temperatures)


@wrong("any-distress", says="measured from 70", earns="slip")
def raw_temperatures(draws, temperatures):
    return by_complement(draws, temperatures + 70)


@wrong("any-distress", says="wrong sign", earns="slip")
def odds_reversed(draws, temperatures):
    return by_complement(-draws, temperatures)


@wrong("any-distress", says="one number", earns="slip")
def never_averages(draws, temperatures):
    return 1 - np.prod(1 - risks(draws, temperatures), axis=1)


@wrong("any-distress", says="for one draw", earns="part")
def the_riskiest_flight(draws, temperatures):
    return risks(draws, temperatures).max(axis=1).mean()


@wrong("any-distress", says="for one draw", earns="nothing")
def a_tenth_for_each_flight(draws, temperatures):
    return 1 - 0.9 ** len(temperatures)


@right("logistic-posterior")
def with_logaddexp(beta, X, successes, trials, prior_sd):
    eta = X @ beta
    prior = -beta @ beta / (2 * prior_sd**2)
    return successes @ eta - trials @ np.logaddexp(0, eta) + prior


@right("logistic-posterior")
def with_every_constant(beta, X, successes, trials, prior_sd):
    terms = (
        np.log(special.comb(trials, successes))
        + successes * stats.logistic.logcdf(X @ beta)
        + (trials - successes) * stats.logistic.logsf(X @ beta)
    )
    return terms.sum() + stats.norm.logpdf(beta, 0, prior_sd).sum()


@right("logistic-posterior")
def row_by_row(beta, X, successes, trials, prior_sd):
    total = -sum((b / prior_sd) ** 2 for b in beta) / 2
    for row, k, m in zip(X, successes, trials, strict=True):
        eta = float(np.dot(row, beta))
        total += k * eta - m * (max(eta, 0) + math.log1p(math.exp(-abs(eta))))
    return total


@wrong("logistic-posterior", says="overflows", earns="slip")
def forms_the_chance(beta, X, successes, trials, prior_sd):
    likelihood = stats.binom.logpmf(successes, trials, special.expit(X @ beta))
    return likelihood.sum() - beta @ beta / (2 * prior_sd**2)


@wrong("logistic-posterior", says="overflows", earns="slip")
def log_of_one_plus_exp(beta, X, successes, trials, prior_sd):
    eta, prior = X @ beta, -beta @ beta / (2 * prior_sd**2)
    return successes @ eta - trials @ np.log1p(np.exp(eta)) + prior


@wrong("logistic-posterior", says="clipped", earns="slip")
def clips_the_chance(beta, X, successes, trials, prior_sd):
    p = np.clip(special.expit(X @ beta), 1e-15, 1 - 1e-15)
    likelihood = stats.binom.logpmf(successes, trials, p)
    return likelihood.sum() - beta @ beta / (2 * prior_sd**2)


@wrong("logistic-posterior", says="prior is missing", earns="slip")
def no_prior(beta, X, successes, trials, prior_sd):
    return with_logaddexp(beta, X, successes, trials, np.inf)


@wrong("logistic-posterior", says="variance in the prior", earns="slip")
def sd_for_variance(beta, X, successes, trials, prior_sd):
    return with_logaddexp(beta, X, successes, trials, prior_sd**0.5)


@wrong("logistic-posterior", says="every coordinate", earns="slip")
def no_prior_on_the_intercept(beta, X, successes, trials, prior_sd):
    spared = (beta[0] / prior_sd) ** 2 / 2
    return with_logaddexp(beta, X, successes, trials, prior_sd) + spared


@wrong("logistic-posterior", says="overflows", earns="slip")
def overflows_in_a_loop(beta, X, successes, trials, prior_sd):
    softplus = [math.log1p(math.exp(eta)) for eta in X @ beta]
    return successes @ X @ beta - trials @ softplus - beta @ beta / (2 * prior_sd**2)


@wrong("logistic-posterior", says="How many failures", earns="slip")
def one_trial_each(beta, X, successes, trials, prior_sd):
    return with_logaddexp(beta, X, successes, np.ones(len(X)), prior_sd)


@wrong("logistic-posterior", says="minus the log posterior", earns="slip")
def as_a_loss(beta, X, successes, trials, prior_sd):
    return -with_logaddexp(beta, X, successes, trials, prior_sd)


@wrong("logistic-posterior", says="their average", earns="slip")
def averages_the_rows(beta, X, successes, trials, prior_sd):
    return with_logaddexp(beta, X, successes / len(X), trials / len(X), prior_sd)


@wrong("logistic-posterior", says="How many failures", earns="nothing")
def the_prior_alone(beta, X, successes, trials, prior_sd):
    return -beta @ beta / (2 * prior_sd**2)


@wrong("logistic-posterior", says="How many failures", earns="little")
def probit_chances(beta, X, successes, trials, prior_sd):
    eta, failures = X @ beta, trials - successes
    likelihood = successes @ special.log_ndtr(eta) + failures @ special.log_ndtr(-eta)
    return likelihood - beta @ beta / (2 * prior_sd**2)


def to_interval(u, low, high):
    return low + (high - low) * special.expit(u)


@right("logit-scale")
def by_the_logistic_density(log_f, u, low, high):
    return log_f(to_interval(u, low, high)) + stats.logistic.logpdf(u)


@right("logit-scale")
def by_distances_to_the_ends(log_f, u, low, high):
    x = low + (high - low) / (1 + math.exp(-u))
    return log_f(x) + math.log((x - low) * (high - x) / (high - low))


@right("logit-scale")
def by_a_numerical_derivative(log_f, u, low, high):
    below, x, above = to_interval(u + np.array([-1e-5, 0, 1e-5]), low, high)
    return log_f(x) + np.log((above - below) / 2e-5)


@wrong("logit-scale", says="Jacobian is missing", earns="half")
def no_jacobian(log_f, u, low, high):
    return log_f(to_interval(u, low, high))


@wrong("logit-scale", says="upside down", earns="slip")
def inverted_jacobian(log_f, u, low, high):
    return no_jacobian(log_f, u, low, high) - stats.logistic.logpdf(u)


@wrong("logit-scale", says="of the log transform", earns="slip")
def jacobian_of_exp(log_f, u, low, high):
    return no_jacobian(log_f, u, low, high) + u


@wrong("logit-scale", says="adding logarithms", earns="slip")
def jacobian_without_its_log(log_f, u, low, high):
    return no_jacobian(log_f, u, low, high) + stats.logistic.pdf(u)


@wrong("logit-scale", says="the x that belongs to u", earns="slip")
def unit_interval(log_f, u, low, high):
    return by_the_logistic_density(log_f, u, 0, 1)


@wrong("logit-scale", says="need not be 0 and 1", earns="part")
def jacobian_of_a_share(log_f, u, low, high):
    x = to_interval(u, low, high)
    return log_f(x) + np.log(x * (1 - x))


@wrong("logit-scale", says="the x that belongs to u", earns="nothing")
def no_change_of_variable(log_f, u, low, high):
    return log_f(u)


def chain(log_f, x, step, n, rng):
    states, here = [], log_f(x)
    moves, log_u = rng.normal(0, step, n).tolist(), np.log(rng.random(n)).tolist()
    for move, threshold in zip(moves, log_u, strict=True):
        if threshold < (there := log_f(x + move)) - here:
            x, here = x + move, there
        states.append(x)
    return np.array(states)


def log_chain(log_f, n, rng, jacobian=1):
    return chain(lambda u: log_f(math.exp(u)) + jacobian * u, 0.0, 1.2, n, rng)


def batched(x, batches=20):
    means = np.array([batch.mean() for batch in np.array_split(x, batches)])
    return means.mean(), means.std(ddof=1) / np.sqrt(batches)


@right("posterior-mean")
def on_the_log_scale(log_f, n, rng):
    return batched(np.exp(log_chain(log_f, n, rng)))


@right("posterior-mean")
def slow_walk_with_mcse(log_f, n, rng):
    x = chain(log_f, 2.0, 0.5, n, rng)[n // 10 :]
    return x.mean(), mc.mcse(x)


@right("posterior-mean")
def four_chains(log_f, n, rng):
    means = [chain(log_f, 2.0, 3, n // 4, rng)[20:].mean() for _ in range(4)]
    return [np.mean(means), stats.sem(means)]


@right("posterior-mean")
def importance_sampling(log_f, n, rng):
    x = rng.exponential(4, n)
    w = special.softmax(log_f(x) + x / 4)
    return w @ x, np.sqrt(w**2 @ (x - w @ x) ** 2)


@right("posterior-mean")
def batches_that_must_divide_n(log_f, n, rng):
    x = rng.exponential(4, n).reshape(20, -1)
    means = np.sum(special.softmax(log_f(x) + x / 4, axis=1) * x, axis=1)
    return means.mean(), stats.sem(means)


@wrong("posterior-mean", says="not of log x", earns="slip")
def stderr_of_the_logs(log_f, n, rng):
    u = log_chain(log_f, n, rng)
    return np.exp(u).mean(), batched(u)[1]


@wrong("posterior-mean", says="Jacobian missing", earns="slip")
def log_scale_without_jacobian(log_f, n, rng):
    return batched(np.exp(log_chain(log_f, n, rng, jacobian=0)))


@wrong("posterior-mean", says="Transform each state back", earns="slip")
def exp_of_the_mean(log_f, n, rng):
    mean, stderr = batched(log_chain(log_f, n, rng))
    return np.exp(mean), np.exp(mean) * stderr


@wrong("posterior-mean", says="worth fewer", earns="slip")
def naive_stderr(log_f, n, rng):
    x = np.exp(log_chain(log_f, n, rng))
    return x.mean(), x.std(ddof=1) / np.sqrt(n)


@wrong("posterior-mean", says="not the Monte Carlo error", earns="slip")
def posterior_sd_as_stderr(log_f, n, rng):
    x = np.exp(log_chain(log_f, n, rng))
    return x.mean(), x.std()


@wrong("posterior-mean", says="rejected step", earns="slip")
def drops_rejections(log_f, n, rng):
    x = chain(log_f, 2.0, 3.6, n, rng)
    return batched(x[1:][np.diff(x) != 0])


@wrong("posterior-mean", says="not drawn again", earns="slip")
def redraws_below_zero(log_f, n, rng):
    x, here, states = 2.0, log_f(2.0), []
    for threshold in np.log(rng.random(n)).tolist():
        while (y := x + rng.normal(0, 1.6)) <= 0:
            pass
        if threshold < (there := log_f(y)) - here:
            x, here = y, there
        states.append(x)
    return batched(np.array(states))


@wrong("posterior-mean", says="underflows", earns="slip")
def forms_the_density(log_f, n, rng):
    return batched(chain(lambda x: np.log(math.exp(log_f(x))), 1.0, 1.8, n, rng))


@wrong("posterior-mean", says="underflows", earns="slip")
def weights_that_underflow(log_f, n, rng):
    x = rng.exponential(4, n)
    w = np.exp(log_f(x) + x / 4)
    w /= w.sum()
    return w @ x, np.sqrt(w**2 @ (x - w @ x) ** 2)


@wrong("posterior-mean", says="seed of its own", earns="slip")
def seeds_itself(log_f, n, rng):
    return importance_sampling(log_f, n, np.random.default_rng(42))


@wrong("posterior-mean", says="must decide", earns="nothing")
def a_good_guess_that_discards_log_f(log_f, n, rng):
    x = rng.uniform(0, 5.2, n)
    return x.mean() + 1e-9 * log_f(x).mean(), stats.sem(x)


@wrong("posterior-mean", says="only added up", earns="nothing")
def grid_plus_noise(log_f, n, rng):
    x = np.linspace(0.01, 30, n)
    return special.softmax(log_f(x)) @ x + 0.1 * rng.normal(), 0.1
