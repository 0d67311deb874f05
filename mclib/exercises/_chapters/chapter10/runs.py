"""Running a Metropolis-Hastings sampler, and watching the proposals that it makes."""

from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from ...._core.arguments import Array
from ...._core.streams import Rng, split
from ...model import Arrays, Data, Solution
from ...probing import Malformed, numbers
from .problem import Independent, Problem, draw_problem

_LONG, _SHORT, _TRIAL = 2500, 10, 200

_PACE, _STRETCH = 0.25, 12
"""A chain that moves on a smaller share of its steps than the first gets longer runs,
by up to the second as a factor. That is enough for one move in a thousand steps."""

RECORD_AGAIN = (
    "A rejected step is still a step. Which state does the chain record for it?"
)


def chain_setup(rng: Rng) -> Arrays:
    """Draw a problem, and the starts of the runs."""
    center, scale, *_ = problem = draw_problem(rng)
    return {
        "problem": problem,
        "x0": center + scale * rng.uniform(4, 5),
        "huge": rng.uniform(2000, 50_000),
        # A short run from an exact draw ends at an exact draw, however slow the chain.
        "pilot_starts": rng.logistic(center, scale, 100),
        "plain_starts": rng.logistic(center, scale, 700),
        "independent_starts": rng.logistic(center, scale, 400),
        "cut_starts": center + np.abs(rng.logistic(0, scale, 250)),
        "high_starts": rng.logistic(center, scale, 200),
        "low_starts": rng.logistic(center, scale, 200),
        "close_starts": rng.logistic(center, scale, 600),
    }


def _call(
    solution: Solution, problem: Problem, x0: float, n: int, rng: Rng
) -> tuple[Any, list[tuple[Any, Any]]]:
    """Return the result, and each ``(x, y)`` that passed through ``propose``."""
    calls: list[tuple[Any, Any]] = []

    def propose(x: Any, rng: Rng) -> Any:
        if len(calls) > 20 * n:  # a loop that waits for acceptances may never end
            raise Malformed(
                f"about one proposal for each of {n:,} steps",
                f"more than {20 * n:,}",
                f"Do not warm up, thin, or try until a move succeeds. {RECORD_AGAIN}",
            )
        y = problem.propose(x, rng)
        calls.append((np.array(x, float), np.array(y)))
        return y

    result = solution(problem.log_f, propose, problem.log_q, x0, n, rng)
    if isinstance(result, Iterator):
        result = list(islice(result, n + 2))  # it may be endless
    return result, calls


def _run(
    solution: Solution, problem: Problem, x0: float, n: int, rng: Rng
) -> tuple[Array, list[tuple[Any, Any]]]:
    """Return ``n`` states, and each ``(x, y)`` that passed through ``propose``."""
    result, calls = _call(solution, problem, x0, n, rng)
    sized = isinstance(result, list | tuple) or getattr(result, "ndim", 0) > 0
    size = len(result) if sized else 0
    cause = "Return the states alone, one for each step, in an array or a list."
    if size < n - 1 and isinstance(result, list | np.ndarray):
        cause = RECORD_AGAIN
    shape = (n + 1,) if size == n + 1 else (n,)
    states = numbers(result, shape, f"an array of n = {n:,} states", cause)
    if len(states) > n and not abs(states[0] - x0) <= rounding(problem):
        raise Malformed(
            f"{n:,} states, or x0 and {n:,} more",
            f"{n + 1:,} that do not begin with x0",
            "Start the chain at x0.",
        )
    return states[-n:], calls


def rounding(problem: Problem) -> float:
    """Return how far a state may be from its value, if stored in single precision."""
    return 1e-6 * abs(problem.center)


def _omits_rejections(
    solution: Solution, problem: Problem, x0: float, rng: Rng
) -> bool:
    """Say whether a chain stays put after a rejection, but does not record that.

    It may record nothing for such a step, or leave a zero, or record the proposal.
    """
    result, calls = _call(solution, problem, x0, _TRIAL, rng)
    try:
        recorded = np.array(result, float).ravel()
        origins, proposed = np.array(calls, float).reshape(len(calls), 2).T
    except (TypeError, ValueError):
        return False
    recorded = recorded[recorded != 0]
    stayed, moved = origins[1:] == origins[:-1], origins[1:] == proposed[:-1]
    return bool(
        (stayed | moved).all()
        and min(stayed.sum(), moved.sum(), len(recorded)) >= 10
        and np.diff(recorded).all()
        and np.isin(recorded, [x0, *proposed]).all()
    )


class _EnoughSteps(BaseException):
    """Stops a solution, even one that catches every ``Exception``."""


def _recording_every_step(solution: Solution) -> Solution:
    """Make a sampler whose states are those from which ``solution`` proposes."""

    def sampler(
        log_f: Any, propose: Any, log_q: Any, x0: float, n: int, rng: Rng
    ) -> Any:
        states: list[Any] = []

        def noting(x: Any, rng: Rng) -> Any:
            states.append(np.array(x, float))
            if len(states) > n:
                raise _EnoughSteps
            return propose(x, rng)

        with suppress(_EnoughSteps):
            list(solution(log_f, noting, log_q, x0, n + 2, rng))
        return states

    return sampler


def chain_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    """Make a few long runs, and many short ones from exact draws."""
    problem, x0, huge = Problem.of(inputs), float(inputs["x0"]), float(inputs["huge"])
    if omits_rejections := _omits_rejections(solution, problem, x0, rng):
        solution = _recording_every_step(solution)
    from_integer = _run(solution, problem, round(x0), _LONG, rng)[0]
    # A solution may derive a generator from rng without advancing it, so each further
    # run gets its own. The copy leaves rng to show whether the solution used it.
    source = deepcopy(rng)

    def run(problem: Problem, x: float, n: int) -> tuple[Array, list[tuple[Any, Any]]]:
        return _run(solution, problem, x, n, split(source, 1)[0])

    def short(key: str, problem: Problem, n: int) -> Array:
        starts = inputs[f"{key}_starts"].tolist()
        return np.array([run(problem, x, n)[0] for x in starts])

    # The lengths depend on the pilot alone, so every test keeps its level.
    pace = np.mean(np.diff(short("pilot", problem, _SHORT)) != 0)
    stretch = max(round(_PACE / max(float(pace), _PACE / _STRETCH)), 1)
    many, few = stretch * _LONG, stretch * _SHORT

    evaluations = 0

    def counting(log_f: Any, *others: Any) -> Any:
        def counted(x: Any) -> Any:
            nonlocal evaluations
            evaluations += np.size(x)
            return log_f(x)

        return solution(counted, *others)

    long, calls = _run(counting, problem, x0, many, split(source, 1)[0])
    pairs = np.concatenate(
        [np.empty((0, 2)), *(np.c_[x.ravel(), y.ravel()] for x, y in calls)]
    )
    outputs: dict[str, Any] = {
        "long": np.array([long, run(problem, x0, many)[0]]),
        "proposals": pairs[(np.abs(pairs) < 1e150).all(axis=1)],
        "evaluations": evaluations,
        "omits_rejections": omits_rejections,
    }
    if not np.diff(outputs["long"]).any():
        return outputs  # the first gate needs no more
    below = problem.center - 20 * problem.scale  # a long way uphill
    outputs |= {
        "from_integer": from_integer,
        "plain": short("plain", problem, few),
        "independent": short("independent", Independent.of(inputs), few),
        "cut": short("cut", problem.with_edge(), few),
        "cut_long": run(problem.with_edge(), x0, many)[0],
        "one_way": run(problem.one_way(), below, many // 2)[0],
        "overflowed": False,
    }
    for key, constant in (("high", huge), ("low", -huge)):
        try:
            outputs[key] = short(key, problem.shifted(constant), few)
        except (OverflowError, ZeroDivisionError):
            outputs.update({key: [], "overflowed": True})
    # Here the two ratios nearly cancel, which exposes a cap on one of them alone.
    close = replace(Independent.of(inputs), drift=problem.scale / 4)
    return outputs | {"close": short("close", close, few)}
