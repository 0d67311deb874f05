"""A whole evening: grading, marking, grading again, and filling in the gradebook."""

import contextlib
import json
import shutil
import signal
import subprocess
import sys
import sysconfig
import time
from html.parser import HTMLParser
from pathlib import Path

import psutil
import pytest

from ..processes import interruptible
from .classroom import (
    HALVED,
    IDS,
    IMPORTS,
    INTEGRAL,
    Course,
    Prose,
    answered,
    mclib,
    notebook,
    starting_with,
    table,
    write,
    zipped,
)
from .test_gradebooks import CANVAS, MOODLE

ONE, WORDS = IDS[0], "zero-hits"
RIGHT, WRONG = IMPORTS + INTEGRAL, IMPORTS + HALVED
MARKUP = "<script src=x>alert(1)</script><img src=x>"


def says(text):
    return Prose(f"**Answer to {WORDS}:**\n\n{text}")


@pytest.fixture(scope="module")
def graded(tmp_path_factory):
    course = Course(tmp_path_factory.mktemp("batch")).assign(f"{ONE}=7", f"{WORDS}=3")
    handout = course / "hw.ipynb"
    own_stream = starting_with("rng = np.random.default_rng()", HALVED)
    files = {
        "ann.ipynb": answered(
            handout, INTEGRAL, says("No: it is rare, not impossible.")
        ),
        "007.ipynb": answered(handout, own_stream),
        "cy.py": f"{RIGHT}# Answer to {WORDS}: Draw more,\n# or use a bound.\nx = 1",
        "di.ipynb": notebook(INTEGRAL),
        "ed.pdf": "%PDF",
    }
    return course.hand_in(files).grade()


@pytest.fixture
def course(graded, tmp_path):
    shutil.copytree(graded.folder, tmp_path, dirs_exist_ok=True)
    return Course(tmp_path)


def column(course, name):
    return {student: row[name] for student, row in course.rows().items()}


def stamps(course):
    return {p.stem: p.stat().st_mtime_ns for p in (course / "out/results").iterdir()}


def test_written_answers_wait_for_their_marks(graded):
    assert column(graded, WORDS) == {
        "007": "0",
        "ann": "",
        "cy": "",
        "di": "",
        "ed": "",
    }
    assert column(graded, "status") == {
        "007": "graded",
        **dict.fromkeys(["ann", "cy", "di"], "needs marking"),
        "ed": "unreadable",
    }
    work = {r["student"]: r["work"] for r in table(graded / "out/marks.csv")[:5]}
    assert work["ann"] == "No: it is rare, not impossible."
    assert work["cy"] == "Draw more,\nor use a bound."
    assert "look in the file" in work["di"]
    assert (graded / "out/grades.csv").read_bytes().startswith(b"\xef\xbb\xbfstudent,")


def test_the_recorded_seed_repeats_every_byte(course):
    def output():
        files = [course / "out/grades.csv", *sorted(course.folder.glob("out/*/*"))]
        return {path.name: path.read_bytes() for path in files}

    first, seed = (
        output(),
        json.loads((course / "out/grading.json").read_text())["seed"],
    )
    shutil.rmtree(course / "out")
    course.grade("--seed", seed, "--jobs", 2)
    assert output() == first
    assert "everything is regraded" in course.grade("--seed", seed + 1).printed
    assert output()["007.html"] != first["007.html"]


def test_marks_survive_and_only_changed_work_is_regraded(course):
    course.mark(
        {
            ("ann", WORDS): {"points": "2,5", "comment": "Très bien", "mine": "seen"},
            ("007", ONE): {"student": "7", "points": "6"},
            ("cy", WORDS): {"points": "3"},
            ("ed", "total"): {"points": "4", "comment": "Marked on paper."},
        }
    )
    before = stamps(course)
    course.hand_in({"cy.py": f"{WRONG}# Answer to {WORDS}: Yes."}).grade()
    assert [s for s, stamp in stamps(course).items() if stamp != before[s]] == ["cy"]
    totals = {"007": "6", "ann": "9.5", "cy": "8.25", "di": "7", "ed": "4"}
    assert column(course, "total") == totals
    assert "changed since it was marked" in course.rows()["cy"]["flags"]
    assert f"since you entered them, for: cy, {WORDS}." in course.printed
    assert "set by hand, from " in course.rows()["007"]["notes"]
    assert "Très bien" in course.page("ann")

    course.mark({("cy", WORDS): {"version": ""}}).grade("--seed", 1)
    assert column(course, "total") == totals and not course.rows()["cy"]["flags"]
    assert "seen" in [row["mine"] for row in table(course / "out/marks.csv")]


def test_a_total_set_by_hand_is_flagged_when_its_sum_changes(course):
    penalty, mark = {"points": "5"}, {"points": "3"}
    course.mark({("ann", "total"): penalty, ("cy", "total"): penalty})
    course.mark({("cy", WORDS): mark}).grade()
    assert "since you entered them" not in course.printed
    row = course.mark({("ann", WORDS): mark}).grade().rows()["ann"]
    assert row["total"] == "5" and "its sum has changed" in row["flags"]
    assert "since you entered them, for: ann, total." in course.printed
    course.mark({("ann", "total"): {"version": ""}}).grade()
    assert "since you entered them" not in course.printed


def test_marks_on_an_earlier_scale_are_pointed_out(course):
    course.mark({("ann", WORDS): {"points": "3"}}).assign(f"{ONE}=7", f"{WORDS}=6")
    assert f"were not scaled: {WORDS}." in course.grade().printed


def test_answers_in_the_instructors_copy_count_for_nobody(tmp_path):
    course = Course(tmp_path).assign(ONE)
    handout = course / "hw.ipynb"
    course.hand_in({"blank.ipynb": answered(handout), "own.py": HALVED})
    handout.write_text(answered(handout, INTEGRAL), "utf-8")
    assert column(course.grade(), "total") == {"blank": "0", "own": "0.75"}


def test_answers_are_read_again_with_the_right_copy_of_the_assignment(tmp_path):
    course = Course(tmp_path).assign(WORDS)
    edited = answered(course / "hw.ipynb", Prose("Good luck!"))
    assert course.hand_in({"blank.ipynb": edited}).grade().rows()["blank"][WORDS] == ""
    (course / "hw.ipynb").write_text(edited, "utf-8")
    assert course.grade().rows()["blank"][WORDS] == "0"


def test_one_status_hides_no_other_trouble(tmp_path):
    course = Course(tmp_path).assign(*IDS, WORDS)
    crashes = starting_with("import os; os._exit(3)")
    lacks = "def quartic_sample(n, rng):\n    import rare"
    long = notebook(crashes, lacks, says("word " * 500))
    course.hand_in({"Zed.ipynb": long, "al.pdf": "%PDF"}).grade()
    assert course.rows()["Zed"]["status"] == "crashed"
    assert "Still to mark in marks.csv: 1 answer." in course.printed
    assert "An import failed for: Zed" in course.printed
    assert "1 still to mark" in (course / "out/summary.html").read_text("utf-8")
    first, second = table(course / "out/marks.csv")[:2]
    assert first["student"] == "al" and "The rest is in summary" in second["work"]


def test_a_download_of_only_the_late_work_is_noticed(course):
    write(course.folder, {"late/fay.pdf": "%PDF", "list.csv": "username\nann\nfay\n"})
    course.grade("--roster", course / "list.csv", download="late")
    assert "not in this download: 007; ann;" in course.printed


@pytest.mark.parametrize("points", ["two", "-1", "nan"])
def test_a_typo_in_the_marks_is_refused_and_nothing_is_lost(course, points):
    course.mark({("ann", WORDS): {"points": points}})
    before = (course / "out/marks.csv").read_bytes()
    assert "marks.csv, row 3" in course.grade(code=2).printed
    assert (course / "out/marks.csv").read_bytes() == before


def test_edits_in_the_wrong_place_are_kept(course):
    course.mark({("ann", WORDS): {"student": "anne", "points": "3"}})
    (course / "out/grades.csv").write_text("my notes")
    assert "fit no student" in course.grade().printed
    assert table(course / "out/marks.csv")[-1]["student"] == "anne"
    assert (course / "out/grades-edited-1.csv").read_text() == "my notes"


def test_an_answer_in_the_wrong_place_is_no_zero(course):
    handout = json.loads(answered(course / "hw.ipynb", INTEGRAL))
    for name, at, cell in (("above", -2, Prose("No.")), ("in-code", -1, "# No.")):
        cells = handout["cells"].copy()
        cells.insert(at, json.loads(notebook(cell))["cells"][0])
        course.hand_in({f"{name}.ipynb": json.dumps(handout | {"cells": cells})})
    rows = course.grade().rows()
    for name in ("above", "in-code"):
        assert rows[name][WORDS] == "" and "Look in the file" in rows[name]["notes"]


def test_a_library_that_is_installed_later_counts(course, monkeypatch):
    needs = starting_with("rare.start()")
    course.hand_in({"fay.py": f"import numpy as np, rare\n{needs}"}).grade()
    row = course.rows()["fay"]
    assert row["status"] == "import failed" and "needs rare" in row["flags"]
    assert "An import failed for: fay" in course.printed

    monkeypatch.setenv("PYTHONUSERBASE", str(course / "site"))
    site = Path(
        sysconfig.get_path("purelib", "posix_user", {"userbase": course / "site"})
    )
    write(site, {"rare.py": "def start(): pass"})
    monkeypatch.setenv("PYTHONPATH", str(site))
    assert course.grade().rows()["fay"][ONE] == "7"


def test_results_of_another_assignment_are_left_alone(course):
    course.assign(IDS[1], "--title", "Another")
    assert "another assignment" in course.grade(code=2).printed


def test_a_failure_of_the_grader_is_no_zero(course, monkeypatch):
    course.hand_in({"fay.py": RIGHT})
    with monkeypatch.context() as patch:
        patch.setattr("mclib.grading.grader.Trial", None)
        row = course.grade().rows()["fay"]
    assert (row[ONE], row["total"], row["status"]) == ("", "", "grader error")
    assert course.grade().rows()["fay"][ONE] == "7"


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_after_an_interruption_it_goes_on(tmp_path, how):
    course = Course(tmp_path).assign(ONE)
    hangs = starting_with("while True: pass")
    course.hand_in({"a.py": RIGHT, "b.py": hangs, "c.py": WRONG})
    command = [sys.executable, "-m", "mclib", *course.command("--jobs", "1")]
    process = interruptible(command, stderr=subprocess.DEVNULL)
    while not (course / "out/results/a.json").exists():
        assert process.poll() is None
        time.sleep(0.05)
    time.sleep(1)  # so that the signal is likely to find the loop running
    family, before = process.children(recursive=True), stamps(course)
    process.send_signal(how)
    assert process.wait() == (130 if how == signal.SIGINT else -how)
    for left in psutil.wait_procs(family, timeout=10)[1]:
        with contextlib.suppress(psutil.NoSuchProcess):
            assert left.status() == psutil.STATUS_ZOMBIE

    course.hand_in({"b.py": RIGHT}).grade()
    assert stamps(course)["a"] == before["a"]
    assert column(course, "total") == {"a": "1", "b": "1", "c": "0.75"}


class Tags(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags |= {tag, *dict(attributes)}

    def handle_data(self, data):
        self.text += data


def test_names_and_output_stay_text(tmp_path):
    course = Course(tmp_path).assign(ONE, WORDS, "--title", MARKUP)
    raises = starting_with(f"raise ValueError({MARKUP!r} + '\\x1b[2J')")
    names = ["=1+1", "@SUM(A1)", "<img src=x>", "a\"b' onclick=x", "con", "Zoë 李"]
    course.hand_in({f"{n}.ipynb": notebook(raises, says(f"={MARKUP}")) for n in names})
    course.grade().mark({("con", WORDS): {"comment": f"-{MARKUP}"}}).grade()
    assert "fit no student" not in course.printed
    assert {name.lstrip("'") for name in course.rows()} == set(names)
    for path in course.folder.glob("out/*.csv"):
        cells = [cell for row in table(path) for cell in row.values()]
        assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]
    pages = [Tags(p.read_text("utf-8")) for p in course.folder.glob("out/**/*.html")]
    assert len(pages) == len(names) + 1
    for page in pages:
        assert not page.tags & {"script", "img", "link", "src", "onclick"}
        assert page.text.count(MARKUP) >= 3 and "\x1b" not in page.text


def test_from_a_canvas_download_to_its_gradebook(tmp_path):
    course = Course(tmp_path).assign(ONE, "--title", "HW 1")
    download = {
        "samplezoe_LATE_1011_5_hw.py": WRONG,
        "studentc_1013_6_hw.pdf": "%PDF",
        "stranger_2000_7_hw.py": RIGHT,
    }
    write(tmp_path, {"in.zip": zipped(download), "book.csv": CANVAS})
    course.grade("--gradebook", course / "book.csv", download="in.zip")
    assert {k: (r["status"], r["late"]) for k, r in course.rows().items()} == {
        "samplezoe_1011": ("graded", "yes"),
        "stranger_2000": ("graded", "no"),
        "studentb_1012": ("excused", ""),
        "studentc_1013": ("unreadable", "no"),
        "studentd_1014": ("missing", ""),
    }
    grades = [row["HW 1: Draws (71)"] for row in table(course / "out/upload.csv")]
    assert grades[2:6] == ["7.5", "EX", "3.00", "6.00"]
    for words in ("class list: stranger_2000", "no grade yet for: studentc_1013"):
        assert words in course.printed


def test_from_a_moodle_download_to_its_worksheet(tmp_path):
    course = Course(tmp_path).assign(ONE)
    download = {"Zoë Sample_21_assignsubmission_file/hw.py": RIGHT}
    sheet = MOODLE.encode("utf-16")
    write(tmp_path, {"in.zip": zipped(download), "sheet.csv": sheet})
    course.grade("--gradebook", course / "sheet.csv", download="in.zip")
    first = table(course / "out/upload.csv")[0]
    assert first["Grade"] == "10"
    assert first["Feedback comments"] == f"{ONE}: 1 of 1, total: 1 of 1"
    assert column(course, "late")["Zoë Sample_21"] == "yes"


def test_a_moodle_group_is_not_taken_for_the_student_with_its_id(tmp_path):
    course = Course(tmp_path).assign(ONE)
    download = {"Red team_21_assignsubmission_file/hw.py": RIGHT}
    write(tmp_path, {"in.zip": zipped(download), "sheet.csv": MOODLE})
    course.grade("--gradebook", course / "sheet.csv", download="in.zip")
    assert table(course / "out/upload.csv")[0]["Grade"] == ""
    assert "Not matched to the class list: Red team_21" in course.printed


def test_a_comma_that_may_set_off_thousands_is_not_guessed(course):
    course.mark({("ann", WORDS): {"points": "1,125"}})
    assert course.grade().rows()["ann"][WORDS] == "1.125"
    course.assign(f"{ONE}=7", f"{WORDS}=2000")
    course.mark({("ann", WORDS): {"points": "1,125"}})
    assert "may be 1.125 or 1125" in course.grade(code=2).printed
    said = mclib("assign", f"{ONE}=1,000", "-o", course / "new.ipynb", code=2)
    assert "no comma" in said


@pytest.mark.parametrize("typed", ["2,5,3,,", "2,3,Good, but why?,", "2,3,"])
def test_a_row_that_a_comma_has_shifted_is_refused(course, typed):
    path, start = course / "out/marks.csv", f"ann,{WORDS},"
    data = path.read_bytes().replace(f"{start},3,,".encode(), (start + typed).encode())
    path.write_bytes(data)
    assert "row 3: its cells are not under" in course.grade(code=2).printed
    assert path.read_bytes() == data


def test_an_answer_that_may_be_in_another_file_is_no_zero(tmp_path):
    course = Course(tmp_path).assign(WORDS)
    blank = answered(course / "hw.ipynb")
    course.hand_in({"a/hw.ipynb": blank, "a/why.pdf": "%PDF"})
    rows = course.hand_in({"b/hw.ipynb": blank, "b/data.csv": "1"}).grade().rows()
    assert rows["a"][WORDS] == "" and "may be in a/why.pdf" in rows["a"]["notes"]
    assert rows["b"][WORDS] == "0"
