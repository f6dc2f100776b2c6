"""What maps share, as far as the server decides it."""

import numpy as np
import pytest

from tribrach.dashboard.plots.lettering import Labels
from tribrach.dashboard.plots.maps import Bounds, ScaleBar
from tribrach.dashboard.plots.style import new_figure

CORNERS = np.array([[0.0, 0.0], [1000, 50], [np.nan, np.nan]])


def test_bounds_stay_put_for_a_small_change_and_follow_a_large_one():
    bounds = Bounds(new_figure(""))
    assert [bounds.follow(factor * CORNERS) for factor in (1, 1.02, 0.95, 1.3, 1)] == [True, False, False, True, True]
    assert bounds.corners.tolist() == [[0, 0], [1000, 50]]


@pytest.mark.parametrize(("sign", "x"), [(1, [0, 100]), (-1, [1000, 900])])
def test_the_scale_bar_has_its_stated_length_at_the_lower_left(sign, x):
    plot = new_figure("")
    bounds, bar = Bounds(plot), ScaleBar(plot, "black")
    bounds.follow(CORNERS)
    bar.draw(bounds, np.full(2, sign), 20_000)
    ends = plot.select_one({"name": "scale bar"}).data_source.data
    assert (bar.words, ends["x"]) == ("5 mm", pytest.approx(x))
    assert not 0 <= ends["y"][0] <= 50
    assert np.sign(25 - ends["y"][0]) == sign


def test_labels_are_sent_only_when_they_change():
    plot, sent = new_figure(""), []
    labels = Labels(plot)
    plot.select_one({"name": "labels"}).data_source.on_change("data", lambda attr, old, new: sent.append(new["text"]))
    for names in ("ABC", "ABC", "ABD"):
        labels.show(*CORNERS.T, list(names))
    assert sent == [list("ABC"), list("ABD")]
