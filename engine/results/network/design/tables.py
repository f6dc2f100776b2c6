"""A tolerance and the advice on a plan as sentences and tables, for the terminal, the dashboard and reports."""

from collections.abc import Mapping

from ....models.network.design.advice import HOLDS, IMPOSSIBLE
from ....quantities.rounding import MISSING, counted, decimals, fixed, listed, percent
from ...findings import Findings
from ...tables import Block, Table
from ...written import Shown
from ..records import ChangeEntry, ImprovementEntry, Reach, SightEntry, ToleranceEntry, details_of

HELPFUL, SPARE = "Sights that would help most, each alone", "Sights that could go, each alone"
_METHODS = {"classical": "classical", "vpl1": "first order", "mc": "Monte Carlo", "fuzzy": "fuzzy, α = 0"}
_MOST_ROWS = 30


def reach_digits(reach: float, limit: float | None, unit: Shown) -> str:
    """With three digits, or as many more as it takes to tell it from the limit."""
    places = max(decimals(unit.factor * reach, 3) or 0, 0)
    while (
        limit and places < 8 and (round(unit.factor * reach, places) > round(unit.factor * limit, 9)) != (reach > limit)
    ):
        places += 1
    return fixed(unit.factor * reach, places)


def _called(result: Findings, name: str) -> str:
    label = result.study.label(name)
    return name if label == name else f"“{label}”"


def _cause(shares: Mapping[str, float]) -> str:
    name, share = next(iter(shares.items()))
    return f"{name.replace('_', ' ')} ({100 * share:.0f} %)"


def _by_reach(entry: ToleranceEntry) -> list[tuple[str, Reach]]:
    return sorted(entry["subjects"].items(), key=lambda item: -item[1]["reach"]["vpl1"])


def verdict_line(entry: ToleranceEntry, what: str, unit: Shown) -> str:
    missing = [*dict.fromkeys(entry["unreached"] + [name for name, one in _by_reach(entry) if not one["holds"]])]
    where = f" at {listed(missing)}" if missing and len(entry["subjects"]) + len(entry["unreached"]) > 1 else ""
    does = "meets" if entry["holds"] else "misses"
    return f"The {what} {does} the tolerance of {unit.stated(entry['limit'])}{where}."


def verdict_lines(result: Findings) -> list[str]:
    """The verdict, and then what qualifies it."""
    entry, judgement = details_of(result).tolerance, result.details.judgement
    coverage, unit = result.settings.coverage, result.details.written.small()
    if not (entry and judgement):
        return []
    limit, ordered, lines = entry["limit"], _by_reach(entry), [judgement.words]
    name, worst = ordered[0]
    if unreached := [f"a coordinate of {n}" if n in entry["subjects"] else n for n in entry["unreached"]]:
        them = "them" if len(unreached) > 1 else "it"
        lines.append(f"No observation reaches {listed(unreached)}, so figures and advice leave {them} out.")
    reach = f"{reach_digits(worst['reach']['vpl1'], limit, unit)} {unit.symbol} at {percent(coverage)}"
    if len(ordered) > 1:
        lines.append(f"The worst is {_called(result, name)}, whose error reaches {reach}.")
    else:
        lines.append(f"The error of {_called(result, name)} reaches {reach}.")
    if worst["shares"]:
        lines.append(f"{'Its largest cause is' if worst['holds'] else 'Most to blame:'} {_cause(worst['shares'])}.")
    if not worst["holds"] and all(subject["reach"]["classical"] <= limit for _, subject in ordered):
        lines.append("The classical figures, which know only Type A, would have passed it.")
    if entry["holds"]:
        reaches = {name: subject["reach"].get("fuzzy", 0.0) for name, subject in ordered}
        other, fuzzy = max(reaches.items(), key=lambda item: item[1])
        if fuzzy > limit:
            said = f"{_called(result, other)} reaches {reach_digits(fuzzy, limit, unit)} {unit.symbol}"
            lines.append(f"But with the systematic errors at their worst, {said}.")
        other, share = min(((n, subject["within"]) for n, subject in ordered), key=lambda item: item[1])
        if share < coverage - 4 * (coverage * (1 - coverage) / entry["trials"]) ** 0.5:
            lines.append(f"But only {100 * share:.1f} % of the trials of {_called(result, other)} keep within it.")
    return lines


def tolerance_table(entry: ToleranceEntry, coverage: float, unit: Shown) -> Table:
    """The worst subject first."""
    ordered = _by_reach(entry)
    methods = [key for key in _METHODS if key in ordered[0][1]["reach"]]
    rows = []
    for name, subject in ordered:
        reaches = [reach_digits(subject["reach"][key], entry["limit"], unit) for key in methods]
        cause = _cause(subject["shares"]) if subject["shares"] else MISSING
        within = f"{100 * subject['within']:.1f} %"
        rows.append([name, *reaches, within, cause, "holds" if subject["holds"] else "misses"])
    title = f"{percent(coverage)} reach [{unit.symbol}]"
    return Table([title, *(_METHODS[key] for key in methods), "trials within", "largest cause", ""], rows)


def sight_name(sight: SightEntry) -> str:
    return f"{sight['from']} → {sight['to']}"


def measured(kinds: list[str]) -> str:
    return ", ".join(kind.replace("_", " ") for kind in kinds)


def changes_table(changes: list[ChangeEntry], limit: float | None, unit: Shown) -> Table:
    rows = []
    for change in changes:
        reach = reach_digits(change["reach"], limit, unit)
        row = [sight_name(change), measured(change["kinds"]), reach, change["worst"]]
        rows.append([*row, str(change.get("missing"))] if limit else row)
    return Table(
        ["sight", "measures", f"then the worst reach [{unit.symbol}]", "at", *(["missing"] if limit else [])], rows
    )


def improvement_line(entry: ImprovementEntry, possible: int, limit: float, unit: Shown) -> str:
    reach, added = unit.of(reach_digits(entry["reach"], limit, unit)), entry["added"]
    if entry["outcome"] == HOLDS:
        if not added:
            return "No sight needs to be added between the points that are reached."
        names = listed([f"{sight_name(sight)} ({measured(sight['kinds'])})" for sight in added], 8)
        count = counted(len(added), "more sight")
        return f"With {count} the worst reach is {reach}, within the tolerance: {names}."
    cause = f" The largest cause is then {_cause(entry['shares'])}." if entry.get("shares") else ""
    if not possible:
        return f"No sight can be added: the plan has all that are possible.{cause.replace(' then', '')}"
    if entry["outcome"] == IMPOSSIBLE:
        return (
            f"No added sight will do: with all {possible:,} that are possible, and the best weights, {entry['worst']} "
            f"would still reach {reach}.{cause}"
        )
    return f"No set of sights was found that will do. Adding the best in turn got {entry['worst']} to {reach}.{cause}"


def design_blocks(result: Findings) -> list[Block]:
    """None for a result without a tolerance or advice."""
    entry, advice, blocks = details_of(result).tolerance, details_of(result).advice, list[Block]()
    unit = result.details.written.small()
    if entry:
        table = tolerance_table(entry, result.settings.coverage, unit)
        title = f"Against the tolerance, the worst {_MOST_ROWS}" if table.rows[_MOST_ROWS:] else "Against the tolerance"
        blocks += [" ".join(verdict_lines(result)), (title, table._replace(rows=table.rows[:_MOST_ROWS]))]
    if advice:
        limit = entry["limit"] if entry else None
        for changes, title, none in ((advice["helpful"], HELPFUL, "would help"), (advice["spare"], SPARE, "could go")):
            blocks.append((title, changes_table(changes, limit, unit)) if changes else f"No single sight {none}.")
        if entry and not entry["holds"]:
            blocks.append(improvement_line(advice["improvement"], advice["possible"], entry["limit"], unit))
    return blocks
