"""The autograder's own scripts, run in the folders that Gradescope lays out."""

import json
import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy

from mclib.grading.gradescope.environment import describe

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


def run(script, succeeds=True, first_on_path=()):
    """Lend a script this environment's libraries, but not mclib, and no index."""
    path = [*first_on_path, Path(sys.executable).parent]
    environment = os.environ | {
        "PATH": os.pathsep.join(map(str, [*path, os.environ["PATH"]])),
        "PYTHONPATH": sysconfig.get_path("purelib"),
        "PIP_NO_INDEX": "1",
    }
    done = subprocess.run(
        [script], cwd="/", env=environment, capture_output=True, text=True
    )
    assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
    return done.stderr


def results(root, files):
    shutil.rmtree(root / "submission", ignore_errors=True)
    write(root / "submission", files)
    run(root / "run_autograder")
    return json.loads((root / "results/results.json").read_text())


def test_it_grades_a_submission(root):
    tests = results(root, {"My work.ipynb": notebook(HALVED, RIGHT)})["tests"]
    assert [(t["name"], t["score"], t["max_score"]) for t in tests] == [
        (IDS[0], 5.25, 7),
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


@pytest.fixture
def copy(root, tmp_path):
    """An autograder that has not been set up, and stand-ins for the installers."""
    shutil.copytree(
        root, tmp_path / "root", ignore=shutil.ignore_patterns("venv", "submission")
    )
    for name in ("uv", "apt-get", "add-apt-repository"):
        script(tmp_path / "bin" / name, f'echo {name} "$@" >&2; exit 1')
    return tmp_path / "root"


def script(path, text):
    write(path.parent, {path.name: f"#!/bin/sh\n{text}\n"})
    path.chmod(0o755)


def failed_setup(copy):
    printed = run(copy / "source/setup.sh", False, [copy.parent / "bin"])
    assert "SETUP FAILED" in printed and not (copy / "source/venv").exists()
    return printed


def test_it_records_the_instructors_versions(root):
    source = root / "source"
    assert (source / "python.txt").read_text() == f"{platform.python_version()}\n"
    pins = (source / "pins.txt").read_text()
    assert pins.endswith("\n")
    assert {f"numpy=={np.__version__}", f"scipy=={scipy.__version__}"} <= {
        *pins.split()
    }
    assert f"pytest=={pytest.__version__}\n" in (source / "constraints.txt").read_text()


def test_it_pins_what_the_instructors_code_imports():
    pins = describe(["import os, pytest as t\nfrom bs4.element import Tag"])[0][
        "pins.txt"
    ]
    assert b"pytest==" in pins and b"beautifulsoup4==" in pins and b"ruff" not in pins


def test_setup_fails_without_the_instructors_python(copy):
    (copy / "source/python.txt").write_text("3.99.1\n")
    printed = failed_setup(copy)
    assert "uv python install 3.99.1" in printed and "apt-get update" in printed
    assert "No final release of Python 3.99" in printed


def test_setup_takes_no_release_candidate(copy):
    """Each Python on the path runs the script's check as a release candidate would."""
    version = (*sys.version_info[:2], 0)
    pretends = (
        "import collections, sys; "
        "V = collections.namedtuple('V', 'major minor micro releaselevel serial'); "
        f"sys.version_info = V(*{version}, 'candidate', 1); del sys.argv[0]; "
        "exec(sys.argv.pop(1))"
    )
    folder = copy.parent / "bin"
    script(folder / "python3", f'exec "{sys.executable}" -c "{pretends}" "$@"')
    for tool in ("bash", "dirname", "tr", "cut", "rm"):
        (folder / tool).symlink_to(shutil.which(tool))
    done = subprocess.run(
        [copy / "source/setup.sh"], env={"PATH": str(folder)}, capture_output=True
    )
    assert done.returncode == 1 and b"No final release" in done.stderr
    assert b"Traceback" not in done.stderr  # it was not asked to make an environment


def test_setup_fails_without_the_instructors_libraries(copy):
    with (copy / "source/pins.txt").open("a") as pins:
        pins.write("pytest==0.1\n")
    assert "libraries could not be installed" in failed_setup(copy)


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("python.txt", "3.99.0", "instructor's Python 3.99"),
        ("pins.txt", "numpy==1.0", "and not 1.0"),
        ("mclib/grading/desk.py", "{}\ndef judge(folder):\n    1 / 0", "grader failed"),
    ],
)
def test_a_failure_of_the_autograder_gives_no_score(copy, name, text, said):
    path = copy / "source" / name
    path.write_text(text.format(path.read_text()))
    write(copy, {"submission/a.py": RIGHT, "results/results.json": '{"score": 0}'})
    printed = run(copy / "run_autograder", succeeds=False)
    assert "gave no score" in printed and said in printed
    assert not (copy / "results/results.json").exists()


def test_a_missing_library_is_not_shown_as_an_earned_zero(root):
    needs = "def quartic_integral(n, rng):\n    import not_installed\n"
    output = results(root, {"a.py": needs + RIGHT})["output"]
    assert f"{IDS[0]}: This score may not be" in output and "second-arr" not in output
