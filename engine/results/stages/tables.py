"""A chain's result, stage by stage."""

from typing import TypeVar

from ...models.stages.chain import Chain
from ...models.stages.formulas import Formulas
from ...models.stages.other import Other
from ...quantities.rounding import counted
from ..findings import Findings
from ..tables import Block, in_brief, in_full, outputs_table

F = TypeVar("F", bound=Findings)

METHOD = (
    "Each trial then goes on through the stages that follow, and the derivatives follow the chain rule. So every "
    "correlation is kept, and the budgets go back to the first causes."
)


def of_first(result: F) -> F:
    """The result without the outputs of later stages."""
    model = result.analysis.model
    return result.only(output.name for output in model.first.outputs) if isinstance(model, Chain) else result


def is_later(result: Findings, name: str) -> bool:
    model = result.analysis.model
    return isinstance(model, Chain) and result.row(name) >= len(model.first.outputs)


def last_result(result: Findings) -> str:
    """The last output that is built on earlier ones, if there is one."""
    model = result.analysis.model
    if not isinstance(model, Chain):  # its stages have joined its own formulas
        return model.outputs[-1].name
    built = [placed for placed in model.stages if not isinstance(placed.stage, Other)]
    name = model.outputs[built[-1].rows.stop - 1].name if built else ""
    return name if name in result.outputs.rows else ""


def stage_tests(result: Findings) -> list[str]:
    """A sentence on the global test of each stage that has one."""
    lines = []
    for label, entries in result.details.stages.items():
        if isinstance(entry := entries.get("adjustment"), dict) and entry.get("global_test"):
            from ..global_test import global_test_line  # which loads SciPy

            (line,) = global_test_line(entry)  # type: ignore[arg-type]
            lines.append(f"In {label}, with {counted(entry['dof'], 'degree')} of freedom: {line}.")
    return lines


def of_stages(result: Findings) -> list[Block]:
    """Formulas by every method and with their budgets. A fit and another study have a row for each output."""
    model, blocks = result.analysis.model, list[Block]()
    for name, stage, rows, _ in model.stages if isinstance(model, Chain) else ():
        part = result.only(output.name for output in model.outputs[rows])
        blocks += in_full(part) if isinstance(stage, Formulas) else in_brief(part, [(name, outputs_table(part))])
    return [*blocks, *stage_tests(result)]
