"""What grading found for one student, in the form in which it is stored."""

import dataclasses
import json
from dataclasses import dataclass, field
from typing import Any

from ..exercises.charts import Chart
from ..exercises.report import Finding, Report

FORMAT = 2
"""The version of a results folder and of all that is in it. Later releases read it."""

TIMED_OUT, CRASHED, FAULT = "timed out", "crashed", "grader error"
NO_MODULE = "import failed"
UNFINISHED = (FAULT, TIMED_OUT, CRASHED, NO_MODULE)


@dataclass(frozen=True)
class Outcome:
    """One exercise of one submission. Its status is a report's, or one of the above."""

    status: str
    score: float = 0.0
    findings: tuple[Finding, ...] = ()
    error: str = ""
    notes: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()
    code: str = ""
    chart: Chart | None = None
    key: str = ""  # a fingerprint of all that it depends on, but for the limits
    limits: tuple[float, ...] = ()
    limited: bool = False  # whether any of the student's code was stopped
    reason: str = ""  # why a failed answer has its score
    held: str = ""  # why the score does not count until the instructor gives a mark

    @classmethod
    def of(cls, record: dict[str, Any]) -> "Outcome":
        """Rebuild an outcome from JSON, and ignore what is not one of its fields."""
        names = [f.name for f in dataclasses.fields(cls) if f.name in record]
        known = {name: record[name] for name in names}
        known["findings"] = [Finding(**f) for f in record.get("findings", ())]
        known["chart"] = Chart(**record["chart"]) if record.get("chart") else None
        known |= {k: tuple(v) for k, v in known.items() if isinstance(v, list)}
        return cls(**known)

    def text(self, exercise_id: str) -> str:
        """Return the feedback as ``mc.check`` would print it."""
        status: Any = "error" if self.status in UNFINISHED else self.status
        notes = self.flags + self.notes
        parts = self.score, self.findings, self.error, notes, self.reason
        return str(Report(exercise_id, status, *parts))


@dataclass(frozen=True)
class Result:
    """One submission. With no ``file``, none could be read, and the notes say why."""

    file: str = ""
    notes: tuple[str, ...] = ()
    exercises: dict[str, Outcome] = field(default_factory=dict)
    answers: dict[str, str | None] = field(default_factory=dict)  # None: not found
    fault: bool = False  # the grader failed, and not the file
    key: str = ""
    # Fingerprints of the contents of all the student's files, and of those that came
    # with the graded one. Format 1 has neither.
    work: str = ""
    other_files: str = ""

    def dumps(self) -> str:
        """Return the result as JSON."""
        return json.dumps({"format": FORMAT, **dataclasses.asdict(self)})

    @classmethod
    def loads(cls, text: bytes) -> "Result":
        """Read what ``dumps`` wrote."""
        record = json.loads(text)
        exercises = {k: Outcome.of(v) for k, v in record["exercises"].items()}
        return cls(
            record["file"],
            tuple(record["notes"]),
            exercises,
            record["answers"],
            record["fault"],
            record["key"],
            record.get("work", ""),
            record.get("other_files", ""),
        )
