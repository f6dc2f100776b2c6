"""Every number in a lesson's words is true of its step, to its last digit, and so is what they say without numbers.

CLAIMS gives for each step what its words may quote, in their units and their order. A plain number there is a setting
or a constant that the words repeat; True is a statement that holds.
"""

import math
import re
import tomllib
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import tribrach
from tribrach.engine.quantities.numbers import quantity
from tribrach.engine.readers.study_tables import entry_at
from tribrach.engine.studies.study import Study

GON = math.pi / 200


@cache
def run(text):
    return Study(tomllib.loads(text)).run()


class Shown:
    """A step's result. `at` gives that of another step of the same lesson."""

    def __init__(self, example, lesson, position):
        self._where, study = (example, lesson), tribrach.load(example)
        own = study.lessons[lesson - 1]
        self.step = own.steps[position - 1]
        self.result = run(Study(own.tables(study.spec, self.step.setting)).to_toml())
        self.pinned = self.step.pin and run(Study(own.tables(study.spec, self.step.pin)).to_toml())
        self.name = self.step.output or study.view.output or self.result.leading
        self.__dict__.update(vars(self.of(self.name)))
        self.scale = self.result.study.spec.get("sigma_scale", 1)
        self.inputs = {one.name: one for one in getattr(self.result.study.model, "inputs", ())}

    def at(self, position):
        return Shown(*self._where, position)

    def of(self, name, result=None):
        entry = (result or self.result).outputs[name]
        cut = entry["fuzzy"][round(10 * self.step.alpha)]["interval"] if "fuzzy" in entry else [0, 0]
        return SimpleNamespace(
            entry=entry,
            value=entry["value"],
            law=entry["vpl1"]["sigma"],
            mc=entry["mc"]["sigma"],
            classical=entry.get("classical", {}).get("sigma"),
            law_half=np.ptp(entry["vpl1"]["interval"]) / 2,
            half=np.ptp(entry["mc"]["interval"]) / 2,
            fuzzy=np.ptp(cut) / 2,
        )

    @property
    def before(self):
        return self.of(self.name, self.pinned)

    @property
    def agree(self):
        return abs(self.law / self.mc - 1) < 0.01

    @property
    def fails(self):
        return "fails" in self.entry["verdict"]["text"]

    def sigma(self, name):
        """In SI units."""
        return self.inputs[name].random.scale

    def both(self, factor=1):
        """A σ that the words give for both methods."""
        return (factor * self.law, factor * self.mc)


def gap(s):
    """From the resected point to the circle."""
    return 50 - math.hypot(s.of("x").value, s.of("y").value - 50)


def off_circle(s):
    return np.quantile(abs(np.hypot(s.result.samples("x"), s.result.samples("y") - 50) - 50), 0.95)


def error_of_sigma(s):
    return 100 / math.sqrt(2 * s.step.play)


def scatter_of_sigma(s, trials):
    return s.result.samples(s.name).reshape(-1, trials).std(axis=1, ddof=1).std()


def doublings_within_one_percent(s):
    return next(k for k in range(15) if abs(1 - ratio(s, 2 ** (k + 1))) > 0.01)


def ratio(s, scale):
    """Of the true σ of d·sin α to the first-order one, in closed form."""
    d, sd, alpha, sa = 100, 0.005 * scale, 10 * GON, 0.005 * GON * scale
    square = (d**2 + sd**2) * (1 - math.cos(2 * alpha) * math.exp(-2 * sa**2)) / 2
    true = math.sqrt(square - (d * math.sin(alpha)) ** 2 * math.exp(-(sa**2)))
    return true / math.hypot(sd * math.sin(alpha), d * math.cos(alpha) * sa)


def with_epochs(s, count):
    return s.of(s.name, s.result.study.replace({"inputs.*.epochs": count}).run(2000))


def far_off(s, name):
    """The σ in the last panel of "Drift to uniform", which sets its own σ for all points."""
    changes = {"sigma_scale": 1, "inputs.xB.sigma": "2000 m", "inputs.yB.sigma": "2000 m"}
    return s.of(name, s.result.study.replace(changes).run()).mc


def largest_source(s):
    lines = s.result.analysis.law.budget
    return max(lines, key=lambda line: line.variance[s.result.row(s.name)]).sources[0].name


def millimetres(s, key):
    return 1e3 * quantity(entry_at(s.result.study.spec, key)).si


def with_core(s):
    return [name for name, one in s.inputs.items() if one.systematic and one.systematic.interval.core]


def halved(now, before, within):
    return abs(now / before - 0.5) < within


def shape(s):
    return stats.kurtosis(s.result.samples(s.name))


def largest_residual(s):
    return max(math.hypot(*row["target"]) for row in s.result.to_dict()["adjustment"]["residuals"])


CLAIMS = {
    ("track-radius", 1): [
        lambda s: [1, 2, largest_residual(s) < 0.002, s.value / 1000],
        lambda s: [s.law, 1000 * 12**2 / (8 * s.value)],
        lambda s: [*np.ravel([s.entry[method]["interval"] for method in ("vpl1", "mc")]) / 1000, s.fails],
        lambda s: [60, s.both(), 20 < s.at(1).law / s.law * (s.value / s.at(1).value) ** 2 < 30],
    ],
    ("settlement", 1): [
        lambda s: [1, largest_residual(s) < 1],
        lambda s: [s.value, *s.entry["vpl1"]["interval"], *s.entry["mc"]["interval"]],
        lambda s: [0.5, *s.entry["fuzzy"][0]["interval"]],
        lambda s: [s.value, s.half],
    ],
    ("levelling-line", 1): [
        lambda s: [*(1e6 * s.sigma(f"h{k}") ** 2 for k in (1, 2, 3)), s.law**2, s.law],
        lambda s: [s.result.trials, s.result.trials, s.law, 0.01 < abs(s.mc / s.law - 1) < 0.2],
        lambda s: [100, 8 < scatter_of_sigma(s, 50) / scatter_of_sigma(s, 5000) < 12],
        lambda s: [3, s.law, s.agree],
    ],
    ("levelling-line", 2): [
        lambda s: [1, s.law, 95, (2 * s.half, 2 * s.law_half), not s.fails],
        lambda s: [95, abs(s.result.samples("H1")).max(), 95, 2 * s.half, s.agree, 2 * s.law_half,
                   s.half < s.at(1).half],
        lambda s: [3, 2 * s.half, 2 * s.law_half, s.fails, -0.5 < shape(s) < 0],
    ],
    ("trig-levelling", 1): [
        lambda s: [],
        lambda s: [s.step.play == 1],
        lambda s: [s.step.play == 10],
        lambda s: [s.step.play == 100, error_of_sigma(s)],
        lambda s: [s.step.play / s.at(4).step.play, error_of_sigma(s), abs(shape(s)) < 0.05],
        lambda s: [s.step.play == 10**6, s.both(1e3)],
    ],
    ("trig-levelling", 2): [
        lambda s: [1e3 * s.sigma("alpha") / GON, s.both(1e3)],
        lambda s: [s.scale, s.sigma("alpha") / GON, s.law, s.mc, abs(1 - ratio(s, 1000)) < 0.01],
        lambda s: [s.scale, round(s.law, -1), s.mc, 1],
        lambda s: [doublings_within_one_percent(s), 1],
    ],
    ("distance", 1): [
        lambda s: [tuple(1e3 * s.sigma(name) for name in s.inputs), s.both(1e3)],
        lambda s: [s.sigma("xB"), s.value, s.entry["mc"]["mean"], s.entry["vpl1"]["mean"] == s.value],
        lambda s: [s.sigma("xB"), s.entry["vpl1"]["interval"][0], s.result.samples(s.name).min() >= 0],
        lambda s: [1e3 * s.sigma("xB"), s.result.study.spec["correlations"][1]["rho"], 1e3 * s.before.mc, s.both(1e3)],
    ],
    ("azimuth", 1): [
        lambda s: [1e3 * s.sigma("xB"), math.hypot(100, 100), s.both(1e3)],
        lambda s: [s.sigma("xB"), s.law, s.mc, min(s.entry["mc"]["histogram"]["counts"][5:-5]) > 0, s.fails],
        lambda s: [s.scale / s.at(2).scale, s.law, s.mc, 400, 12, stats.uniform(0, 400).std()],
        lambda s: [s.sigma("xB"), s.result.samples(s.name).max(), s.mc, s.of("A").mc],
        lambda s: [*(far_off(s, name) for name in ("A", "A_printed")), stats.uniform(0, 400).std()],
    ],
    ("resection", 1): [
        lambda s: [1e3 * s.sigma("alpha") / GON, gap(s), s.of("x").mc < s.mc / 50, s.both(1e3)],
        lambda s: [100 * gap(s), s.both()],
        lambda s: [1e3 * gap(s), off_circle(s) < 0.05, 1e3 * s.law, s.mc],
        lambda s: [95, 95, 100 * s.result.regions("x", "y")["first_order"]["share"]],
        lambda s: [1e3 * gap(s), gap(s) < 0.001, s.half > 49, s.of("x").half > 49, off_circle(s) < 0.05],
    ],
    ("scanner-height", 1): [
        lambda s: [sum(bool(one.systematic) for one in s.inputs.values()) == 3, 1e3 * s.half],
        lambda s: [1e3 * s.fuzzy, s.fuzzy > s.half],
        lambda s: [0, s.step.alpha, with_core(s) == ["step"], 1e3 * s.fuzzy],
        lambda s: [s.step.alpha, 1 / s.scale, 1 / s.scale, 1e3 * s.half, 1e3 * s.fuzzy],
    ],
    ("bridge-scan", 1): [
        lambda s: [s.half, s.fuzzy],
        lambda s: [s.inputs["index"].epochs, s.half, s.fuzzy, round(s.at(1).half / s.half) == 10],
        lambda s: [with_epochs(s, 400).fuzzy > 0.9 * s.fuzzy, with_epochs(s, 400).half < 0.6 * s.half],
        lambda s: [s.half],
        lambda s: [abs(s.fuzzy - s.half) < 0.01, abs(s.half / s.law_half - 1) < 0.02],
    ],
    ("line-fit", 1): [
        lambda s: [s.value],
        lambda s: [s.classical, s.mc, math.floor(s.mc / s.classical)],
        lambda s: [s.value],
        lambda s: [(s.mc, s.classical), s.mc < s.before.mc / 2, s.fails],
    ],
    ("similarity", 1): [
        lambda s: [(1e3 * s.classical, 1e3 * s.mc)],
        lambda s: [(1e3 * s.classical, 1e3 * s.at(1).classical), 1e3 * s.mc],
        lambda s: [(1e3 * s.classical, 1e3 * s.mc), 0.98 < s.mc / s.at(2).mc < 1],
    ],
    ("local-tie", 1): [
        lambda s: [1e3 * s.classical, 11, 180, s.both(1e3), round(s.mc / s.classical) == 2],
        lambda s: [5, 0 < 1 - s.mc / s.before.mc < 0.05, halved(s.classical, s.before.classical, 0.02),
                   "global test" in str(s.result.warnings)],
        lambda s: [2 * millimetres(s, "effects.centring.half_width"), 1, 0 < 1 - s.mc / s.before.mc < 0.01],
        lambda s: [largest_source(s) == "additive_constant"],
        lambda s: [0.2 / millimetres(s, "effects.additive_constant.sigma"), s.both(1e3),
                   halved(s.mc, s.before.mc, 0.05)],
    ],
}  # fmt: skip


@pytest.mark.parametrize(("example", "lesson"), CLAIMS)
def test_a_lessons_words_are_true(example, lesson):
    steps = tribrach.load(example).lessons[lesson - 1].steps
    for position, (step, claims) in enumerate(zip(steps, CLAIMS[example, lesson], strict=True), 1):
        words, found = f"{step.title} {step.ask} {step.text}", claims(Shown(example, lesson, position))
        assert all(one for one in found if isinstance(one, bool | np.bool_)), (words, found)
        quoted = re.findall(r"−?[0-9]+(?:\.[0-9]+)?", words)
        numbers = [one for one in found if not isinstance(one, bool | np.bool_)]
        assert len(quoted) == len(numbers), (words, found)
        for digits, values in zip(quoted, numbers, strict=True):
            last = 10.0 ** -len(digits.partition(".")[2])
            assert np.allclose(values, float(digits.replace("−", "-")), rtol=0, atol=last / 2), (digits, values, words)
