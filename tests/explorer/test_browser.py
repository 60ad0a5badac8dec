"""The explorer in a real JupyterLab, in Chromium."""

import os
import re
import time
import urllib.error
import urllib.request

import pytest
from lab import ask_kernel, command, expect, find_browser, running_lab
from support import awkward

pytestmark = pytest.mark.browser
EXPLORER = "import gowkit as gk\nexplorer = gk.explore()\nexplorer"


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    if find_browser() is None:
        assert not os.environ.get("CI"), "CI must have a browser"
        pytest.skip("no Chromium or Chrome on PATH; set CHROMIUM to its path")
    with running_lab(tmp_path_factory.mktemp("lab")) as running:
        yield running
    assert "Traceback" not in running.log.read_text()


def opened(lab, code=EXPLORER, **options):
    page = lab.open(code, **options)
    expect(page.locator(".gk")).to_be_visible()
    return page, page.locator(".gk")


def sources(widget):
    return widget.locator(".gk-card img:visible").evaluate_all("all => all.map(i => i.src)")


def assert_well(page):
    assert ask_kernel(page, "print(explorer.error)") == "None"
    expect(page.locator(".gk-error, .jupyter-widgets-error-widget")).to_have_count(0)
    expect(page.locator("[data-mime-type='application/vnd.jupyter.stderr']")).to_have_count(0)
    expect(page.locator(".jp-LogConsoleStatusItem.jp-mod-selected")).to_have_count(0)


def pick(widget, label, option):
    menu = widget.get_by_label(label, exact=True).filter(visible=True)
    names = [text.replace("\xa0", " ") for text in menu.locator("option").all_text_contents()]
    menu.select_option(index=names.index(option))


def slider(widget, label):
    row = widget.locator(".widget-slider").filter(has=widget.page.get_by_text(label, exact=True))
    return row.get_by_role("slider")


def press(widget, name):
    widget.get_by_role("button", name=name, exact=True).click()


def test_the_server_keeps_its_token(lab):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with pytest.raises(urllib.error.HTTPError, match="403"):
        direct.open(f"{lab.address}api/contents")
    assert "/lab/tree/01-" in direct.open(lab.address).url.replace("%2F", "/")


def test_the_first_lesson_moves_all_four_views(lab):
    page = lab.open(path="01-start-here.ipynb", size=(1366, 5000))
    expect(page.locator(".jp-RenderedImage img").first).to_be_visible()  # before any code has run
    command(page, "notebook:run-all-cells")
    ask_kernel(page, "")
    widget = page.locator(".gk").first
    expect(widget.locator(".gk-card img:visible")).to_have_count(4)
    before = sources(widget)
    pick(widget, "Tilting", "Overlap")
    for image, old in zip(widget.locator(".gk-card img:visible").all(), before, strict=True):
        expect(image).not_to_have_attribute("src", old)
    ask_kernel(page, "explorer = _")
    assert_well(page)
    lab.close(page)


def test_every_kind_of_control(lab):
    page, widget = opened(lab)
    title = widget.locator(".gk-title b")
    slider(widget, "q").press("ArrowLeft")
    expect(title).to_have_text("Power mean (q = -0.9)")
    press(widget, "Pin this view")
    expect(widget).to_contain_text("Ghost: Power mean")
    pick(widget, "Tilting", "Treated")
    widget.get_by_label("Only those eligible").filter(visible=True).press("Space")
    expect(title).to_have_text("Treated (A, restricted)")
    pick(widget, "Tilting", "Trimming (threshold)")
    slider(widget, "Min. score").press("ArrowRight")
    expect(title).to_have_text("Trimming at 0.055")
    pick(widget, "Tilting", "Subgroup")
    for condition, expected in [("x1 > 99", "gives no weight"), ("x2 > 0", "x2 > 0 holds")]:
        widget.get_by_label("Where").fill(condition)
        widget.get_by_label("Where").press("Enter")
        expect(widget).to_contain_text(expected)
    slider(widget, "Rows").press("ArrowLeft")
    expect(widget).to_contain_text("of 1,000 rows")
    for tab, words in [("Table 1", "Who is in"), ("Side by side", "total ESS"), ("Code", "import")]:
        press(widget, tab)
        expect(widget).to_contain_text(words)

    press(widget, "Overview")
    pick(widget, "Tilting", "Overlap")
    pick(widget, "Variance", "Bootstrap")
    press(widget, "Run the bootstrap")
    expect(widget.locator(".widget-hprogress")).to_be_visible()
    expect(widget.locator(".gk-card img:visible")).to_have_count(4)
    assert ask_kernel(page, "print(len(explorer.estimate.replicates))") == "1000"
    press(widget, "Repeat × 200")
    press(widget, "Stop")
    expect(widget.locator(".widget-hprogress")).to_be_hidden()
    press(widget, "Repeat × 200")
    expect(widget).to_contain_text("coverage_mcse")
    assert_well(page)
    lab.close(page)


def test_keys_go_to_the_controls_and_not_to_the_notebook(lab):
    page, widget = opened(lab)
    title, menu = widget.locator(".gk-title b"), widget.get_by_label("Tilting")
    menu.focus()
    for key, expected in [("m", "Matching"), ("ArrowDown", "Overlap"), ("Backspace", "Overlap")]:
        page.keyboard.press(key)
        expect(title).to_have_text(expected)
    page.keyboard.press("Tab")
    page.keyboard.press("ArrowDown")
    expect(title).to_have_text("Power mean (q = -0.9)")
    widget.get_by_role("button", name="Pin this view").press("Enter")
    expect(widget).to_contain_text("Ghost: Power mean")
    press(widget, "Use your own data…")
    (lab.folder / "keys.csv").write_text("g,dose,y\nA,1,2\nB,2,3\n")
    widget.get_by_label("or its path").fill("keys.csv")
    page.keyboard.press("Enter")
    covariates = widget.get_by_label("Covariates")
    covariates.locator("option").first.click()
    for key in ("d", "d", "Shift+ArrowDown"):
        page.keyboard.press(key)
    expect(widget).to_contain_text("g ~ dose + y")
    assert_well(page)
    lab.close(page)


def test_dragging_builds_no_backlog_and_nothing_jumps(lab):
    page, widget = opened(lab)
    ask_kernel(page, "seen = []; explorer._picker.q.observe(seen.append, 'value')")
    images = widget.locator("img:visible")
    expect(images).to_have_count(5)
    widget.evaluate("node => node.scrollIntoView()")
    places = [image.bounding_box() for image in images.all()]
    slider(widget, "q").hover()
    start = slider(widget, "q").bounding_box()
    page.mouse.down()
    for x in [*range(0, 90, 2), *range(90, -60, -2)]:
        page.mouse.move(start["x"] + x, start["y"] + 5)
    page.mouse.up()
    expect(widget.locator(".gk-title b")).to_have_text("Power mean (q = 1)")
    time.sleep(1)
    updates, last = ask_kernel(page, "print(len(seen), seen[-1].new)").split()
    assert last == "1.0" and int(updates) < 60  # the handle crossed about 80 positions
    assert [image.bounding_box() for image in images.all()] == places
    assert_well(page)
    lab.close(page)


def test_it_fits_a_laptop_and_reflows(lab):
    page, widget = opened(lab, density=2, dark=True)
    expect(widget.locator("img:visible")).to_have_count(5)
    assert (
        widget.bounding_box()["height"]
        <= page.locator(".jp-WindowedPanel-outer").bounding_box()["height"]
    )
    cards = widget.locator(".widget-vbox.gk-card")
    assert len({card.bounding_box()["y"] for card in cards.all()}) == 1
    assert all(
        widget.locator("img:visible").evaluate_all(
            "a => a.map(i => i.naturalWidth >= 2 * i.width - 2)"
        )
    )
    unlabelled = "all => all.filter(c => !c.labels.length).length"
    assert widget.locator("select, input").evaluate_all(unlabelled) == 0
    page.set_viewport_size({"width": 760, "height": 768})
    page.wait_for_function("document.querySelector('.gk').clientWidth < 700")
    for card in cards.all():
        assert card.bounding_box()["x"] + card.bounding_box()["width"] < 760
    lab.close(page)


def test_from_a_windows_upload_to_a_report(lab, tmp_path, study):
    path = tmp_path / "données.csv"
    awkward().to_csv(
        path, index=False, sep=";", decimal=",", encoding="cp1252", lineterminator="\r\n"
    )
    page, widget = opened(lab)
    press(widget, "Use your own data…")
    with page.expect_file_chooser() as chooser:
        widget.get_by_role("button", name=re.compile("Upload a file")).click()
    chooser.value.set_files(path)
    expect(widget).to_contain_text("Group sizes")
    pick(widget, "Group", "the ~ group")
    pick(widget, "Outcome", "@cost $ in $")
    widget.get_by_label("Categorical").select_option(index=7)
    expect(widget).to_contain_text('C(`__import__("os")`)')
    press(widget, "Fit the scores")
    expect(widget.get_by_label("Tilting")).to_be_visible()
    pick(widget, "Tilting", "Matching")
    press(widget, "Numbers")
    for text in ("<b>x</b> - _other", "$5-$10", "<script>", "BMI (kg/m²)", "@cost $ in $"):
        expect(widget).to_contain_text(text)
    expect(widget.locator("mjx-container")).to_have_count(0)
    press(widget, "Export")
    press(widget, "Save report")
    expect(widget).to_contain_text("Saved ")
    report = (lab.folder / "gowkit.html").read_text("utf-8")
    assert f"{study.weight('matching').estimate('y').means['estimate']['A']:.3f}" in report
    assert "cp1252" in report
    assert_well(page)
    lab.close(page)
