"""The choice of a fit's model. One that needs other columns has the user's files read anew."""

from ....engine.models.fit.equations import CURVES, GENERAL, OWN_EQUATION, SHAPE_NAMES, TRANSFORMATIONS
from ...controls.binding import Changes, Control, Shown, select
from ...controls.widgets import Select
from ...live.document import Document
from ...live.state import State
from ..data import actions


def _with_model(model: str, document: Document) -> Document:
    from ....engine.studies.files import fits, intake

    if fits.with_model(document.spec, model):
        return actions.changed(document, intake.with_model, model)
    return document.changed({"model": model, "degree": None})


def model_controls(state: State, **options: object) -> list[Control]:
    def read() -> Shown:
        model = state.get("model", OWN_EQUATION)
        degree.widget.visible = model == "polynomial"
        general = [GENERAL] if GENERAL in (model, state.start.get("model")) else []
        return {"options": [*TRANSFORMATIONS, *CURVES, *general, *SHAPE_NAMES, OWN_EQUATION], "value": model}

    def write(model: str) -> Changes:
        state.later(lambda document: _with_model(model, document))
        return {}

    degree = select(state, "Degree", "degree", range(1, 11), 2)
    degree.widget.param.update(**options)
    choice = Control(state, Select(label="Model", **options), read, write)
    state.param.watch(choice.show, "refusal")
    return [choice, degree]
