import math

import numpy as np
from scipy import special, stats

from . import right, wrong


def chance(rate, dt):
    return 1 - np.exp(-rate * dt)


@right("sir-step")
def two_binomials(s, i, beta, mu, population, dt, rng):
    infected = rng.binomial(s, chance(beta * i / population, dt))
    return s - infected, i + infected - rng.binomial(i, chance(mu, dt))


@right("sir-step")
def survivors_in_place(s, i, beta, mu, population, dt, rng):
    spared = stats.binom.rvs(s, np.exp(-beta * i * dt / population), random_state=rng)
    i[:] = rng.binomial(i, np.exp(-mu * dt)) + s - spared
    return np.array([spared, i])


@right("sir-step")
def person_by_person(s, i, beta, mu, population, dt, rng):
    new_s, new_i = [], []
    for a, b in zip(s, i, strict=True):
        infected = sum(rng.exponential(population / (beta * b)) < dt for _ in range(a))
        recovered = sum(rng.exponential(1 / mu) < dt for _ in range(b))
        new_s.append(a - infected)
        new_i.append(b + infected - recovered)
    return new_s, new_i


@wrong("sir-step", says="very short step", earns="slip")
def rate_as_chance(s, i, beta, mu, population, dt, rng):
    infected = rng.binomial(s, np.minimum(beta * i / population * dt, 1))
    return s - infected, i + infected - rng.binomial(i, mu * dt)


@wrong("sir-step", says="Only those who were", earns="slip")
def recovers_at_once(s, i, beta, mu, population, dt, rng):
    infected = rng.binomial(s, chance(beta * i / population, dt))
    i = i + infected
    return s - infected, i - rng.binomial(i, chance(mu, dt))


@wrong("sir-step", says="before the step", earns="slip")
def recovers_first(s, i, beta, mu, population, dt, rng):
    i = i - rng.binomial(i, chance(mu, dt))
    infected = rng.binomial(s, chance(beta * i / population, dt))
    return s - infected, i + infected


@wrong("sir-step", says="share of the population", earns="slip")
def leaves_out_the_population(s, i, beta, mu, population, dt, rng):
    return two_binomials(s, i, beta, mu, 1, dt, rng)


@wrong("sir-step", says="share of the population", earns="slip")
def one_person_short(s, i, beta, mu, population, dt, rng):
    return two_binomials(s, i, beta, mu, population - 1, dt, rng)


@wrong("sir-step", says="share of the population", earns="slip")
def forgets_the_recovered(s, i, beta, mu, population, dt, rng):
    return two_binomials(s, i, beta, mu, s + i, dt, rng)


@wrong("sir-step", says="infected independently", earns="slip")
def poisson_counts(s, i, beta, mu, population, dt, rng):
    infected = np.minimum(rng.poisson(s * chance(beta * i / population, dt)), s)
    return s - infected, i + infected - rng.binomial(i, chance(mu, dt))


@wrong("sir-step", says="expected number", earns="nothing")
def deterministic(s, i, beta, mu, population, dt, rng):
    infected = s * chance(beta * i / population, dt)
    return s - infected, i + infected - i * chance(mu, dt)


@wrong("sir-step", says="does not happen", earns="slip")
def survival_for_recovery(s, i, beta, mu, population, dt, rng):
    infected = rng.binomial(s, chance(beta * i / population, dt))
    return s - infected, i + infected - rng.binomial(i, np.exp(-mu * dt))


@wrong("sir-step", says="gains the infections", earns="slip")
def loses_the_infected(s, i, beta, mu, population, dt, rng):
    new_s, new_i = two_binomials(s, i, beta, mu, population, dt, rng)
    return new_s, new_i - (s - new_s)


@wrong("sir-step", says="depends on dt", earns="slip")
def unit_step(s, i, beta, mu, population, dt, rng):
    return two_binomials(s, i, beta, mu, population, 1, rng)


@wrong("sir-step", says="seed of its own", earns="slip")
def steps_with_its_own_seed(s, i, beta, mu, population, dt, rng):
    return two_binomials(s, i, beta, mu, population, dt, np.random.default_rng(42))


@wrong("sir-step", says="both mu and dt", earns="nothing")
def fixed_chances(s, i, beta, mu, population, dt, rng):
    infected = rng.binomial(s, 0.3)
    return s - infected, i + infected - rng.binomial(i, 0.3)


@wrong("sir-step", says="both mu and dt", earns="nothing")
def jiggles_the_counts(s, i, beta, mu, population, dt, rng):
    return s - rng.integers(3, size=len(s)), i + rng.integers(-1, 2, len(i))


@right("perturb-swarm")
def there_and_back(beta, rho, sd, rng):
    a, b = rng.normal(0, sd, (2, len(beta)))
    return np.exp(np.log(beta) + a), special.expit(special.logit(rho) + b)


@right("perturb-swarm")
def by_odds_in_place(beta, rho, sd, rng):
    odds = rho / (1 - rho) * rng.lognormal(0, sd, len(rho))
    beta *= rng.lognormal(0, sd, len(beta))
    return np.array([beta, odds / (1 + odds)])


@right("perturb-swarm")
def one_at_a_time(beta, rho, sd, rng):
    betas, rhos = [], []
    for b, r in zip(beta, rho, strict=True):
        betas.append(math.exp(rng.normal(math.log(b), sd)))
        rhos.append(1 / (1 + math.exp(-rng.normal(math.log(r / (1 - r)), sd))))
    return betas, rhos


@wrong("perturb-swarm", says="above 0", earns="nothing")
def natural_scale(beta, rho, sd, rng):
    return rng.normal(beta, sd), rng.normal(rho, sd)


@wrong("perturb-swarm", says="logit scale", earns="part")
def log_for_both(beta, rho, sd, rng):
    a, b = rng.lognormal(0, sd, (2, len(beta)))
    return beta * a, np.minimum(rho * b, 0.999)


@wrong("perturb-swarm", says="Each needs its own", earns="slip")
def one_kick_for_all(beta, rho, sd, rng):
    a, b = rng.normal(0, sd, 2)
    return beta * np.exp(a), special.expit(special.logit(rho) + b)


@wrong("perturb-swarm", says="separate noise", earns="slip")
def one_kick_for_both(beta, rho, sd, rng):
    z = rng.normal(0, sd, len(beta))
    return beta * np.exp(z), special.expit(special.logit(rho) + z)


@wrong("perturb-swarm", says="sd squared", earns="slip")
def variance_for_sd(beta, rho, sd, rng):
    return there_and_back(beta, rho, sd**2, rng)


@wrong("perturb-swarm", says="not its variance", earns="slip")
def sd_for_variance(beta, rho, sd, rng):
    return there_and_back(beta, rho, sd**0.5, rng)


@wrong("perturb-swarm", says="no clipping", earns="slip")
def clips_the_share(beta, rho, sd, rng):
    return there_and_back(beta, np.clip(rho, 1e-4, 1 - 1e-4), sd, rng)


@wrong("perturb-swarm", says="come back", earns="slip")
def stays_transformed(beta, rho, sd, rng):
    return rng.normal(np.log(beta), sd), rng.normal(special.logit(rho), sd)


@wrong("perturb-swarm", says="seed of its own", earns="slip")
def perturbs_with_its_own_seed(beta, rho, sd, rng):
    return there_and_back(beta, rho, sd, np.random.default_rng(42))


@wrong("perturb-swarm", says="1 - rho", earns="slip")
def inverse_logit_with_the_wrong_sign(beta, rho, sd, rng):
    beta, rho = there_and_back(beta, rho, sd, rng)
    return beta, 1 - rho


@wrong("perturb-swarm", says="normal noise", earns="part")
def uniform_noise(beta, rho, sd, rng):
    a, b = rng.uniform(-sd, sd, (2, len(beta)))
    return beta * np.exp(a), special.expit(special.logit(rho) + b)


@wrong("perturb-swarm", says="logit scale", earns="nothing")
def one_random_factor(beta, rho, sd, rng):
    return beta * rng.random(), rho * rng.random()


@wrong("perturb-swarm", says="logit scale", earns="nothing")
def shuffles(beta, rho, sd, rng):
    return rng.permutation(beta), rng.permutation(rho)


@right("pseudo-marginal")
def multiplies(log_estimate, x0, step, n, rng):
    x, held, states = x0, log_estimate(x0, rng), []
    for _ in range(n):
        y = x * math.exp(step * rng.standard_normal())
        new = log_estimate(y, rng)
        if -rng.exponential() < new - held + math.log(y / x):
            x, held = y, new
        states.append(x)
    return states


@right("pseudo-marginal")
def walks_in_the_log(log_estimate, x0, step, n, rng):
    u = np.full(n + 1, np.log(x0))
    held = log_estimate(x0, rng) + u[0]
    for t, z in enumerate(rng.normal(0, step, n)):
        v = u[t] + z
        new = log_estimate(np.exp(v), rng) + v
        u[t + 1], held = (v, new) if rng.random() < np.exp(new - held) else (u[t], held)
    return np.exp(u)


@right("pseudo-marginal")
def barkers_rule(log_estimate, x0, step, n, rng):
    x, held, states = x0, log_estimate(x0, rng), np.empty(n)
    for t in range(n):
        states[t], y = x, rng.lognormal(np.log(x), step)
        new = log_estimate(np.array([y]), rng)[0]
        if rng.random() < special.expit(new - held + np.log(y / x)):
            x, held = y, new
    return states


def chain(log_estimate, x0, step, n, rng, *, power=1, refresh=False, update=True):
    x, held, states = x0, log_estimate(x0, rng), []
    for z, e in zip(
        rng.normal(0, step, n).tolist(), rng.exponential(size=n).tolist(), strict=True
    ):
        y = x * math.exp(z)
        new = log_estimate(y, rng)
        held = log_estimate(x, rng) if refresh else held
        if -e < new - held + power * z:
            x, held = y, new if update else held
        states.append(x)
    return states


@wrong("pseudo-marginal", says="Keep the current state's estimate", earns="half")
def estimates_both_afresh(log_estimate, x0, step, n, rng):
    return chain(log_estimate, x0, step, n, rng, refresh=True)


@wrong("pseudo-marginal", says="Hastings ratio", earns="slip")
def no_hastings_ratio(log_estimate, x0, step, n, rng):
    return chain(log_estimate, x0, step, n, rng, power=0)


@wrong("pseudo-marginal", says="estimate", earns="part")
def never_replaces_the_estimate(log_estimate, x0, step, n, rng):
    return chain(log_estimate, x0, step, n, rng, update=False)


@wrong("pseudo-marginal", says="not drawn again", earns="part")
def retries_a_zero(log_estimate, x0, step, n, rng):
    def positive(x, rng):
        while (value := log_estimate(x, rng)) == -math.inf:
            pass
        return value

    return chain(positive, x0, step, n, rng)


@wrong("pseudo-marginal", says="records the old state", earns="slip")
def keeps_only_the_moves(log_estimate, x0, step, n, rng):
    moves = list(dict.fromkeys(chain(log_estimate, x0, step, 4 * n, rng)))
    return np.resize(moves, n)


@wrong("pseudo-marginal", says="an estimate of its own", earns="slip")
def always_takes_the_first_proposal(log_estimate, x0, step, n, rng):
    def skips_the_start(x, rng):
        return -math.inf if x == x0 else log_estimate(x, rng)

    return chain(skips_the_start, x0, step, n, rng)


@wrong("pseudo-marginal", says="not their logs", earns="slip")
def returns_the_logs(log_estimate, x0, step, n, rng):
    return np.log(chain(log_estimate, x0, step, n, rng))


@wrong("pseudo-marginal", says="never moves", earns="slip")
def ratio_of_estimates(log_estimate, x0, step, n, rng):
    x, held, states = x0, np.exp(log_estimate(x0, rng)), []
    for _ in range(n):
        y = x * math.exp(step * rng.standard_normal())
        new = np.exp(log_estimate(y, rng))
        if rng.random() < new / held * y / x:
            x, held = y, new
        states.append(x)
    return states


@wrong("pseudo-marginal", says="standard deviation of Z", earns="slip")
def step_as_a_variance(log_estimate, x0, step, n, rng):
    return chain(log_estimate, x0, step**0.5, n, rng)


@wrong("pseudo-marginal", says="do not propose again", earns="slip")
def proposes_until_not_zero(log_estimate, x0, step, n, rng):
    x, held, states = x0, log_estimate(x0, rng), []
    while len(states) < n:
        z = step * rng.standard_normal()
        if (new := log_estimate(y := x * math.exp(z), rng)) == -math.inf:
            continue
        if -rng.exponential() < new - held + z:
            x, held = y, new
        states.append(x)
    return states


@wrong("pseudo-marginal", says="warm-up or thinning", earns="slip")
def thins(log_estimate, x0, step, n, rng):
    return chain(log_estimate, x0, step, 2 * n, rng)[::2]


@right("pseudo-marginal")
def yields_its_states(log_estimate, x0, step, n, rng):
    yield from multiplies(log_estimate, x0, step, n, rng)


@wrong("pseudo-marginal", says="Hastings ratio", earns="slip")
def hastings_ratio_inverted(log_estimate, x0, step, n, rng):
    return chain(log_estimate, x0, step, n, rng, power=-1)


@wrong("pseudo-marginal", says="records the old state", earns="slip")
def returns_too_few(log_estimate, x0, step, n, rng):
    return list(dict.fromkeys(chain(log_estimate, x0, step, n, rng)))


@wrong("pseudo-marginal", says="seed of its own", earns="slip")
def runs_with_its_own_seed(log_estimate, x0, step, n, rng):
    return chain(log_estimate, x0, step, n, np.random.default_rng(42))


@wrong("pseudo-marginal", says="hardly ever repeat", earns="nothing")
def accepts_every_proposal(log_estimate, x0, step, n, rng):
    states = x0 * np.exp(rng.normal(0, step, n).cumsum())
    log_estimate(states, rng)
    return states


@wrong("pseudo-marginal", says="Call log_estimate", earns="nothing")
def noise_around_the_start(log_estimate, x0, step, n, rng):
    return rng.exponential(2 * x0, n)


@wrong("pseudo-marginal", says="never moves", earns="nothing")
def stays_at_the_start(log_estimate, x0, step, n, rng):
    return np.full(n, x0)


@wrong("pseudo-marginal", says="exact target", earns="part")
def compares_u_with_the_log(log_estimate, x0, step, n, rng):
    x, held, states = x0, log_estimate(x0, rng), []
    for z in rng.normal(0, step, n):
        new = log_estimate(y := x * math.exp(z), rng)
        if rng.random() < new - held + z:
            x, held = y, new
        states.append(x)
    return states
