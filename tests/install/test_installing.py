"""Installing into new environments, away from the checkout. This needs the network."""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from ..grading.classroom import IDS, IMPORTS, INTEGRAL, table, write

ROOT = Path(__file__).parents[2]
CHAPTERS = sorted(path.name for path in (ROOT / "chapters").glob("*.ipynb"))
CLEAN = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "VIRTUAL_ENV")}


def run(*command, cwd, **variables):
    done = subprocess.run(
        command, cwd=cwd, env=CLEAN | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


class Home:
    """A user's folder, with an environment into which ``source`` was installed."""

    def __init__(self, folder, source):
        self.folder, self.bin = folder, folder / "env" / "bin"
        run(sys.executable, "-m", "venv", "--without-pip", "env", cwd=folder)
        self.pip("install", "--no-compile", source)
        listed = json.loads(self.pip("list", "--format=json"))
        self.packages = {p["name"].lower().replace("_", "-") for p in listed}
        (self.package,) = folder.glob("env/lib/*/site-packages/mclib")
        self.pip("install", "--no-compile", "nbclient", "ipykernel")

    def pip(self, *arguments):
        python = ["--python", self.bin / "python"]
        return run(sys.executable, "-m", "pip", *python, *arguments, cwd=self.folder)

    def run(self, program, *arguments):
        path = f"{self.bin}{os.pathsep}{os.environ['PATH']}"
        return run(self.bin / program, *arguments, cwd=self.folder, PATH=path)

    def files(self):
        paths = (
            p for p in self.package.rglob("*") if p.is_file() and p.suffix != ".pyc"
        )
        return {str(p.relative_to(self.package)): p.read_bytes() for p in paths}


@pytest.fixture(scope="module")
def homes(tmp_path_factory):
    # A repository of the files as they are now, committed or not.
    source = tmp_path_factory.mktemp("source") / "project"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "_build", "dist"))
    shutil.copy(ROOT / ".gitignore", source)
    git = ["git", "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=0"]
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Test"]):
        run(*git, *arguments, cwd=source)
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", ".", "-w", "..", cwd=source)
    (wheel,) = source.parent.glob("*.whl")
    sources = {"wheel": wheel, "git": f"git+{source.as_uri()}"}
    folders = [tmp_path_factory.mktemp(name) for name in sources]
    with ThreadPoolExecutor() as pool:
        return dict(
            zip(sources, pool.map(Home, folders, sources.values()), strict=True)
        )


@pytest.fixture(params=["wheel", "git"])
def home(request, homes):
    return homes[request.param]


def test_both_ways_install_the_same_files(homes):
    files = homes["wheel"].files()
    assert files == homes["git"].files()
    assert {"py.typed", "datasets/nile.csv", f"_book/{CHAPTERS[0]}"} <= set(files)


def test_base_install_is_small(home):
    heavy = (
        "sphinx",
        "jupyter-book",
        "jupyterlab",
        "jupyter-server",
        "numba",
        "pytest",
    )
    assert "scipy" in home.packages
    assert not [name for name in home.packages if name.startswith(heavy)]


def test_chapters_run_untouched_and_are_never_overwritten(home, homes):
    home.run("mclib", "init", "course")
    paths = sorted((home.folder / "course").glob("*.ipynb"), reverse=True)
    assert [path.name for path in paths] == CHAPTERS[::-1]
    # The two installs are the same files, so each runs half of the chapters.
    share = paths[home is homes["git"] :: 2]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda p: home.run("jupyter-execute", "--inplace", p), share))
    for path in share:
        text = path.read_text("utf-8")
        assert "not attempted yet" in text and "assert report.passed" not in text
        assert '"stderr"' not in text, path.name

    work = {path: path.read_bytes() for path in (home.folder / "course").iterdir()}
    home.run("mclib", "init", "course", "--solutions")
    assert work == {path: path.read_bytes() for path in work}


def test_homework_is_assigned_and_graded(home):
    write(home.folder / "in", {"ann.py": IMPORTS + INTEGRAL, "bob.py": "pass"})
    home.run("mclib", "assign", IDS[0], "-o", "hw.ipynb")
    home.run("jupyter-execute", "hw.ipynb")
    home.run("mclib", "grade", "hw.ipynb", "in", "-o", "out")
    assert [row["total"] for row in table(home.folder / "out/grades.csv")] == ["1", "0"]
