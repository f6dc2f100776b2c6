"""What a result holds has the keys that its types declare. mypy cannot see that through `strict` and `cast`."""

import dataclasses
import typing
from pathlib import Path

import pytest

import tribrach
from tribrach.engine.methods.normality import Normality
from tribrach.engine.models.least_squares import Classical
from tribrach.engine.results.entries import OutputEntry

EXAMPLES = sorted(path.stem for path in (Path(__file__).parents[3] / "data").glob("*.toml"))


def hints(kind, **options):
    return typing.get_type_hints(kind, localns={"Classical": Classical, "Normality": Normality}, **options)


def strays(value, kind, place):
    """The places of keys that are not declared, and of those that are required and missing."""
    parts = typing.get_args(kind)
    if typing.is_typeddict(kind) and value is not None:
        declared = hints(kind)
        yield from (f"{place}.{key}" for key in (value.keys() - declared) | (kind.__required_keys__ - value.keys()))
        for key in value.keys() & declared:
            yield from strays(value[key], declared[key], f"{place}.{key}")
    elif type(None) in parts:
        yield from strays(value, parts[0], place)
    elif parts and isinstance(value, dict | list):
        for entry in value.values() if isinstance(value, dict) else value:
            yield from strays(entry, parts[-1], f"{place}[]")


def test_a_stray_key_and_a_missing_one_are_found():
    entry = tribrach.load("distance").run(100).to_dict()["outputs"].popitem()[1]
    entry["vpl1"]["budget"][0]["portion"] = entry["vpl1"]["budget"][0].pop("share")
    assert set(strays(entry, OutputEntry, "")) == {".vpl1.budget[].portion", ".vpl1.budget[].share"}


@pytest.mark.parametrize("example", EXAMPLES)
def test_outputs_and_details_have_the_declared_keys(example):
    result = tribrach.load(example).run(256, sobol=True)
    found = set(strays(result.outputs, dict[str, OutputEntry], "outputs"))
    for field in dataclasses.fields(result.details):
        found |= set(strays(getattr(result.details, field.name), field.type, field.name))
    assert not found
