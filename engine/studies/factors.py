"""Sizes in effect. A study multiplies the σ that it states by `sigma_scale`, and by a frame's or a Type A factor.

Sweeps and plans state and vary the product, so they write into the study whatever gives that product.
"""

from collections.abc import Collection, Mapping

from ..core.mistakes import StudyError
from ..models.fit.equations import FRAMES, usual_unit
from ..models.network.survey import GROUPS
from ..quantities.numbers import number, quantity
from ..quantities.uncertainty import SPREADS, summands
from ..readers.points.from_tables import amount
from ..readers.study_tables import Key, Tables, entry_at
from .scenarios import Way

SCALE = ("sigma_scale",)
_SOURCES = ("inputs", "effects")
_FIRST = ("first",)  # where two epochs have factors of their own, the sizes are those of the first


def _factors_on(spec: Tables, key: Way) -> list[Way]:
    """The keys of the factors that multiply an entry. There are none unless it is a σ, or a factor on one."""
    match key:
        case ("then", _, "study", "sigma_scale"):
            return [SCALE]
        case ("then", number, "study", *rest) if rest:
            other = entry_at(spec, key[:3])
            inner = _factors_on(other, tuple(rest)) if isinstance(other, dict) else []
            return [SCALE, *(("then", number, "study", *factor) for factor in inner)] if inner else []
        case ("then", _, "inputs", _, spread) if spread in SPREADS:
            return [] if entry_at(spec, (*key[:-1], "scaled")) is False else [SCALE]
    epoch = key[:1] if key[0] in ("first", "second") else key[:2] if key[0] == "epochs" and key[2:] else ()
    scales = [SCALE, (*(epoch or _FIRST), *SCALE)]
    match key[len(epoch) :]:
        case ("variables", name, spread) if spread in SPREADS:
            owner = "all" if entry_at(spec, ("variables", name, "factor")) is None else name
            return [*_factors_on(spec, ("variables", name, "factor")), ("variables", owner, "factor")]
        case ("variables", name, "factor"):
            return [] if entry_at(spec, ("variables", name, "scaled")) is False else [SCALE]
        case (section, _, spread) if section in _SOURCES and spread in SPREADS:
            return [] if entry_at(spec, (*key[:-1], "scaled")) is False else scales
        case (frame, "sigma") if frame in FRAMES:
            return [SCALE, (frame, "factor")]
        case (frame, "factor") if frame in FRAMES:
            return [SCALE]
        case ("type_a", _, "factor"):
            return scales
        case ("instrument", kind) if kind in GROUPS:
            return [*scales, type_a_factor(spec, GROUPS[kind], epoch or _FIRST)]
    return []


def type_a_factor(spec: Tables, group: str, epoch: Way = _FIRST) -> Way:
    """Where the factor of a kind of observation stands. What a study says for both epochs holds over an epoch's."""
    key = ("type_a", group, "factor")
    return (*epoch, *key) if entry_at(spec, key[:2]) is None and entry_at(spec, (*epoch, *key)) else key


def factor_at(spec: Tables, key: Way) -> float:
    return 1.0 if (given := entry_at(spec, key)) is None else number(given)


def factor_on(spec: Tables, key: Way, varied: Collection[Way] = ()) -> float:
    """The entry's size in effect, over its size as stated.

    A factor that is `varied` too is left out, so that it multiplies the entry as it says.
    """
    product = 1.0
    for factor in reversed(_factors_on(spec, key)):  # the innermost first
        if factor in varied and factor != SCALE:
            break  # its own size in effect holds the outer ones
        if factor not in varied:
            product *= factor_at(spec, factor)
    return product


def multiplies(spec: Tables, factor: Way, key: Way) -> bool:
    return factor in _factors_on(spec, key)


def frame_unit(spec: Tables, frame: str) -> str:
    return str(spec.get(frame, {}).get("unit", usual_unit(spec.get("model")))).strip()


def _divided(spec: Tables, key: Way, value: object, factor: float) -> object:
    """What is no size stays as it is, for the study to refuse."""
    try:
        if key[0] in FRAMES and key[-1] == "sigma":
            return amount(value, frame_unit(spec, key[0])) / factor
        if key[-1] in ("factor", "sigma_scale"):
            return number(value) / factor
        terms = map(quantity, summands(str(value)))
        return " + ".join(f"{term.number / factor!r} {term.unit.symbol}" for term in terms)
    except StudyError:
        return value


def in_effect(spec: Tables, changes: Mapping[Way, object]) -> dict[Key, object]:
    """The changes to `spec` after which each size among `changes` is in effect."""
    written: dict[Key, object] = {}
    for key, value in changes.items():
        written[key], sizes = value, [key]
        if len(key) == 3 and key[0] in (*_SOURCES, "variables") and key[1] == "*":
            names = [name for name, entry in spec.get(key[0], {}).items() if key[2] in entry]
            sizes = [(key[0], name, key[2]) for name in names]
        for size in sizes:
            if value is None or (factor := factor_on(spec, size, changes)) == 1:
                continue
            if (
                size[-1] in SPREADS
                and size[0] not in (*FRAMES, "variables")
                and size[2:3] != ("study",)
                and SCALE not in changes
            ):
                written.setdefault((*size[:-1], "scaled"), False)  # which serves for a factor of 0 too
            elif factor:
                written[size] = _divided(spec, size, value, factor)
            elif size[0] == "variables":  # its factor of 0 has made it exact
                written[*size[:2], "factor"] = 1
                written[size] = _divided(spec, size, value, factor_on(spec, (*size[:2], "factor"), changes))
            elif size[0] in FRAMES:  # its factor of 0 has made the frame exact
                written[size[0], "factor"] = None
                written[size] = _divided(spec, size, value, factor_on(spec, (size[0], "factor"), changes))
    return written


def without_factors(spec: Tables) -> dict[Key, None]:
    """The changes that leave every σ as the study states it."""
    keys = [SCALE, *((frame, "factor") for frame in FRAMES)]
    keys += [("type_a", group, "factor") for group in spec.get("type_a", {})]
    keys += [("variables", name, "factor") for name in spec.get("variables", {})]
    return {key: None for key in keys if entry_at(spec, key) is not None}
