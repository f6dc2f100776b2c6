"""The quick start in a real JupyterLab, started by `tribrach notebooks`, with no internet."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

import pytest
from playwright.sync_api import expect

pytest.importorskip("jupyterlab")

BARS = """() => Bokeh.documents.flatMap(doc => [...doc.all_models]).filter(model => model.name == "histogram")
    .map(model => Array.from(model.data_source.data.right)).at(-1)"""


@pytest.fixture
def lab(tmp_path):
    """The address of the first lesson."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    home, log = tmp_path / "jupyter", tmp_path / "log.txt"
    home.mkdir()
    (home / "jupyter_lab_config.json").write_text(json.dumps({"LabApp": {"extension_manager": "readonly"}}))
    settings = home / "lab/user-settings/@jupyterlab/notebook-extension/tracker.jupyterlab-settings"
    settings.parent.mkdir(parents=True)
    settings.write_text(json.dumps({"windowingMode": "none"}))  # or cells out of view could not be found
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    env = os.environ | dict.fromkeys(folders, str(home)) | {"JUPYTER_TOKEN": "lesson"}
    command = [sys.executable, "-m", "tribrach", "notebooks", "--no-browser", "--allow-root", "--port", str(port)]
    process = subprocess.Popen(
        command, cwd=tmp_path, env=env, stdin=subprocess.DEVNULL, stderr=log.open("w"), start_new_session=True
    )
    try:
        deadline = time.monotonic() + 90
        while not (found := re.search(r"http://127\.0\.0\.1:\d+/", log.read_text())):
            assert process.poll() is None, log.read_text()
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        yield found[0]
        process.terminate()  # the command alone, which must take JupyterLab with it
        assert process.wait(60) == 0
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.1", port))
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGTERM)
        process.wait()


def test_a_slider_moves_the_plot_and_python_gets_the_result_back(chromium, lab):
    context = chromium.new_context(viewport={"width": 1366, "height": 900})
    context.set_default_timeout(60_000)
    outside = []
    context.route(re.compile(rf"^(?!{re.escape(lab)})https?:"), lambda r: (outside.append(r.request.url), r.abort()))
    page = context.new_page()
    page.goto(f"{lab}?token=lesson")
    expect(page.get_by_role("heading", name="Quick start")).to_be_visible()
    expect(page.locator(".jp-StatusBar-Widget")).to_contain_text("| Idle")
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator('.lm-Menu [data-command="runmenu:run-all"], .lm-Menu [data-command="notebook:run-all-cells"]').click()

    expect(page.locator(".jp-OutputArea table").first).to_contain_text("Monte Carlo")
    expect(page.locator(".jp-InputPrompt").last).not_to_contain_text("*")
    expect(page.locator(".status")).to_contain_text("trials, seed")
    expect(page.locator(".answer")).to_contain_text("σ = 7.5 mm")
    before = page.wait_for_function(BARS).json_value()

    slider = page.get_by_role("slider", name=re.compile("^All σ"))
    slider.focus()
    for _ in range(8):  # two doublings
        page.keyboard.press("ArrowRight")
    # The random part, 6.96 mm, grows fourfold; the systematic 2.81 mm stay.
    expect(page.locator(".answer")).to_contain_text("σ = 28 mm")
    page.wait_for_function(f"() => {{ const x = ({BARS})(); return x.at(-1) - x[0] > 3 * {before[-1] - before[0]} }}")

    cell = page.locator(".jp-CodeCell", has_text='live.result.outputs["h"]')
    cell.locator(".cm-content").click()
    page.keyboard.press("Control+Enter")
    expect(cell.locator(".jp-OutputArea-output")).to_contain_text(re.compile(r"^0\.02(79|80)"))
    context.close()
    # Panel asks for three style sheets when a Material widget changes. Nothing here needs them.
    assert all(re.search(r"/(loading|material|material_variables)\.css", address) for address in outside)
