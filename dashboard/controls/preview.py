"""An uploaded table as it was read: each column's first cells, its role and its unit, which the user can correct."""

from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import Any

import panel as pn

from ...engine.readers.tables.table import CHOSEN, Table
from ...engine.results.account import left_out_line
from ..report import markup
from .layout import stack, text
from .widgets import Select

UNUSED = "not used"
_AS_READ = "as read"
_UNITS = ("m", "cm", "mm", "km", "ft", "ftUS", "gon", "mgon", "cc", "deg", "D.MMSS", "arcsec", "rad", "mm/√km", "px")
_MOST_COLUMNS = 30
_WORDS = {"name", "enable", "from", "to", "backsight", "setup", "face", "kind", "unit", "fix", "adj", "datum"}
_CARD = {"border": "1px solid #8884", "border-radius": "4px", "padding": "2px 0 4px"}

Change = Callable[[int, str], None]  # gets a column's index, and its role or its unit ("" for none)


def preview(
    table: Table,
    account: Mapping[str, Any],
    set_unit: Change,
    set_role: Change | None = None,
    roles: Sequence[str] = (),
) -> Any:
    """With `set_role`, each column offers the `roles`."""
    cards = []
    for entry in account["columns"][:_MOST_COLUMNS]:
        k, taken = entry["column"] - 1, entry["roles"]
        name = table.key(k)[:30]
        cells = "".join(markup.paragraph(cell[:18], "note") for cell in table.cells(k)[:2])
        parts = [
            text(f"<b>{escape(name)}</b>{cells}", height=78, styles={"overflow": "hidden", "white-space": "nowrap"})
        ]
        if set_role:
            options = {UNUSED: ""} | {role: role for role in roles if role != "remark"}
            parts.append(_select(f"{name} is", options, taken[0] if taken else "", k, set_role))
        else:
            parts.append(text(markup.paragraph(", ".join(taken).replace("_", " ") or UNUSED)))
        if set(taken) - _WORDS:
            chosen = table.units[k] if table.reasons.get(k) == CHOSEN else ""
            first = f"{entry['unit']} ({_AS_READ})" if entry["unit"] and not chosen else _AS_READ
            options = {first: ""} | {own: own for own in filter(None, (*_UNITS, chosen))}
            parts.append(_select(f"Unit of {name}", options, chosen, k, set_unit))
        parts.append(text(markup.paragraph(entry["why"], "note")))
        cards.append(pn.Column(*parts, width=172, margin=3, styles=_CARD))
    title = markup.heading(f"{account['file']}: {account['rows']:,} rows")
    more = len(account["columns"]) - len(cards)
    foot = f"{left_out_line(account)}{f' {more} more columns are not shown.' * (more > 0)}"
    return stack(
        text(title),
        pn.FlexBox(*cards, sizing_mode="stretch_width", margin=(0, 5)),
        text(markup.paragraph(foot, "note")),
    )


def _select(label: str, options: dict[str, str], value: str, column: int, change: Change) -> Select:
    select = Select(label=label, options=options, value=value, margin=(2, 8))
    select.param.watch(lambda event: change(column, event.new), "value")
    return select
