"""The site and the slides, built afresh, and used in Chromium with no network."""

import functools
import os
import re
import subprocess
import sys
from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit

import pytest
import run_lessons as lessons
import yaml
from jupyterlab_session import FLAGS, expect, find_browser
from playwright.sync_api import sync_playwright
from support import ROOT

import gowkit as gk


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.links, self.ids, self.alts = [], set(), []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        values = dict(attributes)
        self.links += [values[name] for name in ("href", "src") if name in values]
        self.ids.add(values.get("id"))
        if tag in ("img", "iframe"):
            self.alts.append(values.get("alt") or values.get("title") or "")


def check_links(site):
    read = functools.cache(Page)
    for path in site.rglob("*.html"):
        for link in map(urlsplit, read(path).links):
            if not link.scheme:
                target = (path.parent / unquote(link.path)).resolve() if link.path else path
                assert target.is_file(), (path.name, link.path)
                assert not link.fragment or link.fragment in read(target).ids, (path.name, link)
        assert all(len(alt) > 20 and " " in alt for alt in read(path).alts), path.name


def check_explorer_answers(frame):
    """Choose another tilting, by the menu or by the slider, and see the last view change."""
    views = frame.get_by_role("region")
    expect(views.first).to_be_visible()
    name, before = frame.locator(".gk-name").inner_text(), views.last.screenshot()
    menu = frame.get_by_label("Tilting", exact=True).filter(visible=True)
    if menu.count():
        menu.select_option(index=0 if menu.evaluate("menu => menu.selectedIndex") else 1)
    else:
        frame.get_by_role("slider").press("End")
    expect(frame.locator(".gk-name")).not_to_have_text(name)
    assert views.last.screenshot(animations="disabled") != before


def check_lesson(page, path):
    page.goto(path.as_uri())
    formulas = page.locator(".math")
    expect(page.locator(".math mjx-container svg:not(svg svg)")).to_have_count(formulas.count())
    expect(page.locator("mjx-merror, [data-mjx-error]")).to_have_count(0)
    frames = page.locator("iframe.explorer").all()
    books = page.locator(".gk-flip").all()
    assert frames or books or "cohort" in path.name, path.name  # that tutorial is a plain script
    for frame in frames:
        frame.scroll_into_view_if_needed()
        check_explorer_answers(frame.content_frame)
        inside = frame.content_frame.locator("html")
        assert inside.evaluate("root => root.scrollWidth <= innerWidth"), path.name
    for book in books:
        book.get_by_role("radio").last.check()
        expect(book.locator("details").first).to_be_hidden()
        expect(book.locator("details img").last).to_be_visible()
    page.wait_for_function("document.documentElement.scrollWidth <= innerWidth")
    return formulas.count()


def check_slides(page, path):
    page.goto(path.as_uri())
    slides = page.locator(".slides > section").all()
    for number, slide in enumerate(slides):
        page.evaluate(f"Reveal.slide({number})")
        assert slide.locator(".notes").text_content().startswith("Minute")
        assert slide.evaluate("slide => slide.scrollHeight <= 630"), number
        for frame in slide.locator("iframe").all():
            check_explorer_answers(frame.content_frame)
    assert len(slides) > 15 and page.locator("iframe").count() == 3
    with page.expect_popup() as speaker:
        page.locator(".reveal").click()
        page.keyboard.press("s")
    expect(speaker.value.locator(".speaker-controls-notes")).to_contain_text("Minute")


# One test, so that parallel workers do not each build the site.
@pytest.mark.site
def test_the_site_works_with_no_network(tmp_path):
    if not (find_browser() and (ROOT / "tools/node_modules/mathjax").exists()):
        assert not os.environ.get("CI"), "CI must build the site"
        pytest.skip("this needs Chromium, and `make tools/node_modules`")
    site = tmp_path / "site"
    command = [sys.executable, ROOT / "tools/build_site.py", site]
    built = subprocess.run(command, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr[-4000:]
    check_links(site)
    check_in_browser(site)


def check_in_browser(site):
    faults = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_browser(), args=FLAGS)
        for width in (390, 1366):
            context = browser.new_context(
                viewport={"width": width, "height": 768}, offline=True, reduced_motion="reduce"
            )
            context.on("requestfailed", lambda request: faults.append(request.url))
            context.on("weberror", lambda error: faults.append(error.error))
            page = context.new_page()
            pages = [site / "notebooks" / f"{path.stem}.html" for path in lessons.LESSONS]
            assert sum(check_lesson(page, path) for path in pages) > 100
        page.goto(pages[2].as_uri())
        expect(page.locator(".needs-python")).to_contain_text("Edit the model")
        check_slides(page, site / "slides.html")
        assert faults == []
        page.goto(f"{(site / 'search.html').as_uri()}?q=collider")
        expect(page.locator("#search-results")).to_contain_text("What to adjust for")
        page.goto(f"{(site / 'search.html').as_uri()}?q=overlap+weights")
        expect(page.locator("#search-results li").first).to_contain_text("Why overlap weights")
    assert 'id="gowkit.Weighting.estimate"' in (site / "reference/gowkit.html").read_text("utf-8")


def test_the_citation_and_the_workflows_agree_with_the_project():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == gk.__version__
    commands = [
        step.get("run")
        for path in (ROOT / ".github/workflows").iterdir()
        for job in yaml.safe_load(path.read_text())["jobs"].values()
        for step in job["steps"]
    ]
    assert set(commands) == {None, ".ci/run", "make site"}
    assert re.search(r"(?m)^site:", (ROOT / "Makefile").read_text())
