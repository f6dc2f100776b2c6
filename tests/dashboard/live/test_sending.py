"""Every answer of the compute thread reaches the browser."""

import asyncio
import threading
from types import SimpleNamespace

from bokeh.document import Document
from panel.io import document
from panel.io.state import set_curdoc

from tribrach.dashboard.live import worker


class Connection:
    protocol = SimpleNamespace(create=lambda kind, events: events)
    _socket = SimpleNamespace()


def test_an_update_that_comes_as_a_write_ends_is_sent(monkeypatch):
    page, connections, sent = Document(), [Connection()], []

    async def write(update):
        sent.append(update)
        if update == "answer":
            document.schedule_write_events(page, connections, "sketch")

    async def serve():
        document.schedule_write_events(page, connections, "answer")
        for _ in range(10):
            await asyncio.sleep(0)

    monkeypatch.setitem(document.extra_socket_handlers, SimpleNamespace, lambda _, msg: [write(msg)])
    asyncio.run(serve())
    assert sent == ["answer", "sketch"]


def test_the_compute_thread_never_touches_a_page():
    page, threads = Document(), []
    page._session_context = lambda: True
    page.on_change(lambda event: threads.append(threading.current_thread()))

    async def serve():
        with set_curdoc(page):
            post = worker.post_here()
        await asyncio.to_thread(post, lambda: None)

    asyncio.run(serve())
    assert threads == [threading.current_thread()]
