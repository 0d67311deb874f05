"""Who is in the class, and which submission is whose."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ..downloads import Submission
from .entries import Entry
from .groups import Groups
from .identity import caseless, spellings, squeezed, unpadded

# Their downloads give a username or a student number, and not an id of their own.
_ID_IS_PUBLIC = ("blackboard", "brightspace")


@dataclass(frozen=True)
class Person:
    """A student on the roster. `student` is the key of their row of grades."""

    student: str
    name: str = ""
    id: str = ""
    excused: bool = False
    late: bool | None = None
    row: int = -1
    flags: tuple[str, ...] = ()


@dataclass(frozen=True)
class Matching:
    """Who submitted, who did not, and which submissions found no row, and why."""

    people: dict[str, Person]
    missing: list[Person]
    unmatched: list[str]
    notices: list[str]
    #: The members of each group that submitted, by the key of its submission.
    members: dict[str, list[Person]] = field(default_factory=dict)
    #: The submissions that are a group's, whether or not its members were found.
    of_groups: frozenset[str] = frozenset()

    def with_work(self) -> list[Person]:
        """Return everyone who submitted, alone or in a group."""
        members = (person for group in self.members.values() for person in group)
        return [*self.people.values(), *members]


class Roster:
    """A class list. `system` names the course system whose ids it holds, if known."""

    def __init__(
        self, entries: Sequence[Entry], notices: Iterable[str], system: str = ""
    ) -> None:
        self.entries = list(entries)
        self.notices = list(notices)
        self.system = system

    def has_id(self, id_: str) -> bool:
        """Tell whether a student has this id or login."""
        return unpadded(id_) in self._handles

    def has_name(self, name: str) -> bool:
        """Tell whether a student has this name."""
        return squeezed(name) in self._by_name

    def has_canvas_user(self, name: str, id_: str) -> bool:
        """Tell whether a student has this name, and no other id in Canvas."""
        return any(
            self.system != "canvas" or unpadded(entry.id) in ("", id_)
            for entry in self._by_name.get(squeezed(name), ())
        )

    @cached_property
    def _handles(self) -> set[str]:
        return {unpadded(text) for entry in self.entries for text in entry.handles()}

    @cached_property
    def _by_name(self) -> dict[str, list[Entry]]:
        found = defaultdict(list)
        for entry in self.entries:
            for spelling in spellings(entry.name):
                found[spelling].append(entry)
        return found

    def match(
        self, submissions: Sequence[Submission], earlier_keys: Collection[str] = ()
    ) -> Matching:
        """Give each submission its row or rows, unless that would take a guess.

        A group's member whose name is among `earlier_keys` keeps that as their key.
        """
        notices: list[str] = []
        known_groups = Groups(self.entries, is_worksheet=self.system == "moodle")
        personal, of_groups = known_groups.separate(submissions)
        systems = Counter[str](s.system for s in submissions)
        ids = {system: self._ids(system, personal) for system in systems}
        owners = self._match_people(personal, ids, notices)
        groups, about_groups = known_groups.members(of_groups, owners)

        keys = [s.student for s in submissions]
        matched = {s.student: entry for entry, s in owners.items()}
        people = {key: _person(key, matched[key]) for key in keys if key in matched}
        in_groups = {entry for group in groups.values() for entry in group}
        others = [e for e in self.entries if e.expected and e not in owners]
        system = max(systems, key=systems.__getitem__, default="")
        # A member's key is the same whether or not the group has submitted yet.
        known = {
            entry: id_
            for entry, id_ in ids.get(system, {}).items()
            if not (known_groups.names and entry.name in earlier_keys)
            or _key(entry, system, id_) in earlier_keys
        }
        named = _named(others, system, known, keys)
        return Matching(
            people,
            [named[entry] for entry in others if entry not in in_groups],
            [key for key in keys if key not in people and key not in groups],
            notices + about_groups + known_groups.in_canvas(owners),
            {key: [named[entry] for entry in group] for key, group in groups.items()},
            frozenset(s.student for s in of_groups),
        )

    def _match_people(
        self,
        submissions: list[Submission],
        ids: dict[str, dict[Entry, str]],
        notices: list[str],
    ) -> dict[Entry, Submission]:
        """Find the row of each submission that is one person's."""
        owners: dict[Entry, Submission] = {}
        waiting = submissions
        for find in self._finders(ids):
            claims: dict[Entry, list[Submission]] = defaultdict(list)
            unknown = []
            for submission in waiting:
                found = find(submission)
                if len(found) == 1:
                    claims[found[0]].append(submission)
                elif found:
                    notices.append(
                        f"{submission.student} fits {len(found)} students, and was "
                        "matched to none. Name the file by a username or an id."
                    )
                else:
                    unknown.append(submission)
            for entry, rivals in claims.items():
                if len(rivals) == 1 and entry not in owners:
                    owners[entry] = rivals[0]
                else:
                    notices += [
                        f"{rival.student} was not matched, because another submission "
                        f"also fits {entry.label}. Keep one of them."
                        for rival in rivals
                    ]
            waiting = unknown
        return owners

    def _ids(self, system: str, submissions: Sequence[Submission]) -> dict[Entry, str]:
        """Return the ids that the rows have in a course system, as far as is known."""
        if system == "blackboard":
            local = not any("@" in s.id for s in submissions)
            return {
                e: e.login.partition("@")[0] if local else e.login
                for e in self.entries
                if e.login
            }
        ids = {e: e.id for e in self.entries if e.id}
        if self.system:
            return ids if system == self.system else {}
        # A list's "ID" may be the system's or the university's. The download tells.
        names = {unpadded(id_): spellings(e.name) for e, id_ in ids.items()}
        anyones = set().union(*names.values())
        hits = [
            unpadded(s.id) in names
            and (
                (name := squeezed(s.name)) in names[unpadded(s.id)]
                or name not in anyones
            )
            for s in submissions
            if s.system == system
        ]
        return ids if sum(hits) > len(hits) / 2 else {}

    def _finders(
        self, ids: dict[str, dict[Entry, str]]
    ) -> list[Callable[[Submission], list[Entry]]]:
        """Return the ways to find a submission's rows, the surest first."""

        def finder(
            form: Callable[[str], str], texts: Callable[[Entry], Iterable[str]]
        ) -> Callable[[Submission], list[Entry]]:
            index = defaultdict(set)
            for entry in self.entries:
                for text in filter(None, texts(entry)):
                    index[form(text)].add(entry)

            def find(s: Submission) -> list[Entry]:
                clues = [s.student, s.name] + [s.id] * (s.system in _ID_IS_PUBLIC)
                found = {e for clue in clues for e in index.get(form(clue), ())}
                # A row with an id of its own has been tried by that id already.
                return [e for e in found if not (s.id and e in ids[s.system])]

            return find

        by_id = defaultdict(list)
        for system, known in ids.items():
            for entry, id_ in known.items():
                by_id[system, unpadded(id_)].append(entry)

        def find_by_id(s: Submission) -> list[Entry]:
            possible = s.possible_ids if s.doubt else (s.id,)
            return [e for id_ in possible for e in by_id[s.system, unpadded(id_)]]

        return [
            find_by_id,
            finder(caseless, lambda e: [*e.handles(), _key(e, self.system, e.id)]),
            finder(unpadded, lambda e: [*e.handles(), e.name]),
            finder(squeezed, lambda e: spellings(e.name)),
        ]


def _key(entry: Entry, system: str, id_: str) -> str:
    """Return what a course system would call a student's submission, if it is known."""
    if id_ and system == "canvas":
        first, _, last = entry.name.rpartition(" ")
        sortable = entry.name if "," in entry.name else last + first
        return re.sub(r"\W", "", sortable).lower() + f"_{id_}"
    if id_ and system == "moodle":
        return f"{entry.name or 'Participant'}_{id_}"
    return id_ if system == "blackboard" else ""


def _named(
    absent: list[Entry], system: str, ids: dict[Entry, str], keys: list[str]
) -> dict[Entry, Person]:
    """Give those who sent nothing themselves keys that differ by more than case."""
    taken = set(map(caseless, keys))
    people = {}
    for entry in absent:
        stem = _key(entry, system, ids.get(entry, "")) or entry.login or entry.label
        key, count = stem, 1
        while caseless(key) in taken:
            count += 1
            key = f"{stem} ({count})"
        taken.add(caseless(key))
        people[entry] = _person(key, entry)
    return people


def _person(student: str, entry: Entry) -> Person:
    id_ = entry.id or entry.login
    return Person(
        student, entry.name, id_, entry.excused, entry.late, entry.row, entry.flags
    )
