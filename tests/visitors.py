"""A dashboard's server as a process, and visitors who speak Bokeh's protocol to it without the weight of a browser."""

import asyncio
import html
import itertools
import json
import os
import re
import subprocess
import sys
import time

from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

# In seconds. The first page may have to compile its kernels.
PATIENCE = int(os.environ.get("TRIBRACH_TEST_PATIENCE", 120))
ANSWER = '<span class=\\"figures'  # in a message that holds an answer


def start_server(log, *arguments, env=None):
    """The process of `tribrach serve` on a free port of this computer, and its address."""
    command = [sys.executable, "-m", "tribrach", "serve", "--port", "0", "--no-browser", *arguments]
    with log.open("w") as file:
        process = subprocess.Popen(command, stdout=file, stderr=subprocess.STDOUT, env=os.environ | (env or {}))
    deadline = time.monotonic() + PATIENCE
    while not (found := re.search(r"http://\S+/", log.read_text())):
        assert process.poll() is None, log.read_text()
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return process, found[0]


def _models(node):
    if isinstance(node, dict) and "attributes" in node:
        yield node
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from _models(child)


def _labelled(message):
    return [model for model in _models(json.loads(message)) if "label" in model["attributes"]]


class Visitor:
    def __init__(self):
        self.heard = []  # every message since the page was built
        self._news, self._numbers = asyncio.Event(), itertools.count()

    async def open(self, address, example, origin=None, *, answered=True):
        page = await AsyncHTTPClient().fetch(f"{address}?example={example}", request_timeout=PATIENCE)
        token = re.search(r'"token":\s*"([^"]+)"', html.unescape(page.body.decode()))[1]
        request = HTTPRequest(
            f"ws{address[4:]}ws", headers={"Origin": origin or address.rstrip("/")}, request_timeout=PATIENCE
        )
        self._socket = await websocket_connect(request, subprotocols=["bokeh", token], max_message_size=10**8)
        self._socket.protocol.set_nodelay(True)  # as a browser does
        self._listener = asyncio.create_task(self._listen())
        await self.until("ACK")
        self._send("PULL-DOC-REQ", {})
        built = await self.until('"roots"')
        self._fields = _labelled(built)
        self._bench = next((model for model in _models(json.loads(built)) if "folds" in model["attributes"]), None)
        ready = {"type": "event", "name": "document_ready", "values": {"type": "map"}}
        self.heard.clear()
        self._send("PATCH-DOC", {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": ready}]})
        if answered and " interval " not in built:
            await self.until(" interval ")
        return self

    async def _listen(self):
        while (message := await self._socket.read_message()) is not None:
            if isinstance(message, str):
                self.heard.append(message)
                self._news.set()

    def _send(self, kind, content):
        for part in ({"msgid": str(next(self._numbers)), "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))

    async def until(self, words):
        """The first message with these words."""
        async with asyncio.timeout(PATIENCE):
            while not (found := [message for message in self.heard if words in message]):
                self._news.clear()
                await self._news.wait()
        return found[0]

    def set(self, label, value):
        """Move the slider, or make the choice, whose label starts like this."""
        model = next(model for model in self._fields if str(model["attributes"]["label"]).startswith(label))
        self._change(model, "chosen" if isinstance(value, str) else "value", value)

    def _change(self, model, name, value):
        self.heard.clear()
        change = {"kind": "ModelChanged", "model": {"id": model["id"]}, "attr": name, "new": value}
        self._send("PATCH-DOC", {"events": [change]})

    async def unfold(self, title):
        """Open a group of controls in the sidebar."""
        self._change(self._bench, "fold", title)
        self._fields += _labelled(await self.until('"children"'))

    async def answer(self):
        """The figures of the next answer."""
        text = html.unescape(json.dumps(json.loads(await self.until(ANSWER)), ensure_ascii=False))
        return re.search(r'figures\\">(.*?)</span>', text)[1].replace("\u00a0", " ")

    async def close(self):
        self._socket.close()
        await self._listener
