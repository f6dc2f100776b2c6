"""The files of a fit: which is for what, and the study that they give."""

import math
from contextlib import suppress
from itertools import combinations
from statistics import median

from ...core.mistakes import StudyError, named
from ...models.fit.columns import columns_of, count_predictors, frame_of
from ...models.fit.equations import FRAMES, OWN_EQUATION, TRANSFORMATIONS
from ...readers.network.workbooks import as_text
from ...readers.points.columns import assign
from ...readers.points.held_files import USES, held_file
from ...readers.points.lists import Lists
from ...readers.points.values import read_values
from ...readers.study_tables import Tables
from ..kinds import family_of, kind_of
from . import equations
from .contents import Entry, Piece, called, is_mended
from .point_edits import edits_between, with_edits
from .settings import Carried, carried, files_in

_TABLES = ("points", "further")
_READ = (*_TABLES, "read_from", "columns", *FRAMES)


def is_fit(spec: Tables) -> bool:
    return spec.get("kind") == "fit"


def by_use(spec: Tables) -> dict[str, Entry]:
    return {slot[-1]: entry for slot, entry in files_in(spec).items()} if is_fit(spec) else {}


def has_equations(spec: Tables) -> bool:
    """A shape has them too."""
    return family_of(spec) == "equations"


def model_of(spec: Tables) -> str | list[str]:
    """Its name, or the user's own equations."""
    own = spec.get("equations")
    return spec["model"] if own is None else own if isinstance(own, list) else [own]


def clean_fit(model: str | list[str], files: dict[str, Entry]) -> Tables:
    held = {use: files[use] for use in USES if use in files}
    return {"kind": "fit", "model" if isinstance(model, str) else "equations": model, "files": held}


def holds_its_points(spec: Tables) -> bool:
    """Whether the points stand in the study alone, as in one from Python or the command line."""
    return is_fit(spec) and "points" in spec and not by_use(spec).keys() - {"further"}


def points_as_file(spec: Tables) -> Entry:
    """The points that a study holds, as a table that can be read for any model."""

    def heading(role: str) -> str:
        unit = spec.get(frame_of(role), {}).get("unit", "")
        return f"{role} [{unit}]" if unit and not role.startswith(("name", "enable", "rho")) else role

    columns = spec["points"]
    rows = [list(map(heading, columns)), *map(list, zip(*columns.values(), strict=False))]
    return {"name": spec.get("read_from", {}).get("file", "points"), "text": as_text(rows)}


def _listed(entry: Entry) -> Lists:
    """A list's names and coordinates, or nothing if they cannot be read yet."""
    with suppress(StudyError):
        return read_values(assign(held_file(entry, "similarity").table, "similarity", {}, one_frame=True)).columns
    return {}


def names_in(entry: Entry) -> set[str]:
    return set(_listed(entry).get("name", ()))


def _size(entry: Entry) -> float:
    """How far a list's points lie from their origin."""
    columns = _listed(entry)
    distances = map(math.hypot, columns.get("source_x", ()), columns.get("source_y", ()))
    return median([distance for distance in distances if math.isfinite(distance)] or [0.0])


def _sorted_lists(lists: list[Entry]) -> dict[str, Entry]:
    """The two with most names in common are the frames. The source is the first, unless the other is far more local."""
    if len(lists) > 3:
        raise StudyError("a transformation takes three lists at most: the source, the target and further points.")
    names = [names_in(entry) for entry in lists]
    pair = max(combinations(range(len(lists)), 2), key=lambda two: len(names[two[0]] & names[two[1]]), default=None)
    if pair is None or (all(names) and len(names[pair[0]] & names[pair[1]]) < 2):
        if len(lists) > 2:
            raise StudyError("no two of these lists have names in common, so there is nothing to fit.")
        return dict(zip(("source", "further"), lists, strict=False))
    source, target = (lists[k] for k in pair)
    if _size(source) > 10 * _size(target):
        source, target = target, source
    others = [entry for k, entry in enumerate(lists) if k not in pair]
    return dict(zip(USES[1:], [source, target, *others], strict=False))


def _is_further(piece: Piece, spec: Tables, files: dict[str, Entry], model: str) -> bool:
    """Whether a table is one of points to transform, or of the x at which a curve is wanted."""
    if piece.holds == "pairs":
        return False
    table = held_file(piece.entry, model).table
    if model not in TRANSFORMATIONS:
        return "y" not in assign(table, model, {}).roles and sum(map(table.holds_numbers, range(len(table.header)))) < 3
    if piece.holds != "curve":
        return True
    # Without names, a list looks like a curve. It is a list if it has the source's headings.
    taken = spec.get("read_from", {}).get("columns", {})
    return all(taken.get(role) in table.header for role in ("source_x", "source_y"))


def with_pieces(spec: Tables, pieces: list[Piece]) -> tuple[Tables, bool]:
    """The clean study of a fit's files with these, and whether it is about the same data. `spec` may be no fit."""
    files = by_use(spec)
    if has_equations(spec):
        clean, is_first = clean_fit(model_of(spec), {"points": pieces[0].entry}), not files and "points" not in spec
        is_again = "points" in files and is_mended(files["points"], pieces[0].entry)
        if len(pieces) == 1 and (is_again or equations.suits(spec, clean)):
            return clean, is_again or is_first
        return with_pieces({}, pieces)
    model = spec["model"] if is_fit(spec) else "similarity"
    whole = holds_its_points(spec) or "points" in files or "target" in files
    same, with_pairs = is_fit(spec), any(piece.holds == "pairs" for piece in pieces)
    for piece in sorted(pieces, key=lambda piece: (piece.holds != "pairs", piece.holds != "curve")):
        earlier = next((use for use, entry in files.items() if is_mended(entry, piece.entry)), None)
        is_curve = piece.holds == "curve" or (piece.holds == "list" and model not in TRANSFORMATIONS)
        holds_both = earlier == "points" and (piece.holds == "pairs" or model not in TRANSFORMATIONS)
        if earlier and (holds_both or (earlier != "points" and piece.holds != "pairs")):
            files[earlier] = piece.entry
        elif (whole and _is_further(piece, spec, files, model)) or (with_pairs and piece.holds != "pairs"):
            files["further"] = piece.entry
        elif piece.holds == "pairs" or (is_curve and len(pieces) < 3):
            waiting = None if whole else files.get("further") or files.get("source")
            files = {"points": piece.entry} | ({"further": waiting} if waiting else {})
            if (model in TRANSFORMATIONS) != (piece.holds == "pairs"):
                model = "similarity" if piece.holds == "pairs" else "line"
            same, whole = same and not whole, True
        else:
            files = _sorted_lists([*(files[use] for use in USES if use in files), piece.entry])
            model = model if model in TRANSFORMATIONS else "similarity"
    if any(piece.entry not in files.values() for piece in pieces):
        names = named(called(piece.entry) for piece in pieces)
        raise StudyError(f"a fit takes one table to fit and one of further points, so not all of {names} have a use.")
    return clean_fit(model, files), same


def _read(spec: Tables, clean: Tables) -> Tables | None:
    """The entries that the files give. Points that `spec` holds itself stay, if no file takes their place."""
    files, given = clean["files"], clean
    with suppress(StudyError):
        if holds_its_points(spec) and not files.keys() - {"further"}:
            given = clean | {key: spec[key] for key in ("points", "read_from", "columns") if key in spec}
            if "further" in files:
                given["further"] = held_file(files["further"], clean["model"])
            elif "further" in spec and "further" not in by_use(spec):
                given["further"] = spec["further"]
            elif origin := given.get("read_from"):
                accounts = [account for account in origin.get("account", []) if account["file"] in origin["file"]]
                given["read_from"] = origin | {"account": accounts}
        return {key: entry for key, entry in kind_of(given).embed(given, None).items() if key in _READ}
    return None


def _edits(spec: Tables) -> Tables:
    """What the user has changed in the study's two tables. They wait in `files` while those cannot be read."""
    if "points" not in spec:
        return spec.get("files", {}).get("edits", {})
    read = _read(spec, clean_fit(model_of(spec), by_use(spec))) or {}
    if holds_its_points(spec):  # no file tells what was typed, but a switch is surely the user's
        read["points"] = {role: column for role, column in spec["points"].items() if role != "enable"}
    edits = {key: edits_between(read.get(key, {}), spec.get(key, {})) for key in _TABLES}
    return {key: made for key, made in edits.items() if made}


def _frame(name: str, old: Tables, read: Tables, *, same_rows: bool) -> Carried:
    """What the user has set for a frame, with the unit that it now has."""
    stated, unit = old.get(name, {}), read.get(name, {})
    kept = {key: entry for key, entry in stated.items() if key != "unit"}
    if kept and (stated.get("unit") or "m") != (unit.get("unit") or "m"):
        return Carried(unit, [f"the {name}'s σ and radius, as its unit is another"])
    if "covariance" in kept and not same_rows:
        del kept["covariance"]
        return Carried(unit | kept, [f"the {name}'s covariance matrix, as its points are others"])
    return Carried(unit | kept, [])


def _takes_the_same_columns(first: Tables, second: Tables) -> bool:
    if has_equations(first) or has_equations(second):
        return "equations" in first and "equations" in second
    return columns_of(first["model"]) == columns_of(second["model"])


def applied(old: Tables, clean: Tables, *, same_data: bool) -> Carried:
    """The study of the files in `clean`, with the settings and edits of `old` that still apply."""
    same_data = same_data and is_fit(old)
    if same_data and _takes_the_same_columns(old, clean):
        clean = clean_fit(model_of(old), clean["files"])
    spec, lost = carried(old, clean, same_data=same_data)
    lost += ["the equations"] if same_data and "equations" in old and "equations" not in clean else []
    if spec.get("model") != "polynomial":
        spec.pop("degree", None)
    old = old if same_data else {}
    edits, read = _edits(old), _read(old, clean)
    if read is None:
        return Carried(spec | {"files": spec["files"] | ({"edits": edits} if edits else {})}, lost)

    before = by_use(old)
    stays = holds_its_points(old) and not clean["files"].keys() - {"further"}
    for key, uses in zip(_TABLES, (USES[:3], USES), strict=True):
        same_text = all(before.get(use, {}).get("text") == clean["files"].get(use, {}).get("text") for use in uses)
        if not (stays and key == "points"):
            read[key], gone = with_edits(read.get(key, {}), edits.get(key, []), same_text=same_text)
            lost += gone
    if has_equations(spec):
        spec, gone = equations.fitting(
            {key: entry for key, entry in (spec | read).items() if entry or key in ("points", "equations")}
        )
        return Carried(spec, lost + gone)
    both = old.get("points", {}), read["points"]
    rows = [columns.get("name", columns.get("y", columns.get("target_x"))) for columns in both]
    for name in FRAMES:
        frame, gone = (old.get(name, {}), []) if stays else _frame(name, old, read, same_rows=rows[0] == rows[1])
        read[name], lost = frame, lost + gone
    spec = {key: entry for key, entry in (spec | read).items() if entry or key == "points"}
    return Carried(spec, lost)


def with_model(spec: Tables, model: str) -> Tables | None:
    """The clean study for a model that needs other columns, or None if those that were read will do."""
    clean = clean_fit([] if model == OWN_EQUATION else model, {})
    if not has_equations(clean) and _takes_the_same_columns(spec, clean):
        wanted = columns_of(model, count_predictors(spec.get("points", {}))).coordinates
        if "points" not in spec or set(wanted) <= set(spec["points"]):
            return None
    files = by_use(spec) | ({"points": points_as_file(spec)} if holds_its_points(spec) else {})
    if model not in TRANSFORMATIONS and "target" in files:
        names = " and ".join(called(files[frame]) for frame in FRAMES if frame in files)
        raise StudyError(f"a curve or a shape is fitted to one table, and these are two lists: {names}. Remove one.")
    if model not in TRANSFORMATIONS and "source" in files:
        files["points"] = files.pop("source")
    if has_equations(clean) and "further" in files:
        raise StudyError(f"equations and shapes take no further points. Remove {called(files['further'])} first.")
    return clean_fit(model_of(clean), files)
