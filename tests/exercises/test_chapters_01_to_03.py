"""Noise, fixed seeds and constant factors in the exercises of chapters 1 to 3."""

import numpy as np
import pytest

import mclib as mc
from mclib.exercises._chapters import chapter01, chapter02, chapter03
from mclib.exercises.catalog import find
from mclib.exercises.model import plain
from mclib.exercises.unrelated import MOST_EARNED

from .battery import SEEDS
from .solutions import RIGHT, SCALE

CASES = {
    "box-volume": chapter01._VOLUME_CASES,
    "signed-darts": chapter01._SIGNED_CASES,
    "half-line-integral": chapter02._HALF_LINE_CASES,
    "ad-slots": chapter03._ADS_CASES,
    "expected-shortfall": chapter03._SHORTFALL_CASES,
}
RANDOM = [*CASES, "buffon-tiles", "quartic-integral", "t-test-power", "superspreaders"]


def right_solution(exercise):
    return next(a.function for a in RIGHT if a.exercise == exercise)


def noise(center, scale):
    def answer(*args):
        *problem, n, rng = args
        for argument in problem:  # or ignoring them would settle the score
            getattr(argument, "shape", None)
        terms = rng.normal(center, scale, n)
        return terms.mean(), terms.std() / np.sqrt(n)

    return answer


@pytest.mark.parametrize("center", [0, 1])
@pytest.mark.parametrize("scale", [3, 6, 9.9, 11, 30, 1e6])
def test_noise_on_either_side_of_the_stated_limit_earns_nothing(center, scale, rng):
    report = mc.check("quartic-integral", noise(center, scale), rng=rng)
    assert report.score <= MOST_EARNED, report


@pytest.mark.parametrize("exercise", CASES)
@pytest.mark.parametrize("share_of_limit", [0.1, 0.95])
@pytest.mark.parametrize("share_of_truth", [0, 0.5, 1])
def test_noise_earns_nothing_even_around_the_true_value_of_one_case(
    exercise, share_of_limit, share_of_truth, rng
):
    found, cases = find(exercise), CASES[exercise]
    for _ in range(SEEDS):
        inputs, sizes = plain(found.setup(rng)), []

        def first_n(*args, sizes=sizes):
            sizes.append(args[-2])
            raise StopIteration

        with pytest.raises(StopIteration):
            found.probe(first_n, inputs, rng)
        scale = share_of_limit * cases.max_stderr(inputs, "short") * np.sqrt(sizes[0])
        answer = noise(share_of_truth * cases.truths["short"](inputs), scale)
        report = found.judge(inputs, plain(found.probe(answer, inputs, rng)))
        assert report.score <= MOST_EARNED, report


@pytest.mark.parametrize("exercise", RANDOM)
def test_a_fixed_seed_is_one_slip(exercise, rng):
    solution = right_solution(exercise)

    def seeds_itself(*args):
        return solution(*args[:-1], np.random.default_rng(42))

    lowest, highest = SCALE["slip"]
    report = mc.check(exercise, seeds_itself, rng=rng)
    assert lowest <= report.score <= highest, report


@pytest.mark.parametrize("exercise", [*CASES, "buffon-tiles"])
def test_a_constant_factor_is_one_slip(exercise, rng):
    solution = right_solution(exercise)
    lowest, highest = SCALE["slip"]
    report = mc.check(exercise, lambda *args: 3 * np.array(solution(*args)), rng=rng)
    assert lowest <= report.score <= highest, report
