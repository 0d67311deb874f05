"""The autograder's own scripts, run in the folders that Gradescope lays out."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

from .classroom import EXAMPLES, HALVED, IDS, Course, mclib, notebook, write
from .test_own_exercises import RIGHT


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    course = Course(tmp_path_factory.mktemp("gradescope"))
    own = ["--exercises", EXAMPLES / "my_exercises.py"]
    course.assign(f"{IDS[0]}=7", "second-arrival=2", "zero-hits", *own)
    printed = mclib("gradescope", course / "hw.ipynb", "-o", course / "a.zip", *own)
    assert "points to 9" in printed and "manually graded questions: zero" in printed

    root = course / "autograder"
    with zipfile.ZipFile(course / "a.zip") as archive:
        for member in archive.infolist():
            Path(archive.extract(member, root / "source")).chmod(
                member.external_attr >> 16
            )
    shutil.copy(root / "source/run_autograder", root)
    (root / "results").mkdir()
    run(root / "source/setup.sh")
    return root


def run(script):
    """Lend a script this environment's libraries, but not mclib, and no index."""
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": sysconfig.get_path("purelib"),
        "PIP_NO_INDEX": "1",
    }
    subprocess.run([script], cwd="/", env=environment, check=True)


def results(root, files):
    shutil.rmtree(root / "submission", ignore_errors=True)
    write(root / "submission", files)
    run(root / "run_autograder")
    return json.loads((root / "results/results.json").read_text())


def test_it_grades_a_submission(root):
    tests = results(root, {"My work.ipynb": notebook(HALVED, RIGHT)})["tests"]
    assert [(t["name"], t["score"], t["max_score"]) for t in tests] == [
        (IDS[0], 3, 7),
        ("second-arrival", 2, 2),
    ]
    assert "Likely cause" in tests[0]["output"] and tests[0]["visibility"] == "visible"


def test_an_endless_loop_leaves_time_for_the_other_exercises(root):
    path = root / "source/settings.json"
    before = path.read_text()
    path.write_text(json.dumps(json.loads(before) | {"budget": 30}))
    sleeps = "import time\ndef quartic_integral(n, rng):\n    time.sleep(1000)\n"
    try:
        first, second = results(root, {"a.py": sleeps + RIGHT})["tests"]
    finally:
        path.write_text(before)
    assert "share of the time ran out" in first["output"] and second["score"] == 2


def test_it_explains_a_file_that_it_cannot_read(root):
    found = results(root, {"essay.pdf": "%PDF"})
    assert "essay.pdf" in found["output"]
    assert [test["score"] for test in found["tests"]] == [0, 0]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux confines")
def test_the_instructors_file_is_out_of_reach(root):
    path = str(root / "source/exercises.py")
    pries = f"def second_arrival(*a):\n    raise ValueError(open({path!r}).read())"
    output = results(root, {"a.py": pries})["tests"][1]["output"]
    assert "PermissionError" in output and "hidden=" not in output


def test_the_zip_replaces_no_other_file(tmp_path):
    course = Course(tmp_path).assign(IDS[0])
    write(tmp_path, {"submissions.zip": "precious"})
    command = ["gradescope", course / "hw.ipynb", "-o", course / "submissions.zip"]
    assert "not an autograder" in mclib(*command, code=2)
    assert (course / "submissions.zip").read_text() == "precious"
