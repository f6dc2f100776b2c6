"""A level book: a row for each point, with the staff's readings on it as backsight, intermediate sight or foresight."""

from ...core.mistakes import StudyError, at, quoted
from ...models.network.survey import Observation, Survey
from ...quantities.numbers import Quantity
from ...quantities.units import unit
from ..tables.rows import REMARK, TOTAL, LeftOut
from .sheet import Sheet

_LONGEST_STAFF = 10.0  # m


def read_level_book(book: Sheet, survey: Survey) -> None:
    """Each foresight and intermediate sight gives a height difference from the last backsight above it."""
    station, back, setup, previous = "", None, 0, ""
    last = max((row.line for row in book.table.rows if book.text(row, "to")), default=0)
    for row in book.table.rows:
        roles = [role for role in ("side_reading", "fore_reading", "back_reading") if book.entry(row, role)]
        if row.line > last or not roles:
            book.left_out.append(LeftOut(row, TOTAL if roles else REMARK))
            if roles:
                book.note(f"Left out, as it names no point: {book.place(row)} ({quoted(row.text)}).")
            continue
        # Some books give a turning point's backsight a row of its own, and many leave turning points unnamed.
        name = book.text(row, "to") or (previous if roles == ["back_reading"] else "") or f"TP/{row.line}"
        for role in roles:
            reading = book.measured(row, role, book.usual["lengths"], unit("m"))
            if abs(reading.si) > _LONGEST_STAFF:
                remedy = f"Give its unit in the heading, as in '{book.table.header[book.columns[role]]} [mm]'."
                raise StudyError(f"no staff reads {reading.si:g} m. {remedy}", book.place(row, role))
            if role == "back_reading":
                station, back, setup = name, reading, setup + 1
                continue
            if back is None:
                raise StudyError("this reading has no backsight above it.", book.place(row, role))
            rise = Quantity((back.si - reading.si) / reading.unit.factor, reading.unit)
            sigma, where = book.sigma(row, "sigma_height_difference", rise)[0], f"{book.name}, {book.place(row)}"
            with at(book.place(row)):
                survey.observe(Observation("height_difference", station, name, rise.si, sigma, where, setup))
            back = None if role == "fore_reading" else back
        previous = name if "fore_reading" in roles else ""
