"""Steps as HTML and as plain text, for the page, the report and a notebook alike."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from ..exports import escaped
from .steps import Equation, Heading, Listing, Matrix, Step
from .symbols import Marked, joined, text

_WIDTH = 136  # characters; a wider matrix goes on below
_PLAIN_WIDTH = 100
_LONGEST = 14  # rows of a table

_CSS = """
.working { line-height: 1.45; text-align: left; }
.working h3 { font-size: 1.1em; font-weight: 600; margin: 1.1em 0 .2em; }
.working h3:first-child { margin-top: .2em; }
.working p { margin: .4em 0; max-width: 62em; overflow-wrap: anywhere; }
.working :is(.maths, .equation, .matrix, table) { font-family: "STIX Two Text", Cambria, "Times New Roman", serif; }
.working :is(.maths, .equation, .tables) { font-size: 1.2em; }
.working .maths { white-space: nowrap; line-height: 1; }
.working :is(sub, sup) { font-size: .72em; line-height: 0; position: static; }
.working sub { vertical-align: -.3em; }
.working sup { vertical-align: .55em; }
.working sup.high { vertical-align: 1.3em; }
.working .equation { display: flex; gap: .3em; align-items: baseline; padding: .3em 0 .3em 1em; overflow-x: auto; }
.working .equation > :first-child { flex: none; }
.working .side { display: inline-block; padding: .1em 0; }
.working .fraction { display: inline-flex; flex-direction: column; vertical-align: middle; text-align: center; }
.working .fraction > span { padding: .08em .2em; line-height: 1.25; }
.working .fraction > span + span { border-top: 1px solid; }
.working .round { display: inline-block; padding: 0 .4em; margin: 0 .1em; border: solid; border-width: 0 1.5px;
  border-radius: .5em / 50%; }
.working .root { display: inline-block; position: relative; margin: .1em 0 0 .65em; padding: .05em .15em 0;
  border-top: 1px solid; line-height: 1.25; }
.working .root::before { content: ""; position: absolute; inset: -1px 100% 0 -.6em; background: currentColor;
  clip-path: polygon(0 62%, 26% 52%, 50% 84%, 91% 0, 100% 0, 100% 2%, 49% 100%, 17% 61%, 3% 66%); }
.working .tables { display: flex; flex-wrap: wrap; gap: .6em 2.5em; align-items: flex-start; margin: .5em 0; }
.working .level { align-items: flex-end; }
.working .matrix { display: flex; flex-wrap: wrap; gap: 0 .6em;
  align-items: center; max-width: 100%; break-inside: avoid; }
.working .matrix > span { white-space: nowrap; }
.working .pan { overflow-x: auto; }
.working table { font-size: .9em; margin: 0; width: auto; table-layout: auto; border-collapse: separate;
  border-spacing: 0; font-variant-numeric: lining-nums tabular-nums; }
.working table tr { background: none !important; }
.working table :is(th, td) { padding: .12em .5em; border: 0; text-align: right; white-space: nowrap; font-weight: 400; }
.working table tbody th { text-align: left; }
.working .unit { opacity: .8; font-size: .85em; }
.working .listing table :is(th, td) { padding: .12em 0 .12em 1.4em; }
.working .listing table th:first-child { padding-left: .15em; }
.working .listing table td { white-space: normal; }
.working .listing thead th { border-bottom: 1px solid #888; }
.working .matrix td.bracket { padding: 0 .15em; border: 0 solid; }
.working .matrix tbody .bracket:first-child { border-left-width: 1.5px; }
.working .matrix tbody td + .bracket { border-right-width: 1.5px; }
.working .matrix tbody tr:first-child .bracket { border-top-width: 1.5px; }
.working .matrix tbody tr:last-child .bracket { border-bottom-width: 1.5px; }
.working .matrix thead th { line-height: 1.15; vertical-align: top; }
.working .matrix thead .unit { display: block; margin-top: .2em; }
.working .matrix .zero { opacity: .6; }
@media screen and (max-width: 600px) {
  .working .equation { display: block; padding-left: 0; }
  .working .tables { font-size: 1em; }
}
"""


def _widths(lines: Sequence[Sequence[Marked]]) -> list[int]:
    return [max(len(cell.plain) for cell in column) for column in zip(*lines, strict=True)]


def _lines(matrix: Matrix) -> list[list[Marked]]:
    head = [[text(""), *matrix.columns]] if matrix.columns else []
    return head + [[label, *row] for label, row in zip(matrix.rows, matrix.cells, strict=True)]


def _blocks(matrix: Matrix, width: int) -> Iterator[Matrix]:
    """As many columns at a time as fit. Each block repeats the labels of the rows."""
    # A column's unit stands under its name.
    names = [text(one.plain.partition(" [")[0].ljust(7)) for one in matrix.columns]
    labels, *widths = (one + 2 for one in _widths(_lines(replace(matrix, columns=names))))
    room, starts = max(width - labels, *widths), [0]
    room = min(room, sum(widths) // math.ceil(sum(widths) / room) + max(widths))  # blocks of about one size
    for k in range(1, len(widths)):
        if sum(widths[starts[-1] : k + 1]) > room:
            starts.append(k)
    for start, stop in zip(starts, [*starts[1:], len(widths)], strict=True):
        which = f"column {stop}" if stop == start + 1 else f"columns {start + 1}–{stop}"
        name = joined([matrix.name, f", {which}"]) if starts[1:] else matrix.name
        cells = [row[start:stop] for row in matrix.cells]
        yield replace(matrix, name=name, columns=matrix.columns[start:stop], cells=cells)


def _fitted(steps: Sequence[Step], width: int) -> list[Step]:
    return [block for step in steps for block in (_blocks(step, width) if isinstance(step, Matrix) else [step])]


def _opening(matrix: Matrix) -> Marked:
    return joined([matrix.name, " = diag" if matrix.is_diagonal else " ="])


def _row(cells: Iterable[Marked], tag: str) -> str:
    return "".join(f"<{tag}{' class=zero' if one.plain == '0' else ''}>{one.html}</{tag}>" for one in cells)


def _matrix(matrix: Matrix) -> str:
    """The labels of its rows stand at the right, where they cannot be read as a factor."""
    edge = '<td class="bracket"></td>'
    head = f"<thead><tr>{edge}{_row(matrix.columns, 'th')}{edge}<td></td></tr></thead>" if matrix.columns else ""
    rows = zip(matrix.rows, matrix.cells, strict=True)
    body = "".join(f"<tr>{edge}{_row(cells, 'td')}{edge}<th>{label.html}</th></tr>" for label, cells in rows)
    table = f'<div class="pan"><table>{head}<tbody>{body}</tbody></table></div>'
    return f'<div class="matrix"><span>{_opening(matrix).html}</span>{table}</div>'


def _listing(listing: Listing) -> str:
    """A long one goes on beside itself."""
    rows = [f"<tr><th>{name.html}</th>{_row(cells, 'td')}</tr>" for name, *cells in listing.rows]
    length = math.ceil(len(rows) / math.ceil(len(rows) / _LONGEST))
    head = f"<thead><tr>{_row(listing.header, 'th')}</tr></thead>"
    bodies = ("".join(rows[k : k + length]) for k in range(0, len(rows), length))
    return "".join(f'<div class="listing pan"><table>{head}<tbody>{body}</tbody></table></div>' for body in bodies)


def _html(step: Step) -> str:
    match step:
        case Heading():
            return f"<h3>{escaped(step.title)}</h3>"
        case Equation(sides=[first, *others]):
            rest = " ".join(f'<span class="side">=&nbsp;{side.html}</span>' for side in others)
            return f'<div class="equation"><span>{first.html}</span> <span>{rest}</span></div>'
        case Matrix():
            return _matrix(step)
        case Listing():
            return _listing(step)
    assert isinstance(step, str | Marked)
    return f"<p>{text(step).html}</p>"


def as_html(steps: Sequence[Step], width: int = _WIDTH) -> str:
    """With its own style. Matrices that follow each other stand side by side where there is room."""
    parts = []
    for are_tables, group in groupby(_fitted(steps, width), lambda step: isinstance(step, Matrix | Listing)):
        run = list(group)
        is_level = len({len(step.rows) for step in run if isinstance(step, Matrix)}) == 1
        html = "".join(map(_html, run))
        parts.append(f'<div class="tables{" level" if is_level else ""}">{html}</div>' if are_tables else html)
    return f'<style>{_CSS}</style><div class="working tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _aligned(lines: Sequence[Sequence[Marked]], first_in_brackets: int) -> str:
    (labels, *widths), rows = _widths(lines), []
    for k, (label, *cells) in enumerate(lines):
        inner = "  ".join(cell.plain.rjust(width) for cell, width in zip(cells, widths, strict=True))
        rows.append(f"  {label.plain:{labels}}  " + (f"[ {inner} ]" if k >= first_in_brackets else f"  {inner}"))
    return "\n".join(rows)


def _plain(step: Step) -> str:
    match step:
        case Heading():
            return f"{step.title}\n{'-' * len(step.title)}"
        case Equation():
            return "  " + " = ".join(side.plain for side in step.sides)
        case Matrix():
            return f"  {_opening(step).plain}\n{_aligned(_lines(step), bool(step.columns))}"
        case Listing():
            return _aligned([step.header, *step.rows], len(step.rows) + 1)
    return text(step).plain


@dataclass(frozen=True, repr=False)
class Working:
    """The steps of a calculation. A notebook shows them typeset, and `print` gives them as plain text."""

    steps: Sequence[Step]

    def __repr__(self) -> str:
        return "\n\n".join(map(_plain, _fitted(self.steps, _PLAIN_WIDTH)))

    def _repr_html_(self) -> str:
        return as_html(self.steps)
