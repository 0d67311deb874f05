import csv
import io
import os

import pytest

from mclib.grading.downloads import Submission
from mclib.grading.errors import BadInput
from mclib.grading.gradebooks import read_gradebook, read_roster

CANVAS = """\
Student,ID,SIS User ID,SIS Login ID,Section,Notes,HW 1: Draws (71),HW 10 (72),\
Final Score
,,,,,,Manual Posting,,
    Points Possible,,,,,,10.00,5.00,(read only)
"Sample, Zoë",1011,007,zs,S1,- a note,,4.50,90.00
"Student, B",1012,008,sb,S1,,EX,,
"Student, C",1013,009,sc,S1,,3.00,-1.00,
"Student, D",1014,010,sd,S1,,6.00,,
"Student, E",1015,011,se,S1,,N/A,,
"Student, Test",1099,,0f0f,S1,,,,
"""
ENGLISH = (
    "Identifier,Full name,Email address,Status,Grade,Maximum Grade,"
    "Grade can be changed,Last modified (submission),Last modified (grade),"
    "Feedback comments\n"
)
MOODLE = (
    ENGLISH
    + """\
Participant 21,Zoë Sample,zs@example.edu,Submitted - 2 hours late,,10.00,Yes,-,-,
Participant 22,=Student B,sb@example.edu,Submitted,"2,5",10.00,Yes,-,3/4/25 9:00,- Good
Participant 23,Student C,sc@example.edu,Submitted,1.00,10.00,No,-,-,
Participant 24,Student D,sd@example.edu,No submission,"7,5",10.00,Yes,-,-,
"""
)
GERMAN = """\
ID;Vollständiger Name;Matrikel;Status;Bewertung;Bestwertung;Workflow;Änderbar;\
Zuletzt geändert (Abgabe);Text;Zuletzt geändert (Bewertung);Feedback als Kommentar
Teilnehmer/in21;Zoë Sample;5;Abgegeben - 1 Tag zu spät;;10,00;Neu;Ja;-;4;-;
Teilnehmer/in22;Student B;6;Abgegeben;1,50;10,00;Neu;Nein;-;4;-;
"""


@pytest.fixture
def read(tmp_path):
    def read(text, title="hw1", column=None):
        path = tmp_path / "book.csv"
        path.write_text(text, "utf-8")
        os.utime(path, (1_750_000_000, 1_750_000_000))
        return read_gradebook(path, title=title, column=column)

    return read


def cells(text):
    return list(csv.reader(io.StringIO(text)))


def fill(book, grades, comments=None):
    """Grade the submissions with these ids, out of 2."""
    matching = book.match([Submission(id_, "", id_, book.system) for id_ in grades])
    data, notices = book.filled(matching, grades, out_of=2, comments=comments or {})
    return matching, cells(data.decode("utf-8-sig")), "\n".join(notices)


def test_canvas_changes_one_column_only(read):
    matching, rows, notices = fill(read(CANVAS), {"1011": 1.5, "1012": 2, "1013": 0})
    expected = cells(CANVAS)
    expected[3][6], expected[5][6] = "7.5", "0"
    assert rows == expected
    assert matching.people["1012"].excused
    assert [person.student for person in matching.missing] == ["studentd_1014"]
    for part in ("out of 2 were scaled", "replaced: 1013 (3.00 to 0)", "Excused"):
        assert part in notices


@pytest.mark.parametrize(
    ("title", "column", "at"),
    [("Homework_01", None, 6), ("hw10", None, 7), ("x", "72", 7), ("x", "hw 10", 7)],
)
def test_canvas_column(read, title, column, at):
    assert read(CANVAS, title, column).column == at


@pytest.mark.parametrize(
    ("title", "column"), [("hw", None), ("Final Score", None), ("hw1", "Final Score")]
)
def test_canvas_column_is_not_guessed(read, title, column):
    with pytest.raises(BadInput, match=r"--column.*\n  HW 1: Draws \(71\)\n  HW 10"):
        read(CANVAS, title, column)


@pytest.mark.parametrize(("name", "grade"), [("Homework 2", ""), ("Essay", "9")])
def test_canvas_only_column_may_be_another_assignments(read, name, grade):
    text = f"Student,ID,Section,{name} (5)\nPoints Possible,,,10\nA,1,S,{grade}\n"
    with pytest.raises(BadInput, match="no single assignment column"):
        read(text, "Homework 3")
    assert read(text, "Homework 3", column="5").column == 3


def test_canvas_with_names_apart_and_one_assignment(read):
    book = read("LastName;FirstName;ID;SIS Login ID;Lab (5)\n=Sample;Zoë;1;zs;\n")
    matching = book.match([Submission("zs")])
    assert book.filled(matching, {"zs": 1}, out_of=2, comments={})[0].decode() == (
        "LastName,FirstName,ID,SIS Login ID,Section,Lab (5)\r\n'=Sample,Zoë,1,zs,,1\r\n"
    )


@pytest.mark.parametrize("id_", ["1011.0", '"1,011"', "1.011E+03", "'1011"])
def test_canvas_ids_are_restored(read, id_):
    _, rows, _ = fill(read(CANVAS.replace("1011", id_)), {"1011": 2})
    assert (rows[3][1], rows[3][6]) == ("1011", "10")


def test_canvas_rounded_id_is_reported_and_not_uploaded(read):
    book = read(CANVAS.replace("1011", "1.234E+15"))
    assert "rounded the id" in book.notices[0]
    id_ = "1234000000000077"
    matching = book.match([Submission("z", "samplezoe", id_, "canvas")])
    data, _ = book.filled(matching, {"z": 2}, out_of=2, comments={})
    assert '"Sample, Zoë",,007,zs,S1,- a note,10,' in data.decode()


def test_moodle(read):
    grades = {"21": 2.5, "22": 1, "23": 2}
    matching, rows, notices = fill(read(MOODLE), grades, {"21": "=a < b\nnext"})
    assert [(row[4], row[8], row[9]) for row in rows[1:]] == [
        ("10", "-", "&#61;a &lt; b<br>next"),
        ("5", "2025-06-15T15:06:40+00:00", "&#45; Good"),
        ("1.00", "-", ""),
        ("7.5", "-", ""),
    ]
    assert rows[2][:2] == ["Participant 22", "'=Student B"]
    assert [person.late for person in matching.people.values()] == [True, False, False]
    assert [person.student for person in matching.missing] == ["Student D_24"]
    for part in ("Moodle takes: 21", "as they were: 23", "22 (2,5 to 5)"):
        assert part in notices


def test_moodle_names_the_comments_that_it_replaces(read):
    _, _, notices = fill(read(MOODLE), {"21": 1, "22": 1}, {"21": "a", "22": "b"})
    assert "Comments that were already there are replaced: 22." in notices


def test_moodle_keeps_a_date_that_it_can_parse(read):
    date = "Tuesday, 4 March 2025, 9:00 AM"
    _, rows, _ = fill(read(MOODLE.replace("3/4/25 9:00", f'"{date}"')), {"22": 1})
    assert rows[2][8] == date


def test_moodle_in_another_language(read):
    matching, rows, _ = fill(read(GERMAN), {"21": 1.5, "22": 2}, {"21": "Gut"})
    assert rows[0] == GERMAN.splitlines()[0].split(";")
    assert [(row[4], row[11]) for row in rows[1:]] == [("7.5", "Gut"), ("1,50", "")]
    assert (matching.people["21"].name, matching.people["21"].late) == (
        "Zoë Sample",
        True,
    )


@pytest.mark.parametrize("text", [MOODLE, GERMAN])
def test_a_scale_is_only_a_roster(read, tmp_path, text):
    with pytest.raises(BadInput, match="has a scale"):
        read(text.replace("10.00", '"1\n2"').replace("10,00", '"Fail\nPass"'))
    matching = read_roster(tmp_path / "book.csv").match([Submission("zoe-sample")])
    assert matching.people["zoe-sample"].id == "21"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,email\nStudent A,a@example.edu\n", "neither"),
        (ENGLISH, "with participants in it"),
        (MOODLE.replace("10.00", "#N/A", 1), "maximum grades that differ: #N/A"),
        (CANVAS.splitlines()[0], "no students"),
        (CANVAS.replace("1012", "1011"), "rows 4 and 5 have the same id"),
        (CANVAS.replace("10.00", "ten"), "not a number"),
        (CANVAS.replace("10.00", '"1,000"'), "may be 1 or 1000"),
        (CANVAS.replace("10.00", "1.500"), "may be 1.5 or 1500"),
        ("Student,ID,SIS Login ID,Section\nA,1,a,S\n", "no assignment column"),
        ("Student,ID,Section,hw1 (1)\nA,1,S,N/A\n", "N/A for everyone"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(BadInput, match=message):
        read(text)


@pytest.mark.parametrize("points", ['"1,000.00"', '"1.000,00"', '"1\xa0000,00"'])
def test_points_in_thousands(read, points):
    _, rows, _ = fill(read(CANVAS.replace("10.00", points)), {"1011": 1.5})
    assert rows[3][6] == "750"
    worksheet = MOODLE.replace("10.00", points).replace('"7,5"', points)
    _, rows, _ = fill(read(worksheet), {"21": 1.5})
    assert (rows[1][4], rows[4][4]) == ("750", "1000")
