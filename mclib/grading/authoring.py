"""An instructor's own exercises: loading them, and cutting them down for students."""

import ast
import copy
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..exercises.model import Data, Exercise, plain
from ..exercises.own import Question, execute, exercises_in
from . import files
from .blame import blamed_on
from .errors import BadInput
from .student.cells import Cell
from .student.program import Program
from .text import decode

PRACTICE_CASES = 5
"""How many draws of the inputs a self-check holds, if they fit in the next limit."""

MAX_PRACTICE_NUMBERS = 20_000

_PRIVATE = ("setup", "hidden", "solution", "statement")


@dataclass(frozen=True)
class OwnFile:
    """A file of exercises and questions."""

    path: Path
    source: str
    exercises: dict[str, Exercise]
    questions: dict[str, Question]

    @classmethod
    def load(cls, path: Path) -> "OwnFile":
        """Run the file."""
        source = decode(files.read(path)).text
        with blamed_on(path):
            names = execute(source, str(path))
        own = cls(
            path, source, exercises_in(names, Exercise), exercises_in(names, Question)
        )
        if not (ids := [*own.exercises, *own.questions]):
            raise BadInput(
                f"{path} defines no exercise. Give each one a name, as in "
                "my_exercise = Exercise(...)."
            )
        if twice := [i for i in ids if ids.count(i) > 1]:
            raise BadInput(f"{path}: the id {twice[0]!r} comes twice.")
        return own

    def self_check(self, exercise_id: str) -> str:
        """Return the source that checks an exercise, with no solution or hidden target.

        That is its probe, its criteria and what they use, without comments. A few
        fixed inputs take the place of ``setup``.
        """
        exercise = self.exercises[exercise_id]
        call = self._public_call(exercise_id)
        program = Program([Cell("", self.source, True), Cell("call", call, True)])
        *kept, _ = program.needed("exercise", len(program.statements))
        for other in self.exercises.values():
            for secret in ("solution", "hidden"):
                line = _first_line(getattr(other, secret), self.path)
                if any(line in s.lines for s in kept):
                    raise BadInput(
                        f"{self.path}, line {line}: the check of {exercise_id!r} uses "
                        f"this function, which is a {secret}=, so students would see "
                        "it. Let setup work out the right results, under a name that "
                        "begins with an underscore, and let the criteria read those."
                    )
        with self.blamed(exercise_id):
            cases = [_with_limits(exercise, case) for case in practice_inputs(exercise)]
        practice = f"_PRACTICE = {cases!r}"
        bare = (_Bare().visit(copy.deepcopy(s.node)) for s in kept)
        lines = [*map(ast.unparse, bare), practice, call]
        if "inf" in practice or "nan" in practice:
            lines.insert(-2, "from math import inf, nan")
        return "\n".join(lines)

    def line(self, exercise_id: str) -> int:
        """Return the line at which an exercise is defined."""
        return self._definition(exercise_id).lineno

    def blamed(self, exercise_id: str) -> AbstractContextManager[None]:
        """Report an error in the block as one in this exercise, with its line."""
        preface = f"In the exercise {exercise_id!r}: "
        return blamed_on(self.path, preface, line=self.line(exercise_id))

    def _public_call(self, exercise_id: str) -> str:
        """Return the exercise's definition, less its private arguments."""
        call = self._definition(exercise_id)
        setup = "lambda rng: _PRACTICE[rng.integers(len(_PRACTICE))]"
        keywords = [k for k in call.keywords if k.arg not in _PRIVATE]
        keywords.append(ast.keyword("setup", ast.parse(setup, mode="eval").body))
        return f"exercise = {ast.unparse(ast.Call(call.func, call.args[:4], keywords))}"

    def _definition(self, exercise_id: str) -> ast.Call:
        tops = (n for n in ast.parse(self.source).body if isinstance(n, ast.Assign))
        for call in (n for top in tops for n in ast.walk(top)):
            if not isinstance(call, ast.Call) or "Exercise" not in ast.unparse(
                call.func
            ):
                continue
            first = [*call.args, *(k.value for k in call.keywords if k.arg == "id")][:1]
            starred = any(isinstance(a, ast.Starred) for a in call.args)
            spelled = all(k.arg for k in call.keywords) and not starred
            if spelled and first and getattr(first[0], "value", "") == exercise_id:
                return call
        raise BadInput(
            f"{self.path}: write the exercise out at the top level of the file, as in "
            f'my_exercise = Exercise("{exercise_id}", ...), with no * or ** arguments. '
            "Only then can its solution be told from its check."
        )


def drawn(exercise: Exercise, seed: int) -> dict[str, Any]:
    """Return the inputs that a seed gives, as numbers and lists."""
    return _as_lists(plain(exercise.setup(np.random.default_rng(seed))))


def _with_limits(exercise: Exercise, case: dict[str, Any]) -> dict[str, Any]:
    """Add the limits that come from the solution, since a self-check lacks it."""
    return _as_lists(exercise._calibrated(plain(case)))


def _as_lists(inputs: Data) -> dict[str, Any]:
    return {name: array.tolist() for name, array in inputs.items()}


def practice_inputs(exercise: Exercise) -> list[dict[str, Any]]:
    """Return the sets of inputs that a self-check holds."""
    cases = [drawn(exercise, seed) for seed in range(PRACTICE_CASES)]
    size = sum(np.size(value) for value in cases[0].values())
    if size > MAX_PRACTICE_NUMBERS:
        raise ValueError(
            f"setup returns {size:,} numbers, and a self-check holds at most "
            f"{MAX_PRACTICE_NUMBERS:,}. Let the probe draw large arrays."
        )
    distinct = [case for i, case in enumerate(cases) if case not in cases[:i]]
    return distinct[: MAX_PRACTICE_NUMBERS // max(size, 1)]


def _first_line(function: Callable[..., Any] | None, path: Path) -> int:
    """Return the line of the file at which a function begins, or 0."""
    function = getattr(function, "func", getattr(function, "__wrapped__", function))
    code = getattr(function, "__code__", None)
    return int(code.co_firstlineno) if code and code.co_filename == str(path) else 0


class _Bare(ast.NodeTransformer):
    """Removes docstrings, and strings that serve as comments."""

    def visit_Expr(self, node: ast.Expr) -> ast.stmt:
        return ast.Pass() if isinstance(node.value, ast.Constant) else node
