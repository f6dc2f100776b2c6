"""The settings of a study that are worth varying, each with a range to start from."""

import numpy as np

from ...core.mistakes import StudyError
from ...quantities.distributions import PLAIN
from ...quantities.numbers import quantity
from ...quantities.uncertainty import SPREADS
from ...quantities.units import BARE, Unit
from ...readers.stages import other_studies, stage_inputs
from ...results.sentences import within
from ..factors import SCALE, factor_at, in_effect
from ..kinds import kind_of
from ..kinds.kind import Size
from ..study import Study


def with_size(study: Study, size: Size, value: float) -> Study:
    """The study with this size in effect."""
    entry = f"{value!r} {size.symbol}" if size.symbol else value
    return study.replace(dict(size.beside) | in_effect(study.spec, {size.key: entry}))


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
    own = [(name, (key, name), entry) for key in ("inputs", "effects") for name, entry in spec.get(key, {}).items()]
    for name, way, entry in [*own, *stage_inputs(spec)]:
        if name in random and entry.keys() & SPREADS:
            written = entry.get("sigma", entry.get("half_width"))
            unit = _stated(written, random[name].unit or _effect_unit(name))
            sigma = float(np.max(random[name].scale)) * random[name].shape.sigma / unit.factor
            found[name] = Size((*way, "sigma"), sigma, unit.symbol)
    for name, way in other_studies(spec).items():
        found[name] = Size((*way, *SCALE), factor_at(spec, (*way, *SCALE)) * factor_at(spec, SCALE), "")
    found |= kind_of(spec).sizes(spec, study.model)
    return found | {"all" if "all" not in found else "sigma_scale": Size(SCALE, factor_at(spec, SCALE), "")}


def _effect_unit(name: str) -> Unit:
    from ...models.network.effects import KINDS
    from ...quantities.units import unit

    return unit(KINDS[name].unit) if name in KINDS else BARE


def _grid(start: float, stop: float, symbol: str, spacing: str = "", digits: int = 2) -> str:
    ends = (f"{float(f'{end:.{digits}g}'):.15g} {symbol}".rstrip() for end in (start, stop))
    return ":".join([*ends, "21"]) + spacing


def suggestions(study: Study) -> dict[str, str]:
    """Settings as a sweep names them, each with values as it reads them."""
    spec, known = study.spec, sizes(study)
    reach = min(2.0**study.view.doublings, 1e6)
    found = {"sigma_scale": _grid(1, reach, "", ":log", 7)}
    for slider in study.view.sliders:
        name = "+".join(key.removeprefix("inputs.") for key in slider.keys)
        log = ":log" if slider.log and not slider.origin else ""
        found[name] = _grid(slider.start.number, slider.stop.number, slider.start.unit.symbol, log, 12)
    if spec.get("correlations"):
        found["correlations.*.rho" if "rho" in (spec.get("inputs") or spec.get("variables", {})) else "rho"] = (
            "-0.9:0.9:19"
        )
    for source, size in known.items():
        if size.key != SCALE:
            name, middle = ".".join(size.key[size.key[0] in ("inputs", "effects") :]), size.number or 1.0
            name = f"{source}.{size.key[-1]}" if size.key[0] == "then" else name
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
            found[f"{name}.distribution"] = ",".join(PLAIN)
    for entry in spec.get("correlations", []):
        found[f"rho({','.join(entry['between'])})"] = "-0.9:0.9:19"
    found |= kind_of(spec).sweeps
    if len(study.scenarios) > 1:
        found["scenario"] = ";".join(study.scenarios)
    return found | {"run.coverage": "0.5:0.99:21", "run.trials": "100:100000:13:log"}


_SETTINGS = {
    "sigma_scale": "factor on all σ",
    **dict.fromkeys(("alpha", "fuzzy.alpha"), "α-cut"),
    **dict.fromkeys(("rho", "correlations.*.rho"), "all correlations ρ"),
    "inputs.*.epochs": "epochs",
    "run.coverage": "coverage probability",
    "run.trials": "number of trials",
}
_OF_A_SOURCE = {
    "sigma": "σ of {}",
    "factor": "factor on the σ of {}",
    "sigma_scale": "factor on all σ of {}",
    "value": "{}",
    "distribution": "distribution of {}",
}


def setting_in_words(study: Study, name: str) -> str:
    """What a sweep varies, from the name that `--vary` has for it."""
    if name in _SETTINGS:
        return _SETTINGS[name]
    if "+" in name:
        named = {
            "+".join(key.removeprefix("inputs.") for key in slider.keys): slider.label for slider in study.view.sliders
        }
        return named.get(name) or " and ".join(setting_in_words(study, part) for part in name.split("+"))
    if name.startswith("rho(") and name.endswith(")"):
        return f"ρ of {' and '.join(within(study.spoken(part.strip())) for part in name[4:-1].split(','))}"
    *way, last = name.split(".")
    return _OF_A_SOURCE[last].format(within(study.spoken(way[-1]))) if way and last in _OF_A_SOURCE else name
