"""Giving the members of a group the grade of its submission."""

import math
from collections.abc import Sequence

from .marks import TOTAL, Mark
from .scores import GRADED, Score
from .tables import plain
from .wording import listed

IN_GROUP = "in a group"
"""A member's status until their total is final, and their work in marks.csv."""


def share_grade(member: Score, group: Score) -> None:
    """Fill a member's row from the group's. Marks entered for the member come first."""
    own = [item for item, mark in member.marks.items() if mark.points is not None]
    member.points |= {k: points for k, points in group.points.items() if k not in own}
    member.notes.append(f"Shares the grade of {group.who.student}.")
    if own:
        total = plain(group.total) if group.final and group.total is not None else ""
        member.notes.append(
            f"Set by hand for this member: {', '.join(own)}. The group's total is "
            f"{total or 'not final'}."
        )
    if TOTAL not in own:
        member.total = _total(member, group)
    member.final = member.total is not None
    if member.final:
        member.status = group.status if group.final else GRADED
    if own and TOTAL not in own and group.marks[TOTAL].points is not None:
        member.flags.append(
            "The group's total was set by hand, so this member's own points do not "
            "change it. Set the member's total too."
        )
    for item, mark in member.marks.items():
        shared = group.marks[item]
        comment = f"{shared.comment} {mark.comment}".strip()
        points = mark.points if item in own else shared.points
        member.marks[item] = Mark(points, comment, mark.stale)


def unequal_totals(rows: Sequence[Score]) -> list[str]:
    """Return a notice of the members whose total is not their group's, if any."""
    totals = {row.who.student: row.total for row in rows if row.final}
    members = [
        row.who.student
        for row in rows
        if row.who.group and row.final and row.total != totals.get(row.who.group)
    ]
    if not members:
        return []
    return [
        "Because of your entries in marks.csv, these do not have their group's total: "
        f"{listed(members)}."
    ]


def _total(member: Score, group: Score) -> float | None:
    if group.marks[TOTAL].points is not None:
        return group.total
    known = [points for points in member.points.values() if points is not None]
    return round(math.fsum(known), 4) if len(known) == len(member.points) else None
