"""A deformation study of networks with dates: the table [epochs] has one under each date."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...core.dates import iso
from ...core.mistakes import StudyError, at, quoted, table
from ...core.remedies import GIVE_DATES
from ...models.deformation.networks import NetworkDeformation
from ...readers.network.embedding import FILE_KEYS
from ...readers.study_tables import Tables
from ...readers.tables.dates import read_date
from ...results.deformation import sentences
from ...results.deformation.trends import sentences as trend_sentences
from ..scenarios import Way
from . import deformation, network

MOST_EPOCHS = 100


def day_of_epoch(key: str) -> float | None:
    """A page keeps an epoch under its file's name until it has a date."""
    try:
        return read_date(key) if "-" in key or "/" in key or key.count(".") > 1 or " " in key else None
    except StudyError:
        return None


def _days(spec: Tables) -> dict[str, float]:
    """In the order of time."""
    with at("epochs"):
        if not 2 <= len(table(spec["epochs"])) <= MOST_EPOCHS:
            raise StudyError(f"expected 2 to {MOST_EPOCHS} epochs, each under its date, not {len(spec['epochs']):,}.")
        days = {}
        for key in spec["epochs"]:
            if (day := day_of_epoch(key)) is None:
                raise StudyError(f"the epoch {quoted(key)} needs a date, such as 2024-05-06. {GIVE_DATES}.")
            days[key] = day
        ordered = sorted(days, key=days.__getitem__)
        for one, other in pairwise(ordered):
            if days[one] == days[other]:
                raise StudyError(f"two epochs have the date {iso(days[one])}. Add their times, as in 2024-05-06T14:30.")
    return {key: days[key] for key in ordered}


def build(spec: Tables, sigma_scale: float = 1.0) -> NetworkDeformation:
    deformation.refuse(spec, ("first", "second", "coordinates", "axes", "sigma"), "does not go with [epochs].")
    days = _days(spec)
    if spec.get("design") or any(table(epoch).get("design") for epoch in spec["epochs"].values()):
        raise StudyError(
            "a plan has no dates. To see what its network would detect, give it alone as 'first'.", "design"
        )
    owners = [("epochs", key) for key in days]
    return deformation.of_networks(spec, sigma_scale, owners, np.array(list(days.values())))


def _slots(spec: Tables) -> Sequence[Way]:
    return [(*owner, key) for owner in deformation.owners_of(spec) for key in FILE_KEYS]


def _lacking(spec: Tables) -> str:
    owners = deformation.owners_of(spec)
    wanted = next(filter(None, (network.lacking(spec, owner) for owner in owners)), "")
    if undated := [quoted(key) for _, key in owners if day_of_epoch(key) is None]:
        wanted = wanted or f"Give each epoch its date, under Your data. Without one: {', '.join(undated[:12])}."
    return wanted or ("" if len(owners) > 1 else "Add another epoch.")


KIND = replace(
    deformation.KIND,
    build=build,
    trial="perturbs the observations of every epoch, adjusts each again, sets the datum and fits the trends",
    method=f"{sentences.DATUM} One test joins all epochs. {sentences.METHOD} {trend_sentences.METHOD}",
    form=lambda spec: "epochs",
    slots=_slots,
    lacking=_lacking,
)
