"""No mark is lost, and each change to a mark, to its work or to a score is said."""

import csv
import io
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mclib.grading import batch, files, wording
from mclib.grading.history import History

from .classroom import (
    HALVED,
    IDS,
    IMPORTS,
    INTEGRAL,
    Course,
    Prose,
    answered,
    table,
    write,
)

ONE, WORDS = IDS[0], "zero-hits"
ANSWER = Prose(f"**Answer to {WORDS}:**\n\nIt is rare.")
LOST, STALE = "marks.csv has lost", "since you entered them"
TOTALS = {"ann": "9", "bo": "5"}


@pytest.fixture(scope="module")
def marked(tmp_path_factory):
    course = Course(tmp_path_factory.mktemp("marks")).assign(f"{ONE}=7", f"{WORDS}=3")
    work = answered(course / "hw.ipynb", INTEGRAL, ANSWER)
    course.hand_in({"ann/hw.ipynb": work, "ann/why.pdf": "%PDF", "bo/hw.ipynb": work})
    shutil.copy(course.grade() / "out/marks.csv", course / "older.csv")
    entries = {
        ("ann", WORDS): {"points": "2", "comment": "Très bien"},
        ("bo", "total"): {"points": "5"},
    }
    return course.mark(entries).grade()


@pytest.fixture
def course(marked, tmp_path):
    shutil.copytree(marked.folder, tmp_path, dirs_exist_ok=True)
    return Course(tmp_path)


def totals(course):
    return {student: row["total"] for student, row in course.rows().items()}


def summary(course):
    return (course / "out/summary.html").read_text("utf-8")


def delete_the_rows(path):
    lines = path.read_bytes().splitlines(keepends=True)
    marked_rows = (b"bo,total", b"ann,zero-hits")
    path.write_bytes(b"".join(x for x in lines if not x.startswith(marked_rows)))


ACCIDENTS = {
    "rows-deleted": delete_the_rows,
    "emptied": lambda path: path.write_bytes(b""),
    "emptied-in-excel": lambda path: path.write_bytes(b"\xef\xbb\xbf,,,\r\n"),
    "deleted": Path.unlink,
    "older-copy": lambda path: shutil.copy(path.parents[1] / "older.csv", path),
}


@pytest.mark.parametrize("accident", ACCIDENTS)
def test_lost_marks_are_said_and_can_be_restored(course, accident):
    ACCIDENTS[accident](course / "out/marks.csv")
    printed = course.grade().printed
    assert totals(course) == {"ann": "7", "bo": "7"}
    for line in (f"ann, {WORDS}: comment Très bien", "bo, total: points 5 -> blank"):
        assert line in printed
    assert "copy marks-restored-1.csv over marks.csv" in printed

    assert LOST not in course.grade().printed and "Très bien" in summary(course)
    shutil.copy(course / "out/marks-restored-1.csv", course / "out/marks.csv")
    assert totals(course.grade()) == TOTALS and "Très bien" in course.page("ann")
    assert LOST not in course.printed and STALE not in course.printed
    assert "no longer in marks.csv" not in summary(course)


@pytest.mark.parametrize("blank_rows", [0, 100])
def test_marks_count_after_the_header_is_sorted_in_among_them(course, blank_rows):
    path = course.mark({("bo", WORDS): {"points": "1"}}) / "out/marks.csv"
    rows = sorted(csv.reader(io.StringIO(path.read_text("utf-8-sig"))))
    assert rows[-1][0] == "student"
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["al", ONE]] * blank_rows + rows)
    assert totals(course.grade()) == TOTALS and course.rows()["bo"][WORDS] == "1"
    assert LOST not in course.printed and "Très bien" in path.read_text("utf-8")


def test_an_earlier_value_is_a_loss_and_a_new_one_a_change(course):
    shutil.copy(course / "out/marks.csv", course / "older.csv")
    printed = course.mark({("ann", WORDS): {"points": "3"}}).grade().printed
    assert "points 2 -> 3" in printed and LOST not in printed
    shutil.copy(course / "older.csv", course / "out/marks.csv")
    printed = course.mark({("bo", WORDS): {"points": "1"}}).grade().printed
    assert "points 3 -> 2" in printed and LOST in printed
    restored = table(course / "out/marks-restored-1.csv")
    assert [row["points"] for row in restored[:2]] == ["3", "1"]


def test_a_restored_mark_is_still_tied_to_the_work_that_was_marked(course):
    (course / "out/marks.csv").unlink()
    course.hand_in({"ann/why.pdf": "%PDF 2"}).grade()
    shutil.copy(course / "out/marks-restored-1.csv", course / "out/marks.csv")
    assert f"{STALE}, for: ann, {WORDS}." in course.grade().printed


def test_a_loss_is_said_after_an_interruption(course, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(batch, "_grade_all", interrupt)
        course.mark({("bo", WORDS): {"points": "1.5"}}).grade(code=130)
        (course / "out/marks.csv").unlink()
        course.grade(code=130)
    printed = course.grade().printed
    assert "points 1.5 -> blank" in printed and "points 5 -> blank" in printed


@pytest.mark.parametrize("step", ["_grade_all", "grades_csv"])
def test_an_edit_during_a_run_is_kept(course, monkeypatch, step):
    original = getattr(batch, step)

    def edit_first(*arguments):
        course.mark({("ann", WORDS): {"points": "3"}})
        return original(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(batch, step, edit_first)
        course.grade()
    assert totals(course)["ann"] == "10" or "Run again to use it" in course.printed
    assert totals(course.grade())["ann"] == "10"


def test_marks_wait_for_a_student_who_is_not_in_the_download(course):
    (course / "in/ann").rename(course / "ann")
    assert "count again when they are: ann." in course.grade().printed
    assert LOST not in course.printed
    (course / "out/marks.csv").unlink()
    assert f"ann, {WORDS}: points 2 -> blank" in course.grade().printed
    shutil.copy(course / "out/marks-restored-1.csv", course / "out/marks.csv")
    (course / "ann").rename(course / "in/ann")
    assert totals(course.grade()) == TOTALS and STALE not in course.printed


def test_new_files_after_a_mark_are_listed(course):
    course.hand_in({"ann/why.pdf": "%PDF 2", "bo/helpers.py": "x = 1"}).grade()
    assert f"{STALE}, for: ann, {WORDS}; bo, total." in course.printed
    assert totals(course) == TOTALS


def test_a_change_to_another_answer_leaves_a_mark_alone_and_lists_the_score(course):
    work = answered(course / "hw.ipynb", HALVED, ANSWER)
    new = course.hand_in({"ann/hw.ipynb": work}).grade().rows()["ann"][ONE]
    assert STALE not in course.printed
    assert f"ann, {ONE}: 7 -> {new} (the student's files changed)" in course.printed


def test_the_whole_list_of_moved_scores_lasts(course, monkeypatch):
    monkeypatch.setattr(wording, "MAX_LINES", 1)
    course.assign(f"{ONE}=8", f"{WORDS}=3").grade()
    assert f"ann, {ONE}: 7 -> 8\n  and 1 more" in course.printed
    assert f'<td>bo</td><td>{ONE}</td><td class="number">7</td>' in summary(course)
    assert " moved." not in course.grade().printed
    assert "regrades/moved-1.csv" in summary(course)
    moved = table(course / "out/regrades/moved-1.csv")
    assert [(r["student"], r["old"], r["new"]) for r in moved] == [
        ("ann", "7", "8"),
        ("bo", "7", "8"),
    ]


def test_a_second_run_is_refused_until_the_first_has_gone(course):
    holds = (
        "import sys, pathlib\nfrom mclib.grading.lock import locked\n"
        "with locked(pathlib.Path(sys.argv[1])):\n    print(flush=True)\n    input()"
    )
    command = [sys.executable, "-c", holds, course / "out"]
    with subprocess.Popen(command, stdin=-1, stdout=-1) as first:
        first.stdout.readline()
        try:
            assert "Another run" in course.grade("--seed", 5, code=2).printed
        finally:
            first.kill()
    assert "2 unchanged" in course.grade().printed


def test_a_run_holds_the_lock_before_it_chooses_a_seed(tmp_path, monkeypatch):
    course = Course(tmp_path).assign(WORDS).hand_in({"a.py": IMPORTS})
    second = Course(tmp_path)

    def start_another():
        second.grade(code=2)
        return 1

    monkeypatch.setattr("mclib.grading.store.new_seed", start_another)
    assert "Seed 1." in course.grade().printed and "Another run" in second.printed


@settings(max_examples=40, deadline=None)
@given(st.lists(st.tuples(st.sampled_from(["", "1", "2"]), st.booleans()), max_size=8))
def test_a_mark_that_goes_is_reported_by_the_next_run_to_finish(tmp_path_factory, runs):
    folder, unreported = tmp_path_factory.mktemp("history"), set()
    for points, finishes in runs:
        history = History(folder)
        history.record({("a", "q"): ({"points": points}, {})} if points else {})
        if finishes:
            said = {change.entry.typed["points"] for change in history.changes()}
            gone = unreported - {points, ""}
            assert said <= gone and bool(said) == bool(gone)
            history.mark_reported()
            unreported.clear()
        unreported.add(points)
    kept = {entry.typed.get("points", "") for entry in History(folder).entries}
    assert kept - {""} == {points for points, _ in runs} - {""}


@pytest.fixture
def released(tmp_path):
    """A folder from version 0.2.0, edited to show other code and a false 0.

    Ann's exercise is marked too, under the version that format 1 gave that code.
    """
    shutil.unpack_archive(Path(__file__).parent / "stored/upgrade/0.2.0.zip", tmp_path)
    result = json.loads((tmp_path / "out/results/ann.json").read_bytes())
    result["exercises"][ONE]["code"] = code = "other statements"
    result["exercises"]["second-arrival"] |= {"status": "crashed", "score": 0}
    write(tmp_path, {"out/results/ann.json": json.dumps(result)})
    mark = {"points": "6", "version": f"v{files.digest(code)[:6]}"}
    return Course(tmp_path).mark({("ann", ONE): mark})


def test_an_upgrade_keeps_marks_and_lists_moves_despite_an_interruption(
    released, monkeypatch
):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:  # when every old result has been replaced
        patch.setattr(batch, "feedback_page", interrupt)
        released.grade(code=130)
    assert totals(released.grade()) == {"ann": "10.5", "bo": "4"}
    assert "ann, second-arrival: 0 -> 2" in released.printed
    assert STALE not in released.printed and LOST not in released.printed
    assert " moved." not in released.grade().printed and STALE not in released.printed


def test_work_that_changes_with_the_upgrade_is_listed(released):
    notebook = (released / "in/ann.ipynb").read_bytes()
    (released / "in/ann.ipynb").unlink()
    released.hand_in({"ann/hw.ipynb": notebook, "ann/why.pdf": "%PDF"}).grade()
    assert f"{STALE}, for: ann, {ONE}; ann, why." in released.printed


def test_marks_that_went_before_the_upgrade_are_found_in_the_grades(released):
    (released / "out/marks.csv").unlink()
    assert LOST in released.grade().printed
    shutil.copy(released / "out/marks-restored-1.csv", released / "out/marks.csv")
    ann, bo = released.grade().rows().values()
    assert (ann["why"], ann["comments"], bo["total"]) == ("2.5", "why: Très bien", "4")
