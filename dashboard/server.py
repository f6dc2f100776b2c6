"""The web server behind `tribrach serve`."""

import asyncio
import errno
import gc
import getpass
import logging
import os
import secrets
import socket
import sys
import warnings
import webbrowser
from functools import cache
from typing import Any

from bokeh.core.has_props import HasProps
from bokeh.core.property.bases import ParameterizedProperty
from bokeh.settings import settings
from panel.io.server import DocHandler, get_server
from tornado.websocket import WebSocketClosedError

from ..engine.core.mistakes import StudyError
from ..engine.core.work import Work
from ..engine.readers.text import LARGEST_FILE
from ..engine.studies.study import Study
from .live.worker import Lane, is_awaited
from .pages import frame

PORT = 5006
_LOOPBACK = ("localhost", "127.0.0.1")
_PAUSE, _MOST_PAUSES = 0.02, 12  # seconds, and how many of them a newcomer waits for others' sliders


def own_addresses() -> list[str]:
    """This computer's addresses on its networks, as the operating system lists them."""
    import psutil

    up = {name for name, stats in psutil.net_if_stats().items() if stats.isup}
    entries = [entry for name, own in psutil.net_if_addrs().items() if name in up for entry in own]
    return [e.address for e in entries if e.family == socket.AF_INET and not e.address.startswith(("127.", "169.254."))]


def _password() -> str:
    password = os.environ.get("TRIBRACH_PASSWORD") or getpass.getpass("Password for visitors: ")
    if not password:
        raise StudyError("the password is empty.", "--password")
    return password


def _free_port(address: str, port: int | None) -> int:
    for candidate in range(PORT, PORT + 50) if port is None else [port]:
        try:
            with socket.create_server((address, candidate)) as probe:
                return probe.getsockname()[1]
        except OSError as problem:
            if problem.errno not in (errno.EADDRINUSE, errno.EACCES):
                raise StudyError(f"this computer cannot listen on '{address}'. Try 0.0.0.0.", "--address") from None
    raise StudyError(f"port {port or PORT} is taken or not allowed. Choose another.", "--port")


def _warm_up(study: Study | None, *, all_kinds: bool) -> Work[None]:
    """Load the kernels, or compile them, before the first visitor needs them. In a class everyone would wait."""
    for name in (None, "scanner-height", "similarity", "local-tie") if all_kinds else (None,):
        one = frame.example(name) if name else study or frame.example("scanner-height")
        one.model.derivatives()  # first, as a page can show the first-order σ while the trials' kernels compile
        yield 0.0
        yield from one.steps(one.settings_with(trials=64, sobol=False))


class _Door(DocHandler):
    """Lets visitors in one at a time, and between two of them answers the sliders of those who are in."""

    _queue = asyncio.Lock()

    async def get(self, *args: Any, **kwargs: Any) -> None:
        async with self._queue:
            for _ in range(_MOST_PAUSES):
                await asyncio.sleep(_PAUSE)
                if not is_awaited():
                    break
            if serving := super().get(*args, **kwargs):  # None if the visitor is sent to sign in
                await serving


def _worth_telling(record: logging.LogRecord) -> bool:
    """It is no fault if a visitor leaves while an answer is on its way."""
    left = record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError)
    return not left and "as connection was closed" not in record.getMessage()


def _hasten_pages() -> None:
    """Pages are built one at a time, on the thread that also answers everyone's sliders."""
    # Checking each visitor's plots for programming mistakes would take a tenth of the time to serve a page.
    settings.perform_document_validation.set_value(False)
    # Bokeh works out these two facts about a class anew for each property of each model, which takes a fifth.
    if inherited := getattr(HasProps, "_overridden_defaults", None):
        HasProps._overridden_defaults = classmethod(cache(inherited.__func__))  # type: ignore[method-assign, assignment, arg-type]
    if unstable := getattr(ParameterizedProperty, "_may_have_unstable_default", None):
        known: dict[int, tuple[object, bool]] = {}  # by identity, as properties cannot be hashed

        def remembered(own: object) -> bool:
            if id(own) not in known:
                known[id(own)] = own, unstable(own)
            return known[id(own)][1]

        ParameterizedProperty._may_have_unstable_default = remembered
    # The compute thread lets go of the interpreter at each array operation, and would wait 5 ms to get it back.
    sys.setswitchinterval(0.0005)
    gc.freeze()  # or every full collection stalls all visitors while it walks through the imported libraries
    gc.set_threshold(20_000, 20, 20)  # a page is some 100,000 objects, and few of them are garbage


def serve(study: Study | None, address: str | None, port: int | None, *, password: bool, browser: bool) -> None:
    """Serve until Ctrl-C. Without an `address`, only this computer can connect."""
    address = "127.0.0.1" if address in (None, "localhost") else str(address)
    port = _free_port(address, port)
    shared = [] if address in _LOOPBACK else own_addresses() if address == "0.0.0.0" else [address]
    names = [socket.gethostname().lower(), f"{socket.gethostname().lower()}.local"] if shared else []
    options: dict[str, Any] = {}
    if password:
        # As a table with one user, because Panel would take a bare password for the name of a file if there is one.
        options = {"basic_auth": {"student": _password()}, "cookie_secret": secrets.token_urlsafe(32)}
    server = get_server(
        {"/": lambda: frame.page(study)},
        address=address,
        port=port,
        websocket_origin=[f"{host}:{port}" for host in (*_LOOPBACK, *shared, *names)],
        websocket_max_message_size=2 * LARGEST_FILE,
        title="Tribrach",
        start=False,
        **options,
    )
    for rule in server._tornado.wildcard_router.rules:
        rule.target = _Door if rule.target is DocHandler else rule.target
    here = f"http://{'localhost' if address in (*_LOOPBACK, '0.0.0.0') else address}:{port}/"
    print(f"Tribrach is at {here} (Ctrl-C stops it).", flush=True)
    for host in shared:
        print(f"Students open http://{host}:{port}/" + (" and sign in as 'student'." if password else ""), flush=True)

    Lane(lambda callback: None).submit(_warm_up(study, all_kinds=bool(shared)), lambda _: None)
    warnings.filterwarnings("ignore", "reference already known")  # the browser sends back a style sheet of ours
    for name in ("asyncio", "bokeh.server.views.ws"):
        logging.getLogger(name).addFilter(_worth_telling)
    _hasten_pages()
    server.start()
    if browser:
        server.io_loop.add_callback(webbrowser.open, here)
    server.io_loop.start()
