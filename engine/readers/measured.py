"""Inputs that come as many numbers: samples, a measured series, or the quantiles of a distribution."""

import math
from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from ..core.accounts import Account
from ..core.angles import wrapped
from ..core.arrays import Floats
from ..core.mistakes import StudyError, at, first_few, flag, quoted, table, text
from ..quantities import distributions
from ..quantities.numbers import LARGEST, Quantity, number, quantity
from ..quantities.uncertainty import SPREADS, RandomPart
from ..quantities.units import BARE, Unit, describe, unit

MOST_SAMPLES = 200_000
LISTS = ("samples", "values")


def is_drawn_as_given(entry: Mapping[str, Any]) -> bool:
    """Whether samples or a table of quantiles give an input its value, its σ and its shape."""
    return "samples" in entry or isinstance(entry.get("distribution"), Mapping)


def embedded(entry: Mapping[str, Any], folder: Path | None) -> Mapping[str, Any]:
    """An input's table, with numbers in place of a file's name."""
    for key in LISTS:
        if isinstance(name := entry.get(key), str):
            if folder is None:
                raise StudyError(f"this study may not name files. It must hold its {key} as a list.", key)
            from .column_file import read_column  # the readers of tables take a while to import
            from .text import read_bytes

            with at(key), at(name):
                found = read_column(PurePath(name).name, read_bytes(folder / name), key, entry)
            return {own: part for own, part in entry.items() if own not in ("column", "sheet")} | found
    return entry


def origin_of(entry: Mapping[str, Any], count: int) -> tuple[list[str], list[Account]]:
    """The warnings and the account of the file that gave `count` numbers. Other numbers have left it behind."""
    if "read_from" not in entry:
        return [], []
    from .tables.account import stored_account

    with at("read_from"):
        origin = table(entry["read_from"], ("notes", "account"))
        accounts: Any = stored_account(origin.get("account", []))
        if not isinstance(notes := origin.get("notes", []), list):
            raise StudyError("expected a list of sentences.", "notes")
        return (list(map(text, notes)), accounts) if [one["rows"] for one in accounts] == [count] else ([], [])


def _stated_unit(entry: Mapping[str, Any]) -> Unit:
    with at("unit"):
        return unit(text(entry["unit"])) if "unit" in entry else BARE


def read_list(entry: Mapping[str, Any], key: str, fewest: int, most: int) -> tuple[Floats, Unit]:
    """The numbers under `key`, and their unit: the input's `unit`, or else that of the first."""
    given, like = entry[key], _stated_unit(entry)
    with at(key):
        if not isinstance(given, list):
            raise StudyError(f"expected a list of numbers or a file's name, not {quoted(given)}.")
        if not fewest <= len(given) <= most:
            raise StudyError(f"expected {fewest} to {most:,} {key}, not {len(given):,}.")
        if set(map(type, given)) == {float} and (abs(numbers := np.array(given)) <= LARGEST).all():
            return numbers, like
        numbers = np.empty(len(given))
        for k, written in enumerate(given):
            with at(f"entry {k + 1}"):
                one = quantity(written)
                like = one.unit if k == 0 and "unit" not in entry else like
                is_in_unit = one.unit == like or ("unit" in entry and not one.unit.symbol)
                if not (is_in_unit or one.unit.measures_like(like)):
                    remedy = 'For one unit throughout, write unit = "mm" beside bare numbers.'
                    raise StudyError(f"{quoted(written)} is not {describe(like)} like the others. {remedy}")
                numbers[k] = one.number if is_in_unit else like.express(one.si)
    return numbers, like


def _of_samples(entry: Mapping[str, Any]) -> tuple[Quantity, float, distributions.Shape]:
    samples, like = read_list(entry, "samples", 2, MOST_SAMPLES)
    away = samples - samples[0]
    if like.is_angle:  # 399.999 gon and 0.001 gon are neighbours, but samples all round the circle stay as they are
        near = wrapped(away * like.factor) / like.factor
        away = near if np.ptp(near) * like.factor < math.pi < np.ptp(away) * like.factor else away
    return Quantity(float(samples[0] + away.mean()), like), float(away.std()), distributions.sampled(away.tobytes())


def _of_quantiles(entry: Mapping[str, Any]) -> tuple[Quantity, float, distributions.Shape]:
    like, count = _stated_unit(entry), len(distributions.KEPT_SCORES)
    with at("distribution"):
        given = table(entry["distribution"], ("name", "mean", "sigma", "quantiles"))
        quantiles, _ = read_list({"quantiles": given.get("quantiles", [])}, "quantiles", count, count)
        low, median, high = np.interp([-1, 0, 1], distributions.KEPT_SCORES, quantiles).tolist()
        if (np.diff(quantiles) < 0).any() or low == high:
            raise StudyError("they must ascend.", "quantiles")
        value, scale = number(given.get("mean", median)), number(given.get("sigma", (high - low) / 2))
        if scale <= 0 or not quantiles[0] <= value <= quantiles[-1]:
            raise StudyError("its mean must lie among its quantiles, and its sigma above zero.")
        standard = ((quantiles - value) / scale).tobytes()
        shape = distributions.tabulated(text(given.get("name", "tabulated"))[:40], standard, "sigma" in given)
    return Quantity(value, like), scale, shape


def drawn_as_given(entry: Mapping[str, Any], sigma_scale: float) -> tuple[Quantity, RandomPart]:
    """The value and the random part from `samples`, or from a table of quantiles."""
    are_samples = "samples" in entry
    others = ("value", "values", "readings", *SPREADS, "dof", "beta", *(["distribution"] if are_samples else []))
    if clash := [key for key in others if key in entry]:
        source = "samples give" if are_samples else "this distribution gives"
        raise StudyError(
            f"{source} the value, the σ and the shape, so leave out {first_few(clash, 4)}.", about=clash[0]
        )
    value, scale, shape = (_of_samples if are_samples else _of_quantiles)(entry)
    with at("scaled"):
        factor = sigma_scale if flag(entry.get("scaled", True)) else 1.0
    return value, RandomPart(shape, factor * scale * value.unit.factor)
