"""Dates as numbers. A day counts from the start of 1970, with its time as the fraction."""

from datetime import datetime, timedelta

YEAR = 365.25  # days
SECONDS = 86_400.0  # in a day
MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905

_ZERO = datetime(1970, 1, 1)
_LAST = (datetime(9999, 1, 1) - _ZERO).days


def day_of(moment: datetime) -> float:
    """A moment with a time zone counts in UTC."""
    return (moment.replace(tzinfo=None) - (moment.utcoffset() or timedelta()) - _ZERO) / timedelta(days=1)


def moment_of(day: float) -> datetime:
    return _ZERO + timedelta(seconds=round(day * SECONDS))


def iso(day: float) -> str:
    """With the time, unless that is midnight."""
    return moment_of(day).isoformat().removesuffix("T00:00:00")


def iso_day(day: float) -> str | None:
    """Without the time. None for a day that never comes."""
    return moment_of(day).date().isoformat() if day < _LAST else None


def in_words(date: str, *, with_day: bool = True) -> str:
    """An ISO date as "3 March 2027", or as "March 2027"."""
    moment = datetime.fromisoformat(date)
    return f"{f'{moment.day} ' if with_day else ''}{MONTHS[moment.month - 1]} {moment.year}"
