"""A lasting record of every mark and comment that has been read from marks.csv."""

import json
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path

from . import files
from .errors import BadInput
from .results import FORMAT

NAME = "marks-history.json"

Key = tuple[str, str]  # a student and an item
Cells = dict[str, str]  # by column


@dataclass
class Entry:
    """What was typed in one row, from the time at which a run first read it."""

    student: str
    item: str
    read: str
    typed: Cells  # empty once the row is cleared or deleted
    context: Cells  # the row's version and out_of, which must come back with it


@dataclass(frozen=True)
class Change:
    """A cell that no longer holds what it held."""

    column: str
    entry: Entry  # the last that held it
    new: str
    is_loss: bool  # it is blank, or back at an earlier value, as in an older copy

    def __str__(self) -> str:
        row = f"{self.entry.student}, {self.entry.item}"
        old, new = _brief(self.entry.typed[self.column]), _brief(self.new)
        return f"{row}: {self.column} {old} -> {new or 'blank'}"


class History:
    """The entries in the order read. None is ever removed."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / NAME
        self.entries: list[Entry] = []
        self.reported = 0  # how many entries a finished run has told the instructor of
        if self.path.exists():
            self._read()

    def record(self, rows: Mapping[Key, tuple[Cells, Cells]]) -> None:
        """Add what has changed, given the typed cells and the context of each row."""
        last = {key: found[-1][1] for key, found in self._by_row().items()}
        now = f"{datetime.now():%Y-%m-%d %H:%M:%S}"
        for key in {**last, **rows}:
            typed, context = rows.get(key, ({}, {}))
            if typed != (last[key].typed if key in last else {}):
                self.entries.append(Entry(*key, now, typed, context))
            elif typed:
                last[key].context = context
        self._save()

    def changes(self) -> list[Change]:
        """Return the cells cleared or replaced since the last run that finished."""
        changes = []
        for numbered in self._by_row().values():
            *earlier, current = (entry for _, entry in numbered)
            reported = sum(number < self.reported for number, _ in numbered)
            recent = earlier[max(reported - 1, 0) :]
            for column in dict.fromkeys(c for entry in recent for c in entry.typed):
                new = current.typed.get(column, "")
                if held := [e for e in recent if e.typed.get(column, new) != new]:
                    went_back = any(e.typed.get(column) == new for e in earlier)
                    changes.append(Change(column, held[-1], new, went_back or not new))
        return changes

    def removed(self) -> list[Entry]:
        """Return the last entry with points of each row that has none any more."""
        found = []
        for numbered in self._by_row().values():
            marked = [entry for _, entry in numbered if "points" in entry.typed]
            if marked and marked[-1] is not numbered[-1][1]:
                found.append(marked[-1])
        return found

    def mark_reported(self) -> None:
        """Note that the instructor has been told of the changes so far."""
        self.reported = len(self.entries)
        self._save()

    def _by_row(self) -> dict[Key, list[tuple[int, Entry]]]:
        rows = defaultdict(list)
        for number, entry in enumerate(self.entries):
            rows[entry.student, entry.item].append((number, entry))
        return rows

    def _save(self) -> None:
        if self.entries:
            entries = [asdict(entry) for entry in self.entries]
            record = {"format": FORMAT, "reported": self.reported, "entries": entries}
            text = json.dumps(record, indent=1, ensure_ascii=False)
            files.write(self.path, text, durable=True)

    def _read(self) -> None:
        try:
            record = json.loads(self.path.read_bytes())
            self.entries = [Entry(**entry) for entry in record["entries"]]
            self.reported = int(record["reported"])
        except (ValueError, KeyError, TypeError):
            raise BadInput(
                f"{self.path} is damaged. Move it out of that folder, and run the "
                "command again. The marks that count are those in marks.csv."
            ) from None


def _brief(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= 60 else f"{text[:57]}..."
