"""Blackboard's file names: ``{assignment}_{username}_attempt_{time}_{file}``."""

import re
from contextlib import suppress
from datetime import datetime
from os.path import commonprefix

from ..errors import BadInput
from .entries import Entry
from .labels import ClassList, Label, Tops

_NAME = re.compile(
    r"(?P<head>[^_]*_.+?)_(?P<word>[^\W\d_]+)_(?P<time>[0-9]{4}(?:-[0-9]{2}){5})"
    r"(?:(?P<receipt>\.txt)|_(?P<own>.+)|(?P<suffix>\.\w+))"
)
_RECEIPT = re.compile(
    r"[^:\uff1a]*[:\uff1a]\s*(?P<whole>(?P<name>.*?)(?:\((?P<username>[^()]+)\))?)"
)


def read(tops: Tops, class_list: ClassList | None) -> dict[str, Label]:
    """Label the names that Blackboard made."""
    found = {}
    for top in tops:
        if match := _NAME.fullmatch(top):
            with suppress(ValueError):
                found[top] = (
                    match,
                    datetime.strptime(match["time"], "%Y-%m-%d-%H-%M-%S"),
                )
    receipts = {top: match for top, (match, _) in found.items() if match["receipt"]}
    people = {
        match["head"]: person
        for top, match in sorted(receipts.items())
        if (person := _read_receipt(tops[top][0], match["head"]))
    }
    # A receipt vouches for "attempt" in another language.
    words = {"attempt"} | {m["word"] for m in receipts.values() if m["head"] in people}
    found = {top: pair for top, pair in found.items() if pair[0]["word"] in words}
    heads = {match["head"] for match, _ in found.values()}
    usernames = _usernames(heads, people, class_list)
    groups = {head for head, (_, username) in people.items() if not username}
    return {
        top: Label(
            student=usernames[match["head"]],
            own_name=match["own"] or f"attempt{match['suffix'] or ''}",
            system="blackboard",
            name=people.get(match["head"], ("", ""))[0],
            id=usernames[match["head"]],
            submitted=time,
            receipt=top in receipts,
            is_group=match["head"] in groups,
        )
        for top, (match, time) in found.items()
    }


def _read_receipt(receipt: Entry, head: str) -> tuple[str, str] | None:
    """Return the name and username from a first line like "Name: Student A (sa1)".

    A group has a name and no username.
    """
    try:
        start = receipt.load()[:1000] if receipt.load else b""
    except BadInput:
        return None
    first = start.strip().partition(b"\n")[0]
    try:
        line = first.decode()
    except UnicodeDecodeError:
        line = first.decode("cp1252", "replace")
    if match := _RECEIPT.fullmatch(line.strip()):
        name, username = match["name"].strip(), match["username"]
        if username and head.endswith(f"_{username}"):
            return name, username
        group = match["whole"].strip()  # it may end in parentheses too
        if group and head.endswith(f"_{group}"):
            return group, ""
    return None


def _usernames(
    heads: set[str], people: dict[str, tuple[str, str]], class_list: ClassList | None
) -> dict[str, str]:
    """Split each "{assignment}_{username}", though both may hold underscores."""
    titles = {
        head.removesuffix(username or name) for head, (name, username) in people.items()
    }
    if len(titles) > 1:
        listed = ", ".join(repr(title[:-1]) for title in sorted(titles))
        raise BadInput(
            f"The download mixes Blackboard assignments: {listed}. "
            "Put each in a folder of its own, and grade one at a time."
        )
    title = titles.pop() if titles else _title(heads, class_list)
    return {head: head.removeprefix(title) or head for head in heads}


def _title(heads: set[str], class_list: ClassList | None) -> str:
    """Find the assignment's part of the names, when no receipt gives it.

    It is what they all begin with, unless the usernames begin alike too, as s_1 and s_2
    do. Only a class list can show that.
    """
    shared = commonprefix([*heads])  # noqa: RUF071 (these are not paths)
    titles = [shared[: match.end()] for match in re.finditer("_", shared)]
    if class_list is None or not titles:
        return titles[-1] if titles else ""
    # Of two that fit equally, the shorter leaves the whole username: s_ann, not ann.
    listed = [sum(class_list.has_id(h[len(t) :]) for h in heads) for t in titles]
    return titles[listed.index(max(listed))] if any(listed) else titles[-1]
