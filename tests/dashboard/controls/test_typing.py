"""Typed values, drags, and changes of distribution in the sidebar, without a browser."""

import random
import re

import pytest

import tribrach
from tribrach.dashboard.controls import sidebar, widgets
from tribrach.dashboard.controls.layout import stack
from tribrach.dashboard.live.state import State
from tribrach.dashboard.pages.views import views_of_kind
from tribrach.engine.quantities.numbers import quantity
from tribrach.engine.readers.study_tables import flattened

FORMULAS = ["scanner-height", "bridge-scan", "jcgm-gauge-block", "resection", "jcgm-loss"]
EXAMPLES = [*FORMULAS, "similarity", "line-fit", "valley-traverse", "dam"]


class Sidebar:
    """All the controls of a state, without its plots."""

    def __init__(self, state):
        self.state, kind = state, views_of_kind(state)
        folds = [*kind.controls.values(), sidebar.running]
        leading = sidebar.leading(state, kind.distribution(state), lambda: None)
        self._layout = stack(leading, *(part for fold in folds for part in fold(state)))

    def all(self, kind=widgets.Slider):
        return self._layout.select(kind)

    def __getitem__(self, name):
        (widget,) = (widget for widget in self.all(widgets._Field) if widget.name == name)
        return widget

    def type(self, name, text):
        self[name].typed = text
        assert (self[name].mistake, self[name].typed) == ("", ""), (name, text)
        return self[name].label

    def drag(self, name, *positions):
        """As the browser tells it."""
        self[name].drags += 1
        for position in positions:
            self[name].param.update(held=[position], value=position)

    def looks(self):
        return [(slider.name, slider.label, slider.value) for slider in self.all()]


def sidebar_of(study, changes=None):
    study = tribrach.load(study) if isinstance(study, str) else study
    return Sidebar(State(study.replace({"run.trials": 100} | (changes or {}))))


def one_input(**entry):
    return sidebar_of(tribrach.formula({"y": "s + r"}, {"s": {"value": "1 km"} | entry, "r": "1 m"}))


@pytest.fixture
def no_runs(monkeypatch):
    """A typed value is still tried on the study itself."""
    monkeypatch.setattr(State, "run", lambda state: None)


def as_number(entry):
    try:
        return quantity(entry).si_difference
    except tribrach.StudyError:
        return None


@pytest.mark.parametrize("example", EXAMPLES)
def test_a_typed_value_comes_back_exactly_and_the_value_on_show_changes_nothing(example, no_runs):
    page, draw = sidebar_of(example), random.Random(example)
    state = page.state
    names = [widget.name for widget in page.all(widgets._Field) if not isinstance(widget, widgets.Button)]
    assert len(names) == len(set(names))
    for name in [
        slider.name for slider in page.all() if slider.name not in ("α-cut", "Epochs") and not slider.disabled
    ]:
        state.set_spec(state.start)
        label = page[name].label
        assert page.type(name, page[name].amount) == label
        assert state.spec == state.start

        number = round(draw.uniform(0.1, 0.9), 7) + 50 * (name == "Both angles")
        page.type(name, str(number).replace(".", ","))
        amount, typed = page[name].amount, state.spec
        assert re.fullmatch(rf"{number} ?\D*", amount), name
        assert amount in page[name].label
        before = dict(flattened(state.start | {"correlations": {}}))
        news = [entry for key, entry in flattened(typed) if before.get(key) != entry and key != ("correlations",)]
        news += [entry["rho"] for entry in typed.get("correlations", [])]
        if not name.startswith("core"):
            assert pytest.approx(as_number(amount), rel=1e-15, abs=0) in list(map(as_number, news)), name

        page.type(name, amount.replace(".", ","))  # the same in other words
        assert state.spec == typed
        for bad in ("abc", "1 kg", "nan", "1e999", "1..2", "<b>"):
            page[name].typed = bad
            assert page[name].mistake, (name, bad)
            assert (page[name].typed, page[name].amount, state.spec) == (bad, amount, typed)
        page[name].typed = ""  # Escape
        assert not page[name].mistake


@pytest.mark.parametrize("example", ["scanner-height", "similarity", "dam"])
def test_controls_built_anew_look_the_same(example, no_runs):
    page, draw = sidebar_of(example), random.Random(example)
    for _ in range(25):
        for picker in (one for one in page.all(widgets.Select) if one.name in ("Input", "Influence")):
            picker.chosen = draw.choice(picker.names)
        slider = draw.choice(page.all())
        if draw.random() < 0.5:
            slider.typed = draw.choice(["0", "0.3", "0.7", "1", "12"])
        else:
            slider.value = slider.start + slider.step * draw.randint(
                0, round((slider.end - slider.start) / slider.step)
            )
    anew = Sidebar(State(page.state.document))
    assert [look[:2] for look in anew.looks()] == [look[:2] for look in page.looks()]
    assert [look[2] for look in anew.looks()] == pytest.approx([look[2] for look in page.looks()], abs=0.01)


def test_centring_takes_half_a_millimetre_and_is_switched_on_by_it():
    page = sidebar_of("valley-traverse", {"effects": None, "scenarios": None, "lessons": None})
    assert page.type("centring", "0,5") == "centring (±): 0.5 mm"
    centring = {"distribution": "triangular", "half_width": "0.5 mm", "polar": True}
    assert page.state.result.study.spec["effects"] == {"centring": centring}
    page["centring on or off"].value = False
    assert page.type("centring", "1mm") == "centring (±): 1 mm"
    assert page["centring on or off"].value
    assert page.state.result.study.spec["effects"] == {"centring": centring | {"half_width": "1 mm"}}


@pytest.mark.parametrize(
    ("text", "shown", "sigma"),
    [
        ("±(0,6mm + 1ppm)", "0.6 mm + 1 ppm", 0.0016),
        ("2 + 3", "2 mm + 3 ppm", 0.005),
        ("0.25 cm", "0.25 cm", 0.0025),
        ("12.3456789 m", "12.3456789 m", 12.3456789),
        ("1e-5", "1e-05 mm", 1e-8),
    ],
)
def test_a_sigma_takes_sums_other_units_and_values_beyond_the_ends(text, shown, sigma):
    page = one_input(sigma="1 mm + 1 ppm")
    assert page.type("σ of s", text) == f"σ of s: {shown}"
    assert page.state.result.study.model.errors.sources[0].scale == pytest.approx(sigma, rel=1e-12)


def test_a_drag_keeps_the_proportions_of_a_typed_sum_even_through_zero():
    page = one_input(sigma="1 mm + 1 ppm")
    page.type("σ of s", "2 mm + 30 ppm")
    page.drag("σ of s", page["σ of s"].start, page["σ of s"].value + 1)
    assert page["σ of s"].amount == "4 mm + 60 ppm"


def test_a_typed_radius_keeps_the_core_s_share():
    page = one_input(sigma="1 mm", systematic={"radius": "2 mm"})
    assert page.type("core of s", "12,5") == "core: 12.5% of the radius"
    page.type("systematic radius of s", "1 cm")
    assert page.state.get("inputs.s.systematic") == {"radius": "1 cm", "core": "0.125 cm"}
    assert page.type("core of s", "10 mm") == "core: 100% of the radius (rectangular)"


@pytest.mark.parametrize(
    ("example", "name", "text", "words"),
    [
        ("scanner-height", "α-cut", "0,25", "α goes in tenths. Type 0.2 or 0.3."),
        ("scanner-height", "α-cut", "2", "between 0 and 1"),
        ("scanner-height", "σ of slope distance", "-1", "must not be negative"),
        ("scanner-height", "σ of slope distance", "2 mgon", "is an angle, not a length"),
        ("scanner-height", "core of slope distance", "4 mm", "must not be larger than the radius"),
        ("scanner-height", "ρ of noise from the range and angle of incidence", "1.2", "between -1 and 1"),
        ("bridge-scan", "Epochs", "2.5", "whole number"),
        ("similarity", "All σ", "0", "between 1e-6 and 1e9"),
        ("similarity", "Target σ", "1 to 2 mm", "one σ for all points"),
        ("line-fit", "Target σ", "2 mm", "have no unit"),
        ("dam", "Significance level", "70", "50 % at most"),
        ("dam", "centring", "200 m", "at most 100 m"),
        ("dam", "directions", "0", "above 0"),
    ],
)
def test_a_refusal_gives_its_cause_and_changes_nothing(example, name, text, words, no_runs):
    page = sidebar_of(example)
    page[name].typed = text
    assert words in page[name].mistake
    assert (page.state.spec, page.state.alpha, page.state.history.can_undo) == (page.state.start, 0, False)
    page[name].value = page[name].end
    assert (page[name].typed, page[name].mistake) == ("", "")


def test_alpha_and_epochs_can_be_typed(no_runs):
    page = sidebar_of("bridge-scan")
    assert (page.type("α-cut", "0,3"), page.state.alpha, page["α-cut"].value) == ("α-cut: 0.3", 0.3, 0.3)
    assert (page.type("Epochs", "2,500"), page.state.get("inputs.*.epochs")) == ("Epochs: 2,500", 2500)


def test_a_fit_s_typed_sigma_is_that_of_every_point_until_a_factor_brings_back_their_own():
    page = sidebar_of("similarity", {"sigma_scale": 3})
    first = page.state.result.study.model.points.sigmas
    page["Target σ"].value = 2
    assert page.type("Target σ", "2,5") == "Target σ: 2.5 mm"
    assert page.state.result.study.model.points.sigmas[:, 2:] == pytest.approx(0.0025, rel=1e-12)
    page.type("Target σ", "× 2")
    assert page.state.result.study.model.points.sigmas == pytest.approx(first * [1, 1, 2, 2])


def test_a_switch_sets_a_fit_s_bias_correction():
    page = sidebar_of("line-fit")
    page["Bias correction"].value = True
    assert "bias_correction" in page.state.result.to_dict()
    page["Method"].value = "l1"
    assert (page["Bias correction"].value, page["Bias correction"].disabled) == (False, True)


@pytest.mark.parametrize("name", ["All σ", "α-cut", "σ of slope distance"])
def test_a_drag_is_one_step_of_undo_and_so_is_each_other_change(name, no_runs):
    page = sidebar_of("scanner-height")
    labels = [page[name].label]
    for action in (
        lambda: page.drag(name, 0.2, 0.3, 0.5),
        lambda: page.drag(name, 0.8, 1),
        lambda: setattr(page[name], "value", 0.5),
        lambda: setattr(page[name], "value", 1),
        lambda: page.type(name, "0.1"),
        lambda: page.type(name, "0.2"),
    ):
        action()
        labels.append(page[name].label)
    for label in reversed(labels[:-1]):
        page.state.undo()
        assert page[name].label == label
    assert not page.state.history.can_undo


@pytest.mark.parametrize(
    "entry",
    [
        {"sigma": "1 mm"},
        {"sigma": "1 mm", "dof": 5},
        {"sigma": "1 mm", "dof": 12},
        {"sigma": "1 mm", "distribution": "t", "dof": 9},
        {"sigma": "0.57735 mm", "distribution": "rectangular"},
        {"half_width": "1.234567 mm + 1 ppm", "distribution": "rectangular"},
        {"half_width": "1 mm", "distribution": "trapezoidal", "beta": 0.3},
        {"relative_sigma": 0.01, "distribution": "lognormal"},
    ],
    ids=str,
)
def test_any_way_through_the_distributions_leads_back_to_the_first_study(entry, no_runs):
    page, draw = one_input(**entry), random.Random(1)
    names = ["distribution of s", "Distribution"]
    first = page["Distribution"].value
    for _ in range(30):
        for name in draw.choices(names, k=3):
            page[name].value = draw.choice(page[name].options)
            page.state.study_of(page.state.spec)
        page[draw.choice(names)].value = first
        assert page.state.spec == page.state.start


@pytest.mark.parametrize("example", ["jcgm-gauge-block", "similarity", "local-tie", "dam"])
def test_the_distribution_of_all_leads_back_too(example, no_runs):
    page = sidebar_of(example)
    (choice,) = (one for one in page.all(widgets.Select) if one.name.startswith("Distribution"))
    first = choice.value
    for name in list(choice.names):
        choice.chosen = name
    choice.value = "laplace"
    assert page.state.spec != page.state.start
    choice.value = first
    assert page.state.spec == page.state.start


def test_a_typed_half_width_comes_back_from_another_distribution(no_runs):
    page = one_input(half_width="1 mm", distribution="rectangular")
    page.type("σ of s", "0.7")
    typed = page.state.spec
    for name in ("t", "triangular", "rectangular"):
        page["distribution of s"].value = name
    assert page.state.spec == typed


@pytest.mark.parametrize(
    "tables",
    [{"kind": "network"}, {"kind": "deformation"}, {"kind": "fit", "model": "similarity"}, {"kind": "formula"}],
)
def test_controls_work_before_there_are_any_files(tables):
    spec = {"format": 1} | tables
    page = Sidebar(State(State(None).document._replace(spec=spec, start=spec)))
    assert (page.state.opened, page.state.result) == (None, None)
    for name in [slider.name for slider in page.all()]:
        page[name].value = page[name].end
        assert "0.3" in page.type(name, "0,3")
    for choice in page.all(widgets.Select):
        for name in list(choice.names):
            choice.chosen = name


def test_a_slider_s_middle_follows_a_new_start(no_runs):
    page = one_input(sigma="1 mm")
    page.drag("σ of s", 1)
    page.state.show(page.state.document._replace(start=page.state.spec, spec=page.state.spec | {"title": "New"}))
    assert page["σ of s"].value == 0
    page.drag("σ of s", 1)
    assert page["σ of s"].amount == "4 mm"
