"""What the book needs in order to be set on paper."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

from mclib.exercises.book import role

from .notebooks import Notebook

_NAME = "monte-carlo-companion"
_TITLE = "Monte Carlo Companion"
PROGRAMS = ("xelatex", "latexmk")


def _tex(name: str) -> str:
    return (Path(__file__).parent / "tex" / f"{name}.tex").read_text("utf-8")


SETTINGS = {
    "latex_documents": [["chapters/index", f"{_NAME}.tex", _TITLE, "", "jupyterBook"]],
    "latex_elements": {
        "preamble": _tex("preamble"),
        "extraclassoptions": "openany",
        "fncychap": "",
        "maketitle": _tex("cover"),
        "tableofcontents": r"\sphinxtableofcontents\chapter*{Preface}"
        r"\markboth{Preface}{Preface}",
        "sphinxsetup": "InnerLinkColor={rgb}{0,0,0}, verbatimhintsturnover=false",
        "printindex": "",
    },
    "latex_domain_indices": False,
    "latex_table_style": ["booktabs"],
    "latex_show_pagerefs": True,
    "latex_show_urls": "footnote",
    "jblatex_show_tocs": False,
}

_EXPLORER = re.compile(r"^> \*\*Explorer: .*\n?(?:>.*\n?)*", re.MULTILINE)
_FOLD = re.compile(r"<details>\s*<summary>(.*?)</summary>\s*(.*?)</details>", re.DOTALL)
_WEB_ONLY = re.compile(r"<!-- web -->.*?<!-- /web -->", re.DOTALL)


def require_tex() -> None:
    """Stop with advice if TeX is not installed."""
    if missing := [name for name in PROGRAMS if not shutil.which(name)]:
        sys.exit(f"The PDF needs {missing[0]}. docs/site.md says what to install.")


def prepare_chapter(notebook: Notebook) -> None:
    """Unfold the hints and solutions, and drop what only a screen can use."""
    for cell in notebook.cells:
        if role(cell) == "starter":
            cell.source = ""
        elif role(cell) == "solution":
            cell.metadata.tags = []  # LaTeX would leave out a folded cell
            cell.source = f"# Solution\n{cell.source}"
            # That the check passed is the same news every time.
            cell.outputs = [o for o in cell.outputs if "execution_count" not in o]
        elif cell.cell_type == "markdown":
            cell.source = _FOLD.sub(r"**\1.** \2", _EXPLORER.sub("", cell.source))
    notebook.cells = [cell for cell in notebook.cells if cell.source.strip()]


def prepare_pages(folder: Path) -> None:
    """Drop the parts of the Markdown pages that are marked as for the web."""
    for page in folder.glob("chapters/*.md"):
        page.write_text(_WEB_ONLY.sub("", page.read_text("utf-8")), "utf-8")


def typeset(folder: Path) -> Path:
    """Run TeX on what Sphinx wrote, and refuse a result with anything missing."""
    # Jupyter Book's class loads these and we use neither. The first costs 1.4 GB.
    for package in ("bbm", "pgfplots"):
        (folder / f"{package}.sty").touch()
    command = ["latexmk", "-xelatex", "-norc", "-halt-on-error", "-quiet", _NAME]
    run = subprocess.run(
        command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True
    )
    log = folder / f"{_NAME}.log"
    trouble = r"^! .*|Missing character.*|.*reference .* undefined.*"
    found = re.findall(trouble, log.read_text("utf-8", "replace"), re.I | re.M)
    if run.returncode or found:
        sys.exit("\n".join([*dict.fromkeys(found), f"TeX failed. See {log}."]))
    return log.with_suffix(".pdf")
