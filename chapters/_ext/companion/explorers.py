"""Putting the controls into each box titled ``Explorer: name (choice).``"""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError

_SCRIPTS = Path(__file__).parents[2] / "_static" / "explorers"
_BASE = ("random", "plot", "explorer")
_TITLE = re.compile(r"Explorer: (\w+)(?: \((\w+)\))?\.")


def connect(app: Sphinx) -> None:
    """Register the hooks."""
    app.connect("doctree-read", _mount, priority=600)  # once the boxes are made
    app.connect("html-page-context", _load)


def _boxes(doctree: nodes.document) -> list[nodes.admonition]:
    return [b for b in doctree.findall(nodes.admonition) if "explorer" in b["classes"]]


def _mount(app: Sphinx, doctree: nodes.document) -> None:
    for box in _boxes(doctree):
        title = _TITLE.fullmatch(box[0].astext())
        if not (title and (_SCRIPTS / f"{title[1]}.js").is_file()):
            raise ExtensionError(
                f"{app.env.docname}: '{box[0].astext()}' names no script in {_SCRIPTS}."
            )
        box["script"], choice = title.groups("")
        box[-1]["classes"].append("explorer-still")
        html = f'<div data-explorer="{box["script"]}" data-choice="{choice}"></div>'
        box += nodes.raw("", html, format="html")


def _load(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: Any
) -> None:
    if doctree and (names := {box["script"] for box in _boxes(doctree)}):
        app.add_css_file("explorers/explorer.css")
        for name in (*_BASE, *sorted(names)):
            app.add_js_file(f"explorers/{name}.js", loading_method="defer")
