"""No exercise pays more than a tenth for an answer that is unrelated to it.

Set JUDGE_SEEDS=50 to try each answer under that many seeds.
"""

import pytest

import mclib as mc
from mclib.exercises.unrelated import MOST_EARNED

from .battery import SEEDS, unrelated_reports


@pytest.mark.parametrize("exercise", mc.exercises.signatures())
def test_unrelated_answers_earn_at_most_a_tenth(exercise, rng):
    reports = list(unrelated_reports(exercise, rng, SEEDS))
    assert len(reports) >= 8
    paid = [f"{what}\n{r}" for what, r in reports if r.score > MOST_EARNED]
    assert not paid, "\n\n".join(paid)
