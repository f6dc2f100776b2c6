"""From a study's [[then]] tables to its model."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from ....core.mistakes import StudyError, at, quoted
from ....methods.protocol import Model
from ....models.formula.layout import Input
from ....models.formula.model import Formula
from ....models.formula.parser import Name, names, parse
from ....models.formula.program import Definition
from ....models.stages.chain import Chain, Stage, within
from ....models.stages.formulas import Formulas, Pairs
from ....models.stages.other import Other
from ....quantities.numbers import Quantity, number
from ....quantities.units import unit
from ....readers.formula import read_definitions, read_parts
from ....readers.stages import KEYS, sort_of, stages_of
from ....readers.study_tables import Tables
from ....results.stages.details import Describer, of_fit
from .. import kind_of
from ..kind import Kind
from .earlier import Earlier
from .points import points_fit

_NAMED = ("inputs", "let", "unknowns", "outputs")  # the sections of a formula study that define names


class Staged(Chain):
    describers: list[Describer]  # each stage's

    @property
    def inputs(self) -> list[Input]:
        """Those with a value of their own, under the names of their sources."""
        parts = [("", self.first), *((placed.name, placed.stage) for placed in self.stages)]
        owners = [(name, part.model if isinstance(part, Other) else part) for name, part in parts]
        found = [
            replace(one, name=within(name, one.name)) for name, part in owners for one in getattr(part, "inputs", ())
        ]
        return [one for one in found if one.random or one.systematic]


def _defined(tables: Tables) -> set[str]:
    return {name for section in _NAMED if isinstance(tables.get(section), dict) for name in tables[section]}


def _wanted(stage: Tables, definitions: tuple[Definition, ...]) -> Iterator[tuple[str, str]]:
    """The names that a stage uses and does not define, each with its place."""
    own = _defined(stage) | {"pi", "π"}
    for one in definitions:
        with at(place := f"{one.section}.{one.name}"):
            tree = parse(one.formula)
        yield from ((name, place) for name in names(tree) if name not in own)
    if "equations" in stage or "unknowns" in stage:
        from ....models.equations.system import names_in  # SciPy is slow to load
        from ....readers.equations.embedding import equations_of

        yield from ((name, "equations") for name in names_in(equations_of(stage)) if name not in own)


def _taken(stage: Tables, earlier: Earlier) -> list[str]:
    """The earlier outputs and the constants that a stage of formulas uses."""
    definitions, wanted = read_definitions(stage), dict[str, None]()
    for section in _NAMED:
        for name in stage[section] if isinstance(stage.get(section), dict) else ():
            shown = within(stage.get("name", ""), name)
            if name in earlier.rows and (section != "outputs" or shown == name):
                cause = f"an earlier output is called {quoted(name)} too. Choose another name."
                raise StudyError(cause, f"{section}.{name}")
            if section == "inputs" and shown in earlier.sources:
                cause = f"an earlier source of errors is called {quoted(name)} too. Choose another name."
                raise StudyError(f"{cause} To use that one, make it an output.", f"{section}.{name}")
    for one in definitions:
        if one.name in earlier.rows and parse(one.formula) == Name(one.name):
            raise StudyError(f"{quoted(one.name)} is an earlier output already.", f"outputs.{one.name}")
    for name, place in _wanted(stage, definitions):
        with at(place):
            wanted[earlier.known(name, _defined(stage))] = None
    return list(wanted)


def _merged(spec: Tables, stage: Tables) -> Tables | None:
    """Formulas after formulas are one formula study, with its proven ranges, its series and its second order."""
    is_plain = sort_of(stage) == "formulas" and not stage.keys() & {"name", "equations", "unknowns"}
    if not is_plain or _defined(spec) & _defined(stage):
        return None
    merged = dict(spec)
    for key in filter(stage.__contains__, KEYS["formulas"]):
        before = spec.get(key)
        if type(before) is not type(stage[key]):
            merged[key] = stage[key]
        else:  # a mistake in the stage's own list keeps its number
            merged[key] = stage[key] + before if isinstance(before, list) else before | stage[key]
    return merged


def _formulas(stage: Tables, sigma_scale: float, earlier: Earlier) -> tuple[Stage, Describer]:
    wanted, (inputs, pairs, definitions) = _taken(stage, earlier), read_parts(stage, sigma_scale)
    takes = earlier.rows_of([name for name in wanted if name in earlier.rows])
    fixed = [name for name in wanted if name not in earlier.rows]
    inputs += [Input(name, Quantity(earlier.constants[name], unit("m")), None, None, 0, False) for name in fixed]
    kind, covariance = kind_of({key: stage[key] for key in KEYS["formulas"] if key in stage}), None

    def make(inputs: list[Input], pairs: Pairs) -> Model:
        if not stage.keys() & {"equations", "unknowns"}:
            return Formula(inputs, pairs, definitions)
        from ..conditions import model_of  # SciPy is slow to load

        return model_of(stage, inputs, pairs, definitions)

    if "equations" in stage:
        covariance = earlier.chain.random_covariance(takes)
    found = Formulas(takes, [earlier.chain.outputs[row] for row in takes], inputs, pairs, make, covariance)
    if series := series_of(found.model):
        cause = "here a stage gives single numbers, and this is a series. Take its mean, its min or one epoch."
        raise StudyError(cause, f"outputs.{series[0]}")
    return found, partial(kind.details, found.model)


def series_of(model: Model) -> list[str]:
    """The outputs of which the model gives only a typical epoch."""
    if isinstance(model, Chain):
        others = [(placed.name, placed.stage.model) for placed in model.stages if isinstance(placed.stage, Other)]
        return [within(stage, name) for stage, part in [("", model.first), *others] for name in series_of(part)]
    formula = getattr(model, "formula", model)
    return [target.name for target in formula.program.targets if target.epochs] if isinstance(formula, Formula) else []


def _other(spec: Tables, sigma_scale: float) -> tuple[Stage, Describer]:
    with at("study"):
        with at("sigma_scale"):
            if not 0 <= (scale := number(spec.get("sigma_scale", 1.0))) <= 1e12:
                raise StudyError(f"the factor on every sigma must lie between 0 and 1e12, not at {quoted(scale)}.")
        kind = kind_of(spec)
        model = kind.build(spec, sigma_scale * scale)
        return Other(model), partial(kind.details, model)


def _stage(stage: Tables, sigma_scale: float, earlier: Earlier) -> tuple[Stage, Describer]:
    if (name := stage.get("name")) and (clashing := [n for n in earlier.names if n.startswith(f"{name}.")]):
        raise StudyError(f"there is {quoted(clashing[0])} already. Choose another name.", "name")
    if (sort := sort_of(stage)) == "study":
        return _other(stage["study"], sigma_scale)
    if sort == "formulas":
        return _formulas(stage, sigma_scale, earlier)
    fit = points_fit(stage, earlier)
    return fit, partial(of_fit, fit)


def build(kind: Kind[Any], spec: Tables, sigma_scale: float) -> Model:
    first, describers = kind.build(spec, sigma_scale), list[Describer]()
    chain, constants = Chain(first), kind.constants(first)
    for count, stage in enumerate(stages_of(spec), 1):
        with at(f"then.{count}"):
            if isinstance(first, Formula) and not chain.stages and (merged := _merged(spec, stage)):
                _taken(stage, Earlier(chain, constants, []))
                chain = Chain(first := kind.build(spec := merged, sigma_scale))
                continue
            name = stage.get("name", "")
            added, describer = _stage(stage, sigma_scale, Earlier(chain, constants, series_of(chain)))
            chain, describers = chain.then(name, added), [*describers, describer]
            if isinstance(added, Other):
                of_other = kind_of(stage["study"]).constants(added.model).items()
                constants = constants | {within(name, key): value for key, value in of_other}
    if not chain.stages:
        return first
    staged = Staged(first, [(placed.name, placed.stage) for placed in chain.stages])
    staged.describers = describers
    return staged
