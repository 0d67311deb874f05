"""A failure of the grader or of its machine is never a student's zero."""

import errno
import subprocess
import sys
from pathlib import Path

import pytest

from mclib.grading import replies
from mclib.grading.launching import Launcher

from .classroom import IDS, INTEGRAL, SAMPLE, Course, notebook, starting_with

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's limits")


def signaled(name):
    """Return a line that has the effect of a signal from another process."""
    return f"import os, signal; os.kill(os.getpid(), signal.{name})"


STOPPED = {
    **{name: starting_with(signaled(name)) for name in ("SIGKILL", "SIGTERM")},
    "in-a-statement": f"def two():\n    {signaled('SIGTERM')}\nTWO = two()\n"
    + INTEGRAL.replace("2 / (1", "TWO / (1"),
    "in-order": f"{signaled('SIGTERM')}\n" + starting_with("import os; 1 / 0"),
    "interrupted": starting_with("raise KeyboardInterrupt"),
}
TOO_MUCH = {
    "bytes": starting_with("open('big', 'wb').write(bytes(70 * 10**6))"),
    "array": starting_with("np.save('big', np.zeros(70 * 10**6 // 8))"),
}


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    ctrl_c = {"ctrl-c": starting_with(signaled("SIGINT"))}
    files = {
        f"{k}.ipynb": notebook(v) for k, v in (STOPPED | TOO_MUCH | ctrl_c).items()
    }
    return (
        Course(tmp_path_factory.mktemp("class")).assign(IDS[0]).hand_in(files).grade()
    )


@pytest.mark.parametrize("student", STOPPED)
def test_a_process_that_is_stopped_gets_no_score(course, student):
    row = course.rows()[student]
    assert (row["total"], row["status"]) == ("", "grader error")


def test_ctrl_c_is_left_to_the_grader(course):
    assert course.rows()["ctrl-c"]["total"] == "1"


@pytest.mark.parametrize("student", TOO_MUCH)
def test_the_limit_on_written_files_is_named(course, student):
    assert course.rows()[student]["total"] == "0"
    assert "the limit of 64 MB" in course.page(student)


def grades(course):
    return {name: (row["total"], row["status"]) for name, row in course.rows().items()}


def test_a_full_disk_is_tried_again(tmp_path, monkeypatch):
    # Each student's data says which of the grader's files finds the disk full.
    full = {
        "job": "job.json",
        "stage": "stage",
        "message": replies.message_file(Path(), 0).name,
        "arrays": replies.arrays_file(Path(), 0).name,
        "copy": "",
    }
    course = Course(tmp_path).assign(IDS[0])
    for student, name in full.items():
        course.hand_in({f"{student}/hw.py": INTEGRAL, f"{student}/full.csv": name})
    furnish, write_bytes = Launcher._furnish, Path.write_bytes

    def with_a_full_file(self, folder, job, seconds):
        if name := self.beside["full.csv"].decode():
            (folder / name).symlink_to("/dev/full")
        furnish(self, folder, job, seconds)

    def failing_for_the_copy(path, data):
        if path.name == "full.csv" and not data:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write_bytes(path, data)

    with monkeypatch.context() as patch:
        patch.setattr(Launcher, "_furnish", with_a_full_file)
        patch.setattr(Path, "write_bytes", failing_for_the_copy)
        assert grades(course.grade()) == dict.fromkeys(full, ("", "grader error"))
    assert grades(course.grade()) == dict.fromkeys(full, ("1", "graded"))


def test_a_low_limit_on_file_size_is_tried_again(tmp_path):
    course = Course(tmp_path).assign(IDS[1]).hand_in({"ann.py": SAMPLE})
    command = [sys.executable, "-m", "mclib", *map(str, course.command())]
    limited = ["bash", "-c", 'ulimit -f 100 && exec "$@"', "bash", *command]
    if subprocess.run(limited, capture_output=True).returncode == 0:
        assert grades(course) == {"ann": ("", "grader error")}
    assert grades(course.grade()) == {"ann": ("1", "graded")}
