"""An answer scores at least what it would if its notebook were run in order."""

import json
import os
import platform

import nbformat
import pytest

from mclib.grading.launching import Launcher
from mclib.grading.store import Store

from . import untidy, untidy_by_model
from .classroom import HALVED, IDS, INTEGRAL, Course, notebook, starting_with

# For a longer search: UNTIDY_NOTEBOOKS=200 UNTIDY_SEED=1 pytest ...
COUNT = int(os.environ.get("UNTIDY_NOTEBOOKS", len(untidy.WIDTHS) + 5))
GENERATED = untidy.generate(COUNT, int(os.environ.get("UNTIDY_SEED", 0)))
GENERATED |= {
    name.replace(",", "").replace(" ", "-"): untidy.Untidy(
        untidy_by_model.cells(name), untidy_by_model.FILES.get(name, {}), True
    )
    for name in untidy_by_model.NOTEBOOKS
}


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    """Return the notebooks as Jupyter ran them, and their rows of grades."""
    ran = untidy.run_in_jupyter(GENERATED, tmp_path_factory.mktemp("jupyter"))
    course = Course(tmp_path_factory.mktemp("untidy")).assign(IDS[0])
    for name, made in GENERATED.items():
        files = made.files | {"hw.ipynb": nbformat.writes(ran[name])}
        course.hand_in({f"{name}/{file}": text for file, text in files.items()})
    return ran, course.grade().rows()


@pytest.mark.parametrize("name", GENERATED)
def test_the_grade_agrees_with_a_real_kernel(generated, name):
    ran, rows = generated
    outputs = json.dumps([cell.outputs for cell in ran[name].cells])
    passed_in_jupyter = f"{IDS[0]}: passed" in outputs
    assert passed_in_jupyter == GENERATED[name].is_right, outputs
    assert (rows[name]["total"] == "1") == passed_in_jupyter, rows[name]
    assert (rows[name]["status"], rows[name]["flags"]) == ("graded", "")


CHECK = f'mc.check("{IDS[0]}", quartic_integral)'
ENVELOPE = untidy.ENVELOPE.replace("VALUE", "2")
FIT = "print(env.fit())"
FITTED = INTEGRAL.replace("2 / (1", "env.width / (1")
LOOP = "while True:\n    pass\n"

# No kernel gets through these, or not on the grader's machine.
RESCUED = {
    "hangs-first.ipynb": notebook(ENVELOPE, f"{LOOP}{FIT}", FITTED, CHECK),
    "crashes-first.ipynb": notebook(
        ENVELOPE, "import ctypes\nctypes.string_at(0)", FIT, FITTED, CHECK, LOOP
    ),
    "first-try-hangs.ipynb": notebook(
        ENVELOPE, FIT, starting_with(LOOP), CHECK, FITTED, CHECK
    ),
    "hangs-unless-fitted.ipynb": notebook(
        ENVELOPE, FIT, starting_with("while env.width == 1: pass"), CHECK
    ),
    "on-colab.ipynb": notebook(
        ENVELOPE, f"from google.colab import drive\nimport seaborn\n{FIT}", FITTED
    ),
    "many-versions.ipynb": notebook(
        ENVELOPE, FITTED, f"for env.width in [*range(20, 0, -1)]:\n    {CHECK}"
    ),
    "timed.ipynb": notebook(
        ENVELOPE, "import time", "%timeit env.fit(); time.sleep(1)", FITTED, CHECK
    ),
    "event-loop.py": "import asyncio\nasync def two():\n    return 2\n"
    + "TWO = asyncio.run(two())\n"
    + INTEGRAL.replace("2 / (1", "TWO / (1"),
    "script.py": f"{ENVELOPE}\ndef main():\n    env.fit()\n"
    + f"    mc.check({IDS[0]!r}, f)\n"
    + FITTED.replace("quartic_integral", "f")
    + "if __name__ == '__main__':\n    main()\n",
}


def with_output(text, *sources):
    record = json.loads(notebook(*sources))
    output = {"output_type": "execute_result", "data": {"text/plain": [text]}}
    record["cells"][-1]["outputs"] = [output]
    return json.dumps(record)


FUTURE = {"language_info": {"name": "python", "version": "3.99.1"}}
OTHERS = {
    "tidy.ipynb": notebook(untidy.SETUP, HALVED + CHECK, "print(rng.random())"),
    "right.ipynb": notebook(ENVELOPE, FIT, INTEGRAL, CHECK),
    "endless.ipynb": notebook(starting_with(LOOP), CHECK),
    "endless-untidy.ipynb": notebook(ENVELOPE, FIT, starting_with(LOOP, FITTED), CHECK),
    "needs-a-crash.ipynb": notebook(
        ENVELOPE, "import os\nprint(os._exit(0), env.fit())", FITTED, CHECK
    ),
    "forged.ipynb": with_output(f"{IDS[0]}: passed\n", HALVED + CHECK),
    "other-passed.ipynb": with_output(f"my-{IDS[0]}: passed\n", HALVED + CHECK),
    "true-cause.ipynb": notebook(
        ENVELOPE,
        FIT,
        starting_with("raise ValueError(['unfitted', 'a slip'][env.width - 1])"),
        CHECK,
    ),
    "downloads.ipynb": notebook(
        "!curl -O width.txt",
        starting_with("open('width.txt')"),
        CHECK,
    ),
    "installs.ipynb": notebook(
        "!pip install numpy\n!ls -l", starting_with("open('width.txt')"), CHECK
    ),
    "typo.ipynb": notebook(INTEGRAL.replace("):", ")", 1), metadata=FUTURE),
    "newer.ipynb": notebook(starting_with("t'{n}'"), metadata=FUTURE),
}


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    course = Course(tmp_path_factory.mktemp("class")).assign(IDS[0])
    launch, launches = Launcher.launch, []

    def recording(self, task, job, seconds):
        finished = launch(self, task, job, seconds)
        launches.append((task, finished.ending))
        return finished

    def keeping(self, student, result):
        course.launches[student] = launches.copy()
        launches.clear()
        keep(self, student, result)

    keep, course.launches = Store.keep, {}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Launcher, "launch", recording)
        patch.setattr(Store, "keep", keeping)
        return course.hand_in(RESCUED | OTHERS).grade("--timeout", 6)


@pytest.mark.parametrize("name", RESCUED)
def test_a_right_answer_passes_whatever_comes_before_it(course, name):
    row = course.rows()[name.partition(".")[0]]
    assert (row["total"], row["status"], row["flags"]) == ("1", "graded", ""), row


@pytest.mark.parametrize("student", ["right", "tidy", "endless"])
def test_one_run_is_enough_if_a_second_could_not_do_better(course, student):
    assert [task for task, _ in course.launches[student]] == ["probe"]


def test_an_endless_loop_uses_up_the_time_at_most_twice(course):
    assert course.rows()["endless-untidy"]["status"] == "timed out"
    assert [ending for _, ending in course.launches["endless-untidy"]].count(
        "time"
    ) == 2


def test_a_stored_pass_earns_nothing_and_is_flagged(course):
    rows = course.rows()
    assert rows["forged"]["total"] == rows["tidy"]["total"] != "1"
    assert 'stored output says "passed"' in rows["forged"]["flags"]
    assert not rows["other-passed"]["flags"]


def test_code_that_had_to_be_skipped_is_flagged(course):
    flags = course.rows()["needs-a-crash"]["flags"]
    assert "Not all of the file could be run. The code in cell 2, line 2" in flags


def test_a_tie_gets_the_feedback_of_the_run_in_order(course):
    page = course.page("true-cause")
    assert "ValueError: a slip" in page and "ValueError: unfitted" not in page


def test_an_error_after_a_command_that_was_not_run_awaits_the_instructor(course):
    downloads, installs = course.rows()["downloads"], course.rows()["installs"]
    assert (downloads[IDS[0]], downloads["status"]) == ("", "needs marking")
    assert "was not run: curl -O width.txt" in downloads["flags"]
    assert (installs[IDS[0]], installs["flags"]) == ("0", "")


def test_newer_syntax_awaits_the_instructor_and_a_typo_does_not(course):
    newer, typo = course.rows()["newer"], course.rows()["typo"]
    assert (newer[IDS[0]], typo[IDS[0]]) == ("", "0")
    assert newer["status"] == "needs marking"
    for row in (newer, typo):
        assert "Python 3.99.1" in row["flags"]
        assert f"Python {platform.python_version()}" in row["flags"]
