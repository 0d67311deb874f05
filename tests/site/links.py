from functools import cache
from urllib.parse import unquote, urlsplit

from bs4 import BeautifulSoup


@cache
def parsed(path):
    return BeautifulSoup(path.read_text("utf-8"), "html.parser")


@cache
def anchors(path):
    return {tag["id"] for tag in parsed(path).select("[id]")}


def broken_links(site):
    """List the links, anchors, scripts and images that lead nowhere within a site."""
    broken, site = [], site.resolve()
    for page in [*site.glob("*.html"), *site.glob("chapters/*.html")]:
        for tag in parsed(page).select("[href], [src]"):
            url = urlsplit(address := tag.get("href", tag.get("src")))
            if url.scheme in ("http", "https") and tag.name == "a":
                continue
            target = (page.parent / unquote(url.path)).resolve() if url.path else page
            if (
                url.netloc
                or not (target.is_file() and target.is_relative_to(site))
                or (url.fragment and unquote(url.fragment) not in anchors(target))
            ):
                broken.append(f"{page.name}: {address}")
    return broken
