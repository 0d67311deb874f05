"""Each chapter as a notebook to download, or to open on Colab or Binder."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.errors import ConfigError

from mclib.exercises.book import clear_outputs

_BRANCH = "notebooks"
"""Where the workflow pushes the downloads, since Colab opens only what is on GitHub."""

_NOTE = (
    "*This notebook needs the package `monte-carlo-companion`. The book's page "
    '"Running the notebooks" says how to install it. `mclib` on PyPI is unrelated.*'
)
_INSTALL = """\
# On Colab, or wherever the book's library is missing, this installs it.
from importlib.util import find_spec

if find_spec("mclib") is None:
    %pip install -q "{requirement}\""""


@dataclass(frozen=True)
class _Repository:
    name: str
    commit: str

    @property
    def requirement(self) -> str:
        at = f"@{self.commit}" if self.commit else ""
        return f"monte-carlo-companion @ git+https://github.com/{self.name}{at}"

    def links(self, file: str) -> dict[str, str]:
        colab = "https://colab.research.google.com/github"
        binder = "https://mybinder.org/v2/gh"
        return {
            "Open in Colab": f"{colab}/{self.name}/blob/{_BRANCH}/{file}",
            "Open in Binder": f"{binder}/{self.name}/{_BRANCH}?urlpath=lab/tree/{file}",
        }


def _repository() -> _Repository | None:
    """Read the address from the variables that GitHub Actions sets."""
    name, commit = (os.environ.get(f"GITHUB_{v}", "") for v in ("REPOSITORY", "SHA"))
    if name and not re.fullmatch(r"[\w.-]+/[\w.-]+", name):
        raise ConfigError(f"GITHUB_REPOSITORY must be owner/name, but it is {name!r}.")
    if name and not re.fullmatch(r"[0-9a-f]*", commit):
        raise ConfigError(f"GITHUB_SHA must be a commit's hash, but it is {commit!r}.")
    return _Repository(name, commit) if name else None


def connect(app: Sphinx) -> None:
    """Register the hooks."""
    _repository()  # refuse a bad address before the chapters run
    app.connect("doctree-resolved", _add_buttons)
    app.connect("build-finished", _write_notebooks)


def _add_buttons(app: Sphinx, doctree: nodes.document, page: str) -> None:
    source = Path(app.env.doc2path(page))
    if app.builder.format != "html" or source.suffix != ".ipynb":
        return
    download = "../" * page.count("/") + f"_sources/{page}.ipynb"
    links = [f'<a href="{download}" download>Download the notebook</a>']
    if repository := _repository():
        others = repository.links(source.name).items()
        links += [f'<a href="{address}">{text}</a>' for text, address in others]
    html = f'<p class="notebook-links">{" ".join(links)}</p>'
    next(doctree.findall(nodes.section)).insert(1, nodes.raw("", html, format="html"))


def _write_notebooks(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.format != "html":
        return
    v4: Any = nbformat.v4
    repository, folder = _repository(), Path(app.outdir, "_sources", "chapters")
    opening = v4.new_markdown_cell(_NOTE, id="install")
    if repository:
        install = _INSTALL.format(requirement=repository.requirement)
        opening = v4.new_code_cell(install, id="install")
        # Binder builds its environment from these.
        (folder / "requirements.txt").write_text(f"{repository.requirement}\n")
        (folder / "runtime.txt").write_text("python-3.12\n")
    for path in folder.glob("*.ipynb"):
        notebook = v4.reads(Path(app.srcdir, "chapters", path.name).read_text("utf-8"))
        clear_outputs(notebook)
        notebook.cells.insert(1, opening)
        path.write_text(v4.writes(notebook) + "\n", "utf-8")
