"""The explorer exported as one HTML file."""

import json
import re

import numpy as np
import pytest
from browser_actions import accessibility_faults, numbers_in, press, select_option, smallest_text
from jupyterlab_session import expect
from support import FORMULA

import gowkit as gk
from gowkit.plots._style import PALETTE

HOSTILE = "</script><img src=x onerror=alert(1)>"


def saved(path, *source, rows=False, **options):
    explorer = gk.explore(*source, **options)
    try:
        return explorer.to_html(path, rows=rows)
    finally:
        explorer.close()


def test_the_default_page_is_small_and_replaces_nothing(tmp_path):
    path = saved(tmp_path / "page.html")
    assert path.stat().st_size < 1e6
    with pytest.raises(gk.GowkitError, match="exists"):
        saved(path)


def test_rows_stay_private_unless_asked_for(sim3, tmp_path):
    data = sim3.set_axis([f"patient-{n}" for n in range(600)])
    data.loc["patient-7", "y"] = 7777.0  # so that a warning names this row
    study, options = gk.fit(FORMULA, data), {"outcome": "y", "controls": ["tilting"]}
    private = saved(tmp_path / "private.html", study, **options).read_text("utf-8")
    full = saved(tmp_path / "full.html", study, rows=True, **options).read_text("utf-8")
    for secret in ("patient-", '"7777"', "Its pull", "Its data", "Most influential"):
        assert secret in full and secret not in private
    assert "holds no row's covariates" in private and "holds each row's index" in full


def test_the_page_does_not_keep_the_order_of_the_rows(sim3, tmp_path):
    def places(name, data):
        path = saved(tmp_path / name, gk.fit(FORMULA, data), controls=[])
        data = json.loads(re.search(r'id="data">(.*?)</script>', path.read_text("utf-8"))[1])
        return data["traits"]["triangle_scene"]["places"]

    assert places("a.html", sim3) == places("b.html", sim3[::-1])


@pytest.mark.browser
def test_the_page_works_alone_on_a_phone(lab, sim3, tmp_path):
    data = sim3.replace({"A": HOSTILE}).rename(columns={"y": HOSTILE, "x1": "<img src=y>"})
    study = gk.fit(FORMULA.replace("x1", "`<img src=y>`"), data)
    path = saved(tmp_path / "page.html", study, outcome=HOSTILE, rows=True)
    page = lab.browser.new_page(viewport={"width": 400, "height": 800}, has_touch=True)
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", errors.append)
    page.goto(path.as_uri())

    def assert_shows(tilting):
        table = study.weight(tilting).estimate(HOSTILE).contrasts()
        digits = page.locator(".gk-few .gk-digits:not(.gk-pinned)").all_inner_texts()
        expected = np.ravel(table[["estimate", "conf_low", "conf_high"]]).round(2)
        assert numbers_in(" ".join(digits)) == list(expected)

    select_option(page, "Tilting", "IPW")
    assert_shows("ipw")
    press(page, "Pin this view")
    page.get_by_role("slider").fill("13")
    assert_shows(gk.tilting.power_mean(-0.3))
    expect(page.locator(".gk-title")).to_contain_text("Pinned: IPW")
    select_option(page, "Tilting", "Matching")
    page.locator(".gk-box").tap()
    expect(page.get_by_role("group", name="Who is here")).to_contain_text("<img src=y>")
    expect(page.locator(".gk-sentence")).to_contain_text(HOSTILE)
    expect(page.locator("img")).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth") <= 400
    assert smallest_text(page.locator(".gk")) >= 11 and not accessibility_faults(page)
    assert requests == [path.as_uri()] and not errors
    page.close()


@pytest.mark.browser
def test_the_legend_shows_each_groups_colour(lab, tmp_path):
    page = lab.browser.new_page()
    page.goto(saved(tmp_path / "page.html", controls=[], views=["triangle"]).as_uri())
    for j, colour in enumerate(PALETTE[:3]):
        expect(page.locator(".gk-legend .gk-glyph").nth(j)).to_have_attribute("fill", colour)
    page.close()


@pytest.mark.browser
@pytest.mark.parametrize(("motion", "is_animated"), [("no-preference", True), ("reduce", False)])
def test_marks_are_animated_unless_asked_not_to(lab, study, tmp_path, motion, is_animated):
    page = lab.browser.new_page(reduced_motion=motion)
    page.goto(saved(tmp_path / "page.html", study, controls=["tilting"]).as_uri())
    moving = page.evaluate(
        """async () => {
            await new Promise(requestAnimationFrame);
            const menu = document.querySelector('select');
            menu.selectedIndex = 0;
            menu.dispatchEvent(new Event('change'));
            await Promise.resolve();
            return document.getAnimations().length;
        }"""
    )
    assert bool(moving) == is_animated
    page.close()


@pytest.mark.browser
@pytest.mark.parametrize("views", [["triangle"], ["triangle", "ess"], None])
def test_a_units_card_fits_in_every_layout(lab, views, tmp_path):
    page = lab.browser.new_page()
    page.goto(saved(tmp_path / "page.html", controls=[], views=views).as_uri())
    for width in (400, 620, 950, 1400):
        page.set_viewport_size({"width": width, "height": 900})
        page.locator(".gk-box").hover()
        card = page.get_by_role("group", name="Who is here")
        expect(card).to_be_visible()
        box = card.bounding_box()
        assert box["width"] > 220 and box["x"] + box["width"] <= width
    page.close()
