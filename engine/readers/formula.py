"""Reads the inputs, correlations and formulas of a formula study."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from ..core.mistakes import StudyError, at, choice, flag, quoted, table, text, whole_number
from ..models.formula.layout import Input
from ..models.formula.model import Formula
from ..models.formula.program import Definition, check_name
from ..quantities import uncertainty
from ..quantities.distributions import NORMAL
from ..quantities.numbers import Quantity, number, quantity
from ..quantities.uncertainty import RandomPart
from ..quantities.units import unit
from . import measured

MOST_INPUTS = 300
MOST_SERIES = 30
MOST_EPOCHS = 10_000
MOST_OUTPUTS = 100
MOST_INTERMEDIATES = 1_000

INPUT_KEYS = (
    *("value", "readings", "epochs", "description", *uncertainty.UNCERTAINTY_KEYS),
    *("samples", "values", "column", "sheet", "unit", "read_from", "autocorrelation"),
)
_SAME_MEMORY = "correlated series must have the same autocorrelation, or rho would change from epoch to epoch."
OUTPUT_KEYS = ("formula", "unit", "circular", "description")


def _section(spec: Mapping[str, Any], key: str, most: int) -> Mapping[str, Any]:
    with at(key):
        section = table(spec.get(key, {}))
        if len(section) > most:
            raise StudyError(f"there are {len(section):,} entries; the limit is {most:,}.")
    for name in section:
        with at(f"{key}.{name[:100]}"):
            check_name(name)
    return section


def as_table(entry: object, key: str) -> Mapping[str, Any]:
    """An input's or output's table. A constant or a formula alone is short for a table with that one `key`."""
    return entry if isinstance(entry, Mapping) else {key: entry}


def read_inputs(spec: Mapping[str, Any], sigma_scale: float) -> list[Input]:
    inputs = []
    for name, entry in _section(spec, "inputs", MOST_INPUTS).items():
        with at(f"inputs.{name}"):
            inputs.append(_input(name, table(as_table(entry, "value"), INPUT_KEYS), sigma_scale))
    if sum(bool(one.epochs) for one in inputs) > MOST_SERIES:
        raise StudyError(f"at most {MOST_SERIES} inputs may have epochs.", "inputs")
    return inputs


def _series(entry: Mapping[str, Any]) -> tuple[Quantity, tuple[float, ...]]:
    """The mean of a measured series, and its values in SI units."""
    if clash := [key for key in ("value", "readings") if key in entry]:
        raise StudyError(f"values stand in place of {clash[0]}; give one or the other.", about=clash[0])
    numbers, like = measured.read_list(entry, "values", 1, MOST_EPOCHS)
    if entry.get("epochs", len(numbers)) != len(numbers):
        raise StudyError(f"it has {len(numbers):,} values, which are its epochs. Leave this out.", "epochs")
    series = numbers * like.factor + like.offset

    def sizes(value: float) -> list[float]:
        random = uncertainty.random_part(entry, like, value)
        systematic = uncertainty.systematic_part(entry, like, value)
        return [random.scale if random else 0.0, systematic.radius if systematic else 0.0]

    if not np.allclose(sizes(abs(series).min()), sizes(abs(series).max()), rtol=0.005, atol=0):
        raise StudyError(
            "all epochs have one σ and one radius, but a share of these values differs from epoch to epoch. Give an "
            "amount, or write h * (1 + e) with a relative error e of its own.",
            about="sigma",
        )
    return Quantity(float(numbers.mean()), like), tuple(series.tolist())


def _autocorrelation(entry: Mapping[str, Any], random: RandomPart | None, epochs: int) -> float:
    if abs(rho := number(entry.get("autocorrelation", 0))) > 1:
        raise StudyError(f"a correlation lies between -1 and 1, not at {rho:g}.")
    if rho and not (random and epochs):
        raise StudyError("it is that of a series' random part, so the input needs a sigma, and epochs or values.")
    if rho and random and random.shape is not NORMAL:
        raise StudyError(
            f"only normal noise can be correlated in time. Each epoch is a sum of earlier draws, which would not keep "
            f"the {random.shape.name} distribution."
        )
    return rho


def _input(name: str, entry: Mapping[str, Any], sigma_scale: float) -> Input:
    random: RandomPart | None
    series: tuple[float, ...] = ()
    if stray := [key for key in ("column", "sheet") if key in entry]:
        raise StudyError("it belongs beside the name of a file, under values or samples.", stray[0])
    if measured.is_drawn_as_given(entry):
        value, random = measured.drawn_as_given(entry, sigma_scale)
    elif "values" in entry:
        value, series = _series(entry)
        random = uncertainty.random_part(entry, value.unit, float(np.abs(series).mean()), sigma_scale)
    elif "unit" in entry:
        remedy = "Write a value with its unit, as in '25 m'."
        raise StudyError(f"it belongs to samples, values or a SciPy distribution. {remedy}", "unit")
    elif "readings" in entry:
        value, random = uncertainty.type_a(entry, sigma_scale)
    elif "value" in entry:
        with at("value"):
            value = quantity(entry["value"])
        random = uncertainty.random_part(entry, value.unit, value.si, sigma_scale)
    else:
        raise StudyError("it needs a value, or readings, samples or values.", about="value")
    systematic = uncertainty.systematic_part(entry, value.unit, float(np.abs(series).mean()) if series else value.si)
    with at("description"):
        text(entry.get("description", ""))
    with at("epochs"):
        epochs = whole_number(entry["epochs"], 1, MOST_EPOCHS) if "epochs" in entry else len(series)
    with at("systematic.per"):
        per_epoch = choice(entry.get("systematic", {}).get("per", "series"), ("series", "epoch"), "choice") == "epoch"
        if per_epoch and not epochs:
            raise StudyError('per = "epoch" needs an input with epochs.')
    same_readings = "readings" in entry and sigma_scale > 0 and random is not None and random.scale == 0
    with at("autocorrelation"):
        rho = _autocorrelation(entry, random, epochs)
    samples = len(entry.get("samples", ()))
    notes, account = measured.origin_of(entry, samples or len(series))
    if random and not random.shape.has_sigma:
        middle = "" if "mean" in entry["distribution"] else " It has no mean either, so its value is its median."
        notes.append(
            f"The distribution of {name} has no finite sigma.{middle} The first-order law takes half the width of its "
            "central 68 % instead, and is no guide. The Monte Carlo interval is valid; its sigma is not."
        )
    more = series, rho, samples, tuple(notes), tuple(account)
    return Input(name, value, random, systematic, epochs, per_epoch, same_readings, "", *more)


def _read_together(spec: Mapping[str, Any], inputs: list[Input]) -> dict[tuple[int, int], float]:
    """The correlations of inputs that were read in sets, from their readings (JCGM 100, 5.2.3). It marks them so."""
    groups = spec.get("together", [])
    if not isinstance(groups, list) or not all(isinstance(names, list) and len(names) > 1 for names in groups):
        raise StudyError('expected lists of two or more inputs, as in [["V", "I"]].')
    position, pairs = {one.name: k for k, one in enumerate(inputs)}, {}
    for names in groups:
        offsets = {}
        for k in (position[choice(name, position, "input")] for name in names):
            one, entry = inputs[k], as_table(spec["inputs"][inputs[k].name], "value")
            if one.together or "readings" not in entry:
                raise StudyError(f"{quoted(one.name)} {'is named twice' if one.together else 'has no readings'}.")
            inputs[k], offsets[k] = replace(one, together=names[0]), uncertainty.read_readings(entry)[1]
        if len({(len(each), inputs[k].epochs) for k, each in offsets.items()}) > 1:
            counts = ", ".join(f"{inputs[k].name} has {len(each):,}" for k, each in offsets.items())
            raise StudyError(f"inputs that were read in sets need equally many readings, and epochs: {counts}.")
        if len({inputs[k].autocorrelation for k in offsets}) > 1:
            raise StudyError(_SAME_MEMORY)
        for a, b in combinations(sorted(offsets), 2):
            scatter = np.ptp(offsets[a]) and np.ptp(offsets[b])
            pairs[a, b] = float(np.corrcoef(offsets[a], offsets[b])[0, 1]) if scatter else 0.0
    return pairs


def read_correlations(spec: Mapping[str, Any], inputs: list[Input]) -> dict[tuple[int, int], float]:
    """Pearson's rho of the random parts, by the two inputs' positions."""
    entries = spec.get("correlations", [])
    if not isinstance(entries, list):
        raise StudyError("write each correlation under [[correlations]], with two pairs of brackets.", "correlations")
    position = {one.name: k for k, one in enumerate(inputs)}
    pairs: dict[tuple[int, int], float] = {}
    for count, entry in enumerate(entries):
        with at(f"correlations.{count + 1}"):
            between = table(entry, ("between", "rho")).get("between")
            if not isinstance(between, list) or len(between) != 2 or between[0] == between[1] or "rho" not in entry:
                cause = 'a correlation needs two different inputs and a number: between = ["a", "b"], rho = 0.5.'
                raise StudyError(cause, about="between" if "rho" in entry else "rho")
            with at("between"):
                a, b = sorted(position[choice(name, position, "input")] for name in between)
                if (a, b) in pairs:
                    raise StudyError(f"the correlation of {between[0]} and {between[1]} is given twice.")
                for one in (inputs[a], inputs[b]):
                    if one.together:
                        raise StudyError(f"{quoted(one.name)} was read in sets, so its readings give its correlations.")
                    if not one.random:
                        raise StudyError(f"{quoted(one.name)} has no sigma, and only random parts can be correlated.")
                if inputs[a].epochs != inputs[b].epochs:
                    raise StudyError("correlated inputs must have the same number of epochs.")
                if inputs[a].autocorrelation != inputs[b].autocorrelation:
                    raise StudyError(_SAME_MEMORY)
            with at("rho"):
                pairs[a, b] = number(entry["rho"])
                if abs(pairs[a, b]) > 1:
                    raise StudyError(f"a correlation lies between -1 and 1, not at {pairs[a, b]:g}.")
    return pairs


def read_definitions(spec: Mapping[str, Any]) -> tuple[Definition, ...]:
    definitions = []
    for name, formula in _section(spec, "let", MOST_INTERMEDIATES).items():
        with at(f"let.{name}"):
            definitions.append(Definition("let", name, text(formula)))
    outputs = _section(spec, "outputs", MOST_OUTPUTS)
    if not outputs:
        raise StudyError('the study needs an output, such as h = { formula = "s * cos(z)", unit = "m" }.', "outputs")
    for name, given in outputs.items():
        with at(f"outputs.{name}"):
            entry = table(as_table(given, "formula"), OUTPUT_KEYS)
            if "formula" not in entry:
                raise StudyError("it needs a formula.")
            with at("formula"):
                formula = text(entry["formula"])
            with at("description"):
                text(entry.get("description", ""))
            with at("unit"):
                reported = unit(text(entry["unit"])) if "unit" in entry else None
            with at("circular"):
                circular = flag(entry["circular"]) if "circular" in entry else None
        definitions.append(Definition("outputs", name, formula, reported, circular))
    return tuple(definitions)


def read_parts(
    spec: Mapping[str, Any], sigma_scale: float
) -> tuple[list[Input], dict[tuple[int, int], float], tuple[Definition, ...]]:
    inputs = read_inputs(spec, sigma_scale)
    with at("together"):
        pairs = _read_together(spec, inputs)
    return inputs, pairs | read_correlations(spec, inputs), read_definitions(spec)


def read_formula(spec: Mapping[str, Any], sigma_scale: float) -> Formula:
    return Formula(*read_parts(spec, sigma_scale))
