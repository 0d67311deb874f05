import bisect
import itertools
import random

import numpy as np
from scipy import linalg

from . import right, wrong


def iterate(move, start, n):
    path = [start]
    for _ in range(n):
        path.append(move(path[-1]))
    return path


def by_sums(sums, start, uniforms):
    rows, path = np.asarray(sums).tolist(), [start]
    for u in uniforms:
        path.append(min(bisect.bisect(rows[path[-1]], u), len(rows) - 1))
    return path


@right("chain-path")
def by_choice(P, start, n, rng):
    return np.array(iterate(lambda x: rng.choice(len(P), p=P[x]), start, n))


@right("chain-path")
def by_inversion(P, start, n, rng):
    return by_sums(np.cumsum(P, axis=1, out=P), start, rng.random(n))


@right("chain-path")
def with_the_standard_library(P, start, n, rng):
    source, rows = random.Random(int(rng.integers(2**62))), P.tolist()
    return iterate(lambda x: source.choices(range(len(P)), rows[x])[0], start, n)


@right("chain-path")
def by_a_stack_for_each_state(P, start, n, rng):
    stacks = [list(rng.choice(len(P), n, p=row)) for row in P]
    return np.array(iterate(lambda x: stacks[x].pop(), start, n), dtype=float)


@wrong("chain-path", says="follow the columns", earns="slip")
def reads_columns(P, start, n, rng):
    return by_inversion((P / P.sum(axis=0)).T, start, n, rng)


@wrong("chain-path", says="ignores the current one", earns="half")
def independent_draws(P, start, n, rng):
    return [start, *rng.choice(len(P), n, p=by_solving(P))]


@wrong("chain-path", says="Each move has the chance", earns="half")
def never_updates_the_state(P, start, n, rng):
    return [start, *rng.choice(len(P), n, p=P[start])]


@wrong("chain-path", says="never stays put", earns="slip")
def drops_repeats(P, start, n, rng):
    np.fill_diagonal(P, 0)
    return by_inversion(P / P.sum(axis=1, keepdims=True), start, n, rng)


@wrong("chain-path", says="Record the start", earns="slip")
def steps_before_recording(P, start, n, rng):
    return by_inversion(P, start, n + 1, rng)[1:]


@wrong("chain-path", says="holds the start", earns="slip")
def one_state_short(P, start, n, rng):
    return by_inversion(P, start, n - 1, rng)


@wrong("chain-path", says="limits of the loop", earns="slip")
def records_the_start_twice(P, start, n, rng):
    return [start, *by_inversion(P, start, n - 1, rng)]


@wrong("chain-path", says="start that you are given", earns="slip")
def always_starts_at_zero(P, start, n, rng):
    return by_inversion(P, 0, n, rng)


@wrong("chain-path", says="Draw afresh", earns="slip")
def one_uniform_for_the_whole_path(P, start, n, rng):
    return by_sums(P.cumsum(axis=1), start, [rng.random()] * n)


@wrong("chain-path", says="limits of the loop", earns="slip")
def leaves_the_last_entry_empty(P, start, n, rng):
    return [*by_inversion(P, start, n - 1, rng), 0]


@wrong("chain-path", says="has no influence", earns="part")
def uses_each_uniform_twice(P, start, n, rng):
    return by_sums(P.cumsum(axis=1), start, np.repeat(rng.random(n), 2)[:n])


@wrong("chain-path", says="Each move has the chance", earns="part")
def rounds_the_chances(P, start, n, rng):
    return by_sums(P.cumsum(axis=1).round(1), start, rng.random(n))


@wrong("chain-path", says="counted from 0", earns="slip")
def counts_from_one(P, start, n, rng):
    return np.add(by_inversion(P, start, n, rng), 1)


@wrong("chain-path", says="seed of its own", earns="slip")
def seeds_itself(P, start, n, rng):
    return by_inversion(P, start, n, np.random.default_rng(1))


@wrong("chain-path", says="holds the start", earns="slip")
def leaves_out_the_start(P, start, n, rng):
    return by_inversion(P, start, n, rng)[1:]


@wrong("chain-path", says="Each move has the chance", earns="nothing")
def any_state_after_the_start(P, start, n, rng):
    return [start, *rng.integers(len(P), size=n)]


@wrong("chain-path", says="Each move has the chance", earns="nothing")
def sorted_states(P, start, n, rng):
    return [start, *np.sort(rng.integers(len(P), size=n))]


@right("stationary-vector")
def by_solving(P):
    return np.linalg.solve((np.eye(len(P)) - P + 1).T, np.ones(len(P)))


@right("stationary-vector")
def by_a_complex_eigenvector(P):
    values, vectors = np.linalg.eig(P.T)
    v = vectors[:, np.argmin(abs(values - 1))]
    return v / v.sum()


@right("stationary-vector")
def by_the_null_space(P):
    v = linalg.null_space(P.T - np.eye(len(P)), rcond=1e-10)
    return v / v.sum()


@right("stationary-vector")
def by_iterating_the_lazy_chain(P):
    f = np.full(len(P), 1 / len(P))
    while abs(f @ P - f).max() > 1e-12:
        f = (f + f @ P) / 2
    return f.tolist()


@wrong("stationary-vector", says="never settle", earns="slip")
def a_high_power(P):
    return np.linalg.matrix_power(P, 10**6)[0]


@wrong("stationary-vector", says="never settle", earns="slip")
def a_high_power_from_a_uniform_start(P):
    return np.linalg.matrix_power(P, 10**6).mean(axis=0)


@wrong("stationary-vector", says="modulus 1", earns="slip")
def the_largest_modulus(P):
    values, vectors = np.linalg.eig(P.T)
    v = vectors[:, np.argmax(abs(values))].real
    return v / abs(v).sum() * np.sign(v[0])


@wrong("stationary-vector", says="far from its limit", earns="slip")
def a_thousand_lazy_steps(P):
    return np.linalg.matrix_power((np.eye(len(P)) + P) / 2, 1000)[0]


@wrong("stationary-vector", says="On which side", earns="slip")
def the_right_eigenvector(P):
    return by_a_complex_eigenvector(P.T)


@wrong("stationary-vector", says="must sum to 1", earns="slip")
def unit_length(P):
    return by_solving(P) / np.linalg.norm(by_solving(P))


@wrong("stationary-vector", says="do not round", earns="slip")
def three_decimals(P):
    return by_solving(P).round(3)


@wrong("stationary-vector", says="Check that f @ P", earns="little")
def column_means(P):
    return P.mean(axis=0)


@wrong("stationary-vector", says="Every entry is the same", earns="nothing")
def the_uniform_distribution(P):
    return np.full(len(P), 1 / len(P))


@wrong("stationary-vector", says="Check that f @ P", earns="nothing")
def the_first_row(P):
    return P[0]


@wrong("stationary-vector", says="never settle", earns="part")
def a_thousand_steps(P):
    return np.linalg.matrix_power(P, 1000)[0]


def first_time(P, tol, distance):
    f, power = by_solving(P), np.eye(len(P))
    for t in itertools.count():
        if distance(abs(power - f)) <= tol:
            return t
        power = power @ P


@right("mixing-time")
def step_by_step(P, tol):
    return first_time(P, tol, lambda gaps: gaps.sum(axis=1).max() / 2)


@right("mixing-time")
def one_start_at_a_time(P, tol):
    f, times = by_iterating_the_lazy_chain(P), []
    for p in np.eye(len(P)):
        t = 0
        while sum(max(a - b, 0) for a, b in zip(p, f, strict=True)) >= tol:
            p, t = p @ P, t + 1
        times.append(t)
    return float(max(times))


@right("mixing-time")
def by_bisecting_the_powers(P, tol):
    limit = np.linalg.matrix_power(P, 2**20)

    def near(t):
        return linalg.norm(np.linalg.matrix_power(P, t) - limit, np.inf) <= 2 * tol

    return bisect.bisect_left(range(2**20), True, key=near)


@wrong("mixing-time", says="off by one", earns="slip")
def counts_from_the_first_power(P, tol):
    return step_by_step(P, tol) - 1


@wrong("mixing-time", says="twice the total variation", earns="slip")
def omits_the_half(P, tol):
    return step_by_step(P, tol / 2)


@wrong("mixing-time", says="largest gap", earns="slip")
def largest_entry(P, tol):
    return first_time(P, tol, np.max)


@wrong("mixing-time", says="from every start", earns="slip")
def from_state_zero(P, tol):
    return first_time(P, tol, lambda gaps: gaps[0].sum() / 2)


@wrong("mixing-time", says="from every start", earns="part")
def from_the_rarest_state(P, tol):
    start = by_solving(P).argmin()
    return first_time(P, tol, lambda gaps: gaps[start].sum() / 2)


@wrong("mixing-time", says="its own row", earns="slip")
def sums_down_columns(P, tol):
    return first_time(P, tol, lambda gaps: gaps.sum(axis=0).max() / 2)


@wrong("mixing-time", says="no step at all", earns="slip")
def always_takes_a_step(P, tol):
    return max(step_by_step(P, tol), 1)


@wrong("mixing-time", says="tol that you are given", earns="slip")
def ignores_tol(P, tol):
    return step_by_step(P, 0.001)


@wrong("mixing-time", says="capped", earns="slip")
def gives_up_at_a_thousand(P, tol):
    return min(step_by_step(P, tol), 1000)


@wrong("mixing-time", says="first step", earns="nothing")
def a_formula_in_tol(P, tol):
    return round(-len(P) * np.log(tol))


@wrong("mixing-time", says="stops too soon", earns="part")
def stops_when_a_step_changes_little(P, tol):
    power, t = np.eye(len(P)), 0
    while abs(power @ P - power).sum(axis=1).max() / 2 > tol:
        power, t = power @ P, t + 1
    return t


@right("reversed-chain")
def by_bayes(P):
    f = by_solving(P)
    return P.T * f / f[:, None]


@right("reversed-chain")
def entry_by_entry(P):
    f, states = by_iterating_the_lazy_chain(P), range(len(P))
    return [[f[j] * P[j][i] / f[i] for j in states] for i in states]


@right("reversed-chain")
def by_diagonal_matrices(P):
    D = np.diag(by_a_complex_eigenvector(P))
    return np.linalg.inv(D) @ P.T @ D


@wrong("reversed-chain", says="not enough", earns="nothing")
def the_transpose(P):
    return P.T


@wrong("reversed-chain", says="not enough", earns="part")
def the_normalized_transpose(P):
    return (P / P.sum(axis=0)).T


@wrong("reversed-chain", says="only under detailed balance", earns="nothing")
def unchanged(P):
    return P


@wrong("reversed-chain", says="swapped", earns="slip")
def given_state_in_the_column(P):
    return by_bayes(P).T


@wrong("reversed-chain", says="broadcast", earns="slip")
def ratio_upside_down(P):
    f = by_solving(P)
    return P.T / f * f[:, None]


@wrong("reversed-chain", says="condition on the later one", earns="nothing")
def the_inverse(P):
    return np.linalg.pinv(P)


@wrong("reversed-chain", says="periodic", earns="slip")
def invariant_from_a_power(P):
    f = a_high_power_from_a_uniform_start(P)
    return P.T * f / f[:, None]


@wrong("reversed-chain", says="never settle", earns="slip")
def divides_by_a_row_of_a_power(P):
    f = a_high_power(P)
    return P.T * f / f[:, None]


@wrong("reversed-chain", says="Condition on the later one", earns="slip")
def joint_chances(P):
    return P.T * by_solving(P)


@wrong("reversed-chain", says="Which entry of P", earns="slip")
def not_transposed(P):
    f = by_solving(P)
    return P * f / f[:, None]
