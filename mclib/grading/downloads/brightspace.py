"""Brightspace's names: ``{id}-{id} - {name} - {Oct 10, 2026 1022 AM}[ - {file}]``."""

import re
from datetime import datetime

from .entries import stem
from .labels import Label, Tops

INDEX = "index.html"
"""The list of submissions that Brightspace puts beside them."""

_NAME = re.compile(
    r"(?P<user>[0-9]+)-[0-9]+ - (?P<name>.+?) ?- "
    r"(?P<date>(?:(?! - ).){0,20}?20[0-9]{2}(?:(?! - ).){0,12}?) "
    r"(?P<hour>[0-9]{1,2})[:_.h]?(?P<minute>[0-9]{2})(?:[:_.]?(?P<second>[0-9]{2}))??"
    r"(?:\s?(?P<half>[AaPp])\.? ?[Mm]\.?)?(?: ?- (?P<own>.+))?"
)
_STUDENT_NUMBER = re.compile(r"(?P<id>[A-Za-z]{0,3}[0-9]{4,})[ _-]+(?P<name>\D.*)")
# How each month begins in English, French, Spanish, Portuguese, Dutch and German.
_MONTHS = (
    *("jan|ene", "f[eé][bv]", "m[aä]r|mrt", "a[pbv]r", "ma[yi]|mei", "jui?n"),
    *("jul|juil", "aug|ago|ao[uû]", "se[pt]", "o[ck]t|out", "nov", "d[eéi][cz]"),
)


def read(tops: Tops) -> dict[str, Label]:
    """Label the names that Brightspace made."""
    labels = {}
    for top in tops:
        if match := _NAME.fullmatch(top):
            name, number = match["name"].strip(), ""
            if numbered := _STUDENT_NUMBER.fullmatch(name):
                name, number = numbered["name"], numbered["id"]
            # The first id is on no class list, but it keeps namesakes apart.
            student = f"{name}_{match['user']}"
            own, time = match["own"] or "", _time(match)
            labels[top] = Label(
                student,
                own,
                "brightspace",
                name,
                number,
                submitted=time,
                other_keys=(stem(top) if tops[top][0].is_loose else top,),
            )
    return labels


def _time(match: re.Match[str]) -> datetime | None:
    """Return when an attempt was sent, unless its date is in an unknown form."""
    date, numbers = match["date"].lower(), re.findall("[0-9]+", match["date"])
    months = [
        n for n, start in enumerate(_MONTHS, 1) if re.search(rf"\b({start})", date)
    ]
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "p")
    try:
        if len(months) == 1:
            (day, year), month = sorted(map(int, numbers)), months[0]
        else:
            year, month, day = map(int, numbers)
        seconds = int(match["second"] or 0)
        return datetime(year, month, day, hour, int(match["minute"]), seconds)
    except (ValueError, OverflowError):
        return None
