"""It has a formula's controls for its inputs. Its function is edited where it was written."""

from ...controls.sidebar import all_distributions
from ..formula.controls import first_systematic, input_controls
from ..kind import Views

VIEWS = Views(
    distribution=lambda state: all_distributions(state, "inputs"),
    systematic=first_systematic,
    controls={"Each input": input_controls},
)
