"""A study's inputs as it states them, for the reports of all kinds."""

from collections.abc import Mapping

from ...engine.readers.study_tables import Tables
from ...engine.results.tables import Table


def stated(entry: object) -> str:
    """An entry of a study, much as its file writes it."""
    if isinstance(entry, Mapping):
        return ", ".join(f"{key.replace('_', ' ')} {stated(part)}" for key, part in entry.items())
    if isinstance(entry, list):
        return f"({len(entry):,} entries)" if len(entry) > 12 else f"({'; '.join(map(stated, entry))})"
    if isinstance(entry, bool):
        return "yes" if entry else "no"
    return f"{entry:.12g}" if isinstance(entry, float) else str(entry)


def _many_numbers(entry: Tables) -> str:
    """Words for the value that samples, a measured series or quantiles give. It takes them out of `entry`."""
    unit, _ = entry.pop("unit", ""), entry.pop("read_from", None)
    in_unit = f", in {unit}" if unit else ""
    if "values" in entry:
        return f"{len(entry.pop('values')):,} measured values{in_unit}"
    if "samples" in entry:
        entry["distribution"] = "as the samples"
        return f"the mean of {len(entry.pop('samples')):,} samples{in_unit}"
    if not isinstance(table := entry.get("distribution"), Mapping):
        return ""
    entry["distribution"] = f"{table.get('name', 'tabulated')}, by its quantiles"
    entry |= {"sigma": f"{stated(table['sigma'])} {unit}".rstrip()} if "sigma" in table else {}
    return f"{stated(table['mean'])} {unit}".rstrip() if "mean" in table else f"its median{in_unit}"


def influences(entries: Mapping[str, Tables], what: str) -> Table:
    """Inputs or effects. A column that is empty throughout is left out."""
    rows = []
    for name, entry in entries.items():
        random = {key: part for key, part in entry.items() if key not in ("value", "systematic", "description")}
        given = _many_numbers(random)
        words = [random.pop("distribution")] if "distribution" in random else (["normal"] if "sigma" in random else [])
        words += [f"σ {stated(random.pop('sigma'))}"] if "sigma" in random else []
        random_part = ", ".join(filter(None, [*words, stated(random)]))
        value, systematic = given or stated(entry.get("value", "")), stated(entry.get("systematic", ""))
        rows.append([name, value, random_part, systematic, entry.get("description", "")])
    columns = zip([what, "value", "random part", "systematic part", "description"], *rows, strict=True)
    header, *cells = map(list, zip(*(column for column in columns if any(column[1:])), strict=True)) if rows else [[]]
    return Table(header, cells)


def options(spec: Tables, keys: tuple[str, ...]) -> Table:
    return Table(["option", "as stated"], [[key.replace("_", " "), stated(spec[key])] for key in keys if spec.get(key)])
