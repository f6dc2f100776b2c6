"""Widgets that are bound to entries of the study, in both directions."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias, TypeVar

import panel as pn
from panel.viewable import Viewable
from param.parameterized import Event

from ...engine.core.mistakes import StudyError
from ...engine.core.remedies import on_page
from ...engine.core.work import at_once
from ...engine.quantities.numbers import Quantity, quantity
from ...engine.readers.study_tables import Key, steps
from ...engine.studies.page_settings import Slider
from ..live.document import Document
from ..live.state import State
from ..live.worker import Lane
from ..report import markup
from . import widgets
from .amounts import figure, rounded, typed_number, typed_quantity, worded, written
from .component import update
from .layout import stack, text

T = TypeVar("T")
Changes: TypeAlias = Mapping[Key, object]
Shown: TypeAlias = Mapping[str, object]
"""A widget's parameters."""


class Control(pn.viewable.Viewer):
    """`write` turns the widget's value into changes of the study; `read` gives its parameters for the present study.

    A slider's `typed` turns the text of its field into changes, or raises a StudyError.
    `name` is unique in a sidebar and never changes. Unless given it is the widget's first label; the widget has it too.
    """

    def __init__(
        self,
        state: State,
        widget: Viewable,
        read: Callable[[], Shown],
        write: Callable[[Any], Changes],
        typed: Callable[[str], Changes] | None = None,
        *,
        name: str = "",
    ) -> None:
        super().__init__(name=name or widget.label)
        widget.param.name.constant = False  # Param's edit_constant would copy every Parameter, which is slow
        widget.name = self.name
        self.widget, self._state, self._read, self._write = widget, state, read, write
        self._echo = self._moving = False
        self.show()
        widget.param.watch(self._moved, "value")
        if typed:
            widget.on_typed(lambda words: self._check(words, typed))
        self._watcher = state.param.watch(self.show, "spec")

    def show(self, *_: object) -> None:
        try:
            wanted = dict(self._read())
        except (StudyError, TypeError, ValueError):  # the entry holds a mistake, which is shown elsewhere
            self.widget.disabled = True
            return
        if self._moving:  # by now the hand may have dragged the slider further
            wanted.pop("value", None)
        self._echo = True
        try:
            update(self.widget, **{"disabled": False} | wanted)
        finally:
            self._echo = False

    def _moved(self, event: Event) -> None:
        if not self._echo:
            self._moving = True
            try:
                with self._state.edit(getattr(self.widget, "gesture", None)):
                    self._state.change(self._write(event.new))
            finally:
                self._moving = False

    @cached_property
    def _checking(self) -> Lane:
        return self._state.lane(lambda mistake: self.widget.refuse(on_page(mistake)), urgent=True)

    def _check(self, words: str, typed: Callable[[str], Changes]) -> None:
        """The study itself knows its limits, but it may take long to build."""

        def accept(_: object) -> None:
            if self.widget.typed == words:  # and the slider has not been moved since
                self._state.change(typed(words))
                self.widget.settle()

        self._checking.submit(at_once(_try_out, self._state, self._state.document, typed(words)), accept)

    def release(self) -> None:
        """Stop following the study, before the control is thrown away."""
        self._state.param.unwatch(self._watcher)

    def __panel__(self) -> Viewable:
        return self.widget


class Picker:
    """A list that chooses what other controls are about. The choice is kept in `state.picked`."""

    def __init__(self, state: State, label: str) -> None:
        self.widget = widgets.Select(name=label, label=label)
        self._state, self._shown = state, ""
        self.widget.param.watch(self._chosen, "value")

    def _chosen(self, event: Event) -> None:
        if event.new != self._shown:
            self._state.pick(self.widget.label, event.new)

    def offer(self, options: dict[str, str], usual: str) -> str:
        """The one of these options that was chosen, or else the `usual` one."""
        picked = dict(self._state.picked).get(self.widget.label, usual)
        self._shown = picked if picked in options.values() else usual
        update(self.widget, options=options, value=self._shown)
        return self._shown


def _try_out(state: State, document: Document, changes: Changes) -> None:
    """Raise the mistake that the changes would bring into a study that has none."""
    try:
        state.study_of(document.changed(changes).spec)
    except StudyError as mistake:
        try:
            state.study_of(document.spec)
        except StudyError:
            return
        is_here = mistake.place and steps(mistake.place[0])[0] in {steps(key)[0] for key in changes}
        raise StudyError(mistake.cause) if is_here else mistake from None


def following(state: State, shape: Callable[[], T], make: Callable[[T], Sequence[Viewable]]) -> pn.Column:
    """Controls that are made anew only when `shape()` has changed, and so never under the hand that drags one."""
    layout, shapes, parts = stack(), list[T](), list[Viewable]()

    def follow(*_: object) -> None:
        if shapes != (now := [shape()]):
            for control in (part for part in parts if isinstance(part, Control)):
                control.release()
            shapes[:], parts[:] = now, make(now[0])
            layout[:] = parts

    follow()
    pn.bind(follow, state.param.spec, state.param.picked, state.param.result, watch=True)
    return layout


def text_entry(state: State, label: str, key: Key, **options: object) -> Control:
    """A line of text for one entry of the study, which may be a list of names. An empty line removes it."""

    def read() -> Shown:
        value = state.get(key, "")
        return {"value": ", ".join(map(str, value)) if isinstance(value, list) else str(value)}

    return Control(state, widgets.Entry(label=label, **options), read, lambda words: {key: words.strip() or None})


def section(title: str) -> pn.pane.HTML:
    return text(markup.heading(title), margin=(6, 12, 0, 12))


def slider_widget(label: str, start: float, end: float, step: float) -> widgets.Slider:
    return widgets.Slider(label=label, start=start, end=end, step=step, value=start)


def select(
    state: State, label: str, key: Key, options: Mapping[str, object] | Sequence[object], default: object
) -> Control:
    """A choice for one entry. A value that the study has, and the options lack, is added to them."""
    named = dict(options) if isinstance(options, Mapping) else {str(option): option for option in options}

    def read() -> Shown:
        value = state.get(key, default)
        extra = {} if value in named.values() else {f"{value:,}" if isinstance(value, int) else str(value): value}
        return {"options": named | extra, "value": value}

    return Control(state, widgets.Select(label=label, options=named), read, lambda value: {key: value})


def switch(state: State, label: str, key: Key, on: object = True, off: object = False, name: str = "") -> Control:
    def read() -> Shown:
        return {"value": state.get(key, False) == on}

    return Control(state, widgets.Switch(label=label), read, lambda value: {key: on if value else off}, name=name)


def number_slider(
    state: State, label: str, key: Key, step: float, default: float = 0.0, limit: float = math.inf
) -> Control:
    """A slider from -1 to 1. What is typed may reach ±`limit`."""

    def read() -> Shown:
        value = quantity(state.get(key, default)).number
        return worded(f"{label}: ", figure(value)) | {"value": min(max(value, -1), 1)}

    def typed(words: str) -> Changes:
        return {key: typed_number(words, -limit, limit)}

    return Control(state, slider_widget(label, -1, 1, step), read, lambda value: {key: round(value, 10) + 0.0}, typed)


def value_slider(state: State, slider: Slider, name: str) -> Control:
    """One of the sliders that a study asks for in its [view] table. It has 100 steps."""
    unit, origin = slider.start.unit, slider.origin
    forth, back = (math.log, math.exp) if slider.log else (float, float)
    low, high = (forth(end.number - origin) for end in (slider.start, slider.stop))

    def present() -> Quantity:
        value = quantity(state.get(slider.keys[0], 0))
        return value if value.unit.measures_like(unit) else Quantity(unit.express(value.si), unit)

    def read() -> Shown:
        value = present()
        place = forth(max(unit.express(value.si), slider.start.number) - origin)
        words = worded(f"{slider.label}: ", f"{figure(value.number)} {value.unit.symbol}".rstrip())
        return words | {"value": min(round(100 * (place - low) / (high - low)), 100)}

    def write(value: float) -> Changes:
        number = origin + rounded(back(low + (high - low) * value / 100), 3)
        return dict.fromkeys(slider.keys, written(rounded(number, 12), unit.symbol))

    def typed(words: str) -> Changes:
        value = typed_quantity(words, present().unit)
        return dict.fromkeys(slider.keys, written(value.number, value.unit.symbol))

    return Control(state, slider_widget(slider.label, 0, 100, 1), read, write, typed, name=name)
