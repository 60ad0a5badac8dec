"""A real JupyterLab in Chromium, started with `gowkit lab`, for tests and benchmarks."""

import contextlib
import itertools
import os
import re
import shutil
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import nbformat
from playwright.sync_api import expect, sync_playwright

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]
expect.set_options(timeout=60_000)


def find_browser():
    names = [os.environ.get("CHROMIUM"), "chromium", "chromium-browser", "google-chrome", "chrome"]
    return next(filter(None, (shutil.which(name) for name in names if name)), None)


class Lab:
    def __init__(self, folder, address, token, browser, log):
        self.folder, self.address, self.token = folder, address, token
        self.browser, self.log = browser, log
        self._numbers = itertools.count()

    def open(self, *cells, path=None, size=(1366, 768), density=1, dark=False):
        """Open a notebook with the side bar open, as users do. New cells are run."""
        number = next(self._numbers)
        if path is None:
            path = f"scratch-{number}.ipynb"
            notebook = nbformat.v4.new_notebook(
                cells=[nbformat.v4.new_code_cell(cell) for cell in cells]
            )
            notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
            nbformat.write(notebook, self.folder / path)
        viewport = {"width": size[0], "height": size[1]}
        page = self.browser.new_context(viewport=viewport, device_scale_factor=density).new_page()
        page.goto(f"{self.address}lab/workspaces/w{number}/tree/{path}?token={self.token}")
        expect(page.locator(".jp-Notebook .jp-Cell").first).to_be_visible()
        expect(page.get_by_text(re.compile(r"\| Idle"))).to_be_visible()
        command(page, "apputils:change-theme", theme=f"JupyterLab {'Dark' if dark else 'Light'}")
        expect(page.locator("#jupyterlab-splash")).to_have_count(0)
        if cells:
            command(page, "notebook:run-all-cells")
        return page

    def close(self, page):
        command(page, "notebook:shutdown-kernel")
        page.context.close()


def command(page, name, **arguments):
    page.evaluate(
        "([n, a]) => window.jupyterapp.commands.execute(n, a).then(() => 0)", [name, arguments]
    )


def ask_kernel(page, code):
    """Run code in the notebook's kernel, after everything already queued, and return its output."""
    return page.evaluate(
        """async (code) => {
            const kernel = window.jupyterapp.shell.currentWidget.sessionContext.session.kernel;
            const future = kernel.requestExecute({code, store_history: false});
            let printed = "";
            future.onIOPub = (m) => { printed += m.content.text ?? m.content.evalue ?? ""; };
            await future.done;
            return printed.trim();
        }""",
        code,
    )


@contextlib.contextmanager
def running_lab(folder):
    folder = Path(folder)
    jupyter_folder = folder / ".jupyter"
    settings_folder = jupyter_folder / "config/lab/user-settings/@jupyterlab/apputils-extension"
    settings_folder.mkdir(parents=True)
    (settings_folder / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
    environment = os.environ | {
        "JUPYTER_CONFIG_DIR": str(jupyter_folder / "config"),
        "JUPYTER_RUNTIME_DIR": str(jupyter_folder / "runtime"),
    }
    options = ["--no-browser", "--port=0", "--expose-app-in-browser"]
    options.append("--LabApp.extension_manager=readonly")
    log = jupyter_folder / "log"
    with log.open("w") as output:
        server = subprocess.Popen(
            [sys.executable, "-c", "import gowkit.cli; gowkit.cli.main()", "lab", folder, *options],
            env=environment,
            cwd=folder,
            stdout=output,
            stderr=output,
        )
    try:
        address, token = _wait_for(server, log)
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=find_browser(), args=FLAGS)
            yield Lab(folder, address, token, browser, log)
            browser.close()
    finally:
        server.terminate()
        server.wait(30)


def _wait_for(server, log):
    deadline = time.monotonic() + 120
    while server.poll() is None and time.monotonic() < deadline:
        match = re.search(r"(http://127\.0\.0\.1:[1-9]\d*/)\S*token=(\w+)", log.read_text())
        if match and _is_listening(match[1]):
            return match[1], match[2]
        time.sleep(0.2)
    raise RuntimeError(f"JupyterLab did not start:\n{log.read_text()}")


def _is_listening(address):
    """Return whether the server answers. It prints its address shortly before it listens."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        opener.open(f"{address}api", timeout=10).close()
    except OSError:
        return False
    return True
