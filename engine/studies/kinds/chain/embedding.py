"""Puts the files that stages name into the study: other studies, and the samples and series of formulas."""

from pathlib import Path

from ....core.mistakes import StudyError, at, table, whole_number
from ....readers.stages import sort_of, stages_of
from ....readers.study_tables import Tables, plain
from ....readers.text import decode, read_bytes
from ....readers.toml import parse_toml
from .. import formula, kind_of
from ..kind import COMMON_KEYS

DEEPEST = 2  # studies within studies
_OF_ITS_OWN_PAGE = ("run", "scenarios", "view", "labels", "lessons", "shown", "sketch")


def _tables_in(path: Path) -> Tables:
    with at(path.name):
        data = read_bytes(path)
        if path.suffix.lower() == ".toml":
            return plain(parse_toml(decode(data)[0]))
    from ....readers.network.embedding import spec_of_file  # which only a network needs

    return spec_of_file(path.name, data)


def _other(given: object, folder: Path | None, depth: int) -> Tables:
    if depth >= DEEPEST:
        raise StudyError(f"studies may lie within studies {DEEPEST} deep at most. Does one name itself?")
    if isinstance(given, str):
        if folder is None:
            raise StudyError("this study may not name files. It must hold the other study's tables.")
        tables = _tables_in(path := folder / given)
        with at(path.name):
            return _other(tables, path.parent, depth)
    spec = {key: entry for key, entry in table(given).items() if key not in _OF_ITS_OWN_PAGE}
    with at("format"):
        whole_number(spec.get("format", 1), 1, 1)
    kind = kind_of(alone := {key: entry for key, entry in spec.items() if key != "then"})
    table(spec, (*kind.keys, *COMMON_KEYS))
    return embed(spec | kind.embed(alone, folder), folder, depth + 1)


def _joined(limits: object, name: str, of_other: object) -> Tables:
    """What the study itself says of an output holds over the other's word."""
    with at("limits"):
        return {**table(limits), name: {**table(of_other), **table(table(limits).get(name, {}))}}


def embed(spec: Tables, folder: Path | None, depth: int = 0) -> Tables:
    """Another study's limits join those of this one, under its stage's name."""
    stages = []
    for number, stage in enumerate(stages_of(spec), 1):
        with at(f"then.{number}"):
            if (sort := sort_of(stage)) == "study":
                with at("study"):
                    stages.append(stage | {"study": (other := _other(stage["study"], folder, depth))})
                    if limits := other.pop("limits", None):
                        spec = spec | {"limits": _joined(spec.get("limits", {}), stage["name"], limits)}
            else:
                stages.append(formula.KIND.embed(stage, folder) if sort == "formulas" else stage)
    return spec | {"then": stages} if stages else spec
