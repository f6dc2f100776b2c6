"""The docstrings of the public interface are whole, and their examples print what they show."""

import doctest
import inspect

import pytest

import tribrach

MEMBERS = {
    "Study": ("replace", "scenario", "run", "to_dict", "to_toml", "save"),
    "Result": ("covariance", "to_dict", "draws", "samples", "regions"),
    "Sweep": ("grid", "table", "to_csv", "to_dict"),
    "Plan": ("to_dict",),
}


@pytest.mark.parametrize("name", [*tribrach.__all__, *(f"{cls}.{m}" for cls in MEMBERS for m in MEMBERS[cls])])
def test_a_public_name_has_its_arguments_and_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing = tribrach
    for part in name.split("."):
        thing = getattr(thing, part)
    text = inspect.getdoc(thing)
    if inspect.isfunction(thing):
        described = {word for line in text.splitlines() for word in line.partition(" : ")[0].split(", ")}
        assert set(inspect.signature(thing).parameters) - {"self"} <= described
    examples = doctest.DocTestParser().get_doctest(text, {"tribrach": tribrach}, name, None, 0)
    printed = []
    failed, tried = doctest.DocTestRunner().run(examples, out=printed.append)
    assert tried
    assert not failed, "".join(printed)
