"""The site without solutions has none, and the PDF has them all."""

import html
import json
import re
import shutil
import unicodedata

import pytest
from pypdf import PdfReader

from mclib.exercises import book
from tools import editions, printing
from tools.notebooks import CHAPTERS

from .built import PAGES, SITE, needs_site
from .links import broken_links, parsed

pytestmark = needs_site


def letters(text):
    """Keep what survives highlighting, escaping and typesetting."""
    return re.sub("[^a-z0-9]", "", unicodedata.normalize("NFKC", text).lower())


def telltales():
    """Map each solution and answer to those of its phrases that are nowhere else."""
    secret, public = {}, [p.read_text("utf-8") for p in CHAPTERS.glob("*.md")]
    for notebook in book.chapters().values():
        for cell in notebook.cells:
            if book.role(cell) in ("solution", "answer"):
                secret[cell.metadata.exercise] = cell
            else:
                public.append(cell.source)
    known, found = letters(" ".join(public)), {}
    for name, cell in secret.items():
        prose = r"\$+[^$]*\$+|<.*?>|\]\(.*?\)|[.\n]"
        parts = re.split(prose if book.role(cell) == "answer" else "\n", cell.source)
        phrases = (letters(part) for part in parts if "mc.check" not in part)
        found[name] = [p for p in phrases if len(p) > 15 and p not in known]
    assert all(found.values()) and len(found) == len(book.tasks())
    return found


def text_of(files):
    texts = []
    for path in files:
        text = path.read_bytes().decode(errors="ignore")
        if path.suffix == ".html":
            text = html.unescape(re.sub("<[^>]*>", "", text))
        elif path.suffix == ".ipynb":
            text = json.dumps(json.loads(text), ensure_ascii=False).replace("\\n", "")
        texts.append(letters(text))
    return " ".join(texts)


def revealed(text):
    return {name for name, some in telltales().items() if any(p in text for p in some)}


def indexed(site):
    script = (site / "searchindex.js").read_text("utf-8")
    return set(json.loads(script.removeprefix("Search.setIndex(")[:-1])["terms"])


def test_edition_without_solutions_has_none_anywhere(tmp_path):
    site = editions.without_solutions(tmp_path).parent
    # Everything but the pictures, and the files of the theme and of MathJax.
    ours = {path.name for path in (CHAPTERS / "_static").rglob("*")}
    files = [
        path
        for path in site.rglob("*.*")
        if path.suffix != ".png" and ("_static" not in path.parts or path.name in ours)
    ]
    assert not revealed(text_of(files))
    for pattern in ("chapters/*.html", "_sources/chapters/*.ipynb"):
        # The same search finds every one in the full edition.
        assert revealed(text_of(SITE.glob(pattern))) == set(book.tasks())
        left = text_of(site.glob(pattern))
        assert all(letters(name) in left for name in book.tasks() if is_checked(name))

    # The index holds the stems of single words, so look for names from the solutions.
    cells = [c for notebook in book.chapters().values() for c in notebook.cells]
    solutions = " ".join(c.source for c in cells if book.role(c) == "solution")
    public = text_of([*site.glob("chapters/*.html")])
    names = set(re.findall(r"\b[a-z]+_[a-z_]+\b", solutions))
    private = {name for name in names if letters(name) not in public}
    assert private & indexed(SITE) and not private & indexed(site)
    assert not broken_links(site)
    for page in PAGES:
        assert printed(site / page) == printed(SITE / page), page


def printed(page):
    cells = ".cell:not(.tag_solution):not(.tag_starter)"
    return [tag.text.split() for tag in parsed(page).select(f"{cells} .output.stream")]


def is_checked(name):
    return "starter" in book.tasks()[name].cells


@pytest.mark.skipif(
    not all(map(shutil.which, printing.PROGRAMS)), reason="the PDF: no XeLaTeX"
)
def test_pdf_has_every_chapter_figure_and_solution(tmp_path):
    pdf = PdfReader(editions.pdf(tmp_path))
    text = " ".join(page.extract_text() for page in pdf.pages)
    assert revealed(letters(text)) == set(book.tasks())
    assert not re.search("<details|Explorer|mclib-report", text)
    source = " ".join(path.read_text("utf-8") for path in CHAPTERS.glob("*.ipynb"))
    pictures = sum(len(page["/Resources"].get("/XObject", ())) for page in pdf.pages)
    assert pictures >= len(re.findall(r"\*\*Figure \d+\.\d+\.\*\*", source)) > 0
    for notebook in book.chapters().values():
        assert letters(notebook.cells[0].source.partition("\n")[0]) in letters(text)
