"""What the name of a file or folder says about whose it is."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, Protocol

from .entries import Entry, stem

System = Literal["folder", "canvas", "moodle", "blackboard", "brightspace"]
Tops = Mapping[str, list[Entry]]

GROUP_WORDS = (
    "group|team|lab|pair|table|section|project|grp|gruppe|groupe|grupo|gruppo|groep"
    "|grupp|grupa|equipe|équipe|equipo|binôme|группа"
)
"""A pattern for the words that name a group of students, and never a person."""

_COPY = re.compile(r"(?i)([ -]+copy ?[0-9]*|[ -][0-9]{1,2}| ?\([0-9]{1,2}\))$")
_IMPERSONAL = re.compile(
    r"(?i)(?:(?:hw|homework|assignment|lab|pset|problem|set|project|exercise|chapter"
    r"|submission|download|class|section|student(?=s)|solution|answer|notebook|untitled"
    r"|report|readme|src|code|main|helper|util|final|draft|old|copy|my)s?[\W\d_]*)+"
)


@dataclass(frozen=True)
class Label:
    """What the name of a file or folder at the top of a download says about it."""

    student: str
    own_name: str  # what is left without the system's prefix
    system: System = "folder"
    name: str = ""
    id: str = ""
    late: bool | None = None
    submitted: datetime | None = None
    upload: int | None = None  # Canvas's attachment id, which grows with time
    receipt: bool = False
    is_group: bool = False
    doubt: str = ""  # why the id may be somebody else's
    possible_ids: tuple[str, ...] = ()  # in doubt, a class list may pick one of these
    other_keys: tuple[str, ...] = ()  # `student`, if the name is read in another way


class ClassList(Protocol):
    """What a class list knows that can settle a name with more than one reading."""

    def has_id(self, id_: str) -> bool:
        """Tell whether a student has this id or login."""

    def has_name(self, name: str) -> bool:
        """Tell whether a student has this name."""

    def has_canvas_user(self, name: str, id_: str) -> bool:
        """Tell whether a student has this name, and no other id in Canvas."""


def original(name: str) -> str:
    """Return a file's stem without the mark of a copy or of a second upload.

    Examples
    --------
    >>> {original(name) for name in ["hw1-1.py", "hw1 (2).py", "hw1-Copy1.py"]}
    {'hw1'}
    """
    return _COPY.sub("", stem(name)[:255])


def is_impersonal(name: str) -> bool:
    """Tell whether a name says what a thing is, and so does not say whose it is."""
    return bool(_IMPERSONAL.fullmatch(original(name)))
