"""Canvas's file names: ``{name}_[LATE_]{user id}_{attachment id}_{file}``.

A group's name can end in a number, and a file's own name can begin with one. So a name
such as ``team_101_1002_55503_hw1.ipynb`` has more than one reading, and the class list
and the other files must choose among them.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace

from .entries import WORK, stem
from .labels import GROUP_WORDS, ClassList, Label, Tops, is_impersonal, original

_ID = r"[1-9][0-9]{0,19}"
_UPLOAD = rf"(?:(?P<upload>{_ID})_(?P<own>.+)|(?P<page>(?:text|link)\.html))"
_LATE = r"(?P<late>(?:LATE|late)_)?"
_ANONYMOUS = re.compile(rf"{_LATE}(?P<name>anon)_(?P<id>[A-Za-z0-9]+)_{_UPLOAD}")
_QUIZ = re.compile(rf"(?P<name>\S*?)(?P<id>{_ID})_question_{_ID}_{_UPLOAD}")
_AFTER_NAME = re.compile(rf"_{_LATE}(?P<id>{_ID})_{_UPLOAD}")
# In "dragons_1_1002_55503_", the group's number is short and the two ids are not.
_SHORT_NUMBER = re.compile(r"((?:[^\s_]*_)??[0-9]{1,2})_[0-9]{3,}_[0-9]{3,}_")
_BARE_GROUP = re.compile(rf"(?i)[\w-]*(?:group|team)|{GROUP_WORDS}")
_YEAR = re.compile(r"20[23][0-9]")
_DATE = re.compile(r"20[23][0-9]([01][0-9][0-3][0-9])?")
_MOST_NOTEBOOKS = 5  # that one student is believed to send, in a class of one
_FAR = math.log(10)  # ids that differ by this factor are of different kinds
_NEAR = math.log(1.05)  # attachment ids within this factor are of the same assignment


def read(tops: Tops, class_list: ClassList | None) -> dict[str, Label]:
    """Label the names that Canvas made."""
    readings = {top: found for top in tops if (found := _readings(top))}
    evidence = _Evidence(readings.values(), class_list)
    users: dict[str, dict[str, Label]] = defaultdict(dict)
    for top, found in readings.items():
        label = evidence.choose(top, found)
        label = replace(label, other_keys=tuple(other.student for other in found))
        users[label.id or label.student][top] = label
    names = {label.name for user in users.values() for label in user.values()}
    labels: dict[str, Label] = {}
    for user in users.values():
        files = list(user.values())
        alone = len(names) == 1 and bool(files[0].name)
        if _can_be_one_user(files, alone) and (
            not alone or _is_class_of_one(files, class_list)
        ):
            labels |= user
    # Plain names can fit the pattern by chance, but not most of those in a class.
    others = [
        top
        for top, entries in tops.items()
        if top not in labels and any(e.is_a(*WORK) for e in entries)
    ]
    return labels if len(labels) >= len(others) else {}


def _readings(top: str) -> list[Label]:
    """Return each way to read a file's name, from the shortest name to the longest."""
    if match := _ANONYMOUS.fullmatch(top):
        # An anonymous id can be all digits, and must not be taken for a user's.
        return [replace(_label("anon", match), name="", id="")]
    if match := _QUIZ.fullmatch(top):
        return [replace(_label(match["name"], match), late=None)]
    found: list[Label] = []
    name_ends = re.split(r"\s", top, maxsplit=1)[0]  # Canvas's part has no spaces
    for underscore in re.finditer("_", name_ends[:255]):
        name = top[: underscore.start()]
        if match := _AFTER_NAME.fullmatch(top, underscore.start()):
            found.append(_label(name, match))
            if match["late"]:  # it marks the end of the name
                break
    return found


def _label(name: str, match: re.Match[str]) -> Label:
    return Label(
        student=f"{name}_{match['id']}",
        own_name=match["own"] or match["page"],
        system="canvas",
        name=name,
        id=match["id"],
        late=bool(match.groupdict().get("late")),
        upload=int(match["upload"] or 0),
    )


class _Evidence:
    """What the class list and the whole download say about a reading."""

    def __init__(
        self, files: Iterable[list[Label]], class_list: ClassList | None
    ) -> None:
        self.class_list = class_list
        self.certain: list[Label] = []  # of the files that have only one reading
        self.names_of_user: dict[str, set[str]] = defaultdict(set)
        self.users_of_name: dict[str, set[str]] = defaultdict(set)
        self.files_of_upload: dict[int | None, set[tuple[str, str]]] = defaultdict(set)
        self.shortest_names: set[str] = set()
        for readings in files:
            self.shortest_names.add(readings[0].name)
            if len(readings) == 1 and readings[0].id:
                self.certain += readings
            for label in readings:
                self.names_of_user[label.id].add(label.name)
                self.users_of_name[label.name].add(label.id)
                file = label.student, original(label.own_name)
                self.files_of_upload[label.upload].add(file)
        self.students = {label.student for label in self.certain}

    def choose(self, top: str, readings: list[Label]) -> Label:
        """Return the best reading, with a doubt if another is as good."""
        if len(readings) == 1:
            return readings[0]
        left = _narrowed(  # the surest test comes first
            readings,
            self._is_named_on_list,
            lambda r: r.student in self.students,
            # An attachment is one file.
            lambda r: not r.upload or len(self.files_of_upload[r.upload]) == 1,
            self._is_on_list,
            # Beside a number, "team" is not the whole of a name.
            lambda r: not _BARE_GROUP.fullmatch(r.name),
            # No group's number has five digits.
            lambda r: not re.search(r"_[0-9]{5}", r.name),
        )
        nearest = min(map(self._distance, left))
        left = _narrowed(
            left,
            lambda r: self._distance(r) < nearest + _FAR,
            # A site has more attachments than users.
            lambda r: not r.upload or r.upload > int(r.id),
            lambda r: not _DATE.fullmatch(str(r.upload)),
            lambda r: len(self.names_of_user[r.id]) == 1,
            lambda r: not self._is_shared(r.name),
        )
        if len(left) > 1:
            short = _SHORT_NUMBER.match(top)
            best = next((r for r in left if short and r.name == short[1]), left[0])
            possible = tuple(r.id for r in left)
            return replace(best, doubt=_doubt(top, left), possible_ids=possible)
        if self._may_have_left_the_class(readings[0], left[0]):
            return replace(readings[0], doubt=_doubt(top, [readings[0], left[0]]))
        return left[0]

    def _is_shared(self, name: str) -> bool:
        """Tell whether more users would have this name than namesakes can explain."""
        users = len(self.users_of_name[name])
        return users > 2 or (users == 2 and self.shortest_names == {name})

    def _is_named_on_list(self, label: Label) -> bool:
        listed = self.class_list
        return listed is not None and listed.has_canvas_user(label.name, label.id)

    def _is_on_list(self, label: Label) -> bool:
        return self.class_list is not None and self.class_list.has_id(label.id)

    def _may_have_left_the_class(self, first: Label, best: Label) -> bool:
        """Tell whether the attachment of an unlisted user has a listed user's id."""
        return (
            self._is_on_list(best)
            and not self._is_on_list(first)
            and not _BARE_GROUP.fullmatch(first.name)
            and self._upload_distance(first) < _NEAR < self._upload_distance(best)
        )

    def _distance(self, label: Label) -> float:
        """Measure how unlike its two ids are to those of the certain files."""
        users = (int(other.id) for other in self.certain)
        return _log_distance(int(label.id), users) + self._upload_distance(label)

    def _upload_distance(self, label: Label) -> float:
        uploads = (other.upload for other in self.certain if other.upload)
        return _log_distance(label.upload, uploads) if label.upload else 0.0


def _narrowed(readings: list[Label], *tests: Callable[[Label], bool]) -> list[Label]:
    """Keep the readings that pass each test in turn, but skip a test that all fail."""
    for test in tests:
        readings = list(filter(test, readings)) or readings
    return readings


def _doubt(top: str, readings: list[Label]) -> str:
    return (
        f"The file {top} may be from Canvas user "
        f"{' or '.join(label.id for label in readings)}. Rename it so that the user's "
        "id and the attachment's id are its only numbers between underscores."
    )


def _log_distance(number: int, others: Iterable[int]) -> float:
    return min((abs(math.log(number / other)) for other in others), default=0.0)


def _can_be_one_user(files: list[Label], alone: bool) -> bool:
    """Tell whether files with one user id have one name, and an attachment each."""
    if len({label.student for label in files}) > 1:
        return False
    uploads = [label for label in files if label.upload]
    # Among other users' files, "hw1 (2).ipynb" is a copy that the instructor made.
    bare = stem if alone else original
    stems = {(label.upload, bare(label.own_name)) for label in uploads}
    return len(stems) == len({label.upload for label in uploads})


def _is_class_of_one(files: list[Label], class_list: ClassList | None) -> bool:
    """Tell one user's files from a plain class's, such as hw1_2026_11_a and _12_b."""
    name, user = files[0].name, files[0].id
    if class_list is not None:
        if class_list.has_id(user):
            return True
        if sum(class_list.has_id(str(label.upload)) for label in files) > 1:
            return False
    works = [f.own_name for f in files if f.own_name.lower().endswith(WORK)]
    works += [f.own_name for f in files if "." not in f.own_name]  # folders
    if sum(not work.lower().endswith(".py") for work in works) > _MOST_NOTEBOOKS:
        return False
    if len(set(map(original, works))) <= 1:
        return True
    if is_impersonal(name) and not re.match(GROUP_WORDS, name):
        return False
    return not _YEAR.fullmatch(user) or any(map(is_impersonal, works))
