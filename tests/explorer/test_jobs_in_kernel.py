"""A real kernel gets the messages that a browser sends when the slow buttons are pressed."""

import pytest
from jupyter_client.manager import start_new_kernel

pytestmark = pytest.mark.kernel
TIMEOUT = 120  # seconds of silence after which a kernel is taken to be stuck


class FakeBrowser:
    """Imitates the browser: it keeps each widget's state, and sends changes and clicks."""

    def __init__(self, client):
        self.client, self.subshell = client, None
        self.widgets, self.printed, self.finished = {}, "", set()

    def use_a_subshell(self):
        """From 4.4 on, JupyterLab may ask for a second thread to handle the widgets' messages."""
        features = self.client.kernel_info(reply=True)["content"].get("supported_features", [])
        if "kernel subshells" not in features:
            pytest.skip("this ipykernel has no subshells")
        self.client.control_channel.send(self.client.session.msg("create_subshell_request", {}))
        self.subshell = self.client.get_control_msg(timeout=TIMEOUT)["content"]["subshell_id"]

    def run(self, code):
        self.printed = ""
        request = self.client.execute(code)
        self.wait_until(lambda: request in self.finished)
        return self.printed.strip()

    @property
    def frontend(self):
        [widget] = [(key, state) for key, state in self.widgets.items() if "ui_state" in state]
        return widget

    def use(self, name, value=None):
        self._send(
            self.frontend[0], method="custom", content={"kind": "set", "choice": [name, value]}
        )

    def shows(self, text):
        return text in self.frontend[1]["tab_html"]

    def wait_until(self, condition):
        while not condition():
            message = self.client.get_iopub_msg(timeout=TIMEOUT)
            kind, content = message["msg_type"], message["content"]
            assert kind != "error" and content.get("name") != "stderr", content
            if kind in ("comm_open", "comm_msg"):
                state = content["data"].get("state", {})
                assert state.get("error") is None, state
                self.widgets.setdefault(content["comm_id"], {}).update(state)
            elif kind == "stream":
                self.printed += content["text"]
            elif content.get("execution_state") == "idle":
                self.finished.add(message["parent_header"].get("msg_id"))

    def _send(self, key, **data):
        message = self.client.session.msg("comm_msg", {"comm_id": key, "data": data})
        if self.subshell is not None:
            message["header"]["subshell_id"] = self.subshell
        self.client.shell_channel.send(message)
        self.wait_until(lambda: message["header"]["msg_id"] in self.finished)


@pytest.fixture(params=["main shell", "subshell"])
def page(request, tmp_path):
    manager, client = start_new_kernel(cwd=tmp_path, startup_timeout=TIMEOUT)
    try:
        page = FakeBrowser(client)
        if request.param == "subshell":
            page.use_a_subshell()
        page.run(
            "import gowkit as gk, warnings\n"
            "views = ['estimates', 'numbers', 'repeat']\n"
            "explorer = gk.explore(gk.simulation.scenario(), views=views)"
        )
        yield page
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def test_repeat_runs_and_keeps_a_filter_set_meanwhile(page):
    bar = page.frontend[1]
    page.use("repeat")
    page.wait_until(lambda: bar["progress"])
    page.run("warnings.filterwarnings('ignore', 'set meanwhile')")
    page.wait_until(lambda: page.shows("200 synthetic samples"))
    assert bar["progress"] is None
    assert (
        page.run("print(explorer.error, 'set meanwhile' in str(warnings.filters))") == "None True"
    )


def test_the_bootstrap_button(page):
    page.use("tab", "numbers")
    page.use("variance", "Bootstrap")
    assert not page.shows("Contrasts in y")
    page.use("bootstrap")
    page.wait_until(lambda: page.shows("Contrasts in y"))
    assert page.run("print(explorer.error, len(explorer.estimate.replicates))") == "None 1000"
