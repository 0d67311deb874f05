"""Reading and saving marks.csv so that no mark goes missing without a word."""

from collections.abc import Collection

from . import files, history
from .assignment import Assignment
from .marks import Marks
from .migration import marks_in_grades
from .store import Store
from .wording import counted, itemized

_WORKBOOKS = (".xlsx", ".xls", ".ods", ".numbers")


class MarkKeeper:
    """Records each reading of marks.csv, and reports what has gone from it."""

    def __init__(
        self, store: Store, assignment: Assignment, students: Collection[str]
    ) -> None:
        self.store, self.assignment, self.students = store, assignment, students
        self.path = store.folder / "marks.csv"
        self.history = history.History(store.folder)

    def read(self) -> Marks:
        """Read the file, and add its entries to the history."""
        marks = Marks(self.path, self.assignment, self.students, self.store.published)
        entered = marks.entered()
        if not self.history.entries:
            self._record_format_1(entered)
        self.history.record(entered)
        return marks

    def save(self, marks: Marks) -> list[str]:
        """Write the file, and return notices of the entries that it no longer has."""
        notices, changes = [], self.history.changes()
        if losses := [change for change in changes if change.is_loss]:
            copy = files.write_numbered(
                self.path.with_stem("marks-restored"), marks.with_restored(losses)
            )
            heading = (
                f"marks.csv has lost {counted(len(losses), 'cell')} that you "
                "filled in, and the grades are without them. If you meant that, do "
                f"nothing. To get them back, copy {copy.name} over marks.csv, and run "
                "the command again."
            )
            notices.append(itemized(heading, map(str, losses)))
        if edits := [change for change in changes if not change.is_loss]:
            heading = (
                f"Changed in marks.csv ({history.NAME} keeps the earlier entries):"
            )
            notices.append(itemized(heading, map(str, edits)))
        notices += self._unread_workbooks()
        marks.save()
        self.history.record(marks.entered())  # with the versions that this run gave
        return notices

    def _record_format_1(
        self, entered: dict[history.Key, tuple[history.Cells, history.Cells]]
    ) -> None:
        """Start the history with what has gone since the last run of format 1."""
        # That run joined a student's comments, so they cannot be compared one by one.
        commented = {
            key[0] for key, (typed, _) in entered.items() if "comment" in typed
        }
        earlier = {}
        for key, cells in marks_in_grades(self.store, self.assignment).items():
            if key[0] in commented:
                cells.pop("comment", None)
            typed, context = entered.get(key, ({}, {}))
            earlier[key] = typed | cells, {} if "points" not in typed else context
        self.history.record(earlier)

    def _unread_workbooks(self) -> list[str]:
        """Point out marks that a spreadsheet saved in its own format."""
        return [
            f"{path.name} is not read. If it has new marks, save it as marks.csv."
            for suffix in _WORKBOOKS
            if (path := self.path.with_suffix(suffix)).exists()
        ]
