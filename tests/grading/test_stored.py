"""What earlier releases stored, and what the README and the guide show."""

import dataclasses
import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

from mclib.grading.results import Result

from .classroom import EXAMPLES, IDS, Course, mclib, table

ZIPS = sorted((Path(__file__).parent / "stored").glob("*.zip"))


@pytest.fixture(params=ZIPS, ids=lambda path: path.stem)
def course(request, tmp_path):
    shutil.unpack_archive(request.param, tmp_path)
    return Course(tmp_path)


def holds(new, old):
    if isinstance(old, dict):
        return all(holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def test_a_stored_result_opens_whole(course):
    data = (course / "out/results/ann.json").read_bytes()
    stored = {k: v for k, v in json.loads(data).items() if k != "format"}
    assert holds(dataclasses.asdict(Result.loads(data)), stored)


def test_a_stored_course_grades_again_and_keeps_its_marks(course):
    before = course.rows()
    shutil.rmtree(course / "out/results")
    assert "Seed 1." in course.grade().printed
    ann, bo = course.rows().values()
    assert (ann["why"], ann["second-arrival"], ann["flags"]) == ("2.5", "2", "")
    assert ann["comments"] == "why: Très bien" and bo == before["bo"]
    assert bo["total"] == "4" and "marks.csv has lost" not in course.printed
    # Her other answer is wrong, and a later judge may give it another score.
    old, new = before["ann"][IDS[0]], ann[IDS[0]]
    assert (f"ann, {IDS[0]}: {old} -> {new}" in course.printed) == (old != new)
    assert "why: answered" in mclib("check", course / "in/ann.ipynb", code=1)


@pytest.mark.parametrize("name", ["hw.ipynb", "out/grading.json"])
def test_a_newer_format_is_refused(course, name):
    text = (course / name).read_text("utf-8")
    (course / name).write_text(re.sub(r'"format": \d+', '"format": 999', text), "utf-8")
    assert "Upgrade." in course.grade(code=2).printed


def test_the_example_assignment_is_current(tmp_path):
    items = [IDS[0], f"{IDS[1]}=2", "zero-hits", "--title", "Homework 1"]
    mclib("assign", *items, "-o", tmp_path / "hw1.ipynb")
    assert (tmp_path / "hw1.ipynb").read_text("utf-8") == (
        EXAMPLES / "hw1.ipynb"
    ).read_text("utf-8")


def test_the_readmes_command_grades_the_example_class(tmp_path, monkeypatch):
    readme = (EXAMPLES.parent / "README.md").read_text("utf-8")
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    mclib(*shlex.split(re.search(r"mclib (grade .*)", readme)[1]), "--seed", 0)
    rows = table(tmp_path / "results/grades.csv")
    assert {r["student"]: (r["total"], bool(r["flags"])) for r in rows} == {
        "absent": ("", False),
        "borrower": ("2.5", True),
        "careful": ("3", False),
        "forgetful": ("", False),
        "hasty": ("2.2143", False),
        "memorizer": ("0", True),
        "scripter": ("3", True),
    }
