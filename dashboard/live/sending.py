"""Mends a race in Panel 1.9 that leaves a page's last update unsent, and so an old picture beside a new answer.

Panel queues an update while the socket is busy, flags the page, and starts a task to send it. The task before that one
clears the flag when its own write ends. The new task then finds no flag and gives up, until some later update comes.
"""

from typing import Any

from panel.io import document

_send = document._dispatch_msgs


async def _send_all(page: Any) -> None:
    if page in document._WRITE_MSGS:
        document._WRITE_BLOCK[page] = True
    await _send(page)


def mend() -> None:
    document._dispatch_msgs = _send_all
