"""What each kind of answer earns on an instructor's exercise. All are model-written."""

import math
import random
from dataclasses import replace
from pathlib import Path

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.random import default_rng
from scipy import stats

from mclib.exercises import Criterion, Exercise, Slip, criteria, draws, replicate
from mclib.exercises.checking import run
from mclib.exercises.own import execute, exercises_in
from mclib.exercises.unrelated import MOST_EARNED, unrelated_answers

EXAMPLES = Path(__file__).parents[2] / "examples"


def example(name):
    (exercise,) = exercises_in(
        execute((EXAMPLES / name).read_text()), Exercise
    ).values()
    return exercise


ARRIVAL, CHAIN, COUNT = map(
    example, ["my_exercises.py", "chain_exercise.py", "discrete_exercise.py"]
)


def with_error(terms):
    return terms.mean(), terms.std(ddof=1) / math.sqrt(len(terms))


def tail(level, n, rng):
    return with_error(rng.normal(size=n) > level)


def tail_probe(solution, inputs, rng):
    level = float(inputs["level"])
    return {"rows": replicate(lambda: solution(level, 250, rng), 800)}


TAIL = Exercise(
    "tail",
    "tail(level, n, rng)",
    tail_probe,
    [
        criteria.varies("rows", column=0),
        criteria.centered("rows", truth=lambda d: stats.norm.sf(d["level"]), cause="?"),
        criteria.honest("rows"),
    ],
    lambda rng: {"level": rng.uniform(1, 1.5)},
    solution=tail,
)


def markov(p, n, rng):
    states = [0]
    for u in rng.random(n - 1):
        states.append(int(u < p) if states[-1] == 0 else int(u < 0.9))
    return states


TWO_STATES = Exercise(
    "two-states",
    "two_states(p, n, rng)",
    lambda f, inputs, rng: {"path": draws(f(float(inputs["p"]), 20_000, rng), 20_000)},
    [
        criteria.transitions(
            "path", lambda d: [[1 - d["p"], d["p"]], [0.1, 0.9]], cause="Which row?"
        )
    ],
    lambda rng: {"p": rng.uniform(0.1, 0.3)},
    solution=markov,
)
EXERCISES = [ARRIVAL, CHAIN, COUNT, TAIL, TWO_STATES]


@pytest.fixture
def check(rng):
    return lambda exercise, answer: run(exercise, answer, rng, 120)


@pytest.mark.parametrize("exercise", EXERCISES, ids=lambda e: e.id)
def test_the_solution_passes_and_unrelated_answers_earn_nothing(exercise, check, rng):
    assert check(exercise, exercise.solution).passed
    for what, answer in unrelated_answers(exercise, exercise.solution, rng):
        report = check(exercise, answer)
        assert report.score <= MOST_EARNED and report.reason, f"{what}\n{report}"


@pytest.mark.parametrize("scale", np.geomspace(0.01, 1e4, 13))
def test_noise_of_any_scale_fails_even_if_it_reads_its_arguments(scale, check):
    def noise(level, n, rng):
        return with_error(rng.normal(0 * level, scale, n))

    assert check(TAIL, noise).score == 0


def test_the_limit_admits_a_noisier_method_and_can_be_lifted(check):
    def wasteful(keep):
        return lambda level, n, rng: with_error(
            (rng.normal(size=n) > level) + rng.normal(0, keep, n)
        )

    assert check(TAIL, wasteful(1)).passed
    report = check(TAIL, wasteful(30))
    assert "a standard error of at most" in str(report) and report.score == 0
    no_limit = criteria.centered(
        "rows", truth=lambda d: stats.norm.sf(d["level"]), cause="", max_stderr=math.inf
    )
    assert check(replace(TAIL, criteria=[no_limit]), wasteful(30)).passed


def gamma(rate, n, rng):
    return rng.gamma(2, 1 / rate, n)


def legacy_seed(rate, n, rng):
    np.random.seed(0)  # noqa: NPY002
    return np.random.gamma(2, 1 / rate, n)  # noqa: NPY002


def standard_library_seed(rate, n, rng):
    random.seed(1)
    return [random.gammavariate(2, 1 / rate) for _ in range(n)]


def seeded_generator(rate, n, rng):
    yield from gamma(rate, n, np.random.default_rng(seed=7))


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda rate, n, _: gamma(rate, n, np.random.default_rng(42)), "fixed seed"),
        (lambda rate, n, _: gamma(rate, n, default_rng([4, n])), "fixed seed"),
        (lambda rate, n, _: gamma(rate, n, np.random.RandomState(3)), "fixed seed"),
        (
            lambda rate, n, _: gamma(rate, n, np.random.Generator(np.random.PCG64(1))),
            "fixed seed",
        ),
        (
            lambda rate, n, _: stats.gamma.rvs(2, 0, 1 / rate, n, random_state=1),
            "fixed seed",
        ),
        (legacy_seed, "fixed seed"),
        (standard_library_seed, "fixed seed"),
        (seeded_generator, "fixed seed"),
        (lambda rate, n, rng: gamma(rate, rng.binomial(n, 0.3), rng), "an array of n"),
        (lambda rate, n, rng: list(gamma(rate, n + 1, rng)), "an array of n"),
        (lambda rate, n, rng: rng.gamma(2, rate, n), "would be right if divided"),
        (lambda rate, n, rng: gamma(rate, n, rng) / 2, "would be right if divided"),
    ],
)
def test_one_slip_in_a_sampler_costs_a_quarter(answer, words, check):
    report = check(ARRIVAL, answer)
    assert not report.passed and report.score == 0.75 and words in str(report), report
    assert np.random.default_rng is default_rng  # nothing stays swapped


def test_two_slips_cost_more_than_one(check):
    def both(rate, n, rng):
        return gamma(rate, n // 2, np.random.default_rng(0))

    assert check(ARRIVAL, both).score == 0.75**2


def test_a_slip_does_not_rescue_an_unrelated_answer(check):
    for answer in (
        lambda rate, n, rng: np.random.default_rng(0).random(n) + 0 * rate,
        lambda rate, n, rng: rng.random(n // 2) + 0 * rate,
        lambda rate, n, rng: [],
    ):
        assert check(ARRIVAL, answer).score == 0


def test_a_harmless_seed_costs_nothing(check):
    def answer(rate, n, rng):
        np.random.seed(0)  # noqa: NPY002
        return gamma(rate, n, rng)

    assert check(ARRIVAL, answer).passed


def scaled(factor):
    return lambda *args: tuple(np.multiply(tail(*args), factor))


@pytest.mark.parametrize(
    ("answer", "score"),
    [
        (scaled(2), 0.75),
        (lambda level, n, rng: with_error(rng.normal(size=n) < level), 0.75),
        (lambda level, n, _: tail(level, n, np.random.default_rng(1)), 0.75),
        (lambda *args: tail(*args)[0], 0.75 * 2 / 3),  # with no standard error
        (scaled(1.1), 1 / 3),  # near the truth, so its honest error counts
        (scaled(7), 0),
    ],
)
def test_an_estimators_scores(answer, score, check):
    assert check(TAIL, answer).score == pytest.approx(score)


def test_luck_does_not_pay_an_answer_that_ignores_its_inputs(check):
    near_half = replace(TAIL, setup=lambda rng: {"level": 0.1})
    report = check(near_half, lambda level, n, rng: with_error(rng.random(n)))
    assert report.score == 0 and "never uses" in report.reason


@pytest.mark.parametrize("level", [0.1, stats.norm.isf(0.25), 0.34])
def test_luck_does_not_pay_uniform_draws_or_an_input_with_noise(level, check):
    # The truth is near a half, is half of a half, and is near the level itself.
    unlucky = replace(TAIL, setup=lambda rng: {"level": level})
    for answer in (
        lambda level, n, rng: with_error(rng.random(n) + 0 * level),
        lambda level, n, rng: with_error(rng.normal(level, 0.3, n)),
    ):
        assert check(unlucky, answer).score == 0


def test_looking_for_ignored_inputs_harms_no_right_answer(check):
    def stubborn(rate, n, rng):
        while True:
            try:
                return gamma(rate, n, rng)
            except:  # noqa: E722
                continue

    compiled = numba.njit(gamma)
    for answer in (stubborn, compiled, lambda *args: iter(gamma(*args))):
        assert check(ARRIVAL, answer).passed


def only_accepted_states(scale, n, rng):
    states = np.array(CHAIN.solution(scale, 4 * n, rng))
    return states[1:][np.diff(states) != 0][:n]


def test_a_chains_scores(check):
    independent = check(CHAIN, lambda scale, n, rng: rng.laplace(0, scale, n))
    assert independent.score == 0.5 and "lacks what" in independent.notes[0]
    assert "no state twice" in str(check(CHAIN, only_accepted_states))
    walk = check(CHAIN, lambda scale, n, rng: rng.normal(0, scale, n).cumsum())
    stuck = check(CHAIN, lambda scale, n, rng: np.full(n, rng.laplace(0, scale)))
    wide = check(CHAIN, lambda scale, *args: CHAIN.solution(1.3 * scale, *args))
    assert walk.score == stuck.score == 0 and not wide.passed


def test_a_stationary_distribution_may_be_discrete(check):
    def cdf(x, data):
        return stats.bernoulli.cdf(x, data["p"] / (data["p"] + 0.1))

    def probe(f, inputs, rng):
        return {"runs": [f(float(inputs["p"]), 1000, rng) for _ in range(60)]}

    stationary = criteria.stationary("runs", cdf, cause="")
    exercise = replace(TWO_STATES, probe=probe, criteria=[stationary])
    assert check(exercise, markov).passed
    assert not check(exercise, lambda p, *args: markov(p / 2, *args)).passed
    for each in (exercise, TWO_STATES):
        report = check(each, lambda *args: np.add(markov(*args), 1))
        assert report.score == 0.75 and "too high by one" in str(report)


def test_transitions_name_the_state(check):
    report = check(TWO_STATES, lambda p, *args: markov(p + 0.1, *args))
    assert "steps from state 0" in str(report)


def test_a_discrete_samplers_scores(check):
    shifted = check(COUNT, lambda rate, n, rng: rng.poisson(rate, n) + 1)
    assert shifted.score == 0.75 and "too high by one" in str(shifted)
    normal = check(COUNT, lambda rate, n, rng: rng.normal(rate, rate**0.5, n))
    assert normal.score == 0 and "whole numbers" in str(normal)


@pytest.mark.parametrize(("low", "high", "missing"), [(1, 6, 6), (2, 7, 1)])
def test_a_bound_that_leaves_out_one_value_is_a_slip(check, low, high, missing):
    fair = criteria.frequencies("faces", lambda data: [1 / 6] * 6, cause="", first=1)
    die = Exercise("die", "die(n, rng)", lambda f, _, r: {"faces": f(6000, r)}, [fair])
    report = check(die, lambda n, rng: rng.integers(low, high, n))
    assert report.score == 0.75 and f"value {missing} never comes up" in str(report)
    assert check(die, lambda n, rng: rng.integers(1, 3, n)).score == 0


def meeting(passes, **options):
    def test(data, alpha):
        assert passes, "it does not"

    return Criterion("It holds", test, options.pop("cause", "Why?"), **options)


def judged(*listed):
    return Exercise("x", "x()", None, listed).judge({}, {})


@given(st.lists(st.tuples(st.booleans(), st.floats(0.1, 100)), min_size=1, max_size=6))
def test_weights_give_the_share_of_an_instructors_own_criteria(outcomes):
    report = judged(*(meeting(passes, weight=w) for passes, w in outcomes))
    share = sum(w for passes, w in outcomes if passes) / sum(w for _, w in outcomes)
    assert report.score == pytest.approx(share)


def test_gates_side_criteria_slips_and_essential_criteria():
    assert judged(meeting(False, gate=True), meeting(True)).score == 0
    assert judged(meeting(False), meeting(True, side=True, weight=9)).score == 0
    assert judged(meeting(False, cause=Slip("A sign.")), meeting(True)).score == 0.75
    assert judged(meeting(True, weight=9), meeting(False, essential=True)).score == 0.5
    assert judged(meeting(False, near=lambda data: True)).score == 0.25


def test_a_plain_assert_is_a_failed_criterion():
    (finding,) = judged(meeting(False)).findings
    assert not finding.passed and finding.seen.startswith("it does not")
