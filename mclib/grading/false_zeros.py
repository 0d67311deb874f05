"""Deciding whether an answer that did not pass is the student's failure alone."""

from dataclasses import replace

from .results import CRASHED, FAULT, TIMED_OUT, Outcome
from .sandbox.confinement import FILE_MB
from .sandbox.health import machine_problem
from .sandbox.watch import MAX_FILES
from .sandbox.worker import Observed
from .session import Session
from .staging import Beside


def grader_error(cause: object) -> Outcome:
    """Return an outcome that has no points yet, which the next run tries again."""
    return Outcome(FAULT, error=f"The grader failed, not your code. {cause}")


def after_checking_the_machine(
    outcome: Outcome, session: Session, observed: Observed
) -> Outcome:
    """Return the outcome of code that ran and did not pass, or the grader's error."""
    errors = "\n".join([outcome.error, *outcome.notes])
    stopped = outcome.limited or outcome.status in (CRASHED, TIMED_OUT)
    if problem := observed.disk_problem or machine_problem(
        session.folder, session.limits, errors, stopped
    ):
        return replace(grader_error(problem), code=outcome.code)
    if observed.reached_file_limit and f"{FILE_MB} MB" not in errors:
        # The write failed inside the student's code, whose error names no limit.
        limit = f"Your code reached the limit of {FILE_MB} MB or {MAX_FILES:,} files."
        if outcome.status == "error":
            error = f"{outcome.error}\n{limit}"
            return replace(outcome, status=CRASHED, error=error, limited=True)
        return replace(outcome, flags=(*outcome.flags, limit))
    return outcome


def held_for_the_instructor(outcome: Outcome, beside: Beside, unread: bool) -> Outcome:
    """Hold back a score that a file which the grader did not use might have raised.

    ``unread`` says that another of the student's files may hold the answers.
    """
    if outcome.status in ("passed", FAULT):
        return outcome
    attempted, is_zero = outcome.status != "not attempted", outcome.score == 0
    if beside.lacks_named_file or (attempted and is_zero and beside.notes):
        held = "This answer may need a file that was left out."
    elif unread and is_zero:
        held = "The answer may be in a file that could not be searched."
    else:
        return outcome
    return replace(outcome, held=held, notes=(*outcome.notes, held))
