"""No exercise pays more than a tenth for an answer that is unrelated to it.

Set JUDGE_SEEDS=50 to try each answer under that many seeds.
"""

import pytest

import mclib as mc
from mclib.exercises.arrays import plain
from mclib.exercises.catalog import find
from mclib.exercises.unrelated import MOST_EARNED

from .battery import SEEDS, unrelated_reports


@pytest.mark.parametrize("exercise", mc.exercises.signatures())
def test_unrelated_answers_earn_at_most_a_tenth(exercise, rng):
    reports = list(unrelated_reports(exercise, rng, SEEDS))
    assert len(reports) >= 8
    paid = [f"{what}\n{r}" for what, r in reports if r.score > MOST_EARNED]
    assert not paid, "\n\n".join(paid)


def test_plain_normal_draws_are_not_taken_for_draws_limited_at_one_end(rng):
    exercise = find("normal-between")
    inputs = plain(exercise.setup(rng))
    inputs["ends"][0, 1] = 2  # only 2% of plain normal draws lie past this end
    outputs = exercise.probe(lambda a, b, n, rng: rng.normal(size=n), inputs, rng)
    assert exercise.judge(inputs, plain(outputs)).score == 0
