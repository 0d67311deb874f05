"""Running a particle filter on the models, and watching how it uses them."""

from collections.abc import Callable
from contextlib import suppress
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from ...._core.arguments import Array
from ...._core.streams import Rng
from ...breakdowns import BROKE_DOWN
from ...model import Arrays, Data, Solution
from ...probing import Malformed, numbers
from .filter_models import (
    LENGTH,
    OFFSET,
    PARTICLES,
    RUNS,
    Model,
    jumps_model,
    walk_model,
)

_ONE_NUMBER = "one number, the log-likelihood"
_FILTER_ERRORS = (Malformed, ArithmeticError, ValueError, IndexError)


class _WatchedRun:
    """One call of a filter, with a record of how it uses the model."""

    def __init__(self, solution: Solution, model: Model, data: Array, rng: Rng) -> None:
        initial, step, log_measure = model
        self.stepped, self.measured = list[int](), list[int]()  # the values of t
        self.states, self.log_weights = list[Any](), list[Any]()
        self.measures_first = False

        def watched_step(x: Any, t: int, rng: Rng) -> Any:
            self.stepped.append(t)
            self.states.append(copy(x))
            return step(x, t, rng)

        def watched_measure(y: float, x: Any, t: int) -> Any:
            self.measures_first |= not self.stepped
            self.measured.append(t)
            log_weights = log_measure(y, x, t)
            self.log_weights.append(copy(log_weights))
            return log_weights

        watched = initial, watched_step, watched_measure
        call = partial(solution, *watched, data.copy(), PARTICLES, rng)
        self.result = BROKE_DOWN
        with suppress(*_FILTER_ERRORS):  # the other calls report it
            self.result = float(numbers(call(), (), _ONE_NUMBER))

    def outputs(self) -> dict[str, Any]:
        """Return what the judge needs of the record."""
        states, log_weights = _flat(self.states), _flat(self.log_weights)
        return {
            "worked": bool(self.stepped and self.measured),
            "moved": len(states),
            # The states are continuous, so only resampling makes two of them equal.
            "resampled": len(np.unique(states)) < 0.99 * len(states),
            "watched": self.result,
            "log_weights": log_weights[: LENGTH * PARTICLES],
        }

    def is_mistimed(self) -> bool:
        """Say whether t starts at other than 0, or weighing comes before stepping."""
        if not (self.stepped and self.measured):
            return False
        return bool(self.measures_first or self.stepped[0] or self.measured[0])

    def retimed(self, model: Model) -> Model:
        """Adapt a model to the filter's timing, so that the two errors cancel."""
        initial, step, log_measure = model
        step_shift, measure_shift = (
            self.measures_first - self.stepped[0],
            -self.measured[0],
        )

        def stepped_initial(n: int, rng: Rng) -> Any:
            return step(initial(n, rng), 0, rng)

        return (
            stepped_initial if self.measures_first else initial,
            lambda x, t, rng: step(x, t + step_shift, rng),
            lambda y, x, t: log_measure(y, x, t + measure_shift),
        )


def _flat(parts: list[Any]) -> Array:
    """Join numbers and arrays into one flat array."""
    try:
        return np.array(parts, float).ravel()
    except ValueError:  # they differ in size
        return np.hstack([np.ravel(part) for part in parts])


def filter_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    walk = walk_model(inputs, 0)
    problems = {
        "walk": (walk, inputs["walk_data"]),
        "jumps": (jumps_model(inputs), inputs["jumps_data"]),
        "gaps": (walk, inputs["gaps_data"]),
        "tiny": (walk_model(inputs, OFFSET), inputs["walk_data"]),
    }

    def runs(key: str, adapt: Callable[[Model], Model]) -> list[Array]:
        model, data = adapt(problems[key][0]), problems[key][1]
        results = (
            solution(*model, data.copy(), PARTICLES, rng) for _ in range(RUNS[key])
        )
        return [numbers(result, (), _ONE_NUMBER) for result in results]

    def runs_or_none(key: str, adapt: Callable[[Model], Model]) -> list[Array]:
        try:
            return runs(key, adapt)
        except _FILTER_ERRORS:
            return []

    def as_given(model: Model) -> Model:
        return model

    watched = _WatchedRun(solution, *problems["walk"], rng)
    outputs = watched.outputs()
    if watched.is_mistimed():
        outputs |= {
            f"retimed {key}": runs_or_none(key, watched.retimed) for key in RUNS
        }
    # A filter that breaks down on some of the models is judged by the others.
    first = runs_or_none if outputs.get("retimed walk") else runs
    outputs["walk"] = first("walk", as_given)
    return outputs | {
        key: runs_or_none(key, as_given) for key in ("jumps", "gaps", "tiny")
    }
