"""The web server behind `tribrach serve`."""

import asyncio
import errno
import gc
import getpass
import logging
import os
import re
import secrets
import socket
import sys
import warnings
import webbrowser
from collections.abc import Sequence
from functools import cache
from typing import Any

from bokeh.core.has_props import HasProps
from bokeh.core.property.bases import ParameterizedProperty
from bokeh.settings import settings
from panel.io.server import DocHandler, Server, get_server
from tornado.websocket import WebSocketClosedError

from ..engine.core.mistakes import StudyError, quoted
from ..engine.core.work import Work
from ..engine.readers.text import LARGEST_FILE
from ..engine.studies.study import Study
from .live.worker import Lane, is_awaited
from .pages import frame, sign_in

PORT = 5006
_LOOPBACK = ("localhost", "127.0.0.1")
_PAUSE, _MOST_PAUSES = 0.02, 12  # seconds, and how many of them a newcomer waits for others' sliders


def own_addresses() -> list[str]:
    """This computer's addresses on its networks, as the operating system lists them."""
    import psutil

    up = {name for name, stats in psutil.net_if_stats().items() if stats.isup}
    entries = [entry for name, addresses in psutil.net_if_addrs().items() if name in up for entry in addresses]
    return [e.address for e in entries if e.family == socket.AF_INET and not e.address.startswith(("127.", "169.254."))]


def _password() -> str:
    password = os.environ.get("TRIBRACH_PASSWORD") or getpass.getpass("Password for visitors: ")
    if not password.strip():
        raise StudyError("the password is empty.", "--password")
    return password


def _origin(address: str) -> str:
    """The host and port of a proxy's address, as Bokeh compares them: it takes 80 wherever a browser names none."""
    found = re.fullmatch(r"(?:(https?)://)?([a-z0-9_.-]+)(?::([0-9]{1,5}))?(?:/\S*)?", address.strip().lower())
    if not found or int(found[3] or 0) > 65535:
        example = "https://example.org/tribrach/"
        raise StudyError(
            f"expected the address that visitors open, as in {example}, not {quoted(address)}.", "--origin"
        )
    scheme, host, port = found.groups()
    return f"{host}:{80 if not port or (port == '443' and scheme != 'http') else int(port)}"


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
        if not self.current_user:
            self.redirect(sign_in.beside(self, "login"))
            return
        async with self._queue:
            for _ in range(_MOST_PAUSES):
                await asyncio.sleep(_PAUSE)
                if not is_awaited():
                    break
            await super().get(*args, **kwargs)


def _put_door(server: Server) -> None:
    for rule in server._tornado.wildcard_router.rules:
        rule.target = _Door if rule.target is DocHandler else rule.target


def _worth_telling(record: logging.LogRecord) -> bool:
    """It is no fault if a visitor leaves while an answer is on its way."""
    left = record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError)
    return not left and "as connection was closed" not in record.getMessage()


def _hasten_pages() -> None:
    """Pages are built one at a time, on the thread that also answers everyone's sliders."""
    # Checking each visitor's plots for programming mistakes would take a tenth of the time to serve a page.
    settings.perform_document_validation.set_value(False)
    # Bokeh works out these two facts about a class anew for each property of each model, which takes a fifth.
    base: Any = HasProps
    base._overridden_defaults = classmethod(cache(base._overridden_defaults.__func__))  # type: ignore[arg-type]
    unstable = ParameterizedProperty._may_have_unstable_default
    known: dict[int, tuple[object, bool]] = {}  # by identity, as properties cannot be hashed

    def remembered(kind: object) -> bool:
        if id(kind) not in known:
            known[id(kind)] = kind, unstable(kind)
        return known[id(kind)][1]

    ParameterizedProperty._may_have_unstable_default = remembered
    # The compute thread lets go of the interpreter at each array operation, and would wait 5 ms to get it back.
    sys.setswitchinterval(0.0005)
    gc.freeze()  # or every full collection stalls all visitors while it walks through the imported libraries
    gc.set_threshold(20_000, 20, 20)  # a page is some 100,000 objects, and few of them are garbage


def serve(
    study: Study | None,
    address: str | None,
    port: int | None,
    *,
    password: bool,
    browser: bool,
    proxies: Sequence[str] = (),
) -> None:
    """Serve until Ctrl-C. Without an `address`, only this computer can connect.

    `proxies` are the addresses under which reverse proxies offer this server.
    """
    origins = [_origin(proxy) for proxy in proxies]
    address = "127.0.0.1" if address in (None, "localhost") else str(address)
    port = _free_port(address, port)
    shared = [] if address in _LOOPBACK else own_addresses() if address == "0.0.0.0" else [address]
    names = [socket.gethostname().lower(), f"{socket.gethostname().lower()}.local"] if shared else []
    options: dict[str, Any] = {}
    if password:
        options = {"auth_provider": sign_in.Password(_password()), "cookie_secret": secrets.token_urlsafe(32)}
    options["websocket_origin"] = [*(f"{host}:{port}" for host in (*_LOOPBACK, *shared, *names)), *origins]
    options["websocket_max_message_size"] = 2 * LARGEST_FILE
    routes = {"/": lambda: frame.page(study)}
    server = get_server(routes, address=address, port=port, title="Tribrach", start=False, **options)
    _put_door(server)
    here = f"http://{'localhost' if address in (*_LOOPBACK, '0.0.0.0') else address}:{port}/"
    print(f"Tribrach is at {here} (Ctrl-C stops it).", flush=True)
    for public in (*(f"http://{host}:{port}/" for host in shared), *proxies):
        print(f"Students open {public}" + (" and give the password." if password else ""), flush=True)

    Lane(lambda callback: None).submit(_warm_up(study, all_kinds=bool(shared or proxies)), lambda _: None)
    warnings.filterwarnings("ignore", "reference already known")  # the browser sends back a style sheet of ours
    for name in ("asyncio", "bokeh.server.views.ws"):
        logging.getLogger(name).addFilter(_worth_telling)
    _hasten_pages()
    server.start()
    if browser:
        server.io_loop.add_callback(webbrowser.open, here)
    server.io_loop.start()
