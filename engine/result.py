"""The result of a run."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from tribrach.engine import entries
from tribrach.engine.analysis import Analysis
from tribrach.engine.arrays import Floats
from tribrach.engine.cautions import warnings_of
from tribrach.engine.exports import for_notebook
from tribrach.engine.methods import monte_carlo
from tribrach.engine.methods.regions import Regions, regions
from tribrach.engine.mistakes import StudyError, choice
from tribrach.engine.summary import as_text, blocks_of, run_line
from tribrach.engine.work import Work, finish

if TYPE_CHECKING:
    from tribrach.engine.study import Study

MOST_SAMPLES = 200_000_000


class _Outputs(Mapping[str, dict[str, Any]]):
    """Makes an output's entry when it is first asked for. A page shows one of a network's thousands."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self.rows = {output.name: k for k, output in enumerate(analysis.model.outputs)}
        self._made: dict[str, dict[str, Any]] = {}

    def __getitem__(self, name: str) -> dict[str, Any]:
        if name not in self._made:
            self._made[name] = entries.output_entry(self._analysis, self.rows[name])
        return self._made[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return repr(dict(self))


class Result:
    """What every method says about every output. Numbers are in each output's own unit."""

    def __init__(self, study: "Study", analysis: Analysis) -> None:
        self.study = study
        self.analysis = analysis
        self.outputs = _Outputs(analysis)  # by name, each as in `to_dict`
        self.trials = analysis.mc.trials

    @cached_property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(self.study.notes + warnings_of(self.analysis)))

    @property
    def covariance(self) -> Floats:
        """Of the outputs, in their order and units, by Monte Carlo."""
        return entries.covariance(self.analysis)

    def to_dict(self) -> dict[str, Any]:
        """What --json prints."""
        whole = {"format": entries.FORMAT, "title": self.study.title, **entries.run_entries(self.analysis)}
        whole["warnings"] = list(self.warnings)
        whole["outputs"] = {name: entries.output_entry(self.analysis, k) for name, k in self.outputs.rows.items()}
        if len(self.outputs) <= entries.MOST_COVARIANCES:
            whole["covariance"] = entries.strict(self.covariance)
        return whole | entries.strict(self.analysis.details.parts)

    def row(self, name: str) -> int:
        return self.outputs.rows[choice(name, self.outputs.rows, "output")]

    def samples(self, name: str) -> Floats:
        """The trials of one output, NaN where one failed. They are not stored, but drawn again, the same as before."""
        if self.trials > MOST_SAMPLES:
            raise StudyError(f"{self.trials:,} trials do not fit in an array; the limit is {MOST_SAMPLES:,}.")
        model, row = self.analysis.model, self.row(name)
        sampler = model.errors.sampler(self.analysis.settings.seed)
        return model.outputs[row].unit.express(finish(monte_carlo.samples(model, sampler, self.trials, [row]))[0])

    def region_steps(self, x: str, y: str, most_trials: int | None = None) -> Work[Regions]:
        analysis, rows = self.analysis, [self.row(x), self.row(y)]
        trials, settings = min(self.trials, most_trials or self.trials), analysis.settings
        return regions(analysis.model, analysis.law, rows, settings.seed, trials, settings.coverage)

    def regions(self, x: str, y: str) -> dict[str, Any]:
        """The joint coverage regions of two outputs (JCGM 102), in their units."""
        outputs = [self.analysis.model.outputs[self.row(name)] for name in (x, y)]
        return entries.regions_entry(finish(self.region_steps(x, y)), outputs)

    def __dir__(self) -> list[str]:
        return ["covariance", "outputs", "regions", "samples", "study", "to_dict", "trials", "warnings"]

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return for_notebook(self.study.title, run_line(self), *blocks_of(self))
