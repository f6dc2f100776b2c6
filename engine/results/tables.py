"""A result as tables of rounded text. The terminal, the dashboard, notebooks and reports all show these."""

import textwrap
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias, cast

from ..quantities.rounding import MISSING, SMALLER, counted, decimals, fixed, likelihood, percent, significant, span
from . import account
from .entries import BudgetLine, Ends, MonteCarlo, OutputEntry, figures
from .findings import Findings
from .headline import for_people

MOST_IN_FULL = 12  # more outputs than this get one line each

METHODS = {
    "classical": "Classical",
    "vpl1": "First order (VPL I)",
    "vpl2": "Second order (VPL II)",
    "gum2": "GUM, higher order",
    "mc": "Monte Carlo",
    "shortest": "Monte Carlo, shortest",
    "fuzzy": "Fuzzy",
}
SIGMAS = {"classical": "σ classical", "vpl1": "σ first order", "mc": "σ Monte Carlo"}


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    methods: Sequence[str] = ()  # the key in METHODS of each row, where rows are methods
    length: int = 0  # of the whole table, where `rows` are only its first
    whole: Callable[[], "Table"] | None = None  # makes that

    def first(self, most: int) -> "Table":
        """Cut short, but able to give all its rows."""
        if len(self.rows) <= most:
            return self
        length, whole = self.length or len(self.rows), self.whole or (lambda: self)
        return self._replace(rows=self.rows[:most], length=length, whole=whole)


Block: TypeAlias = tuple[str, Table] | str
"""A table under its caption, or a paragraph."""


def places_of(entry: OutputEntry, digits: int = 2) -> int | None:
    """The decimal place to which an output is shown: that of the last digit of its sigma."""
    low, high = entry["mc"]["interval"]
    # Heavy tails make a sigma far larger than the interval, which still needs its digits.
    sizes = [entry["mc"]["sigma"], high - low if low is not None and high is not None else None]
    size = min((size for size in sizes if size), default=None)
    return decimals(size if size and size > 1e-14 * abs(entry["value"] or 0) else None, digits)


def labelled(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def is_lopsided(mc: MonteCarlo) -> bool:
    """Whether the shortest interval lies elsewhere than the one with equal tails, and not by noise."""
    ends = zip(mc["interval"], mc["shortest"], cast(Ends, mc["errors"]["shortest"]), strict=True)
    return any(
        None not in (equal, shortest) and abs(equal - shortest) > 3 * (error or 0) for equal, shortest, error in ends
    )


def methods_table(entry: OutputEntry, coverage: float, digits: int = 2, alphas: Sequence[float] = (1, 0)) -> Table:
    """One output, with a row for each method. Higher orders and the shortest interval have one if they differ."""
    places, unit = places_of(entry, digits), entry["unit"]
    rows, methods = list[list[str]](), []
    for key in ("classical", "vpl1", "vpl2", "gum2", "mc"):
        if part := figures(entry, key):
            estimate = entry["vpl2"]["mean"] if key == "gum2" else part.get("mean", entry["value"])
            shown, finer = places, decimals(part["sigma"], digits)
            if places is not None and finer is not None and places + 1 < finer < places + 7:
                shown = finer  # a law that fails can be far too sure of itself, which only more digits show
            interval = span(part["interval"], shown) if "interval" in part else ""
            label = METHODS[key] + (f", ν = {part['dof']:.3g}" if key == "vpl1" and part["dof"] else "")
            if part.get("probability") not in (None, coverage):
                label += f", holds {likelihood(part['probability'])}"
            row = [label, fixed(estimate, shown), significant(part["sigma"], digits), interval]
            if key not in ("vpl2", "gum2") or row[1:3] != rows[-1][1:3]:
                rows.append(row)
                methods.append(key)
    if is_lopsided(entry["mc"]) and (shortest := span(entry["mc"]["shortest"], places)) != rows[-1][3]:
        rows.append([METHODS["shortest"], "", "", shortest])
        methods.append("shortest")
    if calibrated := entry.get("calibrated"):
        rows.append(["Calibrated", "", significant(calibrated["sigma"], digits), span(calibrated["interval"], places)])
        methods.append("mc")
    cuts = {round(cut["alpha"], 6): cut for cut in entry.get("fuzzy", [])}
    for alpha in alphas if cuts else ():
        rows.append([f"{METHODS['fuzzy']}, α = {alpha:g}", "", "", span(cuts[round(alpha, 6)]["interval"], places)])
        methods.append("fuzzy")
    header = ["method", *(labelled(name, unit) for name in ("estimate", "σ", f"{percent(coverage)} interval"))]
    return Table(header, rows, methods)


def budget_name(line: BudgetLine, label: Callable[[str], str] = str) -> str:
    return label(line["name"]) + (" (systematic)" if line["part"] == "systematic" else "")


def budget_lines(entry: OutputEntry) -> list[BudgetLine]:
    """The lines of the first-order budget that contribute, the largest first."""
    budget = entry["vpl1"]["budget"] if "vpl1" in entry else []
    lines = [line for line in budget if line["sigma"] and line["share"] is not None]
    return sorted(lines, key=lambda line: -abs(line["share"]))


def budget_table(entry: OutputEntry, digits: int = 2, label: Callable[[str], str] = str) -> Table:
    lines, unit = budget_lines(entry), entry["unit"]
    single = any("sensitivity" in line for line in lines)
    # Beside a sensitivity, the contribution keeps the unit that makes it their product.
    small = bool(lines) and not single and unit in SMALLER and lines[0]["sigma"] * SMALLER[unit][1] < 99.5
    shown, factor = SMALLER[unit] if small else (unit, 1.0)
    rows = []
    for line in lines:
        cells = ["", ""]
        if "sensitivity" in line:
            per = f"{unit or '1'}/{line['input_unit']}" if line["input_unit"] else unit
            sigma = f"{significant(line['input_sigma'], digits)} {line['input_unit']}"
            cells = [sigma, f"{line['sensitivity']:.4g} {per}"]
        contribution = [significant(factor * line["sigma"], digits), f"{100 * line['share']:.1f} %"]
        name = budget_name(line, label)
        rows.append([name, *(cell.rstrip() for cell in cells if single), *contribution])
    header = ["source", "its σ", "sensitivity"] if single else ["source"]
    return Table([*header, labelled("contribution", shown), "share"], rows)


def sobol_table(entry: OutputEntry) -> Table:
    """One output's Sobol indices ± their standard errors, beside the first-order budget; the largest first."""

    def share(value: float | None, error: float | None = None) -> str:
        if value is None:
            return MISSING
        return fixed(100 * value, places) + ("" if error is None else f" ± {100 * error:.{places}f}") + " %"

    errors = [error for indices in entry["sobol"].values() for error in indices["errors"].values() if error]
    places = 2 if errors and max(errors) < 0.003 else 1
    groups = sorted(entry["sobol"].items(), key=lambda item: -(item[1]["total"] or 0))
    rows = []
    for name, indices in groups:
        sobol = share(indices["first"], indices["errors"]["first"]), share(indices["total"], indices["errors"]["total"])
        rows.append([name, share(indices.get("budget")), *sobol])
    return Table(["source", "first-order budget", "Sobol first", "Sobol total"], rows)


def sobol_totals_table(result: Findings) -> Table:
    """The total Sobol indices, with a row for each output."""
    rows = []
    for name, entry in result.outputs.items():
        totals = [indices["total"] for indices in entry["sobol"].values()]
        rows.append([name, *(MISSING if total is None else f"{100 * total:.1f} %" for total in totals)])
    return Table(["Sobol total", *next(iter(result.outputs.values()))["sobol"]], rows)


def outputs_table(result: Findings, outputs: Sequence[str] = (), heading: str = "output") -> Table:
    """Some `outputs` or all, with a row for each."""
    settings, rows = result.settings, []
    first = next(iter(result.outputs.values()))
    keys = [key for key in SIGMAS if key in first]
    for name in outputs or result.outputs:
        entry, lead = for_people(result, name)
        places = places_of(entry, settings.digits)
        sigmas = [significant(figures(entry, key).get("sigma"), settings.digits) for key in keys]
        fuzzy = [span(lead.fuzzy, places)] if lead.fuzzy else []
        value, interval = fixed(entry["value"], places), span(lead.interval, places)
        rows.append([labelled(name, entry["unit"]), value, *sigmas, interval, *fuzzy])
    header = [heading, "value", *(SIGMAS[key] for key in keys), f"{percent(settings.coverage)} interval"]
    return Table(header + (["fuzzy, α = 0"] if "fuzzy" in first else []), rows)


def run_line(result: Findings) -> str:
    settings, settled = result.settings, result.analysis.settled
    line = f"{result.trials:,} {settings.trials_word(result.analysis.model.errors)}, seed {settings.seed}"
    if settled is not None:
        line += f", {'settled' if settled.all() else 'not settled'} to {counted(settings.digits, 'digit')}"
    return line


def aligned(table: Table, indent: str = "  ", *, words: bool = False) -> str:
    """The table as lines of text: the first column to the left, and the others to the right unless they are `words`."""
    lines = [table.header, *table.rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    pad = str.ljust if words else str.rjust
    cells = ([line[0].ljust(widths[0]), *map(pad, line[1:], widths[1:])] for line in lines)
    return "\n".join(indent + "   ".join(line).rstrip() for line in cells)


def _paragraph(text: str, first: str = "  ") -> str:
    return textwrap.fill(text, 100, initial_indent=first, subsequent_indent=" " * len(first))


def in_brief(result: Findings, blocks: Sequence[Block] = ()) -> list[Block]:
    """`blocks`, or else a row for each output; and then the Sobol indices."""
    found = list(blocks) or [("", outputs_table(result))]
    if not (result.analysis.indices and result.analysis.indices.groups):
        return found
    if len(result.outputs) > MOST_IN_FULL:
        return [*found, ("", sobol_totals_table(result))]
    return found + [(name, sobol_table(entry)) for name, entry in result.outputs.items()]


def in_full(result: Findings) -> list[Block]:
    """Each output by every method, with its verdict and its budget; unless the outputs are many."""
    if len(result.outputs) > MOST_IN_FULL:
        return in_brief(result)
    settings, blocks = result.settings, list[Block]()
    for name, entry in result.outputs.items():
        value = f"{fixed(entry['value'], places_of(entry, settings.digits))} {entry['unit']}".rstrip()
        series = f" (one of {entry['epochs']:,} epochs)" if "epochs" in entry else ""
        blocks.append((f"{name} = {value}{series}", methods_table(entry, settings.coverage, settings.digits)))
        if "verdict" in entry:
            blocks.append(entry["verdict"]["text"])
        if len((budget := budget_table(entry, settings.digits)).rows) > 1:
            blocks.append(("", budget))
        if entry.get("sobol"):
            blocks.append(("", sobol_table(entry)))
    return blocks


def account_tables(result: Findings) -> list[tuple[str, Table, str]]:
    """For each table that was read: a title, its columns, and a sentence on the rows that were left out."""
    files = result.details.account
    return [(account.title(f), Table(account.HEADER, account.column_rows(f)), account.left_out_line(f)) for f in files]


def accounts_as_text(result: Findings) -> str:
    return "\n\n".join(
        f"{title}\n{aligned(columns, words=True)}\n{_paragraph(left_out)}".rstrip()
        for title, columns, left_out in account_tables(result)
    )


def for_terminal(title: str, line: str, parts: Sequence[Block], warnings: Sequence[str], extra: str = "") -> str:
    blocks = [f"{title}\n{line}".strip("\n")]
    blocks += [_paragraph(p) if isinstance(p, str) else f"{p[0]}\n{aligned(p[1])}".lstrip("\n") for p in parts]
    blocks += [extra.strip("\n"), "\n".join(_paragraph(text, "Warning: ") for text in warnings)]
    # A title or a point's name must not be able to steer the terminal.
    return "".join(c if c.isprintable() or c == "\n" else " " for c in "\n\n".join(filter(None, blocks)))
