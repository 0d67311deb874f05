"""One row of a class list."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Entry:
    """A student, as one row of a class list describes them."""

    #: The index of the row in its table.
    row: int
    name: str
    id: str = ""
    login: str = ""
    #: Whatever else identifies them, such as a student number or an e-mail address.
    others: tuple[str, ...] = ()
    excused: bool = False
    late: bool | None = None
    #: False for a row from which no work is due, so that it is never missing.
    expected: bool = True
    #: The group that hands in this student's work, if work is by groups.
    group: str = ""
    #: What a folder calls the student when marking is blind, such as "Participant".
    anonymous_name: str = ""
    #: What the row says that the instructor should check, such as that it is a draft.
    flags: tuple[str, ...] = ()

    def handles(self) -> list[str]:
        """Return every id and address, and each address without its domain."""
        whole = [text for text in (self.login, self.id, *self.others) if text]
        return whole + [text.partition("@")[0] for text in whole if "@" in text]

    @property
    def label(self) -> str:
        """What to call the student in a message."""
        return self.name or next(iter(self.handles()), "unnamed")
