"""The explorer in a real JupyterLab, in Chromium, with the side bar open."""

import json
import random
import re
import urllib.error
import urllib.request

import pytest
from browser_actions import (
    REGIONS,
    accessibility_faults,
    numbers_in,
    press,
    select_option,
    smallest_text,
)
from jupyterlab_session import ask_kernel, command, expect
from support import awkward_data

pytestmark = pytest.mark.browser
EXPLORER = "import gowkit as gk\nexplorer = gk.explore()\nexplorer"
HOSTILE = "</script><img src=x onerror=alert(1)>"


def opened(lab, code=EXPLORER, **options):
    page = lab.open(code, **options)
    expect(page.locator(".gk-view").first).to_be_visible()
    page.locator(".gk").evaluate("node => node.scrollIntoView()")
    return page, page.locator(".gk")


def assert_no_errors(page):
    assert ask_kernel(page, "print(explorer.error)") == "None"
    expect(page.locator(".gk-error:visible, .jupyter-widgets-error-widget")).to_have_count(0)
    expect(page.locator("[data-mime-type='application/vnd.jupyter.stderr']")).to_have_count(0)
    expect(page.locator(".jp-LogConsoleStatusItem.jp-mod-selected")).to_have_count(0)


def slider(widget, name):
    return widget.get_by_role("slider", name=re.compile(f"^{name}"))


def region(widget, name):
    return widget.get_by_role("region", name=name, exact=True)


def test_the_server_keeps_its_token(lab):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with pytest.raises(urllib.error.HTTPError, match="403"):
        direct.open(f"{lab.address}api/contents")
    assert "/lab/tree/01-" in direct.open(lab.address).url.replace("%2F", "/")


def test_the_first_lesson_moves_all_its_views(lab):
    page = lab.open(path="01-start-here.ipynb", size=(1366, 9000))
    expect(page.locator(".jp-RenderedImage img").first).to_be_visible()  # before any code has run
    command(page, "notebook:run-all-cells")
    widget = page.locator(".gk").filter(has=page.get_by_role("region", name="Estimates"))
    widget = widget.filter(has=page.get_by_role("region", name="Target population")).first
    views = [region(widget, name) for name in ("Target population", "Balance", "Estimates")]
    before = [view.inner_text() for view in views]
    canvas = views[0].locator("canvas").last
    dots = canvas.screenshot()
    assert "area = weight" in before[0] and "of target" not in before[0]  # no such layer is drawn
    select_option(widget, "Tilting", "Crude")
    for view, old in zip(views[1:], before[1:], strict=True):
        expect(view).not_to_have_text(old, use_inner_text=True)
    assert canvas.screenshot() != dots
    lab.close(page)


def test_every_kind_of_control(lab):
    page, widget = opened(lab)
    title = widget.locator(".gk-name")
    slider(widget, "q").press("ArrowLeft")
    expect(title).to_have_text("Power mean (q = −0.9)")
    expect(slider(widget, "q")).to_have_attribute("aria-valuetext", "q = −0.9")
    press(widget, "Pin this view")
    expect(widget).to_contain_text("Pinned: Power mean")
    select_option(widget, "Tilting", "Treated")
    widget.get_by_label("Only those eligible").press("Space")
    expect(title).to_have_text("Treated (A, restricted)")
    select_option(widget, "Tilting", "Trimming (threshold)")
    slider(widget, "Min. score").press("ArrowRight")
    expect(title).to_have_text("Trimming at 0.055")
    select_option(widget, "Tilting", "Subgroup")
    for condition, expected in [("x1 > 99", "gives no weight"), ("x2 > 0", "x2 > 0 holds")]:
        widget.get_by_label("Where").fill(condition)
        widget.get_by_label("Where").press("Enter")
        expect(widget).to_contain_text(expected)
    press(widget, "Data")
    slider(widget, "Rows").press("ArrowLeft")
    expect(widget).to_contain_text("1,000 rows")
    for tab, words in [("Table 1", "Who is in"), ("Side by side", "total ESS"), ("Code", "import")]:
        press(widget, tab)
        expect(widget).to_contain_text(words)

    press(widget, "Overview")
    select_option(widget, "Tilting", "Overlap")
    press(widget, "Outcome")
    select_option(widget, "Variance", "Bootstrap")
    expect(region(widget, "Estimates")).to_contain_text("has not been run")
    press(widget, "Run the bootstrap")
    expect(widget.locator(".gk-sentence")).to_contain_text("95% interval")
    assert ask_kernel(page, "print(len(explorer.estimate.replicates))") == "1000"
    press(widget, "Repeat × 200")
    press(widget, "Stop")
    expect(widget.get_by_role("progressbar")).to_be_hidden()
    press(widget, "Repeat × 200")
    expect(widget).to_contain_text("coverage_mcse")
    assert_no_errors(page)
    lab.close(page)


def test_keys_go_to_the_controls_and_not_to_the_notebook(lab):
    page, widget = opened(lab)
    title = widget.locator(".gk-name")
    widget.get_by_label("Tilting").focus()
    for key, expected in [("m", "Matching"), ("ArrowDown", "Overlap"), ("Backspace", "Overlap")]:
        page.keyboard.press(key)
        expect(title).to_have_text(expected)
    page.keyboard.press("Tab")
    page.keyboard.press("ArrowLeft")
    expect(title).to_have_text("Power mean (q = −0.9)")
    widget.get_by_role("button", name="Pin this view").press("Enter")
    expect(widget).to_contain_text("Pinned: Power mean")
    widget.locator(".gk-target summary").press("Enter")
    expect(widget.get_by_role("list", name="Largest weights").get_by_role("button")).to_have_count(
        10
    )
    page.keyboard.press("Tab")
    expect(widget.get_by_role("group", name="Who is here")).to_contain_text("weight = h / e")
    for key in "ddam":
        page.keyboard.press(key)
    expect(page.locator(".jp-CodeCell")).to_have_count(1)
    assert_no_errors(page)
    lab.close(page)


def test_pointing_a_region_and_the_editor(lab):
    page, widget = opened(lab)
    box, card = (
        widget.locator(".gk-box").bounding_box(),
        widget.get_by_role("group", name="Who is here"),
    )
    x, y = box["x"] + box["width"] / 2, box["y"] + 0.6 * box["height"]
    page.mouse.move(x, y)
    expect(card).to_contain_text(re.compile(r"Index \d+, in group.*Its pull on each estimate.*x6"))
    page.mouse.down()
    for across, down in [(50, 0), (50, 50), (0, 50)]:
        page.mouse.move(x + across, y + down, steps=4)
    page.mouse.up()
    expect(card).to_contain_text(re.compile(r"[1-9]\d+ of 1,500 units are here"))
    press(widget, "Close")
    press(widget, "B")
    expect(region(widget, "Estimates").locator(".gk-faded")).to_contain_text("A − C")

    press(widget, "Model")
    widget.get_by_role("checkbox", name="x4").first.click()
    expect(region(widget, "Balance")).to_contain_text("x4 †")
    assert not accessibility_faults(page)
    press(widget, "Undo")
    expect(region(widget, "Balance")).not_to_contain_text("†")
    assert_no_errors(page)
    lab.close(page)


def test_dragging_builds_no_backlog_and_nothing_jumps(lab):
    page, widget = opened(lab)
    places = [region(widget, name).bounding_box() for name in REGIONS]
    track = slider(widget, "q").bounding_box()
    page.mouse.move(track["x"] + track["width"] / 3, track["y"] + 8)
    page.mouse.down()
    for end in (track["x"] + track["width"], track["x"]):
        page.mouse.move(end, track["y"] + 8, steps=15)
    page.mouse.up()
    expect(widget.locator(".gk-name")).to_have_text("IPW")
    assert [region(widget, name).bounding_box() for name in REGIONS] == places

    # Any pause in a drag sends the choice, so use one script that crosses every stop at once.
    ask_kernel(page, "seen = []; explorer.observe(seen.append, 'tilting')")
    slider(widget, "q").evaluate(
        """handle => {
            for (let stop = 1; stop <= handle.max; stop++) {
                handle.value = stop;
                handle.dispatchEvent(new Event("input", {bubbles: true}));
            }
            handle.dispatchEvent(new Event("change", {bubbles: true}));
        }"""
    )
    expect(widget.locator(".gk-name")).to_have_text("Matching")
    updates, last = ask_kernel(page, "print(len(seen), seen[-1].new.name)").split()
    assert last == "Matching" and int(updates) <= 3
    lab.close(page)


AGREEMENT = """
import json, warnings
with warnings.catch_warnings(action="ignore"):
    exec(explorer.code, script := {})
columns = ["estimate", "conf_low", "conf_high"]
print(json.dumps([e.contrasts()[columns].values.ravel().tolist()
                  for e in (explorer.estimate, script["estimate"])]))
"""


def test_a_random_walk_leaves_the_screen_the_estimate_and_the_code_agreeing(lab):
    page, widget = opened(lab)
    rng = random.Random(1)
    names = ["IPW", "Matching", "Overlap", "Entropy", "Treated", "Trimming (threshold)"]
    changes = ["tilting = 'entropy'", "tilting = gk.tilting.power_mean(0.25)", "variance = 'fixed'"]
    changes += [
        "variance = 'sandwich'",
        "_frontend.receive({'kind': 'set', 'choice': ['sample', None]})",
    ]
    send = """code => { window.jupyterapp.shell.currentWidget.sessionContext.session.kernel
        .requestExecute({code}) }"""
    steps = [
        lambda: select_option(widget, "Tilting", rng.choice(names)),
        lambda: slider(widget, "q").fill(str(rng.randrange(50))),
        lambda: slider(widget, "q").press(rng.choice(["ArrowLeft", "ArrowRight"])),
        lambda: page.evaluate(send, f"explorer.{rng.choice(changes)}"),
        lambda: widget.locator(".gk-toolbar > button").dispatch_event("click"),
        lambda: widget.get_by_role("button", name="New sample").dispatch_event("click"),
    ]
    for _ in range(12):
        for step in rng.choices(steps, k=rng.randint(1, 8)):
            step()
        page.wait_for_timeout(rng.choice([300, 1500]))  # the longer wait lets frames be prefetched
        expect(widget.locator(".gk-views")).to_have_attribute("aria-busy", "false")
        ask_kernel(page, "")
        estimate, scripted = json.loads(ask_kernel(page, AGREEMENT).splitlines()[-1])
        digits = region(widget, "Estimates").locator(".gk-digits:not(.gk-pinned)")
        shown = numbers_in(" ".join(digits.all_inner_texts()))
        assert shown == pytest.approx(estimate, abs=0.0051 if max(map(abs, shown)) < 10 else 0.051)
        assert scripted == pytest.approx(estimate)
    assert_no_errors(page)
    lab.close(page)


def assert_in_view(page, parts):
    pane = page.locator(".jp-WindowedPanel-outer").bounding_box()
    for box in (part.bounding_box() for part in parts):
        assert pane["y"] <= box["y"] and box["y"] + box["height"] <= pane["y"] + pane["height"]
        assert box["x"] + box["width"] <= pane["x"] + pane["width"]


def test_it_fits_a_laptop_with_any_number_of_groups(lab):
    page, widget = opened(lab, dark=True)
    parts = [widget.get_by_label("Tilting"), *(region(widget, name) for name in REGIONS)]
    two = f"""data = gk.datasets.three_groups().query("z != 'C'").replace({{"A": {HOSTILE!r}}})
study = gk.fit("z ~ x1 + x2", data)
from gowkit._explorer.widget import _initial_settings
explorer._frontend.apply(_initial_settings(study) | {{"outcome": "y"}})"""
    switch = "explorer._frontend.receive({'kind': 'set', 'choice': ['table', %r]})"
    for groups, code in [
        (3, ""),
        (6, switch % "Simulated, 6 groups"),
        (
            4,
            switch % "MEPS-like (synthetic)",
        ),
        (2, two),
    ]:
        assert ask_kernel(page, code + "\nexplorer.tilting = 'ipw'") == ""
        expect(widget.locator(".gk-legend button")).to_have_count(groups)
        assert_in_view(page, parts)
        assert smallest_text(widget) >= 11
        for rows in widget.locator(".gk-sizes, .gk-few, .gk-many").all():
            assert (
                rows.evaluate(
                    "n => n.scrollHeight - n.clientHeight + n.scrollWidth - n.clientWidth"
                )
                <= 2
            )
        assert not accessibility_faults(page)
    expect(widget.locator(".gk-sentence")).to_contain_text(HOSTILE)
    expect(widget.locator("img")).to_have_count(0)
    ask_kernel(page, "explorer.scale = 'odds_ratio'")
    expect(widget.get_by_role("alert")).to_contain_text("odds ratio needs")
    assert_in_view(page, [*parts, widget.get_by_role("alert")])
    page.set_viewport_size({"width": 800, "height": 768})
    page.wait_for_function("document.querySelector('.gk').clientWidth < 500")
    assert all(part.bounding_box()["x"] + part.bounding_box()["width"] < 800 for part in parts)
    lab.close(page)


def test_the_probes_point_can_be_dragged(lab):
    page = lab.open("import gowkit as gk\nprobe = gk.probe()\nprobe")
    page.locator(".gk-handle").wait_for()
    box = page.locator(".gk-box").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 5, steps=5)
    page.mouse.up()
    expect(slider(page, "Score for A")).to_have_attribute("aria-valuetext", "0.80")
    scores = numbers_in(ask_kernel(page, "print(*probe.table['score'])"))
    assert scores == pytest.approx([0.8, 0.1, 0.1], abs=0.01)
    lab.close(page)


def test_from_a_windows_upload_to_a_report(lab, tmp_path, study):
    path = tmp_path / "données.csv"
    awkward_data().to_csv(
        path, index=False, sep=";", decimal=",", encoding="cp1252", lineterminator="\r\n"
    )
    page, widget = opened(lab)
    press(widget, "Data")
    with page.expect_file_chooser() as chooser:
        widget.get_by_role("button", name=re.compile("Upload a file")).click()
    chooser.value.set_files(path)
    expect(widget).to_contain_text("Rows in each group")
    select_option(widget, "Group", "the ~ group")
    select_option(widget, "Outcome", "@cost $ in $")
    press(widget.get_by_role("group", name="Covariates", exact=True), "Tick all")
    categorical = widget.get_by_role("group", name="Categorical", exact=True)
    categorical.get_by_role("checkbox", name="__import__").click()
    expect(widget.get_by_label("Formula")).to_have_value(re.compile(r"C\(`__import__"))
    assert not accessibility_faults(page)
    press(widget, "Fit the scores")
    expect(widget.get_by_label("Tilting")).to_be_visible()
    select_option(widget, "Tilting", "Matching")
    press(widget, "Numbers")
    for text in ("<b>x</b> - _other", "$5-$10", "<script>", "BMI (kg/m²)", "@cost $ in $"):
        expect(widget).to_contain_text(text)
    expect(widget.locator("mjx-container")).to_have_count(0)
    press(widget, "Export")
    press(widget, "Save web page")
    expect(widget).to_contain_text("gowkit-explorer.html")
    press(widget, "Save report")
    expect(widget).to_contain_text("gowkit.html")
    report = (lab.folder / "gowkit.html").read_text("utf-8")
    assert f"{study.weight('matching').estimate('y').means['estimate']['A']:.2f} (" in report
    assert "cp1252" in report
    assert_no_errors(page)
    lab.close(page)


def test_after_a_restart_it_says_so_and_a_reopened_notebook_has_its_picture(lab):
    page, widget = opened(lab)
    path = page.evaluate("window.jupyterapp.shell.currentWidget.context.path")
    command(page, "docmanager:save")
    kernel = "window.jupyterapp.shell.currentWidget.sessionContext.session.kernel"
    page.evaluate(f"() => {kernel}.restart().then(() => 0)")
    expect(widget.get_by_role("alert")).to_contain_text("Python has stopped")
    assert ask_kernel(page, "print(1)").strip() == "1"  # wait, or its shutdown logs an error
    lab.close(page)
    page = lab.open(path=path)
    expect(page.locator(".jp-OutputArea img")).to_be_visible()
    expect(page.get_by_text("model not found")).to_have_count(0)
    lab.close(page)
