"""Joining the submissions to the class list, and returning their grades to it."""

from dataclasses import replace

from .assignment import Assignment
from .downloads import Submission
from .gradebooks import Gradebook, Matching, Roster
from .marks import TOTAL
from .scores import EXCUSED, MISSING, Score
from .store import Store
from .tables import plain
from .wording import listed


def everyone(
    sent: list[Submission], matching: Matching | None
) -> dict[str, tuple[Submission, str]]:
    """Return each student, with their status if they sent nothing."""
    people = {}
    for who in sent:
        if person := matching and matching.people.get(who.student):
            late = person.late if who.late is None else who.late
            who = replace(who, name=person.name or who.name, late=late)
            who = replace(who, id=who.id or person.id)
        people[who.student] = who, ""
    for person in matching.missing if matching else []:
        who = Submission(person.student, person.name, person.id)
        people[who.student] = who, EXCUSED if person.excused else MISSING
    return dict(sorted(people.items(), key=lambda pair: (pair[0].casefold(), pair[0])))


def upload(
    roster: Roster | None,
    assignment: Assignment,
    matching: Matching | None,
    rows: list[Score],
    store: Store,
) -> list[str]:
    """Fill in the gradebook, if there is one, and list whoever did not match."""
    if not (roster and matching):
        return []
    notices = roster.notices + matching.notices
    if matching.unmatched:
        notices.append(
            f"Not matched to the class list: {'; '.join(matching.unmatched)}."
        )
    if missing := [row.who.student for row in rows if row.status == MISSING]:
        notices.append(f"No submission from: {'; '.join(missing)}.")
    if not isinstance(roster, Gradebook):
        return notices
    final = {r.who.student: r for r in rows if r.final}
    data, said = roster.filled(
        matching,
        {student: row.total or 0.0 for student, row in final.items()},
        out_of=assignment.out_of,
        comments={student: _comment(assignment, row) for student, row in final.items()},
    )
    store.publish("upload.csv", data)
    if held := [s for s in matching.people if s not in final]:
        said.append(
            f"upload.csv has no grade yet for: {listed(held)}. Enter their points in "
            "marks.csv, and run the command again."
        )
    return notices + said


def _comment(assignment: Assignment, row: Score) -> str:
    """Account for a grade, which the course system may show on another scale."""
    parts = [(item.id, row.points[item.id], item.points) for item in assignment.items]
    parts.append((TOTAL, row.total, assignment.out_of))
    points = (f"{k}: {plain(v)} of {plain(n)}" for k, v, n in parts if v is not None)
    return "\n".join([", ".join(points), *row.comments]).strip()
