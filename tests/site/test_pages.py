"""Every page, in a real browser."""

import re

import nbformat
import pytest
from playwright.sync_api import expect

from .built import AXE, PAGES, SITE, needs_chromium, needs_site
from .visitor import Visitor

pytestmark = [needs_chromium, needs_site]

PHONE = {"viewport": {"width": 375, "height": 667}, "has_touch": True}
UNFOLD = "document.querySelectorAll('article details').forEach(d => d.open = true)"

PROSE = """() => {
  const page = document.body.cloneNode(true);
  page.querySelectorAll("pre, code, .sig, script, style, mjx-container")
    .forEach(e => e.remove());
  return page.textContent;
}"""

# MathJax shows a command that it does not know in red, and carries on.
BAD_MATH = "mjx-merror, [data-mjx-error], mjx-container [mathcolor=red]"

# A figure is never shown wider than its stated width.
BLURRED = """() => [...document.querySelectorAll("article img")]
  .filter(img => !(img.naturalWidth >= 1.9 * parseFloat(img.style.width)))
  .map(img => img.alt)"""

# What sticks out of the screen, unless it is in a box that scrolls.
OVERFLOW = """() => [...document.querySelectorAll("article *:not(mjx-assistive-mml *)")]
  .filter(e => {
    if (e.getBoundingClientRect().right <= innerWidth + 0.5) return false;
    while ((e = e.parentElement).tagName !== "ARTICLE") {
      if (/auto|scroll/.test(getComputedStyle(e).overflowX)) return false;
    }
    return true;
  })
  .filter(e => e.tagName !== "MJX-ASSISTIVE-MML")
  .map(e => e.outerHTML.slice(0, 150)).slice(0, 3)"""

VIOLATIONS = """async (rules) => {
  const options = {resultTypes: ["violations"], ...(rules && {runOnly: rules})};
  // The glyphs of a formula are hidden from readers, and take minutes to examine.
  const {violations} = await axe.run({exclude: ["mjx-math"]}, options);
  return violations
    .filter(v => ["serious", "critical"].includes(v.impact))
    .map(v => `${v.id} (${v.nodes.length}): ${v.nodes[0].html.slice(0, 200)} `
      + v.nodes[0].failureSummary);
}"""


@pytest.fixture(scope="module", params=[*PAGES, "search.html?q=variance"])
def page(request, browser, address):
    """Each page in turn, unfolded. It is slow to load, so its tests share it."""
    with Visitor(browser, address) as visit:
        page = visit(request.param, color_scheme="light")
        if "?" in request.param:
            expect(page.locator("#search-results .context").nth(5)).to_be_visible()
        page.evaluate(UNFOLD)
        page.add_style_tag(content="* { transition: none !important }")
        yield page


def on_a_phone(page):
    page.set_viewport_size(PHONE["viewport"])
    page.wait_for_function("document.documentElement.scrollWidth <= 375")


@pytest.mark.skipif(not AXE.is_file(), reason="accessibility: no npm to get axe-core")
def test_axe_finds_nothing_serious_in_light_or_dark(page):
    page.add_script_tag(path=AXE)
    assert not page.evaluate(VIOLATIONS)
    page.emulate_media(color_scheme="dark")
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    on_a_phone(page)
    # Soon after a resize, the theme lets the keyboard reach whatever now scrolls.
    page.wait_for_function(
        """[...document.querySelectorAll("article [tabindex='-1']")]
        .every(e => e.scrollWidth <= e.clientWidth)"""
    )
    # The rules on which colors and width have a bearing.
    rules = ["color-contrast", "link-in-text-block", "scrollable-region-focusable"]
    assert not page.evaluate(VIOLATIONS, rules)


def test_page_is_typeset_sharp_and_fits_a_phone(page):
    assert not re.findall(r".{0,30}(?:\$|\\[A-Za-z(\[]).{0,30}", page.evaluate(PROSE))
    assert not page.locator(BAD_MATH).count()
    on_a_phone(page)
    assert not page.evaluate(OVERFLOW)
    assert not page.evaluate(BLURRED)


def test_the_checks_on_a_page_can_fail(visit):
    page = visit("chapters/notation.html", **PHONE)
    page.evaluate("""async () => {
      const article = document.querySelector("article");
      article.insertAdjacentHTML("beforeend",
        `<p style="width: 400px">x</p><p class="math">\\\\(\\\\nosuch\\\\)</p>`);
      await MathJax.typesetPromise([article.lastChild]);
      await fetch("/outside").catch(() => {});
    }""")
    assert page.evaluate(OVERFLOW) and page.locator(BAD_MATH).count()
    assert any("left the site" in line for line in visit.trouble)
    visit.trouble.clear()


def test_search_finds_box_muller(visit):
    page = visit("chapters/index.html")
    page.locator(".search-button-field:visible").click()
    page.locator("input[name=q]:visible").fill("Box-Muller")
    page.keyboard.press("Enter")
    page.locator("#search-results a", has_text="transformation").first.click()
    expect(page).to_have_url(re.compile("05-transformation.html"))
    expect(page.get_by_role("heading", name="The Box-Muller algorithm")).to_be_visible()


def test_menu_works_on_a_phone(visit):
    page = visit("chapters/index.html", **PHONE)
    link = page.locator(".bd-docs-nav a", has_text="6. The rejection method")
    expect(link).not_to_be_in_viewport()
    page.locator(".primary-toggle:visible").tap()
    link.tap()
    expect(page).to_have_url(re.compile("06-rejection.html"))


def test_solution_is_folded_until_asked_for(visit):
    fold = visit("chapters/05-transformation.html").locator("details.hide").first
    expect(fold.locator("pre").first).to_be_hidden()
    fold.locator("summary").click()
    expect(fold.locator("pre").first).to_contain_text("mc.check")
    expect(fold.locator("pre").first).to_be_visible()


def test_button_downloads_the_notebook(visit):
    page = visit("chapters/05-transformation.html")
    with page.expect_download() as event:
        page.get_by_role("link", name="Download the notebook").click()
    assert event.value.suggested_filename == "05-transformation.ipynb"
    assert nbformat.read(event.value.path(), 4).cells[0].source.startswith("# 5.")


def test_site_opens_from_the_disk(visit):
    page = visit("chapters/index.html", root=f"{SITE.as_uri()}/")
    expect(page.locator(".explorer-status")).to_contain_text("darts")
    for selector, source in ((".logo img", "src"), ("link[rel=icon]", "href")):
        drawing = page.locator(selector).first.get_attribute(source)
        assert (SITE / "chapters" / drawing).read_text().startswith("<svg")
