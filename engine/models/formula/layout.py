"""Where each input's errors stand in the vector of errors."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...core.accounts import Account
from ...core.arrays import Floats, Ints
from ...core.mistakes import at
from ...quantities.error_vector import Errors, linked
from ...quantities.numbers import Quantity
from ...quantities.uncertainty import RandomPart, SystematicPart


@dataclass(frozen=True)
class Input:
    name: str
    value: Quantity
    random: RandomPart | None
    systematic: SystematicPart | None
    epochs: int  # 0 unless it is a series
    per_epoch: bool  # its systematic error is only bounded in each epoch, not shared by them
    same_readings: bool = False  # its readings do not scatter at all
    together: str = ""  # names the sets in which it was read with other inputs
    series: tuple[float, ...] = ()  # its value in each epoch, in SI units, if they were measured; `value` is their mean
    autocorrelation: float = 0.0  # of its random part, between neighbouring epochs
    samples: int = 0  # how many gave its random part
    notes: tuple[str, ...] = ()  # the warnings of its file
    account: tuple[Account, ...] = field(default=(), compare=False)


@dataclass(frozen=True, order=True)
class Slot:
    """The errors of one part of one input: one, or one for each epoch."""

    input: int
    systematic: bool
    active: bool  # False where its sigma or radius is zero
    start: int
    count: int
    stride: int = 1  # the size of its correlated group, whose members are interleaved
    member: int = 0  # its place in that group

    @property
    def index(self) -> Ints:
        return self.start + self.stride * np.arange(self.count)

    @property
    def is_bounded(self) -> bool:
        return self.systematic and self.active

    def at(self, epoch: int) -> int:
        return self.start + self.stride * min(epoch, self.count - 1)


@dataclass(frozen=True)
class Layout:
    """It holds no value or sigma, so it can be the key to everything that is compiled from a program."""

    epochs: tuple[int, ...]  # of each input, in full
    slots: tuple[Slot, ...]
    # For each input a place in `numbers`, or 0 if it has no such entry.
    measured: tuple[int, ...]  # of its first epoch's value
    memories: tuple[int, ...]  # of its autocorrelation ρ, which √(1 − ρ²) follows

    @classmethod
    def of(
        cls, inputs: list[Input], pairs: Mapping[tuple[int, int], float], most_epochs: int | None = None
    ) -> "Layout":
        """With `most_epochs`, a longer series gets only that many errors, which then stand for all its epochs."""
        counts = [min(one.epochs, most_epochs or one.epochs) or 1 for one in inputs]
        slots, size = [], 0
        for group in linked(len(inputs), pairs):
            for member, k in enumerate(group):
                if random := inputs[k].random:
                    slots.append(Slot(k, False, random.scale > 0, size + member, counts[k], len(group), member))
            size += counts[group[0]] * len(group) if inputs[group[0]].random else 0
        for k, one in enumerate(inputs):
            if one.systematic:
                slots.append(Slot(k, True, one.systematic.radius > 0, size, counts[k] if one.per_epoch else 1))
                size += slots[-1].count
        measured, memories, place = [], [], len(inputs)
        for one in inputs:
            measured.append(place if one.series else 0)
            memories.append(place + len(one.series) if one.autocorrelation else 0)
            place += len(one.series) + (2 if one.autocorrelation else 0)
        return cls(tuple(one.epochs for one in inputs), tuple(sorted(slots)), tuple(measured), tuple(memories))

    @staticmethod
    def numbers(inputs: list[Input]) -> Floats:
        """What the VALUE leaves of a graph stand for: each input's value, and then what its series needs."""
        numbers = [one.value.si for one in inputs]
        for one in inputs:
            numbers += one.series
            numbers += [one.autocorrelation, math.sqrt(1 - one.autocorrelation**2)] if one.autocorrelation else []
        return np.array(numbers, dtype=float)

    def stated(self, input_: int, numbers: Floats) -> Floats:
        """An input's value in each epoch, or its one value."""
        start = self.measured[input_]
        return numbers[start : start + self.epochs[input_]] if start else numbers[[input_]]

    def slots_of(self, input_: int) -> list[Slot]:
        return [slot for slot in self.slots if slot.input == input_]

    @property
    def size(self) -> int:
        return sum(slot.count for slot in self.slots)

    def errors(self, inputs: list[Input], pairs: Mapping[tuple[int, int], float]) -> Errors:
        sources = []
        for slot in self.slots:
            one = inputs[slot.input]
            part = one.systematic if slot.systematic else one.random
            assert part
            together = "" if slot.systematic else one.together
            sources.append(replace(part.source(one.name, slot.index), unit=one.value.unit, together=together))
        source_of = {slot.input: k for k, slot in enumerate(self.slots) if not slot.systematic}
        with at("correlations"):
            return Errors(sources, {(source_of[a], source_of[b]): rho for (a, b), rho in pairs.items()})

    def groups(self) -> dict[int, range]:
        """For each error, the errors that must be drawn with it."""
        return {
            e: range(e - slot.member, e - slot.member + slot.stride) for slot in self.slots for e in slot.index.tolist()
        }
