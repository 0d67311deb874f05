"""Commands on files have the effect that they have in a shell."""

import subprocess

import pytest

from mclib.grading import file_commands

from .classroom import write

FILES = {"a.txt": "1\n", "b c.txt": "2\n", "data/x.csv": "3\n", "data/y.csv": "4\n"}


def contents(folder):
    return {
        str(path.relative_to(folder)): path.is_file() and path.read_text()
        for path in folder.rglob("*")
    }


@pytest.mark.parametrize(
    "script",
    [
        "mkdir -p out/run && touch out/run/done",
        'cp "b c.txt" data; mv a.txt renamed.txt',
        "cp -r data copy\nrm data/*.csv",
        "rm -rf data missing.txt",
        "cp missing.txt b.txt; echo still runs > log.txt",
        "echo -1 >> a.txt\ncat a.txt data/x.csv",
        "cat data/*.csv > all.csv  # both",
        "ls data",
        "ls data/*.csv",
    ],
)
def test_the_files_and_the_output_are_a_shells(script, tmp_path, monkeypatch):
    real, ours = tmp_path / "real", tmp_path / "ours"
    for folder in (real, ours):
        write(folder, FILES)
    shell = subprocess.run(script, shell=True, cwd=real, capture_output=True, text=True)
    monkeypatch.chdir(ours)
    assert file_commands.run(script, ours) == shell.stdout
    assert contents(ours) == contents(real)


@pytest.mark.parametrize(
    "script",
    ["rm ../outside.txt", "echo 1 > ../outside.txt", "ls | wc", "tar xf a", "echo 'a"],
)
def test_other_commands_and_other_folders_are_refused(script, tmp_path, monkeypatch):
    write(tmp_path, {"outside.txt": "kept", "home/a.txt": "1"})
    monkeypatch.chdir(tmp_path / "home")
    with pytest.raises(file_commands.NeedsAShell):
        file_commands.run(script, tmp_path / "home")
    assert (tmp_path / "outside.txt").read_text() == "kept"
