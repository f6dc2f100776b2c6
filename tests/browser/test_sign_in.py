"""A server with a password, behind a reverse proxy that has a path prefix."""

import base64
import contextlib
import random
import re
import socket
import socketserver
import threading
import urllib.parse

import pytest
from playwright.sync_api import expect

from tests.browser.conftest import Dashboard, guarded_page
from tests.visitors import start_server

PREFIX, PASSWORD = "/tools/tribrach", "Theodolit für 2"


def pour(read, target):
    with contextlib.suppress(OSError):
        while data := read(65536):
            target.sendall(data)
    with contextlib.suppress(OSError):
        target.shutdown(socket.SHUT_RDWR)


class Forward(socketserver.StreamRequestHandler):
    """One request a connection, without the prefix. It knows nothing of redirects and cookies."""

    def handle(self):
        head = b"".join(iter(lambda: self.rfile.readline() or b"\r\n", b"\r\n")).decode()
        if not re.match(rf"\w+ {PREFIX}/", head):
            self.server.strays += head.split()[1:2]
            self.wfile.write(b"HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\nConnection: close\r\n\r\n")
            return
        head = head.replace(PREFIX, "", 1).replace("Connection: keep-alive", "Connection: close")
        with socket.create_connection(("127.0.0.1", self.server.behind)) as behind:
            behind.sendall(f"{head}\r\n".encode())
            threading.Thread(target=pour, args=(self.rfile.read1, behind), daemon=True).start()
            pour(behind.recv, self.connection)


@pytest.fixture(scope="module")
def proxy(chromium, tmp_path_factory):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Forward) as proxy:
        proxy.daemon_threads, proxy.strays = True, []
        proxy.address = f"http://127.0.0.1:{proxy.server_address[1]}{PREFIX}/"
        log = tmp_path_factory.mktemp("proxied") / "log.txt"
        process, direct = start_server(
            log, "--password", "--origin", proxy.address, env={"TRIBRACH_PASSWORD": PASSWORD}
        )
        proxy.behind = urllib.parse.urlsplit(direct).port
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        yield proxy
        process.terminate()
        process.wait()
        proxy.shutdown()
    assert "Traceback" not in log.read_text(), log.read_text()


@pytest.fixture
def page(chromium, proxy):
    with guarded_page(chromium, proxy.address.removesuffix(PREFIX + "/") + "/") as page:
        yield page
    assert not proxy.strays


def sign_in(page, password):
    page.get_by_label("Password").fill(password)
    page.keyboard.press("Enter")


def test_a_link_survives_signing_in(page, proxy):
    page.goto(f"{proxy.address}?example=levelling-line")
    sign_in(page, PASSWORD)
    dashboard = Dashboard(page, proxy.address).ready()
    assert [cookie["path"] for cookie in page.context.cookies()] == [PREFIX]
    dashboard.slide("All σ", 4)
    expect(dashboard.answer).to_contain_text("σ = 4.9")
    expect(page).to_have_url(re.compile("#."))
    dashboard.tab("Budget")
    before = page.url
    page.wait_for_function("before => location.href != before", arg=before)
    link = page.url

    page.goto(f"{proxy.address}logout")
    page.goto(link)
    sign_in(page, "level")
    expect(page.get_by_role("alert")).to_contain_text("not the password")
    page.reload()
    sign_in(page, PASSWORD)
    expect(dashboard.answer).to_contain_text("σ = 4.9")
    expect(page.get_by_role("tab", name="Budget", exact=True)).to_have_attribute("aria-selected", "true")
    assert page.url.startswith(f"{proxy.address}?example=levelling-line#")


def test_a_link_of_a_megabyte_arrives_whole_on_a_phone(page, proxy):
    fragment = base64.urlsafe_b64encode(random.Random(1).randbytes(900_000)).decode()
    page.set_viewport_size({"width": 390, "height": 700})
    page.add_init_script("window.arrived = location.href")
    page.goto(link := f"{proxy.address}?example=distance&theme=dark#{fragment}")
    assert page.evaluate("[document.documentElement.scrollWidth, getComputedStyle(document.body).color]") == [
        390,
        "rgb(236, 236, 236)",
    ]
    sign_in(page, "level")
    expect(page.get_by_role("alert")).to_contain_text("not the password")
    sign_in(page, PASSWORD)
    expect(page.get_by_role("link", name="Tribrach", exact=True)).to_be_visible()
    is_whole = page.evaluate("arrived") == link  # a failure must not print it
    assert is_whole


def test_only_the_query_of_an_address_to_return_to_is_kept(page, proxy):
    page.goto(
        f"{proxy.address}login?next=" + urllib.parse.quote(f"//127.0.0.1:{proxy.behind}/elsewhere?example=distance")
    )
    sign_in(page, PASSWORD)
    expect(page).to_have_url(f"{proxy.address}?example=distance")
