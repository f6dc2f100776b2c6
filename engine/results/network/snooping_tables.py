"""What snooping does, in words and rounded tables, for the terminal, the dashboard and reports."""

from ...models.network.survey import Observation
from ...quantities.rounding import decimals, fixed, percent, span
from ..tables import Table
from ..written import METRIC, Shown, Written
from .records import BlunderEntry, Errors, LoopEntry

FATE_WORDS = {
    "found": "found",
    "with_others": "found, with innocent ones",
    "undecided": "tied with another",
    "accused": "another accused",
    "missed": "missed",
}
CASE_WORDS = {"textbook": "textbook: no blunder", "untested": "blunder, no test", "snooped": "blunder, snooped"}


def cases_of(entry: LoopEntry) -> list[Errors]:
    """In the order of CASE_WORDS."""
    return [entry["textbook"], entry["untested"], entry["snooped"]]


def size_of(value: float | None, unit: Shown, digits: int = 2) -> str:
    return "none" if value is None else unit.rounded(value, digits)


def short_name(number: int, o: Observation) -> str:
    """`number` counts from 1."""
    return f"{number}: {o.kind.replace('_', ' ')} {' – '.join(filter(None, (o.station, o.backsight, o.target)))}"


def most_moved(blunder: BlunderEntry) -> str:
    """The output that the blunder would move most, for its σ."""

    def harm(name: str) -> float:
        output = blunder["outputs"][name]
        shift = output["untested"]["mean"] - output["textbook"]["mean"]
        return abs(shift) / (output["textbook"]["sigma"] or float("inf"))

    return max(blunder["outputs"], key=harm)


def blunder_lines(blunder: BlunderEntry, units: Written = METRIC) -> list[str]:
    unit = units.small(blunder["unit"])
    fates = {words: blunder["shares"][fate] for fate, words in FATE_WORDS.items()}
    shares = [f"{words} in {100 * share:.1f} %" for words, share in fates.items() if share >= 5e-4]
    least = "No blunder in it is large enough to be found alone in 80 % of the trials."
    if blunder["mib"] is not None:
        least = f"From {size_of(blunder['mib'], unit, 3)} on, it is found alone in 80 % of them."
    subject = f"A blunder of {size_of(blunder['size'], unit, 3)} in the {blunder['name']}"
    return [f"{subject}, in {blunder['trials']:,} simulated surveys: {'; '.join(shares)}.", least]


def loop_table(blunder: BlunderEntry, name: str, coverage: float, units: Written = METRIC) -> Table:
    """One output's error in the three cases."""
    output = blunder["outputs"][name]
    (symbol, factor), rows = units.small(output["unit"]), []
    places = decimals(factor * output["textbook"]["sigma"], 2)
    for errors, words in zip(cases_of(output), CASE_WORDS.values(), strict=True):
        mean, sigma = fixed(factor * errors["mean"], places), fixed(factor * errors["sigma"], places)
        ends = span([factor * end for end in errors["interval"]], places)
        rows.append([words, mean, sigma, ends, f"{100 * errors['covered']:.1f} %"])
    heading = f"error of {name}" + (f" [{symbol}]" if symbol else "")
    return Table([heading, "mean", "σ", f"{percent(coverage)} interval", "within the textbook's"], rows)
