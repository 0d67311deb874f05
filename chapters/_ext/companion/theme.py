"""Repairs to the stock theme."""

import re
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

# Each makes a control's spoken name differ from its visible text, which defeats voice
# control: the labels of the folds and the search button, and the mode icons' titles.
_MISLABELS = (
    re.compile(r'(<summary) aria-label="[^"]*"'),
    re.compile(r'(<button class="btn search-button-field[^>]*) aria-label="[^"]*"'),
    re.compile(r'(<i class="theme-switch [^>]*) title="[^"]*"'),
)


def connect(app: Sphinx) -> None:
    """Register the hooks."""
    app.connect("html-page-context", _drop_thebe, priority=900)
    app.connect("html-page-context", _tidy_search)
    app.connect("build-finished", _drop_mislabels)


def _drop_thebe(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: object
) -> None:
    """Drop the scripts of an unused feature, which throw an error on every page."""
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename} {script.attributes}".lower()
    ]


def _tidy_search(app: Sphinx, page: str, *unused: object) -> None:
    if page == "search":
        app.add_js_file("snippets.js")


def _drop_mislabels(app: Sphinx, error: Exception | None) -> None:
    for path in Path(app.outdir).rglob("*.html"):
        html = path.read_text("utf-8")
        for pattern in _MISLABELS:
            html = pattern.sub(r"\1", html)
        path.write_text(html, "utf-8")
