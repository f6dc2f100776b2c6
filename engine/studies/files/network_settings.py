"""A network's settings and corrections, carried over to other files. Those that name what is gone are left behind."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ...core.mistakes import StudyError, quoted
from ...models.network.survey import Survey
from ...readers.network import corrections
from ...readers.network.corrections import Sighting, entry_for, named_entries, numbers_of
from ...readers.network.embedding import FILE_KEYS
from ...readers.study_tables import Tables
from ..kinds import deformation, network
from ..kinds.deformation import EPOCHS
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
    """Only a comparison says of an influence that both epochs share it."""
    effects = spec.get("effects", {})
    return _with(spec, "effects", {name: _with(entry, "common", None) for name, entry in effects.items()})


def epoch_in(spec: Tables, epoch: str) -> Tables:
    """An epoch as a network, with the settings that hold for both."""
    shared = {key: spec[key] for key in deformation.SHARED if key in spec}
    return _unshared(deformation.merged(spec.get(epoch, {}), shared))


def survey_at(spec: Tables, owner: tuple[str, ...], *, renamed: bool = True) -> Survey | None:
    """That of the epoch whose key is `owner`, or with () that of a network."""
    return survey_in(epoch_in(spec, owner[0]) if owner else spec, renamed=renamed)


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
    epoch = next((key for key in EPOCHS if readings_of(old.get(key, {})) == readings_of(clean)), EPOCHS[0])
    rest = {key: entry for key, entry in old.items() if key not in (*EPOCHS, "significance", "title")}
    return {key: entry for key, entry in (old.get(epoch, {}) | rest).items() if key != "title"}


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


def _applied_to_epochs(old: Tables, clean: Tables, *, same_data: bool) -> Carried:
    if is_network(old):
        old = _as_epochs(old)
    spec, lost = carried(old, clean, same_data=same_data)
    old = old if same_data else {}
    unchanged = {new: key for new in EPOCHS for key in EPOCHS if _same_readings(old.get(key), clean.get(new))}
    if spec.get("design") and len(unchanged) < len(clean.keys() & EPOCHS):
        del spec["design"]
    names: set[str] | None = set()
    for key in filter(spec.__contains__, EPOCHS):
        # An epoch's corrections follow its readings, wherever those go.
        source = key if _same_readings(old.get(key), clean[key]) else unchanged.get(key, key)
        was = old.get(source, {}) if key in unchanged or key not in unchanged.values() else {}
        spec[key] = {name: entry for name, entry in was.items() if name not in FILE_KEYS} | spec[key]
        epoch, gone = _reconciled(epoch_in(old, source) if was else {}, epoch_in(spec, key))
        for name in (*_OF_AN_EPOCH, "design"):
            spec[key] = _with(spec[key], name, None if name in spec else epoch.get(name))
        lost += [f"in the {key} epoch {words}" for words in gone]
        survey = survey_in(epoch)
        names = names | names_in(survey) if survey and names is not None else None
    for key in ("reference", "stable") if names and "second" in spec else ():
        given = spec.get(key, [])
        listed = [str(name).strip() for name in (given.split(",") if isinstance(given, str) else given)]
        if gone := [name for name in listed if name and name not in (names or ())]:
            spec = _with(spec, key, [name for name in listed if name not in gone])
            lost += [f"{quoted(name)} as a {key} point, which is not in the files" for name in gone]
    return Carried(spec, lost)


def _same_readings(old: Tables | None, new: Tables | None) -> bool:
    before, after = readings_of(old or {}), readings_of(new or {})
    return bool(before and after and before["text"] == after["text"])
