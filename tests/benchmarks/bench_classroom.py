"""A class on loopback. With no argument it runs the first two parts, which take about three minutes.

arrival          30 walk in at once, against the least page that Panel can serve; then 100 stay
look             from a slider's move to its first look, painted in Chromium, on the examples of formulas and equations
omp, workqueue   30 move sliders, on that threading layer of Numba
"""

import asyncio
import math
import random
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import sync_playwright
from tornado.httpclient import AsyncHTTPClient

import tribrach

sys.path.insert(0, str(Path(__file__).parents[2]))
from tests.browser.conftest import QUIET, Dashboard
from tests.visitors import ANSWER, PATIENCE, Visitor, start_server
from tribrach.engine.studies.loading import example_names

CLASS, EXAMPLE, MOVES = 30, "scanner-height", 8
SIGMAS = [
    tribrach.load(EXAMPLE).replace({"sigma_scale": 2 ** (1 + count / 2)}).run(64).outputs["h"]["vpl1"]["sigma"]
    for count in range(8)
]


def sigma_of(answer):
    size, unit = re.search(r"σ = ([\d.]+) (m+)", answer).groups()
    return float(size) / (1000 if unit == "mm" else 1)


async def move(visitor, count):
    start = time.perf_counter()
    visitor.set("All σ", 1 + count % 8 / 2)
    # The full result of the move before may still be on its way. The σ tells them apart.
    while not math.isclose(sigma_of(await visitor.answer()), SIGMAS[count % 8], rel_tol=0.08):
        visitor.heard[:] = visitor.heard[visitor.heard.index(await visitor.until(ANSWER)) + 1 :]
    return time.perf_counter() - start


async def student(visitor, delay):
    start, times = time.perf_counter() + delay, []
    for count in range(MOVES):
        await asyncio.sleep(start + 2 * count - time.perf_counter())
        times.append(await move(visitor, count))
    return times


async def lesson(visitors, title):
    delays = random.Random(1)
    times = 1e3 * np.ravel(await asyncio.gather(*(student(one, delays.uniform(0, 2)) for one in visitors)))
    print(f"  {title}: median {np.median(times):.0f} ms, 95 % within {np.quantile(times, 0.95):.0f} ms")


async def alone(visitor):
    times = []
    for count in range(16):
        await asyncio.sleep(0.3)
        times.append(1e3 * await move(visitor, count))
    return f"median {np.median(times):.0f} ms, at most {max(times):.0f} ms"


async def day(address, server):
    def megabytes():
        return server.memory_info().rss / 1e6

    first = await Visitor().open(address, EXAMPLE)
    print(f"  one visitor: {await alone(first)}")
    empty, start = megabytes(), time.perf_counter()
    visitors = [first] + [await Visitor().open(address, EXAMPLE) for _ in range(CLASS - 1)]
    seconds, size = (time.perf_counter() - start) / (CLASS - 1), (megabytes() - empty) / (CLASS - 1)
    print(f"  a page takes {seconds:.2f} s to serve and {size:.1f} MB")
    print(f"  one moves while {CLASS} are connected: {await alone(first)}")
    await lesson(visitors, "all move every two seconds")
    heavy = await Visitor().open(address, "bridge-scan")
    await heavy.unfold("Monte Carlo")
    heavy.set("Trials", "100,000,000")
    await lesson(visitors, "the same beside a run of several minutes")
    full = megabytes()
    for visitor in (heavy, *visitors):
        await visitor.close()
    await asyncio.sleep(35)  # Bokeh keeps a closed page for up to half a minute
    visitors = [await Visitor().open(address, EXAMPLE) for _ in range(CLASS)]
    print(f"  {full:.0f} MB with this class, and {megabytes():.0f} MB with the next one after it has left")


LEAST = """
import sys
import panel as pn
from bokeh.plotting import figure

def page():
    plots = [figure(height=250) for _ in range(4)]
    for plot in plots:
        plot.line([1, 2, 3], [1, 4, 9])
    return pn.Row(pn.Column(*(pn.widgets.FloatSlider(label=f"slider {k}") for k in range(10))), pn.Column(*plots))

port = int(sys.argv[1])
pn.serve(page, address="127.0.0.1", port=port, websocket_origin=[f"localhost:{port}"], show=False)
"""


@contextmanager
def served(**env):
    with tempfile.TemporaryDirectory() as folder:
        process, address = start_server(log := Path(folder, "log"), env=env)
        try:
            yield address, psutil.Process(process.pid)
        finally:
            process.terminate()
            process.wait()
            assert "Traceback" not in log.read_text(), log.read_text()


@contextmanager
def least_page():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    process = psutil.Popen([sys.executable, "-c", LEAST, str(port)], stdout=subprocess.DEVNULL)
    try:
        deadline = time.monotonic() + PATIENCE
        while not any(one.status == psutil.CONN_LISTEN for one in process.net_connections()):
            assert time.monotonic() < deadline
            time.sleep(0.1)
        yield f"http://localhost:{port}/", process
    finally:
        process.terminate()
        process.wait()


async def walk_in(address, server, count, *, answered=True):
    """The visitors, and the seconds until the last has the page: by the clock, and of the server's processor time."""
    start, used = time.perf_counter(), sum(server.cpu_times()[:2])
    visitors = await asyncio.gather(*(Visitor().open(address, EXAMPLE, answered=answered) for _ in range(count)))
    return visitors, np.array([time.perf_counter() - start, sum(server.cpu_times()[:2]) - used])


async def least_arrival(address, server):
    await walk_in(address, server, 1, answered=False)
    return (await walk_in(address, server, CLASS, answered=False))[1]


async def arrival(address, server, least):
    (teacher,), _ = await walk_in(address, server, 1)
    await asyncio.sleep(2)
    coming, waits = asyncio.create_task(walk_in(address, server, CLASS)), []
    while not coming.done():
        waits.append(await move(teacher, len(waits)))
        await asyncio.wait([coming], timeout=1)
    visitors, seconds = coming.result()
    for name, ours, theirs in zip(("by the clock", "of processor time"), seconds, least, strict=True):
        print(f"  {CLASS} at once, {name}: {ours:.1f} s, {ours / theirs:.2f} times the least page's {theirs:.1f} s")
    print(f"  one who is already in waits {np.median(waits):.2f} s for a move meanwhile, at most {max(waits):.2f} s")
    visitors += (await walk_in(address, server, 99 - CLASS))[0]
    await asyncio.gather(*(move(one, 0) for one in visitors))
    print(f"  100 visitors, who have each moved a slider: {server.memory_info().rss / 1e6:.0f} MB", flush=True)


# Milliseconds from a move until the frame after the one in which the intervals got their new ends.
PAINTED = """(slider, value) => new Promise(done => {
  const bars = [...Bokeh.index.all_views()].find(view => view.model.name == "intervals").model.data_source
  const start = performance.now(), changed = bars.properties.data.change
  const painted = () => {
    changed.disconnect(painted)
    requestAnimationFrame(() => requestAnimationFrame(() => done(performance.now() - start)))
  }
  changed.connect(painted)
  slider.value = value
  slider.dispatchEvent(new Event("input"))
})"""


def first_looks(address, names, doublings=(1, 2, 0.5, 1.5, 0.25)):
    every = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        for name in names:
            dashboard, times = Dashboard(page, address).open(name), []
            dashboard.until("curves", bool)
            for value in doublings:
                page.wait_for_timeout(300)
                times.append(page.get_by_role("slider", name="All σ").evaluate(PAINTED, value))
                dashboard.ready()
            print(f"  {name}: median {np.median(times):.0f} ms", flush=True)
            every += times
        browser.close()
    print(f"  all {len(every)} moves: median {np.median(every):.0f} ms, at most {max(every):.0f} ms")


def main():
    for part in sys.argv[1:] or ("arrival", "look"):
        if part == "look":
            print("From a move of All σ to its first look, painted in Chromium", flush=True)
            with served() as (address, _):
                first_looks(address, [name for name in example_names() if tribrach.load(name).kind == "formula"])
                first_looks(address, ["settlement", "track-radius"], (-1, 0.5, -2, 0.25, -0.5))
        elif part == "arrival":
            print(f"{EXAMPLE}, against Panel's page of ten sliders and four plots", flush=True)
            with least_page() as server:
                least = asyncio.run(least_arrival(*server))
            with served() as server:
                asyncio.run(arrival(*server, least))
        else:
            print(f"{EXAMPLE} at a million trials, on the {part} layer", flush=True)
            with served(NUMBA_THREADING_LAYER=part) as server:
                asyncio.run(day(*server))


if __name__ == "__main__":
    AsyncHTTPClient.configure(None, max_clients=100)
    main()
