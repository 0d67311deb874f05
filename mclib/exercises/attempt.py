"""The first half of a check: running the probe, and watching how the solution works."""

import copy
import random
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np

from .._core.arguments import Array
from .._core.streams import Rng, position, split
from . import mistakes
from .arrays import UnknownName, plain
from .arrays import for_probe as for_probe
from .calls import CallLog
from .deadline import OutOfTime
from .evidence import Evidence
from .model import Data, Exercise, Solution
from .probing import Malformed, WrongCount
from .quiet import Sink as Sink
from .quiet import quietly
from .repairs import FIXED_SEED, with_fresh_seeds, with_the_right_count
from .report import Finding, Report
from .shortcuts import watching

WELL_FORMED = "The function returns what the statement asks for"


@dataclass(frozen=True)
class Attempt:
    """The arrays for the judge or, if there are none, a report of why not.

    ``flags`` are notes that an instructor would want to see too.
    """

    outputs: dict[str, Array] = field(default_factory=dict)
    failure: Report | None = None
    flags: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def attempt(
    exercise: Exercise,
    solution: Solution,
    inputs: Data,
    rng: Rng,
    limit: AbstractContextManager[None] | None = None,
) -> Attempt:
    """Probe a solution, inside ``limit`` if one is given."""
    if mistakes.is_blank(solution):
        return Attempt(failure=Report(exercise.id, "not attempted"))
    if problem := mistakes.wrong_signature(solution, exercise):
        return Attempt(failure=Report(exercise.id, "error", error=problem))

    start, shared, log = position(rng), _global_generators(), CallLog(solution)
    evidence, failure, flags = Evidence({}), None, []
    with watching(exercise.shortcuts, solution) as called, quietly() as printed:
        try:
            with limit or nullcontext():
                evidence = _gather(exercise, solution, log, inputs, rng)
        except UnknownName:  # the probe's mistake, and not the solution's
            raise
        except (Exception, SystemExit, OutOfTime) as error:
            failure = _failure(exercise, error, solution)

    if called:
        names = " and ".join(sorted(name.removesuffix(".__init__") for name in called))
        flags.append(
            f"Your function calls mclib's {names}, which does the work that the "
            "exercise asks of you."
        )
    if failure is not None:
        return Attempt(failure=failure, flags=tuple(flags))
    if "rng" in exercise.parameters and position(rng) == start:
        flags.append("Your function never used rng, so a seed cannot repeat its runs.")
    elif "rng" in exercise.parameters and _global_generators() != shared:
        flags.append(
            "Your function also uses the global generator of np.random or random. "
            "Take every random number from rng."
        )
    notes = ("What your function printed is not shown.",) if printed.used else ()
    return Attempt(plain(evidence.arrays()), None, tuple(flags), notes)


def _gather(
    exercise: Exercise, solution: Solution, log: CallLog, inputs: Data, rng: Rng
) -> Evidence:
    """Run the probe, and once more if the solution has a slip that can be mended."""
    spare, shared = copy.deepcopy(rng), _global_generators()
    outputs: dict[str, Any] = {}
    miscount, count_at = None, None
    try:
        outputs = dict(exercise.probe(log.function, for_probe(inputs), rng))
    except WrongCount as error:
        miscount = error
        counts = {k: v for k, v in log.last.items() if isinstance(v, Integral)}
        count_at = next((k for k, v in counts.items() if v == error.wanted), None)
        if count_at is None:
            raise

    # The ways of mending the solution, with the most complete first.
    tries: list[tuple[Solution, tuple[Finding, ...]]] = []
    if log.left_rng_unused or _global_generators() != shared:
        tries.append((with_fresh_seeds(solution, split(spare, 1)[0]), (FIXED_SEED,)))
    if miscount and count_at is not None:
        tries = [
            (with_the_right_count(function, count_at), (_finding(miscount), *slips))
            for function, slips in [*tries, (solution, ())]
        ]
    use = log.input_use(exercise.parameters)
    for function, slips in tries:
        with suppress(Exception):  # the first run's result stands
            mended = plain(exercise.probe(function, for_probe(inputs), spare))
            return Evidence(outputs, use, mended, slips)
    if miscount:
        raise miscount
    return Evidence(outputs, use)


def _finding(error: Malformed) -> Finding:
    return Finding(WELL_FORMED, False, error.expected, error.seen, error.cause)


def _failure(exercise: Exercise, error: BaseException, solution: Solution) -> Report:
    if isinstance(error, Malformed):
        return Report(exercise.id, "failed", findings=(_finding(error),))
    if mistakes.is_placeholder(error, solution):
        return Report(exercise.id, "not attempted")
    return Report(exercise.id, "error", error=mistakes.explain(error, solution))


def _global_generators() -> tuple[object, ...]:
    state = np.random.get_state(legacy=False)["state"]  # noqa: NPY002
    return random.getstate(), [np.asarray(v).tobytes() for v in state.values()]
