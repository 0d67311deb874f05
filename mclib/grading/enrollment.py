"""Joining the submissions to the class list, and returning their grades to it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from .assignment import Assignment
from .downloads import Submission
from .downloads.labels import original
from .earlier_keys import keys_in, with_earlier_keys
from .gradebooks import Gradebook, Matching, Person, Roster
from .marks import TOTAL
from .members import IN_GROUP, share_grade, unequal_totals
from .scores import EXCUSED, MISSING, Score
from .store import Store
from .tables import plain
from .wording import listed

_DEFAULT_GROUP = (
    "Moodle puts everyone who is in no group, or in several, in this one, and they all "
    "get its grade. Check whose work it is."
)
_DOUBT = (
    "The name of the file fits more than one Canvas user. Its flag in grades.csv gives "
    "their ids."
)


def enroll(
    sent: list[Submission], roster: Roster | None, folder: Path
) -> tuple[list[Submission], Matching | None]:
    """Match submissions to a class list, under the keys that a results folder uses."""
    keys = keys_in(folder)
    sent = with_earlier_keys(sent, keys)
    return sent, roster.match(sent, keys) if roster else None


def everyone(
    sent: list[Submission], matching: Matching | None
) -> dict[str, tuple[Submission, str]]:
    """Return each student, with their status if they have no submission of their own.

    The members of a group come right after it.
    """
    people = {}
    members = matching.members if matching else {}
    copies = _copies(sent)
    for who in sent:
        flags = (who.doubt, copies.get(who.student, ""))
        who = replace(who, flags=tuple(filter(None, flags)))
        if person := matching and matching.people.get(who.student):
            who = _of_person(who, person)
        if members.get(who.student):
            who = _of_group(who, members[who.student])
        if matching and who.student in matching.of_groups:
            who = replace(who, id="")  # a student may have the same number
        people[who.student] = who, ""
    for person in matching.missing if matching else []:
        who = Submission(person.student, person.name, person.id, flags=person.flags)
        people[who.student] = who, EXCUSED if person.excused else MISSING

    ordered = {}
    for key in sorted(people, key=lambda key: (key.casefold(), key)):
        ordered[key] = people[key]
        for person in members.get(key, []):
            who = Submission(person.student, person.name, person.id, late=person.late)
            ordered[who.student] = replace(who, group=key, flags=person.flags), IN_GROUP
    return ordered


def complete(row: Score, earlier: Sequence[Score]) -> Score:
    """Add what the course system says to a row, and to a member's the group's grade."""
    row.flags += row.who.flags
    if row.who.group:
        group = next(r for r in reversed(earlier) if r.who.student == row.who.group)
        share_grade(row, group)
    return row


def upload(
    roster: Roster | None,
    assignment: Assignment,
    matching: Matching | None,
    rows: list[Score],
    store: Store,
) -> list[str]:
    """Fill in the gradebook, if there is one, and list whoever did not match."""
    notices = _flagged(rows) + unequal_totals(rows)
    if not (roster and matching):
        return notices
    notices += roster.notices + matching.notices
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
    waiting = [*matching.people, *matching.members]
    if held := [student for student in waiting if student not in final]:
        said.append(
            f"upload.csv has no grade yet for: {listed(held)}. Enter their points in "
            "marks.csv, and run the command again."
        )
    return notices + said


def _of_person(who: Submission, person: Person) -> Submission:
    """Add what the class list knows to a student's submission."""
    return replace(
        who,
        name=person.name or who.name,
        id=person.id if who.doubt else who.id or person.id,
        late=person.late if who.late is None else who.late,
        flags=who.flags + person.flags,
    )


def _of_group(who: Submission, members: list[Person]) -> Submission:
    """Add what the members' rows say to a group's submission."""
    flags = [*who.flags, *(flag for person in members for flag in person.flags)]
    if who.system == "moodle" and not who.id and len(members) > 1:
        flags.append(_DEFAULT_GROUP)
    # A member with an extension is not late, though the others are.
    lates = {person.late for person in members}
    late = lates.pop() if len(lates) == 1 else None
    return replace(who, late=late, flags=tuple(dict.fromkeys(flags)))


def _copies(sent: list[Submission]) -> dict[str, str]:
    """Flag a plain file such as "ann (1)" beside "ann". It may be a namesake's."""
    names = {who.student for who in sent if who.system == "folder"}
    return {
        name: f"This may be another file from {first}, but it has a row of its own. "
        "If it is, put both in one folder."
        for name in names
        if (first := original(f"{name}.py")) != name and first in names
    }


def _flagged(rows: list[Score]) -> list[str]:
    """Return a notice for each thing that is to be checked, and say in which rows."""
    students = defaultdict(list)
    for row in rows:
        for flag in () if row.who.group else row.who.flags:
            students[_DOUBT if flag == row.who.doubt else flag].append(row.who.student)
    return [f"{'; '.join(keys)}: {flag}" for flag, keys in students.items()]


def _comment(assignment: Assignment, row: Score) -> str:
    """Account for a grade, which the course system may show on another scale."""
    parts = [(item.id, row.points[item.id], item.points) for item in assignment.items]
    parts.append((TOTAL, row.total, assignment.out_of))
    points = (f"{k}: {plain(v)} of {plain(n)}" for k, v, n in parts if v is not None)
    return "\n".join([", ".join(points), *row.comments]).strip()
