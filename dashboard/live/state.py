"""All that one page knows. Widgets change `spec`, the compute thread turns it into `result`, and plots follow that."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import param

from ...engine.core.mistakes import StudyError, at
from ...engine.core.work import Work
from ...engine.kernels.threads import thread_count
from ...engine.readers.study_tables import Key, entry_at, replaced, steps
from ...engine.results.leading_figures import leading_output
from ...engine.results.result import Result
from ...engine.results.sentences import without_trials
from ...engine.studies.page_settings import View
from ...engine.studies.study import FORMAT, Study
from .shared import kept
from .worker import Lane, crowd, post_here

BLANK: dict[str, Any] = {"format": FORMAT, "title": "Your own problem", "inputs": {}, "outputs": {}}

MOST_TRIALS = 100_000_000
_PREVIEW = 0.05e9  # nanoseconds that a first, quick answer may take; a class shares them


class State(param.Parameterized):
    spec = param.Parameter(doc="The study's tables as the user has set them, even if they hold a mistake.")
    result = param.Parameter(doc="The last good Result, or None before the first.")
    pinned = param.Parameter(doc="A Result to compare with, or None.")
    mistake = param.Parameter(doc="The StudyError that keeps `spec` from running, or None.")
    status = param.Selector(objects=["working", "ready", "stopped", "mistake"], doc="'ready': `result` is of `spec`.")
    progress = param.Number(None, allow_None=True, doc="The share done, once a run has proved to be long.")
    output = param.String(doc="The name of the output on show.")
    alpha = param.Number(0.0, bounds=(0, 1))
    presenting = param.Boolean(doc="Large type and few controls.")
    tab = param.String(doc="The title of the open tab; the first view has the empty one.")
    lesson = param.Integer(0, doc="The running lesson, from 1; 0 is none.")
    step = param.Integer(0, doc="Its step, from 1.")
    played = param.Integer(1, doc="How many trials 'Trial by trial' has played.")
    veiled = param.Boolean(doc="The answer is hidden, as the audience is asked to predict it.")

    def __init__(self, opened: Study | None, spec: dict[str, Any] | None = None) -> None:
        """`opened` is the study to start from; None starts from nothing. `spec` is a changed form of it."""
        self.opened = opened
        self.start = opened.spec if opened else BLANK  # the tables to which sliders refer, and that Reset restores
        self.view = opened.view if opened else View()
        self.kind = opened.kind if opened else "formula"
        super().__init__(spec=spec or self.start, output=self.view.output or "", tab="" if opened else "Edit")
        self._wished = ""
        self.hurried = False  # the open view shows no trials, so a first look needs only the fewest
        self.early = ""  # what can be said before the first result, which may have to wait for the compiler
        self._post = post_here()
        self._lanes: list[Lane] = []
        self._main = self.lane(self._refused, self._advance, urgent=True)
        self._pinning = self.lane(urgent=True)
        self._pinned_spec: dict[str, Any] | None = None  # while its result is on its way
        self.run()

    def lane(self, *callbacks: Callable[[Any], None], urgent: bool = False) -> Lane:
        """A line of work for this page; `callbacks` are Lane's `failed` and `progress`."""
        self._lanes.append(Lane(self._post, *callbacks, urgent=urgent))
        return self._lanes[-1]

    @property
    def entry(self) -> dict[str, Any]:
        """The output on show, as in the result's JSON."""
        return self.result.outputs[self.output]

    def wish_output(self, name: str) -> None:
        """Show an output as soon as there is a result that has it."""
        if self.result and name in self.result.outputs:
            self.output = name
        else:
            self._wished = name

    @property
    def pinned_spec(self) -> dict[str, Any] | None:
        return self._pinned_spec if self._pinning.busy else self.pinned.study.spec if self.pinned else None

    def pin(self, spec: Any) -> None:
        """Keep the whole result of these tables beside later ones. None lets it go."""

        def whole(spec: dict[str, Any]) -> Work[Result]:
            return (yield from _within_limits(self.study_of(spec)).steps())

        self._pinning.cancel()
        shown = self.result if self.result and self.result.study.spec == spec else None
        self.pinned = shown
        if spec and not (shown and shown.analysis.settings == shown.study.settings):
            self._pinned_spec = spec
            self._pinning.submit(whole(spec), partial(setattr, self, "pinned"))

    def get(self, key: Key, default: Any = None) -> Any:
        return default if (found := entry_at(self.spec, key)) is None else found

    def change(self, changes: Mapping[Key, Any]) -> None:
        """Set entries of the study, as `Study.replace` does, and run it."""
        spec = self.spec
        try:
            for key, value in changes.items():
                with at(".".join(steps(key))):
                    spec = replaced(spec, key, value)
        except StudyError as mistake:
            self.refuse(mistake)
        else:
            self.set_spec(spec)

    def set_spec(self, spec: dict[str, Any]) -> None:
        if spec != self.spec or list(map(_order, spec.values())) != list(map(_order, self.spec.values())):
            self.spec = spec
            self.run()
        elif self.status in ("mistake", "stopped"):
            self.run()

    def study_of(self, spec: dict[str, Any]) -> Study:
        """Building a study can take long, so this belongs inside a job."""
        if self.opened and spec is self.opened.spec:
            return self.opened
        return self.opened.with_spec(spec) if self.opened else Study(spec, None)

    def run(self) -> None:
        if self.spec is self.start and (known := kept(self.opened).get("result")):
            self._main.cancel()
            self._show(known)
            return
        self.param.update(status="working", progress=None)
        self._main.submit(self._first_answer(self.spec), self._show)

    def _advance(self, share: float) -> None:
        self.progress = share
        if not self.result:  # the share may be the same, but there may be more to say
            self.param.trigger("progress")

    def _first_answer(self, spec: dict[str, Any]) -> Work[Result]:
        """The result itself, or one from fewer trials where that would take long."""
        study = _within_limits(self.study_of(spec))
        if known := kept(study).get("result"):  # another visitor's, which came while this job waited
            return known
        model, settings = study.model, study.settings
        if not self.result and study.kind == "formula":
            self.early = without_trials(study)
            yield 0.0
        trials = settings.trials_for(model.errors.size)
        cost = (model.cost + 3 * len(model.outputs)) * (1 + model.errors.has_systematic) / thread_count()
        quick = max(512, 2 ** int(_PREVIEW / max(crowd(), 1) / cost + 1).bit_length() // 2)
        quick = 512 if self.hurried else quick
        if trials == "auto" or trials > 4 * quick:
            settings = replace(settings, trials=quick, sobol=False)
        return (yield from study.steps(settings))

    def _show(self, result: Result) -> None:
        whole = result.analysis.settings == result.study.settings
        latest = not self._main.busy
        output = next((name for name in (self._wished, self.output) if name in result.outputs), None)
        output = output or leading_output(result)
        if whole:
            kept(result.study)["result"] = result
        self._wished = "" if latest else self._wished
        status = "ready" if latest and whole else "working"
        self.param.update(result=result, output=output, mistake=None, status=status, progress=None)
        if latest and not whole:
            self._main.submit(result.study.steps(), self._show, later=self.hurried or crowd() > 1)

    def _refused(self, mistake: StudyError) -> None:
        if not self._main.busy:
            self.param.update(mistake=mistake, status="mistake", progress=None)

    def refuse(self, mistake: StudyError) -> None:
        """Show a mistake in something that could not even be put into `spec`."""
        self._main.cancel()
        self._refused(mistake)

    def stop(self) -> None:
        if self._main.busy:
            self._main.cancel()
            self.param.update(status="stopped", progress=None)

    def close(self) -> None:
        for lane in self._lanes:
            lane.cancel()


def _within_limits(study: Study) -> Study:
    trials = study.settings.trials_for(study.model.errors.size)
    if trials != "auto" and trials > MOST_TRIALS:
        raise StudyError(f"the dashboard runs {MOST_TRIALS:,} at most; the command line can do more.", "run", "trials")
    return study


def _order(table: object) -> list[str]:
    return list(table) if isinstance(table, dict) else []
