"""Finding an answer in words by the marker line above it."""

import keyword
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise, takewhile

from .cells import Cell

PROMPT = "Replace this sentence with your answer, and keep the line above."
MAX_CHARACTERS = 20_000

_ANY_MARKER = (
    r"^[ \t>#*_`\"']*Answer to[ \t*_`]+{}(?![^\W_]|-\w)(?:[ \t*_`:]|\.(?!\d))*"
)
_HEADING = re.compile(r"^## .*\(\S+ points?\)", re.MULTILINE)
# A heading, or the line that starts a cell in a script that was a notebook.
_NEXT_PART = re.compile(r"#*\s*(In\s*\[[\d ]*\]:\s*$|%%|## .*\(\S+ points?\))")
_COMMENT_OR_STRING = re.compile(
    r"#(?P<comment>.*)|(?P<quotes>\"\"\"|''')(?P<long>(?s:.*?))(?P=quotes)"
    r"|(?P<quote>[\"'])(?P<short>.*?)(?P=quote)"
)
# Comments that editors and exports write, and not students.
_BOILERPLATE = re.compile(r"!|.*coding[:=]|\s*(noqa|type:|In\s*\[[\d ]*\]:|%%)")


def marker(question_id: str) -> str:
    """Return the line that an assignment puts above an answer."""
    return f"**Answer to {question_id}:**"


def find_answers(
    cells: Sequence[Cell], ids: Collection[str], given: Collection[str]
) -> dict[str, str | None]:
    """Return each question's last answer that is not blank, or None if unsure.

    An answer runs on through later cells of prose, up to the next marker or the next
    of the ``given`` cells, which are the assignment's own. It is empty only if its
    marker is there, and no text elsewhere could have been meant for it.
    """
    patterns = {i: _pattern(re.escape(i)) for i in ids}
    other = _pattern(f"({'|'.join(map(re.escape, ids))})")
    answers: dict[str, str | None] = dict.fromkeys(ids)
    unsure = _has_stray_text(cells, other, given)
    for at, cell in enumerate(cells):
        for name, pattern in patterns.items():
            for found in pattern.finditer(cell.source):
                text = cell.source[found.end() :]
                if cell.is_code:
                    below = other.split(text, maxsplit=1)[0]
                    text = _from_code(below, found[0].lstrip().startswith("#"))
                    # A bare marker may head an answer that is printed, or in a string.
                    unsure |= bool(below.strip("#'\" \t\n") and not text.strip())
                    unsure |= _ends_in_comment(cell.source[: found.start()], other)
                else:
                    prose = (c.source for c in cells[at + 1 :] if not c.is_code)
                    more = takewhile(lambda source: source not in given, prose)
                    text = "\n\n".join([text, *more])
                lines = other.split(text)[0].replace(PROMPT, "").split("\n")
                kept = takewhile(lambda line: not _NEXT_PART.match(line), lines)
                answers[name] = _cut("\n".join(kept).strip()) or answers[name] or ""
    if unsure:
        return {name: answer or None for name, answer in answers.items()}
    return answers


def has_added_text(
    cells: Sequence[Cell], given: Sequence[Cell], answers: Mapping[str, str | None]
) -> bool:
    """Say whether the student wrote any words that could be for a blank answer.

    Those are prose, comments and sentences in strings, other than the assignment's
    own and the ``answers`` that were found. An answer that names a blank question
    may be for both.
    """
    markers = _pattern(f"({'|'.join(map(re.escape, answers))})")
    found = "\n".join(text for text in answers.values() if text)
    if any(
        re.search(rf"(?i)(?<![\w-]){re.escape(name)}(?![\w-])", found)
        for name, text in answers.items()
        if text == ""
    ):
        return True

    def lines(text: str) -> set[str]:
        text = markers.sub("", text.replace(PROMPT, ""))
        return {" ".join(re.findall(r"[^\W_]+", line)) for line in text.split("\n")}

    known = lines(found).union(*(lines(cell.source) for cell in given))
    known = known.union(*(lines(text) for cell in given for text in _texts(cell)))
    return any(lines(text) - known - {""} for cell in cells for text in _texts(cell))


def _texts(cell: Cell) -> Iterator[str]:
    """Yield the parts of a cell that are words, and not code."""
    if not cell.is_code:
        yield cell.source
        return
    for found in _COMMENT_OR_STRING.finditer(cell.source):
        if found["comment"] and not _BOILERPLATE.match(found["comment"]):
            yield found["comment"]
        elif found["long"]:
            yield found["long"]
        elif found["short"] and len(found["short"].split()) > 2:
            yield found["short"]
    for line in _COMMENT_OR_STRING.sub("''", cell.source).split("\n"):
        is_magic = line.lstrip().startswith(("%", "!"))
        names = [w.isalpha() and not keyword.iskeyword(w) for w in line.split()]
        if not is_magic and any(a and b for a, b in pairwise(names)):
            yield line  # a sentence, since Python never has two names in a row


def _ends_in_comment(code: str, markers: re.Pattern[str]) -> bool:
    """Say whether code ends in a comment that is no answer, nor an item's statement."""
    lines = reversed(code.split("\n"))
    comments = takewhile(lambda line: line.strip()[:1] in ("", "#"), lines)
    text = [line for line in comments if line.strip("# \t")]
    return bool(text) and not any(
        markers.match(line) or _NEXT_PART.match(line) for line in text
    )


def _has_stray_text(
    cells: Sequence[Cell], markers: re.Pattern[str], given: Collection[str]
) -> bool:
    """Say whether the student wrote prose under no marker, or code just below one.

    A cell that starts as code and defines a function is taken for an exercise's.
    """
    under = False
    for cell in (c for c in cells if c.source.strip()):
        found, own = markers.search(cell.source), cell.source not in given
        before = cell.source[: found.start() if found else None].strip()
        if cell.is_code and under and not found:
            if before[0] in "#\"'" or not re.search(r"(?m)^def ", before):
                return True
        elif _HEADING.search(before):  # the next item, where the answer above ends
            under = False
        if not cell.is_code and not under and own and before:
            return True
        under = not cell.is_code and bool(found or (under and own))
    return False


def _pattern(name: str) -> re.Pattern[str]:
    return re.compile(_ANY_MARKER.format(name), re.MULTILINE | re.IGNORECASE)


def _from_code(text: str, in_comment: bool) -> str:
    """Return the rest of the comment, or of the string, that a marker is in."""
    if not in_comment:
        return re.split("'''|\"\"\"", text)[0]
    first, *rest = text.split("\n")
    comments = takewhile(lambda line: line.strip()[:1] in ("", "#"), rest)
    return "\n".join([first, *(re.sub(r"^\s*# ?", "", line) for line in comments)])


def _cut(text: str) -> str:
    if len(text) <= MAX_CHARACTERS:
        return text
    return f"{text[:MAX_CHARACTERS]}\n[The rest is in the student's file.]"
