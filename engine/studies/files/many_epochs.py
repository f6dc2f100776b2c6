"""The files of epochs with dates. One whose name holds no date is kept under that name until it is given one."""

from pathlib import PurePath

from ...core.mistakes import StudyError, named
from ...readers.study_tables import Tables
from ...readers.tables.dates import date_in_name
from ..kinds.epochs import MOST_EPOCHS, day_of_epoch
from .contents import Entry, called
from .networks import is_comparison, is_network, likeness, networks_in, readings_of, with_control
from .settings import files_in


def _name(network: Tables) -> str:
    return called(readings_of(network) or network["points"])


def _free_key(network: Tables, taken: dict[str, Tables]) -> str:
    date, stem = date_in_name(_name(network)), PurePath(_name(network)).stem
    stem = f"{stem} (no date)" if day_of_epoch(stem) is not None else stem  # 01-02-2024 could be either of two
    keys = (date, stem, *(f"{stem} ({k})" for k in range(2, len(taken) + 3)))
    return next(key for key in keys if key and key not in taken)


def by_key(spec: Tables) -> dict[str, Tables]:
    """The files of each epoch, or of a network."""
    if "epochs" in spec:
        keys = dict.fromkeys(slot[1] for slot in files_in(spec))
        return dict(zip(keys, networks_in(spec), strict=True))
    found: dict[str, Tables] = {}
    for network in filter(readings_of, networks_in(spec)):
        found[_free_key(network, found)] = network
    return found


def keys_by_name(spec: Tables) -> dict[str, str]:
    """Each epoch's key, by its file's name. Where two files have one name, the key goes with it."""
    names = {key: _name(network) for key, network in by_key(spec).items()}
    return {name if [*names.values()].count(name) == 1 else f"{name} ({key})": key for key, name in names.items()}


def clean_dated(epochs: dict[str, Tables]) -> Tables:
    """In the order of time, and those without a date last."""
    if len(epochs) > MOST_EPOCHS:
        raise StudyError(f"that makes {len(epochs):,} epochs; the limit is {MOST_EPOCHS}.")
    days = {key: day_of_epoch(key) for key in epochs}
    order = sorted(epochs, key=lambda key: (days[key] is None, days[key] or 0.0))
    return {"kind": "deformation", "epochs": {key: epochs[key] for key in order}}


def _with_lists(surveys: list[Tables], lists: list[Entry], known: list[Entry]) -> list[Tables]:
    """One table of points serves all surveys. Several go with them in the order of their names."""
    bare = sorted((survey for survey in surveys if not survey.keys() & {"network", "points"}), key=_name)
    if len(lists) > len(bare) or 1 < len(lists) < len(bare):
        cause = "give one table of points for all surveys, or one for each. gama-local XML holds its own."
        raise StudyError(f"{cause} That leaves no use for all of {named(map(called, lists))}.")
    own = {_name(survey): points for survey, points in zip(bare, sorted(lists, key=called) * len(bare), strict=False)}
    return [{"points": own[_name(s)]} | s if _name(s) in own else with_control(s, known) for s in surveys]


def with_more_surveys(spec: Tables, surveys: list[Tables], lists: list[Entry]) -> tuple[Tables, bool] | None:
    """The clean study, and whether it is about the same site as `spec`. None if that makes two epochs at most."""
    epochs = by_key(spec) if is_network(spec) or is_comparison(spec) else {}
    same_site = any(likeness(old, surveys[0]) != "another" for old in epochs.values() if readings_of(old))
    if not same_site or spec.get("design"):
        epochs = {}
    before = dict(epochs)
    known = [network["points"] for network in networks_in(spec) if "points" in network][::-1]
    if len(surveys) + len(epochs) <= 2 and not (same_site and "epochs" in spec):
        return None
    for survey in _with_lists(surveys, lists, known):
        mended = (
            key for key, old in before.items() if _name(old) == _name(survey) or likeness(old, survey) == "mended"
        )
        epochs[key := next(mended, None) or _free_key(survey, epochs)] = survey
        before.pop(key, None)
    return (clean_dated(epochs), same_site) if len(epochs) > 2 or (same_site and "epochs" in spec) else None
