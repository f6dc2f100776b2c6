"""How long a user waits: for a command, for the first page, and for a slider in a real browser."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright
from timing import best

sys.path.insert(0, str(Path(__file__).parents[2]))
from tests.visitors import start_server

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]

# From the key press until the histogram has new data, and the frame with it has been painted.
MOVE = """async step => {
  const bars = [...Bokeh.documents[0].all_models].find(model => model.name == "histogram").data_source
  const changed = new Promise(done => bars.properties.data.change.connect(() => done()))
  const start = performance.now()
  window.slider.stepUp(step)
  window.slider.dispatchEvent(new Event("input"))
  await changed
  for (let frame = 0; frame < 2; frame++) await new Promise(requestAnimationFrame)
  return performance.now() - start
}"""


def command(*words, env=None):
    subprocess.run(
        [sys.executable, "-m", "tribrach", *words], check=True, capture_output=True, env=os.environ | (env or {})
    )


def first_page(browser, folder, env):
    """Seconds until the server listens and until the answer is on the page, and the slider's milliseconds."""
    page, start = browser.new_page(viewport={"width": 1280, "height": 720}), time.perf_counter()
    process, address = start_server(folder / "log", env=env)
    try:
        listening = time.perf_counter() - start
        page.goto(address)
        page.get_by_text("Start here").wait_for()
        home = time.perf_counter() - start
        page.goto(f"{address}?example=scanner-height")
        page.get_by_text("trials, seed").wait_for(timeout=300_000)
        answered = time.perf_counter() - start
        page.get_by_role("slider", name="All σ").evaluate("slider => { window.slider = slider }")
        moves = []
        for count in range(16):
            page.wait_for_timeout(500)
            moves.append(page.evaluate(MOVE, 1 if count < 8 else -1))
    finally:
        page.close()
        process.terminate()
        process.wait()
    return (
        f"listening after {listening:.1f} s, home page after {home:.1f} s, an example's answer after {answered:.1f} s; "
        f"a slider move reaches the plots in {np.median(moves):.0f} ms (at most {max(moves):.0f})"
    )


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for example in ("scanner-height", "similarity", "local-tie"):
            env = {"NUMBA_CACHE_DIR": str(folder / example)}
            cold, warm = (best(lambda e=example, env=env: command("run", e, env=env), rounds=n) for n in (1, 5))
            print(f"tribrach run {example}: {cold:.1f} s the first time, then {warm:.2f} s", flush=True)
        if not (chromium := shutil.which("chromium")):
            print("There is no chromium on the PATH, so the pages are left out.")
            return
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
            for title in ("The first start", "A later start"):
                print(f"{title}: {first_page(browser, folder, {'NUMBA_CACHE_DIR': str(folder / 'pages')})}", flush=True)


if __name__ == "__main__":
    main()
