"""Add the chapters' solutions to those that the grader leaves out of students' files.

Run ``python -m tools.record_solutions`` after changing a solution cell. Earlier
entries stay, since students may have an earlier edition's chapters.
"""

import dataclasses
import json

from mclib.exercises import book
from mclib.exercises.catalog import catalog
from mclib.grading.student.solutions import RECORD, Fingerprint, fingerprint, recorded


def unrecorded() -> list[Fingerprint]:
    """Return the fingerprints of the solutions that the grader does not know."""
    present = (
        fingerprint(e.id, e.name, book.tasks()[e.id].cells["solution"])
        for e in catalog().values()
        if e.id in book.tasks()
    )
    return [entry for entry in present if entry not in recorded()]


if __name__ == "__main__":
    entries = [json.dumps(dataclasses.asdict(e)) for e in recorded() + unrecorded()]
    RECORD.write_text("[\n" + ",\n".join(entries) + "\n]\n", "utf-8")
