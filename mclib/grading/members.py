"""Giving the members of a group the grade of its submission."""

import math

from .marks import TOTAL
from .scores import GRADED, Score
from .tables import plain

IN_GROUP = "in a group"
"""A member's status until the group's grade is final, and their work in marks.csv."""


def share_grade(member: Score, group: Score) -> None:
    """Fill a member's row from the group's. Marks entered for the member come first."""
    own = {item for item, mark in member.marks.items() if mark.points is not None}
    for item, points in group.points.items():
        if item not in own:
            member.points[item] = points
    member.notes.append(f"Shares the grade of {group.who.student}.")
    known = [points for points in member.points.values() if points is not None]
    if TOTAL in own:
        member.final = True
    elif group.marks[TOTAL].points is not None or not own:
        member.total, member.final = group.total if group.final else None, group.final
        if own:
            member.flags.append(
                "The group's total was set by hand, so this member's own points do not "
                "change it. Set the member's total too."
            )
    elif len(known) == len(member.points):
        member.total, member.final = round(math.fsum(known), 4), True
    if own:
        total = "none yet" if group.total is None else plain(group.total)
        names = ", ".join(sorted(own))
        member.notes.append(f"{names}: set by hand. The group's total is {total}.")
    if member.final:
        member.status = group.status if group.final else GRADED
