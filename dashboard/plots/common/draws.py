"""An output against each of its inputs, trial by trial, in HoloViews.

All panels draw one table, so a selection is linked in the browser itself, and needs no kernel.
"""

from functools import partial
from typing import Any, NamedTuple

import holoviews as hv
import holoviews.plotting.bokeh  # registers the backend
import numpy as np
import pandas as pd
from bokeh.models import BoxSelectTool

from ....engine.core.arrays import Floats
from ....engine.core.mistakes import StudyError
from ....engine.quantities.rounding import SMALLER, counted, decimals, fixed
from ....engine.results.tables import labelled
from ....engine.studies.study import Result
from ..style import COLOURS, INK, dress, literal

TRIALS = 3_000  # more would only hide each other, and slow the brush
MOST_INPUTS = 8
_COLUMNS = 3
_CLASSES = 20  # of an input, between which the output's mean is compared


class _Axis(NamedTuple):
    label: str
    places: Floats


def _axis(name: str, unit: str, values: Floats) -> _Axis:
    """A large value with a small spread is shown as its deviation, as a panel has room for few digits."""
    low, middle, high = np.quantile(values, [0.01, 0.5, 0.99])
    if not 0 < 200 * (high - low) < abs(middle):
        offset = 0.0
    else:
        offset = float(shown := fixed(middle, decimals(float(high - low), 2)))
        name = f"{name} {'−' if offset > 0 else '+'} {shown.lstrip('-')} {unit}".rstrip()
    smaller, factor = SMALLER.get(unit, (unit, 1.0))
    if max(abs(low - offset), abs(high - offset)) * factor > 500:
        smaller, factor = unit, 1.0
    return _Axis(literal(labelled(name, smaller)), (values - offset) * factor)


def _explained(drawn: Floats, output: Floats) -> float:
    """The share of the output's variance that classes of one input explain. It sees a parabola too."""
    classes = np.array_split(output[np.argsort(drawn)], min(_CLASSES, len(output)))
    return float(np.var([one.mean() for one in classes]) / (output.var() or 1.0))


def _dress(x_label: str, y_label: str, plot: Any, _: object) -> None:
    figure = plot.state
    figure.xaxis.axis_label, figure.yaxis.axis_label = x_label, y_label  # HoloViews would fill in a name's braces
    figure.xaxis.ticker.desired_num_ticks = 4
    figure.toolbar.logo = None
    for tool in figure.select(BoxSelectTool):
        tool.continuous = True
    dress(figure)
    figure.min_border_right = 10


def view(result: Result, output: str) -> tuple[hv.Layout, str]:
    """The panels and their caption. The first panel ranks the trials, so that a tail is easy to brush."""
    whole = result.draws(min(TRIALS, result.trials), output)
    units, table = whole.attrs["units"], whole[np.isfinite(whole[output])]
    if len(table) < 2:
        raise StudyError(f"too few of the first {len(whole):,} trials give a result for {output}.")
    values = table[output].to_numpy()
    drawn = {name: table[name].to_numpy() for name in whole.attrs["inputs"]}
    varying = [name for name, column in drawn.items() if np.isfinite(column).all() and np.ptp(column) > 0]
    shown = sorted(varying, key=lambda name: -_explained(drawn[name], values))[:MOST_INPUTS]

    ranks = _Axis("share of trials below [%]", 100 * (values.argsort().argsort() + 0.5) / len(values))
    axes = {"rank": ranks} | {f"input{k}": _axis(name, units[name], drawn[name]) for k, name in enumerate(shown, 1)}
    up = _axis(output, units[output], values)
    data = pd.DataFrame({"output": up.places} | {key: axis.places for key, axis in axes.items()})
    look = {"color": COLOURS["mc"], "size": 3, "alpha": 0.4, "selection_alpha": 0.9, "selection_color": COLOURS["mc"]}
    look |= {"nonselection_color": INK, "nonselection_alpha": 0.08, "width": 245, "height": 245, "show_grid": True}
    # With a second tool for dragging, the panels' common toolbar would forget which one is active.
    look |= {"default_tools": ["reset"], "tools": ["box_select"], "active_tools": ["box_select"]}
    panels = [
        hv.Scatter(data, key, "output").opts(backend="bokeh", hooks=[partial(_dress, axis.label, up.label)], **look)
        for key, axis in axes.items()
    ]
    words = f"Each dot is one of the first {len(whole):,} trials. Drag over some, and they light up in every panel."
    if len(shown) < len(varying):
        words += f" These are the {len(shown)} of {len(varying):,} inputs that explain most."
    if any("→" in name for name in shown):
        words += f" An arrow marks how far a source of many errors alone moves {output}."
    if failed := len(whole) - len(table):
        words += f" Left out: {counted(failed, 'trial')} without a result."
    return hv.Layout(panels).cols(_COLUMNS).opts(backend="bokeh", shared_datasource=True, toolbar="above"), words
