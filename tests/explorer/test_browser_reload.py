"""Reloading the page, in a real JupyterLab.

This has its own server, because a reload drops a connection, and the shared one must log no error.
"""

import pytest
from jupyterlab_session import ask_kernel, command, find_browser, running_lab
from playwright.sync_api import expect

pytestmark = pytest.mark.browser


@pytest.mark.skipif(find_browser() is None, reason="no Chromium or Chrome on PATH")
def test_a_reload_keeps_a_live_explorer_and_shows_a_dead_ones_picture(tmp_path):
    with running_lab(tmp_path) as lab:
        page = lab.open("import gowkit as gk\ngk.explore()")
        expect(page.locator(".gk-view").first).to_be_visible()
        command(page, "docmanager:save")
        page.reload()
        expect(page.locator(".gk-view").first).to_be_visible()
        page.evaluate("() => window.jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
        assert ask_kernel(page, "print(1)") == "1"
        page.reload()
        expect(page.locator(".jp-RenderedImage img")).to_be_visible()
        expect(page.get_by_text("model not found")).to_have_count(0)
