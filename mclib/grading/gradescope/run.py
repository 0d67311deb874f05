"""What ``run_autograder`` does: grade one submission and write ``results.json``."""

import json
import sys
import time
from contextlib import closing
from pathlib import Path
from typing import Any

from .. import files
from ..assignment import Assignment, Item, read_for_grading
from ..downloads import one_student
from ..errors import BadInput
from ..grader import Grader
from ..results import FAULT, NO_MODULE, Outcome
from ..sandbox.scratch import temporary
from ..sandbox.watch import Limits
from ..session import open_session
from ..staging import stage
from .environment import verify


def check(source: Path) -> Assignment:
    """Return the assignment, if the environment is the instructor's and it loads."""
    print(verify(source))
    return read_for_grading(source / "assignment.ipynb", source / "exercises.py")


def autograde(root: Path) -> dict[str, Any]:
    """Grade ``root/submission``. If the grader fails, raise and give no zero."""
    source = root / "source"
    settings = json.loads((source / "settings.json").read_bytes())
    assignment = check(source)
    limits = Limits(settings["seconds"], settings["megabytes"])
    with one_student(root / "submission", "student") as submission:
        # Students see their feedback and submit again, so new work gets new inputs.
        with temporary() as folder:
            seed = int(
                files.digest(settings["seed"], stage(submission, folder).key), 16
            )
        with (
            open_session(assignment, seed, limits, [root / "results"]) as session,
            closing(Grader(session)) as grader,
        ):
            # Past its own limit, Gradescope gives 0 for everything. That limit is by
            # the wall clock, on half a core, and an answer may be run more than once.
            if budget := settings["budget"]:
                start, share = time.monotonic(), budget / len(assignment.exercises)
                for place, item in enumerate(assignment.exercises, 1):
                    session.deadlines[item.id] = start + place * share
            result = grader.grade(submission)
    faults = [o.error for o in result.exercises.values() if o.status == FAULT]
    if result.fault or faults:
        raise BadInput(" ".join(faults or result.notes))
    print(*session.unconfined(), f"Seed: {settings['seed']}", sep="\n")
    unread = Outcome("error", error=" ".join(result.notes))
    graded = f"Graded {result.file}." if result.file else "Nothing could be graded."
    unsettled = [
        f"{name}: This score may not be what your work deserves. {reason} Submit "
        "again if you can avoid that, or else ask your instructor to grade it."
        for name, outcome in result.exercises.items()
        if (reason := _why_unsettled(outcome))
    ]
    return {
        "output": "\n".join([graded, *result.notes, *unsettled]),
        "output_format": "text",
        "test_output_format": "text",
        "stdout_visibility": "hidden",
        "tests": [
            _test(item, result.exercises.get(item.id, unread))
            for item in assignment.exercises
        ],
    }


def _why_unsettled(outcome: Outcome) -> str:
    """Say why a score may be the autograder's doing, and not the student's."""
    if outcome.status == NO_MODULE:
        return "It needs a module that the autograder does not have."
    return outcome.held


def _test(item: Item, outcome: Outcome) -> dict[str, Any]:
    return {
        "name": item.id,
        "score": item.earns(outcome.score),
        "max_score": item.points,
        "status": "passed" if outcome.status == "passed" else "failed",
        "output": outcome.text(item.id),
        "visibility": "visible",
    }


def main(arguments: list[str]) -> None:
    """Run as ``--check SOURCE`` from setup.sh, or as ``ROOT`` from run_autograder."""
    folder = Path(arguments[-1])
    try:
        if arguments[0] == "--check":
            check(folder)
        else:
            results = json.dumps(autograde(folder))
            files.write(folder / "results" / "results.json", results)
    except BadInput as error:
        sys.exit(f"The autograder failed, and gave no score. {error}")


if __name__ == "__main__":
    main(sys.argv[1:])
