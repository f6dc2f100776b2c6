"""A network's settings and corrections, carried over to other files. Those that name what is gone are left behind."""

from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any

from ...core.mistakes import StudyError, quoted
from ...models.deformation.table import GROUP, POSITION
from ...models.network.survey import Survey
from ...readers.network import corrections
from ...readers.network.corrections import Sighting, entry_for, named_entries, numbers_of
from ...readers.network.embedding import FILE_KEYS
from ...readers.study_tables import Tables, entry_at, replaced
from ..kinds import deformation, network
from ..kinds.coordinates import OF_NETWORKS
from ..kinds.deformation import EPOCHS
from ..scenarios import Way
from .networks import is_comparison, is_network, is_plan, readings_of
from .settings import Carried, carried, words_for

_OF_A_PLAN = ("design", "advise", "longest_sight", "blocked_sights", "excluded")
_OF_AN_EPOCH = ("axes", "clockwise", *corrections.KEYS)


def survey_in(spec: Tables, *, renamed: bool = True) -> Survey | None:
    """The survey of a network's files, before its other corrections. None if it cannot be read."""
    passed_over = ("roles", "excluded", "instrument") if renamed else (*corrections.KEYS, "instrument")
    with suppress(StudyError):
        return network.survey_and_options({key: entry for key, entry in spec.items() if key not in passed_over})[0]
    return None


def _unshared(spec: Tables) -> Tables:
    """Only a comparison says how an influence goes from epoch to epoch, and only its table has `position`."""
    effects = {name: entry for name, entry in spec.get("effects", {}).items() if name != POSITION}
    return _with(spec, "effects", {name: _without(entry, deformation.OF_TIME) for name, entry in effects.items()})


def _without(spec: Tables, keys: Collection[str]) -> Tables:
    return {key: entry for key, entry in spec.items() if key not in keys}


def epoch_in(spec: Tables, owner: Way) -> Tables:
    """An epoch as a network, with the settings that hold for all."""
    shared = {key: spec[key] for key in deformation.SHARED if key in spec}
    return _unshared(deformation.merged(entry_at(spec, owner) or {}, shared))


def survey_at(spec: Tables, owner: Way, *, renamed: bool = True) -> Survey | None:
    """That of the epoch whose key is `owner`, or with () that of a network."""
    return survey_in(epoch_in(spec, owner) if owner else spec, renamed=renamed)


def blunder_keys(spec: Tables) -> tuple[str, ...]:
    """What goes with a simulated blunder. Its significance stays if `reliability` needs it too."""
    return ("blunder",) if spec.get("reliability") else ("blunder", "significance")


def names_in(survey: Survey) -> set[str]:
    return {*survey.points, *(name for o in survey.observations for name in o.points)}


def _found_again(entry: Any, before: Survey | None, after: Survey) -> list[int]:
    """The observations of the new survey that an entry of `excluded` stood for."""
    if not isinstance(entry, dict):
        return []
    numbers = numbers_of(entry, after)
    if len(numbers) > 1 and before and len(was := numbers_of(entry, before)) == 1:  # it has been measured again
        return numbers_of(entry | {"value": before.observations[was[0]].value}, after)[:1]
    if not numbers and before and _sightings(before) == _sightings(after):  # the same rows, read in another unit
        return numbers_of(entry, before)
    return numbers


def _sightings(survey: Survey) -> list[tuple[Sighting, str]]:
    return [(Sighting.of(o), o.place) for o in survey.observations]


def _by_name(entries: Any, survey: Survey | None) -> list[Any]:
    """A number would land on another row."""
    found: list[Any] = []
    for entry in entries if isinstance(entries, list) else []:
        with suppress(StudyError):
            entry = entry_for(survey, numbers_of(entry, survey)[0]) if survey and not isinstance(entry, dict) else entry
        found.append(entry)
    return found


def _with(spec: Tables, key: str, entry: Any) -> Tables:
    """An empty entry is left out."""
    others = {name: other for name, other in spec.items() if name != key}
    return spec | {key: entry} if entry or entry is False else others


def with_named_switches(spec: Tables) -> Tables:
    return _with(spec, "excluded", _by_name(spec.get("excluded"), survey_in(spec)))


def _reconciled(old: Tables, spec: Tables) -> Carried:
    """`spec` has the settings of `old`, and its own files."""
    lost: list[str] = []

    def drop(keys: tuple[str, ...], reason: str) -> Tables:
        lost.extend(f"{words}, {reason}" for words in words_for([k for k in keys if k in spec and k != "design"]))
        return {key: entry for key, entry in spec.items() if key not in keys}

    def keep(key: str, applies: Callable[[Any], bool], words: Callable[[Any], str]) -> Tables:
        entries = spec.get(key, [])
        lost.extend(f"{words(entry)}, which is not in the files" for entry in entries if not applies(entry))
        kept = [entry for entry in entries if applies(entry)]
        return _with(spec, key, {name: entries[name] for name in kept} if isinstance(entries, dict) else kept)

    if "network" in spec:
        spec = drop(("axes", "clockwise"), "which gama-local XML states itself")
    if not _same_readings(old, spec) or is_plan(old) != is_plan(spec):
        if is_plan(spec):
            spec = drop(("snoop", "variance_components"), "as a plan has no readings") | {"design": True}
        elif spec.get("design") and readings_of(old):
            spec = drop(_OF_A_PLAN, "as this is no longer a plan")
    before = survey_in(old)
    spec = _with(spec, "excluded", _by_name(spec.get("excluded"), before))
    if not (written := survey_in(spec, renamed=False)):
        return Carried(drop(blunder_keys(spec), "as the files cannot be read yet") if "blunder" in spec else spec, lost)

    spec = keep("renamed", names_in(written).__contains__, lambda name: f"the new name of {quoted(name)}")
    after = survey_in(spec) or written
    has = after.points.__contains__
    spec = keep("roles", has, lambda name: f"the role of point {quoted(name)}")
    for key, noun in (("ties", "tie"), ("blocked_sights", "blocked sight")):
        spec = keep(key, lambda pair: all(has(str(name)) for name in pair), lambda p, n=noun: f"the {n} {p[0]}–{p[1]}")  # type: ignore[misc]
    subjects = {*after.points, *("->".join(map(str, tie)) for tie in spec.get("ties", []))}
    spec = keep(
        "tolerance_of",
        lambda name: bool({str(name), str(name).rpartition(".")[0]} & subjects),
        lambda name: f"the tolerance of {quoted(name)}",
    )
    spec = keep(
        "excluded",
        lambda entry: bool(_found_again(entry, before, after)),
        lambda entry: f"the switch of the {Sighting.named_by(entry) if isinstance(entry, dict) else f'number {entry}'}",
    )
    off = {k for entry in spec.get("excluded", []) for k in _found_again(entry, before, after)}
    spec = _with(spec, "excluded", named_entries(after, off))
    if isinstance(blunder := spec.get("blunder"), dict) and before is not after:
        again = _found_again(_by_name([blunder.get("observation")], before)[0], before, after)
        if len(again) == 1 and "outputs" not in blunder:
            spec |= {"blunder": blunder | {"observation": again[0] + 1}}
        else:
            spec = drop(blunder_keys(spec), "for other files")
    return Carried(spec, lost)


def _as_network(old: Tables, clean: Tables) -> Tables:
    """The epoch that is to be adjusted alone, with the settings of both."""
    epochs = [entry_at(old, owner) for owner in deformation.owners_of(old)] or [{}]
    epoch = next((epoch for epoch in epochs if readings_of(epoch) == readings_of(clean)), epochs[0])
    return _without(epoch | _without(old, (*EPOCHS, "epochs", "coordinates", "significance")), ["title"])


def applied(old: Tables, clean: Tables, *, same_data: bool) -> Carried:
    """The network or the comparison of the files in `clean`, with the settings of `old` that still apply."""
    if is_comparison(clean):
        return _applied_to_epochs(old, clean, same_data=same_data)
    if is_comparison(old):
        old = _unshared(_as_network(old, clean))
    spec, lost = carried(old, clean, same_data=same_data)
    spec, gone = _reconciled(old if same_data else {}, spec)
    return Carried(spec, lost + gone)


def _as_epochs(old: Tables) -> Tables:
    """A network as the one epoch of a comparison."""
    of_epoch = (*FILE_KEYS, *_OF_AN_EPOCH)
    first = {key: entry for key, entry in old.items() if key in of_epoch}
    rest = {key: entry for key, entry in old.items() if key not in (*of_epoch, "significance")}
    return rest | {"kind": "deformation", "first": first}


def _suiting(spec: Tables) -> Carried:
    """Without the settings that belong to another form of comparison."""
    effects, lost = spec.get("effects", {}), []
    if "coordinates" in spec:
        keys, kept = [*OF_NETWORKS, "type_a"] if set(spec.get("type_a", {})) - {GROUP} else [*OF_NETWORKS], {POSITION}
    else:
        keys, kept = ["axes", "sigma", *(() if "epochs" in spec else ("until", "annual"))], effects.keys() - {POSITION}
        keys += ["design"] if "epochs" in spec else []
    lost += [f"the influence {quoted(name)}" for name in effects if name not in kept]
    effects = {name: entry for name, entry in effects.items() if name in kept}
    if not spec.keys() & {"epochs", "coordinates"}:
        lost += [f"the correlation time of {quoted(name)}" for name in effects if "correlation_time" in effects[name]]
        effects = {name: _without(entry, ["correlation_time"]) for name, entry in effects.items()}
    lost += words_for([key for key in keys if key in spec])
    return Carried(_with(_without(spec, keys), "effects", effects), lost)


def _applied_to_epochs(old: Tables, clean: Tables, *, same_data: bool) -> Carried:
    if is_network(old):
        old = _as_epochs(old)
    spec, lost = carried(old, clean, same_data=same_data)
    spec, unsuited = _suiting(spec)
    old, lost = old if same_data else {}, lost + unsuited
    before, after = ({owner: entry_at(one, owner) for owner in deformation.owners_of(one)} for one in (old, clean))
    unchanged = {new: key for new in after for key in before if _same_readings(before[key], after[new])}
    if spec.get("design") and len(unchanged) < len(after):
        del spec["design"]
    names: set[str] | None = set()
    for owner, files in after.items():
        # An epoch's corrections follow its readings, wherever those go.
        source = owner if _same_readings(before.get(owner), files) else unchanged.get(owner, owner)
        was = before.get(source, {}) if owner in unchanged or owner not in unchanged.values() else {}
        spec = replaced(spec, owner, own := _without(was, FILE_KEYS) | files)
        epoch, gone = _reconciled(epoch_in(old, source) if was else {}, epoch_in(spec, owner))
        for name in (*_OF_AN_EPOCH, "design"):
            own = _with(own, name, None if name in spec else epoch.get(name))
        spec = replaced(spec, owner, own)
        lost += [f"in {deformation.epoch_called(owner)} {words}" for words in gone]
        survey = survey_in(epoch)
        names = names | names_in(survey) if survey and names is not None else None
    for key in ("reference", "stable") if names and len(after) > 1 else ():
        given = spec.get(key, [])
        listed = [str(name).strip() for name in (given.split(",") if isinstance(given, str) else given)]
        if gone := [name for name in listed if name and name not in (names or ())]:
            spec = _with(spec, key, [name for name in listed if name not in gone])
            lost += [f"{quoted(name)} as a {key} point, which is not in the files" for name in gone]
    return Carried(spec, lost)


def _same_readings(old: Tables | None, new: Tables | None) -> bool:
    before, after = readings_of(old or {}), readings_of(new or {})
    return bool(before and after and before["text"] == after["text"])
