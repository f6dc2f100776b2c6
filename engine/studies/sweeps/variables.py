"""The settings of a study that are worth varying, each with a range to start from."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from ...core.mistakes import StudyError
from ...models.network.survey import GROUPS
from ...quantities.numbers import quantity
from ...quantities.units import BARE, Unit
from ..scenarios import Way
from ..study import Study
from .factors import SCALE, factor_at, factor_on, frame_unit, in_effect, type_a_factor

if TYPE_CHECKING:
    from ...models.fit.model import Fit

_SHAPES = "normal,rectangular,triangular,arcsine,laplace"


class Size(NamedTuple):
    """A σ, or a factor on several, as it is in effect: after `sigma_scale` and every other factor."""

    key: Way
    number: float
    symbol: str  # of its unit
    beside: tuple[tuple[Way, Any], ...] = ()  # changes that go with every other size

    @property
    def is_factor(self) -> bool:
        return self.key[-1] != "sigma"

    def set_in(self, study: Study, value: float) -> Study:
        """The study with this size in effect."""
        entry = f"{value!r} {self.symbol}" if self.symbol else value
        return study.replace(dict(self.beside) | in_effect(study.spec, {self.key: entry}))


def _stated(written: object, otherwise: Unit) -> Unit:
    """The unit in which the user wrote a spread, or the first term of one."""
    try:
        unit = quantity(written.partition(" +")[0] if isinstance(written, str) else written).unit
    except StudyError:
        return otherwise
    return unit if unit.measures_like(otherwise) else otherwise


def sizes(study: Study) -> dict[str, Size]:
    """Each source's σ by its name, and under "all" the factor on every σ."""
    spec, found = study.spec, {}
    random = {source.name: source for source in reversed(study.model.errors.sources) if not source.interval}
    for section in ("inputs", "effects"):
        for name, entry in spec.get(section, {}).items():
            if name in random and "readings" not in entry:
                written = entry.get("sigma", entry.get("half_width"))
                unit = _stated(written, random[name].unit or _effect_unit(name))
                sigma = float(np.max(random[name].scale)) * random[name].shape.sigma / unit.factor
                found[name] = Size((section, name, "sigma"), sigma, unit.symbol)
    if study.kind in ("network", "deformation"):
        for name in reversed(random):
            if name in GROUPS.values():
                key = ("type_a", name, "factor")
                found[name] = Size(key, factor_at(spec, type_a_factor(spec, name)) * factor_on(spec, key), "")
    if study.kind == "fit":
        for frame, curve in (("source", "x"), ("target", "y")):
            if (name := curve if curve in random else frame) in random:
                found[name] = _frame_size(spec, cast("Fit", study.model), frame)
    return found | {"all" if "all" not in found else "sigma_scale": Size(SCALE, factor_at(spec, SCALE), "")}


def _effect_unit(name: str) -> Unit:
    from ...models.network.effects import KINDS
    from ...quantities.units import unit

    return unit(KINDS[name].unit) if name in KINDS else BARE


def _frame_size(spec: dict[str, Any], fit: "Fit", frame: str) -> Size:
    """A frame's one σ if it has one, and else the factor on its points' own, or on the σ from the residuals."""
    key, factor = (frame, "sigma"), factor_on(spec, (frame, "sigma"))
    if frame == "target" and fit.estimated_sigma is not None:
        # A factor of 0 may be what has removed the stated σ, and another one must not bring them back.
        return Size((frame, "factor"), fit.enlargement, "", (((frame, "covariance"), None), (key, 0)))
    with suppress(StudyError):
        sigma = quantity(spec.get(frame, {}).get("sigma"))
        symbol = sigma.unit.symbol or ("m" if frame_unit(spec, frame) == "m" else "")
        return Size(key, sigma.number * factor, symbol)
    return Size((frame, "factor"), factor, "")


def _grid(start: float, stop: float, symbol: str, spacing: str = "", digits: int = 2) -> str:
    ends = (f"{float(f'{end:.{digits}g}'):.15g} {symbol}".rstrip() for end in (start, stop))
    return ":".join([*ends, "21"]) + spacing


def suggestions(study: Study) -> dict[str, str]:
    """Settings as a sweep names them, each with values as it reads them."""
    spec, own = study.spec, sizes(study)
    reach = min(2.0**study.view.doublings, 1e6)
    found = {"sigma_scale": _grid(1, reach, "", ":log", 7)}
    for slider in study.view.sliders:
        name = "+".join(key.removeprefix("inputs.") for key in slider.keys)
        log = ":log" * (slider.log and not slider.origin)
        found[name] = _grid(slider.start.number, slider.stop.number, slider.start.unit.symbol, log, 12)
    if spec.get("correlations"):
        found["correlations.*.rho" if "rho" in spec["inputs"] else "rho"] = "-0.9:0.9:19"
    for size in own.values():
        if size.key != SCALE:
            name, middle = ".".join(size.key[size.key[0] in ("inputs", "effects") :]), size.number or 1.0
            found[name] = _grid(middle / 10, middle * (10 if size.is_factor else max(reach, 10)), size.symbol, ":log")
    if study.model.errors.has_systematic:
        found["fuzzy.alpha" if "alpha" in spec.get("inputs", {}) else "alpha"] = "0:1:11"
    for name, entry in (spec.get("inputs", {}) | spec.get("effects", {})).items():
        if "epochs" in entry:
            found["inputs.*.epochs" if "epochs" in spec["inputs"] else "epochs"] = "1:300:12:log"
        if "value" in entry:
            value = quantity(entry["value"])
            away = abs(value.number) / 2 or 1.0
            found.setdefault(f"{name}.value", _grid(value.number - away, value.number + away, value.unit.symbol, "", 4))
        if "sigma" in entry and not {"beta", "dof"} & {*entry}:
            found[f"{name}.distribution"] = _SHAPES
    for entry in spec.get("correlations", []):
        found[f"rho({','.join(entry['between'])})"] = "-0.9:0.9:19"
    if study.kind == "fit":
        found |= {"method": "wtls,wls,approx,l1", "distribution": f"{_SHAPES},joint-laplace"}
    if study.kind == "deformation":
        found["significance"] = "0.001:0.2:12:log"
    if len(study.scenarios) > 1:
        found["scenario"] = ";".join(study.scenarios)
    return found | {"run.coverage": "0.5:0.99:21", "run.trials": "100:100000:13:log"}
