"""The errors of all epochs as one vector. An effect may be common to all, or correlated in time."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints
from ...quantities.error_vector import Errors, Source
from ...quantities.uncertainty import RandomPart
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


class Draws:
    """`places` has, for each epoch, where its errors stand among all. The first epoch's are at the start."""

    def __init__(
        self, networks: Sequence[NetworkModel], days: Floats | None, common: Collection[str], times: Mapping[str, float]
    ) -> None:
        """`times` are the effects' correlation times, in days."""
        self.places: list[Ints] = []
        sources, shared, size = list[Source](), dict[object, int](), 0
        for network in networks:
            places = np.full(network.errors.size, -1)
            holders = _of_effects(network, common)
            for key, error in holders.items():
                places[error] = shared.get(key, -1)
            separate = places < 0
            places[separate] = size + np.arange(separate.sum())
            shared |= {key: int(places[error]) for key, error in holders.items()}
            own = (replace(one, index=places[one.index[separate[one.index]]]) for one in network.errors.sources)
            sources += [source for source in own if source.index.size]
            size += int(separate.sum())
            self.places.append(places)
        self.errors = Errors(sources)
        self._mixes = list(self._remembering(networks, days, times)) if times and days is not None else []

    @property
    def has_memory(self) -> bool:
        return bool(self._mixes)

    def _remembering(
        self, networks: Sequence[NetworkModel], days: Floats, times: Mapping[str, float]
    ) -> Iterator[tuple[Ints, sparse.csr_array]]:
        """For each epoch: the independent errors that its own are made of, and the matrix that makes them.

        An error is ρ times its like in the epoch before, and √(1 − ρ²) times a new one.
        """
        before: dict[object, tuple[float, dict[int, float]]] = {}  # the last day, and the share of each error
        scale = self.errors.scale.tolist()
        for network, places, day in zip(networks, self.places, days.tolist(), strict=True):
            shares = {error: {place: 1.0} for error, place in enumerate(places.tolist())}
            for key, error in _of_effects(network, times).items():
                name, is_random, own = key[0], key[1], int(places[error])
                if is_random and scale[own]:
                    then, earlier = before.get(key, (-math.inf, {}))
                    rho = math.exp((then - day) / times[str(name)])
                    now = {place: rho * share for place, share in earlier.items()} | {own: math.sqrt(1 - rho**2)}
                    before[key] = day, now
                    shares[error] = {place: share * scale[own] / scale[place] for place, share in now.items()}
            rows = [error for error, own in shares.items() for _ in own]
            touched, columns = np.unique([place for own in shares.values() for place in own], return_inverse=True)
            yield (
                touched,
                sparse.csr_array(([share for own in shares.values() for share in own.values()], (rows, columns))),
            )

    def of_epoch(self, epoch: int, errors: Floats) -> Floats:
        """The epoch's own errors, from all errors × trials."""
        if not self._mixes:
            return errors[self.places[epoch]]
        touched, mix = self._mixes[epoch]
        return mix @ errors[touched]

    def slopes(self, epoch: int, own: Floats) -> tuple[Ints, Floats]:
        """From slopes by the epoch's own errors: those among all errors that act, and the slopes by them."""
        if not self._mixes:
            return self.places[epoch], own
        touched, mix = self._mixes[epoch]
        return touched, own @ mix


def _of_effects(network: NetworkModel, names: Collection[str]) -> dict[tuple[object, ...], int]:
    """The errors of these effects. A key is the name, whether the part is random, and what holds the error."""
    return {
        (effect.link.name, isinstance(effect.part, RandomPart), *key): error
        for number, effect in enumerate(network.effects)
        if effect.link.name in names
        for key, error in _holders(network, number).items()
    }
