"""A failure of the machine, a limit or an old judge never settles a student's zero."""

import io
import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from scipy.io import savemat

import mclib
from mclib.grading.assignment import read_for_grading
from mclib.grading.fingerprints import judge_fingerprints
from mclib.grading.student.cells import Cell
from mclib.grading.student.written import PROMPT, find_answers, has_added_text, marker

from .classroom import (
    EXAMPLES,
    HALVED,
    IDS,
    INTEGRAL,
    SAMPLE,
    Course,
    answered,
    notebook,
    starting_with,
    write,
)

ONE, WORDS = IDS[0], "zero-hits"
NEEDS_WIDTH = INTEGRAL.replace("2 / (1", "WIDTH / (1")


def needs(line):
    """Return a notebook whose answer is right if a line sets WIDTH to 2."""
    return notebook(
        f"def width():\n    {line}\n    return WIDTH", "WIDTH = width()", NEEDS_WIDTH
    )


def saves(size):
    return needs(f"open('mine', 'wb').write(bytes({size})); WIDTH = 2")


def grade_apart(course, prelude, **options):
    """Start the grader in a process of its own, after some lines of code."""
    script = f"{prelude}\nimport sys, mclib.cli\nsys.exit(mclib.cli.main(sys.argv[1:]))"
    command = [sys.executable, "-c", script, *course.command("--jobs", "1")]
    return psutil.Popen(command, stderr=subprocess.DEVNULL, **options)


def outcomes(course, item=ONE):
    return {name: (row[item], row["status"]) for name, row in course.rows().items()}


def test_a_limit_on_file_size_is_the_graders_error(tmp_path):
    course = Course(tmp_path).assign(IDS[1])
    writes = "import numpy\n" + starting_with("numpy.save('a', np.ones(10**5))", SAMPLE)
    course.hand_in({"plain.py": SAMPLE, "writes.py": writes})
    limit = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (100_000, 100_000))"
    assert grade_apart(course, limit, stdout=subprocess.DEVNULL).wait() == 0
    assert course.rows()["writes"]["status"] == "grader error"
    assert "ulimit -f" in course.rows()["writes"]["notes"]
    assert course.rows()["plain"]["total"] in ("", "1")
    assert set(outcomes(course.grade(), IDS[1]).values()) == {("1", "graded")}
    assert f"writes, {IDS[1]}: blank -> 1" in course.printed


def test_a_disk_that_is_full_only_while_the_answer_runs(tmp_path, monkeypatch):
    """The answer fills the disk and hides the error, and its folder is then removed."""
    usage = shutil.disk_usage

    def imitation(path):
        is_full = any(Path(path).glob("scratch/mine"))
        return usage(path)._replace(free=0) if is_full else usage(path)

    hides = starting_with("open('mine', 'w').close()", HALVED)
    course = Course(tmp_path).assign(ONE).hand_in({"a.py": hides, "b.py": HALVED})
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", imitation)
        during = outcomes(course.grade())
    assert during["a"] == ("", "grader error") and during["b"][1] == "graded"
    assert "disk for temporary files is full" in course.rows()["a"]["notes"]
    assert "this machine failed for: a." in course.printed
    assert outcomes(course.grade())["a"] == during["b"]


def test_ctrl_c_that_reaches_every_process_stores_nothing(tmp_path):
    course = Course(tmp_path).assign(ONE)
    waits = "open('started', 'w').close()\nimport time\ntime.sleep(999)"
    course.hand_in({"a.py": starting_with(waits)})
    (scratch := tmp_path / "temporary").mkdir()
    prelude = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    process = grade_apart(course, prelude, env=os.environ | {"TMPDIR": str(scratch)})
    while not any("started" in names for _, _, names in os.walk(scratch)):
        assert process.poll() is None
        time.sleep(0.05)
    for child in process.children(recursive=True):
        child.send_signal(signal.SIGINT)
    time.sleep(1)  # on Windows the grader may hear of it long after its children
    process.send_signal(signal.SIGINT)
    assert process.wait() == 130
    assert not list(tmp_path.glob("out/results/*"))


def test_a_change_to_the_source_changes_the_fingerprints_that_it_bears_on(tmp_path):
    package = Path(mclib.__file__).parent
    shutil.copytree(package, tmp_path / "mclib")
    Course(tmp_path).assign(*IDS)
    script = """
import json, pathlib
from mclib.grading.assignment import read_assignment
from mclib.grading.fingerprints import judge_fingerprints

assignment = read_assignment(pathlib.Path("hw.ipynb"))
first = assignment.items[0].id
home = next(
    path
    for path in pathlib.Path("mclib/exercises").glob("*/**/*.py")
    if f'"{first}",' in path.read_text("utf-8")
)
found = [judge_fingerprints(assignment)]
for path in (home, "mclib/testing/__init__.py", "mclib/grading/grader.py"):
    with open(path, "a") as file:
        file.write("# mended")
    found.append(judge_fingerprints(assignment))
print(json.dumps(found))
"""
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)
    found = json.loads(printed)
    assert found[0] == judge_fingerprints(read_for_grading(tmp_path / "hw.ipynb", None))
    assert [len({prints[name] for prints in found}) for name in IDS] == [4, 3]


def test_a_module_beside_an_instructors_file_regrades(tmp_path):
    source = (EXAMPLES / "my_exercises.py").read_text("utf-8")
    source += "\ndef unused():\n    import targets\n"
    modules = {"targets.py": "from deep import low", "deep/__init__.py": "low = 1"}
    write(tmp_path, {"mine.py": source} | modules)
    course = Course(tmp_path)
    course.assign("second-arrival", "--exercises", tmp_path / "mine.py")
    course.hand_in({"a.py": "x = 1"}).grade()
    write(tmp_path, {"unrelated.py": "x = 2"})
    assert "1 unchanged" in course.grade().printed
    write(tmp_path, {"deep/__init__.py": "low = 2"})
    assert "unchanged" not in course.grade().printed


def matlab_file():
    savemat(data := io.BytesIO(), {"w": 2})
    return data.getvalue()


@pytest.fixture(scope="module")
def limited(tmp_path_factory):
    def reads(name):
        return needs(f"WIDTH = int(open({name!r}).read(1))")

    table = b"2" * 21_000_000
    files = {
        "table/hw.ipynb": reads("small.csv"),
        "table/small.csv": "2.00",
        "table/z.csv": table,
        "scripts/a.ipynb": notebook(INTEGRAL),
        **{f"scripts/z{i}.py": "x = 1" for i in range(21)},
        "notebooks/a.py": INTEGRAL,
        **{f"notebooks/z{i}.ipynb": notebook("x = 1") for i in range(21)},
        "many/hw.ipynb": reads("wanted.dat"),
        "many/wanted.dat": "2" * 100,
        **{f"many/z{i}.dat": "1" for i in range(120)},
        "pickle/hw.ipynb": needs(
            "import pickle; WIDTH = pickle.load(open('b.pkl', 'rb'))"
        ),
        "pickle/b.pkl": pickle.dumps(2),
        "matlab/hw.ipynb": needs(
            "from scipy import io; WIDTH = io.loadmat('b')['w'].item()"
        ),
        "matlab/b.mat": matlab_file(),
        "bare/hw.ipynb": reads("bound"),
        "bare/bound": "2",
        "needs-table/hw.ipynb": reads("z.csv"),
        "needs-table/z.csv": table,
        "outside/code/hw.ipynb": reads("../data/w.csv"),
        "outside/data/w.csv": "2",
        "damaged/hw.ipynb": notebook(INTEGRAL)[:-20],
        "damaged/helpers.py": "x = 1",
        "writes/hw.ipynb": saves(70_000_000),
        "raises/hw.ipynb": notebook(starting_with("1 / 0")),
    }
    return Course(tmp_path_factory.mktemp("limits")).assign(ONE).hand_in(files).grade()


@pytest.mark.parametrize(
    ("student", "points", "status", "words"),
    [
        ("table", "1", "graded", "100 files and 20 MB: table/z.csv"),
        ("scripts", "1", "graded", "the limit is 20 notebooks and scripts"),
        ("notebooks", "1", "graded", "the limit is 20 notebooks and scripts"),
        ("many", "1", "graded", "100 files and 20 MB: many/z"),
        ("pickle", "1", "graded", ""),
        ("matlab", "1", "graded", ""),
        ("bare", "1", "graded", ""),
        ("needs-table", "", "needs marking", "20 MB: needs-table/z.csv"),
        ("outside", "", "needs marking", "folder is copied: outside/data/w.csv"),
        ("damaged", "", "needs marking", "damaged or incomplete"),
        ("writes", "0", "crashed", "64 MB"),
        ("raises", "0", "graded", "ZeroDivisionError"),
    ],
)
def test_what_matters_is_kept_and_the_row_names_the_limit(
    limited, student, points, status, words
):
    row = limited.rows()[student]
    assert (row[ONE], row["status"]) == (points, status), row
    assert words in row["notes"]


def test_a_score_that_is_held_is_settled_by_a_mark(limited, tmp_path):
    shutil.copytree(limited.folder, tmp_path, dirs_exist_ok=True)
    course = Course(tmp_path).mark({("needs-table", ONE): {"points": "1"}}).grade()
    assert outcomes(course)["needs-table"] == ("1", "graded")


GIVEN = [
    Cell("", "def f(x):\n    # Your code goes here.\n    pass", True),
    Cell("", "## q (1 point)\n\nWhy is that?", False),
    Cell("", f"{marker('q')}\n\n{PROMPT}", False),
]


@pytest.mark.parametrize(
    ("code", "is_added"),
    [
        ("# It is rare.", True),
        ("def g():\n    return 1  # no", True),
        ('"""Rare."""', True),
        ("print('It is rare.')", True),
        ("Because events are rare", True),
        ("def f(x):\n    # Your code goes here.\n    return x if x else 'a b'", False),
        ("#!/usr/bin/env python\n# coding: utf-8\n# In[1]:\n%matplotlib inline", False),
        (f"# ## q (1 point)\n# \n# Why is that?\n\n# {marker('q')}\n# {PROMPT}", False),
    ],
)
def test_added_words_are_told_from_code_and_from_the_assignment(code, is_added):
    assert has_added_text([Cell("", code, True), *GIVEN], GIVEN, {"q": ""}) == is_added


def test_a_comment_above_its_marker_is_no_blank():
    script = Cell("", "x = 1\n# It is rare.\n# Answer to q:\n", True)
    assert find_answers([script], ["q"], ()) == {"q": None}


def test_a_comment_anywhere_makes_a_blank_answer_await_a_mark(tmp_path):
    course = Course(tmp_path).assign(ONE, WORDS)
    handout = json.loads(answered(course / "hw.ipynb"))
    for name, code in (("above", "# It is rare."), ("plain", INTEGRAL)):
        cells = handout["cells"].copy()
        cells.insert(-1, json.loads(notebook(code))["cells"][0])
        course.hand_in({f"{name}.ipynb": json.dumps(handout | {"cells": cells})})
    expected = {"above": ("", "needs marking"), "plain": ("0", "graded")}
    assert outcomes(course.grade(), WORDS) == expected
