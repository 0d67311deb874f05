"""What an exercise is: a probe that gathers plain arrays, and a judge of them."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.arguments import Array, positive, show
from .._core.streams import Rng
from ..testing import Mismatch
from .charts import Chart
from .report import Finding, Report
from .shortcuts import resolve

Data = Mapping[str, Array]
Arrays = Mapping[str, ArrayLike]
Solution = Callable[..., Any]
Cause = str | Callable[[Data], str]

FALSE_ALARM = 1e-6
"""The most often that a correct solution may fail, over all criteria together."""

MARGIN = 10
"""The factor held in reserve, because most tests' levels are only asymptotic."""


@dataclass(frozen=True)
class Criterion:
    """One thing that is true of every correct solution.

    ``test(data, alpha)`` raises ``Mismatch`` if the data contradict ``claim``, and
    does so wrongly with a chance of at most ``alpha``. ``cause`` is the likely
    mistake, or a function that infers it from the data. Its share of the score is in
    proportion to ``weight``. A ``gate`` earns nothing, but the other criteria mean
    nothing without it.
    """

    claim: str
    test: Callable[[Data, float], object]
    cause: Cause
    weight: float = 1.0
    gate: bool = False
    _: KW_ONLY
    chart: Callable[[Data], Chart] | None = None

    def __post_init__(self) -> None:
        positive(self.weight, "weight")

    def _apply(self, data: Data, alpha: float) -> Finding:
        """Run the test, and explain a failure."""
        try:
            returned: object = self.test(data, alpha)
        except Mismatch as mismatch:
            cause = self.cause if isinstance(self.cause, str) else self.cause(data)
            return Finding(self.claim, False, mismatch.expected, mismatch.seen, cause)
        if isinstance(returned, bool | np.bool_):  # or False would count as a pass
            raise TypeError(
                f"The test of {self.claim!r} returned {show(returned)}. To fail a "
                "solution it must raise mc.testing.Mismatch, and otherwise return None."
            )
        return Finding(self.claim, True)


def _no_inputs(rng: Rng) -> Arrays:
    return {}


@dataclass(frozen=True)
class Exercise:
    """A function to write, and how to tell whether it is right.

    The criteria see only the inputs and the probe's arrays, so the judge can run
    where the solution never does.

    Parameters
    ----------
    id : str
        Its name in an assignment: letters, digits, hyphens and underscores.
    signature : str
        The function that the student writes, such as ``"sample(rate, n, rng)"``.
    probe : callable
        ``probe(solution, inputs, rng)`` calls the solution, and returns a dict of
        numeric arrays.
    criteria : sequence of Criterion
        What must be true of those arrays.
    setup : callable, optional
        ``setup(rng)`` draws a dict of numeric inputs. Those whose names begin with an
        underscore go to the criteria and not to the probe.
    statement : str
        What an assignment says to the student, in Markdown.
    solution : callable, optional
        A right answer. ``mclib assign`` tests it, and leaves it out.
    hidden : callable, optional
        Takes the place of ``setup`` in grading.
    shortcuts : sequence of str
        Functions of ``mclib`` that would do the student's work, such as
        ``"integrate"``. A call to one is flagged.
    """

    id: str
    signature: str
    probe: Callable[[Solution, Data, Rng], Arrays]
    criteria: Sequence[Criterion]
    setup: Callable[[Rng], Arrays] = _no_inputs
    _: KW_ONLY
    statement: str = ""
    solution: Solution | None = None
    hidden: Callable[[Rng], Arrays] | None = None
    shortcuts: Sequence[str] = ()
    chart: Callable[[Data], Chart] | None = None

    def __post_init__(self) -> None:
        require_id(self.id)
        if not re.fullmatch(r"\w+\((\w+(, *\w+)*)?\)", self.signature):
            raise ValueError(
                'signature must look like "sample(rate, n, rng)", with plain argument '
                f"names, but it is {show(self.signature)}."
            )
        listed = isinstance(self.criteria, Sequence) and all(
            isinstance(c, Criterion) for c in self.criteria
        )
        if not listed or all(c.gate for c in self.criteria):
            raise ValueError(
                f"The criteria of {self.id!r} must be a list of Criterion objects, of "
                "which at least one is not a gate."
            )
        try:
            [resolve(name) for name in self.shortcuts]
        except AttributeError:
            raise ValueError(
                "shortcuts must be a list of names of mclib's functions, such as "
                f'["integrate"], but it is {show(self.shortcuts)}.'
            ) from None

    @property
    def name(self) -> str:
        """The name of the function to write."""
        return self.signature.partition("(")[0]

    @property
    def parameters(self) -> list[str]:
        """The names of its arguments."""
        return self.signature.partition("(")[2].rstrip(")").replace(",", " ").split()

    def judge(self, inputs: Data, outputs: Data) -> Report:
        """Decide from the arrays alone: those from ``setup``, and the probe's."""
        data = {**outputs, **inputs}
        if any(np.isnan(array).any() for array in outputs.values()):
            # NaN fails every comparison, which a criterion could take for a pass.
            cause = "Look for 0 / 0, or a log or square root of a negative number."
            finding = Finding("The results are numbers", False, "no NaN", "NaN", cause)
            return Report(self.id, "failed", findings=(finding,))
        alpha = FALSE_ALARM / (MARGIN * len(self.criteria))
        scored = [c for c in self.criteria if not c.gate]
        with np.errstate(all="ignore"):  # a wrong answer may be of any size
            for gate in (c for c in self.criteria if c.gate):
                if not (finding := gate._apply(data, alpha)).passed:
                    return Report(self.id, "failed", findings=(finding,))
            findings = tuple(c._apply(data, alpha) for c in scored)
        earned = sum(
            c.weight for c, f in zip(scored, findings, strict=True) if f.passed
        )
        passed = all(finding.passed for finding in findings)
        score = earned / sum(c.weight for c in scored)
        return Report(self.id, "passed" if passed else "failed", score, findings)

    def plot(self, inputs: Data, outputs: Data) -> Chart | None:
        """Set the solution's results beside the truth, if the exercise says how."""
        chart = self.chart or next((c.chart for c in self.criteria if c.chart), None)
        with np.errstate(all="ignore"):
            return chart({**outputs, **inputs}) if chart else None


def require_id(name: object) -> None:
    """Accept an id that is safe in a command, a marker line and a column's header."""
    if not (isinstance(name, str) and re.fullmatch(r"[^\W_]([\w-]*[^\W_])?", name)):
        raise ValueError(
            "An id must be letters and digits, joined by hyphens or underscores, but "
            f"it is {show(name)}."
        )


def plain(arrays: Arrays) -> dict[str, Array]:
    """Copy to numeric arrays, which are all that may pass from a probe to a judge."""
    copies = {name: np.array(value) for name, value in arrays.items()}
    for name, array in copies.items():
        if array.dtype.kind not in "biuf":
            raise TypeError(f"{name} must hold plain numbers, not {array.dtype}.")
    return copies
