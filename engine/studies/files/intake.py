"""What a user can do with the files of a study. Each action gives the study anew, and says what it has done."""

from contextlib import suppress
from pathlib import PurePath
from typing import NamedTuple

from ...core.dates import iso
from ...core.mistakes import StudyError, first_few, named, quoted
from ...models.fit.equations import FRAMES, TRANSFORMATIONS
from ...quantities.rounding import listed
from ...readers.field.formats import is_table
from ...readers.study_tables import Tables, entry_at, replaced
from ...readers.tables.dates import read_date
from ...readers.tables.table import Table
from ..kinds import kind_of, name_of
from ..kinds.deformation import EPOCHS, epoch_of_file
from . import fits, many_epochs, network_settings, networks
from .contents import Entry, Piece, called, is_mended, pieces_of, with_sheet
from .listing import table_of, use_of
from .settings import OF_THE_USER, Slot, files_in, kept_line, title_of

Upload = tuple[str, bytes]

_OF_AN_EXAMPLE = ("title", "description", "labels", "lessons", "scenarios", "view")


class Standing(NamedTuple):
    """A study as it stands, and as Reset would leave it."""

    spec: Tables
    start: Tables
    is_example: bool


class Outcome(NamedTuple):
    spec: Tables
    start: Tables  # it has the new files too, so that Reset takes back settings and no data
    told: list[str]
    is_another: bool  # than the study before, whose result and view have nothing to do with it


def _users_own(study: Standing) -> Tables:
    """What the user has changed in an example. Its influences and its σ are for its own data."""
    spec, start = study.spec, study.start
    changed = {key: spec[key] for key in OF_THE_USER if key in spec and spec[key] != start.get(key)}
    run = spec.get("run", {})
    changed["run"] = {key: entry for key, entry in run.items() if entry != entry_at(start, ("run", key))}
    return {key: entry for key, entry in changed.items() if entry and not (key in start and key == "effects")}


def _texts(spec: Tables) -> list[str]:
    return sorted(entry["text"] for entry in files_in(spec).values())


def _outcome(study: Standing, clean: Tables, same_data: bool, told: list[str]) -> Outcome:
    spec, start = study.spec, study.start
    is_another = not same_data or clean["kind"] != spec.get("kind")
    if study.is_example and not same_data:
        spec = _users_own(study)
    elif study.is_example and (is_another or _texts(clean) != _texts(spec)):
        spec = {key: entry for key, entry in spec.items() if key not in _OF_AN_EXAMPLE or entry != start.get(key)}
        start = {key: entry for key, entry in start.items() if key not in _OF_AN_EXAMPLE}
        is_another = True
    apply = fits.applied if fits.is_fit(clean) else network_settings.applied
    new, lost = apply(spec, clean, same_data=same_data)
    if not same_data and files_in(study.spec) and not study.is_example:
        told = [*told, "These are other data, so a new study was begun. Undo brings back the one before."]
    if not same_data:
        told = [*told, kept_line(new)]
    if new.get("design") and not spec.get("design"):
        told = [*told, "The sights have no readings, so the network is taken as a plan."]
    if spec.get("design") and not new.get("design") and same_data:
        told = [*told, "The sights have readings, so the plan is now adjusted as a survey."]
    if lost:
        told = [*told, f"No longer applies: {first_few(lost, 20, '; ')}."]
    start = apply(start, clean, same_data=True).spec if same_data and study.start is not study.spec else new
    return Outcome(new, start, list(filter(None, told)), is_another)


def _clean(spec: Tables, files: dict[Slot, Entry] | None = None) -> Tables:
    """A study of this kind with these files, or with its own, and no settings."""
    clean = fits.clean_fit(fits.model_of(spec), {}) if fits.is_fit(spec) else {"kind": spec["kind"]}
    files = files_in(spec) if files is None else files
    for slot in filter(files.__contains__, kind_of(spec).slots(spec)):
        clean = replaced(clean, slot, files[slot])
    return clean


def _fitting_choices(old: Entry, new: Entry, table: Table | None) -> tuple[Entry, list[str]]:
    """The new file with the columns and units that were chosen for the old one, where it has those columns too."""
    lost = []
    for part, noun in (("columns", "role"), ("units", "unit")):
        kept = {}
        for key, value in old.get(part, {}).items():
            column = str(value if part == "columns" else key)
            fits_table = table is not None and column in ("", "lengths", "angles")
            with suppress(StudyError):
                if table and not fits_table:
                    k = table.find(column)
                    # A number may now be that of another column, and a unit that the file states is the later word.
                    fits_table = table.key(k) == column and (part == "columns" or not table.units[k])
            if fits_table:
                kept[key] = value
            else:
                lost.append(f"the {noun} chosen for the column {quoted(column)}")
        new = new | ({part: kept} if kept else {})
    return new, lost


def _taken(study: Standing, clean: Tables, same_data: bool) -> Outcome:
    """With words on what each new file was taken for. A mended file is read as the one before it was."""
    before, told = files_in(study.spec), []
    for slot, entry in files_in(clean).items():
        if before.get(slot) is entry or before.get(slot) == entry:
            continue
        old = before.get(slot) if same_data and entry not in before.values() else None
        instead = f", in place of {called(old)}" if old and old not in files_in(clean).values() else ""
        told.append(f"{called(entry)} is taken as {use_of(slot)}{instead}.")
        if old and instead:
            entry, lost = _fitting_choices(old, entry, table_of(slot, entry))
            clean = replaced(clean, slot, entry)
            told += [f"No longer applies: {'; '.join(lost)}."] if lost else []
    if same_data and networks.is_network(study.spec) and networks.is_comparison(clean):
        told.append("It has the same points with other readings, so the two are compared.")
    return _outcome(study, clean, same_data, told or ["These files are in use already."])


def _numbers(piece: Piece) -> int:
    return sum(map(str.isdigit, piece.entry["text"]))


def _of_workbook(pieces: list[Piece], wanted: tuple[str, ...] = ()) -> list[Piece]:
    """A workbook gives its observations with their points, or a transformation's lists, or else its fullest sheet.

    Any table of numbers passes for a curve, so a sheet of points comes before it, in two frames above all.
    """
    fitting = [piece for piece in pieces if piece.holds in wanted] or pieces
    books = [piece for piece in fitting if piece.holds == "observations"]
    lists = sorted((piece for piece in pieces if piece.holds in ("control", "list")), key=lambda piece: piece.holds)
    if books:
        taken = [min(books, key=lambda piece: piece.entry.get("sheet", "").lower() != "observations"), *lists[:1]]
    elif not wanted and len(pieces) <= 3 and all(piece.holds == "list" for piece in pieces):
        taken = pieces
    else:
        taken = [max(fitting, key=lambda piece: (piece.holds == "pairs", piece.holds != "curve", _numbers(piece)))]
    if others := [piece.entry["sheet"] for piece in pieces if piece not in taken and piece.holds == taken[0].holds]:
        holds, entry = taken[0]
        note = f"Only the sheet {quoted(entry['sheet'])} was read, not {named(others)}."
        taken[0] = Piece(holds, entry | {"notes": [note, *entry.get("notes", [])]})
    return taken


def _survey(pieces: list[Piece], data: bytes) -> Tables:
    """The network in one file."""
    first = pieces[0]
    if first.holds == "study":
        name = str(PurePath(first.entry["name"]).with_suffix(".toml"))
        return network_settings.with_named_switches(epoch_of_file(name, data))
    return ({"points": pieces[1].entry} if pieces[1:] else {}) | {first.holds: first.entry}


def added(study: Standing, uploads: list[Upload]) -> Outcome:
    """Take any files, by what they hold."""
    surveys, tables, spec = [], [], study.spec
    for name, data in uploads:
        pieces = _of_workbook(pieces_of(name, data))
        if pieces[0].holds in ("study", "network", "observations"):
            surveys.append(_survey(pieces, data))
        else:
            tables += pieces
    nets, is_example = networks.networks_in(spec), study.is_example
    lists = [piece.entry for piece in tables if piece.holds in ("control", "list")]
    if surveys:
        if len(lists) < len(tables):
            others = named(called(piece.entry) for piece in tables if piece.entry not in lists)
            raise StudyError(f"{others} is no table of a network's points, so it cannot go with the observations.")
        files = fits.by_use(spec)
        waiting = [files["source"]] if files.keys() == {"source"} else []
        if is_example and not any(networks.continues(net, survey) for net in nets for survey in surveys):
            spec, nets = {"kind": name_of(spec)}, []  # its files do not go with others, whatever their names
        clean, same = many_epochs.with_more_surveys(spec, surveys, lists) or networks.with_surveys(
            spec, surveys, lists, waiting
        )
        return _taken(study, clean, same and bool(nets))

    if dated := [piece.entry for piece in tables if piece.holds == "dated"]:
        if not fits.is_fit(spec) or (is_example and not fits.has_equations(spec)):
            if tables[1:]:
                raise StudyError(f"{called(dated[0])} holds coordinates by date, and so goes with no other table.")
            same = "coordinates" in spec and not is_example and is_mended(spec["coordinates"], dated[0])
            return _taken(study, {"kind": "deformation", "coordinates": dated[0]}, same)
        tables = [Piece("curve", piece.entry) if piece.holds == "dated" else piece for piece in tables]
    is_network = networks.is_network(spec) or networks.is_comparison(spec)
    lone = nets[0]["points"] if len(nets) == 1 and nets[0].keys() == {"points"} else None
    if lone and tables[0].holds in ("list", "pairs") and not is_mended(lone, tables[0].entry):
        # No observations have come, but a second list, so the first was one of a transformation.
        spec, is_network = fits.clean_fit("similarity", {"source": lone}), False
    if len(tables) == len(lists) == 1 and (is_network or tables[0].holds == "control"):
        is_known = not is_example or any(is_mended(net["points"], lists[0]) for net in nets if "points" in net)
        clean, same = networks.with_points(spec if is_known else {"kind": name_of(spec)}, lists[0])
        return _taken(study, clean, same)
    if is_example and fits.is_fit(spec) and not fits.has_equations(spec):
        spec = fits.clean_fit(spec["model"], {})
    clean, same = fits.with_pieces(spec, tables)
    return _taken(study, clean, same and spec is study.spec and not (is_example and fits.has_equations(spec)))


def replacing(study: Standing, slot: Slot, uploads: list[Upload]) -> Outcome:
    """Take a file in place of one in use, and keep the settings that still apply."""
    if len(uploads) > 1 or slot not in kind_of(study.spec).slots(study.spec):
        raise StudyError("One file takes the place of one. For several, use Add files.")
    (upload,) = uploads
    spec, pieces = study.spec, pieces_of(*upload)
    old = files_in(spec).get(slot, {})
    same_sheet = [piece for piece in pieces if "sheet" in old and piece.entry.get("sheet") == old["sheet"]]
    if slot[-1] in ("network", "observations"):
        pieces = _of_workbook(pieces) if not same_sheet or old["name"] != upload[0] else same_sheet
        if pieces[0].holds in ("control", "pairs") or (pieces[0].holds == "study" and networks.is_network(spec)):
            raise StudyError("this file holds no observations. To begin a study with it, use Add files.", upload[0])
        if pieces[0].holds in ("list", "curve"):  # under headings that we do not know
            pieces = [Piece("observations", pieces[0].entry)]
        before, survey = entry_at(_clean(spec), slot[:-1]), _survey(pieces, upload[1])
        survey = networks.with_control(survey, [before["points"]] if "points" in before else [])
        if slot[:-1]:
            return _taken(study, replaced(_clean(spec), slot[:-1], survey), same_data=True)
        return _taken(study, networks.clean_network(survey), networks.likeness(before, survey) != "another")
    wanted = {("files", "points"): ("pairs", "curve"), ("coordinates",): ("dated",)}.get(slot, ("control", "list"))
    (piece,) = same_sheet or _of_workbook(pieces, wanted)
    if piece.holds in ("study", "network", "observations"):
        raise StudyError("this file is no table of points. To begin a study with it, use Add files.", upload[0])
    return _taken(study, _clean(spec, files_in(spec) | {slot: piece.entry}), same_data=True)


def without(study: Standing, slot: Slot) -> Outcome:
    files = files_in(study.spec)
    told = [f"{called(files.pop(slot))} is no longer used."]
    return _outcome(study, _clean(study.spec, files), True, told)


def read_as(study: Standing, slot: Slot, entry: Entry) -> Outcome:
    """With other columns or units chosen for a file."""
    return _outcome(study, _clean(study.spec, files_in(study.spec) | {slot: entry}), True, [])


def from_sheet(study: Standing, slot: Slot, sheet: str) -> Outcome:
    files = files_in(study.spec)
    return _taken(study, _clean(study.spec, files | {slot: with_sheet(files[slot], sheet)}), same_data=True)


def used_as(study: Standing, slot: Slot, use: Slot) -> Outcome:
    """Give a table another use. One that had this use takes the use set free."""
    spec, files = study.spec, files_in(study.spec)
    if not is_table(files[slot]):
        raise StudyError("only a table can have another use.", called(files[slot]))
    entry = {key: part for key, part in files.pop(slot).items() if key != "columns"}
    if use == ("coordinates",):
        return _taken(study, {"kind": "deformation", "coordinates": entry}, same_data=False)
    if slot == ("coordinates",) and use == ("files", "points"):
        return _taken(study, fits.clean_fit("line", {"points": entry}), same_data=False)
    if use not in kind_of(spec).slots(spec):
        blank = fits.clean_fit("similarity", {}) if use[0] == "files" else networks.clean_network({})
        return _taken(study, _clean(blank, {use: entry}), same_data=False)
    if use in files:
        files[slot] = {key: part for key, part in files[use].items() if key != "columns"}
    rivals = [("files", frame) for frame in FRAMES] if use == ("files", "points") else []
    rivals += [("files", "points")] if use[-1] in FRAMES else []
    dropped = [called(files.pop(rival)) for rival in rivals if rival in files]
    model = spec.get("model") if spec.get("model") in TRANSFORMATIONS or use[-1] not in FRAMES else "similarity"
    clean = _clean(spec | {"model": model}, files | {use: entry})
    told = [f"{called(file)} is taken as {use_of(key)}." for key, file in files_in(clean).items() if key in (slot, use)]
    return _outcome(study, clean, True, told + ([f"No longer used: {listed(dropped)}."] if dropped else []))


def with_model(study: Standing, model: str) -> Outcome:
    """For a model that needs other columns."""
    return _outcome(study, fits.with_model(study.spec, model) or _clean(study.spec), True, [])


def epochs_swapped(study: Standing) -> Outcome:
    clean = _clean(study.spec)
    return _taken(study, networks.clean_epochs([clean[key] for key in EPOCHS[::-1] if key in clean]), same_data=True)


def with_dates(study: Standing) -> Outcome:
    return _outcome(study, many_epochs.clean_dated(many_epochs.by_key(study.spec)), True, [])


def redated(study: Standing, name: str, date: str) -> Outcome:
    """With another date for the epoch in the file of this name."""
    epochs, new = many_epochs.by_key(study.spec), iso(read_date(date))
    key = many_epochs.keys_by_name(study.spec).get(name)
    if new != key and new in epochs:
        raise StudyError(f"Another epoch has the date {new}. Add the time, as in {new[:10]}T14:30.")
    epochs = {new if own == key else own: network for own, network in epochs.items()}
    return _outcome(study, many_epochs.clean_dated(epochs), True, [])


def epoch_alone(study: Standing, *owner: str) -> Outcome:
    clean = networks.clean_network(entry_at(_clean(study.spec), owner))
    return _outcome(study, clean, True, [f"{title_of(clean)} is adjusted alone."])


def as_first_epoch(study: Standing) -> Outcome:
    return _outcome(study, networks.clean_epochs(networks.networks_in(study.spec)), True, [])
