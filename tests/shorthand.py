"""Short ways to write a formula study in a test."""

import pytest

import tribrach


def normal(value, sigma, **more):
    return {"value": value, "sigma": sigma, **more}


def bounded(value, radius, *, epochs=None, **more):
    return {"value": value, "systematic": {"radius": radius, **more}, "epochs": epochs}


def study(formula, /, unit=None, correlations=None, let=None, circular=None, **inputs):
    """A study with the one output y."""
    outputs = {"y": {"formula": formula, "unit": unit, "circular": circular}}
    return tribrach.formula(outputs, inputs, correlations=correlations, let=let)


def run(formula, /, trials=1000, seed=1, coverage=0.95, **rest):
    return study(formula, **rest).run(trials, seed, coverage=coverage)


def output(formula, /, **rest):
    return run(formula, **rest).outputs["y"]


def value(formula, /, **rest):
    (only,) = study(formula, **rest).model.outputs
    return only.unit.express(only.value)


def refusal(function, *arguments, **keywords):
    """The message with which a call is refused."""
    with pytest.raises(tribrach.StudyError) as caught:
        function(*arguments, **keywords)
    return str(caught.value)


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def within(target, tolerance):
    return pytest.approx(target, abs=tolerance, rel=0)


def close(target, share=1e-12):
    """Unlike a plain `pytest.approx`, it has no absolute tolerance for small numbers to slip through."""
    return pytest.approx(target, rel=share, abs=0)
