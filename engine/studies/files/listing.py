"""The files in use, as a page lists them: each with its first rows, and the role and the unit of each column."""

from contextlib import suppress
from typing import NamedTuple

from ...core.accounts import Account
from ...core.mistakes import StudyError
from ...models.fit.columns import columns_of, count_predictors
from ...models.fit.equations import FRAMES, GENERAL, MOST_PREDICTORS
from ...readers.field.formats import is_table
from ...readers.network.embedding import file_of
from ...readers.network.headings import ROLES
from ...readers.network.sheet import Sheet
from ...readers.points import point_files
from ...readers.points.columns import PointColumns, assign
from ...readers.points.held_files import held_file
from ...readers.points.lists import of_frame
from ...readers.study_tables import Tables, entry_at
from ...readers.tables.account import Use, account_of
from ...readers.tables.table import CHOSEN, Table
from ...results.account import left_out_line
from ..kinds import coordinates
from ..kinds.deformation import EPOCHS, epoch_called
from . import equations
from .contents import Entry, sheet_names
from .fits import has_equations, holds_its_points
from .network_settings import survey_at
from .settings import Slot, files_in

MOST_COLUMNS = 40
_FIRST_ROWS = 3
_WITHOUT_UNIT = {
    "name",
    "enable",
    "from",
    "to",
    "backsight",
    "setup",
    "face",
    "kind",
    "unit",
    "fix",
    "adj",
    "datum",
    "time",
}

USES = {
    ("points",): "a network's points",
    ("observations",): "a network's observations",
    ("files", "points"): "the points to fit",
    ("files", "source"): "the source's list",
    ("files", "target"): "the target's list",
    ("files", "further"): "further points",
    ("coordinates",): "coordinates by date",
}
"""What a table can be for."""


class Column(NamedTuple):
    key: str  # its heading, or else its number
    cells: list[str]  # the first ones
    role: str  # several have " + " between them
    unit: str
    chosen_unit: str | None  # "" where it is as read; None where it can have none
    why: str


class Listed(NamedTuple):
    slot: Slot
    name: str
    use: str
    summary: str
    sheet: str
    sheets: list[str]
    columns: list[Column]
    roles: list[str]  # that a column can be given; none if the study does not hold the file itself
    lines: list[str]  # the first ones of a file that is no table


def use_of(slot: Slot) -> str:
    if slot[0] in (*EPOCHS, "epochs"):
        return epoch_called(slot[:-1]) + ("'s points" if slot[-1] == "points" else "")
    return USES.get(slot, "a network")


def _sheet(slot: Slot, entry: Entry) -> Sheet:
    return Sheet(file_of({slot[-1]: entry}, slot[-1]), slot[-1])


def table_of(slot: Slot, entry: Entry) -> Table | None:
    with suppress(StudyError):
        if is_table(entry):
            return held_file(entry, "similarity").table if slot[0] == "files" else _sheet(slot, entry).table
    return None


def _assignment(spec: Tables, use: str, entry: Entry) -> PointColumns:
    model, file = spec["model"], held_file(entry, spec["model"])
    if use == "further":
        return point_files.further_columns(model, file, spec.get("read_from", {}))
    if use == "points":
        return assign(file.table, model, dict(file.chosen))
    return assign(file.table, model, {role.replace(use, "source"): key for role, key in file.chosen}, one_frame=True)


def _of_fit(spec: Tables, use: str, entry: Entry) -> tuple[Table, Account, list[str]]:
    """The account is that of the study, or else that of the columns as far as they can be told."""
    if has_equations(spec):
        return equations.listed_file(spec, entry)
    found, model = _assignment(spec, use, entry), spec["model"]
    frame = use if use in FRAMES else "source"
    known = found.columns
    if model in ("linear", GENERAL):
        known = columns_of(model, min(count_predictors(found.roles) + 1, MOST_PREDICTORS))
        known = known.of_further if use == "further" else known
    sigmas = [[f"sigma_{role}" for role in roles] for roles in (known.source, known.target) if len(roles) > 1]
    roles = [of_frame(role, frame) for role in (*known.known, *map(" + ".join, sigmas))]
    accounts = spec.get("read_from", {}).get("account", [])
    if position := {"points": 1, "source": 1, "target": 2, "further": len(accounts)}[use] if accounts else 0:
        return found.table, accounts[min(position, len(accounts)) - 1], roles
    uses: dict[int, Use] = {}
    for role, k in found.roles.items():
        uses[k] = Use(
            (*uses.get(k, Use()).roles, of_frame(role, frame)), found.table.units[k], found.reasons.get(k, "")
        )
    return found.table, account_of(entry["name"], found.table, uses), roles


def _of_network(spec: Tables, slot: Slot, entry: Entry) -> tuple[Table, Account, list[str]]:
    sheet = _sheet(slot, entry)
    accounts = []
    if slot == ("coordinates",):
        with suppress(StudyError):
            accounts = [coordinates.positions_of(spec).account]
    elif survey := survey_at(spec, slot[:-1]):
        accounts = survey.account
    account = accounts[-(slot[-1] == "observations")] if accounts else sheet.account()
    return sheet.table, account, [role for role in ROLES[slot[-1]] if role != "remark"]


def _columns(account: Account, table: Table | None) -> list[Column]:
    columns = []
    for column in account["columns"][:MOST_COLUMNS]:
        k, roles = column["column"] - 1, column["roles"]
        key, cells, chosen = column["heading"] or str(k + 1), [], None
        if table:
            key, cells = table.key(k), [row.cells[k][:40] for row in table.rows[:_FIRST_ROWS]]
            if set(roles) - _WITHOUT_UNIT:
                chosen = table.units[k] if table.reasons.get(k) == CHOSEN else ""
        columns.append(Column(key, cells, " + ".join(sorted(roles)), column["unit"], chosen, column["why"]))
    return columns


def _summary(account: Account) -> str:
    more = len(account["columns"]) - MOST_COLUMNS
    parts = [f"{account['rows']:,} row{'' if account['rows'] == 1 else 's'}.", left_out_line(account)]
    return " ".join(filter(None, [*parts, f"{more} more columns are not shown." if more > 0 else ""]))


def _listed(spec: Tables, slot: Slot, entry: Entry) -> Listed:
    listed = Listed(slot, entry["name"], use_of(slot), "", entry.get("sheet", ""), [], [], [], [])
    lines = [line[:160] for line in entry["text"][:5000].splitlines() if line.strip()][: _FIRST_ROWS + 1]
    try:
        listed = listed._replace(sheets=sheet_names(entry))
        if not is_table(entry):
            survey = survey_at(spec, slot[:-1])
            form = survey.field_file["format"] if survey and survey.field_file else "gama-local XML"
            count = (
                f"{form}: {len(survey.observations):,} observations of {len(survey.points):,} points." if survey else ""
            )
            return listed._replace(summary=count, lines=lines)
        table, account, roles = _of_fit(spec, slot[1], entry) if slot[0] == "files" else _of_network(spec, slot, entry)
    except StudyError as mistake:
        return listed._replace(summary=f"It cannot be read: {mistake.cause}", lines=lines)
    return listed._replace(summary=_summary(account), columns=_columns(account, table), roles=roles)


def files_listed(spec: Tables) -> list[Listed]:
    found = [_listed(spec, slot, entry) for slot, entry in files_in(spec).items()]
    if holds_its_points(spec):
        origin, slot = spec.get("read_from", {}), ("files", "points")
        columns = [column for account in equations.accounts_of(spec)[:1] for column in _columns(account, None)]
        summary = "The study holds these points, as below, and not their file."
        found.insert(0, Listed(slot, origin.get("file", "Points"), USES[slot], summary, "", [], columns, [], []))
    return found


def with_unit(spec: Tables, slot: Slot, column: str, unit: str) -> Entry:
    """The file's entry with a unit for one column; "" leaves that to the file."""
    entry = entry_at(spec, slot)
    units = {key: symbol for key, symbol in (entry.get("units", {}) | {column: unit}).items() if symbol}
    return {key: part for key, part in (entry | {"units": units}).items() if part}


def with_role(spec: Tables, slot: Slot, column: str, role: str) -> Entry:
    """The file's entry with a role for one column; "" is none. A column that had the role takes the one set free."""
    entry = entry_at(spec, slot)
    shown = {one.key: one.role.split(" + ") for one in _listed(spec, slot, entry).columns if one.role}
    wanted, freed = role.split(" + ") if role else [], shown.get(column, [])
    chosen = dict(entry.get("columns", {}))
    if slot[0] == "files":  # a fit's coordinates are guessed together, so those that are not meant must be held
        coordinates = [(name, key) for key, names in shown.items() for name in names if name[0] in "xy" or "_" in name]
        chosen |= {name: key for name, key in coordinates if name.startswith(("x", "y", *FRAMES))}
    else:
        sheet = _sheet(slot, entry)
        freed = sheet.assigned.roles_of(sheet.table.find(column))
    chosen |= dict.fromkeys(freed, "")
    holder = next((key for key, names in shown.items() if names == wanted and key != column), None)
    if holder and len(shown.get(column, [])) == len(wanted):
        chosen |= dict.fromkeys(shown[column], holder)
    return entry | {"columns": chosen | dict.fromkeys(wanted, column)}
