"""Moodle's work by groups, from the names of its folders to the rows that they fit."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mclib.grading.downloads import Submission, read_download
from mclib.grading.enrollment import everyone
from mclib.grading.gradebooks import read_roster
from mclib.grading.gradebooks.entries import Entry
from mclib.grading.gradebooks.roster import Roster

from .classroom import write

SUBMITTED = "Submitted for grading"
NAMES = {11: "Carla Brown", 12: "Zoë Sample", 13: "Bo Example", 14: "Ann Test"}


def worksheet(groups, statuses=None, blind=False):
    """Return a worksheet, given each participant's group, or None for no column."""
    rows = [
        {
            "Identifier": f"Participant {number}",
            **({} if blind else {"Full name": NAMES[number]}),
            "Status": (statuses or {}).get(number, SUBMITTED),
            **({} if group is None else {"Group": group}),
            "Grade": "",
            "Maximum Grade": "10.00",
            "Grade can be changed": "Yes",
            "Last modified (submission)": "-",
            "Last modified (grade)": "-",
            "Feedback comments": "",
        }
        for number, group in groups.items()
    ]
    writer = csv.DictWriter(text := io.StringIO(), rows[0])
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


@pytest.fixture
def match(tmp_path):
    def match(class_list, *folders, plain=()):
        names = [f"in/{folder}_assignsubmission_file/hw.py" for folder in folders]
        names += [f"in/{name}" for name in plain]
        write(tmp_path, dict.fromkeys(names, "") | {"list.csv": class_list})
        with read_download(tmp_path / "in") as sent:
            matching = read_roster(tmp_path / "list.csv").match(sent)
        return matching, everyone(sent, matching)

    return match


def receivers(matching):
    """Return the ids of those who get each submission's grade."""
    people = {key: [person] for key, person in matching.people.items()}
    return {
        key: [int(person.id) for person in group]
        for key, group in (people | matching.members).items()
    }


@pytest.mark.parametrize("blind", [False, True])
@pytest.mark.parametrize(
    ("group", "folder"),
    [
        ("Group A", "Group A"),
        ("Lab 1", "Lab 1"),
        ("Carla Brown", "Carla Brown"),
        ("Participant", "Participant"),
        ("B-Carla Brown", "B-Carla Brown"),
        ("team_1_2", "team 1 2"),
        ("12", "12"),
        ("7", "007"),
        ("R&D: Bo's <3 A/B", "RD Bos 3 AB"),
        ("Salt & Pepper", "Salt amp; Pepper"),
        ("Salt &amp; Pepper", "Salt amp; Pepper"),
        ("Why not?", "Why not_"),
        ("=数学 🚀", "=数学 🚀"),
    ],
)
def test_a_folder_goes_to_its_group_and_not_to_its_number(match, group, folder, blind):
    text = worksheet({11: "B", 12: group, 13: group, 14: "C"}, blind=blind)
    matching, people = match(text, f"{folder}_11", "B_12")
    assert sorted(who.id for who, _ in people.values()) == ["", "", *map(str, NAMES)]
    assert receivers(matching) == {f"{folder}_11": [12, 13], "B_12": [11]}
    assert [person.id for person in matching.missing] == ["14"]


@pytest.mark.parametrize(
    ("groups", "folders", "said"),
    [
        ({11: "A_B", 12: "A B"}, ["A B_11"], "several groups (A B; A_B)"),
        ({11: "A", 12: "A"}, ["A_11", "A_12"], "Several submissions fit"),
        ({11: "Lab 1.1", 12: "Lab 1"}, ["Lab 11_11"], "fits no group"),
    ],
)
def test_a_group_is_not_guessed(match, groups, folders, said):
    matching, _ = match(worksheet(groups), *folders)
    assert (receivers(matching), matching.unmatched) == ({}, folders)
    assert said in matching.notices[0]


def test_members_of_no_group_or_of_several(match, tmp_path):
    groups = {
        11: "Not a member of any group, so unable to make submissions.",
        12: "Member of more than one group, so unable to make submissions.",
        13: "A",
    }
    matching, _ = match(worksheet(groups), "A_11")
    assert receivers(matching) == {"A_11": [13]}
    [notice] = read_roster(tmp_path / "list.csv").notices
    assert "in no group, or in several" in notice
    assert "Carla Brown; Zoë Sample" in notice


def test_the_default_group_is_flagged(match):
    groups = {11: "Default group", 12: "Default group", 13: "A"}
    matching, people = match(worksheet(groups), "Default group")
    assert receivers(matching) == {"Default group": [11, 12]}
    assert "Check whose work it is" in people["Default group"][0].flags[0]


@pytest.mark.parametrize(
    ("blind", "name"), [(False, "Zoë Sample"), (True, "Participant")]
)
def test_older_versions_give_each_member_a_copy(match, blind, name):
    matching, _ = match(
        worksheet({11: "A-1", 12: "A-1"}, blind=blind), f"A-1-{name}_12"
    )
    assert receivers(matching) == {f"A-1-{name}_12": [12]}


def test_files_that_came_by_email(match):
    text = worksheet({11: "A", 12: "A", 13: "Lab 2", 14: "Lab 2"})
    matching, _ = match(text, "A_14", plain=["Carla Brown.py", "lab_2.py"])
    assert receivers(matching) == {"A_14": [12], "Carla Brown": [11], "lab_2": [13, 14]}
    assert "not that of their group" in matching.notices[0]


def test_a_worksheet_in_another_language(match):
    text = (
        "ID;Status;Gruppe;Bewertung;Bestwertung;Änderbar;Zuletzt geändert (Abgabe);"
        "Zuletzt geändert (Bewertung)\n"
        "Teilnehmer/in11;Entwurf (nicht abgegeben);Rot;;10,00;Ja;-;-\n"
        "Teilnehmer/in12;Zur Bewertung abgegeben;Blau;;10,00;Ja;-;-\n"
    )
    matching, people = match(text, "Rot_12")
    assert receivers(matching) == {"Rot_12": [11]}
    assert "draft" in people["Rot_12"][0].flags[0]


@pytest.mark.parametrize(
    "class_list",
    [
        "name,id\n" + "".join(f"{name},{id_}\n" for id_, name in NAMES.items()),
        "id\n11\n12\n13\n",
        worksheet(dict.fromkeys(NAMES)),
        worksheet(dict.fromkeys(NAMES), blind=True),
    ],
    ids=["names", "ids", "worksheet", "blind"],
)
@pytest.mark.parametrize(
    "folders",
    [
        ["Lab 1_11"],
        ["12_11"],
        ["🚀_11"],
        ["Carlas Crew_11", "Red Dragons_12"],
        ["Team Carla Brown_11"],
        ["Carla Brown_11", "Group B_12"],
        ["Carla Brown_11", "Dragons_12"],
    ],
    ids=str,
)
def test_a_list_without_groups_gives_their_work_to_nobody(match, class_list, folders):
    matching, _ = match(class_list, *folders)
    assert (receivers(matching), matching.unmatched) == ({}, folders)
    assert "work of groups" in matching.notices[0]


@pytest.mark.parametrize(
    ("class_list", "folders", "expected"),
    [
        ("name,id\nCarla Brown,1\nB,2\n", ["Carla Brown_2", "Has Left_1"], [1]),
        ("name,id\nCarla Brown,1\n", ["Carla Brown_7", "A B_8", "C D_9"], [1]),
        (worksheet({11: None}), ["cb7 Carla Brown_11"], [11]),
        (worksheet({11: None}), ["Participant_11"], [11]),
        (worksheet({11: None}, blind=True), ["Participant_11"], [11]),
        (worksheet({11: None, 12: None}), ["Carla Brown_11", "Zoë Wed_12"], [11, 12]),
        (worksheet({11: "A", 12: "A"}), ["Carla Brown_11"], [11]),
    ],
)
def test_work_of_people_is_still_theirs(match, class_list, folders, expected):
    matching, _ = match(class_list, *folders)
    assert [int(person.id) for person in matching.people.values()] == expected


def test_drafts_and_reopened_attempts_are_flagged(match):
    statuses = {11: "Draft (not submitted) - 2 days late", 12: "Reopened"}
    text = worksheet(dict.fromkeys(NAMES), statuses)
    _, people = match(text, "Carla Brown_11", "Bo Example_13")
    flags = {key: " ".join(who.flags) for key, (who, _) in people.items()}
    assert "draft" in flags["Carla Brown_11"] and "reopened" in flags["Zoë Sample_12"]
    assert flags["Bo Example_13"] == ""


@given(st.lists(st.text("ab1 _-&:", min_size=1, max_size=3), min_size=1), st.data())
def test_a_grade_never_leaves_its_group(groups, data):
    entries = [Entry(i, "", str(i + 1), group=g) for i, g in enumerate(groups)]
    sent, owner = [], {}
    for number, group in enumerate(sorted(data.draw(st.sets(st.sampled_from(groups))))):
        name = group.replace("_", " ").replace("&", "amp;").replace(":", "")
        sent.append(Submission(f"{name}_{number}", name, str(number), "moodle"))
        owner[sent[-1].student] = group
    matching = Roster(entries, [], "moodle").match(sent)
    assert not matching.people
    for key, members in matching.members.items():
        assert {groups[person.row] for person in members} == {owner[key]}
    rows = [person.row for person in [*matching.with_work(), *matching.missing]]
    assert sorted(rows) == list(range(len(groups)))
