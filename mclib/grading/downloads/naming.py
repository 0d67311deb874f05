"""Whose a file is, from the name that a course system gave it."""

import re
from collections.abc import Callable
from functools import partial

from . import blackboard, brightspace, canvas
from .labels import ClassList, Label, Tops

# The number is a participant's or a group's. The default group has none.
_MOODLE = re.compile(
    r"(?P<name>.*?)(?:_(?P<id>[0-9]+))?_assignsubmission_[a-z0-9]+(?:_(?P<own>.*))?"
)


def recognize(tops: Tops, class_list: ClassList | None = None) -> dict[str, Label]:
    """Label the names that a course system made, and leave out the others."""
    readers: list[Callable[[Tops], dict[str, Label]]] = [
        brightspace.read,
        _moodle,
        partial(blackboard.read, class_list=class_list),
        partial(canvas.read, class_list=class_list),
    ]
    labels: dict[str, Label] = {}
    for reader in readers:
        labels |= reader({top: tops[top] for top in tops if top not in labels})
    return labels


def _moodle(tops: Tops) -> dict[str, Label]:
    labels = {}
    for top in tops:
        if "_assignsubmission_" in top and (match := _MOODLE.fullmatch(top)):
            name, number, own = match.groups("")
            student = f"{name}_{number}" if number else name or top
            labels[top] = Label(
                student, own, "moodle", name, number, is_group=not number
            )
    return labels
