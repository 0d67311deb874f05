"""The verdict on a solution, as text and as HTML."""

import textwrap
from dataclasses import dataclass
from typing import Literal

from jinja2 import Environment

_HTML = Environment(autoescape=True, trim_blocks=True).from_string("""\
<div class="mclib-report tex2jax_ignore mathjax_ignore" \
style="border-left: 4px solid {{ color }}; padding: 0.3em 0.8em">
<strong>{{ report._headline() }}</strong>
{% if report.error %}
<pre style="white-space: pre-wrap">{{ report.error }}</pre>
{% endif %}
{% for f in report.findings %}
<div>{{ "✓" if f.passed else "✗" }} {{ f.claim }}</div>
{% if not f.passed %}
<div style="margin: 0 0 0.4em 1.2em">Expected: {{ f.expected }}.<br>\
Seen: {{ f.seen }}.<br>Likely cause: {{ f.cause }}</div>
{% endif %}
{% endfor %}
{% if report.reason %}
<div>Score: {{ report.reason }}</div>
{% endif %}
{% for note in report.notes %}
<div><em>{{ note }}</em></div>
{% endfor %}
</div>""")

_COLORS = {"passed": "#009E73", "not attempted": "#888888"}


@dataclass(frozen=True)
class Finding:
    """The outcome of one criterion.

    Attributes
    ----------
    claim : str
        What should be true.
    passed : bool
        Whether the solution bore it out.
    expected, seen, cause : str
        After a failure: the two sides, and the likely mistake.
    """

    claim: str
    passed: bool
    expected: str = ""
    seen: str = ""
    cause: str = ""


@dataclass(frozen=True, repr=False)
class Report:
    """The result of :func:`mclib.check`. Print it, or leave it last in a notebook cell.

    Attributes
    ----------
    exercise : str
        The exercise's id.
    status : str
        ``"passed"``, ``"failed"``, ``"error"`` or ``"not attempted"``.
    score : float
        The fraction of the points that the solution earns, from 0 to 1.
    findings : tuple of Finding
        One for each criterion that was tested.
    error : str
        What stopped the solution, with the line at which it stopped.
    notes : tuple of str
        Advice that does not affect the score.
    reason : str
        After a failure, why the score is what it is.
    """

    exercise: str
    status: Literal["passed", "failed", "error", "not attempted"]
    score: float = 0.0
    findings: tuple[Finding, ...] = ()
    error: str = ""
    notes: tuple[str, ...] = ()
    reason: str = ""

    @property
    def passed(self) -> bool:
        """Whether every criterion was met."""
        return self.status == "passed"

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        lines = [self._headline()]
        if self.error:
            lines.append(textwrap.indent(self.error, "  "))
        for f in self.findings:
            lines.append(f"  [{'ok' if f.passed else 'no'}] {f.claim}")
            if not f.passed:
                lines.append(f"       Expected: {f.expected}.")
                lines.append(f"       Seen: {f.seen}.")
                lines.append(f"       Likely cause: {f.cause}")
        if self.reason:
            lines.append(f"  Score: {self.reason}")
        return "\n".join([*lines, *(f"  Note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        return _HTML.render(report=self, color=_COLORS.get(self.status, "#D55E00"))

    def _headline(self) -> str:
        verdict = {
            "passed": "passed",
            "failed": f"not right yet (score {self.score:.0%})",
            "error": "there is an error in your code",
            "not attempted": "not attempted yet",
        }
        return f"{self.exercise}: {verdict[self.status]}"
