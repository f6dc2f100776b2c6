"""The parts of a report that depend on the kind of study: its own pictures, its adjustment and its inputs."""

from collections.abc import Callable, Mapping
from typing import Any

from ...engine.readers.network.embedding import FILE_KEYS
from ...engine.results.fit import tables as fits
from ...engine.results.network import tables as networks
from ...engine.results.network.design.tables import design_blocks
from ...engine.results.result import Result
from ...engine.results.tables import Table, account_tables, outputs_table
from . import deformation
from .markup import paragraph
from .reliability import blunder_parts
from .template import MOST_ROWS, Page, table

_NETWORK_OPTIONS = (
    *("earth", "instrument", "estimate", "variance_components", "design", "snoop", "excluded", "reliability"),
    *("significance", "blunder", "type_a", "atmosphere", "axes", "ties", "reference", "stable", "limit", "bearings"),
    *("tolerance", "tolerance_of", "advise", "longest_sight", "blocked_sights"),
)


def own_plots(result: Result, output: str) -> dict[str, Callable[[], Any]]:
    """The Bokeh figures that only a fit or a network has, each drawn when it is called for."""

    def drawn(plot: Any, *subject: Any) -> Any:
        plot.draw(result, *subject)
        return plot.figure

    if result.study.kind == "network":
        from ..plots.network.causes import Ishikawa
        from ..plots.network.map import Map
        from ..plots.network.parts import Subject
        from ..plots.network.points import Cloud, Quantiles
        from ..plots.network.reliability_map import RedundancyMap

        subject = Subject.of(result, output)
        plots = {"map": lambda: drawn(Map()), "influences": lambda: drawn(Ishikawa(), output)}
        plots |= {"redundancy": lambda: drawn(RedundancyMap(ellipses=False))}
        plots |= {"cloud": lambda: drawn(Cloud("xy"), subject)} if Cloud("xy").suits(subject) else {}
        return plots | {"quantiles": lambda: drawn(Quantiles("quantiles"), output)}
    if result.study.kind == "fit":
        from ..plots.fit import curve, spread
        from ..plots.fit import map as fit_map
        from ..plots.fit import parts as fit_parts

        main = fit_map.Map if fit_parts.fit_of(result).equation.targets > 1 else curve.Lines
        return {"fit": lambda: drawn(main()), "sigmas": lambda: drawn(spread.Sigmas())}
    return deformation.plots(result) if result.study.kind == "deformation" else {}


def pictures(page: Page, result: Result, output: str) -> list[str]:
    plots = own_plots(result, output)
    wanted = ("map", "fit", *["redundancy"] * ("reliability" in result.analysis.details.parts))
    figures = [page.figure(plots[name](), 460) for name in wanted if name in plots]
    return figures + blunder_parts(page, result)


def overview(result: Result) -> list[str]:
    """All outputs: a row for each, unless the kind of study has tables of its own."""
    if result.study.kind == "deformation":  # its tables stand with its answer
        return []
    own = result.analysis.details.tables
    tables = own(result) if own else [("All outputs", outputs_table(result))] * (len(result.outputs) > 1)
    return [table(content, caption, most=10_000) for caption, content in tables]


def against_tolerance(result: Result) -> list[str]:
    """Whether a network keeps its tolerance, and the advice on a plan."""
    entry, blocks = result.analysis.details.parts.get("tolerance"), design_blocks(result)
    first = [paragraph(str(blocks.pop(0)), "box holds" if entry["holds"] else "box fails")] if entry else []
    return first + [paragraph(own) if isinstance(own, str) else table(own[1], own[0]) for own in blocks]


def adjusted(result: Result) -> str:
    """The size of a fit or a network, and its global test."""
    tables = fits if result.study.kind == "fit" else networks
    return " ".join(f"{line.removesuffix('.')}." for line in tables.adjustment_lines(result))


def adjustment(result: Result) -> list[str]:
    parts = result.analysis.details.parts
    if result.study.kind == "network":
        tables = [table(own, caption, most=1_000) for caption, own in networks.checks_tables(result, 60, 20)]
        return [paragraph(adjusted(result)), *tables, paragraph(networks.normality_line(result))]
    if result.study.kind == "fit":
        found = [paragraph(adjusted(result)), table(fits.classical_table(result))]
        if parts["adjustment"]["dof"]:
            few = parts["fit"]["points"] <= 60
            title = f"{'Residuals' if few else 'The 20 largest residuals'}, observed − adjusted"
            found.append(table(fits.residuals_table(result, 60 if few else 20), title))
        if "transformed" in parts:
            found.append(table(fits.transformed_table(result, len(parts["transformed"])), "Further points", most=1_000))
        if "bias_correction" in parts:
            found += [paragraph(fits.bias_line(parts["bias_correction"])), table(fits.bias_table(result))]
        if "proj" in parts:
            found += [paragraph(f"PROJ: {parts['proj']['string']}"), paragraph(parts["proj"]["convention"], "note")]
        return found
    return deformation.adjustment(result) if result.study.kind == "deformation" else []


def _stated(entry: object) -> str:
    """An entry of a study, much as its file writes it."""
    if isinstance(entry, Mapping):
        return ", ".join(f"{key.replace('_', ' ')} {_stated(own)}" for key, own in entry.items())
    if isinstance(entry, list):
        return f"({len(entry):,} entries)" if len(entry) > 12 else f"({'; '.join(map(_stated, entry))})"
    return {True: "yes", False: "no"}[entry] if isinstance(entry, bool) else str(entry)


def _influences(entries: Mapping[str, Mapping[str, Any]], what: str) -> Table:
    """Inputs or effects. A column that is empty throughout is left out."""
    rows = []
    for name, entry in entries.items():
        random = {key: own for key, own in entry.items() if key not in ("value", "systematic", "description")}
        words = [random.pop("distribution")] if "distribution" in random else ["normal"] * ("sigma" in random)
        words += [f"σ {random.pop('sigma')}"] if "sigma" in random else []
        stated = ", ".join(filter(None, [*words, _stated(random)]))
        rows.append(
            [
                name,
                str(entry.get("value", "")),
                stated,
                _stated(entry.get("systematic", "")),
                entry.get("description", ""),
            ]
        )
    columns = zip([what, "value", "random part", "systematic part", "description"], *rows, strict=True)
    header, *cells = map(list, zip(*(column for column in columns if any(column[1:])), strict=True)) if rows else [[]]
    return Table(header, cells)


def _options(spec: Mapping[str, Any], keys: tuple[str, ...]) -> Table:
    return Table(
        ["option", "as stated"], [[key.replace("_", " "), _stated(spec[key])] for key in keys if spec.get(key)]
    )


def inputs(result: Result) -> list[str]:
    spec, kind = result.study.spec, result.study.kind
    scale = spec.get("sigma_scale", 1)
    found = [paragraph(f"Every σ below is multiplied by {scale}, unless it says “scaled no”.")] * (scale != 1)
    if kind == "formula":
        pairs = [[" and ".join(pair["between"]), str(pair["rho"])] for pair in spec.get("correlations", [])]
        formulas = [[name, formula] for name, formula in spec.get("let", {}).items()]
        formulas += [[name, entry["formula"]] for name, entry in spec["outputs"].items()]
        return [
            *found,
            table(_influences(spec.get("inputs", {}), "input"), words=True, most=300),
            table(Table(["correlation between", "ρ"], pairs)),
            table(Table(["name", "formula"], formulas), words=True),
        ]
    for title, columns, left_out in account_tables(result):
        found += [table(columns, title, words=True), paragraph(left_out, "note") * bool(left_out)]
    if kind == "fit":
        keys = ("model", "degree", "method", "distribution", "dof", "beta", "source", "target", "bias_correction")
        points = spec["points"]
        rows = [list(map(_stated, row)) for row in zip(*points.values(), strict=True)]
        header = [name.replace("_", " ") for name in points]
        return [*found, table(_options(spec, keys), words=True), table(Table(header, rows), "Points", most=MOST_ROWS)]
    files = [own.get(key, {}) for own in (spec, spec.get("first", {}), spec.get("second", {})) for key in FILE_KEYS]
    names = [file["name"] for file in files if "name" in file]
    source = f" come from {' and '.join(names)}, and" * bool(names)
    return [
        *found,
        paragraph(f"The points and observations{source} stand in full in the study at the end of this report."),
        table(_influences(spec.get("effects", {}), "Type B influence"), words=True),
        table(_options(spec, _NETWORK_OPTIONS), words=True),
    ]
