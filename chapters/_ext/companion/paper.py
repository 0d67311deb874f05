"""Laying out figures and tables for LaTeX."""

from docutils import nodes
from sphinx.application import Sphinx

_TEXT_WIDTH = 820  # in the pixels in which a figure states its width


def connect(app: Sphinx) -> None:
    """Register the hook."""
    app.connect("doctree-resolved", _lay_out)


def _lay_out(app: Sphinx, doctree: nodes.document, page: str) -> None:
    if app.builder.format != "latex":
        return
    for paragraph in list(doctree.findall(nodes.paragraph)):
        if "figure-caption" in paragraph["classes"]:
            _float(paragraph)
    for table in doctree.findall(nodes.table):
        _share_width(table)


def _float(caption: nodes.paragraph) -> None:
    """Keep a caption on one page with the picture from the cell before it."""
    cell = caption.parent[caption.parent.index(caption) - 1]
    (image,) = cell.findall(nodes.image)
    image.parent.remove(image)
    image.attributes.pop("height", None)
    image["width"] = f"{min(100 * float(image['width']) // _TEXT_WIDTH, 100):.0f}%"
    image["align"] = "center"
    begin, end = (
        nodes.raw("", f"\n\\{word}{{bookfigure}}\n", format="latex")
        for word in ("begin", "end")
    )
    caption.parent.replace(caption, [begin, image, caption, end])


def _share_width(table: nodes.table) -> None:
    """Wrap the cells. Left alone, a long table runs off the page."""
    table["classes"] += ["colwidths-given", "longtable"]
    rows = [[cell.astext() for cell in row] for row in table.findall(nodes.row)]
    columns = zip(*rows, strict=True)
    for spec, texts in zip(table.findall(nodes.colspec), columns, strict=True):
        words = [w for text in texts for w in text.split() if "\\" not in w]
        longest = min(max(map(len, words), default=0), 22)
        spec["colwidth"] = 4 + longest + sum(map(len, texts)) // (2 * len(texts))
