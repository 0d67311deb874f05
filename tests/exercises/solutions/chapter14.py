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


@wrong("log-scale-gradient", says="Jacobian is missing")
def no_jacobian(gradient, u):
    return chain_rule(gradient, u) - 1


@wrong("log-scale-gradient", says="chain rule")
def no_chain_rule(gradient, u):
    return gradient(np.exp(u)) + 1


@wrong("log-scale-gradient", says="expects x")
def evaluates_at_u(gradient, u):
    return gradient(u) * np.exp(u) + 1


@wrong("log-scale-gradient", says="then differentiate")
def jacobian_not_differentiated(gradient, u):
    return no_jacobian(gradient, u) + u


@wrong("log-scale-gradient", says="term by term")
def jacobian_subtracted(gradient, u):
    return no_jacobian(gradient, u) - 1


@wrong("log-scale-gradient", says="array of 3 numbers")
def dot_product(gradient, u):
    return gradient(np.exp(u)) @ np.exp(u) + 1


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


@wrong("leapfrog", says="force points along")
def force_reversed(gradient, x, p, eps, steps):
    return kick_drift_kick(gradient, x, p, eps, steps, -0.5, -0.5)


@wrong("leapfrog", says="half a step")
def whole_kicks(gradient, x, p, eps, steps):
    return kick_drift_kick(gradient, x, p, eps, steps, 1, 1)


@wrong("leapfrog", says="last half step")
def ends_with_a_whole_kick(gradient, x, p, eps, steps):
    return merged_half_steps(gradient, x, p, eps, steps, last=1)


@wrong("leapfrog", says="same position")
def two_calls_a_step(gradient, x, p, eps, steps):
    for _ in range(steps):
        x, p = kick_drift_kick(gradient, x, p, eps, 1)
    return x, p


@wrong("leapfrog", says="off by one")
def one_step_short(gradient, x, p, eps, steps):
    return kick_drift_kick(gradient, x, p, eps, steps - 1)


@wrong("leapfrog", says="turning it around")
def negates(gradient, x, p, eps, steps):
    x, p = kick_drift_kick(gradient, x, p, eps, steps)
    return x, -p


@wrong("leapfrog", says="position first")
def momentum_first(gradient, x, p, eps, steps):
    return kick_drift_kick(gradient, x, p, eps, steps)[::-1]


@wrong("leapfrog", says="off by one")
def merged_and_one_short(gradient, x, p, eps, steps):
    return merged_half_steps(gradient, x, p, eps, steps - 1)


@wrong("leapfrog", says="between the steps")
def one_half_between_steps(gradient, x, p, eps, steps):
    p = p + eps / 2 * gradient(x)
    return kick_drift_kick(gradient, x, p, eps, steps, 0, 0.5)


@wrong("leapfrog", says="afresh")
def euler(gradient, x, p, eps, steps):
    for _ in range(steps):
        x, p = x + eps * p, p + eps * gradient(x)
    return x, p


@wrong("leapfrog", says="caller's")
def in_place(gradient, x, p, eps, steps):
    for _ in range(steps):
        p += eps / 2 * gradient(x)
        x += eps * p
        p += eps / 2 * gradient(x)
    return x, p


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


def mistake(name, says, **parts):
    step = sampler(**parts)
    step.__name__ = name
    wrong("hamiltonian-step", says=says)(step)


mistake("no_accept_step", "ever rejected", accept=lambda gain, u: True)
mistake("sign_of_energy", "accepted as often", accept=lambda g, u: np.log(u) < -g)
mistake("u_against_log", "accepted", accept=lambda gain, u: u < gain)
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


@wrong("hamiltonian-step", says="before any exp")
def divides_densities(log_f, gradient, x, eps, steps, rng):
    p = rng.standard_normal(len(x))
    y, q = merged_half_steps(gradient, x, p, eps, steps)
    ratio = np.exp(log_f(y) - q @ q / 2) / np.exp(log_f(x) - p @ p / 2)
    return y if rng.random() < ratio else x


@wrong("hamiltonian-step", says="seed of its own")
def own_seed(log_f, gradient, x, eps, steps, rng):
    return log_space(log_f, gradient, x, eps, steps, np.random.default_rng(0))
