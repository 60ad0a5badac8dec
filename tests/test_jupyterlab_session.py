"""The helper that starts JupyterLab for the browser tests."""

import http.server
import threading
from types import SimpleNamespace

import jupyterlab_session


class OkHandler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.end_headers()


def test_it_waits_for_a_server_that_prints_its_address_before_it_listens(tmp_path):
    with http.server.HTTPServer(("127.0.0.1", 0), OkHandler, bind_and_activate=False) as server:
        server.server_bind()
        address = f"http://127.0.0.1:{server.server_port}/"
        (tmp_path / "log").write_text(f"{address}lab?token=abc")
        polls = []

        def poll():
            polls.append(None)
            if len(polls) == 3:
                server.server_activate()
                threading.Thread(target=server.handle_request, daemon=True).start()

        assert jupyterlab_session._wait_for(SimpleNamespace(poll=poll), tmp_path / "log") == (
            address,
            "abc",
        )
        assert len(polls) == 3
