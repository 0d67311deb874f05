"""Running the unrelated answers against one of the book's exercises."""

import os

import mclib as mc
from mclib.exercises.catalog import find
from mclib.exercises.unrelated import unrelated_answers

from .solutions import RIGHT

SEEDS = int(os.environ.get("JUDGE_SEEDS", "1"))

RELATED = {
    # These have the distribution that is asked for. They are among the exercise's
    # sample solutions, as answers that lack its method.
    ("box-muller", "standard normal noise"),
}


def unrelated_reports(exercise, rng, seeds):
    """Yield the description and the report of each answer, under each seed."""
    right = next(a.function for a in RIGHT if a.exercise == exercise)
    for description, answer in unrelated_answers(find(exercise), right, rng):
        if (exercise, description) not in RELATED:
            for _ in range(seeds):
                report = mc.check(exercise, answer, rng=rng)
                yield description, report
