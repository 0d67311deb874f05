"""Whole runs on course systems' downloads: each grade reaches the right people."""

import pytest

from .classroom import IDS, IMPORTS, INTEGRAL, Course, table, write
from .test_groups import worksheet

RIGHT = IMPORTS + INTEGRAL
WRITTEN = "# Answer to zero-hits: Because.\n"


@pytest.fixture
def course(tmp_path):
    return Course(tmp_path).assign(f"{IDS[0]}=8", "zero-hits=2")


def uploaded(course, key, column):
    return {row[key]: row[column] for row in table(course / "out/upload.csv")}


def test_every_member_gets_the_grade_of_their_group(course):
    groups = {11: "Lab 1", 12: "Group A", 13: "Group A", 14: "Group C"}
    text = worksheet(groups, {11: "Draft (not submitted)", 14: "No submission"})
    write(course.folder, {"sheet.csv": text})
    course.hand_in(
        {
            "Group A_11_assignsubmission_file/hw.py": RIGHT + WRITTEN,
            "Lab 1_12_assignsubmission_file/hw.py": "x = 1\n# Answer to zero-hits:\n",
        }
    ).grade("--gradebook", course / "sheet.csv")
    rows = course.rows()
    assert [(key, row["status"], row["total"]) for key, row in rows.items()] == [
        ("Ann Test_14", "missing", ""),
        ("Group A_11", "needs marking", "8"),
        ("Zoë Sample_12", "in a group", ""),
        ("Bo Example_13", "in a group", ""),
        ("Lab 1_12", "graded", "0"),
        ("Carla Brown_11", "graded", "0"),
    ]
    assert "Still to mark in marks.csv: 1 answer." in course.printed
    assert "Lab 1_12: Moodle has this work as a draft" in course.printed
    assert all("draft" in rows[key]["flags"] for key in ("Lab 1_12", "Carla Brown_11"))
    assert list(uploaded(course, "Identifier", "Grade").values()) == ["0", "", "", ""]

    course.mark(
        {
            ("Group A_11", "zero-hits"): {"points": "1.5", "comment": "Nearly."},
            ("Bo Example_13", IDS[0]): {"points": "4"},
        }
    ).grade("--gradebook", course / "sheet.csv")
    grades = uploaded(course, "Identifier", "Grade")
    assert list(grades.values()) == ["0", "9.5", "5.5", ""]
    assert "Nearly." in uploaded(course, "Full name", "Feedback comments")["Zoë Sample"]
    zoe = course.rows()["Zoë Sample_12"]
    assert (zoe[IDS[0]], zoe["total"], zoe["status"]) == ("8", "9.5", "graded")
    assert "do not have their group's total: Bo Example_13." in course.printed
    page = course.page("Zoë Sample_12")
    assert "quartic_integral" in page and "Nearly." in page

    course.hand_in({"Group A_11_assignsubmission_file/more.pdf": "%PDF"})
    course.grade("--gradebook", course / "sheet.csv")
    assert "changed since it was marked" in course.rows()["Bo Example_13"]["flags"]


def test_the_gradebook_settles_a_canvas_name(course):
    export = "Student,ID,Section,hw (5)\nPoints Possible,,,10\nA,7,S,\nB,1002,S,\n"
    write(course.folder, {"export.csv": export})
    course.hand_in({"red_101_1002_55503_hw.py": RIGHT + "# Answer to zero-hits:\n"})
    course.grade("--gradebook", course / "export.csv")
    assert uploaded(course, "ID", "hw (5)") == {"": "10", "7": "", "1002": "8"}
    assert course.rows()["red_101_1002"]["flags"] == ""


def test_marks_under_an_earlier_key_still_count(course):
    folder = "51-9 - Ann Test - Oct 9, 2026 926 PM"
    marks = f'student,item,points\n"{folder}",total,7\nZoë Sample,total,6\n'
    sheet = worksheet({12: "A", 14: "B"})
    write(course.folder, {"out/marks.csv": marks, "sheet.csv": sheet})
    course.hand_in(
        {f"{folder}/hw.py": "x = 1", "A_14_assignsubmission_file/hw.py": "x = 1"}
    )
    course.hand_in({"B_12_assignsubmission_file/hw.py": "x = 1"})
    course.grade("--gradebook", course / "sheet.csv")
    assert list(uploaded(course, "Identifier", "Grade").values()) == ["6", "7"]
