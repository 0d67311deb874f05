"""Telling the work of groups from that of people, and finding each group's members.

Moodle names a folder ``{name}_{number}`` for either. Groups and participants are
numbered separately, so a number alone never says whose work it is.
"""

import html
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from ..downloads import Submission
from ..downloads.labels import GROUP_WORDS
from ..wording import listed
from .entries import Entry
from .identity import spellings, squeezed, tidy, unpadded, words

_GROUP_WORD = re.compile(rf"(?i)(?<![^\W\d_])(?:{GROUP_WORDS})(?![^\W\d_])")
# What a folder is called when marking is blind, without accents or punctuation.
_PARTICIPANT = re.compile(r"(participant|partecipant|teilnehmer|deelnemer)(e|in)?")
_NOT_IN_FILE_NAMES = re.compile(r"""[\x00-\x1f\x7f&<>"`|':\\/]""")


class Groups:
    """What a class list says about groups. Only a Moodle worksheet names any."""

    def __init__(self, entries: Sequence[Entry], is_worksheet: bool) -> None:
        self.entries, self.is_worksheet = entries, is_worksheet
        self.names = sorted({entry.group for entry in entries if entry.group})
        self.by_id = {unpadded(entry.id): entry for entry in entries if entry.id}
        self.people = {form for entry in entries for form in spellings(entry.name)}
        self.handles = {unpadded(text) for e in entries for text in e.handles()}

    def separate(
        self, submissions: Sequence[Submission]
    ) -> tuple[list[Submission], list[Submission]]:
        """Return the work of people and that of groups. Work in doubt is in neither."""
        folders = [s for s in submissions if s.system == "moodle"]
        of_groups = {s.student: s for s in submissions if s.is_group}
        # Where most numbers go with the right name, they are the participants' ids.
        numbered = 2 * sum(map(self._has_name_and_id, folders)) > len(folders)
        strangers = [folder for folder in folders if not self._is_person(folder)]
        if self.names and (not numbered or any(self._named(f.name) for f in folders)):
            of_groups |= {f.student: f for f in folders if not self._is_copy(f)}
        elif self._seem_to_be_groups(strangers, len(folders)):
            of_groups |= {folder.student: folder for folder in folders}
        for s in submissions:  # a file that came by e-mail may be named for its group
            if s.system == "folder" and self._is_only_a_group(s.student):
                of_groups[s.student] = replace(s, name=s.student)
        left_out = set(of_groups)
        if not (numbered or self.is_worksheet):
            left_out |= {folder.student for folder in strangers}
        personal = [s for s in submissions if s.student not in left_out]
        return personal, list(of_groups.values())

    def members(
        self, submissions: Sequence[Submission], owners: Mapping[Entry, Submission]
    ) -> tuple[dict[str, list[Entry]], list[str]]:
        """Return the rows that share each submission's grade, and any notices.

        ``owners`` are those with a submission of their own, which comes first.
        """
        if submissions and not self.names:
            notice = (
                "These seem to be the work of groups, and the class list does not say "
                "who is in each, so they were matched to nobody: "
                f"{listed(s.student for s in submissions)}."
            )
            if any(s.system == "moodle" for s in submissions):
                notice += " Give this assignment's grading worksheet as --gradebook."
            return {}, [notice]
        claims, members, notices = defaultdict(list), {}, []
        for submission in submissions:
            if len(found := self._named(submission.name)) == 1:
                claims[found[0]].append(submission.student)
            else:
                fits = f"several groups ({listed(found)})" if found else "no group"
                notices.append(
                    f"{submission.student} fits {fits} in the worksheet, and was "
                    "matched to nobody. In the worksheet and in the folder's name, "
                    "give its group a name that no other has."
                )
        for group, rivals in claims.items():
            if len(rivals) > 1:
                notices.append(
                    f"Several submissions fit the group {group}, and were matched to "
                    f"nobody: {listed(rivals)}. Keep one of them, or give each a name "
                    "of its own, in the worksheet too."
                )
                continue
            rows = [entry for entry in self.entries if entry.group == group]
            members[rivals[0]] = [entry for entry in rows if entry not in owners]
            notices += [
                f"{entry.label} gets the grade of {owners[entry].student}, and not "
                f"that of their group, {rivals[0]}."
                for entry in rows
                if entry in owners
            ]
        return members, notices

    def in_canvas(self, owners: Mapping[Entry, Submission]) -> list[str]:
        """Return a notice of Canvas's groups, whose files name only one member."""
        groups = [
            s.student
            for entry, s in owners.items()
            if s.system == "canvas"
            and not _is_named(s.name, entry)
            and _GROUP_WORD.search(s.name)
        ]
        if not groups:
            return []
        return [
            "These seem to be the work of groups. Each is matched to the one member "
            "whose id is in its name, so the others are listed as missing. Check their "
            f"grades in Canvas: {listed(groups)}."
        ]

    def _named(self, name: str) -> list[str]:
        """Return the groups whose folder would have this name."""
        return _groups_named(name, self.names)

    def _is_only_a_group(self, name: str) -> bool:
        is_person = squeezed(name) in self.people or unpadded(name) in self.handles
        return not is_person and bool(self._named(name))

    def _has_name_and_id(self, folder: Submission) -> bool:
        entry = self.by_id.get(unpadded(folder.id))
        return entry is not None and _is_named(folder.name, entry)

    def _is_copy(self, folder: Submission) -> bool:
        """Tell whether this is "{group}-{member}_{member's id}".

        Older versions of Moodle give each member such a copy of the group's work.
        """
        member, parts = self.by_id.get(unpadded(folder.id)), folder.name.split("-")
        if member is None or (self.names and self._named(folder.name)):
            return False
        return any(
            _is_named("-".join(parts[at:]), member)
            and (not self.names or _groups_named("-".join(parts[:at]), [member.group]))
            for at in range(1, len(parts))
        )

    def _is_person(self, folder: Submission) -> bool:
        name = squeezed(folder.name)
        if name in self.people or _PARTICIPANT.fullmatch(name):
            return True
        if (entry := self.by_id.get(unpadded(folder.id))) is None:
            return False
        if self._has_name_and_id(folder) or self._is_copy(folder):
            return True
        if not folder.name:
            return self.is_worksheet
        # A site may add a middle name or a username to one of the two.
        shorter, longer = sorted(({*words(folder.name)}, {*words(entry.name)}), key=len)
        is_part = len(shorter) > 1 and shorter <= longer
        return is_part and not _GROUP_WORD.search(folder.name)

    def _seem_to_be_groups(self, strangers: list[Submission], folders: int) -> bool:
        """Judge a whole download by its folders that are not named for a person."""
        if any(s.is_group or _GROUP_WORD.search(s.name) for s in strangers):
            return True
        people = folders - len(strangers)
        # A person has a first and a last name, and seldom a digit.
        odd = sum(bool(re.fullmatch(r"[!-~]*|.*\d.*", s.name)) for s in strangers)
        # The list may be of one section, and the download of all.
        return 0 < odd >= people or 2 * people < min(folders, len(self.entries))


def _is_named(name: str, entry: Entry) -> bool:
    known = spellings(entry.name) | {squeezed(entry.anonymous_name)}
    return squeezed(name) in known - {""}


def _groups_named(name: str, groups: Sequence[str]) -> list[str]:
    cleaned = _cleaned(name)
    exact = [group for group in groups if cleaned in _folder_names(group)]
    return exact or [group for group in groups if _loosely(name) == _loosely(group)]


def _cleaned(name: str) -> str:
    """Return a name as Moodle puts it in a file's name."""
    return tidy(_NOT_IN_FILE_NAMES.sub("", name).replace("_", " "))


@lru_cache(maxsize=4096)
def _folder_names(group: str) -> frozenset[str]:
    """Moodle may first format the name as HTML, which leaves "amp;" of an "&"."""
    text = html.unescape(group)
    untagged = re.sub(r"<[^<>]*>", "", text)
    forms = group, text, html.escape(text, False), html.escape(untagged, False)
    return frozenset(map(_cleaned, forms))


@lru_cache(maxsize=4096)
def _loosely(name: str) -> str:
    """Also ignore case, what Windows replaces, and zeros that a spreadsheet drops."""
    return unpadded(_cleaned(re.sub(r"[?*]", " ", name)))
