"""A deformation study of one table of coordinates by date."""

from dataclasses import replace

from ...core.mistakes import StudyError, at, choice, flag, table
from ...models.deformation.table import GROUP, POSITION, Position, Positions, TableDeformation
from ...models.network.survey import AXES
from ...quantities.uncertainty import UNCERTAINTY_KEYS, random_part, spread, systematic_part
from ...quantities.units import unit
from ...readers.network.dated_table import KEY, read_positions
from ...readers.network.embedding import file_of
from ...readers.network.influences import read_type_a
from ...readers.study_tables import Tables
from ...results.deformation import sentences
from ...results.deformation.trends import sentences as trend_sentences
from . import deformation

OF_NETWORKS = tuple(
    key for key in ("first", "second", *deformation.SHARED, "reference", "stable") if key not in ("effects", "type_a")
)


def _position(effects: Tables, sigma_scale: float) -> Position:
    for name in effects:
        if name != POSITION:
            raise StudyError(
                f"a table of coordinates has no sights for it to act on. Its effect is '{POSITION}'.", name
            )
    with at(POSITION):
        entry = table(effects.get(POSITION, {"enabled": False}), (*UNCERTAINTY_KEYS, "enabled"))
        random = random_part(entry, unit("m"), None, sigma_scale)
        systematic = None if entry.get("systematic") == {} else systematic_part(entry, unit("m"))
        with at("enabled"):
            if not flag(entry.get("enabled", True)):
                return Position()
        if not random and not systematic:
            raise StudyError("it needs a sigma, a half_width or a systematic radius.")
        if max(random.scale if random else 0.0, systematic.radius if systematic else 0.0) > 100:
            raise StudyError("its sigma or radius may be at most 100 m.")
    return Position(random, systematic)


def positions_of(spec: Tables) -> Positions:
    with at("axes"):
        axes = choice(spec["axes"], AXES, "axes") if "axes" in spec else None
    with at("sigma"):
        if (sigma := spread(spec["sigma"], unit("m")) if "sigma" in spec else None) == 0:
            raise StudyError("expected a length above zero, such as '1 mm'.")
    return read_positions(file_of(spec, KEY), axes, sigma)


def build(spec: Tables, sigma_scale: float = 1.0) -> TableDeformation:
    deformation.refuse(spec, OF_NETWORKS, "belongs to networks. A table's coordinates already share a datum.")
    if not 1e-6 <= sigma_scale <= 1e6:
        raise StudyError("it scales the epochs' weights, so it must lie between 1e-6 and 1e6.", "sigma_scale")
    effects, question = deformation.effects_and_question(spec)
    with at("effects"):
        position = _position(effects, sigma_scale)
    with at("type_a"):
        type_a = read_type_a(table(spec.get("type_a", {}), [GROUP]), sigma_scale)[GROUP]
    return TableDeformation(positions_of(spec), type_a, position, question)


KIND = replace(
    deformation.KIND,
    build=build,
    trial="perturbs the coordinates of every date and fits the trends",
    method=f"{sentences.METHOD} {trend_sentences.METHOD}",
    form=lambda spec: KEY,
    slots=lambda spec: [(KEY,)],
    lacking=lambda spec: "",
)
