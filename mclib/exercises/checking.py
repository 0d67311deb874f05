"""Running both halves of a check, the probe and the judge, in this process."""

import dataclasses

from .._core.arguments import positive, show
from .._core.streams import Rng, Seed, generator, split
from . import mistakes
from .attempt import attempt
from .catalog import find
from .deadline import deadline
from .model import Exercise, Solution, plain
from .report import Report


def check(
    exercise_id: str, solution: Solution, *, rng: Seed = None, time_limit: float = 120
) -> Report:
    """Test a solution by the distribution of what it returns.

    Any correct solution passes, bar a chance of at most one in a million, in
    whatever order it uses its random numbers.

    Parameters
    ----------
    exercise_id : str
        The id in the exercise's statement.
    solution : callable
        Your function itself, not the result of calling it.
    rng : int or numpy.random.Generator, optional
        The source of the inputs, and of the generator passed to your function.
    time_limit : float
        The seconds allowed for all the calls together.

    Examples
    --------
    >>> import mclib as mc
    >>> def quartic_integral(n, rng):
    ...     raise NotImplementedError
    >>> mc.check("quartic-integral", quartic_integral)
    quartic-integral: not attempted yet
    """
    exercise, seconds = find(exercise_id), positive(time_limit, "time_limit")
    if not (callable(solution) or mistakes.is_blank(solution)):
        raise TypeError(
            f"solution must be a function, but it is {show(solution)}. "
            f"Pass {exercise.name} itself, without calling it."
        )
    return run(exercise, solution, generator(rng), seconds)


def run(exercise: Exercise, solution: Solution, rng: Rng, seconds: float) -> Report:
    """Draw the inputs, probe the solution and judge it."""
    for_setup, for_solution = split(rng, 2)
    inputs = plain(exercise.setup(for_setup))
    tried = attempt(exercise, solution, inputs, for_solution, deadline(seconds))
    failure = tried.failure
    report = exercise.judge(inputs, tried.outputs) if failure is None else failure
    return dataclasses.replace(report, notes=report.notes + tried.flags + tried.notes)
