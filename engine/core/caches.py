"""Caches of a few large things, such as adjusted networks. They grow while a study of many networks is built."""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from threading import Lock
from typing import TypeVar, cast

F = TypeVar("F", bound=Callable[..., object])

_FEW = 4
_room = ContextVar("room", default=0)


@contextmanager
def room_for(count: int) -> Iterator[None]:
    """Without it, each of many epochs would push out another, and every move of a slider would adjust all again."""
    token = _room.set(count)
    try:
        yield
    finally:
        _room.reset(token)


def recent(function: F) -> F:
    """Like `functools.lru_cache`, for positional arguments."""
    kept, lock = OrderedDict[tuple[Hashable, ...], object](), Lock()

    @wraps(function, updated=())
    def cached(*arguments: Hashable) -> object:
        with lock:
            if arguments in kept:
                kept.move_to_end(arguments)
                return kept[arguments]
        found = function(*arguments)
        with lock:
            kept[arguments] = found
            while len(kept) > _FEW + _room.get():
                kept.popitem(last=False)
        return found

    return cast(F, cached)
