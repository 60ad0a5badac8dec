"""The server extension, in a real Jupyter server that listens on no port."""

import asyncio

import nbformat
import pytest
from jupyter_core.utils import ensure_async
from jupyter_server.serverapp import ServerApp

from gowkit._base.reopening import WIDGET


def notebook(widget_id):
    picture = {"image/png": "", "text/plain": "gowkit explorer", WIDGET: {"model_id": widget_id}}
    outputs = [picture, picture | {"text/plain": "Slider()"}]
    outputs = [nbformat.v4.new_output("display_data", data) for data in outputs]
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(outputs=outputs)])


@pytest.mark.parametrize("manager", ["AsyncLargeFileManager", "LargeFileManager"])
def test_only_the_browser_loses_a_widget_and_only_a_dead_one(tmp_path, monkeypatch, manager):
    for name in ("CONFIG", "DATA", "RUNTIME"):
        monkeypatch.setenv(f"JUPYTER_{name}_DIR", str(tmp_path))
    nbformat.write(notebook("old"), tmp_path / "a.ipynb")

    async def visit():
        app, module = ServerApp(), "jupyter_server.services.contents.largefilemanager"
        flags = [f"root_dir={tmp_path}", f"contents_manager_class={module}.{manager}"]
        flags.append("jpserver_extensions=gowkit._base.reopening=True")
        app.init_signal = lambda: None
        app.initialize(
            [f"--ServerApp.{x}" for x in flags], find_extensions=False, new_httpserver=False
        )
        contents = app.contents_manager

        async def widgets():
            model = await ensure_async(contents.get("a.ipynb"))
            return [WIDGET in output.data for output in model["content"].cells[0].outputs]

        assert await widgets() == [False, True]
        copy = await ensure_async(contents.copy("a.ipynb"))
        assert WIDGET in nbformat.read(tmp_path / copy["path"], 4).cells[0].outputs[0].data
        await ensure_async(contents.trust_notebook("a.ipynb"))
        assert contents.notary.check_signature(nbformat.read(tmp_path / "a.ipynb", 4))
        await app.session_manager.create_session("a.ipynb", type="notebook", kernel_name="python3")
        try:
            assert await widgets() == [False, True]  # the new kernel does not have the old widget
            nbformat.write(notebook("new"), tmp_path / "a.ipynb")
            assert await widgets() == [True, True]
        finally:
            await app.kernel_manager.shutdown_all(now=True)

    asyncio.run(visit())
