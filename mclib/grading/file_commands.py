"""Carrying out a notebook's commands on files, such as ``!mkdir``, with no shell."""

import glob
import io
import re
import runpy
import shlex
import shutil
import sys
import zipfile
from contextlib import redirect_stdout, suppress
from itertools import groupby
from pathlib import Path

# Commands that install packages, export the notebook or only print.
_NOT_NEEDED = re.compile(
    r"(python3? -m )?(pip3?|conda|mamba|uv|apt(-get)?|jupyter|mclib)\b"
    r"|(pwd|date|which|whoami|nproc|lscpu|nvidia-smi|head|tail|wc|zip)\b[^>]*$"
    r"|python3? (-V|--version)$"
)


class NeedsAShell(Exception):
    """A command is not one of those that can be carried out without a shell."""


def run(script: str, home: Path) -> str:
    """Do what some commands ask of the files under ``home``, and return their output.

    Raises ``NeedsAShell`` at the first command that it cannot carry out.
    """
    printed = ""
    for line in script.splitlines():
        for words in _commands(line):
            if _NOT_NEEDED.match(" ".join(words)):
                continue
            # In Jupyter, a command that fails does not stop its cell.
            with suppress(OSError, ValueError, zipfile.BadZipFile):
                printed += _run_and_redirect(words, home.resolve())
    return printed


def _commands(line: str) -> list[list[str]]:
    """Split a line into its commands, and each command into its words."""
    lexer = shlex.shlex(line, posix=True, punctuation_chars=True)
    lexer.whitespace_split = True
    try:
        groups = groupby(list(lexer), {"&&", ";"}.__contains__)
    except ValueError as error:  # an unclosed quotation
        raise NeedsAShell from error
    return [list(words) for is_separator, words in groups if not is_separator]


def _run_and_redirect(words: list[str], home: Path) -> str:
    match words:
        case [_, *_, ">" | ">>" as operator, name]:
            printed = _run_and_redirect(words[:-2], home)
            with _path(name, home).open("w" if operator == ">" else "a") as file:
                file.write(printed)
            return ""
        case _ if any(word and not word.strip("<>|&()") for word in words):
            raise NeedsAShell
        case ["echo", *text]:
            return " ".join(text) + "\n"
        case ["python" | "python3", script, *_] if script.endswith(".py"):
            return _run_script(words[1:])
    return _run(words[0], words[1:], home)


def _run_script(arguments: list[str]) -> str:
    """Run a Python script in this process, and return what it printed."""
    before, sys.argv = sys.argv, arguments
    with redirect_stdout(io.StringIO()) as printed, suppress(Exception, SystemExit):
        runpy.run_path(arguments[0], run_name="__main__")
    sys.argv = before
    return printed.getvalue()


def _path(name: str, home: Path) -> Path:
    if not Path(name).resolve().is_relative_to(home):
        raise NeedsAShell
    return Path(name)


def _run(command: str, arguments: list[str], home: Path) -> str:
    names = (word for word in arguments if not word.startswith("-"))
    paths = [
        _path(p, home) for name in names for p in sorted(glob.glob(name)) or [name]
    ]
    match command, paths:
        case "ls", _:
            return "".join(f"{n}\n" for path in paths or [Path()] for n in _list(path))
        case "cat", _:
            return "".join(path.read_text() for path in paths)
        case "mkdir", _:
            for path in paths:
                path.mkdir(parents=True, exist_ok=True)
        case "touch", _:
            for path in paths:
                path.touch()
        case "rm", _:
            is_recursive = any(w[:1] == "-" and "r" in w.lower() for w in arguments)
            for path in paths:
                if is_recursive and path.is_dir() and path.resolve() != home:
                    shutil.rmtree(path)
                else:
                    path.unlink(missing_ok=True)
        case "cp" | "mv", [*sources, target]:
            for source in sources:
                new = target / source.name if target.is_dir() else target
                if command == "mv":
                    shutil.move(source, new)
                elif source.is_dir():
                    shutil.copytree(source, new, dirs_exist_ok=True)
                else:
                    shutil.copyfile(source, new)
        case "unzip", [archive, *others]:
            folder = Path()
            if "-d" in arguments and others:  # the folder may come before the archive
                folder, archive = sorted([others[-1], archive], key=Path.is_file)
            with zipfile.ZipFile(archive) as opened:
                opened.extractall(folder)
        case _:
            raise NeedsAShell
    return ""


def _list(path: Path) -> list[str]:
    if path.is_file():
        return [str(path)]
    return sorted(p.name for p in path.iterdir() if not p.name.startswith("."))
