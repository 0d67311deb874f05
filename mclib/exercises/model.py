"""What an exercise is: a probe that gathers plain arrays, and a judge of them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from .._core.arguments import show
from .._core.streams import Rng
from .arrays import Arrays as Arrays
from .arrays import Named, for_probe
from .arrays import plain as plain
from .calls import Solution as Solution
from .charts import Chart
from .criterion import Cause as Cause
from .criterion import Criterion as Criterion
from .criterion import Data as Data
from .criterion import Slip as Slip
from .evidence import Evidence
from .input_use import InputUse
from .quiet import quietly
from .report import Finding, Report
from .scoring import after_slips, partial_score
from .shortcuts import resolve

FALSE_ALARM = 1e-6
"""The most often that a correct solution may fail, over all criteria together."""

MARGIN = 10
"""The factor held in reserve, because most tests' levels are only asymptotic."""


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
        A right answer. ``mclib assign`` tests it, and leaves it out. It also sets the
        limit on the standard error of an estimate.
    hidden : callable, optional
        Takes the place of ``setup`` in grading.
    shortcuts : sequence of str
        Functions of ``mclib`` that would do the student's work, such as
        ``"integrate"``. A call to one is flagged.
    partial_cap : float
        The most that an answer earns if it fails a criterion, from 0 to 1.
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
    partial_cap: float = 1.0
    chart: Callable[[Data], Chart] | None = None
    _limits: dict[str, Data] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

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
        if not 0 <= self.partial_cap <= 1:
            raise ValueError(
                f"partial_cap must be from 0 to 1, but it is {show(self.partial_cap)}."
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
        evidence, inputs = Evidence.of(outputs), self._calibrated(inputs)
        if not evidence.slips:
            return self._apply_criteria(inputs, evidence.outputs, evidence.use)
        if evidence.outputs:
            as_written = self._apply_criteria(inputs, evidence.outputs, evidence.use)
        else:
            as_written = Report(self.id, "failed", findings=evidence.slips[:1])
        if as_written.passed:  # a fixed seed can be harmless, as in a pilot run
            return as_written
        mended = self._apply_criteria(inputs, evidence.mended, evidence.use)
        score = after_slips(mended.score, len(evidence.slips))
        if score.value < as_written.score:
            return as_written
        reason = f"{mended.reason} {score.reason if score.value else ''}".strip()
        findings = evidence.slips + mended.findings
        return Report(
            self.id, "failed", score.value, findings, "", mended.notes, reason
        )

    def _calibrated(self, inputs: Data) -> Data:
        """Add to the inputs the limits that the criteria measure from ``solution``."""
        measures = [c.calibrate for c in self.criteria if c.calibrate]
        if self.solution is None or not measures:
            return inputs
        key = repr({name: np.asarray(v).tolist() for name, v in inputs.items()})
        if key not in self._limits:  # a class is graded on one set of inputs
            rng = np.random.default_rng(0)
            with quietly():
                solved = plain(self.probe(self.solution, for_probe(inputs), rng))
            data = Named({**solved, **inputs})
            limits = {k: v for measure in measures for k, v in measure(data).items()}
            self._limits[key] = plain(limits)
        return {**self._limits[key], **inputs}

    def plot(self, inputs: Data, outputs: Data) -> Chart | None:
        """Set the solution's results beside the truth, if the exercise says how."""
        chart = self.chart or next((c.chart for c in self.criteria if c.chart), None)
        evidence = Evidence.of(outputs)
        data = {**(evidence.mended or evidence.outputs), **inputs}
        with np.errstate(all="ignore"):
            return chart(data) if chart else None

    def _apply_criteria(self, inputs: Data, outputs: Data, use: InputUse) -> Report:
        data = Named({**outputs, **inputs})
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
                    others = scored if gate.shows_others else []
                    tested = (finding, *(c._apply(data, alpha) for c in others))
                    failed = tuple(f for f in tested if not f.passed)
                    reason = f'An answer that fails "{gate.claim}" earns nothing.'
                    return Report(self.id, "failed", findings=failed, reason=reason)
            findings = tuple(c._apply(data, alpha) for c in scored)
            if all(finding.passed for finding in findings):
                return Report(self.id, "passed", 1.0, findings)
            score = partial_score(scored, findings, data, use)
        why = f"An answer that fails a criterion earns at most {self.partial_cap:.0%}."
        score = score.at_most(self.partial_cap, why)
        flags = tuple(
            f'The answer lacks what the exercise is about. It fails "{c.claim}".'
            for c, finding in zip(scored, findings, strict=True)
            if c.essential and score.value and not finding.passed
        )
        return Report(
            self.id, "failed", float(score.value), findings, "", flags, score.reason
        )


def require_id(name: object) -> None:
    """Accept an id that is safe in a command, a marker line and a column's header."""
    if not (isinstance(name, str) and re.fullmatch(r"[^\W_]([\w-]*[^\W_])?", name)):
        raise ValueError(
            "An id must be letters and digits, joined by hyphens or underscores, but "
            f"it is {show(name)}."
        )
