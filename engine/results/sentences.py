"""The sentences of a report and of a page's banner, for a reader who has to decide and need not be a geodesist."""

import math
from collections.abc import Iterator

from ..methods.propagation import propagate
from ..quantities.rounding import amount, fixed, percent
from .entries import Ends
from .findings import Findings, Stated
from .headline import for_people
from .tables import budget_lines, budget_name, places_of

_NO_RESULT = "There is no result for {}: too few trials gave a finite number."


def _opening(label: str) -> str:
    """Only a word gets a capital: x and X may be different things."""
    return label[0].upper() + label[1:] if label.split(" ")[0][1:].islower() else label


def within(label: str) -> str:
    """A label for the middle of a phrase."""
    word = label.split(" ")[0]
    return label[0].lower() + label[1:] if len(word) > 2 and word.isalpha() and word.istitle() else label


def of_epoch(result: Findings, name: str) -> str:
    """Words for the epoch that a series is reported at, unless all have the same value."""
    series = result.details.outputs.get(name, {}).get("series")
    return " in epoch 2" if series and min(series["value"]) != max(series["value"]) else ""


def plain_answer(result: Findings, name: str, alpha: float, named: bool = True) -> str:
    """One sentence for a client: the value, and how far off it may be."""
    (entry, lead), settings = for_people(result, name, alpha), result.settings
    label, value, places = result.study.spoken(name), entry["value"], places_of(entry, settings.digits)
    if None in lead.interval:
        return _NO_RESULT.format(label)
    unit = f" {entry['unit']}".rstrip()

    def is_centred(ends: Ends) -> bool:
        return value is not None and None not in ends and abs(sum(ends) - 2 * value) < 0.05 * (ends[1] - ends[0])

    centred = is_centred(lead.interval) and (not lead.fuzzy or is_centred(lead.fuzzy))

    def reach(ends: Ends) -> str:
        if centred:
            return amount(max(ends[1] - value, value - ends[0]), entry["unit"], settings.digits)
        return (
            "without bound" if None in ends else f"between {fixed(ends[0], places)} and {fixed(ends[1], places)}{unit}"
        )

    start = label if label == name else _opening(label)
    start += of_epoch(result, name)
    words = (f"{start}: " if named else "") + ("no single value" if value is None else f"{fixed(value, places)}{unit}")
    if entry["mc"]["sigma"] == 0:
        return f"{words}. It does not vary with any of the stated errors."
    chance = f"with {percent(settings.coverage)} probability"
    words += f", give or take {reach(lead.interval)} {chance}" if centred else f", {chance} {reach(lead.interval)}"
    return words + (f", or {reach(lead.fuzzy)} if systematic errors add up." if lead.fuzzy else ".")


def without_trials(study: Stated, name: str | None) -> str:
    """What the first-order law says of an output, or else of the first; empty if it says nothing."""
    names = [output.name for output in study.model.outputs]
    row = names.index(name) if name in names else 0
    if not (derivatives := study.model.derivatives()):
        return ""
    law, unit = propagate(derivatives, study.model.errors), study.model.outputs[row].unit
    if not 0 < (sigma := float(law.sigma[row]) / unit.factor) < math.inf:
        return ""
    spread = amount(sigma, unit.symbol, study.settings.digits)
    return f"{study.label(names[row])}: σ = {spread} by the textbook formula, which Monte Carlo has yet to check."


def averaging(result: Findings, name: str) -> str:
    """A sentence if many draws of a systematic error cancel in Monte Carlo, while their bounds add up.

    A single error's bound is a fixed multiple of its sigma. Where the fuzzy range is over twice that multiple of what
    the budget gives, draws have cancelled. A difference of two can make it just twice, and is no average.
    """
    entry, sources = result.outputs[name], result.analysis.model.errors.sources
    bounded = [(source, source.interval) for source in sources if source.interval and source.shape.sigma]
    shapes = {source.name: (bounds.left + bounds.right) / 2 / source.shape.sigma for source, bounds in bounded}
    lines = [line for line in budget_lines(entry) if line["part"] == "systematic" and line["name"] in shapes]
    ends = entry["fuzzy"][0]["range"] if "fuzzy" in entry else None
    if ends is None or None in ends or all("sensitivity" in line for line in lines):
        return ""
    if (ends[1] - ends[0]) / 2 <= 2.1 * sum(shapes[line["name"]] * abs(line["sigma"]) for line in lines):
        return ""
    return "Averaging shrinks the systematic errors in Monte Carlo, but not in the fuzzy interval."


def brief_answer(result: Findings, name: str, alpha: float) -> str:
    """The figures of one output in a line, for an expert."""
    (entry, lead), settings = for_people(result, name, alpha), result.settings
    if None in lead.interval:
        return _NO_RESULT.format(name)
    places, unit = places_of(entry, settings.digits), f" {entry['unit']}".rstrip()

    def between(ends: Ends) -> str:
        return "unbounded" if None in ends else f"{fixed(ends[0], places)} to {fixed(ends[1], places)}{unit}"

    words = f"{name}{of_epoch(result, name)} = {fixed(entry['value'], places)}{unit}, σ "
    words += "does not settle" if lead.sigma is None else f"= {lead.sigma_in_words(entry['unit'], settings.digits)}"
    words += f"; {percent(settings.coverage)} interval {between(lead.interval)}"
    return f"{words}, or {between(lead.fuzzy)} if systematic errors add up." if lead.fuzzy else f"{words}."


def answer(result: Findings, name: str, alpha: float) -> str:
    """The result of one output in full sentences, for a report."""
    (entry, lead), settings = for_people(result, name, alpha), result.settings
    if None in lead.interval:
        return _NO_RESULT.format(name)
    places, unit = places_of(entry, settings.digits), f" {entry['unit']}".rstrip()

    def between(ends: Ends) -> str:
        low, high = (fixed(end, places) for end in ends)
        return "it has no bound" if None in ends else f"it lies between {low} and {high}{unit}"

    words = name if (label := result.study.spoken(name)) == name else f"{_opening(label)} ({name})"
    value, words = entry["value"], words + of_epoch(result, name)
    words += " has no value at the inputs' own values" if value is None else f" is {fixed(value, places)}{unit}"
    if entry["mc"]["sigma"] == 0:
        return f"{words}. It does not vary with any of the stated errors."
    if lead.sigma is None:
        words += "; its standard uncertainty does not settle"
    else:
        words += f", with a standard uncertainty of {lead.sigma_in_words(entry['unit'], settings.digits)}"
    words += f". With a probability of {percent(settings.coverage)} {between(lead.interval)}."
    if lead.fuzzy:
        words += f" If the systematic errors all pull one way (α = {alpha:g}), {between(lead.fuzzy)}."
    return f"{words} {result.details.alarm}".rstrip()


def causes(result: Findings, name: str) -> str:
    """What matters most, and whether the textbook formula can be trusted."""
    entry, words = result.outputs[name], []
    verdict = result.analysis.verdicts[result.row(name)] if result.analysis.verdicts else None
    totals = {group: indices["total"] for group, indices in entry.get("sobol", {}).items() if indices["total"]}
    if len(totals) > 1:
        group = max(totals, key=totals.__getitem__)
        cause, share = within(result.study.spoken(group)), min(totals[group], 1)
        words.append(f"The largest cause is {cause}, which has a part in {100 * share:.0f} % of the variance.")
    elif len(lines := budget_lines(entry)) > 1 and verdict and not verdict.fails:
        cause = budget_name(lines[0], lambda source: within(result.study.spoken(source)))
        words.append(f"The largest cause is {cause}, with {100 * lines[0]['share']:.0f} % of the variance.")
    if verdict and entry["mc"]["sigma"]:
        law = "The textbook formula, first-order variance propagation,"
        if verdict.cause == "shape":
            words.append(
                f"{law} gives the right σ, but the inputs are not normal, so the interval is the simulation's."
            )
        elif verdict.fails:
            words.append(f"{law} does not hold here; the figures above come from simulation.")
        else:
            doubt = "" if verdict.interval == "holds" else " as far as its trials can tell"
            words.append(f"{law} agrees with the simulation{doubt}.")
    return " ".join(words)


def method(result: Findings, trial: str, of_kind: str, *, planned: bool = False) -> Iterator[str]:
    """`trial` says what one trial does, and `of_kind` is a paragraph on what only this kind of study does."""
    analysis = result.analysis
    trials, coverage = f"{result.trials:,}", percent(analysis.settings.coverage)
    yield (
        f"Monte Carlo (JCGM 101) draws every error from its distribution and {trial}, {trials} "
        f"times. σ is the standard deviation of these trials. The {coverage} interval leaves equal shares of them on "
        "both sides; the shortest interval holds as many and may lie elsewhere."
    )
    if analysis.law:
        higher = (
            " Second order (VPL II; Wyszkowska 2017) adds the second derivatives, and the GUM's higher-order form "
            "also the third."
        )
        yield (
            "First order (VPL I; JCGM 100) carries the variances through the model's derivatives, and gives the budget."
            f"{higher if analysis.law.second_sigma is not None else ''} The first-order law holds if the ends of its "
            f"interval match Monte Carlo's to {analysis.settings.digits} significant digits of σ (JCGM 101, section 8) "
            "and its σ to 1 %. For that check, trials are paired with the model's tangent, which takes out their noise."
        )
    if any("classical" in output for output in result.details.outputs.values()):
        yield "The classical σ comes from the inverse normal matrix, and knows only the errors that give the weights."
    if any("calibrated" in output for output in result.details.outputs.values()):
        yield (
            "The calibrated interval, which the answer quotes, comes from trials in which the truth is known, or from "
            "WTLS where the method is biased. With variance components, it allows for their own uncertainty."
        )
    if of_kind:
        yield of_kind
    if analysis.cuts:
        yield (
            "The methods above treat systematic errors as random. The fuzzy interval (Neumann et al. 2008) only bounds "
            "them: it is the Monte Carlo interval of the random errors, widened by the whole range that the systematic "
            "ones can cause. α = 0 takes their widest bounds, and α = 1 their narrowest."
        )
    if analysis.limits:
        yield (
            "The chance of keeping limits (JCGM 106) is the share of the trials within them, with the same allowance "
            f"for estimated σ as the answer's interval. An output conforms if that chance is at least {coverage}, and "
            "exceeds its limits if it lies outside them with as much; the trials' own noise must leave no doubt."
        ) + (
            " With systematic errors, the chance is its least and greatest while they shift the random errors' "
            "distribution through their range, and the verdict must hold for both."
            if analysis.cuts
            else ""
        )
    if analysis.indices:
        yield (
            "A first-order Sobol index is the share of the variance that would go if a source were known exactly. The "
            "total index adds its interactions. Both use Jansen's estimators, and ± is one standard error."
        )
    if planned:
        yield (
            "The probability is that of the output lying within the tolerance of its value; a failed trial counts as "
            "outside. The largest σ is found by bisection, with the same draws at every step, and is rounded down."
        )
