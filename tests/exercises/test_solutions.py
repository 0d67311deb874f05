"""Every judge passes right solutions and explains wrong ones.

Set JUDGE_SEEDS=50 to try each solution under that many seeds.
"""

import zlib

import numba
import numpy as np
import pytest

import mclib as mc

from .battery import SEEDS
from .solutions import RIGHT, SCALE, WRONG


def reports(attempt):
    for i in range(SEEDS):
        seed = [zlib.crc32(str(attempt).encode()), i]
        yield mc.check(attempt.exercise, attempt.function, rng=seed)


@pytest.mark.parametrize("attempt", RIGHT, ids=str)
def test_right_solution_passes(attempt):
    for report in reports(attempt):
        assert report.passed and report.score == 1, report


@pytest.mark.parametrize("attempt", WRONG, ids=str)
def test_wrong_solution_fails_and_says_why(attempt):
    for report in reports(attempt):
        lowest, highest = SCALE[attempt.earns]
        assert not report.passed and lowest <= report.score <= highest, report
        failed = [f for f in report.findings if not f.passed]
        assert all(f.expected and f.seen and f.cause for f in failed)
        assert attempt.says in f"{failed} {report.error}", report


@pytest.mark.parametrize("exercise", mc.exercises.signatures())
def test_exercise_has_two_right_and_four_wrong_solutions(exercise):
    assert sum(a.exercise == exercise for a in RIGHT) >= 2
    assert sum(a.exercise == exercise for a in WRONG) >= 4


ESTIMATORS = """box-volume signed-darts buffon-tiles quartic-integral half-line-integral
t-test-power ad-slots expected-shortfall antithetic-mean steady-strata
paired-difference self-normalized log-evidence normal-tail posterior-mean"""


@pytest.mark.parametrize("exercise", ESTIMATORS.split())
def test_noise_with_an_honest_stderr_earns_nothing(exercise, rng):
    def noise(*args):
        n, rng = args[-2:]
        return 1 + rng.normal() / n**0.5, 1 / n**0.5

    report = mc.check(exercise, noise, rng=rng)
    assert report.score == 0 and "not an estimate" in str(report)


@numba.njit
def compiled(n, rng):
    total = squares = 0.0
    for _ in range(n):
        value = 2 / (1 + np.random.uniform(-1, 1) ** 4)  # noqa: NPY002
        total, squares = total + value, squares + value**2
    return total / n, ((squares - total**2 / n) / (n - 1) / n) ** 0.5


@pytest.mark.parametrize("solution", [compiled, lambda n, rng: compiled(n, 0)])
def test_a_compiled_loop_with_its_own_stream_is_a_simulation(solution, rng):
    report = mc.check("quartic-integral", solution, rng=rng)
    assert report.passed, report


@pytest.mark.parametrize("exercise", mc.exercises.signatures())
@pytest.mark.parametrize(
    "result", ["text", 1.5, (0.0, 0.0), (1e308, 1e308), [], {}, [[1], [2, 3]]]
)
def test_nonsense_gets_a_report(exercise, result):
    report = mc.check(exercise, lambda *args: result, rng=0)
    assert report.status == "failed" and report.score <= 0.1, report
