"""The server, with several visitors at once. How fast it answers them is measured in benchmarks/bench_classroom.py."""

import asyncio
import contextlib
import socket
import subprocess
import sys
import urllib.error
import urllib.parse
import urllib.request

import psutil
import pytest
from bokeh.server.util import check_allowlist

from tests.visitors import Visitor, start_server
from tribrach import StudyError
from tribrach.dashboard.server import _origin


@contextlib.contextmanager
def served(tmp_path, *arguments, **env):
    process, address = start_server(log := tmp_path / "log", *arguments, env=env)
    try:
        yield address, psutil.Process(process.pid), log
    finally:
        process.terminate()
        process.wait()
    assert "Traceback" not in log.read_text(), log.read_text()


def listening(process):
    return {link.laddr.ip for link in process.net_connections() if link.status == psutil.CONN_LISTEN}


@pytest.mark.parametrize("layer", ["default", "workqueue"])
def test_visitors_get_their_own_answers_beside_a_heavy_study(tmp_path, layer):
    async def lesson(address):
        heavy = await Visitor().open(address, "bridge-scan")
        idle, *movers = [await Visitor().open(address, "levelling-line") for _ in range(4)]
        await heavy.unfold("Monte Carlo")
        heavy.set("Trials", "100,000,000")
        await heavy.until("Running")
        await asyncio.sleep(1)  # the rest of its first view arrives
        idle.heard.clear()
        for doublings, visitor in enumerate(movers, 1):
            visitor.set("All σ", doublings)
        answers = [await visitor.answer() for visitor in movers]
        assert [answer.split(";")[0].split("σ = ")[1] for answer in answers] == ["4.9 mm", "9.8 mm", "20 mm"]
        assert not any("100,000,000 trials, seed" in message for message in heavy.heard)
        # Not even the page's busy indicator may tell one visitor of another.
        assert not [message for message in idle.heard if "ModelChanged" in message]
        for visitor in (heavy, idle, *movers):
            await visitor.close()

    with served(tmp_path, NUMBA_THREADING_LAYER=layer) as (address, process, _):
        assert listening(process) == {"127.0.0.1"}
        asyncio.run(lesson(address))


def test_an_address_and_a_password(tmp_path):
    if not hasattr(socket, "AF_NETLINK"):
        pytest.skip("Only Linux has a second loopback address.")
    with served(tmp_path, "--address", "127.0.0.2", "--password", TRIBRACH_PASSWORD="theodolite") as (
        address,
        process,
        log,
    ):
        browser = urllib.request.build_opener(urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor())

        def sign_in(password):
            form = urllib.parse.urlencode({"username": "student", "password": password}).encode()
            return browser.open(f"{address}login", form)

        assert "login" in browser.open(address).url
        assert listening(process) == {"127.0.0.2"}
        assert f"Students open {address}" in log.read_text()
        assert "login" in sign_in("level").url
        assert "login" in browser.open(address).url
        with pytest.raises(urllib.error.HTTPError, match="403"):
            browser.open(f"{address}ws")
        assert '"token"' in sign_in("theodolite").read().decode()


def test_the_home_page_and_a_formula_start_without_the_networks_and_their_libraries():
    script = """
import sys, tribrach.dashboard.server
from tribrach.dashboard.live.state import State
from tribrach.dashboard.pages import frame, home, workbench
home.home()
assert workbench.Workbench(State(frame.example("scanner-height"))).state.result
print(*sorted({"scipy.sparse", "scipy.special", "pint", "pyproj"} & set(sys.modules)), end="")
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == ""


@pytest.mark.parametrize(
    ("address", "allowed"),
    [
        ("https://Example.org/tribrach/", "https://example.org"),
        ("https://example.org:443", "https://example.org"),
        ("example.org", "http://example.org"),
        ("http://example.org:8443/a/b", "http://example.org:8443"),
    ],
)
def test_a_proxys_address_allows_the_origin_that_a_browser_sends(address, allowed):
    assert check_allowlist(urllib.parse.urlsplit(allowed).netloc, [_origin(address)])
    assert not check_allowlist("example.org:81", [_origin(address)])


@pytest.mark.parametrize("address", ["", "*", "ftp://example.org", "example.org:99999", "/tribrach"])
def test_a_proxys_address_is_checked(address):
    with pytest.raises(StudyError, match="--origin: expected the address"):
        _origin(address)
