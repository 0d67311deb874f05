"""The first half of a check: running the probe, and watching how the solution works."""

import copy
import random
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import partial
from numbers import Integral

import numpy as np

from .._core.arguments import Array
from .._core.streams import Rng, position, split
from . import mistakes
from .arrays import NotNumbers, UnknownName, plain
from .arrays import for_probe as for_probe
from .calls import Arguments, CallLog
from .deadline import OutOfTime
from .evidence import Evidence
from .model import Arrays, Data, Exercise, Solution
from .probing import Malformed, NoStderr, WrongCount
from .quiet import Sink as Sink
from .quiet import quietly
from .repairs import FIXED_SEED, with_a_stderr, with_fresh_seeds, with_the_right_count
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
    return Attempt(evidence.arrays(), None, tuple(flags), notes)


def _gather(
    exercise: Exercise, solution: Solution, log: CallLog, inputs: Data, rng: Rng
) -> Evidence:
    """Run the probe, and once more if the solution has a slip that can be mended."""
    spare, shared = copy.deepcopy(rng), _global_generators()
    outputs: Arrays = {}
    malformed, mend_form = None, None
    try:
        outputs = exercise.probe(log.function, for_probe(inputs), rng)
    except Malformed as error:
        malformed, mend_form = error, _mending(error, log.last)
        if mend_form is None:
            raise
    try:
        as_written = plain(outputs)
    except NotNumbers as error:  # the probe passed on whatever the solution returned
        raise Malformed("numbers", f"something else: {error}".rstrip(".")) from None

    # The ways of mending the solution, with the most complete first.
    tries: list[tuple[Solution, tuple[Finding, ...]]] = []
    if log.left_rng_unused or _global_generators() != shared:
        tries.append((with_fresh_seeds(solution, split(spare, 1)[0]), (FIXED_SEED,)))
    if malformed and mend_form:
        tries = [
            (mend_form(function), (_finding(malformed), *slips))
            for function, slips in [*tries, (solution, ())]
        ]
    use = log.input_use(exercise.parameters)
    for function, slips in tries:
        with suppress(Exception):  # the first run's result stands
            mended = plain(exercise.probe(function, for_probe(inputs), spare))
            return Evidence(as_written, use, mended, slips)
    if malformed:
        raise malformed
    return Evidence(as_written, use)


def _mending(
    error: Malformed, arguments: Arguments
) -> Callable[[Solution], Solution] | None:
    """Return the way to mend a result of the wrong form, if there is one."""
    if isinstance(error, NoStderr):
        return with_a_stderr
    if isinstance(error, WrongCount):
        for key, value in arguments.items():
            if isinstance(value, Integral) and value == error.wanted:
                return partial(with_the_right_count, count_at=key)
    return None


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
