"""Repairs to the stock theme."""

from typing import Any

from sphinx.application import Sphinx


def connect(app: Sphinx) -> None:
    """Register the hook."""
    app.connect("html-page-context", _drop_thebe, priority=900)


def _drop_thebe(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: object
) -> None:
    """Drop the scripts of an unused feature, which throw an error on every page."""
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename} {script.attributes}".lower()
    ]
