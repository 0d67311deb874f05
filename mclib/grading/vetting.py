"""Trying an instructor's exercise on their own solution, and on unrelated answers."""

import time
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from ..exercises.arrays import UnknownName, plain
from ..exercises.attempt import attempt
from ..exercises.checking import run
from ..exercises.criterion import Data
from ..exercises.deadline import deadline
from ..exercises.evidence import Evidence
from ..exercises.model import Exercise, Solution
from ..exercises.own import execute, exercises_in
from ..exercises.report import Report
from ..exercises.unrelated import MOST_EARNED, unrelated_answers
from .authoring import PRACTICE_CASES, OwnFile, drawn, practice_inputs
from .blame import blamed_on, described
from .errors import BadInput

_FEWEST_RUNS, _MOST_RUNS, _SECONDS = 6, 40, 30
"""The solution is run as often as fits in that time, between those limits."""

_TIME_LIMIT = 120

_HARMFUL_CORRELATION = 0.1
"""At this correlation between neighbors, a chain's averages have 1.2 times the variance
of independent draws, and a test at level 1e-8 fails about 20 times too often."""

_LOOSE_LEVEL = 0.01
"""A test that is too strict at one in a million is too strict at this level as well,
where a few dozen runs can show it."""


def vet(own: OwnFile, exercise_id: str, self_check: str, *, fully: bool) -> list[str]:
    """Refuse an exercise that fails right answers, and return any other notices.

    Unless ``fully``, the solution is run just once as students will run it, and once as
    the grader will, and no unrelated answer is tried.
    """
    exercise = own.exercises[exercise_id]
    graded = replace(exercise, setup=exercise.hidden or exercise.setup)
    preface = f"In the self-check of {exercise_id!r}, which sees no other file: "
    with blamed_on(own.path, preface):
        public = exercises_in(execute(self_check), Exercise)[exercise_id]
    with own.blamed(exercise_id):
        notices = _vet_inputs(own, exercise, graded)
        if exercise.solution is None:
            notices.append(_no_solution(exercise))
        else:
            _vet_solution(own, exercise.solution, public, graded, fully=fully)
        if fully:
            notices += _vet_unrelated_answers(own, graded)
    return notices


def _vet_inputs(own: OwnFile, exercise: Exercise, graded: Exercise) -> list[str]:
    first, again = (drawn(graded, PRACTICE_CASES) for _ in range(2))
    if repr(first) != repr(again):
        raise BadInput(
            f"{own.path}: the inputs of {exercise.id!r} must depend on the rng that is "
            "passed in and on nothing else, or no grade can be repeated."
        )
    practice, seeds = (
        practice_inputs(exercise),
        range(PRACTICE_CASES, 3 * PRACTICE_CASES),
    )
    if first and any(drawn(graded, seed) in practice for seed in seeds):
        return [
            f"Grading may give {exercise.id} the same inputs as its self-check. Draw "
            "them from a continuous range, or add hidden=."
        ]
    return []


def _no_solution(exercise: Exercise) -> str:
    notice = f"{exercise.id} has no solution=, so it was not tested."
    if any(criterion.calibrate for criterion in exercise.criteria):
        notice += (
            " For the same reason it has no limit on the standard error, and noise "
            "that is wide enough passes as an estimate. Add solution= or max_stderr=."
        )
    return notice


@dataclass(frozen=True)
class _Run:
    """One check of the instructor's solution."""

    report: Report
    outputs: Data
    loosely_failed: list[str]  # the claims that fail at the loose level


def _check(exercise: Exercise, solution: Solution, seed: int) -> _Run:
    for_setup, for_solution = np.random.default_rng(seed).spawn(2)
    inputs = plain(exercise.setup(for_setup))
    tried = attempt(exercise, solution, inputs, for_solution, deadline(_TIME_LIMIT))
    if tried.failure is not None:
        return _Run(tried.failure, {}, [])
    report = exercise.judge(inputs, tried.outputs)
    outputs = Evidence.of(tried.outputs).outputs
    if not report.passed:
        return _Run(report, outputs, [])
    data = {**outputs, **exercise._calibrated(inputs)}
    with np.errstate(all="ignore"):
        findings = [c._apply(data, _LOOSE_LEVEL) for c in exercise.criteria]
    return _Run(report, outputs, sorted({f.claim for f in findings if not f.passed}))


def _vet_solution(
    own: OwnFile, solution: Solution, public: Exercise, graded: Exercise, *, fully: bool
) -> None:
    # The file's own criteria go first, so that an error in one has a line in the file.
    first = _check(own.exercises[graded.id], solution, 0)
    if fully:
        _require_independent_draws(own, graded, first.outputs)
    stop, runs, loosely_failed = time.monotonic() + _SECONDS, 0, Counter[str]()
    while runs < (_MOST_RUNS if fully else 2):
        if runs >= _FEWEST_RUNS and time.monotonic() > stop:
            break
        version, name = ((public, "self-check"), (graded, "grading"))[runs % 2]
        found = _check(version, solution, runs)
        runs += 1
        if not found.report.passed:
            raise BadInput(
                f"{own.path}: in {graded.id!r}, the solution fails on the {name} inputs"
                f"{f', under seed number {runs} of those tried' * (runs > 2)}. "
                "If it is right, right answers would fail too."
                f"{_advice(graded, found.outputs)}\n{found.report}"
            )
        loosely_failed.update(found.loosely_failed)
    for claim, failures in loosely_failed.most_common(1):
        # Twice the level allows for the tests whose level is only asymptotic.
        if stats.binom.sf(failures - 1, runs, 2 * _LOOSE_LEVEL) < 1e-6:
            raise BadInput(
                f"{own.path}: in {graded.id!r}, the criterion {claim!r} would fail "
                f"right answers too often. At a level of {_LOOSE_LEVEL:.0%}, it failed "
                f"the solution under {failures} of {runs} seeds. Either the solution "
                "is slightly wrong, or the test does not suit its results."
            )


def _require_independent_draws(own: OwnFile, exercise: Exercise, outputs: Data) -> None:
    """Refuse a test of independent draws on draws as correlated as a chain's."""
    for criterion in exercise.criteria:
        draws = np.ravel(outputs.get(criterion.sample, ()))
        steps = np.diff(draws.astype(float))
        if len(draws) < 100 or (steps >= 0).all() or (steps <= 0).all():
            continue  # sorted draws are as good as any
        correlation = stats.spearmanr(draws[:-1], draws[1:]).statistic
        # For independent draws its standard error is 1 / sqrt(n).
        if correlation > max(_HARMFUL_CORRELATION, 6 / len(draws) ** 0.5):
            raise BadInput(
                f"{own.path}: in {exercise.id!r}, the criterion {criterion.claim!r} "
                "would fail right answers too often. It needs independent draws, but "
                f"in {criterion.sample!r} each of the solution's draws has a "
                f"correlation of {correlation:.2f} with the next. Thinning a Markov "
                "chain does not make it independent. Let the probe make many runs, "
                "and use stationary."
            )


def _advice(exercise: Exercise, outputs: Data) -> str:
    """Point out a test for a continuous distribution that is given whole numbers."""
    for criterion in exercise.criteria:
        if criterion.sample in outputs and not (outputs[criterion.sample] % 1).any():
            return (
                f" The draws in {criterion.sample!r} are whole numbers. For those, use "
                "frequencies and not follows. If you already do, check the "
                "probabilities, and that first= is the smallest value."
            )
    return ""


def _vet_unrelated_answers(own: OwnFile, exercise: Exercise) -> list[str]:
    """Warn of the unrelated answer that earns most, and of a criterion that breaks."""
    rng, paid, errors = np.random.default_rng(0), [], []
    for what, answer in unrelated_answers(exercise, exercise.solution, rng):
        try:
            # The same seeds for each, so that the limits are measured only once.
            seeded = map(np.random.default_rng, range(2))
            reports = [run(exercise, answer, one, _TIME_LIMIT) for one in seeded]
        except UnknownName:
            raise
        except Exception as error:
            raised = described(error, own.path, "", own.line(exercise.id))
            errors.append(
                f"{raised.rstrip('.')}. A criterion of {exercise.id} raises this for "
                f"an answer that returns {what}, so its student would get "
                '"grader error". To fail an answer, raise Mismatch or use assert.'
            )
        else:
            paid.append((max(reports, key=lambda report: report.score), what))
    if not paid:
        return errors[:1]
    report, what = max(paid, key=lambda pair: pair[0].score)
    if report.score <= MOST_EARNED:
        return errors[:1]
    met = "; ".join(f'"{f.claim}"' for f in report.findings if f.passed) or "none"
    warning = (
        f"{exercise.id} rewards an unrelated answer: one that returns {what} earns "
        f"{report.score:.0%}. The criteria that it meets: {met}. Give side=True to any "
        "of your own that such an answer can meet, and have another compare the "
        "results with the truth. If one does, ask for more draws, or choose inputs "
        "whose true values are far from 0, 0.5 and 1."
    )
    return [*errors[:1], warning]
