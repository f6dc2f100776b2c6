"""A served dashboard and a Chromium to drive it. Every request that leaves the server is refused and fails the test."""

import os
import re
import shutil
import time
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from tests import visitors
from tests.visitors import start_server

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
QUIET.append(
    "--disable-gpu"
)  # without a graphics card, Chromium would emulate one, which is slower than drawing without
BROWSERS = [
    "chromium-headless-shell",
    "chromium",
    "chromium-browser",
    "google-chrome",
]  # the first builds no toolbar for each page
PATIENCE = 1000 * visitors.PATIENCE  # milliseconds

expect.set_options(timeout=PATIENCE / 2)


@pytest.fixture(scope="session")
def server_log(tmp_path_factory):
    return tmp_path_factory.mktemp("server") / "log.txt"


@pytest.fixture(scope="session")
def server(chromium, server_log):
    process, address = start_server(server_log)
    yield address
    process.terminate()
    process.wait()


@pytest.fixture(scope="session")
def chromium():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("There is no Chromium on the PATH.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield browser
        browser.close()


class Dashboard:
    """A page, used as a person would."""

    def __init__(self, page, address):
        self.page, self.address = page, address

    def open(self, example, ready=True):
        self.page.goto(f"{self.address}?example={example}")
        self.page.wait_for_function("window.Bokeh?.documents[0]?.is_idle")
        expect(self.page.get_by_role("link", name="Tribrach", exact=True)).to_be_visible()
        return self.ready() if ready else self

    def ready(self):
        """Wait until a whole run is on show."""
        expect(self.page.locator(".status")).to_contain_text("trials, seed")
        return self

    def tab(self, title):
        """Open a view through its heading."""
        headings = self.page.evaluate("[...Bokeh.documents[0].all_models].findLast(model => model.headings).headings")
        heading = next(heading for heading, titles in headings if title in titles)
        for name in filter(None, (heading, title)):
            self.page.get_by_role("tab", name=name, exact=True).click()

    def unfold(self, title):
        """Open a group of controls in the sidebar."""
        self.page.get_by_role("button", name=title, exact=True).click()

    def saved(self, item):
        """The download that an item of the menu Save starts."""
        self.page.locator("summary", has_text="Save").click()
        with self.page.expect_download() as download:
            self.page.get_by_role("button", name=item, exact=True).click()
        return download.value

    def slide(self, label, steps):
        """Move the first slider whose label starts like this by some steps, with the keyboard."""
        slider = self.page.get_by_role("slider", name=re.compile("^" + re.escape(label))).first
        slider.focus()
        for _ in range(abs(steps)):
            self.page.keyboard.press("ArrowRight" if steps > 0 else "ArrowLeft")

    def choose(self, label, option):
        self.page.get_by_role("combobox", name=label, exact=True).first.select_option(option)

    def upload(self, path):
        """Open a study file or a network through the header."""
        self.page.locator("input[type=file]").first.set_input_files(path)

    def add(self, files, button="Add files"):
        """Give files, by name and text, to the view "Your data"."""
        chosen = [{"name": name, "mimeType": "text/plain", "buffer": text.encode()} for name, text in files.items()]
        self.page.get_by_role("button", name=button, exact=True).set_input_files(chosen)

    def drawn(self, name):
        """The columns behind the Bokeh renderer with this name, as the browser has them; None if there is none."""
        return self.page.evaluate(
            """name => {
              const renderer = [...Bokeh.index.all_views()].find(view => view.model.name == name)?.model
              if (!renderer) return null
              const data = renderer.data_source.data
              const columns = data instanceof Map ? [...data] : Object.entries(data)
              return Object.fromEntries(columns.map(([key, column]) => [key, Array.from(column)]))
            }""",
            name,
        )

    def until(self, name, condition):
        """Wait until the columns of a renderer meet a condition, and return them."""
        deadline = time.monotonic() + PATIENCE / 2000
        while not ((columns := self.drawn(name)) and any(columns.values()) and condition(columns)):
            assert time.monotonic() < deadline, f"{name} still shows {str(columns)[:600]}"
            self.page.wait_for_timeout(50)
        return columns

    @property
    def answer(self):
        return self.page.locator(".answer")


@contextmanager
def guarded_page(chromium, origin):
    """A page that must ask nothing of any other `origin`, and raise no error."""
    context, faults = chromium.new_context(viewport={"width": 1280, "height": 720}), []
    context.set_default_timeout(PATIENCE / 2)

    def refuse(route):
        faults.append(f"asked for {route.request.url}")
        route.abort()

    context.route(re.compile(rf"^(?!{re.escape(origin)})https?:"), refuse)
    page = context.new_page()
    page.on("pageerror", lambda error: faults.append(str(error)))
    yield page
    context.close()
    assert not faults


@pytest.fixture
def dashboard(chromium, server, server_log):
    logged = len(server_log.read_text())
    with guarded_page(chromium, server) as page:
        yield Dashboard(page, server)
    assert "Traceback" not in server_log.read_text()[logged:], server_log.read_text()[logged:]
