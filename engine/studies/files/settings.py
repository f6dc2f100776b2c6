"""Which of a study's settings go along when its files change. A key that is not named here is left behind."""

from pathlib import PurePath
from typing import NamedTuple

from ...quantities.rounding import listed
from ...readers.network.embedding import FILE_KEYS
from ...readers.study_tables import Tables, file_at
from ..kinds import kind_of
from ..kinds.kind import COMMON_KEYS
from .contents import Entry

Slot = tuple[str, ...]
"""The key at which a study holds a file."""

# How the user works. It holds for any data of a kind that has the key.
OF_THE_USER = {
    "run": "the Monte Carlo settings",
    "method": "the method",
    "distribution": "the distribution",
    "dof": "the distribution",
    "beta": "the distribution",
    "bias_correction": "the bias correction",
    "effects": "the Type B influences",
    "instrument": "the instrument's σ",
    "limit": "the limit",
}
# What is said about these data. It holds for the same survey or the same points, in a mended file too.
OF_THE_DATA = {
    "title": "the title",
    "description": "the description",
    "labels": "the labels",
    "view": "the settings of the views",
    "scenarios": "the scenarios",
    "lessons": "the lessons",
    "limits": "the limits",
    "then": "the added results",
    "sigma_scale": "the factor on all σ",
    "degree": "the degree",
    "unknowns": "the start values",
    "variables": "the variables' σ",
    "correlations": "the correlations",
    "source": "the source's σ",
    "target": "the target's σ",
    "axes": "the axes",
    "clockwise": "the angles' sense",
    "type_a": "the factors on Type A",
    "atmosphere": "the atmosphere",
    "earth": "the CRS",
    "estimate": "the estimated constants",
    "variance_components": "the variance components",
    "renamed": "the mended names",
    "roles": "the fixed and freed points",
    "excluded": "the observations switched off",
    "snoop": "snooping",
    "reliability": "the simulated snooping",
    "significance": "the significance level",
    "blunder": "the simulated blunder",
    "ties": "the ties",
    "design": "the use as a plan",
    "tolerance": "the tolerance",
    "tolerance_of": "the tolerance",
    "advise": "the advice",
    "longest_sight": "the longest sight",
    "blocked_sights": "the blocked sights",
    "reference": "the reference points",
    "stable": "the stable points",
    "bearings": "the named bearings",
    "until": "the date of the forecast",
    "annual": "the yearly wave",
    "sigma": "the σ of all rows",
}
# The data themselves, which nobody would call a setting.
DATA = (
    "format",
    "kind",
    "model",
    "equations",
    "columns",
    "files",
    "further",
    "read_from",
    "first",
    "second",
    "epochs",
    "coordinates",
    *FILE_KEYS,
)

_PLACEHOLDERS = ("", "Your own problem", "Your own plan")


class Carried(NamedTuple):
    spec: Tables
    lost: list[str]  # the settings that no longer apply, each as a noun with its reason


def words_for(keys: list[str]) -> list[str]:
    return list(dict.fromkeys((OF_THE_USER | OF_THE_DATA).get(key, f"'{key}'") for key in keys))


def files_in(spec: Tables) -> dict[Slot, Entry]:
    return {slot: entry for slot in kind_of(spec).slots(spec) if (entry := file_at(spec, slot))}


def title_of(spec: Tables) -> str:
    """A study is named after its files until the user names it."""
    files = files_in(spec)
    leading = [entry for slot, entry in files.items() if slot[-1] in ("network", "observations", "source", "target")]
    stems = dict.fromkeys(PurePath(entry["name"]).stem for entry in leading or list(files.values())[:1])
    if len(stems) > 2:
        return f"{next(iter(stems))} to {next(reversed(stems))}"
    return (" to " if ("files", "source") in files else " and ").join(stems) or _PLACEHOLDERS[1]


def carried(old: Tables, clean: Tables, *, same_data: bool) -> Carried:
    """`clean` with those of the old study's settings that go along, and that are among the keys of its kind."""
    keys = (*kind_of(clean).keys, *COMMON_KEYS)
    allowed = OF_THE_USER | OF_THE_DATA if same_data else OF_THE_USER
    kept = {key: entry for key, entry in old.items() if key in allowed and key in keys}
    if old.get("title", "") in (*_PLACEHOLDERS, title_of(old)):
        kept.pop("title", None)
    left = [key for key, entry in old.items() if entry and key not in (*kept, *DATA, "title")]
    left = [key for key in left if key not in ("source", "target") or set(old[key]) - {"unit"}]
    head = {"format": 1, "kind": clean["kind"], "title": title_of(clean)}
    return Carried(head | kept | clean, words_for(left) if "inputs" not in old else [])


def kept_line(spec: Tables) -> str:
    """What has come along to other data."""
    kept = words_for([key for key in spec if key in OF_THE_USER])
    return f"Kept from before: {listed(kept)}." if kept else ""
