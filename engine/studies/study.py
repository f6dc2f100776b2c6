"""A study: a formula, a fit, a network or a deformation, with all its data and options."""

import importlib
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any, Literal

from ..core.mistakes import StudyError, at, choice, quoted, table, text, whole_number
from ..core.work import T, Work, finish
from ..core.writing import write_whole
from ..kernels.threads import using_threads
from ..methods import analysis
from ..methods.protocol import Model
from ..methods.settings import Settings, read_settings
from ..quantities.numbers import number
from ..readers.study_tables import Key, plain, replaced, steps
from ..results.result import Result
from .cluster import Cluster
from .lessons import Lesson, read_lessons
from .on_show import split_shown
from .page_settings import read_labels, read_view
from .scenarios import changes_of
from .sketch import Sketch, read_sketch

FORMAT = 1
KINDS = ("formula", "fit", "network", "deformation")
COMMON_KEYS = (
    *("format", "kind", "title", "description", "sigma_scale", "run"),
    *("scenarios", "view", "labels", "lessons", "shown"),
)


def _kind(spec: Mapping[str, Any]) -> ModuleType:
    """The module of the study's kind, once the keys are known to fit it."""
    with at("format"):
        if (version := whole_number(spec.get("format", FORMAT), 1, 10**6)) > FORMAT:
            raise StudyError(f"this study has format {version}, which needs a newer Tribrach; this one reads {FORMAT}.")
    with at("kind"):
        kind = choice(spec.get("kind", "formula"), KINDS, "kind")
    module = importlib.import_module(f".kinds.{kind}", __package__)
    table(spec, (*module.KEYS, *COMMON_KEYS))
    return module


def finish_on(threads: int | None, work: Work[T], progress: Callable[[float], None] | None) -> T:
    """Do all of `work` on as many threads as the user has asked for."""
    with at("threads"):
        threads = None if threads is None else whole_number(threads, 1, 100_000)
    with using_threads(threads):
        return finish(work, progress)


class Study:
    """A study from the tables of a study file. It is checked at once, and never changes.

    Files that it names are read from `folder` and become part of it. With None it may name no file.
    """

    def __init__(self, tables: Mapping[str, Any], folder: str | PathLike[str] | None = ".") -> None:
        spec = {"format": FORMAT, **plain(table(tables))}
        self.notes: list[str] = []  # the reader's warnings
        self._build(_kind(spec).embed(spec, None if folder is None else Path(folder)))

    def _build(self, spec: dict[str, Any], parent: "Study | None" = None) -> None:
        self._read_common(spec, parent)
        with at("sigma_scale"):
            if not 0 <= (scale := number(spec.get("sigma_scale", 1.0))) <= 1e12:
                raise StudyError(f"the factor on every sigma must lie between 0 and 1e12, not at {quoted(scale)}.")
        self.model: Model = _kind(spec).build(spec, scale)

    @classmethod
    def check_common(cls, spec: dict[str, Any]) -> None:
        """Refuse tables that are no study at all. Those that pass may still lack data, or hold a mistake in them."""
        _kind(spec)
        object.__new__(cls)._read_common(spec, None)

    def _read_common(self, spec: dict[str, Any], parent: "Study | None") -> None:
        def unchanged(key: str) -> bool:  # a slider or a sweep need not read it again
            return parent is not None and parent.spec.get(key) is spec.get(key)

        self.spec = spec
        self.kind: str = spec.get("kind", "formula")
        for key in ("title", "description"):
            with at(key):
                text(spec.get(key, ""))
        self.title: str = spec.get("title", "")
        with at("run"):
            self.settings = read_settings(spec.get("run", {}))
        with at("scenarios"):
            self.scenarios = list(table(spec.get("scenarios", {})))
            for name in self.scenarios:
                with at(name):
                    changes_of(spec["scenarios"][name])
        with at("view"):
            self.view = read_view(spec.get("view", {}))
        with at("labels"):
            self.labels = read_labels(spec.get("labels", {}))
        self.lessons: tuple[Lesson, ...]
        with at("lessons"):
            self.lessons = parent.lessons if parent and unchanged("lessons") else read_lessons(spec.get("lessons", []))
        self.sketch: Sketch | None = None
        if "sketch" in spec:
            with at("sketch"):
                self.sketch = parent.sketch if parent and unchanged("sketch") else read_sketch(spec["sketch"])
        split_shown(spec)

    def label(self, name: str) -> str:
        """The plain words for an input or output, or else its name."""
        return self.labels.get(name) or name

    def replace(self, changes: Mapping[Key, Any]) -> "Study":
        """A copy with other entries, as in {"inputs.s.sigma": "2 mm"}. None removes one."""
        spec = self.spec
        for key, value in changes.items():
            with at(".".join(steps(key))[:200]):
                spec = replaced(spec, key, None if value is None else plain(value))
        return self.with_spec(spec)

    def with_spec(self, spec: dict[str, Any]) -> "Study":
        """The study of tables that came from this one's through `spec.replaced`, and so need no copying."""
        study = object.__new__(Study)
        study.notes = self.notes
        study._build(_kind(spec).embed(spec, None), self)
        return study

    def scenario(self, name: str) -> "Study":
        """A copy with the changes of one of the study's `scenarios`."""
        with at("scenarios"):
            changes = self.spec.get("scenarios", {}).get(choice(name, self.scenarios, "scenario"))
        with at(f"scenarios.{name}"):
            return self.replace(dict(changes_of(changes).items()))

    def run(
        self,
        trials: int | Literal["auto"] | None = None,
        seed: int | None = None,
        threads: int | None = None,
        *,
        coverage: float | None = None,
        digits: int | None = None,
        sobol: bool | None = None,
        sampling: Literal["random", "quasi"] | None = None,
        client: Any = None,
        progress: Callable[[float], None] | None = None,
    ) -> Result:
        """Apply all methods. What is left out comes from the study's [run] table; `progress` gets the share done.

        With `client`, a dask.distributed.Client, its workers do the trials.
        """
        settings = self.settings_with(
            trials=trials, seed=seed, coverage=coverage, digits=digits, sobol=sobol, sampling=sampling
        )
        return finish_on(threads, self.steps(settings, client), progress)

    def settings_with(self, **given: Any) -> Settings:
        return read_settings({**self.spec.get("run", {}), **{k: v for k, v in given.items() if v is not None}})

    def steps(self, settings: Settings | None = None, client: Any = None) -> Work[Result]:
        """The run as short steps."""
        spread = None if client is None else Cluster(client, self).spread
        work = analysis.analyse(self.model, settings or self.settings, _kind(self.spec).details, spread)
        return Result(self, (yield from work))

    def to_dict(self) -> dict[str, Any]:
        """The tables of its study file."""
        return plain(self.spec)

    def to_toml(self) -> str:
        import tomli_w

        return tomli_w.dumps(self.spec, multiline_strings=True)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a study file that holds everything, so that it opens anywhere with the same digits."""
        write_whole(Path(path), self.to_toml().encode(errors="replace"))

    def __dir__(self) -> list[str]:
        """The public members, so that completion offers no others."""
        return ["kind", "replace", "run", "save", "scenario", "scenarios", "title", "to_dict", "to_toml"]

    def __repr__(self) -> str:
        return f"<Study of a {self.kind}: {self.title or 'untitled'}>"
