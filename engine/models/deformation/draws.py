"""The errors of two epochs as one vector, in which a common effect has one draw for both."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ...core.arrays import Ints
from ...quantities.error_vector import Errors
from ..network.effects import KINDS
from ..network.model import NetworkModel


def _holders(model: NetworkModel, number: int) -> dict[tuple[object, ...], int]:
    """The errors of one effect, each under a key that means the same thing in another epoch.

    A setup is known by its station, and by how many stood there before it.
    """
    equations, link = model.equations, model.effects[number].link
    legs, index = equations.legs, model.chain.indices[number]
    keys: dict[int, tuple[object, ...]] = {}
    stands: dict[int, dict[int, int]] = defaultdict(dict)
    for station, stand in zip(legs.station.tolist(), equations.stands[legs.row].tolist(), strict=True):
        stands[station].setdefault(stand, len(stands[station]))
    for (end, axis), errors in model.chain.draws[number].items():
        for error, leg in zip(*(each.tolist() for each in np.unique(errors, return_index=True)), strict=True):
            if error >= 0 and error not in keys:
                station, row = legs.station[leg], legs.row[leg]
                here, target = (equations.names[point] for point in (getattr(legs, end)[leg], legs.target[leg]))
                setup = equations.names[station], stands[station][equations.stands[row]]
                tripod = here if len(KINDS[link.name].ends) > 1 else ""
                shared_by: dict[str, tuple[object, ...]] = {"network": (), "point": (here,), "setup": (setup, tripod)}
                shared_by["sight"] = setup, tripod, target
                shared_by["observation"] = setup, tripod, target, equations.kinds[row]
                keys[error] = (axis, *shared_by[link.per])
    seen: dict[tuple[object, ...], int] = defaultdict(int)
    holders = {}
    for error in index.tolist():
        holders[*keys[error], seen[keys[error]]] = error
        seen[keys[error]] += 1
    return holders


def joined(first: NetworkModel, second: NetworkModel, common: Collection[str]) -> tuple[Errors, Ints]:
    """All errors, with the first epoch's at the start; and where each of the second's stands among them."""
    places = np.full(second.errors.size, -1)
    for name in common:
        earlier, later = ([k for k, e in enumerate(model.effects) if e.link.name == name] for model in (first, second))
        for one, other in zip(earlier, later, strict=True):
            known = _holders(first, one)
            for key, error in _holders(second, other).items():
                places[error] = known.get(key, -1)
    separate = places < 0
    places[separate] = first.errors.size + np.arange(separate.sum())
    sources = [replace(source, index=places[source.index[separate[source.index]]]) for source in second.errors.sources]
    return Errors([*first.errors.sources, *(source for source in sources if source.index.size)]), places
