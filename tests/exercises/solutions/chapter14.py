import math

import numpy as np
from scipy import stats

from . import right, wrong


@right("log-scale-gradient")
def chain_rule(gradient, u):
    return gradient(np.exp(u)) * np.exp(u) + 1


@right("log-scale-gradient")
def coordinate_by_coordinate(gradient, u):
    x = [math.exp(value) for value in u]
    return [slope * value + 1 for slope, value in zip(gradient(x), x, strict=True)]


@right("log-scale-gradient")
def jacobian_matrix(gradient, u):
    x = np.exp(u, out=u)
    return np.diag(x) @ (gradient(x) + 1 / x)


@wrong("log-scale-gradient", says="Jacobian is missing", earns="slip")
def no_jacobian(gradient, u):
    return chain_rule(gradient, u) - 1


@wrong("log-scale-gradient", says="chain rule", earns="slip")
def no_chain_rule(gradient, u):
    return gradient(np.exp(u)) + 1


@wrong("log-scale-gradient", says="expects x", earns="slip")
def evaluates_at_u(gradient, u):
    return gradient(u) * np.exp(u) + 1


@wrong("log-scale-gradient", says="then differentiate", earns="slip")
def jacobian_not_differentiated(gradient, u):
    return no_jacobian(gradient, u) + u


@wrong("log-scale-gradient", says="term by term", earns="slip")
def jacobian_subtracted(gradient, u):
    return no_jacobian(gradient, u) - 1


@wrong("log-scale-gradient", says="array of 3 numbers", earns="nothing")
def dot_product(gradient, u):
    return gradient(np.exp(u)) @ np.exp(u) + 1


@wrong("log-scale-gradient", says="brings a term", earns="part")
def only_changes_the_point(gradient, u):
    return gradient(np.exp(u))


@wrong("log-scale-gradient", says="term by term", earns="nothing")
def gradient_at_u(gradient, u):
    return gradient(u)


@wrong("log-scale-gradient", says="term by term", earns="nothing")
def exp_of_u(gradient, u):
    return np.exp(u)


@right("leapfrog")
def kick_drift_kick(gradient, x, p, eps, steps, first=0.5, second=0.5):
    g = gradient(x)
    for _ in range(steps):
        p = p + first * eps * g
        x = x + eps * p
        p = p + second * eps * (g := gradient(x))
    return x, p


@right("leapfrog")
def merged_half_steps(gradient, x, p, eps, steps, last=0.5):
    x, p = x.copy(), p + eps / 2 * gradient(x)
    for k in range(steps):
        x += eps * p
        p += eps * gradient(x) * (1 if k < steps - 1 else last)
    return x, p


@right("leapfrog")
def velocity_verlet(gradient, x, p, eps, steps):
    forces = [gradient(x)]
    for _ in range(steps):
        x = x + eps * p + eps**2 / 2 * forces[-1]
        forces.append(gradient(x))
        p = p + eps * (forces[-2] + forces[-1]) / 2
    return [list(x), list(p)]


@wrong("leapfrog", says="force points along", earns="slip")
def force_reversed(gradient, x, p, eps, steps):
    return kick_drift_kick(gradient, x, p, eps, steps, -0.5, -0.5)


@wrong("leapfrog", says="half a step", earns="slip")
def whole_kicks(gradient, x, p, eps, steps):
    return kick_drift_kick(gradient, x, p, eps, steps, 1, 1)


@wrong("leapfrog", says="last half step", earns="slip")
def ends_with_a_whole_kick(gradient, x, p, eps, steps):
    return merged_half_steps(gradient, x, p, eps, steps, last=1)


@wrong("leapfrog", says="same position", earns="slip")
def two_calls_a_step(gradient, x, p, eps, steps):
    for _ in range(steps):
        x, p = kick_drift_kick(gradient, x, p, eps, 1)
    return x, p


@wrong("leapfrog", says="off by one", earns="slip")
def one_step_short(gradient, x, p, eps, steps):
    return kick_drift_kick(gradient, x, p, eps, steps - 1)


@wrong("leapfrog", says="turning it around", earns="slip")
def negates(gradient, x, p, eps, steps):
    x, p = kick_drift_kick(gradient, x, p, eps, steps)
    return x, -p


@wrong("leapfrog", says="position first", earns="slip")
def momentum_first(gradient, x, p, eps, steps):
    return kick_drift_kick(gradient, x, p, eps, steps)[::-1]


@wrong("leapfrog", says="off by one", earns="slip")
def merged_and_one_short(gradient, x, p, eps, steps):
    return merged_half_steps(gradient, x, p, eps, steps - 1)


@wrong("leapfrog", says="between the steps", earns="slip")
def one_half_between_steps(gradient, x, p, eps, steps):
    p = p + eps / 2 * gradient(x)
    return kick_drift_kick(gradient, x, p, eps, steps, 0, 0.5)


@wrong("leapfrog", says="afresh", earns="part")
def euler(gradient, x, p, eps, steps):
    for _ in range(steps):
        x, p = x + eps * p, p + eps * gradient(x)
    return x, p


@wrong("leapfrog", says="caller's", earns="slip")
def in_place(gradient, x, p, eps, steps):
    for _ in range(steps):
        p += eps / 2 * gradient(x)
        x += eps * p
        p += eps / 2 * gradient(x)
    return x, p


@wrong("leapfrog", says="afresh", earns="part")
def never_renews_the_gradient(gradient, x, p, eps, steps):
    g = gradient(x)
    return kick_drift_kick(lambda x: g, x, p, eps, steps)


@wrong("leapfrog", says="result of the one before", earns="nothing")
def no_force(gradient, x, p, eps, steps):
    return x + eps * steps * p, p


@wrong("leapfrog", says="result of the one before", earns="nothing")
def shifts_its_inputs(gradient, x, p, eps, steps):
    return x + eps, p + eps


def sampler(
    accept=lambda gain, u: np.log(u) < gain,
    momentum=lambda d, rng: rng.standard_normal(d),
    kinetic=0.5,
    path=merged_half_steps,
):
    def step(log_f, gradient, x, eps, steps, rng):
        p = momentum(len(x), rng)
        y, q = path(gradient, x, p, eps, steps)
        gain = log_f(y) - log_f(x) - kinetic * (q @ q - p @ p)
        return y if accept(gain, rng.random()) else x

    return step


@right("hamiltonian-step")
def log_space(log_f, gradient, x, eps, steps, rng):
    return sampler()(log_f, gradient, x, eps, steps, rng)


@right("hamiltonian-step")
def plain_loops(log_f, gradient, x, eps, steps, rng):
    u, p = rng.random(), [stats.norm.rvs(random_state=rng) for _ in x]
    before = sum(v * v for v in p) / 2 - log_f(x)
    y, q = velocity_verlet(gradient, x, np.array(p), eps, steps)
    after = sum(v * v for v in q) / 2 - log_f(y)
    if math.isnan(after) or u > min(1, math.exp(before - after)):
        return list(x)
    return y


@right("hamiltonian-step")
def exponential_allowance(log_f, gradient, x, eps, steps, rng):
    old, p = x.copy(), rng.normal(size=x.shape)
    allowed = p @ p / 2 - log_f(x) + rng.exponential()
    in_place(gradient, x, p, eps, steps)
    return (x if p @ p / 2 - log_f(x) < allowed else old).astype(np.float32)


def mistake(name, says, earns="slip", **parts):
    step = sampler(**parts)
    step.__name__ = name
    wrong("hamiltonian-step", says=says, earns=earns)(step)


mistake("no_accept_step", "ever rejected", "half", accept=lambda gain, u: True)
mistake("sign_of_energy", "sign is reversed", accept=lambda g, u: np.log(u) < -g)
mistake("u_against_log", "U with the exp", accept=lambda gain, u: u < gain)
mistake("accepts_nan", "NaN", accept=lambda gain, u: u < min(1, np.exp(gain)))
mistake("no_kinetic_energy", "two terms", kinetic=0)
mistake("kinetic_energy_doubled", "two terms", kinetic=1)
mistake(
    "one_momentum", "each coordinate", momentum=lambda d, r: r.normal() * np.ones(d)
)
mistake("uniform_momentum", "standard normal", momentum=lambda d, r: r.random(d))
mistake("overwrites_the_start", "old state", path=in_place)
mistake(
    "overwrites_the_momentum",
    "starting momentum",
    path=lambda gradient, x, *rest: in_place(gradient, x.copy(), *rest),
)
mistake("kinetic_energy_averaged", "two terms", kinetic=0.5 / 3)
mistake("one_step", "exactly the", path=lambda *a: merged_half_steps(*a[:-1], 1))
mistake("path_against_the_force", "force points", path=force_reversed)
mistake("path_of_whole_kicks", "half a step", path=whole_kicks)
mistake("path_one_step_short", "exactly the", path=one_step_short)
mistake("euler_path", "leapfrog steps", "part", path=euler)
mistake(
    "wide_momentum", "standard normal", "part", momentum=lambda d, r: r.normal(0, 2, d)
)


@wrong("hamiltonian-step", says="before any exp", earns="slip")
def divides_densities(log_f, gradient, x, eps, steps, rng):
    p = rng.standard_normal(len(x))
    y, q = merged_half_steps(gradient, x, p, eps, steps)
    ratio = np.exp(log_f(y) - q @ q / 2) / np.exp(log_f(x) - p @ p / 2)
    return y if rng.random() < ratio else x


@wrong("hamiltonian-step", says="seed of its own", earns="slip")
def own_seed(log_f, gradient, x, eps, steps, rng):
    return log_space(log_f, gradient, x, eps, steps, np.random.default_rng(0))


@wrong("hamiltonian-step", says="before any exp", earns="slip")
def exp_of_each_density(log_f, gradient, x, eps, steps, rng):
    def through_the_density(y):
        return math.exp(log_f(y)) / math.exp(log_f(x))

    return log_space(
        lambda y: np.log(through_the_density(y)), gradient, x, eps, steps, rng
    )


@wrong("hamiltonian-step", says="ever rejected", earns="nothing")
def barely_moves(log_f, gradient, x, eps, steps, rng):
    return x + rng.normal(0, 1e-3, len(x))


@wrong("hamiltonian-step", says="moves in 1,000", earns="nothing")
def seldom_moves(log_f, gradient, x, eps, steps, rng):
    return x + eps * rng.normal(size=len(x)) * (rng.random() < 0.01)


@wrong("hamiltonian-step", says="leapfrog steps", earns="nothing")
def random_walk_metropolis(log_f, gradient, x, eps, steps, rng):
    y = x + eps * rng.normal(size=len(x))
    return y if np.log(rng.random()) < log_f(y) - log_f(x) else x
