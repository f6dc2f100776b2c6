"""The result of a run."""

from typing import Any

from ..core.arrays import Floats
from ..core.mistakes import StudyError
from ..core.work import Work, finish
from ..methods import monte_carlo
from ..methods.regions import Regions, regions
from . import json_entries
from .exports import for_notebook
from .findings import Findings
from .tables import as_text, blocks_of, run_line

MOST_SAMPLES = 200_000_000


class Result(Findings):
    """What every method says about every output. Numbers are in each output's own unit."""

    @property
    def covariance(self) -> Floats:
        """Of the outputs, in their order and units, by Monte Carlo."""
        return json_entries.covariance(self.analysis)

    def to_dict(self) -> dict[str, Any]:
        """What --json prints."""
        whole = {"format": json_entries.FORMAT, "title": self.study.title, **json_entries.run_entries(self.analysis)}
        whole["warnings"] = list(self.warnings)
        whole["outputs"] = {name: json_entries.output_entry(self.analysis, k) for name, k in self.outputs.rows.items()}
        if len(self.outputs) <= json_entries.MOST_COVARIANCES:
            whole["covariance"] = json_entries.strict(self.covariance)
        return whole | json_entries.strict(self.analysis.details.parts)

    def samples(self, name: str) -> Floats:
        """The trials of one output, NaN where one failed. They are not stored, but drawn again, the same as before."""
        if self.trials > MOST_SAMPLES:
            raise StudyError(f"{self.trials:,} trials do not fit in an array; the limit is {MOST_SAMPLES:,}.")
        model, row = self.analysis.model, self.row(name)
        sampler = self.analysis.settings.sampler(model.errors)
        return model.outputs[row].unit.express(finish(monte_carlo.samples(model, sampler, self.trials, [row]))[0])

    def region_steps(self, x: str, y: str, most_trials: int | None = None) -> Work[Regions]:
        analysis, rows = self.analysis, [self.row(x), self.row(y)]
        trials, settings = min(self.trials, most_trials or self.trials), analysis.settings
        truths = analysis.details.truths
        return regions(analysis.model, analysis.law, rows, settings.seed, trials, settings.coverage, truths)

    def regions(self, x: str, y: str) -> dict[str, Any]:
        """The joint coverage regions of two outputs (JCGM 102), in their units."""
        outputs = [self.analysis.model.outputs[self.row(name)] for name in (x, y)]
        return json_entries.regions_entry(finish(self.region_steps(x, y)), outputs)

    def __dir__(self) -> list[str]:
        return ["covariance", "outputs", "regions", "samples", "study", "to_dict", "trials", "warnings"]

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return for_notebook(self.study.title, run_line(self), *blocks_of(self))
