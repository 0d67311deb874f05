"""The book's folded solutions never count as a student's work."""

import json

import pytest

from mclib.exercises import book
from mclib.exercises.catalog import catalog
from mclib.grading.student.cells import Cell, Document, read_document
from mclib.grading.student.program import Program
from mclib.grading.student.solutions import without_solutions
from tools.record_solutions import unrecorded

from .classroom import IDS, IMPORTS, INTEGRAL, Course, mclib, notebook, write

CELLS = book.tasks()[IDS[0]].cells
STARTER, SOLUTION = CELLS["starter"], CELLS["solution"]
(FUNCTION,) = Program([Cell("", SOLUTION, True)]).definitions("quartic_integral")
OWN = INTEGRAL.replace("values", "heights")
CHAPTER = (book.FOLDER / "02-integration.ipynb").read_text("utf-8")


def tagged(source):
    """Return a notebook with the starter, and then a cell that is tagged a solution."""
    record = json.loads(notebook(STARTER, source))
    record["cells"][1]["metadata"] = {"tags": ["solution", "hide-cell"]}
    return json.dumps(record)


# The file, its total, and whether the row says that a solution was left out.
FILES = {
    "untouched.ipynb": (CHAPTER, "0", True),
    "returns-42.ipynb": (
        CHAPTER.replace("raise NotImplementedError", "return 42"),
        "0",
        True,
    ),
    "tags-dropped.ipynb": (notebook(STARTER, SOLUTION), "0", True),
    "exported.py": (f"{STARTER}\n\n# In[2]:\n\n{SOLUTION}\n", "0", True),
    "annotated.ipynb": (
        tagged(SOLUTION.replace("\n", "  # I see\n", 1).replace("assert ", "")),
        "0",
        True,
    ),
    "runs-it/hw.ipynb": (
        notebook("%run book.ipynb", STARTER.split("\n")[-1]),
        "0",
        True,
    ),
    "imports-it/hw.py": ("from book import quartic_integral", "0", True),
    "own-first.ipynb": (notebook(OWN, SOLUTION), "1", True),
    "own-below.ipynb": (tagged(f"{FUNCTION.text}\n{OWN}"), "1", True),
    "same-function.ipynb": (
        notebook(FUNCTION.text, STARTER.split("\n")[-1]),
        "1",
        False,
    ),
    "rewritten.ipynb": (tagged(SOLUTION.replace(FUNCTION.text, OWN)), "1", False),
}


@pytest.fixture(scope="module")
def rows(tmp_path_factory):
    course = Course(tmp_path_factory.mktemp("class")).assign(IDS[0])
    course.hand_in({"runs-it/book.ipynb": notebook("import numpy as np", SOLUTION)})
    course.hand_in({"imports-it/book.py": f"{IMPORTS}{SOLUTION}"})
    return course.hand_in({k: v[0] for k, v in FILES.items()}).grade().rows()


@pytest.mark.parametrize("name", FILES)
def test_only_the_students_own_work_counts(rows, name):
    _, total, left_out = FILES[name]
    row = rows[name.partition(".")[0].partition("/")[0]]
    assert (row["total"], "was left out" in row["flags"]) == (total, left_out), row
    assert "stored output" not in row["flags"]


def test_an_untouched_chapter_passes_nothing_in_a_self_check(tmp_path):
    write(tmp_path, {"chapter.ipynb": CHAPTER})
    printed = mclib("check", tmp_path / "chapter.ipynb", code=1)
    assert "Passed 0 of" in printed and "was left out" in printed


def test_every_solution_is_recorded():
    assert not unrecorded(), "Run: python -m tools.record_solutions"


@pytest.mark.parametrize("keeps_tags", [True, False])
def test_every_chapter_loses_its_solutions(keeps_tags):
    for path in book.FOLDER.glob("[0-9]*.ipynb"):
        document = read_document(path.read_bytes(), path.name)
        if not keeps_tags:
            document = Document(document.cells)
        cells, solved = without_solutions(document)
        exercises = {
            cell["metadata"]["exercise"]
            for cell in json.loads(path.read_bytes())["cells"]
            if "solution" in cell["metadata"].get("tags", [])
        }
        assert set(solved) == exercises & set(catalog())
        program = Program([cell for cell in cells if cell.is_code])
        for exercise, labels in solved.items():
            left = program.definitions(catalog()[exercise].name)
            assert labels.isdisjoint(statement.label for statement in left)
