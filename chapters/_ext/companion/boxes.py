"""Turning quotes that open in bold into boxes, and marking the figures' captions."""

from docutils import nodes
from sphinx.application import Sphinx

_KINDS = {
    "Algorithm": "note",
    "Definition": "note",
    "Exercise": "tip",
    "Explorer:": "explorer",
    "Question": "tip",
    "Theorem": "important",
    "Lemma": "important",
    "In": "warning",  # "In the lectures."
}


def connect(app: Sphinx) -> None:
    """Register the hook."""
    app.connect("doctree-read", _restyle)


def _restyle(app: Sphinx, doctree: nodes.document) -> None:
    for quote in list(doctree.findall(nodes.block_quote)):
        if (bold := _bold_opening(quote[0])) is not None:
            bold.parent.remove(bold)
            kind = _KINDS.get(bold.astext().split()[0], "seealso")
            body = [child for child in quote.children if child.astext().strip()]
            title = nodes.title("", "", *bold.children)
            quote.replace_self(nodes.admonition("", title, *body, classes=[kind]))
    for paragraph in doctree.findall(nodes.paragraph):
        bold = _bold_opening(paragraph)
        if bold is not None and bold.astext().startswith("Figure"):
            paragraph["classes"].append("figure-caption")


def _bold_opening(paragraph: nodes.Node) -> nodes.strong | None:
    if not isinstance(paragraph, nodes.paragraph):
        return None
    first = next((child for child in paragraph.children if child.astext()), None)
    return first if isinstance(first, nodes.strong) else None
