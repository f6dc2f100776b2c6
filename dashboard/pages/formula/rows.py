"""A formula study as the rows of the editor's three sheets, and back. Whatever has no column is carried along."""

import re
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from ....engine.core.mistakes import Cell, StudyError, quoted
from ....engine.quantities import distributions
from ....engine.readers.formula import as_table
from ....engine.readers.measured import LISTS, is_drawn_as_given
from ....engine.readers.study_tables import Tables, entry_at, replaced

Row: TypeAlias = Tables


def _column(key: str, label: str, width: int, grows: float = 1, **more: object) -> Tables:
    return {"key": key, "label": label, "width": f"minmax({width}px, {grows}fr)", **more}


# A column's key is the key of its entry in the study file.
COLUMNS = {
    "inputs": [
        _column("name", "name", 80, hint="s"),
        _column("value", "value", 100, 1.3, hint="23.677 m"),
        _column("sigma", "σ", 80),
        _column("half_width", "half-width", 75),
        _column("distribution", "distribution", 105, options=list(distributions.NAMES)),
        _column("dof", "dof", 40, 0.3),
        _column("systematic.radius", "systematic radius", 115),
        _column("systematic.core", "core", 65, 0.8),
        _column("epochs", "epochs", 55, 0.3),
        _column("autocorrelation", "ρ in time", 60, 0.3),
        _column("description", "note", 70, 1.5),
    ],
    "formulas": [
        _column("name", "name", 80, hint="h"),
        _column("formula", "formula", 260, 7, hint="s * cos(z)"),
        _column("unit", "unit", 55, 0.6),
        _column("role", "role", 115, options=["output", "intermediate"]),
    ],
    "correlations": [
        _column("between.1", "input", 80),
        _column("between.2", "other input", 80),
        _column("rho", "ρ", 60, 0.6, hint="0.5"),
    ],
}
_ENTRY_KEYS = [column["key"] for column in COLUMNS["inputs"][1:]]
_NEAREST_COLUMN = {"readings": "value", "relative_sigma": "sigma", "beta": "distribution", "between": "between.1"}
_NEAREST_COLUMN |= {"systematic": "systematic.radius", **dict.fromkeys((*LISTS, "unit"), "value")}


class Fault(NamedTuple):
    sheet: str
    row: int
    key: str


def _shown(value: object) -> str:
    return "" if value is None else "; ".join(map(str, value)) if isinstance(value, list) else str(value)


def _typed(text: str) -> object:
    """A bare number goes into the study as a number, as it would be written in a file."""
    if text.isascii() and len(text) < 30 and "_" not in text and text[-1:].isdigit():
        for kind in (int, float):
            try:
                return kind(text)
            except ValueError:
                pass
    return text or None


def _tables(spec: Tables, section: str, key: str) -> dict[str, Tables]:
    entries = spec.get(section, {})
    entries = entries if isinstance(entries, dict) else {}
    return {name: entry if isinstance(entry, dict) else {key: entry} for name, entry in entries.items()}


def _summed_up(entry: Tables) -> str:
    """What stands in the value's cell for numbers that are too many for it."""
    in_unit = f" [{entry['unit']}]" if "unit" in entry else ""
    for key in LISTS:
        if isinstance(entry.get(key), list):
            return f"{len(entry[key]):,} {key}{in_unit}"
    return f"{entry_at(entry, 'distribution.name') or 'quantiles'}{in_unit}" if is_drawn_as_given(entry) else ""


def _cells(entry: Tables) -> Row:
    cells = {key: _shown(entry_at(entry, key)) for key in _ENTRY_KEYS}
    cells["value"] = cells["value"] or _shown(entry.get("readings")) or _summed_up(entry)
    cells["distribution"] = cells["distribution"] or ("t" if "readings" in entry else "normal")
    if is_drawn_as_given(entry):
        cells["distribution"] = ""
    return cells | {"read": "readings" in entry}


def rows_of(spec: Tables) -> dict[str, list[Row]]:
    """Each row remembers under "was" which entry it came from."""
    inputs = [{"name": name, "was": name, **_cells(entry)} for name, entry in _tables(spec, "inputs", "value").items()]
    formulas = [
        {"name": name, "was": name, "role": role, **{key: _shown(entry.get(key)) for key in ("formula", "unit")}}
        for section, role in (("let", "intermediate"), ("outputs", "output"))
        for name, entry in _tables(spec, section, "formula").items()
    ]
    pairs = spec.get("correlations", [])
    keys = [column["key"] for column in COLUMNS["correlations"]]
    correlations = [{key: _shown(entry_at(pair, key)) for key in keys} for pair in pairs if isinstance(pairs, list)]
    return {"inputs": inputs or [{}], "formulas": formulas or [{}], "correlations": correlations}


def _cell(row: Row, key: str) -> str:
    return str(row.get(key, "")).strip()


def with_usual_distribution(row: Row) -> Row:
    """Readings take the t distribution when they are typed (JCGM 101, 6.4.9), and give it up when they go."""
    if (read := ";" in _cell(row, "value")) == bool(row.get("read")):
        return row
    usual = "t" if read else "normal" if row.get("distribution") == "t" else row.get("distribution", "")
    return row | {"read": read, "distribution": usual}


def _readings(text: str) -> list[object]:
    """A unit after the last reading alone stands for all of them."""
    *parts, last = [part.strip() for part in text.split(";") if part.strip()] or [""]
    if (unit := re.fullmatch(r"[-−\d.,]+ *([^\W\d]+)", last)) and all(part[-1].isdigit() for part in parts):
        parts = [f"{part} {unit[1]}" for part in parts]
    return [_typed(part) for part in (*parts, last) if part]


def _filled(sheet: str, rows: list[Row]) -> list[tuple[int, Row]]:
    typed = [column["key"] for column in COLUMNS[sheet] if "options" not in column]
    return [(position, row) for position, row in enumerate(rows) if any(_cell(row, key) for key in typed)]


def _input(row: Row, entry: Tables) -> Tables:
    before = _cells(entry)
    spreads = {key: _typed(_cell(row, key)) for key in ("sigma", "half_width") if _cell(row, key)}
    for key in _ENTRY_KEYS:
        text = _cell(row, key)
        if text == before[key] or (key == "distribution" and not text):
            continue
        if key == "value":
            if _summed_up(entry):
                gone = (*LISTS, "unit", "read_from", "distribution" if is_drawn_as_given(entry) else "")
                entry = {own: part for own, part in entry.items() if own not in gone}
            readings = _readings(text) if ";" in text else None
            entry = replaced(replaced(entry, "readings", readings), "value", None if readings else _typed(text))
        else:
            entry = replaced(entry, key, text or None if key == "description" else _typed(text))
    if "value" in entry or "readings" in entry:
        # Readings have another default, and the study must say what the sheet shows.
        shown = _cell(row, "distribution") or "normal"
        entry = entry if _cells(entry)["distribution"] == shown else entry | {"distribution": shown}
    if len(spreads) > 1:  # setting one has removed the other, but that would be a guess
        entry = entry | spreads
    part = entry.get("systematic")
    if isinstance(part, dict) and not {"radius", "core", "left_radius", "right_radius"} & set(part):
        entry = replaced(entry, "systematic", None)
    return entry


def spec_of(rows: Mapping[str, list[Row]], spec: Tables, origin: Tables) -> Tables:
    """`spec` with the sheets' contents. `origin` is the study from which the rows were made."""
    sections: Tables = {"inputs": {}, "correlations": [], "let": {}, "outputs": {}}
    for sheet in ("inputs", "formulas"):
        for position, row in _filled(sheet, rows[sheet]):
            section = sheet if sheet == "inputs" else "let" if row.get("role") == "intermediate" else "outputs"
            name, place = _cell(row, "name"), Cell.of(f"{sheet}, row {position + 1}", position, sheet)
            if not name or name in sections[section]:
                cause = f"the name {quoted(name)} is used twice." if name else "it needs a name."
                raise StudyError(cause, place, "name")
            was = _tables(origin, section, "value" if sheet == "inputs" else "formula").get(_cell(row, "was"), {})
            if section == "inputs":
                sections[section][name] = _input(row, was)
            elif section == "outputs":
                entry = was | {"formula": _cell(row, "formula")}
                sections[section][name] = replaced(entry, "unit", _cell(row, "unit") or None)
            elif _cell(row, "unit"):
                raise StudyError("only an output has a unit to be reported in. Clear it.", place, "unit")
            else:
                sections[section][name] = _cell(row, "formula")
    for _, row in _filled("correlations", rows["correlations"]):
        pair = {"between": [_cell(row, "between.1"), _cell(row, "between.2")]}
        sections["correlations"].append(replaced(pair, "rho", _typed(_cell(row, "rho"))))
    if isinstance(sets := origin.get("together"), list) and all(isinstance(names, list) for names in sets):
        read = {_cell(row, "was"): _cell(row, "name") for _, row in _filled("inputs", rows["inputs"])}
        read = {was: name for was, name in read.items() if "readings" in as_table(sections["inputs"][name], "value")}
        kept = ([read[name] for name in map(str, names) if name in read] for names in sets)
        sections["together"] = [names for names in kept if names[1:]]
    whole = {**spec, **sections}
    return {key: entry for key, entry in whole.items() if entry or key not in ("correlations", "let", "together")}


def locate(mistake: StudyError, rows: Mapping[str, list[Row]]) -> Fault | None:
    """The cell that a mistake's place points to."""
    if not mistake.place:
        return None
    if isinstance(line := mistake.place[0], Cell):
        return Fault(line.key, line.row, mistake.place[1])
    section, _, rest = ".".join(mistake.place).partition(".")
    sheet = "formulas" if section in ("let", "outputs") else section
    for count, (position_, row) in enumerate(_filled(sheet, rows[sheet]) if sheet in rows else [], 1):
        name = str(count) if sheet == "correlations" else _cell(row, "name")
        in_section = sheet != "formulas" or (section == "let") == (row.get("role") == "intermediate")
        if in_section and f"{rest}.".startswith(f"{name}."):
            return Fault(sheet, position_, _column_for(sheet, rest[len(name) + 1 :] or mistake.about))
    return None


def _column_for(sheet: str, key: str) -> str:
    keys = [column["key"] for column in COLUMNS[sheet]]
    if not key:
        return "formula" if sheet == "formulas" else keys[0]
    first = key.partition(".")[0]
    return key if key in keys else _NEAREST_COLUMN.get(first, "name")
