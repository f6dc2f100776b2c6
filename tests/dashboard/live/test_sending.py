"""Every update that Panel queues reaches the browser."""

import asyncio
from types import SimpleNamespace

from bokeh.document import Document
from panel.io import document

from tribrach.dashboard.live import worker  # noqa: F401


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
