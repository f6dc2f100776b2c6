"""The corrections that a user makes to a network on a page. `owner` is the key of its epoch, or () for a network."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

from ...core.mistakes import StudyError, quoted
from ...models.network.survey import Survey
from ...readers.network.corrections import named_entries, numbers_of, role_of, with_roles
from ...readers.study_tables import Key, Tables, entry_at
from .network_settings import blunder_keys, names_in, survey_at

Changes = dict[Key, Any]
Owner = tuple[str, ...]

_MOST_SUGGESTIONS = 20


def switched_off(spec: Tables, owner: Owner, survey: Survey) -> set[int]:
    """The observations' numbers from 0, as last entered: also where the network cannot be adjusted without them."""
    entries, numbers = entry_at(spec, (*owner, "excluded")), set()
    for entry in entries if isinstance(entries, list) else []:
        try:
            numbers.update(numbers_of(entry, survey))
        except StudyError:  # the page says what is wrong with it
            continue
    return numbers


def switching(spec: Tables, owner: Owner, survey: Survey, numbers: Iterable[int], *, on: bool) -> Changes:
    off = switched_off(spec, owner, survey)
    off = off.difference(numbers) if on else off.union(numbers)
    changes: Changes = {(*owner, "excluded"): named_entries(survey, off)}
    if entry_at(spec, "blunder.observation") in [k + 1 for k in off]:
        changes |= without_blunder(spec)
    return changes


def without_blunder(spec: Tables) -> Changes:
    return dict.fromkeys(blunder_keys(spec))


def giving_role(spec: Tables, owner: Owner, survey: Survey, name: str, role: str) -> Changes:
    """The role that the files give needs no correction."""
    if name not in survey.points:
        raise StudyError(f"{quoted(name)} is in no list of points. Mend its name, or add it to the file of points.")
    roles = (entry_at(spec, (*owner, "roles")) or {}) | {name: role}
    if role == role_of(survey.points[name]):
        del roles[name]
    with_roles(survey, roles)  # refuses to fix a point without coordinates
    return {(*owner, "roles"): roles or None}


def renaming(spec: Tables, owner: Owner, old: str, new: str) -> Changes:
    """Give a point another name, in the files and in all settings that name it."""
    if not (new := " ".join(new.split())) or len(new) > 100:
        raise StudyError(f"a name has 1 to 100 characters, so {quoted(old)} keeps its own.")

    def meant(entry: Any) -> Any:
        if isinstance(entry, dict):
            return entry | {key: new for key in ("from", "to", "backsight") if entry.get(key) == old}
        return list(map(meant, entry)) if isinstance(entry, list) else new if entry == old else entry

    network = entry_at(spec, owner)
    renamed = {written: meant(name) for written, name in network.get("renamed", {}).items()}
    written = survey_at(spec, owner, renamed=False)
    if old not in renamed and (not written or old in names_in(written)):
        renamed[old] = new
    changes: Changes = {(*owner, "renamed"): {key: name for key, name in renamed.items() if key != name} or None}
    changes[*owner, "roles"] = {meant(name): role for name, role in network.get("roles", {}).items()} or None
    for key in ("excluded", "ties", "blocked_sights", "tolerance_of"):
        changes[*owner, key] = meant(network.get(key))
    return changes


def _plain(name: str) -> str:
    """Without what tells no two points apart: capitals, blanks, marks, leading zeros, and O for 0."""
    name = re.sub(r"(?<!\d)[\W_]|[\W_](?!\d)", "", name.lower())  # 1.1 is not 11
    return re.sub(r"(?<![\d.])0+(?=\d)", "", re.sub(r"(?<=\d)o|o(?=\d)", "0", name))


def slips(survey: Survey, others: set[str]) -> dict[str, str]:
    """Names that are probably mistyped, each with the one that is meant. `others` are those of the other epoch."""
    counts = dict.fromkeys(survey.points, 0)
    for name in (name for o in survey.observations for name in o.points):
        counts[name] = counts.get(name, 0) + 1
    found, first_of = {}, {_plain(name): name for name in sorted(others)}

    def standing(name: str) -> tuple[bool, bool, int]:
        point = survey.points.get(name)
        return name in others, bool(point and (point.xy or point.z is not None)), counts[name]

    for name in sorted(counts, key=standing, reverse=True):
        twin = first_of.setdefault(_plain(name), name)
        is_placed_twice = standing(name)[1] and twin in counts and standing(twin)[1]
        if twin != name and name not in others and not is_placed_twice:
            found[name] = twin
    for name in [name for name in counts if name not in survey.points and name not in found][:_MOST_SUGGESTIONS]:
        if near := get_close_matches(name[:60], survey.points, 1):
            found[name] = near[0]
    return dict(list(found.items())[:_MOST_SUGGESTIONS])
