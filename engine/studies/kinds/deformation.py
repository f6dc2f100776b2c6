"""The tables of a deformation study, and the model that they describe. Each epoch is a table of a network's keys."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ...core.mistakes import StudyError, at, flag, quoted, table, whole_number
from ...core.remedies import SECOND_EPOCH
from ...models.deformation.epochs import Epoch, freed, in_frame_of
from ...models.deformation.model import Deformation, Question
from ...models.network.model import NetworkModel
from ...models.network.snooping import remove_blunders
from ...quantities.numbers import number, quantity
from ...quantities.uncertainty import spread
from ...quantities.units import unit
from ...readers.network import corrections, embedding
from ...readers.network.influences import read_air, read_effects, read_type_a
from ...readers.study_tables import Tables, plain
from ...readers.text import decode, read_bytes
from ...readers.toml import parse_toml
from ...results.deformation import sentences, tables
from ...results.deformation.details import details
from ...results.tables import in_brief
from . import network
from .kind import COMMON_KEYS, Kind

EPOCHS = ("first", "second")
SHARED = (
    "effects",
    "type_a",
    "atmosphere",
    "earth",
    "instrument",
    "estimate",
    "variance_components",
    "design",
    "snoop",
)
"""Settings of a network that hold for both epochs, over an epoch's own."""

SETTINGS = (*SHARED, "reference", "stable", "significance", "limit", "bearings")
"""What a file for --effects may hold."""

KEYS = (*EPOCHS, *SETTINGS)

_OF_EPOCH = ("title", "sigma_scale", *embedding.FILE_KEYS, "axes", "clockwise", *corrections.KEYS, *SHARED)
_MOST_BEARINGS = 16


def epoch_of_study(spec: Tables) -> Tables:
    """What a network's study says about its survey, without how it is run and shown."""
    if (kind := spec.get("kind", "formula")) != "network":
        raise StudyError(f"an epoch is a network, and this study's kind is {quoted(kind)}.")
    with at("format"):
        whole_number(spec.get("format", 1), 1, 1)
    table(spec, (*network.KEYS, *_OF_EPOCH, *COMMON_KEYS))
    return {key: entry for key, entry in spec.items() if key in _OF_EPOCH}


def epoch_of_file(name: str, data: bytes, folder: Path | None = None) -> Tables:
    """The epoch in any one file that holds a network. Without a `folder`, a study file may name no other."""
    suffix = Path(name).suffix.lower()
    if suffix in (".csv", ".tsv"):
        cause = "an epoch is one file. Put both tables into a workbook, or name them in a network's study file."
        raise StudyError(cause, Path(name).name)
    if suffix != ".toml":
        return epoch_of_study(embedding.spec_of_file(name, data))
    with at(Path(name).name):
        epoch = epoch_of_study(plain(parse_toml(decode(data)[0])))
        return {"title": Path(name).stem} | embedding.embed(epoch, folder)


def epoch_at(path: Path) -> Tables:
    with at(str(path)):
        data = read_bytes(path)
    return epoch_of_file(path.name, data, path.parent)


def embed(spec: Tables, folder: Path | None) -> Tables:
    """The study with its files' contents in place of their names."""
    whole = dict(spec)
    for key in filter(spec.__contains__, EPOCHS):
        with at(key):
            if not isinstance(spec[key], str):
                whole[key] = embedding.embed(table(spec[key], _OF_EPOCH), folder)
            elif folder is None:
                raise StudyError("this study may not name files. It must hold their text.")
            else:
                whole[key] = epoch_at(folder / spec[key])
    return whole


def _names(spec: Tables, key: str) -> list[str] | None:
    if key not in spec:
        return None
    given = spec[key].split(",") if isinstance(spec[key], str) else spec[key]
    if not isinstance(given, list) or not all(type(name) in (str, int) for name in given):
        raise StudyError('expected the names of points, as in ["R1", "R2", "R3"].', key)
    if not (names := [name for name in (str(name).strip() for name in given) if name]):
        raise StudyError("name at least one point, or leave this out.", key)
    return names


def _question(spec: Tables, common: list[str]) -> Question:
    limit, bearings = None, {}
    with at("significance"):
        if not 1e-9 <= (significance := number(spec.get("significance", 0.05))) <= 0.5:
            hint = f" For {significance:g} % write {significance / 100:g}." if 1 <= significance <= 50 else ""
            raise StudyError(f"a significance level lies between 1e-9 and 0.5, not at {significance:g}.{hint}")
    with at("limit"):
        if "limit" in spec and not (limit := spread(spec["limit"], unit("m"))):
            raise StudyError("expected a length above zero, such as '5 mm'.")
    with at("bearings"):
        if len(table(spec.get("bearings", {}))) > _MOST_BEARINGS:
            raise StudyError(f"at most {_MOST_BEARINGS} directions may have a name.")
        for word, given in spec.get("bearings", {}).items():
            with at(word):
                if not (angle := quantity(given)).unit.measures_like(unit("gon")):
                    raise StudyError(f"expected a bearing from north, such as '150 gon', not {quoted(given)}.")
                bearings[word] = angle.si
    return Question(significance, _names(spec, "reference"), _names(spec, "stable"), limit, common, bearings)


def _shared(spec: Tables, sigma_scale: float) -> tuple[Tables, list[str]]:
    """The settings for both epochs, checked here so that a mistake names no epoch; and the common effects."""
    shared, common = {key: spec[key] for key in SHARED if key in spec}, []
    with at("effects"):
        shared["effects"] = {}
        for name, entry in table(spec.get("effects", {})).items():
            with at(name):
                shared["effects"][name] = {key: part for key, part in table(entry).items() if key != "common"}
                with at("common"):
                    common += [name] if flag(entry.get("common", False)) else []
        read_effects(shared["effects"], sigma_scale)
    with at("type_a"):
        read_type_a(spec.get("type_a", {}), sigma_scale)
    with at("atmosphere"):
        read_air(spec.get("atmosphere", {}))
    return shared, common


def merged(epoch: Tables, shared: Tables) -> Tables:
    joined = {key: epoch[key] | entry for key, entry in shared.items() if type(entry) is type(epoch.get(key)) is dict}
    return {**epoch, **shared, **joined}


def _network(spec: Tables, sigma_scale: float, epoch: Epoch) -> NetworkModel:
    with at("sigma_scale"):
        if not 1e-6 <= (scale := sigma_scale * number(spec.get("sigma_scale", 1.0))) <= 1e6:
            raise StudyError("it scales a network's weights, so it must lie between 1e-6 and 1e6.")
    return network.model_of(spec, scale, epoch.survey, epoch.options)


def _epoch(spec: Tables, sigma_scale: float) -> Epoch:
    """Free, and without its blunders if the study asks for snooping."""
    survey, options = network.survey_and_options(spec)
    with at("snoop"):
        snoop = flag(spec.get("snoop", False)) and not options.design

    def without(blunders: Iterable[int]) -> Epoch:
        with embedding.in_network_file(spec):
            epoch = freed(survey, options.without(blunders))
            epoch.free_motions  # noqa: B018 - a mistake is to name this epoch
        return epoch

    if not snoop:
        return without([])
    whole = _network(spec, sigma_scale, without([]))
    _, removed = remove_blunders(whole, lambda blunders: _network(spec, sigma_scale, without(blunders)))
    epoch = without(worst.number for worst, *_ in removed)
    notes = [f"Snooping removed the {worst.observation} ({worst.observation.place})." for worst, *_ in removed]
    return replace(epoch, notes=(*epoch.notes, *notes)) if notes else epoch


def build(spec: Tables, sigma_scale: float = 1.0) -> Deformation:
    shared, common = _shared(spec, sigma_scale)
    question = _question(spec, common)
    if "first" not in spec:
        raise StudyError("a deformation study needs two epochs, 'first' and 'second', or a design as 'first'.")
    specs = [merged(spec[key if key in spec else "first"], shared) for key in EPOCHS]
    if "second" not in spec and not specs[0].get("design"):
        raise StudyError(f"the second epoch is missing. {SECOND_EPOCH}.")
    epochs, networks = [], []
    for key, stated in zip(EPOCHS, specs, strict=True):
        with _about(key, spec):
            epochs.append(_epoch(stated, sigma_scale))
    epochs[1] = in_frame_of(*epochs)
    for key, stated, epoch in zip(EPOCHS, specs, epochs, strict=True):
        with _about(key, spec):
            networks.append(_network(stated, sigma_scale, epoch))
    return Deformation(epochs, networks, question)


@contextmanager
def _about(epoch: str, spec: Tables) -> Iterator[None]:
    """Names the epoch in a mistake, unless that lies in a setting of both."""
    try:
        yield
    except StudyError as mistake:
        if mistake.place and mistake.place[0] in spec and mistake.place[0] not in spec.get(epoch, {}):
            raise
        raise StudyError(mistake.cause, epoch, *mistake.place) from None


def _lacking(spec: Tables) -> str:
    if wanted := network.lacking(spec, ("first",)):
        return wanted
    if "second" in spec:
        return network.lacking(spec, ("second",))
    return "" if spec.get("design", spec["first"].get("design")) else "Add the second epoch."


KIND = Kind(
    keys=KEYS,
    build=build,
    embed=embed,
    details=details,
    leading=tables.leading_output,
    spoken=sentences.spoken,
    plain_answer=lambda result, name, alpha, named: sentences.answer(result, alpha),
    brief_answer=lambda result, name, alpha: sentences.of_point(result, result.output(name).point, alpha),
    averaging=lambda result, name: "",
    tables=lambda result: in_brief(result, tables.captioned(result)),
    checks=sentences.for_terminal,
    trial="perturbs the observations of both epochs, adjusts each again and sets the datum",
    method=sentences.METHOD,
    sizes=network.type_a_sizes,
    sweeps={"significance": "0.001:0.2:12:log"},
    slots=[(epoch, key) for epoch in EPOCHS for key in embedding.FILE_KEYS],
    lacking=_lacking,
)
