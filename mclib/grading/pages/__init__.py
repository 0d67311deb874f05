"""The feedback pages and the class summary: single files that load nothing."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from ... import __version__
from ..assignment import Assignment
from ..history import Entry
from ..regrades import Move
from ..results import Outcome, Result
from ..sandbox.watch import Limits
from ..scores import GRADED, UNMARKED, Score
from ..tables import plain, printable
from .plot import layout

_COMMONEST = 5


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader(__name__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters["points"] = _points
    environment.globals["layout"] = layout
    return environment


def _points(points: float | None, decimals: int = 2) -> str:
    return "–" if points is None else plain(points, decimals)


def _render(name: str, **values: Any) -> str:
    return printable(_templates().get_template(name).render(**values))


def feedback_page(assignment: Assignment, row: Score, result: Result) -> str:
    """Return a student's page."""
    return _render("feedback.html", assignment=assignment, row=row, result=result)


@dataclass(frozen=True)
class Changes:
    """How a results folder differs from what earlier runs left."""

    moves: list[Move]  # by this run
    lists: list[str]  # the files that list every run's moves
    removed: list[Entry]  # the marks that were once in marks.csv


class Summary:
    """Gathers what the class's page shows, without keeping whole results."""

    def __init__(self, assignment: Assignment) -> None:
        self.assignment = assignment
        self.rows: list[tuple[Score, str, dict[str, str | None]]] = []
        self.attention: list[tuple[Score, str]] = []
        self.statuses: dict[str, Counter[str]] = defaultdict(Counter)
        self.mistakes: dict[str, dict[tuple[str, str], list[tuple[str, str]]]] = (
            defaultdict(lambda: defaultdict(list))
        )

    def add(self, row: Score, result: Result, page: str) -> None:
        """Count one student, whose feedback is at ``page``."""
        self.rows.append((row, page, result.answers))
        lost = None in result.answers.values() or any(
            o.status == "not attempted" and o.notes for o in result.exercises.values()
        )
        lost |= any(outcome.held for outcome in result.exercises.values())
        if lost or row.flags or row.status not in (GRADED, UNMARKED):
            self.attention.append((row, page))
        for name, outcome in result.exercises.items():
            self.statuses[name][outcome.status] += 1
            if mistake := _mistake(outcome):
                self.mistakes[name][mistake].append((row.who.student, page))

    def page(
        self, seed: int, limits: Limits, notices: list[str], changes: Changes
    ) -> str:
        """Return the class's page."""
        means = {}
        for item in self.assignment.items:
            points = [row.points[item.id] for row, _, _ in self.rows if row.file]
            known = [p for p in points if p is not None]
            # Until all are marked, the known ones are mostly the blank answers' zeros.
            fair = known and (item.signature or known == points)
            means[item.id] = sum(known) / len(known) if fair else None
        commonest = {
            name: sorted(found.items(), key=lambda pair: -len(pair[1]))[:_COMMONEST]
            for name, found in self.mistakes.items()
        }
        return _render(
            "summary.html",
            assignment=self.assignment,
            rows=self.rows,
            counts=Counter(row.status for row, _, _ in self.rows).most_common(),
            attention=self.attention,
            statuses=self.statuses,
            unmarked=Counter(i for row, _, _ in self.rows for i in row.unmarked),
            means=means,
            commonest=commonest,
            notices=notices,
            changes=changes,
            seed=seed,
            limits=limits,
            version=__version__,
        )


def _mistake(outcome: Outcome) -> tuple[str, str] | None:
    """Return what went wrong first, since later findings tend to follow from it."""
    if failed := [finding for finding in outcome.findings if not finding.passed]:
        return f"Not met: {failed[0].claim}.", failed[0].cause
    if outcome.status == "error":
        return (
            "The code stopped before it returned a result.",
            outcome.error.rpartition("\n")[2][:200],
        )
    if outcome.status in ("passed", "not attempted"):
        return None
    return f"{outcome.status.capitalize()}.", ""
