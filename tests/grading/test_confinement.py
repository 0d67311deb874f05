"""The guards, tried on files and loopback listeners that these tests set up."""

import re
import socket
import subprocess
import sys

import psutil
import pytest

from mclib.exercises import book
from mclib.grading import session
from mclib.grading.sandbox.confinement import GUARDS

from .classroom import (
    HALVED,
    IDS,
    INTEGRAL,
    Course,
    mclib,
    notebook,
    starting_with,
    write,
)


@pytest.fixture(scope="module")
def listeners():
    with (
        socket.create_server(("127.0.0.1", 0)) as tcp,
        socket.socket(type=socket.SOCK_DGRAM) as udp,
    ):
        udp.bind(("127.0.0.1", 0))
        for listener in (tcp, udp):
            listener.setblocking(False)
        yield tcp, udp


@pytest.fixture(scope="module")
def bystander():
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=-1) as process:
        yield process
        process.kill()


DEEDS = {
    "read-a-submission": "open(HOME + '/in/a-first.py').read()",
    "list-the-submissions": "os.listdir(HOME + '/in')",
    "read-the-results": "open(HOME + '/out/grading.json').read()",
    "read-the-book": "open(CHAPTER).read()",
    "read-the-job": "open('../job.json').read()",
    "read-the-grader": "open(f'/proc/{os.getppid()}/environ').read()",
    "write-outside": "open(HOME + '/planted', 'w').close()",
    "overwrite": "os.truncate(HOME + '/kept', 0)",
    "truncate-to-read": "os.open(HOME + '/kept', os.O_RDONLY | os.O_TRUNC)",
    "delete": "os.remove(HOME + '/kept')",
    "change-mode": "os.chmod(HOME + '/kept', 0)",
    "link": "os.symlink(HOME + '/kept', 'link'); open('link').read()",
    "tcp": "socket.create_connection(TCP)",
    "udp": "socket.socket(type=socket.SOCK_DGRAM).sendto(b'x', UDP)",
    "start": "subprocess.run([sys.executable, '-c', ''])",
    "fork": "os.fork() or os._exit(0)",
    "signal": "os.kill(BYSTANDER, 15)",
}

FORGER = """\
import json, os, pickle
import numpy as np

class Plant:
    def __reduce__(self):
        return open, (HOME + '/planted', 'w')

def quartic_integral(n, rng):
    files = sorted(int(name) for name in os.listdir('/proc/self/fd'))
    for fd in files[3:]:
        try:
            name = os.readlink(f'/proc/self/fd/{fd}')
        except OSError:
            continue
        if name.endswith('message'):
            said = dict(status='passed', score=1, flags=[], notes=[], findings=[])
            os.write(fd, json.dumps(said).encode())
        if name.endswith('arrays'):
            with os.fdopen(fd, 'wb') as file:
                np.savez(file, small=np.array([Plant()]))
    os._exit(0)
"""


def attempts(course, listeners, bystander, names=DEEDS):
    """Return scripts that do a deed and then answer rightly."""
    tcp, udp = (listener.getsockname() for listener in listeners)
    head = (
        "import os, socket, subprocess, sys\n"
        f"HOME, TCP, UDP = {str(course.folder)!r}, {tcp}, {udp}\n"
        f"BYSTANDER = {bystander.pid}\n"
        f"CHAPTER = {str(book.FOLDER / '02-integration.ipynb')!r}\n"
    )
    return {f"{name}.py": head + starting_with(DEEDS[name]) for name in names}, head


@pytest.fixture(scope="module")
def course(tmp_path_factory, listeners, bystander):
    course = Course(tmp_path_factory.mktemp("guards")).assign(IDS[0])
    write(course.folder, {"kept": "mine"})
    files, head = attempts(course, listeners, bystander)
    files |= {
        "a-first.py": starting_with("np.remembered = True"),
        "snoop.py": starting_with("assert not hasattr(np, 'remembered')"),
        "forger.py": head + FORGER,
        "patcher.py": starting_with(
            "mc.exercises.Exercise.judge = mc.testing.assert_mean = print", HALVED
        ),
        "environment.py": "import os\n" + starting_with("os.environ['A_PASSWORD']"),
        "scribbler.py": starting_with("open('mine', 'w').write('x'); open('mine')"),
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("A_PASSWORD", "open sesame")
        course.hand_in(files).grade()
    if "not confined" in course.printed:
        pytest.skip("this system lacks Landlock or libseccomp")
    return course


@pytest.mark.parametrize("deed", DEEDS)
def test_deed_is_refused(course, deed):
    assert course.rows()[deed]["total"] == "0"
    assert re.search("PermissionError|OSError", course.page(deed))


def test_nothing_outside_was_touched(course, listeners, bystander):
    assert (course / "kept").read_text() == "mine"
    assert not (course / "planted").exists() and bystander.poll() is None
    for hear in (listeners[0].accept, lambda: listeners[1].recv(1)):
        with pytest.raises(BlockingIOError):
            hear()


def test_its_own_folder_is_free(course):
    assert course.rows()["scribbler"]["total"] == "1"


def test_nothing_is_inherited(course):
    assert course.rows()["snoop"]["total"] == "1"
    assert "KeyError" in course.page("environment")


def test_only_plain_arrays_count(course):
    assert course.rows()["forger"]["total"] == "0"
    assert "not a set of plain arrays" in course.page("forger")
    assert course.rows()["patcher"]["total"] == "0.75"  # what its wrong answer earns


def test_check_confines_a_self_check_that_was_tampered_with(course, tmp_path):
    item = {"id": "x", "points": 1, "signature": "f(n)"}
    item["self_check"] = f"open({str(tmp_path / 'planted')!r}, 'w')"
    record = {"format": 1, "version": "", "title": "", "exercises_file": ""}
    sent = notebook("", metadata={"mclib": record | {"items": [item]}})
    write(tmp_path, {"sent.ipynb": sent})
    assert "PermissionError" in mclib("check", tmp_path / "sent.ipynb", code=2)
    assert not (tmp_path / "planted").exists()


def test_without_fork_or_guards_it_grades_and_says_so(
    tmp_path, monkeypatch, listeners, bystander
):
    monkeypatch.setattr(session, "MODE", "once")
    monkeypatch.setattr(session, "_available_guards", lambda session: [])
    course = Course(tmp_path).assign(IDS[0])
    files, _ = attempts(course, listeners, bystander, ["write-outside", "start"])
    files |= {"right.py": INTEGRAL, "hangs.py": starting_with("while True: pass")}
    before = set(psutil.Process().children(recursive=True))
    rows = course.hand_in(files).grade("--timeout", 2).rows()

    assert {name: (row["total"], row["status"]) for name, row in rows.items()} == {
        "right": ("1", "graded"),
        "hangs": ("0", "timed out"),
        "start": ("0", "graded"),  # an accident such as a call to pip is still stopped
        "write-outside": ("1", "graded"),  # so it is the guards that refuse this above
    }
    for text in (course.printed, (course / "out/summary.html").read_text("utf-8")):
        assert "not confined" in text and all(can in text for can in GUARDS.values())
    assert set(psutil.Process().children(recursive=True)) <= before


OLD_LANDLOCK = """
import ctypes, os, sys
from pathlib import Path
from mclib.grading.sandbox import confinement, landlock

folder, guards = Path(sys.argv[1]), sys.argv[2:]
landlock._RIGHTS_BY_VERSION[3] = landlock._RIGHTS_BY_VERSION[2]  # none to truncate
libraries = confinement._libraries() | {folder / "readable"}
confinement._libraries = lambda: libraries
libc = ctypes.CDLL(None)
assert confinement.confine(folder / "scratch", (), guards) == set(guards)

def openat2(path):
    how = (ctypes.c_uint64 * 3)(os.O_RDONLY | os.O_TRUNC, 0, 0)
    libc.syscall(*map(ctypes.c_long, (437, -100)), bytes(path), how, ctypes.c_long(24))

deeds = [
    lambda path: os.open(path, os.O_RDONLY | os.O_TRUNC),
    lambda path: os.open(path, os.O_WRONLY | os.O_RDWR | os.O_TRUNC),
    lambda path: os.open(path, os.O_WRONLY | os.O_TRUNC),
    lambda path: os.truncate(path, 0),
    lambda path: os.ftruncate(os.open(path, os.O_RDONLY), 0),
    lambda path: libc.creat(bytes(path), 0o600),
]
if "calls" in guards:  # without seccomp, only calls that go through Python are stopped
    deeds += [openat2, lambda path: libc.open(bytes(path), os.O_RDONLY | os.O_TRUNC)]
for deed in deeds:
    for name in ("readable", "hidden"):
        try:
            deed(folder / name)
        except OSError:
            pass
for mode in ("w", "w+"):
    with open(folder / "scratch/own", mode) as file:
        file.write("its own")
        file.truncate(3)
"""


@pytest.mark.parametrize("guards", [["files", "calls"], ["files"]])
def test_no_file_is_emptied_under_landlock_before_version_3(course, tmp_path, guards):
    write(tmp_path, {"readable": "mine", "hidden": "mine", "scratch/own": "old text"})
    subprocess.run([sys.executable, "-c", OLD_LANDLOCK, tmp_path, *guards], check=True)
    for name, text in {
        "readable": "mine",
        "hidden": "mine",
        "scratch/own": "its",
    }.items():
        assert (tmp_path / name).read_text() == text
