"""A Sphinx extension that makes a book of the chapters' plain Markdown.

The notebooks use no directives, which JupyterLab would show as raw text.
"""

from joblib import cpu_count
from nbclient import NotebookClient
from sphinx.application import Sphinx

from . import boxes, downloads, explorers, paper, theme


def _side_by_side(app: Sphinx, env: object, pages: list[str]) -> None:
    """Run the chapters on up to four cores, for which Jupyter Book has no option."""
    app.parallel = cores = min(cpu_count(), 4)
    # Several of Jupyter Book's extensions never say whether that is safe. They keep
    # nothing from one page to the next.
    for extension in app.extensions.values():
        if extension.parallel_read_safe is None:
            extension.parallel_read_safe = True
    # Sphinx deals out runs of neighbors, and the slowest chapters are the last.
    pages[:] = [page for i in range(cores) for page in pages[i::cores]]


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the hooks."""
    # MyST-NB's own nb_merge_streams saves a cell's later lines twice.
    NotebookClient.coalesce_streams = True  # type: ignore[assignment]
    app.connect("env-before-read-docs", _side_by_side)
    for module in (boxes, explorers, downloads, paper, theme):
        module.connect(app)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
