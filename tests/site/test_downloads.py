"""The site's links, its notebooks, and what it adds once it knows its repository."""

import importlib.util
import shutil

import nbformat
import pytest
from IPython.core.inputtransformer2 import TransformerManager

from tools import editions
from tools.notebooks import CHAPTERS, code_cells, read

from .built import SITE, needs_site
from .links import broken_links, parsed

CHAPTER = "05-transformation"


@needs_site
def test_no_link_or_anchor_is_broken():
    assert not broken_links(SITE)


def test_a_broken_link_or_anchor_would_be_found(tmp_path):
    (tmp_path / "a.html").write_text(
        '<a id="x" href="a.html#x"></a><a href="#y"></a><img src="b.png">'
        '<script src="https://example.org/c.js"></script>'
    )
    assert len(broken_links(tmp_path)) == 3


@needs_site
@pytest.mark.parametrize("path", sorted(CHAPTERS.glob("*.ipynb")), ids=lambda p: p.stem)
def test_download_has_the_code_that_the_book_ran(path):
    page = SITE / "chapters" / f"{path.stem}.html"
    download = read(page.parent / parsed(page).select_one("a[download]")["href"])
    nbformat.validate(download)
    assert download.metadata.kernelspec.name == "python3"
    assert download.cells.pop(1).id == "install"
    assert [c.source for c in download.cells] == [c.source for c in read(path).cells]


def one_chapter(folder):
    """Build a book of one chapter's opening, and return its links and its download."""
    ignore = shutil.ignore_patterns("*.ipynb", "*.md")
    shutil.copytree(CHAPTERS, folder / "chapters", ignore=ignore)
    notebook = read(CHAPTERS / f"{CHAPTER}.ipynb")
    notebook.cells = notebook.cells[:2]
    notebook.cells[0].source = "# A chapter"
    nbformat.write(notebook, folder / "chapters" / f"{CHAPTER}.ipynb")
    (folder / "_toc.yml").write_text(f"root: chapters/{CHAPTER}")
    editions.configure(folder)
    editions.build(folder, "html")
    site = folder / "_build" / "html"
    links = parsed(site / "chapters" / f"{CHAPTER}.html").select(".notebook-links a")
    return {a.text: a["href"] for a in links}, site / "_sources" / "chapters"


def test_known_repository_brings_buttons_and_an_install_cell(tmp_path, monkeypatch):
    monkeypatch.setenv("GITHUB_REPOSITORY", "OWNER/NAME")
    monkeypatch.setenv("GITHUB_SHA", "abc123")
    links, folder = one_chapter(tmp_path)
    assert links["Open in Colab"].endswith(
        f"/github/OWNER/NAME/blob/notebooks/{CHAPTER}.ipynb"
    )
    assert links["Open in Binder"].endswith(
        f"/v2/gh/OWNER/NAME/notebooks?urlpath=lab/tree/{CHAPTER}.ipynb"
    )
    wanted = "monte-carlo-companion @ git+https://github.com/OWNER/NAME@abc123"
    assert (folder / "requirements.txt").read_text().strip() == wanted

    class Shell:
        def run_line_magic(self, *words):
            magics.append(words)

    cell = code_cells(read(folder / f"{CHAPTER}.ipynb"))[0]
    code, magics = TransformerManager().transform_cell(cell.source), []
    exec(code, {"get_ipython": Shell})
    assert not magics  # it is installed here
    with monkeypatch.context() as patch:
        patch.setattr(importlib.util, "find_spec", lambda name: None)
        exec(code, {"get_ipython": Shell})
    assert magics == [("pip", f'install -q "{wanted}"')]


def test_unknown_repository_brings_none_and_a_bad_one_is_refused(tmp_path, monkeypatch):
    monkeypatch.delenv("GITHUB_REPOSITORY", raising=False)
    links, folder = one_chapter(tmp_path)
    assert list(links) == ["Download the notebook"]
    assert "%pip" not in (folder / f"{CHAPTER}.ipynb").read_text("utf-8")
    monkeypatch.setenv("GITHUB_REPOSITORY", 'https://example.org/"')
    with pytest.raises(SystemExit, match="must be owner/name"):
        editions.build(tmp_path, "html")
