"""Names of files that can be read in more than one way, and Brightspace's."""

from datetime import datetime

import pytest

from mclib.grading.downloads import read_download
from mclib.grading.enrollment import enroll, everyone
from mclib.grading.gradebooks.entries import Entry
from mclib.grading.gradebooks.roster import Roster

from .classroom import write

TIME = "2026-02-03-10-20-30"


@pytest.fixture
def read(tmp_path):
    def read(names, roster=None):
        write(tmp_path, dict.fromkeys(names, ""))
        with read_download(tmp_path, class_list=roster) as sent:
            return {submission.student: submission for submission in sent}

    return read


def canvas(*ids, **names):
    """Return a Canvas gradebook with these users, and with those of these names."""
    people = [*(("Some One", id_) for id_ in ids), *names.items()]
    entries = [Entry(row, name, str(id_)) for row, (name, id_) in enumerate(people)]
    return Roster(entries, [], "canvas")


@pytest.mark.parametrize(
    ("names", "roster", "students"),
    [
        ("team_101_1002_55503_hw1", None, "team_101_1002"),
        ("team_101_1002_55503_hw1 z_99_900_h", None, "team_101_1002 z_99"),
        ("team_101_1002_55503_hw1", canvas(101, 1002), "team_101_1002"),
        ("team_101_LATE_1002_55503_1_2_h", None, "team_101_1002"),
        ("team_1_1002_55503_2026_hw1", None, "team_1_1002"),
        ("lab_2_team_3_1002_55503_hw1", None, "lab_2_team_3_1002"),
        ("2026_1_1002_55503_hw1", canvas(1002), "2026_1_1002"),
        ("red_101_1002_55503_hw1", canvas(1002), "red_101_1002"),
        ("red_101_1002_55503_hw1", canvas(1002, red=101), "red_101"),
        ("red_101_1002_55503_h z_1005_55510_h", None, "red_101_1002 z_1005"),
        (
            "red_101_1002_55503_h red_102_1005_55504_h",
            None,
            "red_101_1002 red_102_1005",
        ),
        ("b_101_1005_55504_h r_101_1002_55503_h", None, "b_101_1005 r_101_1002"),
        ("red_101_1002_55503_a red_101_1002_55504_b", None, "red_101_1002"),
        ("lee_1002_55503_20261010_hw1", None, "lee_1002"),
        ("lee_101_5501_3_h team_101_1002_5502_h", None, "lee_101 team_101_1002"),
        ("lee_11_501_2026_hw1", canvas(11), "lee_11"),
        ("lee_11_501_2026_hw1 lee_11_502_x", None, "lee_11"),
        ("lee_11_501_2026_hw1 z_12_502_x", None, "lee_11 z_12"),
        ("lee_11_501_hw1 lee_11_502_extra", None, "lee_11"),
        ("lee_11_501_sampler lee_11_502_estimator", None, "lee_11"),
        ("lee2_2026_5501_hw1 lee2_2026_5502_extra", None, "lee2_2026"),
        ("lab1_11_501_a lab1_11_502_b", None, "lab1_11"),
        ("lee_11_501_h lee_11_501_h(1) z_12_502_h", None, "lee_11 z_12"),
        ("anon_a1_501_2_3_h anon_a1_502_x", None, "anon_a1"),
    ],
)
def test_canvas_names_that_can_be_settled(read, names, roster, students):
    found = read([f"{name}.ipynb" for name in names.split()], roster)
    assert list(found) == students.split()
    assert {(s.system, s.doubt) for s in found.values()} == {("canvas", "")}


@pytest.mark.parametrize(
    ("names", "roster"),
    [
        (["red_101_1002_55503_hw1.ipynb"], canvas(101, 1002)),
        # User 101 has left the class, and their attachment has user 1002's number.
        (["red_101_1002_7_hw1.ipynb", "z_99_1001_hw1.ipynb"], canvas(99, 1002)),
    ],
)
def test_a_canvas_name_that_cannot_be_settled_is_not_matched(read, names, roster):
    sent = list(read(names, roster).values())
    matching = roster.match(sent)
    assert matching.unmatched == ["red_101"]
    assert "user 101 or 1002" in everyone(sent, matching)["red_101"][0].flags[0]


def test_a_class_list_can_still_choose_among_the_ids(read):
    sent = list(read(["red_1_1002_55503_hw1.ipynb"]).values())
    assert canvas(7, 1002).match(sent).people["red_1_1002"].row == 1


@pytest.mark.parametrize(
    ("numbers", "roster"),
    [(range(1001, 1008), None), ((1001, 1002), canvas(1001, 1002))],
)
def test_a_course_number_is_not_a_canvas_user(read, numbers, roster):
    stems = [f"stat_541_{number}_hw1" for number in numbers]
    assert list(read([f"{stem}.ipynb" for stem in stems], roster)) == stems


@pytest.mark.parametrize("users", [["s_ann"], ["s_ann", "s_bo"]])
def test_blackboard_usernames_that_begin_alike(read, users):
    logins = ["ann", "s_ann", "s_bo"]
    roster = Roster([Entry(i, "", login=login) for i, login in enumerate(logins)], [])
    names = [f"HW_1_{user}_attempt_{TIME}_1_2_h.py" for user in users]
    assert list(read(names, roster)) == users


def test_a_blackboard_group_is_not_the_person_of_its_name(tmp_path):
    head = f"HW1_Ann Test_attempt_{TIME}"
    write(tmp_path, {f"{head}.txt": "Name: Ann Test\n", f"{head}_h.py": ""})
    with read_download(tmp_path) as sent:
        matching = Roster([Entry(0, "Ann Test")], []).match(sent)
    assert matching.unmatched == ["Ann Test"] and "groups" in matching.notices[0]


def test_a_plain_copy_is_flagged_and_not_merged(read):
    people = everyone(list(read(["ann.py", "ann (1).py", "bo-2.py"]).values()), None)
    assert [key for key, (who, _) in people.items() if who.flags] == ["ann (1)"]


@pytest.mark.parametrize("joint", [" - ", "/"])
@pytest.mark.parametrize("wrapper", ["", "HW 1 Download Oct 12, 2026 900 AM/"])
def test_brightspace(read, joint, wrapper):
    files = [
        ("51-9 - Mary-Ann Test - Oct 9, 2026 926 PM", "old.ipynb"),
        ("51-9 - Mary-Ann Test - Oct 10, 2026 1205 AM", "a - May 1, 2026 100 PM.py"),
        ("51-9 - Mary-Ann Test - Oct 10, 2026 1205 AM", "hw_1_2_3.ipynb"),
        ("52-9 - A00123456 Zoë Sample - 10 oktober 2026 1422", "hw1.ipynb"),
        ("53-9 - Bo Example - Oct 1, 2026 1200 PM", "hw1.ipynb"),
        ("54-9 - Bo Example - Oct 1, 2026 1200 PM", "hw1.ipynb"),
    ]
    found = read(wrapper + name for name in [*map(joint.join, files), "index.html"])
    mary, zoe = found["Mary-Ann Test_51"], found["Zoë Sample_52"]
    assert [[file.own_name for file in files] for files in mary.attempts] == [
        ["a - May 1, 2026 100 PM.py", "hw_1_2_3.ipynb"],
        ["old.ipynb"],
    ]
    assert mary.submitted == datetime(2026, 10, 10, 0, 5)
    assert (zoe.id, zoe.submitted) == ("A00123456", datetime(2026, 10, 10, 14, 22))

    names = ["Test, Mary-Ann", "Zoe Sample", "Bo Example"]
    roster = Roster([Entry(i, name, str(53 - i)) for i, name in enumerate(names)], [])
    matching = roster.match(list(found.values()))
    rows = {key: person.row for key, person in matching.people.items()}
    assert rows == {"Mary-Ann Test_51": 0, "Zoë Sample_52": 1}
    assert matching.unmatched == ["Bo Example_53", "Bo Example_54"]


@pytest.mark.parametrize(
    ("first", "second", "attempts"),
    [
        ("hw.ipynb", "tools.py", [["hw.ipynb", "tools.py"]]),
        ("a.ipynb tools.py", "b.ipynb", [["b.ipynb", "tools.py"], ["a.ipynb"]]),
        ("hw.ipynb", "hw.py", [["hw.py"], ["hw.ipynb"]]),
    ],
)
def test_a_later_brightspace_attempt_adds_to_the_earlier(read, first, second, attempts):
    names = [
        f"51-9 - Ann Test - Oct {day}, 2026 926 PM - {name}"
        for day, sent in ((9, first), (10, second))
        for name in sent.split()
    ]
    [found] = read(names).values()
    assert [sorted(f.own_name for f in files) for files in found.attempts] == attempts


@pytest.mark.parametrize(
    ("inner", "students"), [("draws", ["Ann Test"]), ("bo", ["bo", "sampler"])]
)
def test_a_lone_folder_is_one_student_if_the_class_list_says_so(read, inner, students):
    roster = Roster([Entry(0, "Test, Ann"), Entry(1, "", login="bo")], [])
    names = ["Ann Test/sampler.ipynb", f"Ann Test/{inner}.ipynb"]
    assert list(read(names, roster)) == students


def test_a_canvas_group_is_pointed_out(read):
    sent = list(read(["team_1_1002_55503_h.py", "lee_1003_55504_h.py"]).values())
    [notice] = canvas(1002, lee=1003).match(sent).notices
    assert notice.endswith("in Canvas: team_1_1002.")


def test_work_keeps_the_key_that_its_marks_are_under(read, tmp_path):
    names = ["team_101_1002_55503_h.py", "team_102_1005_55504_h.py"]
    sent = list(read(names).values())
    write(tmp_path, {"out/marks.csv": "student,item,points\nteam_101,total,7\n"})
    _, matching = enroll(sent, canvas(101, 1002, 1005), tmp_path / "out")
    ids = {key: person.id for key, person in matching.people.items()}
    assert ids == {"team_101": "1002", "team_102_1005": "1005"}
