"""Build another edition from the chapters as ``make book`` ran them.

An edition gets a source folder of its own, so what it leaves out never reaches Sphinx.
"""

import argparse
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import nbformat
import yaml

from mclib.exercises.book import drop_solutions

from . import printing
from .notebooks import CHAPTERS, Notebook, read

ROOT = CHAPTERS.parent
EXECUTED = ROOT / "_build" / "jupyter_execute" / "chapters"


def without_solutions(folder: Path) -> Path:
    """Build the site with no solution or model answer, and return its front page."""
    build(stage(folder, drop_solutions), "html")
    return folder / "_build" / "html" / "index.html"


def pdf(folder: Path) -> Path:
    """Typeset the book, and return the file."""
    printing.require_tex()
    stage(folder, printing.prepare_chapter, printing.SETTINGS)
    printing.prepare_pages(folder)
    build(folder, "latex")
    return printing.typeset(folder / "_build" / "latex")


def stage(
    folder: Path,
    prepare: Callable[[Notebook], None],
    settings: dict[str, Any] | None = None,
) -> Path:
    """Fill ``folder`` with the book's source, its chapters run and then prepared."""
    chapters = sorted(path.name for path in CHAPTERS.glob("[0-9]*.ipynb"))
    if missing := [name for name in chapters if not (EXECUTED / name).is_file()]:
        sys.exit(f"{missing[0]} has not been run. Run make book first.")
    shutil.rmtree(folder, ignore_errors=True)
    notebooks = shutil.ignore_patterns("*.ipynb", ".*", "__pycache__")
    for name in ("chapters", "examples"):
        shutil.copytree(ROOT / name, folder / name, ignore=notebooks)
    for name in chapters:
        prepare(notebook := read(EXECUTED / name))
        nbformat.write(notebook, folder / "chapters" / name)  # type: ignore[no-untyped-call]
    shutil.copy(ROOT / "_toc.yml", folder)
    configure(folder, settings)
    return folder


def configure(folder: Path, settings: dict[str, Any] | None = None) -> None:
    """Write the book's configuration, with more for Sphinx and no running of cells."""
    config = yaml.safe_load((ROOT / "_config.yml").read_text("utf-8"))
    config["execute"] = {"execute_notebooks": "off"}
    config["sphinx"]["config"] |= settings or {}
    (folder / "_config.yml").write_text(yaml.safe_dump(config), "utf-8")


def build(folder: Path, builder: str) -> None:
    """Run Jupyter Book, with every warning as an error."""
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    options = ["-W", "-n", "--keep-going", "--all", "-q", "--builder", builder]
    run = subprocess.run(
        [*command, "build", folder, *options], capture_output=True, text=True
    )
    if run.returncode:
        sys.exit(run.stdout + run.stderr)


def main() -> None:
    """Build the edition named on the command line."""
    editions = {"no-solutions": without_solutions, "pdf": pdf}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("edition", choices=editions)
    name = parser.parse_args().edition
    made = editions[name](ROOT / "_build" / "sources" / name)
    if name == "pdf":
        result = Path(shutil.copy(made, ROOT / "_build"))
    else:
        shutil.rmtree(site := ROOT / "_build" / name, ignore_errors=True)
        result = Path(shutil.move(made.parent, site)) / made.name
    print(f"The edition is ready. Open {result}")


if __name__ == "__main__":
    main()
