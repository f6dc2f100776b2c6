"""Whether outputs keep their limits, in sentences and tables. A limit is quoted as the study writes it."""

import math
from collections import Counter

from ..methods.conformance import CONFORMS, EXCEEDS, UNDECIDED, Chance
from ..methods.limits import Limit
from ..quantities.rounding import MISSING, decimals, listed, percent
from .findings import Findings
from .sentences import within
from .tables import METHODS, Block, Table

CAPTION = "The chance of keeping the limits"
_MOST_SENTENCES = 4  # with more outputs, the table speaks for all but the first
_GRAVEST_FIRST = (EXCEEDS, UNDECIDED, CONFORMS)
_OPENINGS = {CONFORMS: "Conforms", EXCEEDS: "Exceeds the limit", UNDECIDED: "Undecided"}
_VERBS = {
    CONFORMS: ("conforms", "conform"),
    EXCEEDS: ("exceeds them", "exceed them"),
    UNDECIDED: ("is undecided", "are undecided"),
}


def probability_in_words(share: float | None, coverage: float, trials: float = math.inf) -> str:
    """Never 0 % or 100 %, never finer than the trials can tell, and never rounded onto the coverage."""
    if share is None:
        return MISSING
    # Where no trial falls outside, up to three in as many might (the rule of three).
    unseen = min(max(3 / trials, 1e-5), 0.5)
    if (rest := min(share, 1 - share)) < max(0.5 / trials, 1e-5):
        step = 10.0 ** -max(decimals(100 * unseen, 1) or 0, 0)
        bound = step * math.ceil(100 * unseen / step - 1e-6)
        return f"under {bound:g} %" if share < 0.5 else f"over {100 - bound:g} %"
    places = max(decimals(100 * rest, 1) or 0, int(rest < 0.1 and trials > 5000))
    marks = (100 * coverage, 100 * (1 - coverage))
    while places < 4 and any(abs(100 * share - mark) < 10.0**-places for mark in marks):
        places += 1
    return f"{round(100 * share, places):g} %"


def chance_in_words(chance: Chance, coverage: float) -> str:
    low, high = (probability_in_words(end, coverage, chance.trials) for end in (chance.least, chance.greatest))
    return low if low == high else f"{low} to {high}"


def limit_in_words(limit: Limit) -> str:
    lower, upper = limit.stated
    return f"between {lower} and {upper}" if lower and upper else f"at least {lower}" if lower else f"at most {upper}"


def verdict_of(result: Findings, name: str, alpha: float = 0.0) -> str:
    """Empty for an output without limits."""
    found = result.conformance.get(name)
    return found.at(alpha).verdict(result.settings.coverage) if found else ""


def gravest_first(result: Findings, alpha: float = 0.0) -> list[str]:
    """The outputs that have limits. Those of one verdict stay in the study's order."""
    return sorted(result.conformance, key=lambda name: _GRAVEST_FIRST.index(verdict_of(result, name, alpha)))


def worst_verdict(result: Findings, alpha: float = 0.0) -> str:
    """Of a result that has limits."""
    return verdict_of(result, gravest_first(result, alpha)[0], alpha)


def limit_sentence(result: Findings, name: str, alpha: float = 0.0) -> str:
    """The verdict with its chance, for a client. Empty for an output without limits."""
    if not (found := result.conformance.get(name)):
        return ""
    chance, coverage, label = found.at(alpha), result.settings.coverage, within(result.study.spoken(name))
    verdict, figures = chance.verdict(coverage), chance_in_words(chance, coverage)
    is_series = result.details.outputs.get(name, {}).get("epochs", 1) > 1
    label += " in epoch 2" if is_series else ""
    if chance.failed == 1:
        return f"{_OPENINGS[verdict]}: no trial gave a finite number for {label}."
    words = f"{_OPENINGS[verdict]}: the chance that {label} is {limit_in_words(found.limit)} is {figures}"
    if " to " in figures:
        words += ", depending on the systematic errors" + (f" (α = {alpha:g})" if alpha else "")
    if verdict == UNDECIDED:
        words += f"; {percent(coverage)} is needed"
        if chance.verdict(coverage, sure=False) != UNDECIDED:
            words += f", and {chance.trials:,.0f} trials are too few to tell"
    words += ". Failed trials count as outside." if chance.failed else "."
    return words + (f" For all epochs, set the limits on min({name}) and max({name})." if is_series else "")


def _tally(result: Findings, others: list[str], alpha: float) -> str:
    counts = Counter(verdict_of(result, other, alpha) for other in others)
    if counts[CONFORMS] == len(others):
        return f"The {len(others):,} other outputs with limits conform."
    parts = [f"{count:,} {_VERBS[verdict][count > 1]}" for verdict, count in counts.items()]
    return f"Of the {len(others):,} other outputs with limits, {listed(parts)}."


def others_sentence(result: Findings, name: str, alpha: float = 0.0) -> str:
    """On the limits of all other outputs, so that one that conforms cannot hide one that does not."""
    others = [other for other in gravest_first(result, alpha) if other != name]
    if len(others) < 2:
        return limit_sentence(result, others[0], alpha) if others else ""
    worst = "" if verdict_of(result, others[0], alpha) == CONFORMS else limit_sentence(result, others[0], alpha)
    return f"{_tally(result, others, alpha)} {worst}".rstrip()


def limits_table(result: Findings, alpha: float = 0.0) -> Table:
    """The chance of keeping the limits by each method, with a row for each output that has some."""
    coverage, rows = result.settings.coverage, []
    for name in gravest_first(result):
        found, entry = result.conformance[name], result.outputs[name]["conformance"]
        mc, whole = (chance_in_words(chance, coverage) for chance in (found.mc, found.whole))
        cells = {"output": name, "limits": limit_in_words(found.limit)}
        cells["first order"] = probability_in_words(entry["vpl1"], coverage) if "vpl1" in entry else ""
        cells |= {METHODS["mc"]: mc, "calibrated": "" if whole == mc else whole}
        cells[f"fuzzy, α = {alpha:g}"] = chance_in_words(found.at(alpha), coverage) if found.cuts else ""
        rows.append(cells | {"verdict": verdict_of(result, name, alpha)})
    header = [key for key in rows[0] if any(row[key] for row in rows)]
    return Table(header, [[row[key] or MISSING for key in header] for row in rows])


def limit_sentences(result: Findings, alpha: float = 0.0) -> list[str]:
    """On all limits, the gravest first."""
    names = gravest_first(result, alpha)
    if len(names) > _MOST_SENTENCES:
        return [limit_sentence(result, names[0], alpha), _tally(result, names[1:], alpha)]
    return [limit_sentence(result, name, alpha) for name in names]


def limit_blocks(result: Findings) -> list[Block]:
    """What opens a result that has limits."""
    return [*limit_sentences(result), (CAPTION, limits_table(result))] if result.conformance else []
