"""The page around a workbench: the header, opening and saving studies, and the address."""

from functools import cache, lru_cache
from typing import Any

import panel as pn
import tomli_w

from ...engine.core.mistakes import StudyError, choice
from ...engine.core.work import Work, at_once
from ...engine.results.leading_figures import leading_output
from ...engine.studies.lessons import portable
from ...engine.studies.loading import EXAMPLES, example_names, load, study_of_bytes
from ...engine.studies.study import Study
from ..controls.layout import stack
from ..controls.uploads import FileButton
from ..live import link
from ..live.browser import Browser
from ..live.shared import share
from ..live.state import BLANK, State
from ..live.worker import Lane, post_here
from .downloads import Downloads, Saver, file_name
from .header import OPEN_CSS, TEMPLATE, Header
from .home import NEW, OWN, catalogue, home
from .workbench import Workbench


@lru_cache(64)
def example(name: str) -> Study:
    """A study never changes, so all visitors can share it."""
    return share(load(EXAMPLES / f"{choice(name, example_names(), 'example')}.toml"))


@cache
def _menu() -> list[list[str]]:
    entries = [*OWN, *(entry[:3] for group in catalogue().values() for entry in group)]
    return [[title, f"?example={address}"] for address, title, _ in entries]


def _argument(name: str) -> str:
    return pn.state.session_args.get(name, [b""])[0].decode(errors="replace")


def _uploaded(name: str, data: bytes) -> Study:
    if name.lower().endswith((".csv", ".tsv", ".xlsx", ".xls", ".points", ".txt")) and not name.lower().endswith(
        ".toml.txt"
    ):
        raise StudyError(
            "Open takes a study file or gama-local XML. "
            "For tables, choose 'Your own points' or 'Your own network' under Examples.",
            name,
        )
    return study_of_bytes(name, data)


def _send_at_once() -> None:
    """Bokeh sends a message in several small parts, and Nagle's algorithm would hold the later ones back for 40 ms."""
    for connection in getattr(pn.state.curdoc.session_context.session, "_subscribed_connections", ()):
        if getattr(socket := connection._socket, "ws_connection", None):
            socket.set_nodelay(True)


class Frame:
    """One visitor's page. It opens the example that the address names, or else `study`, or else the home page."""

    def __init__(self, study: Study | None = None) -> None:
        self.bench: Workbench | None = None
        self._browser = Browser(width=0, height=0, margin=0)
        self._browser.param.watch(self._arrive, "arrived")
        self._opening = Lane(post_here(), self._not_opened, urgent=True)
        self._linking = Lane(post_here())
        self._saver = Saver()
        self.page = Header(
            self._pressed,
            examples=_menu(),
            opener=FileButton(self._upload, label="Open", margin=0, align="center", stylesheets=[OPEN_CSS]),
            content=stack(),
            helpers=[self._browser, self._saver],
        )
        self.page.content.styles = {"height": "100%"}

        name = _argument("example")
        try:
            study = study if not name else None if name == NEW else example(name)
        except StudyError as mistake:
            name, study = "", None
            self._complain(mistake)
        self._named = study  # what the address stands for without its fragment
        if study or name:
            state, lesson = State(study), _argument("lesson")[:6]
            state.param.update(tab=_argument("tab") or state.tab, lesson=int(lesson) if lesson.isdecimal() else 0)
            self._show(state)
        else:
            self.page.content[:] = [home()]
        self._untouched = self._view() if self.bench else link.Link(self._start)
        if pn.state.curdoc and pn.state.curdoc.session_context:
            pn.state.on_session_destroyed(self._close)
            pn.state.onload(_send_at_once)

    def _upload(self, name: str, data: bytes) -> None:
        self._opening.submit(at_once(_uploaded, name, data), lambda study: self._show(State(study)))

    def _pressed(self, button: str) -> None:
        if not self.bench:
            return
        state, self.page.notice = self.state, ""
        if button == "pin":
            state.pin(None if state.pinned_spec or not state.result else state.result.study.spec)
        elif button == "present":
            state.presenting = not state.presenting
        elif button == "reset":
            self._browser.checkpoint += 1
            talk = state.spec.get("lessons")  # a recorded talk is no setting, and stays
            state.set_spec(
                state.start if talk in (None, state.start.get("lessons")) else state.start | {"lessons": talk}
            )
        elif button == "toml":
            # Not through a Study, so that work with a mistake in it can be saved too.
            text = tomli_w.dumps(portable(state.start, state.spec), multiline_strings=True)
            self._saver.save(file_name(state.get("title", ""), ".toml"), text.encode(errors="replace").decode())
        elif button in ("html", "csv", "json"):
            self._downloads.request(button, self.bench.tabs.get(state.tab))

    @property
    def state(self) -> State:
        assert self.bench
        return self.bench.state

    def _show(self, state: State) -> None:
        if self.bench:
            self.state.close()
        state.presenting = self._browser.presenting
        self.bench = Workbench(state)
        self._downloads = Downloads(state, self._saver, self._complain)
        self.page.content[:] = [self.bench]
        self.page.param.update(notice="", opened=True, pinned=bool(state.pinned))
        state.param.watch(self._write_address, ["spec", "output", "alpha", "tab", "pinned", "lesson", "step"])
        state.param.watch(self._show_buttons, ["pinned", "presenting"])
        self._write_address()

    def _show_buttons(self, *_: object) -> None:
        self._browser.presenting = self.state.presenting
        self.page.param.update(pinned=bool(self.state.pinned), presenting=self.state.presenting)

    def _complain(self, mistake: StudyError) -> None:
        self.page.notice = str(mistake)

    def _not_opened(self, mistake: StudyError) -> None:
        self._complain(mistake)
        self._browser.settled = True

    @property
    def _start(self) -> dict[str, Any]:
        return self._named.spec if self._named else BLANK

    def _view(self) -> link.Link:
        state = self.state
        return link.Link(state.spec, state.output, state.alpha, state.tab, state.pinned_spec, state.lesson, state.step)

    def _write_address(self, *_: object) -> None:
        if self._browser.arrived is None:  # the address may hold settings that have yet to be read
            return
        state, view, first = self.state, self._view(), self._untouched
        usual = first.output or (leading_output(state.result) if state.result else "")
        unchanged = view == first._replace(output=usual)
        if state.opened is not self._named:  # the link holds the whole study, and its lessons must hold for that
            view = view._replace(spec=portable(state.start, state.spec))
        self._linking.submit(at_once(str) if unchanged else at_once(link.encode, self._start, view), self._set_fragment)

    def _set_fragment(self, fragment: str) -> None:
        if len(fragment) > link.LONGEST:
            self._complain(StudyError("This study is too large for the address, so a reload would lose it. Save it."))
        else:
            self._browser.fragment = fragment

    def _arrive(self, event: Any) -> None:
        if fragment := event.new.partition(" ")[2]:
            self._opening.submit(self._read_address(fragment), self._follow)
            return
        self._browser.settled = True
        if self.bench and event.old:  # the Back button has led to the address without settings
            self._follow((self._named, self._untouched))
        elif self.bench:
            self._write_address()

    def _read_address(self, fragment: str) -> Work[tuple[Study | None, link.Link]]:
        view = link.decode(self._start, fragment)
        yield 0.0
        frame_keys = ("kind", "view", "scenarios")
        if all(view.spec.get(key) == self._start.get(key) for key in frame_keys):
            return self._named, view
        try:
            return Study(view.spec, None), view
        except StudyError:
            if view.spec.get("kind", "formula") != "formula":
                raise
            return None, view  # the editor can mend it

    def _follow(self, found: tuple[Study | None, link.Link]) -> None:
        study, view = found
        # A page that is only now opening starts afresh, or the example's result would stand in for the link's.
        if self.bench and study is self.state.opened and (self._browser.settled or view.spec == self.state.spec):
            self.state.set_spec(view.spec)
        else:
            self._show(State(study, view.spec))
        self.state.param.update(alpha=view.alpha, tab=view.tab)
        self.state.wish_output(view.output)
        self.state.pin(view.pinned)
        self.state.param.update(lesson=view.lesson, step=view.step)
        self._browser.settled = True

    def _close(self, _: object) -> None:
        for lane in (self._opening, self._linking):
            lane.cancel()
        if self.bench:
            self.state.close()


def page(study: Study | None = None) -> Any:
    pn.extension("katex")
    if pn.state.curdoc:
        pn.state.curdoc.template = TEMPLATE
    return Frame(study and share(study)).page
