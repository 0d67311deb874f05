import io
import os
import stat
import struct
import tracemalloc
import unicodedata
import warnings
import zipfile
import zlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mclib.grading.downloads import archives, one_student, read_download
from mclib.grading.downloads.entries import Entry
from mclib.grading.downloads.layout import label_class
from mclib.grading.errors import BadInput
from mclib.grading.files import MAX_FILE_BYTES

TIME = "2026-02-03-10-20-30"


def contents(files):
    """A list of names stands for files that hold their own name."""
    return list(files.items()) if isinstance(files, dict) else [(n, n) for n in files]


def zipped(files, method=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as archive:
        for name, data in contents(files):
            archive.writestr(name, data)
    return stream.getvalue()


def patched(data, offset, form, value):
    """Change a field in the index record of a zip's first member."""
    data = bytearray(data)
    struct.pack_into(form, data, data.index(b"PK\x01\x02") + offset, value)
    return bytes(data)


def write_folder(root, files):
    root.mkdir(exist_ok=True)
    for name, data in contents(files):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        if name.endswith("/"):
            (root / name).mkdir(exist_ok=True)
        else:
            (root / name).write_bytes(data.encode() if isinstance(data, str) else data)
    return root


def save(folder, data):
    (folder / "download.zip").write_bytes(data)
    return folder / "download.zip"


@pytest.fixture(params=["folder", "zip"])
def download(request, tmp_path):
    if request.param == "zip":
        return lambda files: save(tmp_path, zipped(files))
    return lambda files: write_folder(tmp_path / "download", files)


def listed(path, ignore=()):
    with read_download(path, ignore) as submissions:
        return {s.student: s for s in submissions}


def own_names(path, ignore=()):
    return {
        student: [file.own_name for files in s.attempts for file in files]
        for student, s in listed(path, ignore).items()
    }


def test_a_plain_class(download):
    path = download(
        [
            "b.IPYNB",
            "b.py",
            "a.sample.ipynb",
            "c.d/x/hw.py",
            "e.pdf",
            "f/",
            "g.ipynb.txt",
        ]
    )
    assert list(own_names(path).items()) == [
        ("a.sample", ["a.sample.ipynb"]),
        ("b", ["b.IPYNB", "b.py"]),
        ("c.d", ["x/hw.py"]),
        ("e", ["e.pdf"]),
        ("f", []),
        ("g", ["g.ipynb.txt"]),
    ]
    with read_download(path) as found:
        assert found[2].attempts[0][0].read() == b"c.d/x/hw.py"
        assert (found[2].system, found[2].late, found[2].id) == ("folder", None, "")
        assert [s.student for s in found if s.problem] == ["f"]
    assert listed(path) == listed(path)


@pytest.mark.parametrize(
    ("name", "student", "number", "late", "own"),
    [
        ("samplea_11_501_hw1.ipynb", "samplea_11", "11", False, "hw1.ipynb"),
        ("samplea_LATE_11_501_hw1-1.py", "samplea_11", "11", True, "hw1-1.py"),
        ("sample--a_late_11_501_h.py", "sample--a_11", "11", True, "h.py"),
        ("de_samplezoë2_11_501_a b.py", "de_samplezoë2_11", "11", False, "a b.py"),
        ("a_1100_5010_2026_10_h.py", "a_1100", "1100", False, "2026_10_h.py"),
        ("a_11_501_1_2_h.py", "a_11", "11", False, "1_2_h.py"),
        ("a_11_501_b_LATE_1_2_h.py", "a_11", "11", False, "b_LATE_1_2_h.py"),
        ("team_1_1100_5010_h.py", "team_1_1100", "1100", False, "h.py"),
        ("team_1_LATE_1100_5010_h.py", "team_1_1100", "1100", True, "h.py"),
        ("7_1100_5010_h.py", "7_1100", "1100", False, "h.py"),
        ("_11_501_h.py", "_11", "11", False, "h.py"),
        ("anon_aB3xZ_501_h.py", "anon_aB3xZ", "", False, "h.py"),
        ("LATE_anon_12345_501_h.py", "anon_12345", "", True, "h.py"),
        ("samplea_11_text.html", "samplea_11", "11", False, "text.html"),
        ("samplea_LATE_11_link.html", "samplea_11", "11", True, "link.html"),
        ("sample_a11_question_9_501_h.py", "sample_a_11", "11", None, "h.py"),
    ],
)
def test_canvas_names(download, name, student, number, late, own):
    found = listed(download([name, "other_99_900_hw1.ipynb"]))[student]
    assert (found.system, found.id, found.late) == ("canvas", number, late)
    assert [(f.name, f.own_name) for f in found.attempts[0]] == [(name, own)]


def test_canvas_attempts_namesakes_and_an_emailed_file(download):
    found = listed(
        download(
            [
                *("a_11_501_hw1.ipynb", "a_LATE_11_640_hw1-1.ipynb"),
                *("a_12_502_hw1.ipynb", "a_12_503_other.ipynb"),
                *("b_13_504_hw1.ipynb", "c.ipynb"),
            ]
        )
    )
    assert list(found) == ["a_11", "a_12", "b_13", "c"]
    assert found["a_11"].late is True
    assert [[f.modified for f in a] for a in found["a_11"].attempts] == [[640], [501]]
    assert [[f.modified for f in a] for a in found["a_12"].attempts] == [[502, 503]]


def test_a_canvas_class_of_one(download):
    path = download(["a_11_501_hw1.ipynb", "a_11_502_hw1-1.ipynb", "a_11_503_x.py"])
    assert own_names(path) == {"a_11": ["hw1.ipynb", "hw1-1.ipynb", "x.py"]}


@pytest.mark.parametrize(
    "stems",
    [
        ["hw1_2026_01_a", "hw1_2026_01_b"],
        ["hw1_2026_10_a", "hw1_2026_10_b"],
        ["hw1_2026_10_s-1", "hw1_2026_10_s-2"],
        ["hw1_2026_11_a", "hw1_2026_12_b"],
        ["hw_1_2026_101_a", "hw_1_2026_102_b"],
        ["a_2026_10_hw1", "b_2026_10_hw1"],
        ["a_2026_10_hw1", "b", "c"],
        [f"hw_1_a_{TIME}_x", f"hw_1_b_{TIME}_x"],
    ],
)
def test_names_that_only_resemble_a_course_system(download, stems):
    found = listed(download([f"{stem}.ipynb" for stem in stems]))
    assert {s: found[s].system for s in found} == dict.fromkeys(stems, "folder")


def test_moodle(download):
    path = download(
        [
            "Zoë Sample_7_assignsubmission_file/sub/hw1.ipynb",
            "Zoë Sample_7_assignsubmission_onlinetext/onlinetext.html",
            "Zoë Sample_8_assignsubmission_file_/hw1.ipynb",
            "Team 2-Student A_9_assignsubmission_file_hw_1_2_x.py",
            "Participant_10_assignsubmission_onlinetext_onlinetext.html",
            "Default group_assignsubmission_file/hw1.py",
        ]
    )
    assert own_names(path) == {
        "Default group": ["hw1.py"],
        "Participant_10": ["onlinetext.html"],
        "Team 2-Student A_9": ["hw_1_2_x.py"],
        "Zoë Sample_7": ["sub/hw1.ipynb", "onlinetext.html"],
        "Zoë Sample_8": ["hw1.ipynb"],
    }
    zoe = listed(path)["Zoë Sample_7"]
    assert (zoe.system, zoe.name, zoe.id) == ("moodle", "Zoë Sample", "7")


@pytest.mark.parametrize("word", ["attempt", "poging"])
def test_blackboard(download, word):
    later = "2026-02-04-09-00-00"
    path = download(
        {
            f"HW_1_s_a.b_{word}_{TIME}.txt": "\ufeffName: Zoë Sample (s_a.b)\r\n",
            f"HW_1_s_a.b_{word}_{TIME}_old.ipynb": "",
            f"HW_1_s_a.b_{word}_{later}_notes.txt": "",
            f"HW_1_s_a.b_{word}_{later}_new.ipynb": "",
            f"HW_1_s_c_{word}_{TIME}.txt": "Name: Zoë (C) Test (s_c)".encode("cp1252"),
            f"HW_1_s_d_{word}_{TIME}_hw1.py": "",
            f"HW_1_Team 2_{word}_{TIME}.txt": "Name: Team 2\n",
        }
    )
    assert own_names(path) == {
        "Team 2": [],
        "s_a.b": ["new.ipynb", "notes.txt", "old.ipynb"],
        "s_c": [],
        "s_d": ["hw1.py"],
    }
    zoe, absent = listed(path)["s_a.b"], listed(path)["s_c"]
    assert (zoe.system, zoe.name, zoe.id) == ("blackboard", "Zoë Sample", "s_a.b")
    assert (zoe.submitted, len(zoe.attempts)) == (datetime(2026, 2, 4, 9), 2)
    assert absent.name == "Zoë (C) Test" and "receipt" in absent.problem


def test_blackboard_without_receipts(download):
    path = download([f"HW_1_{user}_attempt_{TIME}_h.py" for user in ("sa_1", "sb_1")])
    assert list(listed(path)) == ["sa_1", "sb_1"]


def test_two_blackboard_assignments_are_refused(download):
    path = download({f"HW{k}_a_attempt_{TIME}.txt": "Name: A (a)" for k in (1, 2)})
    with pytest.raises(BadInput, match="'HW1', 'HW2'"):
        listed(path)


@pytest.mark.parametrize(
    ("names", "students"),
    [
        ("x/y/a.ipynb x/y/b.py", "a b"),
        ("x/a/hw1.ipynb x/b/hw1.ipynb", "a b"),
        ("x/student1/hw1.ipynb x/student2/hw1.ipynb", "student1 student2"),
        ("x/a.ipynb x/b.pdf", "a b"),
        ("x/a.ipynb x/b.ipynb x/hw1.ipynb", "a b hw1"),
        ("x/a.ipynb x/b.ipynb notes.txt", "a b notes"),
        ("x/a.ipynb x/b.ipynb __MACOSX/x/._a.ipynb", "a b"),
        ("x/hw1_1001.py x/hw1_1002.py", "hw1_1001 hw1_1002"),
        ("x/hw-1.ipynb x/hw-2.ipynb", "hw-1 hw-2"),
        ("x/submission_1/h.py x/submission_2/h.py", "submission_1 submission_2"),
        ("x/a.py x/b.py x/hw1.ipynb", "a b hw1"),
        ("hw1_2026_11_a/h.py hw1_2026_12_b/h.py", "hw1_2026_11_a hw1_2026_12_b"),
        ("hw1_2026_11_a.ipynb hw1_2026_12_b.py", "hw1_2026_11_a hw1_2026_12_b"),
        ("a/q_1_5_h.py a/r_2_6_h.py b/h.py c/h.py", "a b c"),
        ("a/hw1.ipynb", "a"),
        ("a/sampler.ipynb a/data/x.csv", "a"),
        ("a/hw1.ipynb a/hw1-Copy1.ipynb a/tools.py a/essay.pdf", "a"),
        ("a/hw1/hw1.ipynb", "a"),
        ("a/x.ipynb a/y.ipynb b.ipynb", "a b"),
        ("a/hw1.ipynb b.pdf", "a b"),
        ("a/hw1.ipynb b/essay.pdf", "a b"),
        ("x/a/hw1.ipynb", "a"),
        ("submissions/a.ipynb", "a"),
        ("x/a_11_501_h.py", "a_11"),
        ("x/A_7_assignsubmission_file/a.py x/A_7_assignsubmission_file/b.py", "A_7"),
        ("x/a_1_5_h.py x/b_2_6_h.py y/c_3_7_h.py y/d_4_8_h.py", "a_1 b_2 c_3 d_4"),
        ("a/run_1_5_h.py a/run_2_6_h.py b/h.py", "a b"),
    ],
)
def test_wrapper_folders(download, names, students):
    assert list(listed(download(names.split()))) == students.split()


def test_a_single_file(tmp_path):
    write_folder(tmp_path, ["a.b.PY", "c.py"])
    with read_download(tmp_path / "a.b.PY") as [found]:
        assert (found.student, found.attempts[0][0].read()) == ("a.b", b"a.b.PY")


def test_clutter(download):
    clutter = [
        *(".DS_Store", "._h.py", "Thumbs.db", "Desktop.ini", ".git/x.py", "~$a.docx"),
        *(".ipynb_checkpoints/h-checkpoint.ipynb", "__pycache__/h.pyc", ".venv/x.py"),
        *(
            "env/pyvenv.cfg",
            "env/bin/activate_this.py",
            "mc/conda-meta/x",
            "mc/lib/x.py",
        ),
    ]
    names = [folder + name for folder in ("", "a/", "b/") for name in clutter]
    path = download([*names, "b/", "a/lib/h.py", "c/pyvenv.cfg", "c/bin/x", "c/h.py"])
    assert own_names(path) == {"a": ["lib/h.py"], "b": [], "c": ["h.py"]}


def test_a_folder_of_clutter_is_still_a_student(download):
    path = download(["a/.DS_Store", "b/env/pyvenv.cfg", "c/h.py"])
    assert own_names(path) == {"a": [], "b": [], "c": ["h.py"]}


def test_ignored_paths(tmp_path):
    write_folder(tmp_path, ["a.py", "task.ipynb", "out/first/grades.csv"])
    ignore = [tmp_path / "out" / ".." / "task.ipynb", tmp_path / "out" / "first"]
    assert own_names(tmp_path, ignore) == {"a": ["a.py"]}


def test_students_own_zips(download):
    good = zipped(
        {"w/h.py": "x = 1", "__MACOSX/w/._h.py": "", "deep.zip": zipped(["y"])}
    )
    path = download(
        {
            "a_1_5_work.ZIP": good,
            "b_2_6_work.zip": good[:40],
            "c_3_7_work.zip": zipped(["../h.py"]),
            "d_4_8_work.zip": patched(good, 24, "<I", 600_000_000),
            "e_5_9_work.zip": zipped([]),
            "f_6_10_work.zip": zipped([f"{k}.py" for k in range(1001)]),
            "g_7_11_data.zip": b"",
            "g_7_12_h.py": "",
        }
    )
    with read_download(path) as [a, *bad, g]:
        deep, code = a.attempts[0]
        assert (code.name, code.own_name) == (
            "a_1_5_work.ZIP/w/h.py",
            "work.ZIP/w/h.py",
        )
        assert (code.read(), code.modified) == (b"x = 1", 5)
        assert deep.own_name == "work.ZIP/deep.zip"
        causes = ["damaged", "escapes", "600 MB", "no files", "1,001 files"]
        for found, cause in zip(bad, causes, strict=True):
            assert cause in found.problem
        assert a.problem == g.problem == ""


def test_a_class_in_a_zip_is_not_one_student(download):
    path = download({"submissions.zip": zipped(["a_1_5_h.py", "b_2_6_h.py"])})
    assert "whole class" in listed(path)["submissions"].problem


def test_one_student(tmp_path):
    write_folder(tmp_path, {"a_1_5_h.py": "", "x/w.zip": zipped(["h.py"]), "e/": ""})
    with one_student(tmp_path, "me") as found:
        assert found.student == "me"
        assert [f.own_name for f in found.attempts[0]] == ["a_1_5_h.py", "x/w.zip/h.py"]
        assert found.attempts[0][1].read() == b"h.py"
    with one_student(tmp_path / "e", "me") as found:
        assert found.attempts == () and "No files" in found.problem


@pytest.mark.parametrize(
    "raw",
    [
        "Zoë/h.py".encode(),
        "Zoë/h.py".encode("cp437"),
        unicodedata.normalize("NFD", "Zoë/h.py").encode(),
        "./Zoë\\h.py".encode(),
    ],
)
def test_names_in_a_zip(tmp_path, raw):
    blank = "?" * len(raw)
    path = save(tmp_path, zipped({blank: "x", "b.py": ""}).replace(blank.encode(), raw))
    with read_download(path) as [zoe, _]:
        [[file]] = zoe.attempts
        assert (zoe.student, file.name, file.read()) == ("Zoë", "Zoë/h.py", b"x")


def test_a_unicode_name_beside_a_legacy_one(tmp_path):
    member = zipfile.ZipInfo("__.py")
    field = struct.pack("<BI", 1, zlib.crc32(b"__.py")) + "学生.py".encode()
    member.extra = b"up" + struct.pack("<H", len(field)) + field
    assert list(listed(save(tmp_path, zipped({member: ""})))) == ["学生"]


def test_undecodable_names_stay_apart(tmp_path):
    write_folder(tmp_path, [])
    for raw in (b"Zo\xeb.py", b"Zo\xe9.py"):
        (tmp_path / os.fsdecode(raw)).write_bytes(raw)
    with read_download(tmp_path) as found:
        assert [s.student for s in found] == ["Zo%E9", "Zo%EB"]
        assert found[0].attempts[0][0].read() == b"Zo\xe9.py"


def test_a_path_stored_twice(tmp_path):
    with warnings.catch_warnings(action="ignore"):
        data = zipped({zipfile.ZipInfo("a.py"): "old", zipfile.ZipInfo("a.py"): "new"})
    with read_download(save(tmp_path, data)) as [found]:
        old, new = found.attempts[0]
        assert (old.read(), new.read(), new.name) == (b"old", b"new", "a.py (copy 2)")
        assert new.modified > old.modified


def test_links_and_pipes_are_never_opened(tmp_path):
    outside = write_folder(tmp_path / "outside", ["key.py"])
    root = write_folder(tmp_path / "download", ["a/swapped.py", "b/h.py"])
    (root / "a" / "file.py").symlink_to(outside / "key.py")
    (root / "a" / "folder").symlink_to(outside)
    os.mkfifo(root / "a" / "pipe.zip")
    with read_download(root) as [a, _]:
        (root / "a" / "swapped.py").unlink()
        (root / "a" / "swapped.py").symlink_to(outside / "key.py")
        assert len(a.attempts[0]) == 4
        for file in a.attempts[0]:
            with pytest.raises(BadInput, match="link"):
                file.read()


@pytest.mark.parametrize(
    ("offset", "form", "value", "cause"),
    [
        (8, "<H", 1, "encrypted"),
        (10, "<H", zipfile.ZIP_BZIP2, "unusual method"),
        (16, "<I", 0, "damaged"),
        (24, "<I", MAX_FILE_BYTES + 1, "larger than 50 MB"),
        (38, "<I", stat.S_IFLNK << 16, "link"),
    ],
)
def test_a_bad_member_costs_only_itself(tmp_path, offset, form, value, cause):
    data = patched(zipped(["a.py", "b.py"]), offset, form, value)
    with read_download(save(tmp_path, data)) as [a, b]:
        with pytest.raises(BadInput, match=cause):
            a.attempts[0][0].read()
        assert b.attempts[0][0].read() == b"b.py"


def test_a_large_file_on_disk(tmp_path):
    os.truncate(write_folder(tmp_path, ["a.py"]) / "a.py", MAX_FILE_BYTES + 1)
    with read_download(tmp_path) as [a], pytest.raises(BadInput, match="50 MB"):
        a.attempts[0][0].read()


def peak_memory(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_member_that_lies_about_its_size_takes_no_memory(tmp_path):
    path = save(tmp_path, patched(zipped({"a.py": bytes(20_000_000)}), 24, "<I", 10))

    def read():
        with read_download(path) as [a], pytest.raises(BadInput, match="damaged"):
            a.attempts[0][0].read()

    assert peak_memory(read) < 1e6


def test_students_zips_are_not_kept_in_memory(tmp_path):
    work = zipped({"h.py": bytes(500_000)}, zipfile.ZIP_STORED)
    path = save(tmp_path, zipped({f"s{k}.zip": work for k in range(40)}))

    def read():
        with read_download(path) as found:
            assert sum(len(s.attempts[0][0].read()) for s in found) == 20_000_000

    assert peak_memory(read) < 4e6


@pytest.mark.parametrize(
    "name", ["../x", "a/../../x", "a\\..\\x", "/x", "\\x", "C:/x", "c:x", ".git/../x"]
)
def test_a_zip_that_escapes_is_refused(tmp_path, name):
    with pytest.raises(BadInput, match="escapes"):
        listed(save(tmp_path, zipped(["a.py", name])))


def test_a_zip_past_a_limit_is_refused(tmp_path, monkeypatch):
    with pytest.raises(BadInput, match="limit is 2,000 MB"):
        listed(save(tmp_path, patched(zipped(["a.py"]), 24, "<I", 2_100_000_000)))
    with pytest.raises(BadInput, match="50 deep"):
        listed(save(tmp_path, zipped(["a/" * 50 + "h.py"])))
    monkeypatch.setattr(archives, "DOWNLOAD", replace(archives.DOWNLOAD, entries=10))
    for count in (11, 500):
        with pytest.raises(BadInput, match="too many entries"):
            listed(save(tmp_path, zipped([f"{k}.py" for k in range(count)])))


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("missing", "Cannot find"),
        ("grades.csv", "not a zip"),
        ("essay.docx", "not a zip"),
        ("empty", "no submissions"),
        ("empty.zip", "no submissions"),
    ],
)
def test_what_is_not_a_download(tmp_path, name, cause):
    files = {"grades.csv": "a,b", "essay.docx": zipped(["word/document.xml"])}
    write_folder(tmp_path, files | {"empty/.DS_Store": "", "empty.zip": zipped([])})
    with pytest.raises(BadInput, match=cause):
        listed(tmp_path / name)


def test_a_thousand_students_read_from_threads(download):
    path = download([f"s{k}_{k}_{5000 + k}_h.py" for k in range(1, 1001)])
    with read_download(path) as found, ThreadPoolExecutor(4) as pool:
        files = [s.attempts[0][0] for s in found]
        assert list(pool.map(lambda f: f.read().decode(), files)) == [
            f"{s.student}_{5000 + int(s.id)}_h.py" for s in found
        ]
    assert len(found) == 1000


@given(
    st.sets(st.from_regex(r"[a-z]{1,5}", fullmatch=True), min_size=2, max_size=5),
    st.from_regex(r"([a-z0-9]{1,4}_){0,4}", fullmatch=True),
    st.from_regex(r"(_[a-z0-9]{1,4}){0,4}", fullmatch=True),
)
def test_a_naming_convention_never_merges_students(people, before, after):
    names = [f"{before}{person}{after}.ipynb" for person in people]
    labeled = label_class([Entry(name, (name,), load=bytes) for name in names])
    assert len({label.student for label, _ in labeled}) == len(people)


@given(st.lists(st.tuples(st.integers(0, 10_000), st.integers(0, 255)), max_size=6))
def test_a_damaged_zip_raises_only_bad_input(tmp_path_factory, changes):
    inner = zipped({zipfile.ZipInfo("h.py"): "x"})
    data = bytearray(
        zipped({zipfile.ZipInfo("ë.py"): "x", zipfile.ZipInfo("b.zip"): inner})
    )
    for place, value in changes:
        data[place % len(data)] = value
    try:
        with read_download(save(tmp_path_factory.getbasetemp(), data)) as found:
            for files in (files for s in found for files in s.attempts):
                assert all(isinstance(file.read(), bytes) for file in files)
    except BadInput:
        assert changes
