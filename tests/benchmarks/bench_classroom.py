"""A class of 30 on loopback, on each of Numba's threading layers. Times are from a move to its answer."""

import asyncio
import math
import random
import re
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

import tribrach

sys.path.insert(0, str(Path(__file__).parents[2]))
from tests.visitors import Visitor, start_server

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
        visitor.heard[:] = visitor.heard[visitor.heard.index(await visitor.until("class=&quot;box")) + 1 :]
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
    heavy.set("Trials", "100,000,000")
    await lesson(visitors, "the same beside a run of several minutes")
    full = megabytes()
    for visitor in (heavy, *visitors):
        await visitor.close()
    await asyncio.sleep(35)  # Bokeh keeps a closed page for up to half a minute
    visitors = [await Visitor().open(address, EXAMPLE) for _ in range(CLASS)]
    print(f"  {full:.0f} MB with this class, and {megabytes():.0f} MB with the next one after it has left")


def main():
    for layer in sys.argv[1:] or ("omp", "workqueue"):
        print(f"{EXAMPLE} at a million trials, on the {layer} layer", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            process, address = start_server(log := Path(folder, "log"), env={"NUMBA_THREADING_LAYER": layer})
            try:
                asyncio.run(day(address, psutil.Process(process.pid)))
            finally:
                process.terminate()
                process.wait()
                assert "Traceback" not in log.read_text(), log.read_text()


if __name__ == "__main__":
    main()
