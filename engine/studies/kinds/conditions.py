"""A formula study with equations among its inputs. Its study file is that of any formula."""

from dataclasses import replace
from typing import cast

from ...core.mistakes import StudyError, at, quoted, table
from ...models.equations.conditions import Conditions
from ...models.formula.layout import Input
from ...models.formula.program import Definition, check_name
from ...quantities.numbers import quantity
from ...readers.equations.embedding import equations_of
from ...readers.formula import read_parts
from ...readers.study_tables import Tables
from ...results.equations.conditions import adjustment_blocks, details
from ...results.tables import in_full
from ...results.working.equations import conditions_steps
from . import formula
from .kind import Kind


def build(spec: Tables, sigma_scale: float) -> Conditions:
    return model_of(spec, *read_parts(spec, sigma_scale))


def model_of(
    spec: Tables, inputs: list[Input], correlations: dict[tuple[int, int], float], definitions: tuple[Definition, ...]
) -> Conditions:
    with at("unknowns"):
        stated = table(spec.get("unknowns", {}))
    starts = {}
    for name, start in stated.items():
        with at(f"unknowns.{name[:100]}"):
            check_name(name)
            if name in spec.get("inputs", {}):
                raise StudyError(f"{quoted(name)} is an input too. Choose another name.")
            if start == "":
                raise StudyError(f"it needs a start value with its unit, as in {name} = 1 rad.")
            starts[name] = quantity(start)
    return Conditions(inputs, correlations, definitions, equations_of(spec), starts)


KIND = replace(
    cast(Kind[Conditions], formula.KIND),
    build=build,
    details=details,
    is_light=False,
    tables=lambda result: [*in_full(result), *adjustment_blocks(result)],
    trial="solves the equations again before it evaluates the formulas",
    working=conditions_steps,
)
