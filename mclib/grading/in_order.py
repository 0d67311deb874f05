"""Running a notebook from top to bottom, and probing each version that it checks."""

import functools
import inspect
import os
import sys
from contextlib import suppress
from typing import Any

from ..exercises import checking, mistakes
from ..exercises.deadline import deadline
from ..exercises.report import Report
from .answer import Prober, stopped
from .replies import AT_THE_END, CHECKING, MAX_VERSIONS, PROBING, Replies
from .shell import Execute, Shell

_ALWAYS_TRIED = MAX_VERSIONS - 3
"""Past this many versions, one is tried only if it passes its own check, or is last."""

# Any other error may be due to the grader's machine, libraries or confinement.
_RAISED_ANYWHERE = (
    *(ArithmeticError, AssertionError, NameError, NotImplementedError),
    *(KeyboardInterrupt, SystemExit),
)


class Run:
    """One pass through a notebook.

    The job's ``skipped`` stages are those that hung or crashed in an earlier pass.
    With ``lenient``, a cell goes on after an error. With ``stop_at_a_pass``, the run
    ends at the first check of the exercise that the student would have seen pass.
    """

    def __init__(self, job: dict[str, Any], prober: Prober, replies: Replies) -> None:
        self.job, self.prober, self.replies = job, prober, replies
        self.shell = Shell.start(self._supervise)
        self.cell = self.where = ""
        self.lines_above = 0  # blank ones, which IPython does not count
        self.failures: list[str] = []
        self.may_differ = False  # an error may be due to the grader's machine
        self.is_checking = False
        self.hung: list[object] = []  # versions that an earlier pass had to stop

        @functools.wraps(real_check := checking.check)
        def check(*args: Any, **kwargs: Any) -> Report:
            return self._check(inspect.signature(real_check).bind(*args, **kwargs))

        self.real_check = real_check
        for module in ("mclib", "mclib.exercises", checking.__name__):
            vars(sys.modules[module])["check"] = check

    def run(self) -> None:
        """Run the cells, and then probe the function that the notebook ends with."""
        names = self.shell.user_ns
        if self.job["script"]:
            names["__file__"] = os.path.abspath(self.job["script"])
        for line in self.job["imports"]:
            with suppress(Exception):
                exec(line, names)
        for label, source in self.job["cells"]:
            self.cell = label
            self.lines_above = source[: -len(source.lstrip())].count("\n")
            result = self.shell.run_cell(source, store_history=True)  # type: ignore[no-untyped-call]
            if result.error_before_exec:
                self.failures.append(stopped(self.cell, result.error_before_exec))
        solution = names.get(self.prober.exercise.name)
        if not any(solution is version for version in self.hung):
            self._probe(solution, f"{PROBING} {AT_THE_END}", AT_THE_END)
        self.replies.finish(
            may_differ=self.may_differ, skipped_command=self.shell.skipped_command
        )

    async def _supervise(self, line: int, execute: Execute) -> bool:
        """Run a top-level statement, and say whether its cell must stop there."""
        where = f"{self.cell}, line {line + self.lines_above}"
        if where in self.job["skipped"]:
            return False
        self.where = where
        self.replies.enter(where)
        if (error := await execute()) is None:
            return False
        self.failures.append(stopped(where, error))
        if not isinstance(error, _RAISED_ANYWHERE) or self.job["skipped"]:
            self.may_differ = True
        return not self.job["lenient"]

    def _check(self, call: inspect.BoundArguments) -> Report:
        """Do what ``mc.check`` does, and probe the function if it is the answer."""
        if self.is_checking:  # the answer itself calls mc.check
            return self.real_check(*call.args, **call.kwargs)
        statement, self.is_checking = self.replies.stage, True
        try:
            return self._check_and_probe(call)
        finally:
            self.is_checking = False
            self.replies.enter(statement)

    def _check_and_probe(self, call: inspect.BoundArguments) -> Report:
        exercise_id, solution = call.args[:2]
        is_answer = exercise_id == self.prober.exercise.id and callable(solution)
        line = getattr(getattr(solution, "__code__", None), "co_firstlineno", 0)
        function = f"{getattr(solution, '__name__', '')!s:.50} of line {line}"
        name = f"{exercise_id!s:.50} with {function}, in {self.where}"
        probing, checking = f"{PROBING} {name}", f"{CHECKING} {name}"
        if probing in self.job["skipped"]:
            self.hung.append(solution)
        seconds = call.arguments.get("time_limit")
        place = f"at its check in {self.where}"

        is_tried = is_answer and self.replies.sent < _ALWAYS_TRIED
        if is_tried:
            self._probe(solution, probing, place, seconds)
        if not {probing, checking}.isdisjoint(self.job["skipped"]):
            return Report(exercise_id, "error", error="It did not finish.")
        self.replies.enter(checking)
        report = self.real_check(*call.args, **call.kwargs)
        if is_answer and report.passed:
            if not is_tried and self.replies.sent < MAX_VERSIONS - 1:
                self._probe(solution, probing, place, seconds)
            if self.job["stop_at_a_pass"]:
                self.replies.finish(stopped_at_a_pass=True)
                os._exit(0)
        return report

    def _probe(
        self, solution: object, stage: str, place: str, seconds: object = None
    ) -> None:
        """Probe a version, within any time limit that the student gave its check."""
        if mistakes.is_blank(solution) or stage in self.job["skipped"]:
            return
        self.replies.enter(stage)
        limit = deadline(seconds) if isinstance(seconds, int | float) else None
        was_checking, self.is_checking = self.is_checking, True
        try:
            tried = self.prober.probe(solution, limit)
        finally:
            self.is_checking = was_checking
        self.replies.send(tried, self.failures[-3:], place)
