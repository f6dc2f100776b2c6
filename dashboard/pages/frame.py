"""The page around a workbench: the header, opening and saving studies, and the address."""

import io
from functools import lru_cache
from typing import Any

import panel as pn
import panel_material_ui as mui
import tomli_w
from panel.util import edit_readonly

from ...engine.core.mistakes import StudyError, choice
from ...engine.core.work import Work, at_once
from ...engine.studies.loading import EXAMPLES, example_names, load, study_of_bytes
from ...engine.studies.study import Study
from ..controls.layout import stack, text
from ..controls.uploads import FileButton
from ..live import link
from ..live.browser import Browser
from ..live.state import BLANK, State
from ..live.worker import Lane, post_here
from ..report import markup
from .downloads import Downloads, Saver, file_name
from .home import NEW, OWN, catalogue, home
from .workbench import Workbench

_THEME = {
    "light": {"palette": {"primary": {"main": "#1F4E6B"}}},
    "dark": {"palette": {"primary": {"main": "#5C9CC4"}}},
}
_FOCUS = {"outline": "2px solid white"}
_HEADER: dict[str, Any] = {
    "variant": "text",
    "size": "small",
    "margin": (0, 2),
    "align": "center",
    "sx": {
        "color": "white",
        "textTransform": "none",
        "fontSize": "0.9rem",
        "whiteSpace": "nowrap",
        "&.Mui-focusVisible": _FOCUS,
        "@media (max-width: 1000px)": {
            "fontSize": "0.8rem",
            "minWidth": 0,
            "px": 0.4,
            "& .MuiButton-icon": {"display": "none"},
        },
    },
}
_OPEN_CSS = """
label { display: flex; align-items: center; gap: 8px; padding: 5px; border: none; background: none; color: white; }
label { font-size: .9rem; font-weight: 500; letter-spacing: .03em; }
label::before { content: "folder_open" / ""; font: 18px/1 "Material Icons"; letter-spacing: 0; }
@media (max-width: 1000px) { label { font-size: .8rem; } label::before { display: none; } }
"""


@lru_cache(64)
def example(name: str) -> Study:
    """A study never changes, so all visitors can share it."""
    return load(EXAMPLES / f"{choice(name, example_names(), 'example')}.toml")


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
        self._notice = text(visible=False, css_classes=["notice"])
        self._browser = Browser(width=0, height=0, margin=0)
        self._browser.param.watch(self._arrive, "arrived")
        self._opening = Lane(post_here(), self._not_opened, urgent=True)
        self._linking = Lane(post_here())
        self._saver = Saver()
        self._actions = pn.Row(*self._action_buttons(), margin=0, align="center", visible=False)
        self._sidebar, self._main = stack(), stack()
        # The server learns of a link's settings only after it has sent the example that they change.
        for part in (self._sidebar, self._main):
            part.styles = {"opacity": "var(--study, 1)"}
        opening = text(markup.paragraph("Opening the link …", "box"), styles={"display": "var(--opening, none)"})
        self.page = mui.Page(
            title="Tribrach",
            site_url="?",
            header=[self._examples_menu(), self._open_button(), self._actions],
            main=[stack(self._browser, self._saver, self._notice, opening, self._main)],
            sidebar_width=290,
            sidebar_resizable=False,
            theme_config=_THEME,
            busy_indicator=None,
            sx={
                "& .MuiToolbar-root": {"minHeight": 48},
                "& .header": {"background": "#1F4E6B"},
                "& .header .Mui-focusVisible": _FOCUS,
            },
        )
        self._browser.dark = self.page.dark_theme
        self.page.link(self._browser, dark_theme="dark")
        # `busy` follows the whole process, so each visitor's slider would send a message to every other visitor.
        with edit_readonly(self.page):
            self.page.busy = False

        name = pn.state.session_args.get("example", [b""])[0].decode(errors="replace")
        try:
            study = study if not name else None if name == NEW else example(name)
        except StudyError as mistake:
            name, study = "", None
            self._complain(mistake)
        self._named = study  # what the address stands for without its fragment
        if study or name:
            state = State(study)
            state.tab = pn.state.session_args.get("tab", [b""])[0].decode(errors="replace")
            self._show(state)
        else:
            self._main[:] = [home()]
        if pn.state.curdoc and pn.state.curdoc.session_context:
            pn.state.on_session_destroyed(self._close)
            pn.state.onload(_send_at_once)

    def _examples_menu(self) -> Any:
        items = [{"label": title, "href": f"?example={address}"} for address, title, _ in OWN]
        items += [
            {"label": title, "href": f"?example={name}"} for group in catalogue().values() for name, title, _ in group
        ]
        return mui.MenuButton(label="Examples", items=items, **(_HEADER | {"margin": (0, 2, 0, 20)}))

    def _open_button(self) -> Any:
        def upload(name: str, data: bytes) -> None:
            self._opening.submit(at_once(_uploaded, name, data), lambda study: self._show(State(study)))

        return FileButton(upload, label="Open", margin=(0, 2), align="center", stylesheets=[_OPEN_CSS])

    def _action_buttons(self) -> list[Any]:
        self._save = mui.FileDownload(label="Save study", filename="study.toml", callback=self._study_file, **_HEADER)
        self._pin = mui.Button(label="Pin", icon="push_pin", on_click=self._toggle_pin, **_HEADER)
        self._present = mui.Button(label="Present", icon="slideshow", on_click=self._toggle_presenting, **_HEADER)
        reset = mui.Button(label="Reset", icon="restart_alt", on_click=self._reset, **_HEADER)
        report = mui.Button(label="Report", icon="description", on_click=lambda _: self._download("html"), **_HEADER)
        items = [{"label": "The table, as CSV", "kind": "csv"}, {"label": "Everything, as JSON", "kind": "json"}]
        numbers = mui.MenuButton(label="Download", items=items, **_HEADER)
        numbers.on_click(lambda item: self._download(item["kind"]))
        return [self._save, report, numbers, self._pin, reset, self._present]

    def _download(self, kind: str) -> None:
        assert self.bench
        self._notice.visible = False
        self._downloads.request(kind, self.bench.tabs.get(self.state.tab))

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
        self.bench.details.visible = not self._browser.presenting
        self._sidebar[:], self._main[:] = [self.bench.sidebar], [self.bench.main]
        self.page.sidebar = [self._sidebar]
        self._notice.visible, self._actions.visible, self._pin.label = False, True, "Pin"
        self._untouched = state.tab
        state.param.watch(self._write_address, ["spec", "output", "alpha", "tab"])
        self._write_address()

    def _complain(self, mistake: StudyError) -> None:
        self._notice.param.update(object=markup.paragraph(str(mistake), "box mistake"), visible=True)

    def _not_opened(self, mistake: StudyError) -> None:
        self._complain(mistake)
        self._browser.settled = True

    def _study_file(self) -> io.BytesIO:
        # Not through a Study, so that work with a mistake in it can be saved too.
        return io.BytesIO(tomli_w.dumps(self.state.spec, multiline_strings=True).encode(errors="replace"))

    def _toggle_pin(self, _: object) -> None:
        self.state.pinned = None if self.state.pinned else self.state.result
        self._pin.label = "Unpin" if self.state.pinned else "Pin"

    def _toggle_presenting(self, _: object) -> None:
        presenting = self._browser.presenting = not self._browser.presenting
        self._present.label = "Show all" if presenting else "Present"
        if self.bench:
            self.bench.details.visible = not presenting
            self.state.presenting = presenting

    def _reset(self, _: object) -> None:
        self._browser.checkpoint += 1
        self.state.set_spec(self.state.start)

    @property
    def _start(self) -> dict[str, Any]:
        return self._named.spec if self._named else BLANK

    def _write_address(self, *_: object) -> None:
        state = self.state
        self._save.filename = file_name(state.get("title", ""), ".toml")
        if self._browser.arrived is None:  # the address may hold settings that have yet to be read
            return
        usual = state.view.output or (next(iter(state.result.outputs)) if state.result else "")
        view = link.Link(state.spec, state.output, state.alpha, state.tab)
        unchanged = view == link.Link(self._start, usual, 0.0, self._untouched)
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
            self._follow((self._named, link.Link(self._start)))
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
        self.state.param.update(alpha=view.alpha, tab=view.tab or self.state.tab)
        self.state.wish_output(view.output)
        self._browser.settled = True

    def _close(self, _: object) -> None:
        for lane in (self._opening, self._linking):
            lane.cancel()
        if self.bench:
            self.state.close()


def page(study: Study | None = None) -> Any:
    pn.extension("katex", "tabulator", disconnect_notification="The connection is lost. Reload; no edit is lost.")
    return Frame(study).page
