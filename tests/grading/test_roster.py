import pytest
from hypothesis import given
from hypothesis import strategies as st

from mclib.grading.downloads import Submission
from mclib.grading.errors import BadInput
from mclib.grading.gradebooks import read_roster
from mclib.grading.gradebooks.entries import Entry
from mclib.grading.gradebooks.roster import Roster

NAMESAKES = [
    Entry(0, "Sample, Zoë", "11", "zs1", ("00123",)),
    Entry(1, "Sample, Zoë", "12", "zs2", ("zoe@example.edu",)),
    Entry(2, "Example, Bo", "13", "bo"),
]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "class.xls").write_text(text, encoding)
        return read_roster(tmp_path / "class.xls")

    return read


def rows(matching):
    return {student: person.row for student, person in matching.people.items()}


@pytest.mark.parametrize(
    "text",
    [
        "Zoë Sample\n-----\nStudent B\n",
        "Student, B\nSample, Zoë\n",
        "Name\nSample, Zoë\nStudent B\n",
        "zoe.sample\nstudent-b\n",
        "zoe_sample@example.edu\nb@example.edu\n",
        "Zoë Sample,1001\nStudent B,1002\n",
        "Students\n\nSurname;First name;Year\nSample;Zoë;2\nB;Student;1\n",
        "Name,Vorname\nSample,Zoë\nB,Student\n",
        "E-mail,Section\nZoe_Sample@example.edu,1\nb@example.edu,1\nb@example.edu,2\n",
        "Username,Name,Year,Section,Major (first)\ns1,Zoë Sample,1,1,Art\ns2,B,1,1,Art",
    ],
)
def test_class_lists(read, text):
    matching = read(text).match([Submission("zoe_sample"), Submission("stranger")])
    assert list(matching.people) == ["zoe_sample"]
    assert (len(matching.missing), matching.unmatched) == (1, ["stranger"])


def test_blackboard(read):
    roster = read(
        "Last Name\tFirst Name\tUsername\tStudent ID\thw1 [Total Pts: 2 Score] |7\n"
        "Sample\tZoë\tzs1\t1\t\nSample\tZoë\tzs2\t2\t\n",
        "utf-16",
    )
    sent = [Submission(u, "Zoë Sample", u, "blackboard") for u in ("zs2", "zs3")]
    matching = roster.match(sent)
    assert (rows(matching), matching.unmatched) == ({"zs2": 1}, ["zs3"])
    assert [(p.student, p.name) for p in matching.missing] == [("zs1", "Zoë Sample")]


@pytest.mark.parametrize(("ids", "key"), [((11, 12), "b_12"), ((901, 11), "B")])
def test_a_lists_ids_count_only_if_they_are_the_systems(read, ids, key):
    roster = read("name,id\nZoë Sample,{}\nB,{}\nC,13\n".format(*ids))
    sent = [Submission("samplezoe_11", "samplezoe", "11", "canvas")]
    matching = roster.match([*sent, Submission("c_13", "c", "13", "canvas")])
    assert rows(matching) == {"samplezoe_11": 0, "c_13": 2}
    assert [p.student for p in matching.missing] == [key]


def test_a_header_alone(read):
    with pytest.raises(BadInput, match="no students"):
        read("name,email\n")


@pytest.mark.parametrize(
    ("stem", "row"),
    [("ZS2", 1), ("123", 0), ("zoe", 1), ("Bo Example", 2), ("samplezoë_12", 1)],
)
def test_a_plain_folder(stem, row):
    assert rows(Roster(NAMESAKES, [], "canvas").match([Submission(stem)])) == {
        stem: row
    }


def test_namesakes_are_not_guessed():
    sent = [Submission("zs1"), Submission("Zoe Sample")]
    matching = Roster(NAMESAKES, [], "canvas").match(sent)
    assert (rows(matching), matching.unmatched) == ({"zs1": 0}, ["Zoe Sample"])
    assert "fits 2 students" in matching.notices[0]


def test_a_name_never_overrules_an_id():
    sent = [Submission("examplebo_99", "examplebo", "99", "canvas")]
    matching = Roster(NAMESAKES, [], "canvas").match(sent)
    assert matching.unmatched == ["examplebo_99"]
    assert matching.missing[2].student == "examplebo_13"


def test_rivals_for_one_row():
    sent = [Submission("bo_example"), Submission("example-bo")]
    assert Roster(NAMESAKES, []).match(sent).people == {}


NAMES = st.sampled_from(["A B", "B A", "a_b", "Á B", "C", "c", "C (2)", "1", "01"])


@given(st.lists(st.tuples(NAMES, NAMES)), st.lists(NAMES, unique=True))
def test_everyone_is_accounted_for_once(listed, stems):
    entries = [Entry(i, name, login=login) for i, (name, login) in enumerate(listed)]
    matching = Roster(entries, []).match([Submission(stem) for stem in stems])
    everyone = [*matching.people.values(), *matching.missing]
    assert sorted(person.row for person in everyone) == list(range(len(listed)))
    keys = [person.student for person in everyone] + matching.unmatched
    assert len(set(keys)) == len(keys) == len(stems) + len(matching.missing)
