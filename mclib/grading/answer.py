"""Probing a student's function on the grading inputs, in the student's process."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import default_rng  # a student's code may replace it in its module

from .._core.arguments import show
from ..exercises import mistakes
from ..exercises.arrays import UnknownName
from ..exercises.attempt import Attempt, attempt
from ..exercises.catalog import find
from ..exercises.own import define
from ..exercises.report import Report
from .results import FAULT


class Prober:
    """Gives every version of an answer the same inputs and the same random numbers."""

    def __init__(self, job: dict[str, Any]) -> None:
        if job["self_check"]:
            define(job["self_check"])
        self.exercise, self._seed = find(job["exercise"]), job["seed"]
        with np.load(job["inputs"]) as file:
            self._inputs = dict(file)
        self.flags: list[str] = []  # for every version

    def probe(
        self, solution: Any, limit: AbstractContextManager[None] | None = None
    ) -> Attempt:
        """Probe one version, inside ``limit`` if one is given."""
        tried = self._attempt(solution, limit)
        return replace(tried, flags=(*tried.flags, *self.flags))

    def _attempt(
        self, solution: Any, limit: AbstractContextManager[None] | None
    ) -> Attempt:
        if not (callable(solution) or mistakes.is_blank(solution)):
            name = self.exercise.name
            return self._error(f"{name} is {show(solution)}, and not a function.")
        rng = default_rng(self._seed)
        try:
            return attempt(self.exercise, solution, self._inputs, rng, limit)
        except UnknownName as error:  # a mistake in the exercise itself
            status: Any = FAULT
            return Attempt(failure=Report(self.exercise.id, status, error=str(error)))

    def probe_global(self, names: Mapping[str, Any], failures: list[str]) -> Attempt:
        """Probe the function that has the exercise's name.

        If there is none, the last of the ``failures`` is taken out to be the error.
        """
        solution = names.get(self.exercise.name)
        if solution is None and failures:
            return replace(self._error(failures.pop()), flags=tuple(self.flags))
        return self.probe(solution)

    def _error(self, error: str) -> Attempt:
        return Attempt(failure=Report(self.exercise.id, "error", error=error))


def stopped(where: str, error: BaseException) -> str:
    """Tell a student that one of their statements raised an error."""
    what = f"{type(error).__name__}: {str(error)[:300]}".rstrip(": ")
    return f"The code in {where} stopped. {what}"
