"""Finding the class among the folders that were wrapped around it."""

import re

from .brightspace import INDEX
from .entries import WORK, Entry, by_top, inside, stem
from .labels import ClassList, Label, is_impersonal, original
from .naming import recognize

MAX_WRAPPERS = 10

_DOCUMENTS = (".doc", ".docx", ".html", ".odt", ".pdf")


def label_class(
    entries: list[Entry], class_list: ClassList | None = None
) -> list[tuple[Label, list[Entry]]]:
    """Return each file or folder of the class, with the student it belongs to."""
    for _ in range(MAX_WRAPPERS):
        tops = by_top(entries)
        wrappers = _wrappers(tops)
        if class_list is not None:
            wrappers -= {w for w in wrappers if _is_listed(w, tops[w], class_list)}
        if not wrappers:
            break
        entries = [
            entry
            for top, held in tops.items()
            for entry in (inside(held) if top in wrappers else held)
        ]
    tops = by_top(entries)
    labels = recognize(tops, class_list)
    if any(label.system == "brightspace" for label in labels.values()):
        tops = {top: held for top, held in tops.items() if top.lower() != INDEX}
    return [(labels.get(top) or _plain(top, held), held) for top, held in tops.items()]


def is_course_download(entries: list[Entry]) -> bool:
    """Whether a course system named the work of several people in this folder."""
    tops = by_top(entries)
    people = {
        label.name or label.student
        for top, label in recognize(tops).items()
        if _holds(tops[top], *WORK)
    }
    return len(people) > 1


def _plain(top: str, held: list[Entry]) -> Label:
    return Label(stem(top), top) if held[0].is_loose else Label(top, "")


def _holds(entries: list[Entry], *suffixes: str) -> bool:
    return any(entry.is_a(*suffixes) for entry in entries)


def _wrappers(tops: dict[str, list[Entry]]) -> set[str]:
    """Return the folders at this level that hold students, rather than being one."""
    unnamed = tops.keys() - recognize(tops).keys()
    folders = {top: held for top in unnamed if (held := inside(tops[top]))}
    if len(folders) > 1:
        folders = {top: held for top, held in folders.items() if _holds(held, *WORK)}
    downloads = {top for top, held in folders.items() if is_course_download(held)}
    if 2 * len(downloads) >= len(folders):
        return downloads
    # Otherwise a wrapper stands alone, but for a read-me or the zip that it came from.
    if len(folders) != 1:
        return set()
    [(name, held)] = folders.items()
    beside = any(
        _holds(tops[top], *WORK) and stem(top) != name and not is_impersonal(top)
        for top in tops.keys() - {name}
    )
    return set() if beside or _is_one_student(name, held) else {name}


def _is_listed(name: str, held: list[Entry], class_list: ClassList) -> bool:
    """Whether a folder is named for a student, and nothing in it for another."""

    def is_student(text: str) -> bool:
        return class_list.has_id(text) or class_list.has_name(text)

    tops = by_top(inside(held))
    others = (_plain(top, tops[top]).student for top in tops)
    return is_student(name) and not recognize(tops) and not any(map(is_student, others))


def _is_one_student(name: str, entries: list[Entry]) -> bool:
    """Whether a lone folder is a class of one. In doubt it is not, so none merge."""
    tops = by_top(entries)
    work = {top for top in tops if _holds(tops[top], *WORK, *_DOCUMENTS)}
    if recognize(tops) or _is_numbered(work):
        return False
    personal = {top for top in work if not is_impersonal(top)}
    if is_impersonal(name):
        return not personal and len(work) <= 1
    if any(_holds(tops[top], ".ipynb") for top in work - personal):
        # hw1.ipynb may have write-ups and one module beside it.
        code = [top for top in personal if _holds(tops[top], *WORK)]
        return len(code) <= 1 and all(top.lower().endswith(".py") for top in code)
    loose = all(tops[top][0].is_loose for top in personal)
    return loose and len({stem(top) for top in personal}) <= 1


def _is_numbered(names: set[str]) -> bool:
    """Whether names differ only in digits, as hw1_1001 and hw1_1002 do."""
    stems = {stem(name) for name in names}
    distinct = {original(n) if original(n) in stems else stem(n) for n in names}
    return len({re.sub("[0-9]+", "", name) for name in distinct}) < len(distinct)
