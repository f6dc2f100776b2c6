"""The files of a network, or of two epochs: which is for what, and how a new survey stands to an earlier one."""

import math
from contextlib import suppress
from typing import Literal

from ...core.mistakes import StudyError, named
from ...models.network.survey import ANGULAR, DISTANCES, Observation, Survey
from ...readers.field.formats import is_table
from ...readers.network.corrections import Sighting
from ...readers.network.embedding import FILE_KEYS, file_of, survey_of
from ...readers.network.sheet import Sheet
from ...readers.study_tables import Tables
from ..kinds.deformation import EPOCHS
from .contents import Entry, called, in_time
from .settings import files_in

# Beside control alone, all observed points count as new. So a table of observations can be read without its points.
_ANY_CONTROL = {"name": "", "text": "name;x;y;fix\n·;0;0;yes\n"}
_MOVED, _STRETCHED = 0.5, 1e-3  # metres, and a share of the length: beyond both, a sight is no longer the same
_ROUGHLY = 0.1

Likeness = Literal["mended", "epoch", "another"]


def is_network(spec: Tables) -> bool:
    return spec.get("kind") == "network"


def is_comparison(spec: Tables) -> bool:
    return spec.get("kind") == "deformation"


def networks_in(spec: Tables) -> list[Tables]:
    """The files of a network, or those of each epoch that has any."""
    files = files_in(spec) if is_network(spec) or (is_comparison(spec) and "coordinates" not in spec) else {}
    owners = dict.fromkeys(slot[:-1] for slot in files)
    return [{slot[-1]: entry for slot, entry in files.items() if slot[:-1] == owner} for owner in owners]


def readings_of(network: Tables) -> Entry | None:
    """The file that holds the observations."""
    return network.get("network") or network.get("observations")


def _as_written(network: Tables) -> Survey | None:
    """The observations, whatever the points. None if they cannot be read."""
    files: Tables = {key: network[key] for key in ("network", "observations") if key in network}
    if "observations" in files and is_table(files["observations"]):
        files["points"] = _ANY_CONTROL
    with suppress(StudyError):
        return survey_of(files)
    return None


def observations_in(network: Tables) -> list[Observation]:
    return survey.observations if (survey := _as_written(network)) else []


def is_plan(network: Tables) -> bool:
    """Whether there are sights without readings, and no column that may hold those under a heading we do not know."""
    survey = _as_written(network)
    return bool(survey and not survey.unread and all(math.isnan(o.value) for o in survey.observations if o.station))


def _has_room(network: Tables, observations: list[Observation]) -> bool:
    """Whether most distances are roughly those between the network's points. A plan's are seldom set out exactly."""
    with suppress(StudyError):
        places = {name: point.xy for name, point in survey_of(network).points.items() if point.xy}
        placed = [o for o in observations if o.kind in DISTANCES and {o.station, o.target} <= places.keys()]
        ratios = [math.dist(places[o.station], places[o.target]) / o.value for o in placed]
        return 2 * sum(abs(ratio - 1) > _ROUGHLY for ratio in ratios) <= len(ratios)
    return True


def likeness(old: Tables, new: Tables) -> Likeness:
    """Whether a survey is the old one mended (or its plan measured), the same points measured anew, or another."""
    before, after = observations_in(old), observations_in(new)
    if not before or not after:
        return "mended"
    values: dict[Sighting, list[float]] = {}
    for o in before:
        values.setdefault(Sighting.of(o), []).append(o.value)
    common = [o for o in after if Sighting.of(o) in values]
    names = [{name for o in observations for name in o.points} for observations in (before, after)]
    if is_plan(old) or is_plan(new):
        return "mended" if 2 * len(common) > min(len(before), len(after)) and _has_room(old, after) else "another"
    if 2 * len(names[0] & names[1]) <= min(map(len, names)):
        return "another"
    gaps = [(o, min(abs(o.value - value) for value in values[Sighting.of(o)])) for o in common]
    if 2 * sum(gap < 1e-9 for _, gap in gaps) > len(gaps):
        return "mended"
    lengths = [gap > _MOVED + _STRETCHED * abs(o.value) for o, gap in gaps if o.kind not in ANGULAR]
    return "another" if not common or 2 * sum(lengths) > len(lengths) else "epoch"


def continues(example: Tables, new: Tables) -> bool:
    """Whether a survey is an example's own, mended or measured. Many sites share names such as A, B and P1."""
    known, sights = ({*map(Sighting.of, observations_in(network))} for network in (example, new))
    return likeness(example, new) == "mended" and 5 * len(sights - known) <= len(sights)


def shares_names(points: Entry, network: Tables) -> bool:
    """Whether a table of points can be that of these observations. Where either cannot be read yet, it may."""
    observations = observations_in(network)
    with suppress(StudyError):
        sheet = Sheet(file_of({"points": points}, "points"), "points")
        if observations and "name" in sheet.columns:
            listed = {sheet.text(row, "name").lstrip("0") for row in sheet.table.rows}
            return any(name.lstrip("0") in listed for o in observations for name in o.points)
    return True


def with_control(survey: Tables, candidates: list[Entry]) -> Tables:
    """The survey with the first of these tables that names its points, unless it has its own."""
    if "network" in survey or "points" in survey:
        return survey
    points = next((entry for entry in candidates if shares_names(entry, survey)), None)
    return {"points": points, **survey} if points else survey


def clean_network(network: Tables) -> Tables:
    return {"kind": "network", **network}


def clean_epochs(networks: list[Tables]) -> Tables:
    return {"kind": "deformation", **dict(zip(EPOCHS, networks, strict=False))}


def _in_order(networks: list[Tables]) -> list[Tables]:
    files = [readings_of(network) for network in networks]
    return networks[::-1] if files[0] and files[1] and in_time(files[0], files[1]) is False else networks


def with_surveys(spec: Tables, surveys: list[Tables], lists: list[Entry], waiting: list[Entry]) -> tuple[Tables, bool]:
    """The clean study with one or two surveys and tables of points, and whether it is about the same site as `spec`.

    `waiting` are lists that the study has been given before, and that may turn out to be control.
    """
    earlier = [network for network in networks_in(spec) if readings_of(network)]
    known = [*(network["points"] for network in networks_in(spec) if "points" in network), *waiting]
    if len(lists) > sum("network" not in survey and "points" not in survey for survey in surveys):
        cause = "each survey has one table of points, and gama-local XML holds its own."
        raise StudyError(f"{cause} That leaves no use for all of {named(map(called, lists))}.")
    if len(surveys) == 2:
        surveys = _in_order(surveys)
        if len(lists) == 2:
            lists = lists[::-1] if in_time(*lists) is False else lists
            surveys = [{"points": points, **survey} for points, survey in zip(lists, surveys, strict=True)]
        surveys = [
            {"points": lists[0]} | s if lists and "network" not in s else with_control(s, known) for s in surveys
        ]
        return clean_epochs(surveys), not earlier or likeness(earlier[0], surveys[0]) != "another"

    (survey,) = surveys
    likes = [likeness(network, survey) for network in earlier]
    same_name = [called(readings_of(network) or {}) == called(readings_of(survey) or {}) for network in earlier]
    turn = max(range(len(earlier)), key=lambda k: (likes[k] == "mended", same_name[k], k), default=None)
    nearest = [earlier[turn]["points"]] if turn is not None and "points" in earlier[turn] else []
    survey = {"points": lists[0]} | survey if lists else with_control(survey, nearest + known)
    comparing = is_comparison(spec) and not spec.keys() & {"epochs", "coordinates"}
    if turn is None or (likes[turn] == "another" and not (comparing and len(earlier) == 1)):
        return clean_epochs([survey]) if comparing else clean_network(survey), turn is None
    if len(earlier) == 1 and likes[turn] != "mended" and (comparing or not same_name[turn]):
        return clean_epochs(_in_order([earlier[0], survey])), True
    earlier[turn] = survey
    return clean_epochs(earlier) if comparing else clean_network(survey), True


def with_points(spec: Tables, points: Entry) -> tuple[Tables, bool]:
    """The clean study with this table of points, and whether it is about the same site as `spec`."""
    networks = networks_in(spec)
    takes = ["network" not in network and shares_names(points, network) for network in networks]
    named_so = ["points" in network and called(network["points"]) == called(points) for network in networks]
    takes = [a and b for a, b in zip(takes, named_so, strict=True)] if any(named_so) else takes
    if same := any(takes):
        networks = [network | {"points": points} if k else network for network, k in zip(networks, takes, strict=True)]
    else:
        networks = [{"points": points}]
    networks = [{key: network[key] for key in FILE_KEYS if key in network} for network in networks]
    if same and "epochs" in spec:
        return {"kind": "deformation", "epochs": dict(zip(spec["epochs"], networks, strict=False))}, same
    return clean_epochs(networks) if is_comparison(spec) else clean_network(networks[0]), same
