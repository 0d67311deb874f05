"""Where the built site is, and what its tests need."""

import os
import shutil

import pytest

from tools.editions import ROOT

SITE = ROOT / "_build" / "html"
AXE = ROOT / ".venv" / "node_modules" / "axe-core" / "axe.min.js"
PAGES = sorted(
    f"chapters/{path.stem}.html"
    for pattern in ("[0-9]*.ipynb", "*.md")
    for path in (ROOT / "chapters").glob(pattern)
)

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_CHOICES = [os.environ["CHROMIUM"]] if "CHROMIUM" in os.environ else _NAMES
CHROMIUM = next(filter(None, map(shutil.which, _CHOICES)), None)

needs_site = pytest.mark.skipif(
    not (SITE / "index.html").is_file(), reason="the site is not built (make book)"
)
needs_chromium = pytest.mark.skipif(
    not CHROMIUM, reason="the site in a browser: no Chromium on PATH or in $CHROMIUM"
)
